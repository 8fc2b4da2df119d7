"""How the draws are spread: intervals, quadrants of the plane, and strategies two at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from psa.analysis.comparison import TIE, Comparison, Draws
from psa.analysis.pairwise import QUADRANTS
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
        series = {("", strategy, ""): {name: values[i] for name, values in quantities.items()}}
        if comparison.pairs and i in comparison.contrasted:
            one, other = map(comparison.strategies.index, pair := comparison.pair_of(i))
            series["incremental_", *pair] = {name: each[one] - each[other] for name, each in quantities.items()}
        for (lead, own, versus), by_name in series.items():
            for name, each in by_name.items():
                sd = each.std(ddof=min(len(each) - 1, 1))
                numbers = np.array([each.mean(), sd, *np.quantile(each, [0.025, 0.5, 0.975])])
                rows.append((own, lead + name, *numbers, len(each), versus))
            if comparison.trades_off and comparison.threshold:
                rows.append((own, f"{lead}nhb", *numbers / comparison.threshold, len(each), versus))
    return pd.DataFrame(
        rows, columns=["strategy", "quantity", "mean", "sd", "low", "median", "high", "draws", "versus"]
    )


@dataclass(frozen=True)
class Counts:
    """`quadrants` is (strategies, 5). Wins in the comparison's pairs are (thresholds, strategies)."""

    draws: int
    quadrants: Array
    in_pairs: Array
    against_each: Array

    def __add__(self, other: Counts) -> Counts:
        return Counts(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))


def _wins(gap: Array, tie: Array) -> Array:
    """By row. A tie is half a win."""
    return np.array([np.count_nonzero(row > tie) + np.count_nonzero(row >= -tie) for row in gap]) / 2


def count(comparison: Comparison, draws: Draws) -> Counts:
    cost, gain = comparison.contrasts(draws.cost), comparison.gain(comparison.contrasts(draws.effect))
    cost_tie, gain_tie = (TIE * np.abs(each).max(axis=0) for each in (draws.cost, draws.effect))
    inside = [
        np.count_nonzero(across & up, axis=1)
        for across in (gain > gain_tie, gain < -gain_tie)
        for up in (cost > cost_tie, cost < -cost_tie)
    ]

    def worth(threshold: float) -> float:
        return threshold if comparison.cost else 1.0

    wins = [_wins(worth(at) * gain - cost, worth(at) * gain_tie + cost_tie) for at in comparison.thresholds]
    benefit = comparison.net_benefit(comparison.increments(draws.cost), comparison.increments(draws.effect))
    tie = worth(comparison.threshold) * gain_tie + cost_tie
    quadrants = np.column_stack([*inside, len(draws.numbers) - sum(inside)])
    return Counts(
        len(draws.numbers), quadrants, np.array(wins), np.array([_wins(own - benefit, tie) for own in benefit])
    )


def tables(comparison: Comparison, counts: Counts) -> dict[str, pd.DataFrame]:
    names, found = comparison.strategies, {}
    if comparison.trades_off:
        ones, others = zip(*map(comparison.pair_of, comparison.contrasted), strict=True)
        shares = counts.quadrants[comparison.contrasted] / counts.draws
        found["quadrants"] = pd.DataFrame(shares, pd.Index(ones, name="strategy"), QUADRANTS).reset_index()
        found["quadrants"]["versus"] = others
    rows = []
    for threshold, wins in zip(comparison.thresholds, counts.in_pairs, strict=True):
        if threshold == comparison.threshold:
            each = {(names[i], names[j]): won for (j, i), won in np.ndenumerate(counts.against_each.T) if i != j}
        else:
            each = {pair: wins[i] for pair, i in zip(comparison.pairs, comparison.contrasted, strict=False)}
        rows += [(threshold, *pair, won / counts.draws) for pair, won in each.items()]
    if rows:
        found["pairwise"] = pd.DataFrame(rows, columns=["threshold", "strategy", "versus", "probability"])
    return found
