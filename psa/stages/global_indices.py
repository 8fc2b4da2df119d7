"""The stage `global`: Sobol indices, or Morris's screening."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from psa.analysis import indices
from psa.analysis.comparison import TIE
from psa.errors import InputError, Problem
from psa.execution.rows import evaluate_rows
from psa.figures import wording
from psa.reporting.blocks import (
    Heading,
    ReportBlock,
    ReportTable,
    numbers,
    words,
)
from psa.reporting.contents import ReportSection, ResultTable
from psa.reporting.rankings import MAX_ROWS, featured, pair_of, shown
from psa.reporting.record import Record, named
from psa.results.stored_run import StoredRun
from psa.stages.base import Drawings, Run, Stage, Tables


def _indices(run: Run) -> Tables:
    job = run.job
    settings, groups, comparison = job.study.spec.analysis, job.inputs.dependent, job.comparison
    method, asked = (settings.global_.method, settings.global_.samples) if settings.global_ else ("sobol", None)
    if not groups:
        run.warn([Problem(settings.at("global"), "Global indices are left out: no parameter has a distribution.")])
        return {}
    samples = (asked or 100) if method == "morris" else 1 << ((asked or 1024) - 1).bit_length()
    if asked and asked != samples:
        run.warn(
            [Problem(settings.at("global", "samples"), f"Sobol points come in powers of 2, so {samples:,} are used.")]
        )
    sizes, names = [len(names) for _, names in groups], [name for _, names in groups for name in names]
    points = indices.design(method, sizes, samples, settings.seed)
    uniforms = dict(zip(names, indices.as_uniforms(method, points).reshape(-1, points.shape[-1]).T, strict=False))
    drawn = job.inputs.sample(uniforms.__getitem__)
    run.runner.progress.begin("Global sensitivity", samples * points.shape[1])
    outcomes, broken = evaluate_rows(
        job,
        run.runner,
        {name: drawn[name] for name in job.inputs.uncertain},
        "the global analysis",
        "global",
    )
    benefit = comparison.net_benefit(*job.compared(outcomes)).reshape(-1, *points.shape[:2])
    kept = ~np.isnan(benefit[0]).any(axis=1)
    if broken:
        first, lost = broken[0].problem, f"{samples - kept.sum():,} of {samples:,} samples of the global analysis"
        if settings.invalid_draws == "stop" or kept.sum() < 4:
            raise InputError(replace(first, cause=f"{first.cause}\n{lost} broke the model."))
        run.warn([replace(first, cause=f"{lost} were dropped, which can bias the indices.\n{first.cause}")])
    rows, rounding = [], TIE * np.abs(benefit[:, kept]).max()
    for i in comparison.contrasted:
        strategy, versus = comparison.pair_of(i)
        found = indices.indices(
            method, sizes, points[kept], comparison.contrasts(benefit)[i, kept], rounding, settings.seed
        )
        for (columns, _), values in zip(groups, found, strict=True):
            members = list(dict.fromkeys(column.partition(".")[0] for column in columns))
            label = ", ".join(job.study.spec.parameters[name].label or name for name in members)
            rows.append((", ".join(members), strategy, *values, label, versus))
    return {method: pd.DataFrame(rows, columns=["parameter", "strategy", *indices.COLUMNS[method], "label", "versus"])}


def _figures(stored: StoredRun) -> Drawings:
    from psa.figures import information

    methods = (name for name in indices.COLUMNS if name in stored.tables)
    return {name: partial(information.indices, *stored.about, stored.tables[name]) for name in methods}


def _section(record: Record) -> Iterator[ReportBlock]:
    for name, caption, keys, note in (
        ("sobol", "Sobol indices", {"first_order": "First order", "total_order": "Total order"},
         "The share of the variance of net benefit that an input explains alone, and with its interactions."),
        ("morris", "Morris screening", {"mu_star": "Mean absolute effect", "sigma": "Its spread"},
         "A large spread points to interactions, or to an effect that is not linear."),
    ):  # fmt: skip
        if name in record.tables:
            key = "total_order" if name == "sobol" else "mu_star"
            pairs = [rows.sort_values(key, ascending=False) for rows in featured(record, record.tables[name])]
            yield Heading("All inputs at once", 2)
            shows = f"Bars for each input. The largest are {named(pairs[0]['label'].head(3))}."
            yield from record.picture(name, caption, shows)
            for every in pairs:
                rows = every.head(MAX_ROWS)
                digits = 3 if name == "sobol" else wording.decimals(rows["mu_star"], 3)
                columns = [
                    words("Input", rows["label"]),
                    *(numbers(title, rows[key], digits) for key, title in keys.items()),
                ]
                yield ReportTable(
                    f"{caption} of {pair_of(record, rows)}", columns, note + shown(record, len(every), name)
                )


STAGE = Stage(
    "global",
    _indices,
    rank=48,
    weighted=True,
    key="global",
    needs_model=True,
    tables={
        "sobol": ResultTable("Sobol indices", ("parameter", "strategy", *indices.COLUMNS["sobol"]), 36),
        "morris": ResultTable("Morris screening", ("parameter", "strategy", *indices.COLUMNS["morris"]), 37),
    },
    figures=_figures,
    sections=(ReportSection("Sensitivity", 68, _section, outline=False),),
)
