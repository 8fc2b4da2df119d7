"""The report's three files, and rebuilding them."""

import re
import shutil
import subprocess

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import psa
from psa.errors import Place, mistake
from psa.stages.report import gather
from tests.programs import PSA
from tests.reporting.reports import HOSTILE, choices, hostile, page_text, uncertain, word_tables
from tests.studies import ROOT, tree

pytestmark = pytest.mark.xdist_group("documents")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return psa.run(uncertain(), out=tmp_path_factory.mktemp("report"), for_r=True)


@pytest.fixture
def copy(results, tmp_path):
    return shutil.copytree(results.folder, tmp_path / "copy")


def test_word_has_the_results_and_real_structure(results):
    tables, file = word_tables(results.folder), docx.Document(results.folder / "report.docx")
    header, *rows = tables["Deterministic results, with every input at its base value"]
    by_hand = {
        "Strategy": ["Old", "New", "Newer"],
        "ICER (GBP per QALY)": ["", "80.0", "160"],
        "NMB (GBP)": ["100.0", "120.0", "60.0"],
    }
    assert {key: [row[header.index(key)] for row in rows] for key in by_hand} == by_hand
    assert [row[-1] for row in tables["Base values and distributions"]] == ["Source", "Tariff", "not given"]
    headings = [each.text for each in file.paragraphs if each.style.name == "Heading 1"]
    assert headings[:5] == ["Conclusion", "Settings", "The model", "Inputs", "Results"]
    assert all(shape._inline.docPr.get("descr") for shape in file.inline_shapes)


def test_the_conclusion_counts_the_draws(results):
    c, q = results.parameters["c"], results.parameters["q"]
    benefit = np.array([0 * c, 100 * q - c, 200 * q - 3 * c])
    text = page_text(results.folder)
    assert f"“New” is best in {100 * (benefit.argmax(axis=0) == 1).mean():.1f}% of them" in text
    assert f"worth £{benefit.max(axis=0).mean() - benefit.mean(axis=1).max():.2f} per person" in text
    assert "to “Old” if “c” rises from 80 past 100" in text


def test_every_cheers_item_is_covered_or_left(results):
    covered = [int(row[0]) for row in word_tables(results.folder)["Items of CHEERS 2022 that this report covers"][1:]]
    left = re.findall(r"(\d+) \(", page_text(results.folder).split("left wholly to the author")[1].split("Appendix")[0])
    assert sorted(covered + list(map(int, left))) == list(range(1, 29))


def test_the_page_refers_to_nothing_outside_itself(results):
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'(?:src|href)="(data:|#|[^"]*)', page)) == {"data:", "#"}
    assert len(re.findall(r'<img alt="[^"]{20,}"', page)) == page.count("<img") > 5


def test_the_workbook_holds_every_table_as_numbers(results):
    sheets = pd.read_excel(results.folder / "results.xlsx", None, engine="openpyxl")
    assert set(sheets) == {"Contents", *results.tables}
    for name, table in results.tables.items():
        numbers = table.select_dtypes("number").columns
        np.testing.assert_allclose(sheets[name][numbers].to_numpy(float), table[numbers].to_numpy(float), rtol=1e-14)


def test_the_draws_for_r_are_matrices_by_strategy(results):
    cost, effect, parameters = (
        pd.read_csv(results.folder / "r" / f"{name}.csv") for name in ("cost", "effect", "parameters")
    )
    assert list(cost.columns) == list(effect.columns) == ["Old", "New", "Newer"]
    assert parameters.shape == (200, 2)
    np.testing.assert_allclose(cost["Newer"], 3 * parameters["c"])
    np.testing.assert_allclose(effect["New"], 1 + parameters["q"])


def test_r_gets_a_harm_negated(tmp_path, caplog):
    study = choices(Old=(0, 5), New=(100, 3))
    study["outcomes"]["qaly"] = {"better": "lower"}
    psa.run(study, out=tmp_path, only="simulate", for_r=True)
    assert pd.read_csv(tmp_path / "r" / "effect.csv").iloc[0].tolist() == [-5, -3]
    assert "holds its negative" in caplog.text


