"""Which curve each node of a compiled study came from, since the graph itself has no names."""

from __future__ import annotations

from dataclasses import dataclass, field

from psa.formula.graph import Node
from psa.formula.hazards import Hazard


@dataclass(frozen=True)
class CurveRead:
    """`node` is the cumulative hazard at `time`."""

    hazard: Hazard
    time: Node
    node: Node


@dataclass
class CurvesRead:
    """Curves that are written alike are one hazard, so that has several names."""

    names: dict[Hazard, dict[str, None]] = field(default_factory=dict)
    by_node: dict[Node, CurveRead] = field(default_factory=dict)  # Not those that only build other curves.

    def named(self, hazard: Hazard, name: str) -> Hazard:
        self.names.setdefault(hazard, {})[name] = None
        return hazard

    def read(self, hazard: Hazard, time: Node) -> Node:
        node = hazard(time)
        self.by_node.setdefault(node, CurveRead(hazard, time, node))
        return node
