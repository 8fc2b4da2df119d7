"""The values of each parameter at which the best strategy changes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from psa.analysis.comparison import TIE, Comparison
from psa.analysis.one_way import Sweep, ranked
from psa.arrays import Array

# Costs and effects, (strategies, points), with the parameter of each numbered sweep at a value.
Evaluate = Callable[[Sequence[int], Array], tuple[Array, Array]]


class _Bracket(NamedTuple):
    sweep: int
    low: float
    high: float
    below: int
    above: int


def thresholds(comparison: Comparison, sweeps: Sequence[Sweep], evaluate: Evaluate, tolerance: float) -> pd.DataFrame:
    """Between two points of a sweep, finds where their best strategies tie, to `tolerance` of the distance."""
    due, found = [], []
    for number, sweep in enumerate(sweeps):
        best, valid = (
            ranked(comparison, sweep.cost, sweep.effect).argmax(axis=0),
            ~np.isnan(sweep.cost + sweep.effect)[0],
        )
        changes = np.flatnonzero((best[:-1] != best[1:]) & valid[:-1] & valid[1:])
        due += [_Bracket(number, sweep.values[i], sweep.values[i + 1], best[i], best[i + 1]) for i in changes]
    for rounds_left in reversed(range(len(comparison.strategies))):
        if not due:
            break
        roots, brackets, due = _roots(comparison, due, evaluate, tolerance), due, []
        there = ranked(comparison, *evaluate([each.sweep for each in brackets], roots))
        for each, root, benefits in zip(brackets, roots, there.T, strict=True):
            if (best := int(benefits.argmax())) not in (
                each.below,
                each.above,
            ) and rounds_left:  # A third lies between.
                due += [each._replace(high=root, above=best), each._replace(low=root, below=best)]
                continue
            sweep = sweeps[each.sweep]
            low, high = sweep.values[[0, -1]]
            if min(root - low, high - root) > max(1e-9, tolerance / len(sweep.values)) * (high - low):
                found.append((each.sweep, root, each.below, each.above))
            elif not _ties(comparison, sweep, end := 0 if root - low < high - root else -1, each):
                found.append((each.sweep, sweep.values[end], each.below, each.above))
    names = comparison.strategies
    rows = [
        (sweeps[i].parameter, root, names[a], names[b], sweeps[i].label, sweeps[i].base)
        for i, root, a, b in sorted(found)
    ]
    return pd.DataFrame(rows, columns=["parameter", "value", "below", "above", "label", "base"])


def _ties(comparison: Comparison, sweep: Sweep, point: int, bracket: _Bracket) -> bool:
    """A tie at the very end of a range is no change. A jump there is one."""
    cost, effect = (each[[bracket.below, bracket.above], point] for each in (sweep.cost, sweep.effect))
    benefit = comparison.net_benefit(cost, effect)
    return bool(abs(benefit[0] - benefit[1]) <= 1e3 * TIE * max(np.abs(cost).max(), np.abs(benefit).max()))


def _roots(comparison: Comparison, brackets: list[_Bracket], evaluate: Evaluate, tolerance: float) -> Array:
    from scipy.optimize.elementwise import find_root

    sweep, low, high, below, above = map(np.array, zip(*brackets, strict=True))

    def lead(share: Array, which: Array) -> Array:
        at = which.astype(np.intp)
        benefit = ranked(comparison, *evaluate(sweep[at].tolist(), low[at] * (1 - share) + high[at] * share))
        found: Array = benefit[below[at], np.arange(len(at))] - benefit[above[at], np.arange(len(at))]
        return found

    ends = (np.zeros(len(low)), np.ones(len(low)))
    result = find_root(lead, ends, args=(np.arange(len(low)),), tolerances={"xatol": tolerance, "xrtol": 0})
    # Where the tie is at an end, rounding can leave both ends on one side.
    share = np.where(result.success, result.x, np.choose(np.argmin(np.abs(result.f_bracket), axis=0), result.bracket))
    roots: Array = low + share * (high - low)
    return roots
