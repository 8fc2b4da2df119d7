"""The decision at other thresholds: a slider for the page, and a table for everyone."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from psa.figures import wording
from psa.reporting.blocks import ReportBlock, ReportTable, Slider, Stop, filled, numbers, shares, words
from psa.reporting.record import Record, joined, places


def of_agency(record: Record) -> list[float]:
    named = record.manifest.reference_case.thresholds if record.manifest.reference_case else ()
    return [at for at in named if at in record.comparison.thresholds]


def _varies(record: Record) -> bool:
    return "ceac" in record.tables and record.several and len(record.comparison.thresholds) > 1


def slider(record: Record) -> Iterator[ReportBlock]:
    if not _varies(record):
        return
    comparison, means = record.comparison, record.main.set_index("strategy").loc[list(record.comparison.strategies)]
    assert comparison.effect is not None
    evpi, health_places = record.tables["evpi"].set_index("threshold")["evpi"], places(means["effect"], 5)
    money_places, stops = places(means["nmb"]), []
    for at, rows in zip(comparison.thresholds, _by_threshold(record), strict=True):
        benefit = comparison.net_benefit(means["cost"].to_numpy(), means["effect"].to_numpy(), at)
        columns = [
            words("Strategy", comparison.strategies),
            numbers(record.in_money("Net monetary benefit"), benefit, money_places),
            numbers(
                f"Net health benefit ({wording.health(comparison)})",
                benefit / (at or np.nan),
                health_places,
            ),
            *([shares("Chance of being best", rows["probability"])] if record.sampled else []),
        ]
        table = ReportTable("", columns, strong=np.flatnonzero(rows["optimal"]).tolist())
        label = f"{wording.money(comparison, at)} {wording.per_effect(comparison)}"
        value = f"{record.worth(evpi[at])} {wording.basis(comparison)}" if record.sampled else ""
        stops.append(Stop(at, label, joined(rows["strategy"][rows["optimal"]]), value, table))
    yield Slider(stops, comparison.thresholds.index(comparison.threshold))


def _by_threshold(record: Record) -> list[pd.DataFrame]:
    return [rows for _, rows in record.tables["ceac"].groupby("threshold")]


def table(record: Record) -> Iterator[ReportBlock]:
    """At the study's threshold and the agency's, at round points of the grid, and wherever the best changes."""
    if not _varies(record):
        return
    comparison, grid, groups = record.comparison, record.comparison.thresholds, _by_threshold(record)
    bests = [rows[rows["optimal"]] for rows in groups]
    names = [joined(rows["strategy"]) for rows in bests]
    evenly = (int(np.abs(np.subtract(grid, at)).argmin()) for at in np.linspace(grid[0], grid[-1], 6))
    shown = sorted(
        {*evenly, *map(grid.index, (comparison.threshold, *of_agency(record)))}
        | {i for i in range(1, len(grid)) if names[i] != names[i - 1]}
    )
    evpi = record.tables["evpi"].iloc[shown]
    columns = filled(
        numbers(record.in_money("Threshold"), [grid[i] for i in shown], wording.decimals(grid, 3)),
        words("Best strategy", [names[i] for i in shown]),
        shares("Chance that it is best", [bests[i]["probability"].sum() for i in shown]) if record.sampled else None,
        numbers(record.in_money("EVPI"), evpi["evpi"], wording.decimals(evpi["evpi"], 3)) if record.sampled else None,
    )
    note = (
        "The rows include the first point of the grid after each change of the best strategy. It changes at the ICERs."
    )
    yield ReportTable("The decision by threshold", columns, note, [shown.index(grid.index(comparison.threshold))])
