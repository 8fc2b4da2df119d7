"""A data file as psa reads it, and the YAML that names it."""

from __future__ import annotations

import functools
import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from psa.errors import InputError, Place, listed, mistake
from psa.formula.parser import is_name
from psa.study.contents import drawn_columns
from psa.study.load import Reading
from psa.study.reader import read_document
from psa.study.tables import estimates
from psa.tabular.files import Files, folded
from psa.tabular.grids import as_text
from psa.tabular.numerals import Mark, band, is_numeral
from psa.tabular.reading import Request, read_sheet
from psa.tabular.sheets import Marks, Sheet
from psa.tabular.survey import survey
from psa.tabular.where import example, kept, quoted, telling_apart, written

_ROWS, _COLUMNS = 5, 40
_KEY = re.compile(r"\b(age|ages|alter|edad|leeftijd|âge|x|time|t|cycle|months?|years?|days?|weeks?)\b", re.IGNORECASE)
_AGE = re.compile(r"(?<![a-z])(age|alter|edad|leeftijd|âge)|^x$", re.IGNORECASE)
_COUNTER = re.compile(r"iter|draw|sim|chain|sample|^(id|run|patient)", re.IGNORECASE)
_LEAST_STUDY = "outcomes: {x: {}}\nstrategies: {Only: {end: {x: 0}}}\n"

Conditions = Mapping[str, Sequence[str]]


@dataclass(frozen=True, eq=False)
class Preview:
    """What psa sees in a data file.

    Attributes:
        sheets: A workbook's sheets, or the tables in an R file.
        names: A workbook's named ranges and tables.
        blocks: The first rows of each table that was found, as text, by its place such as 'Life!A6:L108'.
        yaml: For each of those, what to paste into a study. It is empty if psa can make no use of the block.

    Example:
        >>> list(psa.peek("configs/parameter_sheet.csv").yaml.values())[0].splitlines()[0]
        'parameter_files:'
    """

    sheets: tuple[str, ...]
    names: tuple[str, ...]
    blocks: Mapping[str, pd.DataFrame]
    yaml: Mapping[str, str]
    _text: str = field(default="", repr=False)

    def show(self) -> None:
        """Print what `psa peek` does."""
        print(self._text)


def peek(
    file: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    cells: str | None = None,
    where: Mapping[str, object] | None = None,
    decimal: str | None = None,
) -> Preview:
    """Find the tables in a data file, and write the YAML that reads each. That YAML has been loaded as a trial.

    Args:
        file: Any data file that a study can name.
        sheet: A workbook's sheet, or an object in an R file. By default, the first three that hold tables.
        cells: A block such as 'A7:F107', or a named range. By default, every block that is found.
        where: Keeps the rows whose columns hold these values. A list means any of them.
        decimal: 'point' or 'comma', for a file whose numbers do not settle it.

    Example:
        >>> list(psa.peek("configs/invented_life_table.csv", cells="A1:B3").blocks)
        ['A1:B3']
    """
    if decimal not in (None, "point", "comma"):
        raise mistake(Place(keys=("options", "decimal")), f"'{decimal}' is not a choice.", "Write point or comma.")
    path, files, marks = Path(file).as_posix(), Files(), Marks(cast(Mark | None, decimal), key="add --decimal {}")
    given = {
        str(key): [str(one) for one in (each if isinstance(each, list | tuple) else [each])]
        for key, each in (where or {}).items()
    }
    seen = survey(files, str(Path(file)), Request(Place(), marks, sheet, cells))
    lines = [f"Sheets: {listed(seen.sheets, 100)}"] if seen.sheets else []
    lines += [f"Named ranges and tables: {listed(seen.names, 100)}"] if seen.names else []
    blocks, texts, errors = {}, {}, []
    for name, block in seen.found:
        try:
            table = read_sheet(files, path, name, Place(), marks, cells=block, where=given)
        except InputError as error:
            errors.append(error)
            continue
        title = "!".join(filter(None, (table.name, str(table.area or "")))) or Path(path).name
        keys = {"file": path, "sheet": name, "cells": block, "decimal": decimal}
        blocks[title] = _first_rows(table)
        texts[title], advice = _yaml(files, table, {key: quoted(each) for key, each in keys.items() if each}, given)
        lines += ["", *_described(title, table, blocks[title]), "", advice, *filter(None, [texts[title].rstrip()])]
    if not blocks:
        raise errors[0]
    if sheet is None and cells is None and len(seen.sheets) > len({name for name, _ in seen.found}):
        lines += ["", "To see another of the sheets, add --sheet NAME."]
    return Preview(tuple(seen.sheets), tuple(seen.names), blocks, texts, "\n".join(lines).strip())


def _first_rows(table: Sheet) -> pd.DataFrame:
    columns = {i: [as_text(cell) for cell in each[:_ROWS]] for i, each in enumerate(table.columns)}
    return pd.DataFrame(columns, index=list(table.lines[:_ROWS])).set_axis(list(table.header), axis=1)


