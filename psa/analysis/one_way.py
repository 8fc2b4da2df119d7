"""One parameter at a time, over its range."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from psa.analysis.comparison import TIE, Comparison
from psa.analysis.pairwise import QUADRANTS, ratios
from psa.arrays import Array

TORNADO_COLUMNS = [
    "parameter", "strategy", "low", "high", "inmb_low", "inmb_high",
    "label", "base", "inmb_base", "inmb_min", "inmb_max",
    "icer_low", "icer_high", "icer_base", "icer_min", "icer_max", "quadrant", "leaves_quadrant", "versus",
]  # fmt: skip


@dataclass(frozen=True)
class Sweep:
    """`cost` and `effect` are (strategies, values), and NaN where a value breaks the model.

    The parameter's correlates are `moved_with` it.
    """

    parameter: str
    label: str
    base: float
    values: Array
    cost: Array
    effect: Array
    moved_with: tuple[str, ...] = ()

    def with_base_case(self, cost: Array, effect: Array) -> Sweep:
        """With that as one more point."""
        if self.base in self.values:
            return self
        at = int(np.searchsorted(self.values, self.base))
        return replace(
            self,
            values=np.insert(self.values, at, self.base),
            cost=np.insert(self.cost, at, cost, axis=1),
            effect=np.insert(self.effect, at, effect, axis=1),
        )


def tornado(comparison: Comparison, sweeps: Sequence[Sweep], cost: Array, effect: Array) -> pd.DataFrame:
    """Widest first, for each pair of strategies. The least and the most may lie inside a range, not at its ends.

    An ICER is given only where it is in the base case's quadrant, and its extremes only if all of it is.
    """
    base, (base_icer, quadrant) = (
        comparison.gaps(comparison.net_benefit(cost, effect)),
        ratios(comparison, cost, effect),
    )
    pairs = list(map(comparison.pair_of, comparison.contrasted))
    rows: list[list[tuple[Any, ...]]] = [[] for _ in pairs]
    for sweep in sweeps:
        curves = comparison.gaps(comparison.net_benefit(sweep.cost, sweep.effect))
        (icers, quadrants), (low, high) = ratios(comparison, sweep.cost, sweep.effect), sweep.values[[0, -1]]
        for i, (strategy, versus) in enumerate(pairs):
            inmb, icer = curves[i], np.where(quadrants[i] == quadrant[i], icers[i], np.nan)
            leaves = bool(((quadrants[i] != quadrant[i]) & ~np.isnan(inmb)).any())
            seen = np.column_stack(
                [[inmb, icer], [base[i], base_icer[i]] if low <= sweep.base <= high else [np.nan] * 2]
            )
            least, most = np.fmin.reduce(seen, axis=1), np.fmax.reduce(seen, axis=1)
            row = (sweep.parameter, strategy, low, high, inmb[0], inmb[-1], sweep.label, sweep.base)
            ends = (icer[0], icer[-1], base_icer[i], *((np.nan, np.nan) if leaves else (least[1], most[1])))
            rows[i].append((*row, base[i], least[0], most[0], *ends, QUADRANTS[int(quadrant[i])], leaves, versus))
    ordered = [row for each in rows for row in sorted(each, key=lambda row: np.nan_to_num(row[9] - row[10]))]
    table = pd.DataFrame(ordered, columns=TORNADO_COLUMNS)
    if not comparison.trades_off:
        table = table.drop(columns=TORNADO_COLUMNS[11:-1])
    others = {sweep.parameter: ", ".join(sweep.moved_with) for sweep in sweeps}
    return table.assign(moved_with=table["parameter"].map(others)) if any(others.values()) else table


def grid_table(comparison: Comparison, lead: Mapping[str, object], cost: Array, effect: Array) -> pd.DataFrame:
    """A row for each point and strategy. `lead` has the first columns: constants, or arrays by point."""
    count, benefit = len(comparison.strategies), comparison.net_benefit(cost, effect)
    columns = {key: np.repeat(each, count) if isinstance(each, np.ndarray) else each for key, each in lead.items()}
    best = (ranked(comparison, cost, effect).argmax(axis=0) == np.arange(count)[:, None]) & ~np.isnan(benefit)
    results = {
        "cost": cost if comparison.cost else cost * np.nan,
        "effect": effect if comparison.effect else effect * np.nan,
        "nmb": benefit,
        "inmb": comparison.increments(benefit),
        "best": best,
    }
    return pd.DataFrame(
        columns
        | {"strategy": comparison.strategies * cost.shape[1]}
        | {key: each.T.ravel() for key, each in results.items()}
    )


def ranked(comparison: Comparison, cost: Array, effect: Array) -> Array:
    """Net benefits, (strategies, points), nudged so that of two that differ by rounding the earlier is ahead."""
    size = np.abs(cost).max(axis=0) + np.abs(comparison.net_benefit(0 * cost, effect)).max(axis=0)
    nudged: Array = comparison.net_benefit(cost, effect) - np.arange(len(cost))[:, None] * (TIE / 100 * size + 1e-300)
    return nudged
