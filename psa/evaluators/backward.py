"""Rollback with time dependence or a horizon: backward from the cycle in which the cohort stops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from psa.arrays import Array, Counts, Mask
from psa.evaluators.cohort_totals import tally
from psa.evaluators.solution import Solution, slices
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, ZERO, Node
from psa.formula.operations import OPERATIONS
from psa.formula.values import Values
from psa.model.compiled import LIFETIME
from psa.model.tunnels import find_tunnels
from psa.model.types.markov import MarkovModel

_gate = OPERATIONS["gate"]
_NARROW = 2048  # With few draws, as many cycles are tabulated together as make so many numbers of a node.
_FEW = 50  # With fewer numbers to each state than this, it is the calls of NumPy that take the time.

Earned = dict[tuple[int | None, bool, int], Node]  # By state, whether late, and outcome.


def backward(model: MarkovModel, values: Values, wanted: Mask) -> Solution:
    # Only the trace can tell where a lifetime stops, and whether anyone meets a value that breaks a rule.
    forward = tally(model, (), model.checks, values, wanted)
    worth, totals = state_values(model, values, forward.cycles)
    return Solution(
        sum((_gate(values[edge.weight], worth[edge.target]) for edge in model.start), totals), forward.breaches
    )


def state_values(model: MarkovModel, values: Values, cycles: Counts) -> tuple[Array, Array]:
    """The worth of being in each state at time 0, (states, outcomes, draws), and of the inflow, (outcomes, draws)."""
    earned: Earned = defaultdict(lambda: ZERO)
    for payment in model.payments:
        term, outcome = payment.term, list(model.discounts).index(payment.outcome)
        earned[term.state, term.late, outcome] += term.amount
    held = [*earned.values(), *(edge.weight for state in model.states for edge in state.edges)]
    tunnels = find_tunnels(model, [payment.term for payment in model.payments], (), held)
    longest, parts = int(cycles.max()), []
    for draws in slices(values.width, tunnels.cells(longest, 1) * (1 + len(model.discounts))):
        some = values.only(draws)
        lengths = tunnels.lengths(some, longest)
        is_few = sum(lengths) * some.width < _FEW * len(lengths)
        parts.append((_induce_at_once if is_few else _induce)(model, earned, some, lengths, cycles[draws]))
    return np.concatenate([worth for worth, _ in parts], axis=-1), np.concatenate(
        [total for _, total in parts], axis=-1
    )


def _stretches(
    model: MarkovModel, earned: Earned, values: Values, cycles: Counts, places: int
) -> Iterator[tuple[range, dict[Node, Array]]]:
    """From the last cycles back, each node's values in them: (cycles, cycles in state, draws)."""
    nodes = {*earned.values(), *model.inflow.values(), *(edge.weight for each in model.states for edge in each.edges)}
    at_once = max(_NARROW // (values.width * places), 1)
    for first in reversed(range(0, int(cycles.max()), at_once)):
        numbers = np.arange(first, min(first + at_once, cycles.max()), dtype=np.float64)
        known = values.at({CYCLE: numbers[:, None, None], LIFETIME: cycles.astype(np.float64)})
        yield range(first, first + len(numbers)), {node: np.array(known[node], ndmin=3, copy=None) for node in nodes}


def _tabulated(
    model: MarkovModel, earned: Earned, values: Values, cycles: Counts, places: int
) -> Iterator[tuple[int, dict[Node, Array]]]:
    """The same, cycle by cycle."""
    for numbers, tables in _stretches(model, earned, values, cycles, places):
        now = {node: table[0] for node, table in tables.items()}
        changing = [(node, table) for node, table in tables.items() if len(table) > 1]
        for k in reversed(range(len(numbers))):
            now.update((node, table[k]) for node, table in changing)
            yield numbers[k], now


def _induce(
    model: MarkovModel, earned: Earned, values: Values, lengths: list[int], cycles: Counts
) -> tuple[Array, Array]:
    """`worth` is, by state, (outcomes, cycles in state, draws): all that is to come, discounted to the decision."""
    values = values.at({CYCLES_IN_STATE: np.arange(float(max(lengths)))[:, None]})
    shapes = [(len(model.discounts), length, values.width) for length in lengths]
    onward = [np.minimum(np.arange(length) + 1, length - 1) for length in lengths]
    worth = [np.zeros(shape) for shape in shapes]
    total = np.zeros((len(model.discounts), values.width))
    for cycle, now in _tabulated(model, earned, values, cycles, max(lengths)):
        later, worth = worth, [np.zeros(shape) for shape in shapes]
        joined = np.zeros_like(total)
        for (state, late, outcome), node in earned.items():
            if state is None:
                joined[outcome] += now[node][0]
            else:
                (later if late else worth)[state][outcome] += now[node][: lengths[state]]
        for source, each in enumerate(model.states):
            for edge in each.edges:
                then = later[source][:, onward[source]] if edge.stays else later[edge.target][:, :1]
                worth[source] += _gate(now[edge.weight][: lengths[source]], then)
        for state, people in model.inflow.items():
            joined += _gate(now[people][0], worth[state][:, 0])
        total += np.where(cycle < cycles, joined, 0.0)
        if cycle >= cycles.min():
            worth = [np.where(cycle < cycles, each, 0.0) for each in worth]
    return np.array([each[:, 0] for each in worth]), total


def _induce_at_once(
    model: MarkovModel, earned: Earned, values: Values, lengths: list[int], cycles: Counts
) -> tuple[Array, Array]:
    """The same, with the places of all states in one array: (places, outcomes, draws)."""
    values = values.at({CYCLES_IN_STATE: np.arange(float(max(lengths)))[:, None]})
    firsts = np.cumsum([0, *lengths])
    ways = [(state, edge) for state, each in enumerate(model.states) for edge in each.edges]
    places = [(state, edge, place) for state, edge in ways for place in range(lengths[state])]
    source = np.array([firsts[state] + place for state, _, place in places])
    target = np.array(
        [firsts[s] + min(place + 1, lengths[s] - 1) if edge.stays else firsts[edge.target] for s, edge, place in places]
    )
    worth = np.zeros((firsts[-1], len(model.discounts), values.width))
    into = np.arange(worth.size).reshape(worth.shape)[source].ravel()
    total = np.zeros(worth.shape[1:])
    for numbers, tables in _stretches(model, earned, values, cycles, max(lengths)):
        count = len(numbers)
        paid, joined = np.zeros((2, count, *worth.shape)), np.zeros((count, *total.shape))
        for (state, late, outcome), node in earned.items():
            if state is None:
                joined[:, outcome] += tables[node][:, 0]
            else:
                paid[int(late), :, firsts[state] : firsts[state + 1], outcome] += tables[node][:, : lengths[state]]
        weights = np.concatenate(
            [
                np.broadcast_to(tables[edge.weight][:, : lengths[s]], (count, lengths[s], values.width))
                for s, edge in ways
            ],
            axis=1,
        )[:, :, None]
        running, shortest = np.array(numbers)[:, None, None] < cycles, int(cycles.min())
        entering = np.empty((count, len(lengths), *total.shape))
        for k in reversed(range(count)):
            flows = _gate(weights[k], (worth + paid[1, k])[target])
            worth = paid[0, k] + np.bincount(into, flows.ravel(), worth.size).reshape(worth.shape)
            if model.inflow:
                entering[k] = worth[firsts[:-1]]
            if numbers[k] >= shortest:
                worth = np.where(running[k], worth, 0.0)
        for state, people in model.inflow.items():
            joined += _gate(tables[people][:, :1], entering[:, state])
        total += np.where(running, joined, 0.0).sum(axis=0)
    return worth[firsts[:-1]], total
