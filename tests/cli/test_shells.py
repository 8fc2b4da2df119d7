"""Arguments on their way in from Windows' shells, and commands on their way out to any."""

import html
import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from psa.cli.commands import app, expand_paths
from psa.shells import spellings
from tests.studies import tree

WORDS = ["a.yaml", "hôpital 2.yaml", "it's", "a&b (1);c,d", "$HOME", "%PATH%", "a`b", "c_*", "~", "#1", "@a", "a!b"]
WORDS += ["\u201cq\u201d \u2019", "C:\\my models\\a.yaml", "\\\\server\\a", "p=-1e-05", "{a}", "[1]", "a^b"]
ECHO = "import json, sys\nprint(json.dumps(sys.argv[1:]))"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("run *.yaml --draws 5", "run a.yaml b1.yaml b[1].yaml --draws 5"),
        ("run --for-r a*.yaml none*.yaml", "run --for-r a.yaml none*.yaml"),
        ("run b[1].yaml", "run b[1].yaml"),
        ("run -- a*", "run -- a.yaml"),
        ("run a.yaml --out ~/results", "run a.yaml --out home/results"),
        ("export $STUDY --excel=~/m.xlsx", "export a.yaml --excel home/m.xlsx"),
        ("analyse c_d* --cost c_* --effect=c_*", "analyse c_draws.csv --cost c_* --effect c_*"),
        (
            "analyse x --currency $STUDY --sheet ~ --parameter-file c_*",
            "analyse x --currency $STUDY --sheet ~ --parameter-file c_draws.csv",
        ),
        ("run a.yaml --out", "run a.yaml --out"),
        ("--version", "--version"),
        ("", ""),
    ],
)
def test_only_paths_are_expanded(typed, meant, tmp_path, monkeypatch):
    for name in ("a.yaml", "b1.yaml", "b[1].yaml", "c_draws.csv"):
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    for name, value in {"HOME": "home", "USERPROFILE": "home", "STUDY": "a.yaml"}.items():
        monkeypatch.setenv(name, value)
    assert expand_paths(typed.split()) == meant.split()


@pytest.mark.parametrize(("program", "shell"), [("sh", "bash or zsh"), ("bash", "bash or zsh"), ("pwsh", "PowerShell")])
def test_a_real_shell_reads_the_words_back(program, shell, tmp_path):
    if not shutil.which(program):
        pytest.skip(f"This test needs {program}.")
    (tmp_path / "c_1").write_text(ECHO)
    line = spellings([sys.executable, "c_1", *WORDS])[shell]
    command = [program, "-c", f"& {line}" if program == "pwsh" else line]
    assert json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout) == WORDS


@pytest.mark.parametrize(
    ("word", "written"),
    [("$a b", '"$a b"'), ("%PATH%.yaml", '^%"PATH"^%".yaml"'), ("a\\%b", '"a\\\\"^%"b"')],
)
def test_cmd_is_given_no_single_quotes_and_no_variables(word, written):
    assert spellings(["psa", word])["cmd.exe"] == f"psa {written}"


def test_one_spelling_is_given_if_it_suits_all():
    assert spellings(["psa", "hôpital.yaml", "it's & co.yaml"]) == {"": 'psa hôpital.yaml "it\'s & co.yaml"'}


def test_the_hint_of_init(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Try: psa run ./-a.yaml\n" in CliRunner().invoke(app, ["init", "./-a.yaml"]).output
    assert "Try, in PowerShell: psa run 'US$a.yaml'\n" in CliRunner().invoke(app, ["init", "US$a.yaml"]).output


def test_the_report_gives_a_command_for_each_shell_and_it_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = tree("a + b", parameters={"a": {"dist": "normal", "mean": 1, "se": 0.1}, "b": 1})
    (tmp_path / "US$a.yaml").write_text(json.dumps(study))
    options = ["--draws", "64", "--precision", "0.5", "--set", "b=-2"]
    assert CliRunner().invoke(app, ["run", "US$a.yaml", "--out", "out", *options]).exit_code == 0
    posix, _, cmd = re.findall(r"psa run [^<\n]*", html.unescape((tmp_path / "out/report.html").read_text("utf-8")))
    assert cmd.startswith('psa run "US$a.yaml" --')
    assert CliRunner().invoke(app, [*shlex.split(posix)[1:], "--only", "cea"]).exit_code == 0
