"""The drop-down of scenarios, the workbooks beside it, and what else a submission's workbook shows."""

import zipfile

import numpy as np
import openpyxl
import pytest

import psa
from psa.pipeline import export
from psa.study.load import read_study
from tests.excel.typing_in import typed_in
from tests.excel.workbooks import assert_same, exported, results, stored
from tests.office import named
from tests.studies import model, mortal

SELECTABLE = {
    "A value": {"parameters": {"price": 50}},
    "A distribution": {"parameters": {"u": {"dist": "beta", "mean": 0.5, "se": 0.05}}},
    "A definition": {"define": {"upkeep": "price / (1 + time)"}},
    "A new input": {"parameters": {"rebate": 0.3}, "define": {"upkeep": "price * rebate"}},
    "Discounting": {"outcomes": {"cost": {"discount": 0.1}}},
    "A horizon": {"models": {"M": {"horizon": 3}}},
    "Counting": {"models": {"M": {"counting": "simpson"}}},
    "A family": {"curves": {"fit": {"dist": "lognormal", "meanlog": 1, "sdlog": 0.7}}},
    "A shape": {"curves": {"fit": {"dist": "weibull", "shape": 2, "scale": 4}}},
    "No waning": {"curves": {"new": {"from": "fit", "hr": "hr"}}},
    "A table": {"tables": {"life": {"rows": {0: 0.5, 3: 0.6}, "outside": "hold"}}},
    "A toll": {"strategies": {"Old": {"toll": {"cost": 70}}}},
    "=1+1 *?": {"analysis": {"threshold": 100}},
}
STRUCTURAL = {"Months": {"models": {"M": {"cycle": "6 months"}}}, "A third/arm": {"strategies": {"Other": {"end": {}}}}}


def study(scenarios):
    states = mortal("cycle_prob(curve, time)")
    states["Alive"]["reward"] = {"cost": "upkeep", "qaly": "u"}
    more = {
        "outcomes": {"cost": {"discount": 0.03}, "qaly": {}},
        "parameters": {"price": 10, "hr": 0.5, "u": {"dist": "beta", "mean": 0.8, "se": 0.05}},
        "define": {"upkeep": "price"},
        "tables": {"life": {"rows": {0: 0.2, 5: 0.4}, "outside": "hold"}},
        "curves": {
            "general": {"dist": "table", "table": "life", "holds": "rate"},
            "fit": {"dist": "weibull", "shape": 1.3, "scale": 4},
            "new": {"from": "fit", "hr": "hr", "wanes": {"from": 1, "to": 3, "steps": 2}, "floor": "general"},
        },
        "strategies": {"Old": {"to": "M", "set": {"curve": "fit"}}, "New": {"to": "M", "set": {"curve": "new"}}},
        "analysis": {
            "draws": 10,
            "intervention": "New",
            "threshold": 500,
            "severity_weight": 1.2,
            "scenarios": scenarios,
        },
    }
    return model(states, study=more)


def test_only_a_change_of_structure_gets_a_workbook_of_its_own(tmp_path):
    whole = read_study(study(SELECTABLE | STRUCTURAL))
    written = psa.export(whole, excel=tmp_path / "m.xlsx")
    assert [each.name for each in written] == ["m.xlsx", "m - Months.xlsx", "m - A third arm.xlsx"]
    for (file, note), name, why in zip(list(written.items())[1:], STRUCTURAL, ("cycle", "strategies"), strict=True):
        assert why in note
        assert_same(stored(file), psa.evaluate(whole.scenarios[name]).means)
    book = stored(tmp_path / "m.xlsx")
    assert_same(book, psa.evaluate(whole).means)
    rows = {row[0]: row[1:] for row in list(book["Scenarios"].values)[2:]}
    assert list(rows) == ["Base case", *SELECTABLE, *STRUCTURAL]
    assert rows["A horizon"] == (6, "models > M > horizon", "In the drop-down")
    assert "m - Months.xlsx" in rows["Months"][2]
    (rule,) = (each for each in book["Settings"].data_validations.dataValidation if each.type == "list")
    assert (str(rule.sqref), rule.formula1) == (named(book, "scenario").coordinate, "'Scenarios'!$A$3:$A$16")


