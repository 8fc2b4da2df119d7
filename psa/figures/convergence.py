"""Running means, to show whether there are enough draws."""

from __future__ import annotations

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from psa.analysis.comparison import Comparison
from psa.figures import style, wording

_STRATEGIES = 7


def _band(axes: Axes, rows: pd.DataFrame, column: str, colour: str, dashes: object = "-") -> Artist:
    error = 2 * rows[f"{column}_se"]
    axes.fill_between(rows["draws"], rows[column] - error, rows[column] + error, color=colour, alpha=0.18, lw=0)
    marker = "." if len(rows) == 1 else ""
    return axes.plot(rows["draws"], rows[column], color=colour, ls=dashes, lw=1.3, marker=marker)[0]


@style.styled
def convergence(comparison: Comparison, title: str, table: pd.DataFrame) -> Figure:
    last = table[table["draws"] == table["draws"].max()]
    table, shown = (
        table[table["draws"] >= min(64, table["draws"].max() / 8)],
        set(last.nlargest(_STRATEGIES, "inmb")["strategy"]),
    )
    note = f"Running means{wording.at_threshold(comparison)}, with bands of two Monte Carlo standard errors."
    if len(shown) < len(last):
        note += f" The {len(shown)} best strategies are shown."
    figure = style.new_figure(f"{title}: convergence", 6.2, note)
    benefit, chance, evpi = figure.subplots(3, sharex=True)
    entries = []
    for i, name in enumerate(comparison.strategies):
        if name in shown:
            rows = table[table["strategy"] == name]
            entries.append((_band(chance, rows, "probability", style.colour(i), style.dashes(i)), name))
            if i in comparison.contenders:
                _band(benefit, rows, "inmb", style.colour(i), style.dashes(i))
    _band(evpi, table.drop_duplicates("draws"), "evpi", style.INK)
    lead = f"Net benefit against {comparison.comparator}" if len(last) > 1 else "Net benefit"
    titles = (
        wording.value_title(comparison, f"{lead},"),
        "Probability of being best",
        wording.value_title(comparison, "EVPI"),
    )
    for axes, heading in zip((benefit, chance, evpi), titles, strict=True):
        axes.set_title(style.wrap(heading, 70))
        axes.grid(axis="y")
        style.plain_numbers(axes.yaxis, 4)
    chance.yaxis.set_major_formatter(PercentFormatter(1))
    evpi.set(xscale="log", xlabel="Draws")
    steps = (1, 2, 5) if table["draws"].max() < 20_000 else (1,)
    ticks = [
        n
        for power in range(12)
        for step in steps
        if table["draws"].min() <= (n := step * 10**power) <= table["draws"].max()
    ]
    evpi.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    evpi.minorticks_off()
    style.outside_legend(figure, entries)
    return figure
