"""The stage `cea`: the incremental tables, acceptability and the value of perfect information."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from psa.analysis import pairwise, summary
from psa.analysis.comparison import Comparison
from psa.figures import wording
from psa.reporting import choice, thresholds
from psa.reporting.blocks import Heading, Paragraph, ReportBlock, ReportTable, numbers, shares, words
from psa.reporting.confidential.disclosure import Disclosure
from psa.reporting.contents import ReportSection, ResultTable
from psa.reporting.incremental import AMOUNTS, in_pairs, incremental, standard_errors
from psa.reporting.record import Record, best_of, joined, named, quoted
from psa.results import parquet
from psa.results.stored_run import StoredRun
from psa.stages.base import Drawings, Run, Stage, Tables, one_table
from psa.stages.shared import shortfall


def _incremental(run: Run, comparison: Comparison) -> dict[str, pd.DataFrame]:
    tables = {} if run.model is None else {"base_case": run.job.incremental()}
    total = run.total("Comparing strategies", partial(summary.summarise, comparison))
    return tables | summary.tables(comparison, total)


def _compare(run: Run) -> Tables:
    tables = _incremental(run, run.comparison)
    if run.comparison.life_years is not None:
        tables |= _with_life_years(run, run.comparison.life_years.name, tables)
    if run.comparison.pairs:
        tables |= _pairwise(run, tables)
    if run.model is not None and run.comparison.weight == 1 and (weight := run.job.severity_weight) is not None:
        tables["severity"] = _severity_table(run).assign(weight=weight)
    return {**tables, **shortfall.tables(run)}


def _with_life_years(run: Run, outcome: str, tables: Tables) -> Tables:
    job, strategies = run.job, run.comparison.strategies
    totals = sum(parquet.read_totals(part, [outcome], len(strategies))[:, 0] for part in run.paths("outcomes"))
    found = {}
    for name, values in (
        ("base_case", job.by_strategy(job.base_case)[outcome]),
        ("icer", pd.Series(totals / run.manifest.draws_kept, strategies)),
    ):
        own, other = (tables[name][key].map(values) for key in ("strategy", "versus"))
        found[name] = tables[name].assign(life_years=own, incremental_life_years=own - other)
    return found


def _pairwise(run: Run, tables: Tables) -> Tables:
    comparison, case = run.comparison, run.manifest.reference_case
    analyses = {"base_case": "deterministic", "icer": "probabilistic"}
    both = {key: pairwise.of_totals(comparison, tables[name]) for name, key in analyses.items() if name in tables}
    pairs = one_table("analysis", both)
    if not comparison.trades_off:
        return {"pairwise_icers": pairs}
    named = sorted({comparison.threshold, *(case.thresholds if case else ())})
    return {"pairwise_icers": pairs, "net_benefit": pairwise.net_benefits(comparison, pairs, named)}


def _severity_table(run: Run) -> pd.DataFrame:
    """Both weighted incremental tables in one, with the chances and the EVPI at the study's threshold."""
    with run.weighing():
        found = _incremental(run, replace(run.comparison, thresholds=(run.comparison.threshold,)))
    means = found["icer"].join(found["ceac"].set_index("strategy")["probability"], on="strategy")
    both = {"deterministic": found["base_case"], "probabilistic": means.assign(evpi=found["evpi"]["evpi"][0])}
    return one_table("analysis", both)


def _figures(stored: StoredRun) -> Drawings:
    from psa.figures import acceptability, frontier, plane

    tables, draws = stored.tables, stored.manifest.draws_kept
    if "ceac" in tables:
        return {
            "ce_plane": lambda: plane.plane(*stored.about, tables["increments"], stored.first_draws(10_000), draws),
            "ceac": partial(acceptability.curves, *stored.about, tables["ceac"], tables["icer"], draws),
        }
    if stored.comparison.trades_off:  # With no draws there is only the frontier.
        return {"frontier": partial(frontier.frontier, *stored.about, tables["icer"], draws)}
    return {}


def _results(record: Record) -> Iterator[ReportBlock]:
    tables = record.tables
    if "base_case" in tables:
        yield incremental(record, "Deterministic results, with every input at its base value", tables["base_case"])
        yield from in_pairs(record, "Deterministic pairwise results", tables["base_case"])
        yield from standard_errors(record, tables["base_case"])
    if record.sampled or record.manifest.patients:
        yield incremental(record, f"Probabilistic results: means of {record.manifest.draws_kept:,} draws", record.main)
        yield from in_pairs(record, "Probabilistic pairwise results", record.main, record.sampled)


def _frontier(record: Record) -> Iterator[ReportBlock]:
    if record.several:
        on = named(record.main["strategy"][record.main["status"] == "frontier"])
        yield from record.picture(
            "frontier", "The efficiency frontier", f"Mean cost against mean effect. On the frontier: {on}."
        )


