"""Where someone can be, and whether they can ever leave, in a model whose edges do not change with time."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from psa.arrays import Mask
from psa.evaluators.solution import HELD, Breaches
from psa.formula.graph import Node, Varies
from psa.formula.values import Values
from psa.model.checks import failure
from psa.model.compiled import Model

WITH_TIME = Varies.CYCLE | Varies.STATE_TIME

Link = tuple[int, int, Mask]


def has_steady_edges(model: Model) -> bool:
    return not any(edge.weight.varies & WITH_TIME for state in model.states for edge in state.edges)


def _open(weight: Node, values: Values) -> Mask:
    """One value where it holds for every draw, as it usually does: the search then costs next to nothing."""
    mask: Mask = np.atleast_1d(values[weight] != 0)
    return mask[:1] if mask.all() else mask


def _links(model: Model, values: Values) -> list[Link]:
    return [
        (source, edge.target, _open(edge.weight, values))
        for source, state in enumerate(model.states)
        for edge in state.edges
        if edge.target != source
    ]


def _spread(count: int, seeds: Iterable[tuple[int, Mask]], links: list[Link]) -> list[Mask]:
    found = [np.zeros(1, dtype=bool)] * count
    onward: list[list[Link]] = [[] for _ in found]
    for link in links:
        onward[link[0]].append(link)
    news = list(seeds)
    while news:
        state, mask = news.pop()
        if (mask & ~found[state]).any():
            found[state] = found[state] | mask
            news += [(target, found[state] & is_open) for _, target, is_open in onward[state]]
    return found


def reached(model: Model, values: Values, entrances: dict[int, Node]) -> list[Mask]:
    """For each state, the draws in which someone gets there, from the start or through `entrances`."""
    seeds = [(edge.target, edge.weight) for edge in model.start] + list(entrances.items())
    return _spread(
        len(model.states), [(state, _open(weight, values)) for state, weight in seeds], _links(model, values)
    )


def trapped(model: Model, values: Values, wanted: Mask) -> Breaches:
    """The states from which no absorbing state can be reached, so that a lifetime would never end."""
    ends = [(number, np.ones(1, dtype=bool)) for number, state in enumerate(model.states) if state.absorbing]
    free = _spread(len(model.states), ends, [(to, source, is_open) for source, to, is_open in _links(model, values)])
    if all(mask.all() for mask in free):
        return {}
    breaches = {}
    for state, there, can_leave in zip(model.states, reached(model, values, {}), free, strict=True):
        if (stuck := there & ~can_leave & wanted).any():
            cause = f"No one in '{state.name}' ever reaches an absorbing state, so a lifetime never ends."
            check = failure(state.place, cause, "Give the state a way to die, or the model a horizon.")
            breaches[check] = np.where(stuck, HELD - 1, HELD)  # Last, since any other breach may be its cause.
    return breaches
