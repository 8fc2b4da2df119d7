"""Where workers come from: this machine, a running scheduler, or a queue system.

Whoever reaches a scheduler can run code on its workers. So those that psa starts use TLS, and serve no web page.
"""

from __future__ import annotations

import contextlib
import logging
import os
import re
import shutil
import socket
import tempfile
from pathlib import Path
from typing import Any

import dask.config
from distributed import Client, LocalCluster, Status

from psa.errors import RunError
from psa.execution.clusters import jobqueue
from psa.execution.threads import allotted_cores
from psa.study import schema

_CLOSED: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,  # Only the dashboard would show it.
}
_NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}


class Site:
    def connect(self, stack: contextlib.ExitStack, wait: float) -> Any:
        """A client."""
        raise NotImplementedError

    def tend(self, workers: set[str]) -> None:
        """Called every second, with the names of the workers that are there."""

    def output(self) -> str:
        """What the workers have said of their troubles, to end a message with."""
        return ""


def _client(stack: contextlib.ExitStack, where: Any, **options: Any) -> Any:
    return stack.enter_context(Client(where, set_as_default=False, **options))


class Processes(Site):
    def __init__(self, workers: int | None) -> None:
        self.workers = workers or allotted_cores()

    def connect(self, stack: contextlib.ExitStack, wait: float) -> Any:
        stack.enter_context(dask.config.set(_CLOSED))
        cluster = LocalCluster(
            n_workers=self.workers,
            threads_per_worker=1,
            memory_limit=None,
            host="127.0.0.1",
            protocol="tls://",
            security=True,
            dashboard_address=None,
            scheduler_kwargs=_NO_DASHBOARD,
            worker_dashboard_address=None,
            local_directory=stack.enter_context(tempfile.TemporaryDirectory(prefix="psa-", ignore_cleanup_errors=True)),
            silence_logs=logging.CRITICAL,
        )
        return _client(stack, stack.enter_context(cluster), direct_to_workers=True)


class Address(Site):
    def __init__(self, address: str) -> None:
        self.address = address

    def connect(self, stack: contextlib.ExitStack, wait: float) -> Any:
        if not re.match(r"tls://|(tcp://)?(127\.[\d.]+|localhost|\[::1\]):", self.address):
            logging.getLogger("psa").warning("%s is not TLS: the study travels unencrypted.", self.address)
        try:
            return _client(stack, self.address, timeout=min(wait, 30))
        except (OSError, TypeError) as error:  # The second, if TLS has no keys.
            remedy = "Check the address, and for tls:// the keys in your Dask configuration."
            raise RunError(f"No scheduler answers at {self.address}: {error}\n  {remedy}") from None


class Queue(Site):
    def __init__(self, settings: schema.Cluster) -> None:
        self.settings, self.started = settings, set[str]()

    def connect(self, stack: contextlib.ExitStack, wait: float) -> Any:
        self.settings = jobqueue.fitted(self.settings)
        self.folder = _private_folder(self.settings.kind)
        stack.callback(shutil.rmtree, self.folder, ignore_errors=True)
        keys = stack.enter_context(contextlib.ExitStack())
        stack.enter_context(dask.config.set(_CLOSED))
        kind, options = jobqueue.options(self.settings, self.folder)
        given = dask.config.get(f"jobqueue.{self.settings.kind}.scheduler-options", None) or {}
        named = (
            options.get("interface")
            or dask.config.get(f"jobqueue.{self.settings.kind}.interface")
            or "interface" in given
        )
        scheduler = ({} if named else {"host": socket.gethostname()}) | given | _NO_DASHBOARD
        try:
            cluster = kind(
                security=True,
                shared_temp_directory=str(self.folder),
                scheduler_options=scheduler,
                silence_logs=logging.CRITICAL,
                **options,
            )
        except (OSError, RuntimeError, ValueError) as error:
            remedy = f"Check 'interface' under 'cluster', and jobqueue.{self.settings.kind} in your Dask configuration."
            raise RunError(f"The scheduler cannot start: {error.__cause__ or error}\n  {remedy}") from None
        for key in ("ca_file", "cert", "key"):  # dask-jobqueue would remove these late, when their folder has gone.
            if (file := getattr(cluster, f"_job_{key}", None)) is not None:
                keys.callback(file.close)
        self.cluster = stack.enter_context(cluster)
        client = _client(stack, cluster, direct_to_workers=True)
        self._submit()
        return client

    def _submit(self) -> None:
        """One at a time, so that a refusal comes back to us and not to a log."""
        cluster = self.cluster
        try:
            while len(cluster.worker_spec) < self.settings.jobs:
                cluster.worker_spec.update(cluster.new_worker_spec())
                cluster.sync(cluster.scale_down, [])
        except (OSError, RuntimeError, ValueError) as error:
            for name in [name for name, job in cluster.workers.items() if not job.job_id]:
                cluster.workers.pop(name).status = Status.failed  # Otherwise the cluster refuses to close.
                del cluster.worker_spec[name]
            raise RunError(
                f"The job could not be submitted to {self.settings.kind}.\n{error.__cause__ or error}".rstrip()
            ) from None

    def tend(self, workers: set[str]) -> None:
        """A job that has worked and ended, as at its wall time, is replaced. One that never started is not."""
        present = {
            job
            for job in self.cluster.worker_spec
            if job in workers or any(each.startswith(f"{job}-") for each in workers)
        }
        if ended := self.started - present:
            self.cluster.sync(self.cluster.scale_down, list(ended))
            self._submit()
        self.started = present

    def output(self) -> str:
        logs = sorted(
            (path for path in (self.folder / "logs").iterdir() if path.stat().st_size),
            key=lambda path: (path.suffix != ".err", path.name),
        )
        if not logs:
            return f"\n  No job has written anything. They may still be queued, or unable to see {self.folder}."
        lines = logs[0].read_text(encoding="utf-8", errors="replace").splitlines()[-30:]
        return f"\n  The last lines of the job's {logs[0].name}:" + "".join(f"\n    {line}" for line in lines)


def _private_folder(kind: str) -> Path:
    """For keys and logs, where the nodes can see it. Its path goes into job scripts unquoted, so it must be plain."""
    stated = dask.config.get(f"jobqueue.{kind}.shared-temp-directory", None)
    for parent in [os.path.expandvars(stated)] if stated else ["~", "."]:
        if re.fullmatch(r"[\w./@+-]+", path := os.path.abspath(os.path.expanduser(parent)), re.ASCII):
            with contextlib.suppress(OSError):
                return Path(tempfile.mkdtemp(prefix=".psa-cluster-", dir=path))
    remedy = (
        f"Name one, with no spaces in its path, as jobqueue.{kind}.shared-temp-directory in your Dask configuration."
    )
    raise RunError(f"There is no folder for the workers' keys and logs.\n  {remedy}")
