"""The hazard of a generalised gamma or F for each draw, as polynomials in log time.

Its incomplete integral costs more than all the rest of a weekly model. But it is smooth in log time, so some
dozens of exact values give thousands. A draw whose polynomials have not converged is marked, and is done without them.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from psa.arrays import Array, Mask
from psa.codegen.forms import Fitted, drawn
from psa.codegen.ir import LANES
from psa.formula.functions import log
from psa.formula.gamma_tails import TINY, gamma_hazard
from psa.formula.graph import Node, apply, parameter, where
from psa.formula.hazards import AT
from psa.formula.values import Values

TERMS = 16
TOLERANCE = 1e-12  # For the last two terms, relative to the hazard where that is above 1. The error is smaller still.
_WIDTHS = (1.0, 0.5, 0.25)
_SMALL = 0.02  # Below this size of q, rounding would show in exp(qw) - 1 - qw, so its series is used.
_STEEPEST = 2.0  # Standard deviations in half a segment. With more, the density's peak could lie between the points.
_ROUGH = 0.02  # The share of draws, beyond which narrower segments are tried.

# A block's segments are given as parameters. A study's own names have no spaces.
SEGMENTS = ("first log time", "width of a segment", "last segment")

_POINTS = chebyshev.chebpts1(TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, TERMS - 1))
# From values at the points, to the integral from each point to the end.
_TO_END = -chebyshev.chebvander(_POINTS, TERMS) @ chebyshev.chebint(_TO_SERIES, lbnd=1)
_TO_POWERS = np.column_stack(
    [np.pad(chebyshev.cheb2poly(row[: i + 1]), (0, TERMS - 1 - i)) for i, row in enumerate(np.eye(TERMS))]
)


def fitted(formula: Node, t: Node) -> Node:
    """`formula`, a cumulative hazard of `AT`, at a time that all draws share."""
    first, width, last = map(parameter, SEGMENTS)
    along = (log(where(t, t, 1)) - first) / width
    segment = apply("min", apply("max", apply("floor", along), 0), last)
    return drawn(Fitted(formula, segment, 2 * (along - segment) - 1), t) * (t > 0)


def _hazards(w: Array, q: Array) -> Array:
    """`gamma_hazard` at the points of each segment, as (segments, points, draws). `w` has the segment's end too.

    Survival is that at the end plus the integral of the density, which is ten times as quick to work out. Where the
    density's own series does not converge, or `w` is not a straight line in log time, each point is done exactly.
    """
    w, end = w[:, :-1], w[:, -1]
    slope = (end - w[:, 0]) / (1 - _POINTS[0])
    bend = np.abs(_TO_SERIES[2:] @ w).max(axis=1)
    # Prentice's density is a constant times exp(-excess). The constant is Stirling's error, and 1 without a q.
    x, shape = q * w, 1 / (q * q)
    excess = np.expm1(x)
    excess -= x
    excess *= -shape
    if (small := np.abs(q) < _SMALL).any():
        near = x[..., small]
        series = w[..., small] ** 2 * polynomial.polyval(near, [-1 / math.factorial(k) for k in range(2, 10)])
        excess[..., small] = np.where(np.abs(near) < 0.05, series, excess[..., small])
    density = np.exp(excess, out=excess)
    scale, last = slope * np.exp(-_stirling_error(shape)) / math.sqrt(2 * math.pi), np.exp(-gamma_hazard(end, q))
    survival = _TO_END @ density
    survival *= scale[:, None]
    survival += last[:, None]
    found: Array = -np.log(survival)
    left = np.abs(_TO_SERIES[-2:] @ density).sum(axis=1) * scale
    sure = (left <= TOLERANCE * last) & (bend <= 1e-13 * (1 + np.abs(end))) & (last > TINY) & (slope < _STEEPEST)
    segments, draws = np.nonzero(~sure)
    if len(draws):
        found[segments, :, draws] = gamma_hazard(w[segments, :, draws], q[draws, None])
    return found


def _stirling_error(shape: Array) -> Array:
    """log Gamma(shape), less Stirling's approximation to it: DLMF 5.11.1."""
    from scipy.special import gammaln  # Slow to import, and most models do without.

    terms = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)
    exact = gammaln(shape) - (shape - 0.5) * np.log(shape) + shape - math.log(2 * math.pi) / 2
    return np.where(shape > 15, polynomial.polyval(shape**-2, terms) / shape, exact)


def fit(
    formulas: list[Node], values: Values, earliest: float, latest: float
) -> tuple[dict[str, Array], list[Array], Mask]:
    """The `SEGMENTS`; each formula's coefficients, (vectors of draws, segments, terms, lanes); and the rough draws."""
    first, span = math.log(earliest), max(math.log(latest / earliest), 0.1)
    for widest in _WIDTHS:
        count = math.ceil(span / widest)
        times = np.exp(first + span / count * (np.arange(count)[:, None] + (np.append(_POINTS, 1) + 1) / 2))
        there, rough, made = values.at({AT: times.reshape(-1, 1)}), np.zeros(values.width, dtype=bool), []
        for formula in formulas:
            is_gamma = formula.op == "gamma_hazard"
            at_points = np.broadcast_to(there[formula.args[0] if is_gamma else formula], (times.size, values.width))
            at_points = at_points.reshape(count, TERMS + 1, -1)
            with np.errstate(all="ignore"):
                exact = _hazards(at_points, values.row(formula.args[1])) if is_gamma else at_points[:, :-1]
                series = _TO_SERIES @ exact
                left = np.abs(series[:, -2:]).sum(axis=1) / np.maximum(exact.min(axis=1), 1)
                made.append((_TO_POWERS @ series).reshape(count, TERMS, -1, LANES).transpose(2, 0, 1, 3))
            rough |= ~(left <= TOLERANCE).all(axis=0)
        if rough.mean() <= _ROUGH:
            break
    segments = dict(zip(SEGMENTS, np.array([[first], [span / count], [count - 1]]), strict=True))
    return segments, [np.ascontiguousarray(each) for each in made], rough
