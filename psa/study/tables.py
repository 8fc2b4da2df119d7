"""An entry of `tables` -> its columns, ready to be read by key."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from psa.arrays import Array
from psa.errors import Place, listed, mistake
from psa.formula.graph import Node, gate, look_up, where
from psa.formula.lookup import POSITIONS, Lookup
from psa.formula.parser import Formula, Number
from psa.study import schema
from psa.study.schema.inputs import FILE_KEYS, FileKeys
from psa.tabular.bands import Keys, read_keys
from psa.tabular.files import Files
from psa.tabular.grids import as_text
from psa.tabular.numerals import Band, band
from psa.tabular.reading import read_sheet
from psa.tabular.sheets import Marks, Sheet
from psa.tabular.where import example, telling_apart, written

_ESTIMATE = re.compile(r"(-?[0-9][0-9.,]*) [(\[](?:[-\u2013\u22120-9.,; ]|to){3,60}[)\]]")
_NUDGE = 1e-11  # Of the last time.

Key = tuple[Band | float, Place]


@dataclass(frozen=True)
class Table:
    """A column is converted when it is first named, since a file may have others that hold text."""

    name: str
    entry: schema.TableSpec
    keys: Keys
    sheet: Sheet | None
    _columns: dict[str | None, Lookup] = field(default_factory=dict)

    def column(self, name: str | None, named_at: Place) -> Lookup:
        name = name or self.entry.value
        if name not in self._columns:
            self._columns[name] = self._lookup(self._values(name, named_at)[np.argsort(self.keys.starts)], name or "")
        return self._columns[name]

    def _lookup(self, values: Array, column: str) -> Lookup:
        linear, hold = self.entry.lookup == "linear", self.entry.outside == "hold"
        keys = np.sort(self.keys.starts)
        return Lookup(self.name, self.entry.at(), keys, values, linear, hold, self.keys.stop, column)

    @functools.cached_property
    def formulas(self) -> list[Formula]:
        return [value for _, _, value in self.entry.rows or () if isinstance(value, Formula)]

    @functools.cached_property
    def _positions(self) -> Lookup:
        return self._lookup(np.arange(1.0, len(self.keys.starts) + 1), POSITIONS)

    def computed(self, key: Node, read: Callable[[str, Formula], Node]) -> Node:
        """The value at `key` where rows hold `formulas`. `read` is given each row's name and formula."""
        rows, values = self.entry.rows or (), []
        for i in np.argsort(self.keys.starts):
            _, place, value = rows[i]
            formula = value if isinstance(value, Formula) else Formula(f"{value:.15g}", Number(value), place)
            values.append(read(f"{self.name} at {self.keys.starts[i]:g}", formula))
        position = look_up(self._positions, key)
        if self._positions.linear:
            values[:-1] = [
                value + gate(position - row, values[row] - value) for row, value in enumerate(values[:-1], 1)
            ]
        return _chosen(position, values, 1) if len(values) > 1 else position * values[0]

    def with_column(self, old: Lookup, new: Lookup) -> Table:
        return replace(self, _columns={name: new if each is old else each for name, each in self._columns.items()})

    def _values(self, name: str | None, named_at: Place) -> Array:
        if self.sheet is None:
            if name is not None:
                raise mistake(named_at, f"The table '{self.name}' has no named columns.", f"Remove '{name}'.")
            if self.formulas:
                cause = (
                    f"The table '{self.name}' must hold numbers here, and it has the formula '{self.formulas[0].text}'."
                )
                remedy = f"Only a formula can read it, as {self.name}(key). To make a curve uncertain, give it an 'hr'."
                raise mistake(named_at, cause, remedy)
            return np.array([value for _, _, value in self.entry.rows or ()])
        index = self.sheet.index(str(self.entry.index), named_at)
        chosen_by = [i for column in self.entry.where or () for i in self.sheet.fitting(column)]
        others = [
            self.sheet.label(i) for i, each in enumerate(self.sheet.header) if each and i not in (index, *chosen_by)
        ]
        if name is None and len(others) != 1:
            cause = f"The table '{self.name}' has the columns {listed(others)}, and none is chosen."
            raise mistake(named_at, cause, f"Give the table a 'value', or write {self.name}(key, \"column\").")
        column = name or others[0]
        return estimates(self.sheet, self.sheet.index(column, named_at)).numbers(column, named_at)


