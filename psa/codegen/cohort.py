"""Cohort models as a program. Several can share its loop over cycles, and so their curves."""

from __future__ import annotations

import functools
from collections import defaultdict
from dataclasses import dataclass

from psa.codegen.emit import Routine
from psa.codegen.forms import CLOCKS, Sharing
from psa.codegen.link import Writer
from psa.codegen.program import Program
from psa.codegen.states import Places, Tunnel, weighted
from psa.formula.graph import (
    CYCLE,
    ONE,
    ZERO,
    Node,
    Varies,
    apply,
    constant,
    equal,
    gate,
    in_order,
    split,
    total,
    where,
)
from psa.model.checks import AMOUNT, Check
from psa.model.compiled import LIFETIME, CycleModel, Term
from psa.model.plan import STOP_BELOW, factored
from psa.model.tunnels import readers_of

MOST_PLACES = 24  # In a tunnel that is written out place by place.
NEVER = 2.0**40  # A cycle.
_SUM = 2  # The work of adding to a sum in memory, in terms.

Trace = tuple[CycleModel, ...]  # Models that differ only in what they earn and check.
Weights = dict[tuple[Node, Node], Node]  # By steady factor and people.


@dataclass(frozen=True)
class Manner:
    """A `careful` program tests a rule only where someone is bound by it, and takes what does not exist for 0.

    Any other raises doubt wherever a value breaks a rule. Without `fitting`, every curve is worked out exactly.
    """

    careful: bool = False
    fitting: bool = True


def checks_of(trace: Trace) -> list[Check]:
    return list(dict.fromkeys(check for model in trace for check in model.checks))


@functools.lru_cache(maxsize=256)
def warnings_of(traces: tuple[Trace, ...]) -> list[tuple[Trace, Check]]:
    return [(trace, check) for trace in traces for check in checks_of(trace) if check.rule.soft]


@functools.lru_cache(maxsize=256)
def formulas(trace: Trace) -> dict[int | None, list[Node]]:
    """All that is read in each state that must be followed, and for no state."""
    found: dict[int | None, list[Node]] = {None: []}
    for term in (payment.term for model in trace for payment in model.payments):
        found.setdefault(term.state, []).append(term.amount)
    for check in checks_of(trace):
        found.setdefault(check.state, []).extend([check.value, check.reach])
    for number, state in enumerate(trace[0].states if trace[0].has_edges else ()):
        if number in found or not state.absorbing:
            found.setdefault(number, []).extend(edge.weight for edge in state.edges)
    return found


@functools.lru_cache(maxsize=256)
def tunnel_bounds(trace: Trace, fixed: frozenset[str]) -> dict[int, tuple[Node, ...]]:
    """For each state, the nodes that all draws share and through which alone time in the state has any effect."""
    shared, found = Sharing(fixed), {}
    for state, nodes in formulas(trace).items():
        if state is not None:
            readers = readers_of(nodes)
            inner = in_order(readers, lambda node: bool(node.varies & Varies.STATE_TIME) and not shared(node))
            leaves = (*readers, *(arg for node in inner for arg in node.args))
            found[state] = tuple({node: 0 for node in leaves if node.varies & Varies.STATE_TIME and shared(node)})
    return found


@functools.lru_cache(maxsize=64)
def program(
    traces: tuple[Trace, ...], places: tuple[tuple[int, ...], ...], fixed: frozenset[str], manner: Manner
) -> Program:
    """`places` has the length of each tunnel, or 0 for a long one, whose bound is given by trace number and state.

    The results are each model's outcomes; the first cycle of each warning; the cycles, or NEVER if a lifetime goes on;
    whether a careful program has found a fault; and the doubt.
    """
    roots = [node for trace in traces for nodes in formulas(trace).values() for node in nodes]
    return _Cohorts(Writer(roots, fixed, manner.fitting), traces[0][0].cycles, manner.careful).write(traces, places)


