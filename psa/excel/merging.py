"""A study and its scenarios as one compiled study, whose formulas read the number of the scenario where they differ."""

from __future__ import annotations

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from psa.errors import Place, Problem
from psa.excel.sheets.sizes import is_absorbing
from psa.formula.graph import (
    ZERO,
    Label,
    Node,
    Varies,
    constant,
    curve,
    equal,
    in_order,
    labelled,
    parameter,
    rebuilt,
    total,
    where,
)
from psa.formula.hazards import Combined, Family, Floored, Hazard, NamedHazard, Scaled, Waned
from psa.model.checks import AMOUNT, Check
from psa.model.compiled import Counting, Decision, Edge, Model, Path, State, Strategy
from psa.model.outcomes import Discount
from psa.model.types.near_death import DeathBand

T = TypeVar("T")
Each = tuple[tuple[int, T], ...]  # One thing as each scenario has it, by their numbers. The study itself is 0.

SCENARIO = parameter("the scenario")  # No study can have this name.
SELECTED = "as the selected scenario has it"

_TREE, _BRANCHES = "the decision tree", "the branches of a model"
# The fields that sheets read. The first may differ; each of the others is a part of the structure, which is named.
_FIELDS: dict[type, tuple[tuple[str, ...], dict[str, str]]] = {
    Strategy: (("paths", "checks"), {}),
    Path: (("chance", "worth", "model"), {"route": _TREE}),
    State: (("reward", "entry", "initial", "final", "edges"), {"name": "the states", "stage": "the states"}),
    Edge: (("weight", "toll"), dict.fromkeys(("target", "stays", "route"), _BRANCHES)),
    Counting: (("weights",), {}),
    DeathBand: (("shares", "reward"), {"name": "the bands of time to death"}),
    Model: (
        (
            *("states", "start", "delay", "discounts", "opening_checks", "checks", "size", "inflow", "shares"),
            *("cycles", "counting", "countings", "discount_at", "tolls_at", "entry_shares", "bands"),
        ),
        {
            "kind": "the type of a model",
            "name": _TREE,
            "timeline": "the length of the cycle",
            "stop_below": "where a lifetime ends",
            "is_capped": "whether curves may cross",
        },
    ),
}
_LISTS = {"paths": _TREE, "states": "the states", "shares": "the states", "bands": "the bands of time to death"}
# Names for what differs between scenarios, and has none in a study.
_NAMES = {"weights": ("weight_of_start", "weight_of_end"), "discount_at": ("start_discounted_at", "end_discounted_at")}


class OtherStructureError(Exception):
    """A scenario changes what a workbook's layout depends on. The message says what."""


@dataclass(frozen=True)
class ByScenario(Hazard):
    """The `usual` curve, but that some scenarios, by their numbers, have `others`."""

    usual: Hazard
    others: tuple[tuple[tuple[int, ...], Hazard], ...]

    @property
    def formulas(self) -> tuple[Node, ...]:
        return SCENARIO, *self.usual.formulas, *(node for _, each in self.others for node in each.formulas)

    def at(self, t: Node) -> Node:
        return switched(self.usual.at(t), [(numbers, each.at(t)) for numbers, each in self.others])


def switched(usual: Node, others: Sequence[tuple[Sequence[int], Node]], selected: Node = SCENARIO) -> Node:
    for numbers, other in reversed(others):
        usual = where(total(equal(selected, number) for number in numbers), other, usual)
    return usual


def merged(decisions: Sequence[Decision]) -> Decision:
    """The first is the study's. Only what sheets read is merged. A moment of a cycle that differs becomes a node."""
    if len(decisions) == 1:
        return decisions[0]
    each = tuple(enumerate(decisions))
    _same(each, lambda one: one.time_unit, "the time unit")
    _same(each, lambda one: [strategy.name for strategy in one.strategies], "the strategies")
    _same(each, lambda one: [(name, outcome.parts) for name, outcome in one.outcomes.items()], "the outcomes")
    strategies = []
    for strategy in _Merger().any(_parts(each, lambda one: one.strategies), "strategies"):
        models: dict[Model, Node] = defaultdict(lambda: ZERO)
        for path in (path for path in strategy.paths if path.model):
            models[path.model] += path.chance
        strategies.append(replace(strategy, models=dict(models)))
    return replace(decisions[0], strategies=tuple(strategies))


def _parts(each: Each[T], part: Callable[[T], Any]) -> Each[Any]:
    return tuple((number, part(one)) for number, one in each)


def _same(each: Each[T], part: Callable[[T], object], what: str) -> None:
    if any(part(one) != part(each[0][1]) for _, one in each):
        raise OtherStructureError(f"It changes {what}.")


def _grouped(each: Each[T], head: Callable[[T], Hashable]) -> list[Each[T]]:
    groups = defaultdict(list)
    for number, one in each:
        groups[head(one)].append((number, one))
    return list(map(tuple, groups.values()))


def _numbers(each: Each[Any]) -> tuple[int, ...]:
    return tuple(number for number, _ in each)


def _head(node: Node) -> Hashable:
    """Nodes with the same one are one operation, on arguments that may differ."""
    if isinstance(node.detail, Hazard):
        return node.op
    if isinstance(node.detail, Label) and not node.detail.text:
        return node.detail.name
    return node.op, node.detail.cause if isinstance(node.detail, Problem) else node.detail, len(node.args)


