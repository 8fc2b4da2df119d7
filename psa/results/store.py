"""Finished blocks on disk, so that no run does them again.

A store is a folder with a journal. A block's files are written first, and then its line, which has their checksums.
So whatever a crash, a full disk or a later accident leaves, a block either checks out or is done again.
"""

from __future__ import annotations

import contextlib
import json
import shutil
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from psa.results.folder import Draft, write_whole

_JOURNAL = "journal"


def _line(entry: Mapping[str, Any]) -> bytes:
    text = json.dumps(entry).encode()
    return b"\n%08x %s" % (zlib.crc32(text), text)  # It begins a new line, in case the last one was cut short.


def _sum(data: bytes) -> list[int]:
    return [len(data), zlib.crc32(data)]


class Store:
    """Blocks have labels, and their files have kinds."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._entries, self._used = folder, dict[str, Any](), set[str]()
        with contextlib.suppress(FileNotFoundError):
            for line in (folder / _JOURNAL).read_bytes().split(b"\n"):
                if line[:8] == b"%08x" % zlib.crc32(line[9:]) and line[9:]:
                    entry = json.loads(line[9:])
                    self._entries[entry["label"]] = entry

    def __contains__(self, label: str) -> bool:
        return label in self._entries

    def get(self, label: str, homes: Mapping[str, Path] | None = None) -> tuple[Any, dict[str, Path]] | None:
        """A block's notes, and its files: here, or at their `homes` if they have been moved there."""
        paths = {}
        for kind, expected in self._entries[label]["sums"].items() if label in self else ():
            for path in filter(None, [(homes or {}).get(kind), self.folder / f"{label}.{kind}"]):
                with contextlib.suppress(OSError):
                    if kind not in paths and _sum(path.read_bytes()) == expected:
                        paths[kind] = path
        if label not in self or len(paths) < len(self._entries[label]["sums"]):
            return None
        self._used.add(label)
        return self._entries[label]["notes"], paths

    def put(self, label: str, notes: Any, files: Mapping[str, bytes]) -> dict[str, Path]:
        self.folder.mkdir(parents=True, exist_ok=True)
        paths = {kind: self.folder / f"{label}.{kind}" for kind in files}
        for kind, data in files.items():
            write_whole(paths[kind], data)
        self._entries[label] = {
            "label": label,
            "sums": {kind: _sum(data) for kind, data in files.items()},
            "notes": notes,
        }
        with (self.folder / _JOURNAL).open("ab") as journal:
            journal.write(_line(self._entries[label]))
        self._used.add(label)
        return paths

    def forget(self) -> None:
        """Count no block as used so far."""
        self._used.clear()

    def tidy(self) -> None:
        """Remove the blocks that this run had no use for."""
        if self.folder.exists():
            write_whole(self.folder / _JOURNAL, b"".join(_line(self._entries[label]) for label in sorted(self._used)))
            for path in self.folder.iterdir():
                if path.name != _JOURNAL and (path.stem not in self._used or path.suffix == ".part"):
                    path.unlink()


class Stores:
    """Those of one result folder. Each is named for what it holds, and for the key of the study that made it."""

    def __init__(self, draft: Draft) -> None:
        self.folder, self.opened = draft.hidden / "blocks", dict[str, Store]()

    def open(self, what: str, key: str) -> Store:
        name = f"{what}.{key}"
        if name not in self.opened:
            self.opened[name] = Store(self.folder / name)
        return self.opened[name]

    def tidy(self, key: str, kept: Collection[str]) -> None:
        """Of the stores that were not opened, keep those with this `key`, and those that are named."""
        for path in list(self.folder.iterdir()) if self.folder.exists() else ():
            if path.name in self.opened:
                self.opened[path.name].tidy()
            elif path.name not in kept and path.suffix != f".{key}":
                shutil.rmtree(path, ignore_errors=True)
