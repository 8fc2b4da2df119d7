"""The curves of each endpoint, against SciPy's distributions."""

import numpy as np
import pytest
from scipy import integrate, stats

import psa
from psa.analysis import survival
from psa.results.secrets import CURVES
from tests.reporting.reports import page_text, word_tables
from tests.studies import CONFIGS, model

WEIBULL = stats.weibull_min(1.4, scale=3)
HR = {"dist": "lognormal", "median": 0.6, "ci": [0.45, 0.8]}


def tables(study, draws=5, **options):
    return psa.run(study, only="survival", draws=draws, **options).tables


def rows(table, **values):
    return table[(table[list(values)] == list(values.values())).all(axis=1)]


def trial(unit="week", free="pfs(time)", alive="os(time)", **curves):
    """Two arms, which differ by what they set."""
    states = {
        "Free": {"survival": free, "reward": {"qaly": 1}},
        "Ill": {"survival": alive, "reward": {"qaly": 0.5}},
        "Dead": {},
    }
    return {
        "time_unit": unit,
        "parameters": {"hr": HR},
        "curves": {
            "fitted": {"dist": "weibull", "shape": 1.4, "scale": "3 * year"},
            "os": {"from": "fitted", "hr": "effect"},
            "pfs": {"dist": "exponential", "rate": "2 * effect / year"},
            **curves,
        },
        "outcomes": {"qaly": {"per": "year"}},
        "strategies": {"Old": {"to": "M", "set": {"effect": 1}}, "New": {"to": "M", "set": {"effect": "hr"}}},
        "models": {"M": {"type": "partitioned_survival", "cycle": "1 month", "horizon": "30 years", "states": states}},
    }


@pytest.mark.parametrize("unit", ["year", "week"])
def test_medians_means_landmarks_and_hazards_are_in_years(unit):
    found = tables(trial(unit))
    assert list(found["survival_curves"]["endpoint"].unique()) == ["Overall survival", "Progression-free survival"]
    summary = rows(found["survival_summary"], endpoint="Overall survival", arm="Old")
    marks = summary["years"].iloc[2:]
    assert marks.tolist() == [1, 2, 3, 5, 10]
    expected = [WEIBULL.median(), integrate.quad(WEIBULL.sf, 0, 30)[0], *WEIBULL.sf(marks)]
    assert summary["base_case"].tolist() == pytest.approx(expected, rel=2e-4)
    curve = rows(found["survival"], endpoint="Overall survival", arm="Old")
    assert curve["survival"].tolist() == pytest.approx(WEIBULL.sf(curve["years"]))
    mean_hazards = -np.diff(WEIBULL.logsf(curve["years"])) / np.diff(curve["years"])
    assert curve["hazard"].iloc[:-1].tolist() == pytest.approx(mean_hazards)


def test_intervals_are_over_the_runs_own_draws():
    results = psa.run(trial(), only="survival", draws=80)
    drawn = results.parameters["hr"].to_numpy()
    medians = WEIBULL.isf(0.5 ** (1 / drawn))
    row = rows(results.tables["survival_summary"], endpoint="Overall survival", arm="New", statistic="median").iloc[0]
    assert [row["low"], row["high"]] == pytest.approx(np.quantile(medians, [0.025, 0.975]), rel=1e-4)
    ratios = rows(results.tables["hazard_ratios"], endpoint="Overall survival", arm="New", against="Old").iloc[:-1]
    assert np.allclose(ratios[["low", "high"]], np.quantile(drawn, [0.025, 0.975]))


def test_the_ratio_is_the_interventions_and_shows_the_waning():
    study = trial(os={"from": "fitted", "hr": "effect", "wanes": {"from": "2 years", "to": "4 years"}})
    study |= {"parameters": {"hr": 0.5}, "analysis": {"intervention": "Old"}}
    ratios = rows(tables(study)["hazard_ratios"], endpoint="Overall survival", arm="Old", against="New")
    middles = ratios["years"].rolling(2).mean().iloc[1:]
    assert ratios["hazard_ratio"].iloc[:-1].tolist() == pytest.approx(
        1 / np.interp(middles, [2, 4], [0.5, 1]), rel=0.01
    )


