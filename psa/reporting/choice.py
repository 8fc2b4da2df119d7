"""Which strategy is best, and how it stands to the others, in sentences."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from psa.analysis.comparison import TIE, Comparison
from psa.figures import wording
from psa.reporting.record import Row, best_of, named, quoted


def _effect(comparison: Comparison, amount: float, relative: bool = True) -> str:
    """Such as '0.200 fewer QALYs'."""
    assert comparison.effect is not None
    label = wording.inline(comparison.effect.label)
    if not relative:
        return f"{wording.number(amount, wording.decimals([amount]))} {label}"
    way = "more" if amount > 0 else "fewer" if label.endswith("s") else "less"
    return f"{wording.number(abs(amount), wording.decimals([amount], 3))} {way} {label}"


def gaps(one: Row, other: Row) -> tuple[float, float]:
    """In cost and in effect. One that is missing, or only rounding, is 0."""
    cost, effect = (
        gap if abs(gap := one[key] - other[key]) > TIE * max(abs(one[key]), abs(other[key])) else 0.0
        for key in ("cost", "effect")
    )
    return cost, effect


def difference(comparison: Comparison, one: Row, other: Row) -> str:
    """What `one` does against `other`, to follow its name or 'it'."""
    cost, effect = gaps(one, other)
    parts = []
    if comparison.cost:
        spent = f"{wording.money(comparison, abs(cost))} {'more' if cost > 0 else 'less'}"
        parts.append(f"costs {spent if cost else 'the same'}")
    if comparison.effect:
        parts.append(
            f"gives {_effect(comparison, effect) if effect else f'the same {wording.inline(comparison.effect.label)}'}"
        )
    told = " and ".join(parts)
    if not comparison.trades_off or not (cost or effect):
        return told
    assert comparison.effect is not None
    gain = -effect if comparison.effect.lower_is_better else effect
    if cost <= 0 <= gain:
        return f"{told}, so it is dominant"
    if gain <= 0 <= cost:
        return f"{told}, so it is dominated"
    ratio = wording.money(comparison, cost / gain)
    if gain > 0:
        return f"{told}: an ICER of {ratio} {wording.per_effect(comparison)}"
    unit = comparison.effect.unit or f"unit of {wording.inline(comparison.effect.label)}"
    lost, which = "forgone", "This is the south-west quadrant, where a saving"
    if comparison.effect.lower_is_better:  # The plane of a harm is mirrored.
        lost, which = "added", "Such a saving"
    rule = f"{which} is worth making only if that ratio is above the threshold"
    return f"{told}: it saves {ratio} for each {unit} {lost}. {rule}"


def totals(comparison: Comparison, row: Row) -> str:
    parts = [f"costs {wording.money(comparison, row['cost'])}"] if comparison.cost else []
    parts += [f"gives {_effect(comparison, row['effect'], False)}"] if comparison.effect else []
    return f"{' and '.join(parts)} {wording.basis(comparison)}"


def headline(comparison: Comparison, table: pd.DataFrame) -> str:
    best, at = best_of(table), wording.at_threshold(comparison)
    if len(table) == 1:
        return f"The study has one strategy, {quoted(best[0])}, so nothing is compared."
    if len(best) > 1:
        return f"{named(best)} tie as the best strategy{at}."
    return f"{quoted(best[0])} is the best strategy{at}."


def reasons(comparison: Comparison, table: pd.DataFrame) -> Iterator[str]:
    """`table` is an incremental table."""
    rows: dict[str, Row] = {row["strategy"]: row for row in table.to_dict("records")}
    tied = best_of(table)
    best, *equals = (rows[name] for name in tied)
    subject = quoted(best["strategy"]) if equals else "It"
    yield f"{subject} {totals(comparison, best)}."
    for other in equals:
        yield f"Against it, {quoted(other['strategy'])} {difference(comparison, other, best)}."
    others = [row for name, row in rows.items() if name not in tied]
    if not others:
        return
    comparator, it = rows[comparison.comparator], quoted(best["strategy"]) if equals else "it"
    rivals = {comparison.comparator: "the comparator"} if comparison.comparator not in tied else {}
    if not comparison.trades_off:
        yield (
            "The study has no cost, so strategies are ranked by effect alone."
            if comparison.effect
            else ("The study has no effect, so strategies are ranked by cost alone.")
        )
        rivals.setdefault(max(others, key=lambda row: row["nmb"])["strategy"], "the next best")
    elif best["versus"] and best["versus"] not in tied:
        rivals = {best["versus"]: "the next cheaper strategy on the frontier"} | rivals
    for name, role in rivals.items():
        yield f"Against {role}, {quoted(name)}, {it} {difference(comparison, best, rows[name])}."
    if not comparison.trades_off:
        return
    dearer = next((row for row in others if row["status"] == "frontier" and row["versus"] in tied), None)
    if dearer is not None and dearer is not comparator:
        yield (
            f"The next dearer strategy on the frontier, {quoted(dearer['strategy'])}, "
            f"{difference(comparison, dearer, rows[dearer['versus']])}, which is above the threshold."
        )
    yield from ruled_out(table)


def ruled_out(table: pd.DataFrame) -> Iterator[str]:
    for status, why in (
        ("dominated", "another strategy costs no more and does no worse, and is better on one count"),
        ("extendedly dominated", "a mix of two other strategies does as well for less"),
    ):
        if names := list(table["strategy"][table["status"] == status]):
            yield f"{named(names)} {'are' if len(names) > 1 else 'is'} {status}: {why}."
