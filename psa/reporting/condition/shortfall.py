"""The report's account of the QALY shortfall, and of the weight that it points to."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from psa.figures import wording
from psa.reporting.blocks import (
    Paragraph,
    ReportBlock,
    ReportColumn,
    ReportTable,
    filled,
    numbers,
    shares,
    words,
)
from psa.reporting.record import Record, Row, named, quoted
from psa.results.secrets import EFFECT, SETTINGS, analysis_key

RESTS_ON = (EFFECT, SETTINGS, analysis_key("shortfall"))


def section(record: Record) -> Iterator[ReportBlock]:
    if (table := record.tables.get("shortfall")) is None:
        return
    first, bands = table.to_dict("records")[0], record.tables.get("shortfall_bands")
    absolute, proportional = (_shown(table, key, bands, least) for key, least in (("absolute", 2), ("proportional", 3)))
    yield Paragraph(
        f"The general population can expect {first['expected']:.2f} QALYs, and people with the condition "
        f"{first['with_condition']:.2f} under {quoted(first['strategy'])}. That is an absolute shortfall of "
        f"{absolute[0]} QALYs, and a proportional shortfall of {proportional[0]}. "
        + " ".join(_weight(record, table, first, bands))
    )
    columns = filled(
        words("Strategy", table["strategy"]),
        numbers("QALYs of the general population", table["expected"], 2),
        numbers("QALYs with the condition", table["with_condition"], 2),
        ReportColumn("Absolute shortfall", absolute, True),
        ReportColumn("Proportional shortfall", proportional, True),
        numbers("Weight", table["weight"]),
    )
    yield ReportTable("QALY shortfall", columns, _note(table, first), [0] if len(table) > 1 else [])
    if bands is not None:
        yield _bands(bands, first["weight"])


def _shown(table: pd.DataFrame, key: str, bands: pd.DataFrame | None, least: int) -> list[str]:
    """With enough decimals that none is rounded up to a cut-off which it misses."""
    cuts = [] if bands is None else bands[key].dropna().tolist()
    misses = [(value, cut) for value in table[key] for cut in cuts if value < cut - 1e-9]
    places = next((n for n in range(least, 10) if all(round(value, n) < cut for value, cut in misses)), 10)
    return [wording.number(value, places) for value in table[key]]


def _weight(record: Record, table: pd.DataFrame, first: Row, bands: pd.DataFrame | None) -> Iterator[str]:
    case, weight = record.manifest.reference_case, first["weight"]
    if bands is None:
        why = f"the reference case {case.name} sets none" if case else "the study names no reference case that sets one"
        yield f"No weight follows from the shortfall, since {why}."
        if case and len(case.thresholds) > 1:
            yield "Nor does the shortfall choose among its thresholds here."
        if record.weight != 1:
            yield f"The weight of {record.weight:g} is the one that the study states."
        return
    band = bands[bands["weight"] == weight].iloc[0]
    reached = [key for key in ("absolute", "proportional") if first[key] >= band[key] - 1e-9]
    cause = f"the {reached[0]} shortfall" if len(reached) == 1 else "that"
    yield f"Under the reference case, {cause} gives a weight of {weight:g}."
    if not record.comparison.trades_off:
        yield "It is not applied, since the study has no cost."
    elif record.weight != weight:
        yield f"The study states a weight of {record.weight:g} instead, and that is the one used in this report."
    for other, rows in table[table["weight"] != weight].groupby("weight"):
        yield f"Against {named(rows['strategy'])}, the weight would be {other:g}."
    if table["weight"].nunique() > 1:
        yield "This report uses one weight for all comparisons."


def _note(table: pd.DataFrame, first: Row) -> str:
    notes = [f"Every input is at its base value. QALYs are unweighted, and discounted at {first['discount']} a year."]
    if not math.isclose(first["in_results"], first["with_condition"], rel_tol=1e-9):
        notes.append(
            f"That is the reference case's rate. At the study's own, {quoted(first['strategy'])} gives "
            f"{first['in_results']:.2f} QALYs."
        )
    if len(table) > 1:
        notes.append("The comparator is in bold.")
    return " ".join(notes)


def _bands(bands: pd.DataFrame, weight: float) -> ReportTable:
    def spans(key: str) -> list[str]:
        cuts = [f"{each:g}" for each in bands[key][1:]]
        between = (f"{low} to below {high}" for low, high in pairwise(cuts))
        return [f"Below {cuts[0]}", *between, f"{cuts[-1]} or more"]

    draws = int(bands["draws"].iloc[0])
    columns = filled(
        words("Weight", (f"{each:g}" for each in bands["weight"])),
        words("Absolute shortfall", spans("absolute")),
        words("Proportional shortfall", spans("proportional")),
        shares("Share of draws", bands["probability"]),
    )
    note = "Whichever shortfall gives the higher weight counts. The base case's weight is in bold."
    if draws:
        note += f" The shares are of the comparator's shortfall in the first {draws:,} draws."
    return ReportTable("Weights for severity", columns, note, list(bands.index[bands["weight"] == weight]))
