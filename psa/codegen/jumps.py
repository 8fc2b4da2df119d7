"""Which values change only now and then, such as a rate from a life table in weekly cycles."""

from __future__ import annotations

from psa.codegen.forms import Sharing
from psa.codegen.operations import COMPARISONS
from psa.formula.graph import Node, Varies, in_order
from psa.formula.lookup import Lookup


def _jumps(node: Node) -> bool:
    return node.op in (*COMPARISONS, "floor", "ceil") or (isinstance(node.detail, Lookup) and not node.detail.linear)


class Jumps:
    def __init__(self, shared: Sharing) -> None:
        self.shared, self._known = shared, dict[Node, frozenset[Node] | None]()

    def __call__(self, node: Node) -> frozenset[Node] | None:
        """The step functions that all draws share, if it varies with the cycle through those alone."""
        if node not in self._known:
            for each in in_order([node], lambda inner: bool(inner.varies & Varies.CYCLE) and inner not in self._known):
                self._known[each] = self._of(each)
        return self._known.get(node, frozenset())

    def _of(self, node: Node) -> frozenset[Node] | None:
        if _jumps(node) and self.shared(node):
            return frozenset([node])
        parts = [self._known.get(arg, frozenset()) for arg in node.args]
        if not parts or None in parts or node.op in ("curve", "running_sum"):
            return None
        return frozenset().union(*filter(None, parts))
