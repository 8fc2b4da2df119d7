"""A sheet for each table that the model reads, with the columns that are derived from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from psa.excel.case import scenario_of
from psa.excel.cells.grid import Book, CellBlock
from psa.excel.cells.references import Reference
from psa.formula.functions import prob_to_hazard
from psa.formula.graph import Node, equal, where
from psa.formula.lookup import POSITIONS, Lookup
from psa.model.curves import life_tables


class TableSheets:
    def __init__(self, book: Book, infinity: Callable[[], Node], marks: Mapping[str, str]) -> None:
        """`marks` has the kind of confidence of each table that has one."""
        self.book, self.infinity, self.marks = book, infinity, marks
        self._keys: dict[tuple[str, bytes], CellBlock] = {}
        self._values: dict[Lookup, CellBlock] = {}
        self._slopes: dict[Lookup, CellBlock] = {}
        self.hazards: dict[CellBlock, str] = {}  # Columns of rates or probabilities that curves read, and their tables.

    def keys(self, table: Lookup) -> Reference:
        if (key := (table.name, table.keys.tobytes())) not in self._keys:  # A scenario may give it other rows.
            first = table
            while first.source is not None:
                first = first.source
            how = "between rows, it is interpolated" if first.linear else "each row holds from its key on"
            how += ". Its values are on the sheet Definitions" if first.column == POSITIONS else ""
            sheet = self.book.sheet(f"Table {table.name}", 2, f"The table {table.name}: {how}")
            self._keys[key] = self._named(table, "key", sheet.column("key", table.keys, "plain"))
        return self._keys[key].whole

    def values(self, table: Lookup) -> Reference:
        if table not in self._values:
            keys = self.keys(table).block
            if table.source is None:
                style = "plain" if table.column == POSITIONS else "input"
                scenario = scenario_of(table.place)
                heading = (table.column or "value") + (f", in the scenario {scenario}" if scenario else "")
                made = keys.sheet.column(heading, table.values, style)
                self._values[table] = self._named(table, table.column or "value", made)
            else:
                self._values[table] = self._derived(table, table.source, keys)
            self._values[table].mark = self.marks.get(table.name, "")
        return self._values[table].whole

    def slopes(self, table: Lookup) -> Reference:
        if table not in self._slopes:
            keys, values = self.keys(table).block, self.values(table).block
            made = self._slopes[table] = keys.sheet.column(f"slope of {table.column or 'value'}", [0] * len(table.keys))
            if len(table.keys) > 1:
                made.fill(_rise(values) / _rise(keys), range(len(table.keys) - 1))
        return self._slopes[table].whole

    def _named(self, table: Lookup, heading: str, block: CellBlock) -> CellBlock:
        block.name = self.book.names.for_cell(f"{table.name}_{heading}")
        return block

    def _derived(self, table: Lookup, source: Lookup, keys: CellBlock) -> CellBlock:
        if table.column == life_tables.KEYS:
            return keys
        values = self.values(source).block
        if source.source is None:
            self.hazards[values] = table.name
        if table.column == life_tables.RATES:
            return values
        made = keys.sheet.column(table.column, [0] * len(table.keys))
        if table.column in (life_tables.AS_RATES, life_tables.BAND_RATES):
            hazard = where(equal(values.here.node, 1), self.infinity(), prob_to_hazard(values.here.node))
            if table.column == life_tables.BAND_RATES:
                hazard /= keys.sheet.column("width of the band", source.widths, "plain").here.node
            made.fill(hazard)
        elif len(table.keys) > 1:
            assert source.source is not None
            height = (values.here.node + values.here.below().node) / 2 if source.source.linear else values.here.node
            made.accumulate(height * _rise(keys))
        return self._named(table, table.column, made)


def _rise(column: CellBlock) -> Node:
    return column.here.below().node - column.here.node
