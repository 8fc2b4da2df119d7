"""The table `input_layout`: the section of each input, and its cell if it stands in a grid."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, fields, replace

import pandas as pd

from psa.engine.build import Engine
from psa.figures import wording
from psa.formula.parser import PLACEHOLDER
from psa.stages.report.input_tables.topics import sections
from psa.study.document import Scalar, Section
from psa.study.families.lists import partly_filled
from psa.study.load import Study

_FEWEST = 3  # Rows, of a grid that only labels suggest.
_NUMBERED = re.compile(r"(\D*?(\S+) )([0-9]+)((?:[ ,].*)?)")


@dataclass(frozen=True)
class _Member:
    """Of a `family`. `labels` are its members of the `lists`, and `components` has the labels of those by key."""

    family: str
    title: str
    lists: tuple[str, ...]
    labels: tuple[str, ...]
    components: Mapping[str, str]
    own_label: bool  # Whether it has one that the family's title does not give.


@dataclass(frozen=True)
class _Cell:
    """`down` and `across` say what the rows and the columns are."""

    name: str
    row: str
    column: str
    title: str = ""
    down: str = ""
    across: str = ""
    family: str = ""
    own_label: int = 0


def _title(label: str) -> str:
    """A family's label, without its placeholders."""
    holder = rf"(?:{PLACEHOLDER.pattern})"
    bare = re.sub(rf"^{holder}[:,] *|[:,] *{holder}(?=$|[:,])| *\({holder}\)", "", label)
    return wording.sentence(PLACEHOLDER.sub("…", bare)) if re.search(r"\w", PLACEHOLDER.sub("", bare)) else ""


def _list_name(name: str, label: str) -> str:
    """In capitals if the label has it so."""
    spelt = name.replace("_", " ")
    return spelt.upper() if re.search(rf"\b{re.escape(spelt.upper())}\b", label) else spelt


def _members(study: Study) -> dict[str, _Member]:
    """By parameter. One that a particular entry replaces is still of its family."""
    written, lists, found = study.written.get("parameters"), study.lists, dict[str, _Member]()
    patterns = {k: v for k, v in written.items() if PLACEHOLDER.search(k)} if isinstance(written, Section) else {}
    texts = " ".join(entry.label for entry in study.spec.parameters.values())
    for key in sorted(patterns, key=lambda key: -len(PLACEHOLDER.findall(key))):
        (head, _, part), entry, place = key.partition("."), patterns[key], study.spec.at("parameters")
        label = entry["label"] if isinstance(entry, Section) and isinstance(entry.get("label"), Scalar) else ""
        over = lists.open_in(head, {}, place)
        names = tuple(_list_name(name, texts) for name in over)
        for chosen in lists.choices(over, {}):
            if (own := study.spec.parameters.get(name := partly_filled(head, chosen))) is None or name in found:
                continue
            inner = lists.open_in(part, chosen, place)
            components = {
                partly_filled(part, each): ", ".join(each[name].label for name in inner)
                for each in (lists.choices(inner, chosen) if inner else ())
            }
            given = "" if own.confidential and re.search(r"\d", str(label)) else str(label).strip()  # It may tell.
            differs = own.label not in ("", partly_filled(given, chosen, labels=True))
            labels = tuple(chosen[name].label for name in over)
            found[name] = _Member(key, _title(given), names, labels, components, differs)
    return found


def _bundles(lines: Iterable[list[_Cell]], along: str) -> list[list[list[_Cell]]]:
    """Rows or columns that fit together: each has only labels `along` it that the longest has."""
    given, bundles = list(lines), list[tuple[set[str], list[int]]]()
    for number in sorted(range(len(given)), key=lambda number: -len(given[number])):
        labels = {getattr(cell, along) for cell in given[number]}
        if (home := next((each for longest, each in bundles if labels <= longest), None)) is None:
            bundles.append((labels, home := []))
        home.append(number)
    return [[given[number] for number in sorted(numbers)] for _, numbers in bundles]


def _by(cells: Iterable[_Cell], *keys: str) -> list[list[_Cell]]:
    found: dict[Hashable, list[_Cell]] = {}
    for cell in cells:
        found.setdefault(tuple(getattr(cell, key) for key in keys), []).append(cell)
    return list(found.values())


