"""Functions of vectors, with NumPy's results for every argument, to a few units in the last place.

The C library's take one number at a time, and several times as long.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from psa.codegen.ir import Lanes
from psa.formula.gamma_tails import NEARLY_LOGNORMAL, TINY

_LN2_HIGH = float.fromhex("0x1.62e42fp-1")  # Short, so that a whole multiple of it is exact.
_LN2_LOW = float.fromhex("0x1.df473de6af279p-26")
_ROUNDER = 1.5 * 2.0**52  # Adding it rounds to a whole number, which is left in the lowest bits.
_ERFC_CENTRE, _ERFC_TERMS = 3.75, 22


def _exponential(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """exp(x) as (1 + a) b c. The power of two is in two factors, so that it can overflow or be subnormal."""
    code = x.code
    x = code.select(x < -750.0, -750.0, x)
    x = code.select(x > 750.0, 750.0, x)
    shifted = code.multiply_add(x, 1 / math.log(2), _ROUNDER + 2046)
    whole = shifted - (_ROUNDER + 2046)
    rest = code.multiply_add(whole, -_LN2_LOW, code.multiply_add(whole, -_LN2_HIGH, x))
    series = code.polynomial(rest, [1 / math.factorial(k) for k in range(2, 14)])
    both = code.bits(shifted)
    half = code.on_bits("lshr", both, 1)
    first, second = (code.from_bits(code.on_bits("shl", each, 52)) for each in (half, code.on_bits("sub", both, half)))
    return code.multiply_add(series, rest * rest, rest), first, second


def exp(x: Lanes) -> Lanes:
    excess, first, second = _exponential(x)
    return x.code.multiply_add(excess, first, first) * second


def expm1(x: Lanes) -> Lanes:
    code, (excess, first, second) = x.code, _exponential(x)
    power = first * second
    large = code.multiply_add(excess, first, first) * second
    return code.select(x > 40.0, large, code.multiply_add(excess, power, power - 1.0))


def log(x: Lanes) -> Lanes:
    """Of 2^n m, with m near 1: n log 2 + 2 atanh((m - 1) / (m + 1))."""
    code, lowest = x.code, int(np.float64(math.sqrt(0.5)).view(np.int64))
    subnormal = x < 2.0**-1022
    bits = code.on_bits("add", code.bits(code.select(subnormal, x * 2.0**54, x)), (1023 << 52) - lowest)
    near = code.from_bits(code.on_bits("add", code.on_bits("and", bits, 2**52 - 1), lowest))
    twos = code.from_bits(code.on_bits("or", code.on_bits("lshr", bits, 52), (1023 + 52) << 52))
    twos = twos - code.select(subnormal, 2.0**52 + 1023 + 54, 2.0**52 + 1023)
    ratio = (near - 1.0) / (near + 1.0)
    square = ratio * ratio
    series = code.polynomial(square, [2 / k for k in range(3, 22, 2)])
    small = code.multiply_add(series, square * ratio, twos * _LN2_LOW)
    value = code.multiply_add(twos, _LN2_HIGH, code.multiply_add(ratio, 2.0, small))
    return code.select(x > 0.0, code.select(x < math.inf, value, x), code.select(x.equals(0.0), -math.inf, math.nan))


def log1p(x: Lanes) -> Lanes:
    """What rounding took from 1 + x is put back."""
    code, more = x.code, x + 1.0
    lost = (x - (more - 1.0)) / more
    return code.call("psa_log", more) + code.select(lost.is_nan(), 0.0, lost)


def power(base: Lanes, exponent: Lanes) -> Lanes:
    code, size = base.code, abs(base)
    product = code.select(size.equals(1.0), 0.0, exponent * code.call("psa_log", size))
    value = code.call("psa_exp", code.select(exponent.equals(0.0), 0.0, product))
    whole, half = code.intrinsic("floor", exponent), exponent * 0.5
    odd = code.select(code.intrinsic("floor", half).equals(half), value, -value)
    negative = code.select(whole.equals(exponent), odd, code.select(size < math.inf, math.nan, value))
    return code.select(code.compare("uno", base, exponent), math.nan, code.select(base < 0.0, negative, value))


@functools.cache
def _scaled_erfc() -> list[float]:
    """(1 + 2z) exp(z^2) erfc(z) in powers of (z - k) / (z + k): Shepherd and Laframboise, Math Comp 1981;36:249."""
    from scipy.special import erfcx  # Slow to import, and most models do without.

    t = chebyshev.chebpts1(_ERFC_TERMS)
    z = _ERFC_CENTRE * (1 + t) / (1 - t)
    return [float(each) for each in chebyshev.cheb2poly(chebyshev.chebfit(t, (1 + 2 * z) * erfcx(z), _ERFC_TERMS - 1))]


def log_ndtr(x: Lanes) -> Lanes:
    code, z = x.code, abs(x) * math.sqrt(0.5)
    scaled = code.polynomial(1.0 - 2 * _ERFC_CENTRE / (z + _ERFC_CENTRE), _scaled_erfc())
    scaled = scaled / code.multiply_add(z, 4.0, 2.0)
    exponent = x * x * -0.5
    tail, below = scaled * code.call("psa_exp", exponent), x < 0.0
    rest = 1.0 - tail
    # The rounding in `rest` is put back. Where that matters, `rest` is too near 1 to need dividing by.
    return code.call("psa_log", code.select(below, scaled, rest)) + code.select(below, exponent, (1.0 - rest) - tail)


def _by_lane(name: str, *arguments: Lanes, extra: bool = False) -> Lanes:
    """A function in C. Those of SciPy take an `extra` integer."""
    code = arguments[0].code
    kinds = ["double"] * len(arguments) + (["i32"] if extra else [])
    code.needs[name] = f"declare double @{name}({', '.join(kinds)})"
    numbers = []
    for lane in zip(*map(code.each_lane, arguments), strict=True):
        given = ", ".join(f"{kind} {each}" for kind, each in zip(kinds, (*lane, "0"), strict=False))
        numbers.append(code.new(f"call double @{name}({given})"))
    return code.joined(numbers)


def exact_power(base: Lanes, exponent: Lanes) -> Lanes:
    return base.code.select(base.code.compare("uno", base, exponent), math.nan, _by_lane("pow", base, exponent))


def mod(a: Lanes, b: Lanes) -> Lanes:
    """With the sign of `b`."""
    code, left = a.code, _by_lane("fmod", a, b)
    signed = left * code.intrinsic("copysign", 1.0, b)
    return code.select(signed < 0.0, left + b, left)


def gamma_hazard(w: Lanes, q: Lanes) -> Lanes:
    """NaN where survival is too small to hold, which sends that draw to NumPy."""
    code, square = w.code, q * q
    shape, x = 1.0 / square, code.call("psa_exp", q * w) / square
    rising = q > 0.0  # SciPy returns at once for an x of 0.
    upper = _by_lane("scipy_gammaincc", shape, code.select(rising, x, 0.0), extra=True)
    lower = _by_lane("scipy_gammainc", shape, code.select(rising, 0.0, x), extra=True)
    survival = code.select(rising, upper, lower)
    found = code.select(survival < TINY, math.nan, -code.call("psa_log", survival))
    return code.select(abs(q) < NEARLY_LOGNORMAL, -code.call("psa_log_ndtr", -w), found)


# By the name that code calls them, each with the number of its arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Lanes], int]] = {
    "psa_exp": (exp, 1),
    "psa_expm1": (expm1, 1),
    "psa_log": (log, 1),
    "psa_log1p": (log1p, 1),
    "psa_log10": (functools.partial(_by_lane, "log10"), 1),
    "psa_power": (power, 2),
    "psa_exact_power": (exact_power, 2),
    "psa_mod": (mod, 2),
    "psa_log_ndtr": (log_ndtr, 1),
    "psa_gamma_hazard": (gamma_hazard, 2),
    "psa_betainc": (functools.partial(_by_lane, "scipy_betainc", extra=True), 3),
    "psa_gammainc": (functools.partial(_by_lane, "scipy_gammainc", extra=True), 2),
    "psa_gammaln": (functools.partial(_by_lane, "scipy_gammaln", extra=True), 1),
}
