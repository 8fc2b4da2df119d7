"""No document tells where it was made."""

import base64
import getpass
import json
import re
import socket
import zipfile

import pandas as pd
import pytest

import psa
from psa.results.local_paths import without_paths
from psa.results.manifest import Manifest
from tests.reporting.reports import page_text, word_tables

pytestmark = pytest.mark.xdist_group("local_paths")  # Its runs are then made once.

FOLDERS = ("Zebedee O'Quill (client) é", "deep, line 2", "shared inputs_zq")
STUDY = """
extends: "{base}"
parameter_files: "{sheet}"
parameters:
  idle: 1
  odd: {{value: 9, range: [0, 2], source: 'C:\\Users\\Zebedee\\My trials\\price list.xlsx, sheet 2'}}
  gain: {{dist: empirical, file: "{draws}"}}
tables: {{risk: {{file: "{table}", index: age, value: risk}}}}
strategies: {{New: {{end: {{cost: price + odd, qaly: 1 + gain.q + risk(1)}}}}}}
cluster: {{kind: slurm, jobs: 1, cores: 1, memory: 1GB, queue: Zebedee}}
analysis: {{threshold: 100, scenarios: {{Other: {{tables: {{risk: {{file: "{table}", index: age, value: age}}}}}}}}}}
"""


def contents(folder):
    """Every member of every document, and every figure."""
    page = (folder / "report.html").read_bytes()
    yield from (base64.b64decode(each) for each in re.findall(rb"base64,([^\"]+)", page))
    yield re.sub(rb"base64,[^\"]+", b"", page)
    for name in ("report.docx", "results.xlsx"):
        with zipfile.ZipFile(folder / name) as archive:
            yield from map(archive.read, archive.namelist())
    yield from (path.read_bytes() for path in (folder / "figures").iterdir())


def leaks(folder, *secrets):
    return {secret for data in contents(folder) for secret in secrets if secret.encode() in data}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    top = tmp_path_factory.mktemp("top_zq") / FOLDERS[0]
    own, shared = top / FOLDERS[1], top / FOLDERS[2]
    files = {
        "base": (
            shared / "base.yaml",
            "outcomes: {cost: {}, qaly: {}}\nparameters: {unused: 1}\nstrategies: {Old: {end: {qaly: 1}}}",
        ),
        "sheet": (shared / "prices.csv", "name,value,low,high\nprice,70,10,20\n"),
        "draws": (shared / "posterior.csv", "q\n0.1\n0.2\n0.3\n"),
        "table": (own / "data" / "risk.csv", "age,risk\n0,0.1\n2,0.2\n"),
    }
    for path, text in files.values():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    text = STUDY.format(**{key: path.as_posix() for key, (path, _) in files.items()})
    (own / "study.yaml").write_text(text, encoding="utf-8")
    return psa.run(own / "study.yaml", draws=20, out=own / "out_zq").folder


def test_no_member_of_any_document_has_a_folder_s_name(folder):
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    assert "Zebedee" in manifest["warnings"][0]  # So this is also what an older folder holds.
    assert leaks(folder, "Zebedee", "Quill", "deep", "_zq", "My trials", "pytest") == set()


def test_files_keep_their_names(folder):
    read = [row[0] for row in word_tables(folder)["Files that were read"][1:]]
    assert sorted(read) == ["base.yaml", "data/risk.csv", "posterior.csv", "prices.csv", "study.yaml"]
    for words in ("psa run study.yaml", "file: data/risk.csv", "base.yaml, line 2", "price list.xlsx, sheet 2"):
        assert words in page_text(folder)


def test_no_document_names_its_author_or_its_machine(folder):
    for name in ("report.docx", "results.xlsx"):
        with zipfile.ZipFile(folder / name) as archive:
            about = b"".join(archive.read(each) for each in ("docProps/core.xml", "docProps/app.xml")).decode()
        assert not re.findall(r"<(?:dc:creator|cp:lastModifiedBy|Company|Manager)>[^<]", about)
        assert not {getpass.getuser(), socket.gethostname()} & set(re.findall(r">([^<]+)<", about))


@pytest.mark.parametrize(
    ("text", "clean"),
    [
        ("C:\\Users\\A B\\s.yaml, line 3, a > b\n  Odd.", "s.yaml, line 3, a > b\n  Odd."),
        ("\\\\server\\share\\data\\t.csv, row 3\n  Odd.", "data/t.csv, row 3\n  Odd."),
        (
            "my studies/new one/s.yaml, line 3\n  It is 1 / 2. See my studies/new one/s.yaml, line 9.",
            "s.yaml, line 3\n  It is 1 / 2. See s.yaml, line 9.",
        ),
        (
            "x\n  The file 'old work/far.csv' and '/a b/Bob's/far.csv' differ.",
            "x\n  The file 'far.csv' and 'far.csv' differ.",
        ),
        (
            "x\n  From https://example.org/data/t.csv and a/b, or /home/ann/x y/notes.txt.",
            "x\n  From https://example.org/data/t.csv and a/b, or notes.txt.",
        ),
    ],
)
def test_paths_of_any_system_are_found_in_a_text(text, clean):
    files = ("s.yaml", "data/t.csv", "D:/Ann/far.csv", "../../Ann/far.csv")
    manifest = Manifest(study_file="s.yaml", input_hashes=dict.fromkeys(files, ""), warnings=(text,))
    manifest, tables = without_paths(manifest, {"doubts": pd.DataFrame({"place": [text], "n": [1]})})
    assert (manifest.warnings, tables["doubts"]["place"][0]) == ((clean,), clean)
    assert list(manifest.input_hashes) == ["s.yaml", "data/t.csv", "far.csv", "far.csv (2)"]


def test_nor_does_a_report_on_another_program_s_draws(tmp_path):
    (file := tmp_path / "Zebedee" / "draws.csv").parent.mkdir()
    rows = "".join(f"{n},{n + 2},{3 * n},{2 * n + 4}\n" for n in range(1, 40))  # To be sorted earns a warning.
    file.write_text("cost_A,qaly_A,cost_B,qaly_B\n" + rows, encoding="utf-8")
    results = psa.analyse(file, threshold=10, out=tmp_path / "Zebedee" / "out")
    assert results.warnings
    assert leaks(results.folder, "Zebedee") == set()
