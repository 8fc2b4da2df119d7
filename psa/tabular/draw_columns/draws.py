"""What the user says of another program's draws, and what is made of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from psa.arrays import Array
from psa.errors import Place, Problem

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Hints:
    """What the user says of the columns. `cost` and `effect` name one, list several, or have * for the strategy."""

    strategy: str | None = None
    draw: str | None = None
    cost: str | None = None
    effect: str | None = None
    strategies: Sequence[str] | None = None
    parameters: Sequence[str] | None = None


@dataclass
class Remarks:
    """`reading` says how a file was read. `warnings` are for what is in doubt."""

    file: str
    reading: list[str] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def warn(self, cause: str, remedy: str) -> None:
        self.warnings.append(Problem(Place(self.file), cause, remedy))


@dataclass
class Foreign:
    """`cost` and `effect` are (strategies, draws). `rows` of the sheet are too, or one line if it is wide."""

    strategies: tuple[str, ...]
    cost: Array | None
    effect: Array
    effect_name: str
    labels: list[str]
    rows: Rows
    remarks: Remarks
    parameters: dict[str, Array] = field(default_factory=dict)

    @property
    def outcomes(self) -> Array:
        """(cost and effect, strategies, draws)."""
        return np.stack([each for each in (self.cost, self.effect) if each is not None])

    def keep_draws(self, kept: Rows) -> None:
        self.cost = None if self.cost is None else self.cost[:, kept]
        self.effect, self.rows = self.effect[:, kept], self.rows[:, kept]
        self.labels = [self.labels[i] for i in kept]

    def keep_strategies(self, kept: list[int]) -> None:
        self.cost = None if self.cost is None else self.cost[kept]
        self.effect, self.strategies = self.effect[kept], tuple(self.strategies[i] for i in kept)
        if len(self.rows) > 1:
            self.rows = self.rows[kept]


def option(name: str) -> Place:
    return Place(keys=("options", name))


def rounding(values: Array) -> float:
    """How far these numbers may be from those that they were rounded from."""
    sample = values.ravel()[:200]
    for digits in range(10):
        if (np.abs(sample - sample.round(digits)) <= 1e-13 * np.abs(sample)).all():
            return 0.5 * 10.0**-digits
    return 1e-9 * float(np.abs(sample).max())
