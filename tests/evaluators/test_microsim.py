"""Patients against known answers, and against the exact evaluators. Every test has a fixed seed."""

import math
import threading
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import psa
from psa.engine import block
from tests import random_models
from tests.studies import CONFIGS, EXPECTED, error, model, mortal, warnings


def simulated(study, patients=20_000, **options):
    return psa.evaluate(study, evaluator="microsim", patients=patients, **options)


def agrees(found, expected):
    gap = np.abs(found.means.to_numpy() - expected)
    assert (gap <= 4.5 * found.standard_errors.to_numpy() + 1e-9).all(), (found.means, found.standard_errors, expected)


def events(states, **keys):
    return model(states | {"Dead": {}}, "stochastic_tree", **keys)


@pytest.mark.parametrize("case", [case for case, known in EXPECTED.items() if "microsim" in known["evaluators"]])
def test_case_gives_its_known_answer(case):
    found = simulated(CONFIGS / f"{case}.yaml", 50_000)
    agrees(found, [list(each.values()) for each in EXPECTED[case]["means"].values()])
    assert (found.standard_errors <= 0.02 * found.means.abs()).all(axis=None)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("make", [random_models.markov, random_models.stochastic_tree])
def test_random_models_agree_with_the_exact_evaluators(make, seed):
    agrees(simulated(make(seed), 30_000, seed=seed), psa.evaluate(make(seed)).means.to_numpy())


def test_the_variance_on_the_valve_chain_is_the_fundamental_matrix_s():
    fundamental, reward = np.linalg.inv(np.eye(2) - [[0.6, 0.2], [0, 0.6]]), np.array([1, 0.7])
    mean = fundamental @ reward
    variance = (fundamental @ (2 * reward * mean - reward**2) - mean**2)[0]
    found = simulated(CONFIGS / "valve_chain.yaml", 400_000).standard_errors["qaly"] ** 2 * 400_000
    assert found.tolist() == pytest.approx([variance] * 3, rel=0.015)


def test_standard_errors_of_increments_are_the_spread_over_seeds():
    study = psa.load(CONFIGS / "stroke_trackers.yaml")
    rows = [simulated(study, 500, seed=seed).incremental.set_index("strategy") for seed in range(60)]
    for key in ("effect", "incremental_effect", "incremental_cost"):
        drug = [row.loc["Drug"] for row in rows]
        assert np.std([row[key] for row in drug]) == pytest.approx(
            np.mean([row[f"{key}_se"] for row in drug]), rel=0.25
        )


@pytest.mark.parametrize("kind", ["markov", "stochastic_tree"])
def test_identical_strategies_differ_by_nothing_and_a_small_difference_does_not_drown(kind):
    states = {
        "Well": {"reward": {"x": 1}, "rates": {"Sick": "0.1 * hr", "Dead": 0.03}},
        "Sick": {"reward": {"x": 0.5}, "rates": {"Dead": 0.06}},
        "Dead": {},
    }
    study = model(states, kind, {"define": {"hr": 1}})
    study["models"]["Copy"] = study["models"]["M"]
    study["strategies"] |= {"Same": {"to": "Copy"}, "Slightly better": {"to": "M", "set": {"hr": 0.99}}}
    found, exact = simulated(study, 70_000), psa.evaluate(study).means["x"]
    assert found.means.loc["Same", "x"] == found.means.loc["S", "x"]
    row = found.incremental.set_index("strategy").loc["S"]
    assert row["incremental_effect_se"] < row["effect_se"] / 8
    assert abs(row["incremental_effect"] - (exact["S"] - exact["Slightly better"])) < 4 * row["incremental_effect_se"]
    del study["strategies"]["S"], study["strategies"]["Slightly better"]
    assert simulated(study, 70_000).means.iloc[0, 0] == pytest.approx(found.means.loc["S", "x"], rel=1e-13)


@pytest.mark.parametrize(("draws", "patients"), [(200, 300), (2, 70_000)])
def test_results_are_the_same_for_any_number_of_workers_or_draws(draws, patients):
    one, three = (
        psa.run(
            CONFIGS / "stroke_trackers.yaml", draws=draws + more, patients=patients, workers=1 + more, only="simulate"
        ).outcomes
        for more in (0, 2)
    )
    assert one.equals(three.iloc[: len(one)])


def test_one_draw_with_many_patients_uses_every_worker_in_flat_memory(monkeypatch):
    threads, evaluate, peaks = set(), block.evaluate_block, []
    monkeypatch.setattr(block, "evaluate_block", lambda *given: threads.add(threading.get_ident()) or evaluate(*given))
    simulated(model(mortal()), 100)
    threads.clear()
    for patients in (300_000, 3_000_000):
        tracemalloc.start()
        simulated(model(mortal()), patients, workers=2)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(threads) > 1
    assert peaks[1] < 2 * peaks[0] < 8 * 3_000_000


