"""How the strategy that is appraised stands to its comparators, in sentences."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from psa.analysis.comparison import Comparison
from psa.figures import wording
from psa.reporting import choice
from psa.reporting.incremental import chances
from psa.reporting.rankings import MAX_PAIRS
from psa.reporting.record import Record, Row, best_of, joined, named, quoted

_MOST_COMPARATORS = 8


def verdict(comparison: Comparison, table: pd.DataFrame) -> str:
    best, name = best_of(table), comparison.intervention
    if name is None or not comparison.trades_off or (name in best and len(best) > 1):
        return choice.headline(comparison, table)
    at = wording.at_threshold(comparison)
    if name in best:
        return f"{quoted(name)} is cost-effective{at}: it is the best strategy."
    return f"{quoted(name)} is not cost-effective{at}: the best {'are' if best[1:] else 'is'} {named(best)}."


def _rows(record: Record) -> dict[str, Row]:
    return {row["strategy"]: row for row in record.main.to_dict("records")}


def standing(record: Record) -> Iterator[str]:
    """Its totals, and its place in the fully incremental analysis."""
    comparison, rows = record.comparison, _rows(record)
    own = rows[str(comparison.intervention)]
    yield f"{quoted(own['strategy'])} {choice.totals(comparison, own)}."
    if not comparison.trades_off or len(rows) == 2:
        return
    if own["status"] == "frontier" and own["versus"]:
        icer = f"{wording.money(comparison, own['icer'])} {wording.per_effect(comparison)}"
        yield f"In the fully incremental analysis its ICER is {icer}, against {quoted(own['versus'])}."
    elif own["status"] == "frontier":
        yield "It is the cheapest strategy."
    yield from choice.ruled_out(record.main)


def against_each(record: Record) -> list[str]:
    comparison, rows, told = record.comparison, _rows(record), []
    won = chances(record, comparison.threshold) if record.sampled else None
    for i, (name, other) in enumerate(comparison.pairs[:_MOST_COMPARATORS]):
        told.append(f"Against {quoted(other)}, it {choice.difference(comparison, rows[name], rows[other])}.")
        if won is not None:
            told[-1] += f" It is the better of the two in {wording.percent(won[i])} of the draws."
    if (more := len(comparison.pairs) - len(told)) > 0:
        told.append(f"Results has {more} more {'comparators' if more > 1 else 'comparator'}.")
    return told


def in_variants(record: Record, kind: str, whole: str) -> Iterator[str]:
    """Where the choice between the intervention and a comparator differs from that of the `whole` study."""
    table = record.tables[f"{kind}s"].query("analysis == 'probabilistic'")
    benefit = table.groupby([kind, "strategy"], sort=False)["nmb"].first().unstack(sort=False)
    for name, other in record.comparison.pairs[:MAX_PAIRS]:
        gaps = (benefit[name] - benefit[other]).dropna()
        wins, gaps = bool(gaps[whole] > 0), gaps.drop(whole)
        lead = f"Against {quoted(other)}, {quoted(name)} is the {'better' if wins else 'worse'} choice in"
        if others := list(gaps.index[(gaps > 0) != wins]):
            but = joined(map(quoted, others), 5)
            yield f"{lead} {len(gaps) - len(others)} of {len(gaps)} {kind}s, but not in {but}."
        elif len(gaps):
            yield f"{lead} every {kind}{'' if len(gaps) == len(benefit) - 1 else ' that has both'}."
