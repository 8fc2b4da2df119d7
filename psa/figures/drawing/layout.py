"""A layout that makes room for a figure's text, so that none is cut, covered or left off the canvas."""

from __future__ import annotations

import textwrap
import warnings
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator
from matplotlib.transforms import Bbox

from psa.text import printable

_ROUNDS = 8
_COLLAPSED = "constrained_layout not applied"  # Matplotlib's warning that the text alone fills the figure.
_LEAST_HEIGHT = 0.5  # Of a plot, in inches.
_GAP = 2.5 / 72  # Between two labels, in inches.


def wrap(text: str, width: int) -> str:
    """In as few lines of `width` as will do, and those of about one length."""
    lines = textwrap.wrap(printable(text), width, break_on_hyphens=False)
    for narrower in range(max(len(text) // max(len(lines), 1), *map(len, text.split()), 1), width):
        if len(even := textwrap.wrap(printable(text), narrower, break_on_hyphens=False)) == len(lines):
            return "\n".join(even)
    return "\n".join(lines)


class GrowingLayout(ConstrainedLayoutEngine):
    """The width is a page's. So text that is too wide is wrapped again, and the figure grows taller to hold it."""

    def execute(self, fig: Figure) -> Any:
        grids = None
        for _ in range(_ROUNDS if fig.axes else 0):
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("error", _COLLAPSED)
                    grids = super().execute(fig)
            except UserWarning as warning:
                if not str(warning).startswith(_COLLAPSED):
                    raise
                fig.set_figheight(fig.get_figheight() + 2)
            else:
                if not _make_room(fig):
                    break
        return grids


def _make_room(figure: Figure) -> bool:
    """Whether it had to change anything."""
    plots = [axes for axes in figure.axes if axes.get_visible()]
    heads = [text for text in figure.texts if text.get_horizontalalignment() == "left" and text.get_in_layout()]
    changes = [_narrow(text, figure.bbox.width * (0.99 - text.get_position()[0])) for text in heads]
    changes += [_fit_across(axes, plots, figure) for axes in plots]
    # Plots share what is added in proportion to their heights, so the one that lacks most decides.
    stretch = max((_height_needed(axes, figure.dpi) / max(axes.bbox.height, 1) for axes in plots), default=1.0)
    rows = {round(axes.bbox.y0): axes.bbox.height for axes in plots}
    lacking = (stretch - 1) * sum(rows.values())
    taken = max((text.get_window_extent().height for text in heads), default=0.0) + 0.12 * figure.dpi
    for legend in figure.legends:  # One at the side is centred, so it must clear the title at both ends.
        lacking = max(lacking, legend.get_window_extent().height + 2 * taken - figure.bbox.height)
    if lacking > 1:
        figure.set_figheight(figure.get_figheight() + 1.05 * lacking / figure.dpi + 0.05)
    return lacking > 1 or any(changes)


def _narrow(text: Text, room: float) -> bool:
    """Wraps it again if it is wider than `room`."""
    words = text.get_text()
    if not words or (width := text.get_window_extent().width) <= room + 1:
        return False
    longest = max(map(len, words.split("\n")))
    text.set_text(wrap(words.replace("\n", " "), max(min(int(longest * room / width), longest - 1), 8)))
    return text.get_text() != words


def _fit_across(axes: Axes, plots: list[Axes], figure: Figure) -> bool:
    """Its title and the label of its x axis may reach half way to the next plot, or else to the edge."""
    box, gap = axes.bbox, _GAP * figure.dpi
    level = [other.bbox for other in plots if other.bbox.y0 < box.y1 and other.bbox.y1 > box.y0]
    left = max([gap, *((other.x1 + box.x0) / 2 + gap for other in level if other.x1 < box.x0)])
    right = min(
        [figure.bbox.x1 - gap, *((other.x0 + box.x1) / 2 - gap for other in level if other.x0 > box.x1)]
        + [edge for legend in figure.legends if (edge := legend.get_window_extent().x0) > box.x1]
    )
    middle = (box.x0 + box.x1) / 2
    centred = 2 * min(middle - left, right - middle)
    rooms = {axes._left_title: right - box.x0, axes.title: centred, axes.xaxis.label: centred}  # type: ignore[attr-defined]
    changes = [_narrow(text, room) for text, room in rooms.items()]
    return (axes.axison and _thin_out(axes.xaxis, gap)) or any(changes)


def _tick_boxes(axis: Axis) -> list[Bbox]:
    labels = [tick.label1 for tick in axis._update_ticks()]  # type: ignore[attr-defined]
    return [label.get_window_extent() for label in labels if label.get_visible() and label.get_text()]


def _thin_out(axis: Axis, gap: float) -> bool:
    """Fewer numbers along an axis, if they touch."""
    if not isinstance(locator := axis.get_major_locator(), MaxNLocator):
        return False
    boxes = sorted(_tick_boxes(axis), key=lambda box: box.x0)
    if not any(a.x1 + gap > b.x0 for a, b in pairwise(boxes)):
        return False
    if len(boxes) > 3:
        locator.set_params(nbins=len(boxes) - 2)
    elif len(boxes) == 3:  # The locator may find no two round numbers.
        low, high = sorted(axis.get_view_interval())
        axis.set_major_locator(FixedLocator([each for each in locator() if low <= each <= high][::2]))
    return len(boxes) > 2


def _height_needed(axes: Axes, dpi: float) -> float:
    """For the names of its rows, the label of its y axis, and a legend at its side."""
    if not axes.axison:
        return 0.0
    height, needs = axes.bbox.height, [_LEAST_HEIGHT * dpi * bool(axes.get_ylabel())]
    boxes = sorted(_tick_boxes(axes.yaxis), key=lambda box: box.y0 + box.y1)
    for a, b in pairwise(boxes):
        if (apart := (b.y0 + b.y1 - a.y0 - a.y1) / 2) > 1e-3 * height:
            needs.append(height * ((a.height + b.height) / 2 + _GAP * dpi) / apart)
    if axes.get_ylabel():
        needs.append(axes.yaxis.label.get_window_extent().height - 0.2 * dpi)
    if (legend := axes.get_legend()) and (box := legend.get_window_extent()).y1 > axes.bbox.y0 + 1:
        needs.append(min(box.height, axes.bbox.y1 - box.y0))
    return float(max(needs))
