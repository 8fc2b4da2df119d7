"""Tables on a Word page."""

import io

import docx
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from psa.reporting.blocks import Document, ReportColumn, ReportTable, words
from psa.reporting.formats.fitting import SMALL, USUAL, fit
from psa.reporting.formats.word import word

ROOM = 480


def width(text, size):
    font = FontProperties(family="DejaVu Sans", weight="bold", size=size)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def table(count):
    numbers = [ReportColumn("Extra cost", ["132,074", "5"], True)] * count
    return ReportTable("", [words("Strategy", ["Current immunotherapy", "New"]), *numbers], strong=[0])


@pytest.mark.parametrize(("count", "expected"), [(3, USUAL), (10, SMALL)])
def test_every_word_fits_its_column_in_small_print_if_need_be(count, expected):
    setting, widths = fit(table(count), ROOM)
    assert (setting, sum(widths)) == (expected, pytest.approx(ROOM))
    for room, text in zip(widths, ["immunotherapy", *["132,074"] * count], strict=True):
        assert room - 2 * setting.margin >= width(text, setting.size)


def test_a_name_is_broken_before_a_number_is():
    _, widths = fit(table(12), ROOM)
    assert sum(widths) == pytest.approx(ROOM)
    assert widths[0] - 2 * SMALL.margin < width("immunotherapy", SMALL.size)
    assert widths[1] - 2 * SMALL.margin >= width("132,074", SMALL.size)


def test_a_minus_stays_with_its_number():
    data = word(Document("", "", [ReportTable("", [words("Interval", ["-7.4 to -5.8"])])]))
    (cell,) = docx.Document(io.BytesIO(data)).tables[0].rows[1].cells
    assert (cell.text, len(cell._tc.xpath(".//w:noBreakHyphen"))) == ("-7.4 to -5.8", 1)
