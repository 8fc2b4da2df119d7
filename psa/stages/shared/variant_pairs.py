"""Pairwise results of scenarios or subgroups, each beside those of the whole study."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from psa.analysis import pairwise
from psa.analysis.comparison import Comparison
from psa.execution.variants import WHOLE
from psa.figures import wording
from psa.reporting.blocks import ReportBlock, ReportColumn, ReportTable, filled, in_parts, numbers, words
from psa.reporting.incremental import pairwise_ratio
from psa.reporting.record import Record, Row, page_name
from psa.results.stored_run import StoredRun
from psa.stages.base import Drawings
from psa.stages.shared import MAX_PAIRS

COLUMNS = ("analysis", *pairwise.COLUMNS, "base_icer", "icer_change", "relative_change", "inmb_change", "threshold")

Pair = tuple[str, str]


def _effect_unit(comparison: Comparison) -> tuple[str, bool] | None:
    effect = comparison.effect
    return (effect.unit or effect.name, effect.lower_is_better) if effect else None


def _units(comparison: Comparison) -> tuple[object, ...]:
    return comparison.currency, comparison.trades_off, _effect_unit(comparison)


def other_units(own: Comparison, whole: Comparison) -> str:
    """What a scenario's amounts are in, where that is not what the study's headings say."""
    units = [own.currency] if own.currency and own.currency != whole.currency else []
    if own.effect and _effect_unit(own) != _effect_unit(whole):
        units.append(wording.inline(own.effect.label))
    return " and ".join(units)


def units_said(row: Row) -> list[str]:
    """Folders of earlier releases lack the column, and so do subgroups' totals."""
    return [f"in {units}"] if isinstance(units := row.get("other_units"), str) and units else []


def _beside(row: Row, base: Row) -> dict[str, float]:
    change = row["icer"] - base["icer"] if row["quadrant"] == base["quadrant"] else math.nan
    return {
        "base_icer": base["icer"],
        "icer_change": change,
        "relative_change": change / base["icer"],
        "inmb_change": row["inmb"] - base["inmb"],
    }


def table(kind: str, totals: pd.DataFrame, comparisons: Mapping[str, Comparison]) -> dict[str, pd.DataFrame]:
    """`totals` is the table of all their incremental results. A lone strategy has no pairs, and so no table."""
    whole, rows = comparisons[WHOLE[kind]], []
    groups = dict(list(totals.groupby([kind, "analysis"], sort=False)))

    @functools.cache
    def base(analysis: str, *pair: str) -> Row:
        """The whole study's result for any two of its strategies."""
        two = replace(whole, strategies=pair, intervention=pair[0], comparator=pair[1])
        return pairwise.of_totals(two, groups[WHOLE[kind], analysis]).to_dict("records")[0]

    for (name, analysis), own in groups.items():
        if not (comparison := comparisons[str(name)]).pairs:
            continue
        better = "lower" if comparison.effect and comparison.effect.lower_is_better else "higher"
        for row in pairwise.of_totals(comparison, own).to_dict("records"):
            pair = row["strategy"], row["versus"]
            is_like = _units(comparison) == _units(whole) and set(pair) <= set(whole.strategies)
            change = _beside(row, base(analysis, *pair)) if is_like else {}
            own_keys = {kind: name, "analysis": analysis, "threshold": comparison.threshold, "better": better}
            own_keys["other_units"] = other_units(comparison, whole)
            rows.append({str(key): value for each in (own_keys, row, change) for key, value in each.items()})
    return {f"{kind}_icers": pd.DataFrame(rows, columns=[kind, *COLUMNS, "better", "other_units"])} if rows else {}


def _ratio(row: Row) -> str:
    return pairwise_ratio(row, row["better"] == "lower")


def _label(comparison: Comparison, kind: str, row: Row) -> str:
    notes = units_said(row)
    if comparison.trades_off and row["threshold"] != comparison.threshold:
        notes.append(f"NMB at {wording.money(comparison, row['threshold'])}")
    return f"{row[kind]} ({'; '.join(notes)})" if notes else str(row[kind])


def _by_pair(table: pd.DataFrame) -> dict[Pair, pd.DataFrame]:
    return {(str(a), str(b)): rows for (a, b), rows in table.groupby(["strategy", "versus"], sort=False)}


def figures(kind: str, stored: StoredRun) -> Drawings:
    from psa.figures import ranges

    if f"{kind}_icers" not in stored.tables:
        return {}
    comparison, table = stored.comparison, stored.tables[f"{kind}_icers"]
    rows = table.to_dict("records")
    table = table.assign(label=[_label(comparison, kind, row) for row in rows], ratio=list(map(_ratio, rows)))
    pairs = _by_pair(table.assign(is_base=table[kind] == WHOLE[kind]))
    return {
        page_name(f"{kind}_icers", number): functools.partial(ranges.changes, *stored.about, pairs[pair])
        for number, pair in enumerate(_drawn(comparison), 1)
        if not pairs[pair]["is_base"].all()
    }


