"""Counting, discounting and cycles that change in length, against a plain loop."""

import json
import math

import numpy as np
import pytest

import psa
from tests.evaluators.test_generated import both
from tests.excel.workbooks import assert_live
from tests.reporting.reports import page_text
from tests.studies import error, model, mortal, value, warnings

WEEK, MONTH = 7 / 365.25, 1 / 12
STEPS = {0: "1 week", "1 year": "1 month"}
LENGTHS = [WEEK] * 53 + [MONTH] * 108  # The first cycle to begin after a year is the 54th.
OWN = {"cost": {"discount": 0.06, "counting": "start"}, "qaly": {"discount": 0.03, "compounding": "continuous"}}


def decay(outcomes=OWN, kind="markov", **keys):
    alive = {"reward": {"cost": 1000, "qaly": 0.8}}
    alive |= {"rates": {"Dead": "dying"}} if kind == "markov" else {"survival": "life(time)"}
    study = {
        "outcomes": outcomes,
        "parameters": {"dying": {"dist": "uniform", "low": 0.1, "high": 0.3}},
        "curves": {"life": {"dist": "exponential", "rate": "dying"}},
        "analysis": {"draws": 20},
    }
    return model({"Alive": alive, "Dead": {"entry": {"cost": 3000}}}, kind, study, **keys)


def looped(lengths, cost=(1, 0), qaly=(0.5, 0.5), at=(0, 1), rates=(0.06, 0.03)):
    """Weights may be a function of the cycle."""
    found, t = np.zeros(2), 0
    factors = (lambda t: (1 + rates[0]) ** -t, lambda t: math.exp(-rates[1] * t))
    for k, step in enumerate(lengths):
        before, after = math.exp(-0.2 * t), math.exp(-0.2 * (t + step))
        for i, (reward, weights, d) in enumerate(zip((1000, 0.8), (cost, qaly), factors, strict=True)):
            a, b = weights(k) if callable(weights) else weights
            found[i] += reward * step * (a * before * d(t + at[0] * step) + b * after * d(t + at[1] * step))
        found[0] += 3000 * (before - after) * factors[0](t + step / 2)
        t += step
    return found


def means(study, **options):
    return psa.evaluate(study, **options).means.to_numpy()[0]


@pytest.mark.parametrize("evaluator", ["cohort", "matrix", "rollback"])
@pytest.mark.parametrize(("horizon", "cycles"), [("7 cycles", 7), ("lifetime", 400)])
@pytest.mark.parametrize(("at", "moments"), [("counted", (0, 1)), ("middle", (0.5, 0.5)), ("end", (1, 1))])
def test_each_outcome_has_its_rule_and_the_model_its_moment(evaluator, horizon, cycles, at, moments):
    def simpson(k):
        return (0.5, 0.5) if k == 6 == cycles - 1 else ((1 / 3, 2 / 3), (2 / 3, 1 / 3))[k % 2]

    study = decay(cycle="6 months", horizon=horizon, counting="simpson", discount_at=at)
    assert means(study, evaluator=evaluator) == pytest.approx(looped([0.5] * cycles, qaly=simpson, at=moments), 1e-10)


def test_a_part_takes_the_rule_of_the_nearest_sum():
    outcomes = {
        "all": {"sum": ["drugs", "c"], "counting": "end"},
        "drugs": {"sum": ["a", "b"], "counting": "start"},
        "a": {},
        "b": {"counting": "half_cycle"},
        "c": {},
        "d": {},
    }
    states = mortal()
    states["Alive"]["reward"] = dict.fromkeys("abcd", 1)
    study = model(states, study={"outcomes": outcomes}, horizon=1, counting={"start": 0.1, "end": 0})
    assert means(study) == pytest.approx([2.25, 1.75, 1, 0.75, 0.5, 0.1])
    outcomes["other"] = {"sum": ["c"], "counting": "start"}
    assert "differ in their 'counting'" in error(study)


def test_the_parts_of_a_sum_take_its_compounding():
    outcomes = {"all": {"sum": ["x"], "discount": 0.1, "compounding": "continuous"}, "x": {}}
    study = {"outcomes": outcomes, "strategies": {"S": {"delay": 2, "end": {"x": 1}}}}
    assert value(study) == pytest.approx(math.exp(-0.2))
    outcomes["x"] = {"compounding": "yearly"}
    assert "takes its 'compounding'" in error(study)
    outcomes["x"] = {"counting": "start"}
    assert "'counting' has no effect" in warnings(study)


def test_a_one_off_is_judged_by_its_own_outcomes_rule():
    study = model(mortal(reward="100 * (cycle == 0)"), horizon=3)
    assert "half_cycle counting pays 75.0%" in warnings(study)
    assert warnings(study | {"outcomes": {"x": {"counting": "start"}}}) == ""


