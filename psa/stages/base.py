"""What a stage is, and the run in progress that it is given."""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from psa.analysis.comparison import Comparison, Draws
from psa.engine.settings import Group
from psa.errors import Problem, log
from psa.execution.base_case import Job
from psa.execution.runner import Part, Runner, Summary
from psa.repeats import in_brief, kind_of, said_once
from psa.reporting.contents import ReportSection, ResultTable
from psa.results import parquet
from psa.results.folder import Draft
from psa.results.manifest import Manifest
from psa.results.stored_run import WEIGHTED, StoredRun, weighted_first

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tables = Mapping[str, pd.DataFrame]
Drawings = dict[str, Callable[[], "Figure"]]


@dataclass(frozen=True)
class Stage:
    """An analysis. Its `figures` and `sections` are asked for only of a run that has one of its `tables`."""

    name: str
    run: Callable[[Run], Tables]
    needs: tuple[str, ...] = ()  # Stages that must run before it.
    rank: int = 50  # Of those that are ready, the lowest runs first.
    key: str | None = None  # Of `analysis`. With one, the stage runs only if the study has that key, or names it.
    needs_key: bool = False  # Whether it has nothing to do without that key.
    needs_model: bool = False  # Otherwise it works on another program's draws too.
    # Whether a weight for severity changes its results. It then runs again with weighted effects, and its tables and
    # figures get twins whose names end in `_weighted`. Its own code knows them by their plain names.
    weighted: bool = False
    tables: Mapping[str, ResultTable] = field(default_factory=dict)
    files: tuple[str, ...] = ()  # Any others that it is sure to write.
    figures: Callable[[StoredRun], Drawings] | None = None  # It imports Matplotlib only when it is called.
    sections: tuple[ReportSection, ...] = ()
    prepare: Callable[[Run], Any] | None = None  # Before any stage runs, so that a mistake is found early.
    whole: bool = False  # Whether to name it is to ask for every stage that the study does.
    finish: Callable[[Run, StoredRun], None] | None = None  # Last, on all that the folder is about to hold.

    @property
    def expected(self) -> list[str]:
        return [*(f"tables/{name}.csv" for name, each in self.tables.items() if each.always), *self.files]

    def is_in(self, tables: Tables) -> bool:
        return any(name in tables for name in self.tables)

    @property
    def twins(self) -> dict[str, ResultTable]:
        """Its weighted tables."""
        return {
            name + WEIGHTED: replace(each, about=f"{each.about}, with the severity weight")
            for name, each in self.tables.items()
            if self.weighted
        }


def one_table(key: str, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Their rows, after a column `key` that names the table of each."""
    return pd.concat(tables, names=[key, None]).reset_index(level=0).reset_index(drop=True)


def drawings(stages: Iterable[Stage], stored: StoredRun) -> Drawings:
    """Every figure that can be drawn from a run's tables."""
    found: Drawings = {}
    for stage in stages:
        if stage.figures is not None and stage.is_in(stored.tables):
            found |= stage.figures(stored)
            if any(name in stored.tables for name in stage.twins):
                found |= {name + WEIGHTED: draw for name, draw in stage.figures(stored.weighted).items()}
    return found


@dataclass
class Run:
    """What the stages of a run share."""

    stages: Sequence[Stage]  # All that there are.
    runner: Runner
    draft: Draft
    manifest: Manifest
    comparison: Comparison
    groups: list[Group]  # Of parameters that could be learnt together.
    model: Job | None = None  # Another program's draws have none.
    replicates: int = 1  # With 1, draws are independent.
    parts: list[str] = field(default_factory=list)  # The files of each Parquet data set, in order.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    prepared: dict[str, Any] = field(default_factory=dict)  # What each stage's `prepare` gave.
    problems: list[Problem] = field(default_factory=list)  # Those that it has warned of.

    def __post_init__(self) -> None:
        self.note(draws_kept=0, draws_dropped=0, warnings=(), text_columns={}, checksums={})

    @property
    def job(self) -> Job:
        """For a stage that needs a model."""
        assert self.model is not None
        return self.model

    @contextlib.contextmanager
    def weighing(self) -> Iterator[None]:
        """Meanwhile every effect that a stage reads, of the model, the draws or earlier tables, is weighted."""
        plain, weight = (self.comparison, self.model, self.tables), self.manifest.weight
        self.comparison, self.model = self.comparison.weighted(weight), self.job.weighted(weight)
        self.tables = weighted_first(self.tables)
        try:
            yield
        finally:
            self.comparison, self.model, self.tables = plain

    def note(self, **fields: object) -> None:
        """In the manifest."""
        self.manifest = self.manifest.having(**fields)

    def warn(self, problems: Iterable[Problem]) -> None:
        """Those of one kind are said as one. Of a kind that has been told already, only what is new is."""
        new, told = [each for each in problems if each not in self.problems], set(map(kind_of, self.problems))
        for text in said_once(new):
            log(in_brief(text) if kind_of(text) in told else text)
        self.problems += dict.fromkeys(new)
        self.note(warnings=tuple(said_once(self.problems)))

    def store(self, tables: Tables) -> None:
        self.tables |= tables
        for name, table in tables.items():
            self.draft.write(file := f"tables/{name}.csv", data := parquet.encode_table(table))
            self.note(
                checksums=self.manifest.checksums | {file: hashlib.sha256(data).hexdigest()},
                text_columns=self.manifest.text_columns | {name: tuple(parquet.text_columns(table))},
            )

    def store_figures(self, figures: Drawings) -> None:
        from psa.figures.style import render_all

        for name, data in render_all(figures, lambda problem: self.warn([problem])).items():
            self.draft.write(f"figures/{name}", data)

    def paths(self, data_set: str) -> list[Path]:
        return [self.draft.files[f"{data_set}.parquet/{part}"].absolute() for part in self.parts]

    @property
    def draws(self) -> list[Part]:
        return parquet.readers(self.comparison, self.paths("outcomes"))

    def total(self, step: str, summarise: Callable[[Draws], Summary]) -> Summary:
        """Over all draws, as tasks. `summarise` must be picklable, and what it returns must add up."""
        self.runner.progress.begin(step, self.manifest.draws_kept)
        return self.runner.total(summarise, self.draws, self.manifest.draws_kept, len(self.comparison.strategies))
