"""Work as trees of calls, and those as Dask graphs.

A job is a series of windows, each a small tree whose root comes back to the client. Only some windows exist at once, so
neither the graph nor our memory grows with the job.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from psa.progress import Progress
from psa.results.store import Token

FAN_IN = 8

T = TypeVar("T")
# It is given each window's number and result, in any order. Once it returns False, no later window is begun.
Take = Callable[[int, T], bool | None]


@dataclass(frozen=True, eq=False)
class Work(Generic[T]):
    """A call. An argument that is itself `Work` stands for its result. `amount` counts towards the progress.

    For a cluster, the function and the arguments are pickled. An `Engine` among them is built again on each worker.
    """

    call: Callable[..., T]
    arguments: tuple[Any, ...] = ()
    amount: float = 0

    @property
    def inputs(self) -> list[Work[Any]]:
        return [each for each in self.arguments if isinstance(each, Work)]

    def calls(self) -> Iterator[Work[Any]]:
        """All in the tree, each after its inputs."""
        for each in self.inputs:
            yield from each.calls()
        yield self


def _folded(merge: Callable[[T, T], T], *results: T) -> T:
    return functools.reduce(merge, results)


def batches(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[first : first + size] for first in range(0, len(items), size))


def tree(works: Sequence[Work[T]], merge: Callable[[T, T], T]) -> Work[T]:
    """Their results, merged in order. The tree's shape follows from their number alone."""
    while len(works) > 1:
        works = [Work(_folded, (merge, *some)) if some[1:] else some[0] for some in batches(works, FAN_IN)]
    return works[0]


class Executor(Protocol):
    @property
    def threads(self) -> int:
        """How many calls can run at once, as far as is known now."""

    def run(self, windows: Iterable[Work[T]], take: Take[T], progress: Progress) -> None: ...

    def reaches(self, token: Token) -> bool:
        """Whether the workers share the result folder, as far as is known now."""

    def note_out_of_reach(self) -> None:
        """One of them does not."""
