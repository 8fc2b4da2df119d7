"""Any table that psa reads -> named columns of numbers or text."""

from __future__ import annotations

import functools
import hashlib
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from psa.arrays import Array
from psa.errors import InputError, Kind, Place, Problem, listed, mistake, suggestion
from psa.tabular import grids, headings
from psa.tabular.grids import Area, Cell, Unusable
from psa.tabular.grids import as_text as as_text
from psa.tabular.numerals import NO_VALUE, PLAIN, Mark, readings

if TYPE_CHECKING:
    import pandas as pd

_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Marks:
    """The decimal mark: as `stated` by the user, as `usual` in such a file, and how to state it."""

    stated: Mark | None = None
    usual: Mark | None = None
    key: str = "add 'decimal: {}' beside 'file'"
    seen: frozenset[Mark] = frozenset()  # In rows that `where` has left out.

    def how(self, key: str, value: str) -> str:
        """How to state another of a file's keys, in a study or on the command line."""
        return self.key.replace("decimal", key).format(value)


@dataclass(frozen=True, eq=False)
class Sheet:
    """`lines` holds each row's number in the file. A column is an array if it is all numbers already.

    `parts` has each column's headings from the top, and `positions` its place in the file from 0. `area` is the
    block that was read, heading rows included, of the workbook's sheet or the R object `name`.
    """

    file: str
    header: tuple[str, ...]
    lines: Sequence[int]
    columns: tuple[Sequence[Cell] | Array, ...]
    marks: Marks = Marks()
    warnings: tuple[Problem, ...] = ()
    parts: tuple[tuple[str, ...], ...] = ()
    positions: tuple[int, ...] = ()
    area: Area | None = None
    name: str = ""
    _clues: dict[int, set[Mark]] = field(default_factory=dict, init=False)
    _found: dict[str, int] = field(default_factory=dict, init=False)

    def place(self, row: int, column: str) -> Place:
        return Place(self.file, self.lines[row], column=column)

    def numbered(self, index: int) -> str:
        """Such as '#3'. Blank columns inside the table count, as they do for someone who looks at the file."""
        return f"#{self.positions[index] - self.area.left + 1 if self.positions and self.area else index + 1}"

    def fitting(self, column: str) -> list[int]:
        """The indices of the columns that this may name."""
        if exact := [i for i, each in enumerate(self.header) if each == column]:
            return exact
        if headings.NUMBERED.fullmatch(column):
            return [i for i in range(len(self.header)) if self.numbered(i) == column]
        return headings.fitting(column, self.header, self.parts or [(each,) for each in self.header])

    def index(self, column: str, named_at: Place) -> int:
        if column not in self._found:
            found = self.fitting(column)
            if len(found) > 1:
                names = listed(self.header[i] for i in found)
                numbers = ", ".join(f'"{self.numbered(i)}"' for i in found[:15])
                remedy = f"Name one in full or by its number ({numbers}), or give one block's 'cells'."
                raise mistake(named_at, f"In '{self.file}', '{column}' fits several columns: {names}.", remedy)
            if not found:
                known = [each for each in self.header if each]
                otherwise = f"Its columns are {listed(known, 30)}. If the table stands elsewhere, give its 'cells'."
                raise mistake(
                    named_at, f"'{self.file}' has no column '{column}'.", suggestion(column, known, otherwise)
                )
            self._found[column] = found[0]
        return self._found[column]

    def label(self, index: int) -> str:
        """A name that fits this column alone."""
        return self.header[index] if self.header.count(self.header[index]) == 1 else self.numbered(index)

    def heading(self, column: str, named_at: Place) -> str:
        """As the file spells it; or its number, if another column is spelt the same."""
        return self.label(self.index(column, named_at))

    def cells(self, column: str, named_at: Place) -> Sequence[Cell] | Array:
        return self.columns[self.index(column, named_at)]

    def with_rows(self, rows: Sequence[int]) -> Sheet:
        columns = tuple(
            each[list(rows)] if isinstance(each, np.ndarray) else [each[row] for row in rows] for each in self.columns
        )
        marks = self.marks if self._is_plain else replace(self.marks, seen=frozenset(self._all_clues))
        return replace(self, lines=[self.lines[row] for row in rows], columns=columns, marks=marks)

    def with_columns(self, kept: Sequence[int]) -> Sheet:
        return replace(
            self,
            header=tuple(self.header[i] for i in kept),
            columns=tuple(self.columns[i] for i in kept),
            parts=tuple(self.parts[i] for i in kept if self.parts),
            positions=tuple(self.positions[i] for i in kept if self.positions),
        )

    def texts(self, column: str, named_at: Place) -> list[str]:
        return [as_text(cell) for cell in self.cells(column, named_at)]

    def is_labels(self, index: int) -> bool:
        """Whether the column is words alone. Errors and blanks are what is left of numbers."""
        return all(
            type(cell) is str and not readings(cell) and cell.casefold() not in _TRUTH for cell in self.columns[index]
        ) and any(
            cell and not NO_VALUE.fullmatch(str(cell)) and not re.match(r"\W*\d", str(cell))
            for cell in self.columns[index]
        )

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
            cause, remedy = _why_not(cell)
            raise mistake(place, cause, remedy + self._if_another_block(row))
        if self.marks.stated is not None and self.marks.stated not in found:
            cause = f"'{cell}' is not a number with a decimal {self.marks.stated}."
            raise mistake(place, cause, "Correct the cell, or the decimal mark that you gave.")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        clues = (
            {self.marks.stated} if self.marks.stated else self._clues_in(self.index(column, place)) or self._all_clues
        )
        if not clues and self.marks.usual and "." in str(cell):
            clues = {self.marks.usual}
        if len(clues) != 1:
            cause = (
                f"'{cell}' may be {found['point']:.12g} or {found['comma']:.12g}, and the other cells do not settle it."
            )
            point, comma = (self.marks.key.format(mark) for mark in found)
            raise mistake(place, cause, f"For the first, {point}. For the second, {comma}.", kind=Kind.DECIMAL_MARK)
        return found[next(iter(clues))]

    def _if_another_block(self, row: int) -> str:
        if self.area is None or row == 0 or self.lines[row] - self.lines[0] == row:
            return ""
        last = next(self.lines[i] for i in range(row) if self.lines[i + 1] != self.lines[i] + 1)
        return f" If the table ends at row {last}, {self.marks.how('cells', str(self.area._replace(bottom=last)))}."

    def _clues_in(self, index: int) -> set[Mark]:
        if index not in self._clues:
            cells = self.columns[index]
            self._clues[index] = set() if isinstance(cells, np.ndarray) else _clues(set(cells))
        return self._clues[index]

    @functools.cached_property
    def _all_clues(self) -> set[Mark]:
        return {mark for index in range(len(self.header)) for mark in self._clues_in(index)} | self.marks.seen

    @functools.cached_property
    def _is_plain(self) -> bool:
        """Whether a point is sure to be the decimal mark, as in most large files."""
        texts = (cell for column in self.columns if not isinstance(column, np.ndarray) for cell in column)
        usual = self.marks.usual == "point" and not any(isinstance(cell, str) and "," in cell for cell in texts)
        return self.marks.stated == "point" or (usual and self.marks.stated is None and "comma" not in self.marks.seen)


