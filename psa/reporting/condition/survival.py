"""The report's chapter on survival: for each endpoint a figure, a table, and what to beware of."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from psa.analysis.survival import unit_for
from psa.figures import wording
from psa.reporting.blocks import Bullets, Heading, Paragraph, ReportBlock, ReportColumn, ReportTable, in_parts, words
from psa.reporting.record import Record, Row, joined, named, quoted

_WHOSE = {"general": "the general population's", "floor": "the floor's", "background": "the background's"}
_UNITS = (("year", 1.0), ("month", 12.0), ("week", 365.25 / 7))


def figure_name(number: int) -> str:
    return f"survival_endpoint_{number}"


def section(record: Record) -> Iterator[ReportBlock]:
    curves = record.tables["survival_curves"]
    shown = curves[curves["kind"] != "left out"]
    if len(shown):
        text = "These are the curves that the model uses, with every input at its base value."
        if draws := int(shown["draws"].iloc[0]):
            which = "the run's" if draws == record.manifest.draws_kept else "the run's first"
            text += f" Bands and brackets are 95% intervals over {which} {draws:,} draws."
        yield Paragraph(text)
    for why, rows in curves[curves["kind"] == "left out"].groupby("meaning", sort=False):
        lead = "The curve {} is {}, since it" if len(rows) == 1 else "The curves {} are {}, since each"
        extent = "not shown in every use" if rows["curve"].isin(shown["curve"]).any() else "not shown"
        yield Paragraph(f"{lead.format(named(rows['curve']), extent)} {why}.")
    for number, (title, rows) in enumerate(shown.groupby("endpoint", sort=False), 1):
        yield from _endpoint(record, str(title), rows, number)


def _endpoint(record: Record, title: str, rows: pd.DataFrame, number: int) -> Iterator[ReportBlock]:
    first = rows.iloc[0]
    clock = " Time counts from entering the state." if first["clock"] == "state" else ""
    yield Heading(title, 2)
    yield Paragraph(f"{first['meaning']}{clock} {_sources(rows[rows['curve'] != ''])}")
    if remarks := list(_remarks(rows)):
        yield Bullets(remarks)
    ratios = record.tables.get("hazard_ratios")
    what = (
        "curves, hazards and hazard ratios"
        if ratios is not None and title in set(ratios["endpoint"])
        else "curves and hazards"
    )
    yield from record.picture(
        figure_name(number), f"{title}: {what}", f"The {what} of {named(rows['arm'])}.", pages=False
    )
    summary = record.tables["survival_summary"]
    yield from in_parts(_summary(title, summary[summary["endpoint"] == title], rows))


def _sources(rows: pd.DataFrame) -> str:
    """The study's names for the curves."""
    whose = {curve: list(own["arm"]) for curve, own in rows.groupby("curve", sort=False)}
    if len(whose) == 1:
        return f"The study's curve is {named(whose)}."
    each = (f"{quoted(curve)} ({'; '.join(arms)})" for curve, arms in whose.items())
    return f"The study's curves are {joined(each)}."


def _span(years: float) -> str:
    """A short one is in a unit of which it is a whole number, if there is one."""
    unit, per_year = unit_for(years, long=1)
    whole = [each for each in _UNITS if 0 < years <= 5 and math.isclose(years * each[1], round(years * each[1]))]
    unit, per_year = next(iter(whole), (unit, per_year))
    amount = wording.significant(years * per_year, 3)
    return f"{amount} {unit}" if amount == "1" else f"{amount} {unit}s"


def _from(years: float) -> str:
    return f"from {_span(years)} on" if years else "from the start"


def _remarks(rows: pd.DataFrame) -> Iterator[str]:
    """Where the model departs from what is drawn, and how the hazards stand to the general population's."""
    arms = rows[rows["kind"] == "arm"]
    if len(own := arms[arms["shown"] == "formula"]):
        yield f"For {named(own['arm'])}, the model's formula is not simply one curve, so the whole formula is shown."
    if (arms["shown"] == "curve alone").any():
        yield "The model's formulas change these curves, or combine them with other risks. Only the curves are shown."
    for _, own in arms.groupby("stopped_from"):
        yield (
            f"For {named(own['arm'])}, the model stops the curve at {_span(own['stopped_from'].iloc[0])}. The dotted "
            "line shows that. The hazards and the table are of the whole curve."
        )
    for row in arms.dropna(subset="capped_from").to_dict("records"):
        size = "less than 0.1" if row["capped_by"] < 0.001 else f"up to {100 * row['capped_by']:.1f}"
        yield (
            f"For {quoted(row['arm'])}, the curve first crosses that of a later state at {_span(row['capped_from'])}. "
            f"The model caps it, by {size} percentage points. The hazards and the table are without the cap."
        )
    whose = _WHOSE.get(rows["kind"].iloc[-1])
    for _, own in arms.groupby("equal_from"):
        yield f"For {named(own['arm'])}, the hazard equals {whose} {_from(own['equal_from'].iloc[0])}."
    for row in arms.dropna(subset="below_from").to_dict("records"):
        when = f"at {_span(row['below_from'])}, when {wording.percent(row['left_then'])} are left"
        when = f"first {when}" if row["below_from"] else "from the start"
        yield (
            f"For {quoted(row['arm'])}, the hazard is below {whose}, {when}. "
            "That is implausible, unless the model counts other deaths apart."
        )


def _summary(title: str, summary: pd.DataFrame, rows: pd.DataFrame) -> ReportTable:
    """A column for each arm."""
    arms = summary[summary["kind"] == "arm"]
    medians = arms.query("statistic == 'median'")["base_case"].dropna()
    unit, per_year = unit_for(medians.max() if len(medians) else summary["years"].iloc[0])
    sampled = rows["draws"].iloc[0] > 0

    def heading(row: Row) -> str:
        if row["statistic"] == "survival":
            return f"Share at {_span(row['years'])} (%)"
        return f"Median ({unit}s)" if row["statistic"] == "median" else f"Mean ({unit}s), up to {_span(row['years'])}"

    def cell(row: Row) -> str:
        scale, places = (100, 1) if row["statistic"] == "survival" else (per_year, 2 if unit == "year" else 1)
        missing = "not reached" if row["statistic"] == "median" else ""
        base, low, high = (wording.number(scale * row[key], places) or missing for key in ("base_case", "low", "high"))
        return (
            f"{base} ({low}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{high})"
            if sampled and low and not base == low == high
            else base
        )

    lines = [own.to_dict("records") for _, own in summary.groupby(["kind", "arm"], sort=False)]
    columns = [ReportColumn(line[0]["arm"], list(map(cell, line)), True) for line in lines]
    note = "The mean is the area under the curve, undiscounted."
    return ReportTable(
        f"{title}: median, mean and landmarks", [words("Measure", map(heading, lines[0])), *columns], note
    )
