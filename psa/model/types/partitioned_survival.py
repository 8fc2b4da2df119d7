"""`type: partitioned_survival` -> a `PartitionedSurvival`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from psa.errors import mistake
from psa.formula.graph import CYCLE, ONE, ZERO, Node, apply
from psa.model import states as shared
from psa.model.branches import allow
from psa.model.checks import TOLERANCE, Check, Rule, within
from psa.model.compiled import CycleModel, Payment, Reason, State
from psa.model.schedule import Schedule, is_lifetime, read_counting, read_schedule
from psa.model.scope import Scope
from psa.study import schema

_WHERE = "in a partitioned survival model"
_MODEL_KEYS = ("type", "states", "cycle", "horizon", "counting", "tolls_at", "discount_at", "crossing", "evaluator")
_ELSEWHERE = {
    "entry": "Curves say how many enter the last state, but not how many pass through the others.",
    "survival": "The last state holds everyone else.",
}
_SHARE = Rule(-TOLERANCE, 1 + TOLERANCE, "The survival of '{subject}' is {value:.10g}.", "It is a share, from 0 to 1.")
_FALLS = Rule(
    -TOLERANCE,
    math.inf,
    "The survival of '{subject}' rises, from {0:.6g} to {1:.6g}.",
    "No one comes back from the last state.",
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

    def objection(self, evaluator: str) -> Reason | None:
        return None if evaluator == "cohort" else (self.place, "a partitioned survival model has no transitions")


def compile_model(name: str, model: schema.ModelSpec, scope: Scope) -> PartitionedSurvival:
    allow(model, _MODEL_KEYS, _WHERE, {})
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
    early, late = (_cumulative(model, scope, schedule, cycle, checks) for cycle in (CYCLE, CYCLE + 1))
    names = list(model.states)
    dying = early[-2] - late[-2]
    checks.append(
        Check(_FALLS, dying, model.at("states", names[-2], "survival"), names[-2], shown=(early[-2], late[-2]))
    )

    states, shares = [], []
    payments: list[Payment] = []
    for number, (state, entry) in enumerate(model.states.items()):
        during = scope.entering(entry).given(**schedule.clocks(CYCLE))
        reward_checks: list[Check] = []
        entry_checks: list[Check] = []
        reward = during.amounts(entry.reward, f"reward of '{state}'", reward_checks, per_time=True)
        toll = during.amounts(entry.entry, f"entry of '{state}'", entry_checks)
        states.append(State(state, entry.label or state, entry.at(), reward, toll, absorbing=state == names[-1]))
        shares.append((early[number + 1] - early[number], late[number + 1] - late[number]))
        for end, share, moment in zip((False, True), shares[-1], schedule.discount_at, strict=True):
            earned = [("reward", state, shared.counted(reward, countings, end, share * schedule.length))]
            payments += shared.payments(earned, discounts, scope.delay + schedule.time(CYCLE + moment))
            people = share if model.crossing == "cap" else apply("abs", share)
            checks += within(shared.when_counted(reward, reward_checks, countings, end), people)
        checks += within(entry_checks, dying)
        opening += within(entry_checks, shares[-1][0])
    deaths = [("entry", names[-1], shared.weighted(dying, states[-1].entry))]
    payments += shared.payments(deaths, discounts, scope.delay + schedule.time(CYCLE + schedule.tolls_at))
    dead_at_start = [("entry", names[-1], shared.weighted(shares[-1][0], states[-1].entry))]

    return PartitionedSurvival(
        name=name,
        place=model.at(),
        evaluator=model.evaluator,
        states=tuple(states),
        delay=scope.delay,
        discounts=discounts,
        opening_checks=tuple(within(opening)),
        opening_payments=tuple(shared.payments(dead_at_start, discounts, scope.delay)),
        checks=tuple(within(checks)),
        timeline=schedule.timeline,
        cycles=schedule.cycles,
        counting=counting,
        countings=countings,
        discount_at=schedule.discount_at,
        tolls_at=schedule.tolls_at,
        payments=tuple(payments),
        shares=tuple(shares),
        is_capped=model.crossing == "cap",
    )


def _cumulative(
    model: schema.ModelSpec, scope: Scope, schedule: Schedule, cycle: Node, checks: list[Check]
) -> list[Node]:
    """0, then the share in each state or an earlier one at the start of `cycle`. The last is 1."""
    *earlier, last = model.states
    allow(model.states[last], ("label", "set", "reward", "entry"), f"for the last state {_WHERE}", _ELSEWHERE)
    shares, later = [ONE], None
    for name in reversed(earlier):
        entry = model.states[name]
        allow(entry, ("label", "set", "reward", "survival"), f"for this state {_WHERE}", _ELSEWHERE)
        if entry.survival is None:
            remedy = "Add the share that is in this state or an earlier one, as in survival: curve(time)."
            raise mistake(entry.at(), f"'{name}' has no 'survival'.", remedy)
        share = scope.entering(entry).given(**schedule.clocks(cycle)).read(entry.survival)
        checks.append(Check(_SHARE, share, entry.survival.place, name))
        if later is not None:
            rule = _CROSS if model.crossing == "cap" else _CROSS_FREELY
            checks.append(Check(rule, share - shares[0], entry.survival.place, f"'{name}' crosses that of '{later}'"))
            share = apply("min", share, shares[0]) if model.crossing == "cap" else share
        shares.insert(0, share)
        later = name
    return [ZERO, *shares]
