"""A study and its scenarios, evaluated and compiled as a workbook needs them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from psa.engine.block import Block, evaluate_block
from psa.engine.build import Engine, build_engine, compiled
from psa.engine.shortfall import MAX_YEARS, NEARLY_NO_ONE, NO_ONE, general_population, moments
from psa.errors import InputError, Place, Problem, log
from psa.evaluators.choice import suitable
from psa.excel.case import BASE_CASE, Case, Listing, Severity, Variant, scenario_of
from psa.excel.merging import SCENARIO, OtherStructureError, merged
from psa.excel.workbook import check_expressible
from psa.execution.base_case import Job, evaluated
from psa.formula.build import number
from psa.formula.values import Values
from psa.model.compiled import Decision
from psa.pipeline.provenance import versions
from psa.stages.report import inputs as describing
from psa.study.load import Study

DRAWS = 1_000
_CHANGES_SHOWN = 12
_SPARE_YEARS = 40  # Of the general population, so that it can be made younger.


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


def prepared(study: Study) -> tuple[Job, Decision]:
    """With its base case evaluated, and compiled again with labels."""
    engine = build_engine(study)
    decision = compiled(study, engine.inputs, engine.populations, labels=True)
    check_expressible(decision)
    return evaluated(_exact(engine)), decision


def _inputs(job: Job) -> pd.DataFrame:
    table, study = describing.inputs(job).query("patients_of == ''"), job.study
    entries = [study.spec.parameters[name.partition(".")[0]] for name in table["name"]]
    chosen = (study.lists.at(entry.at()).items() for entry in entries)
    members = [[(listed, member.key, member.label) for listed, member in each] for each in chosen]
    return table.assign(mark=[entry.confidential for entry in entries], members=pd.Series(members, table.index, object))


def _variant(name: str, job: Job, decision: Decision) -> Variant:
    """With no draws."""
    shares = list(dict.fromkeys(column.shares for column in job.inputs.columns.values() if column.shares))
    base, outcomes = Values(job.inputs.base_case(), 1), job.base_case[..., None]
    return Variant(name, decision, job.comparison, _inputs(job), pd.DataFrame(), base, outcomes, shares)


def base_variant(job: Job, decision: Decision) -> Variant:
    made, settings = _variant(BASE_CASE, job, decision), job.study.spec.analysis
    if not job.inputs.uncertain:
        return made
    found = evaluate_block(job, Block(range(min(DRAWS, settings.draws))), range(1))
    for fault in found.faults.values():
        if settings.invalid_draws == "stop":
            raise InputError(fault.problem)
        log(replace(fault.problem, cause=f"{fault.count:,} draws are left out.\n{fault.problem.cause}"))
    kept = np.flatnonzero(~np.isnan(found.outcomes[0, 0]))
    draws = pd.DataFrame({name: found.inputs[name][kept] for name in job.inputs.uncertain}, index=kept)
    base = job.inputs.base_case()
    rows = base | {str(name): np.append(base[str(name)], column) for name, column in draws.items()}
    outcomes = np.concatenate([made.outcomes, found.outcomes[..., kept]], axis=2)
    return replace(made, draws=draws, values=Values(rows, 1 + len(draws)), outcomes=outcomes)


def scenario_variant(
    name: str, job: Job, decision: Decision, main: Job, base: Variant, streams: Sequence[str]
) -> Variant:
    """With the inputs and the draws in which it differs from the `base`. All scenarios share their `streams`."""
    own, usual = job.comparison, main.comparison
    merged([base.decision, decision])
    if replace(own, threshold=usual.threshold, thresholds=usual.thresholds, population=usual.population) != usual:
        raise OtherStructureError("It changes what is compared.")

    def is_own(column: str) -> bool:
        entry, theirs = (each.study.spec.parameters.get(column.partition(".")[0]) for each in (job, main))
        if entry is None or theirs is None or column not in main.inputs.columns:
            return True
        is_moved = bool(scenario_of(entry.at())) or entry.at().file != theirs.at().file
        return is_moved or job.inputs.columns[column].base != main.inputs.columns[column].base

    made, draws = _variant(name, job, decision), {}
    if len(base.draws):
        design = replace(job.design, names=(*main.design.names, *streams))
        drawn = job.inputs.sample(design.streams(range(min(DRAWS, main.study.spec.analysis.draws))))
        for column in job.inputs.uncertain:
            values = drawn[column][base.draws.index]
            if is_own(column) or column not in base.draws or not np.array_equal(values, base.draws[column]):
                draws[column] = values
    changed = [
        is_own(column) or (column in base.draws and column not in job.inputs.uncertain)
        for column in made.inputs["name"]
    ]
    return replace(made, inputs=made.inputs[np.array(changed, dtype=bool)], draws=pd.DataFrame(draws))


def _keys(patch: object, above: tuple[str, ...] = ()) -> Iterator[str]:
    """The paths to what a scenario states. No value is quoted, since one may be a file's path."""
    is_entry = len(above) == 2 and above[0] in ("parameters", "curves", "tables")
    if is_entry or not isinstance(patch, Mapping):
        yield " > ".join(above)
        return
    for key, inner in patch.items():
        yield from _keys(inner, (*above, str(key)))


