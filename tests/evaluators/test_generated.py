"""Generated code against NumPy, on the same draws."""

import contextlib
import math
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from scipy import integrate, stats

import psa
from psa.codegen import fits
from psa.codegen.cohort import Manner
from psa.codegen.program import Program
from psa.engine.build import build_engine
from psa.evaluators import cohort, generated, rollback
from psa.evaluators.strategies import evaluate
from psa.formula.values import Values
from psa.sampling.patients import Patients
from tests import random_models
from tests.studies import CONFIGS, model, mortal

UNCERTAIN = {"parameters": {name: {"dist": "uniform", "low": 0.05, "high": 1} for name in "ab"}}
DRAWS = 45


@contextlib.contextmanager
def watched():
    """How many draws went to generated code, in which manners, and how many went to NumPy."""
    seen = Counter()

    def count(owner, name, key, amount):
        function = getattr(owner, name)
        patch.setattr(owner, name, lambda *given: seen.update({key(given): amount(given)}) or function(*given))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(generated, "_FEW", 0)
        count(Program, "run", lambda _: "generated", lambda given: given[1].width)
        count(generated, "_run", lambda given: given[-1], lambda given: given[1].width)
        for plain in (cohort, rollback):
            count(plain, "solve", lambda _: "NumPy", lambda given: max(map(np.sum, given[0].values())))
        yield seen


def both(study, hands_back="none", manner=None, tolerance=1e-11):
    """Generated code must hand "none", "some" or "all" of the draws back to NumPy, and run in that `manner`."""
    engine = build_engine(psa.load(study))
    inputs = engine.inputs.sample(engine.design.streams(range(DRAWS)))
    fixed = frozenset(engine.inputs.columns).difference(engine.inputs.uncertain)
    nobody = Patients(1, np.arange(DRAWS), range(1), {})
    plain = evaluate(engine.decision, engine.evaluators, Values(inputs, DRAWS), nobody, None)
    with watched() as seen:
        fast = evaluate(engine.decision, engine.evaluators, Values(inputs, DRAWS), nobody, fixed)
    assert seen["generated"] >= DRAWS or hands_back == "all"
    assert {0: "none", DRAWS: "all"}.get(seen["NumPy"], "some") == hands_back, seen
    assert manner is None or seen[manner], seen
    assert np.isfinite(plain.outcomes).any()
    np.testing.assert_allclose(fast.outcomes, plain.outcomes, rtol=tolerance, atol=tolerance)
    for ours, theirs in ((fast.faults, plain.faults), (fast.notices, plain.notices)):
        assert [(f.check, f.cycle, f.draws.tolist()) for f in ours] == [
            (f.check, f.cycle, f.draws.tolist()) for f in theirs
        ]
    return fast


@pytest.mark.parametrize("seed", range(300, 330))
def test_random_markov_models_with_every_tunnel_as_an_array(seed, monkeypatch):
    monkeypatch.setattr(generated, "MOST_PLACES", 1)
    both(random_models.markov(seed, steady=False) | UNCERTAIN)


@pytest.mark.parametrize("seed", range(200, 260))
def test_random_markov_models(seed):
    both(random_models.markov(seed, steady=seed % 4 == 0) | UNCERTAIN)


@pytest.mark.parametrize("seed", range(20))
def test_random_stochastic_trees(seed):
    both(random_models.stochastic_tree(seed, lifetime=True, returns=False) | UNCERTAIN)


@pytest.mark.parametrize(
    "case",
    [
        "sick_sicker",
        "sick_sicker_published",
        "sick_sicker_tunnel",
        "screening_tree",
        "open_cohort",
        "oncology_partsa",
        "stroke_prevention",
    ],
)
def test_examples_stay_on_the_compiled_path(case):
    both(CONFIGS / f"{case}.yaml")


def test_a_tree_with_a_cycle_is_left_to_numpy():
    states = {"A": {"reward": {"x": 1}, "rates": {"B": "a"}}, "B": {"rates": {"A": "b", "Dead": 1}}, "Dead": {}}
    both(model(states, "stochastic_tree") | UNCERTAIN, hands_back="all")


