"""Any table that psa reads -> named columns of numbers or text."""

from __future__ import annotations

import functools
import hashlib
import io
import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from psa.arrays import Array
from psa.errors import InputError, Kind, Place, Problem, mistake, suggestion
from psa.tabular import grids, layout
from psa.tabular.files import Files, beside, decode, folded
from psa.tabular.grids import Cell, Grid, Unusable
from psa.tabular.numerals import PLAIN, Mark, readings

if TYPE_CHECKING:
    import pandas as pd

_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Marks:
    """The decimal mark: as `stated` by the user, as `usual` in such a file, and how to state it."""

    stated: Mark | None = None
    usual: Mark | None = None
    key: str = "add 'decimal: {}' beside 'file'"


@dataclass(frozen=True, eq=False)
class Sheet:
    """`lines` holds each row's number in the file. A column is an array if it is all numbers already."""

    file: str
    header: tuple[str, ...]
    lines: Sequence[int]
    columns: tuple[Sequence[Cell] | Array, ...]
    marks: Marks = Marks()
    warnings: tuple[Problem, ...] = ()
    _clues: dict[str, set[Mark]] = field(default_factory=dict, init=False)

    def place(self, row: int, column: str) -> Place:
        return Place(self.file, self.lines[row], column=column)

    def heading(self, column: str, named_at: Place) -> str:
        """As the file spells it."""
        found = [each for each in self.header if each == column]
        found = found or [each for each in self.header if folded(each) == folded(column)]
        if len(found) > 1:
            raise mistake(named_at, f"'{self.file}' has two columns named '{column}'.", "Rename one.")
        if not found:
            remedy = suggestion(column, filter(None, self.header))
            raise mistake(named_at, f"'{self.file}' has no column '{column}'.", remedy)
        return found[0]

    def cells(self, column: str, named_at: Place) -> Sequence[Cell] | Array:
        return self.columns[self.header.index(self.heading(column, named_at))]

    def texts(self, column: str, named_at: Place) -> list[str]:
        return [as_text(cell) for cell in self.cells(column, named_at)]

    def has_numbers(self, column: str) -> bool:
        return any(not isinstance(cell, str) or readings(cell) for cell in self.cells(column, Place(self.file)))

    def numbers(self, column: str, named_at: Place) -> Array:
        column = self.heading(column, named_at)
        cells = self.cells(column, named_at)
        if isinstance(cells, np.ndarray) or (self._is_plain and all(map(PLAIN.fullmatch, map(str, cells)))):
            values = np.asarray(cells, dtype=np.float64)
            if np.isfinite(values).all():
                return values
        found, problems = np.empty(len(cells)), list[Problem]()
        for row, cell in enumerate(cells):
            try:
                found[row] = self.number(cell, row, column)
            except InputError as error:
                problems += error.problems
                if len(problems) == 5 or problems[-1].kind is Kind.DECIMAL_MARK:
                    break
        if problems:
            raise InputError(*problems)
        return found

    def number(self, cell: Cell, row: int, column: str) -> float:
        place = self.place(row, column)
        found: dict[Mark, float] = readings(cell) if isinstance(cell, str) else {"point": cell, "comma": cell}
        if isinstance(cell, str) and cell.casefold() in _TRUTH:
            return _TRUTH[cell.casefold()]
        if not found or not all(map(math.isfinite, found.values())):
            raise mistake(place, *_why_not(cell))
        if self.marks.stated is not None and self.marks.stated not in found:
            cause = f"'{cell}' is not a number with a decimal {self.marks.stated}."
            raise mistake(place, cause, "Correct the cell, or the decimal mark that you gave.")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        clues = {self.marks.stated} if self.marks.stated else self._clues_in(column) or self._all_clues
        if not clues and self.marks.usual and "." in str(cell):
            clues = {self.marks.usual}
        if len(clues) != 1:
            cause = (
                f"'{cell}' may be {found['point']:.12g} or {found['comma']:.12g}, and the other cells do not settle it."
            )
            point, comma = (self.marks.key.format(mark) for mark in found)
            raise mistake(place, cause, f"For the first, {point}. For the second, {comma}.", kind=Kind.DECIMAL_MARK)
        return found[next(iter(clues))]

    def _clues_in(self, column: str) -> set[Mark]:
        if column not in self._clues:
            self._clues[column] = _clues(self.columns[self.header.index(column)])
        return self._clues[column]

    @functools.cached_property
    def _all_clues(self) -> set[Mark]:
        return {mark for column in self.header for mark in self._clues_in(column)}

    @functools.cached_property
    def _is_plain(self) -> bool:
        """Whether a point is sure to be the decimal mark, as in most large files."""
        texts = (cell for column in self.columns if not isinstance(column, np.ndarray) for cell in column)
        usual = self.marks.usual == "point" and not any(isinstance(cell, str) and "," in cell for cell in texts)
        return self.marks.stated == "point" or (usual and self.marks.stated is None)


def _clues(cells: Iterable[Cell]) -> set[Mark]:
    """The marks of those cells that are numbers under one mark only."""
    return {mark for cell in cells if isinstance(cell, str) and len(found := readings(cell)) == 1 for mark in found}


