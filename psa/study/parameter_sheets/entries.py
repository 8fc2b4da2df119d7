"""`parameter_files`: a sheet's rows -> entries of `parameters`, and of `define` where they are formulas."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

from psa.errors import InputError, Kind, Problem, suggestion
from psa.formula.build import BUILT_IN
from psa.study.document import Scalar, Section, items, scalar, section
from psa.study.fields import Memo
from psa.study.marks import Marks, with_marks
from psa.study.parameter_sheets.agreement import agrees
from psa.study.parameter_sheets.arguments import settle
from psa.study.parameter_sheets.headings import NAME_HEADINGS, PAIRS, read_headings
from psa.study.parameter_sheets.row_cells import RowCells
from psa.study.parameter_sheets.rows import WORDS, Given, SheetRow, read_marks, read_rows
from psa.study.schema import ParameterFile, ParameterFiles
from psa.study.tables import read_file
from psa.study.validation import read_entry
from psa.tabular.files import Files, folded


def with_sheets(
    document: Section, files: Files, warnings: list[Problem], mistakes: list[Problem], memo: Memo
) -> Section:
    """The document with the rows of its sheets among its parameters. A cell in `mistakes` is read as empty."""
    if document.get("parameter_files") is None:
        return document
    own, defined = _named(document, "parameters"), _named(document, "define")

    def read() -> tuple[Section, Section, Marks, list[Problem], list[Problem]]:
        told = len(warnings), len(mistakes)
        found = _from_sheets(document, own, defined, files, warnings, mistakes)
        return *found, warnings[told[0] :], mistakes[told[1] :]

    names = frozenset(own), frozenset(defined)
    made, formulas, marks, doubts, faults = memo.of(document["parameter_files"], names, read)
    warnings += [each for each in doubts if each not in warnings]
    mistakes += [each for each in faults if each not in mistakes]
    if any(document.get(key) and not isinstance(document[key], Section) for key in ("parameters", "define")):
        return document  # The schema says what is wrong with it.
    resolved = document.without(["parameter_files"])
    resolved.put("parameters", _overlaid(_overlaid(section(own.place), made.without(formulas)), own), own.place)
    if formulas:
        resolved.put("define", _overlaid(_overlaid(section(defined.place), formulas), defined), defined.place)
    return with_marks(resolved, marks)


def _from_sheets(
    document: Section, own: Section, defined: Section, files: Files, warnings: list[Problem], mistakes: list[Problem]
) -> tuple[Section, Section, Marks]:
    """Every row as a parameter, those that are formulas, and the marks. Of `own` and `defined`, only names matter."""
    entries = read_entry(ParameterFiles, document.without(set(document) - {"parameter_files"})).parameter_files
    marks: dict[tuple[str, ...], Scalar] = {}
    rows = [each for entry in entries for each in _settled(entry, own, files, warnings, mistakes, marks)]
    known = {*own, *defined, *BUILT_IN, *(row.name.partition(".")[0] for row, _ in rows)}
    made, formulas = section(own.place), section(defined.place)
    for row, cells in rows:
        entry = _entry(row, cells, mistakes)
        value = cells.get("value")
        if value is not None and value.reads and row.name not in made:
            _check_formula(row.name, cells, known, mistakes)
            if (mark := marks.get(("parameters", row.name))) is not None:
                cause = f"'{row.name}' is a formula, which cannot be confidential."
                mistakes.append(Problem(mark.place, cause, "Give its secret number a row of its own, and mark that."))
            formulas.put(row.name, scalar(value.text, replace(value.place, keys=("define", row.name))), entry.place)
        _add(made, row, entry, mistakes)
    return made, formulas, marks


def _named(document: Section, key: str) -> Section:
    found = document.get(key)
    made = section(document.places.get(key, replace(document.place, keys=(key,))))
    return _overlaid(made, found) if isinstance(found, Section) else made


def _overlaid(made: Section, own: Section) -> Section:
    for name, value in own.items():
        made.put(name, value, own.places[name])
    return made


def _settled(
    entry: ParameterFile,
    own: Section,
    files: Files,
    warnings: list[Problem],
    mistakes: list[Problem],
    marks: dict[tuple[str, ...], Scalar],
) -> list[tuple[SheetRow, dict[str, Given]]]:
    wanted = entry.columns.get("name", NAME_HEADINGS)
    sheet = read_file(files, entry, wanted)
    warnings += sheet.warnings
    rows, headings = [], read_headings(sheet, entry, warnings)
    marks.update(read_marks(sheet, headings))
    for row in read_rows(sheet, headings, own, mistakes):
        settled = RowCells(row, entry, warnings)
        try:
            settle(settled)
        except InputError as error:
            mistakes += error.problems
        rows.append((row, settled.cells))
    _count_shares(rows, mistakes)
    _mean_shares(rows, mistakes)
    return rows


def _count_shares(rows: list[tuple[SheetRow, dict[str, Given]]], mistakes: list[Problem]) -> None:
    """A workbook has a dirichlet's counts under 'Alpha'. Its shares, and all else beside them, follow from those."""
    groups: dict[str, list[dict[str, Given]]] = defaultdict(list)
    for row, cells in rows:
        if "dist" in cells and folded(cells["dist"].text) == "dirichlet" and "alpha" in cells and "counts" not in cells:
            cells["counts"] = cells.pop("alpha")
            groups[row.name.partition(".")[0] if "." in row.name else ""].append(cells)
    groups.pop("", None)
    for group in groups.values():
        total = math.fsum(cells["counts"].number for cells in group)
        for cells in group:
            count = cells["counts"]
            others = replace(count, number=total - count.number, slack=0.0)
            for share in (cells.pop(key) for key in ("value", "mean") if key in cells):
                if total > 0 and not agrees(share, [lambda a, b: a / (a + b)], [count, others]):
                    cause = f"The share is {share.number:g}, but its count is {count.number:g} of {total:g}."
                    mistakes.append(Problem(share.place, cause, "Correct one of them, or empty the share."))
            for key in ("beta", "se", "sd", "n"):
                cells.pop(key, None)


