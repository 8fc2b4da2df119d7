"""Every stored table on a sheet of its own, with the names and the digits of its CSV file."""

from __future__ import annotations

import functools
import html
import io
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from psa.analysis.pairwise import QUADRANTS
from psa.arrays import Counts
from psa.figures import wording
from psa.reporting.confidential.disclosure import Kinds
from psa.reporting.contents import ResultTable
from psa.reporting.formats import cells
from psa.reporting.marks import HIGHLIGHTS, MASK, REDACTED
from psa.reporting.record import Record
from psa.results.secrets import Secrets

MAX_ROWS = 200_000

Look = dict[str, object]  # The options of a format.

_PUBLIC = f"Public copy. {MASK} stands for what is confidential. Tables that are wholly so are left out."
_SHARES = ("probability", "probability_se", "noise_share", *QUADRANTS)
_OF_INPUTS = ("value", "base", "low", "high", "x", "y", "base_x", "base_y")


def workbook(record: Record, known: Mapping[str, ResultTable], public: bool = False) -> bytes:
    """A later version may have written tables that are not `known`."""
    kinds, secrets = {name: known.get(name) or ResultTable("", ()) for name in record.tables}, record.manifest.secrets
    names = sorted(kinds, key=lambda name: kinds[name].rank)
    if public:
        names = [name for name in names if not kinds[name].disclosure.whole(secrets)]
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
        if secrets.marked:
            cells.write_text(contents, 2, 0, _PUBLIC if public else _key(secrets), style(bold=True))
        for row, name in enumerate(names, 3):
            table, about, marks = record.tables[name], kinds[name].about, None
            if public:
                table, marks = kinds[name].disclosure.public(table, secrets)
            elif secrets.marked:
                marks = kinds[name].disclosure.kinds(table, secrets)
            if len(table) > MAX_ROWS:
                contents.write_row(row, 0, [name, f"{about}. It is too long for this file: see tables/{name}.csv."])
                continue
            contents.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            contents.write_string(row, 1, about)
            _sheet(book.add_worksheet(name, _TableSheet), name, table, kinds[name].mixed, style, marks)
    return buffer.getvalue()


def _key(secrets: Secrets) -> str:
    used = (f"{each.meaning} in {each.word}" for kind, each in HIGHLIGHTS.items() if kind in secrets.marked.values())
    return f"Confidential. Underlined and highlighted: {'; '.join(used)}."


class _TableSheet(Worksheet):  # type: ignore[misc]
    """XlsxWriter takes ten times as long over a cell as this does, by writing each distinct value of a column once."""

    def __init__(self) -> None:
        super().__init__()
        self._columns: list[list[str]] = []  # Of each cell, the XML that follows its address.

    def add_column(self, distinct: Sequence[tuple[str | float | None, Any]], which: Counts) -> None:
        """Under the headings. `distinct` are values with their styles, and `which` picks one for each row."""
        self._columns.append(np.array([self._cell(*each) for each in distinct], object)[which].tolist())
        self.dim_rowmax = len(which)

    def _cell(self, value: str | float | None, style: Any) -> str:
        look = f' s="{style._get_xf_index()}"' if style else ""
        if value is None or value == "":
            return f"{look}/>"
        if isinstance(value, str):
            text = cells.cell_text(value)
            if cells.is_like_markup(text):
                text = f'<r><t xml:space="preserve">{html.escape(text)}</t></r>'
            return f'{look} t="s"><v>{self.str_table._get_shared_string_index(text)}</v></c>'
        return f' t="b"><v>{value:d}</v></c>' if isinstance(value, bool) else f"{look}><v>{value!r}</v></c>"

    def _write_rows(self) -> None:
        super()._write_rows()
        row = "".join(f'<c r="{xl_col_to_name(i)}{{0}}"{{{i + 1}}}' for i in range(len(self._columns)))
        self.fh.writelines(map(f'<row r="{{0}}">{row}</row>'.format, range(2, self.dim_rowmax + 2), *self._columns))


def _sheet(
    sheet: _TableSheet,
    name: str,
    table: pd.DataFrame,
    mixed: bool,
    style: Callable[..., Any],
    marks: Kinds | None,
) -> None:
    """`marks` has each cell's kind of confidence."""
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    for position, (key, column) in enumerate(table.items()):
        which, distinct = pd.factorize(column, use_na_sentinel=False)
        heading, values = str(key), distinct.tolist()
        numeric = pd.api.types.is_numeric_dtype(column)
        side: Look = {"align": "right"} if numeric else {"align": "left", "indent": 1}
        cells.write_text(sheet, 0, position, heading, style(**cells.HEADER, **side))
        if not numeric:
            values = [value if isinstance(value, str) else "" for value in values]
            widest = max(map(cells.width, values), default=0)
            looks = [side | {"text_wrap": widest > 60}] * len(values)
        elif pd.api.types.is_bool_dtype(column):
            looks, widest = [{}] * len(values), 6
        else:
            values = [value if math.isfinite(value) else None for value in values]
            places = _places(column, values, mixed or heading in _OF_INPUTS)
            share = heading in _SHARES and name != "trace"
            formats: dict[int, Look] = {
                n: {"num_format": "0.00%" if share else cells.number_format(n)} for n in set(places)
            }
            looks = [formats[n] for n in places]
            shown = (f"{value:,.{n}f}" for value, n in zip(values, places, strict=True) if value is not None)
            widest = max([10, *map(len, shown)])
        kinds = [""]
        if marks is not None and len(table):
            numbers, met = pd.factorize(marks[:, position])
            which, kinds = which + len(values) * numbers, list(met)
        styles = {
            (id(look), kind): _style(style, look, kind)
            for look in {id(look): look for look in looks}.values()
            for kind in kinds
        }
        found = [
            (MASK if kind == REDACTED else value, styles[id(look), kind])
            for kind in kinds
            for value, look in zip(values, looks, strict=True)
        ]
        sheet.add_column(found, which)
        sheet.set_column(position, position, min(max(widest, cells.width(heading)), 60) + 3)


def _style(style: Callable[..., Any], look: Look, kind: str) -> Any:
    if kind == REDACTED:
        return style(bg_color=HIGHLIGHTS[kind].fill)
    if kind:
        return style(**look, bg_color=HIGHLIGHTS[kind].fill, underline=1)
    return style(**look) if look else None


def _places(column: pd.Series[float], values: list[float | None], each_alone: bool) -> list[int]:
    if each_alone:
        return [0 if value is None or value % 1 == 0 else wording.decimals([value], 5) for value in values]
    whole = pd.api.types.is_integer_dtype(column) or bool((column.dropna() % 1 == 0).all())
    return [0 if whole else wording.decimals(column, 5)] * len(values)
