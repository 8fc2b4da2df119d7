"""Measures at given times and amounts by year, against plain loops and closed forms."""

import math
import random

import numpy as np
import pytest

import psa
from psa.engine.build import build_engine
from psa.engine.over_time.following import BASE, Cases, by_year, measures_at
from psa.engine.over_time.grid import reported_times
from psa.study.load import read_study
from tests import naive, random_models, studies
from tests.random_models import PARAMETERS


def engine(study, **analysis):
    return build_engine(read_study({**study, "analysis": analysis}))


def at(built, name, times, strategy="S", **rows):
    """For the base case, or by row."""
    found = measures_at(built, strategy, Cases({k: np.array(v, float) for k, v in rows.items()}), times, [name])[0]
    return found if rows else found[:, 0]


def years(built, count, discounted=False, outcome="x"):
    return by_year(built, "S", BASE, count, [outcome], discounted)[0, :, 0]


def parts(study):
    return study["models"]["M"], study["strategies"]["S"]["delay"], study["outcomes"]["x"]["discount"]


@pytest.mark.parametrize(
    "seed", [seed for seed in range(30) if seed not in (3, 13, 25)]
)  # The loops take seconds over those.
def test_random_markov_models_follow_the_plain_loop(seed):
    study = random_models.markov(seed) | {"measures": {"spent": 'total("x")'}}
    (model, delay, rates), built = parts(study), engine(study)
    for discounted in (True, False):
        people, totals = zip(
            *naive.markov_steps(model, "x", rates if discounted else 0, PARAMETERS, delay), strict=True
        )
        expected = np.zeros(150)
        for step, amount in enumerate(np.diff(totals, prepend=0)):
            expected[math.floor(delay + max(step - 1, 0) * model["cycle"])] += amount
        assert years(built, 150, discounted) == pytest.approx(expected, rel=1e-9, abs=1e-9)
        assert years(built, 3, discounted) == pytest.approx(
            expected[:3], rel=1e-9, abs=1e-9
        )  # Cut short, it is the same.
    times = delay + model["cycle"] * np.arange(len(totals))
    assert at(built, "spent", times) == pytest.approx(totals, rel=1e-9, abs=1e-9)
    for state in model["states"]:
        assert at(built, state, times) == pytest.approx([each[state] for each in people], abs=1e-9)


@pytest.mark.parametrize("seed", range(15))
def test_random_stochastic_trees_follow_the_forward_equations(seed):
    study = random_models.stochastic_tree(seed) | {"measures": {"spent": 'total("x")'}}
    (model, delay, rates), built = parts(study), engine(study)
    times = np.linspace(0, model.get("horizon", 8), 6)
    people, totals = naive.stochastic_tree_at(model, "x", 0, PARAMETERS, delay, times)
    assert at(built, "spent", delay + times) == pytest.approx(totals, rel=1e-8, abs=1e-9)
    for state, shares in people.items():
        assert at(built, state, delay + times) == pytest.approx(shares, abs=1e-9)
    ends = np.minimum(np.arange(math.floor(delay) + 1, 7) - delay, model.get("horizon", 99))
    distinct, order = np.unique(ends, return_inverse=True)
    so_far = naive.stochastic_tree_at(model, "x", rates, PARAMETERS, delay, distinct)[1][order]
    assert years(built, 6, True).cumsum() == pytest.approx([0] * math.floor(delay) + list(so_far), rel=1e-8, abs=1e-9)


def varied(seed):
    """A random study, with the keys of counting that the plain loops do not know, and with a tree before it."""
    rng = random.Random(seed)
    study = random_models.markov(seed, steady=seed % 3 == 0)
    model = study["models"]["M"]
    model["discount_at"] = rng.choice(["counted", "start", "middle", "end"])
    model["cycle"] = rng.choice([model["cycle"], 0.3, "10 weeks"])
    if rng.random() < 0.4:
        study["outcomes"]["y"] |= {"counting": rng.choice(["start", "end", "simpson"]), "compounding": "continuous"}
    if "size" not in model:
        study["models"]["T"] = random_models.stochastic_tree(seed)["models"]["M"]
        onward = {
            "Cycles": {"p": 0.5, "to": "M", "delay": rng.choice([0, 1, 0.7])},
            "Rates": {"p": "b", "to": "T", "toll": {"y": 4}, "delay": rng.choice([0, 2, 0.4])},
            "Ends": {"p": "rest", "delay": rng.choice([0, 3, 40.5]), "end": {"x": 7, "y": "a"}},
        }
        study["strategies"]["Tree"] = {"toll": {"x": 11}, "delay": rng.choice([0, 1]), "next": onward}
    return study


