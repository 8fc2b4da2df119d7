"""Tornado diagrams."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.transforms import ScaledTranslation, offset_copy

from psa.analysis.comparison import Comparison
from psa.figures import style, wording

MAX_PANELS = 3
_KEYS = ("low", "high", "base", "min", "max")
_QUADRANTS = {
    "better_and_dearer": "better and dearer",
    "better_and_cheaper": "dominant, so ICERs are negative",
    "worse_and_dearer": "dominated, so ICERs are negative",
    "worse_and_cheaper": "worse and cheaper, so a higher ICER is better",
    "on_an_axis": "the same effect",
}
_LOW, _HIGH, _INSIDE = "#0072B2", "#E69F00", "#cfcfcf"  # Dark and light, so that they differ in grey too.


def pages(comparison: Comparison, table: pd.DataFrame) -> list[list[str]]:
    """The contrasted strategies of each figure. Those with the highest net benefit come first."""
    rows = table.drop_duplicates(comparison.by)
    ranked = rows.sort_values("inmb_base", ascending=comparison.intervention is not None, kind="stable")[comparison.by]
    size = MAX_PANELS if comparison.intervention is None else 2  # Two panels have room for ten bars each.
    groups = [list(ranked.iloc[first : first + size]) for first in range(0, len(ranked), size)]
    return [[name for name in comparison.strategies if name in group] for group in groups] or [[]]


@style.styled
def tornado(comparison: Comparison, title: str, table: pd.DataFrame, names: list[str]) -> Figure:
    """A panel for each of the named strategies."""
    titles = {name: wording.pair(comparison, name) for name in names}
    bars = table.rename(columns={f"inmb_{key}": f"at_{key}" for key in _KEYS}).assign(mark="invalid")
    return _figure(
        comparison, f"{title}: one-way sensitivity analysis", bars, titles, wording.benefit_title(comparison), []
    )


@style.styled
def icers(comparison: Comparison, title: str, table: pd.DataFrame, names: list[str]) -> Figure:
    """An ICER means something else in each quadrant, so a parameter that leaves the base case's gets no bar there."""
    quadrants = dict(zip(table[comparison.by], table["quadrant"], strict=True))
    titles = {name: f"{wording.pair(comparison, name)}: {_QUADRANTS[quadrants[name]]}" for name in names}
    bars = table.rename(columns={f"icer_{key}": f"at_{key}" for key in _KEYS})
    bars = bars.assign(
        mark=np.where(bars["leaves_quadrant"], "other quadrant", "invalid"),
        swing=(bars["at_max"] - bars["at_min"]).fillna(np.inf),
    )
    bars["label"] = bars["label"].where(~bars["leaves_quadrant"], bars["label"] + " \N{DAGGER}")
    ends = bars[["at_low", "at_high", "at_base"]]
    bars = bars.fillna({"at_min": ends.min(axis=1), "at_max": ends.max(axis=1)}).sort_values(
        "swing", ascending=False, kind="stable"
    )
    notes = []
    if bars["leaves_quadrant"].any():
        notes.append("\N{DAGGER} The result leaves its quadrant, where ICERs cannot be compared: see the net benefit.")
    unit = f"{comparison.currency} {wording.per_effect(comparison)}".strip()
    return _figure(
        comparison,
        f"{title}: one-way sensitivity of the ICER",
        bars.dropna(subset="at_base"),
        titles,
        f"ICER ({unit})",
        notes,
        comparison.threshold,
    )


def _figure(
    comparison: Comparison,
    title: str,
    table: pd.DataFrame,
    titles: dict[str, str],
    label: str,
    notes: list[str],
    mark: float = 0,
) -> Figure:
    most, count = (15, 10, 8)[len(titles) - 1], table["parameter"].nunique()
    panels = {name: _widest(table[table[comparison.by] == name], most) for name in titles}
    keys = ["Numbers beside the bars are the parameter's values."] if titles else []
    if mark:
        keys.append("Where it is in range, the threshold is dotted.")
    notes = keys + notes
    if "moved_with" in table and any((rows["moved_with"] != "").any() for rows in panels.values()):
        notes.append("\N{DOUBLE DAGGER} The inputs that are correlated with it move too.")
        for name, rows in panels.items():
            marked = rows["label"].where(rows["moved_with"] == "", "\N{DOUBLE DAGGER} " + rows["label"])
            panels[name] = rows.assign(label=marked)
    if any(len(rows) < count for rows in panels.values()):
        shown = f"up to {most} with the largest effect" if count > most else "those with an effect"
        notes.append(f"Of {count} parameters, {shown} are shown.")
    if 0 < len(titles) < len(comparison.contenders):
        notes.append(
            f"This shows {len(titles)} of {len(comparison.contenders)} comparisons, taken in order of net benefit."
        )
    heights = [0.75 + 0.27 * max(len(rows), 2) for rows in panels.values()] or [0.6]
    figure = style.new_figure(title, 1.3 + sum(heights), " ".join(notes))
    all_axes = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    if not titles:
        style.say(all_axes[0], "No parameter has a range or a distribution.")
        return figure
    for axes, (name, rows) in zip(all_axes, panels.items(), strict=True):
        axes.set_title(style.wrap(titles[name], 60))
        if len(rows):
            _panel(axes, rows, mark)
        else:
            style.say(
                axes, "No parameter changes the result." if name in set(table[comparison.by]) else "There is no ICER."
            )
    all_axes[-1].set_xlabel(style.wrap(label, 66))
    handles = [Patch(color=_LOW), Patch(color=_HIGH), Line2D([], [], color=style.INK, lw=1)]
    labels = ["Low value", "High value", "Base case"]
    if any(_peaks_inside(rows) for rows in panels.values()):
        handles, labels = [*handles, Patch(color=_INSIDE)], [*labels, "Values between"]
    last, lines = all_axes[-1], all_axes[-1].get_xlabel().count("\n")
    under = last.transAxes + ScaledTranslation(0, -0.44 - 0.15 * lines, figure.dpi_scale_trans)
    last.legend(
        handles, labels, loc="upper center", ncols=4, columnspacing=1, bbox_to_anchor=(0.5, 0), bbox_transform=under
    )
    return figure


