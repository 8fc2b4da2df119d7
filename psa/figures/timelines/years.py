"""The cost and the effect of each year, and how the differences between strategies build up."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from psa.analysis.comparison import Comparison
from psa.arrays import Array
from psa.figures import style, wording

_LATE = 0.001  # The years that hold no more than this share of every total are left off.


def _grid(comparison: Comparison, table: pd.DataFrame, outcome: str, column: str) -> Array:
    """(strategies, years)"""
    rows = table[(table["outcome"] == outcome) & ~table["and_later"]]
    return rows[column].to_numpy(dtype=np.float64).reshape(len(comparison.strategies), -1)


def _years_that_count(amounts: list[Array]) -> int:
    to_come = np.abs(np.vstack(amounts))[:, ::-1].cumsum(axis=1)[:, ::-1]
    return max(int((to_come > _LATE * to_come[:, :1]).sum(axis=1).max()), 2)


@style.styled
def by_year(comparison: Comparison, title: str, table: pd.DataFrame, remarks: str) -> Figure:
    measures = [each for each in (comparison.cost, comparison.effect) if each]
    plain, discounted = (
        [_grid(comparison, table, each.name, column) for each in measures] for column in ("undiscounted", "discounted")
    )
    count, names, lines = _years_that_count(plain), comparison.strategies, dict[str, Artist]()
    # In a panel of differences, a line has the colour of the strategy that tells its pair from the others.
    whose = [other if comparison.intervention else one for one, other in comparison.pairs] or list(names)
    gap = f"{comparison.intervention} less each" if comparison.intervention else f"Each less {comparison.comparator}"
    note = f"Base case, {wording.basis(comparison)}.{remarks}"
    figure = style.new_figure(f"{title}: results by year", 1.4 + 2.1 * len(measures), note)
    panels = figure.subplots(len(measures), 2, squeeze=False)
    for (each_year, so_far), measure, amounts, worth in zip(panels, measures, plain, discounted, strict=True):
        gaps = dict(zip(whose, comparison.gaps(worth).cumsum(axis=1), strict=True))
        for i, (name, values) in enumerate(zip(names, amounts, strict=True)):
            look = {"color": style.colour(i), "ls": style.dashes(i), "lw": 1.2}
            marked = {"marker": style.marker(i), "ms": 3} if count <= 15 else {}
            lines[name] = each_year.plot(range(1, count + 1), values[:count], **look, **marked)[0]
            if name in gaps:
                so_far.plot(range(1, count + 1), gaps[name][:count], **look, **marked)
        each_year.set_ylabel(style.wrap(wording.sentence(measure.label) + wording.unit_of(comparison, measure), 30))
        for axes in (each_year, so_far):
            axes.axhline(0, color=style.FAINT, lw=0.7, zorder=1)
            axes.grid(axis="y")
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
            style.plain_numbers(axes.yaxis, 5)
    panels[0, 0].set_title("In each year,\nundiscounted")
    panels[0, 1].set_title(f"{style.wrap(gap, 30)},\nso far, discounted" if comparison.pairs else "So far,\ndiscounted")
    for axes in panels[-1]:
        axes.set_xlabel("Year")
    style.outside_legend(figure, [(line, name) for name, line in lines.items()])
    return figure
