"""The keys of a table, which may be bands such as 45-54 and 85+."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from psa.arrays import Array
from psa.errors import Place, mistake
from psa.tabular.numerals import Band


@dataclass(frozen=True)
class Keys:
    """Where each row begins, in the order given, and where the last ends if a band says so."""

    starts: Array
    stop: float | None = None


def read_keys(given: Sequence[tuple[Band | float, Place]], linear: bool) -> Keys:
    bands = [each if isinstance(each, Band) else Band(each, each) for each, _ in given]
    order = sorted(range(len(bands)), key=lambda i: (bands[i].low, bands[i].high))
    starts = np.array([each.low for each in bands])
    inclusive = True  # 45-54 is followed by 55, and not by 54.
    for before, i in zip([None, *order], order, strict=False):
        this, place = bands[i], given[i][1]
        if this.high < this.low:
            raise mistake(place, f"The band runs from {this.low:g} down to {this.high:g}.", "Give the lower age first.")
        if linear and this.low + 1 < this.high < math.inf:
            raise mistake(
                place, "A table of bands cannot be interpolated.", "Remove 'lookup', or give each a midpoint."
            )
        if before is None:
            continue
        last = bands[before]
        if this.exclusive and this.low == last.high and not last.exclusive and inclusive:  # >84, after 75-84
            starts[i] += 1
        if starts[i] == starts[before]:
            remedy = "Keep one row for each key. Put each sex or year in a column of its own."
            raise mistake(place, f"The key {starts[i]:g} comes twice.", remedy)
        if last.high > last.low:
            if starts[i] - last.high not in ((0,) if last.exclusive else (0, 1)):
                cause = f"This row begins at {starts[i]:g}, but the band before it ends at {last.high:g}."
                raise mistake(place, cause, "Give bands that meet, with no gap and no overlap.")
            inclusive = inclusive if last.exclusive else starts[i] > last.high
    final = bands[order[-1]]
    if final.high == final.low or (linear and final.high < math.inf):
        return Keys(starts)
    return Keys(starts, final.high + (inclusive and not final.exclusive))
