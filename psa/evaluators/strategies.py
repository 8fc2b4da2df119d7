"""A whole decision on a block of draws: each model by its evaluator, then the decision tree folded back."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from psa.arrays import Array, Mask
from psa.errors import Place
from psa.evaluators import cohort, matrix, rollback, sweeping
from psa.evaluators.faults import Fault, first_faults, notices
from psa.evaluators.sample import Sample, describe_sample, with_sums
from psa.evaluators.solution import HELD, Breaches, Solution, breached, sound
from psa.formula.graph import CYCLE
from psa.formula.operations import OPERATIONS
from psa.formula.values import Values
from psa.model.checks import failure, is_personal
from psa.model.compiled import Decision, Model
from psa.sampling.patients import Patients

Solver = Callable[[Mapping[Model, Mask], Values], dict[Model, Solution]]


@dataclass(frozen=True)
class Evaluated:
    """`outcomes` is (strategies, outcomes, draws). A draw with a fault is in just one of `faults`, and is NaN."""

    outcomes: Array
    faults: list[Fault]
    notices: list[Fault]
    sample: Sample | None


def evaluate(
    decision: Decision,
    evaluators: Mapping[Model, str],
    values: Values,
    patients: Patients,
    fixed: frozenset[str] | None,
    sweep: sweeping.Departure | None = None,
) -> Evaluated:
    """With the names of the `fixed` parameters, code is generated. Its results differ from NumPy's by rounding.

    The rows of a `sweep` are changes to a base case.
    """
    with np.errstate(all="ignore"):
        everyone = np.ones(values.width, dtype=bool)
        found: list[tuple[str, Model | None, Breaches]] = []
        entered = dict.fromkeys(decision.models, ~everyone)
        for strategy in decision.strategies:
            found.append((strategy.name, None, breached(strategy.checks, values, lambda _: everyone)))
            for model, chance in strategy.models.items():
                entered[model] = entered[model] | (values.row(chance) > 0)
        solutions = solve_models(entered, evaluators, values, patients, fixed, sweep)

        plain = decision.plain_outcomes
        outcomes = np.empty((len(decision.strategies), len(decision.outcomes), values.width))
        for strategy, row in zip(decision.strategies, outcomes, strict=True):
            totals = np.zeros((len(plain), values.width))
            for outcome, worth in strategy.worth.items():
                totals[plain.index(outcome)] = values[worth]
            for model, chance in strategy.models.items():
                share = np.maximum(values[chance], 0)  # A chance may fall short of 0 by rounding.
                totals += OPERATIONS["gate"](share, solutions[model].totals)
                breaches = {check: np.where(share > 0, at, HELD) for check, at in solutions[model].breaches.items()}
                found.append((strategy.name, model, breaches))
            row[:] = with_sums(decision, totals)
        sample = describe_sample(decision, solutions, values) if "microsim" in evaluators.values() else None
    faults = first_faults([*found, *_overflows(decision, outcomes)], values.width)
    for fault in faults:
        outcomes[:, :, fault.draws] = np.nan
    return Evaluated(outcomes, faults, notices(found), sample)


def solve_models(
    entered: Mapping[Model, Mask],
    evaluators: Mapping[Model, str],
    values: Values,
    patients: Patients,
    fixed: frozenset[str] | None,
    sweep: sweeping.Departure | None = None,
) -> dict[Model, Solution]:
    """Each model's totals, its opening payments included, in the draws in which someone has `entered` it."""
    opening = values.at({CYCLE: 0.0})

    def opened(model: Model) -> Breaches:
        return breached(
            (each for each in model.opening_checks if not is_personal(each)), opening, lambda _: entered[model]
        )

    def simulate(wanted: Mapping[Model, Mask], values: Values) -> dict[Model, Solution]:
        from psa.evaluators.microsim.simulation import solve  # Numba is slow to import.

        return solve(wanted, values, patients)

    breaches, solutions = {model: opened(model) for model in entered}, {}
    solvers: dict[str, Solver] = {
        "cohort": cohort.solve,
        "matrix": matrix.solve,
        "rollback": rollback.solve,
        "microsim": simulate,
    }
    if fixed is not None:
        from psa.evaluators import generated  # LLVM is slow to load.

        solvers["cohort"] = functools.partial(generated.solve_cohorts, fixed=fixed)
        solvers["rollback"] = functools.partial(generated.roll_back, fixed=fixed)
    if sweep is not None:
        solvers["cohort"] = functools.partial(sweeping.solve, sweep=sweep, generating=fixed is not None)
    for name, solver in solvers.items():
        wanted = {model: sound(breaches[model], mask) for model, mask in entered.items() if evaluators[model] == name}
        for model, solution in solver(wanted, values).items() if wanted else ():
            totals = dict(zip(model.discounts, solution.totals, strict=True))
            for payment in model.opening_payments if solution.by_patient is None else ():
                totals[payment.outcome] = totals[payment.outcome] + opening[payment.term.amount]
            solutions[model] = replace(
                solution, totals=np.array(list(totals.values())), breaches=breaches[model] | solution.breaches
            )
    return solutions


def _overflows(decision: Decision, outcomes: Array) -> list[tuple[str, Model | None, Breaches]]:
    """The last guard: no result that is not a number gets out, whatever caused it."""
    bad = np.any(~np.isfinite(outcomes), axis=1)
    check = failure(Place(), "An outcome is too large to compute.", "Check the sizes of amounts and discount rates.")
    return [
        (strategy.name, None, {check: np.where(draws, HELD - 1, HELD)})
        for strategy, draws in zip(decision.strategies, bad, strict=True)
        if draws.any()
    ]
