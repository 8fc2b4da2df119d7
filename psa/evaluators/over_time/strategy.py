"""A strategy over time: each of its models by its chance, and the decision tree's own amounts when they fall due."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from psa.arrays import Array, Mask
from psa.evaluators.over_time import cohorts, continuous
from psa.evaluators.over_time.occasions import SOON, Followed, Occasions
from psa.evaluators.solution import breached, sound
from psa.formula.graph import CYCLE
from psa.formula.operations import OPERATIONS
from psa.formula.values import Values
from psa.model.checks import is_personal
from psa.model.compiled import CycleModel, Model, Strategy
from psa.model.types.markov import MarkovModel
from psa.model.types.stochastic_tree import StochasticTree
from psa.sampling.patients import Patients

_gate = OPERATIONS["gate"]


@dataclass(frozen=True)
class History:
    """Each is (times, draws). `occupancy` is by the name of a state, and `totals` are by outcome.

    Past a model's horizon, it is not known who is in its states or alive, and those are NaN. Only the `sound` draws
    broke no rule on the way.
    """

    occupancy: dict[str, Array]
    alive: Array
    totals: dict[str, Array]
    sound: Mask


def follow_model(model: Model, asked: Occasions, values: Values, wanted: Mask, parts: Sequence[Patients]) -> Followed:
    """As a cohort, unless there are `parts` of patients to simulate."""
    checks = (each for each in model.opening_checks if not is_personal(each))
    breaches = breached(checks, values.at({CYCLE: 0.0}), lambda _: wanted)
    wanted = sound(breaches, wanted)
    if parts:
        assert isinstance(model, MarkovModel | StochasticTree)
        found = _simulated(model, asked, values, wanted, parts)
    elif isinstance(model, CycleModel):
        found = cohorts.follow(model, asked, values, wanted)
    else:
        assert isinstance(model, StochasticTree)
        found = continuous.follow(model, asked, values, wanted)
    return replace(found, breaches=breaches | found.breaches)


def _simulated(
    model: MarkovModel | StochasticTree, asked: Occasions, values: Values, wanted: Mask, parts: Sequence[Patients]
) -> Followed:
    from psa.evaluators.over_time import patients  # Numba is slow to import.

    mean, count = patients.follow(model, asked, values, wanted, parts[0]), len(parts[0].numbers)
    for part in parts[1:]:
        found = patients.follow(model, asked, values, sound(mean.breaches, wanted), part)
        count += len(part.numbers)
        weight = len(part.numbers) / count
        mean = Followed(
            mean.occupancy + weight * (found.occupancy - mean.occupancy),
            mean.totals + weight * (found.totals - mean.totals),
            mean.breaches | found.breaches,
        )
    return mean


def follow(
    strategy: Strategy, asked: Occasions, values: Values, patients: Mapping[Model, Sequence[Patients]]
) -> History:
    """`patients` are for the models that are simulated."""
    shape, everyone = (len(asked.times), values.width), np.ones(values.width, dtype=bool)
    occupancy, alive = dict[str, Array](), np.zeros(shape)
    totals = {name: np.zeros(shape) for name in asked.outcomes}
    with np.errstate(all="ignore"):
        good = sound(breached(strategy.checks, values, lambda _: everyone), everyone)
        for path in strategy.paths:
            for time, amounts in path.dated:
                for name in totals.keys() & amounts.keys():
                    due = values[time] <= asked.times[:, None] + asked.slack
                    totals[name] += _gate(due * values[path.chance], values[amounts[name]])
        for model, chance in strategy.models.items():
            share = np.where(good, np.maximum(values.row(chance), 0), 0.0)  # It may fall short of 0 by rounding.
            found = follow_model(model, asked, values, share > 0, patients.get(model, ()))
            good, local = sound(found.breaches, good), asked.in_model(model, values)
            begun = share * (local >= -asked.slack)
            for name, amounts_so_far in zip(asked.outcomes, found.totals, strict=True):
                totals[name] += _gate(begun, amounts_so_far)
            if asked.states:
                alive += _gate(share - begun, values[model.size])
                for state, people in zip(model.states, _gate(begun, _known(model, found, local, values)), strict=True):
                    occupancy[state.name] = occupancy[state.name] + people if state.name in occupancy else people
                    alive += 0 if state.dead else people
    return History(occupancy, alive, totals, good)


def _known(model: Model, found: Followed, local: Array, values: Values) -> Array:
    """The occupancy, which is not known past the horizon unless everyone has been absorbed by then."""
    if model.duration is None or not (over := local > values[model.duration] + SOON).any():
        return found.occupancy
    moving = np.abs(found.occupancy[[not state.absorbing for state in model.states]]).sum(axis=0)
    return np.where(over & (moving > SOON * found.occupancy.sum(axis=0)), np.nan, found.occupancy)
