"""The stage `one_way`: each parameter over its range, and the values at which the best strategy changes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from psa.analysis.one_way import Sweep, grid_table, tornado
from psa.analysis.thresholds import pairwise_thresholds, thresholds
from psa.arrays import Array
from psa.execution.base_case import Job
from psa.execution.rows import evaluate_rows, stacked
from psa.figures import wording
from psa.formula.exact import COMPARISONS
from psa.formula.graph import in_order
from psa.reporting.blocks import (
    Heading,
    Paragraph,
    ReportBlock,
    ReportColumn,
    ReportTable,
    numbers,
    words,
)
from psa.reporting.contents import ReportSection, ResultTable
from psa.reporting.rankings import MAX_ROWS, featured, no_reversal, no_threshold, pair_of, shown
from psa.reporting.record import Record, named, page_name, quoted
from psa.results.stored_run import StoredRun
from psa.stages.base import Drawings, Run, Stage, Tables
from psa.stages.shared.sweeps import label_of, left_empty, points_of

_TORNADO_PAGES = 4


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


def _sweeps(run: Run, job: Job) -> list[Sweep]:
    tested, columns = _tested_values(job), job.inputs.columns
    grids = {name: _with_jumps(points_of(job, name), tested[name]) for name, each in columns.items() if each.range}
    if not grids:
        return []
    run.runner.progress.begin("One-way analysis", sum(map(len, grids.values())))
    moves = {name: job.inputs.moved({name: grid}) for name, grid in grids.items()}
    outcomes, broken = evaluate_rows(
        job, run.runner, stacked(job, list(moves.values())), "the one-way analysis", "one_way"
    )
    parts, sweeps = np.split(outcomes, np.cumsum([len(grid) for grid in grids.values()])[:-1], axis=-1), []
    for (name, grid), part in zip(grids.items(), parts, strict=True):
        others = tuple(each for each in moves[name] if each not in (name, *columns[name].shares))
        sweeps.append(Sweep(name, label_of(job, name), columns[name].base, grid, *job.compared(part), others))
    run.warn(left_empty([sweep.parameter for sweep in sweeps if np.isnan(sweep.cost).any()], broken))
    return sweeps


def _one_way(run: Run) -> Tables:
    job, tables = run.job, {}
    sweeps, base = _sweeps(run, job), job.compared(job.base_case)

    def evaluate(which: Sequence[int], values: Array) -> tuple[Array, Array]:
        moves = [job.inputs.moved({sweeps[i].parameter: x}) for i, x in zip(which, values[:, None], strict=True)]
        rows, swept = stacked(job, moves), sum(len(each.values) for each in sweeps)
        found, _ = evaluate_rows(job, run.runner.quiet, rows, "the search for thresholds", "thresholds", swept)
        return job.compared(found)

    if sweeps:
        curves = [
            grid_table(job.comparison, {"parameter": s.parameter, "value": s.values}, s.cost, s.effect) for s in sweeps
        ]
        tables["one_way"] = pd.concat(curves, ignore_index=True)
    tables["tornado"] = tornado(job.comparison, sweeps, *base)
    whole = [sweep.with_base_case(*base) for sweep in sweeps]
    search = (job.comparison, whole, evaluate, 1e-3 if job.simulates else 1e-11)
    in_blocks = not job.simulates and job.function is None
    tables["thresholds"] = thresholds(*search, in_blocks)
    if job.comparison.intervention is not None:
        tables["pairwise_thresholds"] = pairwise_thresholds(*search, in_blocks)
    return tables


def _figures(stored: StoredRun) -> Drawings:
    """A run that has the stage `summaries` gets more than the first tornado."""
    from psa.figures import sweeps
    from psa.figures import tornado as bars

    tables, further, made = stored.tables, "intervals" in stored.tables, Drawings()
    pages = bars.pages(stored.comparison, tables["tornado"])[: _TORNADO_PAGES if further else 1]
    for number, names in enumerate(pages, 1):
        made[page_name("tornado", number)] = partial(bars.tornado, *stored.about, tables["tornado"], names)
        if further and names and stored.comparison.trades_off:
            made[page_name("tornado_icer", number)] = partial(bars.icers, *stored.about, tables["tornado"], names)
    if further and "one_way" in tables:
        curves = (tables[name] for name in ("one_way", "tornado", "thresholds"))
        made["one_way"] = partial(sweeps.one_way, *stored.about, *curves)
    return made


def _significant(heading: str, values: pd.Series[float]) -> ReportColumn:
    return ReportColumn(heading, list(map(wording.significant, values)), True)


def _together(table: pd.DataFrame) -> str:
    if "moved_with" not in table:
        return ""
    return " An input that is correlated with others takes them along, to the values that are then expected."


def _ends(record: Record, every: pd.DataFrame) -> ReportTable:
    every = every[every["inmb_max"] > every["inmb_min"]] if (every["inmb_max"] > every["inmb_min"]).any() else every
    rows, trades_off = every.head(MAX_ROWS), record.comparison.trades_off
    digits, result = wording.decimals([*rows["inmb_low"], *rows["inmb_high"]], 3), "NMB" if trades_off else "Result"
    columns = [
        words("Input", rows["label"]),
        *(_significant(key.capitalize(), rows[key]) for key in ("base", "low", "high")),
        *(numbers(f"{result} at {end}", rows[f"inmb_{end}"], digits) for end in ("low", "high")),
    ]
    note = f"{'NMB' if trades_off else 'The result'} is: {wording.benefit_title(record.comparison)}."
    note += f" In the base case it is {wording.number(rows['inmb_base'].iloc[0], digits)}"
    if trades_off and record.several and (icer := rows["icer_base"].iloc[0]) > 0:
        digits = wording.decimals([icer], 3)
        columns += [numbers(f"ICER at {end}", rows[f"icer_{end}"], digits) for end in ("low", "high")]
        note += f", and the ICER is {wording.number(icer, digits)}"
        if rows["leaves_quadrant"].any():
            note += ". An ICER in another quadrant is left out"
    note += f".{_together(every)}{shown(record, len(every), 'tornado')}"
    return ReportTable(f"One-way analysis of {pair_of(record, rows)}", columns, note)


def _of_the_intervention(record: Record) -> Iterator[ReportBlock]:
    table, name = record.tables["pairwise_thresholds"], str(record.comparison.intervention)
    if alone := [other for _, other in record.comparison.pairs if other not in set(table["versus"])]:
        yield Paragraph(no_reversal(record, alone))
    if len(table):
        columns = [
            words("Against", table["versus"], once=True),
            words("Input", table["label"]),
            _significant("Base value", table["base"]),
            _significant("Threshold value", table["value"]),
            words(
                "It is the better choice", ("above that" if each == name else "below that" for each in table["above"])
            ),
        ]
        note = f"The other inputs are at their base values.{_together(record.tables['tornado'])}"
        at = wording.at_threshold(record.comparison)
        yield ReportTable(f"Values at which {quoted(name)} ties with each comparator{at}", columns, note)


def _section(record: Record) -> Iterator[ReportBlock]:
    if "one_way" not in record.tables:
        return
    pairs = featured(record, record.tables["tornado"])
    widest = " ".join(f"For {pair_of(record, rows)}, the widest are {named(rows['label'].head(3))}." for rows in pairs)
    yield Heading("One input at a time", 2)
    yield from record.picture("tornado", "Tornado diagram", f"Bars of how far each input moves net benefit. {widest}")
    yield from (_ends(record, rows) for rows in pairs)
    yield from record.picture(
        "tornado_icer",
        "Tornado diagram of the ICER",
        "Bars of how far each input moves the ICER, where it stays in one quadrant.",
    )
    if not record.several:
        return
    yield Heading("Threshold values", 2)
    if "pairwise_thresholds" in record.tables:
        yield from _of_the_intervention(record)
    if not len(table := record.tables["thresholds"]):
        if len(record.comparison.pairs) > 1 or record.comparison.intervention is None:
            yield Paragraph(no_threshold(record))
        return
    columns = [
        words("Input", table["label"]),
        _significant("Base value", table["base"]),
        _significant("Threshold value", table["value"]),
        words("Best below it", table["below"]),
        words("Best above it", table["above"]),
    ]
    note = f"The other inputs are at their base values.{_together(record.tables['tornado'])}"
    if len(record.comparison.pairs) > 1 or record.comparison.intervention is None:
        yield ReportTable("Values at which the best strategy changes", columns, note)
    yield from record.picture(
        "one_way",
        "Net benefit over each input's range",
        "A line for each strategy. Lines cross at the threshold values of the table above.",
    )


STAGE = Stage(
    "one_way",
    _one_way,
    rank=20,
    weighted=True,
    needs_model=True,
    tables={
        "tornado": ResultTable(
            "Each input at the ends of its range",
            ("parameter", "strategy", "low", "high", "inmb_low", "inmb_high"),
            30,
            always=True,
        ),
        "thresholds": ResultTable(
            "Values at which the best strategy changes",
            ("parameter", "value", "below", "above"),
            31,
            always=True,
            mixed=True,
        ),
        "pairwise_thresholds": ResultTable(
            "Values at which the intervention ties with each comparator",
            ("parameter", "value", "below", "above", "strategy", "versus"),
            31,
            mixed=True,
        ),
        "one_way": ResultTable("Each input over its range", ("parameter", "value", "strategy", "nmb", "best"), 32),
    },
    figures=_figures,
    sections=(ReportSection("Sensitivity", 60, _section, outline=False),),
)
