"""Graph nodes -> programs for the machine of `psa.kernels.lanes`, and running those on a block of draws."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from psa.arrays import Array, Counts, Mask
from psa.evaluators.solution import HELD, Breaches
from psa.formula.functions import exp, log
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, ONE, ZERO, Node, Varies, equal, in_order, variable, where
from psa.formula.values import Values
from psa.kernels import lanes
from psa.kernels.interpreter import Integers
from psa.kernels.simd import WIDTH
from psa.model.checks import AMOUNT, Check

CLOCKS = Varies.CYCLE | Varies.STATE_TIME
_SPELT_OUT = ("power", "log1p", "log10")


@dataclass(frozen=True)
class Program:
    """It runs for at most `bound` cycles. NumPy computes the `tabulated` nodes. `limits` are those of its checks."""

    code: Integers
    size: int
    bound: int
    tunnels: int
    tabulated: tuple[Node, ...]
    limits: tuple[float, ...]
    results: int

    @functools.cached_property
    def cells(self) -> tuple[int, int]:
        """The numbers that NumPy holds in tables: for one draw, and for each more."""
        nodes = in_order(self.tabulated, lambda node: bool(node.varies & CLOCKS))
        sizes = [(self.bound + 1) ** (node.varies & CLOCKS).bit_count() for node in nodes]
        return sum(sizes), sum(size for size, node in zip(sizes, nodes, strict=True) if node.varies & Varies.DRAW)

    def run(self, values: Values) -> tuple[Array, Mask]:
        """The results, (results, draws), and the draws that are in doubt."""
        clocks = {
            CYCLE: np.arange(float(self.bound))[:, None, None],
            CYCLES_IN_STATE: np.arange(self.bound + 1.0)[:, None],
        }
        known = values.at(clocks)
        tables = [
            np.reshape(table, (1,) * (3 - table.ndim) + table.shape) for table in map(known.__getitem__, self.tabulated)
        ]
        # The last lanes may read past a row of draws, into the next or into the padding. Their results are not used.
        data = np.concatenate([self.limits, *(table.ravel() for table in tables), np.zeros(WIDTH)])
        sources, offset = np.zeros((len(tables), 4), dtype=np.int64), len(self.limits)
        for source, table in zip(sources, tables, strict=True):
            cycles, places, draws = table.shape
            source[:] = offset, places * draws * (cycles > 1), draws * (places > 1), draws > 1
            offset += table.size
        padded, memory = -(-values.width // WIDTH) * WIDTH, np.zeros(self.size + 8)
        memory = memory[-memory.ctypes.data % 64 // 8 :]  # So that no load straddles two cache lines.
        out, lengths = np.empty((self.results + 1, padded)), np.ones(self.tunnels + 1, dtype=np.int64)
        lanes.run(self.code, sources, data, memory, lengths, self.bound, out.ravel(), padded)
        return out[:-1, : values.width], out[-1, : values.width] != 0


def among(breaches: Breaches, draws: Counts, width: int) -> Breaches:
    """The breaches of some `draws`, as those of their whole block."""
    whole = {check: np.full(width, HELD) for check in breaches}
    for check, at in breaches.items():
        whole[check][draws] = at
    return whole


def _is_tabulated(node: Node) -> bool:
    if node.op == "variable":
        return not node.varies & Varies.DRAW
    return not (node.varies & Varies.DRAW and node.op in (*lanes.PRIMITIVES, *_SPELT_OUT))


def _spelt_out(node: Node) -> Node:
    x = node.args[0]
    if node.op == "log10":
        return log(x) / math.log(10)
    if node.op == "log1p":  # What rounding took from 1 + x is put back.
        return where(equal(x, -1), -math.inf, log(1 + x) + (x - (1 + x - 1)) / (1 + x))
    if node.args[1].value in (2, 3, 4):  # These allow a negative base.
        return functools.reduce(lambda a, b: a * b, [x] * int(node.args[1].value or 0))
    return exp(node.args[1] * log(x))


def instruction(op: int, to: int, *operands: int) -> list[int]:
    return [op, to, *operands, 0, 0, 0, 0][:6]


class Writer:
    """There are four sections of code, by what their values vary with: neither clock, the place, the cycle, or both."""

    def __init__(self, bound: int = 1) -> None:
        self.bound, self.size = bound, 0
        self.sections: dict[int, list[list[int]]] = defaultdict(list)
        self.registers: dict[Node, int] = {}
        self.tables: dict[Node, int] = {}
        self.fetched: dict[Node, int] = {}
        self.tabulated: list[Node] = []
        self.limits: list[float] = []
        self.doubt = self.cell(ZERO)
        self.value(ONE)

    def allocate(self, registers: int = 1) -> int:
        self.size += registers * WIDTH
        return self.size - registers * WIDTH

    def emit(self, section: int, op: int, to: int, *operands: int) -> int:
        self.sections[section & CLOCKS].append(instruction(op, to, *operands))
        return to

    def each_cycle(self, op: int, to: int, *operands: int) -> int:
        return self.emit(Varies.CYCLE, op, to, *operands)

    def value(self, root: Node) -> int:
        for node in in_order([root], lambda each: each not in self.registers and not _is_tabulated(each)):
            if node in self.registers:  # Spelling another out has met it already.
                continue
            if node.op in _SPELT_OUT:
                self.registers[node] = self.value(_spelt_out(node))
            else:
                operands = [self._operand(arg, node.varies) for arg in node.args]
                self.registers[node] = self.emit(
                    node.varies, lanes.PRIMITIVES.index(node.op), self.allocate(), *operands
                )
        if root not in self.registers:
            self.registers[root] = self.emit(root.varies, lanes.LOAD, self.allocate(), len(self.tabulated))
            self.tabulated.append(root)
        return self.registers[root]

    def _operand(self, node: Node, section: int) -> int:
        if section & CLOCKS != CLOCKS or node.varies & CLOCKS != Varies.STATE_TIME:
            return self.value(node)
        if node not in self.fetched:
            self.fetched[node] = self.emit(CLOCKS, lanes.FETCH, self.allocate(), self.table(node))
        return self.fetched[node]

    def table(self, node: Node) -> int:
        if node not in self.tables:
            value = self.value(node)
            self.tables[node] = self.emit(
                node.varies | Varies.STATE_TIME, lanes.PUT, self.allocate(self.bound + 1), value
            )
        return self.tables[node]

    def cell(self, start: Node) -> int:
        return self.emit(Varies.NOTHING, lanes.COPY, self.allocate(), self.value(start))

    def named(self, name: str, address: int) -> Node:
        node = variable(name, Varies.DRAW | Varies.CYCLE)
        self.registers[node] = address
        return node

    def check(self, checks: Iterable[Check], running: Node = ONE) -> None:
        """A value that breaks a rule raises doubt, whether or not anyone meets it."""
        for value, low, high in dict.fromkeys((check.value, check.rule.low, check.rule.high) for check in checks):
            counts = self.value(running if value.varies & Varies.CYCLE else ONE)
            self.emit(value.varies, lanes.CHECK, self.doubt, self.value(value), len(self.limits), counts)
            self.limits += [low, high]

    def finish(self, code: list[list[int]], results: list[int], tunnels: int = 0) -> Program:
        """A result that is not finite raises doubt too."""
        for address in results:
            code.append(instruction(lanes.CHECK, self.doubt, address, len(self.limits), self.registers[ONE]))
        code += [instruction(lanes.OUT, *each) for each in enumerate([*results, self.doubt])]
        instructions = np.array([*code, instruction(lanes.STOP, 0)], dtype=np.int64)
        limits = (*self.limits, AMOUNT.low, AMOUNT.high)
        return Program(instructions, self.size, self.bound, tunnels, tuple(self.tabulated), limits, len(results))
