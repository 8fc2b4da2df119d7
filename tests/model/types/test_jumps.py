"""`jumps: several`, against SciPy's matrix exponential and closed forms."""

import numpy as np
import pytest
from scipy.linalg import expm

import psa
from psa.formula.exponential import exponential
from psa.formula.graph import parameter
from psa.formula.values import Values
from tests.evaluators.test_generated import both
from tests.studies import error, model, warnings


def embedded(rates):
    """`rates` is (draws, from, to)."""
    pairs = list(np.ndindex(rates.shape[1:]))
    nodes = exponential(len(rates[0]), {pair: parameter(str(pair)) for pair in pairs if pair[0] != pair[1]}, pairs)
    values = Values({str(pair): rates[:, pair[0], pair[1]] for pair in pairs}, len(rates))
    return np.array([values[nodes[pair]] for pair in pairs]).T.reshape(rates.shape)


def generator(rates):
    return rates - np.diag(rates.sum(axis=1))


@pytest.mark.parametrize("fastest", [-3, 0, 5])
def test_twenty_states(fastest):
    random = np.random.default_rng(1)
    rates = 10 ** random.uniform(-6, fastest, (100, 20, 20)) * (random.random((100, 20, 20)) < 0.2) * (1 - np.eye(20))
    np.testing.assert_allclose(embedded(rates), [expm(generator(each)) for each in rates], rtol=0, atol=1e-10)


def test_rates_too_stiff_for_scipy():
    """Two states that swap at once share their people, so these die at half the rate of one."""
    found = embedded(np.array([[[0, 1e15, 0], [1e15, 0, 0.4], [0, 0, 0]]]))[0, 0]
    assert found == pytest.approx([np.exp(-0.2) / 2, np.exp(-0.2) / 2, -np.expm1(-0.2)], rel=1e-13)


def illness(onset="a", death="2", sick=None, **keys):
    states = {
        "Well": {"reward": {"x": 1}, "rates": {"Sick": onset}},
        "Sick": {"reward": {"x": 0.5}, "rates": {"Well": 1, "Dead": death}, **(sick or {})},
        "Dead": {"entry": {"x": -3}},
    }
    study = {"parameters": {"a": {"dist": "uniform", "low": 0.2, "high": 0.8}}, "analysis": {"draws": 20}}
    return model(states, study=study, **{"jumps": "several", "horizon": 4, **keys})


def looped(lengths, death=lambda t: 2):
    people, t, found = np.array([1.0, 0, 0]), 0, 0
    for step in lengths:
        after = people @ expm(step * generator(np.array([[0, 0.5, 0], [1, 0, death(t)], [0, 0, 0]])))
        found += step * (people + after) @ [1, 0.5, 0] / 2 - 3 * (after[2] - people[2])
        people, t = after, t + step
    return found


@pytest.mark.parametrize("evaluator", ["cohort", "matrix", "rollback", "microsim"])
@pytest.mark.parametrize(("horizon", "cycles"), [(4, 4), ("lifetime", 150)])
def test_every_evaluator(evaluator, horizon, cycles):
    found = psa.evaluate(illness(horizon=horizon), evaluator=evaluator, patients=4000)
    slack = 1e-10 + 4 * found.standard_errors.iloc[0, 0]
    assert found.means.iloc[0, 0] == pytest.approx(looped([1] * cycles), abs=slack)


@pytest.mark.parametrize("death", ["2", "2 + floor(time)"])
def test_rates_and_lengths_that_change(death):
    study = illness(death=death, cycle={0: 0.25, 1: 1})
    expected = looped([0.25] * 4 + [1] * 3, lambda t: 2 + (death != "2") * int(t))
    for evaluator in ("cohort", "rollback"):
        assert psa.evaluate(study, evaluator=evaluator).means.iloc[0, 0] == pytest.approx(expected, abs=1e-12)
    assert warnings(study) == ""
    both(study, hands_back="none" if death == "2" else "all")
    checked = psa.verify(study).set_index("check")["status"]
    assert checked["Evaluators agree"] == checked["Halving the cycle keeps the best strategy"] == checked.iloc[0]
    assert psa.explain(study).tables["trace"]["time"].tolist() == [0, 0.25, 0.5, 0.75, 1, 2, 3, 4]


def test_generated_code_is_given_rates_that_all_draws_share():
    both(illness(onset="0.5", death="2 + time", sick={"reward": {"x": "a"}}))


def test_an_impossible_rate_is_met_by_those_who_pass_through():
    assert "The rate of 'Dead' from 'Sick' is -1" in error(illness(death="-1", horizon=1))
    assert psa.evaluate(illness(onset="0", death="log(-a)")).means.iloc[0, 0] == 4


def test_what_is_refused(tmp_path):
    assert "can have no toll" in error(illness(death={"rate": 1, "toll": {"x": 1}}))
    assert "would miss its 'entry'" in error(illness(sick={"entry": {"x": 1}}))
    assert "state_time cannot be read" in error(illness(death="state_time"))
    assert "has probabilities" in error(illness(sick={"rates": None, "next": "Dead"}))
    assert "no 'trackers'" in error(illness(trackers={"n": 0}))
    assert "a rate changes with time" in error(illness(death="time"), evaluator="microsim")
    with pytest.raises(psa.InputError, match="no matrix exponential"):
        psa.export(illness(), excel=tmp_path / "model.xlsx")
