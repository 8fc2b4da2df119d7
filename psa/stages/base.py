"""A run in progress: what its stages share."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

import pandas as pd

from psa.analysis.comparison import Comparison, Draws
from psa.engine.settings import Group
from psa.errors import Problem, log
from psa.execution.graph import Runner
from psa.results import parquet
from psa.results.folder import Draft
from psa.results.store import Stores

Part = Callable[[], Draws]


class Additive(Protocol):
    def __add__(self, other: Self) -> Self: ...


Sum = TypeVar("Sum", bound=Additive)


@dataclass
class Run:
    """`parts` name the files of each Parquet data set, in order. With 1 for `replicates`, draws are independent."""

    runner: Runner
    draft: Draft
    stores: Stores
    manifest: dict[str, Any]
    comparison: Comparison
    groups: list[Group]
    replicates: int = 1
    parts: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)  # Those that it has warned of.

    def __post_init__(self) -> None:
        self.manifest |= {"draws_kept": 0, "draws_dropped": 0, "warnings": [], "text_columns": {}, "checksums": {}}

    def warn(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            if str(problem) not in self.manifest["warnings"]:
                log(problem)
                self.problems.append(problem)
                self.manifest["warnings"].append(str(problem))

    def store(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self.tables |= tables
        for name, table in tables.items():
            self.draft.write(file := f"tables/{name}.csv", data := parquet.encode_table(table))
            self.manifest["checksums"][file] = hashlib.sha256(data).hexdigest()
            self.manifest["text_columns"][name] = parquet.text_columns(table)

    def paths(self, data_set: str) -> list[Path]:
        return [self.draft.files[f"{data_set}.parquet/{part}"] for part in self.parts]

    @property
    def draws(self) -> list[Part]:
        return readers(self.comparison, self.paths("outcomes"))

    def total(self, stage: str, summarise: Callable[[Draws], Sum]) -> Sum:
        self.runner.progress.begin(stage, self.manifest["draws_kept"])
        return add_up(self.runner, self.draws, summarise)


def add_up(runner: Runner, parts: Sequence[Part], summarise: Callable[[Draws], Sum]) -> Sum:
    """Each part is summarised in a task, and they are added in order. Progress counts draws."""
    sums: list[Sum] = []

    def task(part: Part) -> tuple[int, Sum]:
        draws = part()
        return len(draws.numbers), summarise(draws)

    def take(_: Part, found: tuple[int, Sum]) -> None:
        sums[:] = [sums[0] + found[1] if sums else found[1]]
        runner.progress.advance(found[0])

    runner.each(task, parts, take)
    return sums[0]


def readers(comparison: Comparison, paths: Iterable[Path]) -> list[Part]:
    return [functools.partial(parquet.read_draws, comparison, path) for path in paths]
