"""A workbook in memory. One expression gives each cell both its formula and the value that is stored with it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from psa.arrays import Array
from psa.errors import InputError, Place, mistake
from psa.excel.cells import syntax
from psa.excel.cells.names import MAX_COLUMNS, MAX_ROWS, ExcelNames
from psa.excel.cells.references import CellSource, Reference, Span, letters
from psa.excel.cells.stepping import Stepper
from psa.formula.graph import Node, in_order

MAX_CELLS = 6_000_000  # Beyond them, a workbook takes minutes to open and gigabytes to write.
TOP = 2  # The rows of a sheet's title and its headings.


@dataclass(frozen=True)
class Piece:
    """One formula, filled over some of a block's cells. With a `lag`, each reads as that many rows and columns back.

    A `matrix` is one array formula for all the cells.
    """

    block: CellBlock
    rows: range
    columns: range
    parts: syntax.Parts
    order: Sequence[Node] = ()
    lag: tuple[int, int] = (0, 0)
    array: bool = False
    matrix: bool = False

    def read(self, axis: int) -> range:
        """The rows, or the columns, as which it reads."""
        written = (self.rows, self.columns)[axis]
        return range(written.start - self.lag[axis], written.stop - self.lag[axis])

    def compute(self) -> None:
        found = syntax.evaluate(self.order, self.read(0), self.read(1))
        self.block.values[self.rows.start : self.rows.stop, self.columns.start : self.columns.stop] = found


@dataclass(eq=False)
class CellBlock:
    """Cells that belong together. Those that no piece covers hold their value, or are blank where that is NaN.

    A `triangular` block is 0 above its diagonal, and is left blank there. `mark` is its kind of confidence.
    """

    sheet: Worksheet
    top: int
    left: int
    values: NDArray[Any]
    style: str = ""
    name: str = ""
    triangular: bool = False
    mark: str = ""
    pieces: list[Piece] = field(default_factory=list)

    @property
    def is_input(self) -> bool:
        return self.style in ("input", "input share")

    @property
    def here(self) -> Reference:
        """The cell in the formula's own row and column, along each axis that the block has."""
        rows, columns = self.values.shape
        return Reference(self, Span(follows=rows > 1), Span(follows=columns > 1))

    @property
    def whole(self) -> Reference:
        return Reference(self, *(Span(0, count) for count in self.values.shape))

    def cell(self, row: int = 0, column: int = 0) -> Reference:
        return Reference(self, Span(row), Span(column))

    def head(self, rows: int) -> Reference:
        """`here`, for formulas that stop after so many rows."""
        return replace(self.here, block=replace(self, values=self.values[:rows], pieces=[]))

    def plan(
        self, node: Node, rows: range | None = None, columns: range | None = None, lag: tuple[int, int] = (0, 0)
    ) -> Piece:
        """A formula that is not computed yet, because it reads cells that read it: see `step_through`."""
        height, width = self.values.shape
        parts = syntax.formula(node)
        array = any(isinstance(part, CellSource) and part.needs_array for part in parts)
        rows, columns = range(height) if rows is None else rows, range(width) if columns is None else columns
        self.pieces.append(piece := Piece(self, rows, columns, parts, in_order([node]), lag, array))
        return piece

    def fill(self, node: Node, rows: range | None = None, columns: range | None = None) -> Reference:
        piece = self.plan(node, rows, columns)
        if node.value is not None and (len(piece.rows), len(piece.columns)) == (1, 1):
            self.pieces.pop().compute()
        else:
            self.sheet.book.run(piece.compute)
        return self.here

    def put(self, node: Node, row: int, column: int = 0) -> Node:
        self.fill(node, range(row, row + 1), range(column, column + 1))
        return self.cell(row, column).node

    def accumulate(self, amounts: Node) -> None:
        """Below its first cell, each is the one above plus the amount beside that."""
        step_through([self.plan(self.here.node + amounts, range(1, len(self.values)), lag=(1, 0))])

    def write(self, template: str, *sources: CellSource, array: bool = False, matrix: bool = False) -> None:
        """A formula that the graph has no operation for. The block holds its values already."""
        parts = syntax.filled_in(template, [(source,) for source in sources])
        height, width = self.values.shape
        self.pieces.append(Piece(self, range(height), range(width), parts, array=array, matrix=matrix))


def step_through(pieces: Sequence[Piece]) -> None:
    """Compute them row by row, and within a row in their order."""
    if pieces:
        pieces[0].block.sheet.book.run(Stepper(pieces).compute)


def sources(node: Node) -> list[CellSource]:
    return [leaf.detail for leaf in in_order([node]) if isinstance(leaf.detail, CellSource)]


def extent(node: Node) -> tuple[int, int]:
    """How far a formula can be filled down and across."""
    read = [each for leaf in sources(node) for each in leaf.references]
    rows = [len(each.block.values) - each.rows.start for each in read if each.rows.follows]
    columns = [each.block.values.shape[1] - each.columns.start for each in read if each.columns.follows]
    return min(rows, default=1), min(columns, default=1)


