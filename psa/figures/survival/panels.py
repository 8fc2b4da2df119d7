"""One endpoint: its arms' survival, their hazards, and the hazard ratios that those imply."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator, PercentFormatter
from numpy.typing import NDArray

from psa.analysis.comparison import Comparison
from psa.analysis.survival import rounded_up, unit_for
from psa.arrays import Array
from psa.figures import style, wording

_VISIBLE = 0.002  # A share that the eye can tell.
_MOST_GONE, _FEW = 0.1, 0.001  # Shares that are left. The early years end at the first, and hazards at the second.
_SLIGHT = 1e-4  # A yearly hazard, such as that of the cured, whose ratio to another says nothing.
_AT_ONCE = 0.002  # Of the axis. So soon, many families' hazards are near 0 or near infinity.
_DOTTED: dict[str, Any] = {"linestyle": (0, (1, 1.2)), "linewidth": 1.6}
_TIGHT: dict[str, Any] = {
    "borderaxespad": 0,
    "borderpad": 0,
    "columnspacing": 1.0,
    "handletextpad": 0.5,
    "handlelength": 2.2,
}
_YARDSTICK = {"color": style.FAINT, "linewidth": 1.2, "zorder": 1.9}


@dataclass(frozen=True)
class _Line:
    rows: pd.DataFrame
    is_arm: bool
    look: dict[str, Any]

    def __getitem__(self, column: str) -> Array:
        return self.rows[column].to_numpy(dtype=np.float64)

    @property
    def at_risk(self) -> NDArray[np.bool_]:
        """The times at which its hazard is worth showing."""
        return np.asarray(np.logical_and(self["survival"] >= _FEW, self["years"] >= _AT_ONCE * self["years"][-1]))


def _look(comparison: Comparison, labels: list[str], label: str) -> dict[str, Any]:
    """A strategy has the colour that it has in other figures."""
    own = set(labels) <= set(comparison.strategies) and len(comparison.strategies) <= len(style.COLOURS)
    number = (comparison.strategies if own else labels).index(label)
    dashes = style.dashes(number if number < 3 else number + 1)  # Dots are for what the model uses.
    return {"color": style.colour(number), "linestyle": dashes, "linewidth": 1.4}


def _banded(axes: Axes, years: Array, values: Array, look: dict[str, Any]) -> Artist:
    """`values` has the base case and the interval's two ends as columns."""
    axes.fill_between(years, values[:, 1], values[:, 2], color=look["color"], alpha=0.14, linewidth=0)
    return axes.plot(years, values[:, 0], **look)[0]


def _middles(years: Array) -> Array:
    """A hazard is the mean up to the next time, so it stands half way there."""
    return np.append((years[:-1] + years[1:]) / 2, np.nan)


def _time_axis(axes: Axes, end: float, clock: str) -> None:
    """What is drawn is in years, and the ticks are in a unit that suits `end`."""
    unit, per_year = unit_for(end)
    ticks = MaxNLocator(6, steps=[1, 2, 3, 6, 10] if unit == "month" else [1, 2, 5, 10]).tick_values(0, end * per_year)
    axes.set_xticks(np.divide(ticks, per_year), [wording.significant(each) for each in ticks])
    axes.set(xlim=(0, end * (1 + 1e-9)), xlabel=f"{unit.capitalize()}s" + (" in the state" if clock == "state" else ""))
    axes.grid(axis="y")


def _log_scale(axes: Axes, values: Array) -> None:
    """For the base cases, which are the first column, and their intervals within reason.

    If a base case is 0, as between the steps of a table, the scale is plain.
    """
    base = values[:, 0][np.isfinite(values[:, 0])]
    if not len(base) or base.min() <= 0:
        axes.set_ylim(0, 1.1 * base.max(initial=0) or 1)
        style.plain_numbers(axes.yaxis)
        return
    low = max(np.nanmin(values), base.min() / 3, 1e-4 * base.max()) / 1.15
    high = min(np.nanmax(values), base.max() * 3) * 1.15
    widen = max(2 * low / high, 1) ** 0.5
    low, high = low / widen, high * widen
    axes.set_yscale("log")
    axes.set_ylim(low, high)
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for steps in ((1, 1.2, 1.5, 2, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        if len(ticks := [each for each in np.outer(powers, steps).ravel() if low <= each <= high]) <= 8:
            break
    axes.yaxis.set_major_locator(FixedLocator(ticks))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: wording.significant(value, 2)))


def _survival(axes: Axes, lines: dict[str, _Line], title: str) -> list[tuple[Artist, str]]:
    entries, dotted = [], False
    for name, line in lines.items():
        values = line.rows[["survival", "low", "high"]].to_numpy(dtype=np.float64)
        entries.append((_banded(axes, line["years"], values, line.look), name))
        if (apart := np.abs(line["survival"] - line["in_model"]) > _VISIBLE).any():
            apart[:-1] |= apart[1:]
            axes.plot(line["years"], np.where(apart, line["in_model"], np.nan), **line.look | _DOTTED)
            dotted = True
    axes.set(ylim=(-0.01, 1.02), title=title)
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    return [*entries, (Line2D([], [], color=style.INK, **_DOTTED), "As the model uses it")] if dotted else entries


