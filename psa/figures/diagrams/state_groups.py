"""States that are alike, such as the grades of a scale, to be drawn as one where a model has too many."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise

from psa.model.compiled import State

MAX_STATES = 10  # That a figure shows one by one.
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)")


def state_groups(states: Sequence[State]) -> list[str]:
    """The name of each state's group. Labels that differ only in their numbers go together, and failing that, families.

    A state that stands alone keeps its label, as all do in a small model.
    """
    if len({state.name for state in states}) <= MAX_STATES:
        return [state.label for state in states]
    names = _named(states, lambda state: tuple(_NUMBER.split(state.label)[::2]))
    if len(set(names)) > MAX_STATES:
        by_family = _named(states, lambda state: state.place.keys if state.place.members else state.name)
        return min(names, by_family, key=lambda each: len(set(each)))
    return names


def _named(states: Sequence[State], key: Callable[[State], Hashable]) -> list[str]:
    groups: dict[Hashable, list[str]] = {}
    for state in states:
        groups.setdefault((key(state), state.absorbing), []).append(state.label)
    names = {each: _span(list(dict.fromkeys(labels))) for each, labels in groups.items()}
    return [names[key(state), state.absorbing] for state in states]


def _span(labels: list[str]) -> str:
    """'Grade 0-9' or 'PASI 75/90 on line 1-3' if it has every such label, and otherwise its first and last."""
    if len(labels) == 1:
        return labels[0]
    parts = [_NUMBER.split(label) for label in labels]
    if len({tuple(each[::2]) for each in parts}) == 1:
        slots = [list(dict.fromkeys(slot)) for slot in zip(*parts, strict=True)]
        if math.prod(map(len, slots)) == len(labels):
            return "".join(map(_values, slots))
    return f"{labels[0]} {'and' if len(labels) == 2 else 'to'} {labels[-1]}"


def _values(texts: list[str]) -> str:
    if len(texts) == 1:
        return texts[0]
    texts = sorted(texts, key=float)
    if len(texts) > 4 or all(float(b) - float(a) == 1 for a, b in pairwise(texts)):
        return f"{texts[0]}\N{EN DASH}{texts[-1]}"
    return "/".join(texts)
