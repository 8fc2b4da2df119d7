"""What a formula reads: cells, ranges, and functions of ranges. Each knows both its text and its value."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from psa.arrays import Array
from psa.formula.graph import Node, Varies, external, in_order, substitute
from psa.formula.lookup import KEY_TOLERANCE
from psa.formula.operations import OPERATIONS

if TYPE_CHECKING:
    from psa.excel.cells.grid import CellBlock, Worksheet

# A formula is filled down over cycles, and across over times in a state.
DOWN, ACROSS = Varies.CYCLE, Varies.STATE_TIME

_REDUCTIONS: dict[str, Callable[..., Array]] = {
    "SUM": np.sum,
    "SUMPRODUCT": np.sum,
    "MAX": np.max,
    "MIN": np.min,
    "COUNT": lambda values, **axes: np.sum(np.isfinite(values), dtype=float, **axes),
}
letters = functools.cache(xl_col_to_name)


@dataclass(frozen=True)
class Span:
    """Along one axis of a block: one cell, or a range of `count`. One that `follows` moves with the formula."""

    start: int = 0
    count: int | None = None
    follows: bool = False

    def cut(self, at: range) -> slice:
        if self.follows:
            return slice(at.start + self.start, at.stop + self.start)
        return slice(self.start, self.start + (self.count or 1))

    def ends(self, origin: int, at: int) -> tuple[int, int]:
        first = origin + self.start + at * self.follows
        return first, first + (self.count or 1) - 1


class CellSource(ABC):
    """`references` are those that it reads. One that `needs_array` works only in an array formula."""

    needs_array = False

    @property
    @abstractmethod
    def references(self) -> tuple[Reference, ...]: ...

    @abstractmethod
    def text(self, sheet: Worksheet | None, row: int, column: int) -> str:
        """As it is written on `sheet`, in a formula that has been filled so far down and across."""

    @abstractmethod
    def value(self, rows: range, columns: range) -> Array: ...

    @property
    def node(self) -> Node:
        down, across = (any(getattr(each, axis).follows for each in self.references) for axis in ("rows", "columns"))
        return external(self, Varies.DRAW | DOWN * down | ACROSS * across)


@dataclass(frozen=True)
class Reference(CellSource):
    block: CellBlock
    rows: Span
    columns: Span

    @property
    def references(self) -> tuple[Reference, ...]:
        return (self,)

    def text(self, sheet: Worksheet | None, row: int, column: int) -> str:
        block = self.block
        if block.name and (self.rows.count or 1, self.columns.count or 1) == block.values.shape:
            return block.name
        fix_column, fix_row = ("" if span.follows else "$" for span in (self.columns, self.rows))
        corners = dict.fromkeys(
            f"{fix_column}{letters(j)}{fix_row}{i + 1}"
            for i, j in zip(self.rows.ends(block.top, row), self.columns.ends(block.left, column), strict=True)
        )
        address = ":".join(corners)
        return address if block.sheet is sheet else f"'{block.sheet.name}'!{address}"

    def value(self, rows: range, columns: range) -> Array:
        return self.block.values[self.rows.cut(rows), self.columns.cut(columns)]

    def at(self, row: int | None = None, column: int | None = None) -> Reference:
        """Fixed where it would have followed the formula."""
        rows, columns = (
            Span(span.start + index) if span.follows and index is not None else span
            for span, index in ((self.rows, row), (self.columns, column))
        )
        return Reference(self.block, rows, columns)

    def below(self, rows: int = 1) -> Reference:
        return replace(self, rows=replace(self.rows, start=self.rows.start + rows))

    def down(self, count: int | None = None) -> Reference:
        return replace(self, rows=Span(0, count or len(self.block.values)))

    def across(self, start: int, stop: int) -> Reference:
        return replace(self, columns=Span(start, stop - start))


@dataclass(frozen=True)
class Reduction(CellSource):
    """A function of ranges. In a `guarded` product, where the first range is 0, the second may have no value."""

    function: str
    ranges: tuple[Reference, ...]
    guarded: bool = False

    @property
    def needs_array(self) -> bool:  # type: ignore[override]
        return self.guarded

    @property
    def references(self) -> tuple[Reference, ...]:
        return self.ranges

    def text(self, sheet: Worksheet | None, row: int, column: int) -> str:
        texts = [each.text(sheet, row, column) for each in self.ranges]
        return "SUM(IF({0}=0,0,{0}*{1}))".format(*texts) if self.guarded else f"{self.function}({','.join(texts)})"

    def value(self, rows: range, columns: range) -> Array:
        product = functools.reduce(
            OPERATIONS["gate" if self.guarded else "multiply"], (each.value(rows, columns) for each in self.ranges)
        )
        axes = tuple(i for i, span in enumerate((self.ranges[0].rows, self.ranges[0].columns)) if span.count)
        return _REDUCTIONS[self.function](product, axis=axes, keepdims=True)


@dataclass(frozen=True)
class Indexed(CellSource):
    """Of one row or one column of `values`, the cell with the number `at`, from 1."""

    at: Reference
    values: Reference

    @property
    def references(self) -> tuple[Reference, ...]:
        return self.values, self.at

    def text(self, sheet: Worksheet | None, row: int, column: int) -> str:
        return f"INDEX({','.join(each.text(sheet, row, column) for each in self.references)})"

    def value(self, rows: range, columns: range) -> Array:
        values, at = (each.value(rows, columns) for each in self.references)
        exists = (at >= 1) & (at < values.size + 1)
        return np.where(exists, values.ravel()[np.where(exists, at, 1).astype(np.intp) - 1], np.nan)


@dataclass(frozen=True)
class Row(CellSource):
    """The value in `values` of the last row whose key is at most `key`, but for rounding."""

    key: Reference
    keys: Reference
    values: Reference

    @property
    def references(self) -> tuple[Reference, ...]:
        return self.key, self.keys, self.values

    def text(self, sheet: Worksheet | None, row: int, column: int) -> str:
        key, keys, values = (each.text(sheet, row, column) for each in self.references)
        return f"LOOKUP({key}+{KEY_TOLERANCE:.0E},{keys},{values})"

    def value(self, rows: range, columns: range) -> Array:
        key, keys, values = (each.value(rows, columns) for each in self.references)
        found = np.searchsorted(keys[:, 0], key + KEY_TOLERANCE, side="right") - 1
        return np.where((found >= 0) & ~np.isnan(key), values[found, 0], np.nan)


def reference(node: Node) -> Reference:
    """Of a node that is one."""
    assert isinstance(node.detail, Reference)
    return node.detail


def over(function: str, *ranges: Reference) -> Node:
    return Reduction(function, ranges).node


def fixed(placed: Node, row: int | None = None, column: int | None = None) -> Node:
    """A formula of single cells, as it is in one row or in one column."""
    cells = [each for each in in_order([placed]) if isinstance(each.detail, Reference)]
    return substitute(placed, {each: reference(each).at(row, column).node for each in cells})
