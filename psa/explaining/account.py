"""What is found out about one model, whatever its kind. Everything here is for one draw."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from psa.arrays import Array
from psa.formula.graph import CYCLE, Node
from psa.formula.values import Values
from psa.model.compiled import CycleModel, Edge, Model, State

Row = dict[str, Any]

EVERYONE = np.ones(1, dtype=bool)
SURVIVAL = None  # Among quantities, which are otherwise outcomes.


@dataclass(frozen=True)
class Spread:
    """By the state in which people end: their share, and their sums of a quantity and of its square."""

    share: Array
    first: Array
    second: Array

    @property
    def mean(self) -> float:
        return float(self.first.sum())

    @property
    def variance(self) -> float:
        return max(float(self.second.sum()) - self.mean**2, 0.0)  # Rounding can take a variance of 0 below it.


@dataclass(frozen=True)
class Account:
    """Arrays are by the model's states, Erlang stages and all.

    `trace` is (times, states). `flows` counts the people who leave a state by an edge.
    `paid` has each outcome's amounts by kind and source. Only a simulation has `by_patient` and `histories`.
    """

    times: Array
    trace: Array
    time_in_states: Array
    flows: list[tuple[State, Edge, float]]
    paid: dict[tuple[str, str, str], float]
    spreads: dict[str | None, Spread] = field(default_factory=dict)
    by_patient: dict[str | None, Array] = field(default_factory=dict)
    histories: list[tuple[dict[str, object], dict[str, float]]] = field(default_factory=list)


def scalar(node: Node, values: Values) -> float:
    return float(values[node].item())


def cycle_times(model: CycleModel, cycles: Array, values: Values) -> Array:
    """When each of `cycles` begins."""
    return values.at({CYCLE: cycles})[model.timeline.time(CYCLE)]


def totalled(amounts: Iterable[tuple[tuple[str, str, str], float]]) -> dict[tuple[str, str, str], float]:
    totals: dict[tuple[str, str, str], float] = defaultdict(float)
    for key, amount in amounts:
        totals[key] += amount
    return dict(totals)


def by_name(model: Model, by_state: Array) -> dict[str, Array]:
    """Summed over Erlang stages. The last axis is the states."""
    names = np.array([state.name for state in model.states], dtype=object)
    return {name: by_state[..., names == name].sum(axis=-1) for name in dict.fromkeys(names)}


def wide(row: Row, columns: Mapping[str, Any]) -> Row:
    """`row` with a column for each of the user's names, which may be the same as one of ours."""
    ours = ("strategy", "model", *row)
    return row | {f"{name} (yours)" if name in ours else name: value for name, value in columns.items()}
