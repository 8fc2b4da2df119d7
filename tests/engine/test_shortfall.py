"""The QALY shortfall, against integrals and sums worked out here."""

import numpy as np
import pytest
from scipy import integrate, stats

import psa
from psa.reporting.condition.shortfall import section
from psa.reporting.record import Record
from psa.results.manifest import Manifest
from tests.reporting.reports import page_text, word_tables
from tests.studies import error, warnings


def lifetime(rate=0.035, scale=60):
    return integrate.quad(lambda t: np.exp(-((t / scale) ** 6)) * (0.9 - 0.002 * t) / (1 + rate) ** t, 0, 2 * scale)[0]


def study(qalys=7, scale=60, analysis=None, **more):
    shortfall = {"survival": "general", "utility": "0.9 - 0.002 * time / year"}
    return {
        "reference_case": "nice-2026",
        "curves": {"general": {"dist": "weibull", "shape": 6, "scale": f"{scale} * year"}},
        "outcomes": {"cost": {}, "qaly": {"per": "year"}},
        "strategies": {"New": {"end": {"cost": 9000, "qaly": 13}}, "Old": {"end": {"cost": 0, "qaly": qalys}}},
        "analysis": {"comparator": "Old", "draws": 10, "shortfall": shortfall, **(analysis or {})},
        **more,
    }


def tables(given, **options):
    return psa.run(given, only="cea", **options).tables


def blocks(results):
    return list(section(Record(Manifest.model_validate(results.manifest), results.tables, {})))


@pytest.mark.parametrize("unit", ["year", "week"])
def test_the_expected_qalys_are_the_integral_in_any_time_unit(unit):
    found = tables(study(time_unit=unit))
    first = found["shortfall"].iloc[0]
    assert first["strategy"] == "Old"
    assert first[["expected", "absolute", "proportional"]].tolist() == pytest.approx(
        [lifetime(), lifetime() - 7, 1 - 7 / lifetime()], rel=1e-7
    )
    assert found["severity"].query("strategy == 'Old'")["effect"].tolist() == pytest.approx([1.2 * 7] * 2)
    assert "shortfall_weighted" not in found


@pytest.mark.parametrize(
    ("scale", "absolute", "proportional", "weight"),
    [(60, 11.999, 0, 1), (60, 12.001, 0, 1.2), (60, 18.001, 0, 1.7), (12, 0, 0.8501, 1.2), (12, 0, 0.9501, 1.7)],
)
def test_either_shortfall_gives_the_weight(scale, absolute, proportional, weight):
    given = study(lifetime(scale=scale) * (1 - proportional) - absolute, scale)
    assert tables(given)["severity"]["weight"][0] == weight


def test_a_life_table_is_followed_to_its_end():
    rates, force = {60: 0.01, 75: 0.05, 90: 0.4}, np.log(1.035)
    given = study(tables={"life": {"rows": rates, "outside": "hold"}})
    given["curves"]["general"] = {"dist": "table", "table": "life", "holds": "rate", "age": 62}
    given["analysis"]["shortfall"]["utility"] = 0.8
    expected, left = 0, 1
    for years, rate in zip((13, 15, np.inf), rates.values(), strict=True):
        expected += 0.8 * left * -np.expm1(-(rate + force) * years) / (rate + force)
        left *= np.exp(-(rate + force) * years)
    assert tables(given)["shortfall"]["expected"][0] == pytest.approx(expected, rel=1e-6)
    del given["tables"]["life"]["outside"]
    assert "outside: hold" in error(given)


def test_nices_rate_holds_whatever_the_studys_is():
    given = study(outcomes={"cost": {}, "qaly": {"discount": "1.5%"}})
    given["strategies"]["Old"]["delay"] = 10
    results = psa.run(given, only="cea")
    found = results.tables["shortfall"].iloc[0]
    assert found[["expected", "with_condition", "in_results"]].tolist() == pytest.approx(
        [lifetime(), 7 / 1.035**10, 7 / 1.015**10]
    )
    assert f"At the study's own, “Old” gives {7 / 1.015**10:.2f} QALYs" in blocks(results)[1].note


