"""Stored work is used again exactly when it still holds, whatever has happened to the run or the folder."""

import errno
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from typer.testing import CliRunner

import psa
from psa.cli.commands import app
from psa.engine import block as blocks
from psa.execution.threads import allotted_cores
from psa.results.folder import Draft
from psa.results.status import read_status
from tests.programs import PSA, data, stored_blocks, until
from tests.studies import CONFIGS, model, mortal, tree

BLOCK = 16_384
VOI = {"extends": CONFIGS / "linear_voi.yaml"}


@pytest.fixture
def evaluated(monkeypatch):
    """The blocks that have been evaluated since it was last cleared."""
    seen, evaluate = [], blocks.evaluate_block
    monkeypatch.setattr(
        blocks,
        "evaluate_block",
        lambda engine, block, patients: seen.append(block) or evaluate(engine, block, patients),
    )
    return seen


def starts(seen):
    found = sorted(block.numbers.start // BLOCK for block in seen if block.rows is None)
    seen.clear()
    return found


def test_more_draws_add_to_those_stored_and_fewer_leave_nothing_behind(tmp_path, evaluated):
    psa.run(VOI, out=tmp_path / "a", draws=2 * BLOCK + 5, only="simulate")
    evaluated.clear()
    psa.run(VOI, out=tmp_path / "a", draws=4 * BLOCK, only="simulate")
    assert starts(evaluated) == [2, 3]
    psa.run(VOI, out=tmp_path / "b", draws=4 * BLOCK, only="simulate")
    assert data(tmp_path / "a") == data(tmp_path / "b")
    psa.run(VOI, out=tmp_path / "a", draws=10, only="simulate")
    assert sum(path.stat().st_size for path in (tmp_path / "a").rglob("*") if path.is_file()) < 20_000


def occasions(seen):
    found = {block.occasion if block.rows is not None else "draws" for block in seen}
    seen.clear()
    return found


def test_a_new_threshold_or_label_evaluates_no_draw_or_sweep_again(tmp_path, evaluated):
    analysis = {"scenarios": {"S": {"parameters": {"price": 1}}}, "two_way": [["gain", "price"]], "draws": 100}
    study, stages = VOI | {"analysis": analysis | {"global": {"samples": 8}}}, "cea,one_way,scenarios,two_way,global"
    psa.run(study, out=tmp_path, only=stages)
    always, search = {"the base case"}, {"the search for thresholds"}
    sweeps = {"the one-way analysis", "the two-way analysis", "the global analysis"}
    assert occasions(evaluated) == always | search | sweeps | {"draws"}

    psa.run(study | {"title": "New", "outcomes": {"qaly": {"label": "Q"}}}, out=tmp_path, only=stages)
    assert occasions(evaluated) == always

    # Where the decision turns depends on the threshold, so that is searched for again.
    study["analysis"] |= {"threshold": 21_000}
    again = psa.run(study, out=tmp_path, only=stages)
    assert occasions(evaluated) == always | search
    fresh = psa.run(study, only=stages)
    assert len(fresh.tables["thresholds"]) > 0
    assert [name for name in fresh.tables if not fresh.tables[name].equals(again.tables[name])] == []


@pytest.mark.parametrize("stage", ["global", "scenarios"])
def test_an_analysis_that_is_stopped_carries_on_from_its_blocks(stage, tmp_path, monkeypatch, evaluated):
    analysis = {"draws": 4 * BLOCK, "global": {"samples": BLOCK}, "scenarios": {"S": {"parameters": {"price": 1}}}}
    study = VOI | {"analysis": analysis}

    def large():
        found = sum(len(block.numbers) > 1 for block in evaluated)
        evaluated.clear()
        return found

    whole, needed = psa.run(study, only=stage), large()
    counting = blocks.evaluate_block

    def stopping(engine, block, patients):
        if sum(len(each.numbers) > 1 for each in evaluated) == needed - 1:
            raise KeyboardInterrupt
        return counting(engine, block, patients)

    with monkeypatch.context() as patch:
        patch.setattr(blocks, "evaluate_block", stopping)
        with pytest.raises(KeyboardInterrupt):
            psa.run(study, out=tmp_path, only=stage, workers=1)
    assert large() == needed - 1 >= 3
    resumed = psa.run(study, out=tmp_path, only=stage)
    assert large() == 1
    assert [name for name in whole.tables if not whole.tables[name].equals(resumed.tables[name])] == []


@pytest.mark.parametrize("change", ["seed", "model", "table", "version", "lhs", "patients"])
def test_nothing_stale_is_served(change, tmp_path, monkeypatch, evaluated):
    (table := tmp_path / "t.csv").write_text("k,v\n0,0.5\n9,0.5\n")
    study = {
        "parameters": {"a": {"dist": "uniform", "low": 0, "high": 1}},
        "tables": {"t": {"file": table, "index": "k"}},
    }
    study = model(mortal("t(0)", "a"), study=study, horizon=2)
    options = {"draws": 20, "only": "simulate"} | {
        "lhs": {"sampler": "lhs", "draws": BLOCK},
        "patients": {"evaluator": "microsim"},
    }.get(change, {})
    psa.run(study, out=tmp_path / "a", **options)
    options |= {"seed": {"seed": 2}, "lhs": {"draws": 2 * BLOCK}, "patients": {"patients": 50}}.get(change, {})
    if change == "model":
        study["models"]["M"]["horizon"] = 3
    if change == "table":
        table.write_text("k,v\n0,0.6\n9,0.5\n")
    if change == "version":
        monkeypatch.setattr(psa, "__version__", "99")
    evaluated.clear()
    psa.run(study, out=tmp_path / "a", **options)
    assert starts(evaluated)[0] == 0
    psa.run(study, out=tmp_path / "b", **options)
    assert data(tmp_path / "a") == data(tmp_path / "b")
    assert len(list(tmp_path.glob("a/.psa/blocks/draws.*"))) == 1


def test_damaged_blocks_are_found_and_done_again(tmp_path, evaluated):
    psa.run(VOI, out=tmp_path, draws=5 * BLOCK, only="simulate")
    before, parts = data(tmp_path), sorted(tmp_path.glob("outcomes.parquet/*"))
    flipped = bytearray(parts[0].read_bytes())
    flipped[200_000] ^= 1
    parts[0].write_bytes(flipped)
    parts[1].write_bytes(b"")
    parts[2].unlink()
    (record,) = tmp_path.glob(f".psa/blocks/draws.*/{4 * BLOCK}-*.record")
    record.write_bytes(record.read_bytes()[:-9])
    assert read_status(tmp_path)["results"] == "incomplete"
    evaluated.clear()
    psa.run(VOI, out=tmp_path, draws=5 * BLOCK, only="simulate")
    assert starts(evaluated) == [0, 1, 2, 4]
    assert data(tmp_path) == before


def test_dropped_draws_and_patients_noise_are_recalled(tmp_path, evaluated):
    study = model(
        mortal("p"),
        study={
            "parameters": {"p": {"dist": "uniform", "low": 0.2, "high": 1.2}},
            "analysis": {"invalid_draws": "drop"},
        },
    )
    first, again = (
        psa.run(study, out=tmp_path, draws=50, evaluator="microsim", patients=100, only="simulate") for _ in "12"
    )
    assert len(evaluated) == 2  # The base case and the draws, once each.
    assert first.warnings == again.warnings != []
    assert all(again.tables[name].equals(first.tables[name]) for name in ("dropped", "noise"))


def test_a_full_disk_at_any_write_keeps_the_last_results_and_the_finished_blocks(tmp_path, monkeypatch):
    psa.run(VOI, out=tmp_path / "old", draws=10, seed=2, only="cea")
    psa.run(VOI, out=tmp_path / "new", draws=2 * BLOCK, only="cea")
    write, outcomes = Path.write_bytes, set()
    for room in range(20):
        out, writes = shutil.copytree(tmp_path / "old", tmp_path / str(room)), iter(range(room))

        def full(path, content, writes=writes):
            if next(writes, None) is None:
                write(path, content[: len(content) // 2])
                raise OSError(errno.ENOSPC, "No space left on device")
            return write(path, content)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "write_bytes", full)
            try:
                psa.run(VOI, out=out, draws=2 * BLOCK, only="cea", workers=1)
            except OSError:
                outcomes.add(state := json.loads((out / "manifest.json").read_text())["status"])
                assert state == "incomplete" or data(out) == data(tmp_path / "old")
        psa.run(VOI, out=out, draws=2 * BLOCK, only="cea")
        assert data(out) == data(tmp_path / "new")
    assert outcomes == {"complete", "incomplete"}


@pytest.mark.skipif(os.name == "nt", reason="It sends POSIX signals.")
def test_a_run_that_is_killed_again_and_again_ends_with_the_same_results(tmp_path):
    study, out = CONFIGS / "sick_sicker_tunnel.yaml", tmp_path / "out"
    command = [*PSA, "run", study, "--out", out, "--draws", str(30 * BLOCK), "--only", "cea", "--workers", "1"]
    for number, blocks_stored, state in (
        (signal.SIGKILL, 0, "killed"),
        (signal.SIGINT, 2, "stopped"),
        (signal.SIGTERM, 8, "stopped"),
        (signal.SIGKILL, 14, "killed"),
    ):
        with subprocess.Popen(
            command, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        ) as run:
            until(lambda least=blocks_stored: (out / ".psa/run.json").exists() and stored_blocks(out) >= least)
            run.send_signal(number)
            assert b"Traceback" not in run.communicate()[1]
        found = read_status(out)
        assert (found["results"], found["run"]["state"], data(out)) == ("incomplete", state, {})
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "draws are stored already" in log
    assert "\x1b" not in log
    whole = psa.run(study, draws=30 * BLOCK, only="cea")
    assert data(out) == data(whole.folder)
    assert (out / "tables/ceac.csv").read_bytes() == (whole.folder / "tables/ceac.csv").read_bytes()


def test_a_second_run_on_a_folder_says_so_and_stops(tmp_path):
    with Draft(tmp_path):
        second = subprocess.run(
            [*PSA, "run", CONFIGS / "linear_voi.yaml", "--out", tmp_path], capture_output=True, text=True
        )
    assert second.returncode == 1
    assert "Another run is using" in second.stderr


def test_several_studies_each_report_their_result(tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(tree("nothing")))
    files = [str(tmp_path / "bad.json"), str(CONFIGS / "linear_voi.yaml")]
    done = CliRunner().invoke(app, ["run", *files, "--out", str(tmp_path), "--only", "cea"])
    assert done.exit_code == 2
    assert "bad.json: FAILED, as the input is at fault" in done.stdout
    assert "The results are complete" in CliRunner().invoke(app, ["status", str(tmp_path / "linear_voi")]).stdout
    assert CliRunner().invoke(app, ["status", str(tmp_path)]).exit_code == 2


def test_threads_keep_to_the_cores_that_a_queue_gave(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert allotted_cores() == 1
