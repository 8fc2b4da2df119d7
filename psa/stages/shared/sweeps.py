"""What the stages that move a parameter over its range have in common."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from psa.arrays import Array
from psa.engine.block import FaultCount
from psa.errors import Problem, listed
from psa.execution.base_case import Job

# Over each range, since a response need not be monotone. Fewer for simulated patients, which are slow.
POINTS, SIMULATED_POINTS = 41, 11


def points_of(job: Job, name: str) -> Array:
    limits = job.inputs.columns[name].range
    assert limits is not None
    return np.linspace(*limits, SIMULATED_POINTS if job.simulates else POINTS)


def label_of(job: Job, name: str) -> str:
    column = job.inputs.columns[name]
    return f"{column.label} ({column.unit})" if column.unit else column.label


def left_empty(names: Sequence[str], broken: list[FaultCount]) -> list[Problem]:
    lead = f"Part of the range of {listed(names)} breaks the model, and is left empty in the results."
    return [
        replace(each.problem, cause=f"{lead}\n{each.problem.cause}", remedy="Narrow the parameter's 'range'.")
        for each in broken[:1]
    ]