def _drawn(comparison: Comparison) -> list[Pair]:
    return comparison.pairs if len(comparison.pairs) <= MAX_PAIRS else comparison.pairs[:1]


def _signed(text: str) -> str:
    return f"+{text}" if text[:1].isdigit() and text.strip("0.%") else text


def _relative(row: Row, kind: str) -> str:
    is_shown = math.isfinite(row["relative_change"]) and row[kind] != WHOLE[kind]
    return _signed(f"{row['relative_change']:z,.1%}") if is_shown else ""


def _in_full(record: Record, kind: str, caption: str, table: pd.DataFrame, name_pairs: bool = False) -> ReportTable:
    comparison, rows = record.comparison, table.to_dict("records")
    labels = [_label(comparison, kind, row) for row in rows]
    if name_pairs:
        labels = [
            f"{label}:\n{row['strategy']} against {row['versus']}" for label, row in zip(labels, rows, strict=True)
        ]
    columns = [words(kind.capitalize(), labels)]
    for key, measure in record.measures:
        extra = table[f"incremental_{key}"]
        digits = wording.decimals(extra, 4 if extra.abs().max() >= 1 else 3)
        columns.append(numbers(record.title(measure, "Extra"), extra, digits))
    note = f"Amounts are {wording.basis(comparison)}."
    if comparison.trades_off:
        digits = wording.decimals([table["icer"].dropna().median()], 3)
        change = table["icer_change"].where(table[kind] != WHOLE[kind])
        unit = f"{comparison.currency} {wording.per_effect(comparison)}".strip()
        columns += [
            ReportColumn(f"ICER ({unit})", list(map(_ratio, rows)), True),
            ReportColumn("Change in ICER", [_signed(wording.number(each, digits)) for each in change], True),
            ReportColumn("Change (%)", [_relative(row, kind) for row in rows], True),
            numbers(record.in_money("Extra NMB"), table["inmb"], wording.decimals(table["inmb"], 3)),
        ]
        note += (
            f" A change is from the same pair in “{WHOLE[kind]}”, where both have an ICER in the same quadrant. "
            f"NMB is net monetary benefit at {wording.threshold(comparison)}."
        )
    return ReportTable(caption, filled(*columns), note, [i for i, row in enumerate(rows) if row[kind] == WHOLE[kind]])


def _in_brief(record: Record, kind: str, caption: str, table: pd.DataFrame) -> Iterator[ReportTable]:
    """Of many pairs: a column for each."""
    comparison, rows = record.comparison, table.to_dict("records")
    if comparison.trades_off:
        shows = "the ICER, with its change"
        cells = [_ratio(row) + (f"\n({change})" if (change := _relative(row, kind)) else "") for row in rows]
    else:
        shows = wording.inline(wording.benefit_title(comparison))
        cells = [wording.number(row["inmb"], wording.decimals(table["inmb"], 3)) for row in rows]
    names, columns = list(table[kind].unique()), []
    for own in _by_pair(table.assign(cell=cells)).values():
        heading = wording.against(comparison, own[comparison.by].iloc[0])
        columns.append(ReportColumn(heading, list(own.set_index(kind)["cell"].reindex(names).fillna("")), True))
    note = f"Each cell has {shows}. results.xlsx has the increments too."
    caption = f"{caption}: the other comparisons{wording.pairs(comparison)}"
    labels = {row[kind]: _label(comparison, kind, row) if units_said(row) else row[kind] for row in rows}
    return in_parts(
        ReportTable(caption, [words(kind.capitalize(), labels.values()), *columns], note, [names.index(WHOLE[kind])])
    )


def blocks(kind: str, record: Record) -> Iterator[ReportBlock]:
    if f"{kind}_icers" not in record.tables:
        return
    comparison = record.comparison
    for analysis, table in record.tables[f"{kind}_icers"].groupby("analysis", sort=False):
        if analysis == "probabilistic" and not record.sampled:
            continue
        pairs, caption = _by_pair(table), f"{str(analysis).capitalize()} results by {kind}"
        for one, other in _drawn(comparison):
            yield _in_full(record, kind, f"{caption}: {one} against {other}", pairs.pop((one, other)))
        if rest := [pairs.pop(pair) for pair in comparison.pairs if pair in pairs]:
            yield from _in_brief(record, kind, caption, pd.concat(rest))
        if pairs:
            yield _in_full(record, kind, f"{caption}: other pairs", pd.concat(pairs.values()).sort_index(), True)
    for number, (one, other) in enumerate(_drawn(comparison), 1):
        caption = f"{kind.capitalize()}s by the size of their change: {one} against {other}"
        shows = f"A bar for each {kind}, from the result of “{WHOLE[kind]}” to its own, as in the tables above."
        yield from record.picture(page_name(f"{kind}_icers", number), caption, shows, pages=False)
