"""The exponential of a matrix of rates, as nodes of the graph. Only NumPy works them out."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from psa.arrays import Array
from psa.errors import Place
from psa.formula.graph import ZERO, Node, constant, look_up, rebuilt
from psa.formula.lookup import Lookup

Jump = tuple[int, int]  # From one state to another.

_ORDER = 14  # Of the series. Its norm is at most 1/2, so the next term is below 3e-17.
_AT_ONCE = 32_768  # Numbers, so that the matrices in hand stay in the processor's cache.
_NONE = np.zeros(0)


@dataclass(frozen=True, eq=False)
class MatrixExponential(Lookup):
    """A table that is worked out from its arguments, the rates of the `jumps`. Its first axis is the entries.

    It is `linear`, so that generated code does not take it for a step function.
    """

    size: int = 0
    jumps: tuple[Jump, ...] = ()

    def __call__(self, *rates: Array) -> Array:
        given = np.stack(np.broadcast_arrays(*rates), axis=-1)
        if given.ndim < 3:
            return self._entries(given)
        # The first axis is then the cycles, and a life table keeps its rates for many in a row.
        is_new = np.append(True, (given[1:] != given[:-1]).reshape(len(given) - 1, given[0].size).any(axis=1))
        return self._entries(given[is_new])[:, np.cumsum(is_new) - 1]

    def _entries(self, given: Array) -> Array:
        rows, (source, target) = given.reshape(-1, len(self.jumps)), np.array(self.jumps).T
        found, count = np.empty((self.size**2, len(rows))), max(_AT_ONCE // self.size**2, 1)
        for first in range(0, len(rows), count):
            some = rows[first : first + count]
            rates = np.zeros((len(some), self.size, self.size))
            rates[:, source, target] = some
            found[:, first : first + count] = _chances(rates).reshape(len(some), -1).T
        return found.reshape(-1, *given.shape[:-1])


@dataclass(frozen=True, eq=False)
class _MatrixEntry(Lookup):
    def __call__(self, table: Array, index: Array) -> Array:  # type: ignore[override]
        return np.asarray(table[int(index)])


_ENTRY = _MatrixEntry("an entry", Place(), _NONE, _NONE, linear=True)


def _chances(rates: Array) -> Array:
    """exp(Q) for each of a stack of matrices with a blank diagonal, by scaling, a series and squaring.

    Only numbers above 0 are ever added, and each row is kept at a sum of 1, so fast rates do not swamp slow ones.
    SciPy's `expm` would loop over the stack in Python. No one leaves a state that has an impossible rate.
    """
    own, identity = np.arange(rates.shape[1]), np.eye(rates.shape[1])
    rates[~((rates >= 0).all(axis=2) & np.isfinite(rates.sum(axis=2)))] = 0
    leaving = rates.sum(axis=2)
    fastest = leaving.max(axis=1)
    halvings = np.maximum(np.frexp(fastest)[1] + 1, 0)
    rates[:, own, own] = fastest[:, None] - leaving  # Q + fastest * I has no entry below 0.
    small = np.ldexp(rates, -halvings[:, None, None])
    found: Array = identity + small / _ORDER
    for order in range(_ORDER - 1, 0, -1):
        found = small @ found
        found /= order
        found += identity
    found /= found.sum(axis=2, keepdims=True)
    for done in range(halvings.max()):
        due = halvings > done
        squared = found[due] @ found[due]
        found[due] = squared / squared.sum(axis=2, keepdims=True)
    return found


@functools.cache
def _exponential(size: int, jumps: tuple[Jump, ...]) -> MatrixExponential:
    """One for each shape, so that equal matrices are one node."""
    return MatrixExponential("the matrix exponential", Place(), _NONE, _NONE, linear=True, size=size, jumps=jumps)


def exponential(size: int, rates: Mapping[Jump, Node], wanted: Sequence[Jump]) -> dict[Jump, Node]:
    """For each `wanted` pair of states, the chance of being in the second one unit of time after being in the first."""
    table = rebuilt(look_up(_exponential(size, tuple(rates)), ZERO), tuple(rates.values()))
    return {(i, j): rebuilt(look_up(_ENTRY, ZERO), (table, constant(i * size + j))) for i, j in wanted}
