"""Monte Carlo standard errors."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from psa.analysis.comparison import Comparison
from psa.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


def contrast(covariance: Array, one: int, other: int | None) -> Array:
    """The 2 by 2 covariance of the differences in cost and effect, from (strategies, 2, strategies, 2)."""
    own: Array = covariance[one, :, one]
    return (
        own
        if other is None
        else (own - covariance[one, :, other]) + (covariance[other, :, other] - covariance[other, :, one])
    )


def benefit_weights(comparison: Comparison, threshold: float | None = None) -> Array:
    """Of the cost and the effect in net benefit."""
    return comparison.net_benefit(np.array([1.0, 0]), np.array([0, 1.0]), threshold)


def with_errors(table: pd.DataFrame, comparison: Comparison, covariance: Array) -> pd.DataFrame:
    """With standard errors, from the covariances of the means. That of an ICER is by the delta method."""
    import pandas as pd  # Slow to import, and `check` does without.

    rows, benefit = [], benefit_weights(comparison)
    for row in table.to_dict("records"):
        one = comparison.strategies.index(row["strategy"])
        own, extra = contrast(covariance, one, None), np.full((2, 2), np.nan)
        if row["versus"]:
            extra = contrast(covariance, one, comparison.strategies.index(row["versus"]))
        slope = np.array([1, -comparison.gain(row["icer"])]) / (row["incremental_effect"] or np.nan)
        rows.append([*np.diag(own), *np.diag(extra), slope @ extra @ slope, benefit @ own @ benefit])
    names = ["cost", "effect", "incremental_cost", "incremental_effect", "icer", "nmb"]
    errors = pd.DataFrame(np.sqrt(np.maximum(rows, 0)), columns=names).where(table[names].notna())
    return table.join(errors.add_suffix("_se"))
