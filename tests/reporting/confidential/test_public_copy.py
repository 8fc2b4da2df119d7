"""Nothing in the public copy depends on a secret, and what does not depend on it is still there."""

import io
import re
import uuid

import openpyxl
import pytest
from PIL import Image

import psa
from psa.figures import style
from psa.pipeline.registry import registry
from tests.reporting.confidential.secretive import USUAL, members, readable, shows, write_study

pytestmark = pytest.mark.xdist_group("public_copy")  # Its runs are then made once.

# The new drug goes from a good buy to a bad one, or changes its place in the order of costs.
FAR = {"PRICE": {"PRICE": 3.25, "OTHER": 1234567.125}, "RATIO": {"RATIO": 3.9, "YOUNG": 12}}
DRAWN = {"PRICE": ("diagram", "trace", "survival", "over_time"), "RATIO": ("diagram",)}


def stand_in(name):
    """Drawing takes most of a run. No two of these are alike, so no two public copies that had one would be."""
    token, png = uuid.uuid4(), io.BytesIO()
    Image.frombytes("L", (4, 4), token.bytes).save(png, "png")
    return {f"{name}.png": png.getvalue(), f"{name}.svg": f'<svg id="{token}"/>'.encode()}


def redacted(home, mark, **values):
    def render(makers, warn, drawn=style.render_all):
        files = drawn({name: make for name, make in makers.items() if name.startswith(DRAWN[mark])}, warn)
        return {file: data for name in makers for file, data in stand_in(name).items()} | files

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(style, "render_all", render)
        psa.run(write_study(home / "study.yaml", mark, **values), out=home / "out")
    return psa.report(home / "out", redact=True)


@pytest.fixture(scope="module", params=["PRICE", "RATIO"])
def mark(request):
    return request.param


@pytest.fixture(scope="module")
def results(mark, tmp_path_factory):
    return redacted(tmp_path_factory.mktemp("usual"), mark)


def of_new_drug(results, table, column, **where):
    rows = results.tables[table]
    for key, value in ({"strategy": "New drug"} | where).items():
        rows = rows[rows[key] == value] if key in rows else rows
    return rows[column].iloc[0]


def test_the_study_has_every_analysis(results):
    assert set(results.manifest["stages"]) == set(registry())


def test_the_public_copy_is_the_same_whatever_the_secret(mark, results, tmp_path):
    other = redacted(tmp_path, mark, **FAR[mark])
    ours, theirs = members(results.folder / "public"), members(other.folder / "public")
    assert list(ours) == list(theirs)
    assert [name for name in ours if ours[name] != theirs[name]] == []
    assert members(results.folder)["report.html"] != members(other.folder)["report.html"]
    assert sorted(each.name for each in (results.folder / "public").iterdir()) == [
        "report.docx", "report.html", "results.xlsx"
    ]  # fmt: skip


def test_no_file_has_the_secret_or_a_result_that_reveals_it(mark, results):
    revealing = [
        *(USUAL[name] for name in FAR[mark]),
        *(of_new_drug(results, table, "cost") for table in ("base_case", "icer")),
        of_new_drug(results, "outcomes", "mean", outcome="drug"),
        *(of_new_drug(results, "pairwise_icers_weighted", key) for key in ("incremental_cost", "icer", "inmb")),
        of_new_drug(results, "budget", "impact"),
        of_new_drug(results, "tornado_weighted", "inmb_low", parameter="price_new"),
    ]
    harmless = [
        of_new_drug(results, "base_case", "effect"),
        of_new_drug(results, "outcomes", "mean", outcome="support"),
        of_new_drug(results, "outcomes", "mean", outcome="life_years"),
    ]
    if mark == "RATIO":
        revealing, harmless = revealing + harmless, [USUAL["PRICE"]]
    whole, public = readable(results.folder), readable(results.folder / "public")
    for file in ("report.html", "report.docx", "results.xlsx"):
        assert [value for value in revealing if not shows(whole[file], value)] == []
        assert [value for value in revealing if shows(public[file], value)] == []
        assert [value for value in [*harmless, 1873] if not shows(public[file], value)] == []
        for digest in (*results.manifest["input_hashes"].values(), results.manifest["key"]):
            assert digest not in public[file]
    page = (results.folder / "public/report.html").read_text(encoding="utf-8")
    assert 'id="stops"' not in page
    assert ('alt="Lines of how many are in each state' in page) == (mark == "PRICE")


def test_the_page_highlights_every_number_that_its_public_copy_lacks(results):
    def numerals(file):
        page = re.sub(
            r"<(script|style|section|mark).*?</\1>|<b>\w+ \d+\.</b>", " ", file.read_text("utf-8"), flags=re.S
        )
        return set(re.findall(r"\d[\d,.]*\d", re.sub(r"<[^>]*>", " ", page)))

    assert numerals(results.folder / "report.html") == numerals(results.folder / "public/report.html")


def test_the_workbook_highlights_what_its_public_copy_masks(mark, results):
    names = {"PRICE": {"price_new", "fees.a", "fees.b"}, "RATIO": {"hr_new"}}[mark]
    whole, public = (
        openpyxl.load_workbook(results.folder / each / "results.xlsx", read_only=True) for each in (".", "public")
    )
    rows, masked = (list(each["inputs"].rows) for each in (whole, public))
    marked = {(cell.row, cell.column) for row in rows for cell in row if cell.font and cell.font.underline}
    assert marked == {(cell.row, cell.column) for row in masked for cell in row if cell.value == "*****"}
    assert {rows[row - 1][0].value for row, _ in marked} == names
    assert whole["ceac"]["C2"].fill.fgColor.rgb == "FF00FFFF"
    assert "ceac" not in public.sheetnames
    assert ("trace" in public.sheetnames) == (mark == "PRICE")
    whole.close()
    public.close()
