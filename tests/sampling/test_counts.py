"""Distributions of whole numbers, and distributions that are given by counts."""

import numpy as np
import pytest
from scipy import stats

import psa
from psa.engine.build import build_engine
from psa.sampling.streams import uniforms
from psa.stages.report.inputs import inputs as described
from tests.sampling.test_distributions import inputs, streams
from tests.studies import error, model, mortal, tree, value, warnings

POISSON, BINOMIAL = {"dist": "poisson", "mean": 2.5}, {"dist": "binomial", "n": 12, "p": 0.3}
NONE = {"dist": "beta", "events": 0, "n": 412}


def drawn(entry, count=2000):
    return inputs({"a": entry}).sample(streams(1, range(count)))


@pytest.mark.parametrize(
    ("entry", "law"),
    [
        (POISSON, stats.poisson(2.5)),
        (POISSON | {"mean": 1e6}, stats.poisson(1e6)),
        (BINOMIAL, stats.binom(12, 0.3)),
        (BINOMIAL | {"n": 5_000_000, "p": 0.999}, stats.binom(5_000_000, 0.999)),
    ],
)
def test_whole_numbers_are_their_quantiles(entry, law):
    np.testing.assert_array_equal(drawn(entry)["a"], law.ppf(uniforms(1, "a", range(2000))))
    column = inputs({"a": entry}).columns["a"]
    assert (column.base, *column.range) == pytest.approx((law.mean(), *law.ppf([0.025, 0.975])))


def test_bounds_keep_both_ends():
    entry, kept = BINOMIAL | {"bounds": [2, 5]}, np.arange(2, 6)
    chances = stats.binom.pmf(kept, 12, 0.3) / stats.binom.pmf(kept, 12, 0.3).sum()
    expected = stats.rv_discrete(values=(kept, chances)).ppf(uniforms(1, "a", range(2000)))
    np.testing.assert_array_equal(drawn(entry)["a"], expected)
    assert inputs({"a": entry}).columns["a"].base == pytest.approx(kept @ chances, rel=1e-13)


def test_the_range_of_a_rare_count_holds_its_mean():
    assert inputs({"a": POISSON | {"mean": 0.01}}).columns["a"].range == (0, 1)


@pytest.mark.parametrize("sampler", ["random", "lhs", "sobol"])
def test_correlated_counts(sampler):
    parameters = {"a": POISSON | {"mean": 30}, "b": {"dist": "exponential", "mean": 2}}
    study = tree("a + b", parameters=parameters, correlations=[["a", "b", 0.7]], analysis={"sampler": sampler})
    found = psa.run(study, draws=2048, only="simulate").parameters
    assert stats.spearmanr(found["a"], found["b"])[0] == pytest.approx(0.7, abs=0.04)
    assert (found["a"].mean(), found["a"].var()) == pytest.approx((30, 30), rel=0.1)


def test_a_count_for_each_patient():
    study = model(mortal(0, "a^2"), horizon=1, patients={"a": POISSON}, evaluator="microsim")
    assert value(study) == pytest.approx(2.5 + 2.5**2, rel=0.04)


@pytest.mark.parametrize(
    ("entry", "always"),
    [
        (NONE, 0),
        (NONE | {"events": 412, "bounds": [0, 1]}, 1),
        (POISSON | {"mean": 0}, 0),
        (BINOMIAL | {"p": 1}, 12),
        (BINOMIAL | {"p": 0}, 0),
    ],
)
def test_what_can_have_one_value_only(entry, always):
    column = inputs({"a": entry}).columns["a"]
    assert (set(drawn(entry)["a"]), column.base, column.range) == ({always}, always, None)
    assert warnings(tree("a", parameters={"a": entry})) == ""


def test_a_prior_may_leave_the_base_case_as_observed():
    study = tree("a", parameters={"a": NONE | {"prior": 0.5, "value": 0}})
    assert (value(study), warnings(study)) == (0, "")
    assert "95% of its draws lie from 0 to 0" in warnings(tree("a", parameters={"a": NONE | {"value": 0.01}}))


@pytest.mark.parametrize(
    ("entry", "counts"),
    [
        ({"mean": {"x": 0.75, "y": "25%", "z": 0}, "n": 40}, {"x": 30, "y": 10, "z": 0}),
        ({"counts": {"x": 30, "y": 0}, "prior": 1}, {"x": 31, "y": 1}),
    ],
)
def test_other_ways_to_a_dirichlet(entry, counts):
    np.testing.assert_equal(drawn({"dist": "dirichlet"} | entry), drawn({"dist": "dirichlet", "counts": counts}))


