"""`export`: a study, its first draws and our results for them -> a workbook."""

from __future__ import annotations

import uuid
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from psa.engine.block import Block, BlockResult, evaluate_block
from psa.engine.build import Engine, build_engine, compiled
from psa.errors import InputError, Place, Problem, log, mistake
from psa.evaluators.choice import suitable
from psa.excel.cells.writing import encode
from psa.excel.sheets.inputs import Case
from psa.excel.workbook import check_expressible, lay_out
from psa.formula.values import Values
from psa.model.compiled import Decision
from psa.pipeline.provenance import versions
from psa.progress import Progress
from psa.results.folder import write_whole
from psa.stages.report import inputs as describing
from psa.study.load import Study

DRAWS = 1_000


def _exact(engine: Engine) -> Engine:
    """A workbook follows a cohort, so it is set against results that have no noise from patients."""
    if not engine.simulates:
        return engine
    cause = "The study simulates patients. The workbook follows a cohort, so its results have none of their noise."
    evaluators = {
        model: suitable(model)[0] if name == "microsim" else name for model, name in engine.evaluators.items()
    }
    return replace(
        engine, evaluators=evaluators, patients=1, warnings=(*engine.warnings, Problem(Place(engine.study.file), cause))
    )


def _evaluated(engine: Engine, block: Block) -> BlockResult:
    found = evaluate_block(engine, block, range(1))
    for fault in found.faults.values():
        if block.rows is not None or engine.study.spec.analysis.invalid_draws == "stop":
            raise InputError(fault.problem)
        log(replace(fault.problem, cause=f"{fault.count:,} draws are left out.\n{fault.problem.cause}"))
    for notice in found.notices.values() if block.rows is not None else ():
        log(notice.problem)
    return found


def _case(engine: Engine, decision: Decision) -> Case:
    study, inputs = engine.study, engine.inputs
    base = _evaluated(engine, Block(range(1), {}, "the base case"))
    outcomes, draws = base.outcomes, pd.DataFrame()
    if inputs.uncertain:
        found = _evaluated(engine, Block(range(min(DRAWS, study.spec.analysis.draws))))
        kept = np.flatnonzero(~np.isnan(found.outcomes[0, 0]))
        draws = pd.DataFrame({name: found.inputs[name][kept] for name in inputs.uncertain}, index=kept)
        outcomes = np.concatenate([outcomes, found.outcomes[..., kept]], axis=2)
    rows = base.inputs | {str(name): np.append(base.inputs[str(name)], column) for name, column in draws.items()}
    settings = study.spec.analysis
    origin = f"{Path(study.file).name or 'A study in Python'}, by psa {versions()['psa']}"
    if len(draws):
        origin += f"; seed {settings.seed}, sampler {settings.sampler}, {settings.draws:,} draws"
    tables = describing.inputs(engine).query("patients_of == ''"), describing.models(engine, Values(base.inputs, 1))
    shares = list(dict.fromkeys(column.shares for column in inputs.columns.values() if column.shares))
    values = Values(rows, 1 + len(draws))
    weight = settings.severity_weight
    return Case(study.title, origin, decision, engine.comparison, *tables, draws, values, outcomes, shares, weight)


def export(study: Study, file: Path, progress: Progress) -> None:
    place = Place(keys=("options", "excel"))
    if file.suffix.casefold() != ".xlsx":
        raise mistake(place, f"'{file.name}' is not the name of a workbook.", "End it in .xlsx.")
    for name in study.files.among([file]):
        cause = f"The study reads '{name}', which an export to '{file}' would replace."
        raise mistake(place, cause, "Choose another name.")
    engine = build_engine(study)
    decision = compiled(study, engine.inputs, engine.populations, labels=True)
    check_expressible(decision)
    engine = _exact(engine)
    for warning in engine.warnings:
        log(warning)
    with np.errstate(all="ignore"):
        data = encode(lay_out(_case(engine, decision), Place(study.file), progress), progress)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, data, file.with_name(f"psa-{uuid.uuid4().hex}.part"))  # No file of the user's has this name.
    except OSError as error:
        remedy = "If it is open in Excel, close it. Or choose another name."
        raise mistake(Place(str(file)), f"The file cannot be written: {error.strerror}.", remedy) from None
