"""The program `psa`."""

from __future__ import annotations

import atexit
import gc
import glob
import os
import signal
import sys
from typing import Annotated

import typer

import psa
from psa.cli.model_commands import check, diagram, evaluate, explain, export, init, peek, schema, verify
from psa.cli.run_commands import analyse, report, run, status

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (init, schema, peek, check, verify, evaluate, run, report, status, analyse, explain, diagram, export):
    app.command()(command)


def _version(asked: bool) -> None:
    if asked:
        print(f"psa {psa.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Probabilistic sensitivity analysis of health-economic decision models."""


def _paths(given: str) -> list[str]:
    """What a POSIX shell would make of a path. A file that has this very name is meant."""
    if os.path.lexists(given):
        return [given]
    path = os.path.expandvars(os.path.expanduser(given))
    return [path] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True)) or [path]


def expand_paths(arguments: list[str]) -> list[str]:
    """Windows' shells leave * and ~ to the program. Typer would expand every argument, even that of --cost c_*."""
    commands = getattr(typer.main.get_command(app), "commands", {})
    if not arguments or arguments[0] not in commands:
        return arguments
    takes_path = {
        flag: (each.metavar or "").startswith(("FILE", "FOLDER", "OUT"))
        for each in commands[arguments[0]].params
        if each.param_type_name == "option" and not each.is_flag
        for flag in each.opts
    }
    done, rest = arguments[:1], iter(arguments[1:])
    for word in rest:
        flag, equals, attached = word.partition("=")
        if word == "--":
            done += [word, *(path for each in rest for path in _paths(each))]
        elif flag not in takes_path:
            done += [word] if word.startswith("-") else _paths(word)
        elif (value := attached if equals else next(rest, None)) is None:
            done.append(word)
        else:
            found = _paths(value) if takes_path[flag] else []
            done += [flag, found[0] if len(found) == 1 else value]
    return done


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A name in another script must not crash a Windows code page.
            stream.reconfigure(errors="backslashreplace")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):  # Tasks are the only parallelism.
        os.environ.setdefault(name, "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Its own pool keeps what NumPy could use again.
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A queue system's way of saying Ctrl-C.
    gc.set_threshold(100_000)  # Imports make many objects and little garbage.
    atexit.register(gc.freeze)  # Nor is any worth looking for at the end.
    arguments = expand_paths(sys.argv[1:]) if os.name == "nt" else sys.argv[1:]
    app(arguments, prog_name="psa", windows_expand_args=False)
