"""A figure that is laid out by hand, in points, with y running down."""

from __future__ import annotations

import functools
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from psa.figures import style
from psa.figures.drawing.titles import TITLE
from psa.text import printable

MARGIN = 12


@functools.lru_cache(maxsize=10_000)
def _width(text: str, size: float, bold: bool) -> float:
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    return 1.06 * float(
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
    )  # Fonts differ a little.


def _wrapped(text: str, width: int) -> list[str]:
    """Only a very long word is broken."""
    return textwrap.wrap(printable(text), max(width, *(min(len(word), 36) for word in text.split()), 1))


@dataclass(frozen=True)
class DiagramLabel:
    """Lines of text, each with its size."""

    lines: tuple[tuple[str, float], ...]
    bold: bool = False

    @classmethod
    def of(cls, names: Iterable[str] = (), details: Iterable[str] = (), width: int = 36) -> DiagramLabel:
        sized = [(text, 8.5) for text in names] + [(text, 7.0) for text in details]
        return cls(tuple((line, size) for text, size in sized for line in _wrapped(text, width)))

    @property
    def width(self) -> float:
        return max((_width(text, size, self.bold) for text, size in self.lines), default=0.0)

    @property
    def height(self) -> float:
        return sum(1.32 * size for _, size in self.lines)

    def draw(self, axes: Axes, x: float, top: float, align: str = "left") -> None:
        for text, size in self.lines:
            colour, weight = style.INK if size > 8 else "#4a4a4a", "bold" if self.bold else "normal"
            axes.text(x, top + size, text, size=size, ha=align, va="baseline", color=colour, weight=weight)
            top += 1.32 * size


def canvas(title: str, note: str, width: float, height: float) -> tuple[Figure, Axes]:
    """Room for a drawing from (0, 0) to (`width`, `height`), under its title and above its note."""
    room = max(width, 330)
    lines = textwrap.wrap(printable(title), int(room / 7.4))
    heading = DiagramLabel(tuple((line, 10.5) for line in lines), bold=True)  # Only for its size.
    foot = DiagramLabel.of(details=[note], width=int(room / 4.1))
    left, top = -MARGIN - (room - width) / 2, -2 * MARGIN - heading.height
    right, bottom = left + max(room, heading.width, foot.width) + 2 * MARGIN, height + 2 * MARGIN + foot.height
    figure = Figure(figsize=((right - left) / 72, (bottom - top) / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    corner = MARGIN / (right - left), 1 - MARGIN / (bottom - top)
    figure.text(*corner, "\n".join(lines), size=10.5, weight="bold", va="top", color=style.INK, gid=TITLE)
    foot.draw(axes, left + MARGIN, height + MARGIN)
    return figure, axes
