"""Mistakes in what a study asks for over time, found as it is built."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from psa.arrays import Counts, Mask
from psa.engine.first_draws import first_draws
from psa.engine.over_time.budget import faults
from psa.errors import InputError, Place, Problem, mistake
from psa.formula.build import number
from psa.formula.graph import in_order
from psa.formula.values import Values
from psa.model.compiled import CycleModel, Decision
from psa.sampling.designs import Design
from psa.sampling.inputs import Inputs
from psa.study.load import Study
from psa.study.units import length

MOST_DRAWS = 2_000  # For an interval, unless the study asks for more.


def no_timeline(place: Place) -> InputError:
    cause = "The model is a Python function, which gives totals only: psa cannot tell when they arise."
    return mistake(place, cause, "Leave out 'measures', 'over_time' and 'budget', or write the model in the study.")


def refuse_for_function(study: Study) -> None:
    spec = study.spec
    if spec.measures:
        raise no_timeline(spec.at("measures"))
    for key in ("over_time", "budget"):
        if spec.analysis.asks_for(key):
            raise no_timeline(spec.analysis.at(key))


def checked_over_time(study: Study, decision: Decision, base: Values) -> Iterator[Problem]:
    """Raises the mistakes, and yields the warnings."""
    settings = study.spec.analysis
    for entry in (settings.over_time, settings.budget):
        if entry is not None and entry.draws is not None and entry.draws < 1:
            raise mistake(entry.at("draws"), f"'draws' is {entry.draws}.", "Give 1 or more.")
    models = [each for each in decision.models if isinstance(each, CycleModel)]
    if settings.over_time is not None and (every := settings.over_time.every) is not None:
        count, place = number(every.amount), settings.over_time.at("every")
        if count <= 0 or (every.unit == "cycle" and count != int(count)):
            raise mistake(place, f"'every' is {every.text}.", "Give a duration above 0, or a whole number of cycles.")
        if every.unit == "cycle" and not models:
            raise mistake(place, "No model has cycles.", "Give a duration, such as '1 month'.")
    if decision.budget is None or settings.budget is None:
        return
    for _, problem in faults(decision.budget, base):
        raise InputError(problem)
    for model in models:
        if base[model.timeline.lengths[0]].item() > float(length("year", decision.time_unit)) * (1 + 1e-9):
            cause = f"A cycle of '{model.name}' is over a year long, and all its costs fall in the year it starts in."
            yield Problem(settings.budget.at(), cause, "For a budget by year, use cycles of a year or less.")


def broken_budgets(study: Study, decision: Decision, inputs: Inputs, design: Design) -> Iterator[Problem]:
    """In the draws that a run would take. They are mistakes, unless the study drops invalid draws."""
    settings = study.spec.analysis
    if decision.budget is None or settings.budget is None:
        return
    count = min(settings.draws, settings.budget.draws or MOST_DRAWS)
    read = {node.detail for node in in_order(check.value for check in decision.budget.checks) if node.op == "parameter"}
    inputs = replace(inputs, sources=tuple(each for each in inputs.sources if read.intersection(each.means)))
    values = Values(first_draws(study.spec, inputs, design, count), count)
    yield from (in_draws(*each, np.arange(count)) for each in faults(decision.budget, values))


def in_draws(broken: Mask, problem: Problem, draws: Counts) -> Problem:
    lead = f"{broken.sum():,} of {len(draws):,} draws break the budget, the first being draw {draws[broken][0]}."
    option = " With 'invalid_draws: drop' in 'analysis', such draws are left out of the budget's intervals."
    return Problem(problem.place, f"{lead} {problem.cause}", problem.remedy + option)
