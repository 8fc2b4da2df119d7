"""What is compared, and in what terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from psa.arrays import Array

# Results that differ by less than this share differ by rounding, and count as tied.
TIE = 1e-12

_USUAL = {
    "cost": ("Cost", ""),
    "qaly": ("QALYs", "QALY"),
    "daly": ("DALYs", "DALY"),
    "life_years": ("Life years", "life year"),
}


@dataclass(frozen=True)
class Measure:
    """An outcome, as readers see it."""

    name: str
    label: str
    unit: str
    lower_is_better: bool = False


def measure(name: str, label: str = "", unit: str = "", lower_is_better: bool = False) -> Measure:
    usual_label, usual_unit = _USUAL.get(name, (name.replace("_", " "), ""))
    return Measure(name, label or usual_label, unit or usual_unit, lower_is_better)


@dataclass(frozen=True)
class Comparison:
    """Either `cost` or `effect` may be missing: strategies are then ranked by the other alone.

    Arrays of costs and effects have strategies on their first axis. A missing one is all 0.
    """

    strategies: tuple[str, ...]
    cost: Measure | None
    effect: Measure | None
    comparator: str
    threshold: float
    thresholds: tuple[float, ...]
    currency: str = ""
    per_person: bool = True
    population: float | None = None  # How many people a decision affects, discounted.
    intervention: str | None = None  # The strategy that is appraised, if the study names one.
    life_years: Measure | None = None  # They are shown beside another effect.
    weight: float = 1.0  # For severity. Effects are multiplied by it where they are read, so all that follows has it.

    def weighted(self, weight: float) -> Comparison:
        """With the effect under a name that says so."""
        if weight == 1 or (effect := self.effect) is None:
            return self
        label = effect.label if effect.label[1:2].isupper() else effect.label[:1].lower() + effect.label[1:]
        named = replace(effect, label=f"Weighted {label}", unit=effect.unit and f"weighted {effect.unit}")
        return replace(self, effect=named, weight=weight)

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The intervention against each other strategy, the comparator first. Or else each against the comparator."""
        return list(map(self.pair_of, self.contrasted)) if len(self.strategies) > 1 else []

    @property
    def origin(self) -> int:
        return self.strategies.index(self.comparator)

    @property
    def trades_off(self) -> bool:
        """Whether the threshold matters."""
        return self.cost is not None and self.effect is not None

    def gain(self, effect: Array) -> Array:
        """The effect, turned so that more is better."""
        return 0.0 - effect if self.effect is not None and self.effect.lower_is_better else effect

    def net_benefit(self, cost: Array, effect: Array, threshold: float | None = None) -> Array:
        if self.cost is None:
            return self.gain(effect)
        return (self.threshold if threshold is None else threshold) * self.gain(effect) - cost

    def increments(self, values: Array) -> Array:
        """Against the comparator. A lone strategy is compared with nothing."""
        found: Array = values - values[self.origin] if len(self.strategies) > 1 else values
        return found

    @property
    def contrasted(self) -> list[int]:
        """For each of the `pairs`, the strategy that tells it from the others."""
        if self.intervention is None:
            return self.contenders
        return [i for i in (self.origin, *self.contenders) if self.strategies[i] != self.intervention]

    @property
    def by(self) -> str:
        """The column of a table of pairs that names the `contrasted` strategy."""
        return "strategy" if self.intervention is None else "versus"

    def pair_of(self, contrasted: int) -> tuple[str, str]:
        """A lone strategy is compared with nothing."""
        name = self.strategies[contrasted]
        if self.intervention is not None:
            return self.intervention, name
        return name, self.comparator if len(self.strategies) > 1 else ""

    def contrasts(self, values: Array) -> Array:
        """At each `contrasted` strategy, its pair's increment."""
        if self.intervention is None:
            return self.increments(values)
        found: Array = values[self.strategies.index(self.intervention)] - values
        return found

    def gaps(self, values: Array) -> Array:
        """The increments of the pairs, in their order."""
        return self.contrasts(values)[self.contrasted]

    @property
    def contenders(self) -> list[int]:
        """The strategies that have increments."""
        return [i for i in range(len(self.strategies)) if i != self.origin or len(self.strategies) == 1]


@dataclass(frozen=True)
class Draws:
    """`cost` and `effect` are (strategies, draws)."""

    numbers: NDArray[np.int64]
    cost: Array
    effect: Array

    @classmethod
    def first(cls, count: int, parts: Iterable[Callable[[], Draws]]) -> Draws:
        """At most `count`, from parts that are read only if they are needed."""
        found: list[Draws] = []
        for part in parts:
            found.append(part())
            if sum(len(each.numbers) for each in found) >= count:
                break
        return cls(
            *(np.concatenate([getattr(each, key) for each in found], axis=-1)[..., :count] for key in vars(found[0]))
        )


def threshold_grid(threshold: float, given: Iterable[float] | None) -> tuple[float, ...]:
    """Rising, and always with `threshold` itself."""
    points = np.linspace(0, 3 * threshold, 101).tolist() if given is None else given
    return tuple(sorted({threshold, *(point for point in points if abs(point - threshold) > 1e-9 * threshold)}))
