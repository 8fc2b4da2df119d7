"""The times at which results are given, and the number of draws that their intervals can afford."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from psa.arrays import Array
from psa.engine.build import Engine
from psa.engine.over_time.following import BASE, patients_for, series_names, year_of
from psa.engine.over_time.settings import MOST_DRAWS
from psa.engine.sizing import seconds_to_follow
from psa.evaluators.over_time.occasions import SOON, Occasions, cycles_passed
from psa.evaluators.over_time.strategy import follow_model
from psa.formula.build import number
from psa.formula.graph import CYCLE
from psa.formula.values import Values
from psa.model.compiled import CycleModel, Model
from psa.study.units import length

MAX_YEARS = 1_000
_MOST_ROWS = 1_000_000  # Of the table. A sheet of Excel holds few more.
_SETTLED = 1e-4  # A lifetime is followed until no more than this share of the cohort has still to move.
_STEPS = 200  # Of continuous time, at most.
_TRIAL_PATIENTS = 2_000
_DRAWS = (50, 100, 200, 500, 1_000, MOST_DRAWS)
_SECONDS, _A_NUMBER = 1.0, 40e-9  # For all draws; and to work out one value of the table, and sort it.


@dataclass(frozen=True)
class ReportedTimes:
    """To keep the table small, only one in every `stride` of the later ones has been kept."""

    times: Array
    stride: int


def entered(engine: Engine, base: Values) -> list[Model]:
    chances = (each for strategy in engine.decision.strategies for each in strategy.models.items())
    return list(dict.fromkeys(model for model, chance in chances if base[chance].item() > 0))


def _known_end(engine: Engine) -> tuple[float, bool]:
    """In the base case: the last horizon or payment of the tree, and whether some model has no horizon for all."""
    base = BASE.values(engine)
    models = entered(engine, base)
    ends = [base[each.delay + (each.duration or 0.0)].item() for each in models]
    return max(ends + _paydays(engine, base)), any(each.duration is None for each in models)


def years_begun(engine: Engine) -> int:
    """In the base case, by the last cycle, horizon or payment that is known beforehand."""
    base, year = BASE.values(engine), year_of(engine)
    starts = _paydays(engine, base)
    for model in entered(engine, base):
        last = 0.0 if model.duration is None else base[model.duration].item() - 2 * SOON
        if isinstance(model, CycleModel) and model.duration is not None:
            last = base[model.timeline.time(model.cycles - 1)].item()
        starts.append(base[model.delay].item() + last)
    return math.floor((max(starts) + SOON) / year) + 1


def _paydays(engine: Engine, base: Values) -> list[float]:
    paths = (path for each in engine.decision.strategies for path in each.paths if base[path.chance].item() > 0)
    return [base[time].item() for path in paths for time, _ in path.dated]


def reported_times(engine: Engine) -> ReportedTimes:
    """Each cycle's end; round steps in continuous time; and when a model begins or ends, or the tree pays."""
    base, spec = BASE.values(engine), engine.study.spec
    ends = {model: _end(engine, model, base) for model in entered(engine, base)}
    times = [np.array([0.0, *_paydays(engine, base), *(base[model.delay].item() for model in ends)])]
    last = max([*ends.values(), *times[0]])
    every = spec.analysis.over_time and spec.analysis.over_time.every
    rows = len(engine.decision.strategies) * max(len(series_names(engine)), 1)
    most = max(_MOST_ROWS // rows, 2)
    if every and every.unit != "cycle":
        step = number(every.amount) * float(length(every.unit or spec.time_unit, spec.time_unit))
        stride = max(math.ceil(last / step / most), 1)
        return ReportedTimes(_distinct(_steps(step * stride, last), np.array([last])), stride)
    for model, end in ends.items():
        if isinstance(model, CycleModel):
            cycles = cycles_passed(model, Occasions(np.array([end]), (), boundaries=True), base).item()
            times.append(base[model.delay] + base.at({CYCLE: np.arange(cycles + 1)})[model.timeline.time(CYCLE)])
        else:
            step = _round_step(last / _STEPS)
            times.append(np.append(_steps(step, end), math.ceil(end / step) * step if model.duration is None else end))
    found = _distinct(*times)
    found = _thinned(found, int(number(every.amount)) if every else 1)
    if len(found) <= most:
        return ReportedTimes(found, 1)
    stride = math.ceil(4 * len(found) / most)
    return ReportedTimes(_distinct(found[: most // 4], _thinned(found, stride)), stride)


def _thinned(times: Array, stride: int) -> Array:
    return _distinct(times[::stride], times[-1:])


def _distinct(*times: Array) -> Array:
    rising = np.sort(np.concatenate(times))
    return rising[np.diff(rising, prepend=-1) > SOON]


def _steps(step: float, end: float) -> Array:
    return np.array([float(f"{step * count:.15g}") for count in range(int(end / step + SOON) + 1)])


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * each for each in (1, 2, 5, 10) if power * each >= least * (1 - SOON))


def _end(engine: Engine, model: Model, base: Values) -> float:
    """Since the decision: its horizon, or else a time by which its cohort has settled."""
    delay = base[model.delay].item()
    if model.duration is not None:
        return float(delay + base[model.duration].item())
    trials = delay + MAX_YEARS * year_of(engine) * 2 ** (np.arange(-160, 1) / 8)
    patients = patients_for(engine, engine.decision, BASE, min(engine.patients, _TRIAL_PATIENTS)).get(model, ())
    with np.errstate(all="ignore"):
        people = follow_model(model, Occasions(trials, ()), base, np.ones(1, dtype=bool), patients).occupancy[..., 0]
    to_move = np.abs(np.diff(people, append=people[:, -1:])).sum(axis=0)[::-1].cumsum()[::-1] / 2
    return float(trials[np.argmax(to_move <= _SETTLED * people[:, -1].sum())])


def affordable_draws(engine: Engine, until: float, values: int) -> int:
    """A round number, for following every strategy `until` a time, to get so many `values` of each.

    It follows from the study alone, so that results depend on nothing else.
    """
    base = BASE.values(engine)
    end, is_open = _known_end(engine)
    part = min(until / (100 * year_of(engine) if is_open else end or 1), 1)
    seconds = len(engine.decision.strategies) * values * _A_NUMBER
    for model in (model for each in engine.decision.strategies for model in each.models):
        seconds += part * seconds_to_follow(model, engine.evaluators[model], base, engine.patients)
    return max(each for each in _DRAWS if each == _DRAWS[0] or each * seconds <= _SECONDS)
