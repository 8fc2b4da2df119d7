"""The account of a stochastic tree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import expm
from scipy.special import gammainccinv

from psa.arrays import Array
from psa.evaluators.matrix import generator, time_in_states
from psa.evaluators.steady import Steady, delayed, steady
from psa.explaining import methods
from psa.explaining.account import EVERYONE, SURVIVAL, Account, Row, Spread, scalar, totalled
from psa.formula.graph import ZERO, constant
from psa.formula.values import Values
from psa.model.compiled import Edge
from psa.model.outcomes import Discount
from psa.model.states import charges
from psa.model.types.stochastic_tree import StochasticTree

_UNDISCOUNTED = Discount(((0.0, ZERO),))


def _span(model: StochasticTree, arrays: Steady, values: Values, left: float) -> float:
    """The horizon, or a round time by which at most `left` of the cohort is unabsorbed."""
    if model.horizon is not None:
        return scalar(model.horizon, values)
    rates, living = generator(arrays)[0], np.array([not state.absorbing for state in model.states])
    spans = (step * 10.0**power for power in range(-3, 300) for step in (1, 2, 5))
    return next(span for span in spans if (arrays.start[:, 0] @ expm(rates * span))[living].sum() <= left)


def account(model: StochasticTree, values: Values, brief: bool) -> Account:
    arrays = steady(model, values, EVERYONE)
    times = np.linspace(0, _span(model, arrays, values, 1e-3), 201)
    step, trace = expm(generator(arrays)[0] * times[1]), [arrays.start[:, 0]]
    for _ in times[1:]:
        trace.append(trace[-1] @ step)
    spent = time_in_states(model, arrays, _UNDISCOUNTED, values, EVERYONE)[0]
    flows = [
        (state, edge, time * scalar(edge.weight, values))
        for state, time in zip(model.states, spent, strict=True)
        for edge in state.edges
        if time
    ]
    span = _span(model, arrays, values, 1e-14)
    quantities = () if brief else (SURVIVAL, *model.discounts)
    spreads = {quantity: _spread(model, arrays, values, quantity, span) for quantity in quantities}
    return Account(times, np.array(trace), spent, flows, totalled(_paid(model, arrays, values)), spreads)


def _paid(model: StochasticTree, arrays: Steady, values: Values) -> Iterator[tuple[tuple[str, str, str], float]]:
    for payment in model.opening_payments:
        yield (payment.outcome, payment.kind, payment.source), scalar(payment.term.amount, values)
    for outcome, discount in model.discounts.items():
        spent = time_in_states(model, arrays, discount, values, EVERYONE)[0] * scalar(
            discount.factor(model.delay), values
        )
        for state, time in zip(model.states, spent, strict=True):
            for kind, source, amounts in [
                ("reward", state.name, state.reward),
                *charges(state.edges, state.name, model.states),
            ]:
                if time and amounts.get(outcome, ZERO) is not ZERO:
                    yield (outcome, kind, source), time * scalar(amounts[outcome], values)


def _spread(model: StochasticTree, arrays: Steady, values: Values, quantity: str | None, span: float) -> Spread:
    """The moments of a quantity obey linear equations. With d the discount factor, they are constant in each step for
    d times the occupancy and the first moment, and for d^2 times the occupancy, d times the first and the second.
    """

    def toll(edge: Edge) -> float:
        entry = ZERO if edge.stays else model.states[edge.target].entry.get(quantity or "", ZERO)
        return 0.0 if quantity is None else scalar(edge.toll.get(quantity, ZERO) + entry, values)

    size, rates = len(model.states), generator(arrays)[0]
    gains, squares, start = np.zeros((size, size)), np.zeros((size, size)), np.zeros((3, size))
    for source, state in enumerate(model.states):
        if arrays.present[source][0]:
            gains[source, source] = (
                not state.dead if quantity is None else scalar(state.reward.get(quantity, ZERO), values)
            )
            for edge in (edge for edge in state.edges if scalar(edge.weight, values)):
                gains[source, edge.target] += scalar(edge.weight, values) * toll(edge)
                squares[source, edge.target] += scalar(edge.weight, values) * toll(edge) ** 2
    for edge in (edge for edge in model.start if scalar(edge.weight, values)):
        start[:, edge.target] += scalar(edge.weight, values) * toll(edge) ** np.arange(3)

    discount, delay = _UNDISCOUNTED if quantity is None else model.discounts[quantity], scalar(model.delay, values)
    scale = max(np.abs(gains).max(), np.abs(start[1]).max(), 1.0)  # Large amounts would blur the exponential.
    gains, squares, start = gains / scale, squares / scale**2, start / scale ** np.arange(3)[:, None]
    first, second, none, own = start[:2].ravel(), start.ravel(), np.zeros((size, size)), np.eye(size)
    for begin, end, node in discount.spans:
        force, time = scalar(node, values), np.clip(end - delay, 0, span) - np.clip(begin - delay, 0, span)
        first = first @ expm(time * np.block([[rates - force * own, gains], [none, rates]]))
        system = [
            [rates - 2 * force * own, gains, squares],
            [none, rates - force * own, 2 * gains],
            [none, none, rates],
        ]
        second = second @ expm(time * np.block(system))
    scale *= scalar(discount.factor(model.delay), values)
    return Spread(start[0] @ expm(rates * span), first[size:] * scale, second[2 * size :] * scale**2)


def without_background(model: StochasticTree, values: Values) -> tuple[float, Array]:
    """Hazen's L*(t) for each outcome: what is earned up to t with no background mortality, counting losses as gains.

    t is the horizon, or else the time by which that mortality has taken all but a billionth.
    """
    assert model.plain is not None
    assert model.mortality is not None
    lifetime = float(gammainccinv(model.mortality.stages, 1e-9)) / max(scalar(model.mortality.rate, values), 1e-300)
    plain = replace(model.plain, horizon=model.horizon or constant(lifetime), checks=())
    arrays = steady(plain, values, EVERYONE)
    earning = np.abs(np.array(arrays.rewards) + np.array(arrays.charges))[..., 0]
    spent = np.array([time_in_states(plain, arrays, each, values, EVERYONE)[0] for each in plain.discounts.values()])
    earned = (spent * earning.T).sum(axis=1) * delayed(plain, values, EVERYONE)[:, 0]
    return scalar(plain.horizon or ZERO, values), earned


def workings(model: StochasticTree, found: Account, values: Values) -> Iterator[tuple[str, Row]]:
    if not found.by_patient:
        yield from methods.tables(model, len(found.times) - 1, values)
    if erlang := model.mortality:
        span, unbounded = without_background(model, values)
        difference = np.nan if erlang.difference is None else erlang.difference
        fit = {"stages": erlang.stages, "rate": scalar(erlang.rate, values), "difference": difference, "up_to": span}
        for outcome, earned in zip(model.discounts, unbounded, strict=True):
            bound = {"outcome": outcome, "without_background": earned, "error_bound": earned * difference}
            yield "mortality", fit | bound | {"source": erlang.source or "stated"}
