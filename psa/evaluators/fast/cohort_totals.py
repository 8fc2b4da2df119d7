"""The twin of `tally`."""

from __future__ import annotations

import numpy as np

from psa.arrays import Mask
from psa.evaluators import cohort_totals as plain
from psa.evaluators.cohort_totals import Tally
from psa.evaluators.fast.cohort import program
from psa.evaluators.fast.writer import among
from psa.evaluators.solution import slices
from psa.formula.values import Values
from psa.model.checks import Check
from psa.model.compiled import LIFETIME, CycleModel, Term
from psa.model.plan import plan_for

_LIFETIMES = (256, 1024, 4096, 16_384)  # Bounds to try in turn.
_MOST_CELLS = 20_000_000  # For one draw's tables.


def tally(model: CycleModel, terms: tuple[Term, ...], checks: tuple[Check, ...], values: Values, wanted: Mask) -> Tally:
    plan, width, due = plan_for(model, terms, checks), values.width, np.flatnonzero(wanted)
    found, doubtful = np.zeros((len(terms) + 1, width)), np.zeros(width, dtype=bool)
    for bound in _LIFETIMES if model.cycles is LIFETIME else (int(values.row(model.cycles)[due].max(initial=1)),):
        if not len(due) or (made := program(plan, bound)).cells[0] > _MOST_CELLS:
            break
        for part in slices(len(due), made.cells[1]):
            if len(draws := due[part]) == width:
                found, doubtful = made.run(values)
            else:
                found[:, draws], doubtful[draws] = made.run(values.only(draws))
        due = due[((found[-1] > bound) & ~doubtful)[due]]
    doubtful[due] = True
    totals, cycles, draws = found[:-1], np.where(doubtful, 0, found[-1]).astype(np.int64), np.flatnonzero(doubtful)
    if not len(draws):
        return Tally(totals, cycles, {})
    again = plain.tally(model, terms, checks, values.only(draws), np.ones(len(draws), dtype=bool))
    totals[:, draws], cycles[draws] = again.totals, again.cycles
    return Tally(totals, cycles, among(again.breaches, draws, width))
