"""The formula graph. Equal expressions are one node, and each node knows what it varies with."""

from __future__ import annotations

import functools
import math
import threading
import weakref
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from psa.errors import Place, Problem
from psa.formula.lookup import Lookup
from psa.formula.operations import OPERATIONS

MAX_STEPS = 12_000  # Of a running sum. Beyond them it has no value.


class Varies:
    """What a node's value can change with, as bits. They are plain integers, since flags are slow."""

    NOTHING = 0
    DRAW = 1
    CYCLE = 2
    STATE_TIME = 4
    STEP = 8  # The index of a running sum, which is not seen outside that sum.
    PATIENT = 16  # An attribute, a tracker, or the time of an event.


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """An operation on other nodes. Nodes are interned, so `a is b` says that two expressions are the same.

    `detail` is a constant's value, a variable's or parameter's name, a `Lookup`, a `Hazard`, a `Label`, a sum's
    `SumTerms`, or the `Problem` to report.
    """

    op: str
    args: tuple[Node, ...]
    detail: Hashable
    varies: int

    @property
    def value(self) -> float | None:
        """The number, if the node is a constant."""
        return self.detail if isinstance(self.detail, float) else None

    def __repr__(self) -> str:
        return f"<{self.op} {self.detail!r}>" if not self.args else f"<{self.op} of {len(self.args)}>"

    def __add__(self, other: Operand) -> Node:
        return apply("add", self, other)

    def __radd__(self, other: float) -> Node:
        return apply("add", other, self)

    def __sub__(self, other: Operand) -> Node:
        return apply("subtract", self, other)

    def __rsub__(self, other: float) -> Node:
        return apply("subtract", other, self)

    def __mul__(self, other: Operand) -> Node:
        return apply("multiply", self, other)

    def __rmul__(self, other: float) -> Node:
        return apply("multiply", other, self)

    def __truediv__(self, other: Operand) -> Node:
        return apply("divide", self, other)

    def __rtruediv__(self, other: float) -> Node:
        return apply("divide", other, self)

    def __pow__(self, other: Operand) -> Node:
        return apply("power", self, other)

    def __neg__(self) -> Node:
        return apply("negative", self)

    def __lt__(self, other: Operand) -> Node:
        return apply("<", self, other)

    def __le__(self, other: Operand) -> Node:
        return apply("<=", self, other)

    def __gt__(self, other: Operand) -> Node:
        return apply("<", other, self)

    def __ge__(self, other: Operand) -> Node:
        return apply("<=", other, self)


Operand = Node | float

_interned: weakref.WeakValueDictionary[Hashable, Node] = weakref.WeakValueDictionary()
_interning = threading.Lock()


def _node(op: str, args: tuple[Node, ...] = (), detail: Hashable = None, varies: int | None = None) -> Node:
    key = (op, args, detail)
    if (node := _interned.get(key)) is not None:
        return node
    if varies is None:
        varies = Varies.NOTHING
        for arg in args:
            varies |= arg.varies
    with _interning:
        return _interned.setdefault(key, Node(op, args, detail, varies))


@functools.lru_cache(maxsize=4096)
def _number(value: float) -> Node:
    return _node("constant", detail=value + 0.0)


def constant(value: Operand) -> Node:
    """`value` as a node."""
    return value if isinstance(value, Node) else _number(float(value))


def parameter(column: str) -> Node:
    """An input: a parameter, or one component of one."""
    return _node("parameter", detail=column, varies=Varies.DRAW)


def variable(name: str, varies: int) -> Node:
    """A value that an evaluator supplies."""
    return _node("variable", detail=name, varies=varies)


ZERO, ONE = constant(0), constant(1)
CYCLE = variable("cycle", Varies.CYCLE)
CYCLES_IN_STATE = variable("cycles in state", Varies.STATE_TIME)
STEP = variable("step", Varies.STEP)


@functools.lru_cache(maxsize=2**15)  # States, strategies and scenarios ask for the same nodes over and over.
def apply(op: str, *operands: Operand) -> Node:
    """The primitive `op` on `operands`, folded where that cannot change a result or hide a fault."""
    args = tuple(map(constant, operands))
    if (simpler := _simplify(op, args)) is not None:
        return simpler
    if all(arg.op == "constant" for arg in args):
        with np.errstate(all="ignore"):
            value = float(OPERATIONS[op](*(np.float64(arg.value) for arg in args)))
        if math.isfinite(value):  # Otherwise the node stays, so that the fault can be traced to it.
            return constant(value)
    return _node(op, args)


