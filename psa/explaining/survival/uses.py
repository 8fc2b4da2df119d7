"""Where one compiled model reads curves: as a state's survival, as a way out of a state, or in another formula."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from psa.explaining.survival.courses import CurveCourse, obstacle, timeline_of, variables
from psa.formula.functions import log
from psa.formula.graph import CYCLES_IN_STATE, ONE, Node, Varies, apply, in_order
from psa.formula.hazards import Hazard
from psa.formula.values import Values
from psa.model.checks import RATE
from psa.model.compiled import CURVE_TIME, TIME_IN_STATE, Arrival, Branch, CycleModel, Fork, Model, State
from psa.model.curves.reads import CurveRead, CurvesRead
from psa.model.types.partitioned_survival import PartitionedSurvival

_TIMED = Varies.CYCLE | Varies.STATE_TIME | Varies.PATIENT


@dataclass(frozen=True)
class Role:
    """What a formula is for. It is the same in each strategy, even if their models have other names.

    `kind` is 'share', of those in the `states`; 'exit', from the one of them to `end`; or 'other', at the keys `end`.
    """

    kind: str
    states: tuple[str, ...]
    end: str
    route: tuple[str, ...] = ()


@dataclass(frozen=True)
class Use:
    """`stated` is the whole formula, and `applied` a share after any cap. It is `fatal` if its event is death."""

    role: Role
    model: Model
    reads: tuple[CurveRead, ...]
    stated: CurveCourse | None = None
    applied: CurveCourse | None = None
    fatal: bool = False
    restarts: bool = False  # Whether a timer's clock starts anew with its state.

    def course_of(self, read: CurveRead) -> CurveCourse:
        return CurveCourse(read.node, timeline_of(self.model), conditional=self.role.kind != "share")

    def is_in_state(self, course: CurveCourse) -> bool:
        """Whether the course's clock is the time in a state."""
        read = variables(course.node)
        return bool(read & {CYCLES_IN_STATE, TIME_IN_STATE}) or (CURVE_TIME in read and self.restarts)


@dataclass(frozen=True)
class Finder:
    curves: CurvesRead
    base: Values

    def uses(self, model: Model) -> list[Use]:
        """Every share and exit, with or without a curve, and then the curves that none of those reads."""
        found = list(self._shares(model) if isinstance(model, PartitionedSurvival) else self._exits(model))
        seen = {read.hazard for use in found for read in use.reads}
        for check in model.checks:
            for number, read in enumerate(each for each in self._reads(check.value) if each.hazard not in seen):
                keys = [key for key in check.place.keys[2:] if key != "states"]
                found.append(Use(Role("other", (), " > ".join(keys), (str(number),)), model, (read,)))
                seen.add(read.hazard)
        return found

    def _reads(self, node: Node) -> tuple[CurveRead, ...]:
        """One for each curve. Of `time` and `time + 1`, it is the one that starts nearest to 0."""
        known, found = self.curves.by_node, dict[Hazard, list[CurveRead]]()
        for each in in_order([node], lambda inner: bool(inner.varies & _TIMED)):
            if each in known:
                found.setdefault(known[each].hazard, []).append(known[each])
        return tuple(min(reads, key=self._start) for reads in found.values())

    def _start(self, read: CurveRead) -> float:
        if obstacle(read.time):
            return float("inf")
        return abs(self.base.at(dict.fromkeys(variables(read.time), 0.0))[read.time].item())

    def _shares(self, model: PartitionedSurvival) -> Iterator[Use]:
        """Overall survival first."""
        applied = ONE
        for number, stated in reversed(list(enumerate(model.survivals))):
            applied = apply("min", stated, applied) if model.is_capped and applied is not ONE else stated
            yield Use(
                Role("share", tuple(each.label for each in model.states[: number + 1]), ""),
                model,
                self._reads(stated),
                CurveCourse(-log(apply("max", stated, 0)), model.timeline, conditional=False),
                CurveCourse(-log(apply("max", applied, 0)), model.timeline, conditional=False),
                fatal=number == len(model.states) - 2 and model.states[-1].dead,
            )

    def _exits(self, model: Model) -> Iterator[Use]:
        for state in (each for each in model.states if each.stage == 0):
            if isinstance(model, CycleModel) and state.tree is not None:
                yield from self._branches(model, state, state.tree, ())
            for way in (each for each in state.exits if each.timer.kind == "curve"):
                targets = list(dict.fromkeys(model.states[edge.target] for edge in way.edges))
                end = targets[0].label if len(targets) == 1 and targets[0] is not state else way.name
                yield Use(
                    Role("exit", (state.label,), end, (way.name,)),
                    model,
                    self._reads(way.timer.measure),
                    CurveCourse(way.timer.measure, None),
                    fatal=all(each.dead for each in targets),
                    restarts=not way.timer.model_clock,
                )

    def _branches(self, model: CycleModel, state: State, fork: Fork, route: tuple[str, ...]) -> Iterator[Use]:
        rates = dict(zip(fork.branches, (check.value for check in fork.checks if check.rule is RATE), strict=False))
        for branch in rates or _events(model, fork):
            target, rate = _target(model, branch), rates.get(branch)
            added = -apply("log1p", -branch.weight) if rate is None else rate * model.cycle_length
            role = Role("exit", (state.label,), branch.name, (*route, branch.name))
            yield Use(
                role if target is None else replace(role, end=target.label),
                model,
                self._reads(added),
                CurveCourse(added, model.timeline, per_cycle=True),
                fatal=target is not None and target.dead,
            )
        for branch in fork.branches:
            if isinstance(branch.then, Fork):
                yield from self._branches(model, state, branch.then, (*route, branch.name))


def _stays(branch: Branch) -> bool:
    return isinstance(branch.then, Arrival) and branch.then.stays


def _target(model: Model, branch: Branch) -> State | None:
    return model.states[branch.then.state] if isinstance(branch.then, Arrival) and not _stays(branch) else None


def _events(model: Model, fork: Fork) -> list[Branch]:
    """The branches on which something happens. `rest` is one only beside staying, or as death beside surviving."""
    rest = [each for each in fork.branches if each.text == "rest"]
    stated = [each for each in fork.branches if each not in rest]
    if len(stated) == 1 and rest:
        target, other = _target(model, rest[0]), _target(model, stated[0])
        if _stays(stated[0]) or (target is not None and target.dead and not (other is not None and other.dead)):
            return rest
    return [each for each in stated if not _stays(each)]
