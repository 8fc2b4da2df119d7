"""One column of a table, read by key."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from psa.arrays import Array
from psa.errors import Place

# A key such as 50 + 120 * (1 / 12) can fall a rounding error short of the row that it means.
KEY_TOLERANCE = 1e-9
POSITIONS = "number of the row"  # The column that is looked up where a table's values are formulas.


@dataclass(frozen=True, eq=False)
class Lookup:
    """`values` by rising `keys`. Outside the table the result is NaN, unless `hold`."""

    name: str
    place: Place
    keys: Array
    values: Array
    linear: bool = False
    hold: bool = False
    stop: float | None = None  # Where the last row ends, if the table says so.
    column: str = ""
    source: Lookup | None = None  # The column that this one is derived from.
    _derived: dict[str, Lookup] = field(default_factory=dict, repr=False)

    def derived(self, column: str, values: Array) -> Lookup:
        """Other `values` by the same keys, in steps, and held at the ends. Those of one name are one object."""
        made = Lookup(self.name, self.place, self.keys, values, hold=True, column=column, source=self)
        return self._derived.setdefault(column, made)

    @property
    def end(self) -> float:
        """Where the table stops: a step table's last row covers one more step of the same width."""
        if self.stop is not None:
            return self.stop
        if self.linear or len(self.keys) == 1:
            return float(self.keys[-1])
        return float(2 * self.keys[-1] - self.keys[-2])

    @property
    def widths(self) -> Array:
        """Of each row. One with no end is given a width that leaves nothing of what is spread over it."""
        return np.diff([*self.keys, min(self.end, 1e200)])

    @property
    def closed(self) -> bool:
        """Whether `end` itself is in the table."""
        return bool(self.end == self.keys[-1])

    def __call__(self, key: Array) -> Array:
        if self.linear:
            found = np.interp(key, self.keys, self.values)
        else:
            found = self.values[np.maximum(np.searchsorted(self.keys, key + KEY_TOLERANCE, side="right") - 1, 0)]
        if self.hold:
            return np.where(np.isnan(key), np.nan, found)
        below_end = key <= self.end + KEY_TOLERANCE if self.closed else key < self.end - KEY_TOLERANCE
        return np.where((key >= self.keys[0] - KEY_TOLERANCE) & below_end, found, np.nan)
