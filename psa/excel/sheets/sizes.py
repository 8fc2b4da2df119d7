"""How many rows and tunnel places a workbook needs: enough for every draw, and room for a reviewer's changes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from psa.evaluators.cohort_totals import tally
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, ZERO, Node, Varies, in_order, unlabelled
from psa.formula.values import Values
from psa.model.compiled import LIFETIME, CycleModel, Model, State
from psa.model.tunnels import readers_of, tunnel_lengths

_ROOM = 1.5
_SMALL = 120  # Cycles, up to which a tunnel whose length depends on parameters is written out in full.
_SWITCHES = ("<", "<=", "==", "!=", "min", "max", "lookup")  # They say how long time in a state matters.


def is_absorbing(number: int, state: State) -> bool:
    """As the evaluators see it, to whom a branch of 0 is no branch."""
    return all(edge.target == number or unlabelled(edge.weight) is ZERO for edge in state.edges)


def with_absorbing(model: Model) -> tuple[State, ...]:
    return tuple(replace(state, absorbing=is_absorbing(i, state)) for i, state in enumerate(model.states))


def read_in(state: State) -> list[Node]:
    """All that is read while someone is in the state."""
    amounts = (state.reward, state.final, *(edge.toll for edge in state.edges))
    return [edge.weight for edge in state.edges] + [amount for each in amounts for amount in each.values()]


def cycles_needed(model: CycleModel, entered: Node, values: Values) -> int:
    """Spare rows end where the base case would first run off a table."""
    wanted = values.row(entered) > 0
    if model.cycles is LIFETIME:
        run = tally(replace(model, states=with_absorbing(model)), (), model.checks, values, wanted).cycles.astype(float)
    else:
        run = np.nan_to_num(values.row(model.cycles), posinf=0)[wanted if wanted.any() else slice(1)]
    needed = max(int(run.max()), 1)
    if not model.cycles.varies & Varies.DRAW:
        return needed
    spare = np.arange(needed, math.ceil(_ROOM * needed) + 10.0)[:, None]
    base = values.only(slice(1)).at({CYCLE: spare, CYCLES_IN_STATE: 0.0})
    exists = np.ones(spare.shape, dtype=bool)
    for node in (node for state in model.states for node in read_in(state) if node.varies & Varies.CYCLE):
        exists &= np.isfinite(base[node])
    return needed + int(np.cumprod(exists).sum())


def places_needed(readers: tuple[Node, ...], cycles: int, values: Values) -> int:
    """The last place holds all who have been in the state that long or longer."""
    needed = max(
        tunnel_lengths([readers], values.only(slice(at, at + 100)), cycles)[0] for at in range(0, values.width, 100)
    )
    both = Varies.DRAW | Varies.STATE_TIME
    if any(node.op in _SWITCHES for node in in_order(readers, lambda node: node.varies & both == both)):
        needed = cycles if cycles <= _SMALL else 2 * needed + 10
    return min(needed + 2, cycles + 1)


def tunnel_readers(state: State) -> tuple[Node, ...]:
    return readers_of(read_in(state))
