"""Errors and warnings, on standard error."""

from __future__ import annotations

import contextlib
import logging
import sys
from collections.abc import Iterator

import typer

from psa.errors import InputError, RunError
from psa.text import printable


def say(text: str) -> None:
    print(printable(text) + "\n", end="", file=sys.stderr, flush=True)  # One write, since progress has its own thread.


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
