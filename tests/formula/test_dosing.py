"""Distribution functions, whole vials and dosing schedules, against SciPy and against counting in fractions."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import psa
from psa.formula.functions import FUNCTIONS
from psa.formula.graph import constant, parameter
from psa.formula.values import Values
from tests.evaluators.test_generated import both
from tests.studies import error, model, mortal, tree, value, warnings


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("normal_cdf(-7)", stats.norm.cdf(-7)),
        ("normal_cdf(80, 73, sd=16)", stats.norm.cdf(80, 73, 16)),
        ("lognormal_cdf(3, 1, 0.4)", stats.lognorm.cdf(3, 0.4, scale=math.e)),
        ("lognormal_cdf(0, 1, 0.4) + lognormal_cdf(-1, 1, 0.4)", 0),
        ("=NORM.S.DIST(1.2, TRUE) + norm.dist(80, 73, 16, 0)", stats.norm.cdf(1.2) + stats.norm.pdf(80, 73, 16)),
        ("=LOGNORM.DIST(3, 1, 0.4, FALSE)", stats.lognorm.pdf(3, 0.4, scale=math.e)),
        ("=NORMSDIST(1.2)", stats.norm.cdf(1.2)),
        ("=NORMDIST(80; 73; 16; TRUE)", stats.norm.cdf(80, 73, 16)),
        ("=NORMDIST(80, 73, 16, FALSE)", stats.norm.pdf(80, 73, 16)),
        ("=LOGNORMDIST(3, 1, 0.4)", stats.lognorm.cdf(3, 0.4, scale=math.e)),
        ("vials(1.1, 10, 100, 0)", 11),
        ("vials(1.1, 10, 100, 0, most=4)", 4),
        ("vials_normal(0, 10, 100, 20)", 0),
    ],
)
def test_values(formula, expected):
    assert value(tree(formula)) == pytest.approx(expected, rel=1e-13, abs=0)


def shares_above(name, mean, cv, most):
    sdlog = math.sqrt(math.log1p(cv**2))
    law = stats.lognorm(sdlog, scale=mean / math.hypot(1, cv)) if name == "vials" else stats.norm(mean, mean * cv)
    return law.sf(np.arange(min(most or math.inf, law.isf(1e-19) + 1)))


@pytest.mark.parametrize("name", ["vials", "vials_normal"])
@pytest.mark.parametrize("most", [None, 1, 7, 50])
def test_vials_are_the_whole_sum(name, most):
    means, cvs = np.array([*itertools.product(np.geomspace(0.05, 300, 23), [0.001, 0.02, 0.1, 0.22, 0.4, 0.8])]).T
    mean, sd = parameter("mean"), parameter("sd")
    node = FUNCTIONS[name].build(constant(2), constant(2), mean, sd, most and constant(most))
    found = Values({"mean": means, "sd": means * cvs}, len(means)).row(node)
    expected = [math.fsum(shares_above(name, *each, most)) for each in zip(means, cvs, strict=True)]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("formula", "told"),
    [
        ("normal_cdf(1, 0, -1)", "'sd' must be above 0"),
        ("vials(4.8, 0, 73, 16)", "'size' must be above 0"),
        ("vials(4.8, 100, 73, -16)", "'sd' must be 0 or more"),
        ("vials(4.8, 100, 73, 16, most=2.5)", "'most' must be a whole number"),
        ("doses(0)", "'every' must be above 0"),
    ],
)
def test_mistakes(formula, told):
    assert told in error(model(mortal(0.1, formula), horizon=3))


def test_doses_need_cycles():
    assert "has no value" in error(tree("doses(3)"))


WEEK = Fraction(28, 1461)  # In years.
SCHEDULES = {
    "doses(3 * week)": range(0, 999, 3),
    "doses(3 * week, until=24 * week)": range(0, 24, 3),
    "doses(2 * week, most=2) + doses(8 * week, first=6 * week, most=4)": [0, 2, 6, 14, 22, 30],
}


@pytest.mark.parametrize("formula", SCHEDULES)
@pytest.mark.parametrize(
    ("cycle", "length"), [("1 week", WEEK), ("6 weeks", 6 * WEEK), ("1 month", Fraction(1, 12)), ("1 year", 1)]
)
def test_each_dose_falls_in_its_own_cycle(formula, cycle, length):
    study = model(
        mortal(0.1, f"({formula}) / cycle_length"),
        study={"define": {"week": "7 * year / 365.25"}},
        cycle=cycle,
        horizon="15 cycles",
        counting="start",
    )
    cycles = [week * WEEK // length for week in SCHEDULES[formula]]
    assert value(study) == pytest.approx(sum(0.9**k for k in cycles if k < 15), rel=1e-12)
    assert warnings(study) == ""


def on_arrival(amount, **more):
    """Everyone arrives after two cycles, and stays for six."""
    states = {
        "Waiting": {"next": {"Treated": "cycle == 1", "stay": "rest"}},
        "Treated": {"reward": {"x": amount}, "next": {"stay": 1}},
    }
    parameters = {"weight": {"dist": "normal", "mean": 73, "se": 3}}
    return model(states, study={"parameters": parameters}, horizon=8, counting="start", **more)


AMOUNT = "doses(0.75, first=0.5, clock=state_time) * vials(30, 100, weight, 16) * normal_cdf(weight, 70, 9)"


@pytest.mark.parametrize("evaluator", ["cohort", "microsim"])
def test_in_each_draw(evaluator):
    run = psa.run(on_arrival(AMOUNT, evaluator=evaluator), draws=4, only="simulate")
    expected = [
        8 * shares_above("vials", 0.3 * weight, 16 / weight, None).sum() * stats.norm.cdf(weight, 70, 9)
        for weight in run.parameters["weight"]
    ]
    np.testing.assert_allclose(run.outcomes["x"], expected, rtol=1e-11)


def test_in_generated_code():
    study = on_arrival(f"{AMOUNT} + doses(weight / 50, until=6) * line(time + weight / 99)")
    both(study | {"tables": {"line": {"rows": {0: 1, 3: "weight", 5: 2}, "lookup": "linear", "outside": "hold"}}})


def test_a_condition_on_members_may_read_the_users_own_doses():
    study = tree("sum(1 if doses(k) > 7 else 0 for k in 4 to 6)", tables={"doses": {"rows": {0: 7, 5: 8}}})
    assert value(study) == 2


def test_the_users_names_hide_these():
    tables = {"doses": {"rows": {0: 7, 5: 8}}, "mine": {"rows": {0: "vials(1, 2, 3, 4)"}}}
    study = tree("doses(3) + mine(0) + normal_cdf", tables=tables, parameters={"normal_cdf": 100})
    assert value(study | {"define": {"vials(a, b, c, d)": "a + b + c + d"}}) == 117
