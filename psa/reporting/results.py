"""The sections on results, and on their uncertainty."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from psa.analysis.spread import QUADRANTS
from psa.figures import wording
from psa.reporting import choice, thresholds
from psa.reporting.blocks import (
    Heading,
    Paragraph,
    ReportBlock,
    ReportColumn,
    ReportTable,
    filled,
    in_parts,
    numbers,
    shares,
    words,
)
from psa.reporting.record import Record, best_of, joined, named, places, quoted

MAX_SOURCES = 30  # Rows of a breakdown.


def ratios(record: Record, table: pd.DataFrame) -> ReportColumn:
    """The ICERs of an incremental table. A strategy that is off the frontier has its status instead."""
    cells = [
        wording.number(icer, wording.decimals([icer], 3)) if status == "frontier" else status
        for status, icer in zip(table["status"], table["icer"], strict=True)
    ]
    unit = f"{record.comparison.currency} {wording.per_effect(record.comparison)}".strip()
    return ReportColumn(f"ICER ({unit})", cells, True)


def incremental(record: Record, caption: str, table: pd.DataFrame) -> ReportTable:
    comparison, columns = record.comparison, [words("Strategy", table["strategy"])]
    for prefix, lead in (("", ""), ("incremental_", "Extra")):
        for key, measure in record.measures:
            digits = places(table[key], 4 + (key == "effect"))
            if prefix:
                digits = wording.increment_decimals(table[prefix + key], table[key], digits)
            columns.append(numbers(record.title(measure, lead), table[prefix + key], digits))
    note = f"Amounts are {wording.basis(comparison)}."
    if comparison.trades_off:
        assert comparison.effect is not None
        columns += [
            ratios(record, table),
            numbers(record.in_money("NMB"), table["nmb"], places(table["nmb"])),
            numbers(f"NHB ({wording.inline(comparison.effect.label)})", table["nhb"], places(table["effect"], 5)),
        ]
        note += " Extra amounts are against the nearest row above that is on the frontier." * record.several
        note += f" NMB and NHB are net monetary and net health benefit at {wording.threshold(comparison)}."
    elif record.several:
        note += " Extra amounts are against the best strategy."
    best = np.flatnonzero(table["strategy"].isin(best_of(table))).tolist() if record.several else []
    return ReportTable(caption, filled(*columns), note + " The best is in bold." * record.several, best)


def results(record: Record) -> Iterator[ReportBlock]:
    tables = record.tables
    yield Heading("Results")
    if "base_case" in tables:
        yield incremental(record, "Deterministic results, with every input at its base value", tables["base_case"])
        yield from _errors(record, tables["base_case"])
    if record.sampled or record.manifest.get("patients"):
        yield incremental(
            record, f"Probabilistic results: means of {record.manifest['draws_kept']:,} draws", record.main
        )
    if record.several:
        on = named(record.main["strategy"][record.main["status"] == "frontier"])
        yield from record.picture(
            "frontier", "The efficiency frontier", f"Mean cost against mean effect. On the frontier: {on}."
        )
    yield from _other_outcomes(record)
    yield from _severity(record)
    yield from _breakdowns(record)


def _errors(record: Record, table: pd.DataFrame) -> Iterator[ReportTable]:
    if "nmb_se" in table:
        headings = {
            prefix + key: record.title(measure, lead)
            for prefix, lead in (("", ""), ("incremental_", "Extra"))
            for key, measure in record.measures
        }
        columns = [numbers(heading, table[f"{key}_se"]) for key, heading in (headings | {"icer": "ICER"}).items()]
        caption = f"Standard errors of the deterministic results, from {record.manifest['patients']:,} patients"
        yield ReportTable(caption, filled(words("Strategy", table["strategy"]), *columns))


def _by_strategy(
    record: Record, caption: str, heading: str, rows: pd.DataFrame, note: str, alike: bool = True
) -> Iterator[ReportTable]:
    """`rows` has a column for each strategy. Their numbers are rounded `alike`, or else by row."""
    rows = rows.reindex(columns=list(record.comparison.strategies))
    digits = [wording.decimals(rows.to_numpy().ravel()) if alike else places(row) for row in rows.to_numpy()]
    columns = [ReportColumn(str(name), list(map(wording.number, cells, digits)), True) for name, cells in rows.items()]
    strong = [len(rows) - 1] if rows.index[-1] == "Total" else []
    return in_parts(ReportTable(caption, [words(heading, rows.index), *columns], note, strong))


def _other_outcomes(record: Record) -> Iterator[ReportBlock]:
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


def _severity(record: Record) -> Iterator[ReportBlock]:
    if "severity" not in record.tables:
        return
    table = record.tables["severity"]
    weight, means = table["weight"].iloc[0], table[table["analysis"] == "probabilistic"]
    text = f"Here, effects are multiplied by {weight:g}. With that weight, "
    text += choice.headline(record.comparison, means)
    if record.sampled and record.several:
        chance = means["probability"][means["strategy"].isin(best_of(means))].sum()
        text += f" That holds in {wording.percent(chance)} of the draws."
    yield Heading("With a weight for severity", 2)
    yield Paragraph(text)
    for analysis, rows in table.groupby("analysis", sort=False):
        if analysis == "deterministic" or record.sampled:
            yield incremental(record, f"{str(analysis).capitalize()} results, with a weight of {weight:g}", rows)


def _sources(table: pd.DataFrame) -> pd.Series[str]:
    """A toll counts for the state that it leaves."""
    states = table["source"].mask(table["kind"] == "toll", table["source"].str.partition(" > ")[0])
    kinds = table["kind"].replace({"toll": "tolls"})
    return states.where(kinds.isin(["reward", "tree"]), states + " (" + kinds + ")")


def _breakdowns(record: Record) -> Iterator[ReportBlock]:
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
    note += f" The first {MAX_SOURCES} of {len(rows)} states are shown." * (len(rows) > MAX_SOURCES)
    unit = record.manifest["study"].get("time_unit") or "year"
    yield from _by_strategy(record, f"{unit.capitalize()}s in each state", "State", rows.head(MAX_SOURCES), note)


def _intervals(record: Record) -> ReportTable:
    table, lead = record.tables["intervals"], "incremental_" * record.several
    titles = {lead + key: record.title(measure, "Extra" * record.several) for key, measure in record.measures}
    if record.comparison.trades_off:
        titles[f"{lead}nmb"] = record.in_money("Extra NMB" if record.several else "NMB")
    columns = [words("Strategy", table["strategy"][table["quantity"] == next(iter(titles))])]
    for quantity, title in titles.items():
        rows = table.loc[table["quantity"] == quantity, ["mean", "low", "high"]].to_numpy()
        digits = wording.increment_decimals(rows[:, 0], rows.ravel(), wording.decimals(rows.ravel(), 3))
        cells = ["{} ({} to {})".format(*(wording.number(value, digits) for value in row)) for row in rows]
        columns.append(ReportColumn(title, cells, True))
    caption = "Means and 95% intervals" + f", against {quoted(record.comparison.comparator)}" * record.several
    fewer = table["draws"].max() < record.manifest["draws_kept"]
    return ReportTable(caption, columns, f"From the first {table['draws'].max():,} draws." * bool(fewer))


def uncertainty(record: Record) -> Iterator[ReportBlock]:
    comparison, tables = record.comparison, record.tables
    if not record.sampled:
        yield from thresholds.table(record)
        return
    against = f" against {quoted(comparison.comparator)}" * record.several
    yield Heading("Uncertainty")
    if "intervals" in tables:
        yield _intervals(record)
    if comparison.trades_off:
        yield from record.picture(
            "ce_plane", "The cost-effectiveness plane", f"A cloud of draws of each strategy's cost and effect{against}."
        )
    else:
        yield from record.picture(
            "ce_plane", "The spread of the draws", f"How each strategy's result{against} is distributed."
        )
    if not record.several:
        return
    if "quadrants" in tables:
        table = tables["quadrants"]
        assert comparison.effect is not None
        headings = ["Better, dearer", "Better, cheaper", "Worse, dearer", "Worse, cheaper", "On an axis"]
        if not comparison.effect.lower_is_better:  # The plane of a harm has its better side on the left.
            headings[:4] = map("{} ({})".format, headings, ("north-east", "south-east", "north-west", "south-west"))
        columns = [
            shares(heading, table[key])
            for heading, key in zip(headings, QUADRANTS, strict=True)
            if key != "on_an_axis" or table[key].any()
        ]
        yield ReportTable(
            f"Share of the draws in each quadrant,{against}", [words("Strategy", table["strategy"]), *columns]
        )
    rows, at = record.at("ceac"), wording.at_threshold(comparison)
    chances = joined(
        f"{quoted(name)} {wording.percent(p)}" for name, p in zip(rows["strategy"], rows["probability"], strict=True)
    )
    yield from record.picture("ceac", "Acceptability", f"The chance that each strategy is best. It is{at}: {chances}.")
    columns = [
        words("Strategy", rows["strategy"]),
        shares("Chance of being best", rows["probability"]),
        numbers(record.in_money("Expected loss"), rows["expected_loss"], wording.decimals(rows["expected_loss"], 3)),
    ]
    note = "The expected loss is the mean net benefit that is given up, against the best strategy of each draw."
    yield ReportTable(f"Acceptability{at}", columns, note, np.flatnonzero(rows["optimal"]).tolist())
    yield from thresholds.table(record)
    yield from record.picture(
        "expected_loss",
        "Expected loss",
        "Each strategy's expected loss by threshold. The lowest line is the best strategy, and its height the EVPI.",
    )
