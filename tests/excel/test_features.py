"""LibreOffice recalculates workbooks of every feature, and after what a reviewer might change."""

import math

import numpy as np
import pytest

import psa
from tests import random_models
from tests.excel.workbooks import assert_live, assert_same, exported, failing, incremental, results, status, stored
from tests.formula.test_exact import FORMULAS
from tests.formula.test_hazards import TAILS
from tests.model.test_life_tables import LIFE, SEXES
from tests.office import recalculated
from tests.studies import model, mortal

pytestmark = pytest.mark.programs

A = {"a": {"dist": "uniform", "low": 0.6, "high": 0.8}}


def together(studies):
    """One study with each as a strategy, since starting LibreOffice takes longer than recalculating."""
    models = {f"M{i}": each["models"]["M"] for i, each in enumerate(studies)}
    strategies = {f"S{i}": each["strategies"]["S"] | {"to": f"M{i}"} for i, each in enumerate(studies)}
    return studies[0] | {"models": models, "strategies": strategies, "analysis": {"draws": 20}}


@pytest.mark.parametrize("first", [0, 8])
def test_random_markov_models(first, tmp_path):
    study = together([random_models.markov(seed) for seed in range(first, first + 8)])
    assert_live(study | {"parameters": study["parameters"] | A}, tmp_path)


def test_random_stochastic_trees(tmp_path):
    study = together([random_models.stochastic_tree(seed, lifetime=True) for seed in range(12)])
    assert_live(study | {"parameters": study["parameters"] | A}, tmp_path)


TABLES = {
    "life": {"rows": {60: 0.1, 62: 0.2, 65: 0.5, 68: 1}},
    "rates": {"rows": {0: 0.1, 2: 0.3, 5: 0.2}, "lookup": "linear", "outside": "hold"},
    "steps": {"rows": {0: 0.1, 2: 0.3, 5: 0.2}, "outside": "hold"},
    "km": {"rows": {0: 1, 1.5: 0.7, 4: 0.2, 9: 0}, "outside": "hold"},
}
CURVES = [
    {"dist": "exponential", "rate": "a / 4", "cure": 0.2},
    {"dist": "weibull", "shape": "2 * a", "scale": 4, "hr": {0: "a", "2 years": 1}},
    {"dist": "gompertz", "shape": -0.1, "rate": "a / 3", "background": "general"},
    {"dist": "lognormal", "meanlog": "a", "sdlog": 0.6},
    {"dist": "loglogistic", "shape": 1.5, "scale": "5 * a", "floor": "general"},
    {"dist": "gamma", "shape": 2.5, "rate": "9 * a", "hr": 0.1},  # Its tail falls far below rounding, and matters.
    {"dist": "gengamma", "mu": "a", "sigma": 0.8, "q": -0.7},
    {"dist": "gengamma", "mu": "a", "sigma": 0.3, "q": 0.4, "hr": 0.2},
    *(
        {"dist": "spline", "knots": [-1, 0.5, 2], "gamma": [-2, "2 * a", 0.02], "scale": each}
        for each in ("hazard", "odds", "normal")
    ),
    {"dist": "table", "table": "life", "holds": "probability", "age": "60 + a"},
    {"dist": "table", "table": "rates", "holds": "rate", "hr": "a"},
    {"dist": "table", "table": "km", "holds": "survival", "hr": "a"},
]


def with_curves(states, kind):
    study = model(states, kind, horizon=10, cycle="3 months")
    curves = {f"c{i}": curve for i, curve in enumerate(CURVES)}
    curves["general"] = {"dist": "table", "table": "steps", "holds": "rate"}
    strategies = {f"S{i}": {"to": "M", "set": {"curve": f"c{i}"}} for i in range(len(CURVES))}
    return study | {
        "parameters": A,
        "tables": TABLES,
        "curves": curves,
        "strategies": strategies,
        "analysis": {"draws": 20},
    }


def test_every_curve_in_a_partitioned_survival_model(tmp_path):
    states = {"Alive": {"survival": "curve(time)", "reward": {"x": 1}}, "Dead": {"entry": {"x": "1 + time"}}}
    assert_live(with_curves(states, "partitioned_survival"), tmp_path)


@pytest.mark.parametrize("clock", ["time", "state_time"])
def test_every_curve_in_a_markov_model(clock, tmp_path):
    assert_live(with_curves(mortal(f"cycle_prob(curve, {clock})"), "markov"), tmp_path)


