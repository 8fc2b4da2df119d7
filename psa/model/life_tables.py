"""A curve from a table of survival, rates or probabilities."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from psa.arrays import Array
from psa.errors import Place, Problem, mistake, suggestion
from psa.formula.functions import log
from psa.formula.graph import Node, apply, constant, gate, look_up, require, where
from psa.formula.lookup import KEY_TOLERANCE, Lookup
from psa.formula.parser import Call, Formula, Series, parts
from psa.study import schema
from psa.study.contents import contents
from psa.study.load import Study

OfTime = Callable[[Node], Node]

# The columns that a curve derives from a table.
KEYS, RATES, AS_RATES, BAND_RATES, AREAS = "keys", "rates", "as rates", "as rates over each band", "cumulative hazard"

# Life tables' own headings.
_OVER_A_BAND = re.compile(r"\b(n|5|10)[ _]?q[ _]?\(?x\b", re.IGNORECASE)
_USUALLY = {"rate": re.compile(r"\bn?m\(?x\b", re.IGNORECASE), "probability": re.compile(r"\bn?q\(?x\b", re.IGNORECASE)}


def from_table(
    entry: schema.Curve, study: Study, year: float, read: Callable[[Formula], Node], warn: Callable[[Problem], None]
) -> OfTime:
    """The cumulative hazard. With `age`, the table is by age in years. Otherwise it is by time, in time units."""
    table = _column(entry, study)
    age, unit = (constant(0), 1.0) if entry.age is None else (read(entry.age), year)
    for kind, heading in _USUALLY.items():
        if entry.holds != kind and heading.search(table.column):
            cause = f"In a life table, '{table.column}' is a {kind}. It is read here as a {entry.holds}."
            warn(Problem(entry.at("holds"), cause, f"Write 'holds: {kind}', or rename the column."))
    if entry.holds == "survival":
        return lambda t: -log(look_up(table, age + t / unit) / (1 if entry.age is None else look_up(table, age)))
    if entry.holds == "rate":
        area = _area_under(table, table.derived(RATES, table.values))
    elif _is_over_bands(entry, table, warn):
        area = _area_over_bands(entry, table)
    else:
        per = year if entry.over == "year" and entry.age is None else 1.0
        area = _area_under(table, table.derived(AS_RATES, _hazards(table)), per)
    return lambda t: area(age + t / unit) - area(age)


def _column(entry: schema.Curve, study: Study) -> Lookup:
    if entry.table not in study.tables:
        raise mistake(
            entry.at("table"), f"There is no table '{entry.table}'.", suggestion(str(entry.table), study.tables)
        )
    table = study.tables[entry.table].column(entry.column, entry.at("column"))
    if entry.age is None and (study.tables[entry.table].entry.index or "").casefold() == "age":
        remedy = "Give the curve the 'age' at its start, in years."
        raise mistake(entry.at("table"), f"The table '{table.name}' is by age, and the curve has none.", remedy)
    if entry.age is None and table.keys[0] > 0:
        remedy = "Add a row for time 0. If the table is by age, give the curve the 'age' at its start."
        raise mistake(entry.at("table"), f"The table '{table.name}' begins at {table.keys[0]:g}.", remedy)
    most = 1 if entry.holds == "probability" or (entry.holds == "survival" and entry.age is None) else math.inf
    rises = entry.holds == "survival" and (np.diff(table.values) > 0).any()
    if table.values.min() < 0 or table.values.max() > most or rises:
        remedy = "Rates are not negative; probabilities and survival are shares, not percentages; survival never rises."
        raise mistake(entry.at("holds"), f"The values of '{table.name}' cannot be {entry.holds} values.", remedy)
    if entry.holds == "probability" and table.linear:
        raise mistake(entry.at("holds"), "A curve cannot interpolate probabilities.", "Use 'lookup: step', or rates.")
    if entry.over is not None and entry.holds != "probability":
        raise mistake(entry.at("over"), "Only a probability covers a span of time.", "Remove 'over'.")
    return table


def _widest(table: Lookup) -> float:
    return float(table.widths[: None if table.end < math.inf else -1].max(initial=0))


def _is_over_bands(entry: schema.Curve, table: Lookup, warn: Callable[[Problem], None]) -> bool:
    if entry.over is not None or _OVER_A_BAND.search(table.column):
        return entry.over != "year"
    if (entry.age is not None or table.stop is not None) and _widest(table) > 1:
        unit = "a year" if entry.age is not None else "one time unit"
        cause = f"Rows of '{table.name}' are up to {_widest(table):g} wide. Each is read as the chance within {unit}."
        remedy = "Add 'over: band' if each is the chance within its whole row, or 'over: year' if it is yearly."
        warn(Problem(entry.at("holds"), cause, remedy))
    return False


def _hazards(table: Lookup) -> Array:
    with np.errstate(divide="ignore"):
        return -np.log1p(-table.values)


def _area_over_bands(entry: schema.Curve, table: Lookup) -> OfTime:
    if table.closed:
        raise mistake(entry.at("table"), f"The one row of '{table.name}' has no width.", "Write it as a band: 60-64.")
    rates = _hazards(table) / table.widths
    if table.end < math.inf:
        return _area_under(table, table.derived(BAND_RATES, rates))
    area = _area_under(table, table.derived(BAND_RATES, np.append(rates[:-1], 0)))
    cause = f"The last band of '{table.name}', from {table.keys[-1]:g}, has no end. Its probability gives no rate."
    problem = Problem(
        entry.at("table"), cause, "Use the table's rates (mx) with 'holds: rate', or end the model there."
    )
    return lambda key: require(key <= table.keys[-1] + KEY_TOLERANCE, area(key), problem)


def _area_under(table: Lookup, row_rate: Lookup, per: float = 1.0) -> OfTime:
    """`row_rate` has each row's rate, `per` so many of the table's own units."""
    rates = row_rate.values
    heights = (rates[:-1] + rates[1:]) / 2 if table.linear else rates[:-1]
    row_key = table.derived(KEYS, table.keys)
    row_area = row_rate.derived(AREAS, np.concatenate([[0], np.cumsum(heights * np.diff(table.keys))]))

    def area(key: Node) -> Node:
        into_row = apply("snap", key - look_up(row_key, key))
        if table.linear:
            height = (look_up(row_rate, key) + look_up(table, apply("min", key, table.end))) / 2
            past = apply("max", key - table.end, 0)
            return look_up(row_area, key) + (into_row - past) * height + past * look_up(table, key)
        # The area is known at the very end of the last row too, so the table is asked about a moment earlier.
        inside = 0 * look_up(table, where(key > table.keys[0] + 1e-6, key - 1e-6, key))
        return (look_up(row_area, key) + gate(into_row, look_up(row_rate, key)) + inside) / per

    return area


def unconverted_bands(called: Mapping[Lookup, Place], study: Study) -> Iterator[Problem]:
    """Chances over bands of several years, which formulas read, in a study that rescales no chance."""
    wide = {table: place for table, place in called.items() if _OVER_A_BAND.search(table.column) and _widest(table) > 1}
    for formula in contents(study.spec) if wide else ():
        for part in parts(formula.syntax) if isinstance(formula, Formula) else ():
            if isinstance(part, Call) and part.name.casefold() in (
                "rescale_prob",
                "prob_to_rate",
                "log",
                "ln",
                "power",
            ):
                return
            if isinstance(part, Series) and part.rest[0][0] == "**":
                return
    for table, place in wide.items():
        cause = f"'{table.column}' of '{table.name}' is the chance within a band of up to {_widest(table):g} years."
        remedy = "For the chance within a cycle, make it a curve of 'dist: table', and read that with cycle_prob."
        yield Problem(place, cause, remedy)
