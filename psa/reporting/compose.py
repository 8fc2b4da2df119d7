"""The sections of a report in order, and its three files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from psa.figures.drawing.titles import untitled
from psa.reporting import audit, methods, structure
from psa.reporting.blocks import Document, Heading, Picture, ReportBlock, ReportTable
from psa.reporting.cheers import cheers
from psa.reporting.conclusion import conclusion
from psa.reporting.condition import shortfall
from psa.reporting.confidential import copies
from psa.reporting.contents import ReportSection, ResultTable
from psa.reporting.formats.page import page
from psa.reporting.formats.word import word
from psa.reporting.formats.workbook import workbook
from psa.reporting.record import Record
from psa.results.local_paths import without_paths
from psa.results.secrets import DIAGRAMS, PUBLIC, SETTINGS

_FIXED = (
    ReportSection("Conclusion", 0, conclusion, outline=False),
    ReportSection("Settings", 10, methods.settings, rests_on=(SETTINGS,)),
    ReportSection("The model", 20, structure.model, rests_on=(DIAGRAMS,)),
    ReportSection("Severity", 38, shortfall.section, rests_on=shortfall.RESTS_ON),
    ReportSection("Checks", 90, audit.checks),
    ReportSection("Reproducing the run", 99, audit.reproducing, rests_on=()),
)


def _saying_which(record: Record, section: ReportSection) -> Iterator[ReportBlock]:
    for block in section.blocks(record):
        if isinstance(block, ReportTable | Picture):
            yield replace(block, caption=block.caption + record.weighting)
        else:
            yield block


def _forms(record: Record, section: ReportSection) -> tuple[list[ReportBlock], list[ReportBlock]]:
    """What stands in the body, and what in the appendix of unweighted results."""
    if not section.weighted:
        return list(section.blocks(record)), []
    weighted, plain = (list(_saying_which(each, section)) for each in (record.weighted, record))
    if section.beside:
        return [*weighted, *(block for block in plain if not isinstance(block, Heading))], []
    return weighted, plain


def compose(record: Record, sections: Iterable[ReportSection]) -> Document:
    """`sections` are those of the stages."""
    chapters: dict[str, list[ReportBlock]] = {}
    unweighted: dict[str, list[ReportBlock]] = {}
    for section in sorted([*_FIXED, *sections], key=lambda each: each.rank):
        own, plain = _forms(record, copies.declared(section))
        if own:
            chapters.setdefault(section.heading, [Heading(section.heading)]).extend(own)
        if plain := [block for block in plain if not isinstance(block, Heading)]:
            unweighted.setdefault(section.heading, [Heading(section.heading, 2)]).extend(plain)
    blocks = [block for chapter in chapters.values() for block in chapter]
    aside = [block for chapter in unweighted.values() for block in chapter]
    if aside:
        aside.insert(0, Heading("Appendix: results without the severity weight"))
    manifest = record.manifest
    subtitle = f"Results of {manifest.created[:10]}, from psa {manifest.versions['psa']}"
    blocks += [
        *record.resting(cheers(record, chapters)),
        *aside,
        *structure.appendix(record),
        *methods.appendix(record),
    ]
    return Document(manifest.title, subtitle, list(map(_without_title, blocks)))


def _without_title(block: ReportBlock) -> ReportBlock:
    """Here a figure has a caption."""
    if not isinstance(block, Picture):
        return block
    png, svg = untitled(block.png, block.svg)
    return replace(block, png=png, svg=svg)


def files(
    record: Record, sections: Iterable[ReportSection], tables: Mapping[str, ResultTable], redact: bool = False
) -> Iterator[tuple[str, bytes]]:
    """One at a time, as each is made. With `redact`, the public copy follows."""
    manifest, portable = without_paths(record.manifest, record.tables)
    record = replace(record, manifest=manifest, tables=portable)
    document, secrets = compose(copies.with_phrases_marked(record), sections), manifest.secrets
    made = {"": copies.confidential_copy(document, secrets) if secrets.marked else document}
    if redact:
        made[f"{PUBLIC}/"] = copies.public_copy(document, secrets)
    for folder, copy in made.items():
        yield f"{folder}report.html", page(copy)
        yield f"{folder}report.docx", word(copy)
        yield f"{folder}results.xlsx", workbook(record, tables, public=bool(folder))
