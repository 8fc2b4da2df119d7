"""Quantiles of gamma and beta distributions from a table, fifty times as fast as solving for each.

Each tail is cut at the powers of two, and each part into eight, so that a number's own bits say where it lies. On each
piece the quantile is a polynomial. Far in the tails, and on any piece that fails its test, the exact function is used.
SciPy's NumericalInversePolynomial does the like, but is slower, and takes over a second to import.
"""

from __future__ import annotations

import functools

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from psa.arrays import Array
from psa.sampling.distributions import Beta, Distribution, Gamma, Truncated

TOLERANCE = 1e-9  # Of the width of a piece, which holds at most 1/32 of the distribution.
_OCTAVES, _BITS, _DEGREE = 14, 3, 7
_SHIFT = 52 - _BITS
_FIRST = int(np.float64(2.0 ** -(_OCTAVES + 1)).view(np.int64)) >> _SHIFT
_PIECES = _OCTAVES << _BITS
_ONE = np.float64(1).view(np.int64)


@functools.lru_cache(maxsize=4096)
def _table(distribution: Beta | Gamma | Truncated) -> Array:
    """(powers, pieces): the lower tail's, then the upper's. Each tail has a piece of NaN before it and after it."""
    edges = (np.arange(_FIRST, _FIRST + _PIECES + 1, dtype=np.int64) << _SHIFT).view(np.float64)
    nodes, tests = chebyshev.chebpts1(_DEGREE + 1) / 2, np.array([-0.5, 0, 0.5])
    tails = edges[:-1] + np.diff(edges) * (np.concatenate([nodes, tests])[:, None] + 0.5)
    sides = []
    with np.errstate(all="ignore"):
        for exact in (distribution.quantile(tails), distribution.quantile(1 - tails)):
            powers = np.linalg.solve(polynomial.polyvander(nodes, _DEGREE), exact[: len(nodes)] - exact[-2])
            powers[0] += exact[-2]
            error = np.abs(polynomial.polyval(tests, powers).T - exact[len(nodes) :]).max(axis=0)
            sides.append(
                np.pad(
                    np.where(error < TOLERANCE * np.abs(exact[-1] - exact[-3]), powers, np.nan),
                    ((0, 0), (1, 1)),
                    constant_values=np.nan,
                )
            )
    return np.hstack(sides)


def draw(distribution: Distribution, u: Array) -> Array:
    """The quantiles at `u`, each of which depends on nothing else."""
    slow = isinstance(getattr(distribution, "whole", distribution), Beta | Gamma)
    if not (slow and isinstance(distribution, Beta | Gamma | Truncated)):
        return distribution.quantile(u)
    table, bits = _table(distribution), np.minimum(u, 1 - u).view(np.int64)
    piece = np.maximum(bits >> _SHIFT, _FIRST - 1)
    piece += (u > 0.5) * np.int16(_PIECES + 2) - np.int16(_FIRST - 1)
    bits &= (1 << _SHIFT) - 1
    bits <<= _BITS
    bits |= _ONE
    along = bits.view(np.float64)  # From 1 to 2 along the piece, so far.
    along -= 1.5
    found: Array = table[-1].take(piece, mode="wrap")
    term = np.empty(u.shape)
    for row in table[-2::-1]:
        found *= along
        found += row.take(piece, out=term, mode="wrap")
    if len(hard := np.flatnonzero(np.isnan(found))):
        found[hard] = distribution.quantile(u[hard])
    return found
