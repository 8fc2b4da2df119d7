"""The compiled path against the plain one, on the same draws."""

import contextlib
import itertools
from collections import Counter

import numpy as np
import pytest
from psa.evaluators.fast import cohort_totals as fast_totals
from psa.evaluators.fast import rollback as fast_rollback
from psa.evaluators.fast.writer import Writer

import psa
from psa.engine.build import build_engine
from psa.evaluators import cohort_totals, rollback
from psa.evaluators.strategies import evaluate
from psa.formula.graph import apply, parameter
from psa.formula.operations import OPERATIONS
from psa.formula.values import Values
from psa.kernels import lanes
from psa.sampling.patients import Patients
from tests import random_models
from tests.kernels.test_interpreter import ARITY, NUMBERS
from tests.studies import CONFIGS, model, mortal

UNCERTAIN = {"parameters": {name: {"dist": "uniform", "low": 0.05, "high": 1} for name in "ab"}}
DRAWS = 45


@contextlib.contextmanager
def watched():
    """How many draws went to a compiled evaluator, and how many of them it handed back to NumPy."""
    seen = Counter()

    def counted(key, function):
        def call(*arguments):
            seen[key] += int(arguments[-1].sum())  # The mask of the wanted draws.
            return function(*arguments)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for compiled, plain, name in ((fast_totals, cohort_totals, "tally"), (fast_rollback, rollback, "solve_one")):
            patch.setattr(compiled, name, counted("given", getattr(compiled, name)))
            patch.setattr(plain, name, counted("handed back", getattr(plain, name)))
        yield seen


def both(study, hands_back="none"):
    """The compiled path must be taken, and hand "none", "some" or "all" of the draws back to NumPy."""
    engine = build_engine(psa.load(study))
    inputs = engine.inputs.sample(engine.design.streams(range(DRAWS)))
    nobody = Patients(1, np.arange(DRAWS), range(1), {})
    plain = evaluate(engine.decision, engine.evaluators, Values(inputs, DRAWS), nobody, fast=False)
    with watched() as seen:
        fast = evaluate(engine.decision, engine.evaluators, Values(inputs, DRAWS), nobody, fast=True)
    assert seen["given"] >= DRAWS
    assert {0: "none", seen["given"]: "all"}.get(seen["handed back"], "some") == hands_back, seen
    assert np.isfinite(plain.outcomes).any()
    np.testing.assert_allclose(fast.outcomes, plain.outcomes, rtol=1e-11, atol=1e-11)
    for ours, theirs in ((fast.faults, plain.faults), (fast.notices, plain.notices)):
        assert [(f.check, f.cycle, f.draws.tolist()) for f in ours] == [
            (f.check, f.cycle, f.draws.tolist()) for f in theirs
        ]
    return fast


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

    assert both(partitioned("exp(-a * time)"), hands_back="some").notices
    assert not both(partitioned("exp(-(a + b) * time)")).notices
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
