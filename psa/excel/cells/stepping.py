"""The values of formulas that read the rows above them, as those of a trace do.

Each is a sum of multiples of the cells in question. The multiples are found for all rows at once, so that a row takes
one product.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from psa.arrays import Array
from psa.excel.cells import syntax
from psa.excel.cells.products import addends
from psa.excel.cells.references import CellSource, Reduction, Reference
from psa.formula.graph import Node, in_order

if TYPE_CHECKING:
    from psa.excel.cells.grid import CellBlock, Piece


@dataclass(frozen=True)
class _Multiple:
    """The product of `factors` times the cells in the columns `read`, which adds to those `written`.

    One that is `guarded` is 0 where the cell is, even if a factor has no value.
    """

    read: NDArray[np.intp]
    written: NDArray[np.intp]
    factors: tuple[Sequence[Node], ...] = ()
    guarded: bool = False


class Stepper:
    """It holds the blocks of its pieces side by side, after a column of ones."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self._left: dict[CellBlock, int] = {}
        self._width = 1
        for block in dict.fromkeys(piece.block for piece in pieces):
            self._left[block], self._width = self._width, self._width + block.values.shape[1]
        self._waves: list[list[tuple[Piece, list[_Multiple]]]] = []  # Those of one wave do not read each other's row.
        for piece in (each for each in pieces if each.rows and each.columns):
            wave = self._waves[-1] if self._waves else []
            alike = wave and (wave[0][0].rows, wave[0][0].lag[0]) == (piece.rows, piece.lag[0])
            if not alike or (not piece.lag[0] and self._blocks(piece.order[-1]) & {each.block for each, _ in wave}):
                self._waves.append(wave := [])
            wave.append((piece, self._multiples(piece.order[-1], piece)))

    def _blocks(self, node: Node) -> set[CellBlock]:
        leaves = (each.detail for each in in_order([node]) if isinstance(each.detail, CellSource))
        return {each.block for leaf in leaves for each in leaf.references if each.block in self._left}

    def _columns(self, cells: Reference, piece: Piece) -> NDArray[np.intp]:
        cut = cells.columns.cut(piece.read(1))
        return self._left[cells.block] + np.arange(cut.start, cut.stop)

    def _multiples(self, node: Node, piece: Piece) -> list[_Multiple]:
        written, source = self._left[piece.block] + np.array(piece.columns), node.detail
        if not self._blocks(node):
            return [_Multiple(np.zeros_like(written), written, (in_order([node]),))]
        if isinstance(source, Reference):
            return [_Multiple(self._columns(source, piece), written)]
        if isinstance(source, Reduction):
            read, others = self._columns(source.ranges[0], piece), tuple([each.node] for each in source.ranges[1:])
            return [_Multiple(read, np.repeat(written, len(read)), others, source.guarded)]
        if node.op == "add":
            return [each for term in addends(node) for each in self._multiples(term, piece)]
        assert node.op in ("multiply", "gate")
        factor = in_order([node.args[1]])
        return [
            replace(each, factors=(*each.factors, factor), guarded=each.guarded or node.op == "gate")
            for each in self._multiples(node.args[0], piece)
        ]

    def _table(self, wave: list[tuple[Piece, list[_Multiple]]]) -> tuple[Array, NDArray[np.bool_] | None]:
        """Each multiple in each row, and which of them need their guard, if any do."""
        columns, guarded = [], []
        for piece, multiples in wave:
            for each in multiples:
                columns.append(np.ones((len(piece.rows), len(each.read))))
                guarded += [each.guarded] * len(each.read)
                for factor in each.factors:
                    columns[-1] *= syntax.evaluate(factor, piece.read(0), piece.read(1))
        table = np.hstack(columns)
        return table, None if np.isfinite(table).all() else np.array(guarded)

    def compute(self) -> None:
        cells, steps = np.zeros((max(len(each.values) for each in self._left), self._width)), []
        cells[:, 0] = 1
        for block, left in self._left.items():
            cells[: len(block.values), left : left + block.values.shape[1]] = block.values
        with np.errstate(all="ignore"):
            for wave in self._waves:
                multiples = [each for _, some in wave for each in some]
                written, sums = np.unique(np.concatenate([each.written for each in multiples]), return_inverse=True)
                read = np.concatenate([each.read for each in multiples])
                steps.append((wave[0][0].rows, wave[0][0].lag[0], read, written, sums, *self._table(wave)))
            for row in range(len(cells)):
                for rows, lag, read, written, sums, table, guarded in steps:
                    if row in rows:
                        found = table[row - rows.start] * (given := cells[row - lag][read])
                        if guarded is not None:
                            found[guarded & (given == 0)] = 0
                        cells[row][written] = np.bincount(sums, found)
        for block, left in self._left.items():
            block.values[:] = cells[: len(block.values), left : left + block.values.shape[1]]
