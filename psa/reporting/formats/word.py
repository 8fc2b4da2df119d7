"""A document as a Word file. It uses Word's own styles, so that it takes on a template's look when it is pasted."""

from __future__ import annotations

import html
import io
import re
from collections import Counter
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Emu, Mm, Pt, RGBColor

from psa.reporting import blocks, marks
from psa.reporting.formats.fitting import SMALL, USUAL, fit
from psa.text import printable

_WIDTH, _HEIGHT = Mm(170), Mm(205)  # Of the text on A4, and of the tallest picture.
_MINUS = re.compile(r"(?<=[ (])-(?=\d)")  # As a plain hyphen, it could end a line without its number.
_INK = RGBColor(0x12, 0x39, 0x5B)


def _element(parent: Any, tag: str, **attributes: str) -> Any:
    made = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): value for key, value in attributes.items()})
    parent.append(made)
    return made


def _field(paragraph: Any, instruction: str, shown: str) -> None:
    _element(paragraph._p, "fldSimple", instr=instruction).append(paragraph.add_run(shown)._r)


def _blank() -> Any:
    file: Any = docx.Document()
    section, styles = file.sections[0], file.styles
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Mm(20)
    section.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
    _field(section.footer.paragraphs[0], "PAGE", "1")
    for name in ("Table Text", "Table Number", "Table Note", "Code"):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    for name, size, before, after in (
        ("Normal", 10.5, 0, 7),
        ("Title", 22, 0, 4),
        ("Subtitle", 10.5, 0, 6),
        ("Heading 1", 15, 18, 6),
        ("Heading 2", 12, 12, 4),
        ("Caption", 9.5, 10, 4),
        ("Table Text", USUAL.size, 1.5, 1.5),
        ("Table Number", USUAL.size, 1.5, 1.5),
        ("Table Note", 8, 3, 8),
        ("Code", 8, 0, 7),
    ):
        styles[name].font.size, spacing = Pt(size), styles[name].paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0
    for name in ("Title", "Subtitle", "Heading 1", "Heading 2", "Caption"):
        styles[name].font.color.rgb = _INK
    styles["Normal"].font.name, styles["Code"].font.name = "Calibri", "Courier New"
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    for name in ("Table Text", "Table Number"):
        small = styles.add_style(f"{name} Small", WD_STYLE_TYPE.PARAGRAPH)
        small.base_style, small.font.size = styles[name], Pt(SMALL.size)
    styles["Caption"].paragraph_format.keep_with_next = True
    return file


def _write(paragraph: Any, text: str, style: str | None = None) -> None:
    for part, kind in marks.spans(printable(text)):
        run = paragraph.add_run(part, style)
        if kind:
            run.font.highlight_color = WD_COLOR_INDEX.from_xml(marks.HIGHLIGHTS[kind].colour)
            run.font.underline = True
        if kind == marks.REDACTED:  # Word would show the automatic colour as white.
            run.font.color.rgb = RGBColor(0, 0, 0)


def _paragraph(file: Any, text: str, style: str) -> Any:
    """Given a style's name, python-docx would search all styles for the default, every time."""
    paragraph = file.add_paragraph()
    if text:
        _write(paragraph, text)
    paragraph._p.style = style.replace(" ", "")
    return paragraph


def _caption(file: Any, kind: str, counts: Counter[str], text: str) -> None:
    counts[kind] += 1
    paragraph = _paragraph(file, f"{kind} ", "Caption")
    _field(paragraph, f"SEQ {kind} \\* ARABIC", str(counts[kind]))
    _write(paragraph, f". {text}")


def _run(text: str, kind: str, bold: bool) -> str:
    looks = "<w:b/>" if bold else ""
    if kind == marks.REDACTED:
        looks += '<w:color w:val="000000"/>'
    if kind:
        looks += f'<w:highlight w:val="{marks.HIGHLIGHTS[kind].colour}"/><w:u w:val="single"/>'
    lines = (
        "<w:noBreakHyphen/>".join(f'<w:t xml:space="preserve">{html.escape(part)}</w:t>' for part in _MINUS.split(line))
        for line in text.split("\n")
    )
    return f"<w:r>{looks and f'<w:rPr>{looks}</w:rPr>'}{'<w:br/>'.join(lines)}</w:r>"


