"""A study's `cluster` -> the options of dask-jobqueue. Shell lines come only from the user's own Dask configuration."""

from __future__ import annotations

import functools
import math
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

import dask.config
import dask_jobqueue
from dask.utils import parse_bytes

from psa.errors import Problem, log
from psa.study import schema

_CLUSTERS = {
    "slurm": "SLURM",
    "pbs": "PBS",
    "sge": "SGE",
    "lsf": "LSF",
    "htcondor": "HTCondor",
    "moab": "Moab",
    "oar": "OAR",
}
_ENVIRONMENT = (
    "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 PSA_CACHE_ON_NODE=1 "
    'DASK_DISTRIBUTED__WORKER__HTTP__ROUTES="[]"'
)
_PARALLEL = re.compile(r"(?<!\S)-pe\s+(\S+)\s+(\S+)")
_FORMER = {"job-extra-directives": "job-extra", "job-script-prologue": "env-extra", "worker-extra-args": "extra"}


def _configured(kind: str, key: str) -> Any:
    """dask-jobqueue reads a key's former name only if it is passed nothing for the key, and we pass something."""
    found = dask.config.get(f"jobqueue.{kind}.{key}", None)
    return found or (_configured(kind, _FORMER[key]) if key in _FORMER else None)


def _memory(settings: schema.Cluster) -> str:
    return settings.memory or _configured(settings.kind, "memory") or f"{2 * settings.cores}GB"


def _own_requests(kind: str) -> str:
    return " ".join([*(_configured(kind, "job-extra-directives") or ()), _configured(kind, "resource-spec") or ""])


def fitted(settings: schema.Cluster) -> schema.Cluster:
    """The jobs that can be asked for. It warns of what needs a name that only the site knows."""
    kind, cores = settings.kind, settings.cores
    key = {"sge": "resource-spec", "oar": "memory-per-core-property-name"}.get(kind)
    if key and settings.memory and not _configured(kind, key) and "mem" not in _own_requests(kind):
        cause = f"The workers keep to this memory, but {kind} is not asked for it: each site has its own name for it."
        log(Problem(settings.at("memory"), cause, f"Give jobqueue.{kind}.{key} in your Dask configuration."))
    if kind != "sge" or cores == 1 or settings.parallel_environment or _PARALLEL.search(_own_requests(kind)):
        return settings
    cause = (
        "Grid Engine gives a job several cores only in a parallel environment, and none is named. "
        f"So psa submits {settings.jobs * cores:,} jobs of one core."
    )
    remedy = "Add parallel_environment: NAME under 'cluster', for one that keeps to one node. qconf -spl lists them."
    log(Problem(settings.at("cores"), cause, remedy))
    memory = f"{parse_bytes(_memory(settings)) // cores}B"
    return settings.model_copy(update={"jobs": settings.jobs * cores, "cores": 1, "memory": memory})


def options(settings: schema.Cluster, folder: Path) -> tuple[Any, dict[str, Any]]:
    """The class of cluster, and the options of its jobs, for `settings` that are `fitted`."""
    kind, memory = settings.kind, _memory(settings)
    configured = functools.partial(_configured, kind)
    # A process for each core, which then share no interpreter, as far as each can have a gigabyte.
    processes = max(
        n
        for n in range(1, settings.cores + 1)
        if n == 1 or (settings.cores % n == 0 and n * 1e9 <= parse_bytes(memory))
    )
    found = {
        "cores": settings.cores,
        "processes": processes,
        "memory": memory,
        "job_name": "psa",
        "log_directory": str(folder / "logs"),
        "python": configured("python") or shlex.quote(sys.executable),
        "local_directory": configured("local-directory") or "${TMPDIR:-/tmp}",
        "job_script_prologue": [*(configured("job-script-prologue") or ()), f"export {_ENVIRONMENT}"],
        "worker_extra_args": [
            *(configured("worker-extra-args") or ()),
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ],
        "interface": settings.interface,
        "queue": settings.queue,
        "project" if kind in ("sge", "lsf", "oar") else "account": settings.account,
        "walltime": settings.walltime and _walltime(settings.walltime, with_seconds=kind != "lsf"),
        "disk": configured("disk") or "1GB" if kind == "htcondor" else None,
    }
    if kind in ("sge", "pbs", "moab", "oar"):
        found["job_extra_directives"] = _directives(settings, folder)
    if kind == "moab" and not configured("resource-spec"):  # dask-jobqueue would write PBS Pro's `select`.
        found["resource_spec"] = f"nodes=1:ppn={settings.cores},mem={math.ceil(parse_bytes(memory) / 2**20)}mb"
    if kind == "oar":  # Without it, dask-jobqueue repeats the warning of `fitted` for every job.
        found["memory_per_core_property_name"] = configured("memory-per-core-property-name") or "not_applicable"
    return getattr(dask_jobqueue, f"{_CLUSTERS[kind]}Cluster"), {
        key: each for key, each in found.items() if each is not None
    }


def _directives(settings: schema.Cluster, folder: Path) -> list[str]:
    """The user's own, and those that dask-jobqueue leaves out."""
    kind = settings.kind
    lines = list(_configured(kind, "job-extra-directives") or ())
    if kind == "oar":  # Its logs would go to the working folder.
        needed = {"-O|--stdout": f"-O {folder}/logs/%jobid%.out", "-E|--stderr": f"-E {folder}/logs/%jobid%.err"}
    else:  # These may ignore the #! line for the queue's or the user's shell, and csh has no `export`.
        needed = {"-S": f"-S {_shell(_configured(kind, 'shebang') or '')}"}
    if kind == "sge":
        lines = [_PARALLEL.sub(functools.partial(_slots, settings), line) for line in lines]
        if settings.parallel_environment and not any(map(_PARALLEL.search, lines)):
            lines.append(f"-pe {settings.parallel_environment} {settings.cores}")
    own, skipped = _own_requests(kind), _configured(kind, "job-directives-skip") or ()
    return lines + [
        line
        for flag, line in needed.items()
        if not re.search(rf"(?<!\S)({flag})", own) and not any(each in line for each in skipped)
    ]


def _slots(settings: schema.Cluster, given: re.Match[str]) -> str:
    """The user's -pe stands, unless the study names another or needs more slots than it is sure to give."""
    fewest = given[2].partition("-")[0]
    if not settings.parallel_environment and fewest.isdecimal() and int(fewest) >= settings.cores:
        return given[0]
    return f"-pe {settings.parallel_environment or given[1]} {settings.cores}"


def _shell(shebang: str) -> str:
    words = [word for word in shebang.removeprefix("#!").split() if not word.startswith("-")]
    name = next((word for word in words if not word.endswith("/env")), "bash")
    if name.startswith("/"):
        return name
    return f"/bin/{name}" if Path("/bin", name).exists() else shutil.which(name) or f"/bin/{name}"


def _walltime(given: str, with_seconds: bool) -> str:
    """In hours, which every system reads."""
    days, _, clock = given.rpartition("-")
    hours, minutes, seconds = map(int, clock.split(":"))
    if seconds and not with_seconds:
        minutes += 1
    hours, minutes = divmod(60 * (24 * int(days or 0) + hours) + minutes, 60)
    return f"{hours:02}:{minutes:02}:{seconds:02}" if with_seconds else f"{hours:02}:{minutes:02}"