@pytest.mark.parametrize("evaluator", ["cohort", "microsim"])
def test_undiscounted(evaluator, capsys):
    found = psa.evaluate(decay(horizon=5), evaluator=evaluator, patients=4000)
    expected = looped([1] * 5, rates=(0, 0))
    assert found.undiscounted.to_numpy()[0] == pytest.approx(expected, 1e-12 if evaluator == "cohort" else 0.03)
    found.show(as_json=True)
    assert json.loads(capsys.readouterr().out)["undiscounted"] == found.undiscounted.to_dict("index")


def test_only_a_rounding_that_matters_warns():
    assert warnings(decay(cycle="1 week", horizon="40 years")) == ""
    assert "rounded up to 53" in warnings(decay(cycle="1 week", horizon="1 year"))


@pytest.mark.parametrize("kind", ["markov", "partitioned_survival"])
def test_cycles_that_lengthen(kind):
    study = decay(kind=kind, cycle=STEPS, horizon="10 years")
    assert means(study) == pytest.approx(looped(LENGTHS), 1e-12)
    assert warnings(study) == ""
    both(study)
    checked = psa.verify(study).set_index("check")["status"]
    assert checked.nunique() <= 2
    assert checked["Halving the cycle keeps the best strategy"] == checked["Breakdowns add up"] == checked.iloc[0]
    assert psa.explain(study).tables["trace"]["time"].tolist() == pytest.approx(np.cumsum([0, *LENGTHS]))


def test_every_evaluator_follows_the_lengths_or_refuses():
    study, expected = decay(cycle=STEPS), looped(LENGTHS + [MONTH] * 2000)
    assert means(study, evaluator="rollback") == pytest.approx(expected, 1e-10)
    assert means(study, evaluator="microsim", patients=4000) == pytest.approx(expected, 0.04)
    assert "its cycles change in length" in error(study, evaluator="matrix")
    study["analysis"] |= {"evaluator": "microsim", "patients": 50}
    assert psa.explain(study).tables["trace"]["time"][54] == pytest.approx(53 * WEEK + MONTH)


def test_the_clocks_follow_the_lengths():
    states = {"A": {"reward": {"x": "(time + 10 * mid_time + 100 * cycle_length) / cycle_length"}}}
    study = model(states, cycle={0: "h", 1: 1, 3: 2}, horizon=5, study={"parameters": {"h": 0.5}})
    assert value(study) == pytest.approx((0 + 0.5 + 1 + 2 + 3) + 10 * (0.25 + 0.75 + 1.5 + 2.5 + 4) + 100 * 5)


def test_what_cannot_follow_the_lengths():
    def study(states, **keys):
        return model(states, **{"cycle": STEPS, "horizon": "10 years", **keys})

    assert "Simpson's rule" in error(study(mortal(), counting="simpson"))
    assert "state_time" in error(study(mortal(reward="state_time")))
    assert "Start the steps at 0" in error(study(mortal(), cycle={1: 1}))
    assert "No cycle would have" in error(study(mortal(), cycle={0: 1, 0.2: 2, 0.5: 3}))
    for p in ("rate_to_prob(0.1)", "rescale_prob(0.1, 1)"):
        assert warnings(study(mortal(p))) == ""
    for rest, told in (({"next": {"Dead": 0.1, "stay": "rest"}}, "a probability"), ({"toll": {"x": 5}}, "a toll")):
        ways = {"Dead": "rate_to_prob(0.1)", "stay": {"p": "rest", **rest}}
        assert told in warnings(study(mortal(next=ways)))


@pytest.mark.programs
def test_the_workbook(tmp_path):
    models = {
        "A": decay(cycle={0: "2 months", 1: 1}, horizon=6, discount_at="middle"),
        "B": decay(kind="partitioned_survival", cycle={0: "2 months", 1: 1}, horizon=6),
        "C": decay(counting="simpson", horizon=5, discount_at="end"),
    }
    more = {"models": {k: v["models"]["M"] for k, v in models.items()}, "strategies": {k: {"to": k} for k in models}}
    assert_live(decay() | more, tmp_path)


def test_the_report_says_how_it_counts_and_a_scenario_leaves_an_outcomes_own_rule(tmp_path):
    study = decay(cycle=STEPS, horizon="10 years", tolls_at="middle")
    study["analysis"]["scenarios"] = {"End": {"models": {"M": {"counting": "end"}}}}
    row = psa.run(study, out=tmp_path).tables["scenarios"].query("scenario == 'End'").iloc[0]
    assert [row["cost"], row["effect"]] == pytest.approx(looped(LENGTHS, qaly=(0, 1)))
    for told in ("(161 cycles)", "1 week for 53 cycles, then 1 month", "cost: at the start", "compounded continuously"):
        assert told in page_text(tmp_path)
