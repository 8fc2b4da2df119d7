"""Increments by state and by category, against sums worked by hand."""

import numpy as np
import pandas as pd
import pytest

import psa
from psa.engine import explained_patients
from psa.execution.base_case import prepare
from psa.explaining.tables import explain
from psa.formula.values import Values
from psa.reporting.record import Record
from psa.results.manifest import Manifest
from psa.stages.report.disaggregated import disaggregated
from psa.stages.report.sections import breakdowns
from psa.study.load import read_study
from tests.reporting.reports import word_tables
from tests.studies import CONFIGS


def markov(**analysis):
    """Two cycles, counted at their starts: 1 + (1 - p) of them are spent well, and p sick."""
    well = {
        "reward": {"drug": "price", "qaly": 1, "life_years": 1},
        "next": {"Sick": {"p": "p", "toll": {"qaly": -0.1}}, "stay": "rest"},
    }
    sick = {"reward": {"care": 100, "qaly": 0.5, "life_years": 1}, "entry": {"care": 1000}, "next": {"stay": 1}}
    model = {"type": "markov", "horizon": 2, "counting": "start", "start": "Well"}
    return {
        "outcomes": {"drug": {}, "care": {}, "cost": {"sum": ["drug", "care"]}, "qaly": {}, "life_years": {}},
        "strategies": {
            "Old": {"to": "M", "set": {"p": 0.5, "price": 0}},
            "New": {"to": "M", "set": {"p": 0.2, "price": 200}, "toll": {"drug": 30}},
        },
        "models": {"M": model | {"states": {"Well": well, "Sick": sick}}},
        "analysis": {"draws": 2, "intervention": "New", **analysis},
    }


def table_of(study):
    job = prepare(read_study(study))
    base = Values(job.inputs.base_case(), 1)
    tables = explain(job.decision, job.undiscounted, base, explained_patients.simulated(job), brief=True)
    return job, disaggregated(job, base, tables.get("breakdown"))


def test_states_one_offs_and_categories(tmp_path):
    table = psa.run(markov(severity_weight=1.2), out=tmp_path).tables["disaggregated"]
    cost = table.query("outcome == 'cost' and by == 'state'").set_index("item")
    assert list(cost.index) == ["One-off, before the model", "Well", "Sick", "Sick (one-off, on entry)"]
    np.testing.assert_allclose(cost[["amount", "versus_amount"]].T, [[30, 360, 20, 360], [0, 0, 50, 750]])
    np.testing.assert_allclose(cost["share"], np.array([30, 360, 30, 390]) / 810)
    shown = word_tables(tmp_path)
    assert shown["Cost by category: New against Old"][1:] == [
        ["Drug", "390.0", "0.0", "390.0", "390.0", "48.1%"],
        ["Care", "380.0", "800.0", "-420.0", "420.0", "51.9%"],
        ["Total", "770.0", "800.0", "-30.0", "810.0", "100.0%"],
    ]
    assert shown["QALYs by state: New against Old"][2][0] == "Well (events and transitions)"
    assert shown["QALYs by state: New against Old"][-1] == [
        "Total", "1.864", "1.675", "0.189", "0.489", "100.0%", "0.227"
    ]  # fmt: skip
    assert shown["Life years by state: New against Old"][-1] == ["Total", "2.000", "2.000", "0.000", "0.600", "100.0%"]


def test_many_comparators_share_a_table():
    study = markov()
    study["strategies"] |= {f"At {p}": {"to": "M", "set": {"p": p, "price": 0}} for p in (0.1, 0.3, 0.4)}
    job, table = table_of(study)
    outcomes = pd.DataFrame({"outcome": ["cost"], "label": "Cost", "discount": "0%"})
    tables = {"disaggregated": table[table["outcome"] == "cost"], "outcomes": outcomes}
    *_, last = breakdowns(Record(Manifest(comparison=job.comparison), tables, {}))
    assert last.caption == "Cost by category: New against the other comparators"
    assert [column.heading for column in last.columns] == ["Category", "At 0.1", "At 0.3", "At 0.4"]
    assert last.columns[1].cells == ["390.0 (68%)", "180.0 (32%)", "570.0"]


def test_a_decision_tree_goes_by_pathway():
    def arm(p):
        return {"next": {"Cured": {"p": p, "end": {"qaly": 10}}, "Ill": {"p": "rest", "end": {"qaly": 4}}}}

    _, table = table_of({"outcomes": {"qaly": {}}, "strategies": {"Old": arm(0.5), "New": arm(0.75)}})
    assert table[["by", "item", "increment"]].to_numpy().tolist() == [["pathway", "Cured", 2.5], ["pathway", "Ill", -1]]


@pytest.mark.parametrize("name", ["oncology_partsa", "stroke_prevention", "screening_tree", "kidney_melanoma"])
def test_rows_add_up_to_the_totals(name):
    job, table = table_of(CONFIGS / f"{name}.yaml")
    totals = job.by_strategy(job.base_case)
    for (outcome, _, one, other), rows in table.groupby(["outcome", "by", "strategy", "versus"]):
        sums = rows[["amount", "versus_amount"]].sum()
        np.testing.assert_allclose(sums, totals.loc[[one, other], outcome], rtol=1e-11)
    assert (table.query("item == 'Not traced'")["amount"].abs() < 1e-6 * table["amount"].abs().max()).all()


def test_patients_who_are_not_followed_have_a_row(monkeypatch):
    monkeypatch.setattr(explained_patients, "MAX_PATIENTS", 50)
    job, table = table_of(markov(evaluator="microsim", patients=400))
    cost = table.query("outcome == 'cost' and by == 'state'")
    assert cost["item"].iloc[-1] == "Not traced"
    assert cost["amount"].sum() == pytest.approx(job.by_strategy(job.base_case).loc["New", "cost"], rel=1e-12)
