"""Arguments of one parameter that cannot all be meant. Each may be right, so they are warnings."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from psa.errors import Problem
from psa.sampling.joint import Joint
from psa.study.schema import Parameter

_FAR = 0.0005  # A base case well beyond this quantile is no likely value.
_OFF = 0.2  # Of an interval's width: how far the distribution's own may lie from it.
_SUPPORT = {
    **dict.fromkeys(("beta", "logitnormal"), (0.0, 1.0)),
    **dict.fromkeys(("gamma", "lognormal", "exponential", "poisson", "binomial"), (0.0, np.inf)),
}


def contradictions(name: str, entry: Parameter, base: float, source: Joint | None) -> Iterator[Problem]:
    """`name` is a parameter or a component, and `source` draws it."""
    component = name.partition(".")[2]
    limits = entry.range.get(component) if isinstance(entry.range, dict) else entry.range
    if limits and not limits[0] <= base <= limits[1]:
        cause = f"The base case of '{name}', {base:g}, is outside its one-way range, {limits[0]:g} to {limits[1]:g}."
        yield Problem(entry.at("range"), cause, "Check both. The range holds values, and not changes or percentages.")
    if source is None:
        return
    least, most = _SUPPORT.get(str(entry.dist), (-np.inf, np.inf))
    if limits and not least <= limits[0] <= limits[1] <= most:
        cause = f"The range of '{name}', {limits[0]:g} to {limits[1]:g}, goes where no {entry.dist} distribution does."
        yield Problem(entry.at("range"), cause, "Check the range and the distribution.")
    if component in entry.value if isinstance(entry.value, dict) else entry.value is not None:
        yield from _unlikely(name, entry, base, source)
    if entry.ci is not None and entry.bounds is None:
        yield from _misfit(name, entry, entry.ci, source)
    yield from _percentages(name, entry)
    yield from _shares_for_counts(name.partition(".")[0], entry)


def _unlikely(name: str, entry: Parameter, base: float, source: Joint) -> Iterator[Problem]:
    if entry.dist == "bernoulli":
        return
    low, inner_low, inner_high, high = source.quantiles(name, np.array([_FAR, 0.025, 0.975, 1 - _FAR]))
    slack = 1e-9 * abs(base) + 0.25 * (high - low)
    least, most = _SUPPORT.get(str(entry.dist), (-np.inf, np.inf))
    if not max(low - slack, least) <= base <= min(high + slack, most):
        cause = (
            f"The base case of '{name}' is {base:g}, but 95% of its draws lie from {inner_low:.4g} to {inner_high:.4g}."
        )
        yield Problem(entry.at("value"), cause, "Check 'value' against the distribution's arguments.")


def _misfit(name: str, entry: Parameter, given: tuple[float, float], source: Joint) -> Iterator[Problem]:
    found = source.quantiles(name, np.array([0.025, 0.975]))
    ends = np.array([given, found])
    if entry.median is not None:
        ends = np.log(ends) if entry.dist == "lognormal" else special.logit(ends)
    if np.abs(ends[1] - ends[0]).max() > _OFF * (ends[0, 1] - ends[0, 0]):
        cause = (
            f"The interval of '{name}' is given as {given[0]:g} to {given[1]:g}, but 95% of its draws lie from "
            f"{found[0]:.3g} to {found[1]:.3g}: only the interval's width is used."
        )
        remedy = "Check all three numbers. A ratio suits 'lognormal' with 'median' and 'ci', and a share 'logitnormal'."
        yield Problem(entry.at("ci"), cause, remedy)


def _percentages(name: str, entry: Parameter) -> Iterator[Problem]:
    for key in ("se", "sd"):
        text, mean = entry.written(key), entry.mean
        if text.endswith("%") and isinstance(mean, float) and not entry.written("mean").endswith("%"):
            plain = f"{getattr(entry, key):g}"
            cause = f"'{key}: {text}' of '{name}' is read as {plain}, beside a mean of {mean:g}."
            remedy = f"For a share of the mean, write '{key}: {text} of mean'. Otherwise write '{key}: {plain}'."
            yield Problem(entry.at(key), cause, remedy)


def _shares_for_counts(name: str, entry: Parameter) -> Iterator[Problem]:
    remedy = "Give numbers of people, since they say how sure the shares are."
    if (
        entry.counts
        and abs(sum(entry.counts.values()) - 1) < 0.011
        and max(entry.counts.values()) < 1
        and len(set(entry.counts.values())) > 1
    ):
        yield Problem(entry.at("counts"), f"The counts of '{name}' sum to 1, as if one person had been seen.", remedy)
    if entry.events is not None and 0 < entry.events < 1 and entry.events != 0.5:
        cause = f"'{name}' has {entry.events:g} events in {entry.n:g}, which looks like a share."
        yield Problem(entry.at("events"), cause, remedy)
    if entry.alpha and entry.beta and abs(entry.alpha + entry.beta - 1) < 1e-9 and entry.alpha != 0.5:
        yield Problem(entry.at("alpha"), f"'alpha' and 'beta' of '{name}' sum to 1, as shares do.", remedy)
