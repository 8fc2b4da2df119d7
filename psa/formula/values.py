"""The values of graph nodes for a block of draws.

Arrays broadcast to (cycles, cycles in state, draws), and have only the axes that their node varies with.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from psa.arrays import Array
from psa.formula.graph import MAX_STEPS, STEP, Node, Varies, in_order
from psa.formula.hazards import Hazard, TimeGrid, expand
from psa.formula.lookup import Lookup
from psa.formula.operations import OPERATIONS


class Values:
    """Computes each node once. `at` gives variables their values, and keeps all that does not depend on them."""

    def __init__(self, inputs: Mapping[str, Array], width: int) -> None:
        """`inputs` holds an array of `width` draws, or of one value for all of them, for each parameter."""
        self.inputs, self.width = inputs, width
        self._known: dict[Node, Array] = {}
        self._parent: Values | None = None
        self._given = Varies.NOTHING
        self._sums: dict[Node, Array] = {}
        self._grid: TimeGrid | None = None

    def at(self, variables: Mapping[Node, Array | float]) -> Values:
        child = Values(self.inputs, self.width)
        child._parent, child._sums = self, self._sums
        for node, value in variables.items():
            child._given |= node.varies & ~Varies.DRAW
            child._known[node] = np.asarray(value, dtype=np.float64)
        return child

    def supply(self, variable: Node, value: Array) -> None:
        """Give a value to one more variable of the kind that `at` set, before anything has read it."""
        self._known[variable] = value

    def only(self, draws: slice | NDArray[np.int64]) -> Values:
        """A fresh start on some of the draws."""
        inputs = {name: value[draws] if value.size > 1 else value for name, value in self.inputs.items()}
        return Values(inputs, len(range(self.width)[draws] if isinstance(draws, slice) else draws))

    def row(self, node: Node) -> Array:
        """The value of a node that varies with nothing but the draw: (draws,)."""
        return np.broadcast_to(self[node], (self.width,))

    def __getitem__(self, node: Node) -> Array:
        found = self._home(node)._known.get(node)
        if found is not None:
            return found
        with np.errstate(all="ignore"):
            for step in in_order([node], self._is_due):
                home = self._home(step)
                home._known[step] = home._compute(step)
        return self._home(node)._known[node]

    def _home(self, node: Node) -> Values:
        home = self
        while home._parent is not None and not node.varies & home._given:
            home = home._parent
        return home

    def _is_due(self, node: Node) -> bool:
        # The terms of a running sum wait for that sum, which gives them their steps.
        waits = node.varies & Varies.STEP and not self._given & Varies.STEP
        return not waits and node not in self._home(node)._known

    def _compute(self, node: Node) -> Array:
        if node.op == "constant":
            return np.asarray(node.value, dtype=np.float64)
        if node.op == "parameter":
            return self.inputs[str(node.detail)]
        if node.op == "variable":
            raise LookupError(f"No value was given for {node.detail}.")
        if node.op == "running_sum":
            return self._running_sum(*node.args)
        arguments = [self._home(arg)._known[arg] for arg in node.args]
        if node.op == "labelled":
            return arguments[0]
        if isinstance(node.detail, Hazard):
            return self._curve(node, node.detail, arguments[0])
        operation = node.detail if isinstance(node.detail, Lookup) else OPERATIONS[node.op]
        return operation(*arguments)

    def _curve(self, node: Node, hazard: Hazard, t: Array) -> Array:
        if (t.ndim and t.shape[-1] > 1) or not np.isfinite(t).all():
            return self[expand(node)]
        root = self
        while root._parent is not None:
            root = root._parent
        if root._grid is None:  # It has values of its own, so that no loop of references keeps its tables alive.
            root._grid = TimeGrid(Values(self.inputs, self.width))
        return root._grid.read(hazard, t)

    def _running_sum(self, term: Node, count: Node) -> Array:
        counts = self[count]
        valid = (counts >= 0) & (counts <= MAX_STEPS)
        index = np.where(valid, counts, 0).astype(np.intp)
        if len(self._sums.get(term, ())) <= index.max():
            self._sums[term] = self._partial_sums(term, 2 ** int(index.max()).bit_length())
        sums = self._sums[term]
        return np.where(valid, sums[index, np.arange(sums.shape[1])], np.nan)

    def _partial_sums(self, term: Node, steps: int) -> Array:
        sums = np.zeros((steps + 1, self.width if term.varies & Varies.DRAW else 1))
        for first in range(0, sums.shape[1], 128):  # In parts, since all the term's nodes are held for every step.
            draws = slice(first, min(first + 128, sums.shape[1]))
            sums[1:, draws] = self.only(draws).at({STEP: np.arange(float(steps))[:, None]})[term]
        return np.cumsum(sums, axis=0, out=sums)
