"""Excel's own charts, which follow the cells."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from psa.excel.cells.grid import Chart, ChartSeries
from psa.excel.cells.references import Reference
from psa.figures.style import colour
from psa.text import printable

_ROWS = 24  # That each chart takes.
_CACHED = 1000  # Points of a series that the chart itself holds, for programs that do not read its cells.
_DASHES = ("solid", "dash")


def _title(text: str, size: int) -> dict[str, Any]:
    """XlsxWriter takes a title for a formula if it looks like a reference, which a joiner after each ! prevents."""
    return {
        "name": printable(text).replace("!", "!\N{WORD JOINER}")[:250],
        "name_font": {"size": size, "bold": size > 10},
    }


def _range(cells: Reference) -> list[object]:
    (top, bottom), (left, right) = cells.rows.ends(cells.block.top, 0), cells.columns.ends(cells.block.left, 0)
    return [cells.block.sheet.name, top, left, bottom, right]


def _cache(cells: Reference) -> list[float]:
    values = cells.value(range(1), range(1)).ravel()
    return values.tolist() if len(values) <= _CACHED and np.isfinite(values).all() else []


def _look(series: ChartSeries) -> dict[str, Any]:
    own = colour(series.colour)
    if series.look == "line":
        return {
            "line": {"color": own, "width": 1.75, "dash_type": _DASHES[series.colour // 7 % 2]},
            "marker": {"type": "none"},
        }
    cloud = {"type": "circle", "size": 3, "fill": {"color": own, "transparency": 50}, "border": {"none": True}}
    if series.look == "cloud":
        return {"line": {"none": True}, "marker": cloud}
    point = {"type": "diamond", "size": 10, "fill": {"color": "#000000"}, "border": {"color": "#FFFFFF"}}
    label = {
        "series_name": True,
        "value": False,
        "position": "right",
        "font": {"bold": True},
        "fill": {"color": "#FFFFFF"},
    }
    return {"line": {"none": True}, "marker": point, "data_labels": label}


def _axis(title: str, shown: Iterable[Reference]) -> dict[str, Any]:
    is_large = any((np.abs(each.value(range(1), range(1))) >= 100).any() for each in shown)
    grid = {"visible": True, "line": {"color": "#E6E6E6"}}
    return _title(title, 10) | {
        "major_gridlines": grid,
        "label_position": "low",
        "num_format": "#,##0" if is_large else "General",
    }


def add_charts(file: Any, page: Any, charts: Sequence[Chart]) -> None:
    page.hide_gridlines(2)
    page.fit_to_pages(1, 0)
    page.set_h_pagebreaks(list(range(2 * _ROWS, _ROWS * len(charts), 2 * _ROWS)))
    for number, chart in enumerate(charts):
        made = file.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
        for series in chart.series:
            made.add_series(
                {"name": _range(series.name)[:3], "categories": _range(series.x), "values": _range(series.y)}
                | {"categories_data": _cache(series.x), "values_data": _cache(series.y)}
                | _look(series)
            )
        made.set_title(_title(chart.title, 12))
        made.set_x_axis(_axis(chart.x_title, (series.x for series in chart.series)))
        made.set_y_axis(_axis(chart.y_title, (series.y for series in chart.series)))
        points = [i for i, series in enumerate(chart.series) if series.look == "point"]
        made.set_legend({"delete_series": points, "none": len(points) == len(chart.series)})
        made.set_size({"width": 820, "height": 20 * _ROWS - 20})
        page.insert_chart(
            number * _ROWS, 0, made, {"x_offset": 8, "y_offset": 8, "description": printable(chart.title)}
        )
