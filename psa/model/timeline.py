"""When each cycle of a model begins, and how long it lasts."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from psa.formula.functions import clip
from psa.formula.graph import CYCLE, ZERO, Node, apply, total, where
from psa.model.checks import TOLERANCE


@dataclass(frozen=True)
class Timeline:
    """From each of the cycles `firsts` on, one of the `lengths` holds. They are in time units."""

    firsts: tuple[Node, ...]
    lengths: tuple[Node, ...]

    @classmethod
    def even(cls, length: Node) -> Timeline:
        return cls((ZERO,), (length,))

    def then(self, time: Node, length: Node) -> Timeline:
        """With another `length`, from the first cycle that begins at `time` or later."""
        return Timeline((*self.firsts, apply("ceil", self.cycles_in(time) - TOLERANCE)), (*self.lengths, length))

    @property
    def is_even(self) -> bool:
        return len(self.lengths) == 1

    def by_length(self, value: Callable[[Node], Node], cycle: Node = CYCLE) -> Node:
        """The `value` of the length that `cycle` has."""
        found = value(self.lengths[0])
        for first, length in zip(self.firsts[1:], self.lengths[1:], strict=True):
            found = where(cycle < first, found, value(length))
        return found

    def length(self, cycle: Node = CYCLE) -> Node:
        return self.by_length(lambda length: length, cycle)

    def time(self, cycles: Node) -> Node:
        """So many cycles from the start in time units, rounded once, so that 24 months are exactly 2 years."""
        spent = [cycles]
        if not self.is_even:
            spent = [clip(cycles, a, b) - a for a, b in zip(self.firsts, self.firsts[1:], strict=False)]
            spent.append(apply("max", cycles - self.firsts[-1], 0))
        if self._fractions is None:
            return apply("snap", total(count * length for count, length in zip(spent, self.lengths, strict=True)))
        numerators, denominator = self._fractions
        return total(count * each for count, each in zip(spent, numerators, strict=True)) / denominator

    def cycles_in(self, time: Node) -> Node:
        """The inverse of `time`. It need not be whole."""
        found = time / self.lengths[0]
        for first, length in zip(self.firsts[1:], self.lengths[1:], strict=True):
            found = where(time < self.time(first), found, first + (time - self.time(first)) / length)
        return found

    @functools.cached_property
    def _fractions(self) -> tuple[Sequence[int], int] | None:
        """The lengths over one denominator, if they are constants that have one."""
        exact = []
        for length in self.lengths:
            if length.value is None:
                return None
            exact.append(Fraction(length.value).limit_denominator(100_000))
            if abs(exact[-1] - Fraction(length.value)) > 1e-15 * exact[-1]:
                return None
        denominator = math.lcm(*(each.denominator for each in exact))
        return [int(each * denominator) for each in exact], denominator
