"""The stage `over_time`: each state and measure against time, and each outcome by year."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from psa.analysis import bands
from psa.arrays import Array
from psa.engine.block import Block
from psa.engine.over_time import grid
from psa.engine.over_time.following import BASE, by_year, measures_at, series_names, year_of
from psa.engine.over_time.settings import no_timeline
from psa.errors import Place, Problem
from psa.execution.over_time import for_strategies
from psa.execution.rows import evaluate_stored
from psa.model.over_time.measures import ALIVE_NAME
from psa.reporting.confidential.disclosure import Disclosure
from psa.reporting.contents import ReportSection, ResultTable
from psa.reporting.timelines import over_time as sections
from psa.results.secrets import STATES
from psa.results.stored_run import StoredRun
from psa.stages.base import Drawings, Run, Stage, Tables
from psa.stages.shared.timelines import first_cases

_NOTHING = 1e-13  # The share of an outcome that the years after the last of a lifetime may hold.


def _prepare(run: Run) -> None:
    """A whole run of a Python function goes without this stage, but one that asks for it is refused."""
    if run.job.function is not None and not any(each.whole and each.name in run.manifest.stages for each in run.stages):
        raise no_timeline(Place(keys=("options", "only")))


def _run(run: Run) -> Tables:
    if run.job.function is not None:
        return {}
    _ = run.job.undiscounted  # Compiled once, and not by each thread.
    return {"over_time": _over_time(run), "by_year": _by_year(run)}


def _over_time(run: Run) -> pd.DataFrame:
    job, spec, names = run.job, run.job.study.spec, series_names(run.job)
    strategies, reported = job.comparison.strategies, grid.reported_times(job)
    times, found = reported.times, np.zeros((len(strategies), 1 + len(bands.COLUMNS), 0, len(reported.times)))
    if reported.stride > 1:
        message = (
            "To keep over_time.csv small, it has only one in %d of its later times. 'over_time: {every}' sets them."
        )
        logging.getLogger("psa").info(message, reported.stride)
    if names:
        most = spec.analysis.over_time and spec.analysis.over_time.draws
        cases = first_cases(run, most or grid.affordable_draws(job, times[-1], len(names) * len(times)))
        run.runner.progress.begin("Results over time", 1 + cases.width)
        base = for_strategies(job, run.runner, strategies, BASE, (measures_at, times))[:, None, ..., 0]
        drawn = for_strategies(job, run.runner, strategies, cases, (measures_at, times), bands.band)
        found = np.concatenate([base, drawn], axis=1)
    living = {state.name for model in job.decision.models for state in model.states if not state.dead}
    kinds = {
        name: "state" if state in living else "dead" for name, state in zip(names, job.decision.states, strict=False)
    }
    kinds |= {ALIVE_NAME: "alive"} | dict.fromkeys(spec.measures, "measure")
    table = pd.MultiIndex.from_product([strategies, names, times], names=["strategy", "measure", "time"]).to_frame(
        False
    )
    for number, column in enumerate(("base_case", *bands.COLUMNS)):
        table[column] = found[:, number].ravel()
    run.warn(
        Problem(
            spec.at("measures", name), f"In the base case, '{name}' has no value at any time.", "Check its formula."
        )
        for name, values in zip(names, found[:, 0].swapaxes(0, 1), strict=True)
        if name in spec.measures and np.isnan(values).all()
    )
    table = table.astype({"draws": np.int64})
    return table.assign(years=table["time"] / year_of(job), kind=table["measure"].map(kinds).astype(str))


def _by_year(run: Run) -> pd.DataFrame:
    job, outcomes = run.job, list(run.job.decision.outcomes)
    least = min(grid.years_begun(job), grid.MAX_YEARS)
    # One year more shows whether anything comes later, such as an event at the very horizon.
    years = 1 + (least if all(model.duration is not None for model in job.decision.models) else grid.MAX_YEARS)
    run.runner.progress.begin("Results by year", 2)
    amounts = np.array(  # Undiscounted and discounted, by strategy, outcome and year.
        [
            for_strategies(job, run.runner, job.comparison.strategies, BASE, (by_year, years, outcomes, discounted))
            for discounted in (False, True)
        ]
    )[..., 0]
    to_come = np.abs(amounts)[..., ::-1].cumsum(axis=-1)[..., ::-1]
    count = max(int((to_come > _NOTHING * to_come[..., :1]).sum(axis=-1).max()), least)
    if runs_on := count > grid.MAX_YEARS:
        count = grid.MAX_YEARS
        amounts[..., count - 1] = _totals(run) - amounts[..., : count - 1].sum(axis=-1)
    index = pd.MultiIndex.from_product(
        [job.comparison.strategies, outcomes, range(1, count + 1)], names=["strategy", "outcome", "year"]
    )
    table = index.to_frame(False)
    table["undiscounted"], table["discounted"] = (each[..., :count].ravel() for each in amounts)
    return table.assign(and_later=runs_on & (table["year"] == count))


def _totals(run: Run) -> Array:
    """Undiscounted and discounted, by strategy and outcome."""
    job = run.job
    evaluators = dict(zip(job.undiscounted.models, job.evaluators.values(), strict=True))
    plain = replace(job, decision=job.undiscounted, evaluators=evaluators)
    (done,) = evaluate_stored(plain, run.runner.local.quiet, [Block(range(1), {}, "the undiscounted base case")], None)
    return np.array([done.outcomes[..., 0], job.base_case])


def _figures(stored: StoredRun) -> Drawings:
    from psa.figures.timelines import bands as draw
    from psa.figures.timelines.words import about_years
    from psa.figures.timelines.years import by_year

    made: Drawings = {
        name: partial(draw.against_time, *stored.about, page, stored.manifest.draws_kept)
        for name, page in sections.pages(stored.tables["over_time"]).items()
    }
    if stored.tables["by_year"]["year"].max() > 1:
        remarks = about_years(stored.tables["over_time"], stored.manifest.study, stored.manifest.weight != 1)
        made["by_year"] = partial(by_year, *stored.about, stored.tables["by_year"], remarks)
    return made


STAGE = Stage(
    "over_time",
    _run,
    needs=("simulate",),
    rank=47,
    needs_model=True,
    prepare=_prepare,
    tables={
        "over_time": ResultTable(
            "States and measures over time",
            ("strategy", "measure", "time", "base_case", "mean", "low", "high", "draws"),
            60,
            disclosure=Disclosure(("{measure}",), ("strategy", "measure", "kind")),
        ),
        "by_year": ResultTable(
            "Outcomes by year",
            ("strategy", "outcome", "year", "undiscounted", "discounted"),
            61,
            disclosure=Disclosure(("{outcome}",), ("strategy", "outcome")),
        ),
    },
    figures=_figures,
    sections=(ReportSection("Results over time", 49, sections.section, rests_on=(STATES,)),),
)
