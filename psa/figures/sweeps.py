"""Net benefit over the range of one parameter, and the best strategy over the ranges of two."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from psa.analysis.comparison import Comparison
from psa.figures import style, wording

_PANELS = 12
_HATCHES = ("", "//", "..", "\\\\", "xx", "--", "||")


@style.styled
def one_way(
    comparison: Comparison, title: str, curves: pd.DataFrame, tornado: pd.DataFrame, thresholds: pd.DataFrame
) -> Figure:
    """The parameters that change the best strategy come first, and then those that move the results most."""
    swings = (tornado["inmb_max"] - tornado["inmb_min"]).groupby(tornado["parameter"], sort=False).max().fillna(0)
    switching, about = set(thresholds["parameter"]), tornado.drop_duplicates("parameter").set_index("parameter")
    names = sorted(swings.index, key=lambda name: (name not in switching, -swings[name]))[:_PANELS]
    note = f"{wording.versus(comparison, wording.benefit_title(comparison))}. The highest line is the best strategy."
    if len(names) < len(swings):
        note += f" Of {len(swings)} parameters, the {len(names)} that matter most are shown."
    across = min(len(names), 3 if len(names) > 4 else 2)
    figure = style.new_figure(
        f"{title}: one-way curves and thresholds", 1.3 + 1.75 * math.ceil(len(names) / across), note
    )
    entries: dict[str, Artist] = {}
    for number, name in enumerate(names, 1):
        axes, rows = (
            figure.add_subplot(math.ceil(len(names) / across), across, number),
            curves[curves["parameter"] == name],
        )
        for i, (strategy, line) in enumerate(rows.groupby("strategy", sort=False)):
            entries[str(strategy)] = axes.plot(
                line["value"], line["inmb"], color=style.colour(i), ls=style.dashes(i), lw=1.3
            )[0]
        axes.axvline(about["base"][name], color=style.FAINT, lw=0.8, zorder=1)
        values = thresholds.loc[thresholds["parameter"] == name, "value"].tolist()
        for value in values:
            axes.axvline(value, color=style.INK, lw=0.9, ls=(0, (2, 2)))
        changes = "Changes at " + "; ".join(map(wording.number, values[:3]))
        if len(values) > 3:
            changes += f"; and {len(values) - 3} more"
        axes.set_title(style.wrap(changes, 26) if values else "", fontsize=7.5)
        axes.set_xlabel(style.fitted(about["label"][name], 66 // across, 2), fontsize=8)
        axes.tick_params(labelsize=7)
        style.plain_numbers(axes.xaxis, 2)
        style.plain_numbers(axes.yaxis, 3)
    keys = [(Line2D([], [], color=style.FAINT, lw=0.8), "Base case")]
    if switching:
        keys.append((Line2D([], [], color=style.INK, ls=(0, (2, 2)), lw=0.9), "The best changes"))
    style.outside_legend(figure, [*((line, name) for name, line in entries.items()), *keys])
    return figure


@style.styled
def two_way(comparison: Comparison, title: str, table: pd.DataFrame) -> Figure:
    side, first = math.isqrt(len(table) // len(comparison.strategies)), table.iloc[0]
    x, y, benefit, best = (table[key].to_numpy().reshape(side, side, -1) for key in ("x", "y", "nmb", "best"))
    note = f"The best strategy{wording.at_threshold(comparison)}, with all other parameters at their base case."
    if np.isnan(benefit).any():
        note += " White areas break the model."
    figure = style.new_figure(f"{title}: two-way sensitivity analysis", 4.6, note)
    axes, winners = figure.subplots(), np.flatnonzero(best.any(axis=(0, 1))).tolist()
    entries: list[tuple[Artist, str]] = []
    for order, i in enumerate(winners):
        rivals = [benefit[..., j] for j in winners if j != i]
        lead = benefit[..., i] - np.max(rivals, axis=0) if rivals else 0 * benefit[..., i] + 1
        lead = np.where(best[..., i], np.maximum(lead, 1e-300), np.minimum(lead, -1e-300))
        tint, hatch = tuple(0.45 + 0.55 * np.array(to_rgb(style.colour(i)))), _HATCHES[order % len(_HATCHES)]
        area = axes.contourf(x[..., 0], y[..., 0], lead, [0, np.inf], colors=[tint], hatches=[hatch])
        area.set(edgecolor="white", linewidth=0.6)
        entries.append((Patch(facecolor=tint, hatch=hatch, edgecolor="white"), comparison.strategies[i]))
    entries.append(
        (
            axes.plot(first["base_x"], first["base_y"], "o", color="white", mec="black", mew=1.2, clip_on=False)[0],
            "Base case",
        )
    )
    axes.set(xlabel=style.wrap(first["label_x"], 65), ylabel=style.wrap(first["label_y"], 50))
    style.plain_numbers(axes.xaxis)
    style.plain_numbers(axes.yaxis)
    style.side_legend(figure, entries)
    return figure
