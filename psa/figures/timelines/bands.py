"""States and measures against time: a panel for each, with a line and a band for each strategy."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from psa.analysis.comparison import Comparison
from psa.figures import style
from psa.figures.timelines.words import FigurePage, has_spread, over_draws, readable_unit, title_of

_POINTS = 300  # Of a line, at most.
_BANDS = 4  # More hide each other.
_SETTLED = 0.002  # Of a panel's range. The time axis ends once no line has further to go.


def _last_change(panel: pd.DataFrame) -> float:
    """In years: a time of the table, soon after which its lines are flat. With none but flat ones, it is the last."""
    values, times = panel["base_case"], panel["years"]
    left = (values - panel.groupby("strategy")["base_case"].transform("last")).abs()
    later = times[times > 1.1 * times[left > _SETTLED * (values.max() - values.min())].max()]
    return float(later.min() if len(later) else times.max())


def _ends(rows: pd.DataFrame) -> dict[str, float]:
    """Panels have one span of time, but for those in which all is over far sooner."""
    ends = {str(name): _last_change(panel) for name, panel in rows.groupby("measure", sort=False)}
    longest = max(ends.values())
    return {name: end if end < longest / 4 else longest for name, end in ends.items()}


def _with_bands(comparison: Comparison) -> list[str]:
    if len(comparison.strategies) <= _BANDS:
        return list(comparison.strategies)
    return list(dict.fromkeys(filter(None, (comparison.intervention, comparison.comparator))))


@style.styled
def against_time(comparison: Comparison, title: str, page: FigurePage, kept: int) -> Figure:
    names, banded, ends = page.names, _with_bands(comparison), _ends(page.rows)
    notes = ["Lines are the base case."]
    if has_spread(page.rows):
        whose = "" if len(banded) == len(comparison.strategies) else f", for {' and '.join(banded)} only"
        notes.append(f"Bands are 95% intervals over {over_draws(page.rows, kept)}{whose}.")
    if len(names) < page.among:
        notes.append(f"The {len(names) - 1} most occupied states are shown.")
    if len(set(ends.values())) > 1:
        notes.append("The panels differ in their spans of time.")
    across = 1 if len(names) == 1 else 2 if len(names) <= 6 else 3
    down = math.ceil(len(names) / across)
    figure = style.new_figure(f"{title}: {page.caption}", 1.4 + (2.0 if across < 3 else 1.6) * down, " ".join(notes))
    (unit, per_year), lines = readable_unit(max(ends.values())), dict[str, Artist]()
    is_states = (page.rows["kind"] != "measure").all()
    for number, (name, panel) in enumerate(page.rows.groupby("measure", sort=False)):
        axes, end = figure.add_subplot(down, across, number + 1), ends[str(name)]
        for i, (strategy, rows) in enumerate(panel[panel["years"] <= end].groupby("strategy", sort=False)):
            if len(rows) > _POINTS:  # Closer together at first, where most happens.
                rows = rows.iloc[np.unique(np.rint(np.linspace(0, 1, _POINTS) ** 2 * (len(rows) - 1)).astype(int))]
            x, colour = rows["years"].to_numpy() * per_year, style.colour(i)
            lines[str(strategy)] = axes.plot(x, rows["base_case"], color=colour, ls=style.dashes(i), lw=1.2)[0]
            if strategy in banded:
                axes.fill_between(x, rows["low"], rows["high"], color=colour, alpha=0.16, lw=0)
        axes.set_title(style.fitted(title_of(str(name)), 66 // across, 2))
        axes.set_xlim(0, end * per_year or 1)
        if is_states and panel["base_case"].min() >= 0:
            axes.set_ylim(bottom=0)
        if number + across >= len(names):
            axes.set_xlabel(f"{unit.capitalize()}s")
        if is_states and number % across == 0:
            axes.set_ylabel("Share of the cohort" if comparison.per_person else "People")
        axes.grid(axis="y")
        style.plain_numbers(axes.xaxis, 5)
        style.plain_numbers(axes.yaxis, 4)
    style.outside_legend(figure, [(line, name) for name, line in lines.items()])
    return figure
