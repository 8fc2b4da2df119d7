"""Chance nodes and their branches, which the decision tree and all models share, and the paths through them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from psa.errors import Place, mistake, suggestion
from psa.formula.graph import ONE, ZERO, Node, apply, gate, substitute, total
from psa.formula.parser import Formula
from psa.model.checks import NOT_NEGATIVE, PROBABILITY, RATE, REST, TOTAL, Check, within
from psa.model.compiled import CURVE_TIME, Amounts, Arrival, Branch, Edge, Ending, Fork, Model, Timer, Updates
from psa.model.scope import Scope
from psa.study import schema
from psa.study.fields import Entry

MAX_BRANCHES = 200_000
_WEIGHT_KEYS = {"chance": ("p",), "rates": ("rate",), "decision": (), "after": ()}
_TIMER_KEYS = ("curve", "clock", "wait")
_BELONGS = {
    "p": "A branch of 'next' has a probability. A strategy or a choice has none, and a branch of 'rates' has a 'rate'.",
    "rate": "Only a branch of a state's 'rates' has a rate. A branch of 'next' has 'p'.",
    "end": "Inside a model, every path leads to a state.",
    "choose": "Decisions are made in the decision tree.",
    "delay": "Only the decision tree has delays.",
    "reset": "Only a branch that leads back to its own state, in a model, can reset the time spent there.",
    "track": "Trackers belong to a model, and only its branches change them.",
    **dict.fromkeys(_TIMER_KEYS, "It belongs on a branch of a state's 'after', in a stochastic tree."),
}


def allow(entry: Entry, allowed: tuple[str, ...], where: str, remedies: Mapping[str, str]) -> None:
    """Refuse a key that the format has, but not for this kind of entry."""
    for key in entry.given:
        if key not in allowed:
            raise mistake(entry.at(key), f"'{key}' has no meaning {where}.", remedies.get(key, "Remove it."))


def notes(entry: Entry, *keys: str) -> tuple[str, ...]:
    """What the entry says under `keys`, a line for each thing."""
    lines = []
    for key in keys:
        given, lead = getattr(entry, key), "" if key in ("reward", "end", "set") else f"{key} "
        if isinstance(given, dict):
            lines += [f"{lead}{name}{' =' if key == 'set' else ':'} {each.text}" for name, each in given.items()]
        elif given is not None:
            lines.append(lead + given.text)
    return tuple(lines)


def add(a: Amounts, b: Amounts) -> Amounts:
    return {**a, **{outcome: a.get(outcome, ZERO) + amount for outcome, amount in b.items()}}


class Forks(ABC):
    """Builds trees. A subclass says what its branches may have and where they can lead."""

    keys: tuple[str, ...]

    def __init__(self, events: Mapping[str, schema.Event], origin: str) -> None:
        """`origin` ends a phrase such as "the branch 'Dead'", in messages."""
        self.events, self.origin = events, origin
        self._open_events: list[str] = []
        self._sizes: dict[int, int] = {}

    @abstractmethod
    def branch(self, name: str, entry: schema.BranchSpec, scope: Scope) -> Branch:
        """The branch, but for its weight. `scope` has the branch's own `set`."""

    def fork(self, kind: str, entries: Mapping[str, schema.BranchSpec], scope: Scope, place: Place) -> Fork:
        if not entries:
            raise mistake(place, "There are no branches.", "Add some, or remove the key.")
        too_many = scope.context.branches + self._size(entries) > MAX_BRANCHES
        scope.context.branches += len(entries)
        if too_many:
            cause = f"With shared events written out, the study has over {MAX_BRANCHES:,} branches."
            raise mistake(place, cause, "Use a Markov model for events that repeat.")
        formulas = {}
        for name, entry in entries.items():
            own = _TIMER_KEYS if kind == "after" else _WEIGHT_KEYS[kind]
            allow(entry, ("toll", "set", "to", "next", *self.keys, *own), "on this branch", _BELONGS)
            if len(ways := [key for key in entry.given if key in ("to", "next", "end", "choose")]) > 1:
                remedy = "Keep one. In a file that extends another, delete the old one with null."
                raise mistake(entry.at(ways[1]), f"The branch has both '{ways[0]}' and '{ways[1]}'.", remedy)
            for key in _WEIGHT_KEYS[kind]:
                if getattr(entry, key) is None:
                    raise mistake(entry.at(), f"The branch '{name}' has no '{key}'.", "Add it.")
                formulas[name] = getattr(entry, key)
        weights, checks = (self._chances if kind == "chance" else self._rates)(formulas, scope, place)
        branches = []
        for name, entry in entries.items():
            branch = self.branch(name, entry, scope.entering(entry))
            if formulas:
                branch = replace(branch, weight=weights[name], text=formulas[name].text)
            elif kind == "after":
                branch = _timed(branch, entry, scope, checks)
            branches.append(replace(branch, notes=notes(entry, "toll", "delay", "set", "track")))
        return Fork(kind, tuple(branches), tuple(checks))

    def _size(self, entries: Mapping[str, schema.BranchSpec]) -> int:
        """Branches, with events written out. Counting takes no time, and writing them out does."""
        if id(entries) not in self._sizes:
            self._sizes[id(entries)] = len(entries)  # A loop of events is named later.
            events = [self.events.get(entry.to or name) for name, entry in entries.items()]
            inner = [
                entry.next or entry.choose or (event.next if event and entry.end is None else None)
                for entry, event in zip(entries.values(), events, strict=True)
            ]
            self._sizes[id(entries)] += sum(map(self._size, filter(None, inner)))
        return self._sizes[id(entries)]

    def event(self, name: str, scope: Scope, place: Place) -> Fork:
        if name in self._open_events:
            loop = " -> ".join([*self._open_events[self._open_events.index(name) :], name])
            raise mistake(
                place, f"Events take no time, so they cannot form a loop: {loop}.", "Make one of them a state."
            )
        self._open_events.append(name)
        fork = self.fork("chance", self.events[name].next, scope, self.events[name].at("next"))
        self._open_events.pop()
        return replace(fork, event=name)

    def _rates(self, formulas: dict[str, Formula], scope: Scope, place: Place) -> tuple[dict[str, Node], list[Check]]:
        rates = {name: scope.read(formula) for name, formula in formulas.items()}
        return rates, [
            Check(RATE, rate, formulas[name].place, f"'{name}'{self.origin}") for name, rate in rates.items()
        ]

    def _chances(self, formulas: dict[str, Formula], scope: Scope, place: Place) -> tuple[dict[str, Node], list[Check]]:
        rests = [name for name, formula in formulas.items() if scope.is_word(formula, "rest")]
        if len(rests) > 1:
            cause = f"Both '{rests[0]}' and '{rests[1]}' are 'rest'."
            raise mistake(formulas[rests[1]].place, cause, "Give one of them a probability.")
        chances = {name: scope.read(each, len(formulas) == 1) for name, each in formulas.items() if name not in rests}
        checks = [Check(PROBABILITY, p, formulas[name].place, f"'{name}'{self.origin}") for name, p in chances.items()]
        stated = total(chances.values())
        if not rests:
            return chances, [*checks, Check(TOTAL, stated, place, f"the branches{self.origin}")]
        if len(chances) < 2:
            return {**chances, rests[0]: 1 - stated}, checks
        checks.append(Check(REST, stated, formulas[rests[0]].place, f"'{rests[0]}'{self.origin}"))
        return {**chances, rests[0]: apply("rest", stated)}, checks