@pytest.mark.parametrize("evaluator", [None, "microsim"])
@pytest.mark.parametrize("seed", range(100, 120))
def test_the_years_add_up_to_the_totals(seed, evaluator):
    study = varied(seed) | {"analysis": {"evaluator": evaluator, "patients": 200}}
    built, totals = build_engine(read_study(study)), psa.evaluate(study)
    for strategy in study["strategies"]:
        for discounted, means in ((True, totals.means), (False, totals.undiscounted)):
            found = by_year(built, strategy, BASE, 200, ["x", "y"], discounted).sum(axis=1)[:, 0]
            assert found == pytest.approx(means.loc[strategy].to_numpy(), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("make", [random_models.markov, random_models.stochastic_tree])
@pytest.mark.parametrize("seed", range(6))
def test_patients_follow_the_cohort(make, seed):
    study = make(seed) | {"measures": {"spent": 'total("x")'}}
    cohort, patients = engine(study), engine(study, evaluator="microsim", patients=40_000)
    times = parts(study)[1] + np.array([0, 0.25, 0.5, 2])
    expected, found = (measures_at(each, "S", BASE, times)[..., 0] for each in (cohort, patients))
    size = np.nanmax(expected[:-1])
    assert found[:-1] == pytest.approx(expected[:-1], abs=0.015 * size, nan_ok=True)
    assert found[-1] == pytest.approx(expected[-1], abs=0.25 * size)
    assert years(patients, 4) == pytest.approx(years(cohort, 4), abs=0.25 * size)


def test_rows_may_differ_in_their_horizon_delay_and_cycle():
    study = studies.model(studies.mortal("rate_to_prob(0.5)"), cycle="c", horizon="h", counting="start")
    study |= {"parameters": {"c": 1, "h": 3, "d": 0}, "measures": {"spent": 'total("x")'}}
    study["strategies"]["S"]["delay"] = "d"
    built, rows = engine(study), {"c": [1, 0.5, 1], "h": [3, 3, 1], "d": [0, 1.5, 0]}
    expected = np.exp(-0.5 * np.array([[1, 0, 1], [2, 0.5, np.nan]]))
    assert at(built, "alive", [1, 2], **rows) == pytest.approx(expected, nan_ok=True)
    assert at(built, "Alive", [1], **rows)[0, 1] == 0  # They are waiting, and in no state yet.
    assert at(built, "spent", [1, 2], **rows) == pytest.approx(np.array([[1, 0, 1], [1 + math.exp(-0.5), 0.5, 1]]))


def test_a_time_between_two_cycles_is_interpolated_before_the_measure_is_taken():
    built = engine(studies.model(studies.mortal(), study={"measures": {"odds": 'share("Dead") / alive'}}))
    assert at(built, "odds", [1.5, 0.5, 1.5]) == pytest.approx([0.625 / 0.375, 0.25 / 0.75, 0.625 / 0.375])


def test_a_row_that_breaks_the_model_has_no_values():
    built = engine(studies.model(studies.mortal("p"), horizon=5, study={"parameters": {"p": 0.5}}))
    assert at(built, "alive", [0, 2], p=[0.5, 1.2]) == pytest.approx(
        np.array([[1, np.nan], [0.25, np.nan]]), nan_ok=True
    )


def test_many_rows_of_a_long_lifetime_are_followed_in_parts():
    built, p = (
        engine(studies.model(studies.mortal("p"), study={"parameters": {"p": 0.5}})),
        np.linspace(0.9, 0.01, 3000),
    )
    assert at(built, "alive", [3, 2000], p=p) == pytest.approx((1 - p) ** np.array([[3], [2000]]), abs=1e-11)


def test_cycles_that_lengthen():
    steps = {0: "3 months", "1 year": "2 years"}
    built = engine(studies.model(studies.mortal("rate_to_prob(0.2)"), cycle=steps, horizon=5, counting="start"))
    times = reported_times(built).times
    assert list(times) == [0, 0.25, 0.5, 0.75, 1, 3, 5]
    assert at(built, "alive", times) == pytest.approx(np.exp(-0.2 * times))
    assert years(built, 5) == pytest.approx(
        [np.exp(-0.2 * times[:4]).sum() / 4, 2 * np.exp(-0.2), 0, 2 * np.exp(-0.6), 0]
    )


def test_partitioned_survival():
    states = {
        "Well": {"survival": "exp(-0.6 * time)", "reward": {"x": 10}},
        "Ill": {"survival": "exp(-0.2 * time)", "reward": {"x": 3}},
        "Dead": {"entry": {"x": 100}},
    }
    built = engine(studies.model(states, "partitioned_survival", cycle="1 month", horizon=3, counting="end"))
    t = np.arange(37) / 12
    free, alive = np.exp(-0.6 * t), np.exp(-0.2 * t)
    assert reported_times(built).times == pytest.approx(t)
    assert measures_at(built, "S", BASE, t)[..., 0] == pytest.approx(np.array([free, alive - free, 1 - alive, alive]))
    monthly = (10 * free + 3 * (alive - free))[1:] / 12 - 100 * np.diff(alive)
    assert years(built, 4) == pytest.approx([*monthly.reshape(3, 12).sum(axis=1), 0])


def test_discrete_events_fall_in_the_year_that_they_begin():
    after = {"Visit": {"wait": "1 month", "to": "stay", "toll": {"x": 100}}, "Dead": {"wait": "30.5 months"}}
    study = studies.model({"Alive": {"reward": {"x": 12}, "after": after}, "Dead": {}}, "stochastic_tree")
    built = engine(study | {"measures": {"spent": 'total("x")'}}, patients=3)
    assert years(built, 4) == pytest.approx([1100 + 12, 1200 + 12, 700 + 6.5, 0])
    assert at(built, "spent", [0.5, 1, 9]) == pytest.approx([606, 1212, 3030.5])
    assert list(at(built, "alive", [0, 2.5, 30.5 / 12])) == [1, 1, 0]


def test_trackers_and_attributes():
    alive = {
        "reward": {"x": "doses"},
        "next": {"Dead": "time >= 2", "stay": {"p": "rest", "track": {"doses": "doses + 1"}}},
    }
    people = {"patients": {"first": {"dist": "bernoulli", "mean": 0.25}}, "trackers": {"doses": "4 * first"}}
    built = engine(studies.model({"Alive": alive, "Dead": {}}, counting="start", **people), patients=100_000)
    found = years(built, 4)
    assert found == pytest.approx([1, 2, 3, 0], abs=0.02)
    assert np.diff(found[:3]) == pytest.approx(1)
    assert list(at(built, "alive", [2, 3])) == pytest.approx([1, 0])


def test_a_decision_tree_pays_when_its_delays_say():
    later = {
        "Cured": {"p": 0.25, "end": {"x": 8}},
        "Again": {"p": "rest", "toll": {"x": 40}, "delay": 1.5, "end": {"x": 4}},
    }
    study = {
        "outcomes": {"x": {"discount": 0.1}},
        "strategies": {"S": {"toll": {"x": 100}, "delay": "12 months", "next": later}},
        "measures": {"spent": 'total("x")'},
    }
    built = engine(study)
    assert list(reported_times(built).times) == [0, 1, 2.5]
    assert at(built, "spent", [0, 0.9, 1, 2.5]) == pytest.approx([100, 100, 132, 135])
    assert years(built, 3, True) == pytest.approx([100, 32 / 1.1, 3 / 1.1**2.5])


def test_every_cycle_is_given_unless_the_table_would_pass_a_million_rows():
    study = studies.model(studies.mortal(), horizon=20_000)
    assert len(reported_times(engine(study)).times) == 20_001
    times = list(reported_times(engine(study | {"measures": {f"m{i}": "alive" for i in range(97)}})).times)
    assert (times[:3], times[-1]) == ([0, 1, 2], 20_000)
    assert 100 * len(times) <= 1_000_000


def test_a_lifetime_is_given_until_the_cohort_has_settled():
    states = {"Alive": {"reward": {"x": 1}, "rates": {"Dead": 0.5}}, "Dead": {}}
    times = reported_times(engine(studies.model(states, "stochastic_tree"))).times
    assert 1e-5 < math.exp(-0.5 * times[-1]) <= 1e-4
    assert np.diff(times) == pytest.approx(0.1) or np.diff(times) == pytest.approx(0.2)
    assert list(reported_times(engine(studies.model(studies.mortal()))).times) in (
        list(range(15)),
        list(range(16)),
        list(range(17)),
    )
