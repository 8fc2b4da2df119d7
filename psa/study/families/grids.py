"""Reading a list's members from a column of a sheet, and a family's values from its cells."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from psa.errors import Place, Problem, listed, mistake, suggestion
from psa.study.document import Items, Scalar, Section, Value, items, scalar, section
from psa.study.families.lists import Lists, Member, as_key
from psa.study.fields import OF_MEAN
from psa.study.schema.inputs import GridFile, ListFile
from psa.study.tables import read_file
from psa.study.validation import read_entry
from psa.tabular.files import Files, folded
from psa.tabular.grids import Cell, Percentage, as_text
from psa.tabular.numerals import PLAIN, is_numeral
from psa.tabular.sheets import Sheet

_TOTAL = re.compile(
    r"((grand|row|column|sub) ?)?(totals?|sum|all|overall|any)( (aes?|(adverse )?events?|costs?|patients))?:?", re.I
)


def _same(text: str) -> str:
    return repr(float(text)) if PLAIN.fullmatch(text) else folded(as_key(text))


def _first_column(sheet: Sheet, entry: GridFile | ListFile) -> int:
    chosen_by = [i for column in entry.where or () for i in sheet.fitting(column)]
    filled = (i for i, cells in enumerate(sheet.columns) if any(cell != "" and cell == cell for cell in cells))
    return next((i for i in filled if i not in chosen_by), 0)


def list_from(given: Section, files: Files, warnings: list[Problem]) -> Items:
    entry = read_entry(ListFile, given)
    sheet = read_file(files, entry, [entry.column] if entry.column else [])
    warnings += sheet.warnings
    index = sheet.index(entry.column, entry.at("column")) if entry.column else _first_column(sheet, entry)
    found: dict[str, Place] = {}
    for row, text in enumerate(map(as_text, sheet.columns[index])):
        place = sheet.place(row, sheet.label(index))
        if not text or _TOTAL.fullmatch(text):
            cause = f"'{text}' would be a member of the list." if text else "The cell is empty."
            raise mistake(place, cause, "Name a member there, or give the 'cells' that hold the members.")
        found.setdefault(text, place)
    return items((scalar(text, place, quoted=True) for text, place in found.items()), given.place)


def _as_mapping(given: Value) -> Section:
    if isinstance(given, Section):
        return given
    if not isinstance(given, Scalar):
        raise mistake(given.place if given else Place(), "'grid' needs a file.", "Write grid: inputs.csv.")
    made = section(given.place)
    made.put("file", given, given.place)
    return made


@dataclass(frozen=True)
class InputGrid:
    """The rows by what the column `index` says, and all that has been read of it."""

    entry: GridFile
    sheet: Sheet
    index: int
    rows: dict[str, list[int]]
    rows_read: set[int] = field(default_factory=set)
    columns_read: set[int] = field(default_factory=set)
    rows_listed: set[int] = field(default_factory=set)  # Those that members name.
    columns_listed: set[int] = field(default_factory=set)
    shares: set[str] = field(default_factory=set)  # Whether a Dirichlet's components go "down" it, or "across".

    def row(self, member: Member | None) -> int:
        """That of the member, unless the entry says which."""
        entry, sheet = self.entry, self.sheet
        spellings = [entry.row] if entry.row else [member.label, member.key] if member else []
        if not spellings:
            raise mistake(entry.at(), "No list says which row to read.", "Add 'row', or put <list> in the name.")
        rows = next((self.rows[_same(each)] for each in spellings if _same(each) in self.rows), [])
        if len(rows) > 1:
            lines = f"{sheet.lines[rows[0]]} and {sheet.lines[rows[1]]}"
            cause = f"In '{sheet.file}', '{spellings[0]}' heads the rows {lines}."
            raise mistake(entry.at(), cause, "Choose the rows with 'where' or 'cells'.")
        if not rows:
            known = [as_text(cell) for cell in sheet.columns[self.index]]
            otherwise = f"Its rows are {listed(known)}. Say how they are named, as in row: Stage <stage>; or, if"
            otherwise += " their names are in another column, name that as the 'index'."
            cause = f"'{sheet.file}' has no row '{spellings[0]}'."
            if sheet.fitting(spellings[0]):
                otherwise = "It has such a column. Put in the heading's place the list that goes across the sheet."
            raise mistake(entry.at(), cause, suggestion(spellings[0], known, otherwise))
        self.rows_read.add(rows[0])
        if member is not None:
            self.rows_listed.add(rows[0])
        return rows[0]

    def cell(self, row: int, spellings: list[str], key: str, place: Place) -> Scalar:
        """Under the first of the headings that it has. Several are those of a member."""
        sheet = self.sheet
        column = sheet.index(next(filter(sheet.fitting, spellings), spellings[0]), place)
        self.columns_read.add(column)
        if len(spellings) > 1:
            self.columns_listed.add(column)
        cell, place = sheet.columns[column][row], replace(sheet.place(row, sheet.label(column)), keys=place.keys)
        if key in ("dist", "confidential"):
            return scalar(as_text(cell), place)
        if self.entry.empty is not None and (cell == "" or cell != cell):
            return scalar(repr(self.entry.empty), place)
        if cell == "" or cell != cell:
            raise mistake(place, "The cell is empty.", "Give it a number, or write grid: {file: ..., empty: 0}.")
        if key in ("se", "sd") and isinstance(cell, str) and (share := OF_MEAN.fullmatch(cell)):
            return scalar(f"{_numeral(sheet, share[1], row, column)} of mean", place)
        return scalar(_numeral(sheet, cell, row, column), place)


@dataclass
class Grids:
    lists: Lists
    files: Files
    warnings: list[Problem]
    _entries: dict[Hashable, GridFile] = field(default_factory=dict)
    _read: dict[Hashable, InputGrid] = field(default_factory=dict)

    def of(self, given: Value, headings: list[str]) -> InputGrid:
        """What a `grid` names, with its placeholders filled. Any of the `headings` shows which row is the header."""
        given = _as_mapping(given)
        if (written := (given.place.file, given.place.line, str(given))) not in self._entries:
            self._entries[written] = read_entry(GridFile, given)
        entry = self._entries[written]
        key = (entry.at().file, entry.file, entry.sheet, entry.cells, str(entry.where), entry.decimal, entry.index)
        if key not in self._read:
            sheet = read_file(self.files, entry, [entry.index] if entry.index else headings)
            self.warnings += sheet.warnings
            index = sheet.index(entry.index, entry.at("index")) if entry.index else _first_column(sheet, entry)
            self._read[key] = InputGrid(entry, sheet, index, {})
            for row, cell in enumerate(sheet.columns[index]):
                self._read[key].rows.setdefault(_same(as_text(cell)), []).append(row)
        return replace(self._read[key], entry=entry)

    def unread(self) -> Iterator[Problem]:
        """Rows and columns of numbers that are in no list, such as an adverse event that was added to the sheet."""
        for grid in () if self.lists.former else self._read.values():
            sheet, remedy = grid.sheet, "Add it to the list, or give the 'cells' that are meant."
            names = list(map(as_text, sheet.columns[grid.index]))
            for row in self._left_out(names, grid.rows_read, "down" in grid.shares) if grid.rows_listed else ():
                if any(is_numeral(sheet.columns[column][row]) for column in grid.columns_read):
                    place = sheet.place(row, sheet.label(grid.index))
                    yield Problem(place, f"'{names[row]}' is not in the list, so its row is not read.", remedy)
            if "across" not in grid.shares and grid.columns_listed != grid.columns_read:
                continue
            for column in self._left_out(sheet.header, grid.columns_listed, "across" in grid.shares):
                held = (sheet.columns[column][row] for row in grid.rows_read)
                if column not in (grid.index, *grid.columns_read) and any(map(is_numeral, held)):
                    cause = f"'{sheet.header[column]}' is not in the list, so its column is not read."
                    yield Problem(Place(sheet.file), cause, remedy)
            if re.match(r"to\b", corner := sheet.header[grid.index], re.I) and "across" in grid.shares:
                cause = f"The rows are headed '{corner}', but each row is taken for the shares from one state."
                yield Problem(
                    Place(sheet.file), cause, "If the columns are, put the other list in the heading's place."
                )

    def _left_out(self, names: Sequence[str], read: set[int], are_shares: bool) -> Iterator[int]:
        """One that is in another list is left out on purpose, unless the others' shares would grow by it."""
        starts = {names[i].rpartition(" ")[0] for i in read}
        start = starts.pop() if len(starts) == 1 else ""  # As in Stage 1 and Stage 2.
        for i, name in enumerate(names):
            is_margin = not name or _TOTAL.fullmatch(name) or folded(name) in ("n", "check")
            is_member = self.lists.has_member(name) or self.lists.has_member(name.removeprefix(start).strip())
            if i not in read and not is_margin and (are_shares or not is_member):
                yield i


def _numeral(sheet: Sheet, cell: Cell, row: int, column: int) -> str:
    """A percentage stays one, since that tells how to read a mean and its spread."""
    text = repr(float(sheet.number(cell, row, sheet.label(column))))
    return f"{Decimal(text).scaleb(2):f}%" if isinstance(cell, Percentage) or str(cell).endswith("%") else text
