"""A study, and its base case."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from psa.engine.block import Block
from psa.errors import log
from psa.execution.base_case import Job, prepare
from psa.execution.rows import evaluate_stored
from psa.execution.runner import Runner
from psa.progress import Progress, Silence
from psa.repeats import said_once
from psa.study.load import Study, read_study, revise

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Study | str | os.PathLike[str] | Mapping[str, Any]
Fixed: TypeAlias = Mapping[str, float | str]


def study_of(source: Source) -> Study:
    return source if isinstance(source, Study) else read_study(source)


def job_of(source: Source, fixed: Fixed | None, runner: Runner, **analysis: object) -> Job:
    job = prepare(revise(study_of(source), analysis, fixed or {}), runner)
    for warning in said_once(job.warnings):
        log(warning)
    return job


def load(source: Source, *, progress: Progress | None = None) -> Study:
    """Read a study, and evaluate its base case and those of its scenarios and subgroups.

    Args:
        source: A study file, or a dict with the same keys.
        progress: Is told how far the work has come.

    Raises:
        InputError: The study has a mistake. Every function that takes a study may raise it.

    Example:
        >>> study = psa.load("configs/measles.yaml")
        >>> len(psa.evaluate(study).means)
        3
    """
    from psa.execution.variants import prepare_variants  # It needs pandas, which `check` does without.

    study, runner = study_of(source), Runner(progress=progress or Silence())
    job = prepare(study, runner)
    for kind in ("scenario", "subgroup"):
        prepare_variants(job, kind, runner)
    return study


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The base case.

    Attributes:
        means: A row for each strategy, and a column for each outcome.
        incremental: The fully incremental table.
        warnings: What the evaluation warned of.
        standard_errors: Of `means`, from simulating patients. They are 0 for an exact evaluator.
        trackers: The final mean of each tracker, with its standard error.

    Example:
        >>> found = psa.evaluate("configs/linear_voi.yaml")
        >>> found.incremental["icer"].dropna().tolist()
        [18000.0]
    """

    means: pd.DataFrame
    incremental: pd.DataFrame
    warnings: list[str]
    standard_errors: pd.DataFrame
    trackers: pd.DataFrame
    _job: Job | None = field(default=None, repr=False)
    _workers: int | None = field(default=None, repr=False)

    @functools.cached_property
    def undiscounted(self) -> pd.DataFrame:
        """`means` with no discounting. It is worked out when first read. Simulated patients are the same."""
        job = self._job
        assert job is not None
        if not any(each.discount for each in job.decision.outcomes.values()):
            return self.means.copy()
        evaluators = dict(zip(job.undiscounted.models, job.evaluators.values(), strict=True))
        plain = replace(job, decision=job.undiscounted, evaluators=evaluators)
        (done,) = evaluate_stored(
            plain, Runner(self._workers), [Block(range(1), {}, "the undiscounted base case")], None
        )
        for fault in done.faults.values():
            log(fault.problem)
        return job.by_strategy(done.outcomes[..., 0])

    def show(self, as_json: bool = False) -> None:
        """Print what `psa evaluate` does.

        Args:
            as_json: Print what `psa evaluate --json` does.
        """
        from psa.api import terminal

        assert self._job is not None
        if as_json:
            print(terminal.base_case_json(self._job, self.undiscounted))
        else:
            terminal.show_base_case(self._job)


def evaluate(
    study: Source,
    *,
    evaluator: str | None = None,
    set: Fixed | None = None,
    patients: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Evaluate the base case.

    Args:
        study: A study, its file, or a dict.
        evaluator: The method for every model, instead of each one's own.
        set: Parameters to fix, and their values.
        patients: Overrides `analysis.patients`.
        seed: Overrides `analysis.seed`.
        workers: How many tasks run at once. The default is one for each core.
        progress: Is told how far the work has come.

    Example:
        >>> psa.evaluate("configs/linear_voi.yaml", set={"price": 4000}).means["cost"].to_dict()
        {'Old': 5000.0, 'New': 6000.0}
    """
    runner = Runner(workers, progress or Silence())
    job = job_of(study, set, runner, evaluator=evaluator, patients=patients, seed=seed)
    means, errors = job.by_strategy(job.base_case), job.by_strategy(job.standard_errors())
    return Evaluation(means, job.incremental(), said_once(job.warnings), errors, job.trackers(), job, workers)


def export(
    study: Source,
    *,
    excel: str | os.PathLike[str],
    seed: int | None = None,
    set: Fixed | None = None,
    scenario: str | None = None,
    progress: Progress | None = None,
) -> dict[Path, str]:
    """Write the model as a workbook with live formulas. A scenario that changes its structure gets another beside it.

    Args:
        study: A study, its file, or a dict.
        excel: The workbook to write.
        seed: Overrides `analysis.seed`.
        set: Parameters to fix, and their values.
        scenario: The name of one, to export it alone.
        progress: Is told how far the work has come.

    Returns:
        Each file that was written, with a note of the scenarios that it holds.

    Raises:
        InputError: The study has a mistake, or Excel cannot express it.

    Example:
        >>> written = psa.export("configs/measles.yaml", excel="measles.xlsx")
    """
    from psa.pipeline.export import export as write

    return write(revise(study_of(study), {"seed": seed}, set or {}), Path(excel), progress or Silence(), scenario)
