"""How the draws are spread: intervals, quadrants of the plane, and strategies two at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from psa.analysis.comparison import TIE, Comparison, Draws
from psa.analysis.pairwise import QUADRANTS as QUADRANTS
from psa.arrays import Array


def interval_draws(comparison: Comparison) -> int:
    """Intervals are from so many draws at most, since quantiles need them all in memory."""
    return min(1_000_000, 10_000_000 // len(comparison.strategies))


def intervals(comparison: Comparison, draws: Draws) -> pd.DataFrame:
    """The mean, standard deviation, median and 95% interval of each strategy's results and of its increments."""
    benefit = comparison.net_benefit(draws.cost, draws.effect)
    quantities = {
        name: values
        for name, values, measure in (
            ("cost", draws.cost, comparison.cost),
            ("effect", draws.effect, comparison.effect),
        )
        if measure
    }
    quantities["nmb"] = benefit
    rows = []
    for i, strategy in enumerate(comparison.strategies):
        leads = [""] if i == comparison.origin else ["", "incremental_"]
        for lead in leads:
            for name, values in quantities.items():
                series = values[i] - values[comparison.origin] if lead else values[i]
                numbers = np.array(
                    [series.mean(), series.std(ddof=min(len(series) - 1, 1)), *np.quantile(series, [0.025, 0.5, 0.975])]
                )
                rows.append((strategy, lead + name, *numbers, len(series)))
            if comparison.trades_off and comparison.threshold:
                rows.append((strategy, f"{lead}nhb", *numbers / comparison.threshold, len(series)))
    return pd.DataFrame(rows, columns=["strategy", "quantity", "mean", "sd", "low", "median", "high", "draws"])


@dataclass(frozen=True)
class Counts:
    """`quadrants` is (strategies, 5). Wins against the comparator are (thresholds, strategies)."""

    draws: int
    quadrants: Array
    against_comparator: Array
    against_each: Array

    def __add__(self, other: Counts) -> Counts:
        return Counts(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))


def _wins(gap: Array, tie: Array) -> Array:
    """By row. A tie is half a win."""
    return np.array([np.count_nonzero(row > tie) + np.count_nonzero(row >= -tie) for row in gap]) / 2


def count(comparison: Comparison, draws: Draws) -> Counts:
    cost, gain = comparison.increments(draws.cost), comparison.gain(comparison.increments(draws.effect))
    cost_tie, gain_tie = (TIE * np.abs(each).max(axis=0) for each in (draws.cost, draws.effect))
    inside = [
        np.count_nonzero(across & up, axis=1)
        for across in (gain > gain_tie, gain < -gain_tie)
        for up in (cost > cost_tie, cost < -cost_tie)
    ]

    def worth(threshold: float) -> float:
        return threshold if comparison.cost else 1.0

    wins = [_wins(worth(at) * gain - cost, worth(at) * gain_tie + cost_tie) for at in comparison.thresholds]
    benefit, tie = worth(comparison.threshold) * gain - cost, worth(comparison.threshold) * gain_tie + cost_tie
    quadrants = np.column_stack([*inside, len(draws.numbers) - sum(inside)])
    return Counts(
        len(draws.numbers), quadrants, np.array(wins), np.array([_wins(own - benefit, tie) for own in benefit])
    )


def tables(comparison: Comparison, counts: Counts) -> dict[str, pd.DataFrame]:
    names, found = comparison.strategies, {}
    if comparison.trades_off:
        shares = pd.DataFrame(counts.quadrants / counts.draws, pd.Index(names, name="strategy"), QUADRANTS)
        found["quadrants"] = shares.iloc[comparison.contenders].reset_index()
    rows = []
    for threshold, wins in zip(comparison.thresholds, counts.against_comparator, strict=True):
        rivals = (
            dict(enumerate(counts.against_each.T)) if threshold == comparison.threshold else {comparison.origin: wins}
        )
        rows += [
            (threshold, name, names[j], won[i] / counts.draws)
            for j, won in rivals.items()
            for i, name in enumerate(names)
            if i != j
        ]
    if rows:
        found["pairwise"] = pd.DataFrame(rows, columns=["threshold", "strategy", "versus", "probability"])
    return found
