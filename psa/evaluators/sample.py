"""What simulated patients tell beyond their means: how they vary, and where their trackers end."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from psa.arrays import Array
from psa.evaluators.solution import Solution
from psa.formula.values import Values
from psa.model.compiled import Decision, Model


@dataclass(frozen=True)
class Sample:
    """A strategy's quantities are its outcomes, then its trackers.

    `trackers` is (strategies, trackers, draws), and NaN where no one has the tracker. `products` holds the sums over
    patients of products about the means: (draws, strategies, quantities, strategies, quantities).
    """

    patients: int
    trackers: Array
    products: Array

    @property
    def errors(self) -> Array:
        """The covariances of the means."""
        return self.products / (self.patients - 1) / self.patients


def with_sums(decision: Decision, totals: Array) -> Array:
    """All outcomes, from those that are no sums. They are on the first axis."""
    plain = decision.plain_outcomes
    every = decision.outcomes.items()
    return np.array([sum(totals[plain.index(part)] for part in each.parts or (name,)) for name, each in every])


def describe_sample(decision: Decision, solutions: Mapping[Model, Solution], values: Values) -> Sample:
    """Every patient goes through each of a strategy's models, which count by their chances."""
    shape = next(each.by_patient.shape[1:] for each in solutions.values() if each.by_patient is not None)
    outcomes, trackers = len(decision.outcomes), decision.trackers
    quantities = np.zeros((len(decision.strategies), outcomes + len(trackers), *shape))
    for strategy, row in zip(decision.strategies, quantities, strict=True):
        tracked = np.zeros((len(trackers), shape[0], 1))
        for model, chance in strategy.models.items():
            found, share = solutions[model], np.maximum(values.row(chance), 0)[:, None]
            if found.by_patient is not None and found.trackers is not None:
                own = np.array([trackers.index(tracker.name) for tracker in model.trackers], dtype=np.intp)
                row[:outcomes] += share * with_sums(decision, found.by_patient)
                row[outcomes + own] += share * found.trackers
                tracked[own] += share
        row[outcomes:] /= tracked
    first = quantities[..., :1].copy()  # So that patients who are all alike vary by exactly 0.
    quantities -= first
    quantities -= (shift := quantities.mean(axis=-1, keepdims=True))
    flat = quantities.reshape(-1, *shape)
    # Not a matrix product, whose rounding could differ between two strategies that are the same.
    products = np.einsum("adp,bdp->dab", flat, flat).reshape(shape[0], *quantities.shape[:2] * 2)
    return Sample(shape[1], (first + shift)[:, outcomes:, :, 0], products)
