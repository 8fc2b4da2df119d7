"""`--scheduler`: where blocks are evaluated."""

from __future__ import annotations

import contextlib
import importlib.util
import math
import re
from collections.abc import Iterator

from psa.errors import Place, mistake, suggestion
from psa.execution.runner import Runner
from psa.progress import Progress
from psa.study.load import Study

WAIT = 1800.0  # Seconds without any worker before a run gives up.

_NAMES = ("threads", "processes", "cluster")
_ADDRESS = re.compile(r"((tcp|tls)://)?(\[[0-9a-fA-F:.]+\]|[\w.-]+):\d{1,5}")


@contextlib.contextmanager
def runner_for(
    scheduler: str, study: Study, workers: int | None, wait: float | None, progress: Progress
) -> Iterator[Runner]:
    """Workers are started only once there is something for them to do."""
    place, cluster = Place(keys=("options", "scheduler")), study.spec.cluster
    if scheduler not in _NAMES and not _ADDRESS.fullmatch(scheduler):
        remedy = suggestion(
            scheduler, _NAMES, "Give threads, processes, cluster, or an address such as tls://node:8786."
        )
        raise mistake(place, f"'{scheduler}' is no scheduler.", remedy)
    if wait is not None and not 0 < wait < math.inf:
        raise mistake(Place(keys=("options", "wait")), f"The wait is {wait:g}.", "Give a number of seconds above 0.")
    if scheduler == "cluster" and cluster is None:
        raise mistake(
            place, "The study has no 'cluster'.", "Add one, such as cluster: {kind: slurm, jobs: 10, cores: 4}."
        )
    if scheduler == "threads":
        yield Runner(workers, progress)
        return
    if not all(map(importlib.util.find_spec, ("distributed", "dask_jobqueue", "cryptography"))):
        raise mistake(
            place, f"'{scheduler}' needs psa's extra 'cluster'.", 'In psa\'s folder, run: pip install ".[cluster]"'
        )
    from psa.execution.clusters import providers
    from psa.execution.clusters.pool import Pool

    if scheduler == "cluster" and cluster is not None:
        site: providers.Site = providers.Queue(cluster)
    else:
        site = providers.Processes(workers) if scheduler == "processes" else providers.Address(scheduler)
    with contextlib.ExitStack() as stack:
        yield Runner(workers, progress, Pool(site, wait or WAIT, stack))
