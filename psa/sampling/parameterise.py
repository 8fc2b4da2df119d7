"""The ways of giving a distribution of one number -> that distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from psa.arrays import Array
from psa.errors import Problem, mistake
from psa.sampling.distributions import (
    Bernoulli,
    Beta,
    Distribution,
    Exponential,
    Gamma,
    LogitNormal,
    LogNormal,
    Normal,
    Triangular,
    Truncated,
    Uniform,
    WholeNumbers,
)
from psa.study.schema import Parameter

INTERVAL_WIDTH = 3.919928  # Of a 95% interval, in standard errors. The format fixes these digits.
COMMON_KEYS = ("dist", "value", "range", "bounds", "label", "source", "group", "unit", "confidential")
_POSITIVE = ("alpha", "beta", "shape", "scale", "rate", "se", "sd", "sdlog", "n")
_WIDEST_COUNT = 20_000  # As a standard deviation. Each number that may be drawn has a row in a table.


class _ImpossibleError(Exception):
    """Its arguments are the key at fault, the cause and the remedy."""


def _need(holds: bool, key: str, cause: str, remedy: str) -> None:
    if not holds:
        raise _ImpossibleError(key, cause, remedy)


def _se(ci: tuple[float, float], centre: float, scale: Callable[[float], float] = float) -> float:
    _need(ci[0] < ci[1], "ci", "The interval has no width.", "For a fixed value, give the number alone.")
    _need(ci[0] <= centre <= ci[1], "ci", f"The interval does not contain {centre:g}.", "Check all three numbers.")
    return (scale(ci[1]) - scale(ci[0])) / INTERVAL_WIDTH


def _beta_from_moments(mean: float, se: float) -> Beta:
    remedy = "Give a share, such as 0.65 or 65%. For a value of exactly 0 or 1, give the number alone."
    _need(0 < mean < 1, "mean", f"A beta distribution cannot have a mean of {mean:g}.", remedy)
    limit = math.sqrt(mean * (1 - mean))
    cause = f"No beta distribution has a mean of {mean:g} and a standard error of {se:g}."
    _need(se < limit, "se", cause, f"With that mean, the standard error must be below {limit:.4g}.")
    size = mean * (1 - mean) / se**2 - 1
    return Beta(mean * size, (1 - mean) * size)


def _beta_from_counts(events: float, n: float, prior: float = 0.0) -> Beta | Bernoulli:
    cause = f"No beta distribution follows from {events:g} events in {n:g}."
    _need(0 <= events <= n, "events", cause, "'events' must be from 0 to 'n'.")
    if events in (0, n) and not prior:
        return Bernoulli(events / n)  # The beta's limit: always 0, or always 1.
    return Beta(events + prior, n - events + prior)


def _gamma_from_moments(mean: float, se: float) -> Gamma:
    remedy = "Give a mean above 0. For a negative amount, put a minus sign where the parameter is used."
    _need(mean > 0, "mean", f"A gamma distribution cannot have a mean of {mean:g}.", remedy)
    return Gamma((mean / se) ** 2, se**2 / mean)


def _lognormal_from_moments(mean: float, se: float) -> LogNormal:
    remedy = "Give a mean above 0. For values on the log scale, use 'meanlog' and 'sdlog'."
    _need(mean > 0, "mean", f"A lognormal distribution cannot have a mean of {mean:g}.", remedy)
    variance = math.log1p((se / mean) ** 2)
    return LogNormal(Normal(math.log(mean) - variance / 2, math.sqrt(variance)))


def _lognormal_from_interval(median: float, ci: tuple[float, float]) -> LogNormal:
    _need(ci[0] > 0, "ci", "A lognormal distribution lies above 0.", "Give the interval on the natural scale.")
    se = _se(ci, median, math.log)
    return LogNormal(Normal(math.log(median), se))


def _logit(p: float) -> float:
    return math.log(p / (1 - p))


def _logitnormal(median: float, ci: tuple[float, float]) -> LogitNormal:
    _need(ci[0] > 0 and ci[1] < 1, "ci", "A logitnormal distribution lies between 0 and 1.", "Give shares.")
    se = _se(ci, median, _logit)
    return LogitNormal(Normal(_logit(median), se))


def _uniform(low: float, high: float) -> Uniform:
    _need(low < high, "low", "'low' is not below 'high'.", "Swap them. For a fixed value, give the number alone.")
    return Uniform(low, high)


def _triangular(low: float, mode: float, high: float) -> Triangular:
    _uniform(low, high)
    _need(low <= mode <= high, "mode", "'mode' is not between 'low' and 'high'.", "Check all three numbers.")
    return Triangular(low, mode, high)


def _pert(low: float, mode: float, high: float) -> Beta:
    _triangular(low, mode, high)
    return Beta(1 + 4 * (mode - low) / (high - low), 1 + 4 * (high - mode) / (high - low), low, high)


def _bernoulli(mean: float) -> Bernoulli:
    _need(0 <= mean <= 1, "mean", f"The share that is 1 cannot be {mean:g}.", "Give a share, such as 0.55 or 55%.")
    return Bernoulli(mean)


def _exponential(mean: float) -> Exponential:
    _need(mean > 0, "mean", f"An exponential distribution cannot have a mean of {mean:g}.", "Give a mean above 0.")
    return Exponential(mean)


def _counted(mean: float, sd: float, most: float, up_to: Callable[[Array], ArrayLike]) -> WholeNumbers:
    """The numbers that are left out have, together, a chance far below that of any uniform number."""
    cause = f"The count is too large: its standard deviation is above {_WIDEST_COUNT:,}, or its mean above 1e15."
    _need(sd <= _WIDEST_COUNT and mean <= 1e15, "dist", cause, "Use a normal distribution.")
    reach = 10 * sd + 40
    numbers = np.arange(max(math.floor(mean - reach), 0), min(math.ceil(mean + reach), most) + 1.0)
    return WholeNumbers(mean, numbers, np.append(np.maximum.accumulate(up_to(numbers[:-1])), 1.0))


def _poisson(mean: float) -> WholeNumbers:
    _need(mean >= 0, "mean", f"A count cannot have a mean of {mean:g}.", "Give a mean of 0 or more.")
    return _counted(mean, math.sqrt(mean), math.inf, lambda k: special.pdtr(k, mean))


def _binomial(n: float, p: float) -> WholeNumbers:
    _need(n % 1 == 0, "n", f"There cannot be {n:g} trials.", "Give a whole number.")
    _need(0 <= p <= 1, "p", f"A probability cannot be {p:g}.", "Give a share, such as 0.3 or 30%.")
    return _counted(n * p, math.sqrt(n * p * (1 - p)), n, lambda k: special.betainc(n - k, k + 1, 1 - p))


_WAYS: dict[str, dict[tuple[str, ...], Callable[..., Distribution]]] = {
    "beta": {
        ("alpha", "beta"): Beta,
        ("events", "n"): _beta_from_counts,
        ("events", "n", "prior"): _beta_from_counts,
        ("mean", "se"): _beta_from_moments,
        ("mean", "ci"): lambda mean, ci: _beta_from_moments(mean, _se(ci, mean)),
    },
    "gamma": {
        ("shape", "scale"): Gamma,
        ("shape", "rate"): lambda shape, rate: Gamma(shape, 1 / rate),
        ("mean", "se"): _gamma_from_moments,
        ("mean", "ci"): lambda mean, ci: _gamma_from_moments(mean, _se(ci, mean)),
    },
    "lognormal": {
        ("meanlog", "sdlog"): lambda meanlog, sdlog: LogNormal(Normal(meanlog, sdlog)),
        ("mean", "se"): _lognormal_from_moments,
        ("median", "ci"): _lognormal_from_interval,
    },
    "normal": {("mean", "se"): Normal, ("mean", "ci"): lambda mean, ci: Normal(mean, _se(ci, mean))},
    "logitnormal": {("median", "ci"): _logitnormal},
    "uniform": {("low", "high"): _uniform},
    "triangular": {("low", "mode", "high"): _triangular},
    "pert": {("low", "mode", "high"): _pert},
    "bernoulli": {("mean",): _bernoulli},
    "exponential": {("rate",): lambda rate: Exponential(1 / rate), ("mean",): _exponential},
    "poisson": {("mean",): _poisson},
    "binomial": {("n", "p"): _binomial},
}


# So that no one gives an argument of another program a name of ours.
_MEANINGS = {
    "gamma": "The mean is shape times scale, or shape over rate. Excel's alpha and beta are the shape and the scale.",
    "lognormal": "'meanlog' and 'sdlog' are on the log scale, and the others are not. A reported ratio is a 'median'.",
    "normal": "'se' is a standard deviation, and not a variance or a precision.",
    "binomial": "It draws a number of events. For an uncertain probability, use 'beta' with 'events' and 'n'.",
    "poisson": "It draws a number of events. For an uncertain rate, use 'gamma'.",
}


def way_given(entry: Parameter, ways: list[tuple[str, ...]]) -> dict[str, Any]:
    """The arguments of the one way among `ways` that the entry uses, in that way's order."""
    keys = [key for key in entry.given if key not in COMMON_KEYS]
    for way in ways:
        if sorted(way) == sorted("se" if key == "sd" else key for key in keys):
            return {key: entry.sd if key == "se" and entry.se is None else getattr(entry, key) for key in way}
    article = "An" if str(entry.dist).startswith("e") else "A"
    cause = f"{article} {entry.dist} distribution cannot be given by {', '.join(keys) or 'nothing'}."
    ways = [way for way in ways if "prior" in keys or "prior" not in way]
    # In a sheet, the empty cell that would complete a way has a place of its own.
    lacking = [entry.at(*set(way) - set(keys)) for way in ways if set(keys) < set(way) and len(way) == len(keys) + 1]
    place = next((each for each in lacking if each.column), entry.at())
    if place.column:
        cause = f"The cell is empty. {cause}"
    raise mistake(
        place,
        cause,
        f"Give {', or '.join(' and '.join(way) for way in ways)}. {_MEANINGS.get(str(entry.dist), '')}".rstrip(),
    )


