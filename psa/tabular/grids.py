"""A text file or a workbook -> rows of cells."""

from __future__ import annotations

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from psa.errors import InputError, Place, listed, mistake, suggestion
from psa.tabular.files import folded, tidy
from psa.tabular.numerals import readings

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 50_000_000


class Unusable(str):
    """A cell of a workbook that has no value to give. Its text says why."""


class Percentage(float):
    """A number that a workbook shows as a percentage."""


Cell = str | float
Grid = list[tuple[int, list[Cell]]]  # Each row that is not blank, with its number.


def delimited(text: str, file: str) -> tuple[Grid, str]:
    """Also the delimiter."""
    if "\x00" in text or text.startswith("ÐÏ\x11"):
        remedy = "Save it as CSV or xlsx, without a password. The older xls cannot be read."
        raise mistake(Place(file), "This is neither text nor an xlsx workbook.", remedy)
    text = tidy(text)
    if stated := re.match(r'"?sep=(.)"?[,;]*\n', text):
        text, delimiter = text[stated.end() - 1 :], stated[1]
    else:
        # On a tie the comma loses: it may be a decimal mark.
        delimiter = max("\t;|,", key=lambda each: _longest_run(text[:200_000], each) or (each == ",") / 2)
    reader = _reader(text, delimiter)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except (csv.Error, ValueError) as error:
        raise mistake(Place(file, reader.line_num), f"This is not a CSV file: {error}.", "Save it as CSV.") from None
    grid: Grid = [(number, list(cells)) for number, cells in rows if any(cells)]
    for number, cells in rows:
        if any(cell.count("\n") > 1 and all(delimiter in line for line in cell.split("\n")[1:]) for cell in cells):
            cause = "A quote that is not closed runs several rows together, up to this one."
            raise mistake(Place(file, number), cause, "Close the quote, or remove it.")
    if delimiter == "," and _is_one_column(rows):
        return [(number, [",".join(map(str, cells))]) for number, cells in grid], ""
    return grid, delimiter


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter not in ' \t"')


def _longest_run(text: str, delimiter: str) -> int:
    """Of rows that the delimiter splits."""
    try:
        split = [len(cells) > 1 for cells in itertools.islice(_reader(text, delimiter), 200) if any(cells)]
    except csv.Error:
        return 0
    longest = max((len(list(run)) for is_split, run in itertools.groupby(split) if is_split), default=0)
    return longest if longest > 1 else 0


def _is_one_column(rows: list[tuple[int, list[str]]]) -> bool:
    """One heading, over numbers whose commas were taken for delimiters."""
    filled = [cells for _, cells in rows if any(cells)]
    if len(filled) < 2 or len(filled[0]) > 1 or all(len(cells) == 1 for cells in filled):
        return False
    return all(readings(",".join(cells)) for cells in filled[1:])


def workbook(data: bytes, file: str, sheet: str | None, named_at: Place) -> Grid:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
                cause = f"Unpacked, the workbook is larger than {MAX_UNPACKED_BYTES // 10**6} MB."
                raise mistake(Place(file), cause, "Copy the sheet to a workbook of its own, or save it as CSV.")
            # Programs that write formulas and cannot calculate them store 0 as their value, and set this.
            stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
        with warnings.catch_warnings(action="ignore"):  # Of styles and other things that are not read.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=each) for each in (True, False)
            )
            name = _chosen(values, file, sheet, named_at)
            return list(_rows(values[name], formulas[name], stale, file))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything.
        raise mistake(Place(file), f"The workbook cannot be read: {error}.", "Save it again as xlsx.") from None


def _chosen(book: Any, file: str, sheet: str | None, named_at: Place) -> str:
    names: list[str] = [each.title for each in book.worksheets]
    if sheet is not None:
        if (
            len(found := [name for name in names if name == sheet] or [n for n in names if folded(n) == folded(sheet)])
            != 1
        ):
            raise mistake(named_at, f"'{file}' has no sheet '{sheet}'.", suggestion(sheet, names))
        return found[0]
    used = [name for name in names if any(map(any, book[name].iter_rows(max_row=100, values_only=True)))]
    if len(used) > 1:
        raise mistake(named_at, f"'{file}' has the sheets {listed(used)}.", "Say which, with 'sheet'.")
    return (used or names)[0]


def _rows(values: Any, formulas: Any, stale: bool, file: str) -> Iterator[tuple[int, list[Cell]]]:
    for each in (values, formulas):
        each.reset_dimensions()  # What a workbook says of its own size may be wrong.
    count = 0
    for number, (row, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        if (count := count + max(len(row), 25)) > MAX_CELLS:
            raise mistake(Place(file), f"The sheet has over {MAX_CELLS:,} cells.", "Delete its empty rows and columns.")
        cells = [
            Unusable("The cell's formula has not been calculated.")
            if source.data_type == "f"
            and ((cell.value is None and cell.data_type != "str") or (stale and cell.value == 0))
            else _shown(cell)
            for cell, source in zip(row, written, strict=True)
        ]
        if any(cell != "" for cell in cells):
            yield number, cells


def _shown(cell: Any) -> Cell:
    value = as_cell(cell.value)
    return Percentage(value) if isinstance(value, float) and "%" in cell.number_format else value


def as_cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    return "" if value is None else tidy(str(value)).strip()
