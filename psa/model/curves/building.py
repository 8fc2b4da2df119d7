"""Survival curves, each as its cumulative hazard H, with S = exp(-H). The families are flexsurv's."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

from psa.errors import Place, Problem, listed, mistake
from psa.formula.functions import exp, log
from psa.formula.graph import ZERO, Node, Varies, apply, gate, require, where
from psa.formula.hazards import AT, Added, Family, Floored, Hazard, Scaled
from psa.formula.parser import Formula
from psa.model.curves.life_tables import from_table
from psa.study import schema
from psa.study.load import Study
from psa.study.units import Duration

OfTime = Callable[[Node], Node]
Read = Callable[[Formula], Node]

_SHARES_OFF = 1e-9


def _gamma(t: Node, shape: Node, rate: Node) -> Node:
    root = apply("sqrt", shape)
    return apply("gamma_hazard", log(t * (rate / shape)) * root, 1 / root)


def _lognormal(t: Node, meanlog: Node, sdlog: Node) -> Node:
    return -apply("log_ndtr", (meanlog - log(t)) / sdlog)


_FAMILIES: dict[str, tuple[tuple[str, ...], Callable[..., Node]]] = {
    "exponential": (("rate",), lambda t, rate: rate * t),
    "weibull": (("shape", "scale"), lambda t, shape, scale: (t / scale) ** shape),
    "weibull_ph": (("shape", "scale"), lambda t, shape, scale: scale * t**shape),
    "gompertz": (("shape", "rate"), lambda t, shape, rate: rate * where(shape, apply("expm1", shape * t) / shape, t)),
    "lognormal": (("meanlog", "sdlog"), _lognormal),
    "loglogistic": (("shape", "scale"), lambda t, shape, scale: apply("log1p", (t / scale) ** shape)),
    "gamma": (("shape", "rate"), _gamma),
    "gengamma": (("mu", "sigma", "q"), lambda t, mu, sigma, q: apply("gamma_hazard", (log(t) - mu) / sigma, q)),
}
_LINKS: dict[str | None, OfTime] = {
    "hazard": exp,
    "odds": lambda eta: apply("log1p", exp(eta)),
    "normal": lambda eta: -apply("log_ndtr", -eta),
}
_NEEDED = {"spline": ("gamma", "knots"), "table": ("table", "holds"), "mix": ("shares",)} | {
    name: keys for name, (keys, _) in _FAMILIES.items()
}
_OPTIONAL = {"spline": ("scale",), "table": ("column", "age", "over", "last_rate")}
# So that no one gives an argument of another program a name of ours.
_MEANINGS = {
    "exponential": "Survival is exp(-rate * t).",
    "weibull": "Survival is exp(-(t / scale)^shape). For exp(-lambda * t^gamma), use the dist weibull_ph.",
    "weibull_ph": "Survival is exp(-scale * t^shape).",
    "gompertz": "The hazard is rate * exp(shape * t).",
    "lognormal": "They are the mean and the standard deviation of log time.",
    "loglogistic": "Survival is 1 / (1 + (t / scale)^shape).",
    "gamma": "The mean is shape / rate, so a scale is 1 / rate.",
    "gengamma": "They are those of flexsurv's gengamma, and not of its gengamma.orig.",
}


def cumulative_hazard(
    entry: schema.Curve,
    study: Study,
    year: float,
    read: Read,
    duration: Callable[[Duration], Node],
    other: Callable[[str, Place], Hazard],
    warn: Callable[[Problem], None],
) -> Hazard:
    """The family, then in turn `cure`, `hr`, `background` and `floor`."""
    needed = _NEEDED[entry.dist]
    allowed = (*needed, *_OPTIONAL.get(entry.dist, ()), "dist", "cure", "hr", "background", "floor")
    wrong = [key for key in entry.given if key not in allowed] + [key for key in needed if key not in entry.given]
    if wrong:
        cause = f"A {entry.dist} curve {'has no' if wrong[0] in entry.given else 'needs'} '{wrong[0]}'."
        raise mistake(entry.at(wrong[0]), cause, f"Give it {listed(needed)}. {_MEANINGS.get(entry.dist, '')}".rstrip())

    def steady(formula: Formula | Duration) -> Node:
        node, formula = (
            (duration(formula), formula.amount) if isinstance(formula, Duration) else (read(formula), formula)
        )
        if node.varies & (Varies.CYCLE | Varies.STATE_TIME):
            remedy = "For an effect that wanes, give steps, as in hr: {0: hr_trial, 24: 1}."
            raise mistake(formula.place, "A curve's arguments cannot vary with time.", remedy)
        return node

    if entry.dist == "table":
        formula = from_table(entry, study, year, steady, warn)(AT)
    elif entry.dist == "mix":
        formula = _mixed(entry, steady, other)
    else:
        formula = (_spline(entry, steady) if entry.dist == "spline" else _family(entry, steady))(AT)
    if entry.cure is not None:
        formula = _cured(formula, steady(entry.cure), entry.cure.place)
    hazard: Hazard = Family(formula)
    if entry.hr is not None:
        steps = [(steady(time), _signed(steady(hr), "hr", hr.place)) for time, hr in entry.hr]
        hazard = _with_ratios(hazard, steps, entry.at("hr"))
    if entry.background is not None:
        hazard = Added(hazard, other(entry.background, entry.at("background")))
    if entry.floor is not None:
        hazard = Floored(hazard, other(entry.floor, entry.at("floor")), year / 12)
    return hazard


def _signed(value: Node, key: str, place: Place) -> Node:
    zero_too = key in ("rate", "hr")
    cause = f"A curve's '{key}' must be {'0 or more' if zero_too else 'above 0'}."
    problem = Problem(place, cause, "If it was estimated on the log scale, write exp(...) around it.")
    return require(value >= 0 if zero_too else value > 0, value, problem)


def _family(entry: schema.Curve, read: Read) -> OfTime:
    keys, family = _FAMILIES[entry.dist]
    free = ("meanlog", "mu", "q", "shape" if entry.dist == "gompertz" else "")
    nodes = {key: read(getattr(entry, key)) for key in keys}
    arguments = [node if key in free else _signed(node, key, entry.at(key)) for key, node in nodes.items()]
    return lambda t: family(t, *arguments)


def _spline(entry: schema.Curve, read: Read) -> OfTime:
    """Royston and Parmar's natural cubic spline in log time."""
    gamma, knots = [read(each) for each in entry.gamma or ()], [read(each) for each in entry.knots or ()]
    if len(knots) < 2 or len(gamma) != len(knots):
        remedy = "Give all knots on the log-time scale, the two boundary knots included, and one gamma for each."
        raise mistake(entry.at("knots"), f"The spline has {len(knots)} knots and {len(gamma)} gammas.", remedy)
    link = _LINKS.get(entry.scale.bare_name if entry.scale else "hazard")
    if link is None:
        raise mistake(entry.at("scale"), "This is not a spline's scale.", "Write hazard, odds or normal.")
    if (last := knots[-1].value or 0) > 15:
        raise mistake(entry.at("knots"), f"The last knot is at a time of exp({last:g}).", "Give the knots' logarithms.")
    for i in range(1, len(knots)):
        gamma[0] = require(
            knots[i] > knots[i - 1], gamma[0], Problem(entry.at("knots"), "The knots do not rise.", "Sort them.")
        )

    def hazard(t: Node) -> Node:
        x = log(t)
        cubes = [apply("max", x - knot, 0) ** 3 for knot in knots]
        eta = gamma[0] + gamma[1] * x
        for weight, knot, cube in zip(gamma[2:], knots[1:-1], cubes[1:-1], strict=True):
            share = (knots[-1] - knot) / (knots[-1] - knots[0])
            eta += weight * (cube - share * cubes[0] - (1 - share) * cubes[-1])
        return where(t, link(eta), 0)

    return hazard


