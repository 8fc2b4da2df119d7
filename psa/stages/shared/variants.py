"""What the stages `scenarios` and `subgroups` have in common."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from psa.analysis import spread, summary
from psa.analysis.comparison import Comparison, Draws
from psa.analysis.frontier import incremental_table
from psa.arrays import Array
from psa.errors import Problem, within
from psa.execution.base_case import Job
from psa.execution.runner import Part
from psa.figures import wording
from psa.reporting.blocks import (
    Heading,
    ReportBlock,
    ReportTable,
    filled,
    numbers,
    shares,
    words,
)
from psa.reporting.incremental import ratios
from psa.reporting.record import Record, Row, best_of, named, places
from psa.results import parquet
from psa.results.stored_run import StoredRun
from psa.stages.base import Drawings, Run, one_table
from psa.stages.shared import simulation, variant_pairs

COLUMNS = ("analysis", "strategy", "cost", "effect", "icer", "inmb", "probability", "evpi")


def simulated(run: Run, kind: str, jobs: Mapping[str, Job]) -> dict[str, dict[str, Part]]:
    """Each one's stored draws, by the part's name. They are simulated once, whatever weights they are read with."""
    if (key := f"draws of {kind}s") not in run.prepared:
        run.prepared[key] = _simulate(run, kind, run.prepared[f"{kind}s"])
    return {
        name: dict(zip(paths, parquet.readers(jobs[name].comparison, paths.values()), strict=True))
        for name, paths in run.prepared[key].items()
    }


def weighted(run: Run, kind: str) -> dict[str, Job]:
    """With the weight that the run has at present."""
    return {name: job.weighted(run.comparison.weight) for name, job in run.prepared[f"{kind}s"].items()}


def _simulate(run: Run, kind: str, jobs: Mapping[str, Job]) -> dict[str, dict[str, Path]]:
    found, draws = dict[str, dict[str, Path]](), run.manifest.draws
    folders = {name: f"{kind}s/{number}" for number, name in enumerate(jobs, 1)}
    run.note(**{f"{kind}s": folders})
    told, news = {(each.place, each.remedy) for each in run.problems}, list[Problem]()
    for name, job in jobs.items():
        lead, under = f"In the {kind} '{name}'", f"{folders[name]}/"
        run.runner.progress.begin(f"Simulating {kind} {len(found) + 1} of {len(jobs)}", draws)
        with within(lead):
            done = simulation.simulate(run, job, draws, under)
        # To depart from the reference case is what a scenario is for.
        warnings = [each for each in job.warnings if kind == "subgroup" or each not in job.departures]
        warnings += simulation.warnings(job, done)
        simulation.tables(job, done, warnings)
        # What the study itself was warned of is not told again for each change to it. Dropped draws always are.
        new = [each for each in warnings if (each.place, each.remedy) not in told or done.dropped]
        news += [replace(each, cause=f"{lead}: {each.cause}") for each in new if each not in run.problems]
        found[name] = {part: run.draft.files[f"{under}outcomes.parquet/{part}"].absolute() for part in done.parts}
    run.warn(news)
    return found


def rows(run: Run, comparison: Comparison, base: Sequence[Array], parts: list[Part]) -> pd.DataFrame:
    """The deterministic and the probabilistic incremental tables, with increments against the comparator."""
    comparison = replace(comparison, thresholds=(comparison.threshold,))
    summarise = partial(summary.summarise, comparison)
    total = run.runner.quiet.total(summarise, parts, run.manifest.draws, len(comparison.strategies))
    found = summary.tables(comparison, total)
    draws = Draws.first(spread.interval_draws(comparison), parts)
    ends = np.quantile(comparison.increments(comparison.net_benefit(draws.cost, draws.effect)), [0.025, 0.975], axis=1)
    tables = {"deterministic": incremental_table(comparison, *base), "probabilistic": found["icer"]}
    for table in tables.values():
        order = [comparison.strategies.index(name) for name in table["strategy"]]
        benefit = table.set_index("strategy")["nmb"][list(comparison.strategies)].to_numpy()
        table["inmb"] = comparison.increments(benefit)[order]
    table[["inmb_low", "inmb_high"]] = ends.T[order]
    table["probability"], table["evpi"] = found["ceac"]["probability"].to_numpy()[order], found["evpi"]["evpi"][0]
    both = one_table("analysis", tables)
    return both.assign(comparator=comparison.comparator, threshold=comparison.threshold)


def figures(kind: str, stored: StoredRun) -> Drawings:
    from psa.figures import ranges

    benefits: Drawings = {f"{kind}s": partial(ranges.variants, *stored.about, stored.tables[f"{kind}s"])}
    return benefits | variant_pairs.figures(kind, stored)


def _title(record: Record, kind: str, row: Row) -> str:
    """With the settings in which it differs from the study."""
    comparison, lines = record.comparison, [row[kind]]
    if "weight" in row:
        lines[0] += f" ({100 * row['weight']:g}%)"
    lines += map(wording.sentence, variant_pairs.units_said(row))
    if row["comparator"] != comparison.comparator:
        lines.append(f"Against {row['comparator']}")
    if comparison.trades_off and row["threshold"] != comparison.threshold:
        lines.append(f"At {wording.money(comparison, row['threshold'])}")
    return "\n".join(lines)


def section(kind: str, record: Record) -> Iterator[ReportBlock]:
    trades_off, found = record.comparison.trades_off, record.tables[f"{kind}s"]
    found = found[found["analysis"] == ("probabilistic" if record.sampled else "deterministic")].reset_index(drop=True)
    groups = found.groupby(kind, sort=False)
    first = groups.get_group(found[kind][0])
    columns = filled(
        words(kind.capitalize(), (_title(record, kind, row) for row in found.to_dict("records")), once=True),
        words("Strategy", found["strategy"]),
        *(numbers(record.title(measure), found[key], places(first[key])) for key, measure in record.measures),
        ratios(record, found) if trades_off else None,
        numbers(record.in_money("Extra NMB"), found["inmb"], wording.decimals(found["inmb"], 3))
        if trades_off
        else None,
        shares("Chance of being best", found["probability"]) if record.sampled and record.several else None,
    )
    note, best = "Means of the same draws." if record.sampled else "Every input is at its base value.", []
    if record.sampled and ((record.manifest.study or {}).get("analysis") or {}).get("invalid_draws") == "drop":
        note += f" Each {kind} leaves out those that break its own model."
    if trades_off:
        note += " ICERs are along the frontier, and extra NMB is against the comparator."
    if record.several:
        note += " The best is in bold."
        best = [i for _, own in groups for i in own.index[own["strategy"].isin(best_of(own))]]
    if f"{kind}_changes" not in record.tables:  # Otherwise they stand above, under the heading.
        yield Heading(f"{kind.capitalize()}s", 2)
    yield from variant_pairs.blocks(kind, record)
    yield ReportTable(f"Fully incremental results by {kind}", columns, note, best)
    shows = f"Each strategy's net benefit with its 95% interval, in {named(dict.fromkeys(found[kind]))}."
    yield from record.picture(f"{kind}s", f"Net benefit by {kind}", shows)
