"""The section on states and measures over time, and on the cost and the effect of each year."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from psa.analysis.comparison import Measure
from psa.figures import wording
from psa.figures.timelines.words import FigurePage, about_years, has_spread, over_draws, readable_unit, title_of
from psa.reporting.blocks import Paragraph, ReportBlock, ReportColumn, ReportTable, numbers, words
from psa.reporting.record import Record, named, page_name
from psa.results.secrets import COST, EFFECT

_STATES, _MEASURES = 8, 6  # In one figure.
_TABULATED = 12  # Measures.
_YEARS = 5
_NEAR = 0.02  # So that 52 weeks are called a year.
_LANDMARKS = {"year": (1, 2, 5, 10, 20, 50), "month": (1, 3, 6, 12, 24), "day": (7, 14, 28, 56)}


def pages(table: pd.DataFrame) -> dict[str, FigurePage]:
    """By the name of each one's figure."""
    found: dict[str, FigurePage] = {}
    if table["time"].nunique() < 2:
        return found
    # A lone dead state would only mirror the panel of those alive.
    kinds = ["state", "dead"] if table["measure"][table["kind"] == "dead"].nunique() > 1 else ["state"]
    if len(states := table[table["kind"].isin(kinds)]):
        spans = states["time"].diff().clip(lower=0)  # The times need not be even.
        sizes = (states["base_case"].abs() * spans).groupby(states["measure"], sort=False).sum()
        rows = pd.concat(
            [table[table["kind"] == "alive"], states[states["measure"].isin(sizes.nlargest(_STATES).index)]]
        )
        found["over_time"] = FigurePage("survival and states over time", rows, 1 + len(sizes))
    names = table["measure"][table["kind"] == "measure"].unique()
    for number, first in enumerate(range(0, len(names), _MEASURES), 1):
        some = names[first : first + _MEASURES]
        found[page_name("measures", number)] = FigurePage(
            "measures over time", table[table["measure"].isin(some)], len(some)
        )
    return found


def section(record: Record) -> Iterator[ReportBlock]:
    table, years = record.tables["over_time"], record.tables["by_year"]
    if len(table):
        yield Paragraph(_about(record, table))
        shows = "A panel for those alive and for each state, with a line for each strategy."
        yield from record.picture("over_time", "Survival and states over time", shows)
        measures = table["measure"][table["kind"] == "measure"].unique()
        shows = f"A line for each strategy, in a panel for each of {named(measures)}."
        yield from record.resting(record.picture("measures", "Measures over time", shows), *measures)
        rows = table[table["measure"].isin(["alive", *measures[:_TABULATED]])]
        yield _landmarks(record, rows, len(measures)).declared(record.secret("alive", *measures))
    if years["year"].max() > 1:
        yield from (_by_year(record, years, each).declared(record.secret(each.name)) for _, each in record.measures)
        shows = "Lines for each strategy: what each year brings, and how the differences build up."
        yield from record.resting(record.picture("by_year", "Results by year", shows), COST, EFFECT)


def _about(record: Record, table: pd.DataFrame) -> str:
    text = f"Time counts from the decision. The file tables/over_time.csv has {table['time'].nunique():,} times"
    text += f", with 95% intervals over {over_draws(table, record.manifest.draws_kept)}." if has_spread(table) else "."
    start = table[(table["kind"] == "alive") & (table["time"] == 0)]["base_case"]
    if record.comparison.per_person and (start < 1 - 1e-9).any():
        text += " Those who start in a dead state, or whose path ends in the decision tree, do not count as alive."
    if table["base_case"][table["kind"] == "alive"].isna().any():
        text += " Past a model's horizon, its states and the number alive are not known, and are left empty."
    return text


def _landmarks(record: Record, rows: pd.DataFrame, measures: int) -> ReportTable:
    """At the times of the table that are nearest to some round ones."""
    times = np.sort(rows["years"].unique())
    unit, per_year = readable_unit(times[-1])
    asked = [each / per_year for each in _LANDMARKS[unit] if each / per_year < times[-1] * 1.01]
    nearest = {times[np.abs(times - each).argmin()]: each for each in asked}
    called = {time: each if abs(time / each - 1) < _NEAR else time for time, each in nearest.items() if time > 0}
    picked = list(called)[:4] or [times[-1]]
    if measures and len(picked) == 4:  # Their names take the room of a column.
        del picked[1]
    rows = rows[rows["years"].isin(picked)]
    rows = pd.concat([each for _, each in rows.groupby("measure", sort=False)])
    digits = rows.groupby("measure")["base_case"].transform(lambda values: wording.decimals(values, 3))
    rows = rows.assign(digits=digits.astype(int))
    lead, spread = rows[rows["years"] == picked[0]], has_spread(rows)
    columns = [words("Measure", map(title_of, lead["measure"]), once=True), words("Strategy", lead["strategy"])]
    for time in picked:
        cells = []
        for *values, places in rows[rows["years"] == time][["base_case", "low", "high", "digits"]].to_numpy():
            value, low, high = (wording.number(each, int(places)) for each in values)
            cells.append(
                f"{value} ({low}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{high})" if spread and value and low else value
            )
        count = wording.significant(called.get(time, time) * per_year, 3)
        columns.append(ReportColumn(f"At {count} {unit}{'' if count == '1' else 's'}", cells, True))
    note = "The base case, with its 95% interval." if spread else "The base case."
    if any(not math.isclose(called.get(time, time), time) for time in picked):
        note += " Each is at the nearest time that the file has."
    if measures > _TABULATED:
        note += f" The first {_TABULATED} of {measures} measures are shown."
    what = "Measures" if "alive" not in set(rows["measure"]) else "Survival and measures" if measures else "Survival"
    return ReportTable(f"{what} at some times", columns if measures else columns[1:], note)


def _by_year(record: Record, table: pd.DataFrame, measure: Measure) -> ReportTable:
    strategies, rows = record.comparison.strategies, table[table["outcome"] == measure.name]
    plain, discounted = (rows[each].to_numpy().reshape(len(strategies), -1) for each in ("undiscounted", "discounted"))
    amounts = {f"Year {year}": each for year, each in enumerate(plain.T[:_YEARS], 1)}
    if plain.shape[1] > _YEARS:
        amounts["Later"] = plain[:, _YEARS:].sum(axis=1)
    amounts |= {"Total": plain.sum(axis=1), "Total, discounted": discounted.sum(axis=1)}
    places = wording.decimals(plain.ravel(), 3)
    columns = [words("Strategy", strategies), *(numbers(name, each, places) for name, each in amounts.items())]
    note = f"Base case, {wording.basis(record.comparison)}, undiscounted but for the last column."
    has_weight = measure == record.comparison.effect and record.manifest.weight != 1
    note += about_years(record.tables["over_time"], record.manifest.study, has_weight)
    return ReportTable(f"{record.title(measure)} by year", columns, note)
