"""What each diagram shows, with no geometry yet."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

from psa.formula.graph import Varies
from psa.model.compiled import Arrival, Branch, Decision, Ending, Fork, MarkovModel, Model, StochasticTree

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
    elsewhere. `text` stands in a box, or after any other shape. `above` and `below` label the branch.
    """

    shape: str
    text: tuple[str, ...] = ()
    above: str = ""
    below: tuple[str, ...] = ()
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
    label: str
    starts: bool
    absorbing: bool
    tunnel: bool


@dataclass(frozen=True)
class Bubbles:
    title: str
    states: list[Bubble]
    arrows: list[tuple[int, int]]
    note: str


def sketches(decision: Decision, title: str) -> Iterator[tuple[str, str, Tree | Bubbles]]:
    """Each diagram, with its model's name, if it has one, and its kind."""
    root = _Folder(None).twig(decision.tree)
    yield "", "decision_tree", Tree(f"{title}: decision tree", root, _key(root, *_KEY))
    models: dict[str, list[Model]] = {}
    for end in _ends(decision.tree):
        if isinstance(end, Model):
            models.setdefault(end.name, []).append(end.plain or end if isinstance(end, StochasticTree) else end)
            if len(models[end.name]) > 1:
                continue
            if isinstance(end, MarkovModel):
                yield end.name, "cycle_tree", _cycle_tree(end)
            elif isinstance(end, StochasticTree):
                yield end.name, "stochastic_tree", _stochastic_tree(end)
    staged = {end.name: end for end in _ends(decision.tree) if isinstance(end, Model)}
    for name, versions in models.items():
        yield name, "states", _bubbles(versions, staged[name])


def _key(root: Twig, *shapes: str) -> str:
    return " ".join(_KEY[shape] for shape in shapes if any(twig.shape == shape for twig in root.all()))


def _ends(fork: Fork | None) -> Iterator[Arrival | Ending | Model]:
    for branch in fork.branches if fork else ():
        yield from _ends(branch.then) if isinstance(branch.then, Fork) else [branch.then]


def _certain(fork: Fork) -> Branch | None:
    """The one branch of a chance node that was written as a bare name."""
    only = fork.branches[0]
    return only if fork.kind == "chance" and len(fork.branches) == 1 and only.text == "1" and not only.notes else None


def _as_written(then: object) -> Hashable:
    if isinstance(then, Fork):
        return then.event, tuple((b.name, b.text, b.notes, _as_written(b.then)) for b in then.branches)
    return then.state if isinstance(then, Arrival) else getattr(then, "notes", None) or getattr(then, "name", "")


def _below(branch: Branch) -> tuple[str, ...]:
    return (branch.text, *branch.notes) if branch.text else branch.notes


class _Folder:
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
        if (only := _certain(then)) and not then.event:
            return self.twig(only.then)
        if then.event and _as_written(then) in self.drawn:
            return Twig("again", (then.event,))
        self.drawn.add(_as_written(then))
        twigs = [self.twig(branch.then) for branch in then.branches]
        for twig, branch in zip(twigs, then.branches, strict=True):
            twig.above, twig.below = branch.name, _below(branch)
        if then.event:
            return Twig("event", (then.event,), twigs=twigs)
        return Twig("decision" if then.kind == "decision" else "chance", twigs=twigs)


def _cycle_tree(model: MarkovModel) -> Tree:
    assert model.start_tree is not None
    folder, twigs = _Folder(model), []
    plain = all(isinstance(branch.then, Arrival) and not branch.notes for branch in model.start_tree.branches)
    for number, state in enumerate(model.states):
        twig = folder.twig(state.tree or Arrival(number, True))
        starts = [b.text for b in model.start_tree.branches if plain and getattr(b.then, "state", None) == number]
        twig.above, twig.below = state.label, (*(f"start: {text}" for text in starts), *state.notes)
        twigs.append(twig)
    if not plain:
        twigs.insert(0, folder.twig(model.start_tree))
        twigs[0].above = "At the start"
    note = "Each path ends in the state in which the next cycle begins."
    return Tree(f"{model.name}: Markov-cycle tree", Twig("markov", twigs=twigs), note)


def _stochastic_tree(staged: StochasticTree) -> Tree:
    """Breadth first, so that each state and event is drawn in full where it is nearest to the start."""
    model = staged.plain or staged
    assert model.start_tree is not None
    drawn: set[Hashable] = set()
    due: deque[tuple[Twig, Fork]] = deque()

    def twig(then: object) -> Twig:
        if isinstance(then, Fork) and not then.event and (only := _certain(then)):
            return twig(only.then)
        if isinstance(then, Arrival):
            state = model.states[then.state]
            text, fork, repeats = (state.label, *state.notes), state.tree, state.tree is not None
        else:
            assert isinstance(then, Fork)
            text, fork, repeats = (then.event,) if then.event else (), then, bool(then.event)
        if repeats and _as_written(then) in drawn:
            return Twig("again", text[:1])
        drawn.add(_as_written(then))
        made = Twig("box" if isinstance(then, Arrival) else "event" if text else "chance", text)
        if fork is not None:
            due.append((made, fork))
        return made

    root = twig(model.start_tree)
    while due:
        parent, fork = due.popleft()
        for branch in fork.branches:
            parent.twigs.append(child := twig(branch.then))
            child.wavy, child.below = fork.kind == "rates", _below(branch)
            child.above = "" if branch.name == "stay" or child.text[:1] == (branch.name,) else branch.name
    note = f"Wavy arrows take time, and straight ones are chances. {_key(root, 'again')}".strip()
    if erlang := staged.mortality:
        note += (
            f" Background mortality, in {erlang.stages} Erlang stages to {model.states[erlang.to].label}, is implicit."
        )
    return Tree(f"{model.name}: stochastic tree", root, note, arrows=True)


def _bubbles(versions: list[Model], staged: Model) -> Bubbles:
    """All that any strategy allows."""
    first = versions[0]
    if isinstance(first, MarkovModel | StochasticTree):
        names = [state.name for state in first.states]
        every = [state for model in [*versions, staged] for state in model.states]
        arrows = [
            (names.index(state.name), names.index(model.states[edge.target].name))
            for model in [*versions, staged]
            for state in model.states
            for edge in state.edges
            if model.states[edge.target].stage <= state.stage
        ]
    else:
        every, count = list(first.states), len(first.states)
        arrows = [(source, target) for source in range(count) for target in range(source, count)]
    starts = {edge.target for model in versions for edge in model.start}
    tunnels = {
        state.name
        for state in every
        for node in (*state.reward.values(), *(edge.weight for edge in state.edges))
        if node.varies & Varies.STATE_TIME
    }
    states = [
        Bubble(s.label, i in starts, all(to == i for source, to in arrows if source == i), s.name in tunnels)
        for i, s in enumerate(first.states)
    ]
    note = "Grey states are absorbing."
    if starts:
        note += " People start in those with a heavy outline."
    if tunnels:
        note += " In a dashed ring, time in the state matters."
    if not starts:
        note += " Shares come from survival curves, so the arrows are implied."
    return Bubbles(f"{first.name}: states and transitions", states, list(dict.fromkeys(arrows)), note)
