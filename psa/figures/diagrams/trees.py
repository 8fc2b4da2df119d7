"""Trees, from left to right. Each depth has a column and each subtree a band, so no two labels can meet."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyBboxPatch, Polygon, Rectangle

from psa.figures import style
from psa.figures.diagrams.canvas import DiagramLabel, canvas
from psa.figures.diagrams.sketches import Tree, Twig

_MARK, _PAD, _GAP, _FAN = 9.0, 4.0, 7.0, 14.0
_BOXES = {"box": "#e3f0f9", "event": "#fdf3dc", "again": "white"}


@dataclass
class _Laid:
    """`up` and `down` are how far the subtree reaches from the node. `offsets` place its twigs, from the node."""

    twig: Twig
    above: DiagramLabel
    below: DiagramLabel
    text: DiagramLabel
    twigs: list[_Laid]
    offsets: list[float]
    up: float
    down: float

    @property
    def branch_width(self) -> float:
        return max(self.above.width, self.below.width, 12) + 4 * _PAD

    @property
    def node_width(self) -> float:
        if self.twig.shape in _BOXES:
            return self.text.width + 2 * _PAD
        return _MARK + (self.text.width + _PAD if self.text.lines else 0)


def _lay(twig: Twig) -> _Laid:
    above, below = DiagramLabel.of([twig.above], width=30), DiagramLabel.of(details=(*twig.below, *twig.notes))
    named = twig.shape != "end" or (len(twig.text) == 1 and ": " not in twig.text[0])
    text = DiagramLabel.of(twig.text[:named], twig.text[named:])
    twigs = [_lay(each) for each in twig.twigs]
    half = max(text.height + _PAD, _MARK) / 2
    up, down = max(above.height + 3, half), max(below.height + 4, half)
    offsets = np.cumsum([0, *(a.down + _GAP + b.up for a, b in pairwise(twigs))])
    offsets = offsets - offsets[-1] / 2
    if twigs:
        up, down = max(up, twigs[0].up - offsets[0]), max(down, twigs[-1].down + offsets[-1])
    return _Laid(twig, above, below, text, twigs, offsets.tolist()[: len(twigs)], up, down)


def _places(root: _Laid) -> list[tuple[_Laid, float, float, float, float, float]]:
    """Each node, the point that its branch leaves, where that branch begins to run level, and the node's own point."""
    places, level = [(root, 0.0, root.up, 0.0, 0.0, root.up)], [(root, 0.0, root.up)]
    while parents := [(laid, x + laid.node_width, y) for laid, x, y in level if laid.twigs]:
        begin = max(right for _, right, _ in parents) + _FAN
        x = begin + max(twig.branch_width for laid, _, _ in parents for twig in laid.twigs)
        found = [
            (twig, right, y, begin, x, y + offset)
            for laid, right, y in parents
            for twig, offset in zip(laid.twigs, laid.offsets, strict=True)
        ]
        places += found
        level = [(twig, x, y) for twig, *_, y in found]
    return places


@style.styled
def draw_tree(tree: Tree) -> Figure:
    root = _lay(tree.root)
    places = _places(root)
    figure, axes = canvas(
        tree.title, tree.note, max(x + laid.node_width for laid, *_, x, _ in places), root.up + root.down
    )
    for laid, from_x, from_y, begin, x, y in places:
        if laid is not root:
            level = np.linspace(begin, x - 5 * tree.arrows, int(2 * (x - begin)) if laid.twig.wavy else 2)
            waves = max(round((level[-1] - begin) / 8), 1)
            ripple = 1.8 * laid.twig.wavy * np.sin(np.linspace(0, 2 * np.pi * waves, len(level)))
            across, down = [from_x, begin - _FAN, *level], [from_y, from_y, *(y + ripple)]
            axes.add_artist(Line2D(across, down, color=style.INK, lw=0.8, zorder=1))
            if tree.arrows:
                axes.add_artist(Polygon([(x, y), (x - 6, y - 2.6), (x - 6, y + 2.6)], color=style.INK, lw=0))
            laid.above.draw(axes, begin + _PAD, y - laid.above.height - 2)
            laid.below.draw(axes, begin + _PAD, y + 3)
        _node(axes, laid, x, y)
    return figure


def _node(axes: Axes, laid: _Laid, x: float, y: float) -> None:
    shape, radius, top = laid.twig.shape, _MARK / 2, y - laid.text.height / 2
    if shape in _BOXES:
        rounding, dashes = 6 if shape == "event" else 1.5, (0, (3, 2)) if shape == "again" else "-"
        box = FancyBboxPatch(
            (x, top - _PAD / 2), laid.node_width, laid.text.height + _PAD, f"round,pad=0,rounding_size={rounding}"
        )
        box.set(facecolor=_BOXES[shape], edgecolor=style.INK, linewidth=0.8, linestyle=dashes)
        axes.add_artist(box)
        laid.text.draw(axes, x + laid.node_width / 2, top, "center")
        return
    marks = {
        "decision": (Rectangle((x, y - radius), _MARK, _MARK), style.COLOURS[0]),
        "end": (Polygon([(x, y), (x + _MARK, y - radius), (x + _MARK, y + radius)]), style.COLOURS[1]),
        "chance": (Circle((x + radius, y), radius), style.COLOURS[2]),
        "markov": (Circle((x + radius, y), radius + 1), "white"),
    }
    mark, colour = marks[shape]
    mark.set(facecolor=colour, edgecolor=style.INK, linewidth=0.7)
    axes.add_artist(mark)
    if shape == "markov":
        axes.plot(
            x + radius + np.array([-2.4, -2.4, 0, 2.4, 2.4]),
            y + np.array([2.5, -2.5, 1, -2.5, 2.5]),
            color=style.INK,
            lw=0.8,
        )
    laid.text.draw(axes, x + _MARK + _PAD, top)
