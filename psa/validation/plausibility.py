"""What is legal in a study, but probably not meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from psa.engine.build import Engine
from psa.engine.explained_patients import simulated
from psa.engine.slips import unread
from psa.errors import Problem
from psa.execution.rows import evaluate_rows, stacked
from psa.execution.runner import Runner
from psa.explaining.account import scalar
from psa.explaining.tables import account_of
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, Varies
from psa.formula.values import Values
from psa.model.compiled import Model
from psa.study.reference import counts_qalys
from psa.study.units import length
from psa.validation.screening import Screen

MANY_ALIVE = 0.05
_TAILS = 10.0 ** -np.arange(1, 10)


def unused(engine: Engine, spared: set[str]) -> Iterator[Problem]:
    """`spared` names may be read in a part that could not be compiled."""
    for kind, name in unread(engine.study, engine.decision):
        if name not in spared:
            place = engine.study.spec.at(kind, name)
            yield Problem(place, f"'{name}' is not used.", "Read it in a formula, or remove it.")


def utilities(engine: Engine, base: Values) -> Iterator[Problem]:
    """A year in a state gives one QALY at most."""
    year = float(length("year", engine.decision.time_unit))
    first = base.at({CYCLE: 0.0, CYCLES_IN_STATE: 0.0})
    for model in engine.decision.models:
        for state in model.states:
            for name, reward in state.reward.items():
                is_utility = counts_qalys(engine.study.spec, name) and not reward.varies & Varies.PATIENT
                if is_utility and (utility := scalar(reward, first) * year) > 1 + 1e-9:
                    place = engine.study.spec.at(*state.place.keys, "reward", name)
                    cause = f"A year in '{state.name}' gives {utility:.4g} QALYs."
                    yield Problem(place, cause, "A utility is at most 1. For 85%, write 85% or 0.85.")


def short_horizons(engine: Engine, base: Values) -> Iterator[Problem]:
    alive: dict[str, float] = {}
    patients = simulated(engine)
    for model in _entered(engine, base):
        timed = not model.is_lifetime and not model.inflow
        if timed and any(state.dead for state in model.states):
            last = account_of(model, base, patients.get(model), brief=True).trace[-1]
            share = last[[not state.dead for state in model.states]].sum() / (last.sum() or 1)
            alive[model.name] = max(alive.get(model.name, 0), share)
    for name, share in alive.items():
        if share > MANY_ALIVE:
            cause = f"At the horizon of '{name}', up to {share:.0%} are still alive."
            remedy = "Lengthen it, unless the strategies no longer differ by then."
            if engine.general is not None:
                cause += " Their later QALYs are left out, which makes the shortfall too large."
                remedy = "Lengthen it: a shortfall is over a lifetime."
            yield Problem(engine.study.spec.at("models", name, "horizon"), cause, remedy)


def _entered(engine: Engine, base: Values) -> list[Model]:
    chances = [each for strategy in engine.decision.strategies for each in strategy.models.items()]
    return list(dict.fromkeys(model for model, chance in chances if scalar(chance, base) > 0))


def tails(engine: Engine, runner: Runner) -> Iterator[Problem]:
    """Each parameter in turn goes far out into both tails of its distribution."""
    chances = np.stack([_TAILS, 1 - _TAILS], axis=1).ravel()  # The likeliest first.
    far = {
        column: source.quantiles(column, chances)
        for source in engine.inputs.sources
        for column in source.means
        if not engine.inputs.columns[column].shares
    }
    if not far:
        return
    rows = stacked(engine, [{name: far[name]} for name in far])
    if Screen().clears(engine, engine.inputs.base_case() | rows, len(far) * len(chances)):
        return
    outcomes, _ = evaluate_rows(engine, runner, rows, "a trial", None)
    for (name, values), broken in zip(far.items(), np.isnan(outcomes[0, 0]).reshape(len(far), -1), strict=True):
        if broken.any():
            row = int(np.argmax(broken))
            _, (trouble, *_) = evaluate_rows(engine, runner, {name: values[row : row + 1]}, "a trial", None)
            cause = (
                f"The distribution of '{name}' can break the model: it passes {values[row]:.6g} once in "
                f"{1 / _TAILS[row // 2]:,.0f} draws.\n"
                f"{trouble.problem.headline} See {trouble.problem.place}."
            )
            remedy = "Use a distribution that stays in range, such as beta, or 'bounds', or apply_hr or apply_or."
            yield Problem(engine.study.spec.at("parameters", name.partition(".")[0]), cause, remedy)
