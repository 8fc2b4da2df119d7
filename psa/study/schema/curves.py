"""Survival curves."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from psa.study.distribution_names import distribution_name
from psa.study.document import Scalar, scalar
from psa.study.fields import CHOICE, Entry, Expression, Label, Time, TimedSteps, Whole
from psa.study.units import DAYS

Family = Literal[
    "exponential", "weibull", "weibull_ph", "gompertz", "lognormal", "loglogistic", "gamma", "gengamma", "genf",
    "spline", "table", "mix", "join",
]  # fmt: skip


def _one_unit(value: object) -> object:
    """A unit alone is one of it."""
    if isinstance(value, Scalar) and value.strip().casefold() in (*DAYS, "cycle"):
        return scalar(f"1 {value.strip()}", value.place)
    return value


class Waning(Entry):
    start: Time = Field(alias="from")
    to: Time
    steps: Whole | None = None
    towards: Label | None = None


class Curve(Entry):
    dist: Annotated[Family, distribution_name(Family)] | None = None
    base: Label | None = Field(None, alias="from")
    rate: Expression | None = None
    shape: Expression | None = None
    scale: Expression | None = None
    meanlog: Expression | None = None
    sdlog: Expression | None = None
    mu: Expression | None = None
    sigma: Expression | None = None
    q: Expression | None = None
    p: Expression | None = None
    gamma: list[Expression] | None = None
    knots: list[Expression] | None = None
    table: Label | None = None
    column: Label | None = None
    holds: Annotated[Literal["survival", "rate", "probability"], CHOICE] | None = None
    over: Annotated[Literal["year", "band"], CHOICE] | None = None
    age: Expression | None = None
    last_rate: Expression | None = None
    shares: dict[str, Expression] | None = None
    pieces: TimedSteps | None = None
    af: Expression | None = None
    cure: Expression | None = None
    hr: TimedSteps | None = None
    wanes: Waning | None = None
    background: Label | None = None
    floor: Label | None = None
    floor_by: Annotated[Time, BeforeValidator(_one_unit)] | None = None
