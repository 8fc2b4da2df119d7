"""What is done with a result folder."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from psa.progress import Progress, Silence
from psa.results.status import read_status

if TYPE_CHECKING:
    from psa.api.results import Results


def report(
    folder: str | os.PathLike[str], *, for_r: bool = False, redact: bool = False, progress: Progress | None = None
) -> Results:
    """Write a run's report again from what it stored. It evaluates nothing, and does not need the study.

    Args:
        folder: A result folder.
        for_r: Also write the draws in the shapes that BCEA, dampack and voi read.
        redact: Also write a public copy, into the folder `public` inside it. That leaves out the inputs that are
            marked `confidential`, and all that could reveal them.
        progress: Is told how far the work has come.

    Raises:
        InputError: The folder holds no finished results, or there is nothing to redact.

    Example:
        >>> folder = psa.run("configs/measles.yaml", out="measles", draws=2, only="cea").folder
        >>> "report.html" in psa.report(folder).manifest["files"]
        True
    """
    from psa.api.results import Results
    from psa.pipeline.rebuild import rebuild

    return Results(Path(folder), rebuild(Path(folder), for_r, progress or Silence(), redact).as_dict())


def status(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """Say whether a folder's results are complete, and how far its latest run has come.

    Args:
        folder: A result folder.

    Returns:
        What `psa status --json` prints. `results` is 'complete' or 'incomplete', and `missing` lists lost files.
        `run` has the latest run's `state`, `stage`, `done` and `total`, or is None if that left no record.

    Example:
        >>> found = psa.status(psa.run("configs/measles.yaml", out="measles", draws=2, only="cea").folder)
        >>> found["results"], found["run"]["state"]
        ('complete', 'finished')
    """
    return read_status(Path(folder))
