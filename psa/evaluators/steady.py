"""A model that does not change with time, as plain arrays: what `matrix` and `rollback` start from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from psa.arrays import Array, Mask
from psa.evaluators.cohort_totals import tally
from psa.evaluators.reach import reached, trapped
from psa.evaluators.solution import Breaches, breached, sound, suspect
from psa.formula.graph import ZERO, Node, total
from psa.formula.values import Values
from psa.model.compiled import Amounts, CycleModel, Model
from psa.model.states import charges
from psa.model.types.markov import MarkovModel
from psa.model.types.stochastic_tree import StochasticTree

# The weights of a cycle's start and end: in the first and in the second of a pair of cycles, and in an odd last one.
_COUNTING = {
    "half_cycle": ((1 / 2, 1 / 2),) * 3,
    "start": ((1.0, 0.0),) * 3,
    "end": ((0.0, 1.0),) * 3,
    "simpson": ((1 / 3, 2 / 3), (2 / 3, 1 / 3), (1 / 2, 1 / 2)),
}


@dataclass(frozen=True)
class Steady:
    """Lists are by state, and amounts are (outcomes, draws). All is 0 where no one can be, and in broken draws.

    `ways` holds probabilities or rates by target, and `charges` the tolls and entries that they bring.
    """

    start: Array
    present: list[Mask]
    ways: list[dict[int, Array]]
    rewards: list[Array]
    charges: list[Array]
    breaches: Breaches


def by_outcome(model: Model, amounts: Amounts, values: Values, present: Mask) -> Array:
    """(outcomes, draws)"""
    return np.array([_cleaned(amounts.get(outcome, ZERO), values, present) for outcome in model.discounts])


def _cleaned(node: Node, values: Values, present: Mask) -> Array:
    # A value that does not exist was met by no one, or else the draw is broken and so not present.
    found = values.row(node)
    usable = present & np.isfinite(found)
    return found if usable.all() else np.where(usable, found, 0.0)


def steady(model: MarkovModel | StochasticTree, values: Values, wanted: Mask) -> Steady:
    there = reached(model, values, model.inflow)
    breaches = trapped(model, values, wanted) if model.is_lifetime else {}
    if not isinstance(model, CycleModel):
        breaches |= breached(model.checks, values, lambda check: wanted & there[check.state or 0])
    elif suspect(model.checks, values):  # Whether anyone meets the fault before the horizon takes the trace to tell.
        breaches |= tally(model, (), model.checks, values, wanted).breaches
    good = sound(breaches, wanted)
    present = [mask & good for mask in there]
    start = np.zeros((len(model.states), values.width))
    for edge in model.start:
        start[edge.target] += _cleaned(edge.weight, values, good)
    ways, rewards, charged = [], [], []
    for state, mask in zip(model.states, present, strict=True):
        targets = dict.fromkeys(edge.target for edge in state.edges)
        weights = {to: total(edge.weight for edge in state.edges if edge.target == to) for to in targets}
        ways.append({to: _cleaned(weight, values, mask) for to, weight in weights.items()})
        rewards.append(by_outcome(model, state.reward, values, mask))
        paid = [amounts for _, _, amounts in charges(state.edges, state.name, model.states)]
        expected = {outcome: total(each.get(outcome, ZERO) for each in paid) for outcome in model.discounts}
        charged.append(by_outcome(model, expected, values, mask))
    return Steady(start, present, ways, rewards, charged, breaches)


def forces(model: Model, values: Values, wanted: Mask) -> Array:
    """Each outcome's first continuous discount rate: (outcomes, draws)."""
    return by_outcome(model, {name: each.steps[0][1] for name, each in model.discounts.items()}, values, wanted)


def delayed(model: Model, values: Values, wanted: Mask) -> Array:
    """Each outcome's discount factor when the model begins: (outcomes, draws)."""
    return by_outcome(model, {name: each.factor(model.delay) for name, each in model.discounts.items()}, values, wanted)


def counting_pattern(model: MarkovModel) -> tuple[list[Array], Array]:
    """The weights in each of the cycles that repeat, and in one that is left over: (start or end, outcomes, 1)."""
    rules = [model.countings[outcome].rule for outcome in model.discounts]
    first, second, left = np.array([_COUNTING[rule] for rule in rules]).transpose(1, 2, 0)[..., None]
    return [first, second] if "simpson" in rules else [first], left


def cycle_worth(model: MarkovModel, arrays: Steady, weights: Array, length: Array, factor: Array) -> Array:
    """What one cycle earns, as of its start, for someone in each state: (states, outcomes, draws).

    `factor` discounts each outcome by one cycle.
    """
    early, late = (weight * factor**moment for weight, moment in zip(weights, model.discount_at, strict=True))
    worth = []
    for ways, reward, charge in zip(arrays.ways, arrays.rewards, arrays.charges, strict=True):
        later = sum((p * arrays.rewards[to] for to, p in ways.items()), np.zeros_like(reward))
        worth.append(length * (early * reward + late * later) + factor**model.tolls_at * charge)
    return np.array(worth)
