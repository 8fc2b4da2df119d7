"""`cov` and `cholesky` from a file -> the covariances, written out in the order of the means."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from psa.arrays import Array
from psa.errors import Place, Problem, listed, mistake
from psa.study.document import Section, items, scalar
from psa.study.schema import MatrixFile
from psa.study.tables import read_file
from psa.study.validation import read_entry
from psa.tabular.files import Files
from psa.tabular.grids import Cell
from psa.tabular.headings import NUMBERED
from psa.tabular.layout import NO_VALUE
from psa.tabular.numerals import readings
from psa.tabular.sheets import Sheet, as_text

_ORDINAL = re.compile(r"(v|x|col(umn)?)? ?[0-9]+|\[[0-9]*,[0-9]*\]", re.IGNORECASE)  # As R and pandas head them.


@dataclass(frozen=True)
class SquareMatrix:
    """An empty cell is NaN. Where rows and columns both have `names`, they are in the same order."""

    values: Array
    names: list[str] | None
    places: list[list[Place]]
    by_rows: list[int]  # The order of the file's rows. That of `values` is its columns'.


def with_matrices(document: Section, files: Files, warnings: list[Problem]) -> Section:
    def written_out(entry: Section) -> Section:
        keys = [key for key in ("cov", "cholesky") if entry.get(key) is not None]
        if len(keys) != 1 or not isinstance(given := entry[keys[0]], Section):
            return entry
        if not isinstance(means := entry.get("mean"), Section) or not means:
            remedy = "Write, for example, mean: {shape: 0.2, scale: 3.1}."
            raise mistake(entry.places.get("mean", entry.place), "A matrix belongs beside means with names.", remedy)
        matrix = _covariances(keys[0], read_entry(MatrixFile, given), means, files, warnings)
        place, made = entry.places[keys[0]], entry.without(["cov", "cholesky"])
        rows = (items((scalar(repr(each), place) for each in row), place) for row in matrix.tolist())
        made.put("cov", items(rows, place), place)
        return made

    document = _changed(document, ("parameters", None), written_out)
    return _changed(document, ("models", None, "patients", None), written_out)


def _changed(found: Section, path: tuple[str | None, ...], change: Callable[[Section], Section]) -> Section:
    """A copy, with `change` made to each mapping at `path`. In that, None is any key."""
    if not path:
        return change(found)
    made = found.without(())
    for key, inner in found.items():
        if path[0] in (None, key) and isinstance(inner, Section):
            made[key] = _changed(inner, path[1:], change)
    return made


def _covariances(key: str, entry: MatrixFile, means: Section, files: Files, warnings: list[Problem]) -> Array:
    if key == "cov" and entry.triangle is not None:
        raise mistake(entry.at("triangle"), "Only a Cholesky factor needs 'triangle'.", "Remove it.")
    sheet = read_file(files, entry, headed=entry.where is not None)
    warnings += sheet.warnings
    matrix = _square(sheet, entry, means)
    order = _order(matrix, means, entry)
    full = _symmetric(matrix, entry, warnings) if key == "cov" else _multiplied(matrix, entry)
    return full[np.ix_(order, order)]


def _letters(name: str) -> str:
    """The same for (Intercept) and intercept, or log(scale) and log_scale."""
    return re.sub(r"[\W_]", "", name.casefold())


def _is_empty(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell != cell
    return not cell or bool(cell[0] != "#" and NO_VALUE.fullmatch(cell))


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not _is_empty(cell) and not readings(cell) and cell[0] != "#"


def _counts(cells: Sequence[Cell]) -> bool:
    """Whether these number the rows or the columns."""
    texts = [as_text(cell) for cell in cells]
    return len(texts) > 1 and any(texts == [str(i + start) for i in range(len(texts))] for start in (0, 1))


def _body(sheet: Sheet, entry: MatrixFile) -> tuple[list[str], list[int]]:
    """The headings, which may all be empty, and the rows of numbers. The reader cannot tell if there are headings."""
    grid = list(zip(*sheet.columns, strict=True))
    body = [i for i, cells in enumerate(grid) if not all(_is_empty(cell) or _is_word(cell) for cell in cells)]
    if not body:
        raise mistake(entry.at("file"), "The matrix has no numbers.", "Check 'sheet' and 'cells'.")
    if not all(map(NUMBERED.fullmatch, sheet.header)):
        return list(sheet.header), body
    words = [sum(map(_is_word, cells)) for cells in grid[: body[0]]]
    if len(words) > 1 and 0 < words[-1] <= 2 and words[-2] > max(words[-1], len(body)):
        body.insert(0, body[0] - 1)  # A triangle's first row, whose one number is missing or mistyped.
    top = grid[body[0]]
    if (_is_empty(top[0]) and _counts(top[1:])) or (_counts(top) and len(body) == len(top) + 1):
        return [""] * len(top), body[1:]
    above = [as_text(cell) for cell in grid[body[0] - 1]] if body[0] else []
    if sum(map(bool, above)) < min(len(body), 2):  # A title.
        return [""] * len(top), body
    if above[0] and not above[-1] and len(above) == len(body) + 1:  # R gives its row names no heading.
        return ["", *above[:-1]], body
    return above, body


def _names(labels: list[str], means: Section) -> list[str]:
    """V1, V2 and the like only number the columns, unless the means are called so."""
    numbered = all(not each or _ORDINAL.fullmatch(each) for each in labels)
    return [] if numbered and set(map(_letters, labels)).isdisjoint(map(_letters, means)) else labels


def _square(sheet: Sheet, entry: MatrixFile, means: Section) -> SquareMatrix:
    header, order = _body(sheet, entry)
    size = len(order)
    columns = [
        i for i, cells in enumerate(sheet.columns) if header[i] or not all(_is_empty(cells[row]) for row in order)
    ]
    cells = {i: [sheet.columns[i][row] for row in order] for i in columns}
    if len(columns) > size and all(map(_is_empty, cells[columns[0]])):  # A heading over no names.
        columns = columns[1:]
    labels = [i for i in columns if all(map(_is_word, cells[i]))]
    if not labels and len(columns) > size and _counts(cells[columns[0]]):
        labels = columns[:1]
    columns = [i for i in columns if i not in labels]
    headings = _names([header[i] for i in columns], means)
    texts = [[as_text(cell) for cell in cells[i]] for i in labels]
    known = set(map(_letters, means))
    rows = _names(max(texts, key=lambda each: len(known.intersection(map(_letters, each))), default=[]), means)
    by_rows = list(range(size))
    if rows and headings:
        found = [_position(name, headings, entry.at("file"), "column") for name in rows]
        ranked = sorted(range(size), key=found.__getitem__)
        order, rows = [order[i] for i in ranked], [rows[i] for i in ranked]
        columns, by_rows = [columns[i] for i in sorted(set(found))], np.argsort(ranked).tolist()
    if len(columns) != size:
        remedy = "Give it as many rows as columns, or pick the matrix out with 'cells', as in 'cells: B2:F6'."
        raise mistake(entry.at("file"), f"The matrix has {size} rows and {len(columns)} columns.", remedy)
    values = np.full((size, size), np.nan)
    places = [[sheet.place(row, header[column] or sheet.label(column)) for column in columns] for row in order]
    for i, row in enumerate(order):
        for j, column in enumerate(columns):
            if not _is_empty(cell := sheet.columns[column][row]):
                values[i, j] = sheet.number(cell, row, sheet.label(column))
    return SquareMatrix(values, rows or headings or None, places, by_rows)


def _position(name: str, names: list[str], place: Place, what: str) -> int:
    found = [i for i, each in enumerate(names) if each == name]
    found = found or [i for i, each in enumerate(names) if _letters(each) == _letters(name)]
    if len(found) != 1:
        cause = f"The matrix has {'more than one' if found else 'no'} {what} '{name}'. It has {listed(names)}."
        remedy = "Use the same names. To go by position, pick out the numbers alone, as in 'cells: B2:F6'."
        raise mistake(place, cause, remedy)
    return found[0]


def _order(matrix: SquareMatrix, means: Section, entry: MatrixFile) -> list[int]:
    """The matrix's row for each mean. Leaving rows out changes nothing about the others."""
    if matrix.names is None:
        if len(matrix.values) != len(means):
            cause = f"The matrix has {len(matrix.values)} rows and no names, and there are {len(means)} means."
            raise mistake(entry.at("file"), cause, "Give a row for each mean, in its order, or name the rows.")
        return list(range(len(means)))
    order = [_position(name, matrix.names, means.places[name], "row") for name in means]
    if len(set(order)) < len(order):
        raise mistake(means.place, "Two means fit one row of the matrix.", "Spell them as the file does.")
    return order


