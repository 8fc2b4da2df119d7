"""What the sections that rank inputs have in common."""

from __future__ import annotations

import pandas as pd

from psa.reporting.record import Record, named, quoted
from psa.results.stored_run import WEIGHTED

MAX_ROWS = 15
MAX_PAIRS = 3


def featured(record: Record, table: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows of the pairs that matter most: the intervention's best rivals, or else the best contender."""
    by, ranked = record.comparison.by, record.main.sort_values("nmb", ascending=False, kind="stable")["strategy"]
    best = ranked[ranked.isin(table[by])].head(MAX_PAIRS if record.comparison.intervention else 1)
    return [table[table[by] == name] for name in dict.fromkeys(table[by]) if name in set(best)]


def pair_of(record: Record, rows: pd.DataFrame) -> str:
    comparison = record.comparison
    pair = comparison.pair_of(comparison.strategies.index(rows[comparison.by].iloc[0]))
    return " against ".join(map(quoted, filter(None, pair)))


def shown(record: Record, count: int, sheet: str) -> str:
    if count <= MAX_ROWS:
        return ""
    if record.comparison.weight != 1:
        sheet += WEIGHTED
    return f" The first {MAX_ROWS} of {count} are shown; results.xlsx has all, on the sheet {sheet}."


def no_threshold(record: Record) -> str:
    """Why there is no threshold value. None can be found beside values that break the model."""
    rows, labels = record.tables["one_way"], record.tables["tornado"].set_index("parameter")["label"].to_dict()
    bests = rows[rows["best"]].groupby("parameter", sort=False)["strategy"].nunique()
    if changing := [labels[name] for name in bests.index[bests > 1] if rows["nmb"][rows["parameter"] == name].hasnans]:
        return f"The best strategy changes with {named(changing)}, across values that break the model."
    text = "No input, moved over its range, changes the best strategy"
    text += (
        "." if record.weight == record.manifest.weight else " without the severity weight. With it, that was not tried."
    )
    if rows["nmb"].hasnans:
        text += " Some values break the model, and could not be tried."
    return text


def no_reversal(record: Record, others: list[str]) -> str:
    """Of comparators against which the intervention has no threshold value."""
    rows, name = record.tables["tornado"], record.comparison.intervention
    rows = rows[rows["versus"].isin(others)]
    against = (
        f"the choice between {quoted(name)} and {named(others) if len(others) == 1 else 'any of ' + named(others)}"
    )
    broken = record.tables["one_way"].groupby("parameter")["nmb"].apply(lambda each: each.hasnans)
    crossing = rows[(rows["inmb_min"] < 0) & (rows["inmb_max"] > 0) & rows["parameter"].map(broken)]
    if len(crossing):
        return f"{named(dict.fromkeys(crossing['label']))} can change {against}, across values that break the model."
    text = f"No input, moved over its range, changes {against}."
    return f"{text} Some values break the model, and could not be tried." if broken.any() else text
