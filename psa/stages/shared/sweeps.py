"""The stages that move parameters from the base case: `one_way`, `two_way` and `global`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from psa.analysis import indices
from psa.analysis.comparison import TIE
from psa.analysis.one_way import Sweep, grid_table, tornado
from psa.analysis.thresholds import thresholds
from psa.arrays import Array
from psa.engine.block import FaultCount
from psa.errors import InputError, Problem, listed
from psa.execution.base_case import Job
from psa.execution.graph import Silence
from psa.execution.rows import evaluate_rows, stacked
from psa.formula.exact import COMPARISONS
from psa.formula.graph import in_order
from psa.stages.base import Run

# Over each range, since a response need not be monotone. Fewer for simulated patients, which are slow.
POINTS, SIMULATED_POINTS = 41, 11


def _grid(job: Job, name: str) -> Array:
    limits = job.inputs.columns[name].range
    assert limits is not None
    return np.linspace(*limits, SIMULATED_POINTS if job.simulates else POINTS)


def _tested_values(job: Job) -> dict[str, set[float]]:
    """The numbers that formulas compare each parameter with. The results may jump there, and jump back soon after."""
    found: dict[str, set[float]] = defaultdict(set)
    for node in in_order(job.decision.nodes):
        for one, other in (node.args, node.args[::-1]) if node.op in COMPARISONS else ():
            if one.op == "parameter" and other.value is not None:
                found[str(one.detail)].add(other.value)
    return found


def _with_jumps(grid: Array, tested: set[float]) -> Array:
    inside = np.array(sorted(value for value in tested if grid[0] < value < grid[-1]))
    if not len(inside):
        return grid
    more = np.append(inside, (inside[:-1] + inside[1:]) / 2)
    return np.union1d(grid[np.abs(grid[:, None] - more).min(axis=1) > 1e-9 * (grid[-1] - grid[0])], more)


def _label(job: Job, name: str) -> str:
    column = job.inputs.columns[name]
    return f"{column.label} ({column.unit})" if column.unit else column.label


def _left_empty(names: Sequence[str], broken: list[FaultCount]) -> list[Problem]:
    lead = f"Part of the range of {listed(names)} breaks the model, and is left empty in the results."
    return [
        replace(each.problem, cause=f"{lead}\n{each.problem.cause}", remedy="Narrow the parameter's 'range'.")
        for each in broken[:1]
    ]


def one_way(run: Run, job: Job) -> None:
    tested = _tested_values(job)
    grids = {
        name: _with_jumps(_grid(job, name), tested[name]) for name, each in job.inputs.columns.items() if each.range
    }
    sweeps: list[Sweep] = []
    if grids:
        run.runner.progress.begin("One-way analysis", sum(map(len, grids.values())))
        moves = {name: job.inputs.moved({name: grid}) for name, grid in grids.items()}
        rows = stacked(job, list(moves.values()))
        outcomes, broken = evaluate_rows(
            job, run.runner, rows, "the one-way analysis", run.stores.open("one_way", job.key)
        )
        parts = np.split(outcomes, np.cumsum([len(grid) for grid in grids.values()])[:-1], axis=-1)
        for (name, grid), part in zip(grids.items(), parts, strict=True):
            column = job.inputs.columns[name]
            others = tuple(each for each in moves[name] if each not in (name, *column.shares))
            sweeps.append(Sweep(name, _label(job, name), column.base, grid, *job.compared(part), others))
        run.warn(_left_empty([sweep.parameter for sweep in sweeps if np.isnan(sweep.cost).any()], broken))
        curves = [
            grid_table(job.comparison, {"parameter": s.parameter, "value": s.values}, s.cost, s.effect) for s in sweeps
        ]
        run.store({"one_way": pd.concat(curves, ignore_index=True)})

    def evaluate(which: Sequence[int], values: Array) -> tuple[Array, Array]:
        moves = [
            job.inputs.moved({sweeps[i].parameter: value}) for i, value in zip(which, values[:, None], strict=True)
        ]
        quiet = replace(run.runner, progress=Silence())
        return job.compared(
            evaluate_rows(
                job, quiet, stacked(job, moves), "the search for thresholds", run.stores.open("thresholds", job.key)
            )[0]
        )

    run.store({"tornado": tornado(job.comparison, sweeps, *job.compared(job.base_case))})
    whole = [sweep.with_base_case(*job.compared(job.base_case)) for sweep in sweeps]
    run.store({"thresholds": thresholds(job.comparison, whole, evaluate, 1e-3 if job.simulates else 1e-11)})


def two_way(run: Run, job: Job) -> None:
    tables = []
    for pair in dict.fromkeys(job.study.spec.analysis.two_way):
        x, y = (each.ravel() for each in np.meshgrid(*(_grid(job, name) for name in pair)))
        run.runner.progress.begin("Two-way analysis", len(x))
        outcomes, broken = evaluate_rows(
            job,
            run.runner,
            job.inputs.moved({pair[0]: x, pair[1]: y}),
            "the two-way analysis",
            run.stores.open("two_way", job.key),
        )
        run.warn(_left_empty(pair, broken))
        table = grid_table(
            job.comparison, {"parameter_x": pair[0], "x": x, "parameter_y": pair[1], "y": y}, *job.compared(outcomes)
        )
        for axis, name in zip("xy", pair, strict=True):
            table[f"label_{axis}"], table[f"base_{axis}"] = _label(job, name), job.inputs.columns[name].base
        tables.append(table)
    if tables:
        run.store({"two_way": pd.concat(tables, ignore_index=True)})


def global_indices(run: Run, job: Job) -> None:
    settings, groups, comparison = job.study.spec.analysis, job.inputs.dependent, job.comparison
    method, asked = (settings.global_.method, settings.global_.samples) if settings.global_ else ("sobol", None)
    if not groups:
        run.warn([Problem(settings.at("global"), "Global indices are left out: no parameter has a distribution.")])
        return
    samples = (asked or 100) if method == "morris" else 1 << ((asked or 1024) - 1).bit_length()
    if asked and asked != samples:
        run.warn(
            [Problem(settings.at("global", "samples"), f"Sobol points come in powers of 2, so {samples:,} are used.")]
        )
    sizes, names = [len(names) for _, names in groups], [name for _, names in groups for name in names]
    points = indices.design(method, sizes, samples, settings.seed)
    uniforms = dict(zip(names, indices.as_uniforms(method, points).reshape(-1, points.shape[-1]).T, strict=False))
    drawn = job.inputs.sample(uniforms.__getitem__)
    run.runner.progress.begin("Global sensitivity", samples * points.shape[1])
    outcomes, broken = evaluate_rows(
        job,
        run.runner,
        {name: drawn[name] for name in job.inputs.uncertain},
        "the global analysis",
        run.stores.open("global", job.key),
    )
    benefit = comparison.net_benefit(*job.compared(outcomes)).reshape(-1, *points.shape[:2])
    kept = ~np.isnan(benefit[0]).any(axis=1)
    if broken:
        first, lost = broken[0].problem, f"{samples - kept.sum():,} of {samples:,} samples of the global analysis"
        if settings.invalid_draws == "stop" or kept.sum() < 4:
            raise InputError(replace(first, cause=f"{first.cause}\n{lost} broke the model."))
        run.warn([replace(first, cause=f"{lost} were dropped, which can bias the indices.\n{first.cause}")])
    rows, rounding = [], TIE * np.abs(benefit[:, kept]).max()
    for i in comparison.contenders:
        found = indices.indices(
            method, sizes, points[kept], comparison.increments(benefit)[i, kept], rounding, settings.seed
        )
        for (columns, _), numbers in zip(groups, found, strict=True):
            members = list(dict.fromkeys(column.partition(".")[0] for column in columns))
            label = ", ".join(job.study.spec.parameters[name].label or name for name in members)
            rows.append((", ".join(members), comparison.strategies[i], *numbers, label))
    run.store({method: pd.DataFrame(rows, columns=["parameter", "strategy", *indices.COLUMNS[method], "label"])})
