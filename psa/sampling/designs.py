"""The samplers. Any block of draws can be made alone, and the numbers behind a seed must never change.

`lhs` and `sobol` interleave eight replicates, whose spread gives their standard errors.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from psa.arrays import Array
from psa.sampling.joint import Streams
from psa.sampling.streams import GOLDEN, Keys, as_uniform, mix, tag, uniforms

REPLICATES = 8
MAX_SOBOL_NAMES = 21_201

_U = np.uint64
_REVERSED = np.array([int(f"{byte:08b}"[::-1], 2) for byte in range(256)], dtype=np.uint8)


@dataclass(frozen=True)
class Design:
    """`lhs` depends on the number of `draws`, and `sobol` on the order of the streams' `names`.

    `renamed` pairs a stream with the one to be read in its place.
    """

    sampler: str
    seed: int
    draws: int
    names: tuple[str, ...]
    renamed: tuple[tuple[str, str], ...] = ()

    def streams(self, draws: range) -> Streams:
        method = {"random": Design._random, "lhs": Design._latin, "sobol": Design._sobol}[self.sampler]
        others = dict(self.renamed)
        return lambda name: method(self, draws, others.get(name, name))

    def _random(self, draws: range, name: str) -> Array:
        return uniforms(self.seed, name, draws)

    def _keys(self, name: str, count: int) -> Keys:
        keys: Keys = mix(_U(tag(f"{self.sampler} {name}", self.seed)) + np.arange(count, dtype=_U) * GOLDEN)
        return keys

    def _latin(self, draws: range, name: str) -> Array:
        """A sliced Latin hypercube (Qian, JASA 2012;107:393): each replicate is one, and so is the whole."""
        numbers, keys = np.arange(draws.start, draws.stop, dtype=_U), self._keys(name, REPLICATES + 2)
        cells, extra = divmod(self.draws, REPLICATES)
        # Draws beyond a multiple of eight take strata at random, and the replicates share the others.
        taken = _shuffled(np.arange(extra, dtype=_U), self.draws, keys[-1:].repeat(extra))
        whole = numbers[numbers < cells * REPLICATES]
        replicate = whole % _U(REPLICATES)
        cell = _shuffled(whole // _U(REPLICATES), cells, keys[replicate])
        strata = cell * _U(REPLICATES) + (replicate + mix(cell ^ keys[-2])) % _U(REPLICATES)
        for stratum in np.sort(taken):
            strata += strata >= stratum
        strata = np.concatenate([strata, taken[numbers[len(whole) :] - _U(cells * REPLICATES)]])
        inside: Array = (strata + uniforms(self.seed, name, draws)) / self.draws
        return np.minimum(inside, 1 - 2.0**-53)

    def _sobol(self, draws: range, name: str) -> Array:
        """Owen's nested scrambling, by a hash in which a bit changes only those above it (Laine and Karras 2011)."""
        numbers = np.arange(draws.start, draws.stop, dtype=_U)
        first, replicate = draws.start // REPLICATES, (numbers % _U(REPLICATES)).astype(np.intp)
        points = sobol_points(len(self.names), self.names.index(name), range(first, draws.stop // REPLICATES + 1))
        bits = _reverse(points)[numbers // _U(REPLICATES) - _U(first)]
        for added, factor, even in self._keys(name, 9 * REPLICATES).reshape(3, 3, REPLICATES):
            bits = (bits + added[replicate]) * (factor | _U(1))[replicate]
            bits ^= bits * (even << _U(1))[replicate]
        return as_uniform(_reverse(bits))


def _reverse(bits: Keys) -> Keys:
    return _REVERSED[bits.view(np.uint8)].view(_U).byteswap()


@functools.lru_cache(maxsize=4)
def _directions(dimensions: int) -> Keys:
    """Joe and Kuo's numbers. SciPy's own points cannot be begun far along without computing all before them."""
    from scipy.stats import qmc

    return np.array(getattr(qmc.Sobol(dimensions, scramble=False, bits=64), "_sv"), dtype=_U)  # noqa: B009


def sobol_points(dimensions: int, dimension: int, numbers: range) -> Keys:
    """Unscrambled, as fractions of 2^64."""
    counts = np.arange(numbers.start, numbers.stop, dtype=_U)
    gray, points = counts ^ (counts >> _U(1)), np.zeros(len(numbers), dtype=_U)
    for bit, direction in enumerate(_directions(dimensions)[dimension, : numbers.stop.bit_length()]):
        points ^= (gray >> _U(bit) & _U(1)) * direction
    return points


def _shuffled(numbers: Keys, count: int, keys: Keys) -> Keys:
    """Where a random permutation of `count` things, one for each key, sends `numbers`. It is a Feistel network."""
    half = _U(max((count - 1).bit_length() + 1, 4) // 2)
    low, found, due = (_U(1) << half) - _U(1), numbers.copy(), np.arange(len(numbers))
    while len(due):  # What lands beyond the count goes through again.
        left, right, own = found[due] >> half, found[due] & low, keys[due]
        for turn in range(1, 7):
            left, right = right, left ^ (mix(own + (right * _U(8) + _U(turn)) * GOLDEN) & low)
        found[due] = left << half | right
        due = due[found[due] >= count]
    turned: Keys = (found + mix(keys) % _U(max(count, 1))) % _U(max(count, 1))  # So that every place is equally likely.
    return turned
