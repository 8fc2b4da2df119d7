"""Hazards, medians, means and landmarks of survival curves.

Times are in years. A curve is its cumulative hazard at rising times from 0, as (times, draws).
"""

from __future__ import annotations

import math

import numpy as np

from psa.analysis.bands import band
from psa.arrays import Array

_DAY = 1 / 365.25
_LANDMARKS = (
    (20, (1, 2, 5, 10, 20)),
    (10, (1, 2, 3, 5, 10)),
    (5, (0.5, 1, 2, 3, 5)),
    (2, (0.25, 0.5, 1, 2, 3)),
    (0.25, (1 / 12, 0.25, 0.5, 1, 1.5)),
    (0, (_DAY, 7 * _DAY, 14 * _DAY, 30 * _DAY, 60 * _DAY)),
)
_FAR = 1e300


def unit_for(years: float, long: float = 2) -> tuple[str, float]:
    """The unit in which a span is easily read, and how many of it make a year. From `long` years on, it is the year."""
    if years >= long:
        return "year", 1.0
    return ("month", 12.0) if years >= 0.25 else ("day", 1 / _DAY)


def rounded_up(years: float) -> float:
    """To a round number of its unit."""
    per_year = unit_for(years)[1]
    size = 10.0 ** math.floor(math.log10(years * per_year))
    steps = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
    return next(step * size for step in steps if step * size >= years * per_year * (1 - 1e-12)) / per_year


def landmarks(end: float) -> list[float]:
    """Up to five times that suit curves which are followed until `end`."""
    usual = (5, 10, 20, 30, 50) if end >= 60 else next(times for least, times in _LANDMARKS if end >= least)
    return [float(each) for each in usual if each <= end * (1 + 1e-9)] or [end]


def hazards(years: Array, cumulative: Array) -> Array:
    """The mean from each time to the next, a year. It is NaN where no one is left, and at the last time."""
    with np.errstate(invalid="ignore"):
        found = np.diff(cumulative, axis=0, append=np.nan) / np.diff(years, append=np.nan)[:, None]
    return np.where(np.isfinite(found), found, np.nan)


def medians(years: Array, cumulative: Array) -> Array:
    """With a constant hazard between times. One that is not reached is infinite."""
    reached, draws = cumulative >= math.log(2), np.arange(cumulative.shape[1])
    after = np.argmax(reached, axis=0)
    before = np.maximum(after - 1, 0)
    early, late = cumulative[before, draws], cumulative[after, draws]
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where((after > 0) & np.isfinite(late), (math.log(2) - early) / (late - early), 1.0)
    return np.where(reached.any(axis=0), years[before] + share * (years[after] - years[before]), np.inf)


def restricted_means(years: Array, cumulative: Array) -> Array:
    """The area under survival, with a constant hazard between times."""
    with np.errstate(invalid="ignore", divide="ignore"):
        rise = np.diff(cumulative, axis=0)
        height = np.exp(-cumulative[:-1]) * np.where(np.abs(rise) > 1e-12, -np.expm1(-rise) / rise, 1.0)
    return np.asarray(np.diff(years) @ np.where(cumulative[:-1] == np.inf, 0.0, height))


def with_interval(values: Array) -> Array:
    """The first along the last axis, which is the base case, and the 95% interval of the rest. Infinity gives NaN."""
    base, drawn = values[..., 0], np.minimum(values[..., 1:], _FAR)
    ends = band(drawn)[1:3] if drawn.size else np.full((2, *base.shape), np.nan)
    found = np.stack([base, *ends])
    return np.where(found < math.sqrt(_FAR), found, np.nan)
