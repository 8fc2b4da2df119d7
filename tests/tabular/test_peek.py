"""What `psa peek` prints must load when it is pasted."""

import re

import openpyxl
import pytest
from typer.testing import CliRunner

import psa
from psa.cli.commands import app
from tests.studies import value
from tests.tabular.test_layouts import BLOCKS, GROUPS, LONG, SPACED, YEARS


def pasted(arguments, formula):
    """The value of the formula with each piece of YAML that is printed."""
    printed = CliRunner().invoke(app, ["peek", *arguments])
    assert printed.exit_code == 0, printed.output
    found = []
    for text in re.findall(r"(?m)^(?:tables|parameters|parameter_files):\n(?: .*\n)+", printed.output):
        with open("study.yaml", "w", encoding="utf-8") as study:
            study.write(f"{text}outcomes: {{x: {{}}}}\nstrategies:\n  S:\n    end:\n      x: {formula}\n")
        found.append(value("study.yaml"))
    return found


@pytest.mark.parametrize(
    ("text", "options", "formula", "expected"),
    [
        (GROUPS, [], "my_data(1)", [0.3]),
        (YEARS, [], "my_data(0.5)", [1]),
        (LONG, [], "my_data(0)", [0.11]),
        (LONG, ["--where", "Year=2019"], "my_data(0)", [0.13]),
        (SPACED, [], "my_data(9)", [0.2]),
        (BLOCKS, [], "my_data(1)", [2, 6, 9]),
        ('"a: b",age,"q, #1"\n"{é}, x",0,0.25\nnull,0,0.75\n', [], "my_data(0)", [0.25]),
        ("age,u,n\n0-4,0.9 (0.8; 1),7\n5+,0.8 (0.7; 0.9),9\n", [], "my_data(6)", [0.8]),
        ("0,0.5\n1,0.7\n", [], "my_data(1)", [0.7]),
        ("iteration,a\n1,0.5\n2,1.5\n", [], "my_data.a", [1]),
        ("name,dist,mean,se\nc,gamma,10,1\n", [], "c", [10]),
        ("Resource,Unit cost\nvisit,40\nscan,200\n", [], "visit + scan", [240]),
        ("age;c\n0;1,234\n", ["--decimal", "comma"], "my_data(0)", [1.234]),
    ],
)
def test_the_yaml_loads(tmp_path, monkeypatch, text, options, formula, expected):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.csv").write_text(text, encoding="utf-8")
    assert pasted(["my.csv", *options], formula) == expected


def test_a_workbook_shows_its_sheets_and_skips_those_of_words(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    book = openpyxl.Workbook()
    book.active.append(["Contents"])
    sheet = book.create_sheet("2019")
    for row in (["Table 1"], [], [None, "Age", "qx"], [None, 0, 0.5], [None, 1, 0.7]):
        sheet.append(row)
    book.save("my.xlsx")
    found = psa.peek("my.xlsx")
    assert found.sheets == ("Sheet", "2019")
    assert found.blocks["2019!B3:C5"].to_dict("list") == {"Age": ["0", "1"], "qx": ["0.5", "0.7"]}
    assert pasted(["my.xlsx"], "my_data(1)") == [0.7]


def test_no_yaml_is_given_that_would_not_load(tmp_path, capsys):
    (file := tmp_path / "my.csv").write_text("age,q\n0,1\n1,#REF!\n")
    psa.peek(file).show()
    assert "cannot use this as it stands" in capsys.readouterr().out
    assert list(psa.peek(file).yaml.values()) == [""]
