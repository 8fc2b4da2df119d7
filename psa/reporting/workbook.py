"""Every stored table on a sheet of its own, with the names and the digits of its CSV file."""

from __future__ import annotations

import functools
import io
import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import xlsxwriter

from psa.analysis.spread import QUADRANTS
from psa.figures import wording
from psa.reporting import cells
from psa.reporting.contents import ResultTable
from psa.reporting.record import Record

MAX_ROWS = 200_000

_SHARES = ("probability", "probability_se", "noise_share", *QUADRANTS)
_OF_INPUTS = ("value", "base", "low", "high", "x", "y", "base_x", "base_y")


def workbook(record: Record, known: Mapping[str, ResultTable]) -> bytes:
    """A later version may have written tables that are not `known`."""
    kinds = {name: known.get(name) or ResultTable("", ()) for name in record.tables}
    names = sorted(kinds, key=lambda name: kinds[name].rank)
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        style = functools.cache(lambda **options: book.add_format(options))
        contents = book.add_worksheet("Contents")
        contents.fit_to_pages(1, 0)
        contents.set_column(0, 0, 16)
        contents.set_column(1, 1, 80)
        cells.write_text(contents, 0, 0, record.manifest.title, style(bold=True, font_size=14))
        benefit = wording.at_threshold(record.comparison) or " the one outcome, turned so that more is better"
        cells.write_text(
            contents, 1, 0, f"Amounts are {wording.basis(record.comparison)}. Net benefit (nmb) is{benefit}."
        )
        for row, name in enumerate(names, 3):
            table, about = record.tables[name], kinds[name].about
            if len(table) > MAX_ROWS:
                contents.write_row(row, 0, [name, f"{about}. It is too long for this file: see tables/{name}.csv."])
                continue
            contents.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            contents.write_string(row, 1, about)
            _sheet(book.add_worksheet(name), name, table, kinds[name].mixed, style)
    return buffer.getvalue()


def _sheet(sheet: Any, name: str, table: pd.DataFrame, mixed: bool, style: Callable[..., Any]) -> None:
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    for position, (key, column) in enumerate(table.items()):
        heading, values = str(key), column.tolist()
        numeric = pd.api.types.is_numeric_dtype(column)
        side = {"align": "right"} if numeric else {"align": "left", "indent": 1}
        cells.write_text(sheet, 0, position, heading, style(**cells.HEADER, **side))
        if not numeric:
            widest = max(map(cells.width, set(values)), default=0)
            for row, text in enumerate(values, 1):
                cells.write_text(sheet, row, position, text, style(**side, text_wrap=widest > 60))
        elif pd.api.types.is_bool_dtype(column):
            sheet.write_column(1, position, values)
            widest = 6
        else:
            whole = pd.api.types.is_integer_dtype(column) or bool((column.dropna() % 1 == 0).all())
            places, widest = 0 if whole else wording.decimals(values, 5), 10
            for row, value in enumerate(values, 1):
                if mixed or heading in _OF_INPUTS:
                    places = 0 if value % 1 == 0 else wording.decimals([value], 5)
                if math.isfinite(value):
                    shown = "0.00%" if heading in _SHARES and name != "trace" else cells.number_format(places)
                    sheet.write_number(row, position, value, style(num_format=shown))
                    widest = max(widest, len(f"{value:,.{places}f}"))
        sheet.set_column(position, position, min(max(widest, cells.width(heading)), 60) + 3)
