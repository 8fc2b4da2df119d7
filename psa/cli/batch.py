"""For those who run studies unattended: several at once, and the state of a folder."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from psa.cli.messages import reporting, say
from psa.errors import Place, mistake
from psa.text import printable

_ENDINGS = {0: "done", 1: "FAILED", 2: "FAILED, as the input is at fault"}


def run_several(files: list[str], parent: Path, run: Callable[[str, Path], None]) -> None:
    """One study's failure does not stop the next. The exit status is 2 only if nothing but input was at fault."""
    folders: dict[str, str] = {}
    with reporting():
        for file in files:
            if (stem := Path(file).stem.casefold()) in folders:
                cause = f"'{folders[stem]}' and '{file}' would have the same result folder."
                raise mistake(Place(file), cause, "Rename one, or run them apart with --out.")
            folders[stem] = file
    codes = dict.fromkeys(files, 0)
    for number, file in enumerate(files, 1):
        say(f"Study {number} of {len(files)}: {file}")
        try:
            with reporting():
                run(file, parent / Path(file).stem)
        except typer.Exit as ending:
            if isinstance(ending.__context__, KeyboardInterrupt):
                raise
            codes[file] = ending.exit_code
        except Exception:
            traceback.print_exc()
            codes[file] = 1
    for file, code in codes.items():
        where = "" if code else f", in {parent / Path(file).stem}"
        print(printable(f"{file}: {_ENDINGS[code]}{where}"))
    raise typer.Exit(min(filter(None, codes.values()), default=0))


def describe_status(found: dict[str, Any]) -> str:
    lines, run = [f"The results are {found['results']}."], found["run"]
    if found["results"] == "complete":
        lines.append(f"  {found['title']}: {found['draws_kept']:,} draws, from {found['created']}.")
        lines.append(f"  Stages: {', '.join(found['stages'])}.")
    if found["missing"]:
        lines.append(f"  Files missing: {len(found['missing']):,}, such as {found['missing'][0]}.")
    if run and run["state"] != "finished":
        verb = {"running": "is running", "failed": "failed"}.get(run["state"], f"was {run['state']}")
        lines.append(f"The latest run {verb}: {run['title']}.")
        lines.append(f"  It began at {run['started']}, as process {run['process']} on {run['host']}.")
        lines.append(f"  {run['stage']}: {int(run['done']):,} of {run['total']:,} at {run['updated']}.")
        lines += [f"  {line}" for line in run["message"].splitlines()]
        if run["state"] != "running":
            lines.append("  The same command carries on from the blocks that were finished.")
    return printable("\n".join(lines))
