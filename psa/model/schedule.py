"""The cycles of a model: their length and number, their clocks, and how each is counted."""

from __future__ import annotations

import math
from dataclasses import dataclass

from psa.errors import mistake
from psa.formula.graph import CYCLE, ONE, Node, Varies, apply, constant, equal, unlabelled, where
from psa.model.checks import AMOUNT, POSITIVE, TOLERANCE, Check, Rule
from psa.model.compiled import LIFETIME, Counting, Trait
from psa.model.scope import Scope
from psa.model.timeline import Timeline
from psa.study import schema
from psa.study.units import Duration

MAX_CYCLES = 200_000
MAX_STATE_CYCLES = 20_000_000
MAX_TUNNEL_CYCLES = 65_536  # An endless tunnel costs the square of its length.

_NEGLIGIBLE = 0.005  # The share that rounding may add to a horizon. It never adds more to 200 cycles.
_WHOLE = Rule(
    -math.inf,
    _NEGLIGIBLE,
    "The horizon of '{subject}' is {0:.6g} cycles, and is rounded up to {1:.0f}.",
    "",
    soft=True,
)
_HAS_CYCLES = Rule(
    1,
    math.inf,
    "No cycle would have the length of the step before '{subject}'.",
    "Give the steps in order of time, and leave each the room for a cycle.",
)
_WEIGHTS = {"half_cycle": 0.5, "start": 1.0, "end": 0.0}
_MOMENTS = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Schedule:
    timeline: Timeline
    cycles: Node
    tolls_at: float
    discount_at: tuple[float, float]

    @property
    def length(self) -> Node:
        return self.timeline.length()

    def time(self, cycles: Node) -> Node:
        return self.timeline.time(cycles)

    def clocks(self, cycle: Node, in_state: Node | None = None) -> dict[str, Node]:
        """`state_time` is right only for an even timeline."""
        clocks = {
            "cycle": cycle,
            "cycle_length": self.timeline.length(cycle),
            "time": self.time(cycle),
            "mid_time": self.time(cycle + 0.5),
        }
        return clocks if in_state is None else {**clocks, "state_time": self.time(in_state)}

    @property
    def last(self) -> Node:
        return equal(CYCLE + 1, self.cycles)


def most_cycles(states: int) -> int:
    return min(MAX_CYCLES, MAX_STATE_CYCLES // states)


def few_enough(cycles: Node, most: int, model: schema.ModelSpec, name: str, reason: str) -> Check:
    remedy = f"With {reason}, it must be from 1 to {most:,} cycles."
    return Check(
        Rule(1, most, "The horizon of '{subject}' is {value:,.0f} cycles.", remedy), cycles, model.at("horizon"), name
    )


def is_lifetime(model: schema.ModelSpec, scope: Scope) -> bool:
    return model.horizon is None or (model.horizon.unit is None and scope.is_word(model.horizon.amount, "lifetime"))


def starts_at_zero(start: Duration, scope: Scope) -> None:
    """`start` is the key of the first of some steps."""
    if unlabelled(scope.duration(start, structural=True)).value != 0:
        raise mistake(start.amount.place, f"The first step is at {start.text}.", "Start the steps at 0.")


def _timeline(name: str, model: schema.ModelSpec, scope: Scope, checks: list[Check]) -> Timeline:
    if model.cycle is None:
        return Timeline.even(ONE)
    starts_at_zero(model.cycle[0][0], scope)
    lengths = [scope.duration(length, structural=True) for _, length in model.cycle]
    checks += [Check(POSITIVE, length, model.at("cycle"), f"cycle length of '{name}'") for length in lengths]
    timeline = Timeline.even(lengths[0])
    for (start, _), length in zip(model.cycle[1:], lengths[1:], strict=True):
        timeline = timeline.then(scope.duration(start, structural=True), length)
        checks.append(Check(_HAS_CYCLES, timeline.firsts[-1] - timeline.firsts[-2], start.amount.place, start.text))
    return timeline


def read_schedule(
    name: str, model: schema.ModelSpec, scope: Scope, checks: list[Check], attributes: tuple[Trait, ...] = ()
) -> Schedule:
    """The horizon may read a patient's `attributes`."""
    timeline = _timeline(name, model, scope, checks)
    cycles = LIFETIME
    if model.horizon is not None and not is_lifetime(model, scope):
        if model.stop_below is not None:
            raise mistake(
                model.at("stop_below"), "'stop_below' ends a lifetime, but there is a horizon.", "Remove one."
            )
        scope = (scope.given(cycle_length=timeline.length()) if timeline.is_even else scope).knowing(attributes)
        given = (
            scope.read(model.horizon.amount)
            if model.horizon.unit == "cycle"
            else timeline.cycles_in(scope.duration(model.horizon))
        )
        cycles = apply("ceil", given - TOLERANCE)
        checks.append(few_enough(cycles, most_cycles(len(model.states)), model, name, f"{len(model.states):,} states"))
        if cycles.varies & Varies.PATIENT:
            scope.context.warn(
                model.at("horizon"), f"Each patient's horizon in '{name}' is rounded up to whole cycles."
            )
        else:
            added = timeline.time(cycles) / timeline.time(given) - 1
            checks.append(Check(_WHOLE, added, model.at("horizon"), name, shown=(given, cycles)))
    if model.stop_below is not None and not 0 < model.stop_below < 1:
        raise mistake(model.at("stop_below"), f"'stop_below' is {model.stop_below:g}.", "Give a share between 0 and 1.")
    counting = model.counting if isinstance(model.counting, str) else "custom"
    moment = _MOMENTS.get(model.discount_at)
    discount_at = (0.0, 1.0) if moment is None else (moment, moment)
    return Schedule(timeline, cycles, _MOMENTS.get(model.tolls_at or counting, 0.5), discount_at)


def read_counting(
    model: schema.ModelSpec, schedule: Schedule, scope: Scope, checks: list[Check]
) -> tuple[Counting, dict[str, Counting]]:
    """The model's rule, and that of each outcome that is no sum."""
    if isinstance(model.counting, schema.Weights):
        scope = scope.given(**schedule.clocks(CYCLE))
        own = Counting("custom", (scope.read(model.counting.start), scope.read(model.counting.end)))
        checks += [Check(AMOUNT, weight, model.at("counting"), "counting weight") for weight in own.weights]
    else:
        own = _named(model.counting, model, schedule)
    outcomes = (each for each in scope.context.outcomes.values() if not each.parts)
    return own, {
        each.name: own if each.counting is None else _named(each.counting, model, schedule) for each in outcomes
    }


def _named(rule: str, model: schema.ModelSpec, schedule: Schedule) -> Counting:
    if rule != "simpson":
        return Counting(rule, (constant(_WEIGHTS[rule]), constant(1 - _WEIGHTS[rule])))
    if not schedule.timeline.is_even:
        cause = "Simpson's rule takes cycles in pairs of one length, and these change in length."
        raise mistake(model.at("cycle"), cause, "Use 'counting: half_cycle', or one length of cycle.")
    odd, last = apply("mod", CYCLE, 2), schedule.last
    return Counting(rule, (where(odd, 2 / 3, where(last, 0.5, 1 / 3)), where(odd, 1 / 3, where(last, 0.5, 2 / 3))))
