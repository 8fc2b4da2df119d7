"""The `matrix` evaluator: the fundamental matrix for a lifetime; matrix powers or the exponential for a horizon.

Here the draw axis comes first, as NumPy's stacked linear algebra wants it.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from psa.arrays import Array, Counts, Mask
from psa.evaluators.solution import Solution, joined, slices
from psa.evaluators.steady import Steady, by_outcome, counting_pattern, cycle_worth, delayed, forces, steady
from psa.formula.values import Values
from psa.model.compiled import CycleModel, Model
from psa.model.outcomes import Discount
from psa.model.types.markov import MarkovModel
from psa.model.types.stochastic_tree import StochasticTree


def solve(wanted: Mapping[Model, Mask], values: Values) -> dict[Model, Solution]:
    return {model: _solve(model, values, draws) for model, draws in wanted.items()}


def _solve(model: Model, values: Values, wanted: Mask) -> Solution:
    assert isinstance(model, MarkovModel | StochasticTree)
    where = slices(values.width, 8 * (len(model.states) + 1) ** 2)
    totals, breaches = [], []
    for draws in where:
        some, mask = values.only(draws), wanted[draws]
        arrays = steady(model, some, mask)
        found = (
            _cycles(model, arrays, some, mask) if isinstance(model, CycleModel) else _time(model, arrays, some, mask)
        )
        totals.append(found * delayed(model, some, mask))
        breaches.append(arrays.breaches)
    return Solution(np.concatenate(totals, axis=1), joined(breaches, where))


def dense(arrays: Steady) -> Array:
    """Probabilities or rates: (draws, from, to)."""
    size, width = arrays.start.shape
    matrix = np.zeros((width, size, size))
    for source, ways in enumerate(arrays.ways):
        for target, weight in ways.items():
            matrix[:, source, target] = weight
    return matrix


def _transient(model: Model, arrays: Steady) -> Mask:
    """(draws, states)"""
    return np.array(
        [present & (not state.absorbing) for state, present in zip(model.states, arrays.present, strict=True)]
    ).T


def _through(people: Array, matrix: Array) -> Array:
    found: Array = (people[:, None, :] @ matrix)[:, 0]
    return found


def _for_ever(people: Array, leaving: Array, transient: Mask) -> Array:
    """`people` times the inverse of `leaving`, over the transient states: the time that they spend in each."""
    system = np.where(transient[:, :, None] & transient[:, None, :], leaving, np.eye(leaving.shape[1]))
    return np.asarray(np.linalg.solve(system.transpose(0, 2, 1), (people * transient)[:, :, None])[:, :, 0], np.float64)


def _powers(people: Array, matrix: Array, counts: Counts) -> tuple[Array, Array]:
    """The sum of `people` times matrix^k for k below `counts`, and the next term. By doubling, with no inverse."""
    summed, series = np.zeros_like(people), np.zeros_like(matrix) + np.eye(matrix.shape[1])
    while counts.any():
        odd = (counts % 2 == 1)[:, None]
        summed = np.where(odd, summed + _through(people, series), summed)
        people = np.where(odd, _through(people, matrix), people)
        series, matrix, counts = series + series @ matrix, matrix @ matrix, counts // 2
    return summed, people


def _cycles(model: MarkovModel, arrays: Steady, values: Values, wanted: Mask) -> Array:
    length = np.where(wanted, values.row(model.cycle_length), 1.0)
    factors = np.exp(-forces(model, values, wanted) * length)
    pattern, odd_one = counting_pattern(model)
    # One more state, which always holds one person, stands for the inflow of an open cohort.
    moves = np.pad(dense(arrays), ((0, 0), (0, 1), (0, 1)))
    moves[:, -1, -1] = 1
    people = np.pad(arrays.start.T, ((0, 0), (0, 1)), constant_values=1)
    grown = ((0, 1), (0, 0), (0, 0))
    worth = [np.pad(cycle_worth(model, arrays, w, length, factors), grown) for w in (*pattern, odd_one)]
    for state, node in model.inflow.items():
        joining = np.where(arrays.present[state], values.row(node), 0.0)
        moves[:, -1] += joining[:, None] * moves[:, state]
        for each in worth:
            each[-1] += joining * (
                each[state] + by_outcome(model, model.states[state].entry, values, arrays.present[state])
            )
    final = np.pad(
        [by_outcome(model, s.final, values, m) for s, m in zip(model.states, arrays.present, strict=True)], grown
    )

    totals = []
    for outcome, factor in enumerate(factors):
        step = moves * factor[:, None, None]
        period = step if len(pattern) == 1 else step @ step
        if model.is_lifetime:
            transient = np.pad(_transient(model, arrays), ((0, 0), (0, 1)))
            visits, total = _for_ever(people, np.eye(step.shape[1]) - period, transient), np.zeros(values.width)
        else:
            periods, unpaired = np.divmod(np.where(wanted, values.row(model.cycles), 0).astype(np.int64), len(pattern))
            visits, left = _powers(people, period, periods)
            total = unpaired * (left * worth[-1][:, outcome].T).sum(axis=1)
            total += (np.where(unpaired[:, None], _through(left, step), left) * final[:, outcome].T).sum(axis=1)
        for each in worth[:-1]:
            total += (visits * each[:, outcome].T).sum(axis=1)
            visits = _through(visits, step)
        totals.append(total)
    return np.array(totals)


def generator(arrays: Steady) -> Array:
    """(draws, from, to), with rows that sum to 0."""
    rates = dense(arrays)
    own = np.arange(rates.shape[1])
    rates[:, own, own] = 0
    rates[:, own, own] = -rates.sum(axis=2)
    return rates


def _time(model: StochasticTree, arrays: Steady, values: Values, wanted: Mask) -> Array:
    earning = np.array(arrays.rewards) + np.array(arrays.charges)
    spent = {each: time_in_states(model, arrays, each, values, wanted) for each in set(model.discounts.values())}
    return np.array([(spent[each] * earning[:, i].T).sum(axis=1) for i, each in enumerate(model.discounts.values())])


def time_in_states(model: StochasticTree, arrays: Steady, discount: Discount, values: Values, wanted: Mask) -> Array:
    """Discounted to the model's start: (draws, states). Over a lifetime, an absorbing state's is left out."""
    rates, people, spent = generator(arrays), arrays.start.T, np.zeros(arrays.start.T.shape)
    horizon = np.inf if model.horizon is None else np.where(wanted, values.row(model.horizon), 0.0)
    delay = np.where(wanted, values.row(model.delay), 0.0)
    for start, end, force in discount.spans:
        decay = rates - np.where(wanted, values.row(force), 0.0)[:, None, None] * np.eye(rates.shape[1])
        if model.horizon is None and end == np.inf:
            spent += _for_ever(people, -decay, _transient(model, arrays))
        else:
            span = np.clip(end - delay, 0, horizon) - np.clip(start - delay, 0, horizon)
            during, people = over_time(people, decay, span)
            spent += during
    return spent


def over_time(people: Array, rates: Array, span: Array) -> tuple[Array, Array]:
    """The integral of `people` times exp(rates t) over `span`, and its last value. Both come from one exponential."""
    bordered = np.pad(rates, ((0, 0), (0, 1), (0, 1)))
    bordered[:, -1, :-1] = people
    grown = exponential(bordered * span[:, None, None])
    return grown[:, -1, :-1], _through(people, grown[:, :-1, :-1])


def exponential(matrices: Array) -> Array:
    """By scaling, a Taylor series and squaring. SciPy's `expm` would loop over the draws in Python."""
    halvings = np.maximum(np.frexp(np.abs(matrices).sum(axis=2).max(axis=1))[1] + 1, 0)
    small = matrices / np.exp2(halvings)[:, None, None]
    excess = np.zeros_like(small)  # Over the identity, which would swamp slow rates beside fast ones.
    for order in range(15, 0, -1):  # The norm is at most 1/2, so the next term is below 1e-18.
        excess = (small + small @ excess) / order
    for done in range(halvings.max()):
        excess = np.where((halvings > done)[:, None, None], 2 * excess + excess @ excess, excess)
    found: Array = excess + np.eye(small.shape[1])
    return found
