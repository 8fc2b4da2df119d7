"""The stage `simulate`: sample, evaluate and store the draws."""

from __future__ import annotations

from psa.analysis.convergence import final_errors
from psa.errors import Problem
from psa.reporting.confidential.disclosure import Disclosure
from psa.reporting.contents import ResultTable
from psa.results import parquet
from psa.results.secrets import STATES
from psa.stages.base import Run, Stage, Tables
from psa.stages.shared import simulation

_ENOUGH = 256  # Fewer draws cannot be trusted to measure their own error.


def _simulate(run: Run) -> Tables:
    """With a stated precision, the draws are doubled until it is reached."""
    job = run.job
    draws, precision = job.study.spec.analysis.draws, job.study.spec.analysis.precision
    while True:
        run.runner.progress.begin("Simulating draws", draws)
        done = simulation.simulate(run, job, draws)
        run.parts = done.parts
        run.note(draws=draws, draws_kept=done.kept, draws_dropped=done.dropped)
        if precision is None:
            break
        errors = final_errors(simulation.converging(run))
        unmet = [
            f"{errors[key]:.3g} for {key}"
            for key in errors
            if (goal := getattr(precision, key)) and not errors[key] <= goal
        ]
        if not unmet and draws >= min(_ENOUGH, precision.max_draws):
            break
        if draws >= precision.max_draws:
            cause = f"The precision was not reached: after {draws:,} draws the standard error is {' and '.join(unmet)}."
            run.warn([Problem(precision.at(), cause, "Raise 'max_draws', or use the sampler 'sobol'.")])
            break
        draws = min(2 * draws, precision.max_draws)
    warnings = simulation.warnings(job, done)
    tables = simulation.tables(job, done, warnings)
    run.warn(warnings)
    return tables


STAGE = Stage(
    "simulate",
    _simulate,
    rank=0,
    needs_model=True,
    tables={
        "trackers": ResultTable(
            "Trackers at the end",
            ("strategy", "tracker", "base_case", "mean"),
            19,
            mixed=True,
            disclosure=Disclosure((STATES,)),
        ),
        "noise": ResultTable("Noise between simulated patients", ("strategy", "noise_share", "patients_needed"), 201),
        "dropped": ResultTable("Dropped draws", ("draws", "first_draw", "place", "cause"), 202),
    },
    files=parquet.FIRST_PARTS,
)
