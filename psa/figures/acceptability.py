"""Curves over the threshold: acceptability with its frontier, expected loss, and pairwise acceptability."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from psa.analysis.comparison import Comparison
from psa.arrays import Array
from psa.figures import style, wording

_BAND = {"color": "#000000", "alpha": 0.16, "linewidth": 7, "solid_capstyle": "butt"}


@style.styled
def curves(comparison: Comparison, title: str, ceac: pd.DataFrame, icer: pd.DataFrame, draws: int) -> Figure:
    thresholds = np.array(comparison.thresholds)
    probability = ceac["probability"].to_numpy().reshape(len(thresholds), -1).T
    if len(thresholds) == 1:
        return _bars(comparison, title, probability[:, 0], ceac["optimal"].tolist(), draws)
    note = f"From {draws:,} draws. The frontier follows the highest expected net benefit, not the highest curve."
    figure = style.new_figure(f"{title}: acceptability curves", 4.3, note)
    axes = figure.subplots()
    entries: list[tuple[Artist, str]] = []
    for i, name in enumerate(comparison.strategies):
        (line,) = axes.plot(thresholds, probability[i], color=style.colour(i), ls=style.dashes(i), lw=1.6, zorder=3)
        entries.append((line, name))
    for name, low, high in frontier_spans(icer, thresholds[0], thresholds[-1]):
        along = np.concatenate([[low], thresholds[(thresholds > low) & (thresholds < high)], [high]])
        height = np.interp(along, thresholds, probability[comparison.strategies.index(name)])
        axes.add_line(Line2D(along, height, **_BAND))  # type: ignore[arg-type]
    entries.append((Line2D([], [], **_BAND), "Frontier"))  # type: ignore[arg-type]
    _as_probability(axes, "Probability of being cost-effective")
    style.side_legend(figure, [*entries, threshold_axis(axes, comparison)])
    return figure


def threshold_axis(axes: Axes, comparison: Comparison) -> tuple[Artist, str]:
    """Returns the legend's entry for the study's own threshold."""
    unit = f"{comparison.currency} {wording.per_effect(comparison)}".strip()
    axes.set(
        xlim=(comparison.thresholds[0], comparison.thresholds[-1]),
        xlabel=style.wrap(f"Willingness to pay ({unit})", 70),
    )
    axes.grid(axis="y")
    style.plain_numbers(axes.xaxis)
    mark = axes.axvline(comparison.threshold, color=style.INK, lw=0.8, ls=(0, (6, 3)))
    return mark, f"Threshold: {wording.threshold(comparison)}"


def _as_probability(axes: Axes, label: str) -> None:
    axes.set(ylim=(-0.025, 1.025), ylabel=style.wrap(label, 45))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _by_strategy(
    axes: Axes, comparison: Comparison, table: pd.DataFrame, column: str, by: str = "strategy"
) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for name, rows in table.groupby(by, sort=False):
        i = comparison.strategies.index(name)
        entries.append(
            (
                axes.plot(rows["threshold"], rows[column], color=style.colour(i), ls=style.dashes(i), lw=1.6, zorder=3)[
                    0
                ],
                str(name),
            )
        )
    return entries


@style.styled
def losses(comparison: Comparison, title: str, ceac: pd.DataFrame, draws: int) -> Figure:
    figure = style.new_figure(
        f"{title}: expected loss",
        4.3,
        f"From {draws:,} draws. The lowest curve is the best strategy, and its height is the EVPI.",
    )
    axes = figure.subplots()
    entries = _by_strategy(axes, comparison, ceac, "expected_loss")
    least = ceac.groupby("threshold")["expected_loss"].min()
    entries.append((axes.add_line(Line2D(least.index, least, **_BAND)), "Least loss"))  # type: ignore[arg-type]
    axes.set_ylabel(style.wrap(wording.value_title(comparison, "Expected loss"), 45))
    style.plain_numbers(axes.yaxis)
    style.side_legend(figure, [*entries, threshold_axis(axes, comparison)])
    return figure


@style.styled
def pairwise(comparison: Comparison, title: str, table: pd.DataFrame, draws: int) -> Figure:
    figure = style.new_figure(
        f"{title}: pairwise acceptability", 4.3, f"From {draws:,} draws. Each curve ignores all other strategies."
    )
    axes = figure.subplots()
    own = table[[pair in comparison.pairs for pair in zip(table["strategy"], table["versus"], strict=True)]]
    lines = _by_strategy(axes, comparison, own, "probability", comparison.by)
    entries = [(line, wording.against(comparison, name)) for line, name in lines]
    if comparison.intervention is None:
        _as_probability(axes, f"Probability of being cost-effective against {comparison.comparator}")
    else:
        _as_probability(axes, f"Probability that {comparison.intervention} is cost-effective")
    style.side_legend(figure, [*entries, threshold_axis(axes, comparison)])
    return figure


def frontier_spans(icer: pd.DataFrame, low: float, high: float) -> list[tuple[str, float, float]]:
    """The thresholds over which each strategy has the highest expected net benefit: from its ICER to the next."""
    frontier = icer[icer["status"] == "frontier"].drop_duplicates("versus")  # Strategies that tie share a span.
    starts = np.clip(frontier["icer"].fillna(low).to_numpy(), low, high).tolist()
    spans = zip(frontier["strategy"], starts, [*starts[1:], high], strict=True)
    return [(name, start, end) for name, start, end in spans if start < end]


def _bars(comparison: Comparison, title: str, probability: Array, optimal: list[bool], draws: int) -> Figure:
    at = f" at {wording.threshold(comparison)}" if comparison.trades_off else ""
    figure = style.new_figure(f"{title}: probability of being best", 1.6 + 0.4 * len(optimal), f"From {draws:,} draws.")
    axes = figure.subplots()
    rows = range(len(optimal))
    bars = axes.barh(rows, probability, 0.6, color=[style.colour(i) for i in rows])
    labels = [f"{p:.1%}, best on average" if best else f"{p:.1%}" for p, best in zip(probability, optimal, strict=True)]
    axes.bar_label(bars, labels, padding=4, fontsize=8.5)
    axes.set_yticks(rows, [style.wrap(name, 28) for name in comparison.strategies])
    axes.set(xlim=(0, 1), ylim=(len(optimal) - 0.5, -0.5), xlabel=f"Probability of being best{at}")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure
