"""A workbook in memory -> an xlsx file."""

from __future__ import annotations

import functools
import html
import io
import itertools
import math
import tempfile
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError, XlsxWriterException
from xlsxwriter.utility import xl_range
from xlsxwriter.worksheet import Worksheet as XlsxSheet

from psa.arrays import Array
from psa.excel.cells.charts import add_charts
from psa.excel.cells.formats import ALARM, FAILED, heights_of, look, widths_of
from psa.excel.cells.grid import Book, CellBlock, Piece, Worksheet
from psa.excel.cells.names import cut_to, excel_length
from psa.excel.cells.references import Reference, letters
from psa.progress import Progress
from psa.reporting.formats import cells
from psa.reporting.marks import plain
from psa.text import printable

MAX_FORMULA = 8192  # Excel's limit, in letters.
_RUN = 12  # So many cells in a line are written as one.
_COMPRESSING = 20  # Per cent of the time.

Style = Callable[..., Any]


class _Checked:
    """One of XlsxWriter's objects, whose refusals are errors. It would warn or return a negative number, and go on."""

    def __init__(self, target: Any, book: Book, where: str) -> None:
        self._target, self._book, self._where = target, book, where

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method = getattr(self._target, name)

        def call(*arguments: Any) -> Any:
            try:
                result = method(*arguments)
                if not (isinstance(result, int) and result < 0):
                    return result
                reason = "It passes one of Excel's limits."
            except FileCreateError as error:
                raise error.args[0] from None  # The disk is at fault, and not the study.
            except (UserWarning, XlsxWriterException) as error:
                reason = str(error)[:300]
            shown = ", ".join(repr(each)[:60] for each in arguments if isinstance(each, str | int))
            cause = f"XlsxWriter refuses {name}({shown}) in {self._where}. {reason}"
            raise self._book.refusal(cause, "Rename or shorten what it names, or make the model smaller.")

        setattr(self, name, call)  # So that the next cell need not come here.
        return call


@dataclass(frozen=True)
class _CellRun:
    """Numbers down a column, or `across` a row. All share the `formula` of the first, which Excel fills in."""

    top: int
    left: int
    across: bool
    values: Array
    style: Any
    formula: str
    number: int

    @property
    def last(self) -> tuple[int, int]:
        more = len(self.values) - 1
        return (self.top, self.left + more) if self.across else (self.top + more, self.left)

    @functools.cached_property
    def xml(self) -> Callable[[int, int], str]:
        """Of the cell in a row and a column."""
        origin, item, style = self.top + self.left, self.values.item, self.style._get_xf_index()
        if not self.formula:
            return lambda i, j: f'<c r="{letters(j)}{i + 1}" s="{style}"><v>{item(i + j - origin)}</v></c>'
        text, later = html.escape(self.formula, quote=False), f'<f t="shared" si="{self.number}"/>'
        first = f'<f t="shared" ref="{xl_range(self.top, self.left, *self.last)}" si="{self.number}">{text}</f>'

        def cell(i: int, j: int) -> str:
            value, formula = item(i + j - origin), first if i + j == origin else later
            if math.isfinite(value):
                return f'<c r="{letters(j)}{i + 1}" s="{style}">{formula}<v>{value:.15g}</v></c>'
            return f'<c r="{letters(j)}{i + 1}" s="{style}" t="e">{formula}<v>#N/A</v></c>'

        return cell


class _Page(XlsxSheet):  # type: ignore[misc]
    """XlsxWriter's way with a cell is slow and large, so runs of numbers go round it.

    `written` is called once its XML is.
    """

    written: Callable[[], None] | None = None

    def __init__(self) -> None:
        super().__init__()
        self._runs: list[_CellRun] = []
        self._shared = 0

    def fill(self, top: int, left: int, across: bool, values: Array, style: Any, formula: str = "") -> int:
        self._runs.append(run := _CellRun(top, left, across, values, style, formula, self._shared))
        self._shared += bool(formula)
        return int(self._check_dimensions(top, left) or self._check_dimensions(*run.last))

    def _write_cell(self, row: int, column: int, cell: Any) -> None:
        if isinstance(cell, _CellRun):
            self.fh.write(cell.xml(row, column))
        else:
            super()._write_cell(row, column, cell)

    def _assemble_xml_file(self) -> None:
        for run in self._runs:
            for row, column in itertools.product(range(run.top, run.last[0] + 1), range(run.left, run.last[1] + 1)):
                self.table[row][column] = run
        super()._assemble_xml_file()
        self.table.clear()
        if self.written is not None:
            self.written()


def encode(book: Book, progress: Progress) -> bytes:
    """The file's bytes."""
    progress.begin("Writing the workbook", 100)
    # In memory, the XML of a large workbook would take a gigabyte.
    with warnings.catch_warnings(), tempfile.TemporaryDirectory(prefix="psa-", ignore_cleanup_errors=True) as scratch:
        warnings.filterwarnings("error", category=UserWarning, module=r"xlsxwriter\b|psa\.excel\.")
        file = _Checked(xlsxwriter.Workbook(buffer := io.BytesIO(), {"tmpdir": scratch}), book, "the workbook")
        try:
            _fill(file, book, progress)
        except UserWarning as error:  # From a chart or a format.
            raise book.refusal(f"XlsxWriter refuses a part of it. {error}", "Make the model smaller.") from None
        file.close()
    progress.advance(_COMPRESSING)
    return buffer.getvalue()


