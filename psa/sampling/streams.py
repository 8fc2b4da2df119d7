"""A stream of uniform numbers for each name, so that adding an input disturbs no other.

These numbers are part of the format: they must never change. NumPy guarantees the raw output of PCG64 and of
SeedSequence, but not that of its distributions, so only the raw output is used.
"""

from __future__ import annotations

import hashlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from psa.arrays import Array

Keys: TypeAlias = NDArray[np.uint64]

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.float64(1).view(np.uint64)


def entropy(seed: int, name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed}:{name}".encode()).digest(), "big")


def uniforms(seed: int, name: str, draws: range) -> Array:
    """Those draws of the stream of `name`, strictly between 0 and 1."""
    generator = np.random.PCG64(entropy(seed, name))
    generator.advance(draws.start)
    return as_uniform(generator.random_raw(len(draws)))


def as_uniform(bits: Keys) -> Array:
    """(k + 0.5) / 2^52 for the top 52 bits. Put under the exponent of 1, they read as 1 + k / 2^52."""
    above_one = bits >> np.uint64(12)
    above_one |= _ONE
    found = above_one.view(np.float64)
    found -= 1 - 2.0**-53
    return found


def mix(bits: Any) -> Any:
    """SplitMix64's output function (Steele, Lea and Flood 2014), on one unsigned integer or on an array of them."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def tag(name: str, seed: int = 0) -> int:
    """63 bits that set a name's numbers apart."""
    return entropy(seed, name) >> 193


def patient_keys(seed: int, draws: NDArray[np.int64], patients: range) -> Keys:
    """(draws, patients). All of a patient's luck is computed from their key, so it depends on nothing else."""
    by_draw = mix(draws.astype(np.uint64) * GOLDEN + np.uint64(tag("patients", seed)))
    keys: Keys = mix(by_draw[:, None] + np.arange(patients.start, patients.stop, dtype=np.uint64) * GOLDEN)
    return keys


def patient_uniforms(keys: Keys, name: str) -> Array:
    return as_uniform(mix(keys ^ np.uint64(tag(name))))