def test_one_scenario_alone_and_those_that_are_left_out(tmp_path, monkeypatch, caplog):
    whole = read_study(
        study(STRUCTURAL | {"Jumps": {"models": {"M": {"trackers": {"n": 0}}}, "define": {"upkeep": "n"}}})
    )
    psa.export(whole, excel=tmp_path / "m.xlsx", scenario="Months")
    assert_same(stored(tmp_path / "m.xlsx"), psa.evaluate(whole.scenarios["Months"]).means)
    with pytest.raises(psa.InputError, match="no scenario 'Month'"):
        psa.export(whole, excel=tmp_path / "m.xlsx", scenario="Month")
    assert len(psa.export(whole, excel=tmp_path / "m.xlsx")) == 3
    assert "'Jumps' is in no workbook" in caplog.text
    monkeypatch.setattr(export, "_ALL_CELLS", 0)
    assert len(psa.export(whole, excel=tmp_path / "m.xlsx")) == 1
    assert "Export it with --scenario" in caplog.text


def test_a_scenario_that_would_give_other_results_is_not_in_the_drop_down(tmp_path, caplog):
    infinite = {"define": {"upkeep": "1 / (1 + 1 / (price - 10))"}}
    book = stored(exported(study({"Infinite": infinite, "Dear": SELECTABLE["A value"]}), tmp_path))
    assert [row[:2] for row in list(book["Scenarios"].values)[2:]] == [
        ("Base case", 0),
        ("Dear", 1),
        ("Infinite", None),
    ]
    assert "'Infinite' is in no workbook" in caplog.text


def test_curves_have_one_sheet_and_traces_read_it(tmp_path):
    book = stored(exported(study({}), tmp_path))
    _, headings, *rows = book["Curves"].values
    curves = dict(zip(headings, np.array(rows, dtype=float).T, strict=True))
    np.testing.assert_allclose(curves["fit: survival"], np.exp(-((curves["years"] / 4) ** 1.3)), rtol=1e-12)
    np.testing.assert_allclose(curves["new: hazard ratio"][:5], [0.5, 2 / 3, 5 / 6, 1, 1])
    assert [each for each in headings if each.endswith("survival")] == [
        f"{n}: survival" for n in ("fit", "general", "new")
    ]


def test_pairs_stand_beside_the_incremental_table(tmp_path):
    book = stored(exported(study({}), tmp_path))
    cost, effect = results(book).loc["New"] - results(book).loc["Old"]
    rows = list(book["Results"].values)
    at = next(i for i, row in enumerate(rows) if row[0] == "Against")
    pair = dict(zip(rows[at], rows[at + 1], strict=True))
    assert (pair["Against"], pair["The intervention"]) == ("Old", "better and dearer")
    found = [pair[each] for each in ("ICER", "ICER, weighted for severity", "Extra net health benefit")]
    assert found == pytest.approx([cost / effect, cost / effect / 1.2, effect - cost / 500])


@pytest.mark.parametrize("brief", [True, False])
def test_a_family_is_a_grid(brief, tmp_path):
    values = {
        f"p_{event}_{arm}": 10 * i + j for i, event in enumerate(("rash", "pain", "flu")) for j, arm in enumerate("ab")
    }
    lists = {"lists": {"event": ["rash", "pain", "flu"], "arm": ["a", "b"]}}
    family = {"p_<event>_<arm>": {"value": [[0, 1], [10, 11], [20, 21]]}}
    plain = {"outcomes": {"x": {}}, "strategies": {"S": {"end": {"x": " + ".join(values)}}}, "parameters": values}
    book = stored(exported(plain | (lists | {"parameters": family} if brief else {}), tmp_path))
    assert [row[1:] for row in list(book["Families"].values)[3:]] == [(0, 1), (10, 11), (20, 21)]
    assert (named(book, "p_pain_b").parent.title, named(book, "p_pain_b").coordinate) == ("Families", "C5")


