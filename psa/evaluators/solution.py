"""What every evaluator returns, and the testing of checks that they share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from psa.arrays import Array, Counts, Mask
from psa.formula.values import Values
from psa.model.checks import Check

# For each check that failed: the cycle in which it first did, for each draw, or HELD.
Breaches: TypeAlias = dict[Check, Counts]
HELD = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Solution:
    """`totals` is (outcomes, draws), in the order of the model's `discounts`. Opening payments are not in it.

    A simulation includes them, and also gives the totals `by_patient` and their `trackers`: (either, draws, patients).
    """

    totals: Array
    breaches: Breaches
    by_patient: Array | None = None
    trackers: Array | None = None


def suspect(checks: Iterable[Check], values: Values) -> list[Check]:
    """The checks whose value breaks the rule somewhere, be anyone there or not. Usually there are none."""
    limits = {}
    found = []
    for check in checks:
        if check.value not in limits:
            value = values[check.value]
            limits[check.value] = (value.min(), value.max())
        low, high = limits[check.value]
        if not (low >= check.rule.low and high <= check.rule.high):  # NaN fails too.
            found.append(check)
    return found


def breached(checks: Iterable[Check], values: Values, present: Callable[[Check], Mask]) -> Breaches:
    """Test checks that do not vary with time, for the draws in which someone is `present` to be bound by them."""
    found = {check: (values.row(check.broken) > 0) & present(check) for check in suspect(checks, values)}
    return {check: np.where(failed, 0, HELD) for check, failed in found.items() if failed.any()}


def sound(breaches: Breaches, wanted: Mask) -> Mask:
    """The `wanted` draws that broke no hard rule."""
    for check, cycles in breaches.items():
        if not check.rule.soft:
            wanted = wanted & (cycles == HELD)
    return wanted


def slices(width: int, cells_per_draw: int, budget: int = 4_000_000) -> list[slice]:
    """Parts of a block, each of which needs about `budget` numbers in memory at most."""
    parts = -(-width // max(budget // max(cells_per_draw, 1), 1))
    size = -(-width // parts)
    return [slice(first, min(first + size, width)) for first in range(0, width, size)]


def joined(parts: Sequence[Breaches], where: Sequence[slice]) -> Breaches:
    whole: Breaches = {}
    for part, draws in zip(parts, where, strict=True):
        for check, cycles in part.items():
            whole.setdefault(check, np.full(where[-1].stop, HELD))[draws] = cycles
    return whole
