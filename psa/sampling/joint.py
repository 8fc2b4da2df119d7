"""Distributions of several numbers, and the copula that ties single ones together.

Components are matched by name, so the order of the file changes no draw.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from psa.arrays import Array
from psa.errors import Place, mistake
from psa.sampling.distributions import Beta, Distribution, Gamma, Normal
from psa.sampling.inverse import draw
from psa.sampling.parameterise import check_prior, way_given
from psa.study.contents import drawn_columns
from psa.study.schema import Parameter
from psa.study.schema.inputs import FILE_KEYS
from psa.tabular.sheets import Sheet

Streams = Callable[[str], Array]  # The uniform numbers of a name, for a block of draws.


class Joint(Protocol):
    """Keys are columns: `name` or `name.component`."""

    @property
    def means(self) -> dict[str, float]: ...

    def quantiles(self, column: str, u: Array) -> Array: ...

    def sample(self, streams: Streams) -> dict[str, Array]: ...


def _root(covariance: Array, place: Place, what: str) -> Array:
    """The symmetric square root. Unlike Cholesky's it exists for a singular matrix, and favours no order."""
    values, vectors = np.linalg.eigh(covariance)
    if values[0] < -1e-10:
        cause = f"The {what} contradict each other: their matrix is not positive semi-definite."
        raise mistake(place, cause, "Check their signs and sizes, and give rounded ones more digits.")
    root: Array = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root


def _mixed(root: Array, names: list[str], streams: Streams) -> dict[str, Array]:
    """Correlated standard normal numbers. No matrix product, whose rounding would depend on the block's size."""
    normals = [special.ndtri(streams(name)) for name in names]
    return {
        name: sum((weight * z for weight, z in zip(row[1:], normals[1:], strict=True)), row[0] * normals[0])
        for name, row in zip(names, root, strict=True)
    }


@dataclass(frozen=True)
class Copula:
    """Single parameters with a Gaussian copula. One alone is independent."""

    marginals: dict[str, Distribution]
    root: Array | None = None

    @property
    def means(self) -> dict[str, float]:
        return {name: marginal.mean for name, marginal in self.marginals.items()}

    def quantiles(self, column: str, u: Array) -> Array:
        return self.marginals[column].quantile(u)

    def sample(self, streams: Streams) -> dict[str, Array]:
        if self.root is None:
            return {name: draw(marginal, streams(name)) for name, marginal in self.marginals.items()}
        normals = _mixed(self.root, sorted(self.marginals), streams)
        return {
            name: draw(self.marginals[name], np.minimum(special.ndtr(z), 1 - 2.0**-53)) for name, z in normals.items()
        }


def copula(marginals: dict[str, Distribution], ranks: dict[tuple[str, str], float], place: Place) -> Copula:
    names = sorted(marginals)
    matrix = np.eye(len(names))
    for (a, b), rank in ranks.items():
        i, j = names.index(a), names.index(b)
        matrix[i, j] = matrix[j, i] = 2 * np.sin(np.pi * rank / 6)
    return Copula(marginals, _root(matrix, place, "correlations"))


@dataclass(frozen=True)
class Dirichlet:
    counts: dict[str, float]

    @property
    def means(self) -> dict[str, float]:
        total = sum(sorted(self.counts.values()))
        return {column: count / total for column, count in self.counts.items()}

    def quantiles(self, column: str, u: Array) -> Array:
        others = sum(count for name, count in self.counts.items() if name != column)
        if not self.counts[column] or not others:
            return np.full_like(u, self.means[column])
        return Beta(self.counts[column], others).quantile(u)

    def sample(self, streams: Streams) -> dict[str, Array]:
        logs = {name: _log_gamma(count, streams(name)) for name, count in sorted(self.counts.items()) if count}
        largest = functools.reduce(np.maximum, logs.values())
        weights = {name: np.exp(log - largest) for name, log in logs.items()}
        total = sum(weights.values())
        return {name: weights[name] / total if count else np.zeros_like(largest) for name, count in self.counts.items()}


def _log_gamma(shape: float, u: Array) -> Array:
    """With a small shape the quantile underflows, and there F(x) is x^shape / Gamma(shape + 1)."""
    x = draw(Gamma(shape, 1), u)
    if x.min() > 1e-200:
        return np.log(x, out=x)
    tiny = ~(x > 1e-200)
    found: Array = np.log(np.maximum(x, 1e-200))
    found[tiny] = (np.log(u[tiny]) + special.gammaln(shape + 1)) / shape
    return found


