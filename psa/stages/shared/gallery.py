"""Every figure of a run, by name. Each is drawn from stored tables, if the run has them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from psa.analysis.comparison import Comparison, Draws
from psa.figures import acceptability, convergence, frontier, information, plane, ranges, sweeps, tornado

_TORNADO_PAGES = 4


def gallery(
    comparison: Comparison,
    manifest: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    first: Callable[[int], Draws],
) -> dict[str, Callable[[], Figure]]:
    """The stage `summaries` brings the further figures of the stages `cea` and `one_way` with it."""
    about, draws, further = (comparison, manifest["title"]), manifest["draws_kept"], "intervals" in tables
    over_thresholds = len(comparison.thresholds) > 1
    made: dict[str, Callable[[], Figure]] = {}
    if "ceac" in tables:
        made["ce_plane"] = lambda: plane.plane(*about, tables["increments"], first(10_000), draws)
        made["ceac"] = partial(acceptability.curves, *about, tables["ceac"], tables["icer"], draws)
    if "tornado" in tables:
        pages = tornado.pages(comparison, tables["tornado"])[: _TORNADO_PAGES if further else 1]
        for number, names in enumerate(pages, 1):
            suffix = f"_{number}" * (number > 1)
            made[f"tornado{suffix}"] = partial(tornado.tornado, *about, tables["tornado"], names)
            if further and names and comparison.trades_off:
                made[f"tornado_icer{suffix}"] = partial(tornado.icers, *about, tables["tornado"], names)
    if further and "one_way" in tables:
        made["one_way"] = partial(sweeps.one_way, *about, tables["one_way"], tables["tornado"], tables["thresholds"])
    if "icer" in tables and (further or not draws) and comparison.trades_off:
        made["frontier"] = partial(frontier.frontier, *about, tables["icer"], draws)
    if further:
        made["intervals"] = partial(ranges.intervals, *about, tables["intervals"])
        made["convergence"] = partial(convergence.convergence, *about, tables["convergence"])
    if further and over_thresholds and len(comparison.strategies) > 1:
        made["expected_loss"] = partial(acceptability.losses, *about, tables["ceac"], draws)
        made["pairwise"] = partial(acceptability.pairwise, *about, tables["pairwise"], draws)
        made["evpi"] = partial(information.evpi, *about, tables["evpi"], draws)
    if "two_way" in tables:
        for number, (_, rows) in enumerate(tables["two_way"].groupby(["parameter_x", "parameter_y"], sort=False), 1):
            made["two_way" + f"_{number}" * (number > 1)] = partial(sweeps.two_way, *about, rows)
    for name in ("scenarios", "subgroups"):
        if name in tables:
            made[name] = partial(ranges.variants, *about, tables[name])
    if "evppi" in tables:
        made["evppi"] = partial(information.evppi, *about, tables["evppi"], tables["evpi"])
    for name in ("sobol", "morris"):
        if name in tables:
            made[name] = partial(information.indices, *about, tables[name])
    return made
