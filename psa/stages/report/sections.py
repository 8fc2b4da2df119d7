"""The sections on every outcome, on where the totals come from, and on what scenarios change."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from psa.figures import wording
from psa.reporting.blocks import (
    Heading,
    ReportBlock,
    ReportColumn,
    ReportTable,
    filled,
    in_parts,
    numbers,
    shares,
    words,
)
from psa.reporting.confidential.disclosure import Disclosure
from psa.reporting.marks import marked
from psa.reporting.record import Record, Row, places
from psa.results.secrets import COST, EFFECT, STATES, strongest
from psa.stages.shared import MAX_PAIRS

MAX_SOURCES = 30  # Rows of a breakdown.
MAX_CHANGES = 5  # Lines, for one scenario.
CHANGES = ("description", "subject", "before", "after", "parameters")
NO_CHANGE = "No change was found"
REMAINDER = "Not traced"
DISAGGREGATED = (
    "outcome", "by", "item", "strategy", "versus", "amount", "versus_amount", "increment", "absolute_increment", "share"
)  # fmt: skip
DISCLOSURE = Disclosure(("{part}",), ("outcome", "by", "strategy", "versus", "part"), {"share": ("{outcome}",)})
_KINDS = {
    "reward": "",
    "initial": " (one-off, at the start)",
    "entry": " (one-off, on entry)",
    "toll": " (events and transitions)",
    "final": " (one-off, at the horizon)",
}
_SHARE = "Share of absolute increment"
_ORIGINS = {"start": "One-off, at the start", "inflow": "One-off, for entrants"}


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
        rows = table.groupby(["outcome", "label", "strategy"], sort=False)[key].first().unstack(sort=False)
        note, kinds = f"{basis}, {wording.basis(record.comparison)}.", [record.secret(name) for name, _ in rows.index]
        for each in _by_strategy(record, f"All outcomes{record.weighting}", "Outcome", rows.droplevel(0), note, False):
            yield replace(each, columns=[each.columns[0], *(column.marked(kinds) for column in each.columns[1:])])
    if "trackers" in record.tables:
        rows = record.tables["trackers"].pivot(index="tracker", columns="strategy", values=key)
        yield from _by_strategy(
            record, "Trackers at the end", "Tracker", rows, f"{basis}, for those who enter the model.", False
        )


def source_name(kind: str, source: str, states: Mapping[str, int]) -> tuple[tuple[int, int], str]:
    """Where a row of the table `breakdown` stands among numbered `states`, and its name for a reader."""
    if kind == "toll":  # It counts for the state that it leaves.
        origins = (name for name in (*states, *_ORIGINS) if f"{source} > ".startswith(f"{name} > "))
        source = max(origins, key=len, default=source)
        if source not in states:
            return (-1, 1), _ORIGINS.get(source, source)
    if kind == "tree":
        return (-1, 0), "Decision tree"
    return (states.get(source, len(states)), list(_KINDS).index(kind)), source + _KINDS[kind]


def _folded(rows: pd.DataFrame, sizes: pd.Series[float]) -> pd.DataFrame:
    """With the smallest of too many rows as one, and the total."""
    parts = [rows, rows.sum(min_count=1).to_frame("Total").T]
    if len(rows) > MAX_SOURCES:
        small = sizes.sort_values(ascending=False, kind="stable").index[MAX_SOURCES - 1 :]
        parts[:1] = [rows.drop(small), rows.loc[small].sum(min_count=1).to_frame(f"All {len(small)} others").T]
    return pd.concat(parts)


def _totals_by_state(record: Record) -> Iterator[ReportBlock]:
    """For a lone strategy, and for a folder that has no table `disaggregated`."""
    if "breakdown" not in record.tables or "time_in_state" not in record.tables:
        return
    table = record.tables["breakdown"]
    states = {state: i for i, state in enumerate(dict.fromkeys(record.tables["time_in_state"]["state"]))}
    for key, measure in record.measures:
        if not len(own := table[(table["part_of"] == key) & (table["discounted"] != 0)]):
            continue
        names = [source_name(*each, states) for each in zip(own["kind"], own["source"], strict=True)]
        sums = own.assign(item=[name for _, name in names]).groupby(["item", "strategy"])["discounted"].sum()
        rows = sums.unstack().reindex(list(dict.fromkeys(name for _, name in sorted(names))))
        rows = rows.reindex(columns=list(record.comparison.strategies)).fillna(0.0)
        note = f"Base case, discounted, {wording.basis(record.comparison)}."
        if key == "effect" and record.weight != 1:
            note += " Without the severity weight."
        rows = _folded(rows, rows.abs().sum(axis=1))
        yield from record.resting(
            _by_strategy(record, f"{record.title(measure)} by state", "State", rows, note), measure.name
        )


def _in_full(caption: str, table: pd.DataFrame, digits: int, note: str) -> ReportTable:
    """Of one pair, as NICE's template has it."""
    first, rows = table.iloc[0], table.set_index("item").select_dtypes("number")
    rows = _folded(rows, rows["absolute_increment"])
    headings = {
        "amount": first["strategy"],
        "versus_amount": first["versus"],
        "increment": "Increment",
        "absolute_increment": "Absolute increment",
    }
    columns = filled(
        words(first["by"].capitalize(), rows.index),
        *(numbers(heading, rows[key], digits) for key, heading in headings.items()),
        shares(_SHARE, rows["share"].clip(upper=1)),
        numbers("Weighted increment", rows["weighted_increment"], digits) if "weighted_increment" in rows else None,
    )
    return ReportTable(f"{caption}: {first['strategy']} against {first['versus']}", columns, note, [len(rows) - 1])


