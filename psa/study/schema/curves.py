"""Survival curves."""

from __future__ import annotations

from typing import Annotated, Literal

from psa.study.distribution_names import distribution_name
from psa.study.fields import CHOICE, Entry, Expression, Label, TimedSteps

Family = Literal[
    "exponential", "weibull", "weibull_ph", "gompertz", "lognormal", "loglogistic", "gamma", "gengamma", "spline",
    "table", "mix",
]  # fmt: skip


class Curve(Entry):
    dist: Annotated[Family, distribution_name(Family)]
    rate: Expression | None = None
    shape: Expression | None = None
    scale: Expression | None = None
    meanlog: Expression | None = None
    sdlog: Expression | None = None
    mu: Expression | None = None
    sigma: Expression | None = None
    q: Expression | None = None
    gamma: list[Expression] | None = None
    knots: list[Expression] | None = None
    table: Label | None = None
    column: Label | None = None
    holds: Annotated[Literal["survival", "rate", "probability"], CHOICE] | None = None
    over: Annotated[Literal["year", "band"], CHOICE] | None = None
    age: Expression | None = None
    last_rate: Expression | None = None
    shares: dict[str, Expression] | None = None
    cure: Expression | None = None
    hr: TimedSteps | None = None
    background: Label | None = None
    floor: Label | None = None