def _shape(hazard: Hazard) -> Hashable:
    """Curves with the same one differ only in their numbers, or in the curves that they are built on."""
    if isinstance(hazard, Family | Combined):
        timed = {node: i for i, node in enumerate(in_order([hazard.formula], lambda n: bool(n.varies & Varies.STEP)))}
        formula = tuple((_head(node), *map(timed.get, node.args)) for node in timed)
        return type(hazard), formula, len(getattr(hazard, "parts", ()))
    if isinstance(hazard, Scaled):
        return Scaled, len(hazard.starts)
    own = {NamedHazard: "name", Waned: "rises", Floored: "span"}.get(type(hazard))
    return type(hazard), own and getattr(hazard, own)


def _ends(model: Model) -> object:
    """What decides where a lifetime ends."""
    mortality = getattr(model, "mortality", None)
    return [is_absorbing(i, state) for i, state in enumerate(model.states)], mortality and mortality.age


class _Merger:
    def __init__(self) -> None:
        self._known: dict[Each[Any], Any] = {}

    def any(self, each: Each[Any], field: str) -> Any:
        first = each[0][1]
        if all(one is first for _, one in each):
            return first
        if isinstance(first, Node | float):
            same = all(one == first for _, one in each)
            return first if same else self.node(_parts(each, constant), field)
        if field.endswith("checks"):
            return self._checks(each)
        if isinstance(first, Mapping):
            keys = dict.fromkeys(key for _, one in each for key in one)
            return {key: self.any(tuple((n, one.get(key, ZERO)) for n, one in each), field) for key in keys}
        if isinstance(first, tuple):
            _same(each, len, _LISTS.get(field, _BRANCHES))
            names = _NAMES.get(field, [field] * len(first))
            return tuple(self.any(tuple((n, one[i]) for n, one in each), name) for i, name in enumerate(names))
        if isinstance(first, Hazard):
            return self._hazard(each)
        if isinstance(first, Discount):
            _same(each, lambda one: [start for start, _ in one.steps], "the times at which a discount rate changes")
            return Discount(self.any(_parts(each, lambda one: one.steps), field))
        if each not in self._known:
            self._known[each] = self._record(each)
        return self._known[each]

    def _record(self, each: Each[Any]) -> Any:
        first = each[0][1]
        _same(each, lambda one: one is None, _TREE)
        free, structure = _FIELDS[Model if isinstance(first, Model) else type(first)]
        for name, what in structure.items():
            _same(_parts(each, lambda one, name=name: getattr(one, name, None)), lambda part: part, what)  # type: ignore[misc]
        made = self._fields(each, [name for name in free if hasattr(first, name)])
        if isinstance(first, Model) and any(one.is_lifetime for _, one in each):
            _same(each, _ends, "the states in which a lifetime ends")
        return made

    def _fields(self, each: Each[Any], names: Sequence[str]) -> Any:
        parts = {name: tuple((number, getattr(one, name)) for number, one in each) for name in names}
        return replace(each[0][1], **{name: self.any(part, name) for name, part in parts.items()})

    def node(self, each: Each[Node], name: str = "value") -> Node:
        first = each[0][1]
        if all(one is first for _, one in each):
            return first
        if each not in self._known:
            usual, *others = _grouped(each, _head)
            if others:
                label = (
                    first.detail
                    if isinstance(first.detail, Label)
                    else Label(name, Place(keys=("analysis", "scenarios")))
                )
                named = f"{label.name}_live" if label.name and label.place.keys else label.name
                either = switched(self.node(usual), [(_numbers(group), self.node(group)) for group in others])
                self._known[each] = labelled(either, Label(named, label.place, SELECTED))
            elif isinstance(first.detail, Hazard):
                hazard = self._hazard(_parts(each, lambda one: one.detail))
                self._known[each] = curve(hazard, self.node(_parts(each, lambda one: one.args[0])), hazard.formulas)
            else:
                args = (tuple((number, one.args[i]) for number, one in each) for i in range(len(first.args)))
                self._known[each] = rebuilt(first, tuple(map(self.node, args)))
        found: Node = self._known[each]
        return found

    def _hazard(self, each: Each[Any]) -> Hazard:
        first: Hazard = each[0][1]
        if all(one == first for _, one in each):
            return first
        usual, *others = _grouped(each, _shape)
        if others:
            return ByScenario(self._hazard(usual), tuple((_numbers(group), self._hazard(group)) for group in others))
        names = [field.name for field in dataclasses.fields(each[0][1])]
        made: Hazard = self._fields(each, [n for n in names if isinstance(getattr(first, n), Node | Hazard | tuple)])
        return made

    def _checks(self, each: Each[tuple[Check, ...]]) -> tuple[Check, ...]:
        """Those that a workbook repeats. One that some scenarios lack reaches no one in them."""
        alike: dict[Hashable, dict[int, Check]] = defaultdict(dict)
        for number, checks in each:
            seen = Counter[Hashable]()
            for check in filter(is_repeated, checks):
                seen[key := (check.rule, check.subject)] += 1
                alike[key, seen[key]][number] = check
        return tuple(
            replace(
                next(iter(found.values())),
                value=self.node(tuple((number, check.value) for number, check in found.items())),
                reach=self.node(tuple((n, found[n].reach if n in found else ZERO) for n in _numbers(each))),
            )
            for found in alike.values()
        )


def is_repeated(check: Check) -> bool:
    """Whether a workbook may repeat it. It has its own checks of amounts, and of the branches from a state."""
    return check.state is None and check.rule != AMOUNT and not check.rule.soft
