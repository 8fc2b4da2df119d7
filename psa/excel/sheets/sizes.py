"""How many rows and tunnel places a workbook needs: enough for every draw, and room for a reviewer's changes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psa.evaluators.cohort_totals import tally
from psa.excel.case import Variant
from psa.excel.cells.names import MAX_COLUMNS
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, ZERO, Node, Varies, in_order, total, unlabelled
from psa.formula.values import Values
from psa.model.compiled import LIFETIME, CycleModel, Model, State
from psa.model.tunnels import readers_of, tunnel_lengths

_ROOM = 1.5
_SPARE = 150  # The most cycles by which a horizon that follows from parameters can grow, or else a tenth.
_SMALL = 120  # Cycles, up to which a tunnel whose length depends on parameters is written out in full.
_SWITCHES = ("<", "<=", "==", "!=", "min", "max", "lookup")  # They say how long time in a state matters.


class Size(NamedTuple):
    """The `cycles` of a trace, the `places` of a tunnel, and the `times` in a state that formulas cover."""

    cycles: int
    places: int
    times: int


def size_of(name: str, variants: Sequence[Variant]) -> Size:
    """For the model of this name, in every strategy and scenario."""
    found = [
        (model, each)
        for each in variants
        for model in each.decision.models
        if isinstance(model, CycleModel) and model.name == name
    ]
    cycles = max(
        _cycles_needed(model, total(one.models.get(model, ZERO) for one in each.decision.strategies), each.values)
        for model, each in found
    )
    tunnels = {
        (readers, each.values) for model, each in found for readers in map(tunnel_readers, model.states) if readers
    }
    places = max((_places_needed(readers, cycles, values) for readers, values in tunnels), default=0)
    return Size(cycles, places, min(cycles + 1, MAX_COLUMNS - 1))


def is_absorbing(number: int, state: State) -> bool:
    """As the evaluators see it, to whom a branch of 0 is no branch."""
    return all(edge.target == number or unlabelled(edge.weight) is ZERO for edge in state.edges)


def with_absorbing(model: Model) -> tuple[State, ...]:
    return tuple(replace(state, absorbing=is_absorbing(i, state)) for i, state in enumerate(model.states))


def read_in(state: State) -> list[Node]:
    """All that is read while someone is in the state."""
    amounts = (state.reward, state.final, *(edge.toll for edge in state.edges))
    return [edge.weight for edge in state.edges] + [amount for each in amounts for amount in each.values()]


def read_by(model: CycleModel) -> list[Node]:
    """All that its sheets show by cycle, but for the weights of counting."""
    amounts = [*(state.entry for state in model.states), *(band.reward for band in getattr(model, "bands", ()))]
    shares = [early for early, _ in (*model.shares, *(band.shares for band in getattr(model, "bands", ())))]
    nodes = [node for state in model.states for node in read_in(state)]
    return [*nodes, *shares, *model.inflow.values(), *(node for each in amounts for node in each.values())]


def _cycles_needed(model: CycleModel, entered: Node, values: Values) -> int:
    """Spare rows end where the base case would first run off a table."""
    wanted = values.row(entered) > 0
    if model.cycles is LIFETIME:
        run = tally(replace(model, states=with_absorbing(model)), (), model.checks, values, wanted).cycles.astype(float)
    else:
        run = np.nan_to_num(values.row(model.cycles), posinf=0)[wanted if wanted.any() else slice(1)]
    needed = max(int(run.max()), 1)
    if not model.cycles.varies & Varies.DRAW:
        return needed
    room = math.ceil(_ROOM * needed) + 10.0
    spare = np.arange(needed, room if model.is_lifetime else min(room, needed + max(_SPARE, needed // 10)))[:, None]
    base = values.only(slice(1)).at({CYCLE: spare, CYCLES_IN_STATE: 0.0})
    exists = np.ones(spare.shape, dtype=bool)
    for node in (node for state in model.states for node in read_in(state) if node.varies & Varies.CYCLE):
        exists &= np.isfinite(base[node])
    return needed + int(np.cumprod(exists).sum())


def _places_needed(readers: tuple[Node, ...], cycles: int, values: Values) -> int:
    """The last place holds all who have been in the state that long or longer."""
    if not any(node.varies & Varies.DRAW for node in readers):
        values = values.only(slice(1))
    needed = max(
        tunnel_lengths([readers], values.only(slice(at, at + 100)), cycles)[0] for at in range(0, values.width, 100)
    )
    both = Varies.DRAW | Varies.STATE_TIME
    if any(node.op in _SWITCHES for node in in_order(readers, lambda node: node.varies & both == both)):
        needed = cycles if cycles <= _SMALL else 2 * needed + 10
    return min(needed + 2, cycles + 1)


def tunnel_readers(state: State) -> tuple[Node, ...]:
    return readers_of(read_in(state))
