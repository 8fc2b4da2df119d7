"""The `simulate` stage: sample, evaluate and store each block of draws."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from psa.analysis.noise import Noise, assess
from psa.analysis.summary import Moments
from psa.arrays import Array
from psa.engine.block import Block, BlockResult, FaultCounts, evaluate_blocks, noted, recalled
from psa.engine.build import Engine
from psa.engine.impossible_draws import impossible_draws
from psa.errors import InputError, Problem
from psa.execution.base_case import Job
from psa.execution.graph import blocks
from psa.results import parquet
from psa.stages.base import Run
from psa.study.load import Study

DATA_SETS = ("parameters", "outcomes")

Notes = dict[str, Any]  # What a block has found, as plain data.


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


def encode(engine: Engine, found: BlockResult) -> tuple[range, Notes, dict[str, bytes]]:
    """A block of draws, ready to store."""
    kept = np.flatnonzero(~np.isnan(found.outcomes[0, 0])) if found.faults else slice(None)
    numbers, outcomes = np.arange(found.numbers.start, found.numbers.stop)[kept], found.outcomes[..., kept]
    notes: Notes = {"kept": len(numbers), "faults": noted(found.faults), "notices": noted(found.notices)}
    if not len(numbers):
        return found.numbers, notes, {}
    if found.sample is not None:
        between = Moments.of(np.stack(engine.compared(outcomes), axis=1).reshape(1, -1, len(numbers)))
        within = engine.compared_covariance(found.sample.errors[kept].sum(axis=0))
        sums = (between.means, between.products, within, found.sample.trackers[..., kept].sum(axis=-1))
        notes["noise"] = [each.tolist() for each in sums]
    files = {
        "parameters": parquet.encode_parameters(
            numbers, {name: found.inputs[name][kept] for name in engine.inputs.uncertain}
        ),
        "outcomes": parquet.encode_outcomes(
            numbers, engine.comparison.strategies, list(engine.decision.outcomes), outcomes
        ),
    }
    return found.numbers, notes, files


def _label(numbers: range) -> str:
    return f"{numbers.start}-{numbers.stop}"


def simulate(run: Run, job: Job, draws: int, under: str = "") -> Simulation:
    """Evaluate the blocks that are not stored yet. `under` leads the names of the files."""
    settings, wanted = job.study.spec.analysis, list(blocks(draws, job.block_size))
    store, known = (
        run.stores.open(under.replace("/", "_") + "draws", job.key),
        dict[range, tuple[Notes, dict[str, Path]]](),
    )

    def names(numbers: range) -> dict[str, str]:
        return {kind: f"{under}{kind}.parquet/{parquet.part_name(numbers.start)}" for kind in DATA_SETS}

    def check(numbers: range) -> tuple[Notes, dict[str, Path]] | None:
        return store.get(_label(numbers), {kind: run.draft.folder / name for kind, name in names(numbers).items()})

    def checked(numbers: range, stored: tuple[Notes, dict[str, Path]] | None) -> None:
        if stored is not None:
            known[numbers] = stored

    def is_fatal(notes: Notes) -> bool:
        return bool(notes["faults"]) and settings.invalid_draws == "stop"

    def take(block: tuple[range, Notes, dict[str, bytes]]) -> bool:
        numbers, notes, files = block
        known[numbers] = notes, store.put(_label(numbers), notes, files)
        return not is_fatal(notes)

    store.forget()
    if listed := [numbers for numbers in wanted if _label(numbers) in store]:
        run.runner.each(check, listed, checked)
        damaged = f" Missing or damaged blocks, to be done again: {len(listed) - len(known):,}." * (
            len(known) < len(listed)
        )
        logging.getLogger("psa").info(
            "%s of %s draws are stored already.%s", f"{sum(map(len, known)):,}", f"{draws:,}", damaged
        )
        run.runner.progress.advance(sum(map(len, known)))
    end = min((numbers.start for numbers, (notes, _) in known.items() if is_fatal(notes)), default=draws)
    if todo := [Block(numbers) for numbers in wanted if numbers not in known and numbers.start < end]:
        evaluate_blocks(job, run.runner, todo, encode, take)

    done = Simulation()
    for numbers in wanted:
        notes, paths = known[numbers]
        done.add(notes, job.study)
        if is_fatal(notes):
            break
        done.parts += [parquet.part_name(numbers.start)] * bool(paths)
        run.draft.files |= {names(numbers)[kind]: path for kind, path in paths.items()}
    if done.faults and (settings.invalid_draws == "stop" or not done.kept):
        first = next(iter(done.faults.values())).problem
        cause = f"{first.cause}\nOf the first {done.kept + done.dropped:,} draws, {done.dropped:,} broke the model."
        option = " To leave such draws out instead, add 'invalid_draws: drop' to 'analysis'." * bool(done.kept)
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