class _Cohorts:
    def __init__(self, out: Writer, cycles: Node, careful: bool) -> None:
        self.out, self.careful, self.is_lifetime = out, careful, cycles is LIFETIME
        self.limit = out.cell(constant(NEVER) if self.is_lifetime else cycles)
        self.is_even = not self.is_lifetime and out.shared(cycles)
        self.running = ONE if self.is_even else out.copied(self.limit > CYCLE)
        self.faulty = out.cell(ZERO)
        self.sums: dict[Node, Node] = {}  # The cell that totals each node over the cycles.
        self.before: dict[Node, Node] = {}  # The cell that has a node's value in the last cycle.
        self.states: dict[int, Places | Tunnel] = {}

    def write(self, traces: tuple[Trace, ...], places: tuple[tuple[int, ...], ...]) -> Program:
        outcomes, warnings = list[Node](), list[Node]()
        for number, (trace, lengths) in enumerate(zip(traces, places, strict=True)):
            self._lay_out(number, trace, lengths)
            self._follow(trace, outcomes, warnings)
        for node, cell in self.before.items():
            self.out.assign(cell, node, self.out.cycle)
        return self.out.program([*outcomes, *warnings, self.limit, self.faulty], None if self.is_even else self.limit)

    def _clean(self, node: Node) -> Node:
        return where(apply("outside", node, AMOUNT.low, AMOUNT.high), 0, node) if self.careful else node

    def _lay_out(self, number: int, trace: Trace, lengths: tuple[int, ...]) -> None:
        model, read, self.states = trace[0], formulas(trace), {}
        for state, length in zip((each for each in read if each is not None), lengths, strict=True):
            start = total(edge.weight for edge in model.start if edge.target == state)
            joining = self._clean(model.inflow.get(state, ZERO))
            if length:
                self.states[state] = Places(self.out, length, start, joining, self._clean)
            else:
                self.states[state] = Tunnel(
                    self.out, (number, state), readers_of(read[state]), start, joining, self._clean
                )
        arriving = dict.fromkeys(self.states, ZERO)
        for source, people in self.states.items():
            for edge in model.states[source].edges:
                if edge.target in arriving and not edge.stays:
                    share, by_place = split(edge.weight, Varies.STATE_TIME)
                    if (leaving := people.probe(by_place, False)) is not ZERO:
                        arriving[edge.target] += weighted(leaving, share, self._clean)
        for state, people in self.states.items():
            people.move(total(edge.weight for edge in model.states[state].edges if edge.stays), arriving[state])

    def _follow(self, trace: Trace, outcomes: list[Node], warnings: list[Node]) -> None:
        """All probes are asked for before the states are written, and all sums are added to after."""
        out, model, checks, known = self.out, trace[0], checks_of(trace), len(self.sums)
        outcomes += self._totals(
            [[p.term for p in each.payments if p.outcome == name] for each in trace for name in each.discounts]
        )
        met = {check: self._met(check) for check in checks if check.rule.soft or self.careful}
        hard = [check for check in checks if not check.rule.soft]
        for state, people in self.states.items():
            people.write_early([check for check in hard if check.state == state], self._test)
        for people in self.states.values():
            people.write_late()
        if self.is_lifetime:
            alive = total(each.probe(ONE, True) for i, each in self.states.items() if not model.states[i].absorbing)
            over = apply("max", alive < (model.stop_below or STOP_BELOW) * model.size, equal(alive, 0))
            out.assign(self.limit, where(gate(self.running, over), CYCLE + 1, self.limit), out.cycle)
            out.instead[LIFETIME] = self.limit
        for check in hard:
            if check.state is None:
                self._test(check, check.value, out.cycle)
        for node, cell in list(self.sums.items())[known:]:
            out.assign(cell, cell + node, out.cycle)
        for check, share in met.items():
            if check.rule.soft:
                warnings.append(out.first_cycle(share, NEVER))
            else:
                out.assign(self.faulty, apply("max", share > 0, self.faulty), out.cycle)

    def _test(self, check: Check, value: Node, routine: Routine) -> None:
        low, high = check.rule.low, check.rule.high
        # A product is finite if its factors are, or else a total is not. Many amounts share their factors.
        for node in split(value, CLOCKS) if (low, high) == (AMOUNT.low, AMOUNT.high) else (value,):
            self.out.test(node, low, high, routine, ONE if self.careful else self.running)

    def _met(self, check: Check) -> Node:
        """Above 0 in a cycle in which someone breaks it."""
        steady, part = factored(Term(check.state, check.broken, check.late))
        people = ONE if part.state is None else self.states[part.state].probe(part.by_place, part.late)
        return gate(self.running, people * self._clean(part.by_cycle) * self._clean(steady))

    def _earnings(self, terms: list[Term]) -> tuple[Weights, Weights]:
        """In each cycle, and after the last. Those at a cycle's end count at the next one's start, if they can."""
        weights: Weights = defaultdict(lambda: ZERO)
        last: Weights = defaultdict(lambda: ZERO)
        for steady, part in map(factored, terms):
            weight, state = gate(self.running, self._clean(part.by_cycle)), self.states.get(part.state, None)  # type: ignore[arg-type]
            steady = self._clean(steady)
            if part.late and isinstance(state, Places) and state.is_closed and not part.by_place.varies & Varies.CYCLE:
                if weight not in self.before:
                    self.before[weight] = self.out.cell(ZERO, carried=True)
                for table in (weights, last):
                    table[steady, state.probe(part.by_place, False)] += self.before[weight]
            else:
                weights[steady, ONE if state is None else state.probe(part.by_place, part.late)] += weight
        return weights, last

    def _totals(self, outcomes: list[list[Term]]) -> list[Node]:
        """Terms of one weight have a sum for each state, or one for each outcome: whichever is less work."""
        alike: dict[Node, list[tuple[int, Node, Node]]] = defaultdict(list)
        found = []
        for number, (weights, last) in enumerate(map(self._earnings, outcomes)):
            found.append(
                total(steady * (people * weight) for (steady, people), weight in last.items() if people is not ZERO)
            )
            for (steady, people), weight in weights.items():
                if people is not ZERO:
                    alike[weight].append((number, steady, people))
        for weight, terms in alike.items():
            numbers, _, states = (dict.fromkeys(each) for each in zip(*terms, strict=True))
            if len(terms) + _SUM * len(numbers) < _SUM * len(states):
                for own in numbers:
                    earned = total(people * steady for number, steady, people in terms if number == own)
                    found[own] += self._sum(earned * weight)
            else:
                for number, steady, people in terms:
                    found[number] += steady * self._sum(people * weight)
        return found

    def _sum(self, node: Node) -> Node:
        if node not in self.sums:
            self.sums[node] = self.out.cell(ZERO)
        return self.sums[node]
