"""Broken checks -> one fault for each draw, and its description in the analyst's words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from psa.arrays import Counts
from psa.errors import Kind, Problem
from psa.evaluators.solution import HELD, Breaches
from psa.formula import diagnosis
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, ZERO, Node, Varies, in_order
from psa.formula.values import Values
from psa.model.checks import Check
from psa.model.compiled import LIFETIME, CycleModel, Model

Found = Sequence[tuple[str, Model | None, Breaches]]  # By strategy and model.


@dataclass(frozen=True)
class Fault:
    """`draws` are positions in the block. `cycle` is where the first of them broke the check."""

    check: Check
    strategy: str
    model: Model | None
    draws: Counts
    cycle: int


def first_faults(found: Found, width: int) -> list[Fault]:
    """Only a draw's earliest fault counts, since what follows it is built on nonsense."""
    hard = [
        (name, model, check, at) for name, model, each in found for check, at in each.items() if not check.rule.soft
    ]
    earliest, which = np.full(width, HELD), np.full(width, -1)
    for i, (_, _, _, at) in sorted(enumerate(hard), key=lambda item: item[1][2].late):
        which[at < earliest] = i
        earliest = np.minimum(earliest, at)
    faults = []
    for i, (name, model, check, at) in enumerate(hard):
        if len(draws := np.flatnonzero(which == i)):
            faults.append(Fault(check, name, model, draws, int(at[draws[0]])))
    return sorted(faults, key=lambda fault: fault.draws[0])


def notices(found: Found) -> list[Fault]:
    """The soft rules that were broken, once for each place in the file."""
    merged: dict[object, Fault] = {}
    for name, model, breaches in found:
        for check, at in breaches.items():
            if check.rule.soft and len(draws := np.flatnonzero(at != HELD)):
                fault = Fault(check, name, model, draws, int(at[draws[0]]))
                other = merged.get((check.rule, check.place), fault)
                first = min(other, fault, key=lambda each: each.draws[0])
                union = np.union1d(other.draws, draws)
                merged[check.rule, check.place] = Fault(first.check, first.strategy, first.model, union, first.cycle)
    return list(merged.values())


def describe(fault: Fault, block: Values, occasion: str) -> Problem:
    """What went wrong in the fault's first draw. `occasion` names that draw, as in "draw 17"."""
    check, model = fault.check, fault.model
    in_cycle = isinstance(model, CycleModel) and fault.cycle < HELD - 1 and check not in model.opening_checks
    values = block.only(slice(fault.draws[0], fault.draws[0] + 1))
    values = values.at({CYCLE: float(fault.cycle * in_cycle), LIFETIME: float(fault.cycle + 1)})
    where = [occasion, f"strategy '{fault.strategy}'"]
    if model is not None and check.state is not None:
        where.append(f"state '{model.states[check.state].name}'")
    if in_cycle:
        where.append(f"cycle {fault.cycle}")
    if check.whom:
        where.append(check.whom)
    if (check.value.varies | check.reach.varies) & Varies.STATE_TIME:
        spent = np.arange(fault.cycle + 2.0)[:, None]
        in_state = int(np.argmax(values.at({CYCLES_IN_STATE: spent})[check.broken] > 0))
        values = values.at({CYCLES_IN_STATE: float(in_state)})
        where.append(f"after {in_state} cycles in that state")

    value = values[check.value].item()
    lines = [check.rule.worded(check.subject, value, [values[node].item() for node in check.shown])]
    remedy, kind = check.rule.remedy, Kind.OTHER
    if not math.isfinite(value):
        node, there = diagnosis.origin(check.value, values)
        reason = diagnosis.describe(node, there)
        if isinstance(reason, str):
            lines.append(reason)
        else:
            lines.append(reason.cause if reason.place == check.place else f"{reason.cause} See {reason.place}.")
            remedy = reason.remedy
        if node.op == "require" and node.args[0] is ZERO:
            kind = Kind.UNSET
        if (
            node.op == "lookup"
            and node.varies & (Varies.CYCLE | Varies.STEP)
            and in_cycle
            and not check.whom
            and fault.cycle > 0
        ):
            remedy += f" Or end the model in time, with 'horizon: {fault.cycle} cycles'."
    if not check.rule.soft or in_cycle:
        lead = "This is first in" if check.rule.soft else "This is in"
        lines.append(f"{lead} {', '.join(where)}.")
        lines += parameters_read(_sources(check, model), values)
    return Problem(check.place, "\n".join(lines), remedy, kind)


def _sources(check: Check, model: Model | None) -> list[Node]:
    if check.value.value is None or model is None or not check.rule.a_failure:
        return [check.value]
    return [edge.weight for state in model.states for edge in state.edges]  # The model as a whole failed.


def parameters_read(nodes: list[Node], values: Values) -> list[str]:
    read = [f"{node.detail} = {values[node].item():.8g}" for node in in_order(nodes) if node.op == "parameter"]
    more = f" and {len(read) - 20} more" if len(read) > 20 else ""
    return [f"There, {', '.join(read[:20])}{more}."] if read else []
