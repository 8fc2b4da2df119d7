"""A curve on the time grid is the curve that is spelt out, and asks its family for each time once."""

import math
import random

import numpy as np
import pytest
from scipy import integrate, stats

import psa
from psa.formula import hazards
from psa.formula.graph import CYCLE, constant, parameter
from psa.formula.hazards import AT, Added, Family, Floored, Scaled, expand
from psa.formula.values import Values
from tests.studies import model, tree, value

A, B = parameter("a"), parameter("b")


def random_curve(rng, depth=2):
    curve = Family(rng.choice([A * AT, (AT / 3) ** (1 + B), 0.05 * AT**2]))
    if rng.random() < 0.6:
        curve = Scaled(curve, (constant(0), rng.choice([constant(1), A]), constant(2.5)), (B, constant(0), A + 1))
    if depth and rng.random() < 0.4:
        curve = Added(curve, random_curve(rng, 0))
    return Floored(curve, random_curve(rng, 0), constant(1 / 12)) if depth and rng.random() < 0.7 else curve


@pytest.mark.parametrize("seed", range(25))
def test_both_forms_agree(seed):
    node = random_curve(random.Random(seed))(CYCLE * 7 / 365.25 - 0.1)
    assert node.op == "curve"
    values = Values({"a": np.array([0.3, 0.9, 1.7]), "b": np.array([0.2, 0.5, 0.1])}, 3)
    for first in (0, 30, 700, 20):
        now = values.at({CYCLE: np.arange(first, first + 40.0)[::-1, None, None]})
        np.testing.assert_allclose(now[node], now[expand(node)], rtol=1e-13)


def test_arms_and_neighbouring_cycles_share_the_family(monkeypatch):
    asked, on = [], Family.on
    monkeypatch.setattr(
        hazards.Family, "on", lambda self, times, grid: asked.append(len(times)) or on(self, times, grid)
    )
    curves = {
        name: {"dist": "weibull", "shape": 1.2, "scale": 5, "hr": {0: hr, 1: 0.9, 2: 1}, "floor": "general"}
        for name, hr in (("old", 1), ("new", 0.6))
    } | {"general": {"dist": "gompertz", "shape": 0.1, "rate": 0.01}}
    study = model(
        {"Alive": {"survival": "os(time)", "reward": {"x": 1}}, "Dead": {}},
        "partitioned_survival",
        cycle="1 week",
        horizon="1000 cycles",
        study={"curves": curves, "strategies": {name: {"to": "M", "set": {"os": name}} for name in ("old", "new")}},
    )
    psa.evaluate(study)
    assert 2 * 1000 < sum(asked) <= 2 * (1001 + 256)  # Two families, at each week and each month.


TAILS = [
    ({"dist": "gengamma", "mu": 0, "sigma": 0.5, "q": 1}, 28, 784),  # A Weibull.
    ({"dist": "gamma", "shape": 2, "rate": 30}, 30, 900 - math.log(901)),  # An Erlang.
    ({"dist": "gengamma", "mu": 0, "sigma": 0.004, "q": -1}, 30, math.log(30) / 0.004),  # 1 - exp(-u) is u.
    ({"dist": "gengamma", "mu": 0, "sigma": 0.1, "q": 0}, 80, -stats.norm.logsf(math.log(80) / 0.1)),
    ({"dist": "exponential", "rate": 30, "cure": 0}, 30, 900),
]


@pytest.mark.parametrize(("curve", "t", "hazard"), TAILS)
def test_far_tails(curve, t, hazard):
    curves = {"curves": {"c": curve | {"hr": 0.002}}}
    assert value(tree(f"c({t})", **curves)) == pytest.approx(math.exp(-0.002 * hazard), rel=1e-12)
    states = {"S": {"next": {"stay": {"p": 1, "toll": {"x": f"c({t} + time)"}}}}}
    for evaluator in ("cohort", "microsim"):
        found = value(model(states, horizon=1, study=curves), evaluator=evaluator, patients=2)
        assert found == pytest.approx(math.exp(-0.002 * hazard), rel=1e-12)


@pytest.mark.parametrize("q", [0.05, -0.05, 0.6, -0.6])
def test_far_tails_against_an_integral(q):
    def log_density(w):
        a = q**-2
        return math.log(abs(q)) + a * math.log(a) - math.lgamma(a) + a * (q * w - math.exp(q * w))

    w = next(w for w in range(1, 2000) if log_density(w) < -800)
    hazard = -log_density(w) - math.log(
        integrate.quad(
            lambda z: math.exp(log_density(z) - log_density(w)), w, w + 40, points=[w + 0.01, w + 0.1, w + 1]
        )[0]
    )
    curves = {"c": {"dist": "gengamma", "mu": 0, "sigma": 1 / w, "q": q, "hr": 0.001}}
    assert -1000 * math.log(value(tree("c(exp(1))", curves=curves))) == pytest.approx(hazard, rel=1e-9)


def test_each_step_of_a_hazard_ratio_scales_its_own_stretch():
    curve = Scaled(Family(AT**2), tuple(map(constant, (0, 1, 3))), tuple(map(constant, (2, 5, 7))))
    node, now = curve(CYCLE), Values({}, 1).at({CYCLE: np.array([[0.0], [1], [2], [4]])})
    for form in (node, expand(node)):
        np.testing.assert_allclose(now[form].ravel(), [0, 2, 2 + 5 * (4 - 1), 2 + 5 * (9 - 1) + 7 * (16 - 9)])
