"""The stage `summaries`: how the draws are spread. It also brings the further figures of the stage `cea`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pandas as pd

from psa.analysis import spread
from psa.analysis.comparison import Draws
from psa.analysis.pairwise import QUADRANTS
from psa.figures import wording
from psa.reporting.blocks import ReportBlock, ReportColumn, ReportTable, shares, words
from psa.reporting.contents import ReportSection, ResultTable
from psa.reporting.record import Record
from psa.results.stored_run import StoredRun
from psa.stages.base import Drawings, Run, Stage, Tables
from psa.stages.shared.simulation import converging


def _summarise(run: Run) -> Tables:
    comparison = run.comparison
    benefit = run.tables["icer"].set_index("strategy")["nmb"][list(comparison.strategies)]
    return {
        "convergence": converging(run, int(benefit.argmax())),
        **spread.tables(comparison, run.total("Summarising draws", partial(spread.count, comparison))),
        "intervals": spread.intervals(comparison, Draws.first(spread.interval_draws(comparison), run.draws)),
    }


def _figures(stored: StoredRun) -> Drawings:
    from psa.figures import acceptability, convergence, frontier, information, ranges

    comparison, tables, draws, made = stored.comparison, stored.tables, stored.manifest.draws_kept, Drawings()
    if comparison.trades_off:
        made["frontier"] = partial(frontier.frontier, *stored.about, tables["icer"], draws)
    made["intervals"] = partial(ranges.intervals, *stored.about, tables["intervals"])
    made["convergence"] = partial(convergence.convergence, *stored.about, tables["convergence"])
    if len(comparison.thresholds) > 1 and len(comparison.strategies) > 1:
        made["expected_loss"] = partial(acceptability.losses, *stored.about, tables["ceac"], draws)
        made["pairwise"] = partial(acceptability.pairwise, *stored.about, tables["pairwise"], draws)
        made["evpi"] = partial(information.evpi, *stored.about, tables["evpi"], draws)
    return made


def _pairs(record: Record, rows: pd.DataFrame) -> ReportColumn:
    return words("Against" if record.comparison.intervention else "Strategy", rows[record.comparison.by])


def _intervals(record: Record) -> Iterator[ReportBlock]:
    if not record.sampled:
        return
    table = record.tables["intervals"]
    prefix, lead = ("incremental_", "Extra") if record.several else ("", "")
    titles = {prefix + key: record.title(measure, lead) for key, measure in record.measures}
    if record.comparison.trades_off:
        titles[f"{prefix}nmb"] = record.in_money(f"{lead} NMB".strip())
    columns = [_pairs(record, table[table["quantity"] == next(iter(titles))])]
    for quantity, title in titles.items():
        rows = table.loc[table["quantity"] == quantity, ["mean", "low", "high"]].to_numpy()
        digits = wording.increment_decimals(rows[:, 0], rows.ravel(), wording.decimals(rows.ravel(), 3))
        cells = ["{} ({} to {})".format(*(wording.number(value, digits) for value in row)) for row in rows]
        columns.append(ReportColumn(title, cells, True))
    caption = f"Means and 95% intervals{record.against}"
    used = table["draws"].max()
    yield ReportTable(caption, columns, f"From the first {used:,} draws." if used < record.manifest.draws_kept else "")


def _quadrants(record: Record) -> Iterator[ReportBlock]:
    if not (record.sampled and record.several and "quadrants" in record.tables):
        return
    table, effect = record.tables["quadrants"], record.comparison.effect
    assert effect is not None
    headings = ["Better, dearer", "Better, cheaper", "Worse, dearer", "Worse, cheaper", "On an axis"]
    if not effect.lower_is_better:  # The plane of a harm has its better side on the left.
        headings[:4] = map("{} ({})".format, headings, ("north-east", "south-east", "north-west", "south-west"))
    columns = [
        shares(heading, table[key])
        for heading, key in zip(headings, QUADRANTS, strict=True)
        if key != "on_an_axis" or table[key].any()
    ]
    caption = f"Share of the draws in each quadrant{record.against}"
    yield ReportTable(caption, [_pairs(record, table), *columns])


def _two_at_a_time(record: Record) -> Iterator[ReportBlock]:
    if record.sampled and record.comparison.intervention is not None and len(record.comparison.pairs) > 1:
        shows = "A curve for each comparator, of the chance that the intervention is the better of the two."
        yield from record.picture("pairwise", f"Pairwise acceptability{record.against}", shows)


STAGE = Stage(
    "summaries",
    _summarise,
    needs=("simulate", "cea"),
    rank=30,
    weighted=True,
    tables={
        "intervals": ResultTable(
            "Means and 95% intervals",
            ("strategy", "quantity", "mean", "sd", "low", "high"),
            20,
            always=True,
            mixed=True,
        ),
        "quadrants": ResultTable("Share of the draws in each quadrant", ("strategy", *QUADRANTS), 22),
        "pairwise": ResultTable(
            "Chance that one strategy beats another", ("threshold", "strategy", "versus", "probability"), 24
        ),
        "convergence": ResultTable(
            "Running means and their standard errors", ("draws", "strategy", "inmb", "inmb_se"), 200, always=True
        ),
    },
    figures=_figures,
    sections=(
        ReportSection("Uncertainty", 50, _intervals),
        ReportSection("Uncertainty", 54, _quadrants),
        ReportSection("Uncertainty", 57, _two_at_a_time),
    ),
)
