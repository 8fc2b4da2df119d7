"""A compiled program, the data that it refers to, and running it on a block of draws.

The code holds a model's structure alone. It is given one array of references: to every number, table and work space.
So models that differ only in their numbers share their code.
"""

from __future__ import annotations

import enum
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from psa.arrays import Array, Mask
from psa.codegen import fits, jit
from psa.codegen.forms import Steps, Times
from psa.codegen.ir import LANES
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, MAX_STEPS, STEP, Node, Varies, in_order
from psa.formula.values import Values

_SAME_TIME = 1e-15  # Relative. A cycle's end and the next one's start may differ by a rounding error.

Axis = Times | Steps | Node  # The last is one of the two clocks.


class Refers(enum.Enum):
    """What a reference is to. Each comes with its subject."""

    NUMBER = enum.auto()  # A steady node that all draws share. The reference is the number itself.
    TABLE = enum.auto()  # An axis, and a node that all draws share, at each of its points.
    INDEX = enum.auto()  # The same, as whole numbers from 0 to a largest.
    TIME_INDEX = enum.auto()  # A clock and a time on it, as places on the axis of times.
    CHANGES = enum.auto()  # Nodes that all draws share: for each cycle, whether any differs from the cycle before.
    LISTED = enum.auto()  # A type, and numbers for an array of it.
    POINTS = enum.auto()  # An axis: how many points it has.
    CONSTANTS = enum.auto()  # A table of the study's, and which of its arrays.
    INPUT = enum.auto()  # A steady node, for each draw.
    FIT = enum.auto()  # A formula's polynomials.
    SPACE = enum.auto()  # An axis and a name: a vector for each point, and one more.
    MEMORY = enum.auto()  # All slots.
    RESULT = enum.auto()  # One of the results, for each draw.
    COUNTER = enum.auto()  # A name. The reference is an integer that the program keeps there.
    GIVEN = enum.auto()  # A name. The reference is an integer that the caller gives.


Reference = tuple[Refers, Any]