def _early(lines: dict[str, _Line]) -> float | None:
    """The years in which most events happen, if the whole plot would crowd them."""
    arms = [line for line in lines.values() if line.is_arm]
    years = arms[0]["years"]
    gone = years[1:][np.max([line["survival"][1:] for line in arms], axis=0) < _MOST_GONE]
    return rounded_up(gone[0]) if len(gone) and rounded_up(gone[0]) <= 0.3 * years[-1] else None


def _hazards(axes: Axes, lines: dict[str, _Line]) -> None:
    seen = []
    for line in lines.values():
        values = line.rows[["hazard", "hazard_low", "hazard_high"]].to_numpy(dtype=np.float64)[line.at_risk]
        _banded(axes, _middles(line["years"])[line.at_risk], values, line.look)
        seen.append(values)
    _log_scale(axes, np.concatenate(seen))
    axes.set_title("Hazard, a year")


def _ratios(axes: Axes, lines: dict[str, _Line], ratios: pd.DataFrame) -> float:
    """Each takes the look of the arm that tells it from the others. Returns the years that are worth showing."""
    shared, other = ("arm", "against") if ratios["against"].nunique() > 1 else ("against", "arm")
    seen, last, changing = [np.ones((1, 3))], 0.0, 0.0
    for _, rows in ratios.groupby(["arm", "against"], sort=False):
        first, second = (lines[rows[key].iloc[0]] for key in ("arm", "against"))
        values = rows[["hazard_ratio", "low", "high"]].to_numpy(dtype=np.float64)
        kept = first.at_risk & second.at_risk & np.isfinite(values[:, 0])
        kept &= np.minimum(first["hazard"], second["hazard"]) > _SLIGHT
        years, values = _middles(first["years"])[kept], values[kept]
        _banded(axes, years, values, lines[rows[other].iloc[0]].look)
        seen.append(values)
        last = np.nanmax(years, initial=last)
        changing = np.nanmax(years[(np.abs(values - 1) > 1e-6).any(axis=1)], initial=changing)
    axes.axhline(1, color=style.FAINT, linewidth=0.7, zorder=1)
    _log_scale(axes, np.concatenate(seen))
    one, others = ratios[shared].iloc[0], ratios[other].iloc[0] if ratios[other].nunique() == 1 else "each other arm"
    title = "Hazard ratio: {} against {}".format(*((one, others) if shared == "arm" else (others, one)))
    if 0 < 3 * changing < last:
        last, title = 1.5 * changing, f"{title} (it stays at 1 later)"
    axes.set_title(style.wrap(title, 42))
    return min(rounded_up(last), ratios["years"].max()) if last else ratios["years"].max()


def _note(draws: int, lines: dict[str, _Line]) -> str:
    banded = any((line["high"] > line["low"]).any() for line in lines.values())
    notes = [f"Lines are the base case. Bands are 95% intervals over {draws:,} draws."] if banded else []
    if any(line["survival"][-1] < _FEW for line in lines.values()):
        notes.append(f"A hazard ends where fewer than 1 in {1 / _FEW:,.0f} are left.")
    return " ".join(notes)


@style.styled
def endpoint_figure(
    comparison: Comparison, title: str, about: pd.DataFrame, curves: pd.DataFrame, ratios: pd.DataFrame
) -> Figure:
    """The tables are one endpoint's rows of `survival_curves`, `survival` and `hazard_ratios`."""
    first, labels, lines = about.iloc[0], list(about["arm"][about["kind"] == "arm"]), dict[str, _Line]()
    for _, rows in curves.groupby(["kind", "arm"], sort=False):
        is_arm, label = rows["kind"].iloc[0] == "arm", rows["arm"].iloc[0]
        look = _look(comparison, labels, label) if is_arm else _YARDSTICK
        lines[f"{label} (curve)" if label in lines else label] = _Line(rows, is_arm, look)
    early, end = _early(lines), curves["years"].max()
    grid: list[Any] = [["early" if early else "whole", "whole"], ["hazard", "ratio" if len(ratios) else "hazard"]]
    if not early and not len(ratios):
        grid = [["whole", "hazard"]]
    name = first["endpoint"][0].lower() + first["endpoint"][1:]
    figure = style.new_figure(f"{title}: {name}", 0.8 + 2.7 * len(grid), _note(first["draws"], lines))
    heights = [0.09 * (1 + len(lines) // 4), *[1] * len(grid)]
    panels = figure.subplot_mosaic([["key", "key"], *grid], height_ratios=heights)
    ends = {"whole": end, "hazard": end}
    entries = _survival(panels["whole"], lines, "Share without the event")
    if early:
        ends["early"] = early
        _survival(panels["early"], lines, "Share without the event, early on")
    _hazards(panels["hazard"], lines)
    if len(ratios):
        ends["ratio"] = _ratios(panels["ratio"], lines, ratios)
    for name, years in ends.items():
        _time_axis(panels[name], years, first["clock"])
    panels["key"].set_axis_off()
    keys, names = [each for each, _ in entries], [style.wrap(name, 24) for _, name in entries]
    across = len(names) if sum(len(name) + 6 for name in names) <= 90 else 3
    panels["key"].legend(keys, names, loc="center left", ncols=across, **_TIGHT)
    return figure
