"""The primitive operations of the formula graph, on arrays.

Nothing here raises. A result that does not exist is NaN, and NaN passes through everything but the branch not
taken, comparisons included. So a fault surfaces where a value is used, and only there.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from psa.arrays import Array
from psa.formula.gamma_tails import gamma_hazard


def _comparison(test: np.ufunc) -> Callable[[Array, Array], Array]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _where(test: Array, then: Array, otherwise: Array) -> Array:
    chosen = np.where(test != 0, then, otherwise)
    return np.where(np.isnan(test), np.nan, chosen) if np.isnan(test).any() else chosen


def _gate(chance: Array, amount: Array) -> Array:
    product = chance * amount
    return product if np.isfinite(amount).all() else np.where(chance == 0, 0.0, product)


def _power(base: Array, exponent: Array) -> Array:
    # IEEE 754 makes 1 ** NaN and NaN ** 0 both 1, which would hide a fault.
    result: Array = np.power(base, exponent)
    if np.isnan(base).any() or np.isnan(exponent).any():
        return np.where(np.isnan(base) | np.isnan(exponent), np.nan, result)
    return result


def _rest(total: Array) -> Array:
    # What 0.7 + 0.2 + 0.1 leaves is rounding, and must not send anyone down the branch.
    left = 1.0 - total
    return np.where(np.abs(left) < 1e-15, 0.0, left)


def _snap(value: Array) -> Array:
    whole = np.rint(value)
    return np.where(np.abs(value - whole) < 1e-9, whole, value)


def _special(name: str) -> Callable[..., Array]:
    def apply(*arguments: Array) -> Array:
        import scipy.special  # Slow to import, and most models do without.

        result: Array = getattr(scipy.special, name)(*arguments)
        return result

    return apply


OPERATIONS: dict[str, Callable[..., Array]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": _power,
    "negative": np.negative,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "mod": np.mod,
    "min": np.minimum,
    "max": np.maximum,
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "where": _where,
    "gate": _gate,
    "rest": _rest,
    "snap": _snap,
    "require": lambda test, value: np.where(test > 0, value, np.nan),
    "outside": lambda value, low, high: np.where((value >= low) & (value <= high), 0.0, 1.0),
    "log_ndtr": _special("log_ndtr"),
    "gamma_hazard": gamma_hazard,
    "betainc": _special("betainc"),
    "gammainc": _special("gammainc"),
    "gammaln": _special("gammaln"),
}
