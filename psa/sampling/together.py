"""Where an input is moved by hand, those that are correlated with it go along, to what is then expected of them.

That is their conditional mean under a multivariate normal distribution, their conditional median under a copula, and
their linear regression among empirical draws. All are measured from the base case.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from psa.arrays import Array
from psa.sampling.distributions import Bernoulli, Distribution, Normal, WholeNumbers
from psa.sampling.joint import Copula, Empirical, Joint, MultiNormal

_FARTHEST = 1e-7  # In a tail. A value beyond it takes the others no further.
_BY_CHANCE = 3.5  # Standard errors, within which a correlation between empirical columns counts as none.


@dataclass(frozen=True)
class Correlated:
    """`correlations` are those of the normal scores of the `marginals`, in their order."""

    marginals: dict[str, Distribution]
    correlations: Array

    def followers(self, values: Mapping[str, Array], bases: Mapping[str, float]) -> dict[str, Array]:
        """The other columns that change when some take `values`."""
        names = list(self.marginals)
        led = [i for i, name in enumerate(names) if name in values]
        if not led:
            return {}
        shifts = np.array(
            [self._score(names[i], values[names[i]]) - self._score(names[i], bases[names[i]]) for i in led]
        )
        slopes = self.correlations[:, led] @ np.linalg.pinv(self.correlations[np.ix_(led, led)], rcond=1e-10)
        found = {}
        for name, slope in zip(names, slopes, strict=True):
            if name not in values and np.abs(slope).max() > 1e-9:
                start = self._score(name, bases[name])
                found[name] = bases[name] + (self._value(name, start + slope @ shifts) - self._value(name, start))
        return found

    def _score(self, name: str, values: Array | float) -> Array:
        marginal = self.marginals[name]
        if isinstance(marginal, Normal):
            scores: Array = (np.atleast_1d(values) - marginal.mean) / marginal.sd
            return scores
        below = np.array([marginal.below(each) for each in np.atleast_1d(values)], dtype=np.float64)
        return special.ndtri(np.clip(below, _FARTHEST, 1 - _FARTHEST))

    def _value(self, name: str, scores: Array) -> Array:
        marginal = self.marginals[name]
        if isinstance(marginal, Normal):
            return marginal.mean + marginal.sd * scores
        return marginal.quantile(np.clip(special.ndtr(scores), _FARTHEST, 1 - _FARTHEST))


def correlated(source: Joint) -> Correlated | None:
    if isinstance(source, Empirical):
        return _among_draws({name: each for name, each in source.columns.items() if np.ptp(each) > 0})
    if not isinstance(source, Copula | MultiNormal) or source.root is None:
        return None
    marginals: dict[str, Distribution] = dict(sorted(source.marginals.items()))
    kept = [
        not (isinstance(each, Bernoulli | WholeNumbers) or (isinstance(each, Normal) and not each.sd))
        for each in marginals.values()
    ]
    marginals = {name: each for (name, each), keep in zip(marginals.items(), kept, strict=True) if keep}
    return Correlated(marginals, (source.root @ source.root)[np.ix_(kept, kept)])


def _among_draws(columns: dict[str, Array]) -> Correlated | None:
    if len(columns) < 2:
        return None
    draws = np.array(list(columns.values()))
    correlations = np.asarray(np.corrcoef(draws), dtype=np.float64)
    if np.linalg.eigvalsh(correlations)[0] > 1e-6:  # Otherwise some sum is fixed, as that of shares, and must stay so.
        correlations[np.abs(correlations) < min(_BY_CHANCE / np.sqrt(draws.shape[1]), 0.5)] = 0
    return Correlated({name: Normal(each.mean(), each.std()) for name, each in columns.items()}, correlations)
