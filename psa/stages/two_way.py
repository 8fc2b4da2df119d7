"""The stage `two_way`: pairs of parameters over their ranges."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from psa.analysis.one_way import grid_table
from psa.execution.rows import evaluate_rows
from psa.reporting.blocks import (
    Heading,
    ReportBlock,
)
from psa.reporting.contents import ReportSection, ResultTable
from psa.reporting.record import Record, named, page_name
from psa.results.stored_run import StoredRun
from psa.stages.base import Drawings, Run, Stage, Tables
from psa.stages.shared.sweeps import label_of, left_empty, points_of


def _two_way(run: Run) -> Tables:
    job, tables = run.job, []
    for pair in dict.fromkeys(job.study.spec.analysis.two_way):
        x, y = (each.ravel() for each in np.meshgrid(*(points_of(job, name) for name in pair)))
        run.runner.progress.begin("Two-way analysis", len(x))
        rows = job.inputs.moved({pair[0]: x, pair[1]: y})
        outcomes, broken = evaluate_rows(job, run.runner, rows, "the two-way analysis", "two_way")
        run.warn(left_empty(pair, broken))
        lead = {"parameter_x": pair[0], "x": x, "parameter_y": pair[1], "y": y}
        table = grid_table(job.comparison, lead, *job.compared(outcomes))
        for axis, name in zip("xy", pair, strict=True):
            table[f"label_{axis}"], table[f"base_{axis}"] = label_of(job, name), job.inputs.columns[name].base
        tables.append(table)
    return {"two_way": pd.concat(tables, ignore_index=True)}


def _pairs(tables: Tables) -> dict[str, pd.DataFrame]:
    """By the name of each one's figure."""
    groups = tables["two_way"].groupby(["parameter_x", "parameter_y"], sort=False)
    return {page_name("two_way", number): rows for number, (_, rows) in enumerate(groups, 1)}


def _figures(stored: StoredRun) -> Drawings:
    from psa.figures import sweeps

    return {name: partial(sweeps.two_way, *stored.about, rows) for name, rows in _pairs(stored.tables).items()}


def _section(record: Record) -> Iterator[ReportBlock]:
    yield Heading("Two inputs at a time", 2)
    for name, rows in _pairs(record.tables).items():
        pair, best = named(rows[["label_x", "label_y"]].iloc[0]), named(dict.fromkeys(rows["strategy"][rows["best"]]))
        shows = f"A map of the best strategy over {pair}. Best somewhere: {best}."
        yield from record.picture(name, f"Two-way analysis of {pair}", shows, pages=False)


STAGE = Stage(
    "two_way",
    _two_way,
    rank=35,
    weighted=True,
    key="two_way",
    needs_key=True,
    needs_model=True,
    tables={
        "two_way": ResultTable(
            "Pairs of inputs over their ranges",
            ("parameter_x", "x", "parameter_y", "y", "strategy", "nmb", "best"),
            33,
            always=True,
        )
    },
    figures=_figures,
    sections=(ReportSection("Sensitivity", 62, _section),),
)
