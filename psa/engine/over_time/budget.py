"""A budget's arithmetic for a block of parameter rows, and the rows that break its rules."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from psa.arrays import Array, Mask
from psa.errors import Problem
from psa.evaluators.faults import parameters_read
from psa.formula.values import Values
from psa.model.compiled import Budget


def starting(budget: Budget, values: Values) -> dict[str, dict[str, Array]]:
    """The patients who start in each year, (years, rows): by 'without' or 'with', and then by strategy."""
    return {
        market: {
            name: np.array(
                [values.row(count * share) for count, share in zip(budget.new_patients, shares, strict=True)]
            )
            for name, shares in by_strategy.items()
        }
        for market, by_strategy in budget.shares.items()
    }


def carried(patients: Array, each: Array) -> Array:
    """What the `patients` of all years bring in each year, if one brings `each` in their first year, and so on.

    The last axes of both are years and rows.
    """
    years, found = len(patients), np.zeros(np.broadcast_shapes(patients.shape, each.shape))
    for first in range(years):
        found[..., first:, :] += patients[first] * each[..., : years - first, :]
    return found


def spending(patients: Mapping[str, Array], costs: Mapping[str, Array]) -> Array:
    """Over all strategies."""
    total: Array = np.sum([carried(each, costs[name]) for name, each in patients.items()], axis=0)
    return total


def faults(budget: Budget, values: Values) -> Iterator[tuple[Mask, Problem]]:
    """The rows that break each rule, and what is wrong in the first of them. A row counts only under its first."""
    told = np.zeros(values.width, dtype=bool)
    for check in budget.checks:
        if (broken := (values.row(check.broken) > 0) & ~told).any():
            told |= broken
            first = values.only(np.flatnonzero(broken)[:1])
            lines = [check.rule.worded(check.subject, first[check.value].item(), ())]
            yield (
                broken,
                Problem(check.place, "\n".join(lines + parameters_read([check.value], first)), check.rule.remedy),
            )