def test_a_formula_that_changes_its_curve_is_shown_whole():
    found = tables(trial(alive="fitted(time) ^ effect") | {"parameters": {"hr": 0.5}})
    assert rows(found["survival_curves"], endpoint="Overall survival")["shown"].tolist() == ["curve", "formula"]
    curve = rows(found["survival"], endpoint="Overall survival", arm="New")
    assert curve["survival"].tolist() == pytest.approx(WEIBULL.sf(curve["years"]) ** 0.5)


def test_the_report_says_where_the_model_departs_from_a_curve_and_a_hazard_is_too_low(tmp_path):
    study = trial(
        "year",
        free="pfs(time) * (time < 20)",
        os={"dist": "exponential", "rate": "0.3 * effect"},
        pfs={"dist": "weibull", "shape": 0.5, "scale": 1},
        general={"dist": "gompertz", "shape": 0.1, "rate": 0.1},
    )
    study |= {"parameters": {"hr": 0.5}, "analysis": {"shortfall": {"survival": "general", "utility": 1}}}
    found = psa.run(study, out=tmp_path, draws=5).tables
    about = found["survival_curves"].set_index(["endpoint", "arm"])
    assert about.loc["Overall survival"]["below_from"][:2].tolist() == pytest.approx(10 * np.log([3, 1.5]), abs=1 / 12)
    old = about.loc["Progression-free survival"].loc["Old"]
    assert [old["stopped_from"], old["capped_from"]] == pytest.approx([20, 1 / 0.3**2], abs=1 / 12)
    curve = rows(found["survival"], endpoint="Progression-free survival", arm="Old")
    t = curve["years"]
    assert curve["in_model"].tolist() == pytest.approx(np.exp(-np.maximum(np.sqrt(t), 0.3 * t)) * (t < 20))
    text = page_text(tmp_path)
    assert "the model stops the curve at 20 years" in text
    assert "For “Old”, the hazard is below the general population's, first at 11 years" in text
    table = word_tables(tmp_path)["Overall survival: median, mean and landmarks"]
    assert table[0] == ["Measure", "Old", "New", "General population"]
    assert table[1][:3] == ["Median (years)", f"{np.log(2) / 0.3:.2f}", f"{np.log(2) / 0.15:.2f}"]
    assert (tmp_path / "figures" / "survival_endpoint_2.png").is_file()


def test_a_life_table_that_is_a_floor_is_the_general_population():
    study = trial(
        os={"from": "fitted", "floor": "life"}, life={"dist": "table", "table": "t", "holds": "rate", "age": 70}
    )
    study["tables"] = {"t": {"rows": {70: 0.01, 75: 2}, "outside": "hold"}}
    found = tables(study)
    about = rows(found["survival_curves"], endpoint="Overall survival")
    assert about["arm"].tolist() == ["All strategies", "General population"]
    assert about["equal_from"].iloc[0] == 5
    general = rows(found["survival"], kind="general")
    t = general["years"]
    assert general["survival"].tolist() == pytest.approx(np.exp(-0.01 * np.minimum(t, 5) - 2 * np.maximum(t - 5, 0)))


def sick(ways, **keys):
    study = model({"Well": {"next": {"Ill": 0.2, "stay": "rest"}}, "Ill": ways, "Dead": {}}, **keys)
    study["strategies"] = {"Old": {"to": "M", "set": {"hr": 1}}, "New": {"to": "M", "set": {"hr": 0.5}}}
    return study | {"curves": {"c": {"dist": "weibull", "shape": 1.4, "scale": 3}}}


