"""A curve from a table of survival, rates or probabilities."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from psa.arrays import Array
from psa.errors import InputError, Place, Problem, mistake, suggestion
from psa.formula.functions import log
from psa.formula.graph import Node, apply, constant, gate, look_up, require, where
from psa.formula.lookup import KEY_TOLERANCE, Lookup
from psa.formula.parser import Call, Formula, Series, parts
from psa.study import schema
from psa.study.contents import contents
from psa.study.load import Study
from psa.study.tables import Table

OfTime = Callable[[Node], Node]

# The columns that a curve derives from a table.
KEYS, RATES, AS_RATES, BAND_RATES, AREAS = "keys", "rates", "as rates", "as rates over each band", "cumulative hazard"

# Life tables' own headings.
_OVER_A_BAND = re.compile(r"\b(n|5|10)[ _]?q[ _]?\(?x\b", re.IGNORECASE)
_USUALLY = {"rate": re.compile(r"\bn?m\(?x\b", re.IGNORECASE), "probability": re.compile(r"\bn?q\(?x\b", re.IGNORECASE)}
_FUNCTION = re.compile(r"(?<![a-z0-9])(?:n|5|10)?[ _]?([qmel])[ _]?\(?x(?:,n)?\)?(?![a-z0-9])", re.IGNORECASE)
_HIGHEST_RATE = 5  # Above it, mx is for each 1,000 people or more.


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
    over_bands = entry.holds == "probability" and _is_over_bands(entry, table, warn)
    is_open = entry.last_rate is not None or _ends_open(entry, table, over_bands)
    if entry.holds == "survival" and entry.age is not None and not table.linear and _widest(table) > 1:
        cause = f"Rows of '{table.name}' are up to {_widest(table):g} years wide, and no one dies until a row ends."
        warn(Problem(entry.at("holds"), cause, "Use the table's rates (mx), or its nqx with 'over: band'."))
    if entry.holds == "survival" and not is_open:
        return lambda t: -log(look_up(table, age + t / unit) / (1 if entry.age is None else look_up(table, age)))
    area = _area(entry, table, year, over_bands)
    if is_open:
        area = _with_open_band(area, entry, table, _last_rate(entry, study.tables[table.name], table, read))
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


def _area(entry: schema.Curve, table: Lookup, year: float, over_bands: bool) -> OfTime:
    """The cumulative hazard by the table's own key."""
    if entry.holds == "survival":
        return lambda key: -log(look_up(table, key))
    if entry.holds == "rate":
        return _area_under(table, table.derived(RATES, table.values))
    if not over_bands:
        per = year if entry.over == "year" and entry.age is None else 1.0
        return _area_under(table, table.derived(AS_RATES, _hazards(table)), per)
    if table.closed:
        raise mistake(entry.at("table"), f"The one row of '{table.name}' has no width.", "Write it as a band: 60-64.")
    return _area_under(table, table.derived(BAND_RATES, _hazards(table) / table.widths))


def _ends_open(entry: schema.Curve, table: Lookup, over_bands: bool) -> bool:
    """Whether the last row is a band with no end, whose own value does not say how fast people die in it."""
    if over_bands:  # Many abridged tables write 85 for 85+. That everyone dies in it gives it away.
        return table.end == math.inf or (table.stop is None and table.values[-1] == 1)
    return entry.holds == "survival" and entry.age is not None and table.end == math.inf and table.values[-1] > 0


def _last_rate(entry: schema.Curve, whole: Table, table: Lookup, read: Callable[[Formula], Node]) -> Node | None:
    """As stated; or else mx, or 1 / ex, from the same life table. In an open band, the two are the same."""
    if entry.last_rate is not None:
        rate = read(entry.last_rate)
        problem = Problem(entry.at("last_rate"), "'last_rate' must be above 0.", "Give the band's mx, or 1 / ex.")
        return require(rate > 0, rate, problem)
    own = _function_of(table.column)
    if own is None or whole.sheet is None or entry.age is None:
        return None
    for letter in "me":
        found = [each for each in whole.sheet.header if _function_of(each) == (letter, own[1])]
        if len(found) != 1:
            continue
        try:
            column = whole.column(found[0], entry.at("table"))
        except InputError:  # The study does not name this column, so it may have gaps.
            continue
        if 0 < column.values[-1] < (_HIGHEST_RATE if letter == "m" else math.inf):
            last = look_up(column, constant(float(table.keys[-1])))
            return last if letter == "m" else 1 / last
    return None


def _function_of(heading: str) -> tuple[str, str] | None:
    """The letter of a life table's column, and whose it is: ('q', 'males') for 'Males nqx'."""
    found = _FUNCTION.search(heading)
    if found is None:
        return None
    return found[1].casefold(), re.sub(r"[\W_]", "", heading[: found.start()] + heading[found.end() :]).casefold()


def _with_open_band(area: OfTime, entry: schema.Curve, table: Lookup, rate: Node | None) -> OfTime:
    """From the last key on, the hazard is `rate`. With none, the model must end by then."""
    last = float(table.keys[-1])
    if rate is not None:
        return lambda key: area(apply("min", key, last)) + rate * apply("max", key - last, 0)
    cause = f"The last band of '{table.name}', from {last:g}, has no end. Its {entry.holds} gives no rate."
    remedy = (
        f"Give the curve a 'last_rate': the band's mx, or 1 / ex, as in 'last_rate: 1 / 6.2'. Or end the model at "
        f"{last:g}."
    )
    problem = Problem(entry.at("table"), cause, remedy)
    return lambda key: require(key <= last + KEY_TOLERANCE, area(apply("min", key, last)), problem)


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
