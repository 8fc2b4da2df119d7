"""The stage `evppi`: the value of learning some parameters."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from psa.analysis import evppi
from psa.analysis.comparison import Draws
from psa.arrays import Array
from psa.engine.settings import Group
from psa.errors import Place, Problem
from psa.execution.graph import Work
from psa.figures import wording
from psa.reporting.blocks import (
    ReportBlock,
    ReportTable,
    filled,
    numbers,
    shares,
    words,
)
from psa.reporting.contents import ReportSection, ResultTable
from psa.reporting.rankings import MAX_ROWS, shown
from psa.reporting.record import Record, named
from psa.results import parquet
from psa.results.stored_run import StoredRun
from psa.stages.base import Drawings, Run, Stage, Tables


def _value(run: Run) -> Tables:
    comparison, draws, tables = run.comparison, Draws.first(evppi.MAX_DRAWS, run.draws), []
    if not run.groups or len(draws.numbers) < evppi.MIN_DRAWS:
        cause = f"EVPPI is left out: it needs an uncertain parameter, and at least {evppi.MIN_DRAWS} draws."
        run.warn([Problem(Place(keys=("evppi",)), cause)])
        return {}

    def regress(group: Group) -> tuple[Array, Array]:
        columns = parquet.read_columns(run.paths("parameters"), group.columns, len(draws.numbers))
        return evppi.evppi(comparison, draws, columns)

    run.runner.progress.begin("Value of information", len(run.groups))
    found = run.runner.local.results(Work(regress, (group,), 1) for group in run.groups)
    for group, (estimate, error) in zip(run.groups, found, strict=True):
        # Learning a part is worth no more than learning all. Where nearly all is learnt, the estimates can cross.
        value = np.minimum(estimate, run.tables["evpi"]["evpi"].to_numpy())
        columns = {"parameters": group.name, "threshold": comparison.thresholds, "evppi": value, "se": error}
        tables.append(pd.DataFrame(columns | {"label": group.label, "capped": value < estimate * (1 - 1e-9)}))
    table = pd.concat(tables, ignore_index=True)
    if comparison.population is not None:
        table["population_evppi"] = table["evppi"] * comparison.population
    return {"evppi": table}


def _figures(stored: StoredRun) -> Drawings:
    from psa.figures import information

    return {"evppi": partial(information.evppi, *stored.about, stored.tables["evppi"], stored.tables["evpi"])}


def _section(record: Record) -> Iterator[ReportBlock]:
    if not (record.sampled and record.several):
        return
    every, evpi = record.at("evppi").sort_values("evppi", ascending=False, kind="stable"), record.at("evpi").iloc[0]
    rows, digits = every.head(MAX_ROWS), wording.decimals([evpi["evpi"]], 3)
    columns = filled(
        words("Inputs", rows["label"]),
        numbers(record.in_money("EVPPI"), rows["evppi"], digits),
        numbers("Standard error", rows["se"], digits + 1),
        shares("Share of the EVPI", rows["evppi"] / (evpi["evpi"] or np.nan)),
        numbers("For all who are affected", rows["population_evppi"], 0) if "population_evppi" in rows else None,
    )
    note = "The shares need not add up."
    if rows["capped"].any():
        note += " An estimate above the EVPI is shown as the EVPI."
    caption = f"The value of learning some inputs (EVPPI){wording.at_threshold(record.comparison)}"
    yield ReportTable(caption, columns, note + shown(record, len(every), "evppi"))
    shows = f"Bars of the value of learning each input. The largest: {named(rows['label'].head(3))}."
    yield from record.picture("evppi", "EVPPI", shows)


STAGE = Stage(
    "evppi",
    _value,
    needs=("simulate", "cea"),
    rank=46,
    weighted=True,
    key="evppi",
    tables={
        "evppi": ResultTable(
            "Value of learning some inputs", ("parameters", "threshold", "evppi", "se"), 26, always=True
        )
    },
    figures=_figures,
    sections=(ReportSection("Value of information", 72, _section),),
)
