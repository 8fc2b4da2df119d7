"""The value of learning some parameters, by regression on the draws (Strong, Oakley and Brennan 2014).

Med Decis Making 34:311. Costs and effects are regressed on an orthogonal series in the parameters, with products for
interactions. Terms are chosen by a penalised fit, so a parameter that does not matter gets none, and a value of 0.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from psa.analysis.comparison import Comparison, Draws
from psa.arrays import Array

MAX_DRAWS = 100_000
MIN_DRAWS = 50
_WAVES = 30
_TERMS = 400

Term = tuple[tuple[int, int], ...]  # A product of functions, each by its parameter and its place in the series.


def _series(values: Array, most: int) -> Array:
    """Orthonormal functions of one parameter, smoothest first: a line, a parabola, then cosines of its rank."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    rank = ((counts.cumsum() - counts / 2) / len(values))[place]
    line = (values - values.mean()) / (values.std() or 1)
    raw = [line, line**2, *(np.cos(np.pi * k * rank) for k in range(1, most - 1))][: min(most, len(counts) - 1)]
    kept = np.ones((1 + len(raw), len(values)))
    size = 1
    for function in raw:
        left = function - (kept[:size] @ function / len(values)) @ kept[:size]
        if left.std() > 1e-4 * function.std() > 0:
            kept[size], size = left / left.std(), size + 1
    return kept[1:size]


def _products(sizes: Sequence[int], roughness: int, first: int = 0) -> Iterator[Term]:
    """Those whose product of 1 + each function's place, from 1, is `roughness`: a hyperbolic cross, level by level."""
    if roughness == 1:
        yield ()
    for i in range(first, len(sizes) if roughness > 1 else 0):
        for factor in range(2, min(roughness, sizes[i] + 1) + 1):
            if roughness % factor == 0:
                yield from (((i, factor - 2), *rest) for rest in _products(sizes, roughness // factor, i + 1))


def _basis(parameters: Array) -> Array:
    """(terms, draws), about their means."""
    count = parameters.shape[1]
    series = [
        _series(values, min(_WAVES, max(count // 25, 2), max(_TERMS // len(parameters), 2))) for values in parameters
    ]
    room, terms = min(max(_TERMS, 3 * len(series)), count // 4), list[Term]()
    for roughness in range(2, 4 * _WAVES):
        level = []
        for term in _products([len(each) for each in series], roughness):
            level.append(term)
            if len(terms) + len(level) > room:  # Products only come by whole levels, so that none is favoured.
                level = [((i, roughness - 2),) for i, each in enumerate(series) if len(each) > roughness - 2]
                break
        terms += level
    basis = np.empty((len(terms), count))
    for row, term in zip(basis, terms, strict=True):
        row[:] = math.prod(series[i][k] for i, k in term)
    basis -= basis.mean(axis=1, keepdims=True)
    return basis


def _chosen(gram: Array, reach: Array, total: float, count: int) -> list[int]:
    """Forward selection for one response, with the extended Bayesian information criterion."""
    reach, sizes, chosen = reach.copy(), np.diag(gram).copy(), list[int]()
    steps, left = np.empty((0, len(gram))), total
    while len(chosen) < count // 4:
        usable = sizes > 1e-8 * np.diag(gram)
        gains = np.divide(reach**2, sizes, out=np.zeros_like(sizes), where=usable)
        # Smooth terms come first, and few of them are tried, so they need less evidence.
        prices = math.log(count) + 2 * np.log(np.arange(1, len(gram) + 1))
        best = int(np.argmax(gains - prices * left / count))
        if gains[best] <= prices[best] * left / count or left < 1e-10 * total:
            break
        step = (gram[best] - steps[:, best] @ steps) / math.sqrt(sizes[best])
        reach -= step * reach[best] / math.sqrt(sizes[best])
        steps, sizes, left = np.vstack([steps, step]), sizes - step**2, left - gains[best]
        chosen.append(best)
    return chosen


def _fitted(parameters: Array, responses: Array, contrasts: Array) -> Array:
    """Each response gets the terms that any of the `contrasts` needs, so fits can be added and subtracted."""
    basis, means = _basis(parameters), responses.mean(axis=1, keepdims=True)
    gram, contrasts = basis @ basis.T, contrasts - contrasts.mean(axis=1, keepdims=True)
    terms: set[int] = set()
    for contrast in contrasts if len(basis) else ():
        terms.update(_chosen(gram, basis @ contrast, contrast @ contrast, len(contrast)))
    used = sorted(terms)
    weights = np.linalg.lstsq(gram[np.ix_(used, used)], basis[used] @ (responses - means).T, rcond=1e-10)[0]
    fitted: Array = means + weights.T @ basis[used]
    return fitted


def evppi(comparison: Comparison, draws: Draws, parameters: Array) -> tuple[Array, Array]:
    """The value and its standard error at each threshold. `parameters` is (parameters, draws).

    The error is that of the mean gain from choosing by the fit; a small error in the choice costs only its square.
    """
    leader = int(comparison.net_benefit(draws.cost, draws.effect).mean(axis=1).argmax())
    cost, effect = draws.cost - draws.cost[leader], draws.effect - draws.effect[leader]
    scales = [
        np.abs(each).max() for each in (draws.cost, draws.effect, comparison.net_benefit(draws.cost, draws.effect))
    ]
    contrasts = [
        row
        for scale, each in zip(scales, (cost, effect, comparison.net_benefit(cost, effect)), strict=True)
        for row in each
        if row.std() > 1e-12 * scale
    ]
    values, errors = np.zeros((2, len(comparison.thresholds)))
    if not contrasts:
        return values, errors
    expected_cost, expected_effect = np.split(_fitted(parameters, np.vstack([cost, effect]), np.array(contrasts)), 2)
    everyone = np.arange(len(draws.numbers))
    for i, threshold in enumerate(comparison.thresholds):
        expected = comparison.net_benefit(expected_cost, expected_effect, threshold)
        choice, now = expected.argmax(axis=0), int(expected.mean(axis=1).argmax())
        gain = comparison.net_benefit(
            cost[choice, everyone] - cost[now], effect[choice, everyone] - effect[now], threshold
        )
        values[i], errors[i] = (
            (expected[choice, everyone] - expected[now]).mean(),
            gain.std(ddof=1) / math.sqrt(len(gain)),
        )
    return values, errors
