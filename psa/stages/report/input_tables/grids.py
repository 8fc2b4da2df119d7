"""A grid of inputs as a table of the report. What its cells have in common is said once."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import pandas as pd

from psa.figures import wording
from psa.reporting.blocks import ACROSS, ReportColumn, ReportTable, in_parts, words
from psa.reporting.marks import is_marked, marked
from psa.reporting.record import Row, joined

# What is told of each input beside its numbers: its heading as a column, and its wording elsewhere.
_ASPECTS = {"unit": ("Unit", "{}"), "kind": ("Distribution", "{}"), "source": ("Source", "source: {}")}
_WIDEST, _COMPACT_PLACES = 10, 4  # Columns and decimals, of a matrix of shares that fits a page.


def has_own_range(row: Row) -> bool:
    return math.isfinite(row["range_low"]) and (row["range_low"], row["range_high"]) != (row["low"], row["high"])


def _own_range(row: Row) -> list[str]:
    ends = (wording.significant(row[key]) for key in ("range_low", "range_high"))
    return [f"[{' to '.join(ends)}]"] if has_own_range(row) else []


def _numbers(row: Row, places: int | None) -> list[str]:
    """Without `places`, a base value that looks typed keeps its digits, and any other is as exact as its interval."""
    base, low, high = row["base"], row["low"], row["high"]
    lines = [wording.significant(base, 6)]
    if math.isfinite(low) and low != high:
        digits = places or max(wording.decimals([base], 3), wording.decimals([high - low], 2))
        if places or base not in (float(f"{base:.4g}"), round(base, 2)):
            lines = [wording.number(base, digits)]
        lines.append(f"({wording.number(low, digits)} to {wording.number(high, digits)})")
    return lines + _own_range(row)


def _share(row: Row, places: int) -> list[str]:
    """In three short lines, so that a matrix fits in one piece."""
    low, high = (wording.number(row[key], places - 1) for key in ("low", "high"))
    return [wording.number(row["base"], places), f"({low},", f"{high})", *_own_range(row)]


def _kind(distribution: str) -> str:
    name = distribution.partition(" (")[0]
    return "fixed" if name.endswith("in every draw") else name


def _usual(kinds: pd.Series[str]) -> pd.Series[str]:
    """A column's distribution, if it has few exceptions."""
    shares = kinds.value_counts(normalize=True)
    return pd.Series(shares.index[0], kinds.index) if shares.iloc[0] >= 0.7 else kinds


def _is_constant(cells: pd.DataFrame, key: str, along: str) -> bool:
    return bool((cells.groupby(along)[key].nunique() == 1).all())


def _in_order(cells: pd.DataFrame, key: str, other: str) -> list[str]:
    """As the longest line has them, since the first may have gaps."""
    longest = cells[other].value_counts(sort=False).idxmax()
    labels = list(dict.fromkeys([*cells[key][cells[other] == longest], *cells[key]]))
    if all(label.isdecimal() for label in labels) and cells.groupby(other)[key].size().min() < len(labels):
        return sorted(labels, key=int)
    return labels


def _spelt_out(title: str) -> str:
    """An ellipsis holds the place of a member, but would read as a label that was cut short."""
    each = re.sub(r"\b(at|in|for|of|on|with|from)( \w+)? …", r"\1 each\2", title)
    return each.replace("…", "(each)")


def _caption(cells: pd.DataFrame, section: str) -> str:
    first = cells.iloc[0]
    lead = first["title"] or (f"Inputs: {wording.inline(section)}" if section else "Inputs")
    if not first["title"] and first["family"] and cells["family"].nunique() == 1:  # It has no label to go by.
        lead = f"Inputs {first['family']}"
    if lead.endswith("… to"):  # A matrix, whose label each component completes.
        return f"{lead.removesuffix('… to')}(row) to (column)"
    by = joined(filter(None, (first["down"], first["across"])))
    return f"{lead}, by {by}" if by and "…" not in lead else _spelt_out(lead)


