"""The mark `confidential`: where it can be written, and that no change to a study drops it."""

import pytest

import psa
from psa.engine import cache_key
from psa.engine.build import build_engine
from psa.study.load import revise
from tests.studies import error, tree, warnings

ARMS = {"lists": {"arm": ["old", "new"]}}
SHEET = "name,value,Confidential\na,1,CIC\nb,2,\nc,3,no\n"


def marks(study):
    spec = (study if isinstance(study, psa.Study) else psa.load(study)).spec
    return {name: each.confidential for name, each in (spec.parameters | spec.tables).items() if each.confidential}


@pytest.mark.parametrize(
    ("written", "kind"),
    [(True, "confidential"), ("AIC", "academic"), ("Commercial in confidence", "commercial"), (False, None)],
)
def test_the_kinds_may_be_spelt_as_agencies_do(written, kind):
    assert marks(tree("a", parameters={"a": {"value": 1, "confidential": written}})).get("a") == kind


def test_any_other_word_is_a_mistake():
    assert "'commercial'" in error(tree("a", parameters={"a": {"value": 1, "confidential": "comercial"}}))


@pytest.mark.parametrize(
    "entry",
    [
        {"value": [1, 2], "confidential": {"new": True}},
        {"value": [1, 2], "confidential": [False, True]},
        {"old": 1, "new": {"value": 2, "confidential": True}},
    ],
)
def test_some_members_of_a_family(entry):
    assert marks(tree("p_new", parameters={"p_<arm>": entry}, **ARMS)) == {"p_new": "confidential"}


def test_a_misspelt_member_is_a_mistake():
    study = tree("p_new", parameters={"p_<arm>": {"value": 1, "confidential": {"neww": True}}}, **ARMS)
    assert "'neww' is no member" in error(study)


def test_a_member_with_an_entry_of_its_own_keeps_its_familys_mark():
    parameters = {"p_<arm>": {"value": 1, "confidential": "academic"}, "p_new": 2}
    assert marks(tree("p_new", parameters=parameters, **ARMS)) == {"p_old": "academic", "p_new": "academic"}


def test_a_column_of_a_grid(tmp_path):
    (grid := tmp_path / "grid.csv").write_text("Arm,Price,Secret\nold,1,\nnew,2,commercial\n")
    entry = {"grid": str(grid), "value": "Price", "confidential": "Secret"}
    assert marks(tree("p_new", parameters={"p_<arm>": entry}, **ARMS)) == {"p_new": "commercial"}


@pytest.mark.parametrize("own", [{}, {"a": 5}])
def test_a_column_of_a_sheet_even_where_the_study_overrides_the_row(tmp_path, own):
    (sheet := tmp_path / "sheet.csv").write_text(SHEET)
    assert marks(tree("a + b + c", parameter_files=str(sheet), parameters=own)) == {"a": "commercial"}


def test_a_formula_in_a_sheet_cannot_be_marked(tmp_path):
    (sheet := tmp_path / "sheet.csv").write_text(SHEET + "net,=b * 0.45,yes\n")
    assert "'net' is a formula, which cannot be confidential" in error(tree("net", parameter_files=str(sheet)))


@pytest.fixture
def parent(tmp_path):
    (tmp_path / "sheet.csv").write_text(SHEET)
    (tmp_path / "other.csv").write_text("name,value\na,7\n")
    (tmp_path / "parent.yaml").write_text(
        "lists: {arm: [old, new]}\nparameter_files: sheet.csv\n"
        "parameters:\n  p_<arm>: {value: 1, confidential: {new: academic}}\n  q: {value: 1, confidential: true}\n"
        "tables:\n  t: {rows: {0: 1}, confidential: true}\n"
        "outcomes: {x: {}}\nstrategies:\n  S: {end: {x: a + p_new + q + t(0)}}\n"
    )
    return {"extends": str(tmp_path / "parent.yaml")}


def test_no_change_drops_a_mark_in_silence(parent, tmp_path):
    every = {"a": "commercial", "p_new": "academic", "q": "confidential", "t": "confidential"}
    change = {
        "parameter_files": str(tmp_path / "other.csv"),
        "parameters": {"p_<arm>": {"old": 3, "new": 4}, "q": 2},
        "tables": {"t": {"rows": {0: 2}}},
    }
    assert marks(parent | change) == every
    assert marks(psa.load(parent | {"analysis": {"scenarios": {"S": change}}}).scenarios["S"]) == every
    assert marks(revise(psa.load(parent), {}, {"a": 2, "p_new": 2, "q": 2})) == every
    assert "'q' is confidential" in warnings(parent | {"parameters": {"q": None}, "define": {"q": 2}})
    assert "q" not in marks(parent | {"parameters": {"q": {"value": 2, "confidential": False}}})


def test_a_mark_keeps_the_stored_draws():
    plain = tree("a + t(0)", parameters={"a": 1}, tables={"t": {"rows": {0: 1}}})
    mark = {"confidential": True}
    marked = plain | {"parameters": {"a": {"value": 1} | mark}, "tables": {"t": {"rows": {0: 1}} | mark}}
    assert len({cache_key.key(build_engine(psa.load(each))) for each in (plain, marked)}) == 1
