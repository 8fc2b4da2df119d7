"""Noise between patients, told apart from parameter uncertainty.

O'Hagan, Stevenson and Madan, Health Econ 2007;16:1009. The variance between the means of draws is that from the
parameters, plus that between patients divided by their number. Each draw's own patients estimate the second.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from psa.analysis.comparison import Comparison
from psa.analysis.precision import benefit_weights, contrast
from psa.analysis.summary import Moments
from psa.arrays import Array

ACCEPTABILITY_SHIFT = 0.01
EVPI_EXCESS = 0.05


@dataclass(frozen=True)
class Noise:
    """`between` is of every strategy's cost and effect. `within` sums the draws' covariances of their own means."""

    between: Moments
    within: Array

    def __add__(self, other: Noise) -> Noise:
        return Noise(self.between + other.between, self.within + other.within)


@dataclass(frozen=True)
class _Split:
    """An incremental net benefit: its mean, and the variance of a draw from each source."""

    mean: float
    total: float
    noise: float

    @property
    def parameters(self) -> float:
        return max(self.total - self.noise, 0.0)  # The estimate is a difference, and can fall below 0 by chance.

    def risk(self, noise_left: float) -> tuple[float, float]:
        """The chance of a wrong decision and its expected loss, were the benefit normal and so much noise left."""
        sd, margin = math.sqrt(self.parameters + noise_left * self.noise), abs(self.mean)
        if sd == 0:
            return 0.0, 0.0
        chance = math.erfc(margin / sd / math.sqrt(2)) / 2
        return chance, sd * math.exp(-(min(margin / sd, 40) ** 2) / 2) / math.sqrt(2 * math.pi) - margin * chance


def assess(comparison: Comparison, noise: Noise, patients: int) -> tuple[pd.DataFrame, tuple[str, str] | None]:
    """The table against the comparator; and a warning's cause and remedy, if noise distorts the results."""
    means, total = noise.between.means.reshape(-1, 2), noise.between.covariance.reshape(noise.within.shape)

    def split(one: int, other: int | None, threshold: float) -> _Split:
        weights = benefit_weights(comparison, threshold)
        variances = (
            max(float(weights @ contrast(each, one, other) @ weights), 0)
            for each in (total, noise.within / noise.between.count)
        )
        return _Split(float(weights @ (means[one] - (0 if other is None else means[other]))), *variances)

    def against_best(threshold: float) -> list[_Split]:
        best = int(np.argmax(means @ benefit_weights(comparison, threshold)))
        return [split(rival, best, threshold) for rival in range(len(means)) if rival != best]

    everywhere, headline = (
        [each for at in comparison.thresholds for each in against_best(at)],
        against_best(comparison.threshold),
    )

    def distortion(noise_left: float) -> tuple[float, float]:
        shift = max((each.risk(noise_left)[0] - each.risk(0)[0] for each in everywhere), default=0.0)
        close = [each for each in headline if each.risk(noise_left)[0] > ACCEPTABILITY_SHIFT]
        seen, true = (sum(each.risk(left)[1] for each in close) for left in (noise_left, 0))
        return shift, 1 - true / seen if seen else 0.0

    def will_do(count: int) -> bool:
        shift, excess = distortion(patients / count)
        return shift <= ACCEPTABILITY_SHIFT and excess <= EVPI_EXCESS

    rounded = (step * 10**power for power in range(10) for step in (1, 2, 5))
    enough = next((count for count in rounded if count > 1 and will_do(count)), math.nan)
    rows = []
    for one in comparison.contenders:
        each = split(one, comparison.origin if len(means) > 1 else None, comparison.threshold)
        variances = (each.total, each.parameters, each.noise, each.noise * patients)
        share = each.noise / (each.noise + each.parameters) if each.noise else 0.0
        rows.append((comparison.strategies[one], each.mean, *variances, share, patients, enough))
    columns = ["strategy", "inmb", "total_variance", "parameter_variance", "noise_variance", "patient_variance"]
    table = pd.DataFrame(rows, columns=[*columns, "noise_share", "patients", "patients_needed"])
    if will_do(patients):
        return table, None
    shift, excess = distortion(1)
    cause = (
        f"With {patients:,} patients a draw, noise between patients inflates the uncertainty: it moves acceptability "
        f"by up to {100 * shift:.1f} percentage points, and makes up about {excess:.0%} of the EVPI."
    )
    # With few draws, a small variance from the parameters cannot be told from none, and then any count is a guess.
    doubt = 2 * math.sqrt(2 / (noise.between.count - 1))
    if math.isnan(enough) or any(
        each.parameters < doubt * each.total and each.risk(1)[0] > ACCEPTABILITY_SHIFT and each.noise > each.parameters
        for each in headline
    ):
        return table, (
            cause,
            f"Noise hides any effect of the parameters. Try {100 * patients:,} patients, and look again.",
        )
    return table, (cause, f"About {enough:,} patients would do: set 'patients' under 'analysis', or use --patients.")
