"""The curves that play the same role in different strategies, gathered as the arms of one endpoint."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from psa.explaining.survival.courses import CurveCourse, cycle_starts, horizon_of, is_tangled, obstacle, timeline_of
from psa.explaining.survival.uses import Finder, Role, Use
from psa.formula.graph import ZERO
from psa.formula.hazards import Added, Floored, Hazard, Scaled, Waned
from psa.formula.values import Values
from psa.model.compiled import Decision
from psa.model.curves.reads import CurveRead
from psa.study import schema

MOST_ENDPOINTS, MOST_ARMS = 8, 8
LIFETIME_YEARS = 100
_MOST_FORMULAS = 3

_Reached = tuple[str, str, Use]  # A strategy, the path from it to a model, and a use in that model.

_USUAL = {
    "os": "Overall survival",
    "pfs": "Progression-free survival",
    "efs": "Event-free survival",
    "dfs": "Disease-free survival",
    "ttp": "Time to progression",
    "pps": "Post-progression survival",
    "tot": "Time on treatment",
    "ttd": "Time on treatment",
}


@dataclass(frozen=True)
class Yardstick:
    """What an endpoint's arms are shown against. Its `kind` is 'general', 'floor' or 'background'."""

    kind: str
    curve: str
    course: CurveCourse

    @property
    def label(self) -> str:
        return "General population" if self.kind == "general" else self.kind.capitalize()


@dataclass(frozen=True)
class Arm:
    """One line of a plot. It is `shown` as its 'curve'; as the 'formula' that reads that; or as the 'curve alone'."""

    use: Use
    course: CurveCourse
    reads: tuple[CurveRead, ...]
    shown: str
    strategies: tuple[str, ...]
    label: str


@dataclass(frozen=True)
class Endpoint:
    """`horizon` is in time units."""

    title: str
    meaning: str
    arms: tuple[Arm, ...]
    horizon: float
    in_state: bool
    yardstick: Yardstick | None