def test_every_function_and_operator(tmp_path):
    formulas = [
        "-a**2", "(-a)**2", "2**-a", "2**a**2", "(2**a)**2", "1 - (a - 3)", "1 / (a * 3)", "1 / (1 / a)",
        "-(a + 1) * 2", "-(a * a)", "3 - -a", "a * -2", "1e-12 * a", "1.5e20 * a", "a / 3", "(a > 0.1) + (a < 0.1)",
        "max(a > 0.1, 0.5)", "(a > 0.1) == 1", "a > 0.1 and a < 5", "a < 0.1 or not a", "0.1 < a < 2", "a != 1",
        "3 if a else 4", "floor(-10.3 * a)", "ceil(-10.3 * a)", "ceil(10.3 * a)", "mod(-7 * a, 2)", "mod(7 * a, -2)",
        "min(a, 2, 0.9)", "clip(a, 0, 0.5)", "logit(a)", "expit(a)", "log10(a)", "sqrt(a)", "abs(-a)",
        "prob_to_rate(a)", "apply_or(a, 2)", "apply_hr(1, a)", "rescale_prob(a, 2, 1)", "rates(3 * a)", "rates(-a)",
        "rates(30 * a)", "steps(3 * a)", "life(61 + a)", "ifelse(a > 5, life(0), 2)",
        " + ".join(f"exp(a / {i})" for i in range(1, 150)), "expit(" * 20 + "a" + ")" * 20,
    ]  # fmt: skip
    outcomes = {f"x{i}": formula for i, formula in enumerate(formulas)}
    study = {"parameters": A, "tables": TABLES, "outcomes": {name: {} for name in outcomes}, "analysis": {"draws": 20}}
    assert_live(study | {"strategies": {"S": {"end": outcomes}}}, tmp_path)


def test_values_that_no_one_meets_do_no_harm(tmp_path):
    """Tables that end, in the cycle and in a tunnel, and a name that one strategy never sets."""
    states = {
        "Untreated": {
            "reward": {"x": 1},
            "next": {"Dead": "life(60 + time)", "Lives": {"p": "rest", "next": {"Treated": "uptake", "stay": "rest"}}},
        },
        "Treated": {"reward": {"x": "a * price"}, "next": {"Dead": "life(60 + 2 * state_time)", "stay": "rest"}},
        "Dead": {},
    }
    strategies = {"None": {"to": "M", "set": {"uptake": 0}}, "Some": {"to": "M", "set": {"uptake": 0.3, "price": 7}}}
    rates = {
        "Untreated": {"reward": {"x": 1}, "rates": {"Dead": 0.1, "Treated": "uptake"}},
        "Treated": {"reward": {"x": "a * price"}, "rates": {"Dead": 0.2}},
        "Dead": {},
    }
    studies = model(states, horizon=30), model(states), model(rates, "stochastic_tree")
    study = together(studies) | {"parameters": A, "tables": TABLES}
    study["strategies"] = {f"{name} {i}": each | {"to": f"M{i}"} for i in range(3) for name, each in strategies.items()}
    assert_live(study, tmp_path)


def test_many_states_and_custom_counting(tmp_path):
    states = {
        f"State {i}": {"reward": {"x": f"a * {i}"}, "next": {"Dead": 0.1, f"State {(i + 1) % 130}": "rest"}}
        for i in range(130)
    }
    counting = {"start": "0.3 + 0.01 * cycle", "end": 0.6}
    assert_live(model(states | {"Dead": {}}, horizon=6, counting=counting, study={"parameters": {"a": 1}}), tmp_path)


def test_discount_rates_horizons_written_numbers_and_tables_are_live(tmp_path):
    def study(rate=0.03, other=0, horizon=20, reward=2, p=0.1, row=0.2):
        states = {
            "Alive": {
                "reward": {"x": reward, "y": 1},
                "next": {"Dead": "cycle_prob(c, time)", "Gone": p, "stay": "rest"},
            },
            "Dead": {},
            "Gone": {},
        }
        more = {
            "outcomes": {"x": {"discount": rate}, "y": {"discount": other} if other else {}},
            "tables": {"q": {"rows": {0: 0.1, 3: row, 6: 0.3}, "outside": "hold"}},
            "curves": {"c": {"dist": "table", "table": "q", "holds": "probability"}},
        }
        return model(states, horizon=horizon, counting="simpson", study=more)

    edits = [
        ({"discount_x": 0.06}, {"rate": 0.06}),
        ({"discount_y": 0.05}, {"other": 0.05}),
        ({"horizon_M": 7}, {"horizon": 7}),
        ({"Alive_reward_x": 3}, {"reward": 3}),
        ({"Alive_Gone": 0.25}, {"p": 0.25}),
        ({lambda book: book["Table q"]["B4"]: 0.4}, {"row": 0.4}),
    ]
    books = recalculated(exported(study(), tmp_path), *(typed for typed, _ in edits))
    for book, (_, written) in zip(books, edits, strict=True):
        assert_same(book, psa.evaluate(study(**written)).means)


