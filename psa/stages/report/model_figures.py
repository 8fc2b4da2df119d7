"""Figures of the model itself, which its tables of results cannot give."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from psa.engine.build import Engine
from psa.errors import listed
from psa.execution.base_case import Job
from psa.figures import wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        caption = wording.sentence(kind.replace("_", " "))
        if model:
            caption += f" of {model}"
        shown = f"states {listed(spec.models[model].states)}" if model else f"choices {listed(spec.strategies)}"
        contents = f"A diagram of the {shown}, and where each leads. The appendix gives the same as text."
        draw = (
            functools.partial(draw_tree, sketch)
            if isinstance(sketch, Tree)
            else functools.partial(draw_bubbles, sketch)
        )
        found.append(Sketched(name, kind, caption, contents, draw, dot(sketch)))
    return found
