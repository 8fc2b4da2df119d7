"""A study that names its intervention, and one with a weight for severity. Every result has a closed form."""

import numpy as np
import pandas as pd
import pytest

import psa
from tests.reporting.reports import choices, page_text, word_tables


def appraisal(**analysis):
    """New costs 32,000 more than Old for 1 more QALY, and 22,000 more than Rival for 0.5 more.

    The two best are Old and Rival, and the price of Rival is what parts them.
    """
    study = choices(New=("price", "2 + gain"), Old=(0, 2), Rival=("other_price", 2.5))
    for name, years in (("New", 5), ("Old", 3), ("Rival", 4.5)):
        study["strategies"][name]["end"]["life_years"] = years
    study["outcomes"]["life_years"] = {}
    parameters = {
        "price": {"value": 32_000, "range": [20_000, 40_000], "label": "Price of New"},
        "other_price": {"value": 10_000, "range": [5_000, 21_000], "label": "Price of Rival"},
        "gain": {"dist": "uniform", "low": 0.8, "high": 1.2, "label": "Gain"},
    }
    settings = {"draws": 400, "sampler": "lhs", "intervention": "New"} | analysis
    return study | {"reference_case": "nice-2026", "parameters": parameters, "analysis": settings}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    more = {"severity_weight": 1.2, "evppi": True, "global": {"samples": 64}, "two_way": [["price", "other_price"]]}
    scenarios = {"Cheap": {"parameters": {"price": 1_000}}, "Dear": {"parameters": {"price": 50_000}}}
    return psa.run(appraisal(**more, scenarios=scenarios), out=tmp_path_factory.mktemp("appraisal"))


pytestmark = pytest.mark.xdist_group("appraisal")
WEIGHTS = pytest.mark.parametrize(("suffix", "weight"), [("", 1), ("_weighted", 1.2)])


@WEIGHTS
def test_pairwise_results(results, suffix, weight):
    table = results.tables[f"pairwise_icers{suffix}"].query("analysis == 'deterministic'")
    assert table[["strategy", "versus"]].to_numpy().tolist() == [["New", "Old"], ["New", "Rival"]]
    assert table["icer"].tolist() == pytest.approx([32_000 / weight, 44_000 / weight])
    assert table["incremental_life_years"].tolist() == pytest.approx([2, 0.5])
    health = results.tables[f"net_benefit{suffix}"].query("analysis == 'deterministic' and versus == 'Rival'")
    assert dict(zip(health["threshold"], health["inhb"], strict=True)) == pytest.approx(
        {at: 0.5 * weight - 22_000 / at for at in (25_000, 35_000)}
    )


@WEIGHTS
def test_the_draws_are_of_the_intervention_against_each(results, suffix, weight):
    gain, tables = results.parameters["gain"].to_numpy(), results.tables
    for other, cost, effect in (("Old", 32_000, weight * gain), ("Rival", 22_000, weight * (gain - 0.5))):
        own = f"strategy == 'New' and versus == '{other}'"
        curve = tables[f"pairwise{suffix}"].query(own)
        assert len(curve) > 100
        assert curve["probability"].tolist() == pytest.approx(
            [np.mean(at * effect > cost) for at in curve["threshold"]]
        )
        row = tables[f"intervals{suffix}"].query(own).set_index("quantity").loc["incremental_nmb"]
        assert [row["low"], row["high"]] == pytest.approx(np.quantile(25_000 * effect - cost, [0.025, 0.975]))
        row = tables[f"increments{suffix}"].query(own).iloc[0]
        assert [row["incremental_cost"], row["effect_sd"]] == pytest.approx([cost, effect.std(ddof=1)])
        assert tables[f"quadrants{suffix}"].query(own)["better_and_dearer"].tolist() == [1]
    benefit = np.array([25_000 * weight * gain - 32_000, 0 * gain, 0 * gain + 12_500 * weight - 10_000])
    evpi = benefit.max(axis=0).mean() - benefit.mean(axis=1).max()
    assert tables[f"evpi{suffix}"].query("threshold == 25000")["evpi"].tolist() == pytest.approx([evpi], abs=1e-6)


@WEIGHTS
def test_the_tornado_and_thresholds_are_of_each_pair(results, suffix, weight):
    bars = results.tables[f"tornado{suffix}"].set_index(["strategy", "versus", "parameter"])
    assert bars.loc["New", "Rival", "other_price"][["icer_low", "icer_high"]].tolist() == pytest.approx(
        [27_000 / 0.5 / weight, 11_000 / 0.5 / weight]
    )
    assert bars.loc["New", "Old", "other_price"][["inmb_min", "inmb_max"]].tolist() == pytest.approx(
        [25_000 * weight - 32_000] * 2
    )
    found = results.tables[f"pairwise_thresholds{suffix}"].set_index(["versus", "parameter"])["value"].to_dict()
    expected = {
        ("Old", "price"): 25_000 * weight,
        ("Rival", "price"): 10_000 + 12_500 * weight,
        ("Rival", "other_price"): 32_000 - 12_500 * weight,
    }
    if weight > 1:
        expected["Old", "gain"] = 32_000 / 30_000
    assert found == pytest.approx(expected)
    assert set(results.tables[f"sobol{suffix}"]["versus"]) == {"Old", "Rival"}


def test_the_conclusion_is_about_the_intervention(results):
    text = page_text(results.folder)
    for each in (
        "With the severity weight of 1.2, “New” is not cost-effective at £25,000 per QALY: the best is “Rival”.",
        "Against “Old”, it costs £32,000 more and gives 1.20 more weighted QALYs: an ICER of £26,66",
        "Against “Rival”, it costs £22,000 more and gives 0.500 more QALYs: an ICER of £4",
        "“Price of New” and “Gain” move the result of “New” against “Old” most",
        "the better of the two changes from “Old” to “New” if “Price of New” falls from 32,000 past 30,000",
        "Against “Old”, “New” is the worse choice in 1 of 2 scenarios, but not in “Cheap”.",
    ):
        assert each in text