def _why_not(cell: Cell) -> tuple[str, str]:
    if isinstance(cell, Unusable):
        return str(cell), "Open the workbook in Excel, let it calculate, and save it."
    if cell == "" or (not isinstance(cell, str) and math.isnan(cell)):
        return "The cell is empty.", "Give it a number, or delete its row."
    if str(cell).startswith("#"):
        return f"The cell holds the error {cell}.", "Mend its formula, and save the file again."
    if re.fullmatch(r"\d{4}-\d\d-\d\d|\d\d?[-. ]+[^\W\d]{3}|[^\W\d]{3}[-. ]+\d\d", str(cell)):
        return (
            f"'{cell}' is a date.",
            "If Excel made it from a band such as 5-9, format the column as text and retype it.",
        )
    return f"'{cell}' is not a number.", "Write one number, such as 1234.5."


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def from_frame(frame: pd.DataFrame, file: str, marks: Marks) -> Sheet:
    if frame.empty:
        raise mistake(Place(file), "The table has no rows.", "Give it at least one row of numbers.")
    columns = tuple(
        column.to_numpy(np.float64, na_value=np.nan)
        if column.dtype.kind in "fiu"
        else [grids.as_cell(each) for each in column.astype(object).where(column.notna(), None)]
        for _, column in frame.items()
    )
    return Sheet(file, tuple(map(str, frame.columns)), range(1, len(frame) + 1), columns, marks)


def _parquet(source: str | io.BytesIO, file: str, marks: Marks) -> Sheet:
    import pyarrow.parquet

    try:
        parts = sorted(Path(source).glob("*.parquet")) if isinstance(source, str) else [source]
        sizes = [pyarrow.parquet.read_metadata(part) for part in parts]
        if sum(each.num_rows * each.num_columns for each in sizes) > 10 * grids.MAX_CELLS:
            raise mistake(Place(file), f"The table has over {10 * grids.MAX_CELLS:,} cells.", "Keep fewer rows.")
        return from_frame(pyarrow.parquet.read_table(source).to_pandas(ignore_metadata=True), file, marks)
    except (pyarrow.ArrowException, OSError) as error:
        remedy = "Name a CSV, xlsx or Parquet file."
        raise mistake(Place(file), f"This cannot be read as Parquet: {error}", remedy) from None


def digest(sheet: Sheet) -> str:
    """Of its contents, wherever it was saved."""
    columns = [each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode() for each in sheet.columns]
    how = repr((sheet.header, sheet.marks.stated, sheet.marks.usual))
    return hashlib.sha256(b"|".join([how.encode(), *columns])).hexdigest()


def read_sheet(
    files: Files, path: str, sheet: str | None, named_at: Place, marks: Marks, wanted: Collection[str] = ()
) -> Sheet:
    """Any one of the `wanted` headings shows which row is the header."""
    file = beside(named_at, path)
    if Path(file).suffix == ".parquet" and Path(file).is_dir():
        for part in sorted(Path(file).glob("*.parquet")):
            files.read(str(part), named_at)
        return _parquet(file, file, marks)
    data = files.read(file, named_at)
    if data.startswith(b"PAR1"):
        return _parquet(io.BytesIO(data), file, marks)
    if data.startswith(b"PK\x03\x04"):
        return _table(grids.workbook(data, file, sheet, named_at), file, marks, wanted)
    if sheet is not None:
        raise mistake(named_at, f"'{file}' is not an xlsx workbook, so it has no sheets.", "Remove 'sheet'.")
    warnings: list[Problem] = []
    grid, delimiter = grids.delimited(decode(data, file, warnings), file)
    found = _table(grid, file, replace(marks, usual="point" if delimiter == "," else None), wanted, is_text=True)
    return replace(found, warnings=(*warnings, *found.warnings))


def _table(grid: Grid, file: str, marks: Marks, wanted: Collection[str], is_text: bool = False) -> Sheet:
    top = layout.header_row(grid, wanted) if grid else 0
    if len(grid) < top + 2:
        raise mistake(Place(file), "The table has no rows.", "Give it a header and at least one row of numbers.")
    header, rows = [" ".join(as_text(cell).split()) for cell in grid[top][1]], grid[top + 1 :]
    end = layout.notes_begin(rows, len(header))
    warnings = [
        Problem(Place(file, number, column=""), f"This row is taken for {what}, and its numbers are not read.", remedy)
        for what, remedy, outside in (
            ("a title", "If it is data, move it under the header.", grid[:top]),
            ("a note", "If it is data, correct its first cell.", rows[end:]),
        )
        for number, cells in outside
        if len(layout.filled(cells)) >= len(layout.filled(list(header))) and any(map(layout.is_numeral, cells))
    ]
    rows = rows[:end]
    for number, cells in rows if is_text else ():
        if layout.filled(cells[len(header) :]):
            remedy = "Put quotes round a cell that holds the delimiter, such as a number with a comma."
            raise mistake(Place(file, number, column=""), "The row has more cells than the header.", remedy)
    if len(header) * len(rows) > grids.MAX_CELLS:
        raise mistake(Place(file), f"The table has over {grids.MAX_CELLS:,} cells.", "Save it as Parquet.")
    columns = [[cells[i] if i < len(cells) else "" for _, cells in rows] for i in range(len(header))]
    kept = [i for i, heading in enumerate(header) if heading or layout.filled(columns[i])]
    lines = [number for number, _ in rows]
    return Sheet(file, tuple(header[i] for i in kept), lines, tuple(columns[i] for i in kept), marks, tuple(warnings))
