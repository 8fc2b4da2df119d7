"""The sections on what was done: the settings, and the model as written."""

from __future__ import annotations

from collections.abc import Iterator

from psa.figures import wording
from psa.reporting.blocks import (
    Bullets,
    Code,
    Heading,
    Paragraph,
    ReportBlock,
    ReportTable,
    filled,
    words,
)
from psa.reporting.confidential.written import as_yaml
from psa.reporting.record import Record, joined

_SAMPLERS = {"random": "independent", "lhs": "Latin hypercube", "sobol": "scrambled Sobol points"}
_WRITTEN = (
    "lists", "outcomes", "correlations", "tables", "curves", "define", "strategies", "events", "models", "measures",
)  # fmt: skip


def stated(record: Record, key: str) -> str:
    """A text at the top of the study, if it has that."""
    return str((record.manifest.study or {}).get(key) or "").strip()


def settings(record: Record) -> Iterator[ReportBlock]:
    comparison, manifest = record.comparison, record.manifest
    if description := stated(record, "description"):
        yield from (Paragraph(" ".join(part.split())) for part in description.split("\n\n") if part.strip())
    rows = {
        "Strategies": "; ".join(comparison.strategies),
        "Intervention": comparison.intervention or "",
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


def appendix(record: Record) -> Iterator[ReportBlock]:
    if (study := record.manifest.study) is None or record.manifest.function:
        return
    parts = {key: study[key] for key in _WRITTEN if study.get(key)}
    analysis = study.get("analysis") or {}
    parts |= {key: analysis[key] for key in ("scenarios", "subgroups") if analysis.get(key)}
    # A folder that lacks the table of covariances has them only here.
    entries = () if "covariances" in record.tables else (study.get("parameters") or {}).items()
    if matrices := {k: v for k, v in entries if isinstance(v, dict) and {"cov", "cholesky"} & set(v)}:
        parts = {"parameters": matrices} | parts
    yield Heading("Appendix: the model as written")
    yield Code(as_yaml(parts, record.manifest.secrets)).declared()
