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
        if won is not None and any(choice.gaps(rows[name], rows[other])):  # Equals share each draw.
            told[-1] += f" It is the better of the two in {wording.percent(won[i])} of the draws."
    if (more := len(comparison.pairs) - len(told)) > 0:
        told.append(f"Results has {more} more {'comparators' if more > 1 else 'comparator'}.")
    return told


def _standing_of(name: str, other: str, rows: pd.DataFrame) -> str | None:
    """None unless the incremental table `rows` has both."""
    if len(two := rows[rows["strategy"].isin([name, other])]) < 2:
        return None
    best = best_of(two)
    return "tied" if best[1:] else "the better choice" if name in best else "the worse choice"


def in_variants(record: Record, kind: str, whole: str) -> Iterator[str]:
    """Where the choice between the intervention and a comparator differs from that of the `whole` study."""
    groups = list(record.tables[f"{kind}s"].query("analysis == 'probabilistic'").groupby(kind, sort=False))
    for name, other in record.comparison.pairs[:MAX_PAIRS]:
        found = {str(each): how for each, rows in groups if (how := _standing_of(name, other, rows))}
        usual, lead = found.pop(whole), f"Against {quoted(other)}, {quoted(name)} is"
        others = [each for each, how in found.items() if how != usual]
        has_all = len(found) == len(groups) - 1
        if len(hows := set(found.values())) == 1:
            yield f"{lead} {hows.pop()} in every {kind}{'' if has_all else ' that has both'}."
        elif len(others) < len(found):
            share = f"{len(found) - len(others)} of {len(found)} {kind}s{'' if has_all else ' that have both'}"
            yield f"{lead} {usual} in {share}, but not in {joined(map(quoted, others), 5)}."
        elif found:
            yield f"{lead} {usual} in no {kind}."
