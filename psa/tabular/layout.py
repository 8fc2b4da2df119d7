"""Where the table is among a sheet's rows: a title may stand above it, and notes below."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection

from psa.tabular.files import folded
from psa.tabular.grids import Cell, Grid, as_text, filled
from psa.tabular.headings import NUMBERED, UNIT, without_unit
from psa.tabular.numerals import NO_VALUE as NO_VALUE
from psa.tabular.numerals import band, is_numeral

_NEAR_TOP = 50  # Rows.
_MOST_HEADING_ROWS = 4
_NOTE = re.compile(r"[*†‡©]|# |(sources?|notes?|abbreviations?|quelle|bron|fuente|fonte)\b[^:]{0,20}:", re.IGNORECASE)


def header_row(grid: Grid, wanted: Collection[str]) -> int:
    """The first row with one of the `wanted` headings; or else the first that is words, with numbers under it."""
    top = [cells for _, cells in grid[:_NEAR_TOP]]
    width = max(Counter(len(filled(cells)) for cells in top).items(), key=lambda each: each[::-1])[0]
    names = set(map(folded, wanted))
    margin = min(cells.index(filled(cells)[0]) for cells in top)
    # A title is one cell. So is the header over R's row names and one column, but its first cell is empty.
    wide = [i for i, cells in enumerate(top) if len(filled(cells)) >= min(width, 2) or cells[margin] == ""]
    named = [i for i in wide if any(isinstance(cell, str) and folded(cell) in names for cell in top[i])]
    named = named or [i for i in wide if any(folded(without_unit(as_text(cell))) in names for cell in top[i])]
    worded = [i for i in wide if i + 1 < len(top) and not _has_numeral(top[i]) and _has_numeral(top[i + 1])]
    # Lines such as 'Country, England' and 'Year, 2019' may come first. They are narrower than the table.
    full = [i for i in worded if len(filled(top[i])) + (top[i][margin] == "") >= width]
    if named:
        narrow = 2 * len(filled(top[named[0]])) <= width
        return next((i for i in named if i in full), named[0]) if narrow else named[0]
    if worded and full and any(grid[i + 1][0] > grid[i][0] + 1 for i in range(worded[0], full[0])):
        return full[0]
    if worded:
        return worded[0]
    return next(i for i, cells in enumerate(top) if len(filled(cells)) + (i in wide and cells[margin] == "") >= width)


def _has_numeral(cells: list[Cell]) -> bool:
    return any(map(is_numeral, cells))


def is_data(grid: Grid, header: int, wanted: Collection[str]) -> bool:
    """Whether the row that would be the header is numbers, so that there is none.

    Years, bands and percentiles may be headings; and so may any numbers with an empty corner over a column of keys.
    """
    cells = grid[header][1]
    texts = [as_text(cell) for cell in filled(cells)]
    if not all(map(is_numeral, texts)) or set(texts).intersection(wanted):
        return False
    if any(filled(below[: cells.index(filled(cells)[0])]) for _, below in grid[header + 1 : header + 2]):
        return False
    if any(map(NUMBERED.fullmatch, wanted)) or len(set(texts)) < len(texts):
        return True
    return not all(text.isdecimal() or text.endswith("%") or band(text) for text in texts)


def heading_rows(grid: Grid, header: int) -> range:
    """The `header`, with the rows over it that name groups of columns, and those under it that go on naming."""
    first, end = header, header + 1
    while end - header < _MOST_HEADING_ROWS and _goes_on(grid, end):
        end += 1
    margin = min(cells.index(filled(cells)[0]) for _, cells in grid[header : end + 1])
    while first > 0 and end - first < _MOST_HEADING_ROWS and grid[first - 1][0] == grid[first][0] - 1:
        cells = grid[first - 1][1]
        if not filled(cells[margin + 1 :]) or is_numeral(cells[margin]):
            break
        first -= 1
    return range(first, end)


def _goes_on(grid: Grid, row: int) -> bool:
    """Whether this row under a heading is words over columns of numbers. A row of data has a label, or a number."""
    if row + 1 >= len(grid) or grid[row][0] != grid[row - 1][0] + 1:
        return False
    above, cells = grid[row - 1][1], grid[row][1]
    if [as_text(cell) for cell in filled(cells)] == [f"({i + 1})" for i in range(max(len(filled(cells)), 2))]:
        return True

    def at(others: list[Cell], position: int) -> Cell:
        return others[position] if position < len(others) else ""

    def is_numeric(position: int) -> bool:
        return any(is_numeral(at(below, position)) for _, below in grid[row + 1 : row + _MOST_HEADING_ROWS])

    given = [i for i, cell in enumerate(cells) if cell != ""]
    has_unit = any(UNIT.fullmatch(as_text(cell)) for cell in cells if cell != "-")  # Then a dash says: no unit.
    if any(NO_VALUE.fullmatch(as_text(cell)) and not (has_unit and cell == "-") for cell in filled(cells)):
        return False
    if _has_numeral(cells):  # Years, under the names of groups, with nothing in the column of keys.
        years = all(re.fullmatch(r"(19|20)\d\d", as_text(cells[i])) for i in given)
        return years and bool(filled(above[: given[0]])) and any(at(above, i) == "" for i in given)
    if any(type(cells[i]) is not str for i in given):
        return False
    if len(given) == 1 and not has_unit:
        return False
    spans = any(at(above, i) == "" and is_numeric(i) for i in given)
    return any(map(is_numeric, given)) and all(is_numeric(i) or at(above, i) == "" or spans for i in given)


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
