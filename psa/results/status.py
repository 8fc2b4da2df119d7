"""How far a folder's latest run has come: written as it goes, and read by `psa status`."""

from __future__ import annotations

import contextlib
import json
import os
import socket
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import filelock

from psa.progress import Progress
from psa.results.folder import HIDDEN, existing_manifest, lock_of, write_whole

_FILE = "run.json"


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class _Recorded:
    def __init__(self, shown: Progress, hidden: Path, title: str) -> None:
        self.shown, self.path, self.written = shown, hidden / _FILE, 0.0
        self.run: dict[str, Any] = {
            "title": title,
            "started": _now(),
            "host": socket.gethostname(),
            "process": os.getpid(),
        }
        self.run |= {"state": "running", "stage": "Starting", "done": 0, "total": 0, "message": ""}

    def write(self, **changes: object) -> None:
        self.run, self.written = self.run | changes | {"updated": _now()}, time.monotonic()
        with contextlib.suppress(OSError):  # It is only news, and on Windows a reader can be in the way.
            write_whole(self.path, json.dumps(self.run).encode())

    def begin(self, stage: str, total: int) -> None:
        self.write(stage=stage, done=0, total=total)
        self.shown.begin(stage, total)

    def advance(self, done: float) -> None:
        self.run["done"] += done
        if time.monotonic() - self.written > 1:
            self.write()
        self.shown.advance(done)


@contextlib.contextmanager
def recorded(shown: Progress, hidden: Path, title: str) -> Iterator[Progress]:
    progress = _Recorded(shown, hidden, title)
    progress.write()
    try:
        yield progress
    except BaseException as error:
        progress.write(state="failed" if isinstance(error, Exception) else "stopped", message=str(error))
        raise
    progress.write(state="finished")


def read_status(folder: Path) -> dict[str, Any]:
    """`results` is 'complete' or 'incomplete'. `run` is the latest one, if it left a record."""
    manifest = existing_manifest(folder)
    missing = [name for name in manifest.files if not (folder / name).is_file()]
    run = None
    with contextlib.suppress(OSError, ValueError):
        run = json.loads((folder / HIDDEN / _FILE).read_bytes())
    if run and run["state"] == "running":
        with contextlib.suppress(filelock.Timeout, OSError), lock_of(folder / HIDDEN).acquire(timeout=0):
            run = json.loads((folder / HIDDEN / _FILE).read_bytes())  # It may have ended just now.
            run["state"] = run["state"].replace("running", "killed")
    recorded = manifest.as_dict()
    found = {key: recorded.get(key) for key in ("title", "created", "draws_kept", "stages")}
    complete = manifest.status == "complete" and not missing
    return {"results": "complete" if complete else "incomplete", **found, "missing": missing, "run": run}
