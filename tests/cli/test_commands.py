import json
import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from psa.cli.commands import app
from tests.studies import CONFIGS, EXPECTED


def psa(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def test_evaluate_prints_json_alone_on_standard_output():
    done = psa("evaluate", CONFIGS / "oncology_partsa.yaml", "--json")
    assert json.loads(done.stdout)["means"]["New drug"] == pytest.approx(
        EXPECTED["oncology_partsa"]["means"]["New drug"]
    )
    assert "Warning: " in done.stderr


def test_evaluate_prints_the_incremental_table():
    assert "72,988" in psa("evaluate", CONFIGS / "sick_sicker_published.yaml").stdout


def test_set_fixes_parameters():
    done = psa("evaluate", CONFIGS / "linear_voi.yaml", "--json", "--set", "gain=25%", "--set", "price = 3000")
    assert json.loads(done.stdout)["means"]["New"] == {"cost": 5000, "qaly": 6.25}


def test_run_writes_to_outputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = psa("run", CONFIGS / "linear_voi.yaml", "--draws", 100, "--only", "cea")
    assert done.exit_code == 0
    assert "\x1b" not in done.output
    assert f"Results are in {os.path.join('outputs', 'linear_voi')}" in done.stdout
    assert (tmp_path / "outputs" / "linear_voi" / "tables" / "icer.csv").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "gian=1"], "Did you mean 'gain'?"),
        (["--set", "gain"], "--set name=value"),
        (["--set", "gain=much"], "A number is needed"),
        (["--draws", "0"], "Give 1 or more"),
        (["--workers", "0"], "Give 1 or more"),
        (["--only", "simulat"], "Did you mean 'simulate'?"),
        (["--evaluator", "cohrt"], "Did you mean 'cohort'?"),
        (["--out", CONFIGS / "deale.yaml"], "taken by a file"),
    ],
)
def test_a_bad_option_exits_with_status_2(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = psa("run", CONFIGS / "linear_voi.yaml", *options)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_help_imports_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "psa", "--help"], capture_output=True, text=True, check=True
    )
    assert "evaluate" in done.stdout
    assert "numpy" not in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_a_terminal_gets_a_progress_bar():
    ours, theirs = os.openpty()
    script = """
import time
from psa.cli import ticker
ticker.QUIET = 0
with ticker.progress() as shown:
    shown.begin("Thinking [red]", 2)
    for _ in range(2):
        shown.advance(1)
        time.sleep(0.3)
"""
    command = [sys.executable, "-c", script]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=theirs, check=True, env=os.environ | {"TERM": "xterm"})
    shown = os.read(ours, 65536)
    os.close(theirs)
    os.close(ours)
    assert all(part in shown for part in (b"Thinking [red]", b"50%", b"s left", b"100%"))
    assert b"\x1b[" in shown


def test_explain_and_diagram_share_the_study_s_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Fundamental matrix" in psa("explain", CONFIGS / "varices.yaml").stdout
    assert psa("diagram", CONFIGS / "varices.yaml").exit_code == 0
    assert (tmp_path / "outputs/varices/explain/trace.csv").is_file()
    assert (tmp_path / "outputs/varices/diagrams/bleeding_states.png").is_file()
