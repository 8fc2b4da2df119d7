"""The items of CHEERS 2022 (Husereau and others, BMJ 2022;376:e067975) that a report covers, and those it leaves."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from psa.reporting.blocks import Heading, Paragraph, ReportBlock, ReportTable, words
from psa.reporting.methods import stated
from psa.reporting.record import Record, joined

_TOPICS = (
    "Title", "Abstract", "Background and objectives", "Analysis plan", "Study population", "Setting and location",
    "Comparators", "Perspective", "Time horizon", "Discount rate", "Selection of outcomes", "Measurement of outcomes",
    "Valuation of outcomes", "Resources and costs", "Currency and price date", "The model", "Analytics and assumptions",
    "Heterogeneity", "Distributional effects", "Methods for uncertainty", "Engagement with patients and others",
    "Study parameters", "Main results", "Effect of uncertainty", "Effect of engagement", "Findings and limitations",
    "Funding", "Conflicts of interest",
)  # fmt: skip

# An item; the sections that cover it; the tables or keys without which they do not; and what the author must still
# write. Of an item's rows, the first that holds counts.
_COVERED = (
    (7, ("Settings",), (), "Why these were chosen"),
    (8, ("Settings",), ("perspective",), "Why this perspective"),
    (9, ("Settings",), ("models",), "Why it is long enough"),
    (10, ("Settings",), ("outcomes",), "Why this rate"),
    (11, ("Settings",), (), "Why these outcomes"),
    (15, ("Settings",), ("currency", "price_year"), "Any conversion"),
    (15, ("Settings",), ("currency",), "The price year, and any conversion"),
    (15, ("Settings",), ("price_year",), "The currency, and any conversion"),
    (16, ("The model",), (), "Why this structure, and where it can be had"),
    (17, ("Settings", "Checks"), ("assumptions",), "Data analysis, extrapolation and external validation"),
    (17, ("Checks",), ("verification",), "Assumptions, data analysis, extrapolation and external validation"),
    (18, ("Sensitivity",), ("subgroups",), "Why these subgroups"),
    (19, ("Results",), ("severity",), "The grounds for the weight, and other effects"),
    (20, ("Uncertainty", "Sensitivity"), (), "Why these distributions and ranges"),
    (22, ("Inputs",), (), "Any missing source"),
    (23, ("Results",), (), ""),
    (24, ("Uncertainty", "Sensitivity"), (), "The effect of the discount rate and horizon, if not varied here"),
    (26, ("Conclusion",), (), "Limitations, ethics, generalisability and other evidence"),
)


def cheers(record: Record, sections: Collection[str]) -> Iterator[ReportBlock]:
    texts = {key: stated(record, key) for key in ("perspective", "price_year")}
    present = {
        *record.tables,
        *(key for key, text in (texts | {"currency": record.comparison.currency}).items() if text),
    }
    by_item: dict[int, tuple[int, str, str, str]] = {}
    for number, where, needs, rest in _COVERED:
        if present.issuperset(needs) and (found := [each for each in where if each in sections]):
            by_item.setdefault(number, (number, _TOPICS[number - 1], "; ".join(found), rest))
    covered = list(by_item.values())
    left = [f"{number} ({topic.lower()})" for number, topic in enumerate(_TOPICS, 1) if number not in by_item]
    yield Heading("CHEERS 2022")
    headings = ("Item", "Topic", "Section", "Left to the author")
    columns = [words(heading, cells) for heading, cells in zip(headings, zip(*covered, strict=True), strict=True)]
    yield ReportTable(
        "Items of CHEERS 2022 that this report covers",
        columns,
        "The checklist is in Husereau and others, BMJ 2022;376:e067975.",
    )
    yield Paragraph(f"These items are left wholly to the author: {joined(left, len(left))}.")
