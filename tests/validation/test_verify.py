"""Checks of psa's own arithmetic are made to fail by breaking it; the others, by a study."""

import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from psa.cli.commands import app
from psa.evaluators import matrix
from psa.execution.base_case import prepare
from psa.explaining import cycles
from psa.model.scope import Scope
from psa.study.load import read_study
from psa.validation.verify import verify
from tests.studies import CONFIGS, model, mortal, tree

STUDY = model(mortal(), study={"outcomes": {"x": {"discount": 0.03}}})


def verdict(study, check):
    table = verify(prepare(read_study(study)))
    (row,) = table[table["check"].str.startswith(check)].itertuples()
    return f"{row.status}: {row.detail}"


@pytest.mark.parametrize("file", sorted(CONFIGS.glob("*.yaml")), ids=lambda file: file.stem)
def test_no_worked_model_fails(file):
    table = verify(prepare(read_study(file)))
    assert table[table["status"] == "failed"]["detail"].tolist() == []
    assert not table["detail"].str.contains("cannot be").any()


def tampered(monkeypatch, module, name, change):
    sound = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments, **keys: change(sound(*arguments, **keys)))


def test_people_who_vanish(monkeypatch):
    tampered(monkeypatch, cycles, "account", lambda found: replace(found, trace=found.trace * [1, 0.5]))
    assert verdict(STUDY, "Occupancy").startswith("failed: At time 1, 'M' holds 0.75 of 1")


def test_a_rate_of_zero_that_still_discounts(monkeypatch):
    sound = Scope.discounts

    def discounts(scope, *arguments, **keys):
        found, extra = sound(scope, *arguments, **keys), 0.01 * scope.context.discounted
        return {name: replace(each, steps=((0.0, each.steps[0][1] + extra),)) for name, each in found.items()}

    monkeypatch.setattr(Scope, "discounts", discounts)
    assert verdict(STUDY, "Zero").startswith("failed")


def test_a_total_that_rises_with_discounting():
    hidden_loss = model({"A": {"reward": {"x": "10 if time < 5 else -8"}}}, horizon=10, counting="start")
    assert verdict(hidden_loss, "Higher").startswith("failed: 'x' of 'S' goes from 10 to")
    offset = model(mortal(entry={"x": -5}))
    assert verdict(offset, "Higher").startswith("not applicable: Gains and losses offset")


def test_a_breakdown_that_misses_a_part(monkeypatch):
    tampered(monkeypatch, cycles, "account", lambda found: replace(found, paid={}))
    assert "its parts add up to 0" in verdict(STUDY, "Breakdowns")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"dist": "normal", "mean": 0, "se": 1, "bounds": [0, 9]}, "The mean of 'a' is 0.79"),  # sqrt(2 / pi)
        ({"dist": "normal", "mean": 0, "se": 1, "bounds": [-1, 1]}, "The standard error of 'a' is 0.5"),
        ({"dist": "lognormal", "median": 1, "ci": [0.5, 2], "bounds": [0, 1.2]}, "The median of 'a'"),
    ],
)
def test_bounds_that_move_a_moment(entry, message):
    assert verdict(tree("a", parameters={"a": entry}), "Sampled").startswith(f"failed: {message}")


def test_an_evaluator_that_is_slightly_wrong(monkeypatch):
    tampered(
        monkeypatch, matrix, "solve", lambda found: {m: replace(s, totals=s.totals * 1.00001) for m, s in found.items()}
    )
    assert "by 'matrix'" in verdict(STUDY, "Evaluators")


def test_a_cycle_that_decides_the_result(tmp_path):
    """Counted at the start, a rate of 1 gives 1 / (1 - 1/e) = 1.58 years; with half the cycle, 1.27."""
    study = model({"A": {"reward": {"x": 1}, "rates": {"Dead": 1}}, "Dead": {}}, counting="start")
    study["strategies"]["Other"] = {"end": {"x": 1.4}}
    assert verdict(study, "Halving") == (
        "failed: It changes x by up to 19.67%. The best strategy changes from 'S' to 'Other'."
    )
    (tmp_path / "study.json").write_text(json.dumps(study))
    assert CliRunner().invoke(app, ["verify", str(tmp_path / "study.json")]).exit_code == 1
    study["strategies"]["Other"] = {"end": {"x": 1}}
    assert verdict(study, "Halving").startswith("passed: It changes x by up to 19.67%")
    assert verdict(STUDY, "Halving").startswith("not applicable: The probabilities from 'Alive' are per cycle")
