"""The account of a model that has cycles."""

from __future__ import annotations

import functools

import numpy as np

from psa.arrays import Array
from psa.evaluators.cohort_totals import tally
from psa.explaining.account import EVERYONE, SURVIVAL, Account, Spread, cycle_times, scalar, totalled
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, ZERO, Node, total
from psa.formula.values import Values
from psa.model.compiled import LIFETIME, CycleModel, Edge, Term
from psa.model.tunnels import find_tunnels


def account(model: CycleModel, values: Values, brief: bool) -> Account:
    """The checks and the report all read the base case's, which is worked out once."""
    return _remembered(model, tuple((name, each.item()) for name, each in values.inputs.items()), brief)


@functools.lru_cache(maxsize=64)
def _remembered(model: CycleModel, inputs: tuple[tuple[str, float], ...], brief: bool) -> Account:
    values = Values({name: np.array([value]) for name, value in inputs}, 1)
    numbers = range(len(model.states))
    counts = [[model.occupancy(state, late) for state in numbers] for late in (False, True)]
    spans = [weight * model.cycle_length for weight in model.counting.weights]
    times = [[model.occupancy(state, late, spans[late]) for state in numbers] for late in (False, True)]
    flows = {(state, edge): Term(i, edge.weight) for i, state in enumerate(model.states) for edge in state.edges}
    terms = tuple(
        {term: 0 for each in (*counts, *times, list(flows.values()), [p.term for p in model.payments]) for term in each}
    )
    found = tally(model, terms, model.checks, values, EVERYONE, by_cycle=True)
    cycles = int(found.cycles[0])
    by_cycle = dict(zip(terms, found.totals[:, :cycles, 0], strict=True))
    early, late = (np.array([by_cycle[term] for term in each]).T for each in counts)

    opening = values.at({CYCLE: 0.0})
    amounts = [(payment, scalar(payment.term.amount, opening)) for payment in model.opening_payments]
    amounts += [(payment, float(by_cycle[payment.term].sum())) for payment in model.payments]
    spreads = {}
    if not brief and model.has_edges and not model.inflow and scalar(model.size, values) > 0:
        spreads = _spreads(model, values, cycles)
    return Account(
        cycle_times(model, np.arange(cycles + 1, dtype=np.float64), values),
        np.vstack([early, late[-1:]]),
        np.array([[by_cycle[term].sum() for term in each] for each in times]).sum(axis=0),
        [(*way, float(by_cycle[term].sum())) for way, term in flows.items()],
        totalled(((payment.outcome, payment.kind, payment.source), amount) for payment, amount in amounts),
        spreads,
    )


def _gained(sums: Array, amounts: Array) -> Array:
    """Sums of the powers 0, 1 and 2 of each quantity, after everyone has gained `amounts`."""
    people, first, second = sums
    amounts = np.where(people != 0, amounts, 0.0)  # Where no one is, an amount need not exist.
    return np.array([people, first + amounts * people, second + 2 * amounts * first + amounts**2 * people])


def _spreads(model: CycleModel, values: Values, cycles: int) -> dict[str | None, Spread]:
    """Carries each quantity's moments forward with the cohort, by state: (3, quantities, cycles in state)."""
    quantities: list[str | None] = [SURVIVAL, *model.discounts]

    def counted(number: int, late: bool) -> list[Node]:
        alive = ZERO if model.states[number].dead else model.counting.weights[late] * model.cycle_length
        paid = [
            p for p in model.payments if (p.term.state, p.term.late) == (number, late) and p.kind in ("reward", "final")
        ]
        return [alive, *(total(p.term.amount for p in paid if p.outcome == outcome) for outcome in model.discounts)]

    def charged(edge: Edge, time: Node, opening: bool = False) -> list[Node]:
        target = model.states[edge.target]
        amounts = [edge.toll, {} if edge.stays else target.entry, target.initial if opening else {}]
        discounts = model.discounts.items()
        return [ZERO, *(each.factor(time) * total(a.get(name, ZERO) for a in amounts) for name, each in discounts)]

    def table(nodes: list[Node], now: Values, length: int) -> Array:
        return np.array([np.broadcast_to(np.atleast_2d(now[node])[:length, 0], length) for node in nodes])

    lengths = find_tunnels(model, [payment.term for payment in model.payments], (), ()).lengths(values, cycles)
    values = values.at({CYCLES_IN_STATE: np.arange(float(max(lengths)))[:, None]})
    sums = [np.zeros((3, len(quantities), length)) for length in lengths]
    for edge in model.start:
        people = np.zeros((3, len(quantities), 1))
        people[0] = scalar(edge.weight, values) / scalar(model.size, values)
        sums[edge.target][..., :1] += _gained(
            people, table(charged(edge, model.delay, True), values.at({CYCLE: 0.0}), 1)
        )

    toll_time = model.delay + model.timeline.time(CYCLE + model.tolls_at)
    early, late = ([counted(number, is_late) for number in range(len(lengths))] for is_late in (False, True))
    tolls = [[charged(edge, toll_time) for edge in state.edges] for state in model.states]
    for cycle in range(cycles):
        now = values.at({CYCLE: float(cycle), LIFETIME: float(cycles)})
        after = [np.zeros_like(each) for each in sums]
        for source, (state, length) in enumerate(zip(model.states, lengths, strict=True)):
            here = _gained(sums[source], table(early[source], now, length))
            for edge, toll in zip(state.edges, tolls[source], strict=True):
                moving = np.where(here[0] != 0, here * table([edge.weight], now, length), 0.0)
                moving = _gained(moving, table(toll, now, length))
                if edge.stays:
                    after[source][..., 1:] += moving[..., :-1]
                    after[source][..., -1] += moving[..., -1]
                else:
                    after[edge.target][..., 0] += moving.sum(axis=-1)
        sums = [_gained(each, table(late[number], now, lengths[number])) for number, each in enumerate(after)]
    ends = np.array([each.sum(axis=-1) for each in sums])
    return {quantity: Spread(*ends[:, :, i].T) for i, quantity in enumerate(quantities)}
