"""Agencies' reference cases, and the weight for severity."""

import pytest

import psa
from psa.study.reference import shipped
from tests.reporting.reports import choices, page_text
from tests.studies import error, warnings


def later(case, **more):
    """A cost of 1 and a QALY, ten years on."""
    strategies = {"S": {"delay": 10, "next": {"Then": {"p": 1, "end": {"cost": 1, "qaly": 1}}}}}
    return {"reference_case": case, "outcomes": {"cost": {}, "qaly": {}}, "strategies": strategies} | more


# From the guidelines. A released case never changes, since studies' results rest on it.
GUIDELINES = {
    "cda-amc-2017": (0.015, 0.015, "CAD", 50_000, []),
    "nice-2026": (0.035, 0.035, "GBP", 25_000, [25_000, 35_000]),
    "zin-2024": (0.03, 0.015, "EUR", 20_000, [20_000, 50_000, 80_000]),
}


@pytest.mark.parametrize("name", shipped())
def test_a_case_sets_rates_currency_and_thresholds(name):
    cost, effect, currency, threshold, named = GUIDELINES[name]
    found, study = psa.evaluate(later(name)), psa.load(later(name))
    assert found.means.loc["S"].tolist() == pytest.approx([(1 + cost) ** -10, (1 + effect) ** -10])
    assert (study.spec.currency, study.spec.analysis.threshold, study.reference.thresholds) == (
        currency,
        threshold,
        named,
    )
    assert found.warnings == []


def test_a_sum_and_its_parts_take_the_rate():
    study = later("nice-2026", outcomes={"drug": {}, "cost": {"sum": ["drug"]}, "qaly": {}})
    study["strategies"]["S"]["next"]["Then"]["end"] = {"drug": 1, "qaly": 1}
    assert psa.evaluate(study).means.loc["S"].tolist() == pytest.approx([1.035**-10] * 3)


@pytest.mark.parametrize(
    ("own", "told"),
    [
        ({"outcomes": {"cost": {"discount": "5%"}, "qaly": {}}}, "discounts 'cost' at 5%; the reference case at 3.5%"),
        ({"outcomes": {"cost": {}, "qaly": {"discount": 0}}}, "discounts 'qaly' at 0%"),
        ({"currency": "USD"}, "currency is USD"),
        ({"analysis": {"threshold": 50_000}}, "threshold is 50,000; the reference case's are 25,000 to 35,000"),
        ({"analysis": {"severity_weight": 1.5}}, "allows 1, 1.2, 1.7"),
    ],
)
def test_a_departure_is_told(own, told):
    assert told in warnings(later("nice-2026", **own))


def test_the_study_s_own_rate_wins():
    study = later("nice-2026", outcomes={"cost": {"discount": "5%"}, "qaly": {}})
    assert psa.evaluate(study).means.loc["S"].tolist() == pytest.approx([1.05**-10, 1.035**-10])


def test_a_case_is_named_with_its_edition():
    assert "'nice-2026'" in error(later("NICE"))


def test_the_report_shows_the_case_and_the_weight_apart(tmp_path):
    """The ICER is 40,000, or 23,529 with a weight of 1.7."""
    study = choices(Old=(0, 1), New=(40_000, 2)) | {
        "reference_case": "nice-2026",
        "analysis": {"severity_weight": 1.7, "draws": 10},
    }
    study["outcomes"]["cost"] = {"discount": "6%"}
    tables = psa.run(study, out=tmp_path).tables
    assert tables["icer"]["icer"].iloc[1] == pytest.approx(40_000)
    assert tables["severity"]["icer"].dropna().tolist() == pytest.approx([40_000 / 1.7] * 2)
    text = page_text(tmp_path)
    for each in (
        "Without the severity weight “Old” is the best strategy at £25,000 per QALY",
        "At £35,000 per QALY, the best is “Old”",
        "With the severity weight of 1.7, “New” is the best strategy at £25,000 per QALY",
        "Without it, the best is “Old”",
        "an ICER of £23,529 per weighted QALY",
        "At £35,000 per weighted QALY, the best is “New”",
        "(PMG36)",
        "The study discounts 'cost' at 6%",
    ):
        assert each in text


def test_the_weighted_analysis_has_its_own_evpi():
    study = choices(Old=(0, 0), New=(170, "q")) | {"parameters": {"q": {"dist": "normal", "mean": 1, "sd": 0.1}}}
    study["analysis"]["severity_weight"] = 1.7
    results = psa.run(study, only="cea")
    gain = 170 * results.parameters["q"] - 170
    assert results.tables["severity"]["evpi"].iloc[-1] == pytest.approx(gain.clip(0).mean() - max(gain.mean(), 0))


def test_a_scenario_in_another_currency_is_warned_of():
    study = later("nice-2026", analysis={"draws": 5, "scenarios": {"Dutch": {"reference_case": "zin-2024"}}})
    assert "Its currency is EUR" in "".join(psa.run(study, only="scenarios").warnings)