@pytest.mark.parametrize(
    "study",
    [
        model(mortal(p="a * (0.5 + time / 10)"), horizon=12),
        model(mortal(p="a * (0.5 + state_time / 10)"), horizon=12),
        model(mortal(p="a * (0.5 + time * state_time / 100)"), horizon=12),
        model(mortal(reward="log(b - 0.3)"), horizon="10 * a"),
        model(mortal(p="a * (b > 0.3)")),
        model(
            {"A": {"rates": {"Dead": "a * (b > 0.3)"}}, "Dead": {}},
            "stochastic_tree",
            {"outcomes": {"x": {"discount": 0.1}}},
        ),
        model({"A": {"rates": {"Dead": "a - 0.3"}}, "Dead": {}}, "stochastic_tree"),
    ],
)
def test_the_same_draws_break_in_the_same_way(study):
    assert 0 < sum(len(fault.draws) for fault in both(study | UNCERTAIN, hands_back="some").faults) < DRAWS


def test_curves_that_cross_and_lifetimes_of_very_different_lengths():
    def partitioned(first):
        states = {"Free": {"survival": first}, "Ill": {"survival": "exp(-b * time)", "reward": {"x": 1}}, "Dead": {}}
        return model(states, "partitioned_survival", horizon=10) | UNCERTAIN

    assert both(partitioned("exp(-a * time)")).notices
    assert not both(partitioned("exp(-(a + b) * time)")).notices
    assert not both(model(mortal(p="a^1.5")) | UNCERTAIN).faults


@pytest.mark.parametrize("clock", ["time", "state_time"])
def test_a_rule_that_is_broken_where_no_one_is_sends_no_draw_to_numpy(clock):
    """Everyone has died by the time that the probability passes 1, or that the reward has no value."""
    study = model(mortal(p=f"a if {clock} < 3 else {clock} - 2", reward=f"sqrt(4 - {clock}) * b"), horizon=40)
    assert not both(study | UNCERTAIN, manner=Manner(careful=True, fitting=False)).faults


@pytest.mark.parametrize("places", ["3", "30", "3 + 40 * b"])
def test_a_tunnel_is_as_long_as_time_in_the_state_matters(places):
    states = {
        "Well": {"next": {"Ill": "a / 4", "stay": "rest"}},
        "Ill": {
            "reward": {"x": f"1 + min(state_time, {places}) * b + time / 10"},
            "next": {"Well": 0.01, "Dead": f"a / 10 if state_time < {places} else b / 5", "stay": "rest"},
        },
        "Dead": {},
    }
    both(model(states, horizon=70) | UNCERTAIN)


RATES = {"t": {"rows": {0: 0.01, 2: 0.05, 5: 0.2, 9: 0.1}, "outside": "hold"}}
CURVES = {
    "weibull": {"dist": "weibull", "shape": "0.5 + a", "scale": "3 + b"},
    "weibull_ph": {"dist": "weibull_ph", "shape": "0.5 + a", "scale": "b / 5"},
    "gompertz": {"dist": "gompertz", "shape": "a / 5 - 0.1", "rate": "b / 5"},
    "lognormal": {"dist": "lognormal", "meanlog": "2 * a", "sdlog": "0.3 + b"},
    "loglogistic": {"dist": "loglogistic", "shape": "1 + a", "scale": "3 + b", "cure": "b / 3"},
    "gamma": {"dist": "gamma", "shape": "0.5 + 2 * a", "rate": "b / 2"},
    "gengamma": {"dist": "gengamma", "mu": "1 + b", "sigma": "0.8 + b", "q": "2 * a - 1"},
    "spline": {"dist": "spline", "scale": "normal", "knots": [0, 1, 2], "gamma": ["a - 2", "1 + b / 5", 0.01]},
    "table": {"dist": "table", "table": "t", "holds": "rate", "age": "4 * a"},
}
MODIFIERS = {
    "plain": {},
    "steps and floor": {"hr": {0: "a", 2: "b", 4.5: 1}, "floor": "general"},
    "uncertain steps": {"hr": {0: "a", "1 + 3 * b": 1}, "background": "general"},
    "floor on a floor": {"floor": "floored"},
}


def with_curve(curve, states, kind="markov", **keys):
    general = {"dist": "table", "table": "t", "holds": "rate", "hr": "1 + b"}
    floored = {"dist": "exponential", "rate": "a / 5", "floor": "general"}
    study = {"tables": RATES, "curves": {"c": curve, "general": general, "floored": floored}}
    return model(states, kind, study, **keys) | UNCERTAIN


@pytest.mark.parametrize("modifier", MODIFIERS)
@pytest.mark.parametrize("family", CURVES)
def test_every_curve_on_the_model_s_clock(family, modifier):
    states = {"Alive": {"survival": "c(time)", "reward": {"x": "1 + c(time + 1)"}}, "Dead": {}}
    both(with_curve(CURVES[family] | MODIFIERS[modifier], states, "partitioned_survival", cycle="1 week", horizon=12))


