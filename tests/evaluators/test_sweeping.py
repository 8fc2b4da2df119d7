"""Rows that take the base case's sums, and cohorts that are stepped as one vector, against the plain ways."""

import numpy as np
import pytest

import psa
from psa.engine.block import Block, evaluate_block
from psa.engine.build import build_engine
from psa.evaluators import backward, cohort, generated, stepping
from psa.evaluators.strategies import evaluate
from psa.execution.rows import stacked
from psa.formula.values import Values
from psa.sampling.patients import Patients
from psa.study.load import read_study, revise
from tests import random_models
from tests.studies import model, mortal

NOBODY = Patients(1, np.arange(1), range(1), {})
TWO_ARMS = model(
    mortal("p", "price * exp(-0.1 * time)"),
    horizon=20,
    counting="start",
    study={
        "parameters": {"price": 10, "p_old": 0.3, "p_new": {"dist": "uniform", "low": 0.1, "high": 0.3}},
        "strategies": {"Old": {"to": "M", "set": {"p": "p_old"}}, "New": {"to": "M", "set": {"p": "p_new"}}},
    },
)


def swept(engine, among=0, **grids):
    rows = stacked(engine, [{name: np.array(grid, dtype=float)} for name, grid in grids.items()])
    count = sum(map(len, grids.values()))
    return rows, evaluate_block(engine, Block(range(count), rows, "a sweep", among), range(1))


def watched(monkeypatch, owner, name):
    """The models and the rows of each call."""
    calls, solve = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append((len(given[0]), given[1].width)) or solve(*given))
    return calls


@pytest.mark.parametrize("among", [0, 10**6])
def test_a_row_follows_only_the_cohorts_that_its_parameter_moves(monkeypatch, among):
    plain, fast = watched(monkeypatch, cohort, "solve"), watched(monkeypatch, generated, "solve_cohorts")
    rows, found = swept(
        build_engine(read_study(TWO_ARMS)), among, price=[1, 2, 3, 4], p_old=[0.1, 0.5], p_new=[0.15, 0.4, 0.6]
    )
    # With many rows before them, those of the uncertain parameter go to the code for the draws.
    assert (plain, fast) == (([(1, 2)], [(1, 3)]) if among else ([(1, 2), (1, 3)], []))
    for outcomes, p in zip(found.outcomes, (rows["p_old"], rows["p_new"]), strict=True):
        ratio = (1 - p) * np.exp(-0.1)
        assert outcomes[0] == pytest.approx(rows["price"] * (1 - ratio**20) / (1 - ratio), rel=1e-12)


def test_a_steady_factor_that_breaks_a_rule_is_still_a_fault():
    study = model(mortal(0.5, "log(price) * exp(-time)"), horizon=3, study={"parameters": {"price": 2}})
    _, found = swept(build_engine(read_study(study)), price=[3, -1, 4])
    assert np.isnan(found.outcomes[0, 0]).tolist() == [False, True, False]
    assert [(each.first, each.count) for each in found.faults.values()] == [(1, 1)]


def test_a_fault_that_a_factor_of_0_hides_in_the_base_case_is_found():
    states = mortal(next={"Dead": {"p": "q", "toll": {"x": "log(2 - time)"}}, "stay": "rest"})
    _, found = swept(build_engine(read_study(model(states, horizon=5, study={"parameters": {"q": 0}}))), q=[0, 0.1])
    assert np.isnan(found.outcomes[0, 0]).tolist() == [False, True]


@pytest.mark.parametrize("seed", range(400, 420))
def test_random_sweeps_agree_with_following_every_row(seed, monkeypatch):
    written = random_models.markov(seed)
    written["parameters"] |= {"price": 2, "idle": 1}
    for state in written["models"]["M"]["states"].values():
        state["entry"] = {name: f"price * ({each})" for name, each in state.get("entry", {"x": 1}).items()}
    study = read_study(written)
    engine = build_engine(study)
    rows, found = swept(engine, a=[0.2, 0.9, 7], b=[0.3, -4], price=[0, 5], idle=[3])
    values = Values(engine.inputs.base_case() | rows, 8)
    rolled = build_engine(revise(study, {"evaluator": "rollback"}, {}))
    at_once = evaluate(rolled.decision, rolled.evaluators, values, NOBODY, None).outcomes
    monkeypatch.setattr(stepping, "_NARROW", 0)
    monkeypatch.setattr(backward, "_FEW", 0)
    for each, ours in ((engine, found.outcomes), (rolled, at_once)):
        expected = evaluate(each.decision, each.evaluators, values, NOBODY, None).outcomes
        assert np.isfinite(expected[..., -3:]).all()
        np.testing.assert_allclose(ours, expected, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("evaluator", ["cohort", "rollback"])
def test_a_base_case_is_not_stepped_state_by_state(monkeypatch, evaluator):
    monkeypatch.delattr(stepping, "_state_by_state")
    monkeypatch.delattr(backward, "_induce")
    study = model(mortal("0.5 if state_time < 2 else 0.1"), horizon=30, counting="start")
    found = psa.evaluate(study, evaluator=evaluator).means.iloc[0, 0]
    assert found == pytest.approx(1.5 + 0.25 * (1 - 0.9**28) / 0.1, rel=1e-12)
