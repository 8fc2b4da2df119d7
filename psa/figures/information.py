"""What the uncertainty is worth, and where it comes from: EVPI, EVPPI and global indices."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from psa.analysis.comparison import Comparison
from psa.figures import style, wording
from psa.figures.acceptability import threshold_axis

_BARS, _CURVES, _PANELS = 15, 5, 4


@style.styled
def evpi(comparison: Comparison, title: str, table: pd.DataFrame, draws: int) -> Figure:
    figure = style.new_figure(f"{title}: expected value of perfect information", 4.0, f"From {draws:,} draws.")
    axes = figure.subplots()
    axes.plot(table["threshold"], table["evpi"], color=style.colour(0), lw=1.6)
    axes.set(ylim=(0, None), ylabel=style.wrap(wording.value_title(comparison, "EVPI"), 45))
    style.plain_numbers(axes.yaxis)
    if people := comparison.population:
        twin = axes.twinx()
        twin.set(ylim=np.array(axes.get_ylim()) * people, ylabel=f"For {people:,.0f} people, discounted")
        twin.spines["right"].set_visible(True)
        style.plain_numbers(twin.yaxis)
    mark, label = threshold_axis(axes, comparison)
    axes.legend([mark], [label])
    return figure


@style.styled
def evppi(comparison: Comparison, title: str, table: pd.DataFrame, whole: pd.DataFrame) -> Figure:
    here = table[table["threshold"] == comparison.threshold]
    bars, curves = here.nlargest(_BARS, "evppi"), len(comparison.thresholds) > 1
    note = "Lines on the bars are two standard errors."
    if len(bars) < len(here):
        note += f" The {len(bars)} largest of {len(here)} are shown."
    heights = [0.9 + 0.27 * (len(bars) + 1)]
    if curves:
        heights.append(2.9)
    figure = style.new_figure(f"{title}: value of learning each parameter (EVPPI)", 0.8 + sum(heights), note)
    axes = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    axes[0].barh(0, whole.loc[whole["threshold"] == comparison.threshold, "evpi"], 0.64, color=style.FAINT)
    axes[0].barh(
        range(1, len(bars) + 1), bars["evppi"], 0.64, xerr=2 * bars["se"], color=style.colour(0), error_kw={"lw": 0.8}
    )
    axes[0].set(
        xlim=(0, None),
        xlabel=style.wrap(wording.value_title(comparison, "Value") + wording.at_threshold(comparison), 55),
    )
    for row, (value, error) in enumerate(bars[["evppi", "se"]].to_numpy(), 1):
        axes[0].annotate(
            wording.number(value),
            (value + 2 * error, row),
            (3, 0),
            textcoords="offset points",
            va="center",
            fontsize=7.5,
        )
    style.plain_numbers(axes[0].xaxis, 5)
    style.name_rows(axes[0], ["Everything (EVPI)", *bars["label"]])
    if curves:
        entries: list[tuple[Artist, str]] = [
            (axes[1].plot(whole["threshold"], whole["evpi"], color=style.FAINT, lw=2.2)[0], "EVPI")
        ]
        for i, name in enumerate(table.groupby("parameters", sort=False)["evppi"].max().nlargest(_CURVES).index):
            rows = table[table["parameters"] == name]
            entries.append(
                (
                    axes[1].plot(rows["threshold"], rows["evppi"], color=style.colour(i), ls=style.dashes(i), lw=1.4)[
                        0
                    ],
                    rows["label"].iloc[0],
                )
            )
        axes[1].set(ylim=(0, None), ylabel=style.wrap(wording.value_title(comparison, "Value"), 30))
        style.plain_numbers(axes[1].yaxis, 5)
        threshold_axis(axes[1], comparison)
        style.plain_numbers(axes[1].xaxis, 4)
        axes[1].legend(
            [each for each, _ in entries],
            [style.fitted(name, 20, 2) for _, name in entries],
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
        )
    return figure


@style.styled
def indices(comparison: Comparison, title: str, table: pd.DataFrame) -> Figure:
    """Sobol's or Morris's, by the table's columns."""
    sobol, groups = "total_order" in table, list(table.groupby(comparison.by, sort=False))
    series = {"total_order": "Total", "first_order": "First order"} if sobol else {"mu_star": "Mean size of effect"}
    most = _BARS if len(groups) == 1 else 8
    panels = {
        str(name): rows.dropna(subset=next(iter(series))).nlargest(most, next(iter(series)))
        for name, rows in groups[:_PANELS]
    }
    note = f"The result is: {wording.benefit_title(comparison)}. Lines are 95% intervals."
    if len(groups[0][1]) > most:
        note += f" The {most} largest are shown."
    if len(groups) > _PANELS:
        note += f" These are the first {_PANELS} comparisons."
    heights = [0.7 + 0.3 * max(len(rows), 2) for rows in panels.values()]
    figure = style.new_figure(f"{title}: {'Sobol indices' if sobol else 'Morris screening'}", 1.2 + sum(heights), note)
    entries: dict[str, Artist] = {}
    for axes, (name, rows) in zip(
        figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0], panels.items(), strict=True
    ):
        axes.set_title(style.wrap(wording.pair(comparison, name), 55))
        if rows.empty:
            style.say(axes, "The result does not vary.")
            continue
        for i, (column, label) in enumerate(series.items()):
            places, height = np.arange(len(rows)) + 0.36 * (i - 0.5) * sobol, 0.72 / len(series)
            look = {"color": ("#0072B2", "#E69F00")[i], "error_kw": {"lw": 0.7}}
            entries[label] = axes.barh(
                places, rows[column], height, xerr=rows[f"{column}_high"] - rows[column], **look
            )[0]
        axes.axvline(0, color=style.FAINT, lw=0.7)
        style.plain_numbers(axes.xaxis, 5)
        style.name_rows(axes, rows["label"])
    axes.set_xlabel("Share of the variance" if sobol else "Mean size of the elementary effect")
    if len(entries) > 1:
        style.outside_legend(figure, [(bar, label) for label, bar in entries.items()])
    return figure