def _need_filled(matrix: SquareMatrix, empty: NDArray[np.bool_]) -> None:
    for i, j in np.argwhere(empty)[:1]:
        raise mistake(matrix.places[i][j], "The cell is empty.", "Give it a number, even if that is 0.")


def _symmetric(matrix: SquareMatrix, entry: MatrixFile, warnings: list[Problem]) -> Array:
    full: Array = np.where(np.isnan(matrix.values), matrix.values.T, matrix.values)
    _need_filled(matrix, np.tril(np.isnan(full)))
    for i in np.flatnonzero(np.diag(full) < 0)[:1]:
        raise mistake(matrix.places[i][i], "A variance cannot be negative.", "Check the cell.")
    sd = np.sqrt(np.diag(full))
    for i, j in np.argwhere(np.tril(abs(full - full.T) > 1e-6 * np.outer(sd, sd)))[:1]:
        cause = f"The matrix is not symmetric: it has {full[i, j]:g} here, and {full[j, i]:g} across the diagonal."
        remedy = "Correct one of them."
        if not np.triu(full, 1).any() or not np.tril(full, -1).any():
            remedy = "If it is a Cholesky factor, write 'cholesky' for 'cov'. If not, empty the triangle of zeros."
        raise mistake(matrix.places[i][j], cause, remedy)
    if (sd == 1).all() and np.tril(full, -1).any():
        remedy = "If so, multiply each by the standard errors of its row and its column."
        warnings.append(Problem(entry.at("file"), "Every variance is 1. These may be correlations.", remedy))
    return (full + full.T) / 2