@dataclass
class Gathering:
    """`trial` holds the base case and a few draws, which tell a formula from the curve that it reads."""

    decision: Decision
    entries: Mapping[str, schema.Curve]
    trial: Values
    year: float
    general: Yardstick | None
    leading: tuple[str | None, ...]  # The strategies that are kept when there are too many.
    left_out: dict[str, str] = field(default_factory=dict)  # Why, by the curve's name.

    def __post_init__(self) -> None:
        self.base = self.trial.only(slice(0, 1))

    def name(self, hazards: Iterable[Hazard]) -> str:
        return ", ".join(" or ".join(self.decision.curves.names[each]) for each in hazards)

    def endpoints(self) -> list[Endpoint]:
        """Roles that have the very same arms are one endpoint."""
        same: dict[tuple[object, ...], list[list[Arm]]] = {}
        roles = self._by_role()
        common = self._common(roles.values())
        for uses in roles.values():
            for arms in map(self._merged, self._sets_of_arms(uses, common)):
                key = tuple((arm.strategies, arm.course, arm.use.is_in_state(arm.course)) for arm in arms)
                same.setdefault(key, []).append(arms)
        same.pop((), None)
        found = [self._endpoint(each) for each in list(same.values())[:MOST_ENDPOINTS]]
        drawn = {read.hazard for endpoint in found for arm in endpoint.arms for read in arm.reads}
        if len(same) > MOST_ENDPOINTS or any(len(each[0]) > MOST_ARMS for each in same.values()):  # Though drawn too.
            shown = {arm.course for endpoint in found for arm in endpoint.arms}
            drawn -= {
                r.hazard for arms, *_ in same.values() for arm in arms if arm.course not in shown for r in arm.reads
            }
        used = {read.hazard for uses in roles.values() for *_, use in uses for read in use.reads}
        beyond = f"comes after the first {MOST_ENDPOINTS} endpoints, or the first {MOST_ARMS} arms of one"
        for read in (each for each in self.decision.curves.by_node.values() if each.hazard not in drawn):
            why = obstacle(read.node) or (beyond if read.hazard in used else "is read by no model's states")
            self.left_out.setdefault(self.name([read.hazard]), why)
        return list(_told_apart(found))

    def _by_role(self) -> dict[Role, list[_Reached]]:
        finder = Finder(self.decision.curves, self.base)
        uses = {model: finder.uses(model) for model in self.decision.models}
        found: dict[Role, list[_Reached]] = {}
        for strategy in self.decision.strategies:
            for path in strategy.paths:
                way = ", ".join(step for step in path.route if step not in strategy.name.split(" / "))
                for use in uses[path.model] if path.model is not None else ():
                    found.setdefault(use.role, []).append((strategy.name, way, use))
        return {role: each for role, each in found.items() if any(use.reads for *_, use in each)}

    def _common(self, roles: Iterable[list[_Reached]]) -> set[Hazard]:
        """The curves that many formulas change, each alike in all strategies, as a life table is in every state."""
        formulas: dict[Hazard, set[CurveCourse | None]] = {}
        for (_, _, use), *others in roles:
            for read in use.reads if all(each.stated == use.stated for *_, each in others) else ():
                formulas.setdefault(read.hazard, set()).add(use.stated)
        return {hazard for hazard, each in formulas.items() if len(each) > _MOST_FORMULAS}

    def _sets_of_arms(self, uses: list[_Reached], common: set[Hazard]) -> Iterator[list[Arm]]:
        """A formula that changes its curve is shown itself, where it can be followed and is not one of very many."""
        is_curve = {use: self._is_curve(use) for use in dict.fromkeys(use for *_, use in uses)}
        first = uses[0][2]
        followed = all(use.stated and not is_tangled(use.stated.node) for use in is_curve)
        alike = all(use.stated == first.stated for use in is_curve)
        is_routine = first.role.kind == "exit" and alike and all(read.hazard in common for read in first.reads)
        if followed and not is_routine and not all(is_curve.values()):
            yield [
                Arm(
                    use,
                    self._course(use, is_curve[use]),
                    use.reads,
                    "curve" if is_curve[use] else "formula",
                    (name,),
                    way,
                )
                for name, way, use in uses
            ]
            return
        for number in range(max(len(use.reads) for use in is_curve)):
            shown = {use: "curve" if is_curve[use] or use.stated is None else "curve alone" for use in is_curve}
            yield [
                Arm(use, use.course_of(read), (read,), shown[use], (strategy,), way)
                for strategy, way, use in uses
                for read in use.reads[number : number + 1]
                if not obstacle(read.node)
            ]

    @staticmethod
    def _course(use: Use, is_curve: bool) -> CurveCourse:
        """Beside a formula that goes by cycles, a curve does too, or their hazards would differ within each cycle."""
        assert use.stated is not None
        return use.course_of(use.reads[0]) if is_curve and not use.stated.per_cycle else use.stated

    def _is_curve(self, use: Use) -> bool:
        """Whether the formula is just its one curve. A share may also drop to 0, by a stopping rule."""
        if len(use.reads) != 1 or use.stated is None or obstacle(use.stated.node) or obstacle(use.reads[0].node):
            return False
        if (timeline := timeline_of(use.model)) is None:
            return use.stated.node is use.reads[0].node
        times = cycle_starts(timeline, self.base, min(horizon_of(use.model, self.base), LIFETIME_YEARS * self.year))
        own, stated = (
            np.exp(-each.cumulative(self.trial, times)) for each in (use.course_of(use.reads[0]), use.stated)
        )
        is_stopped = (stated == 0) & (use.role.kind == "share")
        return bool((np.isclose(own, stated, rtol=1e-9, atol=1e-9) | np.isnan(own + stated) | is_stopped).all())

    def _merged(self, arms: list[Arm]) -> list[Arm]:
        """Those that the model treats alike are one line, named for their strategies."""
        alike: dict[tuple[CurveCourse, CurveCourse | None], list[Arm]] = {}
        for arm in arms:
            alike.setdefault((arm.course, arm.use.applied), []).append(arm)
        lines = [name for each in alike.values() for name in {arm.strategies[0] for arm in each}]
        found = []
        for each in alike.values():
            strategies = tuple(dict.fromkeys(arm.strategies[0] for arm in each))
            names = list(
                dict.fromkeys(
                    f"{arm.strategies[0]}: {arm.label}" if lines.count(arm.strategies[0]) > 1 else arm.strategies[0]
                    for arm in each
                )
            )
            label = " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} others"
            if len(alike) == 1 and len(strategies) == len(self.decision.strategies) > 1:
                label = "All strategies"
            found.append(replace(each[0], strategies=strategies, label=label))
        return found

    def _endpoint(self, roles: list[list[Arm]]) -> Endpoint:
        kept = sorted(roles[0], key=lambda arm: set(arm.strategies).isdisjoint(self.leading))[:MOST_ARMS]
        arms = tuple(arm for arm in roles[0] if arm in kept)
        if is_alone := any(arm.shown == "curve alone" for each in roles for arm in each):
            arms = tuple(replace(arm, shown="curve alone") for arm in arms)
        curves = _either(self.name([read.hazard]) for arm in arms for read in arm.reads)
        plain, meaning = _described([each[0].use.role for each in roles], arms[0].use.fatal, is_alone, curves)
        horizon = max(horizon_of(arm.use.model, self.base) for arm in arms)
        in_state = any(arm.use.is_in_state(arm.course) for arm in arms)
        return Endpoint(
            title=self._usual_title(arms) or plain,
            meaning=meaning,
            arms=arms,
            horizon=horizon if np.isfinite(horizon) else LIFETIME_YEARS * self.year,
            in_state=in_state,
            yardstick=self._yardstick(arms, in_state),
        )

    def _usual_title(self, arms: tuple[Arm, ...]) -> str:
        """If the names of all its curves hold the same abbreviation. An earlier share may be capped by `os`."""
        use = arms[0].use
        if use.role.kind != "share" and any(arm.shown == "formula" for arm in arms):
            return ""
        names = [name for arm in arms for read in arm.reads for name in self.decision.curves.names[read.hazard]]
        words = (re.split(r"[\W_\d]+", name.casefold()) for name in names)
        titles = {next((_USUAL[word] for word in each if word in _USUAL), "") for each in words}
        if use.role.kind == "share" and not use.fatal:
            titles.discard(_USUAL["os"])
        return titles.pop() if len(titles) == 1 else ""

    def _yardstick(self, arms: tuple[Arm, ...], in_state: bool) -> Yardstick | None:
        """The shortfall's curve for deaths since the decision. Otherwise the life table or floor that arms share."""
        reads = [(arm, read) for arm in arms for read in arm.reads]
        if all(arm.shown != "formula" and self._is_life_table(self.name([read.hazard])) for arm, read in reads):
            return None
        if self.general and not in_state and all(arm.use.fatal and arm.use.model.delay is ZERO for arm in arms):
            return self.general
        found: dict[Hazard, Yardstick] = {}
        for arm, read in reads:
            is_general = self._is_life_table(self.name([read.hazard]))
            for kind, hazard in [("general", read.hazard)] if is_general else _beneath(read.hazard):
                kind = "general" if self._is_life_table(name := self.name([hazard])) else kind
                found[hazard] = Yardstick(kind, name, CurveCourse(hazard(read.time), arm.course.timeline))
        return next(iter(found.values())) if len(found) == 1 else None

    def _is_life_table(self, name: str) -> bool:
        entry = self.entries.get(name.partition(" or ")[0])
        if entry is None or entry.age is not None:
            return entry is not None
        parts = [entry.base] if entry.base else list(entry.shares or ())
        return bool(parts) and all(map(self._is_life_table, parts))


