"""Study files as Word, Notepad and Excel users write them; and the limits on a stranger's."""

import json
import math

import jsonschema
import pytest
from ruamel.yaml import YAML

import psa
from psa.study.json_schema import json_schema
from tests.studies import CONFIGS, ROOT, error, model, mortal, tree, value, warnings

STUDY = """\
title: "Crohn\u2019s: café, (a, b)"
parameters:
  p: {value: 1e-1, label: 'Risk, yearly'}
outcomes:
  x: {}
strategies:
  No: {to: "On"}
models:
  On:
    type: markov
    start: None
    counting: start
    states:
      None:
        reward: {x: max(2, 1)}
        next:
          1: p
          stay: rest
      1: {}
"""
FORMS = {
    "clean": STUDY,
    "Windows-1252": STUDY.replace("\n", "\r\n").encode("cp1252"),
    "UTF-16": STUDY.encode("utf-16"),
    "old Mac": STUDY.replace("\n", "\r").encode("utf-8-sig"),
    "tabs": STUDY.replace("  ", "\t").replace("type: ", "type:\t"),
    "some tabs": STUDY.replace("        ", "\t"),
    "smart quotes": STUDY.replace(': "', ": “").replace('"', "”").replace("'R", "\u2018R").replace("y'", "y\u2019"),
    "non-breaking spaces": STUDY.replace(" ", "\xa0").replace("markov", "\u200bmarkov"),
    "decomposed accents": STUDY.replace("é", "e\u0301"),
    "other scripts": STUDY.replace("None", "健康").replace("  p:", "  दर:").replace("1: p", "1: दर"),
}


@pytest.fixture
def saved(tmp_path):
    def saved(data, name="study.yaml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / name

    return saved


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_the_same_study(saved, form):
    study = psa.load(saved(FORMS[form]))
    assert study.title == "Crohn\u2019s: café, (a, b)"
    assert [each.label for each in study.spec.parameters.values()] == ["Risk, yearly"]
    assert psa.evaluate(study).means.loc["No", "x"] == pytest.approx(2 / 0.1)


@pytest.mark.parametrize("title", ["Compare A, “B” and (c, d)", "The “new” one", '"Said, “hi”, (a, \\"b\\")"'])
def test_text_keeps_its_quotes(saved, title):
    expected = json.loads(title) if title[0] == '"' else title
    assert psa.load(saved(f"title: {title}\n" + STUDY.partition("\n")[2])).title == expected


def test_another_code_page_is_warned_of(saved):
    assert "save it as UTF-8" in warnings(saved(STUDY.replace("café", "Болезнь").encode("cp1251")))
    assert not warnings(saved(FORMS["Windows-1252"]))


def test_tabs_whose_width_matters_are_refused(saved):
    text = STUDY + "analysis:\n  precision:\n    evpi: 1\n\tdraws: 9\n"
    assert "line 23\n  Tabs and spaces are mixed" in error(saved(text))


@pytest.mark.parametrize("path", [r"new\table.yaml", r'"new\table.yaml"', r'"new\\table.yaml"', r"'.\new\table.yaml'"])
def test_backslashes_in_paths(saved, path):
    saved(STUDY, "new/table.yaml")
    assert value(saved(f"extends: {path}\n")) == pytest.approx(20)


def test_json_with_letters_beyond_sixteen_bits(saved):
    assert psa.load(saved(json.dumps(tree(1, title="𠮷")))).title == "𠮷"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=1-EXP(-a*2)", 1 - math.exp(-6)),
        ("=LN(a)+Sqrt(4)", math.log(3) + 2),
        ("=IF(a=3, 10, 20)", 10),
        ("if(a<>3; 10; 20.5)", 20.5),
        ("=IF(AND(a>1, OR(a=2, NOT(FALSE))), SUM(1, 2, POWER(a, 2)), 0)", 12),
        ("ifelse(a = 3, a=1, b=2)", 1),
        ("\u2212a \xd7 2 \u2013 (a ≥ 3)", -7),
    ],
)
def test_excel_habits(formula, expected):
    assert value(tree(formula, parameters={"a": 3})) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "message"),
    [("=LOG(10)", "base 10"), ("=MAX(1,5;2)", "decimal point"), ("a = 3", "Write =="), ("=$B$2", "no cells")],
)
def test_excel_habits_that_could_mislead_are_refused(formula, message):
    assert message in error(tree(formula, parameters={"a": 3}))


