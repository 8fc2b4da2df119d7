"""The commands that make and read result folders."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import psa
from psa.cli.batch import describe_status, run_several
from psa.cli.messages import reporting
from psa.cli.options import (
    Evaluator,
    Fixed,
    Folder,
    ForR,
    Only,
    Out,
    Patients,
    Seed,
    Workers,
    conditions,
    fixed_values,
    split,
)
from psa.cli.ticker import progress


def run(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Study files.", show_default=False)],
    out: Out = None,
    draws: Annotated[int | None, typer.Option(metavar="N", help="Number of draws.")] = None,
    seed: Seed = None,
    sampler: Annotated[str | None, typer.Option(metavar="NAME", help="random, lhs or sobol.")] = None,
    evaluator: Evaluator = None,
    patients: Patients = None,
    fixed: Fixed = None,
    precision: Annotated[
        float | None,
        typer.Option(metavar="SE", help="Add draws until incremental net benefit has this standard error."),
    ] = None,
    only: Only = None,
    workers: Workers = None,
    scheduler: Annotated[
        str, typer.Option(metavar="NAME", help="threads, processes, cluster, or a Dask scheduler's address.")
    ] = "threads",
    wait: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="How long to wait for workers. Default: 1800.")
    ] = None,
    for_r: ForR = False,
) -> None:
    """Run each study's analyses, and write tables, figures and a report. It carries on from any stored draws."""

    def one(file: str, folder: Path) -> None:
        with progress() as shown:
            results = psa.run(
                file,
                out=folder,
                draws=draws,
                seed=seed,
                sampler=sampler,
                evaluator=evaluator,
                set=fixed_values(fixed),
                patients=patients,
                precision=precision,
                only=only,
                workers=workers,
                scheduler=scheduler,
                wait=wait,
                for_r=for_r,
                progress=shown,
            )
        results.show()

    if len(files) > 1:
        run_several(files, out or Path("outputs"), one)
    else:
        with reporting():
            one(files[0], out or Path("outputs", Path(files[0]).stem))


def report(
    folder: Folder,
    for_r: ForR = False,
    redact: Annotated[
        bool, typer.Option("--redact", help="Also write a public copy, with nothing confidential, into FOLDER/public.")
    ] = False,
) -> None:
    """Write a run's report again from its stored results, as a page, a Word file and a workbook."""
    with reporting(), progress() as shown:
        results = psa.report(folder, for_r=for_r, redact=redact, progress=shown)
    results.show()
    if redact:
        print(f"The public copy is in {Path(folder, 'public')}. Read it, and send that folder alone.")


def status(
    folder: Folder,
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON.")] = False,
) -> None:
    """Say whether a folder's results are complete, and how far its latest run has come."""
    with reporting():
        found = psa.status(folder)
        print(json.dumps(found) if as_json else describe_status(found))


def _column(what: str) -> Any:
    return typer.Option(metavar="COLUMN", help=what)


def analyse(
    file: Annotated[
        str | None, typer.Argument(metavar="[FILE]", help="Draws: text, a workbook, Parquet or R.", show_default=False)
    ] = None,
    out: Out = None,
    threshold: Annotated[float, typer.Option(metavar="AMOUNT", help="Willingness to pay.")] = 30_000,
    only: Only = None,
    comparator: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the first strategy.")] = None,
    intervention: Annotated[str | None, typer.Option(metavar="NAME", help="The strategy that is appraised.")] = None,
    currency: Annotated[str, typer.Option(metavar="NAME", help="Such as GBP.")] = "",
    better: Annotated[str | None, typer.Option(metavar="WHICH", help="Whether a higher or a lower effect is.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet, or the R object.")] = None,
    cells: Annotated[str | None, typer.Option(metavar="RANGE", help="The block, with its headings.")] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows. Repeatable.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="point or comma, if in doubt.")] = None,
    strategy: Annotated[str | None, _column("The column that names strategies, in a long table.")] = None,
    draw: Annotated[str | None, _column("The column that numbers draws.")] = None,
    cost: Annotated[
        str | None, _column('The column of costs, or none. In a wide table: a list, or such as "c_*".')
    ] = None,
    effect: Annotated[str | None, _column("Likewise for the effect.")] = None,
    strategies: Annotated[str | None, typer.Option(metavar="NAME,...", help="New names for the strategies.")] = None,
    parameters: Annotated[str | None, typer.Option(metavar="COLUMN,...", help="The parameters, or none.")] = None,
    group: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN,...", help="Parameters to value together. Repeatable.")
    ] = None,
    parameter_file: Annotated[
        str | None, typer.Option(metavar="FILE", help="Parameters, with a row for each draw.")
    ] = None,
    cost_file: Annotated[
        str | None, typer.Option(metavar="FILE", help="Costs alone, with a column for each strategy.")
    ] = None,
    effect_file: Annotated[str | None, typer.Option(metavar="FILE", help="Likewise for the effects.")] = None,
) -> None:
    """Analyse draws that were made in Excel, R, TreeAge or elsewhere."""
    columns = None if parameters is None else split(parameters)
    with reporting(), progress() as shown:
        results = psa.analyse(
            file,
            out=out or Path("outputs", Path(file or cost_file or "").stem),
            threshold=threshold,
            only=only,
            comparator=comparator,
            intervention=intervention,
            currency=currency,
            better=better,
            sheet=sheet,
            decimal=decimal,
            strategy=strategy,
            draw=draw,
            cost=cost,
            effect=effect,
            strategies=None if strategies is None else split(strategies),
            parameters=[] if parameters == "none" else columns,
            groups=[split(each) for each in group or ()],
            parameter_file=parameter_file,
            cost_file=cost_file,
            effect_file=effect_file,
            cells=cells,
            where=conditions(where),
            progress=shown,
        )
    results.show()
