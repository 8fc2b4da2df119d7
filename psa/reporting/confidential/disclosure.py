"""What a stage declares so that a result may stand in the public copy. What it does not declare is left out."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from psa.reporting.marks import REDACTED
from psa.results.secrets import ANYTHING, Secrets

RestsOn = tuple[str, ...]  # Names of the study, or constants of `psa.results.secrets`.
Kinds = NDArray[np.object_]  # Of confidence, by row and column.


@dataclass(frozen=True)
class Disclosure:
    """Which cells of a stored table are confidential.

    A cell rests on what `columns` says of its column, or else on `rests_on`. There, "{outcome}" stands for the name
    that the cell's row has in the column `outcome`. The columns `keys` say what a row is about, and hold no result.
    A table with no keys is public whole or not at all.
    """

    rests_on: RestsOn = (ANYTHING,)
    keys: tuple[str, ...] = ()
    columns: Mapping[str, RestsOn] = field(default_factory=dict)
    ranked: bool = False  # Whether the order of its rows is itself a result.

    def whole(self, secrets: Secrets) -> str:
        """The kind of a table that is confidential even in how many rows it has."""
        return "" if self.keys else secrets.of(*self.rests_on)

    def kinds(self, table: pd.DataFrame, secrets: Secrets) -> Kinds:
        """Of each cell."""
        found = np.empty(table.shape, object)
        by_row = functools.cache(functools.partial(_by_row, table, secrets))
        for position, (key, cells) in enumerate(table.items()):
            found[:, position] = "" if key in self.keys else by_row(self.columns.get(str(key), self.rests_on))
            if secrets.phrases and not pd.api.types.is_numeric_dtype(cells):
                which, texts = pd.factorize(cells, use_na_sentinel=False)
                own = np.array([secrets.phrases.get(text, "") for text in texts], object)[which]
                found[:, position] = np.where(own == "", found[:, position], own)
        return found

    def public(self, table: pd.DataFrame, secrets: Secrets) -> tuple[pd.DataFrame, Kinds]:
        """The table with its confidential cells emptied, and the kind `REDACTED` for each of those.

        Rows that then look alike become one, since their number may tell something.
        """
        hidden = self.kinds(table, secrets) != ""
        if hidden.any():
            table = table.reset_index(drop=True).mask(hidden)
            for key, gone in zip(table.columns, hidden.T, strict=True):  # A column's type depends on all its cells.
                if gone.all() or (gone.any() and pd.api.types.is_numeric_dtype(table[key])):
                    table[key] = table[key].astype(float)
            table = table[~(table.duplicated() & hidden.any(axis=1))]
            if self.ranked:
                table = table.sort_values([key for key in self.keys if key in table])
            hidden = hidden[table.index]
        return table, np.array(["", REDACTED], object)[hidden.astype(int)]


def _by_row(table: pd.DataFrame, secrets: Secrets, rests_on: RestsOn) -> str | Kinds:
    if not (naming := [key for key in table.columns if f"{{{key}}}" in rests_on]):
        return secrets.of(*rests_on)
    (key,) = naming
    others = [name for name in rests_on if name != f"{{{key}}}"]
    which, names = pd.factorize(table[key], use_na_sentinel=False)
    return np.array([secrets.of(str(name), *others) for name in names], object)[which]
