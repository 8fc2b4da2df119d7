"""`parameter_files`: a sheet's rows -> entries of `parameters`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from psa.errors import InputError, Kind, Place, Problem, listed, mistake, nearest
from psa.formula.parser import is_name
from psa.study.document import Section, Value, items, scalar, section
from psa.study.fields import OF_MEAN
from psa.study.schema import Parameter, ParameterFiles
from psa.study.tables import read_file
from psa.study.validation import read_entry
from psa.tabular.files import Files, folded
from psa.tabular.grids import Cell, Percentage
from psa.tabular.layout import NO_VALUE
from psa.tabular.sheets import Sheet, as_text

_TEXTS = ("name", "dist", "label", "source", "group", "unit", "file", "sheet", "decimal")
_PAIRS = ("ci", "range", "bounds")
_KEYS = [
    "name",
    *(key for key in Parameter.known_keys() if key not in (*_PAIRS, "cov", "cholesky", "cells", "where")),
    *(f"{pair}_{end}" for pair in _PAIRS for end in ("low", "high")),
]
_HEADINGS = {folded(key): key for key in _KEYS} | {
    "parameter": "name", "distribution": "dist", "standarderror": "se", "basecase": "value", "description": "label",
    "units": "unit", "count": "counts",
}  # fmt: skip
_REMARKS = ("", "note", "notes", "comment", "comments", "remarks")

Row = dict[str, tuple[str | None, Place]]  # By key. An empty cell is None.


def with_sheets(document: Section, files: Files, warnings: list[Problem], mistakes: list[Problem]) -> Section:
    """The document with the rows of its sheets among its parameters. A cell in `mistakes` is read as empty."""
    if document.get("parameter_files") is None:
        return document
    entries = read_entry(ParameterFiles, document.without(set(document) - {"parameter_files"})).parameter_files
    own = document.get("parameters")
    made = section(document.places.get("parameters", replace(document.place, keys=("parameters",))))
    for entry in entries:
        sheet = read_file(files, entry, ["name", "parameter"])
        warnings += sheet.warnings
        for row in _rows(sheet, _columns(sheet, warnings), own if isinstance(own, Section) else {}, mistakes):
            _add(made, row, mistakes)
    if own and not isinstance(own, Section):
        return document  # The schema says what is wrong with it.
    if isinstance(own, Section):
        for name, value in own.items():
            made.put(name, value, own.places[name])
    resolved = document.without(["parameter_files"])
    resolved.put("parameters", made, made.place)
    return resolved


def _columns(sheet: Sheet, warnings: list[Problem]) -> dict[str, str]:
    """Headings by key."""
    columns: dict[str, str] = {}
    for heading in sheet.header:
        key, place = _HEADINGS.get(folded(heading)), Place(sheet.file, keys=(heading,))
        if key in columns:
            raise mistake(place, f"Both '{columns[key]}' and '{heading}' give the '{key}'.", "Keep one of them.")
        if key is not None:
            columns[key] = heading
        elif folded(heading) not in _REMARKS:
            close, remedy = nearest(heading, _KEYS), f"Head it 'notes', or one of {listed(_KEYS, 40)}."
            if close or sheet.has_numbers(heading):
                raise mistake(
                    place, f"'{heading}' is not a known column.", f"Did you mean '{close}'?" if close else remedy
                )
            warnings.append(Problem(place, f"The column '{heading}' is not read.", remedy))
    if "name" not in columns:
        raise mistake(Place(sheet.file), "The sheet has no column 'name'.", "Head the parameters' names with it.")
    return columns


def _rows(
    sheet: Sheet, columns: dict[str, str], overridden: dict[str, Value], mistakes: list[Problem]
) -> Iterator[Row]:
    cells = {key: sheet.cells(heading, Place(sheet.file)) for key, heading in columns.items()}
    for number in range(len(sheet.lines)):
        given = {key: each[number] for key, each in cells.items() if not _is_empty(key, each[number])}
        name = as_text(given.get("name", ""))
        keys = ("parameters", name.partition(".")[0])
        is_heading = (
            len(given) <= 1 and set(given) <= {"name", "label", "group"} and (not is_name(name) or name.istitle())
        )
        if is_heading or keys[1] in overridden:
            continue
        row: Row = {}
        for key, heading in columns.items():
            place, text = replace(sheet.place(number, heading), keys=(*keys, key)), None
            try:
                if key in given:
                    text = _text(key, given[key], sheet, number, heading)
            except InputError as error:
                mistakes += [replace(each, place=place) for each in error.problems]
            row[key] = text, place
        if name:
            yield row
        else:
            mistakes.append(Problem(row["name"][1], "The cell is empty.", "Name the parameter, or delete its row."))


def _text(key: str, cell: Cell, sheet: Sheet, row: int, heading: str) -> str:
    """As a study file would have it. Whether a mean and its spread are percentages tells how to read them."""
    if key in _TEXTS:
        return as_text(cell)
    if key in ("se", "sd") and isinstance(cell, str) and (share := OF_MEAN.fullmatch(cell)):
        return f"{_text(key, share[1], sheet, row, heading)} of mean"
    text = repr(float(sheet.number(cell, row, heading)))
    if key in ("mean", "se", "sd") and (isinstance(cell, Percentage) or str(cell).endswith("%")):
        return f"{Decimal(text).scaleb(2):f}%"
    return text


def _is_empty(key: str, cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell != cell
    return not cell or bool(key not in ("name", "label") and cell[0] != "#" and NO_VALUE.fullmatch(cell))


def _entry(row: Row, place: Place, mistakes: list[Problem]) -> Section:
    entry = section(place)
    for key, (text, at) in row.items():
        if not re.fullmatch("name|.*_(low|high)", key):
            entry.put(key, None if text is None else scalar(text, at), at)
    for pair in _PAIRS:
        ends = [row.get(f"{pair}_{end}", (None, place)) for end in ("low", "high")]
        given = [text for text, _ in ends if text is not None]
        if len(given) == 1 and pair != "bounds":
            at = next(at for text, at in ends if text is None)
            if not any(each.place == at for each in mistakes):
                mistakes.append(
                    Problem(at, f"Only one end of the '{pair}' is given.", f"Fill {pair}_low and {pair}_high.")
                )
        elif given or ends[0][1] is not place:
            at = replace(ends[0][1], keys=(*place.keys, pair))
            entry.put(pair, items((scalar(text, at) if text else None for text, _ in ends), at) if given else None, at)
    if folded(str(entry.get("dist") or "fixed")) in ("fixed", "constant"):
        entry = entry.without(["dist"])
        if entry.get("value") is None and entry.get("mean") is not None:
            entry.put("value", entry.pop("mean"), entry.places["mean"])
    return entry


def _add(parameters: Section, row: Row, mistakes: list[Problem]) -> None:
    """The rows `stage.Early` and `stage.Late` make one parameter with components."""
    name, _, component = str(row["name"][0]).partition(".")
    place = replace(row["name"][1], keys=("parameters", name), column="")
    entry, earlier = _entry(row, place, mistakes), parameters.get(name)
    if component and folded(str(entry.get("dist"))) != "dirichlet":
        remedy = "In a sheet, only a dirichlet has a row for each component. Elsewhere, write _ for the point."
        mistakes.append(Problem(row["name"][1], f"'{name}.{component}' has a point in its name.", remedy))
        return
    if not component and entry.get("counts") is not None:
        remedy = "Give a dirichlet a row for each component, named as in stage.Early."
        mistakes.append(Problem(entry.places["counts"], f"'{name}' has a count, but names no component.", remedy))
        return
    for key in ("counts", "value", "range") if component else ():
        if (value := entry.get(key)) is not None or key == "counts":
            at = entry.places.get(key, place)
            entry.put(key, by_component := section(at), at)
            by_component.put(component, value, at)
    if earlier is None:
        parameters.put(name, entry, place)
        return
    counts = earlier.get("counts") if isinstance(earlier, Section) else None
    if not component or not isinstance(counts, Section) or component in counts:
        cause = f"'{row['name'][0]}' is given twice; it is also in {parameters.places[name]}."
        remedy = "Remove one of them, or rename it."
        mistakes.append(Problem(replace(place, keys=()), cause, remedy, Kind.REPEATED_KEY, (name,)))
        return
    assert isinstance(earlier, Section)
    for key, value in entry.items():
        if isinstance(value, Section) and isinstance(kept := earlier.get(key), Section):
            kept.put(component, value[component], value.place)
        elif earlier.get(key) is None:
            earlier.put(key, value, entry.places[key])
