"""Forest plots: results with their 95% intervals, by strategy, scenario or subgroup."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from psa.analysis.comparison import Comparison
from psa.figures import style, wording

_ROWS = 30


@style.styled
def intervals(comparison: Comparison, title: str, table: pd.DataFrame) -> Figure:
    lead = "incremental_" if len(comparison.strategies) > 1 else ""
    panels = {
        key: wording.axis_title(comparison, each)
        for key, each in (("cost", comparison.cost), ("effect", comparison.effect))
        if each
    }
    panels |= {"nmb": wording.benefit_title(comparison)} if comparison.trades_off else {}
    best = table[table["quantity"] == f"{lead}nmb"]
    best = (best.nsmallest if comparison.intervention else best.nlargest)(_ROWS, "mean")
    names = [name for name in comparison.strategies if name in set(best[comparison.by])]
    note = f"Means and 95% intervals of {table['draws'].max():,} draws."
    if len(names) < len(comparison.contenders):
        note += f" The best {_ROWS} strategies are shown."
    figure = style.new_figure(f"{title}: results{wording.pairs(comparison)}", 2 + 0.33 * len(names), note)
    for axes, (key, label) in zip(
        figure.subplots(1, len(panels), sharey=True, squeeze=False)[0], panels.items(), strict=True
    ):
        rows = table[table["quantity"] == lead + key].set_index(comparison.by).loc[names]
        for y, (name, (low, mean, high)) in enumerate(
            zip(names, rows[["low", "mean", "high"]].to_numpy(), strict=True)
        ):
            i = comparison.strategies.index(name)
            axes.plot([low, high], [y, y], color=style.colour(i), lw=1.6)
            axes.plot(mean, y, style.marker(i), color=style.colour(i), ms=6)
        axes.axvline(0, color=style.FAINT, lw=0.7, zorder=1)
        axes.set_xlabel(style.wrap(label, 80 // len(panels)))
        style.plain_numbers(axes.xaxis, 2 if len(panels) > 1 else 6)
        style.name_rows(axes, [wording.against(comparison, name) for name in names], 22)
    return figure


@style.styled
def variants(comparison: Comparison, title: str, table: pd.DataFrame) -> Figure:
    """The first column of `table` names the scenarios, or the subgroups."""
    kind, lone = str(table.columns[0]), len(comparison.strategies) == 1
    table = table[(table["strategy"] != table["comparator"]) | lone]
    strategies = list(
        dict.fromkeys([*(name for name in comparison.strategies if name in set(table["strategy"])), *table["strategy"]])
    )
    known, groups = [*comparison.strategies, *strategies], table.groupby(kind, sort=False)
    note = "Filled marks and lines are the means and 95% intervals of the draws."
    figure = style.new_figure(f"{title}: {kind}s", 2 + groups.ngroups * min(0.25 + 0.13 * len(strategies), 1.2), note)
    axes, labels = figure.subplots(), []
    shifts = dict(zip(strategies, np.linspace(-0.45, 0.45, len(strategies) + 2)[1:-1], strict=True))
    marks: dict[str, Artist] = {}
    for y, (name, rows) in enumerate(groups):
        first = rows.iloc[0]
        labels.append(str(name) + (f" ({first['weight']:.0%})" if "weight" in rows and first["weight"] < 1 else ""))
        if first["threshold"] != comparison.threshold:
            labels[-1] += f", at {wording.money(comparison, first['threshold'])}"
        if first["comparator"] != comparison.comparator:
            labels[-1] += f", against {first['comparator']}"
        axes.axhspan(y - 0.5, y + 0.5, color="#f4f4f4" if y % 2 else "white", zorder=0)
        for row in rows.to_dict("records"):
            i, at = known.index(row["strategy"]), y + shifts[row["strategy"]]
            if row["analysis"] == "deterministic":
                axes.plot(row["inmb"], at, "|", color=style.INK, ms=9, zorder=4)
            else:
                axes.plot([row["inmb_low"], row["inmb_high"]], [at, at], color=style.colour(i), lw=1.5)
                marks[row["strategy"]] = axes.plot(row["inmb"], at, style.marker(i), color=style.colour(i), ms=5.5)[0]
    axes.axvline(0, color=style.FAINT, lw=0.7, zorder=1)
    against = "" if lone else f", against {comparison.comparator}"
    axes.set_xlabel(style.wrap(wording.benefit_title(comparison) + against, 55))
    style.plain_numbers(axes.xaxis, 7)
    style.name_rows(axes, labels, 26)
    style.side_legend(
        figure,
        [
            *((marks[name], name) for name in strategies),
            (Line2D([], [], color=style.INK, marker="|", ms=9, ls=""), "Deterministic"),
        ],
    )
    return figure


@style.styled
def changes(comparison: Comparison, title: str, table: pd.DataFrame) -> Figure:
    """One pair's scenarios or subgroups, as bars from the row that `is_base`.

    Each has a `label`, and its `ratio` in words. ICERs of different quadrants cannot be compared, so one outside the
    base's has no bar. If the base has no ICER, the bars are of net benefit.
    """
    rows, means = (table[table["analysis"] == each].set_index("label") for each in ("deterministic", "probabilistic"))
    base, rows = rows[rows["is_base"]].iloc[0], rows[~rows["is_base"]]
    by_icer = bool(comparison.trades_off and np.isfinite(base["icer"]))
    key = "icer" if by_icer else "inmb"
    order = rows[f"{key}_change"].abs().fillna(np.inf).sort_values(ascending=False, kind="stable").index[:_ROWS]
    note = f"The bars and their numbers are deterministic. Blue ones are in favour of {base['strategy']}."
    if len(rows) > _ROWS:
        note += f" The {_ROWS} largest changes are shown."
    if by_icer and rows["icer_change"].isna().any():
        note += " A result in another quadrant has no bar."
    if by_icer and base["quadrant"] == "worse_and_cheaper":
        note += f" {base['strategy']} is worse and cheaper, so a higher ICER is in its favour."
    elif comparison.trades_off and not by_icer:
        note += " Net benefit is shown, since the result that they start from has no ICER."
    name = f"{title}: {table.columns[0]}s, {base['strategy']} against {base['versus']}"
    figure = style.new_figure(name, 1.9 + 0.3 * len(order), note)
    axes, rows = figure.subplots(), rows.loc[order]
    change, at = rows[f"{key}_change"].to_numpy(), np.arange(len(rows))
    gains = -change if by_icer and base["quadrant"] == "better_and_dearer" else change
    axes.barh(at, np.nan_to_num(change), 0.62, base[key], color=[style.colour(5 if x > 0 else 4) for x in gains])
    axes.use_sticky_edges = False
    drawn = means.loc[order]
    is_alike = drawn["quadrant"].eq(base["quadrant"]) | (not by_icer)
    marks = axes.plot(drawn[key].where(is_alike & ~np.isnan(change)), at, "D", color=style.INK, ms=3.5, zorder=4)
    start = wording.money(comparison, base[key]) if comparison.cost else wording.number(base[key])
    entries: list[tuple[Artist, str]] = [(axes.axvline(base[key], color=style.INK, lw=1), f"{base.name}: {start}")]
    if by_icer:
        line = axes.axvline(comparison.threshold, color=style.FAINT, lw=1, ls=style.dashes(1))
        entries.append((line, f"Threshold: {wording.money(comparison, comparison.threshold)}"))
        unit = f"{comparison.currency} {wording.per_effect(comparison)}".strip()
        axes.set_xlabel(f"ICER ({unit})")
    else:
        axes.axvline(0, color=style.FAINT, lw=0.7, zorder=1)
        axes.set_xlabel(style.wrap(wording.benefit_title(comparison), 55))
    if not np.allclose(drawn["inmb"], rows["inmb"], rtol=1e-9, atol=0):
        entries.append((marks[0], "Probabilistic"))
    style.plain_numbers(axes.xaxis)
    style.name_rows(axes, order, 30)
    amounts = [wording.number(each, wording.decimals(rows["inmb"], 3)) for each in rows["inmb"]]
    for y, text in enumerate(rows["ratio"] if by_icer else amounts):
        axes.text(1.015, y, style.wrap(text, 20), transform=axes.get_yaxis_transform(), va="center", fontsize=8)
    axes.legend(*zip(*entries, strict=True), loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1.2)
    return figure