def test_trackers_change_when_the_transition_ends():
    inner = {"B": {"p": 1, "track": {"n": "n + 10", "old": "n"}, "toll": {"x": "1000 * n"}}}
    states = {
        "A": {"reward": {"x": "n"}, "next": {"Go": {"p": 1, "track": {"n": "n + 1"}, "next": inner}}},
        "B": {"entry": {"x": "100000 * n"}, "reward": {"x": "n"}},
    }
    found = simulated(model(states, horizon=1, trackers={"n": 2, "old": 0}), 2)
    assert found.trackers.set_index("tracker")["mean"].to_dict() == {"n": 13, "old": 2}
    assert found.means.iloc[0, 0] == 2 / 2 + 13 / 2 + 2000 + 1_300_000


def test_a_tracker_s_mean_counts_events():
    study = events(
        {"Well": {"rates": {"Bleed": {"rate": 0.3, "to": "stay", "track": {"n": "n + 1"}}, "Dead": 0.1}}},
        trackers={"n": 0},
    )
    row = simulated(study).trackers.iloc[0]
    assert row["se"] == pytest.approx(math.sqrt(3 * 4 / 20_000), rel=0.05)  # The count is geometric.
    assert abs(row["mean"] - 3) < 4 * row["se"]
    assert "does not report 'n'" in warnings(study)


def test_attributes_from_distributions_are_independent_and_can_set_the_horizon():
    patients = {"age": {"dist": "uniform", "low": 40, "high": 80}, "female": {"dist": "bernoulli", "mean": 0.3}}
    study = events({"Alive": {"reward": {"x": "female"}}}, patients=patients, horizon="100 - age")
    agrees(simulated(study), 0.3 * 40)


@pytest.mark.parametrize("named", [False, True])
def test_every_row_of_a_patient_file_is_used_equally(named, tmp_path):
    (tmp_path / "people.csv").write_text("id,age,weight\nA,50,1\nB,60,2\nC,100,3\n", encoding="utf-8")
    entry, lead = {"file": tmp_path / "people.csv"}, "p." * named
    study = model(mortal(1, f"{lead}age * {lead}weight"), counting="start", patients={"p": entry} if named else entry)
    assert simulated(study, 300).means.iloc[0, 0] == pytest.approx(470 / 3)


CURVES = {
    "weibull": ({"shape": 0.6, "scale": 4}, stats.weibull_min(0.6, scale=4)),
    "gompertz": ({"shape": 0.1, "rate": 0.01}, stats.gompertz(0.1, scale=10)),
    "gamma": ({"shape": 2.5, "rate": 0.5}, stats.gamma(2.5, scale=2)),
    "lognormal": ({"meanlog": 1, "sdlog": 0.7}, stats.lognorm(0.7, scale=math.e)),
}


@pytest.mark.parametrize("clock", ["state", "model"])
@pytest.mark.parametrize("dist", CURVES)
def test_a_time_from_a_curve_with_each_clock(dist, clock):
    arguments, time = CURVES[dist]
    states = {
        "Wait": {"after": {"Alive": {"wait": 2}}},
        "Alive": {"reward": {"x": 1}, "after": {"Dead": {"curve": "c", "clock": clock}}},
    }
    found = simulated(events(states, study={"curves": {"c": {"dist": dist, **arguments}}}))
    agrees(found, time.mean() if clock == "state" else time.expect(lb=2, conditional=True) - 2)


def test_a_curve_in_steps_with_a_cured_share():
    km = {"tables": {"km": {"rows": {0: 0.9, 1: 0.6, 3: 0.2}, "outside": "hold"}}}
    km["curves"] = {"c": {"dist": "table", "table": "km", "holds": "survival"}}
    study = events({"Alive": {"reward": {"x": 1}, "after": {"Dead": {"curve": "c"}}}}, study=km, horizon=10)
    agrees(simulated(study), 0.9 + 2 * 0.6 + 7 * 0.2)


def test_a_floor_that_depends_on_the_patient():
    curves = {
        "general": {"dist": "exponential", "rate": "r"},
        "c": {"dist": "exponential", "rate": 0.5, "floor": "general"},
    }
    states = {"Alive": {"reward": {"x": 1}, "after": {"Dead": {"curve": "c"}}}}
    study = events(states, study={"curves": curves}, patients={"r": {"dist": "uniform", "low": 0, "high": 1}})
    agrees(simulated(study), 0.5 * 2 + math.log(2))


