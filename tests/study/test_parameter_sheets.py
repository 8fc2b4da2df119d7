"""Parameter sheets as modellers keep them in Excel. Each must draw what the plain entry draws, or say why not."""

import math

import pytest

import psa
from tests.studies import error, tree, value, warnings
from tests.tabular.test_sheets import book


@pytest.fixture
def sheet(tmp_path):
    def sheet(data, formula="a", **keys):
        (tmp_path / "s.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        return tree(formula, parameter_files=[{"file": str(tmp_path / "s.csv"), **keys}])

    return sheet


def draws(study):
    return psa.run(study, draws=8, only="simulate").outcomes["x"].to_numpy()


def beta(**keys):
    return {"dist": "beta", **keys}


def gamma(**keys):
    return {"dist": "gamma", **keys}


HEAD = "Parameter name,Live value,Deterministic,Distribution,Std. error,Alpha,Beta,Lower,Upper\n"
RATIO = {"dist": "lognormal", "value": 0.7, "meanlog": math.log(0.7), "sdlog": 0.15}
ROWS = {
    "a,0.23,0.2,Beta,0.0398,20,80,0.16,0.24": beta(alpha=20, beta=80),
    "a,0.23,0.2,Beta,0.04,20,80,,": beta(alpha=20, beta=80),
    "a,0.23,20%,Beta distribution,4%,,,,": beta(mean=0.2, se=0.04),
    "a,0.23,,Beta,,20,80,,": beta(alpha=20, beta=80),
    "a,1310,1200,Gamma,240,25,48,960,1440": gamma(shape=25, scale=48),
    "a,1310,1200,Gamma,20% of mean,25,48,,": gamma(shape=25, scale=48),
    "a,1310,1250,Gamma,,25,0.02,,": gamma(shape=25, rate=0.02),
    "a,9000,11000,Gamma,2200,25,0.002,,": gamma(mean=11000, se=2200),
    "a,3,4,Gamma,,4,1,,": gamma(shape=4, scale=1),
    "a,0.8,0.7,Log-normal,,-0.356674943938732,0.15,,": RATIO,
    "a,0.8,0.7,Log-normal,0.15,,,0.522,0.939": RATIO,
    "a,0.8,0.700,Log-normal,0.107,,,0.490,0.910": {"dist": "lognormal", "mean": 0.7, "se": 0.107},
    "a,5.5,5,Normal,,5,2,,": {"dist": "normal", "mean": 5, "se": 2},
    "a,2.2,2,Uniform,,,,1,4": {"dist": "uniform", "value": 2, "low": 1, "high": 4},
    "a,2.2,2,Triangular,,,,1,4": {"dist": "triangular", "value": 2, "low": 1, "mode": 2, "high": 4},
    "a,7,7,Gamma,0,#DIV/0!,#DIV/0!,7,7": 7,
    "a,7,7,,0,,,5,9": 7,
    "a,7,7,Not varied,,,,,": 7,
    "a,0.25,=1/4,,,,,,": 0.25,
}


@pytest.mark.parametrize("row", ROWS)
def test_a_row_is_the_same_as_its_entry(sheet, row):
    study, plain = sheet(f"{HEAD}COSTS\n{row}\n"), tree("a", parameters={"a": ROWS[row]})
    assert value(study) == pytest.approx(value(plain), rel=1e-12)
    assert draws(study) == pytest.approx(draws(plain), rel=1e-9)
    assert not warnings(study)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,1310,,Gamma,,25,48,,", "may be a scale or a rate"),
        ("a,,1500,Gamma,,25,48,,", "1200 if beta is a scale, and of 0.520833 if it is a rate"),
        ("a,,4,Gamma,,4,1.1,,", "whether beta is a scale or a rate"),
        ("a,,1200,Gamma,120,25,48,,", "column 'Std. error'\n  'a' has 'Std. error' 120, but 240 follows"),
        ("a,,0.80,Beta,0.04,20,80,,", "'Deterministic' 0.8, but 0.2 follows"),
        ("a,,0.2,Beta,0,20,80,,", "A standard error of 0 makes 'a' fixed"),
        ("a,,0.2,Beta,0.04,#REF!,80,,", "The cell holds the error #REF!"),
        ("a,,0.7,Lognormal,0.15,,,,", "or of its logarithm"),
        ("a,,0.7,Lognormal,,0.7,0.15,,", "are not the mean and sd of the logarithm"),
        ("a,0.23,,Beta,0.04,,,,", "'Live value' is not read, since it may hold a random draw"),
        ("a,0.23,,,,,,,", "columns: {value: Live value}"),
        ("a,,0.2,,0.04,,,,", "belongs to a distribution, and there is none"),
        ("a,,10-20,,,,,,", "'10-20' is not a number"),
        ("a,,1/2/2020,,,,,,", "is not a number"),
        ("a,,TBC,,,,,,", "'TBC' is not a number"),
        ("a,,=2*a,Gamma,1,,,,", "has a distribution, and a formula"),
    ],
)
def test_a_row_that_cannot_be_trusted(sheet, row, message):
    assert message in error(sheet(f"{HEAD}b,1,1,,,,,,\n{row}\n"))