def test_a_discount_rate_is_live_in_a_stochastic_tree(tmp_path):
    states = {"Alive": {"reward": {"x": 1}, "rates": {"Dead": 0.2}}, "Dead": {}}
    (book,) = recalculated(exported(model(states, "stochastic_tree"), tmp_path), {"discount_x": 0.05})
    assert results(book).loc["S", "x"] == pytest.approx(1 / (0.2 + math.log(1.05)), rel=1e-12)


def test_each_check_fails_when_it_should(tmp_path):
    tunnel = mortal("0.1 + 0.2 * (state_time < wait)")
    stated = {"Alive": {"next": {"Dead": "dies", "stay": 0.5}}, "Dead": {"next": {"Alive": "back", "stay": "rest"}}}
    tree = {"Alive": {"reward": {"x": 1}, "rates": {"Dead": "hazard"}}, "Dead": {}}
    partition = {"Alive": {"survival": "exp(-decay * time)"}, "Dead": {}}
    fitted = {"group": "white male", "age": "age", "to": "Dead"}
    study = together([
        model(mortal("p")), model(tunnel, horizon=40), model(stated), model(tree, "stochastic_tree", mortality=fitted),
        model(partition, "partitioned_survival", horizon=5),
    ])  # fmt: skip
    study["strategies"]["Tree"] = {"next": {"A": {"p": "share", "end": {}}, "B": {"p": 0.5, "end": {}}}}
    study |= {
        "parameters": {"p": 0.5, "dies": 0.5, "hazard": 0.1, "age": 60, "decay": 0.1, "share": 0.5},
        "define": {"wait": 2, "back": 0},
    }
    study["parameters"]["mix"] = {"dist": "dirichlet", "counts": {"low": 3, "high": 7}}
    study["strategies"]["Tree"]["delay"] = "1 week"
    cases = {
        "The share left": {"p": 0.01},
        "none is below 0, wherever": {"p": 1.2},
        "The trace accounts": {"dies": 0.4},
        "The horizon fits": {"horizon_M1": 41},
        "Nothing changes beyond": {"wait": 20},
        "Dead still has no way out": {"back": 0.1},
        "No rate is below 0": {"hazard": -0.01},
        "The age is still 60": {"age": 65},
        "survival never rises": {"decay": -0.1},
        "its paths sum to 1": {"share": 0.6},
        "The shares of mix": {"mix.low": 0.9},
        "The delay of 'Tree'": {"Tree_delay": -1},
    }
    for book, expected in zip(recalculated(exported(study, tmp_path), *cases.values()), cases, strict=True):
        assert any(expected in each for each in failing(book)), expected
        assert status(book)["Checks"] == "FAILS"


@pytest.mark.parametrize("better", ["higher", "lower"])
def test_the_incremental_table_follows_changes(better, tmp_path):
    """Small whole numbers give ties, dominance and extended dominance."""
    rng, names = np.random.default_rng(1), [f"{kind}_{i}" for i in range(7) for kind in ("spend", "gain")]
    study = {
        "parameters": dict.fromkeys(names, 1),
        "outcomes": {"cost": {}, "qaly": {"better": better}},
        "strategies": {f"S{i}": {"end": {"cost": f"spend_{i} * 0.1 * 3", "qaly": f"gain_{i}"}} for i in range(7)},
    }
    changes = [dict(zip(names, rng.integers(-2, most, len(names)).tolist(), strict=True)) for most in (1, 3, 9, 30) * 4]
    seen = set()
    for book, change in zip(recalculated(exported(study, tmp_path), *changes), changes, strict=True):
        found, expected = incremental(book), psa.evaluate(study, set=change).incremental
        assert (
            found[["Strategy", "Status", "Against"]].fillna("").to_numpy().tolist()
            == expected[["strategy", "status", "versus"]].to_numpy().tolist()
        )
        numbers = found[["Extra cost", "Extra QALYs", "ICER", "Net monetary benefit"]].to_numpy(float)
        np.testing.assert_allclose(
            numbers, expected[["incremental_cost", "incremental_effect", "icer", "nmb"]], atol=1e-9
        )
        seen |= set(found["Status"])
    assert seen == {"frontier", "dominated", "extendedly dominated"}


