"""The transitions of a model with many states: a row for each state, and a mark under each that it leads to."""

from __future__ import annotations

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from psa.figures import style
from psa.figures.diagrams.canvas import DiagramLabel, canvas
from psa.figures.diagrams.sketches import Bubbles
from psa.text import printable

_CELL, _PAD = 12.5, 5.0
_LONGEST = 110  # Of a name that stands over a column, in points. Past it, columns have the numbers of the rows.


@style.styled
def draw_grid(sketch: Bubbles) -> Figure:
    count, heads = len(sketch.states), [state.label for state in sketch.states]
    names = [DiagramLabel.of([head], width=40) for head in heads]
    if any(name.width > _LONGEST or len(name.lines) > 1 for name in names):
        names = [DiagramLabel.of([f"{number}. {head}"], width=40) for number, head in enumerate(heads, 1)]
        heads = [str(number) for number in range(1, count + 1)]
    left = max(name.width for name in names) + _PAD
    top = max(DiagramLabel.of([head], width=40).width for head in heads) + _PAD
    across = left + min(max(330 / count, _CELL), 20) * np.arange(count + 1)
    down = top + np.cumsum([0, *(max(name.height + 1, _CELL) for name in names)])
    figure, axes = canvas(sketch.title, sketch.note, across[-1], down[-1])

    groups = [state.group for state in sketch.states]
    runs = [i for i in range(1, count) if groups[i] != groups[i - 1]] if len(set(groups)) < count else []
    for edges, colour in ((range(count + 1), "#dddddd"), ([0, *runs, count], style.FAINT)):
        lines = [[(across[i], top), (across[i], down[-1])] for i in edges]
        lines += [[(left, down[i]), (across[-1], down[i])] for i in edges]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.6), autolim=False)
    x, y = (across[:-1] + across[1:]) / 2, (down[:-1] + down[1:]) / 2
    for i, (name, head) in enumerate(zip(names, heads, strict=True)):
        name.draw(axes, left - _PAD, y[i] - name.height / 2, "right")
        axes.text(x[i], top - _PAD, printable(head), size=8.5, rotation=90, ha="center", va="bottom", color=style.INK)
    for stays, fill in ((True, "white"), (False, style.colour(0))):
        cells = [(source, target) for source, target in sketch.arrows if (source == target) == stays]
        at = [x[target] for _, target in cells], [y[source] for source, _ in cells]
        axes.plot(*at, "o", ms=6, color=style.colour(0), mfc=fill, scalex=False, scaley=False)
    return figure
