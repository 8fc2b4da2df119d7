"""Running one function over many blocks as Dask tasks."""

from __future__ import annotations

import functools
import itertools
import math
import os
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

from psa.errors import Place, mistake

if TYPE_CHECKING:
    from psa.engine.build import Engine

_ALLOTMENTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC")

Item = TypeVar("Item")
Result = TypeVar("Result")


class Progress(Protocol):
    def begin(self, stage: str, total: int) -> None: ...

    def advance(self, done: float) -> None: ...


class Silence:
    def begin(self, stage: str, total: int) -> None:
        pass

    def advance(self, done: float) -> None:
        pass


class Remote(Protocol):
    def each(
        self,
        engine: Engine,
        task: Callable[[Engine, Item], Result],
        items: Iterable[Item],
        take: Callable[[Item, Result], bool | None],
        ordered: bool,
    ) -> None:
        """As `Runner.each`. Unless `ordered`, results come as they finish, and all that were begun are taken."""


def allotted_cores() -> int:
    """Queue systems do not always bind a job to the cores that they gave it, but they all say how many."""
    import dask.system

    given = [os.environ.get(name, "") for name in _ALLOTMENTS]
    return int(
        min(dask.system.CPU_COUNT, next((int(each) for each in given if each.isdecimal() and int(each)), math.inf))
    )


@dataclass(frozen=True)
class Runner:
    workers: int | None
    progress: Progress
    remote: Remote | None = None  # Where models are evaluated, if not on these threads.

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise mistake(Place(keys=("options", "workers")), f"There are {self.workers} workers.", "Give 1 or more.")

    def each(
        self, task: Callable[[Item], Result], items: Iterable[Item], take: Callable[[Item, Result], bool | None]
    ) -> None:
        """Give `take` each item with its result, one at a time and in the order of `items`, until it returns False.

        So whatever `take` adds up is the same for any number of workers. Only a window of tasks exists at once.
        """
        items = iter(items)
        if len(first := list(itertools.islice(items, 2))) == 1:  # A lone task need not wait for Dask to be imported.
            take(first[0], task(first[0]))
            return
        import dask.threaded
        from dask.task_spec import Task

        workers = self.workers or allotted_cores()
        order = _InOrder(task, take)
        numbered = enumerate(itertools.chain(first, items))
        while not order.stopped and (window := list(itertools.islice(numbered, 64 * workers))):
            # Dask starts tasks in an order of its own, so each one takes the next item, whichever that is.
            queue = functools.partial(next, iter(window))
            graph = {("block", i): Task(("block", i), order.run, queue) for i, _ in window}
            try:
                dask.threaded.get(graph, list(graph), num_workers=workers)
            except BaseException:
                order.stop()
                raise


class _InOrder(Generic[Item, Result]):
    def __init__(self, task: Callable[[Item], Result], take: Callable[[Item, Result], bool | None]) -> None:
        self.task, self.take = task, take
        self.lock = threading.Lock()
        self.waiting: dict[int, Callable[[], bool | None]] = {}
        self.taken = 0
        self.stopped = False

    def stop(self) -> None:
        with self.lock:  # So that nothing is taken once this returns.
            self.stopped = True

    def run(self, queue: Callable[[], tuple[int, Item]]) -> None:
        with self.lock:
            if self.stopped:
                return
            number, item = queue()
        ready = functools.partial(self.take, item, self.task(item))
        with self.lock:
            self.waiting[number] = ready
            while not self.stopped and self.taken in self.waiting:
                self.stopped = self.waiting.pop(self.taken)() is False
                self.taken += 1


def blocks(count: int, size: int) -> Iterable[range]:
    return (range(first, min(first + size, count)) for first in range(0, count, size))