@pytest.mark.parametrize("formula", ["-2^2", "2^3^2", "log(10)", "1<2<3"])
def test_a_formula_that_excel_reads_otherwise_is_warned_of(formula):
    assert "Excel" in warnings(tree(f"={formula}"))
    assert not warnings(tree(formula))


def doubling(depth):
    events = {f"E{i}": {"next": {side: {"p": 0.5, "to": f"E{i + 1}"} for side in "ab"}} for i in range(depth)}
    return {
        **tree(1),
        "strategies": {"S": {"to": "E0"}},
        "events": events | {f"E{depth}": {"next": {"z": {"p": 1, "end": {}}}}},
    }


CHOICES = {f"b{i}": {"p": 0.05, "choose": {"y": {"end": {}}, "n": {"end": {}}}} for i in range(20)}
MANY = {f"S{i}": {} for i in range(2001)}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("#" * 5_000_001, "larger than 5 MB"),
        ("a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)), "1,000,000 values"),
        ("a: " + "[" * 5000, "nested too deeply"),
        ("extends: study.yaml", "in a loop"),
        ('a: "\\UFFFFFFFF"', "character"),
        ("a: !!python/object/apply:os.getcwd []", "tags"),
        (tree("1+" * 10_001 + "1"), "longer than 20,000"),
        (tree("(" * 51 + "1" + ")" * 51), "more than 50 deep"),
        (tree("__import__('os').getcwd()"), "cannot be read"),
        (tree("a", define={"a": "b", "b": "a"}), "a -> b -> a"),
        (doubling(40), "over 200,000 branches"),
        ({**tree(1), "strategies": {"S": {"next": CHOICES}}}, "over 1,000 strategies"),
        (model(mortal("1 / (2 + state_time)"), horizon=1e308), "from 1 to"),
        (model(MANY, horizon=1), "2,001 states"),
        (model(dict(list(MANY.items())[:1000]), horizon=20_001), "from 1 to 20,000 cycles"),
        (model(mortal("1 / (2 + state_time)"), horizon=100_000), "from 1 to 65,536 cycles"),
        (model({"A": {"next": "B"}, "B": {"next": "A"}}), "never"),
        (tree(1, analysis={"draws": 1e15}), "too many draws"),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_limits_and_loops(saved, study, message):
    assert message in error(saved(study) if isinstance(study, str) else study)


def test_no_name_chooses_a_path(tmp_path):
    name, folder = "../../escaped", tmp_path / "a" / "b" / "out"
    study = model(mortal(), study={"title": name, "analysis": {"scenarios": {name: {}}, "draws": 3}})
    study |= {"models": {name: study["models"]["M"]}, "strategies": {name: {"to": name}}}
    psa.run(study, out=folder, only="scenarios")
    psa.diagram(study, out=folder)
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert any("escaped" in path.name for path in files)
    assert all(folder in path.parents for path in files)


def test_the_json_schema_takes_real_studies_and_finds_mistakes():
    jsonschema.Draft202012Validator.check_schema(json_schema())
    validator = jsonschema.Draft202012Validator(json_schema())
    files = [*CONFIGS.glob("*.yaml"), *(ROOT / "pipelines").glob("*.yaml"), *(ROOT / "psa").rglob("starters/*.yaml")]
    assert len(files) > 10
    for file in files:
        document = YAML(typ="safe").load(file)
        assert [each.message for each in validator.iter_errors(json.loads(json.dumps(document)))] == [], file
    for wrong in ({"paramters": {}}, {"parameters": {"a": {"dist": "betta"}}}, model(mortal(rewards={}))):
        assert not validator.is_valid(wrong)
