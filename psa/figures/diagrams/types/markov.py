"""The diagrams of a Markov model."""

from __future__ import annotations

from psa.figures.diagrams.sketches import (
    Bubbles,
    Tree,
    TreeFolder,
    Twig,
    bubbles,
    transitions,
)
from psa.model.compiled import Arrival, Model
from psa.model.types.markov import MarkovModel


def trees(model: MarkovModel) -> dict[str, Tree]:
    return {"cycle_tree": _cycle_tree(model)}


def states(versions: list[Model]) -> Bubbles:
    return bubbles(versions, transitions(versions))


def _cycle_tree(model: MarkovModel) -> Tree:
    assert model.start_tree is not None
    folder, twigs = TreeFolder(model), []
    plain = all(isinstance(branch.then, Arrival) and not branch.notes for branch in model.start_tree.branches)
    for number, state in enumerate(model.states):
        twig = folder.twig(state.tree or Arrival(number, True))
        starts = [b.text for b in model.start_tree.branches if plain and getattr(b.then, "state", None) == number]
        twig.above, twig.below, twig.notes = state.label, tuple(f"start: {text}" for text in starts), state.notes
        twigs.append(twig)
    if not plain:
        twigs.insert(0, folder.twig(model.start_tree))
        twigs[0].above = "At the start"
    note = "Each path ends in the state in which the next cycle begins."
    return Tree(f"{model.name}: Markov-cycle tree", Twig("markov", twigs=twigs), note)