def test_confidential_inputs_are_marked_and_no_path_is_told(tmp_path):
    (data := tmp_path / "draws.csv").write_text("u\n0.7\n0.8\n0.9\n")
    (sheet := tmp_path / "inputs.csv").write_text("name,value\nother,1\n")
    secret = study({"Dear": SELECTABLE["A value"], "Data": {"parameter_files": [str(sheet)]}})
    secret["parameters"] |= {
        "price": {"value": 10, "confidential": True},
        "d": {"dist": "empirical", "file": str(data)},
    }
    book = openpyxl.load_workbook(file := exported(secret, tmp_path))
    for name in ("price", "price_live", "price_scenario_1"):
        assert (named(book, name).fill.fgColor.rgb, named(book, name).font.underline) == ("FF00FFFF", "single")
    assert named(book, "hr").font.underline is None
    assert any("workbook is confidential" in str(cell) for row in book["Settings"].values for cell in row)
    with zipfile.ZipFile(file) as parts:
        assert not [name for name in parts.namelist() if tmp_path.name.encode() in parts.read(name)]


def test_a_long_model_with_a_tunnel_has_no_grid_of_probabilities(tmp_path):
    onward = {"p": "rest", "next": {"Well": "0.6 * (state_time >= 3)", "stay": "rest"}}
    states = {
        "Ill": {"reward": {"x": "1 / (1 + time)"}, "next": {"Dead": "0.001 + time / 1e5", "Lives": onward}},
        "Well": {"entry": {"x": 2}, "next": {"Ill": 0.1, "stay": "rest"}},
        "Dead": {},
    }
    book = stored(exported(long := model(states, horizon=300), tmp_path))
    assert_same(book, psa.evaluate(long).means)
    assert book["S tunnel"].max_row < 12


@pytest.mark.programs
def test_libreoffice_follows_the_drop_down_and_every_bad_input_fails_a_check(tmp_path):
    whole = read_study(study(SELECTABLE))
    book = stored(file := exported(whole, tmp_path))
    cells = {name: named(book, name) for name, each in book.defined_names.items() if ":" not in each.attr_text}
    usual = {name: cell.value for name, cell in cells.items() if cell.fill.fgColor.rgb == "FFFFF8DC"}
    spoilt = [{name: "ten" if i % 2 else None} for i, name in enumerate(usual)]
    extreme = [{name: value} for name in usual for value in (-2, 1e6)]
    both = [{"scenario": "A distribution", "selected_draw": 3}, {"scenario": "A value", "hr": 0.9, "price": 3}]
    found = typed_in(file, usual, *({"scenario": name} for name in SELECTABLE), *both, *spoilt, *extreme)
    for name in SELECTABLE:
        shown = found.pop(0)
        np.testing.assert_allclose(shown.outcomes, psa.evaluate(whole.scenarios[name]).means, rtol=1e-9, err_msg=name)
        assert shown.status == {"Showing": name, "Checks": "OK", "Same as psa's results": "yes"}
    drawn = psa.run(whole.scenarios["A distribution"], only="simulate").outcomes.query("draw == 2")
    np.testing.assert_allclose(found.pop(0).outcomes, drawn[["cost", "qaly"]], rtol=1e-9)
    np.testing.assert_allclose(
        found.pop(0).outcomes, psa.evaluate(whole, set={"hr": 0.9, "price": 50}).means, rtol=1e-9
    )
    for (name,) in spoilt:
        banner = found.pop(0).banner
        assert banner.startswith("DO NOT USE")
        assert ("The scenario is one" if name == "scenario" else f"See {name},") in banner
    for change, shown in zip(extreme, found, strict=True):
        if not shown.banner.startswith("DO NOT USE"):
            assert not [each for row in shown.rows for each in row if str(each).startswith(("#", "Err"))], change
            if change.keys() <= whole.spec.parameters.keys():
                np.testing.assert_allclose(shown.outcomes, psa.evaluate(whole, set=change).means, 1e-9, 1e-12)
