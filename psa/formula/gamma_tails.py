"""The cumulative hazard of the generalised gamma distribution, also where its survival is too small to hold."""

from __future__ import annotations

from typing import Any

import numpy as np

from psa.arrays import Array

NEARLY_LOGNORMAL = 1e-8  # The size of q below which the curve is a lognormal one.
TINY = 1e-280  # Below it, a tail is worked out on the log scale.
TERMS = 12  # Of a continued fraction. So far out, that leaves only rounding.


def gamma_hazard(w: Array, q: Array) -> Array:
    """-log S at the standardised log time `w`, in the form of Prentice, Biometrika 1974;61:539."""
    from scipy import special  # Slow to import, and most models do without.

    shape = 1 / (q * q)
    x = np.exp(q * w) / (q * q)
    survival = np.full(np.shape(x), np.nan)
    for side, tail in ((q >= NEARLY_LOGNORMAL, special.gammaincc), (q <= -NEARLY_LOGNORMAL, special.gammainc)):
        if side.all():
            tail(shape, x, out=survival)
        elif side.any():
            some = np.broadcast_to(side, survival.shape)
            survival[some] = tail(np.broadcast_to(shape, survival.shape)[some], x[some])
    found = np.asarray(-np.log(survival))
    if (far := (survival < TINY) & (x < np.inf)).any():
        picked: list[Any] = [np.broadcast_to(each, far.shape)[far] for each in (shape, x, q * w + np.log(shape), q > 0)]
        a, there, log_x, upper = picked
        fraction = np.where(upper, upper_fraction(a, there), lower_fraction(a, there))
        found[far] = there - a * log_x + special.gammaln(a) + np.log(fraction)
    if (normal := np.abs(q) < NEARLY_LOGNORMAL).any():
        found = np.where(normal, -special.log_ndtr(-w), found)
    return found


# Each tail is x^a exp(-x) / Gamma(a), over one of these. They take numbers, arrays or nodes of the graph alike.


def upper_fraction(a: Any, x: Any) -> Any:
    """DLMF 8.9.2, contracted."""
    gap = x - a
    fraction = gap + (2 * TERMS + 1)
    for k in range(TERMS, 0, -1):
        fraction = gap + (2 * k - 1) - k * (k - a) / fraction
    return fraction


def lower_fraction(a: Any, x: Any) -> Any:
    """DLMF 8.9.1."""
    fraction = a + 2 * TERMS
    for k in range(TERMS, 0, -1):
        fraction = a + (2 * k - 2) - (a + (k - 1)) * x / (a + (2 * k - 1) + k * x / fraction)
    return fraction
