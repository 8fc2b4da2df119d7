"""The work of following a cohort, planned once for a model.

Each amount and probability is split into the factors that vary with time in the state, with the cycle, and with
neither. So the work per cycle is the least that the model allows, and terms that differ only by a steady factor,
such as one state's cost under two strategies, share one sum.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from dataclasses import dataclass

from psa.formula.graph import ZERO, Node, Varies, split, total
from psa.model.checks import Check
from psa.model.compiled import CycleModel, Term
from psa.model.tunnels import Tunnels, find_tunnels

STOP_BELOW = 1e-12

Probe = tuple[int, Node]  # A state, and weights that vary with time in it.


@dataclass(frozen=True)
class Sum:
    state: int | None
    late: bool
    by_place: Node
    by_cycle: Node


def factored(term: Term) -> tuple[Node, Sum]:
    rest, by_place = split(term.amount, Varies.STATE_TIME)
    steady, by_cycle = split(rest, Varies.CYCLE)
    return steady, Sum(term.state, term.late, by_place, by_cycle)


@dataclass(frozen=True, eq=False)
class Plan:
    model: CycleModel
    terms: tuple[tuple[Node, Sum], ...]
    checks: tuple[Check, ...]
    moves: dict[tuple[Probe, int], Node]
    stays: dict[int, tuple[Node, Node]]
    tunnels: Tunnels


@functools.lru_cache(maxsize=256)
def plan_for(model: CycleModel, terms: tuple[Term, ...], checks: tuple[Check, ...]) -> Plan:
    watched = {term.state for term in terms} | {check.state for check in checks}
    followed = {number for number, state in enumerate(model.states) if number in watched or not state.absorbing}
    moves: dict[tuple[Probe, int], Node] = defaultdict(lambda: ZERO)
    stays = {}
    for source in sorted(followed):
        edges = model.states[source].edges
        for edge in edges:
            if edge.target in followed and not edge.stays:
                share, by_place = split(edge.weight, Varies.STATE_TIME)
                moves[(source, by_place), edge.target] += share
        if (staying := total(edge.weight for edge in edges if edge.stays)) is not ZERO:
            stays[source] = split(staying, Varies.STATE_TIME)
    factors = tuple(map(factored, terms))
    held = [node for _, part in factors for node in (part.by_place, part.by_cycle)] + [check.value for check in checks]
    held += [*moves.values(), *(probe[1] for probe, _ in moves), *(node for pair in stays.values() for node in pair)]
    return Plan(model, factors, checks, dict(moves), stays, find_tunnels(model, terms, checks, held))
