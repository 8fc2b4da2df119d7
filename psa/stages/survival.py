"""The stage `survival`: the curves that the models use, with their hazards, hazard ratios, medians and landmarks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from psa.explaining.survival.courses import CurveCourse
from psa.explaining.survival.endpoints import Gathering, Yardstick
from psa.explaining.survival.tables import Following
from psa.formula.values import Values
from psa.reporting.condition.survival import figure_name, section
from psa.reporting.confidential.disclosure import Disclosure
from psa.reporting.contents import ReportSection, ResultTable
from psa.results.secrets import CURVES, STATES
from psa.results.stored_run import StoredRun
from psa.stages.base import Drawings, Run, Stage, Tables
from psa.stages.shared.timelines import first_cases
from psa.study.units import length

_DRAWS, _TRIAL = 500, 4
_FINDINGS = ("stopped_from", "capped_from", "capped_by", "equal_from", "below_from", "left_then")
_ABOUT = ("endpoint", "arm", "kind", "curve", "shown", "clock", "meaning", "draws", *_FINDINGS)


def _base_and_draws(run: Run) -> Values:
    base, drawn = run.job.inputs.base_case(), first_cases(run, _DRAWS)
    if not drawn.rows or drawn.width < 2:
        return Values(base, 1)
    return Values(base | {name: np.append(base[name], each) for name, each in drawn.rows.items()}, 1 + drawn.width)


def _about(following: Following, gathering: Gathering) -> Iterator[dict[str, object]]:
    endpoint = following.endpoint
    shared = {
        "endpoint": endpoint.title,
        "clock": "state" if endpoint.in_state else "model",
        "meaning": endpoint.meaning,
        "draws": following.values.width - 1,
    }
    for arm in endpoint.arms:
        curve = gathering.name(read.hazard for read in arm.reads)
        found = following.departures(arm) | following.against_yardstick(arm)
        yield {**shared, "arm": arm.label, "kind": "arm", "curve": curve, "shown": arm.shown, **found}
    if (yardstick := endpoint.yardstick) is not None:
        yield {**shared, "arm": yardstick.label, "kind": yardstick.kind, "curve": yardstick.curve, "shown": "curve"}


def _follow(run: Run) -> Tables:
    job = run.job
    if job.function is not None or not job.decision.curves.by_node:
        return {}
    values, year, general = _base_and_draws(run), float(length("year", job.decision.time_unit)), None
    if job.general is not None:
        general = Yardstick("general", job.general.spec.survival, CurveCourse(job.general.cumulative_hazard, None))
    leading = (job.comparison.comparator, job.comparison.intervention)
    gathering = Gathering(job.decision, job.study.spec.curves, values.only(slice(0, _TRIAL)), year, general, leading)
    endpoints, parts, about = gathering.endpoints(), dict[str, list[pd.DataFrame]](), list[dict[str, object]]()
    run.runner.progress.begin("Following survival curves", len(endpoints))
    for endpoint in endpoints:
        following = Following(endpoint, values, year)
        about += _about(following, gathering)
        for name, part in following.tables(run.comparison.pairs):
            parts.setdefault(name, []).append(part)
        run.runner.progress.advance(1)
    nowhere = {"endpoint": "", "arm": "", "kind": "left out", "shown": "", "clock": "", "draws": 0}
    about += [{**nowhere, "curve": name, "meaning": why} for name, why in gathering.left_out.items()]
    curves = pd.DataFrame(about, columns=list(_ABOUT))
    return {"survival_curves": curves} | {name: pd.concat(each, ignore_index=True) for name, each in parts.items()}


def _figures(stored: StoredRun) -> Drawings:
    from psa.figures.survival.panels import endpoint_figure

    def of(name: str, title: str) -> pd.DataFrame:
        table = stored.tables.get(name, pd.DataFrame({"endpoint": []}))
        return table[table["endpoint"] == title]

    titles = stored.tables["survival"]["endpoint"].unique() if "survival" in stored.tables else ()
    return {
        figure_name(number): partial(
            endpoint_figure,
            *stored.about,
            *(of(name, title) for name in ("survival_curves", "survival", "hazard_ratios")),
        )
        for number, title in enumerate(titles, 1)
    }


_WHOSE = ("endpoint", "arm", "kind")
_PUBLIC = Disclosure((STATES, CURVES))

STAGE = Stage(
    "survival",
    _follow,
    needs=("simulate",),
    needs_model=True,
    tables={
        "survival_curves": ResultTable(
            "The curves of each endpoint, and those left out", _ABOUT, 110, disclosure=_PUBLIC
        ),
        "survival_summary": ResultTable(
            "Medians, restricted means and landmarks",
            (*_WHOSE, "statistic", "years", "base_case", "low", "high"),
            111,
            mixed=True,
            disclosure=_PUBLIC,
        ),
        "survival": ResultTable(
            "Survival and yearly hazards over time",
            (*_WHOSE, "years", "survival", "low", "high", "hazard", "hazard_low", "hazard_high", "in_model"),
            112,
            disclosure=_PUBLIC,
        ),
        "hazard_ratios": ResultTable(
            "Implied hazard ratios over time",
            ("endpoint", "arm", "against", "years", "hazard_ratio", "low", "high"),
            113,
            disclosure=_PUBLIC,
        ),
    },
    figures=_figures,
    sections=(ReportSection("Survival", 35, section, rests_on=_PUBLIC.rests_on),),
)
