"""A real Slurm of one node, in a network namespace of its own. It needs root."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import psa
from tests.programs import PSA, data, lacking, program, stored_blocks, until
from tests.studies import CONFIGS, ROOT

pytestmark = [pytest.mark.programs, pytest.mark.xdist_group("slurm")]

DRAWS = 400_000
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/control.pid
SlurmdPidFile={home}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
KillWait=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes={host} Default=YES State=UP
"""


class Slurm:
    def __init__(self, inside, environment):
        self.inside, self.environment = inside, environment

    def start(self, *command, folder=None, **more):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen([*self.inside, *command], env=self.environment | more, cwd=folder, **pipes)

    def run(self, *command, **options):
        with self.start(*command, **options) as process:
            return process.communicate()[0], process.returncode


@pytest.fixture(scope="module")
def slurm():
    if sys.platform != "linux" or os.geteuid():
        lacking("root on Linux")
    tools = {name: program(name) for name in ("unshare", "nsenter", "ip", "mungekey", "munged", "slurmctld", "slurmd")}
    with contextlib.ExitStack() as stack:

        def background(*command, **options):
            process = stack.enter_context(
                subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
            )
            stack.callback(process.terminate)
            return process

        home = Path(tempfile.mkdtemp(prefix="slurm"))  # A socket's path must be short.
        stack.callback(shutil.rmtree, home, ignore_errors=True)
        (home / "slurm.conf").write_text(CONFIGURATION.format(host=socket.gethostname().partition(".")[0], home=home))
        holder = background(tools["unshare"], "-n", "sleep", "1800")
        until(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
        environment = os.environ | {
            "SLURM_CONF": str(home / "slurm.conf"),
            "DASK_JOBQUEUE__SLURM__SHARED_TEMP_DIRECTORY": str(home),
        }
        environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"
        made = Slurm([tools["nsenter"], "-t", str(holder.pid), "-n"], environment)
        made.run(tools["ip"], "link", "set", "lo", "up")
        made.run(tools["ip"], "addr", "add", "127.0.0.2/8", "dev", "lo")
        made.run(tools["mungekey"], "--keyfile", home / "munge.key")
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        background(*made.inside, tools["munged"], "-F", "--force", f"--socket={home}/munge.socket", *files)
        until((home / "munge.socket").exists)
        for daemon in ("slurmctld", "slurmd"):
            background(*made.inside, tools[daemon], "-D", env=environment)
        until(lambda: "idle\n" in made.run("sinfo", "-h", "-o", "%T")[0])
        yield made
        made.run("scancel", "--user=root")
        until(lambda: not made.run("squeue", "-h")[0])


@pytest.fixture(scope="module")
def expected():
    results = psa.run(CONFIGS / "sick_sicker_tunnel.yaml", draws=DRAWS, only="simulate")
    return data(results.folder)


def on_cluster(folder, **changes):
    cluster = {"jobs": 1, "cores": 2, "memory": "2GB", "interface": "lo", **changes}
    (folder / "study.json").write_text(
        json.dumps({"extends": str(ROOT / "pipelines" / "cluster.yaml"), "cluster": cluster})
    )
    return [
        *PSA,
        "run",
        "study.json",
        "--out",
        "out",
        "--draws",
        str(DRAWS),
        "--only",
        "simulate",
        "--scheduler",
        "cluster",
    ]


def test_the_sbatch_script(slurm, expected, tmp_path):
    study = [CONFIGS / "sick_sicker_tunnel.yaml", "--out", "out", "--draws", str(DRAWS), "--only", "simulate"]
    said, code = slurm.run("sbatch", "--wait", ROOT / "pipelines" / "run.sbatch", *study, folder=tmp_path)
    assert code == 0, said
    assert data(tmp_path / "out") == expected


def test_workers_use_private_keys_and_a_job_that_ends_is_replaced(slurm, expected, tmp_path):
    with slurm.start(*on_cluster(tmp_path), folder=tmp_path) as run:
        until(lambda: stored_blocks(tmp_path / "out") or run.poll() is not None)
        (job,) = slurm.run("squeue", "-h", "-o", "%i")[0].split()
        script = slurm.run("scontrol", "write", "batch_script", job, "-")[0].split()
        assert any(word.startswith("tls://127.0.0.1:") for word in script)
        key = Path(script[script.index("--tls-key") + 1])
        assert (key.stat().st_mode & 0o777, key.parent.stat().st_mode & 0o777) == (0o600, 0o700)
        slurm.run("scancel", "--full", "--signal=KILL", job)
        until(lambda: set(slurm.run("squeue", "-h", "-o", "%i")[0].split()) - {job})
        said = run.communicate()[0]
    assert run.returncode == 0, said
    assert data(tmp_path / "out") == expected
    assert not key.parent.exists()
    until(lambda: not slurm.run("squeue", "-h")[0], 30)


def test_workers_that_never_start_end_in_their_own_error(slurm, tmp_path):
    said, code = slurm.run(
        *on_cluster(tmp_path), "--wait", "5", folder=tmp_path, DASK_JOBQUEUE__SLURM__PYTHON="/no/python"
    )
    assert code == 1
    assert "Waiting up to 5 seconds" in said
    assert "/no/python: No such file or directory" in said


def test_a_job_that_is_refused_says_why(slurm, tmp_path):
    said, code = slurm.run(*on_cluster(tmp_path, queue="nowhere"), folder=tmp_path)
    assert code == 1
    assert "invalid partition" in said.lower()
    assert "Traceback" not in said
