"""Reading in a process of its own, under a cap on memory and time.

A few bytes of a file can tell a library to set aside gigabytes, and one that is written in Rust then ends its process.
"""

from __future__ import annotations

import contextlib
import functools
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from psa.errors import InputError, Place, mistake

MAX_MEMORY_BYTES = 2_000_000_000
MAX_SECONDS = 300

_START = "import sys; sys.path[:] = sys.argv[2:]; from psa.tabular.formats.capped import serve; serve(sys.argv[1])"
_REMEDY = "Copy the table to a file of its own, or save it as CSV or xlsx."

T = TypeVar("T")


def capped(function: Callable[..., T], data: bytes, file: str, *arguments: str) -> T:
    """`function(data, file, *arguments)`. Scenarios ask again, so the last answers for small files are kept."""
    call = _remembered if len(data) < 10_000_000 else _call
    return cast(T, call(function, bytes(data), file, *arguments))


def _call(function: Callable[..., Any], data: bytes, file: str, *arguments: str) -> Any:
    with tempfile.TemporaryDirectory(prefix="psa-") as folder:
        with Path(folder, "question").open("wb") as question:
            pickle.dump((function, data, file, arguments), question)
        command = [sys.executable, "-P", "-c", _START, folder, *map(str, sys.path)]
        nowhere = subprocess.DEVNULL
        with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as child:
            _watch(child, file)
        if child.returncode:
            raise mistake(Place(file), "The file is damaged, or declares more cells than fit in memory.", _REMEDY)
        answer = pickle.loads(Path(folder, "answer").read_bytes())
    if isinstance(answer, InputError):
        raise answer
    return answer


_remembered = functools.lru_cache(maxsize=8)(_call)


def _watch(child: subprocess.Popen[bytes], file: str) -> None:
    """Only Linux would enforce a limit itself. On Windows, a virtual environment's Python starts another."""
    import psutil

    began, family = time.monotonic(), []
    try:
        while child.poll() is None:
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(child.pid)
                family = [process, *(process.children() if sys.platform == "win32" else ())]
                if sum(each.memory_info().rss for each in family) > MAX_MEMORY_BYTES:
                    cause = f"Reading the file takes more than {MAX_MEMORY_BYTES // 10**6:,} MB of memory."
                    raise mistake(Place(file), cause, _REMEDY)
            if time.monotonic() - began > MAX_SECONDS:
                raise mistake(Place(file), f"Reading the file takes more than {MAX_SECONDS} seconds.", _REMEDY)
            time.sleep(0.01)
    finally:
        for each in family[1:]:
            with contextlib.suppress(psutil.Error):
                each.kill()
        child.kill()


def serve(folder: str) -> None:
    function, data, file, arguments = pickle.loads(Path(folder, "question").read_bytes())
    try:
        with warnings.catch_warnings(action="ignore"):
            answer = function(data, file, *arguments)
    except InputError as error:
        answer = error
    except MemoryError:
        raise
    except Exception as error:  # A damaged file can raise nearly anything.
        cause = f"The file cannot be read: {str(error)[:200] or type(error).__name__}."
        answer = mistake(Place(file), cause, "Save it again as CSV or xlsx, without a password.")
    Path(folder, "answer").write_bytes(pickle.dumps(answer))
