"""`analysis.budget` -> each year's new patients and their shares, as nodes with checks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from psa.errors import Place, mistake, suggestion
from psa.formula.graph import ONE, Node, apply, total, unlabelled
from psa.formula.parser import Formula
from psa.model.checks import NOT_NEGATIVE, TOLERANCE, TOTAL, Check, Rule
from psa.model.compiled import Budget, Strategy
from psa.model.over_time.measures import refuse_unset
from psa.model.scope import Scope
from psa.study.reference import compared_outcomes
from psa.study.schema.budget import BudgetSpec, Yearly

MAX_YEARS = 100

_SHARE = Rule(
    -TOLERANCE,
    1 + TOLERANCE,
    "The share of {subject} is {value:.10g}.",
    "A share lies from 0 to 1. For 30%, write 30% or 0.3. An uncertain one can be a beta, or part of a dirichlet.",
)
_ALL = replace(
    TOTAL, cause="The shares {subject} sum to {value:.12g}, not 1.", remedy="Correct them, or give one strategy 'rest'."
)
_REST = Rule(
    -math.inf,
    1 + TOLERANCE,
    "The shares beside {subject} sum to {value:.10g}, which leaves less than nothing.",
    "Lower them, or draw them from one dirichlet.",
)


def read_budget(strategies: Sequence[Strategy], scope: Scope) -> Budget | None:
    spec = scope.context.study.spec
    if (entry := spec.analysis.budget) is None:
        return None
    if not 1 <= entry.years <= MAX_YEARS:
        raise mistake(entry.at("years"), f"'years' is {entry.years}.", f"Give a number from 1 to {MAX_YEARS}.")
    cost = entry.cost or compared_outcomes(spec)[0]
    if cost is None:
        remedy = "Name the outcome that the budget pays for, as 'cost' under 'budget' or 'analysis'."
        raise mistake(entry.at(), "A budget needs a cost, and the study has none.", remedy)
    if cost not in spec.outcomes:
        raise mistake(entry.at("cost"), f"There is no outcome '{cost}'.", suggestion(cost, spec.outcomes))
    for model in (model for each in strategies for model in each.models):
        if unlabelled(model.size) is not ONE or model.inflow:
            cause = f"A budget multiplies one patient's costs, but '{model.name}' counts a whole population."
            remedy = "Remove 'budget': by_year.csv has that population's yearly costs. Or remove 'size' and 'inflow'."
            raise mistake(entry.at(), cause, remedy)
    scope, checks = scope.inside("a budget"), list[Check]()
    formulas = _by_year(entry.new_patients, entry, "new_patients")
    new_patients = tuple(_read(formula, scope) for formula in formulas)
    for year, (formula, count) in enumerate(zip(formulas, new_patients, strict=True), 1):
        checks.append(Check(NOT_NEGATIVE, count, formula.place, f"number of new patients in year {year}"))
    names = [each.name for each in strategies]
    shares = {
        key: _shares(given, entry, key, names, scope, checks)
        for key, given in (("without", entry.without), ("with", entry.with_))
    }
    return Budget(cost, new_patients, shares, tuple(checks))


def _by_year(given: Yearly, entry: BudgetSpec, *keys: str) -> tuple[Formula, ...]:
    if isinstance(given, Formula):
        return (given,) * entry.years
    if len(given) != entry.years:
        cause = f"The list has {len(given)} values, but 'years' is {entry.years}."
        raise mistake(entry.at(*keys), cause, "Give one value for all years, or one for each.")
    return given


def _read(formula: Formula, scope: Scope) -> Node:
    node = scope.read(formula)
    refuse_unset(node, "A budget's formulas read parameters. For what changes with time, give a list by year.")
    return node


def _shares(
    given: Mapping[str, Yearly], entry: BudgetSpec, key: str, names: list[str], scope: Scope, checks: list[Check]
) -> dict[str, tuple[Node, ...]]:
    for name in given:
        if name not in names:
            raise mistake(entry.at(key, name), f"There is no strategy '{name}'.", suggestion(name, names))
    formulas = {name: _by_year(each, entry, key, name) for name, each in given.items()}
    years = [
        _one_year(
            {name: each[year] for name, each in formulas.items()},
            f"under '{key}' in year {year + 1}",
            entry.at(key),
            scope,
            checks,
        )
        for year in range(entry.years)
    ]
    return {name: tuple(each[name] for each in years) for name in given}


def _one_year(
    formulas: dict[str, Formula], when: str, place: Place, scope: Scope, checks: list[Check]
) -> dict[str, Node]:
    rests = [name for name, formula in formulas.items() if scope.is_word(formula, "rest")]
    if len(rests) > 1:
        cause = f"Both '{rests[0]}' and '{rests[1]}' are 'rest'."
        raise mistake(formulas[rests[1]].place, cause, "Give one of them a share.")
    shares = {name: _read(formula, scope) for name, formula in formulas.items() if name not in rests}
    checks += [Check(_SHARE, share, formulas[name].place, f"'{name}' {when}") for name, share in shares.items()]
    stated = total(shares.values())
    if not rests:
        checks.append(Check(_ALL, stated, place, when))
        return shares
    checks.append(Check(_REST, stated, formulas[rests[0]].place, f"'{rests[0]}' {when}"))
    return shares | {rests[0]: apply("rest", stated)}
