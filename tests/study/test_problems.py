"""Code reads a problem's fields, so its wording is free to change."""

import math
import pickle

import pytest

from psa.errors import Kind, Place, Problem, suggestion
from psa.model.checks import PROBABILITY
from psa.validation.check import check
from tests.studies import error, model, mortal, tree

BROKEN = {"dist": "beta", "mean": 0.2, "se": 0.9}
NORMAL = {"dist": "normal", "mean": 1, "se": 1}
TWO = {"parameters": {"a": BROKEN, "b": NORMAL}}
SETTING = {"S": {"set": {"k": 2}, "end": {"x": "k + typo"}}}
SET_IN_ONE = {"S": {"set": {"k": [1]}, "end": {"x": "k"}}, "T": {"set": {"k": 2}, "end": {"x": "k"}}}

# A study with one mistake, whose mending would cause another; and the first keys of that one mistake.
FOLLOWED = {
    "stand-in": (tree("a", parameters={"a": BROKEN}), ("parameters", "a")),
    "component": (
        tree("d.A", parameters={"d": {"dist": "dirichlet", "counts": {"A": -1, "B": 2}}}),
        ("parameters", "d"),
    ),
    "correlation": (tree("a + b", correlations=[["a", "b", 0.5]], **TWO), ("parameters", "a")),
    "two-way": (tree("a + b", analysis={"two_way": [["a", "b"]]}, **TWO), ("parameters", "a")),
    "evppi": (tree("a + b", analysis={"evppi": ["b", "a"]}, **TWO), ("parameters", "a")),
    "table": (tree("q(1)", tables={"q": {"rows": [1]}}), ("tables", "q")),
    "definition": (tree("k", define={"k": [1]}), ("define", "k")),
    "unread": (tree(1, strategies=SETTING), ("strategies", "S")),
    "unset": (tree(1, strategies=SET_IN_ONE), ("strategies", "S")),
}


@pytest.fixture(params=["as written", "reworded"])
def wording(request, monkeypatch):
    """Reworded, no cause has a word or a quotation mark left."""
    plain = Problem.__init__

    def reworded(self, place, cause, *more, **named):
        plain(self, place, cause.encode().hex(), *more, **named)

    if request.param == "reworded":
        monkeypatch.setattr(Problem, "__init__", reworded)


@pytest.mark.usefixtures("wording")
@pytest.mark.parametrize("case", FOLLOWED)
def test_check_hides_what_follows_from_a_mistake(case):
    study, keys = FOLLOWED[case]
    found = check(study)
    assert [each.place.keys[:2] for each in found.mistakes] == [keys]
    assert found.warnings == []


@pytest.mark.usefixtures("wording")
def test_check_tells_a_second_mistake_beside_a_mended_name():
    found = check(tree("a + b + typo", **TWO))
    assert sorted(each.place.keys[0] for each in found.mistakes) == ["parameters", "strategies"]


@pytest.mark.usefixtures("wording")
def test_a_repeated_key_keeps_its_first_value(tmp_path):
    file = tmp_path / "study.yaml"
    file.write_text("outcomes: {x: {}}\nstrategies:\n  S: {end: {x: typo}}\n  S: {end: {x: 1}}\n")
    found = [(each.place.line, each.kind, each.names) for each in check(file).mistakes]
    assert found == [(3, Kind.OTHER, ("typo",)), (4, Kind.REPEATED_KEY, ("S",))]


@pytest.mark.parametrize("known", [["cost"], ["qaly"], []])
def test_a_suggestion_names_its_word_in_another_process_too(known):
    problem = pickle.loads(pickle.dumps(Problem(Place(), "One.\nTwo.", suggestion("cots", known))))
    assert (problem.names, problem.headline) == (("cots",), "One.")


@pytest.mark.parametrize(
    ("value", "words"), [(math.nan, "has no value."), (math.inf, "is infinite."), (-math.inf, "is -inf."), (2, "is 2.")]
)
def test_what_is_no_number_is_put_in_words_and_a_name_is_left_alone(value, words):
    assert PROBABILITY.worded("'Dose is nanograms'", value, []) == f"The probability of 'Dose is nanograms' {words}"


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (model(mortal(), tolls_at="noon"), "'noon' is not one of the choices.\n  Use one of 'start', 'middle', 'end'."),
        (model(mortal(), tolls_at=[1]), "A list of 1 is not one of the choices.\n  Use one of 'start'"),
        (tree("a", parameters={"a": {"dist": {"k": 1}}}), "A mapping is not one of the choices.\n  Use one of 'beta'"),
    ],
)
def test_the_choices_come_from_the_schema(study, message):
    assert message in error(study)


@pytest.mark.parametrize(
    ("text", "blamed"),
    [(r'"C:\data"', True), (r'"é C:\Users"', True), (r'"C:\x"', True), (r'"a\n', False), ("[a\\", False)],
)
def test_a_backslash_is_blamed_only_inside_double_quotes(tmp_path, text, blamed):
    (tmp_path / "study.yaml").write_text(f"title: {text}", encoding="utf-8")
    assert ("has a backslash" in error(tmp_path / "study.yaml")) == blamed
