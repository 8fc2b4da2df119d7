"""The manifest that a job begins with: what was asked, of which files, with which versions."""

from __future__ import annotations

import hashlib
import json
import platform
import uuid
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psa
from psa.analysis.comparison import Comparison
from psa.engine.build import Engine
from psa.results.manifest import AgencyCase, AgencyRates, CellsRead, Manifest
from psa.study.document import to_python
from psa.tabular.files import Files

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "dask", "numba", "SALib", "matplotlib")


def versions() -> dict[str, str]:
    return {"psa": psa.__version__, "python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def stamped(title: str, file: str, origins: dict[str, Any], comparison: Comparison) -> Manifest:
    """`origins` are the fields that decide the results."""
    return Manifest(
        title=title,
        study_file=Path(file).name,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        fingerprint=hashlib.sha256(json.dumps(origins).encode()).hexdigest(),
        comparison=comparison,
        **origins,
    )


def cells_read(files: Files, beside: str) -> tuple[CellsRead, ...]:
    return tuple(map(CellsRead.model_validate, files.extracted(str(Path(beside).parent))))


def describe_job(job: Engine) -> Manifest:
    study, settings = job.study, job.study.spec.analysis
    origins = {
        "study": to_python(study.document),
        "input_hashes": study.files.hashes(str(Path(study.file).parent)),
        "versions": versions(),
    }
    if job.function is not None:
        origins["function"] = {"name": getattr(job.function, "__qualname__", ""), "run": uuid.uuid4().hex}
    return stamped(study.title, study.file, origins, job.comparison).having(
        cells_read=cells_read(study.files, study.file),
        seed=settings.seed,
        sampler=settings.sampler,
        draws=settings.draws,
        patients=job.patients if job.simulates else None,
        evaluators={model.name: evaluator for model, evaluator in job.evaluators.items()},
        uncertain=len(job.inputs.uncertain),
        options=dict(study.options),
        reference_case=_reference_case(job),
    )


def _reference_case(job: Engine) -> AgencyCase | None:
    if (case := job.study.reference) is None:
        return None
    return AgencyCase(
        name=str(job.study.spec.reference_case),
        agency=case.agency,
        guideline=case.guideline,
        edition=case.edition,
        thresholds=tuple(case.thresholds),
        note=case.note,
        discount=AgencyRates(cost=case.discount.cost.text, effect=case.discount.effect.text),
        departures=tuple(each.cause for each in job.departures),
    )
