"""Where Excel's arithmetic falls short of ours: it has no infinity, no 0^0, and no far tails."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from psa.excel.cells.grid import value_of
from psa.formula.functions import exp, log
from psa.formula.gamma_tails import NEARLY_LOGNORMAL, TINY, lower_fraction, upper_fraction
from psa.formula.graph import Node, apply, equal, where

INFINITY = 1e100  # It stands for the hazard of a certain event, and is small enough to be multiplied.

_AS_GOOD_AS_INFINITE = 1e50
_POLES = {"log": 0.0, "log10": 0.0, "log1p": -1.0}
_TAIL = 1e-4


def within_reach(
    op: str, args: tuple[Node, ...], timed: bool, infinity: Callable[[], Node], short: Callable[[Node], Node]
) -> Node:
    """`op` on `args`. If it is part of a `timed` formula, it may meet a time of 0 or a certain death.

    `short` gives cells to a formula that is repeated.
    """
    if op == "<" and args[1].value == math.inf:
        return args[0] < _AS_GOOD_AS_INFINITE
    args = tuple(infinity() if arg.value == math.inf else arg for arg in args)
    negated = args[0].op == "negative"
    if op in _POLES and ((timed and (negated or op != "log1p")) or (value_of(args[0]) == _POLES[op]).any()):
        x = short(args[0].args[0] if negated else args[0])
        return where(equal(x, 0 - _POLES[op] if negated else _POLES[op]), -infinity(), apply(op, -x if negated else x))
    if op == "log_ndtr":
        return _log_normal_tail(short(args[0]))
    if op == "power" and not (args[0].value or args[1].value):  # To Excel, 0^0 has no value.
        return where(equal(exponent := short(args[1]), 0), 1, args[0] ** exponent)
    if op == "exp" and not negated and (np.abs(value_of(args[0])) > _AS_GOOD_AS_INFINITE).any():
        return exp(apply("min", args[0], round(math.log(INFINITY))))
    if op == "gamma_hazard":
        return _gamma_hazard(short(args[0]), short(args[1]), short)
    return apply(op, *args)


def _log_normal_tail(x: Node) -> Node:
    """Where NORMSDIST runs out, by the asymptotic series (DLMF 7.12.1)."""
    series = 1 - (1 - (3 - 15 / (x * x)) / (x * x)) / (x * x)
    return where(x < -37, log(series / -x) - x * x / 2 - math.log(2 * math.pi) / 2, apply("log_ndtr", x))


def _gamma_hazard(w: Node, q: Node, short: Callable[[Node], Node]) -> Node:
    """Far out, 1 less the lower tail is mostly rounding, and either tail runs out. There it is a continued fraction."""
    normal = short(where(apply("abs", q) < NEARLY_LOGNORMAL, 1, 0))
    shape = short(where(normal, 1, 1 / (q * q)))
    log_x = short(apply("min", q * w + log(shape), round(math.log(INFINITY))))
    x = short(where(log_x < -700, 0, exp(log_x)))
    below = short(apply("gammainc", shape, apply("min", x, 2 * shape + 2000)))  # GAMMADIST fails far beyond.
    lead = short(x - shape * log_x + apply("gammaln", shape))
    high, low = short(apply("max", x, shape + 1)), short(apply("min", x, shape))
    upper = where(1 - below < _TAIL, lead + log(short(upper_fraction(shape, high))), -log(1 - below))
    lower = where(below < TINY, lead + log(short(lower_fraction(shape, low))), -log(below))
    return short(where(normal, -_log_normal_tail(short(-w)), where(q > 0, upper, lower)))
