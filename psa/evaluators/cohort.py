"""The `cohort` evaluator: step the occupancy forward."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping

import numpy as np

from psa.arrays import Mask
from psa.evaluators.cohort_totals import tally
from psa.evaluators.solution import Solution
from psa.formula.values import Values
from psa.model.compiled import CycleModel, Model


def solve(wanted: Mapping[Model, Mask], values: Values) -> dict[Model, Solution]:
    solutions: dict[Model, Solution] = {}
    for models in traces(wanted):
        solutions |= _together(models, values, wanted[models[0]])
    return solutions


def traces(wanted: Mapping[Model, Mask]) -> list[tuple[CycleModel, ...]]:
    """Models that differ only in what they earn share one trace. A fault in one ends that draw for all."""
    groups: dict[Hashable, list[CycleModel]] = defaultdict(list)
    for model, draws in wanted.items():
        assert isinstance(model, CycleModel)
        groups[dynamics(model), model.cycles, draws.tobytes()].append(model)
    return [tuple(models) for models in groups.values()]


def dynamics(model: CycleModel) -> Hashable:
    """All that decides where people are in each cycle."""
    ways = [model.start, *(state.edges for state in model.states)]
    edges = tuple(tuple((edge.target, edge.weight, edge.stays) for edge in each) for each in ways)
    return model.name, edges, model.size, tuple(model.inflow.items())


def _together(models: tuple[CycleModel, ...], values: Values, wanted: Mask) -> dict[Model, Solution]:
    terms = {payment.term: 0 for model in models for payment in model.payments}
    checks = tuple(dict.fromkeys(check for model in models for check in model.checks))
    found = tally(models[0], tuple(terms), checks, values, wanted)
    by_term = dict(zip(terms, found.totals, strict=True))
    solutions: dict[Model, Solution] = {}
    for model in models:
        totals = {outcome: np.zeros(values.width) for outcome in model.discounts}
        for payment in model.payments:
            totals[payment.outcome] += by_term[payment.term]
        others = set(checks).difference(model.checks) if found.breaches else set()
        breaches = {check: cycles for check, cycles in found.breaches.items() if check not in others}
        solutions[model] = Solution(np.array(list(totals.values())), breaches)
    return solutions
