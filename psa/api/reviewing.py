"""What a careful reviewer would find in a study."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from psa.api.base_case import Fixed, Source, job_of
from psa.execution.runner import Runner
from psa.progress import Progress, Silence
from psa.repeats import said_once
from psa.study.load import Study
from psa.validation.check import check as all_mistakes
from psa.validation.verify import verify as verdicts

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Findings:
    """What `check` found.

    Attributes:
        mistakes: Each with its place, its cause and a remedy. A study that has any cannot be run.
        warnings: What is allowed, but may not be meant.
        draws: How many draws were tried.

    Example:
        >>> psa.check("configs/linear_voi.yaml")
        Findings(mistakes=[], warnings=[], draws=1000)
    """

    mistakes: list[str]
    warnings: list[str]
    draws: int


def check(study: Study | str | os.PathLike[str] | Mapping[str, Any], *, progress: Progress | None = None) -> Findings:
    """Find all of a study's mistakes at once, and what is suspect in it. A mistake raises nothing here.

    Args:
        study: A study, its file, or a dict.
        progress: Is told how far the work has come.

    Example:
        >>> found = psa.check({"outcomes": {"cost": {}}, "strategies": {"A": {"end": {"cost": "price"}}}})
        >>> print(found.mistakes[0])
        strategies > A > end > cost
          'price' is not defined.
          Add it to 'parameters' or 'define'.
    """
    found = all_mistakes(study, progress)
    return Findings(list(map(str, found.mistakes)), said_once(found.warnings), found.draws)


def verify(
    study: Source,
    *,
    evaluator: str | None = None,
    set: Fixed | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run the black-box checks that reviewers do by hand.

    Args:
        study: A study, its file, or a dict.
        evaluator: The method for every model, instead of each one's own.
        set: Parameters to fix, and their values.
        seed: Overrides `analysis.seed`.
        progress: Is told how far the work has come.

    Returns:
        A row for each `check`, with its `detail`, and a `status` of 'passed', 'failed' or 'not applicable'.

    Example:
        >>> table = psa.verify("configs/measles.yaml")
        >>> table.set_index("check")["status"]["Breakdowns add up"]
        'passed'
    """
    job = job_of(study, set, Runner(progress=progress or Silence()), evaluator=evaluator, seed=seed)
    return verdicts(job, progress)
