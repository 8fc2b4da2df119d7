"""The sections of a report in order, and its three files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from psa.reporting import audit, methods
from psa.reporting.blocks import Document, Heading, ReportBlock
from psa.reporting.cheers import cheers
from psa.reporting.conclusion import conclusion
from psa.reporting.contents import ReportSection, ResultTable
from psa.reporting.formats.page import page
from psa.reporting.formats.word import word
from psa.reporting.formats.workbook import workbook
from psa.reporting.record import Record

_FIXED = (
    ReportSection("Conclusion", 0, conclusion),
    ReportSection("Settings", 10, methods.settings),
    ReportSection("The model", 20, methods.model),
    ReportSection("Inputs", 30, methods.inputs),
    ReportSection("Checks", 90, audit.checks),
    ReportSection("Reproducing the run", 99, audit.reproducing),
)


def compose(record: Record, sections: Iterable[ReportSection]) -> Document:
    """`sections` are those of the stages."""
    chapters: dict[str, list[ReportBlock]] = {}
    for section in sorted([*_FIXED, *sections], key=lambda each: each.rank):
        if own := list(section.blocks(record)):
            chapters.setdefault(section.heading, [Heading(section.heading)]).extend(own)
    blocks = [block for chapter in chapters.values() for block in chapter]
    manifest = record.manifest
    subtitle = f"Results of {manifest.created[:10]}, from psa {manifest.versions['psa']}"
    return Document(manifest.title, subtitle, [*blocks, *cheers(record, chapters), *methods.appendix(record)])


def files(
    record: Record, sections: Iterable[ReportSection], tables: Mapping[str, ResultTable]
) -> Iterator[tuple[str, bytes]]:
    """One at a time, as each is made."""
    document = compose(record, sections)
    yield "report.html", page(document)
    yield "report.docx", word(document)
    yield "results.xlsx", workbook(record, tables)
