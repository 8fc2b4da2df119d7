"""What the sections that rank inputs have in common."""

from __future__ import annotations

import pandas as pd

from psa.reporting.record import Record, named, quoted

MAX_ROWS = 15


def featured(record: Record, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the strategy, other than the comparator, that has the highest net benefit."""
    ranked = record.main.sort_values("nmb", ascending=False, kind="stable")["strategy"]
    best: str = ranked[ranked.isin(table["strategy"])].iloc[0]
    return table[table["strategy"] == best]


def versus(record: Record, rows: pd.DataFrame) -> str:
    return quoted(rows["strategy"].iloc[0]) + record.against


def shown(count: int, sheet: str) -> str:
    if count <= MAX_ROWS:
        return ""
    return f" The first {MAX_ROWS} of {count} are shown; results.xlsx has all, on the sheet {sheet}."


def no_threshold(record: Record) -> str:
    """Why there is no threshold value. None can be found beside values that break the model."""
    rows, labels = record.tables["one_way"], record.tables["tornado"].set_index("parameter")["label"].to_dict()
    bests = rows[rows["best"]].groupby("parameter", sort=False)["strategy"].nunique()
    if changing := [labels[name] for name in bests.index[bests > 1] if rows["nmb"][rows["parameter"] == name].hasnans]:
        return f"The best strategy changes with {named(changing)}, across values that break the model."
    text = "No input, moved over its range, changes the best strategy"
    text += "." if record.weight == 1 else " without the severity weight. With it, that was not tried."
    if rows["nmb"].hasnans:
        text += " Some values break the model, and could not be tried."
    return text
