"""Compiling a loop once, and keeping it on disk."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import io
import logging
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing. Without Numba's runtime they also count no references, which threads would fight over.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


@functools.cache
def _edition() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once why the run has paused."""

    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            logging.getLogger("psa").info("Compiling psa's own loops. This takes some seconds, on first use only.")

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Notice())


def _is_whole(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-32]).digest() == content[-32:]


class _SealedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Numba's files, each ending in a checksum, which pickle ignores. Garbled machine code would load, and run."""

    @contextlib.contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    def save(self, key: object, data: object) -> None:
        super().save(key, (key, data))

    def load(self, key: object) -> Any:
        """An index that was begun again numbers its files again, so it can point to another signature's."""
        stored, data = super().load(key) or (None, None)
        return data if stored == key else None


class _DispensableCache(caching.FunctionCache):  # type: ignore[misc]
    """What cannot be read is compiled again, and what cannot be written is not kept."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: object, target_context: object) -> Any:
        with contextlib.suppress(Exception):  # Unpickling can raise anything.
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def _cached(function: F) -> F:
    """What Numba's cache=True does, with our cache."""
    compiled = numba.njit(**_OPTIONS)(function)
    compiled._cache = _DispensableCache(function)
    return cast(F, compiled)


def helper(function: F) -> F:
    """A function that only kernels call."""
    return cast(F, numba.njit(**_OPTIONS)(function))


def kernel(function: F) -> F:
    """Numba's cache does not notice a change to a helper in another file, so its name holds a hash of them all."""
    function.__qualname__ += f"_{_edition()}"
    if not os.environ.get("PSA_CACHE_ON_NODE"):  # Hundreds of workers must not write to one cache on a shared disk.
        with contextlib.suppress(OSError, RuntimeError):  # Neither the package's folder nor the user's is writable.
            return _cached(function)
    usual = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = _private_folder()
        return _cached(function)
    except (OSError, RuntimeError):
        return helper(function)
    finally:
        numba.config.CACHE_DIR = usual


def _private_folder() -> str:
    """Whoever can write to a cache can run code through it, so it must be the user's alone."""
    owner = os.getuid() if hasattr(os, "getuid") else None  # On Windows, each user has a temporary folder.
    folder = Path(tempfile.gettempdir(), f"psa-cache-{owner}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if owner is not None and ((found := folder.lstat()).st_uid != owner or found.st_mode != stat.S_IFDIR | 0o700):
        raise PermissionError(folder)
    return str(folder)
