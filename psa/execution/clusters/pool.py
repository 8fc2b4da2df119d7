"""Keeping workers busy through a window of tasks, so that neither the graph nor our memory grows with the run."""

from __future__ import annotations

import contextlib
import functools
import itertools
import logging
import pickle
import queue
import time
import uuid
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from typing import Any

from distributed import KilledWorker

from psa.engine.build import Engine
from psa.engine.cache_key import edition
from psa.errors import InputError, RunError
from psa.execution.clusters import worker
from psa.execution.clusters.providers import Site
from psa.execution.graph import Item, Result

_TASKS_A_THREAD = 3
_TRIES = 2  # Each of which outlasts several deaths, by Dask's own count.
_CARRY_ON = "Finished blocks are kept, and the same command carries on from them."


class Pool:
    def __init__(self, site: Site, wait: float, stack: contextlib.ExitStack) -> None:
        """The run gives up after `wait` seconds with no worker. `stack` closes all that is started."""
        self.site, self.wait, self.stack = site, wait, stack
        self.threads, self.looked, self.seen = 0, 0.0, 0.0
        self.recipes: dict[Engine, Any] = {}

    @functools.cached_property
    def client(self) -> Any:
        return self.site.connect(self.stack, self.wait)

    def each(
        self,
        engine: Engine,
        task: Callable[[Engine, Item], Result],
        items: Iterable[Item],
        take: Callable[[Item, Result], bool | None],
        ordered: bool,
    ) -> None:
        client, run, name = self.client, worker.doorman(edition()), f"psa-{uuid.uuid4().hex}"
        if engine not in self.recipes:  # A task and not scattered data, so that it outlives any worker.
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # Of its size, if tables are large.
                self.recipes[engine] = client.submit(bytes, worker.recipe(engine), pure=False)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, tuple[int, Item, int]] = {}
        ready: dict[int, tuple[Item, Result]] = {}

        def submit(number: int, item: Item, tries: int) -> None:
            arguments = {"packed": self.recipes[engine], "order": pickle.dumps((task, item))}
            future = client.submit(run, arguments, key=(name, number, tries), priority=-number)
            running[future] = number, item, tries
            future.add_done_callback(finished.put)

        due, taken, self.seen = enumerate(items), 0, time.monotonic()
        while True:
            self._watch()
            for number, item in itertools.islice(
                due, max(_TASKS_A_THREAD * max(self.threads, 1) + 1 - len(running) - len(ready), 0)
            ):
                submit(number, item, 1)
            if not running:
                return
            try:
                future = finished.get(timeout=0.5)
                answer = future.result(timeout=60)
            except queue.Empty:
                continue
            except KilledWorker:
                number, item, tries = running.pop(future)
                if tries == _TRIES:
                    cause = "One block has ended every worker that tried it: by lack of memory or time, or by a crash."
                    raise RunError(f"{cause}{self._mismatch()}\n  {_CARRY_ON}{self.site.output()}") from None
                submit(number, item, tries + 1)
                continue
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
                elif isinstance(error, TimeoutError):  # Its worker died before we could fetch it.
                    future.add_done_callback(finished.put)
                    continue
                elif isinstance(error, OSError):
                    raise RunError(f"The connection to the scheduler is lost: {error}\n  {_CARRY_ON}") from None
                raise
            if isinstance(answer, str):
                raise RunError(answer)
            number, item, _ = running.pop(future)
            future.release()
            ready[number if ordered else taken] = item, pickle.loads(answer)
            while taken in ready:
                if take(*ready.pop(taken)) is False:
                    if ordered:
                        return
                    due = enumerate(())
                taken += 1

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
        if not threads and (self.threads or not self.looked):
            logging.getLogger("psa").info("Waiting up to %s seconds for workers.", f"{self.wait:,g}")
        self.threads, self.looked = threads, now
        self.site.tend({str(each["name"]) for each in workers})
        if threads:
            self.seen = now
        elif now - self.seen > self.wait:
            remedy = "If the queue is only slow, give a longer --wait."
            raise RunError(f"There has been no worker for {self.wait:,g} seconds.\n  {remedy}{self.site.output()}")
