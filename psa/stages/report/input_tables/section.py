"""The section on inputs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from psa.figures import wording
from psa.reporting.blocks import Heading, Paragraph, ReportBlock, ReportColumn, ReportTable, filled, in_parts, words
from psa.reporting.record import Record
from psa.stages.report.input_tables.grids import grid, has_own_range


def _marked(record: Record, table: pd.DataFrame, column: ReportColumn) -> ReportColumn:
    return column.marked(map(record.secret, table["name"]))


def _span(heading: str, table: pd.DataFrame, low: str, high: str) -> ReportColumn:
    pairs = zip(table[low].map(wording.significant), table[high].map(wording.significant), strict=True)
    return ReportColumn(heading, [f"{a} to {b}" if a else "" for a, b in pairs], True)


def _values(record: Record, table: pd.DataFrame) -> dict[str, ReportColumn]:
    own = table[["range_low", "range_high"]].where(table.apply(has_own_range, axis=1))
    columns = {
        "base": ReportColumn("Base value", [wording.significant(value, 6) for value in table["base"]], True),
        "distribution": words("Distribution", table["distribution"]),
        "interval": _span("95% interval", table, "low", "high"),
        "range": _span("One-way range", own, "range_low", "range_high"),
    }
    return {key: _marked(record, table, column) for key, column in columns.items()}


def _names(heading: str, table: pd.DataFrame) -> ReportColumn:
    rows = zip(table["name"], table["label"], table["unit"], strict=True)
    cells = ["\n".join(filter(None, dict.fromkeys([b, a]))) + (f" ({unit})" if unit else "") for a, b, unit in rows]
    return words(heading, cells)


def _sources(table: pd.DataFrame) -> ReportColumn | None:
    return words("Source", table["source"].replace("", "not given")) if (table["source"] != "").any() else None


def _covariances(record: Record, table: pd.DataFrame, name: str) -> Iterator[ReportTable]:
    own = record.tables["covariances"][record.tables["covariances"]["name"] == name]
    first, parts = table.iloc[0], [each.partition(".")[2] for each in table["name"]]
    values, matrix = _values(record, table), own.set_index(["row", "column"])["covariance"]
    columns = filled(*(column for key, column in values.items() if key != "distribution"))
    for number, part in enumerate(parts):
        cells = [wording.significant(matrix[row, part]) if i >= number else "" for i, row in enumerate(parts)]
        columns.append(_marked(record, table, ReportColumn(f"Covariance with {part}", cells, True)))
    note = f"Distribution: multivariate normal. In formulas: {name}."
    note += "".join(f" {key.capitalize()}: {first[key].rstrip('.')}." for key in ("unit", "source") if first[key])
    whole = ReportTable(own["label"].iloc[0] or f"Input {name}", [words("Component", parts), *columns], note)
    return iter([whole]) if len(columns) <= 7 else in_parts(whole)


def _section(record: Record, table: pd.DataFrame, section: str) -> Iterator[ReportTable]:
    wholes = table["name"].str.partition(".")[0]
    is_joint = wholes.isin(record.tables["covariances"]["name"] if "covariances" in record.tables else ())
    if len(loose := table[(table["grid"] == 0) & ~is_joint]):
        columns = filled(_names("Input", loose), *_values(record, loose).values(), _sources(loose))
        topic = f": {wording.inline(section)}" if section else ""
        yield ReportTable(f"Base values and distributions{topic}", columns)
    for name, rows in table[is_joint].groupby(wholes[is_joint], sort=False):
        yield from _covariances(record, rows, str(name))
    for _, cells in table[table["grid"] != 0].groupby("grid", sort=False):
        yield from grid(cells, section, record.secret)


def _introduction(record: Record, table: pd.DataFrame) -> Paragraph:
    said = []
    if (table["low"].notna() & ~table.apply(has_own_range, axis=1)).any():
        said.append("Where no one-way range is shown, it is the 95% interval.")
    if (table["source"] == "").all():
        said.append("The study gives no sources.")
    elif (table["source"] == "").any():
        said.append(f"The study gives no source for {(table['source'] == '').sum():,} of its {len(table):,} inputs.")
    if table["grid"].any():
        said.append("results.xlsx has a row for each input, with the arguments of its distribution.")
    if record.manifest.function is None:
        said.append("The appendix has what is written into the model.")
    return Paragraph(" ".join(said))


def input_section(record: Record) -> Iterator[ReportBlock]:
    everything = record.tables.get("inputs", pd.DataFrame(columns=["patients_of"]))
    headed = False
    if len(table := everything[everything["patients_of"] == ""]):
        if "input_layout" in record.tables:
            table = record.tables["input_layout"].merge(table, on="name")
        else:
            table = table.assign(section=table["group"], grid=0)
        if (introduction := _introduction(record, table)).text:
            yield introduction
        headed = table["section"].nunique() > 1
        for section, rows in table.groupby("section", sort=False):
            if headed:
                yield Heading(str(section) or "Other inputs", 2)
            captions = set[str]()
            for each in _section(record, rows, str(section)):
                yield replace(each, caption=f"{each.caption}, continued") if each.caption in captions else each
                captions.add(each.caption)
    patients = everything[everything["patients_of"] != ""]
    if headed and len(patients):
        yield Heading("Patients", 2)
    for model, rows in patients.groupby("patients_of", sort=False):
        values = [column for key, column in _values(record, rows).items() if key != "base"]
        columns = filled(_names("Attribute", rows), *values, _sources(rows))
        yield ReportTable(f"Attributes of the patients in {model!s}", columns)
    if "data_tables" in record.tables:
        table = record.tables["data_tables"]
        if headed:
            yield Heading("Data", 2)
        holds = _marked(record, table, words("Holds", table["holds"]))
        columns = filled(
            _names("Table", table.assign(unit="")), holds, _marked(record, table, words("Read from", table["origin"]))
        )
        yield ReportTable("Tables of data", [*columns, words("Source", table["source"].replace("", "not given"))])
