"""What a report shows of the model."""

import base64
import re

import docx
import pytest

import psa
from tests.figures.test_diagrams import GRADES, graded
from tests.reporting.reports import page_text, word_tables

pytestmark = pytest.mark.xdist_group("structure")  # Its runs are then made once.


def captions(folder, kind):
    texts = [each.text for each in docx.Document(folder / "report.docx").paragraphs if each.style.name == "Caption"]
    return [text.partition(". ")[2] for text in texts if text.startswith(kind)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    study = graded(GRADES) | {"title": "Grades of disease", "define": {"price": 0, "care": 2}}
    study["models"]["M"]["states"][GRADES[0]]["reward"] = {"x": "price + care"}
    study["strategies"] = {
        "Old": {"to": "M", "set": {"care": 3}},
        "New": {"to": "M", "set": {"care": 3, "price": 7}, "toll": {"x": 5}},
    }
    return psa.run(study, draws=2, out=tmp_path_factory.mktemp("graded")).folder


def test_the_first_figure_is_the_model_s_structure(folder):
    assert [each.split()[0] for each in captions(folder, "Figure")[:2]] == ["Groups", "Transitions"]
    assert "Decision tree" not in captions(folder, "Figure")
    for name in ("diagram_decision_tree.svg", "diagram_m_states.svg"):
        assert name in page_text(folder)
        assert (folder / "figures" / name).is_file()


def test_a_table_has_what_differs_between_the_strategies_and_nothing_else(folder):
    table = word_tables(folder)["What differs between the strategies"]
    assert table == [["Setting", "Old", "New"], ["price", "", "7"], ["At the start: x", "", "5"]]


def test_a_figure_has_a_title_in_its_file_and_none_in_the_report(folder):
    assert "Grades of disease" in (folder / "figures" / "trace.svg").read_text(encoding="utf-8")
    page = (folder / "report.html").read_text(encoding="utf-8")
    drawings = [base64.b64decode(each).decode() for each in re.findall(r"svg\+xml;base64,([^\"]+)", page)]
    assert len(drawings) > 3
    assert not [each for each in drawings if "Grades of disease" in each or "M: states" in each]


def test_a_tree_with_chances_comes_first_and_leaves_many_settings_to_the_appendix(tmp_path):
    names = [f"a{n}" for n in range(13)]
    ends = {"Cured": {"p": 0.4, "end": {"x": " + ".join(names)}}, "Not": {"p": "rest", "end": {"x": 0}}}
    strategies = {name: {"set": dict.fromkeys(names, n), "next": ends} for n, name in enumerate(("Old", "New"))}
    results = psa.run({"outcomes": {"x": {}}, "strategies": strategies}, draws=2, out=tmp_path)
    assert list(results.manifest["diagrams"]) == ["diagram_decision_tree_outline"]
    drawn = (tmp_path / "figures" / "diagram_decision_tree_outline.svg").read_text(encoding="utf-8")
    assert ("0.4" in drawn, "a12 = " in drawn) == (True, False)
    assert len(word_tables(tmp_path)["What differs between the strategies"]) == 14
    assert "Appendix: the strategies" in page_text(tmp_path)
