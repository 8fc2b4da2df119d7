"""`explain` and `diagram`: tables and figures of the model itself."""

from __future__ import annotations

import functools
import logging
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from psa.engine.build import Engine
from psa.errors import listed, log
from psa.execution.base_case import Job
from psa.explaining.tables import explain
from psa.figures import wording
from psa.formula.values import Values
from psa.model.compiled import Model
from psa.pipeline.results import OnDemand, makers
from psa.results import parquet
from psa.results.folder import Draft
from psa.results.manifest import describe_job
from psa.sampling.patients import BASE_CASE, Patients

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_PATIENTS = 200_000  # To explain. Quantiles need each one's totals in memory.


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why the base case gives its answer.

    Attributes:
        tables: DataFrames by name, such as 'trace'.
        figures: Matplotlib figures by name.
    """

    tables: Mapping[str, pd.DataFrame]
    figures: Mapping[str, Figure]


@dataclass(frozen=True, eq=False)
class Diagrams:
    """Pictures of the study.

    Attributes:
        figures: Matplotlib figures by name, such as 'decision_tree'.
        dot: The same diagrams as Graphviz text.
    """

    figures: Mapping[str, Figure]
    dot: Mapping[str, str]


def simulated(job: Engine) -> dict[Model, Patients]:
    """The base case's patients, for each model that has some."""
    numbers = range(min(job.patients, MAX_PATIENTS))
    patients = Patients(job.study.spec.analysis.seed, np.array([BASE_CASE]), numbers, job.populations)
    return {model: patients for model, evaluator in job.evaluators.items() if evaluator == "microsim"}


def explanation(job: Job) -> Explanation:
    if job.patients > MAX_PATIENTS:
        logging.getLogger("psa").warning("The explanation is of the first %s patients.", f"{MAX_PATIENTS:,}")
    tables = explain(job.decision, job.undiscounted(), Values(job.inputs.base_case(), 1), simulated(job))
    return Explanation(tables, OnDemand(drawings(job, tables)))


def drawings(job: Job, tables: Mapping[str, pd.DataFrame]) -> dict[str, Callable[[], Figure]]:
    """The figures of an explanation's tables."""
    from psa.figures import explanation as draw

    comparison, title, outcomes = job.comparison, job.study.title, job.decision.outcomes
    compared = [each for each in (comparison.cost, comparison.effect) if each]
    labels = [
        f"{wording.sentence(m.label)} {wording.basis(comparison)}{wording.unit_of(comparison, m)}" for m in compared
    ]
    parts = [outcomes[each.name].parts or (each.name,) for each in compared]
    made: dict[str, Callable[[], Figure]] = {}
    if "trace" in tables:
        for name, figure in (("trace", draw.trace), ("survival", draw.survival)):
            made[name] = functools.partial(
                figure, title, tables["trace"], job.decision.time_unit, comparison.per_person
            )
    if "breakdown" in tables:
        made["breakdown"] = lambda: draw.breakdown(title, tables["breakdown"], dict(zip(labels, parts, strict=True)))
    if "histogram" in tables:
        titles = {"survival": f"Survival ({job.decision.time_unit}s)"}
        titles |= {m.name: wording.sentence(m.label) + wording.unit_of(comparison, m) for m in compared}
        made["distribution"] = lambda: draw.distribution(title, tables["histogram"], titles)
    if "iterations" in tables:
        shown = job.decision.plain_outcomes.index(parts[-1][0])
        label = f"Value, in {wording.inline(compared[-1].label) if len(parts[-1]) == 1 else parts[-1][0]}"
        made["iterations"] = lambda: draw.iterations(
            title, tables["iterations"], tables["iterations"].columns[6 + shown], label
        )
    return made


def file_stem(words: str, taken: Iterable[str]) -> str:
    """A name that is safe on every file system, and differs from those `taken` by more than case."""
    stem = re.sub(r"[\W_]+", "_", words.casefold()).strip("_")[-60:]
    used = set(taken)
    return next(name for i in range(1, len(used) + 2) if (name := stem if i == 1 else f"{stem}_{i}") not in used)


@dataclass(frozen=True)
class Sketched:
    """One diagram. `contents` says in words what it shows."""

    name: str
    kind: str
    caption: str
    contents: str
    draw: Callable[[], Figure]
    dot: str


def sketched(job: Engine) -> list[Sketched]:
    from psa.figures.diagrams.bubbles import draw_bubbles
    from psa.figures.diagrams.dot import dot
    from psa.figures.diagrams.sketches import Tree, sketches
    from psa.figures.diagrams.trees import draw_tree

    found: list[Sketched] = []
    for model, kind, sketch in sketches(job.decision, job.study.title):
        name, spec = file_stem(f"{model} {kind}", [each.name for each in found]), job.study.spec
        caption = wording.sentence(kind.replace("_", " ")) + f" of {model}" * bool(model)
        shown = f"states {listed(spec.models[model].states)}" if model else f"choices {listed(spec.strategies)}"
        contents = f"A diagram of the {shown}, and where each leads. The appendix gives the same as text."
        draw = (
            functools.partial(draw_tree, sketch)
            if isinstance(sketch, Tree)
            else functools.partial(draw_bubbles, sketch)
        )
        found.append(Sketched(name, kind, caption, contents, draw, dot(sketch)))
    return found


def diagrams(job: Engine) -> Diagrams:
    found = sketched(job)
    return Diagrams(OnDemand({each.name: each.draw for each in found}), {each.name: each.dot for each in found})


def store(job: Engine, exhibit: Explanation | Diagrams, folder: Path) -> list[str]:
    """Write the exhibit, and name its files."""
    from psa.figures.style import render_all

    if isinstance(exhibit, Explanation):
        manifest, files = "explain.json", {f"{name}.csv": parquet.encode_table(t) for name, t in exhibit.tables.items()}
    else:
        manifest, files = "diagrams.json", {f"{name}.dot": text.encode() for name, text in exhibit.dot.items()}
    with Draft(folder, files, manifest, job.study.files) as draft:
        described = draft.claim(describe_job(job), job.study.file)
        files |= render_all(makers(exhibit.figures), log)
        for name, data in files.items():
            draft.write(name, data)
        draft.publish(described)
    return sorted(files)
