"""Draws that the arithmetic allows and the world does not: a utility above 1, or a cost below 0."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from psa.engine.build import Engine
from psa.engine.first_draws import first_draws
from psa.errors import Place, Problem, listed
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, Node, Varies, in_order
from psa.formula.values import Values
from psa.model.compiled import LIFETIME, Amounts, Ending, Fork
from psa.study.reference import counts_qalys, parts_of
from psa.study.units import length

DRAWS = 2_000
_OFTEN = 3  # In so many of those draws, at least.
_A_COST = re.compile(r"c_|c[A-Z]|.*(?i:cost|price)")
_A_UTILITY = re.compile(r"u_|u[A-Z]|(?i:(?!.*dis_?util).*util)")
_A_DIFFERENCE = re.compile(
    r"(?i).*((\b|_)(inc|incr|d|net|b|beta|log|ln)(\b|_)|increment|delta|diff|extra|sav|change|offset|coef|ratio|mult)"
)
_REMEDY = "Use a distribution that stays in range, such as {}, or give 'bounds'."


def _amounts(engine: Engine) -> Iterator[tuple[Place, Amounts, bool]]:
    """With whether they are rewards."""

    def under(fork: Fork) -> Iterator[tuple[Place, Amounts, bool]]:
        for branch in fork.branches:
            yield branch.place, branch.toll, False
            if isinstance(branch.then, Ending):
                yield branch.place, branch.then.amounts, False
            elif isinstance(branch.then, Fork):
                yield from under(branch.then)

    yield from under(engine.decision.tree)
    for model in engine.decision.models:
        yield from ((model.place, edge.toll, False) for edge in model.start)
        for state in model.states:
            yield state.place, state.reward, True
            for each in (state.entry, state.initial, state.final, *(edge.toll for edge in state.edges)):
                yield state.place, each, False


def impossible_draws(engine: Engine) -> Iterator[Problem]:
    """Those that the base case is not. Amounts that change with time are tried in the first cycle."""
    spec, cost = engine.study.spec, engine.comparison.cost
    if not engine.inputs.uncertain:
        return
    costs, year = parts_of(spec, cost.name if cost else None), float(length("year", spec.time_unit))
    start = {CYCLE: 0.0, CYCLES_IN_STATE: 0.0, LIFETIME: 1.0}
    base = Values(engine.inputs.base_case(), 1).at(start)
    drawn = Values(first_draws(spec, engine.inputs, replace(engine.design, draws=DRAWS), DRAWS), DRAWS).at(start)
    told: set[Node] = set()

    @functools.cache
    def beyond(node: Node, is_cost: bool, scale: float = 1.0) -> str:
        """How often, if it is."""
        if node.varies & Varies.PATIENT or not 0 < base.row(node)[0] * scale <= (np.inf if is_cost else 1):
            return ""
        count = np.count_nonzero(drawn.row(node) < 0 if is_cost else drawn.row(node) * scale > 1 + 1e-9)
        return f"{'below 0' if is_cost else 'above 1'} in about {count / DRAWS:.1%} of draws" if count >= _OFTEN else ""

    uncertain, seen = set(engine.inputs.uncertain), set[tuple[str, Node, bool]]()
    for place, amounts, is_reward in _amounts(engine):
        for outcome, amount in amounts.items():
            if (outcome, amount, is_reward) in seen:
                continue
            seen.add((outcome, amount, is_reward))
            if not (is_cost := outcome in costs) and not counts_qalys(spec, outcome):
                continue
            remedy = _REMEDY.format("gamma" if is_cost else "beta")
            read = [each for each in in_order([amount]) if each.op == "parameter" and each.detail in uncertain]
            names = [str(each.detail) for each in read]
            plain = [each for each in read if not _A_DIFFERENCE.match(str(each.detail))]
            for node in (each for each in plain if each not in told):
                if (_A_COST if is_cost else _A_UTILITY).match(name := str(node.detail)) and (
                    how := beyond(node, is_cost)
                ):
                    told.add(node)
                    cause = f"The {'cost' if is_cost else 'utility'} '{name}' is {how}."
                    yield Problem(spec.at("parameters", name.partition(".")[0]), cause, remedy)
            may_be_net = is_cost and len(plain) < len(read)
            if may_be_net or not (is_cost or is_reward) or not told.isdisjoint([amount, *read]):
                continue
            if how := beyond(amount, is_cost, 1.0 if is_cost else year):
                told.update([amount, *read])
                what = f"The '{outcome}' here" if is_cost else f"The utility here, '{outcome}' a year,"
                yield Problem(place, f"{what} is {how}. It reads {listed(names, 6)}.", remedy)
