"""Figures of the model itself, which its tables of results cannot give."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from psa.execution.base_case import Job
from psa.figures import wording
from psa.figures.diagrams.state_groups import state_groups

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def drawings(job: Job, tables: Mapping[str, pd.DataFrame]) -> dict[str, Callable[[], Figure]]:
    """The figures of an explanation's tables."""
    from psa.figures import explanation as draw

    comparison, title, outcomes = job.comparison, job.study.title, job.decision.outcomes
    compared = [each for each in (comparison.cost, comparison.effect) if each]
    labels = [
        f"{wording.sentence(m.label)} {wording.basis(comparison)}{wording.unit_of(comparison, m)}" for m in compared
    ]
    parts = [outcomes[each.name].parts or (each.name,) for each in compared]
    made: dict[str, Callable[[], Figure]] = {}
    groups = {
        state.name: group
        for model in job.decision.models
        for state, group in zip(model.states, state_groups(model.states), strict=True)
    }
    if "trace" in tables:
        traced = title, tables["trace"], job.decision.time_unit, comparison.per_person
        made["trace"] = lambda: draw.trace(*traced, groups)
        made["survival"] = lambda: draw.survival(*traced)
    if "breakdown" in tables:
        panels = dict(zip(labels, parts, strict=True))
        made["breakdown"] = lambda: draw.breakdown(title, tables["breakdown"], panels, groups)
    if "histogram" in tables:
        titles = {"survival": f"Survival ({job.decision.time_unit}s)"}
        titles |= {m.name: wording.sentence(m.label) + wording.unit_of(comparison, m) for m in compared}
        made["distribution"] = lambda: draw.distribution(title, tables["histogram"], titles)
    if "iterations" in tables:
        shown = job.decision.plain_outcomes.index(parts[-1][0])
        label = f"Value, in {wording.inline(compared[-1].label) if len(parts[-1]) == 1 else parts[-1][0]}"
        made["iterations"] = lambda: draw.iterations(
            title, tables["iterations"], tables["iterations"].columns[6 + shown], label
        )
    return made
