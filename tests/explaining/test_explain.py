"""`explain` against closed forms, and against the evaluators on random models."""

import math

import numpy as np
import pytest
from scipy import stats

import psa
from tests import random_models
from tests.studies import CONFIGS, model, mortal


def tables(study):
    return psa.explain(study).tables


def test_the_valve_chain_has_its_fundamental_matrix_variance_and_counts():
    found = {name: t[t["strategy"] == "Half-cycle"] for name, t in tables(CONFIGS / "valve_chain.yaml").items()}
    fundamental = np.linalg.inv(np.eye(2) - [[0.6, 0.2], [0, 0.6]])
    np.testing.assert_allclose(found["fundamental_matrix"]["time"], fundamental.ravel())
    for quantity, reward in (("survival", np.ones(2)), ("qaly", np.array([1, 0.7]))):
        mean = fundamental @ reward  # Kemeny and Snell's moments.
        variance = fundamental @ (2 * reward * mean - reward**2) - mean**2
        assert found["variance"].set_index("quantity").loc[quantity, "variance"] == pytest.approx(variance[0])
    counts = found["transitions"].set_index(["from", "to"])["count"]
    assert (counts["Well", "Disabled"], counts["Disabled", "Dead"]) == pytest.approx((0.5, 0.5))
    # No counting rule changes the trace.
    np.testing.assert_allclose(found["trace"][["Well", "Disabled", "Dead"]].iloc[2], [0.36, 0.24, 0.4])


@pytest.mark.parametrize("seed", range(20, 32))
@pytest.mark.parametrize("make", [random_models.markov, random_models.stochastic_tree])
def test_breakdowns_paths_and_moments_add_up_to_the_totals(make, seed):
    study = make(seed)
    found, totals = tables(study), psa.evaluate(study).means.iloc[0]
    plain = psa.evaluate(study | {"outcomes": {"x": {}, "y": {}}}).means.iloc[0]
    sums = found["breakdown"].groupby("outcome")[["discounted", "undiscounted"]].sum().reindex(["x", "y"]).fillna(0)
    np.testing.assert_allclose(sums.T, [totals, plain], rtol=1e-8, atol=1e-9)
    np.testing.assert_allclose(found["paths"][["x", "y"]].iloc[0], totals, rtol=1e-8, atol=1e-9)
    if "inflow" not in study["models"]["M"]:
        means = found["variance"].set_index("quantity")["mean"]
        np.testing.assert_allclose(means[["x", "y"]], totals, rtol=1e-7, atol=1e-8)
        np.testing.assert_allclose(found["trace"].iloc[:, 5:].sum(axis=1), 1)
        assert found["endings"]["probability"].sum() == pytest.approx(1)


def test_the_variance_of_a_discounted_exponential_lifetime_with_a_toll():
    states = {"Alive": {"reward": {"x": 3}, "rates": {"Dead": {"rate": 0.2, "toll": {"x": 7}}}}, "Dead": {}}
    found = tables(model(states, "stochastic_tree", {"outcomes": {"x": {"discount": 0.05}}}))["variance"]
    force = math.log(1.05)  # The total is 3 / force + (7 - 3 / force) * exp(-force * T).
    spread = 0.2 / (0.2 + 2 * force) - (0.2 / (0.2 + force)) ** 2
    assert found["variance"].tolist() == pytest.approx([25, (7 - 3 / force) ** 2 * spread])


@pytest.mark.parametrize("stages", [1, 2])
def test_life_expectancy_by_cause_is_equal_under_constant_mortality_and_unequal_under_erlang(stages):
    """Hazen's argument about abdominal aneurysms."""
    states = {"Alive": {"reward": {"x": 1}, "rates": {"Rupture": 0.05}}, "Rupture": {}, "Other": {}}
    study = model(states, "stochastic_tree", mortality={"stages": stages, "rate": 0.1, "to": "Other"})
    endings, q = tables(study)["endings"].set_index("state"), 0.1 / 0.15
    rupture = 1 / 0.15 if stages == 1 else (1 + 2 * q) / (1 + q) / 0.15
    assert endings["life_expectancy"].to_dict() == pytest.approx({"Rupture": rupture, "Other": stages / 0.15})
    assert endings.loc["Other", "probability"] == pytest.approx(q**stages)