def _multiplied(matrix: SquareMatrix, entry: MatrixFile) -> Array:
    """L L' of a lower factor, and U' U of an upper one."""
    factor = np.nan_to_num(matrix.values)
    fitting = {}
    for order in (matrix.by_rows, list(range(len(factor)))):
        ranks = np.argsort(order)
        for shape, inside in (("lower", ranks[:, None] >= ranks), ("upper", ranks[:, None] <= ranks)):
            if not factor[~inside].any():
                fitting[shape] = inside
    if not fitting:
        remedy = "If it holds covariances, write 'cov' for 'cholesky'."
        raise mistake(entry.at("file"), "The matrix is not triangular, so it is no Cholesky factor.", remedy)
    if entry.triangle is None and len(fitting) == 2 and factor[~np.eye(len(factor), dtype=bool)].any():
        cause = "The rows and the columns are in different orders, so the factor may be a lower or an upper one."
        raise mistake(entry.at("file"), cause, "Add 'triangle: lower' or 'triangle: upper'.")
    if entry.triangle == "upper" and "upper" not in fitting:
        raise mistake(entry.at("triangle"), "The factor is lower-triangular.", "Remove 'triangle'.")
    if entry.triangle != "upper" and "lower" not in fitting:
        remedy = "If the covariances are its transpose times itself, as with R's chol(), write 'triangle: upper'."
        raise mistake(entry.at("triangle"), "The factor is upper-triangular, and a lower one is expected.", remedy)
    _need_filled(matrix, np.isnan(matrix.values) & fitting[entry.triangle or "lower"])
    lower = factor.T if entry.triangle == "upper" else factor
    with np.errstate(all="ignore"):  # No matrix product, whose rounding would differ between machines.
        full: Array = sum((np.outer(column, column) for column in lower.T), np.zeros_like(lower))
    if not np.isfinite(full).all():
        raise mistake(entry.at("file"), "The factor's numbers are too large.", "Check them.")
    return full