def _described(title: str, table: Sheet, first: pd.DataFrame) -> Iterator[str]:
    """A line for each column, since a table may be wider than a terminal."""
    yield f"{title}: {len(table.lines):,} rows, {len(table.header):,} columns"
    names = [" ".join(each) for each in table.parts] or table.header
    width = min(max(map(len, names[:_COLUMNS])), 40)
    for i, name in enumerate(names[:_COLUMNS]):
        values = " | ".join(textwrap.shorten(each, 24, placeholder="...") for each in first.iloc[:, i])
        yield f"  {table.numbered(i):>4}  {name:<{width}}  {values}"
    if len(names) > _COLUMNS:
        yield f"  and {listed(names[_COLUMNS:], 200)}"
    yield from (f"Warning: {each}" for each in table.warnings)


def _yaml(files: Files, table: Sheet, keys: dict[str, str], where: Conditions) -> tuple[str, str]:
    """The first use of the table that loads, and the line that goes before it."""
    reasons = []
    for text in _uses(table, keys, where):
        try:
            reading = Reading(files=files)
            study = reading.study(read_document(text + _LEAST_STUDY, "", reading.mistakes))
            for each in study.samples.values():
                for column in drawn_columns(each):
                    each.numbers(column, Place(each.file))
        except InputError as error:
            reasons.append(error.problems[0])
        else:
            return text, "To paste into a study, where 'file' is relative to the study's folder:\n"
    return "", f"A study cannot use this as it stands: {reasons[0]}"


def _uses(table: Sheet, keys: dict[str, str], where: Conditions) -> Iterator[str]:
    """Likeliest first."""
    name = re.sub(r"\W+", "_", Path(table.file).stem).strip("_").lower()
    name = f"{name}_data" if is_name(name) and name[:1].isalpha() else "data"

    def entry(conditions: Conditions, **more: str) -> str:
        every = keys | ({"where": written(conditions)} if conditions else {}) | more
        return "".join(f"    {key}: {value}\n" for key, value in every.items())

    table = functools.reduce(estimates, range(min(len(table.header), _COLUMNS)), table)
    numeric = [i for i, each in enumerate(table.columns) if table.header[i] and any(map(is_numeral, each[:3]))]
    if any(re.fullmatch("(parameter|variable|input)s?(name)?|name", folded(each)) for each in table.header):
        yield f"parameter_files:\n  - {entry(where).lstrip()}"
    for index in _key_columns(table, numeric):
        cells = [as_text(cell) for cell in table.columns[index]]
        apart = telling_apart(table, cells, [index])
        narrowed = example(table, apart)
        rest = kept(table, narrowed, Place()) if apart else table
        values = [i for i in numeric if i != index and i not in apart and _is_numbers(rest, i)]
        values.sort(key=lambda i: (not re.search(r"\bn?q\(?x", table.header[i]), _are_integers(rest, i)))
        for value in values[:1]:
            named = {"index": quoted(table.label(index)), "value": quoted(table.label(value))}
            yield f"tables:\n  {name}:\n{entry({**where, **narrowed}, **named)}"
    # A row that has a name of its own is an input, and not a draw.
    names = [i for i, each in enumerate(table.columns) if table.is_labels(i) and len(set(each)) == len(each)]
    if names and numeric:
        columns = {"name": (table.label(names[0]) or table.numbered(names[0]),), "value": (table.label(numeric[0]),)}
        yield f"parameter_files:\n  - {entry(where, columns=written(columns)).lstrip()}"
    else:
        yield f"parameters:\n  {name}:\n    dist: empirical\n{entry(where)}"


def _is_numbers(table: Sheet, index: int) -> bool:
    try:
        return bool(np.isfinite(table.numbers(table.label(index), Place())).all())
    except InputError:
        return False


def _are_integers(table: Sheet, index: int) -> bool:
    return _is_numbers(table, index) and not np.any(table.numbers(table.label(index), Place()) % 1)


def _key_columns(table: Sheet, numeric: list[int]) -> list[int]:
    """Ages, bands and times; or else a first column that rises, and does not count draws."""
    if any(folded(each) in ("event", "status", "died") for each in table.header):
        return []  # These are patients.
    ages = [i for i in numeric if _AGE.search(table.header[i])]
    bands = [i for i in numeric if any(band(as_text(cell)) for cell in table.columns[i][:3])]
    times = [i for i in numeric if _KEY.search(table.header[i])]
    first = [i for i in numeric[:1] if not _COUNTER.search(table.header[i]) and _are_integers(table, i)]
    rising = [i for i in first if (np.diff(table.numbers(table.label(i), Place())) > 0).all()]
    likely = [i for i in (*ages, *bands, *times, *rising) if i in numeric[:5]]
    return list(dict.fromkeys(likely))[:3]
