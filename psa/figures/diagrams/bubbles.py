"""The state-transition diagram: states round a circle, so that no arrow runs through one."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon

from psa.figures import style
from psa.figures.diagrams.canvas import DiagramLabel, canvas
from psa.figures.diagrams.sketches import Bubbles

_LOOP = 26.0


@style.styled
def draw_bubbles(sketch: Bubbles) -> Figure:
    """Points are complex numbers here."""
    count = len(sketch.states)
    labels = [
        DiagramLabel.of([state.label], [f"{state.count} states"] if state.count > 1 else [], width=14)
        for state in sketch.states
    ]
    radius = max(24, *(np.hypot(label.width, label.height) / 2 + 5 for label in labels))
    ring = (radius + 28) / np.sin(np.pi / count) if count > 1 else 0
    outward = np.exp(1j * (2 * np.pi * np.arange(count) / count - np.pi / 2 - np.pi / max(count, 2)))
    centres = ring * outward
    centres -= complex(centres.real.min(), centres.imag.min()) - (radius + _LOOP) * (1 + 1j)
    middle = centres.mean()
    figure, axes = canvas(
        sketch.title, sketch.note, *(each.max() + radius + _LOOP for each in (centres.real, centres.imag))
    )

    for state, label, centre in zip(sketch.states, labels, centres, strict=True):
        at, fill = (centre.real, centre.imag), "#e2e2e2" if state.absorbing else "#e3f0f9"
        axes.add_artist(Circle(at, radius, fc=fill, ec=style.INK, lw=2 if state.starts else 0.8))
        if state.tunnel:
            axes.add_artist(Circle(at, radius - 3.2, fill=False, ec=style.INK, lw=0.7, ls=(0, (3, 2))))
        label.draw(axes, centre.real, centre.imag - label.height / 2, "center")
    along = np.linspace(0, 1, 600)
    for source, target in sketch.arrows:
        start, end = centres[source], centres[target]
        if source == target:
            curve = start + outward[source] * (radius + 7 - 0.55 * _LOOP * np.exp(2j * np.pi * along))
        else:
            bend = (start + end) / 2
            if min((source - target) % count, (target - source) % count) > 1 and count > 5:
                bend += (middle - bend) * 0.5  # Clear of the states between them.
            if (target, source) in sketch.arrows:
                bend -= 16j * (end - start) / abs(end - start)
            curve = (1 - along) ** 2 * start + 2 * along * (1 - along) * bend + along**2 * end
        _arrow(axes, curve[(abs(curve - start) > radius + 1) & (abs(curve - end) > radius + 1.5)])
    return figure


def _arrow(axes: Axes, curve: np.ndarray[tuple[int, ...], np.dtype[np.complex128]]) -> None:
    shaft = curve[: int(np.flatnonzero(abs(curve - curve[-1]) > 5)[-1]) + 1]
    heading = (curve[-1] - shaft[-1]) / abs(curve[-1] - shaft[-1])
    head = curve[-1] - heading * np.array([0, 7 + 2.8j, 7 - 2.8j])
    axes.add_artist(Line2D(shaft.real, shaft.imag, color=style.INK, lw=0.9))
    axes.add_artist(Polygon(np.column_stack([head.real, head.imag]), color=style.INK, lw=0))
