"""`explain` and `diagram`: tables and figures of the model itself, and their folder."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from psa.engine.build import Engine
from psa.engine.explained_patients import MAX_PATIENTS, simulated
from psa.errors import log
from psa.execution.base_case import Job
from psa.explaining.tables import explain
from psa.formula.values import Values
from psa.pipeline.provenance import describe_job
from psa.results.folder import Draft
from psa.stages.base import Drawings


def explanation(job: Job) -> dict[str, pd.DataFrame]:
    if job.patients > MAX_PATIENTS:
        logging.getLogger("psa").warning("The explanation is of the first %s patients.", f"{MAX_PATIENTS:,}")
    return explain(job.decision, job.undiscounted, Values(job.inputs.base_case(), 1), simulated(job))


def store(job: Engine, folder: Path, manifest: str, files: Mapping[str, bytes], figures: Drawings) -> list[str]:
    """Write them, under a `manifest` of their own, and name all that was written."""
    from psa.figures.style import render_all

    with Draft(folder, files, manifest, job.study.files) as draft:
        described = draft.claim(describe_job(job), job.study.file)
        for name, data in {**files, **render_all(figures, log)}.items():
            draft.write(name, data)
        draft.publish(described)
        return sorted(draft.files)
