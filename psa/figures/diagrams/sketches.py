"""What each diagram shows, with no geometry yet."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Protocol, cast

from psa.figures.diagrams.state_groups import state_groups
from psa.formula.graph import Varies
from psa.model.compiled import Arrival, Branch, Decision, Ending, Fork, Model
from psa.model.types import module_for

_KEY = {
    "decision": "A square is a decision.",
    "chance": "A circle is a chance.",
    "end": "A triangle is an end.",
    "markov": "M is a model.",
    "again": "A dashed box is drawn in full elsewhere.",
}


@dataclass(eq=False)
class Twig:
    """A node of a tree, with the branch that leads to it.

    `shape` is 'decision', 'chance', 'markov', 'end', 'box', 'event', or 'again' for a box that is drawn in full
    elsewhere. `text` stands in a box, or after any other shape. `above` and `below` label the branch with its
    name and its weight, and `notes` follow those.
    """

    shape: str
    text: tuple[str, ...] = ()
    above: str = ""
    below: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    wavy: bool = False
    twigs: list[Twig] = field(default_factory=list)

    def all(self) -> Iterator[Twig]:
        yield self
        for twig in self.twigs:
            yield from twig.all()


@dataclass(frozen=True)
class Tree:
    title: str
    root: Twig
    note: str
    arrows: bool = False


@dataclass(frozen=True)
class Bubble:
    """It stands for `count` states, and is drawn with the others of its `group` in an overview."""

    label: str
    starts: bool
    absorbing: bool
    tunnel: bool
    group: str
    count: int = 1


@dataclass(frozen=True)
class Bubbles:
    title: str
    states: list[Bubble]
    arrows: list[tuple[int, int]]
    note: str


class TypeSketcher(Protocol):
    """What each module of `types` has. It is given only models of its own type."""

    def trees(self, model: Model) -> dict[str, Tree]:
        """By the kind of diagram, which goes into its caption and the name of its file."""

    def states(self, versions: list[Model]) -> Bubbles:
        """`versions` are one model of the study, as each branch that leads to it has it."""


def _sketcher_for(model: Model) -> TypeSketcher:
    return cast(TypeSketcher, module_for(model, "psa.figures.diagrams.types", "drawn"))


def sketches(decision: Decision, title: str) -> Iterator[tuple[str, str, Tree | Bubbles]]:
    """Each diagram, with its model's name, if it has one, and its kind."""
    root = TreeFolder(None).twig(decision.tree)
    yield "", "decision_tree", Tree(f"{title}: decision tree", root, key_to(root, *_KEY))
    models: dict[str, list[Model]] = {}
    for end in _ends(decision.tree):
        if isinstance(end, Model):
            models.setdefault(end.name, []).append(end)
    for name, (first, *_) in models.items():
        for kind, tree in _sketcher_for(first).trees(first).items():
            yield name, kind, tree
    for name, versions in models.items():
        yield name, "states", _sketcher_for(versions[0]).states(versions)


def key_to(root: Twig, *shapes: str) -> str:
    return " ".join(_KEY[shape] for shape in shapes if any(twig.shape == shape for twig in root.all()))


def _ends(fork: Fork | None) -> Iterator[Arrival | Ending | Model]:
    for branch in fork.branches if fork else ():
        yield from _ends(branch.then) if isinstance(branch.then, Fork) else [branch.then]


def certain(fork: Fork) -> Branch | None:
    """The one branch of a chance node that was written as a bare name."""
    only = fork.branches[0]
    return only if fork.kind == "chance" and len(fork.branches) == 1 and only.text == "1" and not only.notes else None


def as_written(then: object) -> Hashable:
    if isinstance(then, Fork):
        return then.event, tuple((b.name, b.text, b.notes, as_written(b.then)) for b in then.branches)
    return then.state if isinstance(then, Arrival) else getattr(then, "notes", None) or getattr(then, "name", "")


def text_below(branch: Branch) -> tuple[str, ...]:
    return (branch.text,) if branch.text else ()


class TreeFolder:
    """Draws a decision tree or a cycle tree, with each shared event in full only once."""

    def __init__(self, model: Model | None) -> None:
        self.model = model
        self.drawn: set[Hashable] = set()

    def twig(self, then: Fork | Arrival | Ending | Model) -> Twig:
        if isinstance(then, Arrival):
            assert self.model is not None
            return Twig("end", (self.model.states[then.state].label,))
        if isinstance(then, Ending):
            return Twig("end", then.notes)
        if isinstance(then, Model):
            return Twig("markov", (then.name,))
        if (only := certain(then)) and not then.event:
            return self.twig(only.then)
        if then.event and as_written(then) in self.drawn:
            return Twig("again", (then.event,))
        self.drawn.add(as_written(then))
        twigs = [self.twig(branch.then) for branch in then.branches]
        for twig, branch in zip(twigs, then.branches, strict=True):
            twig.above, twig.below, twig.notes = branch.name, text_below(branch), branch.notes
        if then.event:
            return Twig("event", (then.event,), twigs=twigs)
        return Twig("decision" if then.kind == "decision" else "chance", twigs=twigs)


def transitions(models: list[Model]) -> list[tuple[int, int]]:
    """Along the edges of any of them, by the numbers of the states in the first. Moving on a stage is none."""
    names = [state.name for state in models[0].states]
    return [
        (names.index(state.name), names.index(model.states[edge.target].name))
        for model in models
        for state in model.states
        for edge in state.edges
        if model.states[edge.target].stage <= state.stage
    ]


def bubbles(versions: list[Model], arrows: list[tuple[int, int]]) -> Bubbles:
    """The states of the first of a model's `versions`, marked with all that any of them allows."""
    first, every = versions[0], [state for model in versions for state in model.states]
    starts = {edge.target for model in versions for edge in model.start}
    tunnels = {
        state.name
        for state in every
        for node in (*state.reward.values(), *(edge.weight for edge in state.edges))
        if node.varies & Varies.STATE_TIME
    }
    states = [
        Bubble(s.label, i in starts, all(to == i for source, to in arrows if source == i), s.name in tunnels, group)
        for i, (s, group) in enumerate(zip(first.states, state_groups(first.states), strict=True))
    ]
    note = "Grey states are absorbing."
    if starts:
        note += " People start in those with a heavy outline."
    if tunnels:
        note += " In a dashed ring, time in the state matters."
    if not starts:
        note += " Shares come from survival curves, so the arrows are implied."
    return Bubbles(f"{first.name}: states and transitions", states, list(dict.fromkeys(arrows)), note)
