"""Crossing curves, amounts on progression and rewards by time to death, against plain arrays."""

import numpy as np
import pytest

import psa
from tests.evaluators.test_generated import both
from tests.excel.workbooks import assert_live
from tests.studies import error, model, value, warnings

T = np.arange(61) / 12
WEEK = 7 / 365.25
BANDS = {"x": {0: 0.3, "4 weeks": "0.6 - time / 100", "26 weeks": 0.8}}


def free(t):
    return np.exp(-0.8 * t)


def alive(t):
    return np.exp(-((t / 3) ** 1.3))


def cancer(stable=None, progressed=None, **keys):
    study = {
        "outcomes": {"x": {"discount": 0.05}},
        "parameters": {"a": {"dist": "uniform", "low": 0.7, "high": 0.9}},
        "curves": {
            "pfs": {"dist": "exponential", "rate": "a"},
            "os": {"dist": "weibull", "shape": "a + 0.5", "scale": 3},
        },
        "analysis": {"draws": 20},
    }
    states = {
        "Stable": {"survival": "pfs(time)", **(stable or {})},
        "Progressed": {"survival": "os(time)", **(progressed or {})},
        "Dead": {},
    }
    return model(states, "partitioned_survival", study, cycle="1 month", horizon=5, **keys)


def half_cycle(people, reward=1):
    worth = people * 1.05**-T
    return ((worth[:-1] + worth[1:]) * reward).sum() / 24


def test_curves_may_cross_on_request():
    def study(**keys):
        return cancer({"survival": "exp(-0.3 * time)"}, {"reward": {"x": 1}}, **keys)

    gap = alive(T) - np.exp(-0.3 * T)
    assert value(study()) == pytest.approx(half_cycle(np.maximum(gap, 0)))
    assert value(study(crossing="allow")) == pytest.approx(half_cycle(gap))
    assert "leaves a share below 0" in warnings(study(crossing="allow"))


def test_an_amount_on_progression():
    study = cancer({"entry": {"x": 7}}, {"entry": {"x": "100 + time"}, "entry_share": 0.85})
    expected = 7 + (0.85 * -np.diff(free(T)) * (100 + T[:-1]) * 1.05 ** -(T[:-1] + 1 / 24)).sum()
    assert value(study) == pytest.approx(expected, 1e-12)
    assert warnings(study) == ""
    both(study)


def test_who_progresses_is_stated_and_checked():
    def study(**keys):
        return cancer(progressed={"entry": {"x": 1}, **keys})

    assert "Add 'entry_share'" in error(study())
    assert "is 1.2" in error(study(entry_share=1.2))
    assert "holds at all times" in error(study(entry_share="exp(-time)"))
    assert "by its 'entry_share' only" in warnings(study(entry_share=0.3))
    assert "has no 'entry'" in error(cancer(progressed={"entry_share": 1}))
    assert "between the first and the last" in error(cancer({"entry_share": 1}))


def test_rewards_by_time_to_death():
    study = cancer({"reward": {"x": -0.1}}, time_to_death=BANDS)
    soon, later = alive(T + 4 * WEEK), alive(T + 26 * WEEK)
    expected = half_cycle(alive(T) - soon, 0.3) + half_cycle(soon - later, 0.6 - T[:-1] / 100) + half_cycle(later, 0.8)
    assert value(study) == pytest.approx(expected + half_cycle(free(T), -0.1), 1e-12)
    assert warnings(study) == ""
    both(study)
    assert "4 weeks to 26 weeks from death" in set(psa.explain(study).tables["breakdown"]["source"])


def test_mistakes_in_time_to_death():
    earning = {"reward": {"x": 0.7}}
    assert "twice" in warnings(cancer(earning, earning, time_to_death=BANDS))
    assert warnings(cancer(earning, earning, time_to_death={"x": {0: -0.2, "4 weeks": 0}})) == ""
    assert "Start the steps at 0" in error(cancer(time_to_death={"x": {"4 weeks": 1}}))
    assert "rising order" in error(cancer(time_to_death={"x": {0: 1, 2: 1, 1: 1}}))
    assert "no outcome 'y'" in error(cancer(time_to_death={"y": 1}))
    assert "reads ahead" in error(cancer(progressed={"survival": "os(cycle / 12)"}, time_to_death=BANDS))
    assert "must not rise" in error(cancer(progressed={"survival": "os(time) + (time > 5.2)"}, time_to_death=BANDS))


@pytest.mark.programs
def test_the_workbook(tmp_path):
    study = cancer({"entry": {"x": 7}}, {"entry": {"x": "9 + time"}, "entry_share": "a"}, time_to_death=BANDS)
    crossing = cancer({"survival": "exp(-0.3 * time)"}, {"reward": {"x": 1}}, crossing="allow")
    study["models"]["N"], study["strategies"]["T"] = crossing["models"]["M"], {"to": "N"}
    assert_live(study, tmp_path)
