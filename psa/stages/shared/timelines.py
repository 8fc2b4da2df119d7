"""What the stages over time share: the draws that their intervals are taken over."""

from __future__ import annotations

import numpy as np

from psa.engine.over_time.following import Cases
from psa.results import parquet
from psa.stages.base import Run


def first_cases(run: Run, most: int) -> Cases:
    """The run's own first draws, as they are stored, and so without any that were dropped."""
    names = run.job.inputs.uncertain
    numbers, *columns = parquet.read_columns(run.paths("parameters"), ["draw", *names], most)
    return Cases(dict(zip(names, columns, strict=True)), numbers.astype(np.int64))
