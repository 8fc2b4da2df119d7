"""A workbook in memory -> an xlsx file."""

from __future__ import annotations

import functools
import html
import io
import math
import tempfile
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError, XlsxWriterException
from xlsxwriter.worksheet import Worksheet as XlsxSheet

from psa.excel.cells.charts import add_charts
from psa.excel.cells.formats import heights_of, look, widths_of
from psa.excel.cells.grid import Book, CellBlock, Piece, Worksheet
from psa.excel.cells.names import cut_to, excel_length
from psa.excel.cells.references import MOVING, letters
from psa.excel.sheets.checks import FAILED
from psa.progress import Progress
from psa.reporting.formats import cells
from psa.text import printable

MAX_FORMULA = 8192  # Excel's limit, in letters.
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


class _Page(XlsxSheet):  # type: ignore[misc]
    """`written` is called once its XML is."""

    written: Callable[[], None] | None = None

    def fill_down(self, top: int, column: int, formulas: list[str], style: Any, values: list[Any]) -> int:
        """They differ in row numbers only. If XlsxWriter leaves the ends as they are, it need not search the rest."""
        rows = range(top, top + len(formulas))
        plain = True
        for i in (0, -1, *range(1, len(rows) - 1)):
            if plain and i > 0:
                self.table[rows[i]][column] = type(self.table[top][column])(formulas[i], style, values[i])
            elif refusal := self.write_formula(rows[i], column, formulas[i], style, values[i]):
                return int(refusal)
            else:
                plain = plain and self.table[rows[i]][column] == (formulas[i], style, values[i])
        return 0

    def _write_cell(self, row: int, column: int, cell: Any) -> None:
        """Nearly every cell is a formula that gives a number. XlsxWriter's way for any cell is slow."""
        if type(cell).__name__ != "Formula" or not isinstance(cell.value, float):
            super()._write_cell(row, column, cell)
            return
        place, formula = f"{letters(column)}{row + 1}", html.escape(cell.formula, quote=False)
        self.fh.write(f'<c r="{place}" s="{cell.format._get_xf_index()}"><f>{formula}</f><v>{cell.value}</v></c>')

    def _assemble_xml_file(self) -> None:
        super()._assemble_xml_file()
        if self.written is not None:
            self.written()


def encode(book: Book, progress: Progress) -> bytes:
    """Each sheet counts as progress twice: when its cells are filled, and when its XML is written."""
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
        progress.advance((100 - _COMPRESSING) / 2 * sum(block.values.size for block in blocks) / book.cells)

    file.set_properties({"title": cut_to(book.title, 255)})
    style = functools.cache(lambda **options: file.add_format({"valign": "top", **options}))
    pages = {}
    for sheet in sorted((each for each in book.sheets if each.height > each.frozen[0]), key=lambda each: each.rank):
        pages[sheet.name] = new_page(sheet.name, sheet.blocks)
        _sheet(pages[sheet.name], sheet, style)
        done(sheet.blocks)
        if sheet.name == "Results":
            add_charts(file, new_page("Charts"), book.charts)
        for block in (block for block in sheet.blocks if block.name):
            file.define_name(block.name, f"={replace(block, name='').whole.text(None, 0, 0)}")
    if book.selector is not None:
        cell, most = book.selector
        rule = {"validate": "integer", "criteria": "between", "minimum": 0, "maximum": most}
        message = {"error_message": f"Type 0 for the base case, or a draw from 1 to {most}."}
        pages[cell.sheet.name].data_validation(*(cell.top, cell.left) * 2, rule | message)


def _sheet(page: Any, sheet: Worksheet, style: Style) -> None:
    page.freeze_panes(*sheet.frozen)
    page.set_landscape()
    page.fit_to_pages(-(-sheet.width // 14), 0)
    page.repeat_rows(sheet.frozen[0] - 1)
    for left, width in (widths := widths_of(sheet)).items():
        page.set_column(left, left, width)
    for row, height in heights_of(sheet, widths).items():
        page.set_row(row, height)
    for block in sheet.blocks:
        _block(page, block, style(**look(block)[0]))
        if block.style == "verdict":
            red = style(font_color="#FFFFFF", bg_color="#C00000")
            page.conditional_format(
                *(block.top, block.left) * 2, {"type": "cell", "criteria": "==", "value": f'"{FAILED}"', "format": red}
            )


def _stored(value: Any) -> Any:
    return value if isinstance(value, str) or math.isfinite(value) else "#N/A"


def _label(text: str) -> str:
    """No formula reads a label, so one that is too long for a cell may lose its end."""
    text = printable(text)
    return text if excel_length(text) <= cells.MAX_TEXT else cut_to(text, cells.MAX_TEXT - 1) + "…"


def _texts(piece: Piece, rows: range, column: int) -> list[str]:
    """The formulas of some rows of one column."""
    sheet, (down, across) = piece.block.sheet, piece.lag
    first = "".join(
        [part if isinstance(part, str) else part.text(sheet, None, column - across) for part in piece.parts]
    )
    parts = first.replace("{", "{{").replace("}", "}}").split(MOVING)
    starts = {number: i for i, number in enumerate(dict.fromkeys(parts[1::2]))}
    parts[1::2] = (f"{{{starts[number]}}}" for number in parts[1::2])
    numbers = [map(str, range(int(start) + rows.start - down, int(start) + rows.stop - down)) for start in starts]
    texts = list(map("".join(parts).format, *numbers, rows))
    if 2 * len(texts[-1]) >= MAX_FORMULA and excel_length(texts[-1]) >= MAX_FORMULA:  # The last is the longest.
        cause = f"A formula on the sheet '{sheet.name}' would pass Excel's {MAX_FORMULA:,} letters."
        raise sheet.book.refusal(cause, "Use shorter names.")
    return texts


def _block(page: Any, block: CellBlock, style: Any) -> None:
    values, top, left = block.values.tolist(), block.top, block.left
    covered = np.triu(np.full(block.values.shape, block.triangular), 1)
    for piece in block.pieces:
        if piece.matrix:
            corner = top + len(values) - 1, left + len(values[0]) - 1
            page.write_array_formula(top, left, *corner, _texts(piece, range(1), 0)[0], style, _stored(values[0][0]))
            covered[0, 0] = True  # The other cells hold their stored values only.
            continue
        for j in piece.columns:
            if not (rows := range(max(piece.rows.start, j * block.triangular), piece.rows.stop)):
                continue
            texts, stored = _texts(piece, rows, j), [_stored(values[i][j]) for i in rows]
            if piece.array:
                for i, text, value in zip(rows, texts, stored, strict=True):
                    page.write_array_formula(*(top + i, left + j) * 2, text, style, value)
            else:
                page.fill_down(top + rows.start, left + j, texts, style, stored)
        covered[piece.rows.start : piece.rows.stop, piece.columns.start : piece.columns.stop] = True
    for i, j in np.argwhere(~covered).tolist():
        if isinstance(value := values[i][j], str):
            cells.write_text(page, top + i, left + j, _label(value), style)
        elif math.isfinite(value):
            page.write_number(top + i, left + j, value, style)
