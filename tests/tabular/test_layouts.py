"""Small look-alikes of published tables: headings over several rows, blocks, long tables and spaces."""

import json
import random

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table

import psa
from psa.errors import Place
from psa.tabular.files import Files
from psa.tabular.numerals import Band, band, readings
from psa.tabular.reading import Request, read_sheet
from psa.tabular.sheets import Marks
from psa.tabular.survey import survey
from tests.studies import error, model, tree, value, warnings

GROUPS = "Life tables\n\nAge,Males,,,Females,\nx,mx,qx,,mx,qx\n0,0.11,0.1,,0.22,0.2\n1,0.33,0.3,,0.44,0.4\n"
YEARS = ",,2019,2019,2015\nIndicator,Age Group, Male, Female, Male\nnqx, &lt;1 year,1,2,3\nnqx, 1+ years,4,5,6\n"
LONG = "Year,Sex,Age,q\n2018,Male,0,0.11\n2018,Female,0,0.12\n2019,Male,0,0.13\n2019,Female,0,0.14\n"
SPACED = (
    "Somewhere, Life tables (5x1)   Modified: 2015\n\n Year  Age   qx  ax\n 2010    0  0.1   .\n 2010   1+  0.2   2\n"
)
BLOCKS = "age,q,,age,q\n0,1,,0,5\n1,2,,1,6\n,,,2,7\n\nage,u\n0,8\n1,9\n"
WORDS = ",Probability of dying,Number surviving\nAge (years),qx,lx\n0\u20131,0.1,9\n1 and over,1,8\nSOURCE: NCHS.,,\n"


@pytest.fixture
def table(tmp_path):
    def table(text, formula="t(0)", **keys):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return tree(formula, tables={"t": {"file": str(tmp_path / "t.csv"), **keys}})

    return table


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (GROUPS, {"index": "Age x", "value": "Females qx"}, 0.2),
        (GROUPS, {"index": "Age", "value": "males_qx"}, 0.1),
        (GROUPS, {"index": "x", "value": "#5"}, 0.22),
        (GROUPS, {"index": "x", "value": "qx", "cells": "A3:C"}, 0.1),
        (YEARS, {"index": "Age Group", "value": "2015 Male"}, 3),
        (YEARS, {"index": "Age Group", "value": "Female"}, 2),
        ("Age,Men,,Women,\n,2018,2019,2018,2019\n0,1,2,3,4\n1,5,6,7,8\n", {"index": "Age", "value": "Women 2018"}, 3),
        ("x,l(x),L(x)\n0,1,2\n", {"index": "x", "value": "L(x)"}, 2),
        ("Age (years),Cost (£)\n0,7\n", {"index": "age", "value": "cost"}, 7),
        ("Age,Cost\n(years),(£)\n0,7\n1,8\n", {"index": "age", "value": "cost"}, 7),
        ("Age,q,Cost\n-,-,$\n0,1,7\n1,1,8\n", {"index": "age", "value": "cost"}, 7),
        (",0-4,5-9\n0,1,7\n1,1,8\n", {"index": "#1", "value": "5-9"}, 7),
        ("Age,a,b\n(1),(2),(3)\n0,7,8\n1,9,9\n", {"index": "age", "value": "b"}, 8),
        (WORDS, {"index": "Age", "value": "qx"}, 0.1),
        (LONG, {"index": "Age", "where": {"year": 2019, "Sex": "FEMALE"}}, 0.14),
        (SPACED, {"index": "Age", "value": "qx", "where": {"Year": 2010}}, 0.1),
        ("Age group    Death rate\n0 to 4       0.5\n5 and over   0.7\n", {"index": "Age group"}, 0.5),
        ("Norms\n\nage\t2019\n0-4\t3\n5+\t4\n", {"index": "age"}, 3),
        ('"age" "q"\n"1" 0 3\n"2" 1 4\n', {"index": "age"}, 3),
        ("age cost\n0 100\n1 200\n", {"index": "age"}, 100),
        (BLOCKS, {"index": "age", "cells": "D1:E"}, 5),
        (BLOCKS, {"index": "age", "cells": "$a$6:$b$8"}, 8),
        ("# It's a \"note\nage,q\n# 0,9\n0,1\n1,2\n# end\n", {"index": "age"}, 1),
        ("# age q\n0 3\n1 4\n", {"index": "age"}, 3),
        ("0,0.5\n1,0.7\n", {"index": "#1", "value": "#2"}, 0.5),
        ("Country,UK\nYear,2019\n\nage,a,b\n0,1,2\n1,3,4\n", {"index": "#1", "value": "b"}, 2),
        ("age,u\n0-17,0.878 (0.870; 0.896)\n18+,0.8 (0.7; 0.9)\n", {"index": "age"}, 0.878),
    ],
)
def test_a_layout_is_read_without_a_warning(table, text, keys, expected):
    assert value(table(text, **keys)) == expected
    assert not warnings(table(text, **keys))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (GROUPS, {"index": "x", "value": "qx"}, "fits several columns: 'Males qx', 'Females qx'"),
        (GROUPS, {"index": "x", "value": "#4"}, "has no column '#4'"),
        # The names are centred. The second qx is on the right of Males, and is not theirs.
        (",,Males,,Females\nx,qx,lx,qx,lx\n0,1,2,3,4\n", {"index": "x", "value": "Males qx"}, "no column 'Males qx'"),
        ("age,Deaths (per 1000)\n0,7\n", {"index": "age", "value": "Deaths"}, "no column 'Deaths'"),
        ("age,Deaths\nyears,per 1000\n0,7\n1,8\n", {"index": "age", "value": "Deaths"}, "no column 'Deaths'"),
        (LONG, {"index": "Age", "value": "q"}, "where: {Year: 2018, Sex: Male}"),
        (LONG, {"index": "Age", "where": {"Sex": "Female"}}, "where: {Sex: Female, Year: 2018}"),
        (LONG, {"index": "Age", "where": {"Year": 2020}}, "There are '2018', '2019'"),
        (LONG, {"index": "Age", "where": {"Sex": "Femal"}}, "Did you mean 'Female'?"),
        (LONG, {"index": "Age", "where": "Sex"}, "columns with the values to keep"),
        (BLOCKS, {"index": "age"}, "give one block's 'cells'"),
        ("age,q\n0,1\n1,2\n\nage,u\n0,8\n", {"index": "age"}, "add 'cells: A1:B3' beside 'file'"),
        (BLOCKS, {"index": "age", "cells": "H1:K9"}, "H1:K9 has no rows"),
        (BLOCKS, {"index": "age", "cells": "Life"}, "Write it as A7:F107"),
        ("age,q,r\n0,0,5,1\n", {"index": "age", "cells": "A1:B2"}, "more cells than the header"),
        ("age,q\n0,0,5\n1,0,7\n", {"index": "age"}, "more cells than the header"),
        ("age  a  b\n0  1  2\n1  3  4\n2     5\n", {"index": "age", "value": "a"}, "has 2 where most have 3"),
        (SPACED, {"index": "Age", "value": "ax"}, "The cell is empty"),
    ],
)
def test_a_refusal_says_what_to_add(table, text, keys, message):
    assert message in error(table(text, **keys))