def test_waits_are_exact_and_staying_restarts_only_the_clock_that_fired():
    visit = {"wait": "1 month", "to": "stay", "toll": {"x": "10 * (time <= 1)"}}
    states = {
        "Treated": {"reward": {"x": 3}, "after": {"Visit": visit, "Dead": {"wait": 1.5, "toll": {"x": "state_time"}}}}
    }
    found = simulated(events(states, study={"outcomes": {"x": {"discount": 0.05}}}), 2)
    expected = (
        3 * (1 - 1.05**-1.5) / math.log(1.05) + sum(10 * 1.05 ** (-k / 12) for k in range(1, 13)) + 1.5 * 1.05**-1.5
    )
    assert (found.means.iloc[0, 0], found.standard_errors.iloc[0, 0]) == (pytest.approx(expected, rel=1e-12), 0)


def test_a_reward_that_reads_time_must_say_that_it_is_frozen():
    states = {"Wait": {"after": {"Alive": {"wait": 2}}}, "Alive": {"reward": {"x": "time"}}}
    assert "Use 'after'" in error(events(states, horizon=5))
    states["Alive"]["at_entry"] = True
    assert psa.evaluate(events(states, horizon=5)).means.iloc[0, 0] == pytest.approx(6)


@pytest.mark.parametrize(
    ("case", "evaluator", "reason"),
    [
        ("stroke_trackers", "cohort", "the tracker 'strokes'"),
        ("graft_events", "matrix", "the branch 'Working' from 'Treatment'"),
    ],
)
def test_another_evaluator_is_told_what_needs_patients(case, evaluator, reason):
    message = error(CONFIGS / f"{case}.yaml", evaluator=evaluator)
    assert reason in message
    assert "Use the evaluator 'microsim'." in message


LIFE = {"tables": {"t": {"rows": {0: 0.1, 5: 0.1}}}, "curves": {"c": {"dist": "table", "table": "t", "holds": "rate"}}}
COUNTING = {
    "Alive": {"next": {"Dead": "0.001 + 2 * (n > 2)", "stay": {"p": "rest", "track": {"n": "n + 1"}}}},
    "Dead": {},
}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (model(mortal(p="0.1 * (cycle < 3)")), "a patient has still not been absorbed"),
        (events({"A": {"rates": {"B": 1}}, "B": {"rates": {"A": 1}}}), "life has still not ended"),
        (
            events({"A": {"after": {"B": {"wait": 0}}}, "B": {"after": {"A": {"wait": 0}}}}, horizon=1),
            "no time passing",
        ),
        (events({"A": {"rates": {"Dead": "0 * z"}}}, patients={"z": 1}), "never leaves 'A'"),
        (events({"A": {"reward": {"x": 1}}}), "a lifetime never ends"),
        (events({"A": {"after": {"Dead": {"curve": "c"}}}}, study=LIFE), "The table 't' is read at 10"),
        (events({"A": {"after": {"Dead": {"wait": -1}}}}), "wait before 'Dead' is -1"),
        (events({"A": {"after": {"Dead": {"wait": 1, "curve": "c"}}}}, study=LIFE), "not clear when"),
        (events({"A": {"rates": {"Dead": "state_time"}}}), "evaluated only on entering"),
        (model(COUNTING, trackers={"n": 0}), "state 'Alive', cycle 3, patient 0, with n = 3"),
        (model(COUNTING, trackers={"n": "1 / 0"}), "starting value of the tracker 'n' is infinite"),
        (model(COUNTING, trackers={"n": 0}, stop_below=0.1), "needs the trace of a cohort"),
        (model(COUNTING, study={"parameters": {"n": 1}}), "no tracker 'n'"),
        (model(COUNTING, trackers={"n": 0}, study={"parameters": {"n": 1}}), "the name of another input"),
    ],
)
def test_mistake(study, message):
    assert message in error(study, evaluator="microsim")


def test_a_table_that_no_patient_outlives_is_enough():
    study = events(
        {"A": {"reward": {"x": 1}, "after": {"Dead": {"curve": "c"}, "End": {"wait": 10, "to": "Dead"}}}}, study=LIFE
    )
    agrees(simulated(study), 10 * (1 - math.exp(-1)))


def test_draws_that_break_for_a_patient_can_be_dropped():
    study = {"parameters": {"p": {"dist": "uniform", "low": 0.1, "high": 0.7}}, "analysis": {"invalid_draws": "drop"}}
    found = psa.run(model(mortal("p * z"), study=study, patients={"z": 2}), draws=40, patients=10, only="simulate")
    everything = psa.run(model(mortal("p"), study=study), draws=40, only="simulate").parameters
    assert found.parameters.equals(everything[everything["p"] <= 0.5].reset_index(drop=True))
    assert found.tables["dropped"]["draws"].tolist() == [40 - len(found.parameters)]
