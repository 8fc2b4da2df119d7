"""Workbooks of every kind: which sheet and which block are meant."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

from psa.errors import Place, listed, mistake, suggestion
from psa.tabular import grids
from psa.tabular.files import folded
from psa.tabular.formats import xlsx
from psa.tabular.formats.capped import capped
from psa.tabular.grids import Area, Grid, Page, as_cell, filled

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class OtherBook:
    """xls, xlsb or ods."""

    def __init__(self, data: bytes, file: str, is_ods: bool = False) -> None:
        self.data, self.file, self.has_names = data, file, is_ods
        self.sheets = capped(_sheets, data, file)

    def used(self) -> list[str]:
        return self.sheets if len(self.sheets) == 1 else capped(_used, self.data, self.file)

    def grid(self, sheet: str) -> Grid:
        return capped(_grid, self.data, self.file, sheet)

    def names(self) -> list[tuple[str, str]]:
        return capped(_ods_names, self.data, self.file) if self.has_names else []


Book = xlsx.Xlsx | OtherBook


def _calamine(data: bytes) -> Any:
    from python_calamine import CalamineWorkbook

    return CalamineWorkbook.from_filelike(io.BytesIO(data))


def _sheets(data: bytes, file: str) -> list[str]:
    return list(_calamine(data).sheet_names)


def _used(data: bytes, file: str) -> list[str]:
    book = _calamine(data)
    return [name for name in book.sheet_names if book.get_sheet_by_name(name).end is not None]


def _grid(data: bytes, file: str, name: str) -> Grid:
    sheet = _calamine(data).get_sheet_by_name(name)
    if sheet.end is not None and (sheet.end[0] + 1) * (sheet.end[1] + 1) > grids.MAX_CELLS:
        remedy = "Delete the stray cells far from the table, or copy it to a workbook of its own."
        raise mistake(Place(file), f"The sheet has over {grids.MAX_CELLS:,} cells.", remedy)
    rows = ([as_cell(each) for each in row] for row in sheet.to_python(skip_empty_area=False))
    return [(number, cells) for number, cells in enumerate(rows, 1) if filled(cells)]


def _ods_names(data: bytes, file: str) -> list[tuple[str, str]]:
    found = []
    with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if address := element.get(f"{_TABLE}cell-range-address") or element.get(f"{_TABLE}target-range-address"):
                start, _, end = address.rpartition(":")  # As in $Life.$A$1:.$C$9
                sheet, _, corner = start.lstrip("$").rpartition(".")
                found.append((element.get(f"{_TABLE}name", ""), f"{sheet}!{corner}:{end.rpartition('.')[2]}"))
            element.clear()
    return found


def open_book(data: bytes, file: str) -> Book | None:
    """None if it is no workbook."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return OtherBook(data, file)
    if not data.startswith(b"PK\x03\x04"):
        return None
    members = xlsx.members(data, file)
    if "content.xml" in members or "xl/workbook.bin" in members:
        return OtherBook(data, file, is_ods="content.xml" in members)
    if "xl/workbook.xml" not in members:
        cause = f"This is no workbook, but a zip file of {listed(members, 5) or 'nothing'}."
        raise mistake(Place(file), cause, "Unpack it and name the table's file, or copy the table to a workbook.")
    return xlsx.Xlsx(data, file)


def alike(name: str, names: Sequence[str]) -> list[str]:
    return [each for each in names if each == name] or [each for each in names if folded(each) == folded(name)]


def reference(text: str) -> tuple[str | None, Area | None]:
    """The sheet and the block of 'Life table'!A7:F107."""
    sheet, _, address = text.removeprefix("=").rpartition("!")
    if sheet.startswith("'") and sheet.endswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    return sheet or None, grids.area(address)


def page(book: Book, sheet: str | None, cells: str | None, named_at: Place) -> tuple[Page, Area | None]:
    name = None if sheet is None else _sheet(book, sheet, named_at)
    block = None
    if cells is not None:
        stated, block = reference(cells)
        if block is None:
            stated, block = _named(book, cells, name, named_at)
        if stated is not None and name not in (None, stated := _sheet(book, stated, named_at)):
            raise mistake(named_at, f"'{cells}' is on the sheet '{stated}', and not on '{name}'.", "Remove 'sheet'.")
        name = stated or name
    if name is None:
        if len(used := book.used() or book.sheets[:1]) != 1:
            raise mistake(named_at, f"'{book.file}' has the sheets {listed(used, 60)}.", "Say which, with 'sheet'.")
        name = used[0]
    return Page(book.grid(name), name), block


def _sheet(book: Book, sheet: str, named_at: Place) -> str:
    if len(found := alike(sheet, book.sheets)) != 1:
        raise mistake(named_at, f"'{book.file}' has no sheet '{sheet}'.", suggestion(sheet, book.sheets))
    return found[0]


def _named(book: Book, cells: str, sheet: str | None, named_at: Place) -> tuple[str | None, Area]:
    address = "Give 'cells' as an address, such as A7:F107, with its 'sheet'."
    if not book.has_names:
        raise mistake(named_at, f"'{cells}' is no address, and names are read only from xlsx and ods.", address)
    names = book.names()
    meant = alike(cells, [name for name, _ in names])
    found = list(dict.fromkeys(reference(text) for name, text in names if name in meant and "," not in text[-20:]))
    if not meant:
        remedy = suggestion(cells, [name for name, _ in names], address)
        raise mistake(named_at, f"'{book.file}' has no range or table named '{cells}'.", remedy)
    if len(found) > 1 and len(found := [each for each in found if each[0] == sheet]) != 1:
        raise mistake(named_at, f"Several sheets of '{book.file}' have a '{cells}'.", "Say which, with 'sheet'.")
    if not found or (block := found[0][1]) is None:
        raise mistake(named_at, f"In '{book.file}', '{cells}' is not one block of cells.", address)
    return found[0][0], block
