"""The stages that read only stored draws, wherever those were made: `cea`, `summaries`, `evppi` and `figures`."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from psa.analysis import convergence, evppi, spread, summary
from psa.analysis.comparison import Draws
from psa.analysis.frontier import incremental_table
from psa.arrays import Array
from psa.engine.settings import Group
from psa.errors import Place, Problem
from psa.pipeline.results import Results, makers
from psa.results import parquet
from psa.stages.base import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def cea(run: Run) -> None:
    run.store(
        summary.tables(
            run.comparison, run.total("Comparing strategies", functools.partial(summary.summarise, run.comparison))
        )
    )


def converging(run: Run, leader: int = 0) -> pd.DataFrame:
    task = functools.partial(convergence.running, run.comparison, run.replicates, leader)
    return convergence.table(run.comparison, run.total("Measuring precision", task))


def summaries(run: Run) -> None:
    comparison = run.comparison
    benefit = run.tables["icer"].set_index("strategy")["nmb"][list(comparison.strategies)]
    run.store({"convergence": converging(run, int(benefit.argmax()))})
    run.store(spread.tables(comparison, run.total("Summarising draws", functools.partial(spread.count, comparison))))
    run.store({"intervals": spread.intervals(comparison, Draws.first(spread.interval_draws(comparison), run.draws))})


def value_of_information(run: Run) -> None:
    comparison, draws, tables = run.comparison, Draws.first(evppi.MAX_DRAWS, run.draws), []
    if not run.groups or len(draws.numbers) < evppi.MIN_DRAWS:
        cause = f"EVPPI is left out: it needs an uncertain parameter, and at least {evppi.MIN_DRAWS} draws."
        run.warn([Problem(Place(keys=("evppi",)), cause)])
        return

    def task(group: Group) -> tuple[Array, Array]:
        return evppi.evppi(
            comparison, draws, parquet.read_columns(run.paths("parameters"), group.columns, len(draws.numbers))
        )

    def take(group: Group, found: tuple[Array, Array]) -> None:
        # Learning a part is worth no more than learning all. Where nearly all is learnt, the estimates can cross.
        value = np.minimum(found[0], run.tables["evpi"]["evpi"].to_numpy())
        columns = {"parameters": group.name, "threshold": comparison.thresholds, "evppi": value, "se": found[1]}
        tables.append(pd.DataFrame(columns | {"label": group.label, "capped": value < found[0] * (1 - 1e-9)}))
        run.runner.progress.advance(1)

    run.runner.progress.begin("Value of information", len(run.groups))
    run.runner.each(task, run.groups, take)
    table = pd.concat(tables, ignore_index=True)
    if comparison.population is not None:
        table["population_evppi"] = table["evppi"] * comparison.population
    run.store({"evppi": table})


def severity(run: Run, weight: float, cost: Array, effect: Array) -> None:
    """The incremental tables with weighted effects. `cost` and `effect` are the base case's."""
    comparison = replace(run.comparison, thresholds=(run.comparison.threshold,))

    def weighted(draws: Draws) -> summary.Summary:
        return summary.summarise(comparison, replace(draws, effect=weight * draws.effect))

    found = summary.tables(comparison, run.total("Weighting for severity", weighted))
    chances = found["ceac"].set_index("strategy")["probability"]
    tables = {
        "deterministic": incremental_table(comparison, cost, weight * effect),
        "probabilistic": found["icer"].join(chances, on="strategy").assign(evpi=found["evpi"]["evpi"][0]),
    }
    both = pd.concat(tables, names=["analysis", None]).reset_index(level=0).reset_index(drop=True)
    run.store({"severity": both.assign(weight=weight)})


def figures(run: Run) -> None:
    drawn = Results(run.draft.folder, run.manifest, run.draft.files).figures
    run.runner.progress.begin("Drawing figures", len(drawn))
    for name, make in makers(drawn).items():
        store_figures(run, {name: make})
        run.runner.progress.advance(1)


def store_figures(run: Run, drawings: Mapping[str, Callable[[], Figure]]) -> None:
    from psa.figures.style import render_all

    for name, data in render_all(drawings, lambda problem: run.warn([problem])).items():
        run.draft.write(f"figures/{name}", data)
