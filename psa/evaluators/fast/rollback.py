"""The twin of `rollback` for a stochastic tree with no cycle through several states, where one sweep is exact."""

from __future__ import annotations

import functools

import numpy as np

from psa.arrays import Mask
from psa.evaluators import rollback as plain
from psa.evaluators.fast.writer import Program, Writer, among
from psa.evaluators.solution import Solution
from psa.formula.graph import ZERO, Node, Varies, gate, total
from psa.formula.values import Values
from psa.model.checks import POSITIVE, Check
from psa.model.compiled import Model
from psa.model.states import charges
from psa.model.types.stochastic_tree import StochasticTree


@functools.lru_cache(maxsize=256)
def _program(model: StochasticTree) -> Program | None:
    worth: dict[int, dict[str, Node]] = {i: {} for i, state in enumerate(model.states) if state.absorbing}
    checks = list(model.checks)
    for number in plain.last_first(model):
        state = model.states[number]
        onward = [edge for edge in state.edges if edge.target != number]
        if any(edge.target not in worth for edge in onward):
            return None
        leaving, paid = total(edge.weight for edge in onward), charges(state.edges, state.name, model.states)
        checks.append(Check(POSITIVE, leaving, state.place, "rate of leaving"))
        worth[number] = {}
        for outcome, discount in model.discounts.items():
            earned = total(amounts.get(outcome, ZERO) for amounts in (state.reward, *(each for _, _, each in paid)))
            later = total(gate(edge.weight, worth[edge.target].get(outcome, ZERO)) for edge in onward)
            worth[number][outcome] = (earned + later) / (discount.steps[0][1] + leaving)
    out = Writer()
    out.check(checks)
    results = [
        out.value(
            discount.factor(model.delay)
            * total(gate(edge.weight, worth[edge.target].get(outcome, ZERO)) for edge in model.start)
        )
        for outcome, discount in model.discounts.items()
    ]
    return out.finish(out.sections[Varies.NOTHING], results)


def solve_one(model: Model, values: Values, wanted: Mask) -> Solution:
    if not isinstance(model, StochasticTree) or (program := _program(model)) is None:
        return plain.solve_one(model, values, wanted)
    totals, doubtful = program.run(values)
    totals[:, ~wanted] = 0
    if not len(draws := np.flatnonzero(doubtful & wanted)):
        return Solution(totals, {})
    again = plain.solve_one(model, values.only(draws), np.ones(len(draws), dtype=bool))
    totals[:, draws] = again.totals
    return Solution(totals, among(again.breaches, draws, values.width))
