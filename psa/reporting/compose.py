"""The sections of a report in order, and its three files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from psa.reporting import audit, methods
from psa.reporting.blocks import Document, Heading, ReportBlock
from psa.reporting.cheers import cheers
from psa.reporting.conclusion import conclusion
from psa.reporting.contents import ResultTable, Section
from psa.reporting.page import page
from psa.reporting.record import Record
from psa.reporting.word import word
from psa.reporting.workbook import workbook

_FIXED = (
    Section("Conclusion", 0, conclusion),
    Section("Settings", 10, methods.settings),
    Section("The model", 20, methods.model),
    Section("Inputs", 30, methods.inputs),
    Section("Checks", 90, audit.checks),
    Section("Reproducing the run", 99, audit.reproducing),
)


def compose(record: Record, sections: Iterable[Section]) -> Document:
    """`sections` are those of the stages."""
    chapters: dict[str, list[ReportBlock]] = {}
    for section in sorted([*_FIXED, *sections], key=lambda each: each.rank):
        if own := list(section.blocks(record)):
            chapters.setdefault(section.heading, [Heading(section.heading)]).extend(own)
    blocks = [block for chapter in chapters.values() for block in chapter]
    manifest = record.manifest
    subtitle = f"Results of {manifest.created[:10]}, from psa {manifest.versions['psa']}"
    return Document(manifest.title, subtitle, [*blocks, *cheers(record, chapters), *methods.appendix(record)])


def files(record: Record, sections: Iterable[Section], tables: Mapping[str, ResultTable]) -> dict[str, bytes]:
    document = compose(record, sections)
    return {"report.html": page(document), "report.docx": word(document), "results.xlsx": workbook(record, tables)}
