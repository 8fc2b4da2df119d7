"""The judges are XlsxWriter itself, and Excel's rules for names."""

import io
import re

import openpyxl
import pytest
import xlsxwriter
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl.utils import column_index_from_string

import psa
from psa.excel.cells import names, writing
from psa.excel.cells.names import ExcelNames
from tests.excel.workbooks import exported
from tests.studies import tree

RARE = "\U00020bb7"  # A letter that is two in UTF-16.
WANTED = st.lists(
    st.text(max_size=12)
    | st.from_regex(r"[a-zA-Z]{1,4}[0-9]{1,8}[_.]?", fullmatch=True)
    | st.text("rRcC1._ '\N{OHM SIGN}\N{GREEK SMALL LETTER OMEGA}", max_size=5),
    max_size=8,
)


@settings(max_examples=300, deadline=None)
@given(WANTED)
@example(["yld1", "YLD1", "yld1_", "zzd10", RARE * 200, RARE * 201, "history"])
@example(["\N{OHM SIGN}", "\N{GREEK SMALL LETTER OMEGA}"])
def test_any_name_becomes_one_that_is_accepted(wanted):
    cells, sheets, book = ExcelNames(), ExcelNames(), xlsxwriter.Workbook(io.BytesIO())
    found = [cells.for_cell(each) for each in wanted]
    assert len({name.upper() for name in found}) == len({name.lower() for name in found}) == len(wanted)
    for name in found:
        assert book.define_name(name, "=1") != -1
        assert name[0].isalpha() or name[0] == "_"
        assert not re.fullmatch(r"(R\d*)?(C\d*)?|TRUE|FALSE", name.upper())
        if cell := re.fullmatch(r"([A-Za-z]{1,3})\d+", name):
            assert column_index_from_string(cell[1]) > 16_384
    for each in wanted:
        assert book.add_worksheet(sheets.for_sheets(each, 31)).name.lower() != "history"


@pytest.mark.parametrize("name", ["xfe1", "yll1", "yld", "yld1.a", "yld_1", "qaly1", "größe", RARE * 127])
def test_a_name_that_is_accepted_stays(name):
    assert ExcelNames().for_cell(name) == name


def test_formulas_read_names_that_are_defined(tmp_path):
    book = openpyxl.load_workbook(exported(tree("2 * yld1", parameters={"yld1": 0.2}), tmp_path))
    formulas = [cell.value for sheet in book for row in sheet.rows for cell in row if cell.data_type == "f"]
    read = set(re.findall(r"\w*yld\w*", str(formulas)))
    assert read
    assert read <= set(book.defined_names)


def test_a_label_too_long_for_a_cell_is_shortened(tmp_path):
    study = tree("a", title=RARE * 300, parameters={"a": {"value": 1, "source": RARE * 20_000}})
    book = openpyxl.load_workbook(exported(study, tmp_path))
    assert RARE * 16_383 + "…" in [value for sheet in book for row in sheet.values for value in row]


@pytest.mark.parametrize(
    ("where", "name", "broken", "said"),
    [
        (names, "_allowed", lambda wanted: "yld1", r"define_name\('yld1'"),
        (ExcelNames, "for_sheets", lambda *_: "a/b", r"add_worksheet\('a/b'"),
        (writing, "_label", lambda text: RARE * 20_000, r"write_string\(.* in the sheet"),
        (writing, "widths_of", lambda sheet: dict.fromkeys(range(16_385), 9), r"set_column\(16384"),
    ],
)
def test_what_xlsxwriter_refuses_stops_the_export(where, name, broken, said, monkeypatch, tmp_path, recwarn):
    monkeypatch.setattr(where, name, broken)
    with pytest.raises(psa.InputError, match=said):
        exported(tree("a", parameters={"a": 1}), tmp_path)
    assert not (tmp_path / "model.xlsx").exists()
