"""The one reader: a file, and the keys beside it -> a `Sheet`."""

from __future__ import annotations

import glob
import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

import numpy as np

from psa.errors import Place, Problem, listed, mistake
from psa.tabular import grids, headings, layout
from psa.tabular.files import Extract, Files, beside, decode
from psa.tabular.formats import books, chains, packed, r_objects
from psa.tabular.formats.text import SPACES, read_text
from psa.tabular.grids import Area, Cell, Grid, Page, as_text, filled
from psa.tabular.numerals import is_numeral
from psa.tabular.sheets import Marks, Sheet, from_frame
from psa.tabular.where import kept


@dataclass(frozen=True)
class Request:
    """What is asked of a file, apart from its rows."""

    named_at: Place
    marks: Marks
    sheet: str | None = None
    cells: str | None = None
    wanted: Collection[str] = ()
    headed: bool = True


def read_sheet(
    files: Files,
    path: str,
    sheet: str | None,
    named_at: Place,
    marks: Marks,
    wanted: Collection[str] = (),
    *,
    cells: str | None = None,
    where: Mapping[str, Sequence[str]] | None = None,
    headed: bool = True,
) -> Sheet:
    """Any one of the `wanted` headings shows which row is the header.

    If there is none, or it is not `headed`, every row is data and the columns are '#1', '#2' and so on. In an R file,
    `sheet` names an object or a part of one, such as the `cost` of dampack's. A * in the file's name stands for any
    text, and the rows of all such files are pooled.
    """
    request, pooled = Request(named_at, marks, sheet, cells, wanted, headed), []
    conditions = tuple((key, tuple(values)) for key, values in (where or {}).items())
    for file in _named(files, beside(named_at, path), named_at):
        for whole in _read(files, file, request):
            pooled.append(found := kept(whole, where, named_at) if where else whole)
            files.extracts[Extract(found.file, found.name, str(found.area or ""), conditions, len(found.lines))] = None
    return pooled[0] if len(pooled) == 1 else _stacked(pooled)


def _named(files: Files, file: str, named_at: Place) -> list[str]:
    if "*" not in Path(file).name:
        return [file]
    pattern = "*".join(glob.escape(each) for each in Path(file).name.split("*"))
    if not (found := files.matching(str(Path(file).parent), pattern)):
        raise mistake(named_at, f"No file fits '{file}'.", "Check the path. It is relative to the file that names it.")
    return found


def _stacked(sheets: list[Sheet]) -> Sheet:
    """A bad cell is to be named in its own file, so each file's numbers are read first."""
    first = sheets[0]
    for other in (each for each in sheets if each.header != first.header):
        cause = f"Its columns are not those of '{first.file}': {listed(other.header)}."
        raise mistake(Place(other.file), cause, "Write a name with * that fits only files of one kind.")
    columns: list[Sequence[Cell] | np.ndarray] = []
    for i, heading in enumerate(first.header):
        if heading and first.has_numbers(first.label(i)):
            columns.append(np.concatenate([each.numbers(each.label(i), Place(each.file)) for each in sheets]))
        else:
            columns.append([cell for each in sheets for cell in each.columns[i]])
    lines = [line for each in sheets for line in each.lines]
    warnings = tuple(warning for each in sheets for warning in each.warnings)
    return replace(first, lines=lines, columns=tuple(columns), warnings=warnings, area=None)


def parquet_parts(files: Files, file: str) -> list[str]:
    """If it is a folder. As in Arrow, names that begin with a point or an underscore are not data."""
    found = files.matching(file, "**/*") if Path(file).suffix == ".parquet" else []
    return [each for each in found if not any(part[0] in "._" for part in Path(each).relative_to(file).parts)]


def _read(files: Files, file: str, request: Request) -> list[Sheet]:
    """One table; or for a CODA index, one for each chain."""
    named_at, marks = request.named_at, request.marks
    parts = {PurePath(each).relative_to(file): files.read(each, named_at) for each in parquet_parts(files, file)}
    data = b"" if parts else packed.unpacked(files.read(file, named_at), file)
    if book := books.open_book(data, file):
        return [table(*books.page(book, request.sheet, request.cells, named_at), file, request)]
    if r_objects.is_r(data):
        name, frame = r_objects.chosen(data, file, request.sheet, named_at)
        return [_part_of(replace(from_frame(frame, file, marks), name=name), request)]
    if request.sheet is not None:
        raise mistake(named_at, f"'{file}' is not a workbook, so it has no sheets.", "Remove 'sheet'.")
    if parts or data.startswith(b"PAR1"):
        return [_part_of(from_frame(packed.parquet(parts or {PurePath(): data}, file), file, marks), request)]
    warnings: list[Problem] = []
    text = decode(data, file, warnings)
    if index := chains.index_of(files, file, text):
        return [_part_of(chains.coda(files, file, text, index, named_at, marks), request)]
    if several := chains.chains_of(files, file, text):
        texts = {each: decode(files.read(each, named_at), each, []) for each in several}
        return [_part_of(chains.coda(files, *each, file, named_at, marks), request) for each in texts.items()]
    found = table(text_page(text, file, bool(request.wanted)), _block(file, request), file, request)
    return [replace(found, warnings=(*warnings, *found.warnings))]


