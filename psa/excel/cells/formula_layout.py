"""A study's formulas -> formulas over cells. Each name, and each step of a long formula, gets cells of its own."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from psa.errors import Place, Problem
from psa.excel.cells import limits
from psa.excel.cells.grid import Book, CellBlock, value_of
from psa.excel.cells.references import ACROSS, DOWN, Reduction, Reference, Row, reference
from psa.excel.sheets.tables import TableSheets
from psa.formula.graph import STEP, Label, Node, SumTerms, Varies, apply, in_order, rebuilt, require
from psa.formula.hazards import expand
from psa.formula.lookup import KEY_TOLERANCE, Lookup

STEP_OF = "a step of a longer formula"
OUTSIDE = Problem(Place(), "The key is outside the table.")

_LONG, _LONG_SUM = 24, 200  # In operations and references. They keep formulas well within Excel's limits.


def filled(text: str, place: Place) -> str:
    """With the members that a family has at `place`."""
    for name, member in place.members:
        text = text.replace(f"<{name}>", member)
    return text


class Placer(ABC):
    """A subclass says where cells go. `known` has the nodes that are placed already."""

    def __init__(self, book: Book, tables: TableSheets, risky: set[Node]) -> None:
        """`risky` gathers the formulas that may have no value in some draw."""
        self.book, self.tables, self.risky = book, tables, risky
        self.known: dict[Node, Node] = {}
        self._sizes: dict[Node, int] = {}
        self._sums: dict[Node, _Sums] = {}  # By their term.

    @abstractmethod
    def home(self, placed: Node, label: Label) -> CellBlock:
        """Blank cells for a formula."""

    def aside(self, placed: Node, label: Label) -> CellBlock:
        """Likewise, for a step that the study has no name for."""
        return self.home(placed, label)

    def mention(self, label: Label, block: CellBlock) -> None:  # noqa: B027
        """Is told of each name that changes with time."""

    def elsewhere(self, node: Node) -> Node | None:
        """The node as another placer has it, if it belongs there."""
        return None

    def own(self, node: Node, heading: str) -> Node:
        """Cells that show `node`."""
        return self._cells(self.place(node), Label(heading, Place()))

    def short(self, placed: Node, heading: str = STEP_OF) -> Node:
        """A formula that is about to be repeated."""
        if placed.args and placed not in self.known:
            self.known[placed] = self._cells(placed, Label(heading, Place()), self.aside)
        return self.known.get(placed, placed)

    def reference(self, placed: Node, heading: str = STEP_OF) -> Reference:
        if not isinstance(placed.detail, Reference):
            placed = self.known[placed] = self.known.get(placed) or self._cells(
                placed, Label(heading, Place()), self.aside
            )
        assert isinstance(placed.detail, Reference)
        return placed.detail

    def may_fail(self, placed: Node) -> bool:
        return placed in self.risky or bool(np.isnan(value_of(placed)).any())

    def place(self, root: Node, timed: bool = False) -> Node:
        """One that is `timed` may meet a time of 0, though it reads no clock."""
        timed = timed or bool(root.varies & (Varies.CYCLE | Varies.STATE_TIME | Varies.STEP))

        def is_due(node: Node) -> bool:
            if node not in self.known and (found := self.elsewhere(node)) is not None:
                self.known[node] = found
            if node not in self.known and isinstance(node.detail, SumTerms):  # Its term has a step of its own.
                self.known[node] = self._running_sum(node, node.detail)
            if node not in self.known and node.op == "curve":
                self.known[node] = self.place(expand(node))
            return node not in self.known and bool(node.args)

        made: dict[Node, Node] = {}

        def formula(node: Node) -> Node:
            return self.known.get(node) or made.get(node) or node

        def placed(node: Node) -> Node:
            found = formula(node)
            return self.short(found) if self._size(found) > (_LONG_SUM if found.op == "add" else _LONG) else found

        for node in in_order([root], is_due):
            is_named = node.op == "labelled"  # It is about to get cells anyway.
            args = tuple(formula(arg) if is_named else placed(arg) for arg in node.args)
            made[node] = self._operation(node, args, timed)
            if self.risky.intersection(args) or _is_risky(node):
                self.risky.add(made[node])
            if is_named:
                self.known[node] = made[node]
        return formula(root)

    def _size(self, placed: Node) -> int:
        if placed not in self._sizes:
            own = 5 if isinstance(placed.detail, Reduction | Row) else 1
            self._sizes[placed] = own + sum(map(self._size, placed.args))
        return self._sizes[placed]

    def _cells(self, placed: Node, label: Label, home: Callable[[Node, Label], CellBlock] | None = None) -> Node:
        block = (home or self.home)(placed, label)
        cells = block.fill(placed).node
        if placed in self.risky:
            self.risky.add(cells)
        return cells

    def _operation(self, node: Node, args: tuple[Node, ...], timed: bool) -> Node:
        if isinstance(node.detail, Label):
            return self._named(args[0], node.detail)
        if isinstance(node.detail, Lookup):
            return self._look_up(node.detail, args[0])
        if node.op == "gate":
            return apply("gate", self.short(args[0]), args[1]) if self.may_fail(args[1]) else args[0] * args[1]
        if node.op == "snap":
            return apply("snap", self.short(args[0]))
        if node.op == "require":
            assert isinstance(node.detail, Problem)
            return self._required(rebuilt(node, args), node.detail, node.args[1] in node.args[0].args)
        return limits.within_reach(node.op, args, timed, self.tables.infinity, self.short)

    def _watched(self, cells: Node, fault: str) -> Node:
        if isinstance(cells.detail, Reference):
            self.book.watched.setdefault(cells.detail.block, fault)
        return cells

    def _required(self, placed: Node, problem: Problem, tests_itself: bool) -> Node:
        """An argument of a curve gets a name, since formulas in every row read it."""
        keys = problem.place.keys
        where = filled(" > ".join(keys[-3:]), problem.place)
        if tests_itself and "curves" in keys and placed.args and placed not in self.known:
            name = filled("_".join(keys[keys.index("curves") + 1 :]), problem.place)
            self.known[placed] = self._cells(placed, Label(f"{name}_valid", problem.place, problem.headline))
        cells = self.short(placed, f"{where}, if it has a valid value")
        return self._watched(cells, f"{problem.headline.rstrip('.')} ({where})")

    def _named(self, placed: Node, label: Label) -> Node:
        """Another name for a column needs no column."""
        is_timed = placed.varies & (DOWN | ACROSS)
        cells = placed if is_timed and isinstance(placed.detail, Reference) else self._cells(placed, label)
        if is_timed:
            self.mention(label, reference(cells).block)
        if placed.value is not None or not label.name:
            return cells
        return self._watched(cells, f"'{label.name}' has no value: {label.text[:200]}".removesuffix(": "))

    def _look_up(self, table: Lookup, key: Node) -> Node:
        first, what = float(table.keys[0]), f"key into {table.name}"
        at = self.reference(apply("max", key, first) if table.hold else key, what)
        keys = self.tables.keys(table)

        def row(values: Reference) -> Node:
            return Row(at, keys, values).node

        found = row(self.tables.values(table))
        if table.linear:
            found += (at.node - row(keys)) * row(self.tables.slopes(table))
        if table.hold:
            return found
        if table.end < math.inf:
            inside = at.node <= table.end + KEY_TOLERANCE if table.closed else at.node < table.end - KEY_TOLERANCE
            found = require(inside, found, OUTSIDE)
        span = f"from {first:g} to {table.end:g}" if table.end < math.inf else f"from {first:g} on"
        cells = self.short(found, f"{table.name}: {table.column}" if table.column else table.name)
        return self._watched(cells, f"The table '{table.name}' is read outside its keys, which run {span}")

    def _running_sum(self, node: Node, terms: SumTerms) -> Node:
        """Its terms go down a sheet of their own."""
        term, count = node.args[0], self.place(node.args[1])
        at = self.reference(count, f"{terms.each}s so far")
        needed = int(np.nanmax(value_of(at.node), initial=1) * (2 if node.args[1].varies & Varies.DRAW else 1))
        steps = terms.most or needed
        if term not in self._sums or self._sums[term].steps < steps:
            self._sums[term] = _Sums(self, term, terms, steps)
        sheet = self._sums[term]
        found = require(at.node <= sheet.steps, Row(at, sheet.numbers.whole, sheet.sums.whole).node, OUTSIDE)
        if count in self.risky:
            self.risky.add(found)
        fault = f"The sheet '{sheet.sheet.name}' has too few rows"
        return self._watched(self.short(found, terms.before), fault)


def _is_risky(node: Node) -> bool:
    return isinstance(node.detail, Lookup) and not node.detail.hold and bool(node.varies & Varies.DRAW)


class _Sums(Placer):
    """The terms of a running sum, and their sums: for a curve that has a floor, or whose effect wanes."""

    def __init__(self, parent: Placer, term: Node, terms: SumTerms, steps: int) -> None:
        super().__init__(parent.book, parent.tables, parent.risky)
        self.parent, self.steps, self._sums = parent, steps, parent._sums
        self.sheet = self.book.sheet(terms.sheet, 2, terms.title)
        self.numbers = self.sheet.column(terms.each, np.arange(steps + 1.0))
        self.known[STEP] = self.numbers.head(steps).node
        values = self.own(term, terms.value)
        self.sums = self.sheet.column(terms.before, steps + 1)
        self.sums.values[0] = 0
        self.sums.accumulate(values)

    def home(self, placed: Node, label: Label) -> CellBlock:
        return self.sheet.column(label.name, self.steps)

    def elsewhere(self, node: Node) -> Node | None:
        return None if node.varies & Varies.STEP else self.parent.place(node)
