"""The doses that fall in a cycle, and the whole vials that a dose takes on average."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from psa.formula import exact
from psa.formula.graph import ONE, ZERO, Node, apply, total, where
from psa.formula.lookup import KEY_TOLERANCE

_FAR = 8.0  # Standard deviations. Beyond them lie fewer than 1e-15 of the patients.
_TERMS, _SMOOTHED = 32, 7


def doses(every: Node, first: Node, until: Node | None, most: Node | None, clock: Node, length: Node) -> Node:
    """Those from `clock` up to, but not at, `clock + length`. What one cycle leaves out, the next one has."""

    def before(time: Node) -> Node:
        end = time if until is None else apply("min", time, until)
        count = apply("max", apply("ceil", (end - (first + KEY_TOLERANCE)) / every), 0)
        return count if most is None else apply("min", count, most)

    return before(clock + length) - before(clock)


def normal_share(z: Node) -> Node:
    """The standard normal distribution function."""
    return apply("exp", apply("log_ndtr", z))


def normal_density(z: Node) -> Node:
    return apply("exp", z * z * -0.5) / math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Need:
    """The distribution of a dose, in vials. Next to no one needs less than `least`."""

    least: Node
    above: Callable[[Node], Node]  # The share that needs more than so many.
    excess: Callable[[Node], Node]  # The mean of what is needed beyond so many.


def lognormal_need(mean: Node, sd: Node) -> Need:
    variance = apply("log1p", (sd / mean) * (sd / mean))
    sdlog, meanlog = apply("sqrt", variance), apply("log", mean) - variance / 2

    def score(x: Node) -> Node:
        return (meanlog - apply("log", x)) / sdlog

    return Need(
        apply("exp", meanlog - _FAR * sdlog),
        lambda x: normal_share(score(x)),
        lambda x: mean * normal_share(score(x) + sdlog) - x * normal_share(score(x)),
    )


def normal_need(mean: Node, sd: Node) -> Need:
    return Need(
        mean - _FAR * sd,
        lambda x: normal_share((mean - x) / sd),
        lambda x: sd * normal_density((mean - x) / sd) + (mean - x) * normal_share((mean - x) / sd),
    )


def vials(law: Callable[[Node, Node], Need], dose: Node, size: Node, mean: Node, sd: Node, most: Node | None) -> Node:
    """The mean of a whole number is the sum, over k from 0, of the share of patients in whom it is above k."""
    usual, spread = dose * mean / size, dose * sd / size
    need, alike = law(usual, spread), exact.ceil(usual)
    if most is None:
        return where(spread, _beyond(need, ZERO), alike)
    if most.value is not None and most.value <= _TERMS:
        first = ONE if law is lognormal_need else need.above(ZERO)
        capped = total([first, *(need.above(ZERO + k) for k in range(1, int(most.value)))])
    else:
        capped = _beyond(need, ZERO) - _beyond(need, most)
    return where(spread, capped, apply("min", alike, most))


def _beyond(need: Need, start: Node) -> Node:
    """That sum from k = `start` on, with no end.

    The terms are 1 up to `least`, and the next `_TERMS` are added one by one. Any that are left after those belong to
    a distribution that is many vials wide, so their sum is an integral, with Euler and Maclaurin's correction.
    """
    first = apply("max", apply("floor", need.least) + 1, start)
    terms = (weight * need.above(first + k) for k, weight in enumerate(_weights()))
    return first - start + total(terms) + need.excess(first + (_TERMS - 0.5))


@functools.cache
def _weights() -> list[float]:
    """Of the terms. The correction is written in central differences, as in the Gauss-Encke formula.

    With the derivative D, it is 1/D - 1/d for the central difference d = 2 sinh(D / 2), as a series in d.
    """
    arcsinh = [Fraction((-1) ** j * math.comb(2 * j, j), 16**j * (2 * j + 1)) for j in range(_SMOOTHED + 1)]
    inverse = [Fraction(1)]
    weights = [Fraction(k < _TERMS) for k in range(_TERMS + _SMOOTHED)]
    for j in range(1, _SMOOTHED + 1):
        inverse.append(-sum((arcsinh[i] * inverse[j - i] for i in range(1, j + 1)), Fraction(0)))
        for i in range(2 * j):
            weights[_TERMS + j - 1 - i] += inverse[j] * (-1) ** i * math.comb(2 * j - 1, i)
    return list(map(float, weights))
