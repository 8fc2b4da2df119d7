"""A small machine that runs formulas for one patient. Its arithmetic is that of `psa.formula.operations`.

A program is rows of `code`: an operation, the address of its result, and up to four operands. Since a model is only
data to it, no study is ever compiled, or turned into source text.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import llvmlite.binding
import numpy as np
from numba import types
from numba.extending import get_cython_function_address
from numpy.typing import NDArray
from scipy.special import cython_special

from psa.arrays import Array
from psa.formula import gamma_tails
from psa.formula.graph import MAX_STEPS
from psa.formula.lookup import KEY_TOLERANCE
from psa.kernels.compiling import helper

Integers: TypeAlias = NDArray[np.int64]

PRIMITIVES = (
    "add", "subtract", "multiply", "divide", "power", "negative", "exp", "expm1", "log", "log1p", "log10", "sqrt",
    "abs", "floor", "ceil", "mod", "min", "max", "<", "<=", "==", "!=", "where", "gate", "rest", "snap", "require",
    "outside", "log_ndtr", "gamma_hazard", "betainc",
)  # fmt: skip
(
    ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, NEGATIVE, EXP, EXPM1, LOG, LOG1P, LOG10, SQRT,
    ABS, FLOOR, CEIL, MOD, MIN, MAX, LESS, AT_MOST, EQUAL, UNEQUAL, WHERE, GATE, REST, SNAP, REQUIRE,
    OUTSIDE, LOG_NDTR, GAMMA_HAZARD, BETAINC,
    LOOK_UP, COPY, STORE, CHECK, RECALL, KEEP, WATCH, SUM, SUM_STEP, STOP,
) = range(len(PRIMITIVES) + 10)  # fmt: skip

# Fixed addresses. `ROW` holds the address to which STORE adds its offset.
CYCLE, CYCLES_IN_STATE, TIME, TIME_IN_STATE, CURVE_TIME, BEGIN, UNTIL, HORIZON, ROW, FIRST_FREE = range(10)

REMEMBERED = 4096  # Cycles for which RECALL keeps a value.
HELD = -1  # What a program returns if all of its checks hold.


def _special(name: str, arguments: int) -> Any:
    """SciPy's own function for doubles. It is found by name, so that compiled code holds no address."""
    signature = f'"double ({"double, " * arguments}int'
    exported = getattr(cython_special, "__pyx_capi__")  # noqa: B009
    symbol = next(key for key, each in exported.items() if key.endswith(name) and signature in repr(each))
    own = f"psa_scalar_{name}"  # A process has one table of names, and generated code puts its vector functions there.
    llvmlite.binding.add_symbol(own, get_cython_function_address(cython_special.__name__, symbol))
    return types.ExternalFunction(own, types.float64(*[types.float64] * arguments, types.intc))


_log_ndtr, _gammaln = _special("log_ndtr", 1), _special("gammaln", 1)
_gammainc, _gammaincc = _special("gammainc", 2), _special("gammaincc", 2)
_betainc = _special("betainc", 3)
_upper_fraction, _lower_fraction = helper(gamma_tails.upper_fraction), helper(gamma_tails.lower_fraction)


@helper
def _gamma_hazard(w: float, q: float) -> Any:
    if abs(q) < gamma_tails.NEARLY_LOGNORMAL:
        return -_log_ndtr(-w, 0)
    shape, x = 1 / (q * q), np.exp(q * w) / (q * q)
    survival = _gammaincc(shape, x, 0) if q > 0 else _gammainc(shape, x, 0)
    if not survival < gamma_tails.TINY or x == math.inf:
        return -np.log(survival)
    fraction = _upper_fraction(shape, x) if q > 0 else _lower_fraction(shape, x)
    return x - shape * (q * w + np.log(shape)) + _gammaln(shape, 0) + np.log(fraction)


@helper
def _look_up(tables: Array, at: int, key: float) -> float:
    """A table is its length, whether it is linear, the least and the greatest key allowed, its keys and its values."""
    count, linear = int(tables[at]), tables[at + 1] != 0
    if not tables[at + 2] <= key <= tables[at + 3]:
        return math.nan
    low, high, sought = at + 4, at + 4 + count, key if linear else key + KEY_TOLERANCE
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if tables[middle] <= sought else (low, middle)
    value: float = tables[low + count]
    if linear and high < at + 4 + count and key > tables[low]:
        value += (tables[high + count] - value) / (tables[high] - tables[low]) * (key - tables[low])
    return value


