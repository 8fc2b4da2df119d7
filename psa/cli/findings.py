"""What `check` and `verify` print."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from psa.cli.messages import say
from psa.text import printable

if TYPE_CHECKING:
    import pandas as pd

    from psa import Findings


def _counted(count: int, thing: str) -> str:
    return f"1 {thing}" if count == 1 else f"{count or 'no'} {thing}s"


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
