"""The options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from psa.errors import Place, mistake

File = Annotated[str, typer.Argument(metavar="FILE", help="The study file.", show_default=False)]
Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="A result folder.", show_default=False)]
ForR = Annotated[bool, typer.Option("--for-r", help="Also write the draws as BCEA, dampack and voi read them.")]
Evaluator = Annotated[
    str | None, typer.Option(metavar="NAME", help="cohort, matrix, rollback or microsim, for every model.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seed of the random numbers.")]
Patients = Annotated[int | None, typer.Option(metavar="N", help="Patients in each draw, for microsim.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Tasks at once. Default: one for each core.")]
Only = Annotated[
    str | None, typer.Option(metavar="STAGE,...", help="Such as simulate, cea, one_way, evppi, figures or report.")
]
Fixed = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Fix a parameter. Repeatable.")]
Out = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Where to write. Default: under outputs/<file's name>.")
]


def conditions(where: list[str] | None) -> dict[str, list[str]]:
    """A column that is named twice may hold either value."""
    found: dict[str, list[str]] = {}
    for each in where or ():
        column, equals, value = (part.strip() for part in each.partition("="))
        if not equals:
            raise mistake(Place(keys=("--where",)), f"'{each}' has no value.", "Write --where COLUMN=VALUE.")
        found.setdefault(column, []).append(value)
    return found


def fixed_values(fixed: list[str] | None) -> dict[str, str]:
    values: dict[str, str] = {}
    for each in fixed or ():
        name, equals, value = (part.strip() for part in each.partition("="))
        if not equals or name in values:
            cause = f"'{name}' is set twice." if equals else f"'{each}' has no value."
            raise mistake(Place(keys=("--set",)), cause, "Write --set name=value, once for each parameter.")
        values[name] = value
    return values


def split(names: str) -> list[str]:
    return [name.strip() for name in names.split(",")]
