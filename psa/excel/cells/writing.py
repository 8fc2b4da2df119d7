"""A workbook in memory -> an xlsx file."""

from __future__ import annotations

import functools
import io
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.exceptions import XlsxWriterException

from psa.excel.cells.charts import add_charts
from psa.excel.cells.formats import heights_of, look, widths_of
from psa.excel.cells.grid import Book, CellBlock, Piece, Worksheet
from psa.excel.cells.names import cut_to, excel_length
from psa.excel.sheets.checks import FAILED
from psa.reporting import cells
from psa.text import printable

MAX_FORMULA = 8192  # Excel's limit, in letters.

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
            except (UserWarning, XlsxWriterException) as error:
                reason = str(error)[:300]
            shown = ", ".join(repr(each)[:60] for each in arguments if isinstance(each, str | int))
            cause = f"XlsxWriter refuses {name}({shown}) in {self._where}. {reason}"
            raise self._book.refusal(cause, "Rename or shorten what it names, or make the model smaller.")

        setattr(self, name, call)  # So that the next cell need not come here.
        return call


def encode(book: Book) -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("error", category=UserWarning, module=r"xlsxwriter\b|psa\.excel\.")
        file = _Checked(xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}), book, "the workbook")
        try:
            _fill(file, book)
        except UserWarning as error:  # From a chart or a format.
            raise book.refusal(f"XlsxWriter refuses a part of it. {error}", "Make the model smaller.") from None
        file.close()
    return buffer.getvalue()


def _fill(file: _Checked, book: Book) -> None:
    def new_page(name: str) -> _Checked:
        return _Checked(file.add_worksheet(name), book, f"the sheet '{name}'")

    file.set_properties({"title": cut_to(book.title, 255)})
    style = functools.cache(lambda **options: file.add_format({"valign": "top", **options}))
    pages = {}
    for sheet in sorted((each for each in book.sheets if each.height > each.frozen[0]), key=lambda each: each.rank):
        pages[sheet.name] = new_page(sheet.name)
        _sheet(pages[sheet.name], sheet, style)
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


def _text(piece: Piece, row: int, column: int) -> str:
    sheet, at = piece.block.sheet, (row - piece.lag[0], column - piece.lag[1])
    text = "".join([part if isinstance(part, str) else part.text(sheet, *at) for part in piece.parts])
    if 2 * len(text) >= MAX_FORMULA and excel_length(text) >= MAX_FORMULA:
        cause = f"A formula on the sheet '{sheet.name}' would pass Excel's {MAX_FORMULA:,} letters."
        raise sheet.book.refusal(cause, "Use shorter names.")
    return text


def _block(page: Any, block: CellBlock, style: Any) -> None:
    values, top, left = block.values.tolist(), block.top, block.left
    covered = np.triu(np.full(block.values.shape, block.triangular), 1)
    for piece in block.pieces:
        if piece.matrix:
            corner = top + len(values) - 1, left + len(values[0]) - 1
            page.write_array_formula(top, left, *corner, _text(piece, 0, 0), style, _stored(values[0][0]))
            covered[0, 0] = True  # The other cells hold their stored values only.
            continue
        for i in piece.rows:
            for j in piece.columns[: max(i + 1 - piece.columns.start, 0) if block.triangular else None]:
                if piece.array:
                    page.write_array_formula(*(top + i, left + j) * 2, _text(piece, i, j), style, _stored(values[i][j]))
                else:
                    page.write_formula(top + i, left + j, _text(piece, i, j), style, _stored(values[i][j]))
        covered[piece.rows.start : piece.rows.stop, piece.columns.start : piece.columns.stop] = True
    for i, j in np.argwhere(~covered).tolist():
        if isinstance(value := values[i][j], str):
            cells.write_text(page, top + i, left + j, _label(value), style)
        elif math.isfinite(value):
            page.write_number(top + i, left + j, value, style)
