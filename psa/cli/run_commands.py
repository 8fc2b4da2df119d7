"""The commands that make and read result folders."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from psa.cli.batch import describe_status, run_several
from psa.cli.messages import progress, reporting, say
from psa.cli.options import Evaluator, Fixed, Folder, ForR, Only, Out, Patients, Seed, Workers, study_in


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
    settings = {"draws": draws, "seed": seed, "sampler": sampler, "evaluator": evaluator, "patients": patients}

    def one(file: str, folder: Path) -> None:
        from psa.cli.tables import show_results
        from psa.execution.clusters.schedulers import runner_for
        from psa.pipeline.runner import named_stages, run_study

        stages, study = named_stages(only), study_in(file, fixed, precision=precision, **settings)
        with progress() as shown, runner_for(scheduler, study, workers, wait, shown) as runner:
            done = run_study(study, folder, stages, runner, for_r=for_r)
        show_results(*done)

    if len(files) > 1:
        run_several(files, out or Path("outputs"), one)
    else:
        with reporting():
            one(files[0], out or Path("outputs", Path(files[0]).stem))


def report(folder: Folder, for_r: ForR = False) -> None:
    """Write a run's report again from its stored results, as a page, a Word file and a workbook."""
    with reporting():
        from psa.cli.tables import show_files
        from psa.stages.report.files import rebuild

        with progress() as shown:
            written = rebuild(folder, for_r, shown)
        show_files(folder, list(dict.fromkeys(name.partition("/")[0] for name in written)))


def status(
    folder: Folder,
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON.")] = False,
) -> None:
    """Say whether a folder's results are complete, and how far its latest run has come."""
    with reporting():
        from psa.results.status import read_status

        found = read_status(folder)
        print(json.dumps(found) if as_json else describe_status(found))


def _column(what: str) -> Any:
    return typer.Option(metavar="COLUMN", help=what)


def analyse(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Draws, as CSV, xlsx or Parquet.", show_default=False)],
    out: Out = None,
    threshold: Annotated[float, typer.Option(metavar="AMOUNT", help="Willingness to pay.")] = 30_000,
    only: Only = None,
    comparator: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the first strategy.")] = None,
    currency: Annotated[str, typer.Option(metavar="NAME", help="Such as GBP.")] = "",
    better: Annotated[str | None, typer.Option(metavar="WHICH", help="Whether a higher or a lower effect is.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")] = None,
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
) -> None:
    """Analyse draws that were made in Excel, R, TreeAge or elsewhere."""
    with reporting():
        from psa.cli.tables import show_results
        from psa.execution.graph import Runner
        from psa.pipeline import outside_draws as foreign
        from psa.pipeline.runner import named_stages
        from psa.tabular.draw_columns.reading import Hints

        names, columns = (
            None if each is None else [part.strip() for part in each.split(",")] for each in (strategies, parameters)
        )
        hints = Hints(strategy, draw, cost, effect, names, [] if parameters == "none" else columns)
        source = foreign.read_source(file, sheet, parameter_file, hints, decimal)
        comparison = foreign.compare(source.foreign, foreign.Terms(threshold, comparator, currency, better))
        say(
            "\n  ".join(
                [
                    f"This is how {file} was read. Options correct it: see psa analyse --help.",
                    *foreign.reading(source.foreign, comparison),
                ]
            )
        )
        with progress() as shown:
            results = foreign.analyse(
                source,
                comparison,
                [[name.strip() for name in each.split(",")] for each in group or ()],
                out or Path("outputs", Path(file).stem),
                named_stages(only),
                Runner(None, shown),
            )
        show_results(results)
