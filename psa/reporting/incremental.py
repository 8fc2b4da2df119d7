"""The fully incremental table, as a report shows it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from psa.figures import wording
from psa.reporting.blocks import (
    ReportColumn,
    ReportTable,
    filled,
    numbers,
    words,
)
from psa.reporting.record import Record, Row, best_of, places


def ratios(record: Record, table: pd.DataFrame) -> ReportColumn:
    """The ICERs of an incremental table. A strategy that is off the frontier has its status instead."""
    cells = [
        wording.number(icer, wording.decimals([icer], 3)) if status == "frontier" else status
        for status, icer in zip(table["status"], table["icer"], strict=True)
    ]
    unit = f"{record.comparison.currency} {wording.per_effect(record.comparison)}".strip()
    return ReportColumn(f"ICER ({unit})", cells, True)


def pairwise_ratio(row: Row, lower_is_better: bool = False) -> str:
    """The ICER of a row of a `pairwise_table`, or what stands in its place."""
    cost, gain = row["incremental_cost"], row["incremental_effect"] * (-1 if lower_is_better else 1)
    if not (cost or gain):
        return "the same"
    if cost <= 0 <= gain:
        return "dominant"
    if gain <= 0 <= cost:
        return "dominated"
    icer = wording.number(cost / gain, wording.decimals([cost / gain], 3))
    return icer if gain > 0 else f"{icer} (worse and cheaper)"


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
        if record.several:
            note += " Extra amounts are against the nearest row above that is on the frontier."
        note += f" NMB and NHB are net monetary and net health benefit at {wording.threshold(comparison)}."
    elif record.several:
        note += " Extra amounts are against the best strategy."
    if not record.several:
        return ReportTable(caption, filled(*columns), note)
    best = np.flatnonzero(table["strategy"].isin(best_of(table))).tolist()
    return ReportTable(caption, filled(*columns), f"{note} The best is in bold.", best)


def standard_errors(record: Record, table: pd.DataFrame) -> Iterator[ReportTable]:
    if "nmb_se" in table:
        headings = {
            prefix + key: record.title(measure, lead)
            for prefix, lead in (("", ""), ("incremental_", "Extra"))
            for key, measure in record.measures
        }
        columns = [numbers(heading, table[f"{key}_se"]) for key, heading in (headings | {"icer": "ICER"}).items()]
        caption = f"Standard errors of the deterministic results, from {record.manifest.patients:,} patients"
        yield ReportTable(caption, filled(words("Strategy", table["strategy"]), *columns))
