"""Measures at given times, and amounts by year, for a block of parameter rows."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from psa.arrays import Array, Counts
from psa.engine.block import ranges
from psa.engine.build import Engine
from psa.evaluators.over_time.occasions import Occasions
from psa.evaluators.over_time.strategy import History, follow
from psa.formula.graph import Node, in_order
from psa.formula.values import Values
from psa.model.compiled import Decision, Model
from psa.model.over_time.measures import ALIVE, NOW, series, share_of, total_of
from psa.sampling.inputs import Rows
from psa.sampling.patients import BASE_CASE, Patients
from psa.study.units import length


@dataclass(frozen=True)
class Cases:
    """`rows` change the base case. Their patients have its luck, unless the rows are the `draws` of these numbers."""

    rows: Rows
    draws: Counts | None = None

    @property
    def width(self) -> int:
        return max(map(len, self.rows.values()), default=1) if self.draws is None else len(self.draws)

    def only(self, some: range) -> Cases:
        rows = Values(self.rows, self.width).only(slice(some.start, some.stop)).inputs
        return Cases(dict(rows), None if self.draws is None else self.draws[some.start : some.stop])

    def values(self, engine: Engine) -> Values:
        return Values(engine.inputs.base_case() | self.rows, self.width)


BASE = Cases({})


def series_names(engine: Engine) -> list[str]:
    """Each state, `alive`, and the study's measures."""
    return list(series(engine.decision.states, engine.decision.strategies[0]))


def measures_at(
    engine: Engine, strategy: str, cases: Cases, times: Sequence[float] | Array, names: Sequence[str] | None = None
) -> Array:
    """(names, times, rows), for any of `series_names`, at any times since the decision.

    Between the ends of two cycles, occupancy and totals are interpolated, and the measure is then taken. A value that
    does not exist is NaN. So is all of a row that breaks the model on the way: it is run only up to the last time.
    """
    number, plain = engine.comparison.strategies.index(strategy), engine.decision.plain_outcomes
    formulas = series(engine.decision.states, engine.decision.strategies[number])
    nodes = tuple(formulas.values() if names is None else (formulas[name] for name in names))
    rising, order = np.unique(np.asarray(times, dtype=np.float64), return_inverse=True)
    read, values = _variables(nodes), cases.values(engine)
    asked = Occasions(rising, tuple(name for name in plain if total_of(name) in read))
    found = _history(engine, engine.undiscounted if asked.outcomes else engine.decision, number, asked, cases, values)
    cohort = {share_of(name): found.occupancy.get(name, 0.0) for name in engine.decision.states}
    cohort |= {total_of(name): each for name, each in found.totals.items()}
    now = values.at({**cohort, ALIVE: found.alive, NOW: rising[:, None]})
    measures = np.empty((len(nodes), len(rising), cases.width))
    for row, node in zip(measures, nodes, strict=True):
        row[:] = now[node]
    measures[~(np.isfinite(measures) & found.sound)] = np.nan
    return measures if np.array_equal(rising, times) else measures[:, order]


def by_year(
    engine: Engine, strategy: str, cases: Cases, years: int, outcomes: Sequence[str], discounted: bool = False
) -> Array:
    """(outcomes, years, rows), for the first `years` since the decision. A row that breaks the model is NaN."""
    parts = [engine.decision.outcomes[name].parts or (name,) for name in outcomes]
    ends = np.arange(1.0, years + 1) * year_of(engine)
    asked = Occasions(
        ends, tuple(dict.fromkeys(part for each in parts for part in each)), states=False, boundaries=True
    )
    decision = engine.decision if discounted else engine.undiscounted
    found = _history(engine, decision, engine.comparison.strategies.index(strategy), asked, cases, cases.values(engine))
    so_far = np.array([sum(found.totals[part] for part in each) for each in parts])
    return np.where(found.sound, np.diff(so_far, axis=1, prepend=0), np.nan)


def year_of(engine: Engine) -> float:
    """In time units."""
    return float(length("year", engine.decision.time_unit))


def patients_for(engine: Engine, decision: Decision, cases: Cases, count: int) -> dict[Model, list[Patients]]:
    """So many for each simulated model of the engine's `decision`, discounted or not, in parts that fit in memory."""
    luck = np.full(cases.width, BASE_CASE) if cases.draws is None else cases.draws
    seed = engine.study.spec.analysis.seed
    parts = [Patients(seed, luck, each, engine.populations) for each in ranges(count, engine.part_size)]
    evaluators = zip(decision.models, engine.evaluators.values(), strict=True)
    return {model: parts for model, evaluator in evaluators if evaluator == "microsim"}


@functools.lru_cache(maxsize=64)
def _variables(nodes: tuple[Node, ...]) -> frozenset[Node]:
    return frozenset(node for node in in_order(nodes) if node.op == "variable")


def _history(
    engine: Engine, decision: Decision, number: int, asked: Occasions, cases: Cases, values: Values
) -> History:
    return follow(decision.strategies[number], asked, values, patients_for(engine, decision, cases, engine.patients))
