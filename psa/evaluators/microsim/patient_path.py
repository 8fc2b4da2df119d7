"""A model as one patient meets it: the choices on the way, and what is paid and checked at each site."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace

from psa.formula.graph import CYCLE, ONE, ZERO, Node, Varies, variable
from psa.model.checks import AMOUNT, Check, is_personal, within
from psa.model.compiled import TIME, Amounts, CycleModel, Edge, Exit, Trait
from psa.model.states import arriving, earns_nothing
from psa.model.types.markov import MarkovModel
from psa.model.types.stochastic_tree import StochasticTree, is_mortal

# The stretch of continuous time for which a state's rewards are due.
BEGIN, UNTIL = variable("begin", Varies.PATIENT), variable("until", Varies.PATIENT)

# A kind and a number: in a 'state', there at the end of a cycle ('late'), at a 'choice', or on an 'edge'.
Site = tuple[str, int]
Column = tuple[tuple[Site, Node], ...]  # Amounts that are totalled together.


@dataclass(frozen=True)
class Choice:
    """Edges of which a patient takes one. An opening has no `state`."""

    state: int | None
    edges: tuple[Edge, ...]
    exit: Exit | None = None


@dataclass(frozen=True)
class Amount:
    site: Site
    outcome: str
    kind: str
    source: str
    worth: Node


@dataclass(frozen=True, eq=False)
class Course:
    """Edges are numbered through all `choices`. Those end with the openings: the start, then each inflow."""

    model: MarkovModel | StochasticTree
    choices: tuple[Choice, ...]
    checks: tuple[tuple[Site, Check], ...]

    @property
    def edges(self) -> list[tuple[Choice, Edge]]:
        return [(choice, edge) for choice in self.choices for edge in choice.edges]

    @property
    def first_opening(self) -> int:
        return sum(choice.state is not None for choice in self.choices)

    @property
    def horizon(self) -> Node | None:
        """In cycles or in time units."""
        return self.model.cycles if isinstance(self.model, CycleModel) else self.model.horizon

    @functools.cached_property
    def dynamics(self) -> Hashable:
        """Where this is equal, a patient lives the same life."""
        edges = tuple(
            (each.state, each.exit and each.exit.timer, e.target, e.weight, e.stays, *e.track.items())
            for each, e in self.edges
        )
        crowd = (self.model.size, *self.model.inflow.items()) if isinstance(self.model, CycleModel) else ()
        return self.model.name, edges, self.horizon, self.model.trackers, crowd

    @functools.cached_property
    def amounts(self) -> tuple[Amount, ...]:
        return tuple(each for each in (*self._in_states(), *self._on_edges()) if each.worth is not ZERO)

    def column(self, outcome: str) -> Column:
        return tuple((each.site, each.worth) for each in self.amounts if each.outcome == outcome)

    def _in_states(self) -> Iterator[Amount]:
        model = self.model
        if isinstance(model, CycleModel):
            for paid in model.payments:
                if paid.kind in ("reward", "final") and paid.term.state is not None:
                    site = ("late" if paid.term.late else "state", paid.term.state)
                    yield Amount(site, paid.outcome, paid.kind, paid.source, paid.term.amount)
            return
        for number, state in enumerate(model.states):
            for outcome, reward in state.reward.items():
                time = model.discounts[outcome].integral(model.delay + BEGIN, model.delay + UNTIL)
                yield Amount(
                    ("state", number), outcome, "reward", state.name, ZERO if reward is ZERO else reward * time
                )

    def _on_edges(self) -> Iterator[Amount]:
        model = self.model
        for number, (choice, edge) in enumerate(self.edges):
            target, origin = (
                model.states[edge.target],
                "start" if choice.state is None else model.states[choice.state].name,
            )
            due: list[tuple[str, str, Amounts]] = [("toll", " > ".join((origin, *edge.route)), edge.toll)]
            if not edge.stays:
                due.append(("entry", target.name, arriving(edge, target.entry)))
            if choice is self.choices[self.first_opening]:
                due.append(("initial", target.name, arriving(edge, target.initial)))
            time = TIME
            if isinstance(model, CycleModel):
                time = model.timeline.time(CYCLE + (0 if choice.state is None else model.tolls_at))
            for kind, source, amounts in due:
                for outcome, amount in amounts.items():
                    worth = model.discounts[outcome].factor(model.delay + time) * amount
                    yield Amount(("edge", number), outcome, kind, source, ZERO if amount is ZERO else worth)


@functools.lru_cache(maxsize=256)
def course(model: MarkovModel | StochasticTree) -> Course:
    choices, checks = _cycles(model) if isinstance(model, CycleModel) else _continuous(model)
    if not isinstance(model, CycleModel):
        model = model.plain or model
    openings = [Choice(None, model.start)]
    if isinstance(model, CycleModel):
        openings += [Choice(None, (Edge(state, ONE, {}, False, ()),)) for state in model.inflow]
    choices = [replace(choice, edges=_in_order(model, choice.edges)) for choice in (*choices, *openings)]
    made = Course(model, tuple(choices), ())
    for number, (_, edge) in enumerate(made.edges):
        for tracker in (tracker for tracker in model.trackers if tracker.variable in edge.track):
            checks.append((("edge", number), _finite(edge.track[tracker.variable], tracker, "new value")))
    return replace(made, checks=tuple(checks))


def _in_order(model: MarkovModel | StochasticTree, edges: tuple[Edge, ...]) -> tuple[Edge, ...]:
    """Deaths first, so that the same unlucky number is fatal in whichever state a strategy has put the patient."""
    return tuple(sorted(edges, key=lambda edge: (edge.stays, not model.states[edge.target].absorbing)))


def _finite(value: Node, tracker: Trait, what: str) -> Check:
    return Check(AMOUNT, value, tracker.place, f"{what} of the tracker '{tracker.name}'")


def _opening(model: MarkovModel | StochasticTree, checks: Iterable[Check]) -> list[Check]:
    """Those that are the same for every patient are tested beforehand."""
    starts = [_finite(tracker.start or ZERO, tracker, "starting value") for tracker in model.trackers]
    return starts + [check for check in checks if is_personal(check)]


def _cycles(model: MarkovModel) -> tuple[list[Choice], list[tuple[Site, Check]]]:
    count, general = len(model.states), [check for check in model.checks if check.state is None]
    checks = [(("late" if each.late else "state", each.state), each) for each in model.checks if each.state is not None]
    checks += [(("state", state), each) for state in range(count) for each in general if not is_personal(each)]
    checks += [(("choice", count), each) for each in _opening(model, model.opening_checks)]
    checks += [(("choice", count + 1 + i), each) for i in range(len(model.inflow)) for each in _opening(model, general)]
    return [Choice(number, state.edges) for number, state in enumerate(model.states)], checks


def _continuous(staged: StochasticTree) -> tuple[list[Choice], list[tuple[Site, Check]]]:
    choices: list[Choice] = []
    checks: list[tuple[Site, Check]] = []
    for number, state in enumerate((staged.plain or staged).states):
        exits, own = list(state.exits), list(state.checks)
        if staged.mortality and staged.mortality.exit and is_mortal(number, state, staged.mortality):
            exits.append(staged.mortality.exit)
        elif staged.horizon is None and state.absorbing:
            exits, own = [], own + within(earns_nothing(state), ONE, number)
        checks += [(("state", number), check) for check in own]
        for each in sorted(exits, key=lambda each: each.timer.kind == "curve"):  # A curve need then seldom be solved.
            checks += [(("choice", len(choices)), replace(check, state=number)) for check in each.checks]
            choices.append(Choice(number, each.edges, each))
    return choices, checks + [(("choice", len(choices)), each) for each in _opening(staged, staged.opening_checks)]