def text_page(text: str, file: str, keyed: bool) -> Page:
    page = read_text(text, file, keyed)
    return chains.stan_draws(page, text, file) if chains.is_stan(text) else page


def _block(file: str, request: Request) -> Area | None:
    if request.cells is None:
        return None
    if (block := grids.area(request.cells)) is None:
        cause = f"'{request.cells}' is not a block of cells, and '{file}' has no named ranges."
        raise mistake(request.named_at, cause, "Write it as A7:F107, or as B4:D to read down to the first blank row.")
    return block


def _part_of(sheet: Sheet, request: Request) -> Sheet:
    """Of a table that is not laid out on a page. Its cells are those of the CSV file that it would make."""
    if (block := _block(sheet.file, request)) is None:
        return sheet
    rows = itertools.chain([sheet.header], zip(*sheet.columns, strict=True))
    grid: Grid = [(number, ["" if cell != cell else cell for cell in row]) for number, row in enumerate(rows, 1)]
    return table(Page(grid, sheet.name), block, sheet.file, request)


def table(page: Page, block: Area | None, file: str, request: Request) -> Sheet:
    """The table on a page. Every row of a `block` under its headings is data."""
    grid = page.grid if block is None else page.within(block)
    heads, anchor = range(0), 0
    if grid and request.headed:
        anchor = layout.header_row(grid, request.wanted)
        unheaded = layout.is_data(grid, anchor, request.wanted)
        heads = range(anchor, anchor) if unheaded else layout.heading_rows(grid, anchor)
    if not (rows := grid[heads.stop :]):
        if block is not None:
            remedy = "Give 'cells' that take in the headings and the rows under them."
            raise mistake(request.named_at, f"In '{file}', {block} has no rows under a heading.", remedy)
        raise mistake(Place(file), "The table has no rows.", "Give it a header and at least one row of numbers.")
    width = max(len(cells) for _, cells in grid[heads.start : heads.stop] or rows)
    end = len(rows) if block else layout.notes_begin(rows, width)
    rows, notes = rows[:end], rows[end:]
    if page.delimiter is not None:
        _check_widths(page, rows, width if block is None else _heading_width(page, grid, heads), file, request)
    if width * len(rows) > grids.MAX_CELLS:
        raise mistake(Place(file), f"The table has over {grids.MAX_CELLS:,} cells.", "Save it as Parquet.")
    columns = [[cells[i] if i < len(cells) and cells[i] != "." else "" for _, cells in rows] for i in range(width)]
    texts = [[" ".join(as_text(cell).split()) for cell in [*grid[i][1], *[""] * width][:width]] for i in heads]
    header, parts = headings.joined(texts, anchor - heads.start) if heads else ([""] * width, [()] * width)
    main = texts[anchor - heads.start] if heads else header
    used = [i for i in range(width) if main[i] or filled(columns[i])]
    if not used:
        raise mistake(Place(file), "The table has no columns.", "Give it a header and at least one row of numbers.")
    left = block.left if block else 0
    first = left if block else used[0]
    if not heads:
        header = [f"#{left + i - first + 1}" for i in range(width)]
    return Sheet(
        file,
        tuple(header[i] for i in used),
        [number for number, _ in rows],
        tuple(columns[i] for i in used),
        replace(request.marks, usual="point") if page.delimiter in (",", SPACES) else request.marks,
        tuple(_left_out(file, grid[: heads.start], notes, len(filled(grid[anchor][1])))),
        tuple(parts[i] for i in used),
        tuple(left + i for i in used),
        Area(grid[heads.start][0], first, rows[-1][0], left + used[-1]),
        page.name,
    )


def _heading_width(page: Page, grid: Grid, heads: range) -> int | None:
    """Of the whole lines that a block's headings are on."""
    numbers = {grid[i][0] for i in heads}
    return max((len(cells) for number, cells in page.grid if number in numbers), default=None)


def _check_widths(page: Page, rows: Grid, width: int | None, file: str, request: Request) -> None:
    """A delimiter inside a cell moves all the cells after it."""
    numbers = {number for number, _ in rows}
    for number, cells in page.grid if width is not None else ():
        if number in numbers and filled(cells[width:]):
            remedy = "Put quotes round a cell that holds the delimiter, such as a number with a comma."
            if request.cells is None:
                remedy += " If the file holds several tables, give the 'cells' of one."
            raise mistake(Place(file, number, column=""), "The row has more cells than the header.", remedy)


def _left_out(file: str, titles: Grid, notes: Grid, width: int) -> list[Problem]:
    return [
        Problem(Place(file, number, column=""), f"This row is taken for {what}, and its numbers are not read.", remedy)
        for what, remedy, outside in (
            ("a title", "If it is data, move it under the header. If not, give the table's 'cells'.", titles),
            ("a note", "If it is data, correct its first cell. If not, give the table's 'cells'.", notes),
        )
        for number, cells in outside
        if len(filled(cells)) >= width and any(map(is_numeral, cells))
    ]
