"""Finished blocks on disk, so that no run does them again.

A block's files are written first, and then its record, which has their checksums. So whatever a crash, a full disk or a
later accident leaves, a block either checks out or is done again. No two blocks share a file, so any number of workers
can write at once.
"""

from __future__ import annotations

import contextlib
import json
import os
import shutil
import uuid
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from psa.results.folder import write_whole

_RECORD = "record"


def _sum(data: bytes) -> list[int]:
    return [len(data), zlib.crc32(data)]


@dataclass(frozen=True)
class Token:
    """A file that only this run has written. A worker that can read it shares the result folder."""

    path: Path
    secret: bytes

    def is_in_reach(self) -> bool:
        with contextlib.suppress(OSError):
            return self.path.read_bytes() == self.secret
        return False


@dataclass(frozen=True)
class Store:
    """Blocks have labels, and their files have kinds. It can be sent to a worker."""

    folder: Path
    token: Token

    def path(self, label: str, kind: str) -> Path:
        return self.folder / f"{label}.{kind}"

    def labels(self) -> set[str]:
        """Of the blocks that have a record, sound or not."""
        return {name.removesuffix(f".{_RECORD}") for name in self._names() if name.endswith(f".{_RECORD}")}

    def _names(self) -> list[str]:
        return os.listdir(self.folder) if self.folder.is_dir() else []

    def get(self, label: str, homes: Mapping[str, Path] | None = None) -> tuple[Any, dict[str, Path]] | None:
        """A block's notes, and its files: here, or at their `homes` if they have been moved there."""
        try:
            check, _, text = self.path(label, _RECORD).read_bytes().partition(b" ")
        except OSError:
            return None
        if not text or check != b"%08x" % zlib.crc32(text):
            return None
        record, paths = json.loads(text), {}
        for kind, expected in record["sums"].items():
            for path in filter(None, [(homes or {}).get(kind), self.path(label, kind)]):
                with contextlib.suppress(OSError):
                    if kind not in paths and _sum(path.read_bytes()) == expected:
                        paths[kind] = path
        return (record["notes"], paths) if len(paths) == len(record["sums"]) else None

    def put(self, label: str, notes: Any, files: Mapping[str, bytes]) -> None:
        self.folder.mkdir(exist_ok=True)
        text = json.dumps({"sums": {kind: _sum(data) for kind, data in files.items()}, "notes": notes}).encode()
        spare = self.folder / f"{uuid.uuid4().hex}.part"  # Two workers may have been given the same block.
        for kind, data in {**files, _RECORD: b"%08x %s" % (zlib.crc32(text), text)}.items():
            write_whole(self.path(label, kind), data, spare)

    def keep_only(self, labels: Collection[str]) -> None:
        for name in self._names():
            if name.partition(".")[0] not in labels:
                (self.folder / name).unlink()


class Stores:
    """Those of one result folder. Each is named for what it holds, and for the key of the study that made it."""

    def __init__(self, hidden: Path) -> None:
        self.folder = (hidden / "blocks").absolute()
        self.folder.mkdir(exist_ok=True)
        self.token = Token(hidden.absolute() / "token", uuid.uuid4().hex.encode())
        write_whole(self.token.path, self.token.secret)
        self.used: dict[str, set[str]] = {}  # The labels that this run has a use for, by store.

    def open(self, what: str, key: str) -> tuple[Store, set[str]]:
        """The store, and the set to note its used labels in."""
        name = f"{what}.{key}"
        return Store(self.folder / name, self.token), self.used.setdefault(name, set())

    def tidy(self, key: str, kept: Collection[str]) -> None:
        """Of the stores that were not opened, keep those with this `key`, and those that are named."""
        self.token.path.unlink()
        for path in list(self.folder.iterdir()):
            if path.name in self.used:
                Store(path, self.token).keep_only(self.used[path.name])
            elif path.name not in kept and path.suffix != f".{key}":
                shutil.rmtree(path, ignore_errors=True)
