"""The commands that work on a model and its base case."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

import typer

from psa.cli.findings import STARTERS, show_findings, show_verdicts, write_starters
from psa.cli.messages import reporting
from psa.cli.options import Evaluator, File, Fixed, Out, Patients, Seed, Workers, base_case_of, study_in
from psa.shells import file_argument, spellings


def init(
    path: Annotated[Path, typer.Argument(metavar="[FOLDER or FILE]", help="Where to write.")] = Path(),
    kind: Annotated[str | None, typer.Option("--type", metavar="NAME", help=f"{', '.join(STARTERS)}.")] = None,
) -> None:
    """Write commented starter studies, which run as they are: one of each type, or one FILE."""
    with reporting():
        files = write_starters(path, kind)
        for file in files:
            print(f"Wrote {file}")
        example = files[1] if len(files) > 1 else files[0]
        for shell, line in spellings(["psa", "run", file_argument(str(example))]).items():
            print(f"Try, in {shell}: {line}" if shell else f"Try: {line}")


def schema() -> None:
    """Print a JSON Schema of the study file, for editors."""
    from psa.study.json_schema import json_schema

    print(json.dumps(json_schema(), indent=1))


def check(file: File) -> None:
    """Report all of a study's mistakes, try some draws, and warn of what is suspect."""
    with reporting():
        from psa.validation.check import check as findings

        show_findings(found := findings(file))
    raise typer.Exit(2 * bool(found.mistakes))


def verify(file: File, evaluator: Evaluator = None, seed: Seed = None, fixed: Fixed = None) -> None:
    """Run the black-box checks that reviewers do by hand. The exit status is 1 if any fails."""
    with reporting():
        from psa.validation.verdict import FAILED
        from psa.validation.verify import verify as verdicts

        show_verdicts(table := verdicts(base_case_of(study_in(file, fixed, evaluator=evaluator, seed=seed), None)))
    raise typer.Exit(int((table["status"] == FAILED).any()))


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
    with reporting():
        job = base_case_of(study_in(file, fixed, evaluator=evaluator, patients=patients, seed=seed), workers)
        from psa.cli.tables import base_case_json, show_base_case

        if as_json:
            print(base_case_json(job))
        else:
            show_base_case(job)


def explain(
    file: File,
    out: Out = None,
    evaluator: Evaluator = None,
    patients: Patients = None,
    seed: Seed = None,
    fixed: Fixed = None,
) -> None:
    """Show why the base case gives its answer: traces, breakdowns and more."""
    with reporting():
        from psa.cli.tables import show_explanation, show_files
        from psa.pipeline.explain import explanation, store

        job = base_case_of(study_in(file, fixed, evaluator=evaluator, patients=patients, seed=seed), None)
        folder = out or Path("outputs", Path(file).stem, "explain")
        found = explanation(job)
        show_explanation(job, found.tables)
        show_files(folder, store(job, found, folder))


def diagram(file: File, out: Out = None) -> None:
    """Draw the decision tree and each model, as SVG, PNG and DOT."""
    with reporting():
        from psa.cli.tables import show_files
        from psa.engine.build import build_engine
        from psa.pipeline.explain import diagrams, store

        job, folder = build_engine(study_in(file, None)), out or Path("outputs", Path(file).stem, "diagrams")
        show_files(folder, store(job, diagrams(job), folder))


def export(
    file: File,
    excel: Annotated[Path, typer.Option(metavar="OUT.xlsx", help="The workbook to write.", show_default=False)],
    seed: Seed = None,
    fixed: Fixed = None,
) -> None:
    """Write the model as an Excel workbook with live formulas."""
    with reporting():
        from psa.pipeline.export import export as write

        write(study_in(file, fixed, seed=seed), excel)
        print(f"Wrote {excel}")
