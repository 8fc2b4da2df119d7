"""Each year's budget impact: its categories of cost as stacked bars, and their sum with its interval."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from psa.analysis.comparison import Comparison
from psa.figures import style, wording
from psa.figures.timelines.words import has_spread, over_draws

_HATCHES = ("", "////", "", "....", "", "\\\\\\\\", "")


def _categories(table: pd.DataFrame) -> list[tuple[str, pd.Series[float]]]:
    """Those that change, in the study's order. The smallest of too many are one."""
    groups = [rows for _, rows in table.groupby("outcome", sort=False) if rows["impact"].any()]
    found = [(wording.sentence(rows["label"].iloc[0]), rows["impact"].reset_index(drop=True)) for rows in groups]
    if len(found) <= len(style.COLOURS):
        return found
    largest = sorted(range(len(found)), key=lambda i: -found[i][1].abs().sum())[: len(style.COLOURS) - 1]
    rest = pd.concat([each for i, (_, each) in enumerate(found) if i not in largest], axis=1).sum(axis=1)
    return [*(found[i] for i in sorted(largest)), ("All others", rest)]


@style.styled
def impact(comparison: Comparison, title: str, table: pd.DataFrame, categories: pd.DataFrame, kept: int) -> Figure:
    note = "Base case, undiscounted. Savings are below 0."
    if has_spread(table):
        note += f" The 95% intervals are over {over_draws(table, kept)}."
    figure = style.new_figure(f"{title}: budget impact", 3.8, note)
    axes, years, keys = figure.add_subplot(), table["year"].to_numpy(), list[tuple[Artist, str]]()
    scale, size = (1e6, "millions") if table[["impact", "low", "high"]].abs().max().max() >= 5e6 else (1.0, "")
    above, below = np.zeros(len(years)), np.zeros(len(years))
    for i, (label, amounts) in enumerate(_categories(categories)):
        heights = amounts.to_numpy() / scale
        look = {"color": style.colour(i), "alpha": 0.75, "hatch": _HATCHES[i], "edgecolor": "white", "lw": 0.4}
        keys.append((axes.bar(years, heights, 0.6, np.where(heights < 0, below, above), **look)[0], label))  # type: ignore[arg-type]
        above, below = above + np.maximum(heights, 0), below + np.minimum(heights, 0)
    if has_spread(table):
        axes.vlines(years, table["low"] / scale, table["high"] / scale, color=style.INK, lw=1.2)
    (net,) = axes.plot(years, table["impact"] / scale, "D", color="white", mec=style.INK, ms=5, zorder=4)
    unit = " ".join(filter(None, (comparison.currency, size)))
    axes.set(xlabel="Year", ylabel=f"Change in spending ({unit})" if unit else "Change in spending")
    axes.axhline(0, color=style.INK, lw=0.7)
    axes.use_sticky_edges = False
    axes.set_xlim(0.4, len(years) + 0.6)
    axes.grid(axis="y")
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    style.plain_numbers(axes.yaxis)
    style.side_legend(figure, [*keys, (net, "Net impact")])
    return figure
