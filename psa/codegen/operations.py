"""The primitives of `psa.formula.operations`, on vectors. NaN passes through them just as it does there."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable

from psa.codegen.ir import Lanes
from psa.codegen.vector_math import FUNCTIONS
from psa.formula.lookup import KEY_TOLERANCE, Lookup

COMPARISONS = {"<": "olt", "<=": "ole", "==": "oeq", "!=": "one"}


def choose(test: str, a: Lanes, b: Lanes, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    """By a comparison of `a` with `b`."""
    code = a.code
    chosen = code.select(code.compare(COMPARISONS[test], a, b), then, otherwise)
    return code.select(code.compare("uno", a, b), math.nan, chosen)


def outside(value: Lanes, low: Lanes | float, high: Lanes | float, otherwise: Lanes | float = 0.0) -> Lanes:
    return value.code.select(value >= low, value.code.select(value <= high, otherwise, 1.0), 1.0)


def _extreme(test: str) -> Callable[[Lanes, Lanes], Lanes]:
    return lambda a, b: a.code.select(a.is_nan(), a, a.code.select(a.code.compare(test, a, b), a, b))


def _rest(total: Lanes) -> Lanes:
    left = 1.0 - total
    return total.code.select(abs(left) < 1e-15, 0.0, left)


def _snap(value: Lanes) -> Lanes:
    whole = value.code.intrinsic("rint", value)
    return value.code.select(abs(value - whole) < 1e-9, whole, value)


def _comparison(test: str) -> Callable[[Lanes, Lanes], Lanes]:
    return lambda a, b: choose(test, a, b, 1.0, 0.0)


def _intrinsic(name: str) -> Callable[[Lanes], Lanes]:
    return lambda x: x.code.intrinsic(name, x)


def _function(name: str) -> Callable[..., Lanes]:
    return lambda *arguments: arguments[0].code.call(name, *arguments)


ON_LANES: dict[str, Callable[..., Lanes]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "abs": abs,
    "min": _extreme("olt"),
    "max": _extreme("ogt"),
    "where": lambda test, then, otherwise: choose("!=", test, test.code.constant(0), then, otherwise),
    "gate": lambda chance, amount: chance.code.select(chance.equals(0.0), 0.0, chance * amount),
    "rest": _rest,
    "snap": _snap,
    "require": lambda test, value: test.code.select(test > 0.0, value, math.nan),
    "outside": outside,
    "labelled": lambda value: value,
    **{name: _intrinsic(name) for name in ("sqrt", "floor", "ceil")},
    **{test: _comparison(test) for test in COMPARISONS},
    **{name.removeprefix("psa_"): _function(name) for name in FUNCTIONS},
}


def look_up(table: Lookup, keys: str, values: str, key: Lanes) -> Lanes:
    """`keys` and `values` point to the table's."""
    code, size = key.code, len(table.keys)
    row, sought = code.constant(0), key if table.linear else key + KEY_TOLERANCE
    while size > 1:
        later = row + float(size // 2)
        row = code.select(code.gather(keys, later) <= sought, later, row)
        size -= size // 2
    found = code.gather(values, row)
    if table.linear:
        following, start = code.select(row < len(table.keys) - 1.0, row + 1.0, row), code.gather(keys, row)
        slope = (code.gather(values, following) - found) / (code.gather(keys, following) - start)
        found = code.select(following > row, code.select(key > start, slope * (key - start) + found, found), found)
    if table.hold:
        return code.select(key.is_nan(), math.nan, found)
    below_end = key <= table.end + KEY_TOLERANCE if table.closed else key < table.end - KEY_TOLERANCE
    return code.select(key >= float(table.keys[0]) - KEY_TOLERANCE, code.select(below_end, found, math.nan), math.nan)
