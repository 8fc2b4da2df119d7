"""How long each state's tunnel has to be: only as long as time in the state still changes something."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from psa.formula.graph import CYCLES_IN_STATE, Node, Varies, in_order
from psa.formula.values import Values
from psa.model.checks import Check
from psa.model.compiled import CycleModel, Term

_CURVE_CELLS = 500  # About what a curve's latest tables hold for each draw.


@dataclass(frozen=True)
class Tunnels:
    """`readers` holds, for each state, the nodes through which alone time in the state has any effect.

    None of them varies with the cycle. `nodes` counts the nodes that are held for each draw, by what they vary with.
    """

    readers: tuple[tuple[Node, ...], ...]
    nodes: Counter[int]

    def lengths(self, values: Values, cycles: int) -> list[int]:
        """Places in each tunnel for a run of `cycles`. The last holds all who have been there that long or longer."""
        return tunnel_lengths(self.readers, values, cycles)

    def cells(self, cycles: int, at_once: int) -> int:
        """About how many numbers one draw needs, if `at_once` cycles are tabulated together."""
        length = cycles + 1 if any(self.readers) else 1
        people = sum(length if readers else 1 for readers in self.readers)
        return 2 * people + sum(
            count * (at_once if varies & Varies.CYCLE else 1) * (length if varies & Varies.STATE_TIME else 1)
            for varies, count in self.nodes.items()
        )


def find_tunnels(model: CycleModel, terms: Iterable[Term], checks: Iterable[Check], held: Iterable[Node]) -> Tunnels:
    """`held` are the nodes that the evaluator tabulates."""
    roots = [[edge.weight for edge in state.edges] for state in model.states]
    for term in terms:
        if term.state is not None:
            roots[term.state].append(term.amount)
    for check in checks:
        if check.state is not None:
            roots[check.state] += [check.value, check.reach]
    drawn = [node for node in in_order(held) if node.varies & Varies.DRAW]
    nodes = Counter(node.varies for node in drawn)
    nodes[Varies.DRAW] += _CURVE_CELLS * len({node.detail for node in drawn if node.op == "curve"})
    return Tunnels(tuple(map(readers_of, roots)), nodes)


def readers_of(roots: list[Node]) -> tuple[Node, ...]:
    both = Varies.CYCLE | Varies.STATE_TIME
    inner = [arg for node in in_order(roots, lambda node: node.varies & both == both) for arg in node.args]
    return tuple(dict.fromkeys(node for node in [*roots, *inner] if node.varies & both == Varies.STATE_TIME))


def tunnel_lengths(readers: Iterable[tuple[Node, ...]], values: Values, cycles: int) -> list[int]:
    values = values.at({CYCLES_IN_STATE: np.arange(cycles + 1.0)[:, None]})
    return [max((_length(node, values) for node in each), default=1) for each in readers]


def _length(node: Node, values: Values) -> int:
    table = values[node]
    differs = (table != table[-1]) & ~(np.isnan(table) & np.isnan(table[-1]))
    changing = np.flatnonzero(differs.any(axis=1))
    return int(changing[-1]) + 2 if len(changing) else 1
