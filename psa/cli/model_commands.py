"""The commands that work on a model and its base case."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

import typer

import psa
from psa.api.starting import STARTERS
from psa.cli.findings import show_findings, show_verdicts
from psa.cli.messages import reporting
from psa.cli.options import Evaluator, File, Fixed, Out, Patients, Seed, Workers, conditions, fixed_values
from psa.cli.ticker import progress
from psa.shells import file_argument, spellings


def init(
    path: Annotated[Path, typer.Argument(metavar="[FOLDER or FILE]", help="Where to write.")] = Path(),
    kind: Annotated[str | None, typer.Option("--type", metavar="NAME", help=f"{', '.join(STARTERS)}.")] = None,
) -> None:
    """Write commented starter studies, which run as they are: one of each type, or one FILE."""
    with reporting():
        files = psa.init(path, type=kind)
        for file in files:
            print(f"Wrote {file}")
        example = files[1] if len(files) > 1 else files[0]
        for shell, line in spellings(["psa", "run", file_argument(str(example))]).items():
            print(f"Try, in {shell}: {line}" if shell else f"Try: {line}")


def schema() -> None:
    """Print a JSON Schema of the study file, for editors."""
    print(json.dumps(psa.schema(), indent=1))


def peek(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A data file.", show_default=False)],
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet, or an R object.")] = None,
    cells: Annotated[str | None, typer.Option(metavar="A7:F107", help="A block, or a named range.")] = None,
    where: Annotated[list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark.")] = None,
) -> None:
    """Show a data file's sheets, blocks, headings and first rows as psa reads them, and YAML to paste."""
    with reporting():
        psa.peek(file, sheet=sheet, cells=cells, where=conditions(where), decimal=decimal).show()


def check(file: File) -> None:
    """Report all of a study's mistakes, try some draws, and warn of what is suspect."""
    with reporting(), progress() as shown:
        found = psa.check(file, progress=shown)
    show_findings(found)
    raise typer.Exit(2 * bool(found.mistakes))


def verify(file: File, evaluator: Evaluator = None, seed: Seed = None, fixed: Fixed = None) -> None:
    """Run the black-box checks that reviewers do by hand. The exit status is 1 if any fails."""
    with reporting(), progress() as shown:
        table = psa.verify(file, evaluator=evaluator, seed=seed, set=fixed_values(fixed), progress=shown)
    show_verdicts(table)
    raise typer.Exit(int((table["status"] == "failed").any()))


def evaluate(
    file: File,
    as_json: Annotated[bool, typer.Option("--json", help="Print every outcome as JSON.")] = False,
    evaluator: Evaluator = None,
    patients: Patients = None,
    seed: Seed = None,
    fixed: Fixed = None,
    workers: Workers = None,
) -> None:
    """Evaluate the base case, and print the incremental table."""
    with reporting(), progress(None if as_json else "Starting") as shown:
        found = psa.evaluate(
            file,
            evaluator=evaluator,
            patients=patients,
            seed=seed,
            set=fixed_values(fixed),
            workers=workers,
            progress=shown,
        )
    found.show(as_json)


def explain(
    file: File,
    out: Out = None,
    evaluator: Evaluator = None,
    patients: Patients = None,
    seed: Seed = None,
    fixed: Fixed = None,
) -> None:
    """Show why the base case gives its answer: traces, breakdowns and more."""
    folder = out or Path("outputs", Path(file).stem, "explain")
    with reporting(), progress() as shown:
        found = psa.explain(
            file, out=folder, evaluator=evaluator, patients=patients, seed=seed, set=fixed_values(fixed), progress=shown
        )
    found.show()


def diagram(file: File, out: Out = None) -> None:
    """Draw the decision tree and each model, as SVG, PNG and DOT."""
    with reporting(), progress("Drawing diagrams"):
        found = psa.diagram(file, out=out or Path("outputs", Path(file).stem, "diagrams"))
    found.show()


def export(
    file: File,
    excel: Annotated[Path, typer.Option(metavar="OUT.xlsx", help="The workbook to write.", show_default=False)],
    seed: Seed = None,
    fixed: Fixed = None,
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="Export this scenario alone.")] = None,
) -> None:
    """Write the model as an Excel workbook with live formulas."""
    with reporting(), progress() as shown:
        written = psa.export(file, excel=excel, seed=seed, set=fixed_values(fixed), scenario=scenario, progress=shown)
    for path, note in written.items():
        print(f"Wrote {path}\n  {note}".rstrip())
