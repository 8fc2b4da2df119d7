"""A patient's random numbers: each is a function of their key and of a count, so no state is carried."""

from __future__ import annotations

import numpy as np

from psa.kernels.compiling import helper
from psa.sampling import streams

_mix, _GOLDEN = helper(streams.mix), streams.GOLDEN


@helper
def uniform(key: np.uint64, count: int) -> float:
    """Strictly between 0 and 1."""
    bits = _mix(key + np.uint64(count) * _GOLDEN)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@helper
def stream(key: np.uint64, tag: int) -> np.uint64:
    """The key of one of a patient's streams."""
    return np.uint64(_mix(key ^ np.uint64(tag)))
