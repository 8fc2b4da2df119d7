"""A partitioned survival model's `time_to_death`: rewards for the living, by how long they have left."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from psa.formula.graph import CYCLE, ZERO, Node, apply, total
from psa.model.checks import TOLERANCE, Check, Rule
from psa.model.compiled import Amounts, State
from psa.model.schedule import Schedule, starts_at_zero
from psa.model.scope import Scope
from psa.study import schema
from psa.study.units import Duration

_IN_ORDER = Rule(1e-300, math.inf, "The band before '{subject}' has no length.", "Give the times in rising order.")
_FALLS = Rule(
    -TOLERANCE,
    math.inf,
    "The share that is {subject} is {value:.6g}.",
    "Survival must be known, and must not rise, that far beyond the horizon too.",
)
_TWICE = Rule(
    0,
    0,
    "Everyone alive earns '{subject}' twice: from their state, and from 'time_to_death'.",
    "The two add up. Remove it from the states, or give changes here that end in a band of 0.",
    soft=True,
)


@dataclass(frozen=True)
class DeathBand:
    """`shares` of the cohort, at the start and at the end of a cycle, earn `reward`, which needs `checks`."""

    name: str
    shares: tuple[Node, Node]
    reward: Amounts
    checks: Sequence[Check]


def read_bands(model: schema.ModelSpec, scope: Scope, schedule: Schedule, checks: list[Check]) -> list[DeathBand]:
    """At time t, those with from a to b left to live are S(t + a) - S(t + b), where S is overall survival."""
    living = list(model.states.values())[-2]
    curve_scope = scope.entering(living).inside("a 'survival' that 'time_to_death' reads ahead, by 'time'")

    @functools.cache
    def alive(cycle: Node, ahead: Node | None) -> Node:
        assert living.survival is not None
        return ZERO if ahead is None else curve_scope.given(time=schedule.time(cycle) + ahead).read(living.survival)

    bands, during = [], scope.given(**schedule.clocks(CYCLE))
    for outcome, steps in model.time_to_death.items():
        starts = [start for start, _ in steps]
        starts_at_zero(starts[0], scope)
        times = [scope.duration(start, structural=True) for start in starts]
        for start, before, time in zip(starts[1:], times, times[1:], strict=False):
            checks.append(Check(_IN_ORDER, time - before, start.amount.place, start.text))
        for (start, formula), end, low, high in zip(steps, [*starts[1:], None], times, [*times[1:], None], strict=True):
            name, needed = _name(start, end, start is starts[0], scope), list[Check]()
            reward = during.amounts({outcome: formula}, f"reward {name}", needed, per_time=True)
            early, late = (alive(cycle, low) - alive(cycle, high) for cycle in (CYCLE, CYCLE + 1))
            checks += [Check(_FALLS, share, formula.place, name) for share in (early, late)]
            bands.append(DeathBand(name, (early, late), reward, needed))
    return bands


def _name(start: Duration, end: Duration | None, is_first: bool, scope: Scope) -> str:
    def written(time: Duration) -> str:
        return time.text if time.unit else f"{time.text} {scope.context.study.spec.time_unit}s"

    if end is None:
        return "alive" if is_first else f"over {written(start)} from death"
    return f"within {written(end)} of death" if is_first else f"{written(start)} to {written(end)} from death"


def counted_twice(model: schema.ModelSpec, bands: Sequence[DeathBand], living: Sequence[State]) -> list[Check]:
    """Warnings of whole utilities that are given both by state and by time to death."""
    furthest = {outcome: amount for band in bands for outcome, amount in band.reward.items()}
    checks = []
    for outcome, amount in furthest.items():
        nothing = total(apply("==", each, 0) for each in (amount, *(s.reward.get(outcome, ZERO) for s in living)))
        checks.append(Check(_TWICE, apply("==", nothing, 0), model.at("time_to_death", outcome), outcome))
    return checks