@pytest.mark.parametrize(
    ("entry", "told"),
    [
        (POISSON | {"mean": -1}, "cannot have a mean of -1"),
        (POISSON | {"mean": 1e12}, "Use a normal"),
        (POISSON | {"bounds": [2.2, 2.8]}, "next to none"),
        (BINOMIAL | {"n": 2.5}, "2.5 trials"),
        (BINOMIAL | {"p": 30}, "cannot be 30"),
        ({"dist": "binomial", "events": 3, "n": 9}, "use 'beta'"),
        ({"dist": "exponential", "mean": 0}, "mean of 0"),
        (NONE | {"prior": -1}, "'prior' is -1"),
        ({"dist": "dirichlet", "mean": {"x": 0.33, "y": 0.66}, "n": 9}, "sum to 0.99"),
        ({"dist": "dirichlet", "mean": {"x": 1.5, "y": -0.5}, "n": 9}, "cannot be 1.5"),
        ({"dist": "dirichlet", "mean": {"x": 0.5, "y": 0.5}, "n": 0}, "'n' is 0"),
        ({"dist": "dirichlet", "mean": 0.5, "n": 9}, "no names"),
    ],
)
def test_mistakes(entry, told):
    assert told in error(tree(1, parameters={"a": entry}))


@pytest.fixture
def sheet(tmp_path):
    def sheet(text, formula="a", **keys):
        (tmp_path / "s.csv").write_text(text, encoding="utf-8")
        return tree(formula, parameter_files=[{"file": str(tmp_path / "s.csv"), **keys}])

    return sheet


SHARES = {"dist": "dirichlet", "counts": {"x": 30, "y": 10}}


@pytest.mark.parametrize(
    ("text", "entry"),
    [
        ("name,dist,value,se,Lower,Upper\na,Poisson,2.5,1.58,1,4", POISSON),
        ("name,dist,mean,n,p\na,binomial,3.6,12,30%", BINOMIAL),
        ("name,dist,value\na,exponential,4", {"dist": "exponential", "mean": 4}),
        ("name,dist,mean,rate\na,exponential,4,0.25", {"dist": "exponential", "mean": 4}),
        ("name,dist,value,se,alpha,beta,events,n\na,beta,0,0,0,412,0,412", NONE),
        ("name,dist,events,n,prior\na,beta,0,412,1", {"dist": "beta", "alpha": 1, "beta": 413}),
        ("name,dist,mean,n\na.x,dirichlet,75%,40\na.y,dirichlet,25%,40", SHARES),
        ("name,dist,value,n\na.x,dirichlet,0.75,\na.y,dirichlet,0.25,40", SHARES),
    ],
)
def test_in_sheets(sheet, text, entry):
    formula = "a.x" if "counts" in entry else "a"
    study, plain = sheet(text, formula), tree(formula, parameters={"a": entry})
    found, expected = (psa.run(each, draws=8, only="simulate").outcomes["x"].tolist() for each in (study, plain))
    assert (found, value(study), warnings(study)) == (expected, pytest.approx(value(plain)), "")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("name,dist,value,se\na,poisson,2.5,0.3", "1.58114 follows"),
        ("name,dist,mean,events,n\na,beta,0.05,0,412", "0 follows"),
        ("name,dist,mean,n\na.x,dirichlet,0.75,30\na.y,dirichlet,0.25,10", "differ in 'n'"),
        ("name,dist,mean,n\na.x,dirichlet,1,40\na.y,dirichlet,,40", "row 3"),
    ],
)
def test_mistakes_in_sheets(sheet, text, told):
    assert told in error(sheet(text, 1))


def test_an_interval_beside_no_events_is_not_dropped_in_silence(sheet):
    assert "spread is not used" in warnings(sheet("name,dist,events,n,ci_low,ci_high\na,beta,0,412,0,0.009"))


def test_columns_that_were_skipped_still_are(sheet):
    text = "name,dist,Best,events,n,P,Prior\na,beta,0.25,10,40,0.03,1"
    found = psa.run(sheet(text, columns={"value": "Best"}), draws=8, only="simulate").outcomes["x"]
    np.testing.assert_allclose(found, stats.beta(10, 30).ppf(uniforms(1, "a", range(8))), rtol=1e-8)


def test_the_table_of_inputs_says_what_is_drawn():
    parameters = {"a": NONE, "b": {"dist": "dirichlet", "mean": {"x": 0.75, "y": 0.25}, "n": 40, "prior": 1}}
    table = described(build_engine(psa.load(tree("a + b.x", parameters=parameters))))
    assert list(table["distribution"])[:2] == [
        "0 in every draw (events 0; n 412)",
        "dirichlet (mean 0.75; n 40; prior 1)",
    ]
