"""A run: its stages in order, and their files into the result folder."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import threadpoolctl

from psa.analysis.convergence import final_errors
from psa.engine.python_model import Function
from psa.errors import Place, Problem, mistake, suggestion
from psa.execution.base_case import Job, prepare
from psa.execution.graph import Runner
from psa.pipeline.results import Results
from psa.results import parquet
from psa.results.folder import Draft
from psa.results.manifest import describe_job
from psa.results.status import recorded
from psa.results.store import Stores
from psa.sampling.designs import REPLICATES
from psa.stages import simulate
from psa.stages.base import Run
from psa.stages.report import files
from psa.stages.shared import comparing, sweeps, variants
from psa.study.load import Study
from psa.tabular.files import Files

# In the order in which they run: the stages that each needs, and files that it is sure to write.
STAGES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "simulate": ((), (f"parameters.parquet/{parquet.part_name(0)}", f"outcomes.parquet/{parquet.part_name(0)}")),
    "cea": (("simulate",), ("tables/base_case.csv", "tables/icer.csv", "tables/ceac.csv", "tables/evpi.csv")),
    "one_way": ((), ("tables/tornado.csv", "tables/thresholds.csv")),
    "summaries": (("simulate", "cea"), ("tables/intervals.csv", "tables/convergence.csv")),
    "two_way": ((), ("tables/two_way.csv",)),
    "scenarios": (("simulate",), ("tables/scenarios.csv",)),
    "subgroups": (("simulate",), ("tables/subgroups.csv",)),
    "evppi": (("simulate", "cea"), ("tables/evppi.csv",)),
    "global": ((), ()),
    "figures": (("simulate", "cea", "one_way"), ("figures/ce_plane.png", "figures/ceac.png")),
    "report": (("simulate", "cea", "one_way", "summaries", "figures"), files.FILES),
}
_ON_REQUEST = ("two_way", "scenarios", "subgroups", "evppi", "global")


def named_stages(only: Iterable[str] | str | None) -> list[str] | None:
    """Those that are named, with those that they need."""
    if only is None:
        return None
    names = [name.strip() for name in (only.split(",") if isinstance(only, str) else only)]
    for name in names:
        if name not in STAGES:
            raise mistake(Place(keys=("options", "only")), f"There is no stage '{name}'.", suggestion(name, STAGES))
    return [stage for stage in STAGES if stage in names or any(stage in STAGES[name][0] for name in names)]


def _stages(study: Study, named: list[str] | None) -> list[str]:
    settings = study.spec.analysis
    asked = {stage: bool(getattr(settings, "global_" if stage == "global" else stage)) for stage in _ON_REQUEST}
    for stage in set(named or ()) & {"two_way", "scenarios", "subgroups"}:
        if not asked[stage]:
            raise mistake(
                Place(keys=("options", "only")), f"The study has no '{stage}'.", "Add them to its 'analysis'."
            )
    if named is not None and "report" not in named:
        return named
    return [stage for stage in STAGES if asked.get(stage, True) or stage in (named or ())]


@contextlib.contextmanager
def opened(
    folder: Path, stages: Sequence[str], title: str, runner: Runner, inputs: Files, more: Iterable[str] = ()
) -> Iterator[tuple[Draft, Runner]]:
    """The folder, locked; and the runner, with its progress recorded there. Each task keeps to one core.

    `more` names files to come beside those of the stages.
    """
    with (
        Draft(folder, [*(name for stage in stages for name in STAGES[stage][1]), *more], inputs=inputs) as draft,
        recorded(runner.progress, draft.hidden, title) as progress,
        threadpoolctl.threadpool_limits(1),
    ):
        yield draft, replace(runner, progress=progress)


def run_study(
    study: Study,
    folder: Path,
    named: list[str] | None,
    runner: Runner,
    function: Function | None = None,
    for_r: bool = False,
) -> tuple[Results, Job]:
    stages = _stages(study, named)
    if for_r and "simulate" not in stages:
        stages = ["simulate", *stages]
    with opened(folder, stages, study.title, runner, study.files, files.FOR_R if for_r else ()) as (draft, runner):
        stores = Stores(draft)
        job = prepare(study, runner, function, stores)
        changed = {
            kind: variants.prepare_variants(job, kind, runner, stores)
            for kind in ("scenario", "subgroup")
            if f"{kind}s" in stages
        }
        replicates = 1 if job.design.sampler == "random" else REPLICATES
        manifest = draft.claim(describe_job(job) | {"stages": stages, "key": job.key}, study.file)
        run = Run(runner, draft, stores, manifest, job.comparison, job.groups, replicates)
        run.warn(job.warnings)
        steps: dict[str, Callable[[], None]] = {
            "simulate": lambda: _simulate(run, job),
            "cea": lambda: _cea(run, job),
            "one_way": lambda: sweeps.one_way(run, job),
            "summaries": lambda: comparing.summaries(run),
            "two_way": lambda: sweeps.two_way(run, job),
            "scenarios": lambda: variants.scenarios(run, job, changed["scenario"]),
            "subgroups": lambda: variants.subgroups(run, job, changed["subgroup"]),
            "evppi": lambda: comparing.value_of_information(run),
            "global": lambda: sweeps.global_indices(run, job),
            "figures": lambda: comparing.figures(run),
            "report": lambda: _report(run, job),
        }
        for stage in stages:
            steps[stage]()
        return publish(run, for_r), job


def _simulate(run: Run, job: Job) -> None:
    """With a stated precision, the draws are doubled until it is reached."""
    settings = job.study.spec.analysis
    draws, precision = settings.draws, settings.precision
    while True:
        run.runner.progress.begin("Simulating draws", draws)
        done = simulate.simulate(run, job, draws)
        run.parts = done.parts
        run.manifest |= {"draws": draws, "draws_kept": done.kept, "draws_dropped": done.dropped}
        if precision is None:
            break
        errors = final_errors(comparing.converging(run))
        unmet = [
            f"{errors[key]:.3g} for {key}"
            for key in errors
            if (goal := getattr(precision, key)) and not errors[key] <= goal
        ]
        if not unmet and draws >= min(
            256, precision.max_draws
        ):  # Fewer draws cannot be trusted to measure their own error.
            break
        if draws >= precision.max_draws:
            cause = f"The precision was not reached: after {draws:,} draws the standard error is {' and '.join(unmet)}."
            run.warn([Problem(precision.at(), cause, "Raise 'max_draws', or use the sampler 'sobol'.")])
            break
        draws = min(2 * draws, precision.max_draws)
    warnings = simulate.warnings(job, done)
    run.store(simulate.tables(job, done, warnings))
    run.warn(warnings)


def _cea(run: Run, job: Job) -> None:
    run.store({"base_case": job.incremental()})
    comparing.cea(run)
    if (weight := job.study.spec.analysis.severity_weight) is not None:
        comparing.severity(run, weight, *job.compared(job.base_case))


def _report(run: Run, job: Job) -> None:
    from psa.stages.report import gather  # A run with no report need not wait for all that it imports.

    gather.gather(run, job)


def publish(run: Run, for_r: bool) -> Results:
    """The report is written last, from all that the folder is about to hold."""
    manifest, kept = _with_earlier(
        run.manifest | {"stores": sorted(run.stores.opened)}, run.draft.old, run.draft.folder
    )
    paths = {name: run.draft.folder / name for name in kept} | run.draft.files
    if "report" in run.manifest["stages"]:
        files.write_report(run.draft, manifest, paths, run.runner.progress)
    if for_r:
        files.write_for_r(run.draft, manifest, paths)
    manifest = run.draft.publish(manifest, kept)
    with contextlib.suppress(OSError):  # The results are in place, and the next run tidies again.
        run.stores.tidy(manifest.get("key", ""), manifest["stores"])
    return Results(run.draft.folder, manifest)


def _with_earlier(manifest: dict[str, Any], old: dict[str, Any], folder: Path) -> tuple[dict[str, Any], list[str]]:
    """What other stages of the very same study left in the folder still holds, and stays. So do the same draws."""
    if old.get("status") != "complete" or not all((folder / name).is_file() for name in old["files"]):
        return manifest, []
    counts = {key: max(old[key], manifest[key]) for key in ("draws", "draws_kept", "draws_dropped")}
    same_draws = old.get("key") == manifest.get("key")
    if not same_draws or old["fingerprint"] != manifest["fingerprint"]:
        if (
            "simulate" in manifest["stages"]
            or not same_draws
            or old["draws"] != manifest["draws"]
            or old["draws_dropped"]
            or "key" not in old
        ):
            return manifest, []
        return manifest | counts, [
            name for name in old["files"] if name.startswith(("parameters.parquet/", "outcomes.parquet/"))
        ]
    merged = {key: list(dict.fromkeys(old[key] + manifest[key])) for key in ("stages", "warnings", "stores")}
    kept = {key: old[key] for key in ("scenarios", "subgroups", "diagrams") if key in old}
    tables = {key: old[key] | manifest[key] for key in ("text_columns", "checksums")}
    return kept | manifest | merged | counts | tables, old["files"]
