"""The public copy's place in a result folder, and what is left out of it unless a stage says otherwise."""

import json
import logging
import shutil
from dataclasses import replace

import pytest

import psa
from psa.pipeline.registry import registry
from psa.reporting.blocks import Heading, Paragraph, ReportTable, words
from psa.reporting.contents import ReportSection
from tests.reporting.reports import choices, page_text
from tests.studies import ROOT

pytestmark = pytest.mark.xdist_group("folders")  # Its runs are then made once.

STUDY = choices(Old=(0, 1), New=("price", 2)) | {"parameters": {"price": {"value": 73.5, "confidential": "academic"}}}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    study = STUDY | {"title": "At a price of 73.5"}
    return psa.run(study, out=tmp_path_factory.mktemp("stored") / "out", draws=2, only="cea").folder


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "out")


def test_the_confidential_report_stays_and_a_quoted_secret_is_warned_of(folder, caplog):
    psa.report(folder)
    before = (folder / "report.html").read_bytes()
    with caplog.at_level(logging.WARNING, "psa"):
        psa.report(folder, redact=True)
    assert (folder / "report.html").read_bytes() == before
    assert "academic in confidence, in yellow" in page_text(folder)
    assert "title" in caplog.text
    assert "the value of the confidential 'price'" in caplog.text


def test_a_run_with_other_results_leaves_no_public_copy_behind(folder):
    psa.report(folder, redact=True)
    psa.run(STUDY, out=folder, draws=3, only="cea")
    assert not (folder / "public").exists()


def test_a_section_that_declares_nothing_keeps_only_its_headings_and_captions(folder, monkeypatch):
    def blocks(record):
        yield Heading("A later analysis", 2)
        yield Paragraph("In words: ninety")
        yield ReportTable("Its table", [words("Heading: ninety", ["ninety"])], "Note: ninety")

    stage = registry()["cea"]
    monkeypatch.setitem(registry(), "cea", replace(stage, sections=(ReportSection("Later", 80, blocks),)))
    psa.report(folder, redact=True)
    assert page_text(folder).count("ninety") == 4
    assert "ninety" not in page_text(folder / "public")
    assert "A later analysis Table 2. Its table ***** This table is confidential." in page_text(folder / "public")


def test_with_nothing_marked_there_is_no_public_copy(tmp_path):
    manifests = sorted((ROOT / "tests/results").rglob("manifest.json"))
    older = next(each.parent for each in manifests if json.loads(each.read_bytes()).get("study"))
    folder = shutil.copytree(older, tmp_path / "older")
    with pytest.raises(psa.InputError, match="No input of this run is marked"):
        psa.report(folder, redact=True)
    assert not (folder / "public").exists()
