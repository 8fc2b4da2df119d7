"""Formats, and columns and rows that are large enough for what they hold."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from typing import Any

import numpy as np

from psa.excel.cells.grid import CellBlock, Worksheet
from psa.figures import wording
from psa.reporting.formats import cells
from psa.reporting.marks import HIGHLIGHTS

PASSED, FAILED = "OK", "FAILS"  # A verdict.
ALARM = "DO NOT USE"  # A banner that starts so turns red.

_RUNS_ON = ("title", "section", "banner", "note", "state")
_WIDEST = 70
_CHOICE = 34  # The width of a drop-down.
_LINE = 15  # Points.

_INPUT = {"font_color": "#0000FF", "bg_color": "#FFF8DC", "border": 1, "border_color": "#D9D0A8"}
_STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "plain": {"num_format": "General"},
    "small": {"num_format": "0.0E+00;-0.0E+00;0"},
    "share": {"num_format": "0.0##%"},
    "total": {"bold": True, "top": 1},
    "input": _INPUT | {"num_format": "General"},
    "input share": _INPUT | {"num_format": "0.0##%"},
    "input text": _INPUT | {"text_wrap": True, "align": "left", "indent": 1},
    "choice": _INPUT | {"num_format": "@", "shrink": True, "align": "left"},
    "banner": {"bold": True, "font_color": "#1B6B3A"},
    "pointer": {"italic": True, "align": "right", "font_color": "#666666"},
    "state": {"bold": True, "align": "left", "indent": 1},
    "note": {"italic": True},
    "text": {"text_wrap": True, "align": "left", "indent": 1},
    "verdict": {"bold": True, "align": "left", "indent": 1},
    "title": {"bold": True, "font_size": 13, "font_color": "#12395B"},
    "section": {"bold": True, "top": 1, "font_color": "#12395B"},
    "heading": cells.HEADER | {"align": "left", "indent": 1},
    "number heading": cells.HEADER | {"align": "right", "num_format": "General"},
}


def look(block: CellBlock) -> tuple[dict[str, Any], list[int]]:
    """Its format, and how wide each of its columns must be. Headings wrap, and titles run on."""
    options, count = dict(_STYLES[block.style]), block.values.shape[1]
    if block.mark:
        options |= {"underline": 1, "bg_color": HIGHLIGHTS[block.mark].fill}
    is_mixed = block.values.dtype == object
    numbers = (
        np.array([each for each in block.values.flat if not isinstance(each, str)], float) if is_mixed else block.values
    )
    largest = float(np.abs(numbers[np.isfinite(numbers)]).max(initial=0))
    widths = [12 if "num_format" in options and block.style != "number heading" else 0] * count
    if block.style == "input" and numbers.size == 1 and 1e-3 <= largest < 1e4 and round(largest, 8) != largest:
        options["num_format"] = "0.0#####"  # A ratio such as 1 / 3 would fill its cell, and run into the next.
    if numbers.size and "num_format" not in options:
        whole = bool((numbers[np.isfinite(numbers)] % 1 == 0).all()) and largest > 1
        places = 2 if largest >= 1000 else 4 if largest >= 10 or whole else 6
        if block.sheet.name == "Results":  # So that a small increment is not shown as 0.
            places = min(wording.increment_decimals(numbers.ravel(), numbers.ravel(), places), places + 4)
        tiny, huge = 0 < largest < 1e-4, largest >= 1e15
        options["num_format"] = "General" if huge else "0.000E+00" if tiny else cells.number_format(places)
        widths = [12 if tiny or huge else len(f"-{10 * largest:,.{places}f}")] * count
    if is_mixed and block.style not in _RUNS_ON:
        for j, column in enumerate(block.values.T):
            for text in (each for each in column if isinstance(each, str) and each):
                wrapped = max(*map(cells.width, text.split() or [""]), cells.width(text) // 3 + 2)
                widths[j] = max(widths[j], wrapped if "heading" in block.style else cells.width(text))
    return options, [_CHOICE] if block.style == "choice" else widths


def widths_of(sheet: Worksheet) -> dict[int, int]:
    widths: dict[int, int] = defaultdict(lambda: 9)
    for block in sheet.blocks:
        for left, width in enumerate(look(block)[1], block.left):
            widths[left] = max(widths[left], min(width, _WIDEST))
    return {left: width + 3 for left, width in widths.items()}


def heights_of(sheet: Worksheet, widths: dict[int, int]) -> dict[int, int]:
    """Of the rows in which text wraps. Not every program fits them by itself."""
    heights: dict[int, int] = {}
    for block in sheet.blocks:
        wraps = block.values.dtype == object and _STYLES[block.style].get("text_wrap")
        for (i, j), text in np.ndenumerate(block.values) if wraps else ():
            room = max((widths[block.left + j] - 2) * len(text) // max(cells.width(text), 1), 1)
            if (lines := len(textwrap.wrap(text, room))) > 1:
                heights[block.top + i] = max(heights.get(block.top + i, 0), _LINE * min(lines, 27))
    return heights
