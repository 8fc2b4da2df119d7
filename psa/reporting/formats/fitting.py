"""The widths of a table's columns on a page, such that no word or number is broken across lines."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

from matplotlib.font_manager import FontProperties, findfont, get_font

from psa.reporting import marks
from psa.reporting.blocks import ReportColumn, ReportTable

_LONGEST = 17  # In ems. A longer word, such as a hash, may be broken.


@dataclass(frozen=True)
class Setting:
    """The size of a table's text and the margin at each side of a cell, in points."""

    size: float
    margin: float


USUAL, SMALL = Setting(8.5, 5.4), Setting(7, 2.5)


@functools.cache
def _advance(letter: str, bold: bool) -> float:
    """In ems of DejaVu Sans, which is as wide as any font that a reader's program may put in the document's place."""
    font = get_font(findfont(FontProperties(family="DejaVu Sans", weight="bold" if bold else "normal")))
    if not font.get_char_index(ord(letter)):
        return 1.0
    font.set_size(100, 72)
    return float(font.load_char(ord(letter)).linearHoriAdvance) / 65536 / 100


@functools.lru_cache(10_000)
def _ems(word: str, bold: bool) -> float:
    return min(sum(_advance(letter, bold) for letter in word), _LONGEST)


def _widest_word(column: ReportColumn, table: ReportTable) -> float:
    texts = {(column.heading, True), *((cell, row in table.strong) for row, cell in enumerate(column.cells))}
    return max((_ems(word, bold) for text, bold in texts for word in marks.plain(text).split()), default=1.0)


def fit(table: ReportTable, room: float) -> tuple[Setting, list[float]]:
    """Each column gets room for its widest word, in small print if need be. The rest goes to those with long cells."""
    ems = [_widest_word(column, table) for column in table.columns]
    for setting in (USUAL, SMALL):
        least = [each * setting.size + 2 * setting.margin + 1 for each in ems]
        if (spare := room - sum(least)) >= 0:
            break
    else:  # The longest words give way, so that numbers stay whole.
        cap = max((room - sum(sorted(least)[:n])) / (len(least) - n) for n in range(len(least)))
        return SMALL, [min(each, cap) for each in least]
    wanted = []
    for column, width in zip(table.columns, ems, strict=True):
        letters = max(len(line) for cell in ("", *column.cells) for line in marks.plain(cell).split("\n"))
        wanted.append(math.sqrt(max(letters - width / 0.6, 0) * 20 + len(column.heading)))
    return setting, [each + spare * share / (sum(wanted) or 1) for each, share in zip(least, wanted, strict=True)]
