"""Scenarios and subgroups: what they change, and their pairwise results, against sums worked by hand."""

import numpy as np

import psa
from psa.engine.build import build_engine
from psa.stages.report.changes import changes
from psa.stages.shared import simulation
from psa.study.load import read_study
from tests.reporting.reports import choices, word_tables
from tests.studies import model


def study(**analysis):
    """New costs 300 more than Old, for 2 QALYs, and 200 more than Rival, for 1."""
    made = choices(Old=(0, 1), Rival=(100, 2), New=("price", "1 + gain"))
    made["analysis"] |= {"draws": 8, "intervention": "New", **analysis}
    gain = {"dist": "uniform", "low": 1.5, "high": 2.5}
    return made | {"parameters": {"price": {"value": 300, "label": "Price"}, "gain": gain}}


SCENARIOS = {
    "Dear": {"description": "The list price", "parameters": {"price": 450}},
    "Cheap": {"parameters": {"price": 50}},
    "Weak": {"parameters": {"price": 50, "gain": 0.5}},
    "Renamed": {"strategies": {"Rival": None, "Generic": {"end": {"cost": 20, "qaly": 2}}}},
    "Generous": {"analysis": {"threshold": 200}},
}


def test_pairwise_results_and_their_changes(tmp_path, monkeypatch):
    simulated, simulate = [], simulation.simulate
    monkeypatch.setattr(simulation, "simulate", lambda *given: simulated.append(given[3:]) or simulate(*given))
    tables = psa.run(study(scenarios=SCENARIOS, severity_weight=2), out=tmp_path).tables
    assert len([each for each in simulated if each]) == len(SCENARIOS)
    plain, weighted = (
        tables[name].query("analysis == 'deterministic'").set_index(["scenario", "versus"])
        for name in ("scenario_icers", "scenario_icers_weighted")
    )
    assert list(plain.loc[("Dear", "Old"), ["icer", "icer_change", "relative_change"]]) == [225, 75, 0.5]
    assert list(weighted.loc[("Dear", "Old"), ["icer", "icer_change", "inmb"]]) == [112.5, 37.5, -50]
    assert list(plain.loc[("Generous", "Old"), ["icer_change", "inmb"]]) == [0, 100]
    means = tables["scenario_icers_weighted"].query("analysis == 'probabilistic'")["incremental_effect"]
    np.testing.assert_allclose(means, 2 * tables["scenario_icers"]["incremental_effect"][means.index])

    shown = word_tables(tmp_path)
    rows = shown["Deterministic results by scenario: New against Rival (no severity weight)"]
    assert [[row[0], *row[3:6]] for row in rows[1:]] == [
        ["Base case", "200", "", ""],
        ["Dear", "350", "+150", "+75.0%"],
        ["Cheap", "dominant", "", ""],
        ["Weak", "100 (worse and cheaper)", "", ""],
        ["Generous (NMB at £200)", "200", "0", "0.0%"],
    ]
    (row,) = shown["Deterministic results by scenario: other pairs (no severity weight)"][1:]
    assert (row[0], row[3]) == ("Renamed:\nNew against Generic", "280")
    assert shown["What each scenario changes"][1:] == [
        ["Dear", "Price: 300 → 450", "The list price"],
        ["Cheap", "Price: 300 → 50", ""],
        ["Weak", "Price: 300 → 50\ngain: 2 → 0.5 (fixed)", ""],
        ["Renamed", "Strategies added: Generic\nStrategies dropped: Rival", ""],
        ["Generous", "Threshold: £100 → £200", ""],
    ]
    assert list(tables["scenario_changes"]["parameters"][:4]) == ["price", "price", "price", "gain"]
    assert (tmp_path / "figures" / "scenario_icers_2_weighted.png").exists()


def test_another_comparator_is_set_beside_the_same_pair(tmp_path):
    scenarios = {"Against the rival": {"analysis": {"comparator": "Rival"}, "parameters": {"price": 400}}}
    table = psa.run(study(scenarios=scenarios, intervention=None), out=tmp_path, only="scenarios").tables
    row = table["scenario_icers"].query("analysis == 'deterministic' and strategy == 'New'").iloc[-1]
    assert list(row[["versus", "icer", "base_icer", "icer_change"]]) == ["Rival", 300, 200, 100]


def test_subgroups_are_set_beside_their_weighted_whole(tmp_path):
    subgroups = {
        "Young": {"weight": 0.5, "parameters": {"gain": 3}},
        "Aged": {"weight": 0.5, "parameters": {"gain": 2}},
    }
    tables = psa.run(study(subgroups=subgroups, severity_weight=2), out=tmp_path, only="subgroups").tables
    rows = tables["subgroup_icers_weighted"].query("analysis == 'probabilistic' and versus == 'Old'")
    np.testing.assert_allclose(rows[["icer", "icer_change"]].T, [[50, 75, 60], [-10, 15, 0]], atol=1e-9)


def test_changes_in_words():
    states = {"Stage <n>": {"reward": {"x": "c * left(time)"}, "next": {"stay": 1}}}
    more = {
        "lists": {"n": "1 to 2"},
        "parameters": {"c": {"value": 2260, "label": "Care"}, "d": 1},
        "tables": {"left": {"rows": {0: 1, 5: 0.5}}},
    }
    patches = {
        "Horizon": {"models": {"M": {"horizon": "3 years"}}},
        "Discount": {"outcomes": {"x": {"discount": "1.5%"}}},
        "Formula": {"define": {"c": "2 * d"}, "parameters": {"c": None}},
        "Table": {"tables": {"left": {"rows": {0: 1, 5: 0}}}},
        "Member": {"models": {"M": {"states": {"Stage 2": {"reward": {"x": 0}}}}}},
        "List": {"lists": {"n": "1 to 3"}},
        "Title": {"title": "Another"},
    }
    main = read_study(
        model(states, study=more | {"analysis": {"scenarios": patches}}, start="Stage 1", horizon="5 years")
    )
    table = changes("scenario", build_engine(main), {name: build_engine(each) for name, each in main.scenarios.items()})
    assert table[["subject", "before", "after", "parameters"]].to_numpy().tolist() == [
        ["Horizon of M", "5 years", "3 years", ""],
        ["Discount rate of x", "not set", "1.5%", ""],
        ["Care", "2,260", "2 * d", "c d"],
        ["Rows 5 for left", "0.5", "0", "left"],
        ["Reward of x for Stage 2", "c * left(time)", "0", "c left"],
        ["Members of n added", "", "3", ""],
        ["State Stage 3", "", "added", ""],
        ["No change was found", "", "", ""],
    ]
