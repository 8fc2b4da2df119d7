"""What lowering adds to the formula graph. Each is the `detail` of an external node, and lists the nodes it reads."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

from psa.formula.graph import Node, Varies, external, in_order

CLOCKS = Varies.CYCLE | Varies.STATE_TIME
# A cohort has no patients, so their bit is free to mark all that follows from where its people are.
PEOPLE = Varies.PATIENT


@dataclass(frozen=True)
class Times:
    """The axis of all the times at which curves are read on one clock.

    Curves that count only `until` some node is 0 have an axis to themselves, with the same points.
    """

    clock: int
    until: Node | None = None


@dataclass(frozen=True)
class Steps:
    """An axis that counts from 0. Its terms may read those of other axes."""

    name: Hashable


@dataclass(frozen=True)
class Read:
    """`term`, a formula of `STEP`, at a point of an axis; or its sum over the points before that.

    An axis works out all its terms once for each point, when the point is first read. `at` is a time, or a count.
    """

    axis: Times | Steps
    term: Node
    at: Node
    summed: bool = False


@dataclass(frozen=True)
class Pick:
    """One of the steady `options`, by an `index` that all draws share."""

    index: Node
    options: tuple[Node, ...]


@dataclass(frozen=True)
class Fitted:
    """The polynomial at `x` that stands for `formula` in one `segment` of log time. All draws share those two."""

    formula: Node
    segment: Node
    x: Node


@dataclass(frozen=True, eq=False)
class Cell:
    """A value that a program stores. One that is `carried` is read as the last cycle left it."""

    slot: int
    carried: bool = False


def drawn(form: Read | Pick | Fitted, by: Node) -> Node:
    """As a node that varies with the draw, and as `by` does."""
    return external(form, Varies.DRAW | by.varies)


class Sharing:
    """Which nodes are the same for all draws, when the parameters in `fixed` are."""

    def __init__(self, fixed: frozenset[str]) -> None:
        self.fixed, self._known = fixed, dict[Node, bool]()

    def __call__(self, node: Node) -> bool:
        if node.varies & Varies.DRAW and node not in self._known:
            for each in in_order([node], lambda inner: bool(inner.varies & Varies.DRAW) and inner not in self._known):
                if each.op == "parameter":
                    self._known[each] = each.detail in self.fixed
                else:
                    self._known[each] = bool(each.args) and all(self._known.get(arg, True) for arg in each.args)
        return self._known.get(node, True)