def test_the_study_may_say_what_beta_is(sheet):
    text = "name,dist,mean,alpha,beta\na,gamma,{},25,50\n"
    assert value(sheet(text.format(""), gamma_beta="scale")) == 1250
    assert value(sheet(text.format(""), gamma_beta="rate")) == 0.5
    assert "0.5 follows" in error(sheet(text.format(1250), gamma_beta="rate"))


def test_lower_and_upper_are_an_interval_only_with_a_warning(sheet):
    text = "Name,Distribution,Base case,Lower,Upper\na,lognormal,0.7,0.5,0.98\n"
    plain = tree("a", parameters={"a": {"dist": "lognormal", "median": 0.7, "ci": [0.5, 0.98]}})
    assert "read as its 95% interval" in warnings(sheet(text))
    stated = sheet(text, columns={"ci_low": "Lower", "ci_high": "Upper"})
    assert not warnings(stated)
    assert list(draws(stated)) == list(draws(plain))


def test_lower_and_upper_beside_a_spread_are_the_one_way_range(sheet):
    study = sheet(HEAD + "a,1310,1200,Gamma,240,25,48,960,1440\n")
    assert psa.load(study).spec.parameters["a"].range == (960, 1440)


def test_an_interval_and_counts_are_checked(sheet):
    text = "Name,Dist,Mean (£),SE,Lower 95% CI,Upper 95% CI\na,gamma,100,{},80.4,119.6\n"
    assert value(sheet(text.format(10))) == 100
    assert "give a standard error of 10" in error(sheet(text.format(20)))
    text = "name,dist,events,n,alpha,beta\na,beta,20,100,{},{}\n"
    assert value(sheet(text.format(21, 81))) == pytest.approx(21 / 102)
    assert "but 120 follows" in error(sheet(text.format(20, 100)))


def test_a_value_that_is_a_draw(sheet):
    text = "name,Value,Probabilistic,Mean,SE,dist\na,0.231,0.231,0.20,0.04,beta\n"
    assert "It may be a random draw" in error(sheet(text))
    assert value(sheet(text, columns={"value": "Mean"})) == 0.2
    assert "Both 'Value' and 'Deterministic'" in error(sheet("name,Value,Deterministic\na,0.231,0.2\n"))
    assert value(sheet("name,Live value\na,3\n", columns={"value": "Live value"})) == 3


def test_a_formula_varies_with_what_it_reads(sheet):
    study = sheet("name,dist,value,alpha,beta\np,beta,,20,80\nq,,=1-p,,\nr,,2 * q,,\n", "r + 2 * p")
    assert draws(study) == pytest.approx(2)
    assert value(study | {"parameters": {"q": 0}}) == value(study | {"define": {"q": 0}}) == pytest.approx(0.4)
    varied = study | {"analysis": {"scenarios": {"none": {"parameters": {"q": 0}}}}}
    assert not psa.check(varied).mistakes
    assert value(psa.load(varied).scenarios["none"]) == pytest.approx(0.4)
    assert "has a decimal point" in error(sheet("name;value\nb;0,5\na;=1.200*b\n"))


def test_columns_name_what_cannot_be_guessed(sheet):
    text = "Unit costs\n\nCode,Resource,Unit cost,Year\n17,a,39.5,2021\n"
    study = sheet(text, columns={"name": "Resource", "value": "Unit cost"})
    assert (value(study), warnings(study)) == (39.5, "")
    assert "names distributions" in warnings(sheet("name,Cost,Form\na,1,Gamma\n", columns={"value": "Cost"}))
    assert "columns: {notes: [Year]}" in error(sheet("name,value,Year\na,1,2021\n"))
    assert value(sheet("name,value,Year\na,1,2021\n", columns={"notes": "Year"})) == 1
    assert "The key comes first" in error(sheet(text, columns={"name": "Resource", "Unit cost": "value"}))
    assert "'Mean (%)' is not a known column" in error(sheet("name,Mean (%)\na,35\n"))


def test_a_workbook_with_sections_and_shares(sheet):
    head = ["Parameter", "Name", "Mean", "Distribution", "Alpha", "Beta"]
    rows = [head, ["1. Transitions"], ["Stays well", "s.Well", 0.67, "Dirichlet", 200, 100]]
    rows += [["Falls ill", "s.Ill", 0.33, "Dirichlet", 100, 200], [], ["2. Costs"], head, ["Cost of a visit", "c", 30]]
    assert value(sheet(book(rows), "c * s.Ill")) == pytest.approx(10)
    rows[3][2] = 0.43
    assert "its count is 100 of 300" in error(sheet(book(rows), "c * s.Ill"))


def test_headings_over_groups_of_columns(sheet):
    rows = [[None, "Live", "Deterministic", None, "95% CI", None], ["Name", "Value", "Value", "Dist", "Lower", "Upper"]]
    study = sheet(book([*rows, ["a", 12, 10, "normal", 6, 14]]))
    assert (value(study), warnings(study)) == (10, "")
    assert psa.load(study).spec.parameters["a"].ci == (6, 14)
    rows = [[None, None, "Log scale", None], ["Name", "Dist", "Mean", "SE"], ["a", "lognormal", 0.3, 0.1]]
    assert "is not a known column" in error(sheet(book(rows)))


def test_one_country_of_several(sheet):
    study = sheet("Country,Name,Value\nUK,a,1\nNL,a,2\n", where={"Country": "NL"})
    assert (value(study), warnings(study)) == (2, "")
