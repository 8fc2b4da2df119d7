"""Sheets with a row for each cycle, and what the strategies of a model have in common."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from psa.excel.cells.formula_layout import Placer
from psa.excel.cells.grid import CellBlock, extent
from psa.excel.cells.references import ACROSS, DOWN
from psa.excel.sheets import sizes
from psa.excel.sheets.curves import CurveSheets, is_by_cycle
from psa.excel.sheets.definitions import Definitions
from psa.formula.graph import CYCLE, Label, Node, Varies, in_order
from psa.model.compiled import CycleModel


class ByCycle(Placer):
    """It places what changes with the cycle, in so many rows of `cycles`. The sheet is made when it is needed."""

    def __init__(self, shared: Definitions, name: str, title: str, cycles: int, curves: CurveSheets | None) -> None:
        super().__init__(shared.book, shared.tables, shared.risky)
        self.shared, self.cycles, self.curves, self._about = shared, cycles, curves, (name, title)

    rank = 5

    @functools.cached_property
    def _numbers(self) -> CellBlock:
        name, title = self._about
        return self.book.sheet(name, self.rank, title).column("cycle", np.arange(float(self.cycles)), "plain")

    def home(self, placed: Node, label: Label) -> CellBlock:
        rows = min(extent(placed)[0], self.cycles + 1) if placed.varies & DOWN else self.cycles
        return self.shared.traced(self._numbers.sheet.column(label.name, rows), placed)

    def aside(self, placed: Node, label: Label) -> CellBlock:
        return self.home(placed, label) if placed.varies & (DOWN | ACROSS) else self.shared.aside(placed, label)

    def mention(self, label: Label, block: CellBlock) -> None:
        self.shared.mention(label, block)

    def elsewhere(self, node: Node) -> Node | None:
        if node is CYCLE:
            return self._numbers.here.node
        if self.curves and is_by_cycle(node):
            return self.curves.cells(node, self)
        if self.curves and node.op == "exp" and node.args[0].op == "negative" and is_by_cycle(node.args[0].args[0]):
            return self.curves.cells(node.args[0].args[0], self, survival=True)
        is_steady = node.op in ("parameter", "labelled") and not node.varies & ~Varies.DRAW
        return self.shared.place(node) if is_steady else None


class Common(ByCycle):
    """What several `models` read alike. They are one model of the study, each under the names that a strategy sets."""

    rank = 3

    def __init__(self, shared: Definitions, models: Sequence[CycleModel], size: sizes.Size, unit: str) -> None:
        read = Counter(
            node for model in models for node in in_order(sizes.read_by(model), lambda each: bool(each.varies & DOWN))
        )
        rows = size.cycles + (not models[0].has_edges)  # Curves are read at the end of the last cycle too.
        curves = CurveSheets(shared, models[0].timeline, rows, filter(is_by_cycle, read), unit)
        title = f"{models[0].name}: what changes with the cycle, and is the same for several strategies"
        super().__init__(shared, "By cycle", title, rows, curves)
        self.size = size
        self._nodes = {node for node, count in read.items() if count > 1 and not node.varies & ACROSS}

    def has(self, node: Node) -> bool:
        return node in self._nodes or (node.op == "multiply" and all(map(self.has, node.args)))
