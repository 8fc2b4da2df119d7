"""What a reader would find wrong with a figure, as Matplotlib's own renderer places its text."""

from itertools import combinations

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from psa.figures import style


def drawn_texts(figure):
    """Each text that is drawn, with its box."""
    found, canvas = [], FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine("none")
    draw = Text.draw

    def note(text, renderer):
        if text.get_visible() and text.get_text().strip():
            found.append((text.get_text(), text.get_window_extent(renderer).padded(-1)))

    try:
        Text.draw = note
        figure.draw(canvas.get_renderer())
    finally:
        Text.draw = draw
    return found


@style.styled
def faults(figure, names=()):
    texts = drawn_texts(figure)
    words = "".join("".join(text.split()) for text, _ in texts)
    found = [f"{name!r} is not whole" for name in names if "".join(name.split()) not in words]
    found += [f"{text!r} is cut" for text, _ in texts if "…" in text or "..." in text]
    outside = [text for text, box in texts if not all(figure.bbox.contains(*corner) for corner in box.corners())]
    found += [f"{text!r} leaves the canvas" for text in outside]
    return found + [f"{a!r} meets {b!r}" for (a, one), (b, other) in combinations(texts, 2) if one.overlaps(other)]