def _simplify(op: str, args: tuple[Node, ...]) -> Node | None:
    first, last = args[0], args[-1]
    if op in ("add", "subtract") and last is ZERO:
        return first
    if op in ("multiply", "gate", "divide", "power") and last is ONE:
        return first
    if (op == "add" and first is ZERO) or (op in ("multiply", "gate") and first is ONE):
        return last
    if op == "gate" and ZERO in args:
        return ZERO
    if op == "negative" and first.op == "negative":
        return first.args[0]
    if op == "where" and first.value is not None:
        return args[1] if first.value else last
    return None


def where(test: Operand, then: Operand, otherwise: Operand) -> Node:
    """`then` where `test` is not 0. A fault in the branch not taken does not count."""
    return apply("where", test, then, otherwise)


def gate(chance: Operand, amount: Operand) -> Node:
    """`chance * amount`, but 0 where `chance` is 0 even if `amount` does not exist: no one is there to meet it."""
    return apply("gate", chance, amount)


def equal(a: Operand, b: Operand) -> Node:
    return apply("==", a, b)


def total(nodes: Iterable[Node]) -> Node:
    return sum(nodes, ZERO)


def require(test: Node, value: Operand, problem: Problem) -> Node:
    """`value` where `test` holds. Elsewhere it does not exist, and whoever meets it is told of `problem`."""
    return constant(value) if test is ONE else _node("require", (test, constant(value)), problem)


def look_up(table: Lookup, key: Node) -> Node:
    return _node("lookup", (key,), table)


@dataclass(frozen=True)
class SumTerms:
    """What an export calls the terms of a running sum: their sheet, each one, its value, and the sum before it."""

    sheet: str
    title: str
    each: str
    value: str
    before: str
    most: int | None = None  # How many there are, if they end.


def running_sum(term: Node, count: Node, terms: SumTerms) -> Node:
    """The sum of `term` for `STEP` from 0 to `count` - 1. `term` may vary with the draw and the step only."""
    return _node("running_sum", (term, count), terms, (term.varies & ~Varies.STEP) | count.varies)


def curve(hazard: Hashable, t: Node, formulas: Iterable[Node]) -> Node:
    """The cumulative `hazard` at `t`. Its other arguments are the parameters in its `formulas`."""
    return _node("curve", (t, *(node for node in in_order(formulas) if node.op == "parameter")), hazard)


@dataclass(frozen=True)
class Label:
    """What the study calls a value, where, and how it wrote it. A number that is written into a model has no name."""

    name: str
    place: Place
    text: str = ""


def labelled(node: Node, label: Label) -> Node:
    """`node`, kept apart: it is never folded into what reads it, so an export can give it a cell to be changed in."""
    return _node("labelled", (node,), label)


def external(source: Hashable, varies: int) -> Node:
    """A value that whoever made the node knows how to read, such as a cell of a workbook."""
    return _node("external", detail=source, varies=varies)


def rebuilt(node: Node, args: tuple[Node, ...]) -> Node:
    """The same operation on other arguments."""
    if isinstance(node.detail, SumTerms):
        return running_sum(args[0], args[1], node.detail)
    return apply(node.op, *args) if node.detail is None else _node(node.op, args, node.detail)


def unlabelled(node: Node) -> Node:
    """`node`, folded as it would be with no labels."""
    made: dict[Node, Node] = {}
    for each in in_order([node], lambda inner: bool(inner.args)):
        args = tuple(made.get(arg, arg) for arg in each.args)
        passes = each.op == "labelled" or (each.op == "require" and args[0] is ONE)
        made[each] = args[-1] if passes else rebuilt(each, args)
    return made.get(node, node)


def in_order(roots: Iterable[Node], enter: Callable[[Node], bool] = lambda _: True) -> list[Node]:
    """Each node under `roots` that `enter` lets in, once, arguments first. It does not recurse: graphs run deep."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen and enter(node):
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return order


def substitute(node: Node, new: Mapping[Node, Node]) -> Node:
    """`node`, with other nodes in the place of some variables."""
    made, touched = dict(new), Varies.NOTHING
    for old in new:
        touched |= old.varies
    for each in in_order([node], lambda inner: bool(inner.args and inner.varies & touched)):
        made[each] = rebuilt(each, tuple(made.get(arg, arg) for arg in each.args))
    return made.get(node, node)


def split(node: Node, by: int) -> tuple[Node, Node]:
    """`node` as a product: the factors that do not vary with `by`, and those that do."""
    steady, varying, stack = ONE, ONE, [node]
    opened = 0
    while stack:
        factor = stack.pop()
        if not factor.varies & by:
            steady = steady * factor
        elif factor.op in ("multiply", "gate") and opened < 64:  # Repeated squaring has exponentially many factors.
            opened += 1
            stack.extend(reversed(factor.args))
        else:
            varying = varying * factor
    return steady, varying
