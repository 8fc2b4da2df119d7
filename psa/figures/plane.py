"""The cost-effectiveness plane."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from psa.analysis.comparison import Comparison, Draws
from psa.arrays import Array
from psa.figures import style, wording

MAX_POINTS = 6_000  # Over all strategies. More would only hide each other.
_RADIUS = np.sqrt(-2 * np.log(0.05))  # Holds 95% of a bivariate normal distribution.


def ellipse(effect: float, cost: float, effect_sd: float, cost_sd: float, covariance: float) -> tuple[Array, Array]:
    angles = np.linspace(0, 2 * np.pi, 241)
    correlation = np.clip(covariance / effect_sd / cost_sd, -1, 1) if effect_sd and cost_sd else 0.0
    return effect + _RADIUS * effect_sd * np.cos(angles), cost + _RADIUS * cost_sd * np.cos(
        angles - np.arccos(correlation)
    )


@style.styled
def plane(comparison: Comparison, title: str, increments: pd.DataFrame, first: Draws, draws: int) -> Figure:
    """`increments` sums up all `draws`, of which the `first` are shown."""
    cost, effect = comparison.contrasts(first.cost), comparison.contrasts(first.effect)
    if comparison.cost is None or comparison.effect is None:
        return _spread(comparison, title, increments, effect if comparison.cost is None else cost, draws)
    shown = min(cost.shape[1], max(MAX_POINTS // max(len(increments), 2), 200))
    points = "all" if shown == draws else f"the first {shown:,} of"
    note = f"Dots show {points} {draws:,} draws. Large marks are means, and rings are 95% ellipses, from all draws."
    figure = style.new_figure(f"{title}: cost-effectiveness plane", 4.7, note)
    axes = figure.subplots()
    entries: list[tuple[Artist, str]] = []
    columns = ["incremental_effect", "incremental_cost", "effect_sd", "cost_sd", "covariance"]
    for i, moments in zip(comparison.contrasted, increments[columns].to_numpy(), strict=True):
        colour = style.colour(i)
        axes.plot(effect[i, :shown], cost[i, :shown], ".", color=colour, ms=3.2, mew=0, alpha=0.3, rasterized=True)
        ring = ellipse(*moments)
        axes.plot(*ring, color="white", lw=2.4, alpha=0.8, zorder=3)
        axes.plot(*ring, color=colour, lw=1.2, ls=style.dashes(i), zorder=4)
        name = comparison.strategies[i]
        label = wording.pair(comparison, name) if comparison.intervention else name
        entries.append((_mean(axes, moments[0], moments[1], i), label))
    if comparison.pairs and comparison.intervention is None:
        entries.insert(0, (_mean(axes, 0, 0, comparison.origin), f"{comparison.comparator} (comparator)"))
    axes.axhline(0, color=style.FAINT, lw=0.7, zorder=1)
    axes.axvline(0, color=style.FAINT, lw=0.7, zorder=1)
    across, up = np.array(axes.get_xlim()), axes.get_ylim()
    (line,) = axes.plot(across, comparison.threshold * comparison.gain(across), color=style.INK, lw=1, ls=(0, (6, 3)))
    axes.set(xlim=across, ylim=up)
    axes.set_xlabel(style.wrap(wording.axis_title(comparison, comparison.effect), 70))
    axes.set_ylabel(style.wrap(wording.axis_title(comparison, comparison.cost), 55))
    style.plain_numbers(axes.xaxis)
    style.plain_numbers(axes.yaxis)
    style.side_legend(figure, [*entries, (line, f"Threshold: {wording.threshold(comparison)}")])
    return figure


def _mean(axes: Axes, x: float, y: float, i: int) -> Line2D:
    return axes.plot(x, y, style.marker(i), color=style.colour(i), ms=7, mec="black", mew=0.8, zorder=5)[0]


def _spread(comparison: Comparison, title: str, increments: pd.DataFrame, values: Array, draws: int) -> Figure:
    """With one outcome, the plane is a line for each strategy."""
    measure = comparison.effect or comparison.cost
    assert measure is not None
    means = increments["incremental_effect" if comparison.effect else "incremental_cost"]
    note = f"Marks are means of {draws:,} draws. Lines cover the middle 50% and 95% of the first {values.shape[1]:,}."
    against = wording.pairs(comparison)
    figure = style.new_figure(f"{title}: {wording.inline(measure.label)}{against}", 1.7 + 0.45 * len(means), note)
    axes = figure.subplots()
    for row, (i, mean) in enumerate(zip(comparison.contrasted, means, strict=True)):
        for share, width in ((0.95, 1.2), (0.5, 5)):
            ends = np.quantile(values[i], [(1 - share) / 2, (1 + share) / 2])
            axes.plot(ends, [row, row], color=style.colour(i), lw=width, solid_capstyle="butt")
        _mean(axes, mean, row, i)
    axes.axvline(0, color=style.FAINT, lw=0.7, zorder=1)
    axes.set_yticks(
        range(len(means)),
        [style.wrap(wording.against(comparison, comparison.strategies[i]), 28) for i in comparison.contrasted],
    )
    axes.set(ylim=(len(means) - 0.5, -0.5), xlabel=style.wrap(wording.axis_title(comparison, measure), 80))
    style.plain_numbers(axes.xaxis)
    return figure
