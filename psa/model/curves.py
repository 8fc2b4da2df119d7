"""Survival curves, each as its cumulative hazard H, with S = exp(-H). The families are flexsurv's."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from psa.errors import Place, Problem, listed, mistake, suggestion
from psa.formula.functions import exp, log
from psa.formula.graph import ZERO, Node, Varies, apply, constant, gate, look_up, require, where
from psa.formula.hazards import AT, Added, Family, Floored, Hazard, Scaled
from psa.formula.lookup import Lookup
from psa.formula.parser import Formula
from psa.study import schema
from psa.study.load import Study
from psa.study.units import Duration

OfTime = Callable[[Node], Node]
Read = Callable[[Formula], Node]

# The columns that a curve derives from a table.
KEYS, RATES, AS_RATES, AREAS = "keys", "rates", "as rates", "cumulative hazard"


def _gamma(t: Node, shape: Node, rate: Node) -> Node:
    root = apply("sqrt", shape)
    return apply("gamma_hazard", log(t * (rate / shape)) * root, 1 / root)


def _lognormal(t: Node, meanlog: Node, sdlog: Node) -> Node:
    return -apply("log_ndtr", (meanlog - log(t)) / sdlog)


_FAMILIES: dict[str, tuple[tuple[str, ...], Callable[..., Node]]] = {
    "exponential": (("rate",), lambda t, rate: rate * t),
    "weibull": (("shape", "scale"), lambda t, shape, scale: (t / scale) ** shape),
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
_NEEDED = {"spline": ("gamma", "knots"), "table": ("table", "holds")} | {k: v[0] for k, v in _FAMILIES.items()}
_OPTIONAL = {"spline": ("scale",), "table": ("column", "age")}


def cumulative_hazard(
    entry: schema.Curve,
    study: Study,
    year: float,
    read: Read,
    duration: Callable[[Duration], Node],
    other: Callable[[str, Place], Hazard],
) -> Hazard:
    """The family, then in turn `cure`, `hr`, `background` and `floor`."""
    needed = _NEEDED[entry.dist]
    allowed = (*needed, *_OPTIONAL.get(entry.dist, ()), "dist", "cure", "hr", "background", "floor")
    wrong = [key for key in entry.given if key not in allowed] + [key for key in needed if key not in entry.given]
    if wrong:
        cause = f"A {entry.dist} curve {'has no' if wrong[0] in entry.given else 'needs'} '{wrong[0]}'."
        raise mistake(entry.at(wrong[0]), cause, f"Give it {listed(needed)}.")

    def steady(formula: Formula | Duration) -> Node:
        node, formula = (
            (duration(formula), formula.amount) if isinstance(formula, Duration) else (read(formula), formula)
        )
        if node.varies & (Varies.CYCLE | Varies.STATE_TIME):
            remedy = "For an effect that wanes, give steps, as in hr: {0: hr_trial, 24: 1}."
            raise mistake(formula.place, "A curve's arguments cannot vary with time.", remedy)
        return node

    if entry.dist == "table":
        formula = _from_table(entry, study, year, steady)(AT)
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


def _from_table(entry: schema.Curve, study: Study, year: float, read: Read) -> OfTime:
    """With `age`, the table is by age in years. Otherwise it is by time, in time units."""
    if entry.table not in study.tables:
        raise mistake(
            entry.at("table"), f"There is no table '{entry.table}'.", suggestion(str(entry.table), study.tables)
        )
    table = study.tables[entry.table].column(entry.column, entry.at("column"))
    age, unit = (constant(0), 1.0) if entry.age is None else (read(entry.age), year)
    if entry.age is None and (study.tables[entry.table].entry.index or "").casefold() == "age":
        remedy = "Give the curve the 'age' at its start, in years."
        raise mistake(entry.at("table"), f"The table '{table.name}' is by age, and the curve has none.", remedy)
    if entry.age is None and table.keys[0] > 0:
        remedy = "Add a row for time 0. If the table is by age, give the curve the 'age' at its start."
        raise mistake(entry.at("table"), f"The table '{table.name}' begins at {table.keys[0]:g}.", remedy)
    most = 1 if entry.holds == "probability" or (entry.holds == "survival" and entry.age is None) else math.inf
    rises = entry.holds == "survival" and (np.diff(table.values) > 0).any()
    if table.values.min() < 0 or table.values.max() > most or rises:
        remedy = "Rates are not negative; probabilities and survival are shares, not percentages; survival never rises."
        raise mistake(entry.at("holds"), f"The values of '{table.name}' cannot be {entry.holds} values.", remedy)
    if entry.holds == "survival":
        return lambda t: -log(look_up(table, age + t / unit) / (1 if entry.age is None else look_up(table, age)))
    if entry.holds == "probability" and table.linear:
        raise mistake(entry.at("holds"), "A curve cannot interpolate probabilities.", "Use 'lookup: step', or rates.")
    area = _area_under(table, entry.holds == "probability")
    return lambda t: area(age + t / unit) - area(age)


def _area_under(table: Lookup, probabilities: bool) -> OfTime:
    with np.errstate(divide="ignore"):
        rates = -np.log1p(-table.values) if probabilities else table.values
    heights = (rates[:-1] + rates[1:]) / 2 if table.linear else rates[:-1]
    areas = np.concatenate([[0], np.cumsum(heights * np.diff(table.keys))])
    row_key, row_rate = table.derived(KEYS, table.keys), table.derived(AS_RATES if probabilities else RATES, rates)
    row_area = row_rate.derived(AREAS, areas)

    def area(key: Node) -> Node:
        into_row = apply("snap", key - look_up(row_key, key))
        if table.linear:
            height = (look_up(row_rate, key) + look_up(table, apply("min", key, table.end))) / 2
            past = apply("max", key - table.end, 0)
            return look_up(row_area, key) + (into_row - past) * height + past * look_up(table, key)
        # The area is known at the very end of the last row too, so the table is asked about a moment earlier.
        inside = 0 * look_up(table, where(key > table.keys[0] + 1e-6, key - 1e-6, key))
        return look_up(row_area, key) + gate(into_row, look_up(row_rate, key)) + inside

    return area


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
