"""One-way, two-way and global analyses, scenarios, subgroups and summaries, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import psa
from psa.stages import one_way
from tests.studies import CONFIGS, EXPECTED, error, model, mortal, tree

KNOWN = EXPECTED["linear_voi"]["probabilistic"]
SD = np.sqrt(4000**2 + 2000**2 + 1000**2)


def linear(only, draws=2000, **analysis):
    return psa.run({"extends": CONFIGS / "linear_voi.yaml", "analysis": analysis}, only=only, draws=draws)


def choice(parameters, **amounts):
    return {
        "parameters": parameters,
        "outcomes": {"x": {}},
        "strategies": {name: {"end": {"x": x}} for name, x in amounts.items()},
    }


def test_thresholds_and_curves_of_the_linear_case():
    tables = linear("one_way").tables
    found = tables["thresholds"].set_index("parameter")
    assert found["value"].to_dict() == pytest.approx(KNOWN["inmb is zero at"], rel=1e-9)
    assert found.loc["price", ["below", "above"]].tolist() == ["New", "Old"]
    curve = tables["one_way"].query("parameter == 'price' and strategy == 'New'")
    np.testing.assert_allclose(curve["inmb"], 13_000 - curve["value"])


def test_every_change_of_the_best_strategy_is_found_however_briefly_it_lasts():
    p = {"p": {"value": 0.2, "range": [0, 1]}}
    study = choice(p, Low=0, Same="0.1 + 0.2 - 0.3", Brief="p - 0.51", High="2 * p - 1.021", Jump="10 * (p > 0.9) - 1")
    found = psa.run(study, only="one_way").tables["thresholds"]
    assert found["value"].tolist() == pytest.approx([0.51, 0.511, 0.9], abs=1e-9)
    assert found["above"].tolist() == ["Brief", "High", "Jump"]


def test_an_icer_bar_that_leaves_its_quadrant_is_marked():
    study = {"extends": CONFIGS / "linear_voi.yaml", "parameters": {"gain": {"value": 0.5, "range": [-0.1, 1]}}}
    rows = psa.run(study, only="one_way").tables["tornado"].set_index("parameter")
    assert rows.loc["price", "icer_high"] == pytest.approx((rows.loc["price", "high"] - 3000) / 0.5)
    assert rows["leaves_quadrant"].to_dict() == {"gain": True, "price": False, "saving": False, "shared": False}
    assert rows.loc["gain", ["icer_low", "icer_min", "icer_max"]].isna().all()
    assert rows.loc["gain", "icer_high"] == pytest.approx(9000)


def test_a_two_way_map():
    table = linear("two_way", two_way=[["gain", "price"]]).tables["two_way"].query("strategy == 'New'")
    margin = 20_000 * table["x"] - table["y"] + 3000
    np.testing.assert_allclose(table["inmb"], margin, atol=1e-7)
    assert (table["best"] == (margin > 0)).all()


def test_two_shares_of_one_dirichlet_move_together_and_the_rest_makes_room():
    shares = {"d": {"dist": "dirichlet", "counts": {"A": 1, "B": 1, "C": 1, "D": 3}}}
    found = psa.run(tree("d.C", parameters=shares, analysis={"two_way": [["d.A", "d.B"]]}), only="two_way").tables[
        "two_way"
    ]
    room = 1 - found["x"] - found["y"]
    np.testing.assert_allclose(found["effect"], (room / 4).where(room >= 0))


def test_summaries_of_the_linear_case():
    tables = linear("summaries", 100_000).tables
    row = tables["intervals"].set_index(["strategy", "quantity"]).loc["New", "incremental_nmb"]
    assert row[["mean", "sd", "low", "high"]].tolist() == pytest.approx(
        [1000, SD, 1000 - 1.96 * SD, 1000 + 1.96 * SD], abs=120
    )
    assert tables["icer"]["nhb"].tolist() == pytest.approx((tables["icer"]["nmb"] / 20_000).tolist())
    assert tables["quadrants"]["worse_and_dearer"][0] == pytest.approx(stats.norm.cdf(-2.5), abs=0.001)
    pairwise = tables["pairwise"].query("strategy == 'New'")["probability"]
    np.testing.assert_allclose(pairwise, tables["ceac"].query("strategy == 'New'")["probability"])
    last, p = tables["convergence"].iloc[-1], KNOWN["probability New is best"]
    assert [last["inmb_se"], last["probability_se"]] == pytest.approx(
        np.sqrt([SD**2, p * (1 - p)]) / np.sqrt(100_000), rel=0.02
    )
    assert abs(last["evpi"] - KNOWN["evpi"]) < 3 * last["evpi_se"] < 30


def test_a_run_goes_on_until_it_is_precise_enough_and_is_then_like_any_other():
    found = linear("simulate", 1000, precision=40)  # That takes (SD / 40)^2, or 13,125 draws.
    assert found.outcomes.equals(linear("simulate", 16_000).outcomes)
    assert "not reached" in linear("simulate", 1000, precision={"evpi": 1, "max_draws": 3000}).warnings[0]


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_scenarios_are_on_the_same_draws(sampler):
    scenarios = {
        "Same": {"parameters": {"aa": {"dist": "normal", "mean": 0, "se": 1}}},
        "Cheap": {"parameters": {"price": 8000}},
    }
    found = linear("scenarios", scenarios=scenarios, sampler=sampler).tables["scenarios"].query("strategy == 'New'")
    table = found.set_index(["scenario", "analysis"])
    assert table.loc["Same"].equals(table.loc["Base case"])
    assert table.loc[("Cheap", "deterministic"), "inmb"] == pytest.approx(5000)
    assert table.loc[("Cheap", "probabilistic"), "probability"] == pytest.approx(
        stats.norm.cdf(5000 / np.hypot(4000, 1000)), abs=0.02
    )


def test_a_scenario_keeps_its_nulls_and_marks_through_extends():
    change = {"Alone": {"strategies": {"Old": None, "New": {"replace": True, "end": {"qaly": 7}}}}}
    table = linear("scenarios", 10, scenarios=change).tables["scenarios"].query("scenario == 'Alone'")
    assert table[["strategy", "cost", "effect"]].to_numpy().tolist() == [["New", 0, 7]] * 2


def test_subgroups_alone_and_weighted():
    groups = {
        "Young": {"weight": "25%", "parameters": {"gain": 1.1}},
        "Old": {"weight": 0.75, "parameters": {"gain": 0.3}},
    }
    table = linear("subgroups", 20_000, subgroups=groups).tables["subgroups"].query("strategy == 'New'")
    assert table.query("analysis == 'deterministic'")["inmb"].tolist() == pytest.approx([13_000, -3000, 1000])
    whole = table.iloc[-1]  # The price is one draw for both, so its uncertainty does not average out.
    assert whole["probability"] == pytest.approx(stats.norm.cdf(1000 / np.hypot(2000, 1000)), abs=0.01)


def test_sobol_indices_of_the_linear_case():
    table = linear("global").tables["sobol"].set_index("parameter")
    for order in ("first_order", "total_order"):
        assert table[order].to_dict() == pytest.approx(KNOWN["sobol"], abs=0.01)
    assert table.loc["gain", "total_order_low"] < KNOWN["sobol"]["gain"] < table.loc["gain", "total_order_high"]


def test_the_ishigami_function():
    def ishigami(p):
        return {"Y": {"y": np.sin(p.a) + 7 * np.sin(p.b) ** 2 + 0.1 * p.c**4 * np.sin(p.a)}}

    angle = {"dist": "uniform", "low": -np.pi, "high": np.pi}
    study = {"parameters": dict.fromkeys("abc", angle), "analysis": {"global": {"samples": 8192}}}
    table = psa.run(study, model=ishigami, only="global").tables["sobol"]
    first, second, both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    expected = np.array([[first, first + both], [second, second], [0, both]]) / (first + second + both)
    np.testing.assert_allclose(table[["first_order", "total_order"]], expected, atol=0.01)


def test_dependent_inputs_are_grouped_and_a_single_group_works():
    normal = {"dist": "normal", "mean": 0, "se": 1}
    study = tree("a + b + c", parameters=dict.fromkeys("abc", normal), correlations=[["a", "c", 0.5]])
    pair = 2 + 4 * np.sin(np.pi / 12)
    found = psa.run(study, only="global").tables["sobol"].set_index("parameter")["total_order"]
    assert found.to_dict() == pytest.approx({"a, c": pair / (pair + 1), "b": 1 / (pair + 1)}, abs=0.01)
    assert psa.run(tree("a", parameters={"a": normal}), only="global").tables["sobol"][
        "first_order"
    ].tolist() == pytest.approx([1], abs=0.01)
    assert psa.run(tree("1", parameters={"a": normal}), only="global").tables["sobol"]["first_order"].isna().all()


def test_morris_screening_of_a_linear_response():
    unit = {"dist": "uniform", "low": 0, "high": 1}
    study = tree(
        "8 * a - 16 * b",
        parameters=dict.fromkeys("abc", unit),
        analysis={"global": {"method": "morris", "samples": 10}},
    )
    table = psa.run(study, only="global").tables["morris"]
    np.testing.assert_allclose(
        table[["mu_star", "mu", "sigma"]], [[7, 7, 0], [14, -14, 0], [0, 0, 0]], atol=1e-9
    )  # The levels span 7/8.


def test_every_analysis_runs_on_patients():
    parameters = {"p": {"dist": "uniform", "low": 0.3, "high": 0.7}, "k": {"dist": "normal", "mean": 2.1, "se": 0.1}}
    analysis = {
        "two_way": [["p", "k"]],
        "global": {"samples": 64},
        "evppi": True,
        "scenarios": {"Sure": {"parameters": {"p": 1}}},
    }
    study = model(mortal("p"), study={"parameters": parameters, "analysis": analysis}, counting="start")
    study["strategies"]["Other"] = {"end": {"x": "k"}}
    stages = "one_way,two_way,global,evppi,scenarios,summaries"
    tables = psa.run(study, evaluator="microsim", patients=20_000, draws=100, only=stages).tables
    assert tables["thresholds"].set_index("parameter")["value"].to_dict() == pytest.approx(
        {"p": 1 / 2.1, "k": 2}, rel=0.02
    )
    assert tables["sobol"].set_index("parameter")["total_order"]["p"] > 0.85


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        ({"two_way": [["a", "aa"]]}, "'aa' is not one parameter"),
        ({"two_way": [["a", "k"]]}, "'k' has no range"),
        ({"two_way": ["a", "k"]}, "as in [[a, b]]"),
        (
            {"scenarios": {"S": {"parameters": {"a": {"dist": "beta"}}, "analysis": {"seed": 2}}}},
            "In the scenario 'S': 'seed' is the same",
        ),
        ({"subgroups": {"A": {"weight": 0.5}, "B": {"weight": 0.4}}}, "must sum to 1"),
        ({"precision": 1, "sampler": "lhs"}, "cannot be given more draws"),
        ({"population": {"per_year": 10, "years": 5, "discount": 3.5}}, "write 3.5%"),
    ],
)
def test_mistake(analysis, message):
    assert message in error(tree("a + k", parameters={"a": {"value": 1, "range": [0, 2]}, "k": 1}, analysis=analysis))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda p: p["a"], "did not return outcomes by strategy"),
        (lambda p: {"S": {"x": p["a"].to_numpy()[:1]}}, "did not give 50 numbers"),
        (lambda p: {"S": {"x": p["a"].where(p["a"] < 1)}}, "There, a = 1."),
    ],
)
def test_a_function_s_mistake(function, message):
    with pytest.raises(psa.InputError, match=message):
        psa.run(
            {"parameters": {"a": {"dist": "uniform", "low": -1, "high": 2}}}, model=function, draws=50, only="simulate"
        )


def test_a_jump_is_found_in_a_few_blocks(monkeypatch):
    calls, evaluate = [], one_way.evaluate_rows
    monkeypatch.setattr(one_way, "evaluate_rows", lambda *given: calls.append(given) or evaluate(*given))
    study = {
        "parameters": {"x": {"value": 1, "range": [1, 2]}},
        "outcomes": {"gain": {}},
        "strategies": {"A": {"end": {"gain": 1}}, "B": {"end": {"gain": "3 * (x * x > 2)"}}},
    }
    assert psa.run(study, only="one_way").tables["thresholds"]["value"].tolist() == pytest.approx([2**0.5], abs=1e-12)
    assert len(calls) <= 18  # Halving would take 37.
