"""Strategies two at a time: the intervention against each comparator, or each strategy against the one comparator."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from psa.analysis.comparison import TIE, Comparison
from psa.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

QUADRANTS = ("better_and_dearer", "better_and_cheaper", "worse_and_dearer", "worse_and_cheaper", "on_an_axis")
COLUMNS = ("strategy", "versus", "incremental_cost", "incremental_effect", "icer", "quadrant", "inmb")


def ratios(comparison: Comparison, cost: Array, effect: Array) -> tuple[Array, Array]:
    """For each of the comparison's pairs: the ICER, and the number of its quadrant in `QUADRANTS`.

    Where effects are the same there is no ICER. Costs that are the same count as dearer, with an ICER of 0.
    """
    extra, gain = comparison.gaps(cost), comparison.gain(comparison.gaps(effect))
    on_axis = (np.abs(gain) <= TIE * np.abs(effect).max(axis=0)) | np.isnan(gain)
    return extra / np.where(on_axis, np.nan, gain), np.where(on_axis, 4, 2 * (gain < 0) + (extra < 0))


def pairwise_table(comparison: Comparison, cost: Array, effect: Array) -> pd.DataFrame:
    """A row for each pair. A negative ICER says nothing, so one is given only where there is a trade-off."""
    import pandas as pd  # Slow to import, and `check` does without.

    count, extra, gain = len(comparison.pairs), comparison.gaps(cost), comparison.gain(comparison.gaps(effect))
    icer, quadrant = ratios(comparison, cost, effect)
    extra = np.where(np.abs(extra) <= TIE * np.abs(cost).max(), 0.0, extra)
    gain = np.where(quadrant == QUADRANTS.index("on_an_axis"), 0.0, gain)
    columns = (
        [one for one, _ in comparison.pairs],
        [other for _, other in comparison.pairs],
        extra if comparison.cost else extra * np.nan,
        comparison.gain(gain) if comparison.effect else gain * np.nan,
        np.where(extra * gain > 0, icer, np.nan),
        [QUADRANTS[int(number) if spent else -1] for number, spent in zip(quadrant, extra, strict=True)],
        comparison.gaps(comparison.net_benefit(cost, effect)),
    )
    return pd.DataFrame(dict(zip(COLUMNS, map(pd.Series, columns), strict=True))).head(count)


def of_totals(comparison: Comparison, incremental: pd.DataFrame) -> pd.DataFrame:
    """The `pairwise_table` of an incremental table, with its life years if it has them."""
    totals = incremental.set_index("strategy").loc[list(comparison.strategies)]
    pairs = pairwise_table(comparison, *(totals[key].fillna(0.0).to_numpy() for key in ("cost", "effect")))
    if "life_years" in totals:
        pairs["incremental_life_years"] = comparison.gaps(totals["life_years"].to_numpy())
    return pairs


def net_benefits(comparison: Comparison, pairs: pd.DataFrame, thresholds: Iterable[float]) -> pd.DataFrame:
    """The rows of a `pairwise_table` at each threshold, with incremental net monetary and net health benefit."""
    import pandas as pd  # Slow to import, and `check` does without.

    cost, effect = (pairs[f"incremental_{key}"].to_numpy() for key in ("cost", "effect"))
    names = pairs.loc[:, :"versus"]
    found = {at: comparison.net_benefit(cost, effect, at) for at in thresholds}
    each = [names.assign(threshold=at, inmb=inmb, inhb=inmb / (at or np.nan)) for at, inmb in found.items()]
    return pd.concat(each, ignore_index=True)
