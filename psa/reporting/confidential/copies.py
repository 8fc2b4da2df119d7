"""One list of blocks gives both copies: what the report highlights is just what the public copy leaves out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from psa.reporting import marks
from psa.reporting.blocks import (
    Bullets,
    Code,
    Document,
    Heading,
    Paragraph,
    Picture,
    ReportBlock,
    ReportTable,
    Slider,
    Withheld,
)
from psa.reporting.contents import ReportSection
from psa.reporting.marks import HIGHLIGHTS, MASK, REDACTED, marked, masked
from psa.reporting.record import Record, joined
from psa.results.secrets import ANYTHING, Secrets

_SORTED = " In this copy the rows are in alphabetical order, and none is in bold."


def with_phrases_marked(record: Record) -> Record:
    """So that a label which may quote a secret is marked in whichever caption or cell it ends up."""
    if not (phrases := {text: marked(text, kind) for text, kind in record.manifest.secrets.phrases.items()}):
        return record
    tables = dict(record.tables)
    for name, keys in record.manifest.text_columns.items():
        if quoting := [key for key in keys if key in tables[name] and tables[name][key].isin(phrases).any()]:
            tables[name] = tables[name].replace(dict.fromkeys(quoting, phrases))
    return replace(record, tables=tables)


def declared(section: ReportSection) -> ReportSection:
    """With a kind on each of its blocks: the block's own, or else the section's."""

    def blocks(record: Record) -> Iterator[ReportBlock]:
        found, kind = list(section.blocks(record)), record.secret(*section.rests_on)
        if kind and not section.outline:
            opening = found[:1] if found and isinstance(found[0], Heading) else []
            yield from opening
            yield from (replace(block, secret=kind, telling=True) for block in found[len(opening) :])
        else:
            for block in found:
                yield replace(block, secret=kind) if block.secret is None and not isinstance(block, Heading) else block

    return replace(section, blocks=blocks)


def _reworded(block: ReportBlock, change: Callable[[str], str], titles: bool = True) -> ReportBlock:
    """With every text changed. `titles` are headings and captions."""

    def title(text: str) -> str:
        return change(text) if titles else text

    match block:
        case Heading():
            return replace(block, text=title(block.text))
        case Paragraph() | Code():
            return replace(block, text=change(block.text))
        case Bullets():
            return replace(block, items=list(map(change, block.items)))
        case ReportTable():
            columns = [replace(c, heading=change(c.heading), cells=list(map(change, c.cells))) for c in block.columns]
            return replace(block, caption=title(block.caption), columns=columns, note=change(block.note))
        case Picture():
            return replace(block, caption=title(block.caption), alternative=change(block.alternative))
    return block


def _highlighted(block: ReportBlock, everything: str) -> ReportBlock:
    if not (kind := _kind(block, everything)):
        return block
    block = _reworded(block, lambda text: text and marked(text, kind), block.telling)
    if isinstance(block, Picture):
        return replace(block, caption=f"{block.caption} {marked(f'[{HIGHLIGHTS[kind].meaning}]', kind)}")
    return replace(block, secret=kind)


def _kind(block: ReportBlock, everything: str) -> str:
    if block.secret is None:
        return "" if isinstance(block, Heading) else everything
    return block.secret


def confidential_copy(document: Document, secrets: Secrets) -> Document:
    everything = secrets.of(ANYTHING)
    key = "; ".join(
        marked(f"{each.meaning}, in {each.word}", kind)
        for kind, each in HIGHLIGHTS.items()
        if kind in secrets.marked.values()
    )
    notice = Paragraph(
        f"This report is confidential. The inputs that are marked so ({_inputs(secrets)}), and all results that could "
        f"reveal them, are underlined and highlighted: {key}. Such a figure is marked at its caption. In a table "
        "of strategies, the order of the rows and which is in bold are confidential too. The public copy leaves out "
        "all of this. The command psa report --redact writes it."
    )
    blocks = [_highlighted(block, everything) for block in document.blocks]
    return replace(document, subtitle=f"{document.subtitle}. Confidential.", blocks=[notice, *blocks])


def public_copy(document: Document, secrets: Secrets) -> Document:
    notice = Paragraph(
        f"This is the public copy of a report that has confidential inputs ({_inputs(secrets)}). Their values are left "
        f"out, and so are all results that could reveal them. {marked(MASK, REDACTED)} stands for a value of any "
        "length. The numbers of tables and figures may differ from those in the confidential report."
    )
    parts: list[list[ReportBlock]] = [[]]
    for block in document.blocks:
        if isinstance(block, Heading) and not block.telling:
            parts.append([])
        parts[-1].append(block)
    blocks = [block for part in parts for block in _public(part, secrets.of(ANYTHING))]
    return replace(document, subtitle=f"{document.subtitle}. Public copy.", blocks=[notice, *blocks])


def _inputs(secrets: Secrets) -> str:
    return joined(secrets.marked, 8)


def _public(part: Iterable[ReportBlock], everything: str) -> Iterator[ReportBlock]:
    """From one heading to the next. How much text is left out may tell something, so one line stands for all of it."""
    has_gap, has_said = False, False
    for block in part:
        if not _kind(block, everything):
            yield _masked(block)
        elif isinstance(block, ReportTable | Picture) and not block.telling:
            yield Withheld("Table" if isinstance(block, ReportTable) else "Figure", masked(block.caption))
            has_said = True
        elif not isinstance(block, Slider):
            has_gap = True
    if has_gap and not has_said:
        yield Paragraph(f"{marked(MASK, REDACTED)} This part is confidential.")


def _masked(block: ReportBlock) -> ReportBlock:
    block = _reworded(block, masked)
    if not (isinstance(block, ReportTable) and block.ranked):
        return block
    if not any(marks.is_marked(cell) for row in block.rows for cell in row):
        return block
    columns = zip(block.columns, zip(*sorted(block.rows), strict=True), strict=True)
    return replace(
        block, columns=[replace(each, cells=cells) for each, cells in columns], strong=(), note=block.note + _SORTED
    )