@pytest.mark.parametrize(
    ("where", "mean"),
    [({"g": "ER-"}, 1), ({"g": "er"}, 2), ({"n": -1}, 1), ({"n": [1, "14.0"]}, 3), ({"n": "1 to 4"}, 8)],
)
def test_where_tells_a_minus_from_a_hyphen(tmp_path, where, mean):
    (tmp_path / "d.csv").write_text("g,n,x\nER-,-1,1\nER,1,2\nER+,14,4\nnone,1-4,8\n")
    sheet = read_sheet(
        Files(), str(tmp_path / "d.csv"), None, Place(), Marks(),
        where={key: list(map(str, each if isinstance(each, list) else [each])) for key, each in where.items()},
    )  # fmt: skip
    assert sheet.numbers("x", Place()).mean() == mean


def test_where_warns_of_rows_that_look_meant(table):
    assert "left out" in warnings(table("sex,age,q\nF,0,1\n,1,2\nM,0,3\n", index="age", where={"sex": "F"}))
    assert "'female'" in warnings(table("sex,age,q\nFemale,0,1\nfemale,1,2\n", index="age", where={"sex": "Female"}))


def test_rows_that_are_left_out_still_settle_the_decimal_mark(table):
    assert value(table('s,age,q\nA,0,1.500\nB,0,"0,5"\n', index="age", where={"s": "A"})) == 1500


@pytest.mark.parametrize(("lookup", "before"), [("step", 1), ("linear", 0.95)])
def test_a_digitised_curve_gives_the_top_and_the_foot_of_a_step(table, lookup, before):
    study = table("t,s\n0,1\n0,1\n2,0.9\n2,0.6\n4,0.6\n", "km(1) + 10 * km(2)", index="t", lookup=lookup)
    assert value(study | {"curves": {"km": {"dist": "table", "table": "t", "holds": "survival"}}}) == pytest.approx(
        before + 6
    )
    assert "comes twice" in error(table("t,s\n0,1\n2,0.9\n2,0.6\n", index="t"))


@pytest.mark.parametrize(
    ("text", "number"),
    [("(1,234.50)", -1234.5), ("£(1,000.00)", -1000), ("($   12.5)", -12.5), ("£ -", 0), ("(5%)", -0.05)],
)
def test_accounting_format(text, number):
    assert readings(text)["point"] == number


def test_spellings_of_bands():
    assert band("&lt;1 year") == band("Less than 1 year") == Band(0, 1, True)
    assert band("15-19  years") == band("Aged 15 to 19") == band("15 years to 19 years old") == Band(15, 19)


