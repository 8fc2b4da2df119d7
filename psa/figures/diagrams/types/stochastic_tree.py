"""The diagrams of a stochastic tree."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable

from psa.figures.diagrams.sketches import (
    Bubbles,
    Tree,
    Twig,
    as_written,
    bubbles,
    certain,
    key_to,
    text_below,
    transitions,
)
from psa.model.compiled import Arrival, Fork, Model
from psa.model.types.stochastic_tree import StochasticTree


def trees(model: StochasticTree) -> dict[str, Tree]:
    return {"stochastic_tree": _stochastic_tree(model)}


def states(versions: list[StochasticTree]) -> Bubbles:
    """Background mortality has its arrows, but its stages are not drawn."""
    plain: list[Model] = [each.plain or each for each in versions]
    return bubbles(plain, transitions([*plain, versions[-1]]))


def _stochastic_tree(staged: StochasticTree) -> Tree:
    """Breadth first, so that each state and event is drawn in full where it is nearest to the start."""
    model = staged.plain or staged
    assert model.start_tree is not None
    drawn: set[Hashable] = set()
    due: deque[tuple[Twig, Fork]] = deque()

    def twig(then: object) -> Twig:
        if isinstance(then, Fork) and not then.event and (only := certain(then)):
            return twig(only.then)
        if isinstance(then, Arrival):
            state = model.states[then.state]
            text, fork, repeats = (state.label, *state.notes), state.tree, state.tree is not None
        else:
            assert isinstance(then, Fork)
            text, fork, repeats = (then.event,) if then.event else (), then, bool(then.event)
        if repeats and as_written(then) in drawn:
            return Twig("again", text[:1])
        drawn.add(as_written(then))
        made = Twig("box" if isinstance(then, Arrival) else "event" if text else "chance", text)
        if fork is not None:
            due.append((made, fork))
        return made

    root = twig(model.start_tree)
    while due:
        parent, fork = due.popleft()
        for branch in fork.branches:
            parent.twigs.append(child := twig(branch.then))
            child.wavy, child.below, child.notes = fork.kind == "rates", text_below(branch), branch.notes
            child.above = "" if branch.name == "stay" or child.text[:1] == (branch.name,) else branch.name
    note = f"Wavy arrows take time, and straight ones are chances. {key_to(root, 'again')}".strip()
    if erlang := staged.mortality:
        note += (
            f" Background mortality, in {erlang.stages} Erlang stages to {model.states[erlang.to].label}, is implicit."
        )
    return Tree(f"{model.name}: stochastic tree", root, note, arrows=True)
