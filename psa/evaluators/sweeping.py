"""The `cohort` evaluator for rows that each change a few parameters of the base case.

A total is a sum of steady factors, each times a sum over the cycles. Most parameters, such as prices and utilities,
reach only the steady factors of a model, or nothing in it. Their rows take the base case's sums, and follow no cohort.
"""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from psa.arrays import Array, Mask
from psa.evaluators import cohort
from psa.evaluators.cohort_totals import Tally, tally
from psa.evaluators.solution import HELD, Solution, suspect
from psa.formula.graph import Node, in_order
from psa.formula.values import Values
from psa.model.checks import Check, by_time
from psa.model.compiled import CycleModel, Model, Term
from psa.model.plan import factored

_ONE_DRAW = np.ones(1, dtype=bool)
_OWN_CODE_FROM = 256  # Rows. Fewer take NumPy less time than a second program takes to compile.


@dataclass(frozen=True)
class Departure:
    """What rows depart from. For fewer than `fast_from` of them, code is not worth generating."""

    base: Mapping[str, Array]
    certain: frozenset[str]  # The parameters that have no distribution.
    fast_from: float


@dataclass(frozen=True, eq=False)
class _Factors:
    """Of models that share a trace. Only the parameters in `moving` reach the `sums` and the `timed` checks."""

    models: tuple[CycleModel, ...]
    terms: dict[Term, tuple[Node, int]]  # A steady factor, and the number of its sum.
    sums: tuple[Term, ...]
    steady: tuple[Check, ...]
    timed: tuple[Check, ...]
    moving: tuple[str, ...]
    has_curves: bool


@functools.lru_cache(maxsize=256)
def _factors(models: tuple[CycleModel, ...]) -> _Factors:
    terms, sums, first = {}, dict[Term, int](), models[0]
    for term in dict.fromkeys(payment.term for model in models for payment in model.payments):
        factor, part = factored(term)
        terms[term] = factor, sums.setdefault(Term(part.state, part.by_place * part.by_cycle, part.late), len(sums))
    parts = [by_time(check) for check in dict.fromkeys(check for model in models for check in model.checks)]
    steady, timed = (tuple(dict.fromkeys(filter(None, (each[side] for each in parts)))) for side in (0, 1))
    roots = [first.cycles, first.size, *first.inflow.values(), *(each.amount for each in sums)]
    roots += [edge.weight for ways in (first.start, *(state.edges for state in first.states)) for edge in ways]
    nodes = in_order([*roots, *(node for check in timed for node in (check.value, check.reach))])
    moving = tuple(str(node.detail) for node in nodes if node.op == "parameter")
    has_curves = not first.has_edges or any(node.op == "curve" for node in nodes)
    return _Factors(models, terms, tuple(sums), steady, timed, moving, has_curves)


@functools.lru_cache(maxsize=256)
def _base_sums(factors: _Factors, base: tuple[float, ...]) -> Tally:
    values = Values({name: np.array([value]) for name, value in zip(factors.moving, base, strict=True)}, 1)
    return tally(factors.models[0], factors.sums, factors.timed, values, _ONE_DRAW)


def _from_base(
    factors: _Factors, values: Values, base: Mapping[str, Array], wanted: Mask
) -> tuple[dict[Model, Solution], Mask]:
    """The solutions, and the rows for which they hold. The others have totals of 0."""
    still = wanted.copy()
    for name in factors.moving:
        still &= values.inputs[name] == base[name]
    for check in suspect(factors.steady, values) if still.any() else ():
        still &= (values[check.value] >= check.rule.low) & (values[check.value] <= check.rule.high)
    totals = {model: np.zeros((len(model.discounts), values.width)) for model in factors.models}
    found = _base_sums(factors, tuple(base[name].item() for name in factors.moving)) if still.any() else None
    if found is None or any(not check.rule.soft for check in found.breaches):
        return {model: Solution(each, {}) for model, each in totals.items()}, np.zeros_like(still)
    for model, own in totals.items():
        rows = dict(zip(model.discounts, own, strict=True))
        for payment in model.payments:
            factor, number = factors.terms[payment.term]
            rows[payment.outcome] += values[factor] * found.totals[number]
        still &= np.isfinite(own).all(axis=0)
    warned = {check: np.where(still, at, HELD) for check, at in found.breaches.items()}
    return {
        model: Solution(
            np.where(still, own, 0.0), {check: at.copy() for check, at in warned.items() if check in model.checks}
        )
        for model, own in totals.items()
    }, still


def solve(wanted: Mapping[Model, Mask], values: Values, sweep: Departure, generating: bool) -> dict[Model, Solution]:
    """If `generating`, rows that must be followed cycle by cycle may go to generated code."""
    solutions: dict[Model, Solution] = {}
    left: dict[_Factors, Mask] = {}
    for factors in map(_factors, cohort.traces(wanted)):
        mask = wanted[factors.models[0]]
        found, still = _from_base(factors, values, sweep.base, mask)
        solutions |= found
        left[factors] = mask & ~still
    # Strategies that share a curve share its work, and so go through the same rows.
    groups: dict[Hashable, list[_Factors]] = defaultdict(list)
    for factors, due in left.items():
        groups["curves" if factors.has_curves else due.tobytes()].append(factors)
    like_draws = np.ones(values.width, dtype=bool)
    for name in sweep.certain:
        like_draws &= values.inputs[name] == sweep.base[name]
    for group, is_like_draws in itertools.product(groups.values(), (True, False)):
        rows = np.flatnonzero(np.any([left[each] for each in group], axis=0) & (like_draws == is_like_draws))
        if not len(rows):
            continue
        asked: dict[Model, Mask] = {model: wanted[model][rows] for each in group for model in each.models}
        again = _followed(asked, values.only(rows), sweep, generating, is_like_draws)
        for factors in group:
            due = left[factors][rows]
            for model in factors.models:
                solutions[model].totals[:, rows[due]] = again[model].totals[:, due]
                for check, at in again[model].breaches.items():
                    solutions[model].breaches.setdefault(check, np.full(values.width, HELD))[rows[due]] = at[due]
    return solutions


def _followed(
    wanted: Mapping[Model, Mask], values: Values, sweep: Departure, generating: bool, like_draws: bool
) -> dict[Model, Solution]:
    """Rows that are `like_draws` change only uncertain parameters, so the code for the draws serves them too."""
    if not generating or not (like_draws or values.width >= max(sweep.fast_from, _OWN_CODE_FROM)):
        same = {name: base for name, base in sweep.base.items() if (values.inputs[name] == base).all()}
        return cohort.solve(wanted, Values({**values.inputs, **same}, values.width))
    from psa.evaluators import generated  # LLVM is slow to load.

    fixed = sweep.certain if like_draws else frozenset()
    inputs = {**values.inputs, **{name: sweep.base[name] for name in fixed}}
    return generated.solve_cohorts(wanted, Values(inputs, values.width), fixed)
