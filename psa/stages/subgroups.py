"""The stage `subgroups`: changed studies, and their weighted whole."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from functools import partial

import numpy as np

from psa.analysis.comparison import Draws
from psa.errors import mistake
from psa.execution.runner import Part
from psa.execution.variants import WHOLE, prepare_variants
from psa.reporting.contents import ReportSection, ResultTable
from psa.stages.base import Run, Stage, Tables, one_table
from psa.stages.shared import variant_pairs, variants


def _weighted(weights: Sequence[float], parts: Sequence[Part]) -> Draws:
    """The draws that every subgroup kept."""
    each = [part() for part in parts]
    numbers = functools.reduce(np.intersect1d, (draws.numbers for draws in each))
    both = np.tensordot(weights, [np.array([d.cost, d.effect])[..., np.isin(d.numbers, numbers)] for d in each], 1)
    return Draws(numbers, both[0], both[1])


def _subgroups(run: Run) -> Tables:
    main, jobs = run.job, variants.weighted(run, "subgroup")
    weights, stored = [weight for weight, _ in main.study.subgroups.values()], variants.simulated(run, "subgroup", jobs)
    bases = {name: job.compared(job.base_case) for name, job in jobs.items()}
    tables = {
        name: variants.rows(run, main.comparison, bases[name], list(each.values())) for name, each in stored.items()
    }
    shared = sorted(set.intersection(*(set(parts) for parts in stored.values())))
    together: list[Part] = [partial(_weighted, weights, [parts[name] for parts in stored.values()]) for name in shared]
    if not (together := [part for part in together if len(part().numbers)]):
        place = main.study.spec.analysis.at("subgroups")
        raise mistake(place, "No draw is valid in every subgroup.", "Check their inputs.")
    base = list(np.tensordot(weights, list(bases.values()), 1))
    tables[WHOLE["subgroup"]] = variants.rows(run, main.comparison, base, together)
    table = one_table("subgroup", tables)
    table.insert(1, "weight", table["subgroup"].map(dict(zip(tables, [*weights, 1.0], strict=True))))
    return {"subgroups": table, **variant_pairs.table("subgroup", table, dict.fromkeys(tables, main.comparison))}


STAGE = Stage(
    "subgroups",
    _subgroups,
    needs=("simulate",),
    rank=42,
    key="subgroups",
    needs_key=True,
    needs_model=True,
    weighted=True,
    tables={
        "subgroups": ResultTable("Subgroups", ("subgroup", *variants.COLUMNS), 35, always=True),
        "subgroup_icers": ResultTable("Subgroups, in pairs of strategies", ("subgroup", *variant_pairs.COLUMNS), 35),
    },
    figures=partial(variants.figures, "subgroup"),
    sections=(ReportSection("Sensitivity", 66, partial(variants.section, "subgroup")),),
    prepare=lambda run: prepare_variants(run.job, "subgroup", run.runner),
)