@pytest.mark.parametrize("cycle", [1, 0.25])
@pytest.mark.parametrize("clock", ["state_time", "time - state_time", "time + 2 * b"])
@pytest.mark.parametrize("family", ["weibull", "gengamma", "table"])
def test_curves_on_other_clocks(family, clock, cycle):
    states = {
        "Well": {"next": {"Ill": "a / 4", "stay": "rest"}},
        "Ill": {"reward": {"x": 1}, "next": {"Dead": f"cycle_prob(c, {clock})", "stay": "rest"}},
        "Dead": {},
    }
    both(with_curve(CURVES[family] | MODIFIERS["steps and floor"], states, cycle=cycle, horizon=10))


def test_a_curve_too_sharp_for_polynomials_is_worked_out_exactly():
    curve = {"dist": "gengamma", "mu": "2 + b / 10", "sigma": 0.02, "q": "-0.1 - a / 10"}
    states = {"Alive": {"survival": "c(time)", "reward": {"x": 1}}, "Dead": {}}
    study = with_curve(curve, states, "partitioned_survival", cycle="1 week", horizon=12)
    both(study, manner=Manner(fitting=False))


@pytest.mark.parametrize("q", [-2.5, -0.3, -0.019, -1e-4, 0, 1e-9, 1e-5, 0.021, 0.3, 1, 3])
@pytest.mark.parametrize("sigma", [0.4, 1.2])
def test_polynomials_give_the_generalised_gamma_s_hazard(q, sigma):
    w = (np.arange(8.0)[:, None] + (np.append(fits._POINTS, 1) + 1) / 2 - 5.5)[..., None] / sigma
    w = w if q < 1 else w - w.max() + 1
    with np.errstate(all="ignore"):
        found = fits._hazards(w, np.array([float(q)]))
    survival = stats.gengamma(q**-2, q).sf(np.exp(w) * (q * q) ** (-1 / q)) if abs(q) > 0.1 else None
    if survival is None:  # Its density, integrated.
        density = np.vectorize(lambda x: math.exp(-sum(q ** (k - 2) * x**k / math.factorial(k) for k in range(2, 25))))
        whole = integrate.quad(density, -15, 15, epsabs=0, epsrel=1e-13)[0]
        w, found = w[:, :1], found[:, :1]
        survival = np.vectorize(lambda x: integrate.quad(density, x, 16, epsabs=0, epsrel=1e-13)[0] / whole)(w)
    np.testing.assert_allclose(
        found, -np.log(survival[:, : found.shape[1]]), rtol=1e-10, atol=1e-8 if abs(q) < 1e-4 else 1e-10
    )


@pytest.mark.parametrize("family", ["weibull", "lognormal", "table"])
@pytest.mark.parametrize("rule", ["c(time) * (time < 2)", "(time <= 2) * c(time)", "c(time) if time < 2 else 0"])
def test_a_curve_with_a_stopping_rule(family, rule):
    states = {
        "On": {"survival": rule, "reward": {"x": 2}},
        "Off": {"survival": "c(time)", "reward": {"x": 1}},
        "Dead": {},
    }
    both(with_curve(CURVES[family], states, "partitioned_survival", cycle="1 month", horizon=12))


def test_values_behind_step_functions_change_when_any_of_them_does():
    p = "a * t(time) * (1 + b * (time > 3.3)) + b / 50 * floor(time / 4)"
    both(
        model(mortal(p=p, reward="exp(b * t(time)) + time"), "markov", {"tables": RATES}, cycle=0.25, horizon=12)
        | UNCERTAIN
    )
    broken = model(mortal(p="a + 0.3 * (time > 3)"), horizon=12) | UNCERTAIN
    assert both(broken, hands_back="some").faults[0].cycle == 4


def test_a_power_that_is_rounded_is_exact():
    reward = "ceil((10 + floor(a * time)) ^ (4 + floor(b)))"
    both(model(mortal(p=0.1, reward=reward), horizon=12) | UNCERTAIN, tolerance=1e-13)


def test_a_cohort_run_loads_no_numba():
    script = (
        "import psa, sys; psa.run(sys.argv[1], draws=20000, only='cea'); print({'numba', 'llvmlite'} & {*sys.modules})"
    )
    done = subprocess.run([sys.executable, "-c", script, CONFIGS / "sick_sicker.yaml"], capture_output=True, text=True)
    assert done.stdout.strip() == "{'llvmlite'}"
