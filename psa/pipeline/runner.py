"""A run: its stages in order, and their files into the result folder."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import threadpoolctl

from psa.engine import cache_key
from psa.engine.python_model import Function
from psa.execution.base_case import Job, prepare
from psa.execution.runner import Runner
from psa.pipeline import for_r as r_files
from psa.pipeline.confidential.finding import find_secrets
from psa.pipeline.provenance import describe_job
from psa.pipeline.registry import chosen, registry, with_needs
from psa.results import parquet
from psa.results.folder import Draft
from psa.results.manifest import Manifest
from psa.results.status import recorded
from psa.results.store import Stores
from psa.results.stored_run import WEIGHTED, StoredRun
from psa.sampling.designs import REPLICATES
from psa.stages.base import Run, Stage, Tables
from psa.study.load import Study
from psa.tabular.files import Files


@contextlib.contextmanager
def opened(
    folder: Path, expected: Iterable[str], title: str, runner: Runner, inputs: Files
) -> Iterator[tuple[Draft, Runner]]:
    """The folder, locked, and a runner that keeps its blocks and its progress there. Each task keeps to one core."""
    with (
        Draft(folder, expected, inputs=inputs) as draft,
        recorded(runner.progress, draft.hidden, title) as progress,
        threadpoolctl.threadpool_limits(1),
    ):
        yield draft, replace(runner, progress=progress, stores=Stores(draft.hidden))


def run_study(
    study: Study,
    folder: Path,
    named: list[str] | None,
    runner: Runner,
    function: Function | None = None,
    for_r: bool = False,
) -> tuple[Manifest, Job]:
    stages = chosen(study.spec.analysis, named)
    if for_r:
        drawing = [name for name, stage in registry().items() if set(parquet.FIRST_PARTS) <= set(stage.files)]
        stages = with_needs([*drawing, *(stage.name for stage in stages)])
    expected = [*(name for stage in stages for name in stage.expected), *(r_files.FILES if for_r else ())]
    with opened(folder, expected, study.title, runner, study.files) as (draft, runner):
        job = prepare(study, runner, function)
        manifest = describe_job(job).having(stages=tuple(stage.name for stage in stages), key=cache_key.key(job))
        if job.severity_weight is not None:
            manifest = manifest.having(weight=job.severity_weight)
        if (secrets := find_secrets(job)) is not None:
            manifest = manifest.having(secrets=secrets)
        run = Run(
            stages=list(registry().values()),
            runner=runner,
            draft=draft,
            manifest=manifest,
            comparison=job.comparison,
            groups=job.groups,
            model=job,
            replicates=1 if job.design.sampler == "random" else REPLICATES,
        )
        run.prepared = {stage.name: stage.prepare(run) for stage in stages if stage.prepare}
        run.manifest = draft.claim(run.manifest, study.file)
        run.warn(job.warnings)
        return complete(run, stages, for_r), job


def _declared(stage: Stage, tables: Tables) -> Tables:
    """The documents and the manual know a table only by what its stage declares."""
    for name, table in tables.items():
        if name not in stage.tables or not set(stage.tables[name].columns) <= set(table.columns):
            raise TypeError(f"The stage '{stage.name}' declares no table '{name}' with the columns {list(table)}.")
    return tables


def complete(run: Run, stages: Sequence[Stage], for_r: bool = False) -> Manifest:
    """Run the stages, and put their files in the place of the last results."""
    for stage in stages:
        run.store(_declared(stage, stage.run(run)))
        if stage.weighted and run.manifest.weight != 1:
            with run.weighing():
                tables = _declared(stage, stage.run(run))
            run.store({name + WEIGHTED: table for name, table in tables.items()})
    draft, stores = run.draft, run.runner.stores
    assert stores is not None
    manifest, kept = run.manifest.having(stores=tuple(sorted(stores.used))), tuple[str, ...]()
    if all((draft.folder / name).is_file() for name in draft.old.files):
        manifest, kept = manifest.merged(draft.old)
    stored = StoredRun(manifest, {name: draft.folder / name for name in kept} | draft.files)
    for stage in stages:
        if stage.finish is not None:
            stage.finish(run, stored)
    if for_r:
        r_files.write_for_r(draft, stored)
    manifest = draft.publish(manifest, kept)
    with contextlib.suppress(OSError):  # The results are in place, and the next run tidies again.
        stores.tidy(manifest.key, manifest.stores)
    return manifest
