import re

import numpy as np
import pytest

import psa
from psa.pipeline.registry import registry
from tests.studies import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_tutorial_runs_and_gives_the_icer_that_it_states(tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for name, text in zip(("first", "second"), re.findall(r"```yaml\n(.*?)```", page, re.DOTALL), strict=True):
        (tmp_path / f"{name}.yaml").write_text(text, encoding="utf-8")

    def totals(rate, price):
        leave, die = 1 - np.exp(-(rate + 0.02) / 12), 1 - np.exp(-0.25 / 12)
        step = 1.035 ** (-1 / 12) * np.array([[1 - leave, leave * rate / (rate + 0.02)], [0, 1 - die]])
        trace = [np.linalg.matrix_power(step, k)[0] for k in range(361)]
        return np.trapezoid(trace, axis=0) / 12 @ [[500 + price, 0.85], [4000, 0.55]]

    icer = np.divide(*(totals(0.09, 1200) - totals(0.15, 0)))
    assert f"an ICER of {icer:,.0f}" in page
    assert psa.run(tmp_path / "second.yaml", draws=50, only="cea").tables["base_case"]["icer"][1] == pytest.approx(icer)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_modules_that_a_page_names_exist(page):
    paths = re.findall(r"`((?:[a-z_]+/)+[a-z_]+\.py)`", page.read_text(encoding="utf-8"))
    real = [path for path in paths if "cheapest" not in path]  # The recipe's own.
    assert [path for path in real if not (ROOT / path).exists() and not (ROOT / "psa" / path).exists()] == []


def test_the_api_page_names_all_that_is_public():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in psa.__all__ if f"`{name}`" not in page] == []


def test_the_tables_that_the_analyses_page_describes_are_declared():
    page = (ROOT / "docs" / "analyses.md").read_text(encoding="utf-8")
    cells = [
        row.split("|")[1] for rows in re.findall(r"\| Table \|.*\n((?:\|.*\n)+)", page) for row in rows.splitlines()
    ]
    described = set(re.findall(r"`(\w+)`", " ".join(cells)))
    assert "icer" in described
    assert described <= {name for stage in registry().values() for name in stage.tables}
