"""The values of each parameter at which the best strategy changes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from psa.analysis.comparison import TIE, Comparison
from psa.analysis.one_way import Sweep, ranked
from psa.arrays import Array, Counts

# Costs and effects, (strategies, points), with the parameter of each numbered sweep at a value.
Evaluate = Callable[[Sequence[int], Array], tuple[Array, Array]]

_SMOOTH = 8  # Steps within which a smooth function's root is found. A jump would take one for each binary digit.
_SECTIONS = 64
_OUT_OF_STEPS = -2  # A status of SciPy's.


class _Bracket(NamedTuple):
    sweep: int
    low: float
    high: float
    below: int
    above: int


def thresholds(
    comparison: Comparison, sweeps: Sequence[Sweep], evaluate: Evaluate, tolerance: float, in_blocks: bool
) -> pd.DataFrame:
    """Between two points of a sweep, finds where their best strategies tie, to `tolerance` of the distance.

    `in_blocks` says that many points take little longer to evaluate than one.
    """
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
        roots, brackets, due = _roots(comparison, due, evaluate, tolerance, in_blocks), due, []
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


def pairwise_thresholds(
    comparison: Comparison, sweeps: Sequence[Sweep], evaluate: Evaluate, tolerance: float, in_blocks: bool
) -> pd.DataFrame:
    """The same for each of the comparison's pairs, as if there were no other strategy."""

    def of(one: str, other: str) -> pd.DataFrame:
        both = sorted(map(comparison.strategies.index, (one, other)))

        def narrowed(which: Sequence[int], values: Array) -> tuple[Array, Array]:
            cost, effect = evaluate(which, values)
            return cost[both], effect[both]

        two = replace(comparison, strategies=tuple(comparison.strategies[i] for i in both), comparator=other)
        own = [replace(sweep, cost=sweep.cost[both], effect=sweep.effect[both]) for sweep in sweeps]
        return thresholds(two, own, narrowed, tolerance, in_blocks).assign(strategy=one, versus=other)

    tables = [of(*pair) for pair in comparison.pairs]
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _ties(comparison: Comparison, sweep: Sweep, point: int, bracket: _Bracket) -> bool:
    """A tie at the very end of a range is no change. A jump there is one."""
    cost, effect = (each[[bracket.below, bracket.above], point] for each in (sweep.cost, sweep.effect))
    benefit = comparison.net_benefit(cost, effect)
    return bool(abs(benefit[0] - benefit[1]) <= 1e3 * TIE * max(np.abs(cost).max(), np.abs(benefit).max()))


def _roots(
    comparison: Comparison, brackets: list[_Bracket], evaluate: Evaluate, tolerance: float, in_blocks: bool
) -> Array:
    from scipy.optimize.elementwise import find_root

    sweep, low, high, below, above = map(np.array, zip(*brackets, strict=True))

    def lead(share: Array, which: Array) -> Array:
        at = which.astype(np.intp)
        benefit = ranked(comparison, *evaluate(sweep[at].tolist(), low[at] * (1 - share) + high[at] * share))
        found: Array = benefit[below[at], np.arange(len(at))] - benefit[above[at], np.arange(len(at))]
        return found

    ends = (np.zeros(len(low)), np.ones(len(low)))
    result = find_root(
        lead,
        ends,
        args=(np.arange(len(low)),),
        tolerances={"xatol": tolerance, "xrtol": 0},
        maxiter=_SMOOTH if in_blocks else None,
    )
    # Where the tie is at an end, rounding can leave both ends on one side.
    share = np.where(result.success, result.x, np.choose(np.argmin(np.abs(result.f_bracket), axis=0), result.bracket))
    if len(rough := np.flatnonzero(result.status == _OUT_OF_STEPS)):
        left, right = result.bracket
        share[rough] = _by_sections(lead, rough, left[rough], right[rough], tolerance)
    roots: Array = low + share * (high - low)
    return roots


def _by_sections(
    lead: Callable[[Array, Array], Array], which: Counts, left: Array, right: Array, tolerance: float
) -> Array:
    """Cuts each bracket into many parts at once, and keeps the first in which the lead changes hands."""
    rows = np.arange(len(which))
    while True:
        points = np.linspace(left, right, _SECTIONS + 1, axis=1)
        leads = lead(points.ravel(), np.repeat(which, _SECTIONS + 1).astype(np.float64)).reshape(points.shape)
        changed = np.sign(leads[:, 1:]) != np.sign(leads[:, :1])
        # Rounding can take the sign from an end that all but ties.
        part = np.where(
            changed.any(axis=1), changed.argmax(axis=1), (abs(leads[:, -1]) < abs(leads[:, 0])) * (_SECTIONS - 1)
        )
        left, right = points[rows, part], points[rows, part + 1]
        if (abs(right - left) <= tolerance).all():
            return np.where(abs(leads[rows, part + 1]) < abs(leads[rows, part]), right, left)
