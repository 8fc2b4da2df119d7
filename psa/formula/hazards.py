"""A survival curve as its cumulative hazard H, with S = exp(-H): a family, and what modifies it.

Each has two forms that give the same numbers. `at` spells it out in the graph's primitives, for any time. `on` works it
out for a grid of times that all draws share, and asks the family for each time once.
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections import defaultdict, deque
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from psa.arrays import Array
from psa.errors import Problem
from psa.formula.graph import (
    MAX_STEPS,
    STEP,
    ZERO,
    Node,
    SumTerms,
    Varies,
    apply,
    curve,
    gate,
    require,
    running_sum,
    substitute,
    variable,
    where,
)

if TYPE_CHECKING:
    from psa.formula.values import Values

AT = STEP  # The time, in the formula of a family.

_SAME_TIME = 1e-15  # Relative. A cycle's end and the next one's start may differ by a rounding error.

_SPANS = SumTerms(
    "Curve with a floor",
    "A curve with a floor: in each span of time, the larger hazard holds",
    "span",
    "hazard in the span",
    "hazard before the span",
)
_RISES = SumTerms(
    "Waning",
    "An effect that wanes: at each change, an equal share of the hazard passes from one curve to the other",
    "change",
    "its share of the difference in cumulative hazard",
    "sum before the change",
)


def part(number: int) -> Node:
    """H of one of its parts, in the formula of a `Combined` curve."""
    return variable(f"part {number}", Varies.STEP)


def increase(earlier: Node, later: Node) -> Node:
    """The hazard between two times. Where no one is left at the first, it is infinite."""
    return where(earlier < math.inf, later - earlier, math.inf)


def _increase(earlier: Array, later: Array) -> Array:
    gained = later - earlier
    return np.where(earlier == math.inf, math.inf, gained) if np.isinf(earlier).any() else gained


class Hazard(ABC):
    @property
    @abstractmethod
    def formulas(self) -> tuple[Node, ...]:
        """All that it reads."""

    @abstractmethod
    def at(self, t: Node) -> Node: ...

    def on(self, times: Array, grid: TimeGrid) -> Array:
        """(times, draws), or (times, 1) if it is the same for all draws. `times` rise, from 0 or more."""
        return grid.worked_out(self.at(AT), times)

    def stretched(self, factor: Node) -> Hazard:
        """With every time so many times as long."""
        return Stretched(self, factor)

    def __call__(self, t: Node) -> Node:
        """H at `t`. On a cohort's clock, it is one node."""
        t = apply("max", t, 0)
        on_clock = t.varies and not t.varies & ~(Varies.CYCLE | Varies.STATE_TIME)
        if not on_clock or any(each.varies & Varies.PATIENT for each in self.formulas):
            return self.at(t)
        return curve(self, t, self.formulas)


@dataclass(frozen=True)
class Family(Hazard):
    formula: Node  # Of `AT`.
    dear: bool = False  # Slow to work out, and smooth in log time.

    @property
    def formulas(self) -> tuple[Node, ...]:
        return (self.formula,)

    def at(self, t: Node) -> Node:
        return substitute(self.formula, {AT: t})

    def on(self, times: Array, grid: TimeGrid) -> Array:
        return grid.worked_out(self.formula, times)

    def stretched(self, factor: Node) -> Hazard:
        return replace(self, formula=self.at(AT / factor))


@dataclass(frozen=True)
class NamedHazard(Hazard):
    """An entry of `curves`, kept apart so that an export can give it columns of its own."""

    name: str
    inner: Hazard

    @property
    def formulas(self) -> tuple[Node, ...]:
        return self.inner.formulas

    def at(self, t: Node) -> Node:
        return self.inner.at(t)

    def on(self, times: Array, grid: TimeGrid) -> Array:
        return grid.table(self.inner, times)

    def stretched(self, factor: Node) -> Hazard:
        return self.inner.stretched(factor)


@dataclass(frozen=True)
class Stretched(Hazard):
    inner: Hazard
    factor: Node

    @property
    def formulas(self) -> tuple[Node, ...]:
        return *self.inner.formulas, self.factor

    def at(self, t: Node) -> Node:
        return self.inner.at(t / self.factor)


@dataclass(frozen=True)
class Combined(Hazard):
    """A `formula` of `AT`, and of each `part` at that time: a mixture, or pieces that follow one another."""

    parts: tuple[Hazard, ...]
    formula: Node

    @property
    def formulas(self) -> tuple[Node, ...]:
        return *(node for each in self.parts for node in each.formulas), self.formula

    def at(self, t: Node) -> Node:
        return self.of_parts(t, [each.at(t) for each in self.parts])

    def of_parts(self, t: Node, now: list[Node]) -> Node:
        """Given that the parts' H are `now`."""
        return substitute(self.formula, {AT: t} | {part(number): each for number, each in enumerate(now)})

    def on(self, times: Array, grid: TimeGrid) -> Array:
        return grid.worked_out(self.formula, times, self.parts)

    def stretched(self, factor: Node) -> Hazard:
        parts = tuple(each.stretched(factor) for each in self.parts)
        return Combined(parts, substitute(self.formula, {AT: AT / factor}))