def _beneath(hazard: Hazard) -> Iterator[tuple[str, Hazard]]:
    """Its last floor or background, if it has one."""
    if isinstance(hazard, Floored):
        yield "floor", hazard.floor
    elif isinstance(hazard, Added):
        yield "background", hazard.background
    elif isinstance(hazard, Scaled | Waned):
        yield from _beneath(hazard.inner if isinstance(hazard, Scaled) else hazard.own)


def _either(names: Iterable[str]) -> str:
    each = [f"“{name}”" for name in dict.fromkeys(names)]
    if len(each) > 4:
        each[3:] = [f"{len(each) - 3} others"]
    return " or ".join(filter(None, [", ".join(each[:-1]), each[-1]]))


def _described(roles: list[Role], fatal: bool, is_alone: bool, curves: str) -> tuple[str, str]:
    """A title, and a sentence on what is shown."""
    first, exits = roles[0], [role for role in roles if role.kind == "exit"]
    if first.kind == "other":
        return f"The curve {curves}", f"The model reads this in its formula at {first.end}."
    if first.kind == "share":
        what, more = f"the share of patients in {_either(first.states)}", ""
        title = _USUAL["os"] if fatal else f"Time in {_either(first.states)}"
    else:
        what = f"the time from {_either(role.states[0] for role in exits)} to {_either(role.end for role in exits)}"
        title, more = what.replace("the time", "Time", 1), ", as if there were no other way out"
    return (
        (f"The curve {curves}", f"The model reads this for {what}.") if is_alone else (title, f"This is {what}{more}.")
    )


def _told_apart(endpoints: list[Endpoint]) -> Iterator[Endpoint]:
    titles = [each.title for each in endpoints]
    for number, each in enumerate(endpoints):
        count, position = titles.count(each.title), titles[: number + 1].count(each.title)
        yield each if count == 1 else replace(each, title=f"{each.title} ({position} of {count})")
