"""What is written as if it happened once, or once a cycle, and would not be counted as meant.

That is rewards that look like one-off amounts, and chances and tolls that ignore a change in the cycle's length.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from psa.arrays import Array
from psa.errors import Problem
from psa.formula.build import Test
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, ONE, Node, Varies, apply, in_order, substitute, total
from psa.formula.values import Values
from psa.model.compiled import LIFETIME, Counting, CycleModel

_CLOCKS = Varies.CYCLE | Varies.STATE_TIME
_MOVE = "Move a one-off amount to 'entry', 'initial' or a toll, which are never weighted."
# How far from whole the share that is counted may be: of what can only be a one-off amount, and of what may be one.
_SURELY, _PERHAPS = 0.001, 0.25
_INSTANT = 1e-12  # A length of cycle.


def one_offs(model: CycleModel, base: Values, lengths: dict[str, float]) -> Iterator[Problem]:
    """`lengths` has the span that each outcome's rewards are quoted for, in time units."""
    known = not model.cycles.varies & ~Varies.DRAW
    count = int(np.clip(np.nan_to_num(base.row(model.cycles)[0]), 3, 100_000)) if known else 500
    steps = np.arange(float(count))[:, None]
    now = base.at({CYCLE: steps, CYCLES_IN_STATE: steps, LIFETIME: float(count)})
    tests = [each for each in model.tests if each.node.varies & _CLOCKS and not each.node.varies & Varies.PATIENT]
    once = functools.cache(lambda node: np.count_nonzero(_column(now, node) == 1) == 1)
    inside = functools.cache(lambda reward: set(in_order([reward], lambda node: bool(node.varies & _CLOCKS))))
    for number, state in enumerate(model.states):
        found = (
            problem
            for outcome, reward in state.reward.items()
            for test in tests
            if test.node in inside(reward) and once(test.node)
            for problem in _at_one_moment(model, number, outcome, test, now, lengths[outcome])
        )
        yield from [*found, *_in_first_cycle(model, number, now)][:1]
    if not model.timeline.is_even and not model.jumps_freely:
        yield from _per_cycle(model, base.at({CYCLE: steps, model.cycle_length: _INSTANT}))


def _column(now: Values, node: Node) -> Array:
    return np.broadcast_to(now[node], now[CYCLE].shape)[:, 0]


def _per_cycle(model: CycleModel, now: Values) -> Iterator[Problem]:
    """In `now`, cycles take next to no time, so next to nothing should happen in them."""
    entered = {edge.target for state in model.states for edge in state.edges} | set(model.inflow)
    for state in (state for number, state in enumerate(model.states) if number in entered):
        moves = total(edge.weight for edge in state.edges if not edge.stays)
        tolls = total(edge.weight * apply("abs", each) for edge in state.edges for each in edge.toll.values())
        traits = [each for each in in_order([moves, tolls]) if each.op == "variable" and each.varies & Varies.PATIENT]
        anyone = now.at(dict.fromkeys(traits, 1.0))
        if (_column(anyone, moves) > 1e-5).any():
            cause = f"The cycles change in length, but a probability from '{state.name}' does not change with them."
            remedy = "Use 'rates', rate_to_prob(rate), cycle_prob(curve, time), or rescale_prob(p, the time it covers)."
            yield Problem(state.place, cause, remedy)
        elif (_column(anyone, tolls) > 1e-3).any():
            cause = f"The cycles change in length, but '{state.name}' has a toll that is paid in each, however long."
            yield Problem(state.place, cause, "Make it a reward, which is an amount per unit of time.")


def _is_switched_off(reward: Node, test: Node) -> bool:
    """Whether the test turns an amount on and off, rather than choose between two."""
    readers = [node for node in in_order([reward]) if test in node.args]
    return all(node.op != "where" or 0 in (node.args[1].value, node.args[2].value) for node in readers)


def _at_one_moment(
    model: CycleModel, number: int, outcome: str, test: Test, now: Values, per: float
) -> Iterator[Problem]:
    """`per` is the time that the reward is quoted for."""
    state, holds = model.states[number], np.flatnonzero(_column(now, test.node) == 1)
    if len(holds) != 1:
        return
    span = float(_column(now, model.cycle_length)[holds[0]]) / per
    by_time = not test.node.varies & Varies.STATE_TIME
    surely = test.op == "==" and _is_switched_off(state.reward[outcome], test.node)
    counting = model.countings[outcome]
    share = _counted(model, counting, number, test.node, now, holds[0]) if by_time else 1.0
    if surely and abs(span - 1) > _SURELY and not _is_per_cycle(state.reward[outcome], model, span):
        cause = f"A reward is an amount per unit of time, and this one lasts a single cycle. So only {span:.3g} times"
        yield Problem(test.place, f"{cause} the '{outcome}' that is written for '{state.name}' is counted.", _MOVE)
    elif not abs(share - 1) <= (_SURELY if surely else _PERHAPS) and (surely or np.isfinite(share)):
        counted = f"{share:.1%}" if np.isfinite(share) else "a part"
        cause = (
            f"'{state.name}' has a reward in cycle {holds[0]} alone, of which {counting.rule} counting pays {counted}."
        )
        yield Problem(test.place, cause, _MOVE)


def _is_per_cycle(reward: Node, model: CycleModel, span: float) -> bool:
    """Whether the analyst has divided by the cycle's length, or multiplied by the cycles in a year."""
    for node in in_order([reward]):
        if node.op == "divide" and node.args[1] is model.cycle_length:
            return True
        if node.op == "multiply" and any(abs((each.value or 0) * span - 1) < 0.01 for each in node.args):
            return True
    return False


def _counted(model: CycleModel, counting: Counting, number: int, test: Node, now: Values, cycle: int) -> float:
    """The share of a reward in one cycle that someone in the state is paid. NaN if it depends on the patient."""
    paying = [i for i, state in enumerate(model.states) if test in in_order(state.reward.values())]
    if not model.has_edges:
        kept = total(model.shares[i][1] for i in paying) / total(model.shares[i][0] for i in paying)
    else:
        kept = total(edge.weight for edge in model.states[number].edges if edge.target in paying)
    early, late = counting.weights
    if late.value == 0:
        return float(_column(now, early)[cycle])
    return np.nan if kept.varies & Varies.PATIENT else float(_column(now, early + late * kept)[cycle])


def _in_first_cycle(model: CycleModel, number: int, now: Values) -> Iterator[Problem]:
    state = model.states[number]
    starts_here = any(edge.target == number for edge in model.start)
    for outcome, reward in state.reward.items() if model.has_edges else ():
        counting = model.countings[outcome]
        if not (counting.rule == "simpson" or (starts_here and counting.weights[0] is not ONE)):
            continue
        if not any(edge.stays for edge in state.edges) and reward.value != 0:
            why = "lasts one cycle"
        elif _jumps(reward, now):
            why = "has a reward that jumps after its first cycle of state_time"
        else:
            continue
        cause = f"'{state.name}' {why}, and {counting.rule} counting does not give its first cycle a weight of 1."
        yield Problem(state.place, cause, _MOVE)


def _jumps(reward: Node, now: Values) -> bool:
    if not reward.varies & Varies.STATE_TIME:
        return False
    traits = [each for each in in_order([reward]) if each.op == "variable" and each.varies & Varies.PATIENT]
    first, second, third = _column(now, substitute(reward, dict.fromkeys(traits, ONE)))[:3]  # Any patient will do.
    return bool(abs(second - first) > 5 * abs(third - second) + 1e-12 * abs(first))
