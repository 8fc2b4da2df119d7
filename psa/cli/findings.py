"""What `check` and `verify` print, and what `init` writes."""

from __future__ import annotations

import textwrap
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from psa.cli.messages import say
from psa.errors import Place, mistake, suggestion
from psa.text import printable

if TYPE_CHECKING:
    import pandas as pd

    from psa.validation.check import Findings

STARTERS = ("decision_tree", "markov", "stochastic_tree", "partitioned_survival", "microsim", "discrete_events")


def _counted(count: int, thing: str) -> str:
    return f"{count or 'no'} {thing}{'s' * (count != 1)}"


def show_findings(found: Findings) -> None:
    for lead, problems in (("Error", found.mistakes), ("Warning", found.warnings)):
        for problem in problems:
            say(f"{lead}: {problem}\n")
    tried = (
        f"The base case and {found.draws:,} draws were tried."
        if found.draws
        else "Check it again once they are mended."
    )
    print(f"Found {_counted(len(found.mistakes), 'mistake')} and {_counted(len(found.warnings), 'warning')}. {tried}")


def show_verdicts(table: pd.DataFrame) -> None:
    for check, status, detail in zip(table["check"], table["status"], table["detail"], strict=True):
        print(f"{status:<15} {check}")
        print(textwrap.fill(printable(detail), 100, initial_indent=" " * 18, subsequent_indent=" " * 18))


def write_starters(path: Path, kind: str | None) -> list[Path]:
    """`path` is a folder, or a study file. No file is overwritten."""
    if kind is not None and kind not in STARTERS:
        raise mistake(Place(keys=("--type",)), f"There is no starter '{kind}'.", suggestion(kind, STARTERS))
    files = {path / f"{each}.yaml": each for each in ([kind] if kind else STARTERS)}
    if path.suffix.lower() in (".yaml", ".yml"):
        files = {path: kind or "markov"}
    for file in (file for file in files if file.exists()):
        raise mistake(Place(str(file)), "This file exists already.", "Name another file or folder.")
    for file, each in files.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("xb") as target:
            target.write((resources.files("psa.cli") / "starters" / f"{each}.yaml").read_bytes())
    return list(files)
