"""Rewards that read `doses`, and that would not pay each dose once and whole."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from psa.arrays import Array
from psa.errors import Problem
from psa.formula.build import Test
from psa.formula.exact import COMPARISONS
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, Node, Varies, in_order
from psa.formula.values import Values
from psa.model.compiled import LIFETIME, CycleModel

_CLOCKS = Varies.CYCLE | Varies.STATE_TIME
_LIFETIME = 500  # Cycles that are looked at where there is no horizon.
_ABOUT = 0.01  # A year is often taken for 52 weeks.


def dose_rewards(
    model: CycleModel, base: Values, lengths: dict[str, float], qalys: Collection[str]
) -> Iterator[Problem]:
    """`lengths` has the span that each outcome's rewards are quoted for. `qalys` may differ while doses are due."""
    schedules = [each for each in model.tests if each.op == "doses" and each.node.varies & _CLOCKS]
    if not schedules:
        return
    known = not model.cycles.varies & ~Varies.DRAW
    count = int(np.clip(np.nan_to_num(base.row(model.cycles)[0]), 1, 100_000)) if known else _LIFETIME
    steps = np.arange(float(count))[:, None]
    now = base.at({CYCLE: steps, CYCLES_IN_STATE: steps, LIFETIME: float(count)})
    cycle = np.unique(now[model.cycle_length])
    for state in model.states:
        for outcome, reward in state.reward.items():
            per, counting = lengths[outcome], model.countings[outcome]
            written = reward.args[0] if per != 1 and reward.op == "multiply" else reward
            for schedule in schedules:
                paid = set(_paid(written, schedule.node, model.cycle_length, cycle, per, outcome not in qalys))
                if wrong := sorted(paid - {1.0}):
                    cause = (
                        f"A reward is an amount per unit of time, and doses() counts the doses in a cycle. So in "
                        f"'{state.name}', {wrong[-1]:.3g} times the '{outcome}' of each dose is counted."
                    )
                    more = f" * {per:.6g}" if per != 1 else ""
                    yield Problem(schedule.place, cause, f"In the reward, write doses(...) / cycle_length{more}.")
                elif paid and counting.weights[1].value != 0 and _begin_cycles(schedule, now, cycle):
                    cause = (
                        f"These doses fall at the start of a cycle, but {counting.rule} counting does not pay their "
                        f"'{outcome}' for all who are in '{state.name}' then."
                    )
                    yield Problem(schedule.place, cause, "Give their outcome 'counting: start'.")


def _paid(reward: Node, doses: Node, length: Node, cycle: Array, per: float, in_tests: bool) -> Iterator[float]:
    """How many times a dose's amount is counted, for each way in which `reward` reads `doses`."""
    readers = {doses}
    for node in in_order([reward], lambda each: bool(each.varies & _CLOCKS)):
        if readers.intersection(node.args) and (in_tests or node.op not in COMPARISONS):
            readers.add(node)
    spans = (cycle / per, np.array([1 / per]))  # As it stands, and once it is divided by the cycle's length.
    due = [(reward, False, tuple(_is_one(span, 1e-9) for span in spans))] if reward in readers else []
    seen = set(due)
    while due:
        node, divided, right = due.pop()
        if node is doses:
            yield 1.0 if right[divided] else float(max(spans[divided], key=lambda span: abs(span - 1)))
            continue
        for arg in (arg for arg in node.args if arg in readers):
            factors = _factors(node, arg)
            found = (
                arg,
                divided or any(each.op == "divide" and each.args[1] is length for each in factors),
                tuple(
                    was or any(each.value and _is_one(span * each.value, _ABOUT) for each in factors)
                    for was, span in zip(right, spans, strict=True)
                ),
            )
            if found not in seen:
                seen.add(found)
                due.append(found)


def _factors(node: Node, arg: Node) -> list[Node]:
    """The product that `arg` is in, or the amounts that it chooses between, with what those are products of."""
    scales = node.op in ("multiply", "divide", "gate") or (node.op == "where" and arg is node.args[0])
    found, due = ([node], [each for each in node.args if each is not arg]) if scales else ([], [])
    while due:
        if (each := due.pop()) not in found:
            found.append(each)
            due += {"multiply": each.args, "divide": each.args[:1]}.get(each.op, ())
    return found


def _is_one(values: Array, within: float) -> bool:
    return bool((np.abs(values - 1) <= within).all())


def _begin_cycles(schedule: Test, now: Values, cycle: Array) -> bool:
    """Whether each dose does. Those that are spread through a cycle are better counted as the rest is."""
    if (schedule.left.varies | schedule.right.varies) & ~Varies.DRAW:
        return False
    cycles = np.append(now.row(schedule.left), now.row(schedule.right))[:, None] / cycle
    return bool((np.abs(cycles - np.rint(cycles)) < 1e-9).all())