def _severity(job: Job, of_scenario: bool) -> Severity | None:
    study, found = job.study, job.shortfall
    if found is None or job.severity_weight is None or study.spec.analysis.severity_weight is not None:
        return None
    attributes = {name: each.places for name, each in job.populations.items()}
    general = general_population(study, job.inputs, job.decision, job.comparison, attributes, labels=True)
    assert general is not None
    assert study.reference is not None
    lifetime = min(found.lifetime + _SPARE_YEARS, MAX_YEARS)
    within = moments(lifetime)
    years = np.sort(np.append(within, np.arange(lifetime + 1.0)))
    return Severity(
        cumulative_hazard=general.cumulative_hazard,
        utility=general.utility,
        year=general.year,
        years=years,
        spans=np.where(years % 1, lifetime / len(within), 0),
        no_one=NO_ONE,
        left_at_end=NEARLY_NO_ONE if lifetime == MAX_YEARS else 0,
        outcome=general.outcome,
        rate=number(study.reference.discount.effect),
        is_yearly=job.decision.outcomes[general.outcome].compounding == "yearly",
        bands=found.bands,
        of_scenario=of_scenario,
    )


def case_of(job: Job, variants: list[Variant], elsewhere: Mapping[str, str], weight: float | None = None) -> Case:
    """`elsewhere` has what to say of each scenario that is not among the `variants`.

    A scenario that is exported by itself is given its study's severity `weight`.
    """
    study, base, settings = job.study, variants[0], job.study.spec.analysis
    origin = f"{Path(study.file).name or 'A study in Python'}, by psa {versions()['psa']}"
    if len(base.draws):
        origin += f"; seed {settings.seed}, sampler {settings.sampler}, {settings.draws:,} draws"
    listings = []
    for name, patch in settings.scenarios.items():
        keys = [each for each in _keys(patch) if each not in ("", "description")]
        more = f"; and {len(keys) - _CHANGES_SHOWN} more" if len(keys) > _CHANGES_SHOWN else ""
        listings.append(Listing(name, "; ".join(keys[:_CHANGES_SHOWN]) + more, elsewhere.get(name, "")))
    rows = {name: value for each in variants[::-1] for name, value in each.values.inputs.items()}
    base = replace(base, values=Values(rows | {str(SCENARIO.detail): np.zeros(1)}, base.values.width))
    tables = [each for one in (study, *study.scenarios.values()) for each in one.spec.tables.items()]
    return Case(
        study.title,
        origin,
        merged([each.decision for each in variants]),
        [base, *variants[1:]],
        listings,
        describing.models(job, Values(job.inputs.base_case(), 1)),
        {name: entry.confidential for name, entry in tables if entry.confidential},
        weight or job.severity_weight,
        _severity(job, of_scenario=weight is not None),
    )