def test_awkward_names_are_live_and_stay_text(tmp_path):
    wanted = [
        "p1",
        "R",
        "c",
        "rc",
        "R2D2",
        "c_h",
        "C_H",
        "TAX2020",
        "rate",
        "threshold",
        "größe",
        "成本",
        "_x",
        "Print_Area",
    ]
    strategies = ["=1+1", "O'Brien [a]: b/c?", "x" * 40 + "A", "x" * 40 + "a", "Results", '<r>"q"</r>', "手术 {{ x }}"]
    study = model(mortal(0.3, " + ".join(f"{i} * {name}" for i, name in enumerate(wanted, 1))), horizon=3)
    study |= {
        "title": "=A1!",
        "parameters": dict.fromkeys(wanted, 1),
        "strategies": {name: {"to": "M", "delay": i} for i, name in enumerate(strategies)},
    }
    book = stored(file := exported(study, tmp_path))
    names = [row[0] for row in list(book["Parameters"].values)[2:]]
    assert [name for name in names if name in wanted] == ["c_h", "rate", "threshold", "größe", "成本", "_x"]
    (edited,) = recalculated(file, {name: 2 + i for i, name in enumerate(names)})
    assert_same(edited, psa.evaluate(study, set={name: 2 + i for i, name in enumerate(wanted)}).means)


def test_an_effect_can_be_made_to_wane_at_once(tmp_path):
    curves = {"c": {"dist": "lognormal", "meanlog": 1, "sdlog": 1, "hr": {0: 0.5, "wane": 1}}}
    study = model(mortal("cycle_prob(c, time)"), horizon=9, study={"parameters": {"wane": 3}, "curves": curves})
    assert_live(study, tmp_path, {"wane": 0})


def test_clocks_tails_bands_and_zero_to_the_zero(tmp_path):
    curves = {f"c{i}": curve | {"hr": 0.002} for i, (curve, _, _) in enumerate(TAILS)}
    curves["bands"] = {"dist": "table", "table": "nqx", "holds": "probability", "over": "band", "age": 64}
    amounts = (
        [*FORMULAS][:-1] + [f"c{i}({t} + time)" for i, (_, t, _) in enumerate(TAILS)] + ["bands(time)", "carry ^ cycle"]
    )
    tolls = {f"x{i}": each for i, each in enumerate(amounts)}
    more = {
        "outcomes": {name: {} for name in tolls},
        "parameters": {"age": 60.3, "carry": 0},
        "tables": {"nqx": {"rows": {"60-64": 0.04, "65-74": 0.2, "75+": 1}}},
        "curves": curves,
    }
    study = model({"S": {"next": {"stay": {"p": 1, "toll": tolls}}}}, cycle="1 month", horizon=2, study=more)
    assert_live(study, tmp_path, {"age": 60.2})


def test_severity_weight_and_amounts_for_each_person(tmp_path):
    more = {
        "outcomes": {"cost": {}, "qaly": {}},
        "parameters": {"people": 10},
        "strategies": {
            "Old": {"to": "M", "set": {"u": 0.5}},
            "New": {"to": "M", "toll": {"cost": 4000}, "set": {"u": 0.6}},
        },
        "analysis": {"severity_weight": 1.7},
    }
    study = model({"S": {"reward": {"qaly": "u"}}}, horizon=1, size="people", tree_amounts="person", study=more)
    (book,) = recalculated(exported(study, tmp_path), {"severity_weight": 1.25, "people": 20})
    assert incremental(book)["ICER, weighted for severity"].iloc[1] == pytest.approx(32_000)
    assert results(book)["cost"]["New"] == pytest.approx(80_000)


def test_a_mix_of_the_sexes_into_the_open_band(tmp_path):
    (tmp_path / "life.csv").write_text(LIFE)
    tables = {"t": {"file": str(tmp_path / "life.csv"), "index": "Age"}}
    more = {"tables": tables, "curves": SEXES, "parameters": {"male": 0.6}}
    assert_live(model(mortal("cycle_prob(both, time)"), horizon=40, study=more), tmp_path, {"male": 0.2})
