"""The draws of a study, or of one of its scenarios or subgroups, and what they have found."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from psa.analysis import convergence
from psa.analysis.noise import Noise, assess
from psa.analysis.summary import Moments
from psa.arrays import Array
from psa.engine.block import FaultCounts, recalled
from psa.engine.impossible_draws import impossible_draws
from psa.errors import InputError, Problem
from psa.execution.base_case import Job
from psa.execution.draws import stored_draws
from psa.execution.shards import Notes
from psa.stages.base import Run
from psa.study.load import Study


@dataclass
class Simulation:
    parts: list[str] = field(default_factory=list)  # The names of the files of each data set, in order.
    kept: int = 0
    faults: FaultCounts = field(default_factory=dict)
    notices: FaultCounts = field(default_factory=dict)
    noise: Noise | None = None
    trackers: Array = field(default_factory=lambda: np.zeros(()))  # Summed over draws.

    @property
    def dropped(self) -> int:
        return sum(fault.count for fault in self.faults.values())

    def add(self, notes: Notes, study: Study) -> None:
        for seen, kind in ((self.faults, "faults"), (self.notices, "notices")):
            for key, each in recalled(notes[kind], study).items():
                seen[key] = replace(seen[key], count=seen[key].count + each.count) if key in seen else each
        self.kept += notes["kept"]
        if "noise" in notes:
            means, products, within, trackers = map(np.array, notes["noise"])
            noise = Noise(Moments(notes["kept"], means, products), within)
            self.noise, self.trackers = noise if self.noise is None else self.noise + noise, self.trackers + trackers


def simulate(run: Run, job: Job, draws: int, under: str = "") -> Simulation:
    """Evaluate the blocks that are not stored yet. `under` leads the names of the files."""
    settings, done = job.study.spec.analysis, Simulation()
    for part, notes, paths in stored_draws(job, run.runner, draws, run.draft.folder, under):
        done.add(notes, job.study)
        if paths:
            done.parts.append(part)
        for kind, path in paths.items():
            run.draft.files[f"{under}{kind}.parquet/{part}"] = path
    if done.faults and (settings.invalid_draws == "stop" or not done.kept):
        first = next(iter(done.faults.values())).problem
        cause = f"{first.cause}\nOf the first {done.kept + done.dropped:,} draws, {done.dropped:,} broke the model."
        option = " To leave such draws out instead, add 'invalid_draws: drop' to 'analysis'." if done.kept else ""
        raise InputError(Problem(first.place, cause, first.remedy + option))
    return done


def warnings(job: Job, done: Simulation) -> list[Problem]:
    draws, found = done.kept + done.dropped, list(impossible_draws(job))
    for fault in done.faults.values():
        lead = f"{fault.count:,} of {draws:,} draws were dropped, for all strategies, which can bias the results."
        found.append(replace(fault.problem, cause=f"{lead}\n{fault.problem.cause}"))
    told = {warning.place for warning in job.warnings}
    for notice in done.notices.values():
        if notice.count < draws or notice.problem.place not in told:
            found.append(
                replace(notice.problem, cause=f"In {notice.count:,} of {draws:,} draws: {notice.problem.cause}")
            )
    return found


def tables(job: Job, done: Simulation, warnings: list[Problem]) -> dict[str, pd.DataFrame]:
    made = {}
    if done.dropped:
        faults = done.faults.values()
        rows = [(f.count, f.first, str(f.problem.place), f.problem.cause.replace("\n", " ")) for f in faults]
        made["dropped"] = pd.DataFrame(rows, columns=["draws", "first_draw", "place", "cause"])
    if len(trackers := job.trackers()):
        means = pd.DataFrame(done.trackers / done.kept, job.comparison.strategies, job.decision.trackers)
        made["trackers"] = trackers.rename(columns={"mean": "base_case", "se": "base_case_se"})
        made["trackers"]["mean"] = [
            means.loc[key] for key in zip(trackers["strategy"], trackers["tracker"], strict=True)
        ]
    if done.noise is not None and done.kept > 1:
        made["noise"], advice = assess(job.comparison, done.noise, job.patients)
        warnings += [Problem(job.study.spec.analysis.at("patients"), *advice)] if advice else []
    return made


def converging(run: Run, leader: int = 0) -> pd.DataFrame:
    task = partial(convergence.running, run.comparison, run.replicates, leader)
    return convergence.table(run.comparison, run.total("Measuring precision", task))
