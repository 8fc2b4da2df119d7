"""How quantities are distributed over simulated patients."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from psa.arrays import Array
from psa.explaining.account import SURVIVAL, Account
from psa.model.compiled import Decision, Model

BINS = 40
_QUANTILES = {"min": 0, "q2.5": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q97.5": 0.975, "max": 1}


def _quantities(decision: Decision, account: Account) -> dict[str, Array]:
    own = account.by_patient
    if not own:
        return {}
    found = {"survival (time)" if "survival" in decision.outcomes else "survival": own[SURVIVAL]}
    found |= {
        name: np.sum([own[part] for part in each.parts or [name]], axis=0) for name, each in decision.outcomes.items()
    }
    return found | {name: each for name, each in own.items() if name is not None and name not in found}


def _edges(samples: list[Array]) -> Array:
    low, high = min(each.min() for each in samples), max(each.max() for each in samples)
    if high - low <= BINS and all((each == each.round()).all() for each in samples):
        return np.arange(low - 0.5, high + 1)
    margin = 0.5 * (high - low <= 1e-9 * abs(high))
    return np.linspace(low - margin * max(abs(low), 1), high + margin * max(abs(high), 1), BINS + 1)


def rows(decision: Decision, accounts: Mapping[Model, Account]) -> dict[Model, list[tuple[str, dict[str, Any]]]]:
    """Each model's rows of `distribution` and `histogram`. A quantity has the same bins in all of them."""
    samples = {model: _quantities(decision, account) for model, account in accounts.items()}
    names = dict.fromkeys(name for each in samples.values() for name in each)
    edges = {name: _edges([each[name] for each in samples.values() if name in each]) for name in names}
    found: dict[Model, list[tuple[str, dict[str, Any]]]] = {model: [] for model in accounts}
    for model, quantities in samples.items():
        for name, sample in quantities.items():
            quantiles = dict(zip(_QUANTILES, np.quantile(sample, list(_QUANTILES.values())).tolist(), strict=True))
            row = {"quantity": name, "patients": len(sample), "mean": sample.mean(), "sd": sample.std(ddof=1)}
            found[model].append(("distribution", row | quantiles))
            counts = np.histogram(sample, edges[name])[0]
            for low, high, count in zip(edges[name], edges[name][1:], counts, strict=False):
                found[model].append(
                    ("histogram", {"quantity": name, "low": low, "high": high, "share": count / len(sample)})
                )
    return found
