"""Progress in a log."""

import time

import pytest
from typer.testing import CliRunner

from psa.cli import ticker
from psa.cli.commands import app
from psa.cli.ticker import LogLines, Phase
from tests.studies import CONFIGS


def test_a_long_step_has_a_line_every_half_minute_with_its_estimate(capsys):
    log, phase = LogLines(), Phase("Simulating", 1000, started=0)
    for now in range(2, 100):
        phase.done = min(10 * (now - now % 5), 600)  # It is stuck from the 60th second.
        log.show([phase], now)
    phase.done, phase.ended = 1000, 100
    log.show([phase], 100)
    assert capsys.readouterr().err.splitlines() == [
        "Simulating: 0 of 1,000 after 2 s",
        "Simulating: 50 of 1,000 after 5 s, about 2 min left",
        "Simulating: 350 of 1,000 after 35 s, about 65 s left",
        "Simulating: 600 of 1,000 after 65 s, about 43 s left",
        "Simulating: 600 of 1,000 after 2 min, about 63 s left",
        "Simulating: 1,000 of 1,000 after 100.0 s",
    ]


def test_many_short_steps_are_neither_silent_nor_noisy(capsys):
    log = LogLines()
    for now in range(2, 70):
        log.show([Phase(f"Step {now}", 2, started=now - 0.5, done=1)], now)
    assert [line.partition(":")[0] for line in capsys.readouterr().err.splitlines()] == ["Step 2", "Step 32", "Step 62"]


def test_lines_come_while_the_work_says_nothing(capsys, monkeypatch):
    monkeypatch.setattr(ticker, "QUIET", 0.01)
    monkeypatch.setattr(ticker, "EVERY", 0.01)
    seen, limit = "", time.monotonic() + 20
    with ticker.progress() as shown:
        shown.begin("Thinking", 4)
        shown.advance(1)
        while seen.count("Thinking: 1 of 4") < 3 and time.monotonic() < limit:
            time.sleep(0.02)
            seen += capsys.readouterr().err
    assert seen.count(" left\n") >= 3


def test_a_short_command_says_nothing(capsys):
    with ticker.progress() as shown:
        shown.begin("Thinking", 1)
        shown.advance(1)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("command", ["check", "verify", "export", "run", "report"])
def test_each_long_command_counts_its_steps_to_their_end(command, tmp_path, monkeypatch):
    def psa(*arguments):
        assert CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).exit_code == 0

    study, seen = CONFIGS / "linear_voi.yaml", []
    run = ["run", study, "--draws", 20, "--only", "cea", "--out", tmp_path]
    if command == "report":
        psa(*run)
    monkeypatch.setattr(ticker, "QUIET", 0)
    monkeypatch.setattr(LogLines, "show", lambda _, phases, now: seen.append(phases))
    own = {"run": run, "report": ["report", tmp_path], "export": ["export", study, "--excel", tmp_path / "a.xlsx"]}
    psa(*own.get(command, [command, study]))
    steps = [phase for phase in seen[-1] if phase.total]
    assert steps
    assert [phase.done for phase in steps] == pytest.approx([phase.total for phase in steps])
