"""The mean and the 95% interval of many quantities at once, over the draws in which each has a value."""

from __future__ import annotations

import numpy as np

from psa.arrays import Array

COLUMNS = ("mean", "low", "high", "draws")
_TAILS = (0.025, 0.975)


def band(values: Array) -> Array:
    """The `COLUMNS`, on a new first axis. The last axis of `values` is the draws, and NaN is no value.

    The limits are those of `np.nanquantile`, which would loop over the quantities in Python.
    """
    ordered, counts = np.sort(values, axis=-1), np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True)
    last, limits = np.maximum(counts - 1, 0), []
    for tail in _TAILS:
        below = (tail * last).astype(np.intp)
        low, high = (np.take_along_axis(ordered, each, axis=-1) for each in (below, np.minimum(below + 1, last)))
        limits.append(low + (tail * last - below) * (high - low))
    first = ordered[..., :1]  # So that draws that are all alike give exactly their value.
    mean = first + np.nansum(ordered - first, axis=-1, keepdims=True) / np.maximum(counts, 1)
    return np.array([mean, *limits, counts])[..., 0]
