"""An entry of `curves` -> its cumulative hazard: a family or other curves, and then what modifies it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from psa.errors import Place, Problem, listed, mistake
from psa.formula.functions import exp, log
from psa.formula.graph import MAX_STEPS, ONE, ZERO, Node, Varies, apply, constant, gate, require, where
from psa.formula.hazards import AT, Added, Combined, Family, Floored, Hazard, Scaled, Waned, increase, part
from psa.formula.parser import Formula
from psa.model.curves.families import FAMILIES, LINKS, Sign, spline
from psa.model.curves.life_tables import from_table
from psa.study import schema
from psa.study.load import Study
from psa.study.units import Duration

T = TypeVar("T")

_LINE = 200  # The equal rises in which a straight line is followed.
_MOST_STEPS = 1000
_FEW_STEPS = 12  # So many are quicker as steps of `hr`, and a workbook needs no sheet for them.
_SHARES_OFF = 1e-9
_CLOCKS = Varies.CYCLE | Varies.STATE_TIME

_MODIFIERS = ("af", "cure", "hr", "wanes", "background", "floor", "floor_by")
_NEEDED = {"spline": ("gamma", "knots"), "table": ("table", "holds"), "mix": ("shares",), "join": ("pieces",)} | {
    name: tuple(family.arguments) for name, family in FAMILIES.items()
}
_OPTIONAL = {"spline": ("scale",), "table": ("column", "age", "over", "last_rate")}


@dataclass(frozen=True)
class CurveSetting:
    """Where a curve is read. `year` and `cycle` are in time units, and only a model of cycles has the second."""

    study: Study
    year: float
    cycle: Node | None
    read: Callable[[Formula], Node]
    duration: Callable[[Duration], Node]
    curve: Callable[[str, Place], Hazard]
    warn: Callable[[Problem], None]

    def steady(self, given: Formula | Duration) -> Node:
        node, formula = (
            (self.duration(given), given.amount) if isinstance(given, Duration) else (self.read(given), given)
        )
        if node.varies & _CLOCKS:
            remedy = "For an effect that wanes, add wanes: {from: 2 years, to: 5 years} beside the 'hr'."
            raise mistake(formula.place, "A curve's arguments cannot vary with time.", remedy)
        return node


def cumulative_hazard(entry: schema.Curve, setting: CurveSetting) -> Hazard:
    """The family, then in turn `af`, `cure`, `hr`, `wanes`, `background` and `floor`."""
    _check_keys(entry)
    hazard = _unmodified(entry, setting)
    if entry.af is not None:
        hazard = hazard.stretched(_signed(setting.steady(entry.af), Sign.POSITIVE, "af", entry.at("af")))
    if entry.cure is not None:
        hazard = _cured(hazard, setting.steady(entry.cure), entry.cure.place)
    untreated = hazard
    if entry.hr is not None:
        steps = [
            (setting.steady(time), _signed(setting.steady(hr), Sign.NOT_NEGATIVE, "hr", hr.place))
            for time, hr in entry.hr
        ]
        starts, ratios = _in_order_of_time(steps, "step", "{0: hr_trial, 2 years: 1}", entry.at("hr"))
        hazard = Scaled(hazard, starts, (_if_rising(starts, ratios[0], "step of 'hr'", entry.at("hr")), *ratios[1:]))
    if entry.wanes is not None:
        towards = entry.wanes.towards
        target = untreated if towards is None else setting.curve(towards, entry.wanes.at("towards"))
        hazard = _waned(hazard, target, entry.wanes, setting)
    if entry.background is not None:
        hazard = Added(hazard, setting.curve(entry.background, entry.at("background")))
    if entry.floor is not None:
        hazard = _floored(hazard, setting.curve(entry.floor, entry.at("floor")), entry, setting)
    return hazard


def _check_keys(entry: schema.Curve) -> None:
    own = [key for key in entry.given if key not in _MODIFIERS]
    if entry.base is not None:
        if wrong := [key for key in own if key != "from"]:
            cause = f"A curve that is built on '{entry.base}' has no '{wrong[0]}' of its own."
            raise mistake(entry.at(wrong[0]), cause, f"Remove it, or 'from'. The curve may add {listed(_MODIFIERS)}.")
    elif entry.dist is None:
        raise mistake(entry.at(), "The curve has no 'dist'.", "Give its family, or build it on another with 'from'.")
    else:
        needed = _NEEDED[entry.dist]
        allowed = ("dist", *needed, *_OPTIONAL.get(entry.dist, ()))
        if wrong := [key for key in own if key not in allowed] + [key for key in needed if key not in own]:
            cause = f"A {entry.dist} curve {'has no' if wrong[0] in own else 'needs'} '{wrong[0]}'."
            meaning = FAMILIES[entry.dist].meaning if entry.dist in FAMILIES else ""
            raise mistake(entry.at(wrong[0]), cause, f"Give it {listed(needed)}. {meaning}".rstrip())
    if entry.wanes is not None and entry.hr is None and entry.wanes.towards is None:
        remedy = "Put it beside the 'hr', or name the curve whose hazard it moves 'towards'."
        raise mistake(entry.at("wanes"), "The curve has no 'hr' to wane.", remedy)
    if entry.floor_by is not None and entry.floor is None:
        raise mistake(
            entry.at("floor_by"), "The curve has no 'floor' of its own.", "Put 'floor_by' beside the 'floor'."
        )


def _unmodified(entry: schema.Curve, setting: CurveSetting) -> Hazard:
    if entry.dist is None:
        return setting.curve(str(entry.base), entry.at("from"))
    if entry.dist == "mix":
        return _mixed(entry, setting)
    if entry.dist == "join":
        return _joined(entry, setting)
    if entry.dist == "table":
        return Family(from_table(entry, setting.study, setting.year, setting.steady, setting.warn)(AT))
    if entry.dist == "spline":
        return Family(_spline(entry, setting))
    family = FAMILIES[entry.dist]
    arguments = [
        _signed(setting.steady(getattr(entry, key)), sign, key, entry.at(key)) for key, sign in family.arguments.items()
    ]
    return Family(family.hazard(AT, *arguments), family.dear)


def _signed(value: Node, sign: Sign, key: str, place: Place) -> Node:
    if sign is Sign.ANY:
        return value
    cause = f"A curve's '{key}' must be {sign.value}."
    problem = Problem(place, cause, "If it was estimated on the log scale, write exp(...) around it.")
    return require(value > 0 if sign is Sign.POSITIVE else value >= 0, value, problem)


def _spline(entry: schema.Curve, setting: CurveSetting) -> Node:
    gamma, knots = ([setting.steady(each) for each in given or ()] for given in (entry.gamma, entry.knots))
    if len(knots) < 2 or len(gamma) != len(knots):
        remedy = "Give all knots on the log-time scale, the two boundary knots included, and one gamma for each."
        raise mistake(entry.at("knots"), f"The spline has {len(knots)} knots and {len(gamma)} gammas.", remedy)
    scale = entry.scale.bare_name if entry.scale else "hazard"
    if scale is None or scale not in LINKS:
        raise mistake(entry.at("scale"), "This is not a spline's scale.", "Write hazard, odds or normal.")
    if (last := knots[-1].value or 0) > 15:
        raise mistake(entry.at("knots"), f"The last knot is at a time of exp({last:g}).", "Give the knots' logarithms.")
    for before, after in pairwise(knots):
        gamma[0] = require(after > before, gamma[0], Problem(entry.at("knots"), "The knots do not rise.", "Sort them."))
    return spline(AT, gamma, knots, scale)


def _mixed(entry: schema.Curve, setting: CurveSetting) -> Hazard:
    """The shares are those at time 0. Later, the survivors are more and more of the curves with low hazards."""
    given, place = entry.shares or {}, entry.at("shares")
    rest = [name for name, share in given.items() if share.bare_name == "rest"]
    if len(rest) > 1 or not given:
        remedy = "Write {men: 0.45, women: rest}."
        raise mistake(place, "A mix needs curves, and only one can take the rest.", remedy)
    shares = {name: setting.steady(share) for name, share in given.items() if name not in rest}
    shares |= {name: 1 - sum(shares.values(), ZERO) for name in rest}
    total, alive, parts = ZERO, ZERO, []
    for number, (name, share) in enumerate(sorted(shares.items())):
        at = entry.at("shares", name)
        parts.append(setting.curve(name, at))
        problem = Problem(at, f"The share of '{name}' is below 0.", "Give shares from 0 to 1, such as 0.45 or 45%.")
        weight = require(share >= -_SHARES_OFF, apply("max", share, 0), problem)
        total, alive = total + weight, alive + gate(weight, exp(-part(number)))
    problem = Problem(place, "The shares do not sum to 1.", "Make one of them 'rest'.")
    whole = require((total >= 1 - _SHARES_OFF) * (total <= 1 + _SHARES_OFF), total, problem)
    return Combined(tuple(parts), -log(alive / whole))


def _joined(entry: schema.Curve, setting: CurveSetting) -> Hazard:
    """Each piece adds the hazard that it has after its start, up to and including the start of the next."""
    place, example, pieces = entry.at("pieces"), "{0: km, 18 months: tail}", []
    for time, name in entry.pieces or ():
        if name.bare_name is None:
            raise mistake(name.place, f"'{name.text}' is not the name of a curve.", f"Write {example}.")
        pieces.append((setting.steady(time), setting.curve(name.bare_name, name.place)))
    starts, parts = _in_order_of_time(pieces, "piece", example, place)
    found, so_far = part(0), ZERO
    for number in range(1, len(parts)):
        earlier, start = parts[number - 1], starts[number]
        so_far += increase(earlier.at(starts[number - 1]) if number > 1 else ZERO, earlier.at(start))
        found = where(start < AT, so_far + increase(parts[number].at(start), part(number)), found)
    return Combined(parts, _if_rising(starts, found, "piece", place))


def _in_order_of_time(
    timed: list[tuple[Node, T]], what: str, example: str, place: Place
) -> tuple[tuple[Node, ...], tuple[T, ...]]:
    """Times that read parameters stay in the order in which they were written."""
    if all(time.value is not None for time, _ in timed):
        timed = sorted(timed, key=lambda each: each[0].value or 0)
    starts, values = zip(*timed, strict=True)
    if starts[0] is not ZERO or len(set(starts)) < len(starts):
        raise mistake(place, f"The {what}s do not start at 0, or two are at one time.", f"Write {example}.")
    return starts, values


def _if_rising(starts: tuple[Node, ...], value: Node, what: str, place: Place) -> Node:
    backwards = Problem(place, f"A {what} comes before the one above it.", "List them in order of time.")
    for before, after in pairwise(starts):
        value = require(after >= before, value, backwards)
    return value


def _cured(hazard: Hazard, share: Node, place: Place) -> Hazard:
    problem = Problem(place, "The cured share is not between 0 and 1.", "For a logit, write expit(...) around it.")
    cured = require((share >= 0) * (share <= 1), share, problem)
    return Combined((hazard,), where(cured, -log(cured + (1 - cured) * exp(-part(0))), part(0)))


def _waned(own: Hazard, target: Hazard, wanes: schema.Waning, setting: CurveSetting) -> Hazard:
    """Steps have a rise at each of their ends. A line has one in the middle of each of its parts."""
    start, end = setting.steady(wanes.start), setting.steady(wanes.to)
    early = Problem(wanes.at("from"), "The effect begins to wane before time 0.", "Give a time of 0 or more.")
    backwards = Problem(
        wanes.at("to"), "The waning ends before it begins.", "'to' is a time, and not a length of time."
    )

    def checked(value: Node) -> Node:
        return require(end >= start, require(start >= 0, value, early), backwards)

    if wanes.steps is None:
        gap = (end - start) / _LINE
        return Waned(own, target, checked(start) + gap / 2, gap, _LINE)
    if not 1 <= wanes.steps <= _MOST_STEPS:
        remedy = f"Give from 1 to {_MOST_STEPS:,}, or leave 'steps' out for a straight line."
        raise mistake(wanes.at("steps"), f"The effect wanes in {wanes.steps} steps.", remedy)
    gap, rises = (end - start) / wanes.steps, wanes.steps + 1
    if isinstance(own, Scaled) and own.inner == target and len(own.ratios) == 1 and wanes.steps <= _FEW_STEPS:
        (hr,) = own.ratios
        ratios = (checked(hr), *(hr + (1 - hr) * (rise / rises) for rise in range(1, rises)), ONE)
        return Scaled(target, (ZERO, *(start + rise * gap for rise in range(rises))), ratios)
    return Waned(own, target, checked(start), gap, rises)


def _floored(own: Hazard, floor: Hazard, entry: schema.Curve, setting: CurveSetting) -> Hazard:
    given, place = entry.floor_by, entry.at("floor_by")
    if given is None:
        return Floored(own, floor, constant(setting.year / 12))
    if given.unit != "cycle":
        span = setting.steady(given)
    elif setting.cycle is None or setting.cycle.varies & _CLOCKS:
        there = "there are no cycles" if setting.cycle is None else "cycles differ in length"
        cause = f"The floor is compared cycle by cycle, but the curve is read where {there}."
        raise mistake(place, cause, "Give a length of time, as in 'floor_by: 1 week'.")
    else:
        span = setting.steady(Duration(given.amount, None, given.text)) * setting.cycle
    span = require(span > 0, span, Problem(place, "'floor_by' must be above 0.", "Write cycle, or such as 1 week."))
    cause = f"The floor would be compared more than {MAX_STEPS:,} times."
    return Floored(own, floor, span, Problem(place, cause, "Give a longer 'floor_by', or shorten the horizon."))
