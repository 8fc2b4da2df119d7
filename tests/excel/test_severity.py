"""A severity weight that comes from the shortfall follows the inputs, or a check fails."""

import numpy as np
import pytest
from scipy import integrate

import psa
from tests.excel.typing_in import typed_in
from tests.excel.workbooks import exported, failing, stored
from tests.office import named
from tests.studies import model, mortal

USUAL = {"age": 50, "u": 0.7, "price": 100, "norm": 0.9, "discount_qaly": 0.035}
USUAL |= {"scenario": "Base case", "selected_draw": 0, "stated_severity_weight": 0}


def study(discount=0.035, **analysis):
    """The comparator has about 3 QALYs, and the general population about 17: a weight of 1.2."""
    states = mortal("risk")
    states["Alive"]["reward"] = {"cost": "paid", "qaly": "u"}
    scenarios = {
        "Milder": {"parameters": {"u": 1, "age": 75}},
        "Less discounting": {"outcomes": {"qaly": {"discount": 0.015}}},
        "Months": {"models": {"M": {"cycle": "6 months"}}, "parameters": {"age": 75}},
    }
    more = {
        "reference_case": "nice-2026",
        "outcomes": {"cost": {}, "qaly": {"discount": discount}},
        "parameters": {"age": 50, "price": 100, "norm": 0.9, "u": {"dist": "beta", "mean": 0.7, "se": 0.05}},
        "tables": {"life": {"rows": {0: 0.002, 80: 0.3}, "outside": "hold"}},
        "curves": {"general": {"dist": "table", "table": "life", "holds": "rate", "age": "age"}},
        "strategies": {
            "Old": {"to": "M", "set": {"risk": 0.2, "paid": 0}},
            "New": {"to": "M", "set": {"risk": 0.15, "paid": "price"}},
        },
        "analysis": {
            "draws": 10,
            "comparator": "Old",
            "intervention": "New",
            "shortfall": {"survival": "general", "utility": "norm - 0.001 * time"},
            "scenarios": scenarios,
            **analysis,
        },
    }
    return model(states, study=more, horizon=40)


def weight_of(given, **options):
    return psa.run(given, only="cea", **options).tables["severity"]["weight"][0]


def test_the_general_population_has_the_qalys_of_the_integral(tmp_path):
    def rate(t):
        return np.exp(-0.002 * min(t, 30) - 0.3 * max(t - 30, 0)) * (0.9 - 0.001 * t) / 1.035**t

    book = stored(exported(study(scenarios={}), tmp_path))
    steps = {row[0]: row[1] for row in book["Severity"].values}
    assert steps["QALYs of the general population"] == pytest.approx(integrate.quad(rate, 0, 150, points=[30])[0])
    assert named(book, "severity_weight").value == 1.2
    assert book["Table life"].max_column == 3  # The keys, the rates and their integral.


@pytest.mark.parametrize("scenario", [None, "Months"])
def test_a_scenario_in_a_workbook_of_its_own_keeps_the_weight_of_the_study(scenario, tmp_path):
    psa.export(study(), excel=tmp_path / "m.xlsx", scenario=scenario)
    book = stored(tmp_path / ("m.xlsx" if scenario else "m - Months.xlsx"))
    assert (named(book, "age").value, named(book, "severity_weight").value, failing(book)) == (75, 1.2, [])


def test_a_study_at_another_discount_rate_has_the_weight_of_the_agencys(tmp_path):
    book = stored(exported(study(discount=0.5, scenarios={}), tmp_path))
    assert {row[0]: row[1] for row in book["Severity"].values}["The QALYs have another discount rate"] == 1
    assert (named(book, "severity_weight").value, failing(book)) == (1.2, [])


@pytest.mark.programs
def test_it_follows_a_change_or_a_check_fails(tmp_path):
    followed = [{}, {"age": 70}, {"age": 20}, {"u": 0.1}, {"norm": 0.7}]
    kept = [
        {"scenario": "Milder"},
        {"scenario": "Less discounting"},
        {"scenario": "Milder", "price": 500},
        {"selected_draw": 3},
        {"discount_qaly": 0},
    ]
    stated = {"scenario": "Milder", "age": 70, "stated_severity_weight": 1.5}
    wrong = [
        ({"scenario": "Less discounting", "age": 70}, "While a scenario or a draw is shown"),
        ({"selected_draw": 3, "u": 0.1}, "While a scenario or a draw is shown"),
        ({"discount_qaly": 0.015, "age": 70}, "discount rate is not the shortfall's"),
        ({"norm": 1.2}, "utility is at most 1"),
        ({"age": 0}, "lifetime ends within"),
        ({"stated_severity_weight": -1}, "The severity weight is above 0"),
    ]
    weights = [weight_of(study(), set=each) for each in followed]
    assert weights == [1.2, 1, 1.7, 1.7, 1]
    weights += [1.2] * len(kept) + [1.5]
    found = typed_in(exported(study(), tmp_path), USUAL, *followed, *kept, stated, *(each for each, _ in wrong))

    for weight, shown in zip(weights, found, strict=False):
        assert shown.banner == "All checks pass."
        assert shown.weight == weight
        cost, qaly = shown.outcomes.loc["New"] - shown.outcomes.loc["Old"]
        assert shown.table("Strategy")["ICER, weighted for severity"]["New"] == pytest.approx(cost / qaly / weight)
    for (_, words), shown in zip(wrong, found[len(weights) :], strict=True):
        assert shown.banner.startswith("DO NOT USE")
        assert words in shown.banner
