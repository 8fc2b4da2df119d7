"""Counting, discounting, tolls and tunnels against closed forms."""

import math
import tracemalloc

import numpy as np
import pytest

import psa
from tests.studies import error, model, mortal, value, warnings

EXACT = ["cohort", "matrix", "rollback"]


def discounted(rate):
    return {"outcomes": {"x": {"discount": rate}}}


@pytest.mark.parametrize("evaluator", EXACT)
def test_a_yearly_discount_rate_stays_yearly_with_monthly_cycles(evaluator):
    study = model(
        {"Alive": {"reward": {"x": 12}}}, study=discounted("5%"), cycle="1 month", horizon=2, counting="start"
    )
    assert value(study, evaluator=evaluator) == pytest.approx(sum(1.05 ** (-month / 12) for month in range(24)))


@pytest.mark.parametrize("evaluator", EXACT)
@pytest.mark.parametrize("counting", ["half_cycle", "start", "end", "simpson"])
def test_no_counting_rule_weights_a_one_off_amount(counting, evaluator):
    study = model(mortal(reward=0, entry={"x": 100}, initial={"x": 20}), counting=counting)
    study["strategies"]["S"]["toll"] = {"x": 3}
    assert value(study, evaluator=evaluator) == pytest.approx(123)


def order_of_convergence(counting):
    exact = (1 - math.exp(-(0.3 + math.log(1.04)) * 8)) / (0.3 + math.log(1.04))
    states = {"Alive": {"reward": {"x": 1}, "rates": {"Dead": 0.3}}, "Dead": {}}
    errors = [
        abs(value(model(states, study=discounted(0.04), cycle=cycle, horizon=8, counting=counting)) - exact)
        for cycle in (0.5, 0.25, 0.125)
    ]
    return np.log2(np.divide(errors[:-1], errors[1:]))


@pytest.mark.parametrize(("counting", "order"), [("simpson", 4), ("half_cycle", 2), ("start", 1), ("end", 1)])
def test_order_of_convergence_to_the_integral(counting, order):
    np.testing.assert_allclose(order_of_convergence(counting), order, atol=0.03)


def test_a_markov_model_approaches_its_stochastic_tree_as_the_cycle_shrinks():
    states = {
        "Well": {"reward": {"x": 1}, "rates": {"Sick": {"rate": 0.4, "toll": {"x": -0.2}}, "Dead": 0.1}},
        "Sick": {"reward": {"x": 0.5}, "rates": {"Well": 0.3, "Dead": 0.6}},
        "Dead": {},
    }
    well, _ = np.linalg.solve([[0.5, -0.4], [-0.3, 0.9]], [1 - 0.4 * 0.2, 0.5])
    assert value(model(states, "stochastic_tree")) == pytest.approx(well, rel=1e-12)
    gaps = [abs(value(model(states, cycle=cycle), evaluator="matrix") - well) for cycle in (1, 0.1, 0.01, 0.001)]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < 1e-3 < gaps[0]


def test_rollback_is_not_fooled_by_a_small_last_change():
    assert value(model(mortal(p=0.001), counting="start"), evaluator="rollback") == pytest.approx(1000, rel=1e-12)


def test_the_exponential_keeps_slow_rates_beside_fast_ones():
    states = {
        "A": {"reward": {"x": 1}, "rates": {"B": 1e5, "Dead": 0.01}},
        "B": {"reward": {"x": 1}, "rates": {"A": 1e5, "Dead": 0.01}},
        "Dead": {},
    }
    assert value(model(states, "stochastic_tree", horizon=50)) == pytest.approx(100 * (1 - math.exp(-0.5)), rel=1e-8)


def test_twenty_four_months_are_exactly_two_years():
    for cycle in ("1 month", "1 / 12", "c"):
        study = model(
            {"A": {"reward": {"x": "12 * (time < 2)"}}}, study={"parameters": {"c": 1 / 12}}, cycle=cycle, horizon=5
        )
        assert value(study) == pytest.approx(24)


