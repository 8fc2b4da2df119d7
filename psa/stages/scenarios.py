"""The stage `scenarios`: changed studies, on the same draws."""

from __future__ import annotations

from functools import partial

from psa.execution.variants import WHOLE, prepare_variants
from psa.reporting.contents import ReportSection, ResultTable
from psa.stages.base import Run, Stage, Tables, one_table
from psa.stages.shared import variant_pairs, variants


def _scenarios(run: Run) -> Tables:
    main, jobs = run.job, variants.weighted(run, "scenario")
    tables = {WHOLE["scenario"]: variants.rows(run, main.comparison, main.compared(main.base_case), run.draws)}
    for name, parts in variants.simulated(run, "scenario", jobs).items():
        job = jobs[name]
        tables[name] = variants.rows(run, job.comparison, job.compared(job.base_case), list(parts.values()))
    table = one_table("scenario", tables)
    comparisons = {name: job.comparison for name, job in {WHOLE["scenario"]: main, **jobs}.items()}
    table["other_units"] = [variant_pairs.other_units(comparisons[name], main.comparison) for name in table["scenario"]]
    return {"scenarios": table, **variant_pairs.table("scenario", table, comparisons)}


STAGE = Stage(
    "scenarios",
    _scenarios,
    needs=("simulate",),
    rank=40,
    key="scenarios",
    needs_key=True,
    needs_model=True,
    weighted=True,
    tables={
        "scenarios": ResultTable("Scenarios", ("scenario", *variants.COLUMNS), 34, always=True),
        "scenario_icers": ResultTable("Scenarios, in pairs of strategies", ("scenario", *variant_pairs.COLUMNS), 34),
    },
    figures=partial(variants.figures, "scenario"),
    sections=(ReportSection("Sensitivity", 64, partial(variants.section, "scenario")),),
    prepare=lambda run: prepare_variants(run.job, "scenario", run.runner),
)
