"""Rules bind wherever someone can be, and nowhere else."""

import pytest

from tests.studies import error, model, mortal, tree, value

EXACT = ["cohort", "matrix", "rollback"]


@pytest.mark.parametrize("evaluator", EXACT)
@pytest.mark.parametrize(
    ("states", "message"),
    [
        (mortal(p=1.2), "The probability of 'Dead' from 'Alive' is 1.2"),
        (mortal(p=-0.1), "The probability of 'Dead' from 'Alive' is -0.1"),
        (mortal(p="log(-1)"), "takes the logarithm of -1"),
        (mortal(reward="1 / 0"), "divides 1 by 0"),
        (mortal(entry={"x": "sqrt(-4)"}), "square root of -4"),
        (mortal(next={"Dead": 0.5, "stay": 0.49}), "sum to 0.99, not 1"),
        (mortal(next={"Dead": 0.6, "Alive": 0.6, "stay": "rest"}), "sum to 1.2"),
        (mortal(next=None, rates={"Dead": -1}), "The rate of 'Dead' from 'Alive' is -1"),
        (mortal(next=None, rates={"Dead": 1, "Alive": -1e-6}), "The rate of 'Alive' from 'Alive' is -1e-06"),
        (mortal(next=None), "'Alive' has no way out, yet it earns 1"),
        (mortal(p="0 * a"), "No one in 'Alive' ever reaches an absorbing state"),
    ],
)
def test_a_broken_rule_is_named(states, message, evaluator):
    assert message in error(model(states, study={"parameters": {"a": 1}}), evaluator=evaluator)


@pytest.mark.parametrize("evaluator", ["matrix", "rollback"])
def test_broken_rules_in_continuous_time(evaluator):
    states = {"A": {"rates": {"B": 1}}, "B": {"reward": {"x": 1}, "rates": {"A": "r"}}}
    for rate, message in ((-2, "The rate of 'A' from 'B' is -2"), (1, "ever reaches an absorbing state")):
        assert message in error(model(states, "stochastic_tree", {"parameters": {"r": rate}}), evaluator=evaluator)


@pytest.mark.parametrize("evaluator", ["cohort", "rollback"])
def test_a_fault_names_the_state_the_cycle_and_the_parameters(evaluator):
    study = model(mortal(p="slope * state_time"), study={"parameters": {"slope": 0.3}}, horizon=10)
    message = error(study, evaluator=evaluator)
    assert "is 1.2" in message
    assert "state 'Alive', cycle 4, after 4 cycles in that state" in message
    assert "slope = 0.3" in message


@pytest.mark.parametrize("evaluator", EXACT)
@pytest.mark.parametrize("horizon", ["lifetime", 2000])
def test_an_empty_state_breaks_no_rule(evaluator, horizon):
    states = mortal(next={"Dead": 0.5, "Limbo": {"p": "zero", "toll": {"x": "1 / 0"}}, "stay": "rest"})
    states["Limbo"] = {"reward": {"x": "log(-1)"}, "entry": {"x": "1 / 0"}, "next": {"Alive": 5, "stay": "sqrt(-1)"}}
    study = model(states, study={"parameters": {"zero": 0}}, horizon=horizon, counting="start")
    assert value(study, evaluator=evaluator) == pytest.approx(2)


@pytest.mark.parametrize("evaluator", EXACT)
def test_a_fault_beyond_the_horizon_is_none(evaluator):
    states = {"A": {"reward": {"x": 1}, "next": "B"}, "B": {"next": "C"}, "C": {"next": {"A": 7}}}
    assert value(model(states, horizon=2, counting="start"), evaluator=evaluator) == 1
    assert "is 7" in error(model(states, horizon=3), evaluator=evaluator)


@pytest.mark.parametrize("evaluator", ["cohort", "rollback"])
def test_a_place_in_a_tunnel_that_no_one_reaches_breaks_no_rule(evaluator):
    study = model(mortal(p="state_time / 2"), horizon=10, counting="start")
    assert value(study, evaluator=evaluator) == pytest.approx(1 + 1 + 0.5)


def test_rounding_neither_breaks_a_sum_nor_sends_anyone_down_the_rest():
    states = mortal(next={"Dead": 0.7, "Alive": 0.2, "stay": 0.1, "Limbo": "rest"})
    assert value(model(states | {"Limbo": {"reward": {"x": "1 / 0"}}}, counting="start")) == pytest.approx(1 / 0.7)
    assert value(model(mortal(next={"Dead": 0.5 + 2e-16, "stay": 0.5}), counting="start")) == pytest.approx(2)


def test_a_model_that_no_one_enters_breaks_no_rule():
    study = model(mortal(p=2), study={"parameters": {"q": 0}})
    study["strategies"]["S"] = {"next": {"M": "q", "Out": {"p": "rest", "end": {"x": 4}}}}
    assert value(study) == 4
    assert "is 2" in error(study, set={"q": 0.01})


def test_a_cohort_that_outlives_its_table_is_offered_both_remedies():
    tables = {"tables": {"q": {"rows": {50: 0.1, 55: 0.2, 60: 0.3}}}}
    message = error(model(mortal(p="q(50 + time)"), study=tables))
    assert "read at 65, but it covers 50 to just below 65" in message
    assert "outside: hold" in message
    assert "horizon: 15 cycles" in message
    assert value(model(mortal(p="q(50 + time)"), study=tables, horizon="15 cycles")) > 0


def test_a_lifetime_that_never_ends_is_an_error(monkeypatch):
    monkeypatch.setattr("psa.model.schedule.MAX_CYCLES", 1000)
    assert "still not been absorbed" in error(model(mortal(p="0.5 * (time < 3)")))


def test_a_total_that_overflows_is_an_error():
    study = tree(1e308)
    study["strategies"]["S"]["toll"] = {"x": 1e308}
    assert "too large" in error(study)


@pytest.mark.parametrize("evaluator", EXACT)
def test_a_trap_that_no_one_enters_is_no_fault(evaluator):
    states = mortal(next={"Dead": 0.5, "Here": "q", "stay": "rest"}) | {
        "Here": {"next": "There"},
        "There": {"next": "Here"},
    }
    study = model(states, study={"parameters": {"q": 0}}, counting="start")
    assert value(study, evaluator=evaluator) == pytest.approx(2)
    assert "ever reaches an absorbing state" in error(study, evaluator=evaluator, set={"q": 0.1})


def test_a_fault_is_laid_to_a_strategy_that_enters_the_model():
    study = model(mortal(p=2), study={"parameters": {"q": 0}})
    study["strategies"] = {"Spared": {"next": {"M": "q", "Out": {"p": "rest", "end": {}}}}, "Exposed": {"to": "M"}}
    assert "strategy 'Exposed'" in error(study)


def test_a_rollback_that_has_not_converged_is_an_error(monkeypatch):
    monkeypatch.setattr("psa.evaluators.rollback.MAX_SWEEPS", 10)
    assert "has not converged after 10 iterations" in error(model(mortal(p=0.1)), evaluator="rollback")