def _mean_shares(rows: list[tuple[SheetRow, dict[str, Given]]], mistakes: list[Problem]) -> None:
    """Without counts, a dirichlet's rows give its shares. One `n`, and one `prior`, hold for all of them."""
    groups: dict[str, list[tuple[SheetRow, dict[str, Given]]]] = defaultdict(list)
    for row, cells in rows:
        if "dist" in cells and folded(cells["dist"].text) == "dirichlet" and "." in row.name:
            groups[row.name.partition(".")[0]].append((row, cells))
    for name, group in groups.items():
        for key in ("n", "prior"):
            given = [cells[key] for _, cells in group if key in cells]
            for other in [each for each in given if each.number != given[0].number][:1]:
                cause = f"The rows of '{name}' differ in '{key}': {given[0].number:g} and {other.number:g}."
                remedy = "Give one number for them all. Each row's own number of people belongs under 'counts'."
                mistakes.append(Problem(other.place, cause, remedy))
        if any("counts" in cells for _, cells in group) or not any("n" in cells for _, cells in group):
            continue
        for _, cells in group:
            if "mean" not in cells and "value" in cells:
                cells["mean"] = cells.pop("value")


def _check_formula(name: str, cells: dict[str, Given], known: set[str], mistakes: list[Problem]) -> None:
    value = cells["value"]
    for unknown in sorted(value.reads - known)[:1]:
        remedy = suggestion(unknown, known, "Write a number, or a formula of other parameters' names.")
        mistakes.append(
            Problem(value.place, f"'{value.text}' is not a number, and '{unknown}' is no parameter.", remedy)
        )
    for key in [key for key in cells if key not in (*WORDS, "value")][:1]:
        cause = f"'{name}' is a formula, so it varies only with the parameters that it reads."
        mistakes.append(Problem(cells[key].place, cause, "Empty this cell."))


