"""A parameter sheet's cells -> rows of numbers, texts and formulas."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from psa.errors import InputError, Kind, Place, Problem, mistake
from psa.formula.build import CONSTANTS
from psa.formula.build import number as evaluated
from psa.formula.parser import Name, is_name, parse, parts
from psa.study.document import Scalar, scalar
from psa.study.fields import OF_MEAN
from psa.study.parameter_sheets.headings import Headings
from psa.study.schema.confidence import KEY, kind_of
from psa.tabular.files import folded
from psa.tabular.grids import Cell, Percentage, Unusable
from psa.tabular.layout import NO_VALUE
from psa.tabular.sheets import Sheet, as_text

WORDS = ("name", "label", "source", "group", "unit")
_TEXTS = (*WORDS, "dist", "file", "sheet", "decimal")


@dataclass(frozen=True)
class Given:
    """A filled cell. `text` is as a study file would have it. Rounding may have moved `number` by `slack`."""

    text: str
    place: Place
    number: float = math.nan
    slack: float = 0.0
    percent: bool = False
    reads: frozenset[str] = frozenset()  # The names in a formula.


@dataclass(frozen=True)
class SheetRow:
    """By key. `unread` holds why a cell is no number, which matters only if the cell is needed."""

    given: dict[str, Given]
    places: dict[str, Place]
    unread: dict[str, list[Problem]]
    live: list[Given]

    @property
    def name(self) -> str:
        return self.given["name"].text


def read_rows(
    sheet: Sheet, headings: Headings, overridden: Collection[str], mistakes: list[Problem]
) -> Iterator[SheetRow]:
    columns = {key: heading for key, heading in headings.by_key.items() if key != KEY}
    cells = {heading: sheet.cells(heading, Place(sheet.file)) for heading in (*columns.values(), *headings.live)}
    for number in range(len(sheet.lines)):
        filled = {key: cells[each][number] for key, each in columns.items() if not _is_empty(key, cells[each][number])}
        name = as_text(filled.get("name", ""))
        keys = ("parameters", name.partition(".")[0])
        live = [
            Given(as_text(cell), replace(sheet.place(number, each), keys=keys))
            for each in headings.live
            if not _is_empty("value", cell := cells[each][number])
        ]
        if keys[1] in overridden or (_is_title(filled, columns) and not (live and is_name(name) and len(filled) == 1)):
            continue
        places = {key: replace(sheet.place(number, each), keys=(*keys, key)) for key, each in columns.items()}
        row = SheetRow({}, places, {}, live)
        for key, cell in filled.items():
            try:
                row.given[key] = _read(key, cell, sheet, number, places[key])
            except InputError as error:
                row.unread[key] = [replace(each, place=places[key]) for each in error.problems]
        if name:
            yield row
        else:
            mistakes.append(Problem(places["name"], "The cell is empty.", "Name the parameter, or delete its row."))


def read_marks(sheet: Sheet, headings: Headings) -> Iterator[tuple[tuple[str, ...], Scalar]]:
    """A row's mark holds for its whole parameter, and for any entry of the study that takes its place."""
    if (heading := headings.by_key.get(KEY)) is None:
        return
    names, marks = (sheet.cells(each, Place(sheet.file)) for each in (headings.by_key["name"], heading))
    for number, (name, cell) in enumerate(zip(names, marks, strict=True)):
        if not _is_empty(KEY, cell) and kind_of(as_text(cell)) != "":
            keys = ("parameters", as_text(name).partition(".")[0])
            yield keys, scalar(as_text(cell), replace(sheet.place(number, heading), keys=(*keys, KEY)))


def _is_title(filled: dict[str, Cell], columns: dict[str, str]) -> bool:
    """A section's title, perhaps merged across the columns; or the headings once more."""
    texts = {key: as_text(cell) for key, cell in filled.items()}
    repeated = [key for key, text in texts.items() if key != "name" and folded(text) == folded(columns[key])]
    if repeated and len(repeated) >= len(texts) - 1 and not set(repeated) <= {*WORDS, "dist"}:
        return True
    if len(texts) > 2 and len(set(texts.values())) == 1 and "name" in texts:
        return True
    name = texts.get("name", "")
    if len(texts) == 1 and name.isalpha() and (name.istitle() or (name.isupper() and len(name) > 3)):
        return True
    return set(texts) <= set(WORDS) and (not is_name(name.replace(".", "_")) or (len(texts) == 1 and name.istitle()))


def _is_empty(key: str, cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell != cell
    return not cell or bool(key not in ("name", "label") and cell[0] != "#" and NO_VALUE.fullmatch(cell))


def _read(key: str, cell: Cell, sheet: Sheet, row: int, place: Place) -> Given:
    if key in _TEXTS:
        return Given(as_text(cell), place)
    if key in ("se", "sd") and isinstance(cell, str) and (share := OF_MEAN.fullmatch(cell)):
        inner = _read(key, share[1], sheet, row, place)
        return replace(inner, text=f"{inner.text} of mean", percent=False, reads=frozenset(["mean"]))
    try:
        number = float(sheet.number(cell, row, str(place.column)))
    except InputError as error:
        if key not in ("value", "mean") or error.problems[0].kind is Kind.DECIMAL_MARK:
            raise
        if (formula := _formula(cell, sheet, row, place)) is None:
            raise
        return formula
    percent = isinstance(cell, Percentage) or str(cell).endswith("%")
    return Given(repr(number), place, number, rounding(number, as_text(cell)), percent)


def rounding(number: float, written: str) -> float:
    """Half a unit of the last digit."""
    digits = re.sub(r"\D", "", re.sub(r"(?<=\d)[eE][-+]?\d+", "", written))
    if number == 0:
        return 0.5 * 10.0 ** (1 - len(digits)) if len(digits) > 1 else 0.0
    return 0.5 * 10.0 ** (math.floor(math.log10(abs(number)) + 1e-12) + 1 - max(len(digits.lstrip("0")), 1))


def _formula(cell: Cell, sheet: Sheet, row: int, place: Place) -> Given | None:
    """None for text that is no formula. 10-20 is a range and 1/2/2020 a date, unless they begin with '='."""
    if not isinstance(cell, str) or isinstance(cell, Unusable) or cell.startswith("#"):
        return None
    marked = cell.startswith("=")
    try:
        formula = parse(cell, place)
    except InputError:
        if marked:
            raise
        return None
    reads = frozenset(part.name for part in parts(formula.syntax) if isinstance(part, Name)) - set(CONSTANTS)
    if not marked and not reads and not re.fullmatch(r"[\d.]+ ?/ ?[\d.]+|.*(\*|\w\().*", cell):
        return None
    for numeral in re.findall(r"(?<![\w.])[1-9]\d{0,2}\.\d{3}(?![\d.])", cell):
        if sheet.number(numeral, row, str(place.column)) != float(numeral):
            cause = f"In a formula, {numeral} has a decimal point. The sheet's other numbers have a decimal comma."
            raise mistake(place, cause, f"Write {numeral.replace('.', '')}, or {numeral}0.")
    if reads:
        return Given(cell, place, reads=reads)
    return Given(cell, place, evaluated(formula))