def _in_brief(record: Record, caption: str, table: pd.DataFrame, digits: int, note: str) -> Iterator[ReportTable]:
    """Of many pairs: a column for each."""
    one, across = record.comparison.intervention, "versus" if record.comparison.intervention else "strategy"
    keys = [key for key in ("increment", "share", "weighted_increment") if key in table]
    rows = table.pivot(index="item", columns=across, values=keys).reindex(table["item"].unique())
    rows = _folded(rows, rows[["increment"]].abs().sum(axis=1))
    names, columns = list(rows.index), []
    if is_weighted := "weighted_increment" in table and table["weighted_increment"].notna().any():
        names.append("Weighted total")
    for name in table[across].unique():
        cells = [wording.number(each, digits) for each in rows["increment", name].fillna(0.0)]
        cells[:-1] = [
            cell if np.isnan(share) else f"{cell} ({share:.0%})"
            for cell, share in zip(cells[:-1], rows["share", name], strict=False)
        ]
        if is_weighted:
            cells.append(wording.number(rows["weighted_increment", name].iloc[-1], digits))
        columns.append(ReportColumn(str(name), cells, True))
    pairs = f"{one} against the other comparators" if one else f"the others against {record.comparison.comparator}"
    note += " Each cell is an increment, with its share of the absolute increment. results.xlsx has the amounts too."
    lead = words(table["by"].iloc[0].capitalize(), names)
    return in_parts(ReportTable(f"{caption}: {pairs}", [lead, *columns], note, range(len(rows) - 1, len(names))))


def _partly_public(table: ReportTable, kinds: Mapping[str, str], whole: str) -> ReportTable:
    """A confidential category could be worked out from the total, or from any share."""
    lead, *columns = table.columns
    by_row = [kinds.get(item, whole) for item in lead.cells]
    shown = [column.marked(whole if column.heading == _SHARE else by_row) for column in columns]
    return replace(table, columns=[lead, *shown]).declared()


