from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from psa.analysis import summary
from psa.analysis.comparison import Comparison, Draws, measure
from psa.analysis.frontier import incremental_table
from psa.analysis.summary import tables


def summarise(compared, cost, effect):
    return summary.summarise(compared, Draws(np.arange(cost.shape[1]), cost, effect))


def comparison(count, lower=False, thresholds=(10.0,)):
    names = tuple("ABCDEFGHIJ"[:count])
    return Comparison(names, measure("cost"), measure("qaly", lower_is_better=lower), "A", 10.0, thresholds)


def table(*points, lower=False):
    cost, effect = np.array(points, dtype=float).T
    return incremental_table(comparison(len(points), lower), cost, effect).set_index("strategy")


def by_brute_force(points):
    """Exactly, over every threshold at which two strategies tie and one beyond them all."""
    ties = {Fraction(c - d, e - f) for (c, e), (d, f) in combinations(points, 2) if e != f}
    thresholds = [each for each in {*ties, Fraction(1, 1000), 1000} if each > 0]
    found = []
    for cost, effect in points:
        dominated = any(c <= cost and e >= effect and (c, e) != (cost, effect) for c, e in points)
        best = any(k * effect - cost == max(k * e - c for c, e in points) for k in thresholds)
        found.append("dominated" if dominated else "frontier" if best else "extendedly dominated")
    return found


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(-4, 8), st.integers(-3, 6)), min_size=1, max_size=9))
def test_the_frontier_agrees_with_brute_force(points):
    found = table(*points)
    assert found.sort_index()["status"].tolist() == by_brute_force(points)
    assert found["icer"].dropna().is_monotonic_increasing


def test_increments_skip_an_extendedly_dominated_strategy():
    found = table((0, 0), (60, 1), (80, 4), (90, 3))
    assert found["status"].tolist() == ["frontier", "extendedly dominated", "frontier", "dominated"]
    assert found.loc["C", ["incremental_cost", "incremental_effect", "icer", "nmb", "versus"]].tolist() == [
        80,
        4,
        20,
        -40,
        "A",
    ]
    assert found["icer"].isna().tolist() == [True, True, False, True]


def test_rounding_does_not_make_a_frontier():
    assert table((0, 0.3), (5, 0.1 + 0.2))["status"].tolist() == ["frontier", "dominated"]


def test_an_effect_of_which_less_is_better():
    assert table((0, 5), (30, 2), lower=True).loc["B", ["incremental_effect", "icer", "nmb"]].tolist() == [-3, 10, -50]


def test_the_icer_is_a_ratio_of_means_and_the_frontier_follows_expected_net_benefit():
    cost, effect = np.array([[0, 0, 0], [10, 10, 10.0]]), np.array([[0, 0, 0], [0.5, 0.5, 5.0]])
    found = tables(comparison(2), summarise(comparison(2), cost, effect))
    assert found["icer"]["icer"][1] == pytest.approx(5)
    assert found["ceac"]["probability"].tolist() == pytest.approx([2 / 3, 1 / 3])
    assert found["ceac"]["optimal"].tolist() == [False, True]
    assert found["ceac"]["expected_loss"].tolist() == pytest.approx([40 / 3, 10 / 3])
    assert found["evpi"]["evpi"].tolist() == pytest.approx([10 / 3])


def test_ties_are_shared_equally():
    cost, effect = np.zeros((3, 2)), np.array([[1, 1], [1, 0], [0, 0.0]])
    assert tables(comparison(3), summarise(comparison(3), cost, effect))["ceac"]["probability"].tolist() == [
        0.75,
        0.25,
        0,
    ]


def test_blocks_add_up_to_the_whole():
    cost, effect = np.random.default_rng(1).normal([[[1e9]], [[5]]], size=(2, 2, 1000))
    both = comparison(2)
    found = tables(
        both, summarise(both, cost[:, :300], effect[:, :300]) + summarise(both, cost[:, 300:], effect[:, 300:])
    )
    covariance = np.cov(cost[1] - cost[0], effect[1] - effect[0])
    expected = [*np.sqrt(np.diag(covariance)), covariance[0, 1]]
    assert found["increments"].loc[0, ["cost_sd", "effect_sd", "covariance"]].tolist() == pytest.approx(expected)


def test_net_health_benefit_is_the_effect_less_the_cost_over_the_threshold():
    assert table((20, 1), (80, 4.5))["nhb"].tolist() == pytest.approx([1 - 20 / 10, 4.5 - 80 / 10])


def test_results_that_differ_by_rounding_share_the_win():
    cost, effect = np.array([[3e5], [(0.1 + 0.2) * 1e6]]), np.zeros((2, 1))
    assert cost[0] != cost[1]
    assert tables(comparison(2), summarise(comparison(2), cost, effect))["ceac"]["probability"].tolist() == [0.5, 0.5]