@dataclass(eq=False)
class Program:
    machine: jit.Machine
    references: list[Reference]
    slots: int
    results: int
    early: set[Node]  # Times at which curves are read, beside those of the clocks.
    _tables: dict[Hashable, dict[Reference, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        shared = [subject for kind, subject in self.references if kind is Refers.NUMBER]
        shared += [subject[1] for kind, subject in self.references if kind in (Refers.TABLE, Refers.INDEX)]
        shared += [node for nodes in self._of(Refers.CHANGES) for node in nodes]
        self._fixed = [str(node.detail) for node in in_order(shared) if node.op == "parameter"]
        self._fitted = self._of(Refers.FIT)

    def _of(self, wanted: Refers) -> list[Any]:
        return [subject for kind, subject in self.references if kind is wanted]

    def run(self, values: Values, cycles: int = 1, given: dict[Hashable, int] | None = None) -> tuple[Array, Mask]:
        """The results of at most `cycles`, as (results, draws), and the draws whose polynomials are too rough."""
        width = values.width
        if width % LANES:
            values = values.only(np.minimum(np.arange(width + -width % LANES), width - 1))
        axes = self._remembered(cycles, lambda: self._axes(cycles))
        segments, polynomials, rough = self._fit(values, axes)
        inputs = {**values.inputs, **segments}
        key = (cycles, *(inputs[name].tobytes() for name in self._fixed))
        data = {**axes, **self._remembered(key, lambda: self._shared(Values(inputs, 1), axes))}
        results, integers = np.empty((self.results, values.width)), {"vectors": values.width // LANES, **(given or {})}
        held: list[Any] = []
        for kind, subject in self.references:
            match kind:
                case Refers.INPUT:
                    held.append(np.ascontiguousarray(values.row(subject), dtype=np.float64))
                case Refers.FIT:
                    held.append(polynomials[self._fitted.index(subject)])
                case Refers.SPACE:
                    held.append(_vectors(len(_points(subject[0], axes)) + 1))
                case Refers.MEMORY:
                    held.append(_vectors(self.slots))
                case Refers.RESULT:
                    held.append(results[subject])
                case Refers.POINTS:
                    held.append(len(_points(subject, axes)))
                case Refers.COUNTER:
                    held.append(0)
                case Refers.GIVEN:
                    held.append(polynomials[0].shape[1] if subject == "segments" else integers[subject])
                case _:
                    held.append(data[kind, subject])
        array = np.array([each if isinstance(each, int) else each.ctypes.data for each in held], dtype=np.int64)
        self.machine(array.ctypes.data)
        return results[:, :width], rough[:width]

    def _remembered(self, key: Hashable, make: Any) -> dict[Reference, Any]:
        if (found := self._tables.get(key)) is None:
            if len(self._tables) > 8:
                self._tables = {}
            found = self._tables[key] = make()
        return found

    def _axes(self, cycles: int) -> dict[Reference, Any]:
        """The points of the clocks and of the axes of times, and where on those each time lies."""
        found: dict[Reference, Any] = {}
        for clock, count in ((CYCLE, cycles), (CYCLES_IN_STATE, cycles + 1)):
            points = found[Refers.POINTS, clock] = np.arange(float(count))
            times = [t for each, t in self._of(Refers.TIME_INDEX) if each is clock]
            if times:
                known = Values({}, 1).at({clock: points[:, None]})
                read = np.array([known[t][:, 0] for t in times])
                # A time that does not exist is the last point, and its curves have no value there.
                distinct, order = np.unique(np.where(np.isfinite(read), read, np.nan), return_inverse=True)
                new = np.append(True, ~(np.diff(distinct) <= _SAME_TIME * distinct[1:]))
                found[Refers.POINTS, Times(clock.varies)] = distinct[new]
                places = (np.cumsum(new, dtype=np.int64) - 1)[order.reshape(read.shape)]
                found |= {(Refers.TIME_INDEX, (clock, t)): row for t, row in zip(times, places, strict=True)}
        return found

    def _fit(self, values: Values, axes: dict[Reference, Any]) -> tuple[dict[str, Array], list[Array], Mask]:
        if not self._fitted:
            return {}, [], np.zeros(values.width, dtype=bool)
        times = np.concatenate(
            [
                *(values.row(each)[:1] for each in self.early),
                *(each for (_, axis), each in axes.items() if isinstance(axis, Times)),
            ]
        )
        times = times[times > 0] if (times > 0).any() else np.ones(1)
        return fits.fit(self._fitted, values, times.min(), times.max())

    def _shared(self, values: Values, axes: dict[Reference, Any]) -> dict[Reference, Any]:
        """All that is the same for every draw. NumPy works it out, once for a run."""
        found: dict[Reference, Any] = {}
        along: dict[Axis, Values] = {CYCLE: values.at({CYCLE: _points(CYCLE, axes)[:, None]})}
        for kind, subject in self.references:
            if kind is Refers.NUMBER:
                found[kind, subject] = int(values.row(subject).astype(np.float64).view(np.int64)[0])
            elif kind is Refers.CONSTANTS:
                found[kind, subject] = np.ascontiguousarray(getattr(*subject), dtype=np.float64)
            elif kind is Refers.LISTED:
                found[kind, subject] = np.array(subject[1], dtype=subject[0])
            elif kind is Refers.CHANGES:
                tables = np.hstack([along[CYCLE][node] for node in subject])
                found[kind, subject] = np.append(1, (tables[1:] != tables[:-1]).any(axis=1)).astype(np.int64)
            elif kind in (Refers.TABLE, Refers.INDEX):
                axis, node, *largest = subject
                points = _points(axis, axes)
                if axis not in along:
                    along[axis] = values.at({axis if isinstance(axis, Node) else STEP: points[:, None]})
                table = np.broadcast_to(along[axis][node], (len(points), 1))[:, 0]
                if largest:
                    table = np.clip(np.nan_to_num(table), 0, largest[0]).astype(np.int64)
                found[kind, subject] = np.ascontiguousarray(table)
        return found


_COUNTS = np.arange(MAX_STEPS + 2.0)


def _points(axis: Axis, axes: dict[Reference, Any]) -> Array:
    if isinstance(axis, Steps):
        return _COUNTS
    found: Array = axes[Refers.POINTS, Times(axis.clock) if isinstance(axis, Times) else axis]
    return found


def _vectors(count: int) -> NDArray[np.float64]:
    """Aligned, so that no load straddles two cache lines."""
    space = np.empty((count + 1) * LANES + 8)
    return space[-space.ctypes.data % 64 // 8 :]


def is_steady(node: Node) -> bool:
    return not node.varies & ~Varies.DRAW