def _disaggregated(record: Record) -> Iterator[ReportBlock]:
    outcomes = record.tables["outcomes"].drop_duplicates("outcome").set_index("outcome")
    for (outcome, by), table in record.tables["disaggregated"].groupby(["outcome", "by"], sort=False):
        if table["item"].nunique() == 1:  # It would only repeat the totals.
            continue
        pairs = table.groupby(["strategy", "versus"], sort=False)
        kinds = dict(zip(table["item"], map(record.secret, table.get("part", table["outcome"])), strict=True))
        whole = record.secret(str(outcome))
        in_part = bool(whole) and not all(kinds.values()) and len(kinds) <= MAX_SOURCES and len(pairs) <= MAX_PAIRS
        if in_part:  # The rounding of what is public must tell nothing of the rest.
            pairs = table[table["item"].map(kinds) == ""].groupby(["strategy", "versus"], sort=False)
        totals = pairs[["amount", "versus_amount", "increment"]].sum()
        digits = wording.decimals(totals.to_numpy().ravel())
        digits = min(wording.increment_decimals(totals["increment"], totals["amount"], digits), digits + 3)
        seen = (table["item"] != REMAINDER) | (table[["amount", "versus_amount"]].round(digits) != 0).any(axis=1)
        about = outcomes.to_dict("index")[outcome]
        caption = f"{about['label']} by {by}"
        note = f"Base case, {wording.basis(record.comparison)}. Yearly discount rate: {about['discount']}."
        if "weighted_increment" in table and table["weighted_increment"].notna().any():
            note += f" Only what is called weighted has the severity weight of {record.weight:g}."
        if (table["item"][seen] == REMAINDER).any():
            note += f" “{REMAINDER}” is the gap between all patients and those who were followed through the states."
        each_pair = [rows for _, rows in table[seen].groupby(["strategy", "versus"], sort=False)]
        full = len(each_pair) if len(each_pair) <= MAX_PAIRS else 1
        for rows in each_pair[:full]:
            found = _in_full(caption, rows, digits, note)
            yield _partly_public(found, kinds, whole) if in_part else found.declared(whole)
        if each_pair[full:]:
            brief = _in_brief(record, caption, pd.concat(each_pair[full:]).sort_index(), digits, note)
            yield from record.resting(brief, str(outcome))


def breakdowns(record: Record) -> Iterator[ReportBlock]:
    if "disaggregated" in record.tables and (tables := list(_disaggregated(record))):
        yield Heading("Disaggregated results", 2)
        yield from tables
    elif "time_in_state" in record.tables:
        yield Heading("Breakdown by state", 2)
        yield from _totals_by_state(record)
    if "time_in_state" not in record.tables:
        return
    shows = "Stacked bars of each strategy's totals by state, as in the tables above."
    yield from record.resting(
        record.picture("breakdown", f"Where the totals come from{record.weighting}", shows), COST, EFFECT
    )
    table = record.tables["time_in_state"]
    states = table["model"] + ": " + table["state"] if table["model"].nunique() > 1 else table["state"]
    rows = table.groupby([states, "strategy"], sort=False)["time"].sum().unstack(sort=False)
    note = "Base case, undiscounted, for those who enter the model."
    if len(rows) > MAX_SOURCES:
        note += f" The first {MAX_SOURCES} of {len(rows)} states are shown."
    unit = (record.manifest.study or {}).get("time_unit") or "year"
    times = _by_strategy(record, f"{unit.capitalize()}s in each state", "State", rows.head(MAX_SOURCES), note)
    yield from record.resting(times, STATES)


def _change(row: Row) -> str:
    if not (row["before"] or row["after"]):
        return row["subject"] if row["subject"] == NO_CHANGE else f"{row['subject']}: changed"
    return f"{row['subject']}: " + (f"{row['before']} → {row['after']}" if row["before"] else row["after"])


def _first(lines: list[str]) -> list[str]:
    if len(lines) <= MAX_CHANGES:
        return lines
    return [*lines[: MAX_CHANGES - 1], f"and {len(lines) - MAX_CHANGES + 1:,} more, which results.xlsx lists"]


def changed(kind: str, record: Record) -> Iterator[ReportBlock]:
    if f"{kind}_changes" not in record.tables:
        return
    reasons = []
    groups, cells = record.tables[f"{kind}_changes"].groupby(kind, sort=False), []
    for _, rows in groups:
        told = [(_change(row), record.secret(row["parameters"])) for row in rows.to_dict("records")]
        lines = _first([line for line, secret in told if not secret])
        if hidden := [line for line, secret in told if secret]:  # As one span, so that they cannot be counted.
            lines.append(marked("\n".join(_first(hidden)), strongest(secret for _, secret in told)))
        cells.append("\n".join(lines))
        reason = rows["description"].iloc[0]
        may_tell = any(map(str.isdigit, reason))
        reasons.append(marked(reason, strongest(secret for _, secret in told if may_tell)))
    columns = filled(words(kind.capitalize(), groups.indices), words("Changes", cells), words("Description", reasons))
    yield Heading(f"{kind.capitalize()}s", 2)
    yield ReportTable(f"What each {kind} changes", columns, "Parameters are given by their base values.")
