"""The look that all figures share. No figure goes through pyplot, so none needs a display or leaks."""

from __future__ import annotations

import contextlib
import functools
import gc
import re
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, MaxNLocator

from psa.errors import Place, Problem
from psa.figures import wording
from psa.figures.drawing.layout import GrowingLayout
from psa.figures.drawing.layout import wrap as wrap
from psa.figures.drawing.rendering import render
from psa.figures.drawing.titles import TITLE

P = ParamSpec("P")
T = TypeVar("T")

WIDTH = 7.0  # Inches: two columns of a journal.
MAX_ENTRIES = 28  # Of a legend.
INK, FAINT = "#222222", "#8a8a8a"

# Okabe and Ito's colours, without the yellow. Markers and dashes see to it that colour is not the only cue.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_MARKERS = "osD^vPX<>"
_DASHES: tuple[Any, ...] = ("-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1.2)), (0, (3, 1, 1, 1, 1, 1)))

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # Users' text stays text, dollar signs and all.
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # Nothing is above the axes, and looking would measure every tick again.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": INK,
    "axes.linewidth": 0.7,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "psa",
    "savefig.dpi": 300,
}
# Of Linux, Windows and macOS: Chinese, Japanese and Korean; Indic scripts; Thai; Ethiopic; Arabic.
_OTHER_SCRIPTS = (
    "Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic",
    "Noto Sans Devanagari", "Noto Sans Bengali", "Noto Sans Tamil", "Nirmala UI", "Noto Sans Thai", "Leelawadee UI",
    "Noto Sans Ethiopic", "Ebrima", "Noto Sans Arabic", "Arial Unicode MS",
)  # fmt: skip
_NO_GLYPH = r"Glyph \d+ .*missing from font|Matplotlib currently does not support"
_drawing = threading.RLock()  # Matplotlib's settings are global.


@functools.cache
def _families() -> list[str]:
    """Matplotlib takes each letter from the first of these that has it."""
    installed = set(font_manager.get_font_names())
    return ["sans-serif", *(name for name in _OTHER_SCRIPTS if name in installed)]


def styled(draw: Callable[P, T]) -> Callable[P, T]:
    @functools.wraps(draw)
    def in_style(*args: P.args, **kwargs: P.kwargs) -> T:
        with _drawing, matplotlib.rc_context(_SETTINGS | {"font.family": _families()}):
            return draw(*args, **kwargs)

    return in_style


@contextlib.contextmanager
def _missing_glyphs() -> Iterator[list[str]]:
    """Gathers Matplotlib's warnings of letters that no font has, which come once for every letter."""
    missing: list[str] = []
    with _drawing, warnings.catch_warnings():
        warnings.filterwarnings("always", _NO_GLYPH)
        usual = warnings.showwarning

        def show(message: Warning | str, *rest: Any) -> None:
            missing.append(str(message)) if re.match(_NO_GLYPH, str(message)) else usual(message, *rest)

        warnings.showwarning = show  # type: ignore[assignment]
        yield missing


def colour(i: int) -> str:
    return COLOURS[i % len(COLOURS)]


def marker(i: int) -> str:
    return _MARKERS[i % len(_MARKERS)]


def dashes(i: int) -> Any:
    return _DASHES[i % len(_DASHES)]


def fitted(text: str, width: int, lines: int) -> str:
    """Wrapped at `width`, or up to half as wide again if that brings it into `lines`. Nothing is cut."""
    for wider in range(width, width * 3 // 2, 2):
        if (wrapped := wrap(text, wider)).count("\n") < lines:
            return wrapped
    return wrap(text, width * 3 // 2)


def new_figure(title: str, height: float, note: str = "") -> Figure:
    """It grows from `height` if its text needs that. `note` stands under the figure, in small print.

    The title is for the figure's own files. The report cuts it off, so a caption must say all that it does.
    """
    figure = Figure(figsize=(WIDTH, height), layout=GrowingLayout(h_pad=0.07, w_pad=0.08))
    figure.suptitle(wrap(title, 78), x=0.012, ha="left", fontsize=10.5, fontweight="bold", gid=TITLE)
    if note:
        figure.supxlabel(wrap(note, 125), x=0.012, ha="left", fontsize=7.5, color="#555555")
    return figure


def say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)
    axes.set_axis_off()


def name_rows(axes: Axes, names: Iterable[str], width: int = 32) -> None:
    """Label the rows of a chart, the first at the top."""
    labels = [fitted(name, width, 2) for name in names]
    axes.set_yticks(range(len(labels)), labels, fontsize=8, linespacing=0.95)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


def _keys(entries: Sequence[tuple[Artist, str]], width: int) -> tuple[list[Artist], list[str]]:
    """Of too many entries, the last two are kept, since they explain lines of the figure's own."""
    if (extra := len(entries) - MAX_ENTRIES) > 0:
        entries = [*entries[: MAX_ENTRIES - 3], (Line2D([], [], ls=""), f"and {extra + 1:,} more"), *entries[-2:]]
    return [handle for handle, _ in entries], [wrap(label, width) for _, label in entries]


def outside_legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    """For a figure with several panels."""
    figure.legend(*_keys(entries, 22), loc="outside right center")


def side_legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    handles, labels = _keys(entries, 24)
    lines = sum(label.count("\n") + 1.5 for label in labels)
    figure.set_figheight(max(figure.get_figheight(), 1.2 + 0.15 * lines))
    figure.axes[0].legend(handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1), handlelength=2.4)


class _Plain(Formatter):
    """Whole numbers with separators: no offsets and no powers of ten for a reader to miss."""

    def format_ticks(self, values: list[float]) -> list[str]:
        step = abs(values[1] - values[0]) if len(values) > 1 else 1.0
        places = next((n for n in range(13) if abs(round(step, n) - step) < 1e-6 * step), 12)
        return [wording.number(value, places).replace("-", "\N{MINUS SIGN}") for value in values]

    def __call__(self, x: float, pos: int | None = None) -> str:
        return wording.number(x)


def plain_numbers(axis: Axis, most: int = 6) -> None:
    """Call it once the limits are known: long numbers get fewer ticks."""
    longest = max(len(wording.number(limit)) for limit in axis.get_view_interval())
    crowded = isinstance(axis, XAxis) and longest > 7
    axis.set_major_locator(
        MaxNLocator(max(most - 2 - (longest > 11), 2) if crowded else most, steps=[1, 2, 2.5, 5, 10])
    )
    axis.set_major_formatter(_Plain())


def render_all(makers: Mapping[str, Callable[[], Figure]], warn: Callable[[Problem], None]) -> dict[str, bytes]:
    """The files of several figures, by name."""
    files: dict[str, bytes] = {}
    with _missing_glyphs() as missing:
        for name, make in makers.items():
            files |= {f"{name}.{suffix}": data for suffix, data in styled(render)(make()).items()}
            gc.collect(1)  # A figure is megabytes of cycles, and young.
    if missing:
        cause = "No font on this machine has all the letters of the study's names, so PNG figures and Word show boxes."
        warn(
            Problem(Place(keys=("figures",)), cause, "Install a font for that script, such as one of the Noto family.")
        )
    return files
