"""Where a job's work runs, and who is told of its progress."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, Self, TypeVar

from psa.analysis.comparison import Draws
from psa.errors import Place, RunError, mistake
from psa.execution.graph import FAN_IN, Executor, T, Take, Work, batches, tree
from psa.execution.threads import Threads
from psa.progress import Progress, Silence
from psa.results.store import Stores, Token

Part = Callable[[], Draws]  # Reads some stored draws.

_SUMMED_TOGETHER = 2**20  # Draws times strategies, in one task.


class Additive(Protocol):
    def __add__(self, other: Self) -> Self: ...


Summary = TypeVar("Summary", bound=Additive)


class OutOfReachError(RunError):
    """A worker cannot see the result folder."""


@dataclass(frozen=True)
class Runner:
    """With `stores`, finished blocks are kept there, and are not done again."""

    workers: int | None = None
    progress: Progress = field(default_factory=Silence)
    cluster: Executor | None = None
    stores: Stores | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise mistake(Place(keys=("options", "workers")), f"There are {self.workers} workers.", "Give 1 or more.")

    @functools.cached_property
    def executor(self) -> Executor:
        return self.cluster or Threads(self.workers)

    @property
    def local(self) -> Runner:
        return replace(self, cluster=None)

    @property
    def quiet(self) -> Runner:
        return replace(self, progress=Silence())

    def run(self, windows: Iterable[Work[T]], take: Take[T]) -> None:
        self.executor.run(windows, take, self.progress)

    def results(self, windows: Iterable[Work[T]]) -> list[T]:
        found: dict[int, T] = {}
        self.run(windows, found.__setitem__)
        return [found[number] for number in range(len(found))]

    def total(
        self, summarise: Callable[[Draws], Summary], parts: Sequence[Part], draws: int, strategies: int
    ) -> Summary:
        """The sum of the summaries of stored `draws`. Its order follows from them alone, and so do its last digits."""
        token, each = self.stores.token if self.cluster and self.stores else None, draws / len(parts)
        shards = [
            Work(_summed, (summarise, some, token), each * len(some))
            for some in batches(parts, max(int(_SUMMED_TOGETHER / strategies / each), 1))
        ]
        if self.cluster and not (token and shards[1:] and self.cluster.reaches(token)):
            return self.local.total(summarise, parts, draws, strategies)
        try:
            sums: list[Summary] = self.results(tree(some, operator.add) for some in batches(shards, FAN_IN))
        except OutOfReachError:
            self.executor.note_out_of_reach()
            return self.total(summarise, parts, draws, strategies)
        return sum(sums[1:], sums[0])


def _summed(summarise: Callable[[Draws], Summary], parts: Sequence[Part], token: Token | None) -> Summary:
    if token is not None and not token.is_in_reach():
        raise OutOfReachError
    return functools.reduce(operator.add, (summarise(part()) for part in parts))
