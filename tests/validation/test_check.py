import pytest
from typer.testing import CliRunner

from psa.api.starting import STARTERS
from psa.cli.commands import app
from psa.validation.check import check
from tests.studies import model, mortal, tree

SOUND = """\
parameters:
  p_sick: {dist: beta, mean: 0.2, se: 0.02}
  p_die: {dist: beta, mean: 0.3, se: 0.02}
  c_sick: {dist: gamma, mean: 900, se: 50}
  u_sick: 0.6
define:
  c_drug: 0
outcomes:
  cost: {discount: 3.5%}
  qaly: {discount: 3.5%}
strategies:
  Usual: {to: Disease}
  Drug: {to: Disease, set: {c_drug: 100, effect: 0.5}}
models:
  Disease:
    type: markov
    horizon: 80 years
    start: Well
    states:
      Well:
        reward: {qaly: 1, cost: c_drug}
        next:
          Sick: p_sick * effect
          Dead: 0.05
          stay: rest
      Sick:
        reward: {qaly: u_sick, cost: c_sick}
        next: {Dead: p_die, Well: 0.1, stay: rest}
      Frail:
        next: {Dead: 0.4, stay: 0.6}
      Dead: {}
analysis: {draws: 500}
""".replace("Usual: {to: Disease}", "Usual: {to: Disease, set: {effect: 1}}").replace("Well: 0.1", "Frail: 0.1")

# What is typed, in the place of what; its line; and a part of the message.
MISTAKES = [
    ("mean: 0.2, se: 0.9", "mean: 0.2, se: 0.02", 2, "must be below 0.4"),
    ("dist: bta, mean: 0.3", "dist: beta, mean: 0.3", 3, "Did you mean 'beta'?"),
    ("mean: 1,900", "mean: 900", 4, "splits a number"),
    ("cost: {discout:", "cost: {discount:", 9, "Did you mean 'discount'?"),
    ("Drug: {to: Desease", "Drug: {to: Disease", 13, "Did you mean 'Disease'?"),
    ("horizon: 80 yrs", "horizon: 80 years", 17, "not a duration"),
    ("{qualy: 1,", "{qaly: 1,", 21, "Did you mean 'qaly'?"),
    ("Sik: p_sick", "Sick: p_sick", 23, "Did you mean 'Sick'?"),
    ("Dead: 0.05 +", "Dead: 0.05", 24, "ends too soon"),
    ("qaly: u_sik", "qaly: u_sick", 27, "Did you mean 'u_sick'?"),
    ("stay: 0.5", "stay: 0.6", 30, "sum to 0.9"),
    ("draws: 500, draws: 600", "draws: 500", 32, "given twice"),
]


def checked(tmp_path, mistakes):
    text = SOUND
    for wrong, right, _, _ in mistakes:
        text = text.replace(right, wrong)
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    return check(tmp_path / "study.yaml")


@pytest.mark.parametrize("mistakes", [[], *([each] for each in MISTAKES), MISTAKES, MISTAKES[::2], MISTAKES[1::2]])
def test_every_mistake_is_told_once_and_nothing_else_is(tmp_path, mistakes):
    found = checked(tmp_path, mistakes)
    assert [each.place.line for each in found.mistakes] == [line for _, _, line, _ in mistakes]
    assert all(words in str(each) for each, (*_, words) in zip(found.mistakes, mistakes, strict=True))
    assert found.warnings == []


def test_mistakes_in_a_sheet_come_with_those_of_the_study(tmp_path):
    (tmp_path / "p.csv").write_text("name,dist,mean,se\na,beta,#REF!,0.1\nb,gamma,-1,1\n")
    found = check(tree("a + b + c", parameter_files=[tmp_path / "p.csv"])).mistakes
    assert [(each.place.line, each.place.column) for each in found] == [(0, None), (2, "mean"), (3, "mean")]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (tree(1, parameters={"idle": 1}), "'idle' is not used"),
        (model({**mortal(), "Cured": {}}), "'Cured' is unreachable"),
        (model(mortal(), study={"strategies": tree(1)["strategies"]}), "No strategy leads to the model 'M'"),
        (
            model(mortal("p"), study={"parameters": {"p": {"dist": "normal", "mean": 0.5, "se": 0.1}}}),
            "10,000,000 draws",
        ),
        (model(mortal(), study={"outcomes": {"x": {"discount": 3.5}}}), "350% a year"),
        (model(mortal(0.1), horizon=10), "35% are still alive"),
        (model({"A": {"reward": {"qaly": 85}}}, horizon=1, study={"outcomes": {"qaly": {}}}), "gives 85 QALYs"),
    ],
)
def test_what_is_suspect_is_a_warning(study, message):
    found = check(study)
    assert found.mistakes == []
    assert [message in str(each) for each in found.warnings] == [True]


def test_a_parameter_that_only_a_scenario_reads_is_used():
    scenario = {"strategies": {"S": {"end": {"x": "other"}}}}
    assert check(tree(1, parameters={"other": 2}, analysis={"scenarios": {"B": scenario}})).warnings == []


def test_draws_that_would_stop_a_run_are_a_mistake():
    study = model(mortal("p"), horizon=50, study={"parameters": {"p": {"dist": "uniform", "low": 0.5, "high": 1.1}}})
    assert "of 1,000 trial draws broke the model" in check(study).mistakes[0].cause
    assert check(study | {"analysis": {"invalid_draws": "drop"}}).mistakes == []


def test_the_command_exits_with_2_only_for_a_mistake(tmp_path):
    for mistakes, status in (([], 0), (MISTAKES, 2)):
        checked(tmp_path, mistakes)
        done = CliRunner().invoke(app, ["check", str(tmp_path / "study.yaml")])
        assert (done.exit_code, done.stderr.count("Error: ")) == (status, len(mistakes))


@pytest.mark.parametrize("kind", STARTERS)
def test_starters_are_sound_and_overwrite_nothing(tmp_path, kind):
    file = str(tmp_path / "mine.yaml")
    assert [CliRunner().invoke(app, ["init", file, "--type", kind]).exit_code for _ in range(2)] == [0, 2]
    found = check(file)
    assert found.mistakes + found.warnings == []
    assert CliRunner().invoke(app, ["verify", file]).exit_code == 0
