"""Tables as people save them. Each form must give the numbers of the clean file, or say why it cannot."""

import io
import zipfile

import openpyxl
import pytest

import psa
from psa.tabular.numerals import readings
from tests.studies import error, model, tree, value, warnings

CLEAN = "age,rate,cost\n45,0.0125,1234.5\n55,0.05,-20000\n85,0.2,3\n"
ROWS = [line.split(",") for line in CLEAN.splitlines()]
# Rows 1 and 2 of the rate, and all three costs.
FORMULA, EXPECTED = 't(50, "rate") + t(60, "rate") + t(45, "cost") + t(84.9, "cost") + t(90, "cost")', -18762.4375


def book(rows, *other_sheets):
    made, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        made.active.append(row)
    for name, cells in other_sheets:
        made.create_sheet(name).append(cells)
    made.save(data)
    return data.getvalue()


@pytest.fixture
def saved(tmp_path):
    def saved(data, name="t.csv"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return str(tmp_path / name)

    return saved


@pytest.fixture
def table(saved):
    return lambda data, formula=FORMULA, **keys: tree(
        formula, tables={"t": {"file": saved(data), "index": "age", **keys}}
    )


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "Windows-1252": "age;rate;cost\n45;1,25%;1.234,50 €\n55;5 %;-20.000 €\n85;0,2;3 €\n".encode("cp1252"),
    "stated delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "pounds": 'age,rate,cost\n45,1.25%,"£1,234.50"\n55,5%,"-£20,000"\n85,20%,£3\n',
    "French": "age;rate;cost\n45;1,25E-02;1\u202f234,5\n55;0,05;\u221220\xa0000\n85;0,2;3\n",
    "Swiss": "age;rate;cost\n45;0.0125;CHF 1'234.50\n55;.05;-20\u2019000\n85;0.2;3\n",
    "quoted decimal commas": 'age,rate,cost\n45,"0,0125","1234,5"\n55,"0,05",-20.000\n85,"0,2",3\n',
    "headings": CLEAN.replace("age,rate,cost", " AGE , Rate,Cost\xa0"),
    "title and note": "Life table, England, 2021\n\n" + CLEAN + "\nSource: ONS, 2023\nRates are yearly\n",
    "title with semicolons": "Tafel, 2021\nage;rate;cost\n45;0,0125;1234,5\n55;0,05;-20000\n85;0,2;3\nStand, Mai\n",
    "blank rows and columns": ",,,,\n" + "".join(f",{a},,{b},{c},\n,,,,\n" for a, b, c in ROWS),
    "bands": "age,rate,cost\n45-54,0.0125,1234.5\n55\u201384,0.05,-20000\n85+,0.2,3\n",
    "bands in words": "age,rate,cost\n45 to 54 years,0.0125,1234.5\n55-<85,0.05,-20000\n85 and over,0.2,3\n",
    "band over": "age,rate,cost\n45-54,0.0125,1234.5\n55-84,0.05,-20000\n>84,0.2,3\n",
    "workbook": book([ROWS[0], *([float(cell) for cell in row] for row in ROWS[1:])], ("Empty", [])),
    "workbook of text": book([["Table 3"], [], *([None, *row] for row in ROWS), [], ["Made up, of course"]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_numbers(table, form):
    assert value(table(FORMS[form])) == pytest.approx(EXPECTED, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,234", {"point": 1234, "comma": 1.234}),
        ("0,123", {"comma": 0.123}),
        ("1,234,567", {"point": 1234567}),
        ("12,34,567.5", {"point": 1234567.5}),
        ("1.234,5", {"comma": 1234.5}),
        ("0·7", {"point": 0.7}),
        ("3.5%", {"point": 0.035}),
        ("\u0664\u0662", {"point": 42, "comma": 42}),
        *((text, {}) for text in ("1.2.3", "10²", "1 2", "1,23,4", "--1", "5k", "(-3)", "1-2", "£", "1,234 567")),
    ],
)
def test_readings(text, expected):
    assert readings(text) == expected


def test_the_last_band_says_where_the_table_ends(table):
    assert value(table("age,r\n<1,1\n1-84,2\n85+,3\n", "t(0.5) + 10 * t(84.9) + 100 * t(500)")) == 321
    assert value(table("age,r\n0-4,1\n5-64,2\n", "t(64.9)")) == 2
    assert "covers 0 to just below 65" in error(table("age,r\n0-4,1\n5-64,2\n", "t(65)"))
    assert "covers 0 to just below 64" in error(table("age,r\n0-5,1\n5-64,2\n", "t(64)"))


def test_a_band_among_rows_is_no_subtraction():
    assert value(tree("t(54.5) + t(99)", tables={"t": {"rows": {"45-54": 1, "55+": 10}}})) == 11


def test_an_ambiguous_number_names_the_key_that_settles_it(table):
    message = error(table('age,cost\n1,"1,234"\n', "t(1)"))
    assert "t.csv, row 2, column 'cost'\n  '1,234' may be 1234 or 1.234" in message
    assert "'decimal: comma'" in message
    assert value(table('age,cost\n1,"1,234"\n', "t(1)", decimal="point")) == 1234
    assert value(table("age;cost\n1;1,234\n", "t(1)", decimal="comma")) == 1.234
    assert value(table("age,cost\n1,1.234\n", "t(1)")) == 1.234
    assert "not a number with a decimal comma" in error(table("age;cost\n1;0.5\n", "t(1)", decimal="comma"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("age;r\n1;1.234\n", "row 2, column 'r'\n  '1.234' may be 1.234 or 1234"),
        ("age;r\n1;0,5\n2;0.5\n3;1,500\n", "row 4, column 'r'\n  '1,500' may be"),
        ("age,r\n1,2\n2,#DIV/0!\n", "row 3, column 'r'\n  The cell holds the error #DIV/0!"),
        ("age,r\n1,2\n2,\n", "row 3, column 'r'\n  The cell is empty"),
        ("age,r\n1,2\n,3\n", "row 3, column 'age'\n  The cell is empty"),
        ("age,r\n1,2\nTotal,2\n", "row 3, column 'age'\n  'Total' is not a number"),
        ("age,r\n1,2\n2,0,5\n", "row 3\n  The row has more cells"),
        ("age,r\n0-4,2\n05-Sep,3\n", "'05-Sep' is a date"),
        ("age,r\n0-4,2\n10-14,3\n", "row 3, column 'age'\n  This row begins at 10, but the band before it ends at 4"),
        ('age,r,note\n1,2,"a\n2,3,b\n3,4,c\n', "A quote that is not closed"),
        ("age,r,R\n", "no rows"),
        (b"\xd0\xcf\x11\xe0\x00\x00", "without a password"),
        (b"PK\x03\x04 damaged", "The workbook cannot be read"),
        (book([["age", "r"], [1, "=1+1"]]), "row 2, column 'r'\n  The cell's formula has not been calculated"),
        (book([["age", "r"], [1, "#N/A"]]), "row 2, column 'r'\n  The cell holds the error #N/A"),
        (book([["age", "r"], [1, 2]], ("More", [1])), "Say which, with 'sheet'"),
    ],
    ids=lambda each: each if isinstance(each, str) else "bytes",
)
def test_what_cannot_be_read_is_named(table, data, message):
    assert message in error(table(data, "t(1)"))


def test_a_row_of_numbers_is_not_left_out_in_silence(table):
    assert "row 5\n  This row is taken for a note" in warnings(table("age,r\n1,2\n2,3\n\nTotal,5\n", "t(1)"))


def test_a_workbook_that_unpacks_too_large_is_refused(table, monkeypatch):
    monkeypatch.setattr("psa.tabular.grids.MAX_UNPACKED_BYTES", 10**6)
    data = io.BytesIO(book(ROWS))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(10**6))
    assert "larger than 1 MB" in error(table(data.getvalue()))


def test_empirical_draws_patients_and_other_programs_draws_have_the_same_reader(saved):
    file = saved("Posterior\n\n Start Age ;u\n61,5;50%\n62,5;0,7\n\nNote: invented\n".encode("utf-16"))
    drawn = tree("d.start_age + d.U", parameters={"d": {"dist": "empirical", "file": file}})
    assert value(drawn) == pytest.approx(62.6)
    people = model({"A": {"reward": {"x": "start_age"}}}, horizon=1, patients={"file": file})
    assert value(people, patients=100) == pytest.approx(62)
    file = saved("PSA\nStrategy;Cost;QALYs\nA;1.000;2\nB;3.000;3\n")
    with pytest.raises(psa.InputError, match="--decimal comma"):
        psa.analyse(file)
    assert psa.analyse(file, decimal="comma", only="cea").tables["icer"]["icer"][1] == 2000


def test_one_column_of_decimal_commas(saved):
    assert value(tree("d.x", parameters={"d": {"dist": "empirical", "file": saved("x\n0,5\n2\n3,5\n")}})) == 2


SHEET = """Name;Distribution;Value;Mean;SE;CI low;CI high;Counts;Notes
Costs
c;Gamma ;;1.200,00 €;100;;;;from a survey
hr;Log-Normal;0,7;0,75;0,1;;;;
u;beta;;65%;-;0,6;0,7;;
fixed;;;4;;;;;
s.A;dirichlet;;;;;;1;
s.B;dirichlet;;;;;;3;
"""
WRITTEN = {
    "c": {"dist": "gamma", "mean": 1200, "se": 100},
    "hr": {"dist": "lognormal", "value": 0.7, "mean": 0.75, "se": 0.1},
    "u": {"dist": "beta", "mean": 0.65, "ci": [0.6, 0.7]},
    "fixed": 4,
    "s": {"dist": "dirichlet", "counts": {"A": 1, "B": 3}},
}


@pytest.mark.parametrize("data", [SHEET, book([line.split(";") for line in SHEET.splitlines()])], ids=["csv", "xlsx"])
def test_a_parameter_sheet_is_the_same_as_entries(saved, data):
    formula = "c * hr + u + fixed * s.B"
    study = tree(formula, parameter_files=[saved(data)])
    assert value(study) == pytest.approx(840 + 0.65 + 3)
    found, expected = (psa.run(each, draws=5, only="simulate") for each in (study, tree(formula, parameters=WRITTEN)))
    assert found.parameters.equals(expected.parameters)
    assert value(study | {"parameters": {"c": 0}}) == value(study, set={"c": 0}) == pytest.approx(3.65)


def test_a_changed_sheet_is_never_served_from_the_store(saved, tmp_path):
    for price in (1, 2):
        study = tree("price", parameter_files=saved(f"name,value\nprice,{price}\n"))
        assert set(psa.run(study, draws=3, only="simulate", out=tmp_path / "out").outcomes["x"]) == {price}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("name,dist,mean,se\na,beta,0.5,\n", "row 2, column 'se'\n  The cell is empty"),
        ("name,dist,mean,se\na,beta,0.5,#REF!\n", "row 2, column 'se'\n  The cell holds the error"),
        ("name,dist,mean,se\na,beta,0.5,0.7\n", "row 2, column 'se'\n  No beta distribution"),
        ("name,dist,mean,se\na,betta,0.5,0.1\n", "row 2, column 'dist'"),
        ("name,dist,mean,se\na,,0.5,0.1\n", "belongs to a distribution, and there is none"),
        ("name,value\na,\nb,1\n", "row 2, column 'value'\n  'a' has no value"),
        ("name,value\na,1\n,2\n", "row 3, column 'name'\n  The cell is empty"),
        ("name,value\na,1\na,2\n", "'a' is given twice"),
        ("name,value,range_low,range_high\na,1,0,\n", "column 'range_high'\n  Only one end"),
        ("name,value,rnage_low\na,1,0\n", "Did you mean 'range_low'?"),
        ("label,value\na,1\n", "no column 'name'"),
    ],
)
def test_a_mistake_in_a_parameter_sheet(saved, rows, message):
    assert message in error(tree("a", parameter_files=[saved(rows)]))