def dirichlet(name: str, entry: Parameter) -> Dirichlet:
    given = way_given(entry, [("counts",), ("counts", "prior"), ("mean", "n"), ("mean", "n", "prior")])
    check_prior(entry)
    counts: dict[str, float] = given["counts"] if "counts" in given else _from_means(entry, given["n"])
    prior = entry.prior or 0.0
    if not counts or min(counts.values()) < 0 or max(counts.values()) + prior == 0:
        raise mistake(entry.at("counts"), "No count may be negative, and one must be above 0.", "Check the counts.")
    return Dirichlet({f"{name}.{component}": count + prior for component, count in counts.items()})


def _from_means(entry: Parameter, n: float) -> dict[str, float]:
    if not isinstance(means := entry.mean, dict) or not means:
        raise mistake(entry.at("mean"), "The means have no names.", "Write, for example, {Early: 0.7, Late: 0.3}.")
    for component, mean in means.items():
        if not 0 <= mean <= 1:
            raise mistake(entry.at("mean", component), f"A share cannot be {mean:g}.", "Give one such as 0.3 or 30%.")
    if abs((total := math.fsum(means.values())) - 1) > 1e-9:
        remedy = "Make them sum to 1. If they are rounded, give one of them what the others leave."
        raise mistake(entry.at("mean"), f"The shares sum to {total:.10g}.", remedy)
    if n <= 0:
        raise mistake(entry.at("n"), f"'n' is {n:g}.", "Give the number of people that the shares are of.")
    return {component: mean * n for component, mean in means.items()}


@dataclass(frozen=True)
class MultiNormal:
    marginals: dict[str, Normal]
    root: Array  # Of the correlation matrix, by sorted name.

    @property
    def means(self) -> dict[str, float]:
        return {column: marginal.mean for column, marginal in self.marginals.items()}

    def quantiles(self, column: str, u: Array) -> Array:
        return self.marginals[column].quantile(u)

    def sample(self, streams: Streams) -> dict[str, Array]:
        normals = _mixed(self.root, sorted(self.marginals), streams)
        return {column: marginal.mean + marginal.sd * normals[column] for column, marginal in self.marginals.items()}


def mvnormal(name: str, entry: Parameter) -> MultiNormal:
    (_, means), (key, rows) = way_given(entry, [("mean", "cov"), ("mean", "cholesky")]).items()
    if not isinstance(means, dict) or not means:
        raise mistake(entry.at("mean"), "The means have no names.", "Write, for example, {shape: 0.2, scale: 3.1}.")
    size, place = len(means), entry.at(key)
    if key == "cholesky":  # The zeros above the diagonal may be left out.
        rows = [row + [0.0] * (size - len(row)) if len(row) == i + 1 else row for i, row in enumerate(rows)]
    elif [len(row) for row in rows] == list(range(1, size + 1)):  # So may the covariances there.
        rows = [row + [below[i] for below in rows[i + 1 :]] for i, row in enumerate(rows)]
    if len(rows) != size or any(len(row) != size for row in rows):
        raise mistake(
            place, f"'{key}' is not {size} by {size}.", "Give a row and a column for each mean, in its order."
        )
    matrix = np.array(rows)
    if key == "cholesky" and np.triu(matrix, 1).any():
        raise mistake(place, "The matrix is not lower-triangular.", "Transpose it: R's chol() gives the upper one.")
    with np.errstate(all="ignore"):
        covariance = matrix @ matrix.T if key == "cholesky" else matrix
        sd = np.sqrt(np.diag(covariance))
        scale = np.where(sd > 0, sd, 1)
        correlation = covariance / scale / scale[:, None]
    if not (np.isfinite(sd).all() and np.isfinite(correlation).all()) or abs(correlation - correlation.T).max() > 1e-9:
        raise mistake(place, "This is no covariance matrix.", "It must be symmetric, with no negative variance.")
    columns = [f"{name}.{component}" for component in means]
    order = sorted(range(size), key=columns.__getitem__)
    marginals = {column: Normal(mean, float(s)) for column, mean, s in zip(columns, means.values(), sd, strict=True)}
    return MultiNormal(marginals, _root(correlation[np.ix_(order, order)], place, "covariances"))


@dataclass(frozen=True)
class Empirical:
    """Whole rows, drawn with replacement."""

    name: str
    columns: dict[str, Array]

    @property
    def means(self) -> dict[str, float]:
        return {column: float(values.mean()) for column, values in self.columns.items()}

    def quantiles(self, column: str, u: Array) -> Array:
        return np.quantile(self.columns[column], u)

    def sample(self, streams: Streams) -> dict[str, Array]:
        u = streams(self.name)
        return {column: values[(u * len(values)).astype(np.intp)] for column, values in self.columns.items()}


def empirical(name: str, entry: Parameter, sheet: Sheet | None) -> Empirical:
    way_given(entry, [tuple(key for key in FILE_KEYS if key == "file" or key in entry.given)])
    assert sheet is not None
    return Empirical(name, {f"{name}.{column}": sheet.numbers(column, entry.at()) for column in drawn_columns(sheet)})
