"""Global sensitivity indices, by SALib. A design is points in the unit cube, whose axes may be grouped."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from psa.arrays import Array

COLUMNS = {
    "sobol": [
        "first_order",
        "total_order",
        "first_order_low",
        "first_order_high",
        "total_order_low",
        "total_order_high",
    ],
    "morris": ["mu_star", "mu_star_low", "mu_star_high", "mu", "sigma"],
}
_LEVELS = 8


def _problem(sizes: Sequence[int]) -> dict[str, Any]:
    """A new one each time, since SALib changes it. It cannot take a single group, so there is always a spare one."""
    spare = [1] if len(sizes) < 2 else []
    groups = [f"g{group}" for group, size in enumerate([*sizes, *spare]) for _ in range(size)]
    names = [f"x{i}" for i in range(len(groups))]
    return {"num_vars": len(groups), "names": names, "groups": groups, "bounds": [[0.0, 1.0] for _ in groups]}


def design(method: str, sizes: Sequence[int], samples: int, seed: int) -> Array:
    """(samples, rows of a sample, axes). `sizes` counts the axes of each group."""
    if method == "sobol":
        from SALib.sample.sobol import sample

        points = sample(_problem(sizes), samples, calc_second_order=False, seed=seed + 1)
    else:
        from SALib.sample.morris import sample

        points = sample(_problem(sizes), samples, num_levels=_LEVELS, seed=seed + 1)
    return np.asarray(points, dtype=np.float64).reshape(samples, -1, points.shape[1])


def as_uniforms(method: str, points: Array) -> Array:
    """Strictly between 0 and 1. Morris's levels stand for the middles of equally likely bands."""
    if method == "morris":
        return (points * (_LEVELS - 1) + 0.5) / _LEVELS
    return np.clip(points, 2.0**-32, 1 - 2.0**-32)


def indices(method: str, sizes: Sequence[int], points: Array, results: Array, noise: float, seed: int) -> Array:
    """(groups, columns), with 95% intervals. `results` that vary by `noise` at most have no variance to share."""
    if np.ptp(results) <= noise:
        return np.full((len(sizes), len(COLUMNS[method])), np.nan if method == "sobol" else 0.0)
    if method == "sobol":
        from SALib.analyze.sobol import analyze

        found = analyze(_problem(sizes), results.ravel(), calc_second_order=False, seed=seed + 1)
        ends = [found[key] + sign * found[f"{key}_conf"] for key in ("S1", "ST") for sign in (-1, 1)]
        columns = [found["S1"], found["ST"], *ends]
    else:
        from SALib.analyze.morris import analyze

        found = analyze(
            _problem(sizes), points.reshape(-1, points.shape[-1]), results.ravel(), num_levels=_LEVELS, seed=seed + 1
        )
        ends = [found["mu_star"] + sign * found["mu_star_conf"] for sign in (-1, 1)]
        spread = np.ma.filled(found["sigma"], np.nan)[: len(sizes)]
        spread = np.where(np.array(sizes) > 1, _spread_of_sizes(sizes, points, results), spread)
        columns = [found["mu_star"], *ends, found["mu"], spread]
    return np.array([np.ma.filled(column, np.nan)[: len(sizes)] for column in columns]).T


def _spread_of_sizes(sizes: Sequence[int], points: Array, results: Array) -> Array:
    """Of Morris's elementary effects. A group's axes step up and down at once, so its effects have no sign."""
    firsts = np.cumsum([0, *sizes[:-1]])
    steps = np.abs(np.diff(points[..., firsts], axis=1))  # (samples, steps, groups); one step moves each group.
    effects = (np.abs(np.diff(results, axis=1))[..., None] * (steps > 0)).sum(axis=1) / steps.max(axis=1)
    spread: Array = effects.std(axis=0, ddof=1)
    return spread
