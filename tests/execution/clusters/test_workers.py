"""Real workers of `distributed`, on loopback."""

import contextlib
import shutil
import subprocess
import sys
import threading
import warnings

import psutil
import pytest
from distributed import LocalCluster

import psa
from psa.execution.graph import FAN_IN
from psa.results.store import Store
from tests.programs import PSA, data, stored_blocks, until
from tests.studies import CONFIGS

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")

TUNNEL = CONFIGS / "sick_sicker_tunnel.yaml"
ON_LOOPBACK = [
    "--host",
    "127.0.0.1",
    "--no-dashboard",
    "--dashboard-address",
    "127.0.0.1:0",
    "--no-nanny",
    "--nthreads",
    "1",
]


@pytest.fixture
def scheduler():
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
    with LocalCluster(n_workers=0, host="127.0.0.1", protocol="tcp://", silence_logs=50, **options) as cluster:
        yield cluster


@contextlib.contextmanager
def worker(scheduler, folder, before="pass"):
    start = f"{before}; from distributed.cli.dask_worker import main; main()"
    command = [sys.executable, "-c", start, scheduler.scheduler_address, *ON_LOOPBACK, "--local-directory", folder]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_worker_that_is_killed_midway_changes_no_number_and_the_graph_stays_small(scheduler, tmp_path):
    out, sizes = tmp_path / "out", []
    with worker(scheduler, tmp_path) as doomed, worker(scheduler, tmp_path):
        until(lambda: len(scheduler.scheduler.workers) == 2)

        def kill():
            until(lambda: sizes.append(len(scheduler.scheduler.tasks)) or stored_blocks(out) >= 6)
            doomed.kill()
            sizes.append(-stored_blocks(out))

        (killer := threading.Thread(target=kill)).start()
        psa.run(TUNNEL, out=out, draws=30 * 16_384, only="simulate", scheduler=scheduler.scheduler_address)
        killer.join()
    assert -sizes[-1] < 30
    assert 0 < max(sizes) <= 2 * (FAN_IN + 1) + 1  # Two windows, and the study.
    whole = psa.run(TUNNEL, draws=30 * 16_384, only="simulate")
    assert data(out) == data(whole.folder)


@pytest.mark.parametrize("shared", [True, False])
def test_workers_write_their_own_blocks_if_they_can_and_every_table_is_the_same(
    shared, scheduler, tmp_path, monkeypatch
):
    study = {
        "extends": CONFIGS / "linear_voi.yaml",
        "analysis": {"draws": 40 * 16_384, "global": {"samples": 8}, "scenarios": {"S": {"parameters": {"price": 1}}}},
    }
    stages, written, put = "cea,one_way,global,scenarios", [], Store.put
    here = psa.run(study, only=stages)
    monkeypatch.setattr(Store, "put", lambda *given: written.append(given[1]) or put(*given))
    blind = "import pathlib; r = pathlib.Path.read_bytes; "
    blind += "pathlib.Path.read_bytes = lambda path: b'' if path.name == 'token' else r(path)"
    with worker(scheduler, tmp_path, "pass" if shared else blind):
        there = psa.run(study, only=stages, scheduler=scheduler.scheduler_address)
    assert len(written) == 0 if shared else len(written) >= 80
    assert data(there.folder) == data(here.folder)
    assert [name for name in here.tables if not here.tables[name].equals(there.tables[name])] == []


def test_workers_are_sent_tables_patients_and_functions(scheduler, tmp_path):
    for name in ("screening_tree.yaml", "invented_life_table.csv"):
        shutil.copy(CONFIGS / name, tmp_path)
    study = psa.load(tmp_path / "screening_tree.yaml")
    (tmp_path / "invented_life_table.csv").unlink()
    function = {
        "study": {"parameters": {"a": {"dist": "normal", "mean": 0, "se": 1}}},
        "model": lambda p: {"S": {"x": p["a"] ** 2}},
    }
    with worker(scheduler, tmp_path):
        for options in ({"study": study}, {"study": CONFIGS / "stroke_trackers.yaml", "patients": 70_000}, function):
            there, here = (
                psa.run(**options, draws=3, only="cea", scheduler=each)
                for each in (scheduler.scheduler_address, "threads")
            )
            assert data(there.folder) == data(here.folder)
            assert there.tables["base_case"].equals(here.tables["base_case"])


