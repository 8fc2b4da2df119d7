"""Confidential spans, and how the page and the Word file show them."""

import io

import docx
from docx.enum.text import WD_COLOR_INDEX

from psa.reporting import marks
from psa.reporting.blocks import Document, Paragraph, ReportTable, words
from psa.reporting.formats.page import page
from psa.reporting.formats.word import word
from psa.reporting.marks import marked

DOCUMENT = Document(
    "Title",
    "",
    [
        Paragraph(f"It costs {marked('<b>12</b>', 'commercial')} a week."),
        ReportTable("Ratios", [words("Ratio", [f"about {marked('0.61', 'academic')}", "0.78"])]),
    ],
)


def test_every_span_has_the_same_mask():
    texts = ["", "1", "1,234,567", marked("inner", "academic") + " and outer"]
    assert len({marks.masked(f"a {marked(text, 'commercial')} b") for text in texts}) == 1


def test_a_span_that_was_cut_short_is_still_masked():
    assert marks.plain(marks.masked(f"a {marked('12345', 'commercial')}"[:6])) == "a *****"


def test_the_page_highlights_a_span_and_keeps_it_text():
    text = page(DOCUMENT).decode()
    assert 'It costs <mark class="commercial">&lt;b&gt;12&lt;/b&gt;</mark> a week.' in text
    assert 'about <mark class="academic">0.61</mark></td>' in text


def test_word_underlines_and_highlights_a_span():
    file = docx.Document(io.BytesIO(word(DOCUMENT)))
    paragraphs = [*file.paragraphs, *(cell.paragraphs[0] for cell in file.tables[0].columns[0].cells)]
    found = {run.text: run.font.highlight_color for each in paragraphs for run in each.runs if run.font.underline}
    assert found == {"<b>12</b>": WD_COLOR_INDEX.TURQUOISE, "0.61": WD_COLOR_INDEX.YELLOW}