def _timed(branch: Branch, entry: schema.BranchSpec, scope: Scope, checks: list[Check]) -> Branch:
    """Like a rate, a branch's time is read without its own `set`."""
    if entry.wait is not None and entry.curve is None and "clock" not in entry.given:
        timer = Timer("wait", scope.duration(entry.wait), f"wait {branch.name}", entry.at("wait"))
        checks.append(Check(NOT_NEGATIVE, timer.measure, timer.place, f"wait before '{branch.name}'"))
        return replace(branch, timer=timer, text=f"after {entry.wait.text}")
    if entry.curve is None or entry.wait is not None:
        remedy = "Give it a 'wait', or else a 'curve' and perhaps a 'clock'."
        raise mistake(entry.at(), f"It is not clear when '{branch.name}' happens.", remedy)
    hazard = scope.context.curves.read(scope.hazard(entry.curve, entry.at("curve")), CURVE_TIME)
    by_model = entry.clock == "model"
    timer = Timer("curve", hazard, f"curve {branch.name}", entry.at("curve"), by_model)
    clock = ", by the model's clock" if by_model else ""
    return replace(branch, timer=timer, text=f"curve {entry.curve}{clock}")


class StateForks(Forks):
    """The trees that lead from one state of a model, or from its start, to the next state."""

    keys = ("reset", "track")

    def __init__(self, model: schema.ModelSpec, state: str | None) -> None:
        super().__init__(model.events, " at the start" if state is None else f" from '{state}'")
        self.states, self.state = list(model.states), state
        self.aliases = {} if state is None else model.states[state].alias
        self.aliases_used: set[str] = set()

    def branch(self, name: str, entry: schema.BranchSpec, scope: Scope) -> Branch:
        checks: list[Check] = []
        toll = scope.amounts(entry.toll, f"toll of '{name}'{self.origin}", checks)
        then: Fork | Arrival
        if entry.next is not None:
            then = self.fork("chance", entry.next, scope, entry.at("next"))
        else:
            then = self._destination(name if entry.to is None else entry.to, scope, entry)
        if entry.reset and not isinstance(then, Arrival):
            raise mistake(entry.at("reset"), "This branch does not lead straight to a state.", _BELONGS["reset"])
        trackers = {each.name: each.variable for each in scope.traits.values() if each.start is not None}
        for tracker in entry.track:
            if tracker not in trackers:
                remedy = suggestion(tracker, trackers, "Add it to the model's 'trackers', with its starting value.")
                raise mistake(entry.at("track", tracker), f"The model has no tracker '{tracker}'.", remedy)
        track = {trackers[tracker]: scope.read(formula) for tracker, formula in entry.track.items()}
        return Branch(name, "", ONE, toll, then, tuple(checks), track=track)

    def _destination(self, name: str, scope: Scope, entry: schema.BranchSpec) -> Fork | Arrival:
        if name in self.aliases:
            self.aliases_used.add(name)
            name = self.aliases[name]
        if name in self.events:
            return self.event(name, scope, entry.at("to"))
        if name == "stay" and name not in self.states and self.state is not None:
            name = self.state
        if name not in self.states:
            choices = [*self.states, *self.events, *self.aliases, *([] if self.state is None else ["stay"])]
            cause = f"The branch{self.origin} leads to '{name}', which is no state or event of this model."
            raise mistake(entry.at("to"), cause, suggestion(name, choices))
        return Arrival(self.states.index(name), name == self.state and not entry.reset)


