"""Following a cohort through a model that has cycles."""

from __future__ import annotations

import numpy as np

from psa.arrays import Mask
from psa.evaluators.cohort_totals import tally
from psa.evaluators.over_time.occasions import Followed, Occasions, after, cycles_passed
from psa.evaluators.solution import joined, slices
from psa.formula.graph import CYCLE
from psa.formula.values import Values
from psa.model.checks import AMOUNT
from psa.model.compiled import CycleModel
from psa.model.schedule import MAX_CYCLES


def follow(model: CycleModel, asked: Occasions, values: Values, wanted: Mask) -> Followed:
    counts = [model.occupancy(state, True) for state in range(len(model.states)) if asked.states]
    payments = [each for each in model.payments if each.outcome in asked.outcomes]
    terms = tuple(dict.fromkeys([*counts, *(each.term for each in payments)]))
    checks = tuple(each for each in model.checks if not each.rule.soft and (asked.outcomes or each.rule is not AMOUNT))
    row = {term: number for number, term in enumerate(terms)}
    needed = int(min(np.ceil(cycles_passed(model, asked, values).max()), MAX_CYCLES))

    def part(values: Values, wanted: Mask) -> Followed:
        found, opening = tally(model, terms, checks, values, wanted, True, needed), values.at({CYCLE: 0.0})
        occupancy = np.zeros((len(counts), 1 + found.totals.shape[1], values.width))
        occupancy[:, 1:] = found.totals[[row[term] for term in counts]]
        for edge in model.start if counts else ():
            occupancy[edge.target, 0] += values[edge.weight]
        for state, (share, _) in enumerate(model.shares if counts else ()):
            occupancy[state, 0] = opening[share]
        amounts = np.zeros((len(asked.outcomes), *occupancy.shape[1:]))
        for payment in payments:
            amounts[asked.outcomes.index(payment.outcome), 1:] += found.totals[row[payment.term]]
        for payment in model.opening_payments:
            if payment.outcome in asked.outcomes:
                amounts[asked.outcomes.index(payment.outcome), 0] += opening[payment.term.amount]
        ends = found.cycles[:1] if (found.cycles == found.cycles[0]).all() else found.cycles
        cycles = np.minimum(cycles_passed(model, asked, values), np.minimum(ends, found.totals.shape[1]))
        return Followed(after(occupancy, cycles), after(amounts.cumsum(axis=1), cycles), found.breaches)

    where = slices(values.width, len(terms) * needed, 16_000_000)
    if len(where) == 1:
        return part(values, wanted)
    parts = [part(values.only(draws), wanted[draws]) for draws in where]
    return Followed(
        np.concatenate([each.occupancy for each in parts], axis=-1),
        np.concatenate([each.totals for each in parts], axis=-1),
        joined([each.breaches for each in parts], where),
    )