def _widest(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    """Those that move the result by more than rounding, or that break the model."""
    swing = rows["at_max"] - rows["at_min"]
    broken = rows[["at_low", "at_high"]].isna().any(axis=1)
    widest: pd.DataFrame = rows[broken | (swing > 1e-9 * max(swing.max(), rows["at_base"].abs().max()))]
    return widest.head(most)


def _peaks_inside(rows: pd.DataFrame) -> bool:
    ends, slack = rows[["at_low", "at_high", "at_base"]], 1e-6 * (rows["at_max"] - rows["at_min"])
    return bool(((rows["at_min"] < ends.min(axis=1) - slack) | (rows["at_max"] > ends.max(axis=1) + slack)).any())


def _bar(axes: Axes, y: float, height: float, start: float, end: float, colour: str) -> None:
    """`barh` takes five times as long, over limits that the panel sets anyway."""
    axes.add_artist(Rectangle((start, y - height / 2), end - start, height, facecolor=colour))


def _panel(axes: Axes, rows: pd.DataFrame, mark: float) -> None:
    base = float(rows["at_base"].iloc[0])
    least, most = np.fmin(rows["at_min"].to_numpy(), base), np.fmax(rows["at_max"].to_numpy(), base)
    numbers = rows[["low", "high", "at_low", "at_high"]].to_numpy()
    beside = {
        left: offset_copy(axes.transData, axes.get_figure(root=True), -3 if left else 3, units="points")
        for left in (True, False)
    }
    for y, (low, high, at_low, at_high) in enumerate(numbers):
        _bar(axes, y, 0.64, least[y], most[y], _INSIDE)
        same_side = (at_low - base) * (at_high - base) > 0
        for end, colour, shift in ((at_low, _LOW, -0.16), (at_high, _HIGH, 0.16)):
            if np.isfinite(end):
                _bar(axes, y + shift * same_side, 0.32 if same_side else 0.64, base, end, colour)
        texts = [
            _end_label(value, high - low, end, rows["mark"].iloc[y]) for value, end in ((low, at_low), (high, at_high))
        ]
        low_is_left = np.nan_to_num(at_low, nan=base) <= np.nan_to_num(at_high, nan=base)
        for text, left, shift in ((texts[0], low_is_left, -0.2), (texts[1], not low_is_left, 0.2)):
            left = at_low < base if same_side else left
            axes.text(
                least[y] if left else most[y],
                y + shift * same_side,
                text.replace("-", "\N{MINUS SIGN}"),
                transform=beside[bool(left)],
                ha="right" if left else "left",
                va="center_baseline",
                fontsize=6.5 if same_side else 7.5,
                bbox={"color": "white", "pad": 0},
            )
    worded = np.isnan(numbers[:, 2:]).any()  # The label of such an end says why it has no bar.
    margin = (0.65 if worded else 0.2) * (most.max() - least.min()) or 0.1 * abs(base) or 1
    axes.axvline(base, color=style.INK, lw=1)
    axes.axvline(mark, color=style.FAINT, lw=0.8, ls=(0, (2, 2)), zorder=0)
    axes.set(xlim=(least.min() - margin, most.max() + margin), ylim=(len(rows) - 0.45, -0.55))
    axes.set_yticks(
        range(len(rows)), [style.fitted(label, 36, lines=2) for label in rows["label"]], fontsize=8, linespacing=0.95
    )
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    style.plain_numbers(axes.xaxis)


def _end_label(value: float, width: float, result: float, mark: str) -> str:
    """Three digits, or as many more as tell the two ends of a narrow range apart."""
    needed = wording.decimals([width], 2)
    text = wording.number(value, needed) if value and needed > wording.decimals([value], 3) else wording.number(value)
    return f"{text} ({mark})" if np.isnan(result) else text
