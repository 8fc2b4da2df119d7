"""`check` follows no cohort where it need not, and finds as much as if it did."""

import numpy as np
import pytest

import psa
from psa.engine import build
from psa.engine.block import Block, evaluate_block
from psa.engine.first_draws import first_draws
from psa.explaining import cycles
from psa.study.load import read_study
from psa.validation import check, screening
from psa.validation.verify import verify
from tests import random_models
from tests.studies import model, mortal

PARAMETERS = {"p": {"dist": "uniform", "low": 0.1, "high": 0.3}, "price": {"dist": "uniform", "low": 1, "high": 2}}


def study(**scenarios):
    more = {"parameters": PARAMETERS, "analysis": {"scenarios": scenarios}}
    return model(mortal("p * (1 + time / 10)", "log(price) * (1 + p * time)"), horizon=20, study=more)


def counted(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: calls.append(given) or function(*given, **named))
    return calls


def test_a_sound_study_needs_no_trial(monkeypatch):
    trials = counted(monkeypatch, check, "evaluate_stored")
    found = psa.check(study(Short={"models": {"M": {"horizon": 5}}}))
    assert (found.mistakes, found.draws, trials) == ([], 1000, [])


@pytest.mark.parametrize("most_work", [4e8, 0])
@pytest.mark.parametrize(
    "change",
    [
        {"models": {"M": {"horizon": 30}}},  # The last cycle has 3.9 p.
        {"parameters": {"p": {"dist": "uniform", "low": 0.1, "high": 0.4}}},
        {"parameters": {"price": {"dist": "uniform", "low": -1, "high": 3}}},
    ],
)
def test_what_the_study_passed_does_not_clear_a_scenario_that_differs(monkeypatch, change, most_work):
    monkeypatch.setattr(screening, "_MOST_WORK", most_work)
    (mistake,) = psa.check(study(Odd=change)).mistakes
    assert "In the scenario 'Odd'" in mistake
    assert "trial draws broke the model" in mistake


def test_a_scenario_is_not_tried_for_what_the_study_passed(monkeypatch):
    monkeypatch.setattr(screening, "_MOST_WORK", 0)  # As for curves, which are dear.
    trials = counted(monkeypatch, check, "evaluate_stored")
    found = psa.check(study(Short={"models": {"M": {"horizon": 5}}}, Dear={"parameters": {"price": 9}}))
    assert (found.mistakes, len(trials)) == ([], 1)


def test_no_random_model_with_a_fault_is_cleared():
    seen = set()
    for seed in range(500, 540):
        wide = {name: {"dist": "uniform", "low": 0.05, "high": 1 + 5 * (seed % 2)} for name in "ab"}
        engine = build.build_engine(read_study(random_models.markov(seed) | {"parameters": wide}))
        rows = first_draws(engine.study.spec, engine.inputs, engine.design, 6)
        faults = evaluate_block(engine, Block(range(6), rows), range(1)).faults
        seen.add((screening.Screen().clears(engine, rows, 6), bool(faults)))
    assert {(True, False), (False, True)} <= seen
    assert (True, True) not in seen


def test_a_scenario_shares_the_draws_of_what_it_leaves_alone():
    main = read_study(study(Dear={"parameters": {"price": {"dist": "uniform", "low": 11, "high": 12}}}))
    ours, theirs = (
        first_draws(each.study.spec, each.inputs, each.design, 10)
        for each in map(build.build_engine, (main, main.scenarios["Dear"]))
    )
    assert ours["p"] is theirs["p"]
    np.testing.assert_allclose(theirs["price"], ours["price"] + 10)


def test_evaluate_compiles_no_scenario(monkeypatch):
    broken, compiled = (
        study(Odd={"define": {"q": "nothing"}, "models": {"M": {"horizon": "q"}}}),
        counted(monkeypatch, build, "compile_study"),
    )
    psa.evaluate(broken)
    assert len(compiled) == 1
    assert "In the scenario 'Odd'" in psa.check(broken).mistakes[0]
    steps = Steps()
    with pytest.raises(psa.InputError, match="In the scenario 'Odd'"):
        psa.run(broken, progress=steps)
    assert "Simulating draws" not in steps.totals


def test_the_base_case_is_traced_once(monkeypatch):
    traces, job = counted(monkeypatch, cycles, "tally"), check.prepare(read_study(study()))
    check.doubts(job, check.Runner())
    for _ in range(2):
        assert "failed" not in set(verify(job)["status"])
    assert len(traces) == 2  # With discounting and without.


class Steps:
    def __init__(self):
        self.totals, self.done = {}, []

    def begin(self, stage, total):
        self.totals[stage], self.done = total, []

    def advance(self, done):
        self.done.append(done)


@pytest.mark.parametrize(("job", "stage"), [(psa.check, "Trying the study"), (psa.verify, "Verifying the model")])
def test_steps_add_up_to_their_total(job, stage):
    job(study(Dear={"parameters": {"price": 9}}), progress=(steps := Steps()))
    assert len(steps.done) >= 4
    assert sum(steps.done) == pytest.approx(steps.totals[stage])