def test_a_worker_with_another_version_is_refused(scheduler, tmp_path):
    with (
        worker(scheduler, tmp_path, "import psa; psa.__version__ = '0.0.1'"),
        pytest.raises(psa.RunError, match=r"psa 0\.0\.1, not"),
    ):
        psa.run(TUNNEL, draws=10, only="simulate", scheduler=scheduler.scheduler_address)


def test_a_run_does_not_wait_for_ever(scheduler):
    with pytest.raises(psa.RunError, match="no worker for 1 seconds"):
        psa.run(TUNNEL, draws=10, only="simulate", scheduler=scheduler.scheduler_address, wait=1)


@pytest.mark.parametrize("name", ["threads", "processes"])
def test_threads_open_no_port_and_processes_only_on_loopback(name, tmp_path):
    command, listening = (
        [*PSA, "run", TUNNEL, "--out", tmp_path, "--draws", "200000", "--only", "simulate", "--scheduler", name],
        set(),
    )
    with psutil.Popen(command, stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as run:
        until(lambda: stored_blocks(tmp_path))
        for process in (run, *run.children(recursive=True)):
            listening |= {each.laddr.ip for each in process.net_connections() if each.status == "LISTEN"}
    assert (run.returncode, listening) == (0, {"127.0.0.1"} if name == "processes" else set())
    here = psa.run(TUNNEL, draws=200_000, only="simulate")
    assert data(tmp_path) == data(here.folder)


def test_a_worker_with_another_python_is_told_apart_before_it_unpacks_code(scheduler, tmp_path):
    """It pretends only once Dask is loaded. Unpacking a function would end it, as foreign bytecode does."""
    before = (
        "import os, sys, cloudpickle, collections, distributed.cli.dask_worker; "
        "sys.version_info = collections.namedtuple('V', 'major minor micro releaselevel serial')(3, 99, 0, '', 0); "
        "cloudpickle.cloudpickle._make_function = lambda *_: os._exit(1)"
    )
    with warnings.catch_warnings(action="ignore"), worker(scheduler, tmp_path, before) as process:
        with pytest.raises(psa.RunError, match=rf"has Python 3\.99, not 3\.{sys.version_info.minor},"):
            psa.run(TUNNEL, draws=10, only="simulate", scheduler=scheduler.scheduler_address, wait=30)
        assert process.poll() is None


@pytest.mark.parametrize(
    ("missing", "said"),
    [("psa", "has no psa"), ("ruamel.yaml", "a library that it needs.*ruamel"), ("colorsys", "unpack")],
)
def test_what_a_worker_lacks_is_named(missing, said, scheduler, tmp_path):
    study = {"parameters": {"a": {"dist": "normal", "mean": 0, "se": 1}}}
    library = __import__("colorsys")
    with (
        worker(scheduler, tmp_path, f"import sys, distributed.cli.dask_worker; sys.modules['{missing}'] = None"),
        pytest.raises(psa.RunError, match=said),
    ):
        psa.run(
            study,
            model=lambda p: {"S": {"x": p["a"] * library.ONE_THIRD}},
            draws=3,
            only="simulate",
            scheduler=scheduler.scheduler_address,
        )


def test_a_timeout_in_a_task_is_not_taken_for_a_lost_worker(scheduler, tmp_path):
    before = "import psa.execution.clusters.worker as w; w.work = lambda *_: exec('raise TimeoutError(110)')"
    with worker(scheduler, tmp_path, before), pytest.raises(psa.RunError, match="A worker has failed: TimeoutError"):
        psa.run(TUNNEL, draws=10, only="simulate", scheduler=scheduler.scheduler_address)
