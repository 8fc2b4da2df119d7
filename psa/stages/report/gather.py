"""What the stage `report` finds out about a study and stores, so that the report needs no model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from psa.analysis.comparison import measure
from psa.engine.explained_patients import simulated
from psa.engine.reference_case import described, discount_rates
from psa.errors import InputError
from psa.execution.base_case import Job
from psa.execution.runner import Runner
from psa.explaining.tables import explain
from psa.figures import wording
from psa.formula.values import Values
from psa.results import parquet
from psa.stages.base import Run
from psa.stages.report import inputs, model_figures
from psa.stages.report.changes import changes
from psa.stages.report.disaggregated import disaggregated
from psa.stages.report.input_tables.layout import layout
from psa.stages.report.model_diagrams import store_diagrams
from psa.validation.check import doubts
from psa.validation.verify import verify

_STEPS = {  # Verification tells of its own.
    "list of what is suspect": "Looking for what is suspect",
    "diagrams": "Drawing the model",
    "trace or breakdown": "Tracing the base case",
}


def gather(run: Run, job: Job) -> dict[str, pd.DataFrame]:
    base = Values(job.inputs.base_case(), 1)
    tables = {"inputs": inputs.inputs(job), "outcomes": _outcomes(run, job, base)}
    tables |= {
        "input_layout": layout(job),
        "covariances": inputs.covariances(job),
        "data_tables": inputs.data_tables(job),
    }
    tables["assumptions"] = pd.DataFrame(list(job.study.spec.assumptions), columns=["assumption", "justification"])
    for kind in ("scenario", "subgroup"):
        tables[f"{kind}_changes"] = changes(kind, job, run.prepared.get(f"{kind}s", {}))
    if job.function is None:
        tables["models"] = inputs.models(job, base)
        parts: dict[str, Callable[[], Mapping[str, pd.DataFrame]]] = {
            "list of what is suspect": lambda: {"doubts": _doubts(run, job)},
            "verification": lambda: {"verification": verify(job, run.runner.progress)},
            "diagrams": lambda: _diagrams(run, job),
            "trace or breakdown": lambda: _explained(run, job, base),
        }
        for name, part in parts.items():
            if name in _STEPS:
                run.runner.progress.begin(_STEPS[name], 1)
            try:
                tables |= part()
            except InputError as error:  # The results stand without it.
                run.warn(replace(each, cause=f"The report has no {name}. {each.cause}") for each in error.problems[:1])
            if name in _STEPS:
                run.runner.progress.advance(1)
    tables["disaggregated"] = disaggregated(job, base, tables.get("breakdown"))
    return {name: table for name, table in tables.items() if len(table)}


def _doubts(run: Run, job: Job) -> pd.DataFrame:
    found = [(str(each.place), each.cause) for each in doubts(job, Runner(run.runner.workers))]
    return pd.DataFrame(found, columns=["place", "cause"])


def _outcomes(run: Run, job: Job, base: Values) -> pd.DataFrame:
    names, strategies, rows = list(job.decision.outcomes), job.comparison.strategies, []
    totals = sum(parquet.read_totals(part, names, len(strategies)) for part in run.paths("outcomes"))
    for o, (name, outcome) in enumerate(job.decision.outcomes.items()):
        own = measure(name, outcome.label, outcome.unit)
        label = wording.sentence(own.label) + wording.unit_of(job.comparison, own)
        rate = "left to the function" if job.function else described(discount_rates(job.decision, name, base))
        if outcome.compounding == "continuous" and outcome.discount and not job.function:
            rate += ", compounded continuously"
        for s, strategy in enumerate(strategies):
            mean = np.asarray(totals)[s, o] / run.manifest.draws_kept
            rows.append((strategy, name, label, rate, job.base_case[s, o], mean))
    return pd.DataFrame(rows, columns=["strategy", "outcome", "label", "discount", "base_case", "mean"])


def _diagrams(run: Run, job: Job) -> dict[str, pd.DataFrame]:
    """They are stored as figures, and have no table."""
    store_diagrams(run, job)
    return {}


def _explained(run: Run, job: Job, base: Values) -> dict[str, pd.DataFrame]:
    """It also stores their figures."""
    tables = explain(job.decision, job.undiscounted, base, simulated(job), brief=True)
    tables = {name: tables[name] for name in ("breakdown", "time_in_state", "trace") if name in tables}
    run.store_figures({name: draw for name, draw in model_figures.drawings(job, tables).items() if name != "survival"})
    if "breakdown" in tables:
        compared = (("cost", job.comparison.cost), ("effect", job.comparison.effect))
        roles = {part: key for key, m in compared if m for part in job.decision.outcomes[m.name].parts or (m.name,)}
        tables["breakdown"]["part_of"] = [roles.get(name, "") for name in tables["breakdown"]["outcome"]]
    return tables
