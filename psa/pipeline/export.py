"""`export`: a study -> a workbook, and another for each scenario that the first cannot select."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from psa.engine.build import build_engine
from psa.errors import InputError, Place, Problem, log, mistake, suggestion, within
from psa.excel.case import BASE_CASE, Variant
from psa.excel.cells.grid import MAX_CELLS, Book
from psa.excel.cells.writing import encode
from psa.excel.merging import OtherStructureError
from psa.excel.workbook import lay_out
from psa.execution.base_case import Job, evaluated
from psa.pipeline.export_case import base_variant, case_of, prepared, scenario_variant
from psa.progress import Progress
from psa.results.folder import write_whole
from psa.study.load import Study

_PLACE = Place(keys=("options", "excel"))
_INFINITY = "Excel has no infinity: look for a division by 0 or an overflow that psa carries through to a result."
_ALONE = "Its formulas do not work in one workbook with the others."
_ELSEWHERE = "Not in this workbook. {why} Its own is '{file}'; if that is missing, export it with --scenario."
_ALL_CELLS = MAX_CELLS  # Of all the workbooks of one export, so that it ends within a minute.


def _check_name(study: Study, file: Path) -> None:
    if file.suffix.casefold() != ".xlsx":
        raise mistake(_PLACE, f"'{file.name}' is not the name of a workbook.", "End it in .xlsx.")
    for name in study.files.among([file]):
        cause = f"The study reads '{name}', which an export to '{file}' would replace."
        raise mistake(_PLACE, cause, "Choose another name.")


def _beside(file: Path, scenarios: Iterable[str]) -> dict[str, Path]:
    """A file for each, with a name that every system allows, and that no other has in any case of letters."""
    found: dict[str, Path] = {}
    for number, name in enumerate(scenarios, 1):
        words = " ".join(re.sub(r"[^\w%&+,.-]", " ", name).split()).encode()[:80].decode(errors="ignore")
        made = file.with_name(f"{file.stem} - {words}{file.suffix}")
        if not words or made.name.casefold() in (each.name.casefold() for each in found.values()):
            made = file.with_name(f"{file.stem} - {words} ({number}){file.suffix}")
        found[name] = made
    return found


def _write(book: Book, file: Path, progress: Progress) -> None:
    data = encode(book, progress)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, data, file.with_name(f"psa-{uuid.uuid4().hex}.part"))  # No file of the user's has this name.
    except OSError as error:
        remedy = "If it is open in Excel, close it. Or choose another name."
        raise mistake(Place(str(file)), f"The file cannot be written: {error.strerror}.", remedy) from None


def _scenarios(job: Job, base: Variant, progress: Progress) -> tuple[list[Variant], dict[str, str]]:
    """Those that can share the study's workbook, and why each of the others cannot."""
    jobs, apart, variants = {}, {}, []
    progress.begin("Reading the scenarios", len(job.study.scenarios))
    for name, study in job.study.scenarios.items():
        try:
            jobs[name] = prepared(study)
        except InputError:  # The reason is given when it is exported by itself.
            apart[name] = "A workbook cannot hold it."
        progress.advance(1)
    streams = sorted({name for each, _ in jobs.values() for name in each.design.names} - set(job.design.names))
    for name, (own, decision) in jobs.items():
        try:
            if name == BASE_CASE:
                raise OtherStructureError("The drop-down has an entry of that name already.")
            variants.append(scenario_variant(name, own, decision, job, base, streams))
        except OtherStructureError as error:
            apart[name] = str(error)
        except RecursionError:
            apart[name] = _ALONE
    return variants, apart


def _book(job: Job, base: Variant, file: Path, progress: Progress, weight: float | None) -> tuple[Book, dict[str, str]]:
    """With why each scenario that is not in it is not. A workbook that misses psa's own results is refused."""
    scenarios, apart = _scenarios(job, base, progress) if job.study.scenarios else ([], {})
    files = _beside(file, job.study.scenarios)
    while True:
        notes = {name: _ELSEWHERE.format(why=why, file=files[name].name) for name, why in apart.items()}
        try:
            book, misses = lay_out(case_of(job, [base, *scenarios], notes, weight), Place(job.study.file), progress)
        except InputError:
            if not scenarios:
                raise
            misses = {0: ""}  # Without them, it may fit.
        if not misses:
            return book, apart
        if not scenarios:
            raise book.refusal(f"In Excel's arithmetic, its formulas would {misses[0]}.", _INFINITY)
        apart |= {each.name: _ALONE for number, each in enumerate(scenarios, 1) if misses.keys() & {0, number}}
        scenarios = [each for each in scenarios if each.name not in apart]


def _of_scenario(study: Study, name: str) -> Study:
    if name not in study.scenarios:
        remedy = suggestion(name, study.scenarios, "Name one of 'analysis > scenarios'.")
        raise mistake(Place(keys=("options", "scenario")), f"The study has no scenario '{name}'.", remedy)
    return replace(study.scenarios[name], title=f"{study.title}: {name}")


def _export(
    study: Study, file: Path, progress: Progress, told: bool = True, weight: float | None = None
) -> tuple[int, dict[str, str], float | None]:
    """Gives the number of its cells, why each scenario that is not in it is not, and its severity weight.

    Its warnings are `told`. A scenario keeps its study's `weight`.
    """
    _check_name(study, file)
    job, decision = prepared(study)
    for warning in job.warnings if told else ():
        log(warning)
    with np.errstate(all="ignore"):
        book, apart = _book(job, base_variant(job, decision), file, progress, weight)
        _write(book, file, progress)
    return book.cells, apart, job.severity_weight


def export(study: Study, file: Path, progress: Progress, scenario: str | None = None) -> dict[Path, str]:
    """Gives each file, with what it holds. With a `scenario`, that is all that is exported."""
    if scenario is not None:
        own = _of_scenario(study, scenario)
        settings = study.spec.analysis
        weight = evaluated(build_engine(study)).severity_weight if settings.shortfall else settings.severity_weight
        with within(f"In the scenario '{scenario}'"):
            _export(own, file, progress, weight=weight)
        return {file: f"The scenario '{scenario}'."}
    size, apart, weight = _export(study, file, progress)
    count, cells = len(study.scenarios) - len(apart), size
    written = {file: f"Its drop-down selects {count} scenario{'s' if count > 1 else ''}." if count else ""}
    for name, beside in ((name, each) for name, each in _beside(file, study.scenarios).items() if name in apart):
        place, lead = study.spec.analysis.at("scenarios", name), f"The scenario '{name}'"
        if cells + size > _ALL_CELLS:
            cause = f"{lead} needs a workbook of its own, and is left out to save time. {apart[name]}"
            log(Problem(place, cause, "Export it with --scenario, and its name."))
            continue
        try:
            cells += _export(_of_scenario(study, name), beside, progress, told=False, weight=weight)[0]
            written[beside] = f"{lead} has a workbook of its own. {apart[name]}"
        except InputError as error:
            log(Problem(place, f"{lead} is in no workbook. {error.problems[0].cause}", error.problems[0].remedy))
    return written
