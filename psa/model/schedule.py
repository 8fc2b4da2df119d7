"""The cycles of a model: their length and number, their clocks, and how each is counted."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from psa.errors import mistake
from psa.formula.graph import CYCLE, ONE, Node, Varies, apply, constant, equal, where
from psa.model.checks import AMOUNT, POSITIVE, TOLERANCE, Check, Rule
from psa.model.compiled import LIFETIME, Counting, Trait
from psa.model.scope import Scope
from psa.study import schema

MAX_CYCLES = 200_000
MAX_STATE_CYCLES = 20_000_000
MAX_TUNNEL_CYCLES = 65_536  # An endless tunnel costs the square of its length.

_NEGLIGIBLE = 0.005  # The share that rounding may add to a horizon. It never adds more to 200 cycles.
_WHOLE = Rule(
    -TOLERANCE,
    _NEGLIGIBLE,
    "The horizon of '{subject}' is {0:.6g} cycles, and is rounded up to {1:.0f}.",
    "",
    soft=True,
)
_WEIGHTS = {"half_cycle": 0.5, "start": 1.0, "end": 0.0}
_MOMENTS = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Schedule:
    """`exact` is the cycle length as a fraction, where it is a constant."""

    length: Node
    exact: Fraction | None
    cycles: Node
    tolls_at: float
    discount_at: tuple[float, float]

    def time(self, cycles: Node) -> Node:
        """So many cycles in time units, rounded once, so that 24 months are exactly 2 years."""
        if self.exact is None:
            return apply("snap", cycles * self.length)
        return cycles * self.exact.numerator / self.exact.denominator

    def clocks(self, cycle: Node, in_state: Node | None = None) -> dict[str, Node]:
        clocks = {
            "cycle": cycle,
            "cycle_length": self.length,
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


def read_schedule(
    name: str, model: schema.ModelSpec, scope: Scope, checks: list[Check], attributes: tuple[Trait, ...] = ()
) -> Schedule:
    """The horizon may read a patient's `attributes`."""
    length = ONE if model.cycle is None else scope.duration(model.cycle, structural=True)
    checks.append(Check(POSITIVE, length, model.at("cycle"), f"cycle length of '{name}'"))
    exact = None if length.value is None else Fraction(length.value).limit_denominator(100_000)
    if exact is not None and abs(exact - Fraction(length.value or 0)) > 1e-15 * exact:
        exact = None
    cycles = LIFETIME
    if model.horizon is not None and not is_lifetime(model, scope):
        if model.stop_below is not None:
            raise mistake(
                model.at("stop_below"), "'stop_below' ends a lifetime, but there is a horizon.", "Remove one."
            )
        scope = scope.given(cycle_length=length).knowing(attributes)
        given = (
            scope.read(model.horizon.amount)
            if model.horizon.unit == "cycle"
            else scope.duration(model.horizon) / length
        )
        cycles = apply("ceil", given - TOLERANCE)
        checks.append(few_enough(cycles, most_cycles(len(model.states)), model, name, f"{len(model.states):,} states"))
        if cycles.varies & Varies.PATIENT:
            scope.context.warn(
                model.at("horizon"), f"Each patient's horizon in '{name}' is rounded up to whole cycles."
            )
        else:
            checks.append(Check(_WHOLE, (cycles - given) / given, model.at("horizon"), name, shown=(given, cycles)))
    if model.stop_below is not None and not 0 < model.stop_below < 1:
        raise mistake(model.at("stop_below"), f"'stop_below' is {model.stop_below:g}.", "Give a share between 0 and 1.")
    counting = model.counting if isinstance(model.counting, str) else "custom"
    moment = _MOMENTS.get(model.discount_at)
    discount_at = (0.0, 1.0) if moment is None else (moment, moment)
    return Schedule(length, exact, cycles, _MOMENTS.get(model.tolls_at or counting, 0.5), discount_at)


def read_counting(
    model: schema.ModelSpec, schedule: Schedule, scope: Scope, checks: list[Check]
) -> tuple[Counting, dict[str, Counting]]:
    """The model's rule, and that of each outcome that is no sum."""
    if isinstance(model.counting, schema.Weights):
        scope = scope.given(**schedule.clocks(CYCLE))
        own = Counting("custom", (scope.read(model.counting.start), scope.read(model.counting.end)))
        checks += [Check(AMOUNT, weight, model.at("counting"), "counting weight") for weight in own.weights]
    else:
        own = _named(model.counting, schedule)
    outcomes = (each for each in scope.context.outcomes.values() if not each.parts)
    return own, {each.name: own if each.counting is None else _named(each.counting, schedule) for each in outcomes}


def _named(rule: str, schedule: Schedule) -> Counting:
    if rule != "simpson":
        return Counting(rule, (constant(_WEIGHTS[rule]), constant(1 - _WEIGHTS[rule])))
    odd, last = apply("mod", CYCLE, 2), schedule.last
    return Counting(rule, (where(odd, 2 / 3, where(last, 0.5, 1 / 3)), where(odd, 1 / 3, where(last, 0.5, 2 / 3))))
