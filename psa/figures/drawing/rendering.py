"""A figure as SVG and as PNG, from one drawing.

`savefig` would walk the figure once for each format, and shape each text again for the layout and for each of them.
"""

from __future__ import annotations

import functools
import io
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase, GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedPath
from numpy.typing import NDArray

from psa.figures.drawing import png
from psa.figures.drawing.titles import TITLE

DPI = 300
MAX_PIXELS = 8000  # Along a side.
_POINTS = 72  # In an inch. They are the units of SVG, and so of the drawing.
_glyphs: dict[str, Any] = {}  # Outlines, by the names of their font and letter.


def _outline(text: str, prop: FontProperties) -> Path:
    """In points."""
    font = text_to_path._get_font(prop)  # type: ignore[attr-defined]
    if not text.isascii():
        font.set_text(text)  # Only this warns of a letter that no font has.
    placed, new, _ = text_to_path.get_glyphs_with_font(font, text, _glyphs, return_new_glyphs_only=True)
    _glyphs.update(new)
    inked = [(*_glyphs[name], (x, y)) for name, x, y, _ in placed if len(_glyphs[name][1])]
    if not inked:
        return Path(np.zeros((1, 2)))
    shapes, codes, places = zip(*inked, strict=True)
    vertices = np.concatenate(shapes) + np.repeat(places, [len(each) for each in codes], axis=0)
    return Path(vertices * (prop.get_size_in_points() / text_to_path.FONT_SCALE), np.concatenate(codes))


# Figures share most of their words. Other letters are shaped for each figure, which warns if no font has them.
_ascii_outline = functools.lru_cache(1000)(_outline)


class _Ruler(RendererBase):
    """It measures text for the layout, which settles the figure's size."""

    def __init__(self) -> None:
        super().__init__()
        self._outlines: dict[tuple[str, int], Path] = {}

    def _outline(self, text: str, prop: FontProperties) -> Path:
        if (key := (text, hash(prop))) not in self._outlines:
            self._outlines[key] = (_ascii_outline if text.isascii() else _outline)(text, prop.copy())
        return self._outlines[key]

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        outline = self._outline(s, prop)
        points = np.asarray(outline.vertices)
        if outline.codes is not None:
            points = points[outline.codes != Path.CLOSEPOLY]  # Those are nowhere in particular.
        (left, bottom), (right, top) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return right - min(left, 0), top - bottom, -bottom


