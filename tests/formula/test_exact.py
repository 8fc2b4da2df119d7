"""Comparisons, floor, ceil and mod, against exact fractions."""

import math
from fractions import Fraction as F  # noqa: N817

import pytest

import psa
from tests.studies import error, model, tree, value, warnings

CYCLES = {"1 month": F(1, 12), "0.1": F(1, 10), "1 week": F(28, 1461), "step": F(1, 30), "5 days": F(20, 1461)}
FORMULAS = {
    "mod(time, 3 * cycle_length) == 0": lambda t, h: t % (3 * h) == 0,
    "not mod(state_time, 7 * cycle_length)": lambda t, h: t % (7 * h) == 0,
    "mod(time, 1/3)": lambda t, h: t % F(1, 3),
    "ceil(time / (1/6))": lambda t, h: math.ceil(6 * t),
    "floor(time / cycle_length)": lambda t, h: t / h,
    "floor((age + time - 60) * 10)": lambda t, h: math.floor((F(3, 10) + t) * 10),
    "time == cycle * cycle_length": lambda t, h: 1,
    "time + cycle_length <= 6 * cycle_length": lambda t, h: t + h <= 6 * h,
    "age + state_time > age + 7 * cycle_length": lambda t, h: t > 7 * h,
    "IF(time - 0.1 - 0.2, 1, 100)": lambda t, h: 100 if t == F(3, 10) else 1,
    "exp(-400 * time) > 0": lambda t, h: math.exp(-400 * t) > 0,
}


def counting(cycle):
    tolls = {f"x{i}": each for i, each in enumerate(FORMULAS)}
    study = model({"S": {"next": {"stay": {"p": 1, "toll": tolls}}}}, cycle=cycle, horizon="17 cycles")
    return study | {"outcomes": {name: {} for name in tolls}, "parameters": {"step": "1 / 30", "age": 60.3}}


@pytest.mark.parametrize("evaluator", ["cohort", "rollback", "microsim"])
@pytest.mark.parametrize("cycle", CYCLES)
def test_clocks(cycle, evaluator):
    expected = [float(sum(each(k * CYCLES[cycle], CYCLES[cycle]) for k in range(17))) for each in FORMULAS.values()]
    found = psa.evaluate(counting(cycle), evaluator=evaluator, patients=2).means.iloc[0]
    assert found.tolist() == pytest.approx(expected)


def test_clocks_in_a_large_run():
    study = counting("1 month") | {"parameters": {"age": 60.3, "u": {"dist": "uniform", "low": 0, "high": 1}}}
    found = psa.run(study, only="simulate", draws=20_000).outcomes.iloc[-1, 2:]
    assert found.tolist() == pytest.approx(
        [float(sum(f(F(k, 12), F(1, 12)) for k in range(17))) for f in FORMULAS.values()]
    )


def test_a_tracker_that_adds_up_time():
    stay = {"p": 1, "track": {"age": "age + cycle_length"}, "toll": {"x": "age >= 1"}}
    assert value(model({"S": {"next": {"stay": stay}}}, cycle=0.1, horizon=2, trackers={"age": 0})) == pytest.approx(10)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("ceil(dose * 100)", 110),
        ("floor(0.3 / 0.1)", 3),
        ("mod(0.3, 0.1)", 0),
        ("ceil(dose * 1e-20)", 1),
        ("mod(7, 2)", 1),
    ],
)
def test_whole_vials(formula, expected):
    assert value(tree(formula, parameters={"dose": 1.1})) == expected


def visits(test, cycle="1 week", **parameters):
    states = {"S": {"next": {"stay": {"p": 1, "toll": {"x": test}}}}}
    return model(states, cycle=cycle, horizon="120 cycles", study={"parameters": parameters})


@pytest.mark.parametrize(
    "test", ["time == 1", "60 + time == 61", "state_time != 0.5", "mod(time, 1) == 0", "cycle == 120"]
)
def test_a_moment_that_no_cycle_meets(test):
    assert "never equal" in warnings(visits(test)) or "skips" in warnings(visits(test))


@pytest.mark.parametrize(
    "test", ["time == 1", "mod(time, 0.25) == 0", "mod(cycle, 3) == 1", "floor(time) == 2", "time == 50"]
)
def test_a_moment_that_is_met_or_out_of_sight(test):
    assert not warnings(visits(test, "1 month"))


def test_a_moment_that_only_the_base_case_meets():
    assert "most draws" in warnings(visits("time == t", "1 month", t={"dist": "gamma", "mean": 2, "se": 0.2}))


def test_commas_inside_numbers():
    assert "'10,000' splits a number" in error(tree("min(15000, 10,000)"))
    assert "'0,05' splits a number" in error(tree("rate_to_prob(0,05)"))
    assert "'12,500' is read as two" in warnings(tree("min(15000, 12,500)"))
    assert "'0,5' is read as two" in warnings(tree("max(0.1, 0,5)"))
    for sound in ("min(5,100)", "max(0,100)", "clip(5,1,100)", "IF(1>0,100,200)", "min(3,2,1)", "min(5, 12, 500)"):
        assert not warnings(tree(sound))