def grid(cells: pd.DataFrame, section: str, secret: Callable[[str], str]) -> Iterator[ReportTable]:
    """`cells` has the columns of the tables `inputs` and `input_layout`. `secret` gives an input's confidence."""
    cells = cells.assign(own_kind=cells["distribution"].map(_kind), column=cells["column"].map(_spelt_out))
    cells["kind"] = cells.groupby("column")["own_kind"].transform(_usual)
    if (cells["source"] != "").any():
        cells["source"] = cells["source"].replace("", "not given")
    caption, is_shares = _caption(cells, section), (cells["kind"] == "dirichlet").all()
    if quoting := cells["name"][cells["label"].map(is_marked)].tolist():  # The caption comes from the labels.
        caption = marked(caption, secret(quoting[0]))
    if cells["row"].nunique() <= ACROSS < cells["column"].nunique() and not is_shares:
        cells = cells.rename(columns={"row": "column", "column": "row", "down": "across", "across": "down"})
    rows, notes = _in_order(cells, "row", "column"), ["Base values, with 95% intervals in brackets."]
    if cells["low"].isna().all():
        notes = []
    if any(map(has_own_range, cells.to_dict("records"))):
        notes.append("Square brackets hold a one-way range.")
    places, is_compact = None, False
    if is_shares:
        notes.append("Each row is drawn together, and sums to 1.")
        public = cells["base"][(cells["base"] > 0) & (cells["name"].map(secret) == "")]
        places = max(wording.decimals([public.min()], 2), 3) if len(public) else 3
        is_compact = ACROSS < cells["column"].nunique() <= _WIDEST and places <= _COMPACT_PLACES + 1
    if (cells["kind"] != cells["own_kind"]).any():
        notes.append("A cell that has another distribution says so.")
    by_row, left = [], {}
    for key, (heading, phrase) in _ASPECTS.items():
        if cells[key].nunique() == 1:
            notes += [f"{heading}: {cells[key].iloc[0].rstrip('.')}."] if cells[key].iloc[0] else []
        elif _is_constant(cells, key, "row") and not _is_constant(cells, key, "column"):
            by_row.append(words(heading, cells.groupby("row")[key].first()[rows]))
        elif key == "source" and _is_constant(cells, key, "column"):  # It may be too long for a heading.
            sources = cells.drop_duplicates("column").groupby(key, sort=False)["column"]
            notes += [f"Source of {joined(f'“{name}”' for name in names)}: {text}." for text, names in sources]
        else:
            left[key] = phrase
    if families := [name for name in cells["family"].unique() if name and name not in {*cells["column"], *rows}]:
        notes.append(f"In formulas: {joined(families, len(families))}.")

    columns = []
    for name in _in_order(cells, "column", "row"):
        own, texts = cells[cells["column"] == name], dict.fromkeys(rows, "")
        shared = [key for key in left if own[key].nunique() == 1]
        for cell in own.to_dict("records"):
            told = [phrase.format(cell[key]) for key, phrase in left.items() if key not in shared and cell[key]]
            label = [cell["label"]] if cell["own_label"] else []
            shown = _share(cell, _COMPACT_PLACES) if is_compact else _numbers(cell, places)
            shown += [cell["own_kind"]] if cell["own_kind"] != cell["kind"] else []
            texts[cell["row"]] = "\n".join([*label, marked("\n".join(shown), secret(cell["name"])), *told])
        above = "; ".join(left[key].format(own[key].iloc[0]) for key in shared if own[key].iloc[0])
        columns.append(ReportColumn(f"{name} ({above})" if above else name, list(texts.values()), True))
    lead = words(wording.sentence(cells["down"].iloc[0]) or "Input", rows)
    table = ReportTable(caption, [lead, *columns], " ".join(notes))
    for part in [table] if is_compact and not by_row else in_parts(table):
        yield replace(part, columns=[*part.columns, *by_row])