def _fill(file: _Checked, book: Book, progress: Progress) -> None:
    def new_page(name: str, blocks: Sequence[CellBlock] = ()) -> _Checked:
        page = file.add_worksheet(name, _Page)
        page.written = lambda: done(blocks)
        return _Checked(page, book, f"the sheet '{name}'")

    def done(blocks: Sequence[CellBlock]) -> None:
        progress.advance((100 - _COMPRESSING) * sum(block.values.size for block in blocks) / written)

    sheets = sorted((each for each in book.sheets if each.height > each.frozen[0]), key=lambda each: each.rank)
    written = sum(block.values.size for sheet in sheets for block in sheet.blocks)
    file.set_properties({"title": cut_to(book.title, 255)})
    style = functools.cache(lambda **options: file.add_format({"valign": "top", **options}))
    pages = {}
    for sheet in sheets:
        pages[sheet.name] = new_page(sheet.name, sheet.blocks)
        _sheet(pages[sheet.name], sheet, style)
        if sheet.name == "Results":
            add_charts(file, new_page("Charts"), book.charts)
        for block in (block for block in sheet.blocks if block.name):
            file.define_name(block.name, f"={replace(block, name='').whole.text(None, 0, 0)}")
    for cell, rule in book.rules.items():
        given = {
            key: f"={each.text(None, 0, 0)}" if isinstance(each, Reference) else each for key, each in rule.items()
        }
        pages[cell.sheet.name].data_validation(*(cell.top, cell.left) * 2, given)


def _sheet(page: Any, sheet: Worksheet, style: Style) -> None:
    page.freeze_panes(*sheet.frozen)
    page.set_landscape()
    page.set_header(f"&L{sheet.book.header}&R&A")
    page.fit_to_pages(-(-sheet.width // 14), 0)
    page.repeat_rows(sheet.frozen[0] - 1)
    for left, width in (widths := widths_of(sheet)).items():
        page.set_column(left, left, width)
    for row, height in heights_of(sheet, widths).items():
        page.set_row(row, height)
    for block in sheet.blocks:
        _block(page, block, style(**look(block)[0]))
        if block.style in ("verdict", "banner"):
            red = style(font_color="#FFFFFF", bg_color="#C00000")
            start = FAILED if block.style == "verdict" else ALARM
            rule = {
                "type": "formula",
                "criteria": f'=LEFT(${letters(block.left)}${block.top + 1},{len(start)})="{start}"',
            }
            right = block.left if block.style == "verdict" else max(sheet.width - 1, block.left)
            page.conditional_format(block.top, block.left, block.top, right, rule | {"format": red})


def _stored(value: Any) -> Any:
    return value if isinstance(value, str) or math.isfinite(value) else "#N/A"


def _label(text: str) -> str:
    """No formula reads a label, so one that is too long for a cell may lose its end."""
    text = printable(plain(text))
    return text if excel_length(text) <= cells.MAX_TEXT else cut_to(text, cells.MAX_TEXT - 1) + "…"


def _text(piece: Piece, row: int, column: int) -> str:
    sheet, (down, across) = piece.block.sheet, piece.lag
    text = "".join(
        [each if isinstance(each, str) else each.text(sheet, row - down, column - across) for each in piece.parts]
    )
    if 2 * len(text) >= MAX_FORMULA and excel_length(text) >= MAX_FORMULA:
        cause = f"A formula on the sheet '{sheet.name}' would pass Excel's {MAX_FORMULA:,} letters."
        raise sheet.book.refusal(cause, "Use shorter names.")
    return text


def _block(page: Any, block: CellBlock, style: Any) -> None:
    values, top, left = block.values, block.top, block.left
    across = len(values) == 1
    is_long = values.dtype != object and (values.size if across else len(values)) >= _RUN
    if is_long and not block.pieces and np.isfinite(values).all():
        for j, run in enumerate(values if across else values.T):
            page.fill(top, left + j, across, run, style)
        return
    covered = np.triu(np.full(values.shape, block.triangular), 1)
    for piece in block.pieces:
        if piece.matrix:
            corner = top + len(values) - 1, left + values.shape[1] - 1
            page.write_array_formula(top, left, *corner, _text(piece, 0, 0), style, _stored(values.item(0, 0)))
            covered[0, 0] = True  # The other cells hold their stored values only.
            continue
        columns = piece.columns
        if is_long and across and len(columns) >= _RUN and not piece.array:
            _text(piece, 0, columns[-1])  # The last is the longest.
            page.fill(top, left + columns[0], True, values[0, columns], style, _text(piece, 0, columns[0]))
            columns = range(0)
        for j in columns:
            rows = range(max(piece.rows.start, j * block.triangular), piece.rows.stop)
            if is_long and len(rows) >= _RUN and not piece.array:
                _text(piece, rows[-1], j)
                page.fill(
                    top + rows[0], left + j, False, values[rows[0] : rows.stop, j], style, _text(piece, rows[0], j)
                )
                continue
            for i in rows:
                write, times = (page.write_array_formula, 2) if piece.array else (page.write_formula, 1)
                write(*(top + i, left + j) * times, _text(piece, i, j), style, _stored(values.item(i, j)))
        covered[piece.rows.start : piece.rows.stop, piece.columns.start : piece.columns.stop] = True
    for i, j in np.argwhere(~covered).tolist():
        if isinstance(value := values.item(i, j), str):
            cells.write_text(page, top + i, left + j, _label(value), style)
        elif math.isfinite(value):
            page.write_number(top + i, left + j, value, style)