def _joined(lines: Iterable[list[_Cell]], along: str) -> Iterator[list[_Cell]]:
    yield from ([cell for line in bundle for cell in line] for bundle in _bundles(lines, along))


def _labelled(name: str, label: str) -> _Cell | None:
    """A family that is written out shows in its labels: 'Anaemia: cost', or 'Utility at stage 2'."""
    row, colon, column = label.partition(": ")
    if colon:
        return _Cell(name, row, wording.sentence(column))
    if found := _NUMBERED.fullmatch(label):
        return _Cell(name, found[3], f"{found[1]}…{found[4]}", down=found[2])
    return None


def _grids(job: Engine, names: list[str], members: Mapping[str, _Member]) -> Iterator[list[_Cell]]:
    """Those that the parameters of one section might make."""
    whole, beside, rows, suggested = list[_Cell](), list[_Cell](), list[list[_Cell]](), list[_Cell]()
    components: dict[str, list[str]] = {}
    for column in job.inputs.columns:
        if "." in column:
            components.setdefault(column.partition(".")[0], []).append(column.partition(".")[2])
    for name in names:
        entry, member, parts = job.study.spec.parameters[name], members.get(name), components.get(name)
        if entry.dist == "mvnormal":  # It has a table of its own, with its covariances.
            continue
        if member and member.lists:
            cell = _Cell(name, ", ".join(member.labels), "", member.title, ", ".join(member.lists), "", member.family)
            cell = replace(cell, own_label=int(member.own_label))
            if parts:
                whole += [replace(cell, name=f"{name}.{c}", column=member.components.get(c) or c) for c in parts]
            elif len(member.lists) > 1:
                (*down, across), (*row, column) = member.lists, member.labels
                whole.append(replace(cell, row=", ".join(row), column=column, down=", ".join(down), across=across))
            else:
                beside.append(replace(cell, column=member.title or member.family, title=""))
        elif parts and entry.dist == "dirichlet":
            rows.append([_Cell(f"{name}.{part}", entry.label or name, part) for part in parts])
        elif parts and all("_" in part.strip("_") for part in parts):
            halves = {part: part.rpartition("_")[::2] for part in parts}
            cells = [_Cell(f"{name}.{part}", *halves[part], entry.label, family=name) for part in parts]
            if len(_by(cells, "row")) * len(_by(cells, "column")) == len(cells):
                yield cells
        elif not parts and not entry.confidential and (found := _labelled(name, entry.label)):
            suggested.append(found)
    yield from _by(whole, "family")
    for cells in _by(beside, "down"):
        titles = [column[0].column for column in _by(cells, "family")]
        yield [
            cell if titles.count(cell.column) == 1 else replace(cell, column=cell.family, own_label=1) for cell in cells
        ]
    yield from _joined(rows, "column")
    for cells in _by(suggested, "down"):
        yield from _joined((column for column in _by(cells, "column") if len(column) >= _FEWEST), "row")


def _is_sound(cells: list[_Cell]) -> bool:
    """Whether it goes both ways, with one input to a cell."""
    return len(_by(cells, "row", "column")) == len(cells) and min(len(_by(cells, key)) for key in ("row", "column")) > 1


def layout(job: Engine) -> pd.DataFrame:
    """A row for each input, by section. `grid` numbers the grids, and is 0 for an input that is in none."""
    members = _members(job.study)
    section_of = sections(job, {name: member.family for name, member in members.items()})
    rows, count = [], 0
    for section in dict.fromkeys(section_of.values()):
        names = [name for name in job.study.spec.parameters if section_of[name] == section]
        placed: dict[str, tuple[int, _Cell]] = {}
        for cells in filter(_is_sound, _grids(job, names, members)):
            count += 1
            placed |= {cell.name: (count, cell) for cell in cells}
        for column in job.inputs.columns:
            if section_of[column.partition(".")[0]] == section:
                number, cell = placed.get(column, (0, _Cell(column, "", "")))
                rows.append({"section": section, "grid": number, **asdict(cell)})
    return pd.DataFrame(rows, columns=["name", "section", "grid", *(each.name for each in fields(_Cell)[1:])])
