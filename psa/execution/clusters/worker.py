"""What runs on a worker. It is sent the study, data and all, and reads no input of the user's."""

from __future__ import annotations

import enum
import functools
import pickle
import socket
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import threadpoolctl

from psa.engine.build import Engine, build_engine
from psa.errors import RunError
from psa.execution.graph import Work

_building = threading.Lock()

# Bytecode crashes a Python of another version. So this travels as text, and only it may unpack the rest.
_GATE = """(
    __import__("pickle").loads(task)(packed, order, inputs)
    if (found := "%d.%d" % tuple(__import__("sys").version_info[:2])) == wanted
    else "The worker on %s has Python %s, not %s, and cannot run code from this one.\\n  Start it with Python %s."
    % (__import__("socket").gethostname(), found, wanted, wanted)
)"""


def recipe(engine: Engine) -> bytes:
    import cloudpickle  # A user's function may be a lambda.

    study = replace(engine.study, scenarios={}, subgroups={}, files=type(engine.study.files)())
    packed: bytes = cloudpickle.dumps((study, engine.function, engine.design, engine.block_size))
    return packed


@functools.lru_cache(maxsize=8)
def _engine(packed: bytes) -> Engine:
    try:
        study, function, design, block_size = pickle.loads(packed)
    except (ImportError, AttributeError, TypeError) as error:
        cause = f"The worker on {socket.gethostname()} cannot unpack the study or its function: {error}."
        raise RunError(f"{cause}\n  Install the same packages there, and any module of your own.") from None
    threadpoolctl.threadpool_limits(1)
    return replace(build_engine(study, function), design=design, block_size=block_size)


class _Slot(enum.Enum):
    """An argument that reaches the worker by another way."""

    ENGINE = enum.auto()
    RESULT = enum.auto()


def order(work: Work[Any]) -> bytes:
    arguments = [
        _Slot.ENGINE if isinstance(each, Engine) else _Slot.RESULT if isinstance(each, Work) else each
        for each in work.arguments
    ]
    return pickle.dumps((work.call, arguments), pickle.HIGHEST_PROTOCOL)


def work(packed: bytes, order: bytes, inputs: Sequence[bytes]) -> bytes:
    (call, arguments), results = pickle.loads(order), map(pickle.loads, inputs)
    with _building:
        engine = _engine(packed) if packed else None
    given = [engine if each is _Slot.ENGINE else next(results) if each is _Slot.RESULT else each for each in arguments]
    return pickle.dumps(call(*given), pickle.HIGHEST_PROTOCOL)


def doorman(edition: dict[str, str]) -> Callable[[dict[str, Any]], bytes | str]:
    """A task that does `work` only with this Python and this `edition` of psa, and otherwise says what it found.

    It takes `work`'s arguments as a dict. It needs nothing of psa's until it has looked, and the scheduler never does.
    Every task looks, since a worker may join at any time.
    """
    import cloudpickle

    def task(packed: bytes, order: bytes, inputs: Sequence[bytes | str]) -> bytes | str:
        import importlib

        who, remedy = f"The worker on {socket.gethostname()}", "Install the same on all."
        try:
            found = importlib.import_module("psa.engine.cache_key").edition()
        except Exception as error:  # A broken library can raise anything.
            if isinstance(error, ImportError) and (error.name or "").partition(".")[0] == "psa":
                return f"{who} has no psa, or an old one: {error}.\n  {remedy}"
            return f"{who} cannot load psa or a library that it needs: {type(error).__name__}: {error}.\n  {remedy}"
        differences = "; ".join(
            f"{name} {found.get(name)}, not {wanted}" for name, wanted in edition.items() if found.get(name) != wanted
        )
        if differences:
            return (
                f"{who} has another version: {differences}.\n  It is refused, since its numbers could differ. {remedy}"
            )
        for each in inputs:
            if isinstance(each, str):  # Another worker was refused.
                return each
        done: bytes = importlib.import_module("psa.execution.clusters.worker").work(packed, order, inputs)
        return done

    return functools.partial(
        eval, _GATE, {"task": cloudpickle.dumps(task), "wanted": "{}.{}".format(*sys.version_info)}
    )
