"""The built-in functions, each written in the graph's primitives."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

from psa.formula import exact
from psa.formula.graph import Node, apply, constant, where


@dataclass(frozen=True)
class Function:
    """`defaults` are numbers or the names of built-in variables. With no `arguments`, it takes any number."""

    arguments: tuple[str, ...]
    build: Callable[..., Node]
    defaults: dict[str, float | str] = field(default_factory=dict)


def exp(x: Node) -> Node:
    return apply("exp", x)


def log(x: Node) -> Node:
    return apply("log", x)


def clip(x: Node, low: Node | float, high: Node | float) -> Node:
    return apply("min", apply("max", x, low), high)


def hazard_to_prob(hazard: Node) -> Node:
    """1 - exp(-hazard), accurate for a small cumulative hazard."""
    return -apply("expm1", -hazard)


def prob_to_hazard(p: Node) -> Node:
    return -apply("log1p", -p)


def _scale_hazard(p: Node, ratio: Node) -> Node:
    # A ratio of 0 removes even a certain event, where 0 times an infinite hazard would have no value.
    return where(ratio, hazard_to_prob(prob_to_hazard(p) * ratio), 0 * p)


def _high_risk_share(first: Node, limit: Node, slope: Node) -> Node:
    return (first - limit) ** 2 / ((first - limit) ** 2 - slope)


def _fold(op: str) -> Function:
    return Function((), lambda *operands: functools.reduce(functools.partial(apply, op), operands))


FUNCTIONS: dict[str, Function] = {
    **{op: Function(("x",), functools.partial(apply, op)) for op in ("exp", "log", "log10", "sqrt", "abs")},
    "floor": Function(("x",), exact.floor),
    "ceil": Function(("x",), exact.ceil),
    "min": _fold("min"),
    "max": _fold("max"),
    "mod": Function(("x", "divisor"), exact.mod),
    "clip": Function(("x", "low", "high"), clip),
    "logit": Function(("p",), lambda p: log(p / (1 - p))),
    "expit": Function(("x",), lambda x: 1 / (1 + exp(-x))),
    "ifelse": Function(("test", "a", "b"), lambda test, a, b: where(exact.truth(test), a, b)),
    "rate_to_prob": Function(("rate", "t"), lambda rate, t: hazard_to_prob(rate * t), {"t": "cycle_length"}),
    "prob_to_rate": Function(("p", "t"), lambda p, t: prob_to_hazard(p) / t, {"t": 1.0}),
    "rescale_prob": Function(
        ("p", "over", "to"), lambda p, over, to: _scale_hazard(p, to / over), {"to": "cycle_length"}
    ),
    "apply_hr": Function(("p", "hr"), _scale_hazard),
    "apply_or": Function(("p", "odds_ratio"), lambda p, ratio: p * ratio / (1 - p + p * ratio)),
    "deale": Function(("life_expectancy", "excess_rate"), lambda years, excess: 1 / (1 / years + excess)),
    "rate_from_survival": Function(("share", "t"), lambda share, t: -log(share) / t),
    "rate_from_median": Function(("t",), lambda t: log(constant(2)) / t),
    # Sonnenberg and Beck, Med Decis Making 1993;13:322, "Assignment of probabilities".
    "corrected_start_age": Function(("age", "cycle_years"), lambda age, years: age - 0.65 - 0.5 * years),
    # Hazen, Med Decis Making 1992;12:163: two hidden groups whose mixed rate starts at `first`, falls at first by
    # `slope`, and tends to `limit`, which is the low-risk group's rate.
    "high_risk_share": Function(("first", "limit", "slope"), _high_risk_share),
    "high_risk_rate": Function(
        ("first", "limit", "slope"), lambda first, limit, slope: first - slope / (first - limit)
    ),
}


def _all(*tests: Node) -> Node:
    return functools.reduce(lambda so_far, test: where(so_far, apply("!=", test, 0), 0), map(exact.truth, tests))


def _any(*tests: Node) -> Node:
    return functools.reduce(lambda so_far, test: where(so_far, 1, apply("!=", test, 0)), map(exact.truth, tests))


# Excel's names, for the functions that mean there what they mean here.
SPREADSHEET: dict[str, Function] = {
    **{name: FUNCTIONS[name] for name in ("exp", "log10", "sqrt", "abs", "min", "max", "mod")},
    "ln": FUNCTIONS["log"],
    "int": FUNCTIONS["floor"],
    "if": FUNCTIONS["ifelse"],
    "power": Function(("x", "exponent"), lambda x, exponent: x**exponent),
    "sum": _fold("add"),
    "product": _fold("multiply"),
    "and": Function((), _all),
    "or": Function((), _any),
    "not": Function(("test",), lambda test: apply("==", exact.truth(test), 0)),
}
