"""What must hold in a model, wherever someone can be."""

from __future__ import annotations

import functools
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from psa.errors import Place
from psa.formula.graph import ONE, ZERO, Node, Varies, apply, gate, split, substitute

TOLERANCE = 1e-9
MODEST = 1e50  # No product of a few such numbers overflows.
_CLOCKS = Varies.CYCLE | Varies.STATE_TIME
_HUGE = sys.float_info.max
_STATED = re.compile(r"is \{(?P<field>value|\d)[^}]*\}(?P<stop>\.?)")  # In a template, never in a message.


@dataclass(frozen=True)
class Rule:
    """A value must lie from `low` to `high`. Breaking a `soft` rule gives a warning only.

    In `cause`, {subject} and {value} are the check's, and {0}, {1} the values of its `shown`. "is {value}" is put in
    words for what is no number. A rule that is `a_failure` tests no value: an evaluator finds the fault by itself.
    """

    low: float
    high: float
    cause: str
    remedy: str
    soft: bool = False
    a_failure: bool = False

    def worded(self, subject: str, value: float, shown: Sequence[float]) -> str:
        """The cause, filled in."""

        def in_words(stated: re.Match[str]) -> str:
            number = value if stated["field"] == "value" else shown[int(stated["field"])]
            if math.isnan(number):
                return f"has no value{stated['stop']}"
            return "is infinite." if number == math.inf and stated["stop"] else stated[0]

        return _STATED.sub(in_words, self.cause).format(*shown, subject=subject, value=value)


PROBABILITY = Rule(
    -TOLERANCE,
    1 + TOLERANCE,
    "The probability of {subject} is {value:.10g}.",
    "It must lie between 0 and 1. Convert a rate with rate_to_prob, and apply a ratio with apply_hr or apply_or.",
)
REST = Rule(
    -_HUGE,
    1 + TOLERANCE,
    "The other branches beside {subject} sum to {value:.10g}, which leaves less than nothing.",
    "Lower them. For risks that compete, use 'rates', nest the branches, or draw them from one dirichlet.",
)
TOTAL = Rule(
    1 - TOLERANCE,
    1 + TOLERANCE,
    "The probabilities of {subject} sum to {value:.12g}, not 1.",
    "Correct them, or give one branch the probability 'rest'.",
)
RATE = Rule(0, _HUGE, "The rate of {subject} is {value:.10g}.", "A rate is finite and not negative.")
AMOUNT = Rule(-_HUGE, _HUGE, "The {subject} is {value:.10g}.", "An amount must be a finite number.")
POSITIVE = Rule(1e-300, _HUGE, "The {subject} is {value:.10g}.", "It must be above 0.")
NOT_NEGATIVE = Rule(0, _HUGE, "The {subject} is {value:.10g}.", "It must be 0 or more.")
EARNS_FOR_EVER = Rule(
    0,
    0,
    "{subject} has no way out, yet it earns {value:.6g}, so a lifetime never ends.",
    "Give the state a way out, or the model a horizon. A one-off amount belongs in 'entry'.",
)


@dataclass(frozen=True)
class Check:
    """`value` must keep `rule` wherever `reach` is above 0.

    In a model it binds those in `state`, or all if that is None: at the start of a cycle, or at its end if `late`.
    """

    rule: Rule
    value: Node
    place: Place
    subject: str
    reach: Node = ONE
    state: int | None = None
    late: bool = False
    shown: tuple[Node, ...] = ()
    whom: str = ""  # The patient who broke it.

    @functools.cached_property
    def broken(self) -> Node:
        """Above 0 where the check fails."""
        return gate(self.reach, apply("outside", self.value, self.rule.low, self.rule.high))


def is_personal(check: Check) -> bool:
    """Whether it can hold for one patient and fail for another."""
    return bool((check.value.varies | check.reach.varies) & Varies.PATIENT)


def by_time(check: Check) -> tuple[Check | None, Check | None]:
    """Two checks that hold only if `check` does: one of a value that is the same at all times, and one of the rest.

    An amount is finite if its factors are, and not huge. Any other value is tested whole.
    """
    if not check.value.varies & _CLOCKS:
        return check, None
    if check.rule != AMOUNT:
        return None, check
    steady, timed = split(check.value, _CLOCKS)
    return replace(check, rule=replace(AMOUNT, low=-MODEST, high=MODEST), value=steady), replace(check, value=timed)


def rewritten(check: Check, new: Mapping[Node, Node]) -> Check:
    """`check`, of a value with other nodes in the place of some variables."""
    value, reach, *shown = (substitute(node, new) for node in (check.value, check.reach, *check.shown))
    return replace(check, value=value, reach=reach, shown=tuple(shown))


def failure(place: Place, cause: str, remedy: str) -> Check:
    """For a fault that an evaluator finds by itself."""
    return Check(Rule(0, 0, "{subject}", remedy, a_failure=True), ONE, place, cause)


def within(checks: Iterable[Check], reach: Node = ONE, state: int | None = None, late: bool = False) -> list[Check]:
    """`checks` as they bind behind a chance of `reach`, less those that cannot fail."""
    bound = (replace(check, reach=gate(reach, check.reach), state=state, late=late) for check in checks)
    return [check for check in bound if check.broken is not ZERO]
