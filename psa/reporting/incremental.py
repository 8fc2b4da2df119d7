"""The fully incremental table and the pairwise one, as a report shows them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from psa.analysis import pairwise
from psa.analysis.comparison import Measure
from psa.figures import wording
from psa.reporting import thresholds
from psa.reporting.blocks import (
    ReportColumn,
    ReportTable,
    filled,
    numbers,
    shares,
    words,
)
from psa.reporting.record import Record, Row, best_of, places, quoted
from psa.results.secrets import COST, EFFECT, LIFE_YEARS

_MOST_COLUMNS = 8  # With more, net benefit is left to the pairwise table.
AMOUNTS = {"cost": (COST,), "effect": (EFFECT,), "life_years": (LIFE_YEARS,)}  # What each column rests on.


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


def _amounts(record: Record, table: pd.DataFrame) -> list[tuple[str, Measure]]:
    """Life years stand between the cost and the effect, as in agencies' templates."""
    amounts, years = record.measures, record.comparison.life_years
    if years is not None and "life_years" in table:
        amounts.insert(len(amounts) - 1, ("life_years", years))
    return amounts


def _extra(record: Record, totals: pd.DataFrame, rows: pd.DataFrame) -> Iterator[ReportColumn]:
    for key, measure in _amounts(record, totals):
        usual, extra = places(totals[key], 4 + (key == "effect")), rows[f"incremental_{key}"]
        column = numbers(record.title(measure, "Extra"), extra, wording.increment_decimals(extra, totals[key], usual))
        yield column.marked(record.secret(*AMOUNTS[key]))


def _decided(record: Record, columns: list[ReportColumn], first: int) -> list[ReportColumn]:
    """Those that have something to show. From the `first` on, they rest on every amount."""
    kind = record.secret(COST, EFFECT, LIFE_YEARS)
    return filled(*columns[:first], *(column.marked(kind) for column in columns[first:]))


def _pairwise_ratios(record: Record, pairs: pd.DataFrame) -> list[str]:
    effect = record.comparison.effect
    return [pairwise_ratio(row, effect is not None and effect.lower_is_better) for row in pairs.to_dict("records")]


def incremental(record: Record, caption: str, table: pd.DataFrame) -> ReportTable:
    comparison, amounts = record.comparison, _amounts(record, table)
    columns = [
        words("Strategy", table["strategy"]),
        *(
            numbers(record.title(each), table[key], places(table[key], 4 + (key == "effect"))).marked(
                record.secret(*AMOUNTS[key])
            )
            for key, each in amounts
        ),
        *_extra(record, table, table),
    ]
    note = f"Amounts are {wording.basis(comparison)}."
    if comparison.trades_off:
        assert comparison.effect is not None
        columns.append(ratios(record, table))
        if record.several:
            note += " Extra amounts are against the nearest row above that is on the frontier."
        if comparison.intervention is not None and len(comparison.pairs) > 1:
            pairs = pairwise.of_totals(comparison, table)
            cells = dict(zip(pairs["versus"], _pairwise_ratios(record, pairs), strict=True))
            columns.append(ReportColumn("Pairwise ICER", [cells.get(name, "") for name in table["strategy"]], True))
            note += f" A pairwise ICER is that of {quoted(comparison.intervention)} against the row's strategy."
        if len(columns) + 2 <= _MOST_COLUMNS or not record.several:
            columns += [
                numbers(record.in_money("NMB"), table["nmb"], places(table["nmb"])),
                numbers(f"NHB ({wording.health(comparison)})", table["nhb"], places(table["effect"], 5)),
            ]
            note += f" NMB and NHB are net monetary and net health benefit at {wording.threshold(comparison)}."
    elif record.several:
        note += " Extra amounts are against the best strategy."
    columns = _decided(record, columns, 1 + len(amounts))  # Costs decide which row an extra amount is against.
    if not record.several:
        return ReportTable(caption, columns, note).declared()
    best = np.flatnonzero(table["strategy"].isin(best_of(table))).tolist()
    note += f" The best{wording.at_threshold(comparison)} is in bold."
    return ReportTable(caption, columns, note, best, ranked=True).declared()


def chances(record: Record, threshold: float) -> list[float] | None:
    """For each pair, the share of the draws in which its first strategy is the better."""
    if "pairwise" not in record.tables:
        return None
    found = record.at("pairwise", threshold).set_index(["strategy", "versus"])["probability"].to_dict()
    return [found[pair] for pair in record.comparison.pairs]


def in_pairs(record: Record, caption: str, table: pd.DataFrame, sampled: bool = False) -> Iterator[ReportTable]:
    """From an incremental table. It is left out where it would only repeat that."""
    comparison = record.comparison
    named = sorted({comparison.threshold, *thresholds.of_agency(record)})
    if not (comparison.trades_off and record.several):
        return
    if len(comparison.pairs) == 1 == len(named) and comparison.intervention is None and "life_years" not in table:
        return
    assert comparison.effect is not None
    pairs = pairwise.of_totals(comparison, table)
    columns = [
        words("Against" if comparison.intervention else "Strategy", pairs[comparison.by]),
        *_extra(record, table, pairs),
        ReportColumn(ratios(record, table).heading, _pairwise_ratios(record, pairs), True),
        numbers(record.in_money("Extra NMB"), pairs["inmb"], wording.decimals(pairs["inmb"], 3)),
    ]
    health = pairwise.net_benefits(comparison, pairs, named)
    for at in named:
        values = health["inhb"][health["threshold"] == at]
        columns.append(numbers(f"Extra NHB at {wording.money(comparison, at)}", values, places(table["effect"], 4)))
    note = (
        f"Each row ignores all other strategies. NMB is net monetary benefit at {wording.threshold(comparison)}, and "
        f"NHB is net health benefit, in {wording.health(comparison)}."
    )
    if sampled and (won := chances(record, comparison.threshold)) is not None:
        columns.append(shares("Chance that NMB is higher", won))
    yield ReportTable(
        caption + record.against, _decided(record, columns, 1 + len(_amounts(record, table))), note
    ).declared()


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