def _text(key: str, cell: Given) -> str:
    """Whether a mean and its spread are percentages tells how to read them."""
    if cell.percent and key in ("mean", "se", "sd"):
        return f"{Decimal(cell.text).scaleb(2):f}%"
    return cell.text


def _entry(row: SheetRow, cells: dict[str, Given], mistakes: list[Problem]) -> Section:
    place = replace(row.places["name"], keys=row.places["name"].keys[:2], column="")
    places = row.places | {key: replace(cell.place, keys=(*place.keys, key)) for key, cell in cells.items()}
    entry = section(place)
    for key, at in places.items():
        if not re.fullmatch("name|.*_(low|high)", key) and (key != "dist" or key in cells):
            entry.put(key, scalar(_text(key, cells[key]), at) if key in cells else None, at)
    for pair in PAIRS:
        keys = (f"{pair}_low", f"{pair}_high")
        ends = [cells.get(key) for key in keys]
        if ends.count(None) == 1 and pair != "bounds":
            end = ("low", "high")[ends.index(None)]
            at = places.get(f"{pair}_{end}") or places.get(end, place)
            if not any(each.place == at for each in mistakes):
                mistakes.append(Problem(at, f"Only one end of the '{pair}' is given.", "Fill both ends, or neither."))
        elif any(ends) or keys[0] in places:
            at = replace(places.get(keys[0], place), keys=(*place.keys, pair))
            entry.put(
                pair, items((scalar(end.text, at) if end else None for end in ends), at) if any(ends) else None, at
            )
    return entry


def _shares_key(entry: Section, earlier: object) -> str:
    """What each row of a dirichlet must give. Its first row decides."""
    first = earlier if isinstance(earlier, Section) else entry
    has_means = first.get("mean") is not None or first.get("n") is not None
    return "mean" if has_means and first.get("counts") is None else "counts"


def _add(parameters: Section, row: SheetRow, entry: Section, mistakes: list[Problem]) -> None:
    """The rows `stage.Early` and `stage.Late` make one parameter with components."""
    name, _, component = row.name.partition(".")
    place, earlier = entry.place, parameters.get(name)
    if component and folded(str(entry.get("dist"))) != "dirichlet":
        remedy = "In a sheet, only a dirichlet has a row for each component. Elsewhere, write _ for the point."
        mistakes.append(Problem(row.places["name"], f"'{name}.{component}' has a point in its name.", remedy))
        return
    if not component and entry.get("counts") is not None:
        remedy = "Give a dirichlet a row for each component, named as in stage.Early."
        mistakes.append(Problem(entry.places["counts"], f"'{name}' has a count, but names no component.", remedy))
        return
    needed = _shares_key(entry, earlier)
    if component and needed == "mean" and entry.get("mean") is None:
        at = entry.places.get("mean") or entry.places.get("value", place)
        mistakes.append(
            Problem(at, f"'{row.name}' has no share.", "Give each row of the dirichlet a share, or a count.")
        )
        return
    for key in ("counts", "mean", "value", "range") if component else ():
        if (value := entry.get(key)) is not None or key == needed:
            at = entry.places.get(key, place)
            entry.put(key, by_component := section(at), at)
            by_component.put(component, value, at)
    if earlier is None:
        parameters.put(name, entry, place)
        return
    counts = earlier.get(needed) if isinstance(earlier, Section) else None
    if not component or not isinstance(counts, Section) or component in counts:
        cause = f"'{row.name}' is given twice; it is also in {parameters.places[name]}."
        remedy = "Remove one of them, or rename it."
        mistakes.append(Problem(replace(place, keys=()), cause, remedy, Kind.REPEATED_KEY, (name,)))
        return
    assert isinstance(earlier, Section)
    for key, value in entry.items():
        if isinstance(value, Section) and isinstance(kept := earlier.get(key), Section):
            kept.put(component, value[component], value.place)
        elif earlier.get(key) is None:
            earlier.put(key, value, entry.places[key])
