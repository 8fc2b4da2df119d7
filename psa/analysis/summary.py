"""Blocks of draws -> sums that add up -> acceptability, expected loss and EVPI. Memory does not grow with draws."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from psa.analysis.comparison import TIE, Comparison, Draws
from psa.analysis.frontier import incremental_table
from psa.arrays import Array


@dataclass(frozen=True)
class Moments:
    """Means, (strategies, variables), and sums of products about them, (strategies, variables, variables)."""

    count: int
    means: Array
    products: Array

    @classmethod
    def of(cls, values: Array) -> Moments:
        """`values` is (strategies, variables, draws)."""
        means = values[..., 0] + (values - values[..., :1]).mean(axis=-1)  # Exact if the draws are all the same.
        centred = values - means[..., None]
        return cls(values.shape[-1], means, np.einsum("sad,sbd->sab", centred, centred))

    def __add__(self, other: Moments) -> Moments:
        count, gap = self.count + other.count, other.means - self.means
        between = gap[:, :, None] * gap[:, None, :] * (self.count * other.count / count)
        return Moments(count, self.means + gap * (other.count / count), self.products + other.products + between)

    @property
    def covariance(self) -> Array:
        return self.products / max(self.count - 1, 1)


@dataclass(frozen=True)
class Summary:
    """`moments` are of cost, effect and their increments. `wins` and `losses` are (thresholds, strategies)."""

    moments: Moments
    wins: Array
    losses: Array

    def __add__(self, other: Summary) -> Summary:
        return Summary(self.moments + other.moments, self.wins + other.wins, self.losses + other.losses)


def contest(
    comparison: Comparison, draws: Draws, thresholds: Iterable[float]
) -> Iterator[tuple[Array, NDArray[np.bool_]]]:
    """At each threshold: each strategy's loss against the best of its draw, and whether it is among the best."""
    cost, effect = draws.cost, draws.effect
    largest_cost, largest_effect = TIE * np.abs(cost).max(axis=0), TIE * np.abs(effect).max(axis=0)
    for threshold in thresholds:
        benefit = comparison.net_benefit(cost, effect, threshold)
        loss = np.subtract(benefit.max(axis=0), benefit, out=benefit if benefit is not effect else None)
        yield loss, loss <= largest_cost + largest_effect * (1 if comparison.cost is None else threshold)


def summarise(comparison: Comparison, draws: Draws) -> Summary:
    cost, effect = draws.cost, draws.effect
    wins, losses = np.empty((2, len(comparison.thresholds), len(cost)))
    for i, (loss, best) in enumerate(contest(comparison, draws, comparison.thresholds)):
        wins[i], losses[i] = [np.count_nonzero(row) for row in best], loss.sum(axis=1)
        if wins[i].sum() > cost.shape[1]:  # Some draws have a tie, which is shared equally.
            wins[i] = (best / best.sum(axis=0)).sum(axis=1)
    values = np.stack([cost, effect, comparison.contrasts(cost), comparison.contrasts(effect)], axis=1)
    return Summary(Moments.of(values), wins, losses)


def tables(comparison: Comparison, summary: Summary) -> dict[str, pd.DataFrame]:
    count, (cost, effect, extra_cost, extra_effect) = summary.moments.count, summary.moments.means.T
    benefit = np.array([comparison.net_benefit(cost, effect, threshold) for threshold in comparison.thresholds])
    optimal = benefit.max(axis=1, keepdims=True) - benefit <= TIE * np.abs(benefit).max(axis=1, keepdims=True)
    ceac = {
        "threshold": np.repeat(comparison.thresholds, len(cost)),
        "strategy": comparison.strategies * len(comparison.thresholds),
        "probability": summary.wins.ravel() / count,
        "expected_loss": summary.losses.ravel() / count,
        "optimal": optimal.ravel(),
    }
    covariance = summary.moments.covariance
    ones, others = zip(*map(comparison.pair_of, range(len(cost))), strict=True)
    increments = {
        "strategy": ones,
        "incremental_cost": extra_cost,
        "incremental_effect": extra_effect,
        "cost_sd": np.sqrt(covariance[:, 2, 2]),
        "effect_sd": np.sqrt(covariance[:, 3, 3]),
        "covariance": covariance[:, 2, 3],
        "versus": others,
    }
    evpi = pd.DataFrame({"threshold": comparison.thresholds, "evpi": summary.losses.min(axis=1) / count})
    if comparison.population is not None:
        evpi["population_evpi"] = evpi["evpi"] * comparison.population
    return {
        "icer": incremental_table(comparison, cost, effect),
        "ceac": pd.DataFrame(ceac),
        "evpi": evpi,
        "increments": pd.DataFrame(increments).iloc[comparison.contrasted].reset_index(drop=True),
    }
