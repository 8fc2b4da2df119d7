"""The tables of the QALY shortfall, which belong to the stage `cea`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from psa.analysis.comparison import Draws, measure
from psa.engine.reference_case import described, discount_rates
from psa.engine.shortfall import GeneralPopulation, Shortfall
from psa.execution.shortfall import is_rediscounted
from psa.formula.values import Values
from psa.reporting.condition.shortfall import RESTS_ON
from psa.reporting.confidential.disclosure import Disclosure
from psa.reporting.contents import ResultTable
from psa.results import parquet
from psa.stages.base import Run, Tables
from psa.stages.shared.timelines import first_cases

_DRAWS = 1_000

TABLES = {
    "shortfall": ResultTable(
        "QALY shortfall, the comparator's first",
        ("strategy", "expected", "with_condition", "absolute", "proportional", "weight", "in_results", "discount"),
        13,
        disclosure=Disclosure(RESTS_ON),
    ),
    "shortfall_bands": ResultTable(
        "Cut-offs of the severity weights",
        ("weight", "absolute", "proportional", "probability", "draws"),
        14,
        disclosure=Disclosure(RESTS_ON),
    ),
}


def tables(run: Run) -> Tables:
    if run.model is None or run.comparison.weight != 1:  # A shortfall is never weighted.
        return {}
    if (general := run.job.general) is None or (found := run.job.shortfall) is None:
        return {}
    job, comparison, case = run.job, run.comparison, run.job.study.reference
    rate = described(discount_rates(job.decision, general.outcome, Values(job.inputs.base_case(), 1)))
    table = pd.DataFrame(
        {
            "strategy": comparison.strategies,
            "expected": found.expected.item(),
            "with_condition": found.with_condition,
            "absolute": found.absolute,
            "proportional": found.proportional,
            "weight": found.weights,
            "in_results": job.by_strategy(job.base_case)[general.outcome].to_numpy(),
            "discount": case.discount.effect.text if case and found.bands else rate,
        }
    )
    table = table[table["strategy"] != comparison.intervention]
    made = {"shortfall": table.sort_values("strategy", key=lambda names: names != comparison.comparator, kind="stable")}
    return made | ({"shortfall_bands": _bands(run, general, found)} if found.bands else {})


def _bands(run: Run, general: GeneralPopulation, found: Shortfall) -> pd.DataFrame:
    rows = [(1.0, np.nan, np.nan), *((each.weight, each.absolute, each.proportional) for each in found.bands)]
    table = pd.DataFrame(sorted(rows), columns=["weight", "absolute", "proportional"])
    if is_rediscounted(run.job, general) or not run.job.inputs.uncertain:  # The stored draws are at the study's rate.
        return table.assign(probability=np.nan, draws=0)
    cases = first_cases(run, _DRAWS)
    values = Values(run.job.inputs.base_case() | cases.rows, cases.width)
    own = replace(run.job.comparison, effect=measure(general.outcome), weight=1.0)
    qalys = Draws.first(values.width, parquet.readers(own, run.paths("outcomes"))).effect[own.origin]
    drawn = replace(found, expected=general.qalys(values, found.lifetime), with_condition=qalys)
    weights = drawn.weights[np.isfinite(drawn.absolute)]
    shares = [np.mean(weights == each) if len(weights) else np.nan for each in table["weight"]]
    return table.assign(probability=shares, draws=len(weights))
