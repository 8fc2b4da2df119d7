"""Distributions of one number, each given by its quantile function."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from psa.arrays import Array


class Distribution(Protocol):
    @property
    def mean(self) -> float: ...

    def quantile(self, u: Array) -> Array: ...

    def below(self, x: float) -> float:
        """The probability of a value below `x`."""


def _integrated_mean(distribution: Distribution) -> float:
    from scipy.integrate import quad

    def weighted(z: float) -> float:  # On the normal scale the tails are smooth and light.
        return float(distribution.quantile(np.asarray(special.ndtr(z)))) * math.exp(-z * z / 2)

    return float(quad(weighted, -8, 8, epsabs=0, epsrel=1e-11, limit=200, full_output=True)[0]) / math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float

    def quantile(self, u: Array) -> Array:
        return self.mean + self.sd * special.ndtri(u)

    def below(self, x: float) -> float:
        return float(special.ndtr((x - self.mean) / self.sd))


@dataclass(frozen=True)
class LogNormal:
    log: Normal

    @property
    def mean(self) -> float:
        return math.exp(self.log.mean + self.log.sd**2 / 2)

    def quantile(self, u: Array) -> Array:
        return np.exp(self.log.quantile(u))

    def below(self, x: float) -> float:
        return self.log.below(math.log(x)) if x > 0 else 0.0


@dataclass(frozen=True)
class LogitNormal:
    logit: Normal

    @property
    def mean(self) -> float:
        return _integrated_mean(self)

    def quantile(self, u: Array) -> Array:
        return special.expit(self.logit.quantile(u))

    def below(self, x: float) -> float:
        return self.logit.below(float(special.logit(min(max(x, 0.0), 1.0))))


@dataclass(frozen=True)
class Beta:
    """On `low` to `high`, which makes it the PERT distribution too."""

    alpha: float
    beta: float
    low: float = 0.0
    high: float = 1.0

    @property
    def mean(self) -> float:
        return self.low + (self.high - self.low) * self.alpha / (self.alpha + self.beta)

    def quantile(self, u: Array) -> Array:
        return self.low + (self.high - self.low) * special.betaincinv(self.alpha, self.beta, u)

    def below(self, x: float) -> float:
        return float(special.betainc(self.alpha, self.beta, min(max((x - self.low) / (self.high - self.low), 0), 1)))


@dataclass(frozen=True)
class Gamma:
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    def quantile(self, u: Array) -> Array:
        return self.scale * np.asarray(special.gammaincinv(self.shape, u), dtype=np.float64)

    def below(self, x: float) -> float:
        return float(special.gammainc(self.shape, max(x, 0) / self.scale))


@dataclass(frozen=True)
class Exponential:
    mean: float

    def quantile(self, u: Array) -> Array:
        return -self.mean * np.log1p(-u)

    def below(self, x: float) -> float:
        return -math.expm1(-max(x, 0) / self.mean)


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    def quantile(self, u: Array) -> Array:
        return self.low + (self.high - self.low) * u

    def below(self, x: float) -> float:
        return min(max((x - self.low) / (self.high - self.low), 0.0), 1.0)


@dataclass(frozen=True)
class Triangular:
    low: float
    mode: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3

    def quantile(self, u: Array) -> Array:
        width = self.high - self.low
        rising = self.low + np.sqrt(u * width * (self.mode - self.low))
        falling = self.high - np.sqrt((1 - u) * width * (self.high - self.mode))
        return np.where(u * width < self.mode - self.low, rising, falling)

    def below(self, x: float) -> float:
        if not self.low < x < self.high:
            return float(x >= self.high)
        if x < self.mode:
            return (x - self.low) ** 2 / ((self.high - self.low) * (self.mode - self.low))
        return 1 - (self.high - x) ** 2 / ((self.high - self.low) * (self.high - self.mode))


@dataclass(frozen=True)
class Bernoulli:
    mean: float

    def quantile(self, u: Array) -> Array:
        return np.where(u > 1 - self.mean, 1.0, 0.0)

    def below(self, x: float) -> float:
        return 0.0 if x <= 0 else 1 - self.mean if x <= 1 else 1.0


@dataclass(frozen=True, eq=False)
class WholeNumbers:
    """`up_to` is the probability of each of the rising `numbers` or less. It ends at 1."""

    mean: float
    numbers: Array
    up_to: Array

    def quantile(self, u: Array) -> Array:
        return self.numbers[np.searchsorted(self.up_to, u)]

    def below(self, x: float) -> float:
        lower = int(np.searchsorted(self.numbers, x))
        return float(self.up_to[lower - 1]) if lower else 0.0

    def share(self, low: float, high: float) -> float:
        """The probability of a value from `low` to `high`, both included."""
        return self.below(math.nextafter(high, math.inf)) - self.below(low)

    def between(self, low: float, high: float) -> WholeNumbers:
        inside = (self.numbers >= low) & (self.numbers <= high)
        numbers, up_to = self.numbers[inside], (self.up_to[inside] - self.below(low)) / self.share(low, high)
        return WholeNumbers(float(numbers @ np.diff(up_to, prepend=0)), numbers, up_to)


@dataclass(frozen=True)
class Truncated:
    """`whole`, given that it lies between `low` and `high`."""

    whole: Distribution
    low: float
    high: float

    @property
    def kept(self) -> float:
        return self.whole.below(self.high) - self.whole.below(self.low)

    @property
    def mean(self) -> float:
        return _integrated_mean(self)

    def quantile(self, u: Array) -> Array:
        # Both clips undo rounding only: in exact arithmetic the values lie inside already.
        inner = np.minimum(self.whole.below(self.low) + u * self.kept, 1 - 2.0**-53)
        return np.clip(self.whole.quantile(inner), self.low, self.high)

    def below(self, x: float) -> float:
        return (self.whole.below(min(max(x, self.low), self.high)) - self.whole.below(self.low)) / self.kept