def _clues(cells: Iterable[Cell]) -> set[Mark]:
    """The marks of those cells that are numbers under one mark only."""
    return {mark for cell in cells if isinstance(cell, str) and len(found := readings(cell)) == 1 for mark in found}


def _why_not(cell: Cell) -> tuple[str, str]:
    if isinstance(cell, Unusable):
        return str(cell), "Open the workbook in Excel, let it calculate, and save it."
    if cell in ("", ".") or (not isinstance(cell, str) and math.isnan(cell)):
        return "The cell is empty.", "Give it a number, or delete its row."
    if str(cell).startswith("#"):
        return f"The cell holds the error {cell}.", "Mend its formula, and save the file again."
    if re.fullmatch(r"\d{4}-\d\d-\d\d|\d\d?[-. ]+[^\W\d]{3}|[^\W\d]{3}[-. ]+\d\d", str(cell)):
        return (
            f"'{cell}' is a date.",
            "If Excel made it from a band such as 5-9, format the column as text and retype it.",
        )
    return f"'{cell}' is not a number.", "Write one number, such as 1234.5."


def from_frame(frame: pd.DataFrame, file: str, marks: Marks) -> Sheet:
    if frame.empty:
        raise mistake(Place(file), "The table has no rows.", "Give it at least one row of numbers.")
    columns = tuple(
        column.to_numpy(np.float64, na_value=np.nan)
        if column.dtype.kind in "fiu"
        else [grids.as_cell(each) for each in column.astype(object).where(column.notna(), None)]
        for _, column in frame.items()
    )
    header, whole = tuple(map(str, frame.columns)), Area(1, 0, len(frame) + 1, len(columns) - 1)
    return Sheet(file, header, range(1, len(frame) + 1), columns, marks, area=whole)


def digest(sheet: Sheet) -> str:
    """Of its contents, wherever it was saved."""
    columns = [each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode() for each in sheet.columns]
    how = repr((sheet.header, sheet.marks.stated, sheet.marks.usual, sorted(sheet.marks.seen), sheet.parts))
    return hashlib.sha256(b"|".join([how.encode(), *columns])).hexdigest()