def check_prior(entry: Parameter) -> None:
    if entry.prior is not None and entry.prior < 0:
        remedy = "Give what is added to each count: 0.5 for Jeffreys's prior, or 1 for a uniform one."
        raise mistake(entry.at("prior"), f"'prior' is {entry.prior:g}.", remedy)


def fit(entry: Parameter, warnings: list[Problem]) -> Distribution:
    ways = _WAYS[str(entry.dist)]
    arguments = way_given(entry, list(ways))
    check_prior(entry)
    try:
        _need(
            not isinstance(entry.mean, dict),
            "mean",
            "Only mvnormal and dirichlet have several means.",
            "Give one number.",
        )
        for key in set(_POSITIVE) & set(entry.given):
            remedy = "Give a number above 0. For a fixed value, give the number alone."
            _need(getattr(entry, key) > 0, key, f"'{key}' is {getattr(entry, key):g}.", remedy)
        distribution = ways[tuple(arguments)](*arguments.values())
        _need(math.isfinite(distribution.mean), "dist", "The distribution's mean is too large.", "Check its numbers.")
        if entry.bounds is None:
            return distribution
        _need(entry.dist != "bernoulli", "bounds", "A value of 0 or 1 cannot be truncated.", "Remove 'bounds'.")
        truncated, kept = _truncated(distribution, *entry.bounds)
    except _ImpossibleError as error:
        key, cause, remedy = error.args
        raise mistake(entry.at(key), cause, remedy) from None
    except (ArithmeticError, ValueError):
        raise mistake(entry.at(), "The distribution's numbers are too large or too small.", "Check them.") from None
    if kept < 0.5:
        cause = f"The bounds cut off {1 - kept:.0%} of the distribution."
        warnings.append(Problem(entry.at("bounds"), cause, "Check that this is meant."))
    return truncated


def _truncated(whole: Distribution, low: float, high: float) -> tuple[Distribution, float]:
    """With the share of the `whole` that is kept."""

    def enough(kept: float) -> float:
        _need(kept > 1e-9, "bounds", "The bounds leave next to none of the distribution.", "Widen them.")
        return kept

    if isinstance(whole, Bernoulli):  # That of no events, or of nothing else, which has one value.
        return whole, enough(float(low <= whole.mean <= high))
    if isinstance(whole, WholeNumbers):
        kept = enough(whole.share(low, high))
        return whole.between(low, high), kept
    truncated = Truncated(whole, low, high)
    return truncated, enough(truncated.kept)
