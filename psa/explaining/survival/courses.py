"""A formula of one clock, followed over time as a cumulative hazard."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from psa.arrays import Array
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, Node, Varies, in_order
from psa.formula.values import Values
from psa.model.compiled import CURVE_TIME, TIME, TIME_IN_STATE, CycleModel, Model
from psa.model.timeline import Timeline

_CLOCKS = (CYCLE, CYCLES_IN_STATE, TIME, TIME_IN_STATE, CURVE_TIME)


def variables(node: Node) -> set[Node]:
    return {each for each in in_order([node]) if each.op == "variable" and not each.varies & Varies.STEP}


def obstacle(node: Node) -> str:
    """Why it cannot be followed over time, if there is a reason."""
    read = variables(node)
    if not read.issubset(_CLOCKS):
        return "differs from patient to patient"
    if len(read) > 1:
        return "depends on both the model's time and the time in a state"
    return "" if read else "is read at fixed values, and not over time"


def is_tangled(node: Node) -> bool:
    """Whether it reads more than one clock. A formula that reads none is the same at all times."""
    return bool(variables(node) and obstacle(node))


def timeline_of(model: Model) -> Timeline | None:
    return model.timeline if isinstance(model, CycleModel) else None


@dataclass(frozen=True)
class CurveCourse:
    """`node` is the cumulative hazard, or with `per_cycle` what a cycle adds to it, evenly.

    With no `timeline`, every clock is in time units. A `conditional` course is of those who are there at its start.
    """

    node: Node
    timeline: Timeline | None
    conditional: bool = True
    per_cycle: bool = False

    def cumulative(self, values: Values, times: Array) -> Array:
        """(times, draws), for rising times from 0, in time units."""
        clock = times[:, None]
        if self.timeline is not None:
            clock = values.at({TIME: clock})[self.timeline.cycles_in(TIME)]
            clock = np.where(np.abs(clock - np.rint(clock)) < 1e-9, np.rint(clock), clock)
        with np.errstate(invalid="ignore"):
            found = self._summed(values, clock) if self.per_cycle else self._at(values, clock)
            return found - found[0] if self.conditional else found

    def _at(self, values: Values, clock: Array) -> Array:
        return np.broadcast_to(values.at(dict.fromkeys(_CLOCKS, clock))[self.node], (len(clock), values.width))

    def _summed(self, values: Values, clock: Array) -> Array:
        added = self._at(values, np.arange(np.floor(clock.max()) + 1)[:, None])
        before = np.pad(added.cumsum(axis=0), ((1, 0), (0, 0)))
        whole, draws = clock.astype(np.intp), np.arange(values.width)
        return np.asarray(before[whole, draws] + np.where(clock > whole, (clock - whole) * added[whole, draws], 0.0))


def horizon_of(model: Model, base: Values) -> float:
    """In time units. It is infinite for a lifetime, and if each patient has their own."""
    return np.inf if model.duration is None else float(base.row(model.duration)[0])


def cycle_starts(timeline: Timeline, base: Values, until: float) -> Array:
    """The times at which cycles begin and end, up to `until`."""
    count = base.at({TIME: until})[timeline.cycles_in(TIME)].item()
    return base.at({CYCLE: np.arange(np.floor(count + 1e-9) + 1)[:, None]})[timeline.time(CYCLE)][:, 0]
