"""The sections on every outcome, and on where the totals come from."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from psa.figures import wording
from psa.reporting.blocks import (
    Heading,
    ReportBlock,
    ReportColumn,
    ReportTable,
    in_parts,
    words,
)
from psa.reporting.record import Record, places

MAX_SOURCES = 30  # Rows of a breakdown.


def _by_strategy(
    record: Record, caption: str, heading: str, rows: pd.DataFrame, note: str, alike: bool = True
) -> Iterator[ReportTable]:
    """`rows` has a column for each strategy. Their numbers are rounded `alike`, or else by row."""
    rows = rows.reindex(columns=list(record.comparison.strategies))
    digits = [wording.decimals(rows.to_numpy().ravel()) if alike else places(row) for row in rows.to_numpy()]
    columns = [ReportColumn(str(name), list(map(wording.number, cells, digits)), True) for name, cells in rows.items()]
    strong = [len(rows) - 1] if rows.index[-1] == "Total" else []
    return in_parts(ReportTable(caption, [words(heading, rows.index), *columns], note, strong))


def other_outcomes(record: Record) -> Iterator[ReportBlock]:
    key, basis = ("mean", "Means of the draws") if record.sampled else ("base_case", "Base case")
    if "outcomes" in record.tables and record.tables["outcomes"]["outcome"].nunique() > len(record.measures):
        table = record.tables["outcomes"]
        rows = table.groupby(["outcome", "label", "strategy"], sort=False)[key].first().unstack(sort=False).droplevel(0)
        yield from _by_strategy(
            record, "All outcomes", "Outcome", rows, f"{basis}, {wording.basis(record.comparison)}.", False
        )
    if "trackers" in record.tables:
        rows = record.tables["trackers"].pivot(index="tracker", columns="strategy", values=key)
        yield from _by_strategy(
            record, "Trackers at the end", "Tracker", rows, f"{basis}, for those who enter the model.", False
        )


def _sources(table: pd.DataFrame) -> pd.Series[str]:
    """A toll counts for the state that it leaves."""
    states = table["source"].mask(table["kind"] == "toll", table["source"].str.partition(" > ")[0])
    kinds = table["kind"].replace({"toll": "tolls"})
    return states.where(kinds.isin(["reward", "tree"]), states + " (" + kinds + ")")


def breakdowns(record: Record) -> Iterator[ReportBlock]:
    if "time_in_state" not in record.tables:
        return
    yield Heading("Breakdown by state", 2)
    table = record.tables.get("breakdown")
    for key, measure in record.measures if table is not None else ():
        assert table is not None
        if not len(own := table[(table["part_of"] == key) & (table["discounted"] != 0)]):
            continue
        rows = own.groupby([_sources(own), "strategy"], sort=False)["discounted"].sum().unstack(sort=False)
        rows = rows.reindex(columns=list(record.comparison.strategies)).fillna(0.0)
        order = {state: i for i, state in enumerate(dict.fromkeys(record.tables["time_in_state"]["state"]))}
        rows = rows.loc[
            sorted(rows.index, key=lambda name: (order.get(name, order.get(name.rpartition(" (")[0], -1)), name))
        ]
        parts = [rows, rows.sum().to_frame("Total").T]
        if len(small := rows.abs().sum(axis=1).sort_values(ascending=False).index[MAX_SOURCES:]):
            parts[:1] = [rows.drop(small), rows.loc[small].sum().to_frame("All others").T]
        note = f"Base case, discounted, {wording.basis(record.comparison)}."
        yield from _by_strategy(record, f"{record.title(measure)} by state", "State", pd.concat(parts), note)
    yield from record.picture(
        "breakdown",
        "Where the totals come from",
        "Stacked bars of each strategy's totals by state, as in the tables above.",
    )
    table = record.tables["time_in_state"]
    states = table["model"] + ": " + table["state"] if table["model"].nunique() > 1 else table["state"]
    rows = table.groupby([states, "strategy"], sort=False)["time"].sum().unstack(sort=False)
    note = "Base case, undiscounted, for those who enter the model."
    if len(rows) > MAX_SOURCES:
        note += f" The first {MAX_SOURCES} of {len(rows)} states are shown."
    unit = (record.manifest.study or {}).get("time_unit") or "year"
    yield from _by_strategy(record, f"{unit.capitalize()}s in each state", "State", rows.head(MAX_SOURCES), note)
