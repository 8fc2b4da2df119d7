"""Cells of a workbook: text that stays text, and widths that show it."""

from __future__ import annotations

import unicodedata
from typing import Any

from psa.text import printable

MAX_TEXT = 32_767  # Excel's limit.
HEADER = {"bold": True, "bg_color": "#EEF3F7", "bottom": 1, "text_wrap": True, "valign": "bottom"}


def cell_text(text: str) -> str:
    return printable(text if len(text) <= MAX_TEXT else text[: MAX_TEXT - 1] + "…")


def is_like_markup(text: str) -> bool:
    """XlsxWriter would take it for its own."""
    return text.startswith("<r>") and text.endswith("</r>")


def write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    if is_like_markup(text := cell_text(text)):
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *filter(None, [style]))
    elif text or style:
        (sheet.write_string if text else sheet.write_blank)(row, column, text, style)


def width(text: str) -> int:
    """In Excel's unit, which is about one digit."""
    lines = text.split("\n")
    return max(sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in line) for line in lines)


def number_format(places: int) -> str:
    return f"#,##0.{'0' * places}" if places else "#,##0"
