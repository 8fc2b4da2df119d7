"""`type: partitioned_survival` -> a `PartitionedSurvival`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from psa.errors import mistake
from psa.formula.graph import CYCLE, ONE, ZERO, Node, apply, gate
from psa.model import states as shared
from psa.model.branches import allow
from psa.model.checks import TOLERANCE, Check, Rule, within
from psa.model.compiled import Amounts, CycleModel, Payment, Reason, State
from psa.model.schedule import Schedule, is_lifetime, read_counting, read_schedule
from psa.model.scope import Scope
from psa.model.types.near_death import DeathBand, counted_twice, read_bands
from psa.study import schema

_WHERE = "in a partitioned survival model"
_MODEL_KEYS = ("type", "states", "cycle", "horizon", "crossing", "time_to_death", "evaluator")
_TIMING_KEYS = ("counting", "tolls_at", "discount_at")
_ELSEWHERE = {
    "entry_share": "It belongs to a state between the first and the last. The curves say how many enter those two.",
    "survival": "The last state holds everyone else.",
}
_SHARE = Rule(-TOLERANCE, 1 + TOLERANCE, "The survival of '{subject}' is {value:.10g}.", "It is a share, from 0 to 1.")
_FALLS = Rule(
    -TOLERANCE,
    math.inf,
    "The survival of '{subject}' rises, from {0:.6g} to {1:.6g}.",
    "No one comes back from the last state.",
)
_NO_RETURN = replace(_FALLS, remedy="Its fall is who leaves, which an 'entry_share' of the next state needs.")
_ENTRY_SHARE = replace(_SHARE, cause="The 'entry_share' of '{subject}' is {value:.10g}.")
_ENOUGH_ENTER = Rule(
    -math.inf,
    0.02,  # Of the cohort. A share for all times is an average, and the first to leave seldom die.
    "'{subject}' holds {0:.1%} of the cohort, but by its 'entry_share' only {1:.1%} have entered it.",
    "Raise the share, or check the curves.",
    soft=True,
)
_CROSS = Rule(
    -math.inf,
    TOLERANCE,
    "The curve of {subject}, at first by {value:.2g}, and is capped by it.",
    "Check that the curves are plausible over the whole horizon.",
    soft=True,
)
_CROSS_FREELY = replace(_CROSS, cause="The curve of {subject}, at first by {value:.2g}, which leaves a share below 0.")


@dataclass(frozen=True, eq=False, kw_only=True)
class PartitionedSurvival(CycleModel):
    """No one moves along edges: its `shares` come from survival curves."""

    kind = "partitioned_survival"
    title = "partitioned survival"
    has_edges = False

    entry_shares: dict[int, Node]  # Of those who leave the earlier states, the share who enter this one.
    bands: tuple[DeathBand, ...]
    survivals: tuple[Node, ...]  # Of each state but the last, at the start of a cycle, before any is capped.

    def objection(self, evaluator: str) -> Reason | None:
        return None if evaluator == "cohort" else (self.place, "a partitioned survival model has no transitions")


def compile_model(name: str, model: schema.ModelSpec, scope: Scope) -> PartitionedSurvival:
    allow(model, (*_MODEL_KEYS, *_TIMING_KEYS), _WHERE, {})
    if is_lifetime(model, scope):
        raise mistake(model.at("horizon"), "A partitioned survival model needs a horizon.", "Give a duration.")
    if len(model.states) < 2:
        raise mistake(model.at("states"), "It needs at least two states.", "List them in order of progression.")
    shared.check_size(len(model.states), model.at("states"))
    scope = scope.inside("a partitioned survival model")
    opening: list[Check] = []
    checks: list[Check] = []
    discounts, schedule = scope.discounts(opening), read_schedule(name, model, scope, opening)
    counting, countings = read_counting(model, schedule, scope, checks)
    (early, survivals), (late, _) = (_cumulative(model, scope, schedule, cycle, checks) for cycle in (CYCLE, CYCLE + 1))
    names = list(model.states)
    dying = early[-2] - late[-2]
    checks.append(
        Check(_FALLS, dying, model.at("states", names[-2], "survival"), names[-2], shown=(early[-2], late[-2]))
    )

    at_start, _ = _cumulative(model, scope, schedule, ZERO, [])
    shares = [(early[i + 1] - early[i], late[i + 1] - late[i]) for i in range(len(names))]
    payments: list[Payment] = []

    def earn(source: str, people: tuple[Node, Node], reward: Amounts, needed: Sequence[Check]) -> None:
        for end, share, moment in zip((False, True), people, schedule.discount_at, strict=True):
            earned = [("reward", source, shared.counted(reward, countings, end, share * schedule.length))]
            payments.extend(shared.payments(earned, discounts, scope.delay + schedule.time(CYCLE + moment)))
            reach = share if model.crossing == "cap" else apply("abs", share)
            checks.extend(within(shared.when_counted(reward, needed, countings, end), reach))

    states, arrivals, first_arrivals, entry_shares = [], [], [], {}
    for number, (state, entry) in enumerate(model.states.items()):
        during = scope.entering(entry).given(**schedule.clocks(CYCLE))
        reward_checks: list[Check] = []
        entry_checks: list[Check] = []
        reward = during.amounts(entry.reward, f"reward of '{state}'", reward_checks, per_time=True)
        toll = during.amounts(entry.entry, f"entry of '{state}'", entry_checks)
        states.append(State(state, entry.label or state, entry.at(), reward, toll, absorbing=state == names[-1]))
        earn(state, shares[number], reward, reward_checks)
        entering = dying if state == names[-1] else ZERO
        if 0 < number < len(names) - 1 and (toll or entry.entry_share):
            share = entry_shares[number] = _entry_share(state, entry, scope, opening)
            leaving, curve = early[number] - late[number], model.at("states", names[number - 1], "survival")
            entering = gate(share, leaving)
            checks.append(Check(_NO_RETURN, leaving, curve, names[number - 1], shown=(early[number], late[number])))
            held = shares[number][1]
            entered = at_start[number + 1] - at_start[number] + share * (at_start[number] - late[number])
            checks.append(Check(_ENOUGH_ENTER, held - entered, entry.at("entry_share"), state, shown=(held, entered)))
        checks += within(entry_checks, entering)
        opening += within(entry_checks, shares[number][0])
        arrivals.append(("entry", state, shared.weighted(entering, toll)))
        first_arrivals.append(("entry", state, shared.weighted(shares[number][0], toll)))
    payments += shared.payments(arrivals, discounts, scope.delay + schedule.time(CYCLE + schedule.tolls_at))
    bands = read_bands(model, scope, schedule, checks)
    for band in bands:
        earn(band.name, band.shares, band.reward, band.checks)
    opening += counted_twice(model, bands, states[:-1])

    return PartitionedSurvival(
        name=name,
        place=model.at(),
        evaluator=model.evaluator,
        states=tuple(states),
        delay=scope.delay,
        discounts=discounts,
        opening_checks=tuple(within(opening)),
        opening_payments=tuple(shared.payments(first_arrivals, discounts, scope.delay)),
        checks=tuple(within(checks)),
        timeline=schedule.timeline,
        cycles=schedule.cycles,
        counting=counting,
        countings=countings,
        discount_at=schedule.discount_at,
        tolls_at=schedule.tolls_at,
        payments=tuple(payments),
        shares=tuple(shares),
        entry_shares=entry_shares,
        bands=tuple(bands),
        survivals=survivals,
        is_capped=model.crossing == "cap",
    )


def _entry_share(name: str, entry: schema.StateSpec, scope: Scope, checks: list[Check]) -> Node:
    if entry.entry_share is None:
        cause = f"The curves say how many leave the states before '{name}', but not how many of them enter it."
        remedy = (
            "Add 'entry_share': the share who do, such as the share of a trial's PFS events that were progressions."
        )
        raise mistake(entry.at("entry"), cause, remedy)
    if not entry.entry:
        raise mistake(entry.at("entry_share"), f"'{name}' has no 'entry' to pay.", "Add one, or remove 'entry_share'.")
    share = scope.entering(entry).inside("an 'entry_share', which holds at all times").read(entry.entry_share)
    checks.append(Check(_ENTRY_SHARE, share, entry.entry_share.place, name))
    return share


def _cumulative(
    model: schema.ModelSpec, scope: Scope, schedule: Schedule, cycle: Node, checks: list[Check]
) -> tuple[list[Node], tuple[Node, ...]]:
    """0, then the share in each state or an earlier one at the start of `cycle`, then 1. Also the shares as stated."""
    *earlier, last = model.states
    allow(model.states[last], ("label", "set", "reward", "entry"), f"for the last state {_WHERE}", _ELSEWHERE)
    shares, stated, later = [ONE], list[Node](), None
    for name in reversed(earlier):
        entry = model.states[name]
        keys = ("label", "set", "reward", "entry", "survival", *(() if name == earlier[0] else ("entry_share",)))
        allow(entry, keys, f"for this state {_WHERE}", _ELSEWHERE)
        if entry.survival is None:
            remedy = "Add the share that is in this state or an earlier one, as in survival: curve(time)."
            raise mistake(entry.at(), f"'{name}' has no 'survival'.", remedy)
        share = scope.entering(entry).given(**schedule.clocks(cycle)).read(entry.survival)
        checks.append(Check(_SHARE, share, entry.survival.place, name))
        stated.insert(0, share)
        if later is not None:
            rule = _CROSS if model.crossing == "cap" else _CROSS_FREELY
            checks.append(Check(rule, share - shares[0], entry.survival.place, f"'{name}' crosses that of '{later}'"))
            share = apply("min", share, shares[0]) if model.crossing == "cap" else share
        shares.insert(0, share)
        later = name
    return [ZERO, *shares], tuple(stated)
