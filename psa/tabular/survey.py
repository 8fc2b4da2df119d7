"""The tables that a file holds, for someone who has not yet said which is meant."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from psa.errors import InputError
from psa.tabular import reading
from psa.tabular.files import Files, decode
from psa.tabular.formats import books, chains, packed, r_objects
from psa.tabular.grids import Area, Grid, Page, filled
from psa.tabular.numerals import is_numeral
from psa.tabular.reading import Request
from psa.tabular.sheets import Sheet

MOST_SHEETS, MOST_BLOCKS = 3, 8


@dataclass(frozen=True)
class Survey:
    """`found` has the `sheet` and the `cells` that read each table. Either is None where it is not needed."""

    sheets: list[str]
    names: list[str]
    found: list[tuple[str | None, str | None]]


def survey(files: Files, file: str, request: Request) -> Survey:
    """Of a workbook, the first few sheets that hold tables are searched."""
    whole = Survey([], [], [(request.sheet, request.cells)])
    if "*" in file or reading.parquet_parts(files, file):
        return whole
    data = packed.unpacked(files.read(file, request.named_at), file)
    if book := books.open_book(data, file):
        names = list(dict.fromkeys(name for name, text in book.names() if books.reference(text)[1] and name[:1] != "_"))
        if request.cells is not None:
            return Survey(book.sheets, names, whole.found)
        pages = (books.page(book, each, None, request.named_at)[0] for each in _either(request.sheet, book.sheets))
        each_page = ([(page.name, cells) for cells in _blocks(page, file, request)] for page in pages)
        found = [each for blocks in itertools.islice(filter(None, each_page), MOST_SHEETS) for each in blocks]
        return Survey(book.sheets, names, list(found) or whole.found)
    if r_objects.is_r(data):
        objects = list(r_objects.tables(data, file))
        shown = _either(request.sheet, r_objects.outermost(objects)[:MOST_BLOCKS])
        return Survey(list(filter(None, objects)), [], [(each or None, request.cells) for each in shown] or whole.found)
    if request.cells is not None or request.sheet is not None or data.startswith(b"PAR1"):
        return whole
    text = decode(data, file, [])
    if chains.index_of(files, file, text) or chains.chains_of(files, file, text):
        return whole
    blocks = _blocks(reading.text_page(text, file, False), file, request)
    return Survey([], [], [(None, cells) for cells in blocks] or whole.found)


def _either(given: str | None, every: list[str]) -> list[str]:
    return every if given is None else [given]


def _blocks(page: Page, file: str, request: Request) -> list[str | None]:
    found = list(itertools.islice(_tables(page, file, request), MOST_BLOCKS))
    whole = _table(page, None, file, request) if len(found) == 1 else None
    if whole and (whole.header, whole.lines) == (found[0].header, found[0].lines) and not whole.warnings:
        return [None]
    return [str(each.area) for each in found]


def _table(page: Page, block: Area | None, file: str, request: Request) -> Sheet | None:
    with contextlib.suppress(InputError):
        found = reading.table(page, block, file, request)
        if any(map(found.has_numbers, map(found.numbered, range(len(found.header))))):
            return found
    return None


def _tables(page: Page, file: str, request: Request) -> Iterator[Sheet]:
    """Groups of columns with a blank one between them are one table if they end together and no heading repeats."""
    for rows in _stretches(page):
        part, groups = replace(page, grid=rows), _groups(rows)
        whole = _table(part, None, file, request)
        numeric = [each for each in groups if any(is_numeral(cell) for _, row in part.within(each) for cell in row)]
        together = whole and all(each.bottom and each.bottom >= whole.lines[-1] for each in numeric)
        if whole and (len(groups) == 1 or (together and len(set(whole.header)) == len(whole.header))):
            yield whole
            continue
        for group in groups if len(groups) > 1 else ():
            blanked = [(number, [*[""] * group.left, *cells]) for number, cells in part.within(group)]
            yield from _tables(replace(page, grid=blanked), file, request)


def _stretches(page: Page) -> list[Grid]:
    """A blank row ends a table, unless the numbers go on under it."""
    found: list[Grid] = []
    for number, cells in page.grid:
        if found and (not page.apart(found[-1][-1][0], number) or _carries_on(found[-1], cells)):
            found[-1].append((number, cells))
        else:
            found.append([(number, cells)])
    return [rows for rows in found if len(rows) > 1]


def _carries_on(rows: Grid, cells: list[str | float]) -> bool:
    last = rows[-1][1]
    numerals = [i for i, cell in enumerate(cells) if is_numeral(cell)]
    if not any(map(is_numeral, last)):
        return bool(numerals) and len(filled(last)) >= len(filled(cells)) > 1
    return (
        bool(numerals)
        and all(i < len(last) and is_numeral(last[i]) for i in numerals)
        and (len(filled(cells)) >= len(filled(last)) - 1)
    )


def _groups(rows: Grid) -> list[Area]:
    bottoms = {i: number for number, cells in rows for i, cell in enumerate(cells) if cell != ""}
    runs = itertools.groupby(enumerate(sorted(bottoms)), lambda each: each[1] - each[0])
    columns = [[i for _, i in run] for _, run in runs]
    return [Area(rows[0][0], each[0], max(bottoms[i] for i in each), each[-1]) for each in columns]
