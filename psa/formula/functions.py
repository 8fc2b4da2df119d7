"""The built-in functions, each written in the graph's primitives."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

from psa.formula import dosing, exact
from psa.formula.graph import ONE, ZERO, Node, apply, constant, equal, where


@dataclass(frozen=True)
class Domain:
    """What an argument must be, in `words` and as a `test`."""

    words: str
    test: Callable[[Node], Node]


@dataclass(frozen=True)
class BuiltIn:
    """With no `arguments`, it takes any number.

    `defaults` are numbers, the names of built-in variables, or None for what may be left out. After its arguments,
    `build` is given the built-in variables that it `reads`.
    """

    arguments: tuple[str, ...]
    build: Callable[..., Node]
    defaults: dict[str, float | str | None] = field(default_factory=dict)
    domains: dict[str, Domain] = field(default_factory=dict)
    reads: tuple[str, ...] = ()


_POSITIVE, _NOT_NEGATIVE = Domain("above 0", lambda x: x > 0), Domain("0 or more", lambda x: x >= 0)
_COUNT = Domain("a whole number from 1", lambda x: where(x >= 1, equal(apply("floor", x), x), 0))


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


def _fold(op: str) -> BuiltIn:
    return BuiltIn((), lambda *operands: functools.reduce(functools.partial(apply, op), operands))


def _normal(x: Node, mean: Node, sd: Node, cumulative: Node = ONE) -> Node:
    z = (x - mean) / sd
    return where(cumulative, dosing.normal_share(z), dosing.normal_density(z) / sd)


def _lognormal(x: Node, meanlog: Node, sdlog: Node, cumulative: Node = ONE) -> Node:
    return where(x > 0, _normal(log(x), meanlog, sdlog, cumulative) / where(cumulative, 1, x), 0)


def _vials(law: Callable[[Node, Node], dosing.Need]) -> BuiltIn:
    domains = {"dose": _NOT_NEGATIVE, "size": _POSITIVE, "mean": _POSITIVE, "sd": _NOT_NEGATIVE, "most": _COUNT}
    return BuiltIn(tuple(domains), functools.partial(dosing.vials, law), {"most": None}, domains)


DOSES = BuiltIn(
    ("every", "first", "until", "most", "clock"),
    dosing.doses,
    {"first": 0.0, "until": None, "most": None, "clock": "time"},
    {"every": _POSITIVE, "most": _NOT_NEGATIVE},
    ("cycle_length",),
)
FUNCTIONS: dict[str, BuiltIn] = {
    **{op: BuiltIn(("x",), functools.partial(apply, op)) for op in ("exp", "log", "log10", "sqrt", "abs")},
    "floor": BuiltIn(("x",), exact.floor),
    "ceil": BuiltIn(("x",), exact.ceil),
    "min": _fold("min"),
    "max": _fold("max"),
    "mod": BuiltIn(("x", "divisor"), exact.mod),
    "clip": BuiltIn(("x", "low", "high"), clip),
    "logit": BuiltIn(("p",), lambda p: log(p / (1 - p))),
    "expit": BuiltIn(("x",), lambda x: 1 / (1 + exp(-x))),
    "ifelse": BuiltIn(("test", "a", "b"), lambda test, a, b: where(exact.truth(test), a, b)),
    "normal_cdf": BuiltIn(("x", "mean", "sd"), _normal, {"mean": 0.0, "sd": 1.0}, {"sd": _POSITIVE}),
    "lognormal_cdf": BuiltIn(("x", "meanlog", "sdlog"), _lognormal, domains={"sdlog": _POSITIVE}),
    "vials": _vials(dosing.lognormal_need),
    "vials_normal": _vials(dosing.normal_need),
    "doses": DOSES,
    "rate_to_prob": BuiltIn(("rate", "t"), lambda rate, t: hazard_to_prob(rate * t), {"t": "cycle_length"}),
    "prob_to_rate": BuiltIn(("p", "t"), lambda p, t: prob_to_hazard(p) / t, {"t": 1.0}),
    "rescale_prob": BuiltIn(
        ("p", "over", "to"), lambda p, over, to: _scale_hazard(p, to / over), {"to": "cycle_length"}
    ),
    "apply_hr": BuiltIn(("p", "hr"), _scale_hazard),
    "apply_or": BuiltIn(("p", "odds_ratio"), lambda p, ratio: p * ratio / (1 - p + p * ratio)),
    "deale": BuiltIn(("life_expectancy", "excess_rate"), lambda years, excess: 1 / (1 / years + excess)),
    "rate_from_survival": BuiltIn(("share", "t"), lambda share, t: -log(share) / t),
    "rate_from_median": BuiltIn(("t",), lambda t: log(constant(2)) / t),
    # Sonnenberg and Beck, Med Decis Making 1993;13:322, "Assignment of probabilities".
    "corrected_start_age": BuiltIn(("age", "cycle_years"), lambda age, years: age - 0.65 - 0.5 * years),
    # Hazen, Med Decis Making 1992;12:163: two hidden groups whose mixed rate starts at `first`, falls at first by
    # `slope`, and tends to `limit`, which is the low-risk group's rate.
    "high_risk_share": BuiltIn(("first", "limit", "slope"), _high_risk_share),
    "high_risk_rate": BuiltIn(("first", "limit", "slope"), lambda first, limit, slope: first - slope / (first - limit)),
}


def _all(*tests: Node) -> Node:
    return functools.reduce(lambda so_far, test: where(so_far, apply("!=", test, 0), 0), map(exact.truth, tests))


def _any(*tests: Node) -> Node:
    return functools.reduce(lambda so_far, test: where(so_far, 1, apply("!=", test, 0)), map(exact.truth, tests))


# Excel's names, for the functions that mean there what they mean here.
SPREADSHEET: dict[str, BuiltIn] = {
    **{name: FUNCTIONS[name] for name in ("exp", "log10", "sqrt", "abs", "min", "max", "mod")},
    "ln": FUNCTIONS["log"],
    "int": FUNCTIONS["floor"],
    "if": FUNCTIONS["ifelse"],
    "power": BuiltIn(("x", "exponent"), lambda x, exponent: x**exponent),
    "normsdist": BuiltIn(("z",), lambda z: _normal(z, ZERO, ONE)),
    "norm.s.dist": BuiltIn(("z", "cumulative"), lambda z, cumulative: _normal(z, ZERO, ONE, cumulative)),
    **dict.fromkeys(
        ("normdist", "norm.dist"), BuiltIn(("x", "mean", "sd", "cumulative"), _normal, domains={"sd": _POSITIVE})
    ),
    "lognorm.dist": BuiltIn(("x", "meanlog", "sdlog", "cumulative"), _lognormal, domains={"sdlog": _POSITIVE}),
    "lognormdist": FUNCTIONS["lognormal_cdf"],
    "sum": _fold("add"),
    "product": _fold("multiply"),
    "and": BuiltIn((), _all),
    "or": BuiltIn((), _any),
    "not": BuiltIn(("test",), lambda test: apply("==", exact.truth(test), 0)),
}
