"""The compiled path against the plain one, on the same draws."""

import itertools

import numpy as np
import pytest
from tests.kernels.test_machine import ARITY, NUMBERS

import psa
from psa.engine.build import build_engine
from psa.evaluators import cohort_totals, rollback
from psa.evaluators.fast.writer import Writer
from psa.evaluators.strategies import evaluate
from psa.formula.graph import apply, parameter
from psa.formula.operations import OPERATIONS
from psa.formula.values import Values
from psa.kernels import lanes
from psa.sampling.patients import Patients
from tests import random_models
from tests.studies import CONFIGS, model, mortal

UNCERTAIN = {"parameters": {name: {"dist": "uniform", "low": 0.05, "high": 1} for name in "ab"}}


def both(study, monkeypatch=None, draws=45):
    """With `monkeypatch`, the compiled path may hand no draw back."""
    engine = build_engine(psa.load(study))
    inputs = engine.inputs.sample(engine.design.streams(range(draws)))
    nobody = Patients(1, np.arange(draws), range(1), {})
    plain = evaluate(engine.decision, engine.evaluators, Values(inputs, draws), nobody, fast=False)
    if monkeypatch:
        monkeypatch.setattr(cohort_totals, "tally", None)
    fast = evaluate(engine.decision, engine.evaluators, Values(inputs, draws), nobody, fast=True)
    np.testing.assert_allclose(fast.outcomes, plain.outcomes, rtol=1e-11, atol=1e-11)
    for ours, theirs in ((fast.faults, plain.faults), (fast.notices, plain.notices)):
        assert [(f.check, f.cycle, f.draws.tolist()) for f in ours] == [
            (f.check, f.cycle, f.draws.tolist()) for f in theirs
        ]
    return fast


@pytest.mark.parametrize("seed", range(200, 260))
def test_random_markov_models(seed, monkeypatch):
    both(random_models.markov(seed, steady=seed % 4 == 0) | UNCERTAIN, monkeypatch)


@pytest.mark.parametrize("seed", range(20))
def test_random_stochastic_trees(seed):
    both(random_models.stochastic_tree(seed, lifetime=True) | UNCERTAIN)


@pytest.mark.parametrize(
    "case", ["sick_sicker", "sick_sicker_published", "sick_sicker_tunnel", "screening_tree", "open_cohort"]
)
def test_examples_stay_on_the_compiled_path(case, monkeypatch):
    both(CONFIGS / f"{case}.yaml", monkeypatch)


def test_a_tree_without_cycles_stays_on_the_compiled_path(monkeypatch):
    study = psa.load(CONFIGS / "stroke_prevention.yaml")
    expected = psa.run(study, draws=50, only="simulate").outcomes
    engine = build_engine(study)
    monkeypatch.setattr(rollback, "solve_one", None)
    values = Values(engine.inputs.sample(engine.design.streams(range(50))), 50)
    found = evaluate(engine.decision, engine.evaluators, values, Patients(1, np.arange(50), range(1), {}), fast=True)
    np.testing.assert_allclose(found.outcomes.transpose(2, 0, 1).reshape(-1, 2), expected[["cost", "qaly"]], rtol=1e-12)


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
    assert 0 < sum(len(fault.draws) for fault in both(study | UNCERTAIN).faults) < 45


def test_curves_that_cross_and_lifetimes_of_very_different_lengths():
    assert both(CONFIGS / "oncology_partsa.yaml").notices
    assert not both(model(mortal(p="a^1.5")) | UNCERTAIN).faults


@pytest.mark.parametrize("op", [*lanes.PRIMITIVES, "power", "log1p", "log10"])
def test_an_operation_gives_numpy_s_result_or_raises_doubt(op):
    rng = np.random.default_rng(1)
    rows = np.array(list(itertools.product(NUMBERS, repeat=ARITY.get(op, 1))))
    ordinary = np.exp(rng.uniform(-30, 4, (3000, rows.shape[1])))
    rows = np.vstack([rows, -ordinary, ordinary]).T.copy()
    out = Writer()
    result = out.value(apply(op, *map(parameter, "abc"[: len(rows)])))
    (found,), doubtful = out.finish(out.sections[0], [result]).run(
        Values(dict(zip("abc", rows, strict=False)), rows.shape[1])
    )
    with np.errstate(all="ignore"):
        expected = OPERATIONS[op](*rows)
    np.testing.assert_allclose(
        found[~doubtful], expected[~doubtful], rtol=2e-13 if op == "power" else 1e-15, atol=1e-300
    )
    assert not doubtful[-3000:].any()
