"""The items of CHEERS 2022 (Husereau and others, BMJ 2022;376:e067975) that a report covers, and those it leaves."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from psa.reporting.blocks import Heading, Paragraph, ReportBlock, ReportTable, words
from psa.reporting.record import Record, joined

_TOPICS = (
    "Title", "Abstract", "Background and objectives", "Analysis plan", "Study population", "Setting and location",
    "Comparators", "Perspective", "Time horizon", "Discount rate", "Selection of outcomes", "Measurement of outcomes",
    "Valuation of outcomes", "Resources and costs", "Currency and price date", "The model", "Analytics and assumptions",
    "Heterogeneity", "Distributional effects", "Methods for uncertainty", "Engagement with patients and others",
    "Study parameters", "Main results", "Effect of uncertainty", "Effect of engagement", "Findings and limitations",
    "Funding", "Conflicts of interest",
)  # fmt: skip

# By item: the sections that cover it; a table without which they do not; and what the author must still write.
_COVERED = {
    7: (("Settings",), None, "Why these were chosen"),
    9: (("Settings",), "models", "Why it is long enough"),
    10: (("Settings",), "outcomes", "Why this rate"),
    11: (("Settings",), None, "Why these outcomes"),
    15: (("Settings",), "currency", "The price year, and any conversion"),
    16: (("The model",), None, "Why this structure, and where it can be had"),
    17: (("Checks",), "verification", "Data analysis, extrapolation and external validation"),
    18: (("Sensitivity",), "subgroups", "Why these subgroups"),
    19: (("Results",), "severity", "The grounds for the weight, and other effects"),
    20: (("Uncertainty", "Sensitivity"), None, "Why these distributions and ranges"),
    22: (("Inputs",), None, "Any missing source"),
    23: (("Results",), None, ""),
    24: (("Uncertainty", "Sensitivity"), None, "The effect of the discount rate and horizon, if not varied here"),
    26: (("Conclusion",), None, "Limitations, ethics, generalisability and other evidence"),
}


def cheers(record: Record, sections: Collection[str]) -> Iterator[ReportBlock]:
    present = {None, *record.tables, "currency" if record.comparison.currency else None}
    covered, left = [], []
    for number, topic in enumerate(_TOPICS, 1):
        where, needs, rest = _COVERED.get(number, ((), None, ""))
        if needs in present and (found := [each for each in where if each in sections]):
            covered.append((number, topic, "; ".join(found), rest))
        else:
            left.append(f"{number} ({topic.lower()})")
    yield Heading("CHEERS 2022")
    headings = ("Item", "Topic", "Section", "Left to the author")
    columns = [words(heading, cells) for heading, cells in zip(headings, zip(*covered, strict=True), strict=True)]
    yield ReportTable(
        "Items of CHEERS 2022 that this report covers",
        columns,
        "The checklist is in Husereau and others, BMJ 2022;376:e067975.",
    )
    yield Paragraph(f"These items are left wholly to the author: {joined(left, len(left))}.")
