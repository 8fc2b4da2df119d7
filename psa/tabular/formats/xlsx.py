"""An xlsx or xlsm workbook -> rows of cells."""

from __future__ import annotations

import contextlib
import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from psa.errors import InputError, Place, mistake
from psa.tabular import grids
from psa.tabular.grids import Cell, Grid, Percentage, Unusable, as_cell


@contextlib.contextmanager
def _opened(data: bytes, file: str) -> Iterator[zipfile.ZipFile]:
    try:
        # The warnings are of styles and other things that are not read.
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            yield archive
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything.
        raise mistake(Place(file), f"The workbook cannot be read: {error}.", "Save it again as xlsx.") from None


def members(data: bytes, file: str) -> list[str]:
    """Of any zipped workbook, if it is not too large to unpack."""
    with _opened(data, file) as archive:
        if sum(each.file_size for each in archive.infolist()) > grids.MAX_UNPACKED_BYTES:
            cause = f"Unpacked, the workbook is larger than {grids.MAX_UNPACKED_BYTES // 10**6} MB."
            raise mistake(Place(file), cause, "Copy the sheet to a workbook of its own, or save it as CSV.")
        return archive.namelist()


class Xlsx:
    has_names = True

    def __init__(self, data: bytes, file: str) -> None:
        import openpyxl

        self.data, self.file = data, file
        with _opened(data, file) as archive:
            # Programs that write formulas and cannot calculate them store 0 as their value, and set this.
            self.stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
            self.values: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            self.formulas: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        self.sheets: list[str] = [each.title for each in self.values.worksheets]

    def used(self) -> list[str]:
        with _opened(self.data, self.file):
            tops = {name: self.values[name].iter_rows(max_row=100, values_only=True) for name in self.sheets}
            return [name for name, rows in tops.items() if any(map(any, rows))]

    def grid(self, sheet: str) -> Grid:
        with _opened(self.data, self.file):
            return list(_rows(self.values[sheet], self.formulas[sheet], self.stale, self.file))

    def names(self) -> list[tuple[str, str]]:
        """Its named ranges and tables, each with what it refers to."""
        with _opened(self.data, self.file) as archive:
            scopes = [self.values, *self.values.worksheets]
            found = [(name, each.attr_text) for scope in scopes for name, each in scope.defined_names.items()]
            for sheet in self.values.worksheets:
                found += _tables(archive, sheet._worksheet_path, sheet.title)
        return found


def _tables(archive: zipfile.ZipFile, path: str, sheet: str) -> Iterator[tuple[str, str]]:
    """openpyxl gives these only if it holds every cell of the workbook in memory. A row of totals is left out."""
    folder, name = posixpath.split(path)
    if (links := f"{folder}/_rels/{name}.rels") not in archive.namelist():
        return
    for link in ElementTree.fromstring(archive.read(links)):
        if link.get("Type", "").endswith("/table"):
            target = posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
            table = ElementTree.fromstring(archive.read(target))
            if (block := grids.area(table.get("ref", ""))) and block.bottom:
                block = block._replace(bottom=block.bottom - int(table.get("totalsRowCount", 0)))
                yield table.get("displayName", ""), f"{sheet}!{block}"


def _rows(values: Any, formulas: Any, stale: bool, file: str) -> Iterator[tuple[int, list[Cell]]]:
    for each in (values, formulas):
        each.reset_dimensions()  # What a workbook says of its own size may be wrong.
    count = 0
    for number, (row, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        if (count := count + max(len(row), 25)) > grids.MAX_CELLS:
            raise mistake(
                Place(file), f"The sheet has over {grids.MAX_CELLS:,} cells.", "Delete its empty rows and columns."
            )
        cells = [
            Unusable("The cell's formula has not been calculated.")
            if source.data_type == "f"
            and ((cell.value is None and cell.data_type != "str") or (stale and cell.value == 0))
            else _shown(cell)
            for cell, source in zip(row, written, strict=True)
        ]
        if any(cell != "" for cell in cells):
            yield number, cells


def _shown(cell: Any) -> Cell:
    value = as_cell(cell.value)
    return Percentage(value) if isinstance(value, float) and "%" in cell.number_format else value
