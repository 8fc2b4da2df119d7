"""Slips that would give a wrong number in silence. Each has a sound twin, which stays quiet."""

import math

import numpy as np
import openpyxl
import pytest

import psa
from psa.validation.check import check
from tests.reporting.reports import choices, page_text
from tests.studies import CONFIGS, error, model, mortal, tree, value, warnings


def priced(entry, cost="price", **more):
    return choices(30_000, Old=(0, 1), New=(cost, 1.1)) | {"parameters": {"price": entry}} | more


def checked(study):
    found = check(study)
    assert not found.mistakes
    return "\n".join(map(str, found.warnings))


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"dist": "beta", "mean": 0.6, "se": 0.05, "value": 6}, "95% of its draws"),
        ({"dist": "lognormal", "meanlog": 0.7, "sdlog": 0.1, "value": 0.7}, "95% of its draws"),
        ({"value": 900, "range": [50, 150]}, "outside its one-way range"),
        ({"dist": "beta", "mean": 0.6, "se": 0.05, "range": [0.4, 80]}, "goes where no beta"),
        ({"dist": "normal", "mean": 0.7, "ci": [0.65, 2.4]}, "only the interval's width"),
        ({"dist": "gamma", "mean": 4000, "se": "20%"}, "'se: 20% of mean'"),
        ({"dist": "beta", "events": 0.3, "n": 200}, "looks like a share"),
        ({"dist": "gamma", "mean": 4000, "ci": [3250, 4820], "value": 4100}, None),
        ({"dist": "beta", "mean": 0.05, "ci": [0.01, 0.15]}, None),
        ({"dist": "beta", "mean": "65%", "se": "4%"}, None),
        ({"dist": "lognormal", "median": 0.98, "ci": [0.97, 1.0]}, None),
    ],
)
def test_arguments_of_a_parameter(entry, words):
    assert words in warnings(priced(entry)) if words else not warnings(priced(entry))


def test_shares_for_counts():
    assert "sum to 1" in warnings(priced({"dist": "dirichlet", "counts": {"a": 0.3, "b": 0.7}}, "price.a"))


def test_standard_error_as_a_share_of_the_mean(tmp_path):
    (sheet := tmp_path / "p.csv").write_text("name,dist,mean,se\nb,gamma,4000,20% of mean\n")
    study = priced({"dist": "gamma", "mean": 4000, "se": "20% of mean"}, "price + b", parameter_files=[str(sheet)])
    results = psa.run(study, only="simulate", draws=20_000)
    assert results.parameters[["price", "b"]].std().tolist() == pytest.approx([800, 800], rel=0.03)
    assert not results.warnings


def test_a_bare_percentage_in_a_sheet(tmp_path):
    (tmp_path / "p.csv").write_text("name,dist,mean,se\nb,gamma,4000,20%\n")
    book = openpyxl.Workbook()
    for row in (["name", "dist", "mean", "se"], ["b", "gamma", 4000, 0.2]):
        book.active.append(row)
    book.active["D2"].number_format = "0%"
    book.save(tmp_path / "p.xlsx")
    for name in ("p.csv", "p.xlsx"):
        assert "20% of mean" in warnings(tree("b", parameter_files=[str(tmp_path / name)]))


def test_hints_lead_to_no_other_parameterisation():
    def curve(**keys):
        return tree("os(2)", curves={"os": keys})

    assert value(curve(dist="weibullPH", shape=1.3, scale=0.1)) == pytest.approx(math.exp(-0.1 * 2**1.3))
    assert "Did you mean 'weibull'" in error(curve(dist="wiebull"))
    assert "Did you mean 'loglogistic'" in error(curve(dist="llogis"))
    assert "weibull_ph" in error(curve(dist="weibull", shape=1, rate=2))
    for keys in ({"dist": "gengamma.orig"}, {"dist": "logistic"}, {"dist": "weibull", "shape": 1, "log_scale": 2}):
        assert "Did you mean" not in error(curve(**keys))
    assert "Did you mean" not in error(tree("log_hr_drug", parameters={"hr_drug": 1}))


