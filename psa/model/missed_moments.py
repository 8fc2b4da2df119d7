"""Tests for a moment that the model's clock steps over, such as time == 1 with weekly cycles."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from psa.arrays import Array
from psa.errors import Problem
from psa.formula.build import Test
from psa.formula.exact import is_clock
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, Node, Varies, in_order
from psa.formula.values import Values
from psa.model.compiled import TIME, TIME_IN_STATE, CycleModel, Model

_CLOCKS = Varies.CYCLE | Varies.STATE_TIME
_LIFETIME = 5000  # Cycles that are looked at where there is no horizon.
_WINDOW = "Write time <= t < time + cycle_length for the cycle that holds a time t, or count in 'cycle'."


def missed_moments(model: Model, values: Values) -> Iterator[Problem]:
    """`values` holds the base case, then a few draws. It also gives the patients' attributes."""
    for test in (each for each in model.tests if each.op in ("==", "!=")):
        if isinstance(model, CycleModel):
            yield from _between_cycles(model, test, values)
        elif {TIME, TIME_IN_STATE} & set(in_order([test.node])) and _is_timed_by_chance(model, test):
            cause = "Time is continuous here, so it is never exactly equal to a given moment."
            yield Problem(test.place, cause, "Use < or >, or a branch of 'after' with a 'wait'.")


def _is_timed_by_chance(model: Model, test: Test) -> bool:
    waits = any(way.timer.kind == "wait" for state in model.states for way in state.exits)
    bare = {test.left, test.right} & {TIME, TIME_IN_STATE}
    return not waits and len(bare) == 1 and 0 not in (test.left.value, test.right.value)


def _between_cycles(model: CycleModel, test: Test, values: Values) -> Iterator[Problem]:
    gap, known = test.left - test.right, not model.cycles.varies & ~Varies.DRAW
    unknown = {each.variable for each in model.trackers} & set(in_order([gap]))
    if not gap.varies & _CLOCKS or unknown or not is_clock(gap):
        return
    count = int(np.clip(np.nan_to_num(values.row(model.cycles)[0]), 1, 100_000)) if known else _LIFETIME
    steps = np.arange(count + 1.0)[:, None]
    now = values.at({CYCLE: steps, CYCLES_IN_STATE: steps})
    period = _period(test)
    if period is not None:
        skipped = _skips(*(_table(now, each, count) for each in period))
        cause = "This test skips some of its times, since the period is no whole number of cycles."
        remedy = "Write mod(time, period) < cycle_length for the first cycle of each period."
    else:
        gaps = _table(now, gap, count)
        skipped = (gaps[:-1].min(axis=0) < 0) & (gaps.max(axis=0) > 0) & (np.abs(gaps).min(axis=0) > 1e-9)
        cause, remedy = "The two sides of this test are never equal: no cycle begins at that moment.", _WINDOW
        if known and abs(gaps[-1, 0]) <= 1e-9 < np.abs(gaps[:-1, 0]).min() and not gap.varies & Varies.STATE_TIME:
            cause = "The two sides of this test are never equal: the last cycle begins before that moment."
            yield Problem(test.place, cause, "For an amount at the horizon, use a state's 'final'.")
    if skipped[0] or skipped.mean() > 0.5:
        yield Problem(test.place, cause if skipped[0] else f"{cause} That is so in most draws.", remedy)


def _table(now: Values, node: Node, count: int) -> Array:
    return np.broadcast_to(now[node], (count + 1, now.width))


def _period(test: Test) -> tuple[Node, Node] | None:
    """For mod(x, period) == c: x - c, and the period."""
    for side, other in ((test.left, test.right), (test.right, test.left)):
        remainder = side.args[2] if side.op == "where" and side.args[1].value == 0 else side
        if remainder.op == "mod" and not (other.varies | remainder.args[1].varies) & _CLOCKS:
            return remainder.args[0] - other, remainder.args[1]
    return None


def _skips(x: Array, period: Array) -> NDArray[np.bool_]:
    """Whether x passes a multiple of the period, in steps shorter than it, without landing on it."""
    with np.errstate(all="ignore"):
        turns = x / period
    passed = np.floor(turns[1:] - 1e-9) > np.floor(turns[:-1] + 1e-9)
    return np.asarray((passed & (np.diff(turns, axis=0) < 1))[:-1].any(axis=0))
