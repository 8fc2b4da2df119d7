"""Dask's scheduler for the threads of this process."""

from __future__ import annotations

import functools
import itertools
import math
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from psa.execution.graph import T, Take, Work
from psa.progress import Progress
from psa.results.store import Token

_ALLOTMENTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC")
_CALLS_A_THREAD = 64  # In one graph.


def allotted_cores() -> int:
    """Queue systems do not always bind a job to the cores that they gave it, but they all say how many."""
    import dask.system

    given = [os.environ.get(name, "") for name in _ALLOTMENTS]
    return int(
        min(dask.system.CPU_COUNT, next((int(each) for each in given if each.isdecimal() and int(each)), math.inf))
    )


class Threads:
    def __init__(self, workers: int | None) -> None:
        self.workers = workers

    @functools.cached_property
    def threads(self) -> int:
        return self.workers or allotted_cores()

    def reaches(self, token: Token) -> bool:
        return True

    def note_out_of_reach(self) -> None:
        pass

    def run(self, windows: Iterable[Work[T]], take: Take[T], progress: Progress) -> None:
        windows = iter(windows)
        first = list(itertools.islice(windows, 2))
        if len(first) == 1 and not first[0].inputs:  # A lone call need not wait for Dask to be imported.
            result = first[0].call(*first[0].arguments)
            progress.advance(first[0].amount)
            take(0, result)
        elif first:
            _Job(self.threads, take, progress).run(enumerate(itertools.chain(first, windows)))


class _Job:
    def __init__(self, threads: int, take: Take[Any], progress: Progress) -> None:
        self.threads, self.take, self.progress = threads, take, progress
        self.last = math.inf  # Windows after this one are not wanted.

    def run(self, windows: Iterator[tuple[int, Work[Any]]]) -> None:
        with ThreadPoolExecutor(self.threads) as pool:  # It is waited for, so that nothing is written after the job.
            try:
                while self.last == math.inf and (some := self._next(windows)):
                    self._compute(some, pool)
            except BaseException:
                self.last = -1
                raise

    def _next(self, windows: Iterator[tuple[int, Work[Any]]]) -> dict[Work[Any], int]:
        """The calls of the next graph, each with the number of its window."""
        calls: dict[Work[Any], int] = {}
        for number, root in windows:
            calls |= dict.fromkeys(root.calls(), number)
            if len(calls) >= _CALLS_A_THREAD * self.threads:
                break
        return calls

    def _call(self, number: int, work: Work[Any], *results: Any) -> Any:
        if number > self.last:
            return None
        given = iter(results)
        return work.call(*(next(given) if isinstance(each, Work) else each for each in work.arguments))

    def _compute(self, calls: dict[Work[Any], int], pool: ThreadPoolExecutor) -> None:
        import dask.threaded
        from dask.task_spec import Task, TaskRef

        # Of tasks that are alike, Dask begins with the one whose key sorts last.
        keys = {work: f"psa-{len(calls) - i:09}" for i, work in enumerate(calls)}
        works, inner = dict(zip(keys.values(), calls, strict=True)), {each for work in calls for each in work.inputs}
        graph = {
            key: Task(key, functools.partial(self._call, calls[work], work), *(TaskRef(keys[x]) for x in work.inputs))
            for work, key in keys.items()
        }

        def finished(key: str, result: Any, *_: object) -> None:
            if calls[work := works[key]] > self.last:
                return
            if work.amount:
                self.progress.advance(work.amount)
            if work not in inner and self.take(calls[work], result) is False:
                self.last = calls[work]

        roots = [keys[work] for work in calls if work not in inner]
        dask.threaded.get(graph, roots, pool=pool, callbacks=[(None, None, None, finished, None)])
