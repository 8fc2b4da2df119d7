"""Progress on standard error: bars on a terminal, plain lines anywhere else, and nothing for a short command.

A thread of its own does the showing, so that a long step is never silent.
"""

from __future__ import annotations

import contextlib
import math
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from psa.cli.messages import say
from psa.progress import Progress

QUIET = 1.6  # Seconds for which a command, or a step in a log, goes without mention.
EVERY = 30.0  # Seconds between a log's lines.
_TICK = 0.1


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.1f} s" if seconds < 1 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@dataclass(eq=False)
class Phase:
    """A step of the command. With a `total` of 0, its size is not known."""

    name: str
    total: int
    started: float
    done: float = 0.0
    ended: float | None = None

    @property
    def foreseen(self) -> bool:
        return 0 < self.done < self.total

    def timing(self, now: float) -> str:
        if self.ended is not None:
            return f"after {self.ended - self.started:.1f} s"
        spent = f"after {_duration(now - self.started)}"
        if not self.foreseen:
            return f"{spent}, finishing" if self.done else spent
        return f"{spent}, about {_duration((now - self.started) * (self.total / self.done - 1))} left"


class _Display(Protocol):
    def show(self, phases: list[Phase], now: float) -> None: ...

    def close(self) -> None: ...


class LogLines:
    """A line at once, and at least every half minute. A long step has one for its first estimate and for its end."""

    def __init__(self) -> None:
        self._said = -math.inf
        self._open: Phase | None = None  # The last to have a line, unless that was its end.
        self._estimated = False

    def show(self, phases: list[Phase], now: float) -> None:
        if self._open is not None and self._open.ended is not None:
            if self._open.total:
                self._say(self._open, now)
            self._open = None
        if not phases or (phase := phases[-1]).ended is not None:
            return
        if phase is self._open:
            news = phase.foreseen and not self._estimated
        else:
            news = now - phase.started >= QUIET or (phase.foreseen and not self._estimated)
        if news or now - self._said >= EVERY:
            self._say(phase, now)
            self._open, self._estimated = phase, phase.foreseen

    def _say(self, phase: Phase, now: float) -> None:
        self._said = now
        count = f"{round(phase.done, 1):,.12g} of {phase.total:,}" if phase.total else "at work"
        with contextlib.suppress(OSError):  # A log that has gone is no reason to stop.
            say(f"{phase.name}: {count} {phase.timing(now)}")

    def close(self) -> None:
        pass


class _Bars:
    def __init__(self) -> None:
        from rich import progress as rich
        from rich.console import Console

        name, timing = (rich.TextColumn(each, markup=False) for each in ("{task.description}", "{task.fields[timing]}"))
        columns = (name, rich.BarColumn(), rich.TaskProgressColumn(), timing)
        self._bars = rich.Progress(*columns, console=Console(stderr=True), auto_refresh=False, redirect_stdout=False)
        self._tasks: dict[Phase, rich.TaskID] = {}

    def show(self, phases: list[Phase], now: float) -> None:
        self._bars.start()
        for phase in phases:
            if phase not in self._tasks:
                self._tasks[phase] = self._bars.add_task(phase.name, total=phase.total or None, timing="")
            brief = phase.ended is not None and (not phase.total or phase.ended - phase.started < _TICK)
            self._bars.update(self._tasks[phase], completed=phase.done, timing=phase.timing(now), visible=not brief)
        self._bars.refresh()

    def close(self) -> None:
        self._bars.stop()


class _Phases:
    def __init__(self) -> None:
        self.all: list[Phase] = []

    def begin(self, stage: str, total: int) -> None:
        self.end()
        self.all.append(Phase(stage, total, time.monotonic()))

    def advance(self, done: float) -> None:
        self.all[-1].done += done

    def end(self) -> None:
        if self.all:
            self.all[-1].ended = time.monotonic()


@contextlib.contextmanager
def progress(opening: str | None = "Starting") -> Iterator[Progress]:
    """`opening` names the time before the first step. With None, that time is silent."""
    display: _Display = _Bars() if sys.stderr.isatty() else LogLines()
    phases, over = _Phases(), threading.Event()
    if opening is not None:
        phases.begin(opening, 0)

    def tick() -> None:
        if over.wait(QUIET):
            return
        with contextlib.closing(display):
            display.show(list(phases.all), time.monotonic())
            while not over.wait(_TICK):
                display.show(list(phases.all), time.monotonic())
            display.show(phases.all, time.monotonic())

    thread = threading.Thread(target=tick, name="psa-progress", daemon=True)
    thread.start()
    try:
        yield phases
    finally:
        phases.end()
        over.set()
        thread.join()
