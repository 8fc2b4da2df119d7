"""Following a cohort through a stochastic tree, from each time to the next by a matrix exponential."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from psa.arrays import Array, Mask
from psa.evaluators.matrix import exponential, generator
from psa.evaluators.over_time.occasions import Followed, Occasions
from psa.evaluators.solution import sound
from psa.evaluators.steady import delayed, steady
from psa.formula.graph import ZERO
from psa.formula.values import Values
from psa.model.outcomes import Discount
from psa.model.types.stochastic_tree import StochasticTree

_UNDISCOUNTED = Discount(((0.0, ZERO),))


def follow(model: StochasticTree, asked: Occasions, values: Values, wanted: Mask) -> Followed:
    arrays = steady(model, values, wanted)
    good, rates, outcomes = sound(arrays.breaches, wanted), generator(arrays), list(model.discounts)
    horizon = np.inf if model.horizon is None else np.where(good, values.row(model.horizon), 0.0)
    delay = np.where(good, values.row(model.delay), 0.0)
    times = delay + np.clip(asked.times[:, None] - delay, 0, horizon)
    earning = (np.array(arrays.rewards) + np.array(arrays.charges)) * delayed(model, values, good)
    size = len(model.states)
    occupancy = np.zeros((size * asked.states, len(times), values.width))
    totals = np.zeros((len(asked.outcomes), len(times), values.width))
    rules = [model.discounts[name] for name in asked.outcomes]
    for rule in dict.fromkeys([*rules, *([_UNDISCOUNTED] if asked.states else [])]):
        own = [number for number, each in enumerate(rules) if each == rule]
        gains = earning[:, [outcomes.index(asked.outcomes[number]) for number in own]].transpose(2, 0, 1)
        forces = [(start, end, np.where(good, values.row(force), 0.0)) for start, end, force in rule.spans]
        for moment, found in enumerate(_stepped(arrays.start.T, rates, gains, forces, np.vstack([delay, times]))):
            totals[own, moment] = found[:, size:].T
            if asked.states and rule == _UNDISCOUNTED:
                occupancy[:, moment] = found[:, :size].T
    for payment in model.opening_payments:
        if payment.outcome in asked.outcomes:
            totals[asked.outcomes.index(payment.outcome)] += values[payment.term.amount]
    return Followed(occupancy, totals, arrays.breaches)


def _stepped(
    people: Array, rates: Array, gains: Array, forces: list[tuple[float, float, Array]], times: Array
) -> Iterator[Array]:
    """At each of `times` but the first, the discounted people and then their totals: (draws, states + outcomes).

    `gains` is (draws, states, outcomes). The totals are further states, into which the gains flow.
    """
    size, count = gains.shape[1:]
    scale = np.abs(gains).max(axis=1, keepdims=True)  # Large amounts would blur the exponential.
    scale[scale == 0] = 1
    system = np.pad(np.concatenate([rates, gains / scale], axis=2), ((0, 0), (0, count), (0, 0)))
    decay, now = np.diag([1.0] * size + [0.0] * count), np.pad(people, ((0, 0), (0, count)))[:, None]
    scale = np.pad(scale, ((0, 0), (0, 0), (size, 0)), constant_values=1)
    spans = [np.diff(np.clip(times, start, end), axis=0) for start, end, _ in forces]
    last: dict[int, tuple[Array, Array]] = {}  # Even steps share one exponential.
    for moment in range(len(times) - 1):
        for step, (*_, force) in enumerate(forces):
            if (span := spans[step][moment]).any():
                if step not in last or (np.abs(span - last[step][0]) > 1e-12 * span).any():
                    last[step] = span, exponential((system - force[:, None, None] * decay) * span[:, None, None])
                now = now @ last[step][1]
        yield (now * scale)[:, 0]