def test_it_is_rebuilt_without_evaluating(results, copy, monkeypatch):
    monkeypatch.setattr("psa.formula.values.Values.__init__", None)
    for name in ("report.html", "report.docx", "results.xlsx", "figures/ceac.svg"):
        (copy / name).unlink()
    psa.report(copy)
    assert page_text(copy) == page_text(results.folder)
    assert word_tables(copy) == word_tables(results.folder)
    assert (copy / "r" / "cost.csv").is_file()


def test_a_changed_table_is_owned_up_to(copy):
    file = copy / "tables" / "inputs.csv"
    file.write_bytes(file.read_bytes().replace(b"Tariff", b"A guess"))
    psa.report(copy)
    assert "Since the run, tables/inputs.csv changed" in page_text(copy)


def test_the_command_says_why_it_cannot_rebuild(copy, tmp_path):
    def report(folder):
        done = subprocess.run([*PSA, "report", folder], capture_output=True, text=True, check=False)
        return done.returncode, done.stderr

    before = page_text(copy)
    (copy / "tables" / "icer.csv").write_text("nonsense\n1\n", encoding="utf-8")
    code, message = report(copy)
    assert (code, "can no longer be read" in message) == (2, True)
    (copy / "tables" / "icer.csv").unlink()
    assert "has lost 'tables/icer.csv'" in report(copy)[1]
    assert "no result folder" in report(tmp_path / "nowhere")[1]
    assert page_text(copy) == before


def test_a_run_of_some_stages_can_be_reported(tmp_path):
    psa.run(uncertain(), out=tmp_path, only="cea")
    psa.report(tmp_path)
    assert "“New” is the best strategy" in page_text(tmp_path)
    assert "This run did not verify a model." in page_text(tmp_path)


def test_a_part_that_fails_does_not_lose_the_run(tmp_path, monkeypatch):
    def failing(*_):
        raise mistake(Place(), "It broke.")

    monkeypatch.setattr(gather, "verify", failing)
    psa.run(tree(1), out=tmp_path, draws=5)
    assert "The report has no verification. It broke." in page_text(tmp_path)


def test_every_analysis_is_reported(tmp_path):
    psa.run(ROOT / "pipelines" / "everything.yaml", out=tmp_path, draws=256)
    captions = "\n".join(word_tables(tmp_path))
    for each in (
        "Models",
        "by state",
        "each quadrant",
        "One-way",
        "by scenario",
        "by subgroup",
        "Sobol",
        "EVPPI",
        "Verification",
    ):
        assert each in captions


def test_text_stays_text(tmp_path):
    psa.run(hostile(), out=tmp_path, for_r=True)
    text, page = page_text(tmp_path), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert [each for each in HOSTILE if each not in text] == []
    assert page.count("<script") == page.count("</script") == 2  # The slider's data, and its code.
    results = word_tables(tmp_path)["Deterministic results, with every input at its base value"]
    assert {row[0] for row in results[1:]} == set(HOSTILE)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert {cell.value for cell in book["icer"]["A"][1:]} == set(HOSTILE)
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    assert "$x^2$ for $5" in (tmp_path / "figures" / "ceac.svg").read_text(encoding="utf-8")
    for file in tmp_path.rglob("*.csv"):
        assert not re.search(r'(^|,)"?=', file.read_text(encoding="utf-8-sig"), re.M), file.name


def test_a_lead_within_noise_is_owned_up_to(tmp_path):
    study = choices(Old=(0, 0), New=(0, "1 + e"), Newer=(0, "1 - e")) | {
        "parameters": {"e": {"dist": "normal", "mean": 0, "sd": 1}}
    }
    results = psa.run(study, out=tmp_path, only="summaries", seed=2)
    last = results.tables["convergence"].tail(3).set_index("strategy")
    gap = 200 * results.parameters["e"]
    assert abs(gap.mean()) < 2 * gap.sem()
    runner_up = "Newer" if gap.mean() > 0 else "New"
    assert last.loc[runner_up, ["behind", "behind_se"]].tolist() == pytest.approx([abs(gap.mean()), gap.sem()])
    psa.report(tmp_path)
    assert f"” over “{runner_up}” is within two Monte Carlo" in page_text(tmp_path)


def test_a_clear_lead_has_no_such_caution(results):
    assert "Read with care" not in page_text(results.folder)