@pytest.mark.parametrize(
    ("heading", "wrong", "right"), [("d[2]", "d2", "d[2]"), ("d.2", "d2", "d.2"), ("gain (%)", "gain", "'gain (%)'")]
)
def test_a_suggested_spelling_is_accepted(heading, wrong, right, tmp_path):
    (file := tmp_path / "draws.csv").write_text(f"other,{heading}\n0.1,0.5\n0.2,0.7\n")
    parameters = {"post": {"dist": "empirical", "file": str(file)}}
    assert f"Did you mean 'post.{right}'?" in error(tree(f"post.{wrong}", parameters=parameters))
    assert value(tree(f"post.{right}", parameters=parameters)) == pytest.approx(0.6)


def outcomes(*names, **more):
    ends = {"Old": {"end": {}}, "New": {"end": {name: 10**i for i, name in enumerate(reversed(names))}}}
    return {"outcomes": {name: {} for name in names}, "strategies": ends, **more}


def test_which_outcomes_are_compared():
    assert "not 'QALYs'" in warnings(outcomes("cost", "LY", "QALYs"))
    assert psa.evaluate(outcomes("cost", "LY", "QALYs", reference_case="nice-2026")).incremental["icer"].max() == 100
    assert "'cost: spending'" in warnings(outcomes("qaly", "spending"))
    assert "leaves out 'drug_cost'" in warnings(outcomes("cost", "drug_cost", "qaly"))
    assert "'drug_cost' is taken for the effect" in warnings(outcomes("cost", "drug_cost", "years"))
    assert not warnings(outcomes("cost", "LY", "QALYs", analysis={"effect": "LY"}))
    assert not warnings(outcomes("cost", "QALYs", "LY"))


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"parameters": {"pirce": 5}}, "pirce"),
        ({"define": {"totl": 5}}, "totl"),
        ({"outcomes": {"y": {"discount": 0}}}, "'y'"),
        ({"models": {"M": {"states": {"Alvie": {"reward": {"x": 2}}}}}}, "Alvie"),
    ],
)
@pytest.mark.parametrize("kind", ["scenarios", "subgroups"])
def test_a_misspelt_name_in_a_variant(kind, change, name):
    def study(change):
        own = {"weight": 1} if kind == "subgroups" else {}
        more = {"parameters": {"price": 1}, "define": {"total": "price"}, "analysis": {kind: {"V": own | change}}}
        return model(mortal(reward="total"), study=more)

    assert name in checked(study(change))
    assert name in "".join(psa.run(study(change), only=kind, draws=2).warnings)
    assert not checked(study({"parameters": {"price": 5}}))


def test_a_misspelt_override(tmp_path):
    (tmp_path / "base.yaml").write_text(
        "parameters: {price: 1, idle: 2}\noutcomes: {x: {}}\nstrategies: {S: {end: {x: price}}}"
    )
    (tmp_path / "other.yaml").write_text("extends: base.yaml\nparameters: {pirce: 5}")
    assert "Did you mean 'price'" in warnings(tmp_path / "other.yaml")
    assert "changes nothing" in psa.evaluate(tmp_path / "base.yaml", set={"idle": 3}).warnings[0]
    assert not warnings(tmp_path / "base.yaml")


def from_table(at, rows, **keys):
    curve = {"dist": "table", "table": "t", "holds": "probability", "age": 60, **keys}
    return tree(f"c({at})", tables={"t": rows}, curves={"c": curve})


def test_probabilities_over_bands(tmp_path):
    bands = {"rows": {"60-64": 0.04, "65-74": 0.2, "75+": 1}}
    assert value(from_table(10, bands, over="band")) == pytest.approx(0.96 * 0.8**0.5)
    assert value(from_table(5, bands, over="year")) == value(from_table(5, bands)) == pytest.approx(0.96**5)
    assert "'over: band'" in warnings(from_table(5, bands))
    assert not warnings(from_table(15, bands, over="band")) + warnings(from_table(5, bands, over="year"))
    assert "has no end" in error(from_table(16, bands, over="band"))
    (file := tmp_path / "life.csv").write_text("age,nqx\n60,0.04\n65,0.06\n")
    assert value(from_table(10, headed := {"file": str(file), "index": "age", "value": "nqx"})) == pytest.approx(
        0.96 * 0.94
    )
    assert "is a probability" in warnings(from_table(5, headed, holds="rate"))
    assert "band of up to 5 years" in warnings(
        model(mortal("t(60 + time)"), horizon=5, study={"tables": {"t": headed}})
    )


