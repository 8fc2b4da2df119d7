"""Where the table is among a sheet's rows: a title may stand above it, and notes below."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection

from psa.tabular.files import folded
from psa.tabular.grids import Cell, Grid
from psa.tabular.numerals import band, readings

_NEAR_TOP = 50  # Rows.
_NOTE = re.compile(r"[*†‡©]|# |(sources?|notes?|abbreviations?|quelle|bron|fuente|fonte)\b[^:]{0,20}:", re.IGNORECASE)
NO_VALUE = re.compile(r"[-\u2013\u2014.?]+|n/?a|nan|null|none|#[\w/ ]+[!?]?", re.IGNORECASE)


def is_numeral(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell and (readings(cell) or band(cell)))


def filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def header_row(grid: Grid, wanted: Collection[str]) -> int:
    """The first row with one of the `wanted` headings; or else the first that is words, with numbers under it."""
    top = [cells for _, cells in grid[:_NEAR_TOP]]
    width = max(Counter(len(filled(cells)) for cells in top).items(), key=lambda each: each[::-1])[0]
    names = set(map(folded, wanted))
    margin = min(cells.index(filled(cells)[0]) for cells in top)
    # A title is one cell. So is the header over R's row names and one column, but its first cell is empty.
    wide = [i for i, cells in enumerate(top) if len(filled(cells)) >= min(width, 2) or cells[margin] == ""]
    for i in wide:
        if any(isinstance(cell, str) and folded(cell) in names for cell in top[i]):
            return i
    for i in wide:
        if not any(map(is_numeral, top[i])) and i + 1 < len(top) and any(map(is_numeral, top[i + 1])):
            return i
    return next(i for i, cells in enumerate(top) if len(filled(cells)) >= width)


def notes_begin(rows: Grid, columns: int) -> int:
    """How many of the rows under the header are data."""
    tail = max(len(rows) - _NEAR_TOP, 1)
    gap = next((i for i in range(tail, len(rows)) if rows[i][0] > rows[i - 1][0] + 1), len(rows))
    end = len(rows)
    while end > 1 and _is_note(rows[end - 1][1], rows[0][1], columns, apart=end > gap):
        end -= 1
    return end


def _is_note(cells: list[Cell], first_row: list[Cell], columns: int, apart: bool) -> bool:
    first, *others = filled(cells)
    if not isinstance(first, str) or is_numeral(first) or NO_VALUE.fullmatch(first) or type(first) is not str:
        return False
    if _NOTE.match(first):
        return True
    position = cells.index(first)
    out_of_place = position < len(first_row) and is_numeral(first_row[position])
    if not others:
        return apart or " " in first or (out_of_place and columns > 1)
    return out_of_place and (apart or not any(map(is_numeral, others)))
