"""The stage `budget`: what a payer spends in each year, without a change of practice and with it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from psa.analysis import bands
from psa.analysis.comparison import measure
from psa.arrays import Array
from psa.engine.over_time import budget as sums
from psa.engine.over_time.following import BASE, Cases, by_year, measures_at, year_of
from psa.engine.over_time.grid import affordable_draws
from psa.engine.over_time.settings import broken_budgets, in_draws
from psa.errors import InputError
from psa.execution.over_time import for_strategies
from psa.model.compiled import Budget
from psa.reporting.confidential.disclosure import Disclosure
from psa.reporting.contents import ReportSection, ResultTable
from psa.reporting.timelines.budget import PATIENTS, section
from psa.results.stored_run import StoredRun
from psa.stages.base import Drawings, Run, Stage, Tables
from psa.stages.shared.timelines import first_cases


def _prepare(run: Run) -> None:
    job = run.job
    if job.study.spec.analysis.invalid_draws == "stop":
        for problem in broken_budgets(job.study, job.decision, job.inputs, job.design):
            raise InputError(problem)


def _run(run: Run) -> Tables:
    job, budget, entry = run.job, run.job.decision.budget, run.job.study.spec.analysis.budget
    assert budget is not None
    assert entry is not None
    _ = job.undiscounted  # Compiled once, and not by each thread.
    cases = first_cases(run, entry.draws or affordable_draws(job, entry.years * year_of(job), entry.years))
    run.runner.progress.begin("Budget impact", 1 + cases.width)
    parts = list(job.decision.outcomes[budget.cost].parts or (budget.cost,))
    without, with_ = (each[..., 0] for each in _spending(run, budget, BASE, parts))
    categories = pd.MultiIndex.from_product([parts, range(1, entry.years + 1)], names=["outcome", "year"]).to_frame(
        False
    )
    labels = {name: measure(name, job.decision.outcomes[name].label).label for name in parts}
    categories.insert(1, "label", categories["outcome"].map(labels))
    categories[["without", "with", "impact"]] = np.column_stack(
        [each.ravel() for each in (without, with_, with_ - without)]
    )

    table = categories.groupby("year", as_index=False)[["without", "with", "impact"]].sum()
    impacts = _impacts(run, budget, cases)
    (mean, low, high, draws), so_far = bands.band(impacts), bands.band(impacts.cumsum(axis=0))
    table = table.assign(low=low, high=high, mean=mean, cumulative=table["impact"].cumsum())
    table = table.assign(cumulative_low=so_far[1], cumulative_high=so_far[2], draws=draws.astype(np.int64))
    return {"budget": table, "budget_categories": categories, "budget_patients": _patients(run, budget)}


def _strategies(run: Run, budget: Budget) -> list[str]:
    return [name for name in run.comparison.strategies if any(name in each for each in budget.shares.values())]


def _spending(run: Run, budget: Budget, cases: Cases, outcomes: list[str]) -> list[Array]:
    """Without and with: (outcomes, years, cases)."""
    names, call = _strategies(run, budget), (by_year, len(budget.new_patients), outcomes)
    costs = dict(zip(names, for_strategies(run.job, run.runner, names, cases, call), strict=True))
    return [sums.spending(each, costs) for each in sums.starting(budget, cases.values(run.job)).values()]


def _impacts(run: Run, budget: Budget, cases: Cases) -> Array:
    """(years, draws), and NaN for a draw that breaks the budget."""
    assert cases.draws is not None
    with np.errstate(all="ignore"):
        without, with_ = _spending(run, budget, cases, [budget.cost])
        impacts: Array = (with_ - without)[0]
    for broken, problem in sums.faults(budget, cases.values(run.job)):
        told = in_draws(broken, problem, cases.draws)
        if run.job.study.spec.analysis.invalid_draws == "stop":
            raise InputError(told)
        lead = "Draws are left out of the budget's intervals, which can bias them."
        run.warn([replace(problem, cause=f"{lead}\n{told.cause}")])
        impacts[:, broken] = np.nan
    return impacts


def _patients(run: Run, budget: Budget) -> pd.DataFrame:
    """Those who start in each year, and all who are alive at its end, if no path ends in the decision tree."""
    job, years, tables = run.job, np.arange(1, len(budget.new_patients) + 1), []
    markets, names = sums.starting(budget, BASE.values(job)), _strategies(run, budget)
    alive = np.full((len(names), 1, len(years), 1), np.nan)
    if all(path.model for each in job.decision.strategies if each.name in names for path in each.paths):
        alive = for_strategies(job, run.runner.quiet, names, BASE, (measures_at, years * year_of(job), ["alive"]))
    for name, (share,) in zip(names, alive, strict=True):
        starts = {market: each.get(name, np.zeros((len(years), 1))) for market, each in markets.items()}
        columns = {f"starting_{market}": each[:, 0] for market, each in starts.items()}
        columns |= {f"alive_{market}": sums.carried(each, share)[:, 0] for market, each in starts.items()}
        tables.append(pd.DataFrame({"strategy": name, "year": years, **columns}))
    return pd.concat(tables, ignore_index=True)


def _figures(stored: StoredRun) -> Drawings:
    from psa.figures.timelines.budget import impact

    table, categories = stored.tables["budget"], stored.tables["budget_categories"]
    return {"budget": partial(impact, *stored.about, table, categories, stored.manifest.draws_kept)}


STAGE = Stage(
    "budget",
    _run,
    needs=("simulate",),
    rank=48,
    key="budget",
    needs_key=True,
    needs_model=True,
    prepare=_prepare,
    tables={
        "budget": ResultTable(
            "Budget impact by year",
            ("year", "without", "with", "impact", "low", "high", "cumulative", "draws"),
            62,
            always=True,
        ),
        "budget_categories": ResultTable(
            "Budget impact by category of cost",
            ("outcome", "year", "without", "with", "impact"),
            63,
            always=True,
            disclosure=Disclosure(("{outcome}", *PATIENTS), ("outcome", "label", "year")),
        ),
        "budget_patients": ResultTable(
            "The budget's patients by strategy",
            ("strategy", "year", "starting_without", "starting_with", "alive_without", "alive_with"),
            64,
            always=True,
            disclosure=Disclosure(PATIENTS),
        ),
    },
    figures=_figures,
    sections=(ReportSection("Budget impact", 80, section),),
)
