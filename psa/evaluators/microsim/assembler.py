"""Graph nodes -> programs for the machine."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from psa.arrays import Array
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, MAX_STEPS, STEP, Node, Varies, constant, in_order
from psa.formula.hazards import expand
from psa.formula.lookup import KEY_TOLERANCE, Lookup
from psa.kernels import interpreter
from psa.model.checks import Check
from psa.model.compiled import LIFETIME

_CLOCKS = {Varies.CYCLE: CYCLE, Varies.STATE_TIME: CYCLES_IN_STATE}

Known = dict[Node, int]  # The addresses of the nodes that a program is sure to have computed by now.


def _is_input(node: Node) -> bool:
    return node is LIFETIME or not node.varies & ~Varies.DRAW


class Assembler:
    """What varies only by draw is an input, computed beforehand. What varies only with one clock is remembered."""

    def __init__(self, variables: Mapping[Node, int], size: int) -> None:
        """`variables` have addresses, all below `size`."""
        self.variables, self.size = variables, size
        self.code: list[list[int]] = []
        self.inputs: dict[Node, int] = {}
        self.checks: list[Check] = []
        self.read: set[Node] = set()
        self._lookups: list[float] = []
        self._tables: dict[Lookup, int] = {}
        self._stores: dict[Node, int] = {}
        self._watches: dict[tuple[Node, Node], int] = {}
        self._known: Known = {}

    def allocate(self, cells: int = 1) -> int:
        self.size += cells
        return self.size - cells

    def emit(self, op: int, to: int = 0, *operands: int) -> list[int]:
        self.code.append([op, to, *operands, 0, 0, 0, 0][:6])
        return self.code[-1]

    def begin(self) -> int:
        """Start a program, and say where."""
        self.emit(interpreter.STOP)
        self.forget()
        return len(self.code)

    def forget(self) -> None:
        """Variables have changed, so all that was computed from them is void."""
        self._known = {}

    def finish(self) -> tuple[interpreter.Integers, Array]:
        self.emit(interpreter.STOP)
        return np.array(self.code, dtype=np.int64), np.array(self._lookups, dtype=np.float64)

    def number(self, check: Check) -> int:
        self.checks.append(check)
        return len(self.checks) - 1

    def check(self, checks: Iterable[Check]) -> None:
        for check in dict.fromkeys(checks):
            operands = (check.value, constant(check.rule.low), constant(check.rule.high), check.reach)
            self.emit(interpreter.CHECK, self.number(check), *map(self.value, operands))

    def assign(self, values: Mapping[int, Node]) -> None:
        """All at once: each value is read before any is written."""
        spare = {address: self.allocate() for address in values}
        for address, node in values.items():
            self.emit(interpreter.COPY, spare[address], self.value(node))
        for address in values:
            self.emit(interpreter.COPY, address, spare[address])

    def value(self, node: Node) -> int:
        """Compute `node`, and give its address."""
        return self._value(node, self._known, hoist=True)

    def _value(self, root: Node, known: Known, hoist: bool) -> int:
        def is_plain(node: Node) -> bool:
            special = node in known or _is_input(node) or node.op in ("variable", "running_sum", "curve")
            return not special and not (hoist and node.varies & ~Varies.DRAW in _CLOCKS)

        def address(node: Node) -> int:
            if node in known:
                return known[node]
            if _is_input(node):
                return self.inputs.get(node) or self.inputs.setdefault(node, self.allocate())
            if node.op == "variable":
                self.read.add(node)
                return self.variables[node]
            clock = _CLOCKS.get(node.varies & ~Varies.DRAW) if hoist else None
            if clock:
                known[node] = self._remembered(node, clock)
            elif node.op == "curve":
                known[node] = self._value(expand(node), known, hoist)
            else:
                known[node] = self._sum(node, known, hoist)
            return known[node]

        for node in in_order([root], is_plain):
            if node in known:  # The count of a running sum needed it first.
                continue
            operands = [address(arg) for arg in node.args]
            known[node] = self.allocate()
            if isinstance(node.detail, Lookup):
                self.emit(interpreter.LOOK_UP, known[node], operands[0], self._table(node.detail))
            else:
                self.emit(interpreter.PRIMITIVES.index(node.op), known[node], *operands)
        return address(root)

    def _store(self, node: Node, cells: int) -> int:
        return self._stores.get(node) or self._stores.setdefault(node, self.allocate(cells))

    def _remembered(self, node: Node, clock: Node) -> int:
        result, store = self.allocate(), self._store(node, interpreter.REMEMBERED)
        recall = self.emit(interpreter.RECALL, result, self.variables[clock], store)
        self.emit(interpreter.KEEP, result, self.variables[clock], store, self._value(node, {}, hoist=False))
        recall[4] = len(self.code)
        return result

    def _sum(self, node: Node, known: Known, hoist: bool) -> int:
        """Partial sums are kept for as long as all that their terms read stays the same."""
        term, count = node.args
        result, store = self.allocate(), self._store(term, MAX_STEPS + 2)
        read = [each for each in in_order([term]) if each.op == "variable" and each is not STEP]
        for each in (constant(0), *read):  # The first differs once in each draw.
            watch = self._watches.get((term, each)) or self._watches.setdefault((term, each), self.allocate())
            self.emit(interpreter.WATCH, watch, self._value(each, known, hoist), store)
        terms = self._value(count, known, hoist)
        top, enough = len(self.code), self.emit(interpreter.SUM, result, terms, store)
        self.emit(interpreter.SUM_STEP, 0, self._value(term, {STEP: store}, hoist=False), store, top)
        enough[4] = len(self.code)
        return result

    def _table(self, table: Lookup) -> int:
        if table not in self._tables:
            self._tables[table] = len(self._lookups)
            last = table.end + KEY_TOLERANCE if table.closed else math.nextafter(table.end - KEY_TOLERANCE, -math.inf)
            limits = (-math.inf, math.inf) if table.hold else (table.keys[0] - KEY_TOLERANCE, last)
            self._lookups += [len(table.keys), table.linear, *limits, *table.keys, *table.values]
        return self._tables[table]