def test_rewards_quoted_per_year_in_a_study_in_weeks():
    study = {"time_unit": "week", "outcomes": {"x": {"per": "year"}}}
    assert value(model({"A": {"reward": {"x": 0.8}}}, study=study, horizon="52 weeks")) == pytest.approx(
        0.8 * 364 / 365.25
    )


def test_a_horizon_is_rounded_up_and_the_run_says_so():
    study = model({"A": {"reward": {"x": 1}}}, horizon="30 months")
    assert value(study) == 3
    assert "2.5 cycles, and is rounded up to 3" in warnings(study)
    assert warnings(model({"A": {"reward": {"x": 1}}}, horizon="36 months")) == ""


@pytest.mark.parametrize("evaluator", ["cohort", "rollback"])
def test_a_long_lifetime_with_a_tunnel_that_ends_late(evaluator):
    # No one dies for 300 cycles, so a tunnel that was cut short would never let them.
    study = model(mortal(p="state_time >= 300"), counting="start")
    assert value(study, evaluator=evaluator) == pytest.approx(301)


def test_only_the_state_that_reads_state_time_gets_a_tunnel_and_only_while_it_matters():
    from psa.execution.base_case import prepare
    from psa.formula.values import Values
    from psa.model.tunnels import find_tunnels

    states = {
        "Well": {"next": {"Sick": "0.1 * exp(-time)", "stay": "rest"}},
        "Sick": {"next": {"Dead": "0.3 if state_time < 3 else 0.01 * exp(-time)", "stay": "rest"}},
        "Dead": {},
    }
    (compiled,) = prepare(psa.load(model(states, horizon=100))).decision.models
    assert find_tunnels(compiled, (), (), ()).lengths(Values({}, 1), 100) == [1, 4, 1]


def test_memory_of_a_weekly_tunnel_does_not_grow_with_draws():
    study = {"parameters": {"r": {"dist": "gamma", "mean": 0.1, "se": 0.01}}}
    study = model(mortal(p="rate_to_prob(r * exp(0.02 * state_time))"), study=study, cycle="1 week", horizon="10 years")
    peaks = []
    for draws in (1000, 3000):
        tracemalloc.start()
        psa.run(study, draws=draws, only="simulate", workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < min(1.5 * peaks[0], 200e6)


@pytest.mark.parametrize(
    ("study", "evaluator", "reason", "suits"),
    [
        (model(mortal(p="0.1 + 0.01 * time"), horizon=5), "matrix", "the state 'Alive' changes with time", "'cohort'"),
        (model(mortal(), stop_below=0.01), "matrix", "stop_below", "'cohort'"),
        (model(mortal(), counting={"start": 1, "end": 0}), "matrix", "counting weights", "'rollback'"),
        (model(mortal(), study=discounted({0: 0.03, 5: 0.01})), "matrix", "discount rate changes", "'cohort'"),
        (
            model({"A": {"rates": {"B": 1}}, "B": {}}, "stochastic_tree"),
            "cohort",
            "no cycles",
            "'rollback' or 'matrix'",
        ),
        (model({"A": {}}, "stochastic_tree", horizon=3), "rollback", "has a horizon", "'matrix'"),
        (
            model({"A": {"survival": 1}, "B": {}}, "partitioned_survival", horizon=3),
            "matrix",
            "no transitions",
            "'cohort'",
        ),
    ],
)
def test_an_evaluator_that_does_not_suit_says_why_and_names_one_that_does(study, evaluator, reason, suits):
    cause, remedy = error(study, evaluator=evaluator).split("\n")[1:]
    assert reason in cause
    assert suits in remedy


def test_a_horizon_that_is_a_rounding_error_too_long_gains_no_cycle():
    assert 2.1 / 0.3 > 7
    study = model({"A": {"reward": {"x": 1}}}, cycle=0.3, horizon=2.1)
    assert psa.evaluate(study).means.iloc[0, 0] == pytest.approx(2.1)
