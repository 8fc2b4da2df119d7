"""The base case's patients, for the accounts of models that are simulated."""

from __future__ import annotations

import numpy as np

from psa.engine.build import Engine
from psa.model.compiled import Model
from psa.sampling.patients import BASE_CASE, Patients

MAX_PATIENTS = 200_000  # Quantiles need each one's totals in memory.


def simulated(job: Engine) -> dict[Model, Patients]:
    """The base case's patients, for each model that has some."""
    numbers = range(min(job.patients, MAX_PATIENTS))
    patients = Patients(job.study.spec.analysis.seed, np.array([BASE_CASE]), numbers, job.populations)
    return {model: patients for model, evaluator in job.evaluators.items() if evaluator == "microsim"}