@dataclass(frozen=True)
class Scaled(Hazard):
    """From each of the rising `starts` on, the hazard is multiplied by that ratio. The first start is 0."""

    inner: Hazard
    starts: tuple[Node, ...]
    ratios: tuple[Node, ...]

    @property
    def formulas(self) -> tuple[Node, ...]:
        return *self.inner.formulas, *self.starts, *self.ratios

    @functools.cached_property
    def steps(self) -> list[tuple[Node, Node, Node, Node]]:
        """Each one's start and ratio, and H there: the inner curve's and its own."""
        steps = [(ZERO, self.ratios[0], ZERO, ZERO)]
        for start, ratio in zip(self.starts[1:], self.ratios[1:], strict=True):
            (_, last_ratio, last_inner, last_own), inner = steps[-1], self.inner.at(start)
            steps.append((start, ratio, inner, last_own + last_ratio * increase(last_inner, inner)))
        return steps

    def at(self, t: Node) -> Node:
        return self.of_inner(t, self.inner.at(t))

    def of_inner(self, t: Node, now: Node) -> Node:
        """Given that the inner curve's H is `now`."""
        found = self.ratios[0] * now
        for start, ratio, inner, own in self.steps[1:]:
            found = where(t > start, own + ratio * increase(inner, now), found)
        return found

    def on(self, times: Array, grid: TimeGrid) -> Array:
        now = grid.table(self.inner, times)
        if len(self.starts) == 1:
            return grid.values[self.ratios[0]] * now
        starts, *others = (grid.rows(nodes) for nodes in zip(*self.steps, strict=True))
        step = (times[:, None, None] > starts[1:]).sum(axis=1)
        if step.shape[1] == 1:
            ratio, inner, own = (each[step[:, 0]] for each in others)
        else:
            ratio, inner, own = (np.take_along_axis(each, step, axis=0) for each in others)
        found: Array = own + ratio * _increase(inner, now)
        return found


@dataclass(frozen=True)
class Waned(Hazard):
    """The hazard passes from `own` to `target` in equal `rises`, which are `gap` apart from the time `first` on.

    So H is the mean of so many curves that each switch at one rise: own(s) + target(t) - target(s), once t is past s.
    """

    own: Hazard
    target: Hazard
    first: Node
    gap: Node
    rises: int

    @property
    def formulas(self) -> tuple[Node, ...]:
        return *self.own.formulas, *self.target.formulas, self.first, self.gap

    @property
    def rise(self) -> Node:
        """The time of the one that has the number `STEP`."""
        return self.first + apply("min", STEP, self.rises - 1) * self.gap

    def passed(self, t: Node) -> Node:
        """How many rises came before `t`. One that is at `t`, but for rounding, has had no effect yet."""
        spaced = apply("min", apply("max", apply("ceil", (t - self.first) / self.gap - 1e-9), 0), self.rises)
        return where(self.gap, spaced, self.rises * (t > self.first))

    def difference(self, own: Node, target: Node) -> Node:
        """What a rise adds, given the two curves' H there. If the target's is infinite, it stays so."""
        return where(target < math.inf, (own - target) / self.rises, 0)

    def of_parts(self, t: Node, own: Node, target: Node, differences: Node | None = None) -> Node:
        """Given the two curves' H at `t`, and perhaps the sum of their `differences` at the rises so far."""
        passed = self.passed(t)
        if differences is None:
            difference = self.difference(self.own.at(self.rise), self.target.at(self.rise))
            differences = running_sum(difference, passed, replace(_RISES, most=self.rises))
        share = passed / self.rises
        return gate(1 - share, own) + gate(share, target) + differences

    def at(self, t: Node) -> Node:
        return self.of_parts(t, self.own.at(t), self.target.at(t))

    def on(self, times: Array, grid: TimeGrid) -> Array:
        return grid.worked_out(self.of_parts(AT, part(0), part(1)), times, (self.own, self.target))


@dataclass(frozen=True)
class Added(Hazard):
    own: Hazard
    background: Hazard

    @property
    def formulas(self) -> tuple[Node, ...]:
        return *self.own.formulas, *self.background.formulas

    def at(self, t: Node) -> Node:
        return self.own.at(t) + self.background.at(t)

    def on(self, times: Array, grid: TimeGrid) -> Array:
        return grid.table(self.own, times) + grid.table(self.background, times)


