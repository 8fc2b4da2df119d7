"""An entry of `tables` -> its columns, ready to be read by key."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from psa.arrays import Array
from psa.errors import Place, listed, mistake
from psa.formula.lookup import Lookup
from psa.study import schema
from psa.study.schema.inputs import FILE_KEYS, FileKeys
from psa.tabular.bands import Keys, read_keys
from psa.tabular.files import Files
from psa.tabular.numerals import band
from psa.tabular.reading import read_sheet
from psa.tabular.sheets import Marks, Sheet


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
            order = np.argsort(self.keys.starts)
            linear, hold = self.entry.lookup == "linear", self.entry.outside == "hold"
            values = self._values(name, named_at)[order]
            keys, stop = self.keys.starts[order], self.keys.stop
            self._columns[name] = Lookup(self.name, self.entry.at(), keys, values, linear, hold, stop, name or "")
        return self._columns[name]

    def with_column(self, old: Lookup, new: Lookup) -> Table:
        return replace(self, _columns={name: new if each is old else each for name, each in self._columns.items()})

    def _values(self, name: str | None, named_at: Place) -> Array:
        if self.sheet is None:
            if name is not None:
                raise mistake(named_at, f"The table '{self.name}' has no named columns.", f"Remove '{name}'.")
            return np.array([value for _, _, value in self.entry.rows or ()])
        index = self.sheet.heading(str(self.entry.index), named_at)
        others = [column for column in self.sheet.header if column and column != index]
        if name is None and len(others) != 1:
            cause = f"The table '{self.name}' has the columns {listed(others)}, and none is chosen."
            raise mistake(named_at, cause, f"Give the table a 'value', or write {self.name}(key, \"column\").")
        return self.sheet.numbers(name or others[0], named_at)


def read_file(files: Files, entry: FileKeys, wanted: Collection[str] = (), headed: bool = True) -> Sheet:
    """What an entry's `file`, `sheet`, `cells`, `where` and `decimal` name. See `read_sheet` for the rest."""
    assert entry.file is not None
    return read_sheet(
        files, entry.file, entry.sheet, entry.at("file"), Marks(entry.decimal), wanted,
        cells=entry.cells, where=entry.where, headed=headed,
    )  # fmt: skip


def read_table(name: str, entry: schema.TableSpec, files: Files) -> Table:
    linear = entry.lookup == "linear"
    if entry.rows is not None:
        if extra := [key for key in (*FILE_KEYS, "index", "value") if key in entry.given]:
            raise mistake(entry.at(extra[0]), f"A table with 'rows' cannot have '{extra[0]}'.", "Remove one of them.")
        return Table(name, entry, read_keys([row[:2] for row in entry.rows], linear), None)
    if entry.file is None or entry.index is None:
        remedy = "Give 'rows', or a 'file' and the column that is its 'index'."
        raise mistake(entry.at(), f"The table '{name}' has no keys.", remedy)
    sheet = read_file(files, entry, [entry.index])
    index, keys = sheet.heading(entry.index, entry.at("index")), []
    for row, cell in enumerate(sheet.cells(index, entry.at("index"))):
        key = (isinstance(cell, str) and band(cell)) or sheet.number(cell, row, index)
        keys.append((key, sheet.place(row, index)))
    table = Table(name, entry, read_keys(keys, linear), sheet)
    if entry.value is not None:
        table.column(entry.value, entry.at("value"))
    return table
