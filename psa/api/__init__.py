"""The Python interface. Import these names from `psa`."""

from __future__ import annotations

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from psa.engine.build import build_engine
from psa.engine.python_model import Function, study_for
from psa.errors import log
from psa.execution.base_case import Job, prepare
from psa.execution.clusters.schedulers import runner_for
from psa.execution.graph import Runner, Silence
from psa.pipeline import explain as exhibits
from psa.pipeline import outside_draws as foreign
from psa.pipeline.explain import Diagrams, Explanation
from psa.pipeline.results import Results
from psa.pipeline.runner import named_stages, run_study
from psa.stages.shared.variants import prepare_variants
from psa.study.load import Study, read_study, revise
from psa.tabular.draw_columns.reading import Hints

__all__ = [
    "Diagrams",
    "Evaluation",
    "Explanation",
    "Results",
    "Study",
    "analyse",
    "diagram",
    "evaluate",
    "explain",
    "export",
    "load",
    "run",
]

Source: TypeAlias = Study | str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The base case.

    Attributes:
        means: A row for each strategy, and a column for each outcome.
        incremental: The fully incremental table.
        warnings: What the evaluation warned of.
        standard_errors: Of `means`, from simulating patients. They are 0 for an exact evaluator.
        trackers: The final mean of each tracker, with its standard error.
    """

    means: pd.DataFrame
    incremental: pd.DataFrame
    warnings: list[str]
    standard_errors: pd.DataFrame
    trackers: pd.DataFrame


def _study(source: Source) -> Study:
    return source if isinstance(source, Study) else read_study(source)


def _base_case(
    source: Source, fixed: Mapping[str, float] | None, workers: int | None = None, **analysis: object
) -> Job:
    job = prepare(revise(_study(source), analysis, fixed or {}), Runner(workers, Silence()))
    for warning in job.warnings:
        log(warning)
    return job


def load(source: Source) -> Study:
    """Read a study from a file or a dict, and check it.

    Raises:
        InputError: The study has a mistake. So do `evaluate` and `run`.
    """
    study = _study(source)
    job = prepare(study)
    for kind in ("scenario", "subgroup"):
        prepare_variants(job, kind, Runner(None, Silence()))
    return study


def evaluate(
    study: Source,
    *,
    evaluator: str | None = None,
    set: Mapping[str, float] | None = None,
    patients: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Evaluation:
    """Evaluate the base case. The options are those of `run`."""
    job = _base_case(study, set, workers, evaluator=evaluator, patients=patients, seed=seed)
    means, errors = job.by_strategy(job.base_case), job.by_strategy(job.standard_errors())
    return Evaluation(means, job.incremental(), list(map(str, job.warnings)), errors, job.trackers())


def run(
    study: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    sampler: str | None = None,
    evaluator: str | None = None,
    set: Mapping[str, float] | None = None,
    patients: int | None = None,
    precision: float | None = None,
    model: Function | None = None,
    only: Iterable[str] | str | None = None,
    workers: int | None = None,
    scheduler: str = "threads",
    wait: float | None = None,
    for_r: bool = False,
) -> Results:
    """Run the study's analyses.

    Args:
        study: A study, its file, or a dict.
        out: The result folder. Without one, the files last only as long as the results do.
        draws: Overrides `analysis.draws`.
        seed: Overrides `analysis.seed`.
        sampler: Overrides `analysis.sampler`.
        evaluator: The method for every model, instead of each one's own.
        set: Parameters to fix, and their values.
        patients: Overrides `analysis.patients`.
        precision: The standard error of incremental net benefit to add draws until.
        model: In the place of the study's strategies and models: a function from a DataFrame of parameters to
            `{strategy: {outcome: array}}`.
        only: The stages to run, with those that they need.
        workers: How many tasks run at once. The default is one for each core.
        scheduler: 'threads', 'processes', 'cluster', or the address of a Dask scheduler.
        wait: Seconds to wait for workers.
        for_r: Also write the draws in the shapes that BCEA, dampack and voi read.

    Raises:
        RunError: The folder is in use, or the workers failed.
    """
    stages = named_stages(only)
    settings = {"draws": draws, "seed": seed, "sampler": sampler, "evaluator": evaluator, "patients": patients}
    source = _study(study) if model is None else study_for(study, model)
    revised = revise(source, settings | {"precision": precision}, set or {})
    with runner_for(scheduler, revised, workers, wait, Silence()) as runner:
        return _into(out, lambda folder: run_study(revised, folder, stages, runner, model, for_r)[0])


def _into(out: str | os.PathLike[str] | None, work: Callable[[Path], Results]) -> Results:
    if out is not None:
        return work(Path(out).absolute())
    scratch = tempfile.mkdtemp(prefix="psa-")
    try:
        results = work(Path(scratch))
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(results, shutil.rmtree, scratch, ignore_errors=True)
    return results


def analyse(
    draws: str | os.PathLike[str] | pd.DataFrame,
    *,
    out: str | os.PathLike[str] | None = None,
    threshold: float = 30_000,
    only: Iterable[str] | str | None = None,
    comparator: str | None = None,
    currency: str = "",
    better: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    strategy: str | None = None,
    draw: str | None = None,
    cost: str | None = None,
    effect: str | None = None,
    strategies: Sequence[str] | None = None,
    parameters: Sequence[str] | None = None,
    groups: Sequence[Sequence[str]] = (),
    parameter_file: str | os.PathLike[str] | None = None,
) -> Results:
    """Analyse draws that another program made. `manifest["reading"]` says how the columns were read.

    The options are those of the command `psa analyse`.
    """
    table = draws if isinstance(draws, pd.DataFrame) else os.fspath(draws)
    hints = Hints(strategy, draw, cost, effect, strategies, parameters)
    source = foreign.read_source(table, sheet, os.fspath(parameter_file or ""), hints, decimal)
    comparison = foreign.compare(source.foreign, foreign.Terms(float(threshold), comparator, currency, better))
    return _into(
        out,
        lambda folder: foreign.analyse(source, comparison, groups, folder, named_stages(only), Runner(None, Silence())),
    )


def explain(
    study: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    evaluator: str | None = None,
    set: Mapping[str, float] | None = None,
    patients: int | None = None,
    seed: int | None = None,
) -> Explanation:
    """Show why the base case gives its answer. With `out`, also write the tables and figures to that folder."""
    job = _base_case(study, set, evaluator=evaluator, patients=patients, seed=seed)
    found = exhibits.explanation(job)
    if out is not None:
        exhibits.store(job, found, Path(out))
    return found


def diagram(study: Source, *, out: str | os.PathLike[str] | None = None) -> Diagrams:
    """Draw the decision tree and each model. With `out`, also write them to that folder."""
    job = build_engine(_study(study))
    found = exhibits.diagrams(job)
    if out is not None:
        exhibits.store(job, found, Path(out))
    return found


def export(
    study: Source,
    *,
    excel: str | os.PathLike[str],
    seed: int | None = None,
    set: Mapping[str, float] | None = None,
) -> None:
    """Write the model to the workbook `excel`, with live formulas. The other options are those of `run`.

    Raises:
        InputError: The study has a mistake, or Excel cannot express it.
    """
    from psa.pipeline import export as exporting

    exporting.export(revise(_study(study), {"seed": seed}, set or {}), Path(excel))
