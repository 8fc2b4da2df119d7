"""The generalised gamma's hazard for each draw, as polynomials in log time.

Its incomplete gamma function costs more than all the rest of a weekly model. But it is smooth in log time, so some
dozens of exact values give thousands. A draw whose polynomials have not converged is marked, and is done without them.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev

from psa.arrays import Array, Mask
from psa.codegen.forms import Fitted, drawn
from psa.codegen.ir import LANES
from psa.formula.functions import log
from psa.formula.graph import Node, apply, parameter, where
from psa.formula.hazards import AT
from psa.formula.values import Values

TERMS = 16
TOLERANCE = 1e-12  # For the last two terms, relative to the hazard where that is above 1. The error is smaller still.
_WIDTHS = (1.0, 0.5, 0.25)
_ROUGH = 0.02  # The share of draws, beyond which narrower segments are tried.

# A block's segments are given as parameters. A study's own names have no spaces.
SEGMENTS = ("first log time", "width of a segment", "last segment")

_POINTS = chebyshev.chebpts1(TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, TERMS - 1))
_TO_POWERS = np.column_stack(
    [np.pad(chebyshev.cheb2poly(row[: i + 1]), (0, TERMS - 1 - i)) for i, row in enumerate(np.eye(TERMS))]
)


def fitted(formula: Node, t: Node) -> Node:
    """`formula`, a cumulative hazard of `AT`, at a time that all draws share."""
    first, width, last = map(parameter, SEGMENTS)
    along = (log(where(t, t, 1)) - first) / width
    segment = apply("min", apply("max", apply("floor", along), 0), last)
    return drawn(Fitted(formula, segment, 2 * (along - segment) - 1), t) * (t > 0)


def fit(
    formulas: list[Node], values: Values, earliest: float, latest: float
) -> tuple[dict[str, Array], list[Array], Mask]:
    """The `SEGMENTS`; each formula's coefficients, (vectors of draws, segments, terms, lanes); and the rough draws."""
    first, span = math.log(earliest), max(math.log(latest / earliest), 0.1)
    for widest in _WIDTHS:
        count = math.ceil(span / widest)
        times = np.exp(first + span / count * (np.arange(count)[:, None] + (_POINTS + 1) / 2))
        there, rough, made = values.at({AT: times.reshape(-1, 1)}), np.zeros(values.width, dtype=bool), []
        for formula in formulas:
            exact = np.broadcast_to(there[formula], (times.size, values.width)).reshape(count, TERMS, -1)
            series = _TO_SERIES @ exact
            left = np.abs(series[:, -2:]).sum(axis=1) / np.maximum(exact.min(axis=1), 1)
            rough |= ~(left <= TOLERANCE).all(axis=0)
            made.append((_TO_POWERS @ series).reshape(count, TERMS, -1, LANES).transpose(2, 0, 1, 3))
        if rough.mean() <= _ROUGH:
            break
    segments = dict(zip(SEGMENTS, np.array([[first], [span / count], [count - 1]]), strict=True))
    return segments, [np.ascontiguousarray(each) for each in made], rough
