"""Rows of cells, as every kind of file gives them, and the blocks among them."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import NamedTuple

from psa.tabular.files import tidy

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 50_000_000

_ADDRESS = re.compile(r"([A-Z]{1,3})([1-9][0-9]{0,8})?:([A-Z]{1,3})([1-9][0-9]{0,8})?")


class Unusable(str):
    """A cell of a workbook that has no value to give. Its text says why."""


class Percentage(float):
    """A number that a workbook shows as a percentage."""


Cell = str | float
Grid = list[tuple[int, list[Cell]]]  # Each row that is not blank, with its number.


def as_cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    return "" if value is None else tidy(str(value)).strip()


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def letters(position: int) -> str:
    """A spreadsheet's name for the column that is `position` from 0."""
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def _position(name: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(name))) - 1


class Area(NamedTuple):
    """Rows count from 1, and columns from 0. With no `bottom`, it runs down to the first blank row."""

    top: int
    left: int
    bottom: int | None
    right: int

    def __str__(self) -> str:
        return f"{letters(self.left)}{self.top}:{letters(self.right)}{self.bottom or ''}"


def area(address: str) -> Area | None:
    """Such as A7:F107, $B$4:$D or B:D."""
    if not (found := _ADDRESS.fullmatch(re.sub(r"[$\s]", "", address).upper())):
        return None
    left, right = sorted((_position(found[1]), _position(found[3])))
    if not found[4]:
        return Area(int(found[2]), left, None, right) if found[2] else Area(1, left, MAX_CELLS, right)
    top, bottom = sorted((int(found[2] or 1), int(found[4])))
    return Area(top, left, bottom, right)


@dataclass(frozen=True)
class Page:
    """A sheet of a workbook, or a text file with its `delimiter`. `comments` are rows that are not read, nor blank."""

    grid: Grid
    name: str = ""
    delimiter: str | None = None
    comments: frozenset[int] = frozenset()

    def within(self, block: Area) -> Grid:
        rows: Grid = []
        for number, cells in self.grid:
            inside = cells[block.left : block.right + 1]
            if number < block.top or not filled(inside):
                continue
            if block.bottom is None and rows and self.apart(rows[-1][0], number):
                break
            if block.bottom is None or number <= block.bottom:
                rows.append((number, inside))
        return rows

    def apart(self, above: int, below: int) -> bool:
        """Whether there is a blank row between these."""
        return any(number not in self.comments for number in range(above + 1, below))
