"""`check`: all of a study's mistakes at once, and what is suspect in it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from psa.engine import slips
from psa.engine.block import Block, ranges
from psa.engine.build import Engine, build_engine
from psa.engine.first_draws import first_draws
from psa.engine.impossible_draws import impossible_draws
from psa.engine.over_time.settings import broken_budgets
from psa.errors import InputError, Kind, Place, Problem, distinct, within
from psa.evaluators.faults import Fault, describe
from psa.execution.base_case import Job, evaluated, prepare
from psa.execution.rows import evaluate_stored
from psa.execution.runner import Runner
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, Varies, in_order
from psa.formula.values import Values
from psa.model.checks import Check
from psa.model.compiled import LIFETIME, Model
from psa.progress import Progress, Silence
from psa.study.load import Reading, Source, Study, revise
from psa.validation import plausibility
from psa.validation.recovery import Mending
from psa.validation.screening import Screen

MAX_MISTAKES = 100
_DRAWS, _PATIENT_DRAWS, _PATIENTS = 1_000, 50, 1_000


@dataclass
class Checked:
    mistakes: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    draws: int = 0  # That were tried.


def check(source: Source | Study, progress: Progress | None = None) -> Checked:
    found, reading = Checked(), source.read_again() if isinstance(source, Study) else Reading()
    try:
        document = reading.resolved(deepcopy(source.written) if isinstance(source, Study) else reading.written(source))
    except InputError as error:
        return Checked([*reading.mistakes, *error.problems])
    mending = Mending(document)
    found.mistakes += reading.mistakes
    for problem in reading.mistakes:
        # A key that is given twice still has its first value.
        if problem.kind is not Kind.REPEATED_KEY:
            mending.mend(problem)
    engine = _compiled(mending, replace(reading, mistakes=[]), found)
    if engine is not None and found.mistakes:
        _inspect(engine, mending, found)
    elif engine is not None:
        _try(engine, mending, found, progress or Silence())
    return Checked(_in_order(distinct(found.mistakes)), _in_order(found.warnings), found.draws)


def _in_order(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda each: (each.place.file, each.place.line))


def _compiled(mending: Mending, reading: Reading, found: Checked) -> Engine | None:
    for _ in range(5 * MAX_MISTAKES):
        try:
            return build_engine(reading.study(mending.document))
        except InputError as error:
            found.mistakes += [each for each in error.problems if not mending.follows(each)]
            by_place = {each.place: each for each in reversed(error.problems)}
            mended = [mending.mend(each) for each in by_place.values()]
            if not any(mended) or len(found.mistakes) >= MAX_MISTAKES:
                found.mistakes = found.mistakes or list(error.problems)
                break
    return None


def _inspect(engine: Engine, mending: Mending, found: Checked) -> None:
    """What can be told without evaluating, from the parts that have no mistake."""
    base = Values(engine.inputs.base_case(), 1)
    for is_soft, problem in _broken_at_once(engine, base, mending):
        (found.warnings if is_soft else found.mistakes).append(problem)
    doubts = [*engine.warnings, *plausibility.utilities(engine, base)]
    doubts += plausibility.unused(engine, mending.words | _read_by_variants(engine.study))
    doubts += () if mending.bereft else slips.unreachable(engine.study, engine.decision)
    found.warnings += [each for each in doubts if not mending.follows(each)]


def _read_by_variants(study: Study) -> set[str]:
    names: set[str] = set()
    for _, _, each in _variants(study):
        try:
            names |= build_engine(each).decision.names_read
        except InputError:
            names |= {*study.spec.parameters, *study.spec.define, *study.spec.tables, *study.spec.curves}
    return names


def _variants(study: Study) -> list[tuple[str, Place, Study]]:
    kinds = {"scenario": study.scenarios, "subgroup": {name: each for name, (_, each) in study.subgroups.items()}}
    return [
        (f"In the {kind} '{name}'", study.spec.analysis.at(f"{kind}s", name), each)
        for kind, studies in kinds.items()
        for name, each in studies.items()
    ]


def _broken_at_once(engine: Engine, base: Values, mending: Mending) -> Iterator[tuple[bool, Problem]]:
    """The rules that the base case breaks whatever the time. An evaluation stops at the first."""
    told, opening = set(), base.at({CYCLE: 0.0, CYCLES_IN_STATE: 0.0, LIFETIME: 1.0})
    for strategy in engine.decision.strategies:
        checks: list[tuple[Model | None, Check]] = [(None, each) for each in strategy.checks]
        for model in strategy.models:
            checks += [(model, each) for each in (*model.opening_checks, *model.checks)]
        for owner, each in checks:
            if (each.value.varies | each.reach.varies) & ~Varies.DRAW or (each.place, each.rule) in told:
                continue
            read = {str(node.detail).partition(".")[0] for node in in_order([each.value]) if node.op == "parameter"}
            if not read & mending.names and opening[each.broken].item() > 0:
                fault = Fault(each, strategy.name, owner, np.zeros(1, dtype=np.int64), 0)
                told.add((each.place, each.rule))
                lost = any(keys[: len(each.place.keys)] == each.place.keys for keys in mending.bereft)
                if not lost and not mending.follows(problem := describe(fault, base, "the base case")):
                    yield each.rule.soft, problem


def _try(engine: Engine, mending: Mending, found: Checked, progress: Progress) -> None:
    """The base case and some draws, of the study and of each scenario and subgroup."""
    runner, screen = Runner(), Screen()
    progress.begin("Trying the study", 3 + len(_variants(engine.study)))
    try:
        job = _small(engine)
    except InputError as error:
        _inspect(engine, mending, found)
        places = {each.place for each in found.mistakes}
        found.mistakes += [each for each in error.problems if each.place not in places]
        return
    progress.advance(1)
    base = Values(job.inputs.base_case(), 1)
    found.warnings += [*job.warnings, *doubts(job, runner), *impossible_draws(job)]
    progress.advance(1)
    found.warnings += [each for soft, each in _broken_at_once(job, base, mending) if soft and job.simulates]
    _sample(job, runner, screen, found)
    stops = job.study.spec.analysis.invalid_draws == "stop"
    (found.mistakes if stops else found.warnings).extend(
        broken_budgets(job.study, job.decision, job.inputs, job.design)
    )
    progress.advance(1)
    told = {each.place for each in found.warnings}
    for lead, place, study in _variants(job.study):
        own = Checked()
        try:
            with within(lead):
                _sample(changed := _small(build_engine(study)), runner, screen, own)
            own.warnings += [each for each in slips.own_warnings(changed.warnings) if each not in changed.departures]
            own.warnings += impossible_draws(changed)
            own.warnings += slips.in_variant(study, changed.decision, job.study, place)
        except InputError as error:
            found.mistakes += error.problems
        places = {each.place for each in found.mistakes}
        found.mistakes += [replace(p, cause=f"{lead}: {p.cause}") for p in own.mistakes if p.place not in places]
        found.warnings += [replace(p, cause=f"{lead}: {p.cause}") for p in own.warnings if p.place not in told]
        progress.advance(1)


def doubts(job: Job, runner: Runner) -> list[Problem]:
    """All that is suspect in a study whose base case can be evaluated."""
    few = replace(job, patients=min(job.patients, _PATIENTS))
    base = Values(job.inputs.base_case(), 1)
    idle = any(slips.unread(job.study, job.decision))
    return [
        *(plausibility.unused(job, _read_by_variants(job.study)) if idle else ()),
        *slips.unreachable(job.study, job.decision),
        *plausibility.utilities(job, base),
        *plausibility.short_horizons(few, base),
        *plausibility.tails(few, runner),
    ]


def _small(engine: Engine) -> Job:
    if engine.patients <= _PATIENTS:
        return evaluated(engine)
    return prepare(revise(engine.study, {"patients": _PATIENTS}, {}))


def _sample(job: Job, runner: Runner, screen: Screen, found: Checked) -> None:
    """The very draws that a run would begin with."""
    settings = job.study.spec.analysis
    found.draws = min(settings.draws, _PATIENT_DRAWS if job.simulates else _DRAWS, 4 * job.block_size)
    rows = first_draws(job.study.spec, job.inputs, job.design, found.draws)
    if screen.clears(job, rows, found.draws):
        return
    blocks = [
        Block(each, drawn=dict(Values(rows, found.draws).only(slice(each.start, each.stop)).inputs))
        for each in ranges(found.draws, job.block_size)
    ]
    done = evaluate_stored(job, runner, blocks, None)
    if not any(each.faults for each in done):
        screen.passed(job, rows, found.draws)
    for key in dict.fromkeys(key for each in done for key in each.faults):
        troubles = [each.faults[key] for each in done if key in each.faults]
        first, count = troubles[0].problem, sum(each.count for each in troubles)
        problem = replace(first, cause=f"{count:,} of {found.draws:,} trial draws broke the model. {first.cause}")
        (found.mistakes if settings.invalid_draws == "stop" else found.warnings).append(problem)
