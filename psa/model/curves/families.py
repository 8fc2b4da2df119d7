"""The parametric families, each as its cumulative hazard H, with S = exp(-H). They are flexsurv's.

Times and arguments are nodes of the graph, and nothing here knows of a study.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from psa.formula.functions import exp, log
from psa.formula.graph import Node, apply, where

_NEARLY_GAMMA = 1e-8  # Below this p, the generalised F is nearer to the generalised gamma than its own rounding.
_FAR = 60  # Beyond these log odds, a beta distribution's tail is a power.


class Sign(enum.Enum):
    """The values that an argument may take. One with a sign is estimated on the log scale."""

    ANY = "any number"
    POSITIVE = "above 0"
    NOT_NEGATIVE = "0 or more"


@dataclass(frozen=True)
class Parametric:
    """`hazard` takes a time, and then the `arguments` in their order.

    `meaning` is shown so that no one gives an argument of another program a name of ours. A `dear` family is slow to
    work out and smooth in log time, so generated code may follow it by polynomials.
    """

    arguments: Mapping[str, Sign]
    hazard: Callable[..., Node]
    meaning: str
    dear: bool = False


def _gamma(t: Node, shape: Node, rate: Node) -> Node:
    root = apply("sqrt", shape)
    return apply("gamma_hazard", log(t * (rate / shape)) * root, 1 / root)


def _gengamma(t: Node, mu: Node, sigma: Node, q: Node) -> Node:
    return apply("gamma_hazard", (log(t) - mu) / sigma, q)


def _genf(t: Node, mu: Node, sigma: Node, q: Node, p: Node) -> Node:
    """Prentice, Biometrika 1975;62:607. exp(w) is an F variable, of which the smaller tail is worked out."""
    some = apply("max", p, _NEARLY_GAMMA)
    delta = apply("sqrt", q * q + 2 * some)
    wide = delta + apply("abs", q)
    small, large = 2 / (delta * wide), wide / (delta * some)  # 2 / (delta (delta ± |q|)), with no difference to round.
    first, second = where(q > 0, small, large), where(q > 0, large, small)
    w = (log(t) - mu) * (delta / sigma)
    own, other = where(w > 0, second, first), where(w > 0, first, second)
    odds = apply("abs", w) + log(other / own)
    near = apply("betainc", own, other, 1 / (1 + exp(apply("min", odds, _FAR))))
    beyond = own * apply("max", odds - _FAR, 0)
    hazard = where(w > 0, beyond - log(near), -apply("log1p", -(near * exp(-beyond))))
    return where(p < _NEARLY_GAMMA, _gengamma(t, mu, sigma, q), hazard)


_SHAPE_AND_SCALE = {"shape": Sign.POSITIVE, "scale": Sign.POSITIVE}
_GENERALISED = {"mu": Sign.ANY, "sigma": Sign.POSITIVE, "q": Sign.ANY}

FAMILIES = {
    "exponential": Parametric({"rate": Sign.NOT_NEGATIVE}, lambda t, rate: rate * t, "Survival is exp(-rate * t)."),
    "weibull": Parametric(
        _SHAPE_AND_SCALE,
        lambda t, shape, scale: (t / scale) ** shape,
        "Survival is exp(-(t / scale)^shape). For exp(-lambda * t^gamma), use the dist weibull_ph.",
    ),
    "weibull_ph": Parametric(
        _SHAPE_AND_SCALE, lambda t, shape, scale: scale * t**shape, "Survival is exp(-scale * t^shape)."
    ),
    "gompertz": Parametric(
        {"shape": Sign.ANY, "rate": Sign.NOT_NEGATIVE},
        lambda t, shape, rate: rate * where(shape, apply("expm1", shape * t) / shape, t),
        "The hazard is rate * exp(shape * t).",
    ),
    "lognormal": Parametric(
        {"meanlog": Sign.ANY, "sdlog": Sign.POSITIVE},
        lambda t, meanlog, sdlog: -apply("log_ndtr", (meanlog - log(t)) / sdlog),
        "They are the mean and the standard deviation of log time.",
    ),
    "loglogistic": Parametric(
        _SHAPE_AND_SCALE,
        lambda t, shape, scale: apply("log1p", (t / scale) ** shape),
        "Survival is 1 / (1 + (t / scale)^shape).",
    ),
    "gamma": Parametric(
        {"shape": Sign.POSITIVE, "rate": Sign.NOT_NEGATIVE}, _gamma, "The mean is shape / rate, so a scale is 1 / rate."
    ),
    "gengamma": Parametric(
        _GENERALISED, _gengamma, "They are those of flexsurv's gengamma, and not of its gengamma.orig."
    ),
    "genf": Parametric(
        _GENERALISED | {"p": Sign.NOT_NEGATIVE},
        _genf,
        "They are those of flexsurv's genf, and not of its genf.orig.",
        dear=True,
    ),
}

# From a spline's value to the cumulative hazard, by its scale.
LINKS: dict[str, Callable[[Node], Node]] = {
    "hazard": exp,
    "odds": lambda eta: apply("log1p", exp(eta)),
    "normal": lambda eta: -apply("log_ndtr", -eta),
}


def spline(t: Node, gamma: Sequence[Node], knots: Sequence[Node], scale: str) -> Node:
    """Royston and Parmar's natural cubic spline in log time."""
    x = log(t)
    cubes = [apply("max", x - knot, 0) ** 3 for knot in knots]
    eta = gamma[0] + gamma[1] * x
    for weight, knot, cube in zip(gamma[2:], knots[1:-1], cubes[1:-1], strict=True):
        share = (knots[-1] - knot) / (knots[-1] - knots[0])
        eta += weight * (cube - share * cubes[0] - (1 - share) * cubes[-1])
    return where(t, LINKS[scale](eta), 0)