def test_named_ranges_and_tables_need_no_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("It's here")
    for row in (["age", "q", None, "age", "u"], [0, 1, None, 0, 5], [1, 2, None, "Total", 5]):
        sheet.append(row)
    book.defined_names["Deaths"] = DefinedName("Deaths", attr_text="'It''s here'!$A$1:$B$90")
    book.defined_names["Gone"] = DefinedName("Gone", attr_text="#REF!")
    sheet.add_table(Table(displayName="Norms", ref="D1:E3", totalsRowCount=1))
    book.save(file := str(tmp_path / "b.xlsx"))

    def study(cells):
        return tree("t(0)", tables={"t": {"file": file, "cells": cells, "index": "age"}})

    assert [value(study(each)) for each in ("deaths", "Norms", "'It''s here'!D1:E2")] == [1, 5, 5]
    assert "Did you mean 'Norms'?" in error(study("Norm"))
    assert "not one block" in error(study("Gone"))


def test_draws_and_patients_take_cells_and_where_and_the_results_record_them(tmp_path):
    (file := tmp_path / "d.csv").write_text("Draws\narm,x,y\nA,1,\nB,10,\nA,3,\n")
    keys = {"file": str(file), "cells": "A2:B", "where": {"arm": "A"}}
    assert value(model({"A": {"reward": {"x": "p.x"}}}, horizon=1, patients={"p": keys}), patients=100) == 2
    file.write_text("Draws\narm,u,y\nA,1,\nB,10,\nA,3,\n")
    assert value(model({"A": {"reward": {"x": "u"}}}, horizon=1, patients=keys), patients=100) == 2
    found = psa.run(tree("d.u", parameters={"d": {"dist": "empirical", **keys}}), draws=40, out=tmp_path / "out")
    assert set(found.outcomes["x"]) == {1, 3}
    (read,) = json.loads((tmp_path / "out" / "manifest.json").read_text())["cells_read"]
    assert (read["cells"], read["where"], read["rows"]) == ("A2:B5", {"arm": ["A"]}, 2)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "A2:B5" in page
    assert "arm is A" in page


def test_an_attribute_may_still_be_called_cells(tmp_path):
    (file := tmp_path / "d.csv").write_text("u\n1\n")
    people = {"file": str(file), "cells": 350}
    assert value(model({"A": {"reward": {"x": "u + cells"}}}, horizon=1, patients=people), patients=2) == 351


def _read(text, wanted=(), **keys):
    return read_sheet(Files({"f.csv": text.encode()}), "f.csv", None, Place(), Marks(), wanted, **keys)


def test_random_layouts_give_back_the_numbers_that_were_put_in():
    pick = random.Random(1)
    for _ in range(400):
        groups, names = (
            pick.sample(["Males", "Females", "All"], pick.randint(2, 3)),
            ["mx", "qx", "ex"][pick.randrange(3) :],
        )
        numbers = {(g, n): [round(pick.uniform(-9, 9), 4) + 1e-5 for _ in range(4)] for g in groups for n in names}
        repeat, gap, margin = pick.random() < 0.3, [""] * pick.randrange(2), [""] * pick.randrange(3)
        rows = [pick.choice([["Age"], [""]]), ["x"], *([str(age)] for age in range(4))]
        for group in groups:
            for name in names:
                cells = [group if repeat or name == names[0] else "", name, *map(repr, numbers[group, name])]
                rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
            rows = [row + gap for row in rows]
        above = pick.choice([[], [["Title"]], [["Title"], []], [["# made up"]], [["Area", "UK"], ["Year", "2019"], []]])
        below = pick.choice([[], [["Source: made up"]], [[], ["All rights reserved"]], [["# the end"]]])
        delimiter = pick.choice(",;\t")
        text = "\n".join(delimiter.join(row) for row in [*above, *(margin + row for row in rows), *below])
        sheet = _read(text, pick.choice([["x"], []]))
        assert {key: list(sheet.numbers(" ".join(key), Place())) for key in numbers} == numbers, text


def test_no_jumble_of_cells_crashes_the_reader():
    pick, read = random.Random(2), 0
    cells = ["", "", "", "1", "2", "0.5", "1,5", "2019", "age", "q", "Males", "(1)", "(2)", "(%)", "#", "# x", "#N/A",
             "#1", ".", "-", '"', '"a b"', "85+", "a  b", "Source: x", "\u2003", "sep=;", "---", "1e999"]  # fmt: skip
    for _ in range(4000):
        width, delimiter = pick.randint(1, 5), pick.choice([",", ",", ";", "\t", " ", "   "])
        rows = [pick.choices(cells, k=pick.choice([width, width, pick.randrange(7)])) for _ in range(pick.randrange(8))]
        text = "\n".join(map(delimiter.join, rows))
        block = pick.choice([None, None, "A1:C", "B2:D5", "C:C", "Z9:A1"])
        where = pick.choice([None, None, {"#1": ["1"]}, {"q": ["age", "85+"]}])
        try:
            survey(Files({"f.csv": text.encode()}), "f.csv", Request(Place(), Marks()))
            sheet = _read(
                text, pick.choice([[], ["age"], ["#1"]]), cells=block, where=where, headed=pick.random() < 0.9
            )
            assert {len(each) for each in sheet.columns} == {len(sheet.lines)}, text
            read += 1
            sheet.numbers(pick.choice([*sheet.header, "#2"]), Place())
        except psa.InputError:
            continue
    assert read > 500
