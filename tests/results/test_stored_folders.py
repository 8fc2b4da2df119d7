"""Result folders of every released format still open. Those in `folders` are never rewritten."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from psa.execution.graph import Silence
from psa.results.status import read_status
from psa.stages.report import files
from tests.reporting.reports import page_text


@pytest.mark.parametrize("stored", sorted((Path(__file__).parent / "folders").iterdir()), ids=lambda path: path.name)
def test_it_is_reported_whole(stored, tmp_path):
    """In each, New costs c for 1 + q QALYs, Old nothing for 1, and a QALY is worth 100."""
    folder = shutil.copytree(stored, tmp_path / "folder")
    assert "complete" in read_status(folder).values()
    files.rebuild(folder, True, Silence())
    drawn, text = pd.read_csv(folder / "r" / "parameters.csv"), page_text(folder)
    assert pd.read_csv(folder / "r" / "cost.csv")["New"].tolist() == pytest.approx(drawn["c"].tolist())
    assert f"an ICER of £{drawn['c'].mean() / drawn['q'].mean():.2f} per QALY" in text
    assert "Since the run" not in text