def value_of(node: Node) -> Array:
    return syntax.evaluate(in_order([node]), *map(range, extent(node)))


@dataclass(frozen=True)
class ChartSeries:
    name: Reference
    x: Reference
    y: Reference
    colour: int
    look: str = "line"  # Or 'cloud', or 'point'.


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    series: Sequence[ChartSeries]


@dataclass(eq=False)
class Worksheet:
    """`height` and `width` count the rows and columns in use. `rank` orders the sheets, and ties keep their order."""

    book: Book
    name: str
    rank: int
    frozen: tuple[int, int] = (TOP, 1)
    blocks: list[CellBlock] = field(default_factory=list)
    height: int = 0
    width: int = 0

    def block(self, top: int, left: int, values: ArrayLike, style: str = "") -> CellBlock:
        made = CellBlock(self, top, left, np.array(values, ndmin=2), style)
        self.height, self.width = max(self.height, top + len(made.values)), max(self.width, left + made.values.shape[1])
        self.book.cells += made.values.size
        if self.height > MAX_ROWS or self.width > MAX_COLUMNS:
            cause = f"The sheet '{self.name}' would pass Excel's {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns."
            raise self.book.refusal(cause, "Export a smaller model.")
        self.book.make_room(0)
        self.blocks.append(made)
        return made

    def blank(self, top: int, left: int, rows: int = 1, columns: int = 1, style: str = "") -> CellBlock:
        self.book.make_room(rows * columns)
        return self.block(top, left, np.full((rows, columns), np.nan), style)

    def texts(self, top: int, left: int, texts: Iterable[str], style: str = "text", down: bool = False) -> CellBlock:
        cells = np.array([list(texts)], dtype=object)
        return self.block(top, left, cells.T if down else cells, style)

    def column(self, heading: str, values: int | ArrayLike, style: str = "") -> CellBlock:
        """A new one on the right, under its heading: of so many blank rows, or of these values."""
        left = self.width if self.height >= TOP else 0
        self.texts(TOP - 1, left, [heading], "heading" if style == "text" else "number heading")
        if isinstance(values, int):
            return self.blank(TOP, left, values, style=style)
        return self.block(TOP, left, np.array(values, dtype=object if style == "text" else float)[:, None], style)

    def heading(self, block: CellBlock) -> Reference:
        """Of one of its columns."""
        return next(each for each in self.blocks if (each.top, each.left) == (TOP - 1, block.left)).cell()

    def line(self, before: Sequence[str], after: Sequence[str] = (), style: str = "") -> CellBlock:
        """A new row at the bottom: one blank cell, between texts."""
        row = self.height
        self.texts(row, 0, before)
        if after:
            self.texts(row, len(before) + 1, after)
        return self.blank(row, len(before), style=style)


@dataclass(eq=False)
class Book:
    """`rules` are what some cells accept, in XlsxWriter's terms. `header` is printed on each page.

    `watched` are cells that can lose their value, each after those that it reads, with what it means if they do.
    """

    title: str
    place: Place
    sheets: list[Worksheet] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    names: ExcelNames = field(default_factory=ExcelNames)
    titles: ExcelNames = field(default_factory=ExcelNames)
    rules: dict[CellBlock, dict[str, Any]] = field(default_factory=dict)
    watched: dict[CellBlock, str] = field(default_factory=dict)
    header: str = ""
    cells: int = 0
    _steps: list[Callable[[], None]] = field(default_factory=list)

    def run(self, step: Callable[[], None]) -> None:
        """Compute some cells: now, and in every `recalculate`."""
        step()
        self._steps.append(step)

    def recalculate(self) -> None:
        """After a change of an input. Cells that were given to `write` keep their values."""
        for step in self._steps:
            step()

    def sheet(self, name: str, rank: int, title: str = "", headings: Sequence[str] = ()) -> Worksheet:
        """A heading that stands over numbers starts with '#'."""
        self.sheets.append(made := Worksheet(self, self.titles.for_sheets(name, 31), rank))
        if title:
            made.texts(0, 0, [title], "title")
        for left, text in enumerate(headings):
            made.texts(TOP - 1, left, [text.removeprefix("#")], "number heading" if text[:1] == "#" else "heading")
        return made

    def refusal(self, cause: str, remedy: str) -> InputError:
        return mistake(self.place, f"The study cannot be exported. {cause}", remedy)

    def make_room(self, cells: int) -> None:
        if self.cells + cells > MAX_CELLS:
            remedy = "Use a longer cycle or a shorter horizon, or let state_time stop mattering sooner."
            raise self.refusal(f"Its workbook would have over {MAX_CELLS:,} cells.", remedy)


def location(block: CellBlock) -> str:
    """Where its first cell is, in words."""
    return f"sheet '{block.sheet.name}', from {address(block)}"


def address(block: CellBlock) -> str:
    return f"{letters(block.left)}{block.top + 1}"