@pytest.mark.parametrize(
    "ways",
    [
        {"next": {"Dead": "apply_hr(cycle_prob(c, state_time), hr)", "stay": "rest"}},
        {"next": {"stay": "(c(state_time + 1) / c(state_time)) ^ hr", "Dead": "rest"}},
        {"rates": {"Well": 0.3, "Dead": "hr * prob_to_rate(cycle_prob(c, state_time), 1)"}},
    ],
)
def test_a_markov_models_transition_is_followed_on_its_own_clock(ways):
    found = tables(sick(ways, horizon=15))
    about = found["survival_curves"]
    assert set(zip(about["endpoint"], about["clock"], strict=True)) == {("Time from “Ill” to “Dead”", "state")}
    marks = rows(found["survival_summary"], arm="New", statistic="survival")
    assert marks["base_case"].tolist() == pytest.approx(WEIBULL.sf(marks["years"]) ** 0.5)
    assert np.allclose(found["hazard_ratios"]["hazard_ratio"].dropna(), 0.5)


def test_a_formula_of_two_clocks_gives_its_curve_alone_and_no_ratio():
    chance = "apply_hr(cycle_prob(c, state_time), hr * (1 + time / 100))"
    found = tables(sick({"next": {"Dead": chance, "stay": "rest"}}))
    assert found["survival_curves"][["endpoint", "shown"]].to_numpy().tolist() == [["The curve “c”", "curve alone"]]
    assert "hazard_ratios" not in found


def test_discrete_events_and_curves_that_cannot_be_shown():
    states = {
        "Well": {"reward": {"x": "cut(2)"}, "after": {"Ill": {"curve": "onset"}, "Dead": {"curve": "own"}}},
        "Ill": {"rates": {"Dead": 1}},
        "Dead": {},
    }
    study = model(states, "stochastic_tree", patients={"frailty": {"dist": "gamma", "mean": 1, "se": 0.2}})
    study["curves"] = {
        "onset": {"dist": "lognormal", "meanlog": 1, "sdlog": 0.5},
        "own": {"dist": "exponential", "rate": "0.1 * frailty"},
        "cut": {"dist": "exponential", "rate": 0.7},
    }
    found = tables(study, patients=20)
    assert found["survival_summary"]["base_case"][:2].tolist() == pytest.approx([np.e, np.exp(1.125)], rel=2e-4)
    reasons = dict(rows(found["survival_curves"], kind="left out")[["curve", "meaning"]].to_numpy())
    assert reasons == {"own": "differs from patient to patient", "cut": "is read at fixed values, and not over time"}


def test_the_median_of_a_table_is_at_its_step():
    study = trial("month", os={"dist": "table", "table": "km", "holds": "survival"})
    study["tables"] = {"km": {"rows": {0: 1, 7: 0.8, 14: 0.45, 360: 0.4}, "outside": "hold"}}
    median = rows(tables(study)["survival_summary"], endpoint="Overall survival", statistic="median").iloc[0]
    assert median[["base_case", "low", "high"]].tolist() == pytest.approx([14 / 12] * 3, rel=1e-3)


def test_a_median_that_is_not_reached_is_empty():
    years = np.linspace(0, 10, 11)
    medians = survival.medians(years, np.outer(years, [0.1, 0.2, 0.01]))
    assert medians.tolist() == pytest.approx([np.log(2) / 0.1, np.log(2) / 0.2, np.inf])
    assert np.isnan(survival.with_interval(medians)[2])


def test_a_study_without_curves_has_no_tables():
    assert not tables(CONFIGS / "measles.yaml")


def test_a_secret_in_a_curve_of_costs_reaches_the_curves_and_not_the_qalys():
    study = trial(taking={"dist": "exponential", "rate": "quitting"})
    study["parameters"]["quitting"] = {"value": 0.01, "confidential": True}
    study["outcomes"]["cost"] = {}
    study["models"]["M"]["states"]["Free"]["reward"]["cost"] = "taking(time)"
    reached = psa.run(study, only="survival", draws=2).manifest["secrets"]["reached"]
    assert reached[CURVES]
    assert not reached["qaly"]
