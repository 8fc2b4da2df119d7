"""What a marked input reaches, in each kind of model."""

import pytest

import psa
from psa.engine.build import build_engine
from psa.pipeline.confidential.finding import find_secrets
from psa.results.secrets import DIAGRAMS, SETTINGS, STATES

SECRET = {"s": {"value": 0.25, "confidential": True}}
OUTCOMES = {"a": {}, "b": {}, "total": {"sum": ["a", "b"]}, "qaly": {}}
EVERYTHING = {"a", "b", "total", "qaly", STATES}


def study(kind="markov", reward=None, leave=0.2, top=None, **keys):
    ways = {
        "markov": {"next": {"Dead": leave, "stay": "rest"}},
        "stochastic_tree": {"rates": {"Dead": leave}},
        "partitioned_survival": {"survival": f"exp(-{leave} * time)"},
    }
    states = {"Alive": {"reward": {"a": 1, "b": 1, "qaly": 1} | (reward or {}), **ways[kind]}, "Dead": {}}
    start = {} if kind == "partitioned_survival" else {"start": "Alive"}
    return {
        "parameters": SECRET,
        "outcomes": OUTCOMES,
        "strategies": {"S": {"to": "M"}},
        "models": {"M": {"type": kind, "horizon": 5, "states": states, **start, **keys}},
        "analysis": {"cost": "total", "effect": "qaly"},
    } | (top or {})


def reached(given, function=None):
    secrets = find_secrets(build_engine(psa.load(given), function))
    return {name for name in (*EVERYTHING, SETTINGS, DIAGRAMS) if secrets.of(name)}


@pytest.mark.parametrize("kind", ["markov", "stochastic_tree", "partitioned_survival"])
def test_an_amount_reaches_its_outcome_and_a_risk_reaches_all(kind):
    assert reached(study(kind, {"a": "4 * s"})) == {"a", "total"}
    assert reached(study(kind, leave="s")) == EVERYTHING


def test_a_decision_tree():
    ends = {"Well": {"p": 0.5, "end": {"qaly": 1}}, "Ill": {"p": "rest", "end": {"b": 1}}}
    given = study(top={"models": {}, "strategies": {"S": {"toll": {"a": "s"}, "next": ends}}})
    assert reached(given) == {"a", "total"}
    ends["Well"]["p"] = "s"
    assert reached(given) == EVERYTHING


def test_a_table_inside_a_curve():
    tables = {"t": {"rows": {0: 0.1, 50: 0.2}, "confidential": True}}
    top = {"parameters": {}, "tables": tables, "curves": {"c": {"dist": "table", "table": "t", "holds": "rate"}}}
    assert reached(study(reward={"b": "c(time)"}, top=top)) == {"b", "total"}


def test_an_attribute_of_patients():
    patients = {"weight": {"dist": "normal", "mean": 70, "sd": 9, "confidential": True}}
    assert reached(study(reward={"a": "weight"}, patients=patients, top={"parameters": {}})) == {"a", "total"}


def test_a_discount_rate_and_a_horizon():
    assert reached(study(top={"outcomes": OUTCOMES | {"qaly": {"discount": "s / 10"}}})) == {"qaly", SETTINGS}
    assert reached(study(horizon="20 * s")) == EVERYTHING | {SETTINGS}


def test_an_age_that_is_built_into_background_mortality():
    mortality = {"to": "Dead", "group": "white male", "age": "200 * s"}
    assert reached(study("stochastic_tree", mortality=mortality)) >= EVERYTHING


def test_a_value_that_a_strategy_sets_in_its_place():
    strategies = {"S": {"to": "M", "set": {"s": 0.5}}}
    assert reached(study(reward={"a": "s"}, top={"strategies": strategies})) == {"a", "total", DIAGRAMS}


def test_a_mark_or_a_reading_in_a_scenario_alone():
    given = study(reward={"a": "s", "b": "other"}, top={"parameters": {"s": 1}, "define": {"other": 1}})
    given["analysis"] |= {"scenarios": {"Marks": {"parameters": SECRET}, "Reads": {"define": {"other": "s"}}}}
    assert reached(given) == {"a", "b", "total"}


def test_a_curve_that_reads_it_through_a_definition():
    top = {
        "lists": {"arm": ["one", "two"]},
        "parameters": SECRET | {"one": 1, "two": 2},
        "define": {"shared": "sum(<arm> for arm)", "own": "s / 10"},
        "curves": {name: {"dist": "exponential", "rate": rate} for name, rate in (("c", "shared"), ("d", "own"))},
    }
    secrets = find_secrets(build_engine(psa.load(study(top=top))))
    assert [secrets.of(name) for name in ("c", "d")] == ["", "confidential"]


def test_a_function_may_read_anything():
    assert reached(study(), lambda values: {}) == EVERYTHING


def test_the_kind_that_is_kept_longest_wins():
    kinds = {"x": {"value": 1, "confidential": "academic"}, "y": {"value": 1, "confidential": "commercial"}}
    secrets = find_secrets(build_engine(psa.load(study(reward={"a": "x", "b": "y"}, top={"parameters": kinds}))))
    assert [secrets.of(name) for name in OUTCOMES] == ["academic", "commercial", "commercial", ""]
    assert secrets.of("a name from a later release") == "commercial"
