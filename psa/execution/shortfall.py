"""The QALY shortfall of the base case, which may take an evaluation at the agency's discount rate."""

from __future__ import annotations

from dataclasses import replace

from psa.arrays import Array
from psa.engine.block import Block
from psa.engine.build import Engine, compiled
from psa.engine.reference_case import discount_rates
from psa.engine.shortfall import GeneralPopulation, Shortfall, at_shortfall_rate, bands_of, lifetime_of
from psa.errors import InputError, mistake
from psa.execution.rows import evaluate_stored
from psa.execution.runner import Runner
from psa.formula.build import number
from psa.formula.values import Values


def is_rediscounted(engine: Engine, general: GeneralPopulation) -> bool:
    """Whether the shortfall has another discount rate than the study's results. A function's cannot be changed."""
    case = engine.study.reference
    if case is None or not case.severity_bands or engine.function is not None:
        return False
    rates = discount_rates(engine.decision, general.outcome, Values(engine.inputs.base_case(), 1))
    same = rates and all(abs(rate - number(case.discount.effect)) <= 1e-12 for steps in rates for _, rate in steps)
    return not same or engine.decision.outcomes[general.outcome].compounding != "yearly"


def shortfall_of(engine: Engine, general: GeneralPopulation, base_case: Array, runner: Runner) -> Shortfall:
    """`base_case` is (strategies, outcomes)."""
    base = Values(engine.inputs.base_case(), 1)
    lifetime = lifetime_of(general, base)
    if (expected := general.qalys(base, lifetime)).item() <= 0:
        cause = f"The general population has {expected.item():.4g} QALYs."
        raise mistake(general.spec.at("utility"), cause, "Give its utility, such as 0.85, or a formula of its age.")
    if is_rediscounted(engine, general):
        decision = compiled(at_shortfall_rate(engine.study), engine.inputs, engine.populations)
        evaluators = dict(zip(decision.models, engine.evaluators.values(), strict=True))
        block = Block(range(1), {}, "the base case at the reference case's discount rate")
        (done,) = evaluate_stored(
            replace(engine, decision=decision, evaluators=evaluators), runner.local.quiet, [block], None
        )
        for fault in done.faults.values():
            raise InputError(fault.problem)
        base_case = done.outcomes[..., 0]
    with_condition = base_case[:, list(engine.decision.outcomes).index(general.outcome)]
    return Shortfall(expected, with_condition, bands_of(engine.study), lifetime)
