"""Warnings of one kind are said once."""

import logging

import pytest

import psa
from psa.errors import Place, Problem
from psa.repeats import said_once
from tests.reporting.reports import page_text
from tests.studies import tree


def warning(name, line=4, lead="", value="1.2", remedy="Check '{}'.", members=()):
    place = Place("s.yaml", line, ("parameters", name), members=members)
    return Problem(place, f"{lead}'{name}' is {value}, which is above 1.\nSome detail of {name}.", remedy.format(name))


@pytest.mark.parametrize(
    ("other", "named"),
    [
        (warning("b", 5), "'b' (line 5)"),
        (warning("Crohn's", 5, value="1,085.5"), "'Crohn's' (is 1,085.5, line 5)"),
        (warning("a", members=(("drug", "New"),)), "drug = New"),
        (
            warning("a", lead="In the scenario 'X: 2': In 3 of 1,000 draws: "),
            "in the scenario 'X: 2', in 3 of 1,000 draws",
        ),
    ],
)
def test_the_first_is_in_full_and_names_the_others(other, named):
    assert said_once([warning("a"), other, warning("a")]) == [f"{warning('a')}\n  Likewise: {named}."]


def test_another_cause_or_remedy_is_another_warning():
    warnings = [warning("a"), warning("b", remedy="Did you mean 'c'?"), warning("d", remedy="Did you mean 'e'?")]
    warnings += [Problem(Place(), "'a' is not used."), Problem(Place(keys=("x",)), "'a' is 1.2, which is below 1.")]
    assert said_once(warnings) == list(map(str, warnings))


def test_what_has_been_merged_can_be_merged_again():
    a, b, c = warning("a"), warning("b", 5), warning("c", 6)
    assert said_once([a, *said_once([a, b]), *said_once([a, c])]) == said_once([a, b, c])


def test_very_many_are_counted():
    (text,) = said_once(warning(f"p{n}") for n in range(100))
    assert text.endswith("'p29'; and 70 more.")


def test_each_member_of_a_family_is_named():
    study = tree("1", parameters={"c_<drug>": 1}) | {"lists": {"drug": ["old", "new", "newer"]}}
    (text,) = psa.check(study).warnings
    assert [text.count(f"'c_{drug}'") for drug in ("old", "new", "newer")] == [1, 1, 1]
    assert text.count("is not used") == 1


def test_a_run_says_once_what_holds_for_several_scenarios(tmp_path, caplog):
    odd = {"parameters": {"a": {"value": 9, "range": [0, 2]}}}
    study = tree("a", parameters={"a": 1}, analysis={"scenarios": {"First": odd, "Second": odd, "Sound": {}}})
    with caplog.at_level(logging.WARNING, "psa"):
        results = psa.run(study, draws=2, out=tmp_path)
    (text,) = results.manifest["warnings"]
    assert caplog.messages == [text]
    assert ("'First'" in text, "'Second'" in text, "Sound" in text) == (True, True, False)
    assert " ".join(text.split()) in page_text(tmp_path)
