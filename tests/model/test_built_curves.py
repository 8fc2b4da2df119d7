"""Curves that are built on others, wane or are joined, against closed forms and numerical integrals."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import psa
from psa.formula.hazards import Family
from tests.evaluators.test_generated import both
from tests.studies import error, model, mortal, tree, value, warnings

FAST, SLOW = stats.expon(scale=2), stats.weibull_min(1.5, scale=6)
OTHERS = {
    "fast": {"dist": "exponential", "rate": 0.5},
    "slow": {"dist": "weibull", "shape": 1.5, "scale": 6},
    "level": {"dist": "exponential", "rate": 0.1},
    "km": {"dist": "table", "table": "trial", "holds": "survival"},
    "joined": {"dist": "join", "pieces": {0: "fast", "18 months": "slow", 5: "fast"}},
    "floored": {"from": "slow", "hr": 0.5, "floor": "level"},
}
TABLES = {"trial": {"rows": {0: 1, 1: 0.8, 2: 0.6, 3: 0.5}}}
TIMES = np.array([0, 0.4, 1, 1.5, 2, 2.7, 4, 5, 9])
ALIVE = {"Alive": {"survival": "c(time)", "reward": {"x": 1}}, "Dead": {}}


def given(curve, **more):
    return {"curves": OTHERS | {"c": curve}, "tables": TABLES, **more}


def survival(curve, times=TIMES, **more):
    strategies = {f"At {t}": {"end": {"x": f"c({t})"}} for t in times}
    return psa.evaluate(tree(0, **given(curve, **more)) | {"strategies": strategies}).means["x"].to_numpy()


def hazard(distribution):
    return lambda t: distribution.pdf(t) / distribution.sf(t)


def integrated(rate, breaks):
    return np.exp([-quad(rate, 0, t, points=[each for each in breaks if each < t] or None)[0] for t in TIMES])


def joined(t):
    return FAST.sf(np.minimum(t, 1.5)) * SLOW.sf(t.clip(1.5, 5)) / SLOW.sf(1.5) * FAST.sf(np.maximum(t, 5)) / FAST.sf(5)


@pytest.mark.parametrize(("q", "p"), [(-1.08, 0.33), (0.6, 2), (0, 1e-4), (2, 1e-5), (-0.5, 40)])
def test_genf_is_a_power_of_an_f_variable(q, p):
    delta, times = math.sqrt(q * q + 2 * p), np.array([0, 1e-3, 0.5, 3, 4, 12])
    f = stats.f(4 / (delta * (delta + q)), 4 / (delta * (delta - q)))
    found = survival({"dist": "genf", "mu": 1.1, "sigma": 0.8, "q": q, "p": p}, times)
    np.testing.assert_allclose(found, f.sf((times / math.exp(1.1)) ** (delta / 0.8)), rtol=1e-8)


@pytest.mark.parametrize("p", [0, 1e-12, 2e-8])
def test_genf_tends_to_the_generalised_gamma(p):
    found = survival({"dist": "genf", "mu": math.log(6), "sigma": 1 / 1.5, "q": 1, "p": p})
    np.testing.assert_allclose(found, SLOW.sf(TIMES), rtol=1e-7)


def test_genf_far_in_its_tail():
    """With q = 0 and p = 1 it is a log-logistic."""
    found = survival({"dist": "genf", "mu": 0, "sigma": math.sqrt(2) / 500, "q": 0, "p": 1, "hr": 0.001}, [9])
    assert found == pytest.approx(9**-0.5, rel=1e-12)


def test_a_join_keeps_the_clock_and_has_no_jump():
    np.testing.assert_allclose(survival({"from": "joined"}), joined(TIMES), rtol=1e-12)


def test_a_join_counts_a_step_at_its_time_and_reads_the_table_no_further():
    found = survival({"dist": "join", "pieces": {0: "km", "cut": "fast"}}, [1.9, 2, 30], parameters={"cut": 2})
    np.testing.assert_allclose(found, [0.8, 0.6, 0.6 * math.exp(-14)], rtol=1e-12)


def test_af_comes_first_and_moves_the_times_of_what_it_is_built_on():
    np.testing.assert_allclose(survival({"from": "joined", "af": 1.5}), joined(TIMES / 1.5), rtol=1e-12)
    np.testing.assert_allclose(survival({"from": "floored", "af": 2}), survival(OTHERS["floored"], TIMES / 2))
    stepped = SLOW.sf(np.minimum(TIMES, 2) / 3) ** -0.5 * SLOW.sf(TIMES / 3)
    np.testing.assert_allclose(survival(OTHERS["slow"] | {"af": 3, "hr": {0: 0.5, 2: 1}}), stepped, rtol=1e-12)


def test_a_curve_modifies_all_of_the_one_that_it_is_built_on():
    base = survival(OTHERS["floored"])
    np.testing.assert_allclose(survival({"from": "floored", "cure": 0.2, "hr": 2}), (0.2 + 0.8 * base) ** 2)
    mixed = survival({"dist": "mix", "shares": {"floored": 0.3, "joined": "rest"}})
    np.testing.assert_allclose(mixed, 0.3 * base + 0.7 * joined(TIMES))


def test_a_scenario_changes_the_family_of_all_that_is_built_on_it():
    scenarios = {"Other": {"curves": {"slow": OTHERS["fast"]}}}
    study = tree("c(2)", **given({"from": "floored", "hr": 3}), analysis={"scenarios": scenarios})
    assert value(psa.load(study).scenarios["Other"]) == pytest.approx(math.exp(-1.5))


def test_curves_that_are_built_on_one_family_ask_it_once(monkeypatch):
    asked, on = [], Family.on
    monkeypatch.setattr(Family, "on", lambda self, times, grid: asked.append(len(times)) or on(self, times, grid))
    built = [{}, {"hr": 0.5}, {"cure": 0.2}, {"hr": 0.7, "wanes": {"from": 1, "to": 3}}]
    curves = OTHERS | {f"c{i}": {"from": "slow", **more} for i, more in enumerate(built)}
    strategies = {f"S{i}": {"to": "M", "set": {"c": f"c{i}"}} for i in range(len(built))}
    study = {"curves": curves, "tables": TABLES, "strategies": strategies}
    psa.evaluate(model(ALIVE, "partitioned_survival", study, cycle="1 week", horizon="300 cycles"))
    assert sum(asked) == 301


@pytest.mark.parametrize(("start", "end"), [(1, 4), (0, 5), (2, 2)])
@pytest.mark.parametrize("hr", [0.4, 1.8])
def test_an_effect_wanes_in_a_straight_line(hr, start, end):
    curve = {"from": "slow", "hr": hr, "wanes": {"from": "start", "to": f"{12 * end} months"}}
    line = integrated(lambda t: hazard(SLOW)(t) * np.interp(t, [start, end + 1e-12], [hr, 1]), [start, end])
    np.testing.assert_allclose(survival(curve, parameters={"start": start}), line, rtol=3e-6)


def test_a_hazard_wanes_towards_another_curve_s():
    def rate(t):
        return np.interp(t, [1, 4], [hazard(SLOW)(t), 0.5])

    curve = {"from": "slow", "wanes": {"from": 1, "to": 4, "towards": "fast"}}
    np.testing.assert_allclose(survival(curve), integrated(rate, [1, 4]), rtol=5e-6)


def test_a_curve_that_has_waned_is_read_no_further():
    curve = {"from": "km", "wanes": {"from": 2.2, "to": 2.8, "towards": "fast"}}
    assert survival(curve, [30]) == pytest.approx(0.6 * math.exp(-0.5 * 27.5))


def test_no_one_outlives_a_curve_whose_effect_wanes():
    study = given({"from": "km", "hr": 0.5, "wanes": {"from": 1, "to": 4}})
    study["tables"] = {"trial": {"rows": {0: 1, 2: 0}, "outside": "hold"}}
    assert value(model(ALIVE, "partitioned_survival", study, horizon=6, counting="start")) == 2


@pytest.mark.parametrize(
    ("steps", "written"),
    [
        (4, {0: 0.5, 1: 0.6, 1.5: 0.7, 2: 0.8, 2.5: 0.9, 3: 1}),
        (16, {0: 0.5} | {1 + k / 8: 0.5 + (k + 1) / 34 for k in range(17)}),
    ],
)
def test_waning_in_steps_is_the_steps_written_out(steps, written):
    found = survival({"from": "slow", "hr": 0.5, "wanes": {"from": 1, "to": 3, "steps": steps}})
    np.testing.assert_allclose(found, survival({"from": "slow", "hr": written}), rtol=1e-14)


@pytest.mark.parametrize("cycle", [1, 0.25, 0.01])
def test_waning_does_not_depend_on_the_cycle(cycle):
    study = given({"from": "fast", "hr": 0.2, "wanes": {"from": 1, "to": 4}})
    states = mortal("cycle_prob(c, time)", 0, final={"x": 1})
    assert value(model(states, study=study, cycle=cycle, horizon=5)) == pytest.approx(math.exp(-0.5 * 3), rel=1e-11)


def test_waning_keeps_a_curve_in_steps_flat_between_them():
    study = given({"from": "km", "hr": 1.7, "wanes": {"from": 0.5, "to": 2.5}})
    states = mortal("cycle_prob(c, time)", 0, final={"x": 1})
    for evaluator, close in (("cohort", 1e-12), ("microsim", 0.03)):
        found = value(model(states, study=study, cycle=0.1, horizon=3.5), evaluator=evaluator)
        assert found == pytest.approx(0.8**1.525 * 0.75**1.175 * 0.5 / 0.6, rel=close)


@pytest.mark.parametrize(("by", "cycle"), [("cycle", 2), ("cycle", "n"), ("2 years", 2), ("1 cycle", 2), ("n", 2)])
def test_a_floor_cycle_by_cycle(by, cycle):
    study = given({"from": "slow", "floor": "level", "hr": 0.6, "floor_by": by}, parameters={"n": 2})
    steps = np.maximum(-0.6 * np.diff(SLOW.logsf(np.arange(0, 9, 2))), 0.2)
    found = value(model(ALIVE, "partitioned_survival", study, cycle=cycle, horizon=8, counting="end"))
    assert found == pytest.approx(2 * np.exp(-steps.cumsum()).sum(), rel=1e-12)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ({"hr": 2}, "has no 'dist'"),
        ({"from": "slow", "dist": "weibull"}, "has no 'dist' of its own"),
        ({"from": "slow", "shape": 2}, "has no 'shape' of its own"),
        ({"from": "slwo"}, "no curve 'slwo'"),
        ({"from": "c"}, "c -> c"),
        ({"from": "slow", "af": 0}, "'af' must be above 0"),
        ({"from": "floored", "af": -1}, "'af' must be above 0"),
        ({"dist": "genf", "mu": 1, "sigma": 1, "q": 1, "p": -1}, "'p' must be 0 or more"),
        ({"dist": "join", "pieces": {1: "fast", 2: "slow"}}, "do not start at 0"),
        ({"dist": "join", "pieces": {0: "fast", 2: 0.5}}, "not the name of a curve"),
        ({"dist": "join", "pieces": {0: "fast", 3: "slow", "two": "fast"}}, "comes before the one above it"),
        ({"from": "slow", "wanes": {"from": 1, "to": 2}}, "no 'hr' to wane"),
        ({"from": "slow", "hr": 0.5, "wanes": {"from": 3, "to": "two"}}, "ends before it begins"),
        ({"from": "slow", "hr": 0.5, "wanes": {"from": 3, "to": "two", "steps": 2}}, "ends before it begins"),
        ({"from": "slow", "hr": 0.5, "wanes": {"from": -1, "to": 2}}, "before time 0"),
        ({"from": "slow", "hr": 0.5, "wanes": {"from": 1, "to": 2, "steps": 0}}, "wanes in 0 steps"),
        ({"from": "slow", "hr": 0.5, "wanes": {"from": 1}}, "'to'"),
        ({"from": "floored", "floor_by": "week"}, "no 'floor' of its own"),
        ({"from": "slow", "floor": "level", "floor_by": 0}, "must be above 0"),
        ({"from": "slow", "floor": "level", "floor_by": 1e-4}, "more than 12,000 times"),
    ],
)
def test_mistake(curve, message):
    assert message in error(model(ALIVE, "partitioned_survival", given(curve, parameters={"two": 2}), horizon=3))


def test_a_floor_by_cycle_needs_cycles():
    curve = {"from": "slow", "floor": "level", "floor_by": "cycle"}
    assert "there are no cycles" in error(tree("c(1)", **given(curve)))


@pytest.mark.parametrize(
    ("curve", "warned"),
    [
        ({"dist": "join", "pieces": {0: "km", 3: "fast"}}, False),
        ({"dist": "join", "pieces": {0: "km", 3.5: "fast"}}, True),
        ({"from": "km", "af": 2}, False),
        ({"from": "km", "hr": 0.5}, True),
    ],
)
def test_the_warning_on_a_table_that_is_carried_past_follow_up(curve, warned):
    study = given(curve) | {"tables": {"trial": TABLES["trial"] | {"outside": "hold"}}}
    assert ("ends at 3" in warnings(model(ALIVE, "partitioned_survival", study, horizon=6))) == warned


def test_members_of_lists_choose_what_a_curve_is_built_on():
    curves = {
        "fit_<arm>": {"dist": "exponential", "rate": "rate_<arm>"},
        "cut_<arm>": {"dist": "join", "pieces": {0: "fit_<arm>", "end_<arm>": "fit_a"}},
        "os_<arm>": {"from": "cut_<arm>", "hr": 0.5, "wanes": {"from": "end_<arm>", "to": "end_<arm> + 2"}},
    }
    study = {"lists": {"arm": ["a", "b"]}, "define": {"rate_<arm>": [0.1, 0.3], "end_<arm>": [1, 2]}, "curves": curves}
    assert value(tree("os_b(5)", **study)) == pytest.approx(math.exp(-0.3 - 0.15 - 0.1))


# Each has uncertain arguments a and b, from 0.05 to 1.
FITTED = {
    "fit": {"dist": "gengamma", "mu": "1 + b", "sigma": "0.8 + b", "q": "2 * a - 1"},
    "waning": {"from": "fit", "hr": "a", "wanes": {"from": 0, "to": 2}, "floor": "level"},
}
BUILT = {
    "genf": {"dist": "genf", "mu": "1 + b", "sigma": "0.8 + b", "q": "2 * a - 1", "p": "2 * b", "af": "1 + a"},
    "genf near gamma": {"dist": "genf", "mu": 1, "sigma": 1, "q": "2 * a - 1", "p": "b ^ 9 * (a > 0.2)"},
    "join": {"dist": "join", "pieces": {0: "km", "1 + 2 * a": "fit", 4: "floored"}, "af": "1 + b"},
    "line": {"from": "fit", "hr": "a", "wanes": {"from": 0, "to": 0.5}, "floor": "level", "floor_by": "week"},
    "steps": {"from": "fit", "hr": "a", "wanes": {"from": 1, "to": 3, "steps": 4}, "background": "level"},
    "uncertain times": {"from": "fit", "hr": {0: 1, 1: "a"}, "wanes": {"from": "b", "to": "2 + a"}, "floor": "level"},
    "twice": {"from": "waning", "hr": "b", "wanes": {"from": 0, "to": 2, "towards": "fit"}},
    "stretched": {"from": "waning", "af": "1 + b"},
    "uncertain spans": {"from": "fit", "floor": "level", "floor_by": "0.2 + a"},
    "mix": {"dist": "mix", "shares": {"waning": "a", "joined": "rest"}},
}


def uncertain(curve):
    parameters = {name: {"dist": "uniform", "low": 0.05, "high": 1} for name in "ab"}
    return {"curves": OTHERS | FITTED | {"c": curve}, "tables": TABLES, "parameters": parameters}


@pytest.mark.parametrize("name", BUILT)
def test_in_generated_code(name):
    study = model(ALIVE, "partitioned_survival", uncertain(BUILT[name]), cycle="1 month", horizon=12)
    both(study, tolerance=1e-8 if name == "genf near gamma" else 1e-11)


@pytest.mark.parametrize("clock", ["state_time", "time + 2 * b"])
def test_in_generated_code_on_other_clocks(clock):
    study = uncertain(BUILT["line"] | {"floor_by": "cycle"})
    both(model(mortal(f"cycle_prob(c, {clock})"), study=study, cycle=0.25, horizon=6))


@pytest.mark.parametrize("name", BUILT)
def test_patients_draw_their_times_from_the_curve(name):
    study = uncertain(BUILT[name])
    states = {"Alive": {"after": {"Dead": {"curve": "c", "toll": {"x": 1}}}}, "Dead": {}}
    found = psa.evaluate(model(states, "stochastic_tree", study, horizon=4.5), patients=10_000)
    assert abs(1 - found.means.iloc[0, 0] - value(tree("c(4.5)", **study))) < 4 * found.standard_errors.iloc[0, 0]