def _chosen(position: Node, values: Sequence[Node], first: int) -> Node:
    """Of `values`, which are numbered from `first`, the last at or before `position`."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    earlier, later = _chosen(position, values[:half], first), _chosen(position, values[half:], first + half)
    return where(position < first + half, earlier, later)


def estimates(sheet: Sheet, index: int) -> Sheet:
    """Published norms put an interval or a standard error after each, as in 0.878 (0.870; 0.896)."""
    if isinstance(cells := sheet.columns[index], np.ndarray) or not any(map(_ESTIMATE.fullmatch, map(str, cells))):
        return sheet
    bare = [found[1] if (found := _ESTIMATE.fullmatch(str(cell))) else cell for cell in cells]
    return replace(sheet, columns=tuple(bare if i == index else each for i, each in enumerate(sheet.columns)))


def read_file(files: Files, entry: FileKeys, wanted: Collection[str] = (), headed: bool = True) -> Sheet:
    """What an entry's `file`, `sheet`, `cells`, `where` and `decimal` name. See `read_sheet` for the rest."""
    assert entry.file is not None
    return read_sheet(
        files, entry.file, entry.sheet, entry.at("file"), Marks(entry.decimal), wanted,
        cells=entry.cells, where=entry.where, headed=headed,
    )  # fmt: skip


def read_table(name: str, entry: schema.TableSpec, files: Files, survival: bool = False) -> Table:
    """A curve of `survival` may give the top and the foot of a step at one time."""
    linear = entry.lookup == "linear"
    if entry.rows is not None:
        if extra := [key for key in (*FILE_KEYS, "index", "value") if key in entry.given]:
            raise mistake(entry.at(extra[0]), f"A table with 'rows' cannot have '{extra[0]}'.", "Remove one of them.")
        return Table(name, entry, read_keys([row[:2] for row in entry.rows], linear), None)
    if entry.file is None or entry.index is None:
        remedy = "Give 'rows', or a 'file' and the column that is its 'index'."
        raise mistake(entry.at(), f"The table '{name}' has no keys.", remedy)
    sheet = read_file(files, entry, [entry.index])
    index, keys = sheet.heading(entry.index, entry.at("index")), list[Key]()
    for row, cell in enumerate(sheet.cells(index, entry.at("index"))):
        key = (isinstance(cell, str) and band(cell)) or sheet.number(cell, row, index)
        keys.append((key, sheet.place(row, index)))
    if len({key for key, _ in keys}) < len(keys):
        keys = _unrepeated(keys, sheet, entry, survival)
    table = Table(name, entry, read_keys(keys, linear), sheet)
    if entry.value is not None:
        table.column(entry.value, entry.at("value"))
    return table


def _unrepeated(keys: list[Key], sheet: Sheet, entry: schema.TableSpec, survival: bool) -> list[Key]:
    """The top of a step is put just before its foot. Any other key that comes twice is a mistake."""
    given, index = [key for key, _ in keys], sheet.index(str(entry.index), entry.at("index"))
    values = sheet.fitting(entry.value) if entry.value else [i for i in range(2) if len(sheet.header) == 2]
    apart = telling_apart(sheet, given, [index, *values])
    times = [key for key in given if not isinstance(key, Band)]
    if survival and not apart and len(times) == len(given) and times == sorted(times):
        nudge = _NUDGE * max(abs(times[-1]), 1)
        for i in reversed(range(len(times) - 1)):
            times[i] = min(times[i], times[i + 1] - nudge) if given[i] == given[i + 1] else times[i]
        at_start = given.count(given[0])
        times[:at_start] = [times[at_start - 1] + i * nudge for i in range(at_start)]
        return [(time, place) for time, (_, place) in zip(times, keys, strict=True)]
    first = {key: row for row, key in reversed(list(enumerate(given)))}
    row = next(row for row, key in enumerate(given) if first[key] != row)
    cause = (
        f"The key {as_text(sheet.columns[index][row])} comes twice: it is in row {sheet.lines[first[given[row]]]} too."
    )
    if not apart:
        remedy = "Keep one row for each key, or choose the rows with 'where' or 'cells'."
        raise mistake(keys[row][1], cause, remedy)
    for i in apart:
        held = listed(dict.fromkeys(map(as_text, sheet.columns[i])), 8)
        cause += f"\nThe rows differ in '{sheet.label(i)}', which holds {held}."
    chosen = {**(entry.where or {}), **example(sheet, apart)}
    raise mistake(keys[row][1], cause, f"Choose the rows, with a line beside 'file' such as\nwhere: {written(chosen)}")
