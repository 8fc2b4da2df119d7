"""R's rds and rda -> the tables in them. Nothing in the file is run."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from psa.errors import Place, listed, mistake, suggestion
from psa.tabular import grids
from psa.tabular.formats.books import alike
from psa.tabular.formats.capped import capped

if TYPE_CHECKING:
    import pandas as pd

_DEEPEST = 4


def is_r(data: bytes) -> bool:
    return bool(re.match(rb"RD[XAB][23]\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n[0-9]{6}\r?\n", data[:20]))


def tables(data: bytes, file: str) -> dict[str, pd.DataFrame]:
    """By name as R would write it: `psa$cost`. The one object of an rds has the empty name.

    dampack's `psa` object is a table of its own, with the columns `Cost (A)`, `Effectiveness (A)` and its parameters.
    """
    return capped(_tables, data, file)


def outermost(names: list[str]) -> list[str]:
    return [name for name in names if not any(name.startswith(f"{other}$") or (name and not other) for other in names)]


def chosen(data: bytes, file: str, name: str | None, named_at: Place) -> tuple[str, pd.DataFrame]:
    found = tables(data, file)
    if not found:
        remedy = "Save one with saveRDS(as.data.frame(x), ...), or with write.csv."
        raise mistake(Place(file), "The file holds no data frame or matrix.", remedy)
    names = list(found)
    if name is None:
        meant = outermost(names)
        meant = [each for each in meant if found[each].size > 1] or meant  # A lone number is no rival.
    else:
        meant = alike(name, names) or [each for each in names if each.endswith(f"${name}")]
        if not meant:
            raise mistake(named_at, f"'{file}' has no table '{name}'.", suggestion(name, filter(None, names)))
    if len(meant) > 1:
        raise mistake(named_at, f"'{file}' holds {listed(meant, 40)}.", "Say which, with 'sheet'.")
    return meant[0], found[meant[0]]


def _tables(data: bytes, file: str) -> dict[str, pd.DataFrame]:
    import rdata

    is_rda = data.startswith(b"RD")
    parsed = rdata.parser.parse_data(data, extension=".rda" if is_rda else ".rds")
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "mcmc.list": _pooled}
    whole = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    found = dict(_inside("", whole, 0))
    if sum(each.size for each in found.values()) > grids.MAX_CELLS:
        raise mistake(Place(file), f"The file has over {grids.MAX_CELLS:,} cells.", "Save the table as Parquet.")
    return found


def _pooled(chains: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """coda's list of chains."""
    import pandas as pd

    return pd.concat([_frame(each) for each in (chains.values() if isinstance(chains, dict) else chains)]).reset_index(
        drop=True
    )


def _inside(name: str, value: Any, depth: int) -> Iterator[tuple[str, pd.DataFrame]]:
    if (frame := _frame(value)) is not None:
        yield name, frame
    elif isinstance(value, dict | list) and depth < _DEEPEST:
        members = value if isinstance(value, dict) else dict(enumerate(value, 1))
        if {"cost", "effectiveness", "strategies"} <= set(members) and (frame := _dampack(members)) is not None:
            yield name, frame
        for key, inner in members.items():
            yield from _inside(f"{name}${key}" if name else str(key), inner, depth + 1)


def _frame(value: Any) -> pd.DataFrame | None:
    """Row names come first, with no heading, as in R's CSV files. Columns without names are V1, V2 and so on."""
    import numpy as np
    import pandas as pd
    import xarray

    if isinstance(value, pd.DataFrame):
        frame = value
    elif isinstance(value, xarray.DataArray) and value.ndim in (1, 2):
        frame = pd.DataFrame(value.to_pandas())
    elif isinstance(value, np.ndarray | pd.Categorical) and value.ndim in (1, 2):
        frame = pd.DataFrame(value)
    else:
        return None
    frame = frame.rename(columns=lambda each: str(each) if isinstance(each, str) else f"V{each + 1}")
    if not all(str(each).isdecimal() for each in frame.index):
        frame.insert(0, "", [str(each) for each in frame.index], allow_duplicates=True)
    return None if frame.empty else frame.reset_index(drop=True)


def _dampack(members: Mapping[Any, Any]) -> pd.DataFrame | None:
    import pandas as pd

    strategies, parts = [str(each) for each in members["strategies"]], []
    for key in ("cost", "effectiveness"):
        if (frame := _frame(members[key])) is None:
            return None
        frame = frame.drop(columns="", errors="ignore")
        if frame.shape[1] != len(strategies):
            return None
        parts.append(frame.set_axis([f"{key.title()} ({each})" for each in strategies], axis=1))
    if (parameters := _frame(members.get("parameters"))) is not None:
        parts.append(parameters.drop(columns="", errors="ignore"))
    return pd.concat(parts, axis=1)
