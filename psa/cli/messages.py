"""Errors, warnings and progress, on standard error: a bar on a terminal, plain lines anywhere else."""

from __future__ import annotations

import contextlib
import logging
import sys
import time
from collections.abc import Iterator

import typer

from psa.errors import InputError, RunError
from psa.progress import Progress
from psa.text import printable


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"Warning: {record.getMessage()}" if record.levelno >= logging.WARNING else record.getMessage())


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """Ends with status 2 if the input is at fault, and with 1 if the system is."""
    log, handler = logging.getLogger("psa"), _Warnings()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    except InputError as error:
        say("\n\n".join(f"Error: {problem}" for problem in error.problems))
        raise typer.Exit(2) from None
    except RunError as error:
        say(f"Error: {error}")
        raise typer.Exit(1) from None
    except OSError as error:
        say(f"Error: {error}\n  Check the folder's permissions and free space, and close its files in other programs.")
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        say("Stopped.")
        raise typer.Exit(1) from None
    finally:
        log.removeHandler(handler)


class _Lines:
    """A line when a stage begins and ends, and one every ten seconds between."""

    def begin(self, stage: str, total: int) -> None:
        self.stage, self.total, self.done = stage, total, 0.0
        self.started = self.said = time.monotonic()
        say(f"{stage}: 0 of {total:,}")

    def advance(self, done: float) -> None:
        self.done, now = self.done + done, time.monotonic()
        if self.done >= self.total - 1e-9 or now - self.said > 10:
            self.said = now
            say(f"{self.stage}: {round(self.done, 2):,.12g} of {self.total:,} after {now - self.started:.1f} s")


class _Bar:
    def __init__(self) -> None:
        from rich import progress as rich
        from rich.console import Console

        columns = (rich.TextColumn("{task.description}"), rich.BarColumn(), rich.TaskProgressColumn())
        self.bars = rich.Progress(
            *columns, rich.TimeRemainingColumn(elapsed_when_finished=True), console=Console(stderr=True)
        )

    def begin(self, stage: str, total: int) -> None:
        self.task = self.bars.add_task(stage, total=total)

    def advance(self, done: float) -> None:
        self.bars.advance(self.task, done)


@contextlib.contextmanager
def progress() -> Iterator[Progress]:
    if sys.stderr.isatty():
        bar = _Bar()
        with bar.bars:
            yield bar
    else:
        yield _Lines()