def test_another_reference_case_has_its_own_rate_and_no_weight():
    results = psa.run(study(reference_case="zin-2024"), only="cea")
    found = results.tables
    assert "since the reference case zin-2024 sets none" in blocks(results)[0].text
    assert found["shortfall"]["expected"][0] == pytest.approx(lifetime(0.015))
    assert found["shortfall"]["weight"].isna().all()
    assert "severity" not in found


def test_the_report_names_other_comparators_a_stated_weight_and_a_near_miss(tmp_path):
    given = study(lifetime() - 17.999, analysis={"intervention": "New", "severity_weight": 1.7})
    given["strategies"]["Better"] = {"end": {"cost": 500, "qaly": 12}}
    psa.run(given, out=tmp_path)
    text, rows = page_text(tmp_path), word_tables(tmp_path)["QALY shortfall"][1:]
    assert [(row[0], row[-1]) for row in rows] == [("Old", "1.2"), ("Better", "1")]
    assert "an absolute shortfall of 17.999 QALYs" in text
    assert "that gives a weight of 1.2" in text
    assert "The study states a weight of 1.7 instead" in text
    assert "Against “Better”, the weight would be 1." in text


def test_the_shares_of_draws_follow_the_distribution():
    given = study("q", parameters={"q": {"dist": "normal", "mean": 6, "sd": 2.5}})
    bands = tables(given, draws=1000, sampler="lhs")["shortfall_bands"]
    beyond = stats.norm(6, 2.5).cdf([np.inf, lifetime() - 12, lifetime() - 18, -np.inf])
    assert bands["probability"].tolist() == pytest.approx(-np.diff(beyond), abs=0.002)


def test_carers_qalys_can_be_left_out():
    given = study(outcomes={"cost": {}, "own": {}, "carers": {}, "qaly": {"sum": ["own", "carers"]}})
    given["strategies"] = {"New": {"end": {"cost": 1, "own": 13}}, "Old": {"end": {"own": 10, "carers": -3}}}
    given["analysis"]["shortfall"]["outcome"] = "own"
    assert tables(given)["shortfall"]["absolute"][0] == pytest.approx(lifetime() - 10)


def test_a_scenario_keeps_the_weight_and_what_only_the_shortfall_reads_is_used():
    given = study("q", analysis={"scenarios": {"Mild": {"parameters": {"q": 12}}}})
    given["lists"] = {"arm": ["normal", "raised"]}  # 'u_norm' looks like a misspelt member.
    given["parameters"] = {"q": 7, "u_norm": 0.9, "u_<arm>": {"value": [0.4, 0.6]}}
    given["strategies"]["New"]["end"]["qaly"] = "13 * (u_normal + u_raised)"
    given["analysis"]["shortfall"]["utility"] = "u_norm - 0.002 * time"
    found = psa.check(given)
    assert not found.mistakes
    assert not found.warnings
    manifest = psa.run(given, only="cea,scenarios").manifest
    assert manifest["weight"] == 1.2
    assert not manifest["warnings"]


def changed(**keys):
    given = study()
    given["analysis"]["shortfall"] |= keys
    return given


def for_many():
    states = {"Ill": {"reward": {"qaly": 1}, "next": {"Dead": 1}}, "Dead": {}}
    models = {"M": {"type": "markov", "start": "Ill", "size": 100, "states": states}}
    return study(strategies={"New": {"to": "M"}, "Old": {"to": "M"}}, models=models)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (changed(survival="generl"), "Did you mean 'general'"),
        (changed(utility="norm"), "'norm' is not defined"),
        (changed(utility=85), "at most 1"),
        (changed(utility=0), "has 0 QALYs"),
        (changed(utility="0.9 - cycle / 100"), "'cycle' has no value in the shortfall"),
        (changed(outcome="cost"), "nothing says that 'cost' is"),
        (study(curves={"general": {"dist": "exponential", "rate": 0.1, "cure": 0.2}}), "never reaches 0: 20.0%"),
        (study(outcomes={"cost": {}, "qaly": {"better": "lower"}}), "less of the effect 'qaly' is better"),
        (for_many(), "for one person"),
    ],
)
def test_check_finds_the_mistake_and_no_other(given, message):
    (found,) = psa.check(given).mistakes
    assert message in str(found)


def test_an_implausible_population_is_warned_of():
    assert "alive after 120 years" in warnings(study(curves={"general": {"dist": "exponential", "rate": 0.02}}))
    assert "the general population has only" in warnings(study(scale=2))
