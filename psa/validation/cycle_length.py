"""Whether the length of the cycle decides the result."""

from __future__ import annotations

import numpy as np

from psa.analysis.comparison import TIE
from psa.engine.build import build_engine
from psa.errors import InputError, listed
from psa.execution.base_case import Job, prepare
from psa.figures.wording import inline
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, Varies, in_order, total
from psa.formula.parser import Formula, Name, parts
from psa.formula.values import Values
from psa.model.compiled import CycleModel
from psa.study.contents import contents
from psa.study.load import Study, patched
from psa.validation.verdict import FAILED, NOT_APPLICABLE, PASSED, Verdict

_TINY = 1e-9


def halving(job: Job) -> Verdict:
    names = list(dict.fromkeys(model.name for model in job.decision.models if isinstance(model, CycleModel)))
    if not names:
        return Verdict(NOT_APPLICABLE, "No model has cycles.")
    formulas = [each for each in contents(job.study.spec) if isinstance(each, Formula)]
    if "cycle" not in job.study.spec.define and any(Name("cycle") in parts(each.syntax) for each in formulas):
        return Verdict(NOT_APPLICABLE, "A formula reads 'cycle', which would change its meaning.")
    try:
        if state := _in_probabilities(job, names):
            return Verdict(NOT_APPLICABLE, f"The probabilities from '{state}' are per cycle, and not from rates.")
        halved = prepare(_shortened(job.study, names, 0.5))
    except InputError as error:
        return Verdict(NOT_APPLICABLE, f"The cycle cannot be halved. {error.problems[0].headline}")
    changes = [
        f"{inline(measure.label)} by up to {np.max(abs(after - before) / np.where(before, abs(before), np.inf)):.2%}"
        for measure, before, after in zip(
            (job.comparison.cost, job.comparison.effect),
            job.compared(job.base_case),
            job.compared(halved.base_case),
            strict=True,
        )
        if measure
    ]
    before, after, told = _best(job), _best(halved), f"It changes {', and '.join(changes)}."
    if not set(before) & set(after):
        return Verdict(FAILED, f"{told} The best strategy changes from {listed(before)} to {listed(after)}.")
    return Verdict(PASSED, f"{told} The best strategy is still {listed(each for each in before if each in after)}.")


def _best(job: Job) -> list[str]:
    """With all that cannot be told from it, for rounding or for the luck of simulated patients."""
    benefit = job.comparison.net_benefit(*job.compared(job.base_case))
    best, slack = int(benefit.argmax()), TIE * abs(benefit).max() + np.zeros(len(benefit))
    if job.sample is not None:
        weights = job.comparison.net_benefit(*np.eye(2))
        between = np.einsum("a,satb,b->st", weights, job.compared_covariance(job.sample.errors[0]), weights)
        slack += 2 * np.sqrt(np.maximum(np.diag(between) + between[best, best] - 2 * between[best], 0))
    return [
        name for name, tied in zip(job.comparison.strategies, benefit >= benefit[best] - slack, strict=True) if tied
    ]


def _shortened(study: Study, names: list[str], share: float) -> Study:
    changes: dict[str, dict[str, object]] = {}
    for name in names:
        cycle, horizon = study.spec.models[name].cycle, study.spec.models[name].horizon
        steps = {
            start.text: f"(({length.amount.text.lstrip('=')}) * {share}) {length.unit or ''}".strip()
            for start, length in cycle or ()
        }
        changes[name] = {"cycle": steps or share}
        if horizon and horizon.unit == "cycle":
            changes[name]["horizon"] = f"(({horizon.amount.text.lstrip('=')}) / {share}) cycles"
    return patched(study, {"models": changes})


def _in_probabilities(job: Job, names: list[str]) -> str | None:
    """A state that people would still leave within a cycle that took next to no time."""
    engine = build_engine(_shortened(job.study, names, _TINY))
    base = Values(engine.inputs.base_case(), 1)
    times = np.array([0, 1, 3, 10, 30]) / _TINY
    for model in engine.decision.models:
        if not isinstance(model, CycleModel) or not model.has_edges:
            continue
        for state in model.states:
            leaving = total(edge.weight for edge in state.edges if not edge.stays or edge.toll or edge.track)
            personal = [each for each in in_order([leaving]) if each.op == "variable" and each.varies & Varies.PATIENT]
            # Any patient will do.
            values = base.at({CYCLE: times, CYCLES_IN_STATE: times, **dict.fromkeys(personal, 1.0)})
            if (values[leaving] > 1e-5).any():
                return state.name
    return None
