"""The sections of a report in order, and its three files."""

from __future__ import annotations

from psa.reporting import audit, methods, results, sensitivity
from psa.reporting.blocks import Document, Heading
from psa.reporting.cheers import cheers
from psa.reporting.conclusion import conclusion
from psa.reporting.page import page
from psa.reporting.record import Record
from psa.reporting.word import word
from psa.reporting.workbook import workbook

_SECTIONS = (
    conclusion,
    methods.settings,
    methods.model,
    methods.inputs,
    results.results,
    results.uncertainty,
    sensitivity.sensitivity,
    sensitivity.information,
    audit.checks,
    audit.reproducing,
)


def compose(record: Record) -> Document:
    blocks = [block for section in _SECTIONS for block in section(record)]
    blocks += cheers(record, [block.text for block in blocks if isinstance(block, Heading) and block.level == 1])
    manifest = record.manifest
    subtitle = f"Results of {manifest['created'][:10]}, from psa {manifest['versions']['psa']}"
    return Document(manifest["title"], subtitle, [*blocks, *methods.appendix(record)])


def files(record: Record) -> dict[str, bytes]:
    document = compose(record)
    return {"report.html": page(document), "report.docx": word(document), "results.xlsx": workbook(record)}
