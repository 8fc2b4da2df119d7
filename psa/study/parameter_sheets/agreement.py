"""Whether cells that give one distribution twice agree, as far as their rounding lets one tell."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from psa.study.parameter_sheets.rows import Given, rounding

Moment = Callable[..., float]

_NEAR = 1e-3  # Relative. Workbooks take 1.96 for the normal quantile, and round on the way.


class MomentFormulas(NamedTuple):
    """Of a distribution's two arguments. Its value may be any of `centres`, and its se any of `spreads`."""

    centres: tuple[Moment, ...]
    spreads: tuple[Moment, ...]


MOMENTS: dict[str, dict[tuple[str, str], MomentFormulas]] = {
    "beta": {
        ("alpha", "beta"): MomentFormulas(
            (lambda a, b: a / (a + b), lambda a, b: (a - 1) / (a + b - 2)),
            (lambda a, b: math.sqrt(a * b / (a + b + 1)) / (a + b), lambda a, b: math.sqrt(a * b / (a + b) ** 3)),
        ),
        ("events", "n"): MomentFormulas(
            (lambda r, n: r / n,),
            (lambda r, n: math.sqrt(r * (n - r) / (n + 1)) / n, lambda r, n: math.sqrt(r * (n - r) / n**3)),
        ),
    },
    "gamma": {
        ("shape", "scale"): MomentFormulas((lambda k, scale: k * scale,), (lambda k, scale: math.sqrt(k) * scale,)),
        ("shape", "rate"): MomentFormulas((lambda k, rate: k / rate,), (lambda k, rate: math.sqrt(k) / rate,)),
    },
    "lognormal": {
        ("meanlog", "sdlog"): MomentFormulas(
            (lambda m, s: math.exp(m + s * s / 2), lambda m, s: math.exp(m)),
            (
                lambda m, s: math.exp(m + s * s / 2) * math.sqrt(math.expm1(s * s)),
                lambda m, s: math.exp(m) * s,
                lambda m, s: s,
            ),
        ),
    },
}


def outcome(function: Moment, arguments: Sequence[float]) -> float:
    try:
        return function(*arguments)
    except (ArithmeticError, ValueError):
        return math.nan


def agrees(cell: Given, functions: Sequence[Moment], arguments: Sequence[Given], within: float = _NEAR) -> bool:
    """Whether `cell` may be one of the `functions` of `arguments`, as they were before they were rounded."""
    steps = [(each.number - each.slack, each.number, each.number + each.slack) for each in arguments]
    room = cell.slack + within * abs(cell.number)
    for function in functions:
        found = [x for corner in itertools.product(*steps) if math.isfinite(x := outcome(function, corner))]
        if found and min(found) - room <= cell.number <= max(found) + room:
            return True
    return False


def is_exactly(cell: Given, function: Moment, arguments: Sequence[Given]) -> bool:
    return math.isclose(cell.number, outcome(function, [each.number for each in arguments]), rel_tol=1e-6)


def coarseness(cells: Sequence[Given]) -> float:
    """The most that rounding may have moved any of them, as a share. Zeros at the end count for nothing."""
    return max(rounding(each.number, f"{each.number:.15g}") / (abs(each.number) or 1) for each in cells)
