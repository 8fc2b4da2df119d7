"""Perspective, price year and assumptions."""

import jsonschema
import pytest

import psa
from psa.engine.build import build_engine
from psa.engine.cache_key import key
from psa.study.load import read_study
from tests.reporting.reports import choices, word_tables
from tests.studies import error

STUDY = choices(Old=(0, 1), New=(50, 2))
STATED = {
    "perspective": "NHS and PSS",
    "price_year": "2024/25",
    "assumptions": ["No one relapses", {"Vials are not shared": "Centres are small"}],
}


def test_they_are_shown_and_counted_in_cheers(tmp_path):
    psa.run(STUDY | STATED, out=tmp_path)
    tables = word_tables(tmp_path)
    settings = dict(tables["Settings of the analysis"])
    assert (settings["Perspective"], settings["Price year"]) == ("NHS and PSS", "2024/25")
    assert tables["Assumptions"][1:] == [["No one relapses", ""], ["Vials are not shared", "Centres are small"]]
    items = {row[0]: row[2:] for row in tables["Items of CHEERS 2022 that this report covers"]}
    assert (items["8"][0], items["15"][1], items["17"][0]) == ("Settings", "Any conversion", "Settings; Checks")


def test_they_change_no_draw_and_are_in_the_schema():
    jsonschema.validate(STUDY | STATED, psa.schema())
    assert key(build_engine(read_study(STUDY))) == key(build_engine(read_study(STUDY | STATED)))


@pytest.mark.parametrize("given", [[["a", "b"]], {"a": ["b"]}])
def test_an_assumption_is_text(given):
    assert "Write a list of texts" in error(STUDY | {"assumptions": given})