class _TwoRenderers(_Ruler):
    """Hands each stroke to Matplotlib's renderers of SVG and of pixels. What is rasterized is a picture in the SVG."""

    def __init__(self, width: float, height: float, dpi: float, ruler: _Ruler) -> None:
        super().__init__()
        self._outlines = ruler._outlines
        self.width, self.height, self._dpi = width, height, dpi
        self._text = io.StringIO()
        self._svg: Any = RendererSVG(width, height, self._text, image_dpi=dpi, metadata={"Date": None})  # type: ignore[no-untyped-call]
        self._scale = Affine2D().scale(dpi / _POINTS)
        self._rasters = [self._raster()]  # The whole figure, and then any picture for the SVG.

    def _raster(self) -> Any:
        width, height = (int(each * self._dpi / _POINTS + 1e-6) for each in (self.width, self.height))
        return RendererAgg(width, height, self._dpi)  # type: ignore[no-untyped-call]

    def _scaled(self, transform: Transform) -> Affine2D:
        return Affine2D(self._scale.get_matrix() @ transform.get_matrix())

    def _in_pixels(self, gc: GraphicsContextBase) -> GraphicsContextBase:
        """Widths and dashes are in points for every renderer. Only the clipping differs."""
        box, (path, transform) = gc.get_clip_rectangle(), gc.get_clip_path()
        scaled = GraphicsContextBase()
        scaled.copy_properties(gc)
        if box is not None:
            scaled.set_clip_rectangle(Bbox(box.get_points() * (self._dpi / _POINTS)))
        if path is not None and transform is not None:
            scaled.set_clip_path(TransformedPath(path, self._scaled(transform)))  # type: ignore[arg-type]
        return scaled

    def draw_path(self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None) -> None:  # noqa: N803
        for raster in self._rasters:
            raster.draw_path(self._in_pixels(gc), path, self._scaled(transform), rgbFace)
        if len(self._rasters) == 1:
            self._svg.draw_path(gc, path, transform, rgbFace)

    def draw_markers(
        self,
        gc: GraphicsContextBase,
        marker_path: Path,
        marker_trans: Transform,
        path: Path,
        trans: Transform,
        rgbFace: Any = None,  # noqa: N803
    ) -> None:
        for raster in self._rasters:
            raster.draw_markers(
                self._in_pixels(gc), marker_path, self._scaled(marker_trans), path, self._scaled(trans), rgbFace
            )
        if len(self._rasters) == 1:
            self._svg.draw_markers(gc, marker_path, marker_trans, path, trans, rgbFace)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        self._svg.draw_text(gc, x, y, s, prop, angle, ismath, mtext)
        filled, place = self._in_pixels(gc), Affine2D().rotate_deg(angle).translate(x, self.height - y)
        filled.set_linewidth(0)
        filled.set_snap(False)
        self._rasters[0].draw_path(filled, self._outline(s, prop), self._scaled(place), gc.get_rgb())

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.width, self.height

    def open_group(self, s: str, gid: str | None = None) -> None:
        self._svg.open_group(s, gid)

    def close_group(self, s: str) -> None:
        self._svg.close_group(s)

    def start_rasterizing(self) -> None:
        self._rasters.append(self._raster())

    def stop_rasterizing(self) -> None:
        pixels = np.asarray(self._rasters.pop().buffer_rgba())[::-1]
        rows, columns = (np.flatnonzero(pixels[..., 3].any(axis=axis)) for axis in (1, 0))
        if len(rows):
            inked, size = pixels[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], _POINTS / self._dpi
            self._svg.draw_image(self.new_gc(), columns[0] * size, rows[0] * size, inked)

    def finish(self) -> tuple[bytes, NDArray[np.uint8]]:
        """It lets go of the pixels, since a figure's texts keep their renderer until garbage is collected."""
        self._svg.finalize()
        return self._text.getvalue().encode(), np.asarray(self._rasters.pop().buffer_rgba())


class _Sheet(FigureCanvasBase):
    """The layout measures with the renderer of its figure's canvas."""

    def __init__(self, figure: Figure, renderer: _Ruler) -> None:
        super().__init__(figure)
        self._renderer = renderer

    def get_renderer(self) -> _Ruler:
        return self._renderer


def _lay_out_once(text: Any) -> None:
    """Matplotlib arranges a text's lines whenever it asks for its size, which is six times for a tick's label."""
    arrange, known = text._get_layout, {}

    def remembered(renderer: RendererBase) -> Any:
        if (words := text.get_text()) not in known:
            known[words] = arrange(renderer)
        return known[words]

    text._get_layout = remembered


def lay_out(figure: Figure) -> _Ruler:
    """Settles the figure's size and the places of its parts, in points."""
    _Sheet(figure, ruler := _Ruler())
    figure.set_dpi(_POINTS)
    for text in figure.findobj(Text):
        _lay_out_once(text)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine("none")
    return ruler


def render(figure: Figure) -> dict[str, bytes]:
    """The files of a figure, by suffix. The same figure gives the same bytes. It is of no use afterwards."""
    ruler = lay_out(figure)
    width, height = figure.get_size_inches().tolist()
    dpi = min(DPI, MAX_PIXELS / max(width, height))
    renderer = _TwoRenderers(width * _POINTS, height * _POINTS, dpi, ruler)
    figure.set_facecolor("white")
    figure.draw(renderer)
    svg, pixels = renderer.finish()
    feet = [text.get_window_extent(ruler).y0 - 1 for text in figure.texts if text.get_gid() == TITLE]
    band = round(len(pixels) - feet[0] * dpi / _POINTS) if feet else 0
    return {"png": png.encode(pixels, dpi, band), "svg": svg}
