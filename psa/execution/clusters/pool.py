"""Keeping the workers of `distributed` busy with windows of tasks."""

from __future__ import annotations

import contextlib
import functools
import logging
import pickle
import queue
import time
import uuid
import warnings
from collections.abc import Iterable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from dask.task_spec import List, Task, TaskRef
from distributed import KilledWorker

from psa.engine.build import Engine
from psa.engine.cache_key import edition
from psa.errors import InputError, RunError
from psa.execution.clusters import worker
from psa.execution.clusters.providers import Site
from psa.execution.graph import T, Take, Work
from psa.progress import Progress, Silence
from psa.results.store import Token

_TASKS_A_THREAD = 3
_TRIES = 2  # Each of which outlasts several deaths, by Dask's own count.
_CARRY_ON = "Finished blocks are kept, and the same command carries on from them."


@dataclass(frozen=True)
class _Window:
    """`pending` holds the calls whose progress has not been told, by their futures."""

    number: int
    root: Work[Any]
    tries: int
    future: Any
    pending: dict[Any, Work[Any]]


class Pool:
    def __init__(self, site: Site, wait: float, stack: contextlib.ExitStack) -> None:
        """The run gives up after `wait` seconds with no worker. `stack` closes all that is started."""
        self.site, self.wait, self.stack = site, wait, stack
        self._threads, self.looked, self.seen = 0, 0.0, 0.0
        self.recipes: dict[Engine, Any] = {}
        self.doorman = worker.doorman(edition())
        self.shares: bool | None = None

    @functools.cached_property
    def client(self) -> Any:
        return self.site.connect(self.stack, self.wait)

    @property
    def threads(self) -> int:
        return max(self._threads, 1)

    def reaches(self, token: Token) -> bool:
        if self.shares is None:
            self.run([Work(token.is_in_reach)], lambda _, found: setattr(self, "shares", found), Silence())
        return bool(self.shares)

    def note_out_of_reach(self) -> None:
        self.shares = False

    def run(self, windows: Iterable[Work[T]], take: Take[T], progress: Progress) -> None:
        finished: queue.SimpleQueue[tuple[Any, Any]] = queue.SimpleQueue()
        running: dict[Any, _Window] = {}  # By the future of its root.
        due = enumerate(windows)

        def submit(number: int, root: Work[T], tries: int) -> None:
            window = self._submit(number, root, tries)
            running[window.future] = window
            for each in {window.future, *window.pending}:
                each.add_done_callback(
                    functools.partial(lambda own, future: finished.put((own, future)), window.future)
                )

        self.seen = time.monotonic()
        while True:
            while sum(len(each.pending) or 1 for each in running.values()) <= _TASKS_A_THREAD * self.threads:
                if (following := next(due, None)) is None:
                    break
                submit(*following, tries=1)
            if not running:
                return
            self._watch()
            try:
                own, future = finished.get(timeout=0.5)
            except queue.Empty:
                continue
            if (window := running.get(own)) is None:
                continue
            if future is not own:
                if future.status == "finished":
                    progress.advance(window.pending.pop(future).amount)
                    future.release()
                continue
            try:
                result = self._result(future, window.tries)
            except TimeoutError:  # Its worker died before we could fetch it.
                future.add_done_callback(lambda again: finished.put((again, again)))
                continue
            except KilledWorker:
                submit(window.number, running.pop(own).root, window.tries + 1)
                continue
            del running[own]
            for each in {future, *window.pending}:
                each.release()
            if amount := sum(each.amount for each in window.pending.values()):
                progress.advance(amount)
            if take(window.number, result) is False:
                due = enumerate(())

    def _recipe(self, engine: Engine) -> Any:
        if engine not in self.recipes:  # A task and not scattered data, so that it outlives any worker.
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # Of its size, if tables are large.
                self.recipes[engine] = self.client.submit(bytes, worker.recipe(engine), pure=False)
        return self.recipes[engine]

    def _submit(self, number: int, root: Work[Any], tries: int) -> _Window:
        name = uuid.uuid4().hex
        keys = {work: ("merge" if work.inputs else "shard", name, i) for i, work in enumerate(root.calls())}
        graph = {}
        for work, key in keys.items():
            engine = next((each for each in work.arguments if isinstance(each, Engine)), None)
            given = Task(
                None,
                dict,
                packed=self._recipe(engine) if engine else b"",
                order=worker.order(work),
                inputs=List(*(TaskRef(keys[each]) for each in work.inputs)) if work.inputs else (),
            )
            graph[key] = Task(key, self.doorman, given)
        watched = [work for work in keys if work.amount or work is root]
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # Of its size, if there are many rows.
            futures = self.client.get(graph, [keys[work] for work in watched], sync=False, priority=-number)
        pending = {future: work for future, work in zip(futures, watched, strict=True) if work.amount}
        return _Window(number, root, tries, futures[-1], pending)

    def _result(self, future: Any, tries: int) -> Any:
        """Raises `KilledWorker` or `TimeoutError` where it is worth trying again."""
        try:
            answer = future.result(timeout=60)
        except KilledWorker:
            if tries < _TRIES:
                raise
            cause = "One block has ended every worker that tried it: by lack of memory or time, or by a crash."
            raise RunError(f"{cause}{self._mismatch()}\n  {_CARRY_ON}{self.site.output()}") from None
        except CancelledError:
            cause = "The scheduler has gone, or has cancelled the work."
            raise RunError(f"{cause}{self._mismatch()}\n  {_CARRY_ON}") from None
        except (InputError, RunError):
            raise
        except Exception as error:
            if future.status == "error":  # The task's own, whatever its class.
                if isinstance(error, OSError | MemoryError | ImportError):  # Not this machine's.
                    raise RunError(f"A worker has failed: {error!r}\n  {_CARRY_ON}") from error
                if mismatch := self._mismatch():
                    error.add_note(mismatch.strip())
            elif isinstance(error, OSError) and not isinstance(error, TimeoutError):
                raise RunError(f"The connection to the scheduler is lost: {error}\n  {_CARRY_ON}") from None
            raise
        if isinstance(answer, str):
            raise RunError(answer)
        return pickle.loads(answer)

    def _mismatch(self) -> str:
        """Where Dask itself differs from ours, which can fail in any way. It is added to a message."""
        try:
            found = self.client.get_versions()
            ours, others = found["client"]["packages"], {"The scheduler": found["scheduler"]}
            others |= {f"The worker {address}": each for address, each in found["workers"].items()}
            for who, each in others.items():
                for name in ("distributed", "dask"):
                    if (theirs := each["packages"].get(name)) != ours[name]:
                        return f"\n  {who} has {name} {theirs}, not {ours[name]}, which may be the cause."
        except Exception:  # The scheduler may have gone, and the first fault must still be told.
            return ""
        return ""

    def _watch(self) -> None:
        if (now := time.monotonic()) - self.looked < 1:
            return
        try:
            workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        except (OSError, KeyError):
            raise RunError(f"The scheduler has gone.\n  {_CARRY_ON}") from None
        threads = sum(each["nthreads"] for each in workers)
        if not threads and (self._threads or not self.looked):
            logging.getLogger("psa").info("Waiting up to %s seconds for workers.", f"{self.wait:,g}")
        self._threads, self.looked = threads, now
        self.site.tend({str(each["name"]) for each in workers})
        if threads:
            self.seen = now
        elif now - self.seen > self.wait:
            remedy = "If the queue is only slow, give a longer --wait."
            raise RunError(f"There has been no worker for {self.wait:,g} seconds.\n  {remedy}{self.site.output()}")