@dataclass(frozen=True)
class Floored(Hazard):
    """In each `span` of time the larger of the two hazards holds. That is exact but for those in which they cross."""

    own: Hazard
    floor: Hazard
    span: Node
    too_many: Problem | None = None  # To report beyond the last span, if a study can come so far.

    @property
    def formulas(self) -> tuple[Node, ...]:
        return *self.own.formulas, *self.floor.formulas, self.span

    def at(self, t: Node) -> Node:
        def larger(start: Node, end: Node) -> Node:
            return apply("max", *(increase(each.at(start), each.at(end)) for each in (self.own, self.floor)))

        spans = apply("floor", t / self.span)
        if self.too_many is not None:
            spans = require(spans <= MAX_STEPS, spans, self.too_many)
        whole = running_sum(larger(STEP * self.span, (STEP + 1) * self.span), spans, _SPANS)
        return whole + larger(spans * self.span, t)

    def on(self, times: Array, grid: TimeGrid) -> Array:
        span = grid.values[self.span]
        if span.size > 1 or not np.isfinite(span).all():
            return super().on(times, grid)
        spans = np.floor(times / span.item())
        row = np.where(spans <= MAX_STEPS, spans, 0).astype(np.intp)
        own, floor, whole = self._by_span(int(row.max()) + 1, span.item(), grid)
        found: Array = whole[row] + np.maximum(
            _increase(own[row], grid.table(self.own, times)), _increase(floor[row], grid.table(self.floor, times))
        )
        found[spans > MAX_STEPS] = np.nan
        return found

    def _by_span(self, count: int, span: float, grid: TimeGrid) -> list[Array]:
        """H of each curve and of the two together, at the start of at least `count` spans."""
        known = grid.by_span.get(self)
        if known is None or len(known[0]) < count:
            first, end = len(known[0]) if known else 0, max(1 << (count - 1).bit_length(), 2)
            times = np.arange(first, end, dtype=np.float64) * span
            both = [grid.table(each, times) for each in (self.own, self.floor)]
            if known:
                both = [np.concatenate(each) for each in zip(known, both, strict=False)]
            larger = np.maximum(*(_increase(each[:-1], each[1:]) for each in both))
            known = grid.by_span[self] = [*both, np.pad(larger.cumsum(axis=0), ((1, 0), (0, 0)))]
        return known


class TimeGrid:
    """The curves of one block of draws. Each keeps its latest tables, since neighbouring cycles share their times."""

    def __init__(self, values: Values) -> None:
        self.values = values
        self.by_span: dict[Hazard, list[Array]] = {}
        self._latest: dict[Hazard, deque[tuple[Array, Array]]] = defaultdict(lambda: deque(maxlen=3))

    def rows(self, nodes: tuple[Node, ...]) -> Array:
        """(nodes, draws), or (nodes, 1) if they are the same for all draws."""
        return np.array(np.broadcast_arrays(*(np.atleast_1d(self.values[node]) for node in nodes)))

    def worked_out(self, formula: Node, times: Array, parts: tuple[Hazard, ...] = ()) -> Array:
        """A formula of `AT`, and of each `part`."""
        given = {part(number): self.table(each, times) for number, each in enumerate(parts)}
        return self.values.at({AT: times[:, None], **given})[formula] + np.zeros((len(times), 1))

    def read(self, hazard: Hazard, t: Array) -> Array:
        """At finite times in any order. The last axis of `t` is left for the draws."""
        times, order = np.unique(t, return_inverse=True)
        table = self.table(hazard, times)
        if not np.array_equal(times, t.ravel()):
            table = table[order.ravel()]
        return table.reshape(*t.shape[:-1], -1)

    def table(self, hazard: Hazard, times: Array) -> Array:
        due, parts = np.ones(len(times), dtype=bool), []
        for known, table in reversed(self._latest[hazard]):
            row = np.minimum(np.searchsorted(known, times * (1 - _SAME_TIME)), len(known) - 1)
            same = due & (np.abs(known[row] - times) <= _SAME_TIME * times)
            if same.all() and len(known) == len(times) and np.array_equal(row, np.arange(len(row))):
                return table
            if same.any():
                parts.append((same, table[row[same]]))
                due &= ~same
        if due.any():
            parts.append((due, hazard.on(times[due], self)))
        found = parts[0][1]
        if len(parts) > 1:
            found = np.empty((len(times), found.shape[1]))
            for rows, part in parts:
                found[rows] = part
        self._latest[hazard].append((times, found))
        return found


def expand(node: Node) -> Node:
    """A node of the operation `curve`, in primitives."""
    assert isinstance(node.detail, Hazard)
    return node.detail.at(node.args[0])
