"""What moves a result, and what would reverse it, in sentences."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from psa.figures import wording
from psa.reporting.blocks import Paragraph, ReportBlock
from psa.reporting.rankings import featured, no_reversal, no_threshold
from psa.reporting.record import Record, Row, best_of, named, quoted


def drivers(record: Record) -> Iterator[ReportBlock]:
    swept, told = "one_way" in record.tables and "base_case" in record.tables, list[str]()
    if swept and record.comparison.intervention is not None:
        yield from (
            Paragraph(" ".join(_of_a_pair(record, rows))) for rows in featured(record, record.tables["tornado"])
        )
    elif swept:
        told += _of_the_best(record)
    if text := " ".join([*told, *_worth_learning(record)]):
        yield Paragraph(text)


def _worth_learning(record: Record) -> Iterator[str]:
    if "evppi" in record.tables and len(rows := record.at("evppi").query("evppi > 2 * se and evppi > 0")):
        first = rows.sort_values("evppi", ascending=False, kind="stable").iloc[0]
        worth = f"{record.worth(first['evppi'])} {wording.basis(record.comparison)}"
        yield f"Research would be worth most on {quoted(first['label'])}: up to {worth}."


def _most(record: Record, one: str, other: str | None, what: str) -> Iterator[str]:
    """The inputs that move the gap in net benefit between two strategies most."""
    rows, tornado = record.tables["one_way"], record.tables["tornado"]
    benefits = [rows["nmb"][rows["strategy"] == name].to_numpy() for name in (one, other) if name is not None]
    gaps = pd.Series(benefits[0] - sum(benefits[1:]), rows["parameter"][rows["strategy"] == one]).groupby(level=0)
    swings = (gaps.max() - gaps.min()).sort_values(ascending=False, kind="stable")
    least = max(1e-9 * np.nanmax(np.abs(benefits), initial=0), 0.05 * swings.max())
    labels = dict(zip(tornado["parameter"], tornado["label"], strict=True))
    if top := [labels[name] for name in swings.index[swings > least][:3]]:
        ranges, move = ("their ranges", "move") if top[1:] else ("its range", "moves")
        yield f"Over {ranges}, {named(top)} {move} {what} most."


def _of_the_best(record: Record) -> Iterator[str]:
    base = record.tables["base_case"]
    ranked = base.sort_values("nmb", ascending=False, kind="stable")["strategy"].tolist()
    if not record.several:
        yield from _most(record, ranked[0], None, "the result")
        return
    yield from _most(record, ranked[0], ranked[1], "the gap between the two best strategies")
    if len(table := record.tables["thresholds"]):
        yield from _switches(record, table, best_of(base), "the best strategy")
    else:
        yield no_threshold(record)


def _of_a_pair(record: Record, bars: pd.DataFrame) -> Iterator[str]:
    base, every = record.tables["base_case"], record.tables["pairwise_thresholds"]
    one, other = bars[["strategy", "versus"]].iloc[0]
    yield from _most(record, one, other, f"the result of {quoted(one)} against {quoted(other)}")
    if len(table := every[every["versus"] == other]):
        widest = table.set_index("parameter").loc[bars["parameter"][bars["parameter"].isin(table["parameter"])]]
        best = best_of(base[base["strategy"].isin([one, other])])
        yield from _switches(record, widest.reset_index(), best, "the better of the two", 1)
    else:
        yield no_reversal(record, [other])


def _switch(row: Row, best: Collection[str], ends: Row) -> str:
    """A jump may lie at the base value itself, or at the very end of the range."""
    value, base = row["value"], row["base"]
    rises = (
        row["below"] in best
        if np.isclose(value, base, rtol=0, atol=1e-6 * (ends["high"] - ends["low"]))
        else value > base
    )
    lead = f"to {quoted(row['above' if rises else 'below'])} if {quoted(row['label'])} {'rises' if rises else 'falls'}"
    start, there = wording.significant(base), wording.significant(value)
    if start == there:
        return f"{lead} from {start} at all"
    return f"{lead} from {start} {'to' if value in (ends['low'], ends['high']) else 'past'} {there}"


def _switches(record: Record, table: pd.DataFrame, best: Collection[str], what: str, most: int = 3) -> Iterator[str]:
    ranges = record.tables["tornado"].drop_duplicates("parameter").set_index("parameter").to_dict("index")
    nearest = table.loc[(table["value"] - table["base"]).abs().groupby(table["parameter"], sort=False).idxmin()]
    told = [_switch(row, best, ranges[row["parameter"]]) for row in nearest.head(most).to_dict("records")]
    yield f"Moving one input at a time, {what} changes from {named(best)} {'; '.join(told)}."
    if (more := len(nearest) - len(told)) > 0:
        yield f"{more} more {'inputs' if more > 1 else 'input'} can change it too."