def _mixed(entry: schema.Curve, read: Read, other: Callable[[str, Place], Hazard]) -> Node:
    """The shares are those at time 0. Later, the survivors are more and more of the curves with low hazards."""
    given, place = entry.shares or {}, entry.at("shares")
    rest = [name for name, share in given.items() if share.bare_name == "rest"]
    if len(rest) > 1 or not given:
        remedy = "Write {men: 0.45, women: rest}."
        raise mistake(place, "A mix needs curves, and only one can take the rest.", remedy)
    shares = {name: read(share) for name, share in given.items() if name not in rest}
    shares |= {name: 1 - sum(shares.values(), ZERO) for name in rest}
    total, alive = ZERO, ZERO
    for name, share in sorted(shares.items()):
        at = entry.at("shares", name)
        hazard = other(name, at)
        if _has_floor(hazard):
            raise mistake(at, f"'{name}' has a floor, and so cannot be mixed.", "Give the 'floor' to the mix.")
        problem = Problem(at, f"The share of '{name}' is below 0.", "Give shares from 0 to 1, such as 0.45 or 45%.")
        weight = require(share >= -_SHARES_OFF, apply("max", share, 0), problem)
        total, alive = total + weight, alive + gate(weight, exp(-hazard.at(AT)))
    problem = Problem(place, "The shares do not sum to 1.", "Make one of them 'rest'.")
    return -log(alive / require((total >= 1 - _SHARES_OFF) * (total <= 1 + _SHARES_OFF), total, problem))


def _has_floor(hazard: Hazard) -> bool:
    parts = vars(hazard).values()
    return isinstance(hazard, Floored) or any(_has_floor(each) for each in parts if isinstance(each, Hazard))


def _cured(hazard: Node, share: Node, place: Place) -> Node:
    problem = Problem(place, "The cured share is not between 0 and 1.", "For a logit, write expit(...) around it.")
    cured = require((share >= 0) * (share <= 1), share, problem)
    return where(cured, -log(cured + (1 - cured) * exp(-hazard)), hazard)


def _with_ratios(hazard: Hazard, steps: list[tuple[Node, Node]], place: Place) -> Hazard:
    if all(time.value is not None for time, _ in steps):
        steps = sorted(steps, key=lambda step: step[0].value or 0)
    starts, (first, *later) = zip(*steps, strict=True)
    if starts[0] is not ZERO or len(set(starts)) < len(starts):
        raise mistake(place, "The steps do not start at 0, or two are at one time.", "Write {0: hr_trial, 2 years: 1}.")
    backwards = Problem(place, "A step of 'hr' comes before the one above it.", "List the steps in order of time.")
    for before, after in pairwise(starts):
        first = require(after >= before, first, backwards)
    return Scaled(hazard, starts, (first, *later))