def _cell(text: str, width: Emu, style: str, shaded: bool, bold: bool, with_next: bool) -> str:
    """As XML: through python-docx's objects, a large report's cells take seconds."""
    shade = '<w:shd w:val="clear" w:fill="EEF3F7"/>' if shaded else ""
    runs = "".join(_run(part, kind, bold) for part, kind in marks.spans(printable(text)))
    return (
        f'<w:tc><w:tcPr><w:tcW w:type="dxa" w:w="{width.twips}"/>{shade}</w:tcPr>'
        f'<w:p><w:pPr><w:pStyle w:val="{style}"/><w:keepNext w:val="{with_next:d}"/></w:pPr>'
        f"{runs}</w:p></w:tc>"
    )


def _table(file: Any, table: blocks.ReportTable) -> None:
    made = file.add_table(0, len(table.columns), "Table Grid")
    made.autofit = False
    setting, points = fit(table, _WIDTH.pt)
    widths, suffix = [Emu(Pt(width)) for width in points], "" if setting == USUAL else " Small"
    if suffix:
        margins = _element(made._tbl.tblPr, "tblCellMar")
        made._tbl.tblPr.find(qn("w:tblLook")).addprevious(margins)  # The schema has them in this order.
        for side in ("left", "right"):
            _element(margins, side, w=str(Pt(setting.margin).twips), type="dxa")
    for column, width in zip(made.columns, widths, strict=True):
        column.width = width
    styles = {False: f"Table Text{suffix}".replace(" ", ""), True: f"Table Number{suffix}".replace(" ", "")}
    rows, written = [tuple(column.heading for column in table.columns), *table.rows], []
    for number, texts in enumerate(rows):
        kept = bool(table.note) if number == len(rows) - 1 else number < 2 or len(rows) < 15
        heads, bold = not number, not number or number - 1 in table.strong
        cells = "".join(
            _cell(text, width, styles[column.numeric], heads, bold, kept)
            for text, width, column in zip(texts, widths, table.columns, strict=True)
        )
        repeated = "<w:tblHeader/>" if heads else ""
        written.append(f"<w:tr><w:trPr><w:cantSplit/>{repeated}</w:trPr>{cells}</w:tr>")
    made._tbl.extend(parse_xml(f"<w:tbl {nsdecls('w')}>{''.join(written)}</w:tbl>"))
    _paragraph(file, table.note, "Table Note")


def _picture(file: Any, picture: blocks.Picture) -> None:
    shape = file.add_picture(io.BytesIO(picture.png))
    scale = min(1, _WIDTH / shape.width, _HEIGHT / shape.height)
    shape.width, shape.height = Emu(int(shape.width * scale)), Emu(int(shape.height * scale))
    shape._inline.docPr.set("descr", printable(marks.plain(picture.alternative)))


def word(document: blocks.Document) -> bytes:
    file, counts = _blank(), Counter[str]()
    about = file.core_properties
    about.title, about.author, about.comments = printable(document.title)[:255], "", ""
    about.created = about.modified = datetime.now(UTC)
    file.add_heading(printable(document.title), 0)
    file.add_paragraph(document.subtitle, "Subtitle")
    for block in document.blocks:
        match block:
            case blocks.Heading():
                _paragraph(file, block.text, f"Heading {block.level}")
            case blocks.Paragraph():
                _write(file.add_paragraph(), block.text, "Strong" if block.lead else None)
            case blocks.Bullets():
                for item in block.items:
                    _paragraph(file, item, "List Bullet")
            case blocks.Code():
                _paragraph(file, block.text, "Code")
            case blocks.ReportTable():
                _caption(file, "Table", counts, block.caption)
                _table(file, block)
            case blocks.Picture():
                _caption(file, "Figure", counts, block.caption)
                _picture(file, block)
            case blocks.Withheld():
                _caption(file, block.what, counts, block.caption)
                _write(file.add_paragraph(), block.text)
    file.save(buffer := io.BytesIO())
    return buffer.getvalue()
