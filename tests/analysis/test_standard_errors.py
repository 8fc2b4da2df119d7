"""Monte Carlo standard errors against the textbook's formulas."""

import numpy as np
import pytest
from scipy import stats

from psa.analysis import convergence
from psa.analysis.comparison import Comparison, Draws, measure
from psa.analysis.frontier import incremental_table
from psa.analysis.precision import with_errors

COUNT = 64


def compared(lower=False):
    return Comparison(("A", "B"), measure("cost"), measure("qaly", lower_is_better=lower), "A", 10.0, (10.0,))


def drawn():
    """Costs and effects, each (strategies, draws). They are correlated, so that the sign of a slope matters."""
    rng = np.random.default_rng(1)
    effect = rng.normal([[1], [3]], size=(2, COUNT))
    return 8 * effect + rng.normal([[0], [10]], size=(2, COUNT)), effect


@pytest.mark.parametrize("sign", [1, -1])
def test_the_error_of_an_icer_is_that_of_a_ratio_estimator(sign):
    (cost, gain), comparison = drawn(), compared(lower=sign < 0)
    effect = sign * gain
    covariance = np.cov([cost[0], effect[0], cost[1], effect[1]]).reshape(2, 2, 2, 2) / COUNT
    table = incremental_table(comparison, cost.mean(axis=1), effect.mean(axis=1))
    found = with_errors(table, comparison, covariance).iloc[1]
    extra_cost, extra_gain = cost[1] - cost[0], gain[1] - gain[0]
    ratio = extra_cost.mean() / extra_gain.mean()
    assert found["icer_se"] == pytest.approx(stats.sem(extra_cost - ratio * extra_gain) / extra_gain.mean())
    assert found["nmb_se"] == pytest.approx(stats.sem(10 * gain[1] - cost[1]))


@pytest.mark.parametrize("replicates", [1, 8])
def test_the_error_of_a_mean_is_from_the_draws_or_from_the_means_of_replicates(replicates):
    cost, effect = drawn()
    running = convergence.running(compared(), replicates, 0, Draws(np.arange(COUNT), cost, effect))
    benefit = 10 * (effect[1] - effect[0]) - (cost[1] - cost[0])
    independent = benefit if replicates == 1 else benefit.reshape(-1, replicates).mean(axis=0)
    assert convergence.table(compared(), running)["inmb_se"].iloc[-1] == pytest.approx(stats.sem(independent))