def _severity(record: Record) -> Iterator[ReportBlock]:
    """For a folder whose only weighted results are the table `severity`."""
    if record.weight == record.manifest.weight:
        return
    weight, means = record.weight, record.weighted_means
    text = f"Here, effects are multiplied by {weight:g}. With that weight, {choice.headline(record.comparison, means)}"
    if record.sampled and record.several:
        chance = means["probability"][means["strategy"].isin(best_of(means))].sum()
        text += f" That holds in {wording.percent(chance)} of the draws."
    yield Heading("With a weight for severity", 2)
    yield Paragraph(text)
    for analysis, rows in record.tables["severity"].groupby("analysis", sort=False):
        if analysis == "deterministic" or record.sampled:
            yield incremental(record, f"{str(analysis).capitalize()} results, with a weight of {weight:g}", rows)


def _without_draws(record: Record) -> Iterator[ReportBlock]:
    if not record.sampled:
        yield from thresholds.table(record)


def _plane(record: Record) -> Iterator[ReportBlock]:
    if record.sampled and record.comparison.trades_off:
        shows = f"A cloud of draws of the extra cost and effect{record.against}."
        yield from record.picture("ce_plane", "The cost-effectiveness plane", shows)
    elif record.sampled:
        shows = f"How the result is distributed{record.against}."
        yield from record.picture("ce_plane", "The spread of the draws", shows)


def _acceptability(record: Record) -> Iterator[ReportBlock]:
    if not (record.sampled and record.several):
        return
    rows, at = record.at("ceac"), wording.at_threshold(record.comparison)
    chances = joined(
        f"{quoted(name)} {wording.percent(p)}" for name, p in zip(rows["strategy"], rows["probability"], strict=True)
    )
    yield from record.picture("ceac", "Acceptability", f"The chance that each strategy is best. It is{at}: {chances}.")
    columns = [
        words("Strategy", rows["strategy"]),
        shares("Chance of being best", rows["probability"]),
        numbers(record.in_money("Expected loss"), rows["expected_loss"], wording.decimals(rows["expected_loss"], 3)),
    ]
    note = "The expected loss is the mean net benefit that is given up, against the best strategy of each draw."
    yield ReportTable(f"Acceptability{at}", columns, note, np.flatnonzero(rows["optimal"]).tolist())
    yield from thresholds.table(record)
    yield from record.picture(
        "expected_loss",
        "Expected loss",
        "Each strategy's expected loss by threshold. The lowest line is the best strategy, and its height the EVPI.",
    )


def _perfect_information(record: Record) -> Iterator[ReportBlock]:
    if not (record.sampled and record.several):
        return
    weighted = ""
    if record.weight != record.manifest.weight:
        weighted = f", unless severity is weighted. With the weight of {record.weight:g}, the EVPI is "
        weighted += f"{record.worth(record.weighted_means['evpi'].iloc[0])}. The rest of this section is unweighted"
    yield Paragraph(
        f"The expected value of perfect information (EVPI){wording.at_threshold(record.comparison)} is {record.evpi}. "
        f"No research on these inputs can be worth more to this decision{weighted}."
    )
    yield from record.picture(
        "evpi", "EVPI by threshold", f"A line of the EVPI by threshold. At the study's it is {record.evpi}."
    )


_INCREMENTAL = ("strategy", "cost", "effect", "incremental_cost", "incremental_effect", "icer", "status", "nmb")
_TOTALS = Disclosure(keys=("analysis", "strategy"), columns=AMOUNTS, ranked=True)
_EXTRA = Disclosure(
    keys=("analysis", "strategy", "versus"), columns={f"incremental_{key}": each for key, each in AMOUNTS.items()}
)

STAGE = Stage(
    "cea",
    _compare,
    needs=("simulate",),
    rank=10,
    weighted=True,
    tables={
        "base_case": ResultTable(
            "Deterministic incremental results", _INCREMENTAL, 10, always=True, disclosure=_TOTALS
        ),
        "icer": ResultTable("Probabilistic incremental results", _INCREMENTAL, 11, always=True, disclosure=_TOTALS),
        "severity": ResultTable(
            "Results with the severity weight", ("analysis", *_INCREMENTAL, "weight"), 12, disclosure=_TOTALS
        ),
        **shortfall.TABLES,
        "pairwise_icers": ResultTable("Pairwise results", ("analysis", *pairwise.COLUMNS), 11, disclosure=_EXTRA),
        "net_benefit": ResultTable(
            "Pairwise net benefit at the study's and the agency's thresholds",
            ("analysis", "strategy", "versus", "threshold", "inmb", "inhb"),
            11,
        ),
        "increments": ResultTable(
            "Increments of each pair, over the draws", ("strategy", "incremental_cost", "incremental_effect"), 21
        ),
        "ceac": ResultTable(
            "Acceptability and expected loss, by threshold",
            ("threshold", "strategy", "probability", "expected_loss", "optimal"),
            23,
            always=True,
        ),
        "evpi": ResultTable("Value of perfect information", ("threshold", "evpi"), 25, always=True),
    },
    figures=_figures,
    sections=(
        ReportSection("Results", 40, _results, beside=True),
        ReportSection("Results", 41, _frontier),
        ReportSection("Results", 44, _severity),
        ReportSection("Results", 48, _without_draws),
        ReportSection("Uncertainty", 52, _plane),
        ReportSection("Uncertainty", 56, _acceptability),
        ReportSection("Value of information", 70, _perfect_information),
    ),
)