@pytest.mark.parametrize(
    ("survival", "horizon", "carried"),
    [("os(time)", 5, False), ("os(time)", 8, True), ("km(time)", 8, True), ("os(time) * (time <= 5)", 8, False)],
)
def test_kaplan_meier_past_follow_up(survival, horizon, carried):
    more = {
        "tables": {"km": {"rows": {0: 1, 1: 0.8, 5: 0.5}}},
        "curves": {"os": {"dist": "table", "table": "km", "holds": "survival"}},
    }
    states = {"Alive": {"survival": survival, "reward": {"x": 1}}, "Dead": {}}
    found = warnings(model(states, "partitioned_survival", study=more, cycle="1 month", horizon=horizon))
    assert ("'km' ends at 5" in found) == carried


def test_amounts_beside_a_population():
    def study(toll=394, **keys):
        more = {"parameters": {"people": 1000}, "strategies": {"S": {"to": "M", "toll": {"x": toll}}}}
        return model({"A": {}}, horizon=1, size="people", study=more, **keys)

    assert "'tree_amounts: person'" in warnings(study())
    assert (value(study(tree_amounts="person")), value(study(tree_amounts="population"))) == (394_000, 394)
    assert not any(
        map(warnings, [study("394 * people"), study(tree_amounts="person"), study(tree_amounts="population")])
    )
    assert "no 'inflow'" in error(study(tree_amounts="person", inflow={"A": 5}))


@pytest.mark.parametrize(
    ("reward", "keys", "words"),
    [
        ("1000 * (cycle == 0)", {}, "pays 60.0%"),
        ("1000 if time == 2 else 0", {}, "pays 60.0%"),
        ("1000 * (cycle < 1)", {"counting": "end"}, "pays 20.0%"),
        ("1000 * (cycle == 0)", {"counting": "start", "cycle": "1 month"}, "only 0.0833 times"),
        ("1000 * (state_time == 0)", {}, "jumps"),
        ("1000 * (cycle == 0)", {"counting": "start"}, None),
        ("1000 * (cycle == 0) / cycle_length", {"counting": "start", "cycle": "1 month"}, None),
        ("0.8 - 0.01 * state_time", {}, None),
        ("1000 * (time < 3)", {}, None),
    ],
)
def test_a_one_off_amount_as_a_reward(reward, keys, words):
    found = warnings(model(mortal(0.8, reward), horizon=10, **keys))
    assert words in found if words else not found


def test_impossible_draws():
    def study(u="beta", c="gamma"):
        parameters = {"well": {"dist": u, "mean": 0.95, "se": 0.05}, "c_care": {"dist": c, "mean": 500, "se": 400}}
        more = {"parameters": parameters, "outcomes": {"cost": {}, "qaly": {}}}
        return model({"S": {"reward": {"qaly": "well", "cost": "9000 + c_care"}}}, horizon=2, study=more)

    assert not checked(study())
    assert "above 1 in about 1" in checked(study(u="normal"))  # 16%
    assert "'c_care' is below 0 in about 1" in psa.run(study(c="normal"), only="simulate", draws=9).warnings[0]  # 11%


def test_subgroups_own_estimates_are_independent():
    def evpi(men, women):
        study = priced(3000) | {"strategies": choices(Old=(0, 1), New=("price", "1 + gain"))["strategies"]}
        study["parameters"]["gain"] = {"dist": "normal", "mean": 0.1, "se": 0.1}
        groups = {name: {"weight": 0.5, "parameters": own} for name, own in (("Men", men), ("Women", women))}
        study["analysis"] |= {"subgroups": groups, "sampler": "sobol"}
        return psa.run(study, only="subgroups", draws=4096).tables["subgroups"]["evpi"].iloc[-1]

    def gain(mean):
        return {"gain": {"dist": "normal", "mean": mean, "se": 0.1, "source": "A trial"}}

    shared = 3000 / math.sqrt(2 * math.pi)  # Of a normal net benefit with a mean of 0.
    assert evpi({"price": 2000}, {"price": 4000}) == pytest.approx(shared, rel=0.01)
    assert evpi(gain(0.1), gain(0.1)) == pytest.approx(shared, rel=0.01)
    assert evpi(gain(0.08), gain(0.12)) == pytest.approx(shared / math.sqrt(2), rel=0.01)