@dataclass(frozen=True)
class Walk:
    """One path: the branches taken, and the product of their weights."""

    branches: tuple[Branch, ...]
    weight: Node

    @property
    def end(self) -> Arrival | Ending | Model:
        assert not isinstance(self.branches[-1].then, Fork)
        return self.branches[-1].then

    @property
    def route(self) -> tuple[str, ...]:
        return tuple(branch.name for branch in self.branches)


def walks(fork: Fork, checks: list[Check], so_far: Walk | None = None) -> Iterator[Walk]:
    """The paths that someone might take. `checks` gains those met on the way, each bound by its chance."""
    so_far = so_far or Walk((), ONE)
    checks += within(fork.checks, so_far.weight)
    for branch in fork.branches:
        walk = Walk((*so_far.branches, branch), gate(so_far.weight, branch.weight))
        if walk.weight is not ZERO:
            checks += within(branch.checks, walk.weight)
            yield from walks(branch.then, checks, walk) if isinstance(branch.then, Fork) else [walk]


def edges(fork: Fork, checks: list[Check]) -> tuple[Edge, ...]:
    found = []
    for walk in walks(fork, checks):
        assert isinstance(walk.end, Arrival)
        toll: Amounts = {}
        track: Updates = {}
        for branch in walk.branches:
            toll = add(toll, branch.toll)
            # Every formula reads the trackers as they were, but two updates of one tracker build on each other.
            track |= {old: substitute(new, {old: track.get(old, old)}) for old, new in branch.track.items()}
        found.append(Edge(walk.end.state, walk.weight, toll, walk.end.stays, walk.route, track))
    return tuple(found)
