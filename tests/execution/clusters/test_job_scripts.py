import re

import dask.config
import pytest

import psa
from psa.execution.clusters import jobqueue
from tests.studies import error, tree

CLUSTER = {"jobs": 3, "cores": 4, "memory": "8GB", "walltime": "1-01:30:00", "queue": "short", "account": "hta"}
LINES = {
    "slurm": [
        "#SBATCH -p short",
        "#SBATCH -A hta",
        "#SBATCH --cpus-per-task=4",
        "#SBATCH --mem=8G",
        "#SBATCH -t 25:30:00",
    ],
    "pbs": ["#PBS -q short", "#PBS -A hta", "ncpus=4", "walltime=25:30:00"],
    "moab": ["#PBS -q short", "#PBS -A hta"],
    "sge": ["#$ -q short", "#$ -P hta", "h_rt=25:30:00"],
    "lsf": ["#BSUB -q short", '#BSUB -P "hta"', "#BSUB -n 4", "#BSUB -W 25:30\n"],
    "oar": ["#OAR -q short", "#OAR --project hta", "core=4", "walltime=25:30:00"],
    "htcondor": ["MY.DaskWorkerCores = 4", "MY.DaskWorkerMemory = 8000000000"],
}


@pytest.mark.parametrize("kind", LINES)
def test_job_script(kind, tmp_path):
    given = {key: each for key, each in CLUSTER.items() if kind != "htcondor" or key in ("cores", "memory")}
    settings = psa.load(tree(1, title="$(reboot)", cluster={"kind": kind, **given})).spec.cluster
    own = {"job-script-prologue": ["module load python"], **({"use-stdin": True} if kind == "lsf" else {})}
    own |= {"memory-per-core-property-name": "not_applicable"} if kind == "oar" else {}
    with dask.config.set({f"jobqueue.{kind}.{key}": each for key, each in own.items()}):
        cluster, options = jobqueue.options(settings, tmp_path)
        script = cluster.job_cls("tls://127.0.0.1:8786", name="w", **options).job_script()
    for line in (
        *LINES[kind],
        "module load python",
        "OMP_NUM_THREADS=1",
        "--nthreads 1",
        "--nworkers 4",
        "--no-dashboard",
    ):
        assert line in script
    assert "reboot" not in script


@pytest.mark.parametrize(
    "wrong",
    [
        {"queue": "a\nreboot"},
        {"account": "$(id)"},
        {"interface": "--preload"},
        {"memory": "8"},
        {"walltime": "1:00:00 ; id"},
        {"jobs": 0},
        {"prologue": "id"},
    ],
)
def test_nothing_but_resources_gets_through(wrong):
    assert f"cluster > {next(iter(wrong))}" in error(tree(1, cluster={"kind": "slurm", **wrong}))


def script_of(folder, own=None, **cluster):
    """The number of jobs, and their script. `own` is the user's Dask configuration."""
    settings = psa.load(tree(1, cluster=cluster)).spec.cluster
    with dask.config.set({f"jobqueue.{settings.kind}.{key}": each for key, each in (own or {}).items()}):
        kind, options = jobqueue.options(settings := jobqueue.fitted(settings), folder)
        return settings.jobs, kind.job_cls("tls://127.0.0.1:8786", name="w", **options).job_script()


@pytest.mark.parametrize("kind", ["sge", "pbs", "moab"])
@pytest.mark.parametrize(
    ("own", "shells"),
    [
        ({}, ["/bin/bash"]),
        ({"shebang": "#!/opt/bin/zsh -l"}, ["/opt/bin/zsh"]),
        ({"job-extra-directives": ["-S /bin/ksh"]}, ["/bin/ksh"]),
        ({"job-directives-skip": ["-S"]}, []),
    ],
)
def test_the_shell_is_named(kind, own, shells, tmp_path):
    assert re.findall(r"^#\S+ -S (.*)", script_of(tmp_path, own, kind=kind)[1], re.MULTILINE) == shells


@pytest.mark.parametrize(
    ("named", "own", "asked"),
    [
        ({"parallel_environment": "smp"}, [], "smp 4"),
        ({"parallel_environment": "smp"}, ["-pe mpi 8"], "smp 4"),
        ({}, ["-V", "-pe threads 8"], "threads 8"),
        ({}, ["-pe threads 2"], "threads 4"),
        ({}, ["-pe threads 1-8"], "threads 4"),
    ],
)
def test_grid_engine_is_asked_for_a_slot_for_each_core(named, own, asked, tmp_path):
    count, script = script_of(tmp_path, {"job-extra-directives": own}, kind="sge", cores=4, **named)
    assert (count, re.findall(r"^#\$ -pe (.*)", script, re.MULTILINE)) == (1, [asked])


def test_without_a_parallel_environment_each_core_is_a_job(tmp_path, caplog):
    count, script = script_of(tmp_path, kind="sge", jobs=3, cores=4, memory="8GiB")
    assert count == 12
    assert "--nthreads 1 --memory-limit 2.00GiB" in script
    assert "--nworkers" not in script
    assert "parallel_environment" in caplog.text
    assert "jobqueue.sge.resource-spec" in caplog.text


@pytest.mark.parametrize(("kind", "name"), [("slurm", "smp"), ("sge", "smp 4 -V")])
def test_a_parallel_environment_is_one_word_for_grid_engine(kind, name):
    assert "cluster > parallel_environment" in error(tree(1, cluster={"kind": kind, "parallel_environment": name}))


def test_moab_is_asked_in_its_own_words(tmp_path):
    assert "#PBS -l nodes=1:ppn=4,mem=8192mb\n" in script_of(tmp_path, kind="moab", cores=4, memory="8GiB")[1]
    assert "#PBS -l procs=4\n" in script_of(tmp_path, {"resource-spec": "procs=4"}, kind="moab", cores=4)[1]


def test_oar_logs_where_psa_looks(tmp_path):
    assert f"#OAR -E {tmp_path}/logs/%jobid%.err" in script_of(tmp_path, kind="oar")[1]


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_settings_under_their_former_names_are_kept(tmp_path):
    script = script_of(tmp_path, {"job-extra": ["-V"], "env-extra": ["module load python"]}, kind="sge")[1]
    assert "#$ -V\n" in script
    assert "module load python\n" in script