def test_each_table_says_whether_it_is_weighted(results):
    tables = word_tables(results.folder)
    lead = "Deterministic pairwise results, for “New” against each comparator"
    assert tables[f"{lead} (no severity weight)"][1] == [
        "Old", "32,000", "2.000", "1.0000", "32,000", "-7,000", "-0.280", "0.086"
    ]  # fmt: skip
    assert tables[f"{lead} (severity weight 1.2)"][1][3:5] == ["1.2000", "26,667"]
    weighted = {each.rpartition(" (")[0] for each in tables if each.endswith("(severity weight 1.2)")}
    assert len(weighted) > 10
    assert len(weighted) == sum(each.endswith("(no severity weight)") for each in tables) - 1  # All outcomes.
    assert {"tornado_weighted", "ceac_weighted", "ce_plane_weighted", "tornado"} <= set(results.figures)


def test_the_weight_evaluates_no_draw_again():
    seen = []

    def model(p):
        seen.extend(p["gain"])
        return {"Old": {"cost": 0, "qaly": 0}, "New": {"cost": 1, "qaly": p["gain"]}}

    study, counts = {"parameters": {"gain": {"dist": "uniform", "low": 1, "high": 2}}}, []
    for more in ({}, {"severity_weight": 1.7}):
        psa.run(study | {"analysis": {"draws": 50} | more}, model=model, only="cea,one_way")
        counts.append(len(seen))
    assert counts[1] == 2 * counts[0]


def test_ratios_that_would_mislead_are_not_given(tmp_path):
    study = choices(New=(10, 1), Worse=(20, 0.5), Better=(5, 2), Dear=(110, 2), Same=(10, 1), Cheaper=(5, 1))
    study["analysis"] |= {"intervention": "New", "draws": 2}
    table = psa.run(study, out=tmp_path).tables["pairwise_icers"].query("analysis == 'deterministic'")
    assert table.set_index("versus")["icer"].dropna().to_dict() == pytest.approx({"Dear": 100})
    rows = word_tables(tmp_path)["Deterministic pairwise results, for “New” against each comparator"]
    assert [row[3] for row in rows[1:]] == ["dominant", "dominated", "100 (worse and cheaper)", "the same", "dominated"]


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({"intervention": "Nwe"}, "There is no strategy 'Nwe'"),
        ({"comparator": "New"}, "both the intervention and the comparator"),
        ({"life_years": "lyg"}, "There is no outcome 'lyg'"),
    ],
)
def test_mistakes(settings, told):
    with pytest.raises(psa.InputError, match=told):
        psa.evaluate(appraisal(**settings))


def test_outside_draws_have_an_intervention():
    table = pd.DataFrame({"strategy": ["New", "Old", "Rival"], "cost": [700, 100, 400], "qaly": [1.5, 1.0, 1.4]})
    draws = pd.concat([table.assign(draw=1), table.assign(draw=2)])
    found = psa.analyse(draws, intervention="New", only="cea").tables["pairwise_icers"]
    assert found.set_index("versus")["icer"].to_dict() == pytest.approx({"Old": 1200, "Rival": 3000})


def _told(folder, study):
    psa.run(study, out=folder, only=["cea", "scenarios"])
    psa.report(folder)
    return page_text(folder)


def test_a_tie_is_neither_better_nor_worse(tmp_path):
    study = appraisal(draws=8, scenarios={"Dear": {"parameters": {"price": 50_000}}})
    study["parameters"]["price"]["value"] = 20_000
    study["strategies"]["Rival"] = study["strategies"]["New"]
    del study["parameters"]["other_price"]
    text = _told(tmp_path, study)
    assert "Against “Rival”, “New” is tied in every scenario." in text
    assert "Against “Old”, “New” is the worse choice in every scenario." in text
    assert "better of the two in 50" not in text


def test_a_scenario_in_other_units_says_so_beside_its_name(tmp_path):
    scenarios = {"Survival": {"analysis": {"effect": "life_years"}}, "Abroad": {"currency": "EUR"}}
    text = _told(tmp_path, appraisal(draws=8, scenarios=scenarios, invalid_draws="drop"))
    assert "Each scenario leaves out those that break its own model." in text
    for each in ("Survival (in life years)", "Abroad (in EUR)", "In life years"):
        assert each in text


def test_net_health_benefit_of_a_harm_is_what_is_averted(tmp_path):
    study = appraisal(draws=8, scenarios={"Dear": {"parameters": {"price": 50_000}}}, effect="life_years")
    study["outcomes"]["life_years"] = {"label": "Years lost", "better": "lower"}
    text = _told(tmp_path, study)
    assert "net health benefit, in years lost averted" in text
    assert "Net health benefit (years lost averted)" in text
    del study["analysis"]["intervention"]
    assert "NHB (years lost averted)" in _told(tmp_path / "plain", study)


@pytest.mark.parametrize(("key", "name"), [("intervention", "New"), ("comparator", "Old")])
def test_a_scenario_that_drops_a_named_strategy_is_told_what_to_do(tmp_path, key, name):
    study = appraisal(comparator="Old", scenarios={"Without": {"strategies": {name: None}}})
    with pytest.raises(psa.InputError, match=f"(?s)It drops '{name}'.*analysis: {{{key}: null}}"):
        psa.run(study, out=tmp_path)
