"""What a stage declares so that a result may stand in the public copy. What it does not declare is left out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from psa.reporting.marks import REDACTED
from psa.results.secrets import ANYTHING, Secrets

RestsOn = tuple[str, ...]  # Names of the study, or constants of `psa.results.secrets`.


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

    def kinds(self, table: pd.DataFrame, secrets: Secrets) -> pd.DataFrame:
        """Of each cell."""
        found = {}
        for key in table.columns:
            found[key] = _by_row(table, () if key in self.keys else self.columns.get(key, self.rests_on), secrets)
            for phrase, kind in () if pd.api.types.is_numeric_dtype(table[key]) else secrets.phrases.items():
                found[key] = found[key].mask(table[key] == phrase, kind)
        return pd.DataFrame(found, columns=table.columns)

    def public(self, table: pd.DataFrame, secrets: Secrets) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The table with its confidential cells emptied, and the kind `REDACTED` for each of those.

        Rows that then look alike become one, since their number may tell something.
        """
        hidden = self.kinds(table, secrets) != ""
        left = table.mask(hidden)
        for key in hidden.columns[hidden.any()]:  # Whether numbers are whole depends on the hidden ones too.
            if hidden[key].all() or pd.api.types.is_numeric_dtype(table[key]):
                left[key] = left[key].astype(float)
        left = left[~(left.duplicated() & hidden.any(axis=1))]
        if self.ranked and hidden.any(axis=None):
            left = left.sort_values([key for key in self.keys if key in left])
        return left, hidden.loc[left.index].map(lambda each: REDACTED if each else "")


def _by_row(table: pd.DataFrame, rests_on: RestsOn, secrets: Secrets) -> pd.Series[str]:
    if not (naming := [key for key in table.columns if f"{{{key}}}" in rests_on]):
        return pd.Series(secrets.of(*rests_on), table.index)
    (key,) = naming
    others = [name for name in rests_on if name != f"{{{key}}}"]
    return table[key].map({name: secrets.of(name, *others) for name in table[key].unique()})