@pytest.mark.parametrize(
    ("entry", "cost", "values"),
    [
        ({"value": 0, "range": [0, 1]}, "2500 if price else 5000", [0]),
        ({"value": 2.5, "range": [2, 3]}, "1200 * floor(price)", [3]),
        ({"value": 1, "range": [1, 4]}, "2500 if price == 2 else 5000", [2, 2]),
        ({"value": 2000, "range": [4000, 5000]}, "price", [3000]),
        ({"dist": "bernoulli", "mean": 0.01, "value": 0}, "2500 + 5000 * (price == 1)", [1]),
        ({"value": 2500, "range": [2000, 3000]}, "price", []),  # A tie at the very end.
    ],
)
def test_switches(entry, cost, values):
    assert psa.run(priced(entry, cost), only="one_way").tables["thresholds"]["value"].tolist() == pytest.approx(values)


def test_a_switch_in_the_conclusion(tmp_path):
    psa.run(priced({"value": 1, "range": [0, 1]}, "2500 if price == 1 else 5000"), out=tmp_path, draws=2)
    assert "changes from “New” to “Old” if “price” falls from 1 at all" in page_text(tmp_path)


def test_correlated_inputs_move_together(tmp_path):
    """b is expected at -0.99 times a, so a + b moves by a hundredth of a."""
    a, b = np.random.default_rng(1).multivariate_normal([0, 0], cov := [[1, -0.99], [-0.99, 1]], 20_000).T
    np.savetxt(tmp_path / "draws.csv", np.c_[a, b], delimiter=",", header="a,b", comments="")
    normal = {"dist": "normal", "mean": 0, "se": 1}
    for amount, more in (
        ("x.a + x.b", {"parameters": {"x": {"dist": "mvnormal", "mean": {"a": 0, "b": 0}, "cov": cov}}}),
        ("x.a + x.b", {"parameters": {"x": {"dist": "empirical", "file": str(tmp_path / "draws.csv")}}}),
        (
            "a + b",
            {"parameters": {"a": normal, "b": normal}, "correlations": [["a", "b", 6 / math.pi * math.asin(-0.495)]]},
        ),
    ):
        bars = psa.run(tree(amount, **more), only="one_way").tables["tornado"]
        assert (bars["inmb_max"] - bars["inmb_min"]).tolist() == pytest.approx([0.0392] * 2, rel=0.25)
        assert sorted(bars["moved_with"].str[-1]) == ["a", "b"]


def test_morris_spread_of_a_group():
    entry = {"dist": "dirichlet", "counts": {"a": 1, "b": 1}}
    parameters = {"x": entry, "y": {"dist": "uniform", "low": 0, "high": 1}}
    more = {"parameters": parameters, "analysis": {"global": {"method": "morris"}}}
    table = psa.run(tree("x.a + y", **more), only="global").tables["morris"].set_index("parameter")
    assert 0 < table["sigma"]["x"] < 1
    assert table["sigma"]["y"] == pytest.approx(0, abs=1e-9)


def test_a_small_gain_is_shown(tmp_path):
    psa.run(choices(30_000, Wait=(3000, 22.5), Screen=(3000.008, 22.5000004)), out=tmp_path, draws=2)
    assert "0.0080 0.00000040 20,000" in page_text(tmp_path)


@pytest.mark.parametrize("file", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_no_example_is_warned_of_a_slip(file):
    known = ("rounded up", "Erlang stages", "crosses", "lasts one cycle")
    assert [each for each in psa.evaluate(file, patients=100).warnings if not any(k in each for k in known)] == []
