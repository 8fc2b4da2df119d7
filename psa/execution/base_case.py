"""A study with its base case evaluated, which analyses start from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from psa.analysis.frontier import incremental_table
from psa.analysis.precision import with_errors
from psa.arrays import Array
from psa.engine.block import Block, evaluate_block
from psa.engine.build import Engine, build_engine
from psa.engine.follow_up import carried_flat
from psa.engine.python_model import Function
from psa.engine.shortfall import Shortfall, shortfall_doubts
from psa.errors import InputError
from psa.evaluators.sample import Sample
from psa.execution.rows import evaluate_stored
from psa.execution.runner import Runner
from psa.execution.shortfall import shortfall_of
from psa.study.load import Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Job(Engine):
    """`base_case` is (strategies, outcomes). `warnings` now include those of the base case."""

    base_case: Array
    sample: Sample | None
    shortfall: Shortfall | None

    @property
    def severity_weight(self) -> float | None:
        """As the study states it, or else as the comparator's shortfall gives it."""
        stated = self.study.spec.analysis.severity_weight
        if stated is None and self.shortfall is not None and self.shortfall.bands and self.comparison.trades_off:
            return float(self.shortfall.weights[self.comparison.origin])
        return stated

    def weighted(self, weight: float) -> Job:
        """The same, but that `compared` multiplies effects by a weight for severity."""
        return self if weight == 1 else replace(self, comparison=self.comparison.weighted(weight))

    def by_strategy(self, values: Array) -> pd.DataFrame:
        import pandas as pd  # Slow to import, and `check` does without.

        return pd.DataFrame(values, pd.Index(self.comparison.strategies, name="strategy"), list(self.decision.outcomes))

    def standard_errors(self, incremental: bool = False) -> Array:
        """Of the base case, or of its increments against the comparator. They are 0 where it is exact."""
        if self.sample is None:
            return np.zeros_like(self.base_case)
        between = np.einsum("sqtq->stq", self.sample.errors[0])[..., : len(self.decision.outcomes)]
        variance, origin = np.einsum("ssq->sq", between), self.comparison.origin
        if incremental and len(variance) > 1:
            variance = variance + variance[origin] - 2 * between[:, origin]
        errors: Array = np.sqrt(np.maximum(variance, 0))
        return errors

    def incremental(self) -> pd.DataFrame:
        table = incremental_table(self.comparison, *self.compared(self.base_case))
        if self.sample is None:
            return table
        return with_errors(table, self.comparison, self.compared_covariance(self.sample.errors[0]))

    def trackers(self) -> pd.DataFrame:
        """Final means, among those who enter a model that has the tracker."""
        import pandas as pd  # Slow to import, and `check` does without.

        rows = []
        if (sample := self.sample) is not None:
            for (s, t), mean in np.ndenumerate(sample.trackers[..., 0]):
                q = len(self.decision.outcomes) + t
                rows.append(
                    (
                        self.comparison.strategies[s],
                        self.decision.trackers[t],
                        mean,
                        sample.errors[0, s, q, s, q] ** 0.5,
                    )
                )
        return pd.DataFrame(rows, columns=["strategy", "tracker", "mean", "se"]).dropna().reset_index(drop=True)


def _roughly(study: Study) -> Array:
    """The base case, with few patients."""
    engine = build_engine(study)
    return evaluate_block(engine, Block(range(1), {}), range(min(engine.patients, 2_000))).outcomes


def prepare(study: Study, runner: Runner | None = None, function: Function | None = None) -> Job:
    return evaluated(build_engine(study, function), runner)


def evaluated(engine: Engine, runner: Runner | None = None) -> Job:
    runner = runner or Runner()
    if engine.patients <= engine.part_size:  # It is one short task, and a mistake should not wait for workers.
        runner = runner.local.quiet
    runner.progress.begin("Simulating the base case", 1)
    what = "base_case" if engine.simulates else None
    (done,) = evaluate_stored(engine, runner, [Block(range(1), {}, "the base case")], what)
    for fault in done.faults.values():
        raise InputError(fault.problem)
    warnings = (*engine.warnings, *(each.problem for each in done.notices.values()), *carried_flat(engine, _roughly))
    base_case, shortfall = done.outcomes[..., 0], None
    if engine.general is not None:
        shortfall = shortfall_of(engine, engine.general, base_case, runner)
        warnings += tuple(shortfall_doubts(engine.general, engine.inputs, shortfall, engine.comparison))
    return Job(**vars(replace(engine, warnings=warnings)), base_case=base_case, sample=done.sample, shortfall=shortfall)
