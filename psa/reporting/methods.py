"""The sections on what was done: settings, the model, its inputs, and the model as written."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from psa.figures import wording
from psa.reporting.blocks import (
    Bullets,
    Code,
    Heading,
    Paragraph,
    ReportBlock,
    ReportColumn,
    ReportTable,
    filled,
    words,
)
from psa.reporting.confidential.written import as_yaml
from psa.reporting.record import Record, joined

_SAMPLERS = {"random": "independent", "lhs": "Latin hypercube", "sobol": "scrambled Sobol points"}
_WRITTEN = ("outcomes", "correlations", "tables", "curves", "define", "strategies", "events", "models")


def stated(record: Record, key: str) -> str:
    """A text at the top of the study, if it has that."""
    return str((record.manifest.study or {}).get(key) or "").strip()


def settings(record: Record) -> Iterator[ReportBlock]:
    comparison, manifest = record.comparison, record.manifest
    if description := stated(record, "description"):
        yield from (Paragraph(" ".join(part.split())) for part in description.split("\n\n") if part.strip())
    rows = {
        "Strategies": "; ".join(comparison.strategies),
        "Comparator": comparison.comparator if record.several else "",
        "Perspective": stated(record, "perspective"),
        "Price year": stated(record, "price_year"),
    }
    for key, measure in record.measures:
        rows[key.capitalize()] = f"{record.title(measure)}, {wording.basis(comparison)}"
        if key == "effect" and measure.lower_is_better:
            rows["Effect"] += "; lower is better"
    rows["Threshold"] = wording.threshold(comparison) if comparison.trades_off else ""
    if "outcomes" in record.tables:
        outcomes = record.tables["outcomes"].drop_duplicates("outcome").groupby("discount", sort=False)["label"]
        rows["Yearly discount rate"] = "; ".join(f"{joined(labels)}: {rate}" for rate, labels in outcomes)
    if manifest.seed is not None:
        rows["Draws"] = f"{manifest.draws:,}, {_SAMPLERS[manifest.sampler]}, with seed {manifest.seed}"
    rows["Patients in each draw"] = f"{manifest.patients:,}" if manifest.patients else ""
    rows["People affected, discounted"] = wording.number(comparison.population or float("nan"), 0)
    rows = {key: text for key, text in rows.items() if text}
    yield ReportTable("Settings of the analysis", [words("Setting", rows), words("Value", rows.values())])
    if manifest.reading:
        yield Paragraph("Another program made the draws. This is how they were read:")
        yield Bullets(manifest.reading)
    if "models" in record.tables:
        table = record.tables["models"]
        yield ReportTable("Models", filled(*(words(str(key).capitalize(), cells) for key, cells in table.items())))
    if "assumptions" in record.tables:
        table = record.tables["assumptions"]
        columns = filled(words("Assumption", table["assumption"]), words("Justification", table["justification"]))
        yield ReportTable("Assumptions", columns)
    if case := manifest.reference_case:
        yield Heading("Reference case", 2)
        yield Paragraph(
            f"The study uses the reference case {case.name}. Agency: {case.agency}. "
            f"Guideline: {case.guideline}. Edition: {case.edition}. It discounts costs at "
            f"{case.discount.cost} a year and effects at {case.discount.effect}. {case.note}"
        )
        if case.departures:
            yield Paragraph("The study departs from it:")
            yield Bullets(case.departures)
        else:
            yield Paragraph(
                "The study's discount rates, currency, threshold and measure of effect are in keeping with it."
            )
        yield Paragraph("Its other demands, such as on perspective and comparators, are not checked.")


def _span(heading: str, table: pd.DataFrame, low: str, high: str) -> ReportColumn:
    pairs = zip(table[low].map(wording.significant), table[high].map(wording.significant), strict=True)
    return ReportColumn(heading, [f"{a} to {b}" if a else "" for a, b in pairs], True)


def inputs(record: Record) -> Iterator[ReportBlock]:
    if "inputs" not in record.tables:
        return
    for model_name, table in record.tables["inputs"].groupby("patients_of", sort=False):
        names = [
            "\n".join(filter(None, dict.fromkeys([label, name]))) + (f" ({unit})" if unit else "")
            for name, label, unit in zip(table["name"], table["label"], table["unit"], strict=True)
        ]
        own = (table["range_low"] != table["low"]) | (table["range_high"] != table["high"])
        columns = filled(
            words("Attribute" if model_name else "Input", names),
            ReportColumn("Base value", [wording.significant(value, 6) for value in table["base"]], True),
            words("Distribution", table["distribution"]),
            _span("95% interval", table, "low", "high"),
            _span("One-way range", table[["range_low", "range_high"]].where(own), "range_low", "range_high"),
        )
        if model_name:
            yield ReportTable(
                f"Attributes of the patients in {model_name!s}",
                [columns[0], *filled(*columns[2:], words("Source", table["source"]))],
            )
        else:
            note = ""
            if (table["low"].notna() & ~own).any():
                note += "Where no one-way range is shown, it is the 95% interval. "
            if (table["source"] != "").any():
                columns.append(words("Source", table["source"].replace("", "not given")))
            else:
                note += "The study gives no sources. "
            if record.manifest.function is None:
                note += "The appendix has what is written into the model."
            yield ReportTable("Inputs", columns, note)


def appendix(record: Record) -> Iterator[ReportBlock]:
    if (study := record.manifest.study) is None or record.manifest.function:
        return
    parts = {key: study[key] for key in _WRITTEN if study.get(key)}
    analysis = study.get("analysis") or {}
    parts |= {key: analysis[key] for key in ("scenarios", "subgroups") if analysis.get(key)}
    # The study has the covariances in full, which a cell of the table of inputs cannot hold.
    entries = (study.get("parameters") or {}).items()
    if matrices := {k: v for k, v in entries if isinstance(v, dict) and {"cov", "cholesky"} & set(v)}:
        parts = {"parameters": matrices} | parts
    yield Heading("Appendix: the model as written")
    yield Code(as_yaml(parts, record.manifest.secrets)).declared()