@helper
def _compare(op: int, x: float, y: float) -> float:
    if math.isnan(x) or math.isnan(y):
        return math.nan
    holds = x < y if op == LESS else x <= y if op == AT_MOST else x == y if op == EQUAL else x != y
    return 1.0 if holds else 0.0


@helper
def execute(code: Integers, at: int, m: Array, tables: Array) -> int:
    """Run the program that begins `at` on the memory `m`. Returns the number of a check that failed, or HELD."""
    while True:
        op, to, a, b, c = code[at, 0], code[at, 1], code[at, 2], code[at, 3], code[at, 4]
        x = m[a]
        at += 1
        if op == ADD:
            m[to] = x + m[b]
        elif op == SUBTRACT:
            m[to] = x - m[b]
        elif op == MULTIPLY:
            m[to] = x * m[b]
        elif op == DIVIDE:
            m[to] = x / m[b]
        elif op == POWER:
            m[to] = math.nan if math.isnan(x) or math.isnan(m[b]) else x ** m[b]
        elif op == NEGATIVE:
            m[to] = -x
        elif op == EXP:
            m[to] = np.exp(x)
        elif op == EXPM1:
            m[to] = np.expm1(x)
        elif op == LOG:
            m[to] = np.log(x)
        elif op == LOG1P:
            m[to] = np.log1p(x)
        elif op == LOG10:
            m[to] = np.log10(x)
        elif op == SQRT:
            m[to] = np.sqrt(x)
        elif op == ABS:
            m[to] = abs(x)
        elif op == FLOOR:
            m[to] = np.floor(x)
        elif op == CEIL:
            m[to] = np.ceil(x)
        elif op == MOD:
            m[to] = np.mod(x, m[b])
        elif op == MIN:
            m[to] = np.minimum(x, m[b])
        elif op == MAX:
            m[to] = np.maximum(x, m[b])
        elif LESS <= op <= UNEQUAL:
            m[to] = _compare(op, x, m[b])
        elif op == WHERE:
            m[to] = x if math.isnan(x) else m[b] if x != 0 else m[c]
        elif op == GATE:
            m[to] = x * m[b] if x != 0 else 0.0
        elif op == REST:
            m[to] = 0.0 if abs(1 - x) < 1e-15 else 1 - x
        elif op == SNAP:
            m[to] = np.rint(x) if abs(x - np.rint(x)) < 1e-9 else x
        elif op == REQUIRE:
            m[to] = m[b] if x > 0 else math.nan
        elif op == OUTSIDE:
            m[to] = 0.0 if m[b] <= x <= m[c] else 1.0
        elif op == LOG_NDTR:
            m[to] = _log_ndtr(x, 0)
        elif op == GAMMA_HAZARD:
            m[to] = _gamma_hazard(x, m[b])
        elif op == BETAINC:
            m[to] = _betainc(x, m[b], m[c], 0)
        elif op == LOOK_UP:
            m[to] = _look_up(tables, b, x)
        elif op == COPY:
            m[to] = x
        elif op == STORE:
            m[int(m[ROW]) + to] = x
        elif op == CHECK:  # x must lie from m[b] to m[c], if the chance of getting here is above 0.
            if not m[b] <= x <= m[c] and m[code[at - 1, 5]] > 0:
                return int(to)
        elif op == RECALL:  # If the value for cycle x is known, skip to c. What is not yet known is NaN.
            if x < REMEMBERED and not math.isnan(m[b + int(x)]):
                m[to], at = m[b + int(x)], c
        elif op == KEEP:
            m[to] = m[c]
            if x < REMEMBERED:
                m[b + int(x)] = m[c]
        elif op == WATCH:  # A running sum at b is the number of its known terms, then its partial sums.
            if m[to] != x:
                m[to], m[b], m[b + 1] = x, 0.0, 0.0
        elif op == SUM:  # The sum of x terms, and on to c. If too few are known, the program goes on to the next.
            if not 0 <= x <= MAX_STEPS:
                m[to], at = math.nan, c
            elif x <= m[b]:
                m[to], at = m[b + 1 + int(x)], c
        elif op == SUM_STEP:
            m[b + 2 + int(m[b])] = m[b + 1 + int(m[b])] + x
            m[b], at = m[b] + 1, c
        else:
            return HELD
