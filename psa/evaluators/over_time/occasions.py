"""What is asked of a model over time, and what every way of following it returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from psa.arrays import Array, Counts
from psa.evaluators.solution import Breaches
from psa.formula.graph import CYCLE
from psa.formula.values import Values
from psa.model.compiled import CycleModel, Model

SOON = 1e-9  # Twelve months fall a rounding error short of a year, or beyond it.


@dataclass(frozen=True)
class Occasions:
    """`times` rise, and count from the decision. `outcomes` are no sums.

    What happens at one of the times has happened by then, and a cycle passes evenly. But if they are `boundaries`, as
    between years, it has not, and a cycle happens all at once as it begins.
    """

    times: Array
    outcomes: tuple[str, ...]
    states: bool = True
    boundaries: bool = False

    @property
    def slack(self) -> float:
        return -SOON if self.boundaries else SOON

    def in_model(self, model: Model, values: Values) -> Array:
        """Counted from its start, and so below 0 until then: (times, draws or 1)."""
        delay = np.atleast_1d(values[model.delay])
        return self.times[:, None] - np.where(np.isfinite(delay), delay, 0.0)


@dataclass(frozen=True)
class Followed:
    """`occupancy` is (states, times, draws), and `totals` (outcomes, times, draws).

    Until the model begins, they mean nothing. From its end on, both stay as they are.
    """

    occupancy: Array
    totals: Array
    breaches: Breaches


def cycles_passed(model: CycleModel, asked: Occasions, values: Values) -> Array:
    """By each time: (times, draws or 1). They need not be whole, and may lie beyond the horizon."""
    times = np.maximum(asked.in_model(model, values), 0)
    cycles = np.nan_to_num(values.at({CYCLE: times})[model.timeline.cycles_in(CYCLE)], nan=0, posinf=0, neginf=0)
    cycles = np.maximum(np.where(np.abs(cycles - np.rint(cycles)) < 100 * SOON, np.rint(cycles), cycles), 0)
    return np.ceil(cycles) if asked.boundaries else cycles


def after(by_cycle: Array, cycles: Array) -> Array:
    """From (anything, 1 + cycles, draws), which begins with the start, the values after so many `cycles`."""
    cycles = np.minimum(cycles, by_cycle.shape[1] - 1)
    low, high = np.floor(cycles).astype(np.int64), np.ceil(cycles).astype(np.int64)

    def at(whole: Counts) -> Array:
        return by_cycle[:, whole[:, 0]] if whole.shape[1] == 1 else np.take_along_axis(by_cycle, whole[None], axis=1)

    return at(low) if (low == high).all() else at(low) + (cycles - low) * (at(high) - at(low))
