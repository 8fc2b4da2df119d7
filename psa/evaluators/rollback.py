"""The `rollback` evaluator: the value of each state from the values of those that follow it.

Hazen, Med Decis Making 1992;12:163: value iteration for a cycle tree, and rollback for a stochastic tree.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from psa.arrays import Array, Mask
from psa.evaluators.backward import backward
from psa.evaluators.solution import HELD, Solution
from psa.evaluators.steady import Steady, counting_pattern, cycle_worth, delayed, forces, steady
from psa.formula.values import Values
from psa.model.checks import failure
from psa.model.compiled import CycleModel, Model
from psa.model.types.markov import MarkovModel
from psa.model.types.stochastic_tree import StochasticTree

TOLERANCE = 1e-14
MAX_SWEEPS = 200_000

Sweep = Callable[[Array], Array]  # Values by state, (states, outcomes + 1, draws), to better ones.


def solve(wanted: Mapping[Model, Mask], values: Values) -> dict[Model, Solution]:
    return {model: solve_one(model, values, draws) for model, draws in wanted.items()}


def solve_one(model: Model, values: Values, wanted: Mask) -> Solution:
    assert isinstance(model, MarkovModel | StochasticTree)
    if isinstance(model, CycleModel) and (not model.is_lifetime or any(model.unsteady())):
        return backward(model, values, wanted)
    arrays = steady(model, values, wanted)
    worth, unsettled = converge(sweeper(model, arrays, values, wanted), first_guess(model, arrays))
    breaches = dict(arrays.breaches)
    if unsettled.any():
        cause = f"Rollback of '{model.name}' has not converged after {MAX_SWEEPS:,} iterations."
        breaches[failure(model.place, cause, "Use the evaluator 'matrix'.")] = np.where(unsettled, HELD - 1, HELD)
    return Solution((arrays.start[:, None] * worth).sum(axis=0) * delayed(model, values, wanted), breaches)


def first_guess(model: Model, arrays: Steady) -> Array:
    """Every value starts at 0. One more row starts at 1 and earns nothing, so it is the share of the error left."""
    guess = np.zeros((len(model.states), len(model.discounts) + 1, arrays.start.shape[1]))
    guess[:, -1] = [
        present & (not state.absorbing) for state, present in zip(model.states, arrays.present, strict=True)
    ]
    return guess


def converge(sweep: Sweep, worth: Array) -> tuple[Array, Mask]:
    """The values by state, and the draws that did not settle.

    A sweep is linear, with no negative weight, so a state's error is at most its last row times the largest true
    value. That is a bound; the last change is none, and can be thousands of times smaller than the error.
    """
    unsettled = np.ones(worth.shape[-1], dtype=bool)
    for _ in range(MAX_SWEEPS):
        worth = sweep(worth) if unsettled.all() else np.where(unsettled, sweep(worth), worth)
        unsettled = worth[:, -1].max(axis=0) > TOLERANCE
        if not unsettled.any():
            break
    return worth[:, :-1], unsettled


def sweeper(model: MarkovModel | StochasticTree, arrays: Steady, values: Values, wanted: Mask) -> Sweep:
    force = forces(model, values, wanted)
    force = np.vstack([force, force.min(axis=0)])
    if not isinstance(model, CycleModel):
        return _through_rates(model, arrays, force)
    length = np.where(wanted, values.row(model.cycle_length), 1.0)
    factor = np.exp(-force * length)
    earned = [cycle_worth(model, arrays, weights, length, factor[:-1]) for weights in counting_pattern(model)[0]]
    earned = [np.pad(each, ((0, 0), (0, 1), (0, 0))) for each in reversed(earned)]
    links = [(state, to, factor * p) for state, ways in enumerate(arrays.ways) for to, p in ways.items()]
    links = [link for link in links if not model.states[link[1]].absorbing]

    def one_more_cycle(worth: Array) -> Array:
        for each in earned:
            later, worth = worth, each.copy()
            for state, to, weight in links:
                worth[state] += weight * later[to]
        return worth

    return one_more_cycle


def _through_rates(model: StochasticTree, arrays: Steady, force: Array) -> Sweep:
    """A state is worth (reward + sum of rate * value) / (discount rate + sum of rates): Hazen's equations 6 and 7."""
    rules = []
    for state in last_first(model):
        ways = {to: rate for to, rate in arrays.ways[state].items() if to != state}
        leaving = force + sum(ways.values())
        stay = np.divide(1, leaving, out=np.zeros_like(leaving), where=leaving > 0)
        earned = np.pad(arrays.rewards[state] + arrays.charges[state], ((0, 1), (0, 0))) * stay
        rules.append(
            (state, earned, [(to, rate * stay) for to, rate in ways.items() if not model.states[to].absorbing])
        )

    def roll_back(worth: Array) -> Array:
        worth = worth.copy()
        for state, earned, onward in rules:
            worth[state] = sum((share * worth[to] for to, share in onward), earned)
        return worth

    return roll_back


def last_first(model: Model) -> list[int]:
    """Each state after those that it leads to, as far as cycles allow. Without cycles, one sweep is then exact."""
    order: list[int] = []
    seen: set[int] = set()
    stack = [(state, False) for state in reversed(range(len(model.states)))]
    while stack:
        state, ready = stack.pop()
        if ready:
            order.append(state)
        elif state not in seen and not model.states[state].absorbing:
            seen.add(state)
            stack += [(state, True), *((edge.target, False) for edge in model.states[state].edges)]
    return order
