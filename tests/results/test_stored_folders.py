"""Result folders of every released format still open. Those in `folders` are never rewritten."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import psa
from tests.programs import data
from tests.reporting.reports import page_text


@pytest.mark.parametrize("stored", sorted((Path(__file__).parent / "folders").iterdir()), ids=lambda path: path.name)
def test_it_is_reported_whole(stored, tmp_path):
    """In each, New costs c for 1 + q QALYs, Old nothing for 1, and a QALY is worth 100."""
    folder = shutil.copytree(stored, tmp_path / "folder")
    assert "complete" in psa.status(folder).values()
    psa.report(folder, for_r=True)
    drawn, text = pd.read_csv(folder / "r" / "parameters.csv"), page_text(folder)
    assert pd.read_csv(folder / "r" / "cost.csv")["New"].tolist() == pytest.approx(drawn["c"].tolist())
    assert f"an ICER of £{drawn['c'].mean() / drawn['q'].mean():.2f} per QALY" in text
    assert "Since the run" not in text


def test_a_run_that_a_release_left_unfinished_is_finished_with_the_same_draws(tmp_path):
    stopped = Path(__file__).parent / "stopped"
    folder = shutil.copytree(stopped / "format_1", tmp_path / "folder")
    (block,) = folder.glob(".psa/blocks/*/*.outcomes")
    theirs = pd.read_parquet(block)
    assert psa.status(folder)["results"] == "incomplete"
    results = psa.run(stopped / "study.yaml", out=folder, only="cea")
    assert psa.status(folder)["results"] == "complete"
    pd.testing.assert_frame_equal(results.outcomes, theirs, check_categorical=False, check_dtype=False, rtol=1e-12)
    assert data(folder) == data(psa.run(stopped / "study.yaml", out=tmp_path / "fresh", only="cea").folder)
