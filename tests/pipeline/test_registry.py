"""A stage is one module. The toy here is the one in CONTRIBUTING.md, so that the recipe stays true."""

import graphlib
import re
import sys
from collections import Counter

import openpyxl
import pytest
from scipy import stats

import psa
import psa.stages
from psa.pipeline.registry import in_order, registry
from psa.stages.base import Stage
from psa.study.schema import Analysis
from tests.studies import ROOT

STUDY = {
    "parameters": {"price": {"dist": "normal", "mean": 110, "se": 10}},
    "outcomes": {"cost": {}, "qaly": {}},
    "strategies": {"Old": {"end": {"cost": 100, "qaly": 1}}, "New": {"end": {"cost": "price", "qaly": 2}}},
}


@pytest.fixture
def add_toy(tmp_path, monkeypatch):
    """It borrows the key `evppi`, as the schema has none of its own."""
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8"), re.DOTALL)
    (source,) = (block.replace('key="cheapest"', 'key="evppi"') for block in blocks if "STAGE =" in block)

    def add(old="", new=""):
        (folder := tmp_path / "stages").mkdir()
        (folder / "cheapest.py").write_text(source.replace(old, new), encoding="utf-8")
        monkeypatch.setattr(psa.stages, "__path__", [*psa.stages.__path__, str(folder)])
        registry.cache_clear()

    yield add
    registry.cache_clear()
    sys.modules.pop("psa.stages.cheapest", None)
    vars(psa.stages).pop("cheapest", None)


def stage(name, *needs, rank=50):
    return Stage(name, lambda run: {}, needs, rank)


def test_stages_run_after_what_they_need_and_otherwise_by_rank():
    stages = [stage("a", "c", rank=0), stage("b", rank=70), stage("c", rank=60), stage("d", rank=10)]
    assert list(in_order(stages)) == ["d", "c", "a", "b"]


def test_stages_cannot_need_each_other():
    with pytest.raises(graphlib.CycleError):
        in_order([stage("a", "b"), stage("b", "a")])


def test_a_copied_stage_cannot_take_the_place_of_another():
    with pytest.raises(TypeError, match="Two stages are named 'a'"):
        in_order([stage("a"), stage("a")])


def test_each_table_has_one_stage_and_each_key_is_marked_as_further():
    assert set(Counter(name for each in registry().values() for name in each.tables).values()) == {1}
    assert {each.key for each in registry().values()} - {None} <= set(Analysis.further_keys())


def test_only_runs_a_new_stage_with_what_it_needs(add_toy):
    add_toy()
    results = psa.run(STUDY | {"analysis": {"evppi": True}}, draws=4096, sampler="sobol", only="cheapest")
    assert results.manifest["stages"] == ["simulate", "cheapest"]
    assert results.tables["cheapest"]["probability"].tolist() == pytest.approx(stats.norm.cdf([1, -1]), abs=0.003)
    assert list(results.figures) == ["cheapest"]


def test_a_stage_that_needs_its_key_is_refused_without_it(add_toy):
    add_toy()
    with pytest.raises(psa.InputError, match="The study has no 'evppi'"):
        psa.run(STUDY, only="cheapest")


def test_a_table_must_be_as_its_stage_declares(add_toy):
    add_toy('("strategy", "probability")', '("strategy", "odds")')
    with pytest.raises(TypeError, match="declares no table 'cheapest'"):
        psa.run(STUDY | {"analysis": {"evppi": True}}, draws=10, only="cheapest")


def test_a_new_stage_reaches_the_figures_the_report_and_the_workbook(add_toy, tmp_path):
    add_toy()
    out = psa.run(STUDY | {"analysis": {"evppi": True}}, draws=200, out=tmp_path / "out").folder
    assert (out / "figures" / "cheapest.png").is_file()
    headings = re.findall(r"<h2[^>]*>(.*?)</h2>", (out / "report.html").read_text(encoding="utf-8"))
    assert headings[headings.index("Checks") - 1] == "The cheapest strategy"
    sheet = openpyxl.load_workbook(out / "results.xlsx")["cheapest"]
    assert [cell.value for cell in sheet["A"]] == ["strategy", "Old", "New"]


def test_a_setting_of_zero_asks_for_its_stage():
    assert Analysis.model_construct(severity_weight=0.0).asks_for("severity_weight")
    assert not Analysis.model_construct(evppi=False).asks_for("evppi")
