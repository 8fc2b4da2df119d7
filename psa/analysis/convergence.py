"""Running means at the study's threshold, with their Monte Carlo standard errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from psa.analysis.comparison import Comparison, Draws
from psa.analysis.summary import contest
from psa.arrays import Array

_CHECKPOINTS = np.unique(16 * np.round(2 ** (np.arange(160) / 4))).astype(np.int64)


@dataclass(frozen=True)
class Running:
    """Counts, (stretches, replicates). Sums and sums of squares, (4, strategies, stretches, replicates).

    The four are the incremental net benefit, the share of the win, the loss, and how far the leader is ahead.
    """

    counts: Array
    sums: Array
    squares: Array

    def __add__(self, other: Running) -> Running:
        return Running(self.counts + other.counts, self.sums + other.sums, self.squares + other.squares)


def running(comparison: Comparison, replicates: int, leader: int, draws: Draws) -> Running:
    """Draw i is in replicate i mod `replicates`. With 1, the draws are independent."""
    ((loss, best),) = contest(comparison, draws, [comparison.threshold])
    gain = comparison.increments(comparison.net_benefit(draws.cost, draws.effect))
    cells = np.searchsorted(_CHECKPOINTS, draws.numbers, side="right") * replicates + draws.numbers % replicates

    def summed(values: Array | None) -> Array:
        return np.bincount(cells, values, len(_CHECKPOINTS) * replicates).reshape(-1, replicates).astype(np.float64)

    sums, squares = (
        np.array(
            [
                [summed(row**power) for row in each]
                for each in (gain, best / best.sum(axis=0), loss, gain[leader] - gain)
            ]
        )
        for power in (1, 2)
    )
    return Running(summed(None), sums, squares)


def table(comparison: Comparison, found: Running) -> pd.DataFrame:
    """A row for each strategy after each of a rising series of numbers of draws. The last rows are for all."""
    used = np.flatnonzero(found.counts.sum(axis=1))
    counts, sums, squares = (each.cumsum(axis=-2)[..., used, :] for each in (found.counts, found.sums, found.squares))
    total, replicates = counts.sum(axis=-1), counts.shape[-1]
    means = sums.sum(axis=-1) / total
    if replicates > 1:
        scatter = ((sums - counts * means[..., None]) ** 2).sum(axis=-1) * replicates / (replicates - 1)
        variances = np.where(counts.min(axis=-1) > 0, scatter / total**2, np.nan)
    else:
        spread = squares[..., 0] / total - means**2
        variances = np.where(spread > 1e-13 * means**2, spread, 0) / np.where(total > 1, total - 1, np.nan)
    errors, best, strategies = np.sqrt(variances), means[2].argmin(axis=0), len(comparison.strategies)
    columns = {"draws": np.repeat(total.astype(np.int64), strategies), "strategy": comparison.strategies * len(used)}
    for i, name in enumerate(("inmb", "probability")):
        columns |= {name: means[i].T.ravel(), f"{name}_se": errors[i].T.ravel()}
    for name, values in (("evpi", means), ("evpi_se", errors)):
        columns[name] = np.repeat(values[2, best, np.arange(len(used))], strategies)
    return pd.DataFrame(columns | {"behind": means[3].T.ravel(), "behind_se": errors[3].T.ravel()})


def final_errors(convergence: pd.DataFrame) -> dict[str, float]:
    """The largest standard error of each kind, from all draws."""
    last = convergence[convergence["draws"] == convergence["draws"].max()]
    columns = {"net_benefit": "inmb_se", "acceptability": "probability_se", "evpi": "evpi_se"}
    return {name: float(last[column].max()) for name, column in columns.items()}