def test_the_error_bound_of_an_erlang_fit_holds():
    life = {"tables": {"life": {"rows": {age: 2e-5 * math.exp(0.1 * (age + 0.5)) for age in range(120)}}}}
    states = {"Alive": {"reward": {"x": 1}, "rates": {"Dead": 0.1}}, "Dead": {}}
    study = model(states, "stochastic_tree", life, mortality={"fit": "life", "age": 58, "to": "Dead"})
    fit = tables(study)["mortality"].iloc[0]
    exact = stats.gompertz(2e-4 * math.exp(5.8), scale=10).expect(lambda t: (1 - math.exp(-0.1 * t)) / 0.1)
    assert fit["error_bound"] == pytest.approx(10 * fit["difference"], rel=1e-3)
    assert 0 < abs(psa.evaluate(study).means.iloc[0, 0] - exact) < fit["error_bound"]


def test_tunnels_are_summed_in_the_trace():
    trace = tables(model(mortal(p="0.1 * (1 + state_time)"), horizon=3))["trace"]
    assert trace["Alive"].tolist() == pytest.approx([1, 0.9, 0.9 * 0.8, 0.9 * 0.8 * 0.7])


def test_every_path_of_a_decision_tree():
    paths = tables(CONFIGS / "measles.yaml")["paths"].set_index("path")
    assert paths.groupby("strategy")["probability"].sum().tolist() == pytest.approx([1, 1, 1])
    death = paths.loc["Do nothing > Exposed > Measles > Die"]
    assert (death["probability"], death["deaths"]) == pytest.approx((0.2 * 0.33 * 0.0023, 1))


@pytest.mark.parametrize("case", ["screening_tree", "open_cohort", "oncology_partsa", "later_decision"])
def test_examples_are_explained_in_files(case, tmp_path):
    found = psa.explain(CONFIGS / f"{case}.yaml", out=tmp_path)
    assert {file.stem for file in tmp_path.glob("*.csv")} == set(found.tables) != set()
    assert {file.stem for file in tmp_path.glob("*.svg")} == set(found.figures) != set()


@pytest.mark.parametrize("case", ["sick_sicker_tunnel", "stroke_prevention", "open_cohort"])
def test_patients_are_explained_as_the_cohort_is(case):
    exact = tables(CONFIGS / f"{case}.yaml")
    found = psa.explain(CONFIGS / f"{case}.yaml", evaluator="microsim", patients=20_000).tables
    totals = psa.evaluate(CONFIGS / f"{case}.yaml", evaluator="microsim", patients=20_000).means
    np.testing.assert_allclose(found["paths"][totals.columns], totals, rtol=1e-9)
    for name, keys, column in (("time_in_state", ["state"], "time"), ("transitions", ["from", "to", "route"], "count")):
        ours, theirs = (each[name].set_index(["strategy", *keys])[column] for each in (found, exact))
        assert len(theirs) > 0
        np.testing.assert_allclose(ours.reindex(theirs.index).fillna(0), theirs, rtol=0.04, atol=0.02)
    ours, theirs = (each["trace"].query("strategy == strategy[0]") for each in (found, exact))
    assert len(ours.columns[4:]) > 1
    for state in ours.columns[4:]:
        expected = np.interp(ours["time"], theirs["time"], theirs[state])
        np.testing.assert_allclose(ours[state], expected, atol=0.015 * theirs["survival"].max())


def test_the_distribution_over_patients_and_their_histories():
    states = {"Alive": {"reward": {"x": 2}, "rates": {"Dead": {"rate": 0.5, "track": {"died": "time"}}}}, "Dead": {}}
    explained = psa.explain(
        model(states, "stochastic_tree", trackers={"died": 0}), evaluator="microsim", patients=40_000
    )
    row, total = explained.tables["distribution"].set_index("quantity").loc["x"], stats.expon(scale=4)
    assert row[["sd", "q25", "median", "q97.5"]].tolist() == pytest.approx(
        [4, *total.ppf([0.25, 0.5, 0.975])], rel=0.04
    )
    bins = explained.tables["histogram"].query("quantity == 'x'")
    np.testing.assert_allclose(bins["share"], total.cdf(bins["high"]) - total.cdf(bins["low"]), atol=0.01)
    histories = explained.tables["histories"]
    assert histories["to"].tolist() == ["Alive", "Dead"] * 5
    assert histories["died"].tolist() == histories["time"].tolist()
    assert len(explained.figures["distribution"].axes) == 3


def test_an_event_that_recurs_is_valued_in_every_stage():
    states = {"Post": {"reward": {"x": 1}, "rates": {"Stroke": 0.5}}, "Dead": {}}
    stroke = {"Stroke": {"next": {"Post": 0.8, "Dead": "rest"}}}
    study = model(states, "stochastic_tree", events=stroke, mortality={"stages": 2, "rate": 0.1, "to": "Dead"})
    worth = tables(study)["rollback_values"].set_index(["name", "stage"])["x"]
    assert (worth["Stroke", 1], worth["Stroke", 2]) == pytest.approx((0.8 * 7.5, 0.8 * 5))
