"""What a workbook holds, as far as that can be seen without recalculating it."""

import re
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import psa
from psa.excel.cells import grid
from psa.excel.cells.names import ExcelNames
from tests import random_models
from tests.excel.workbooks import assert_same, exported, results, stored
from tests.office import named
from tests.programs import PSA
from tests.studies import CONFIGS, model, mortal, tree

# All are in Excel 2003.
FUNCTIONS = {
    *(
        "ABS",
        "AND",
        "CEILING",
        "COUNT",
        "COUNTIF",
        "EXACT",
        "EXP",
        "GAMMADIST",
        "GAMMALN",
        "IF",
        "INDEX",
        "INT",
        "LN",
        "LOG10",
    ),
    *("LOOKUP", "MATCH", "MAX", "MIN", "MINVERSE", "MMULT", "MOD", "NA", "NORMSDIST", "ROUND", "ROWS", "SQRT"),
    *("SUM", "SUMPRODUCT"),
}


def formulas(book):
    cells = (cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f")
    return [getattr(cell.value, "text", cell.value) for cell in cells]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return exported(CONFIGS / "oncology_partsa.yaml", tmp_path_factory.mktemp("excel"))


def test_pandas_reads_the_results(file):
    table = pd.read_excel(file, "Results", nrows=2, index_col=0, usecols="A:C", engine="openpyxl")
    pd.testing.assert_frame_equal(
        table, psa.evaluate(CONFIGS / "oncology_partsa.yaml").means, rtol=1e-9, check_index_type=False
    )


def test_it_has_no_macro_and_no_new_function(file):
    used = {name for text in formulas(openpyxl.load_workbook(file)) for name in re.findall(r"([A-Z_][\w.]*)\(", text)}
    assert used <= FUNCTIONS | {"IFERROR"}  # Of 2007.
    assert not [name for name in zipfile.ZipFile(file).namelist() if "vba" in name.lower() or "metadata" in name]


def test_inputs_are_named_and_styled_and_headers_are_frozen(file):
    book = openpyxl.load_workbook(file)
    assert named(book, "u_stable").fill.fgColor.rgb == named(book, "discount_cost").fill.fgColor.rgb == "FFFFF8DC"
    assert named(book, "u_stable_live").fill.fill_type is None
    assert isinstance(named(book, "os.log_shape").value, float | int)
    assert all(sheet.freeze_panes for sheet in book if sheet.title != "Charts")
    assert len(book["Charts"]._charts) == 4  # The plane, the curves, and each strategy's trace.


def test_the_draws_are_those_of_a_run(file):
    table, run = (
        pd.read_excel(file, "Draws", header=1, engine="openpyxl"),
        psa.run(CONFIGS / "oncology_partsa.yaml", only="simulate"),
    )
    parameters = run.parameters.set_index("draw")[:1000]
    np.testing.assert_allclose(table[parameters.columns], parameters, rtol=1e-14)
    np.testing.assert_allclose(
        table["cost: New drug"], run.outcomes.query("strategy == 'New drug'")["cost"][:1000], rtol=1e-11
    )


def test_formulas_read_like_the_study(tmp_path):
    study = model(mortal("p_die", "2 * u"), horizon=3, study={"parameters": {"r": 0.1, "hr": 2, "u": 1}})
    study["define"] = {"hazard": "r * hr", "p_die": "rate_to_prob(hazard)"}
    study["strategies"]["T"] = {"to": "M", "set": {"hr": "hr / 2"}}
    book = openpyxl.load_workbook(exported(study, tmp_path))
    written = {name: named(book, name).value for name in ("hazard", "p_die", "hr_T", "hazard_T", "p_die_T")}
    assert list(written.values()) == ["=r_*hr", "=1-EXP(-hazard)", "=hr/2", "=r_*hr_T", "=1-EXP(-hazard_T)"]


@pytest.mark.parametrize("seed", range(100, 125))
def test_stored_values_are_our_results(seed, tmp_path):
    study = random_models.markov(seed) if seed % 5 else random_models.stochastic_tree(seed, lifetime=True)
    assert_same(stored(exported(study, tmp_path)), psa.evaluate(study).means)


def test_text_is_never_a_formula(tmp_path):
    text = '=HYPERLINK("x")'
    study = model({text: mortal()["Alive"], "Dead": {}}, horizon=2, study={"title": text})
    study |= {"parameters": {"a": {"value": 1, "label": text, "source": text}}, "strategies": {text: {"to": "M"}}}
    book = openpyxl.load_workbook(exported(study, tmp_path))
    assert not [each for each in formulas(book) if "HYPERLINK(" in each]
    assert book["Settings"]["A1"].value == book["Results"]["A2"].value == book["Parameters"]["I3"].value == text


def test_dropped_draws_are_left_out(tmp_path, caplog):
    study = model(mortal("p"), horizon=2, study={"parameters": {"p": {"dist": "normal", "mean": 0.5, "sd": 0.4}}})
    with pytest.raises(psa.InputError, match="The probability of 'Dead'"):
        exported(study, tmp_path)
    study["analysis"] = {"invalid_draws": "drop", "draws": 50}
    table = pd.read_excel(exported(study, tmp_path), "Draws", header=1, engine="openpyxl")
    assert table["draw, in a result folder"].tolist() == psa.run(study, only="simulate").parameters["draw"].tolist()
    assert f"{50 - len(table)} draws are left out" in caplog.text


def test_a_simulated_cohort_is_exported_exactly_with_a_warning(tmp_path, caplog):
    file = exported(model(mortal(0.5), counting="start", evaluator="microsim"), tmp_path)
    assert results(stored(file)).loc["S", "x"] == pytest.approx(2)
    assert "follows a cohort" in caplog.text


def test_refusals(tmp_path, monkeypatch):
    rates = {"Alive": {"reward": {"x": 1}, "rates": {"Dead": 0.2}}, "Dead": {}}
    stepped = model(rates, "stochastic_tree", study={"outcomes": {"x": {"discount": {0: 0.03, 5: 0.01}}}})
    for study, reason in (
        (stepped, "a discount rate changes with time"),
        (model(mortal("0.1 / (1 + state_time)"), horizon=3000), "over 6,000,000 cells"),
        (tree("1 / (1 + 1 / a)", parameters={"a": 0}), "In Excel's arithmetic"),
    ):
        with pytest.raises(psa.InputError, match=reason):
            exported(study, tmp_path)
    monkeypatch.setattr(grid, "MAX_COLUMNS", 12)
    with pytest.raises(psa.InputError, match="would pass Excel's"):
        exported(model(mortal(), horizon=2), tmp_path)
    assert not list(tmp_path.iterdir())


def test_it_replaces_no_file_that_the_study_reads(tmp_path):
    pd.DataFrame({"age": [0, 1], "q": [0.1, 0.2]}).to_excel(file := tmp_path / "model.xlsx", index=False)
    before = file.read_bytes()
    with pytest.raises(psa.InputError, match="would replace"):
        exported(tree("life(0)", tables={"life": {"file": str(file), "index": "age"}}), tmp_path)
    assert file.read_bytes() == before


def test_the_command(tmp_path):
    def export(name):
        command = [*PSA, "export", CONFIGS / "deale.yaml", "--excel", name]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert export("new/model.xlsx").returncode == 0
    assert_same(stored(tmp_path / "new" / "model.xlsx"), psa.evaluate(CONFIGS / "deale.yaml").means)
    (tmp_path / "folder.xlsx").mkdir()
    for name, reason in (("model.csv", "End it in .xlsx"), ("folder.xlsx", "cannot be written")):
        done = export(name)
        assert (done.returncode, reason in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_names_that_excel_would_misread_are_changed():
    wanted = ["A1", "xfd1", "xfe1", "r", "R1C1", "true", "p.Post stroke", "c.x", "Ab", "aB", "A1_"]
    found = ExcelNames().for_cells(wanted)
    assert [found[name] for name in wanted] == [
        "A1__2",
        "xfd1_",
        "xfe1",
        "r_",
        "_R1C1",
        "true_",
        "p.Post_stroke",
        "c_.x",
        "Ab",
        "aB_2",
        "A1_",
    ]


def test_a_short_tunnel_stays_short_in_a_long_model(tmp_path):
    study = model(
        mortal("0.3 if state_time < 2 else 0.02", "u - 0.1 * (state_time < 1)"), study={"parameters": {"u": 1}}
    )
    assert stored(exported(study, tmp_path))["S trace"].max_column < 25
