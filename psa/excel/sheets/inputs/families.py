"""Inputs that belong together, as grids."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from psa.excel.cells.grid import Book, CellBlock

Members = Sequence[tuple[str, str, str]]  # For each list: its name, and the key and the label of a member.

_WIDE = 5  # A family of so many columns has a grid to itself.
_ENDING = re.compile(r"(.+\.)([^.]+)|(.+_)([^_]+)|(.*\D)(\d+)")


@dataclass
class FamilyGrid:
    """`cells` has the name of the input in each row and column, by their headings."""

    corner: str
    cells: dict[tuple[str, str], str] = field(default_factory=dict)

    def headings(self, axis: int) -> list[str]:
        return list(dict.fromkeys(at[axis] for at in self.cells))


def _template(name: str, members: Members) -> tuple[str, ...]:
    """The name in pieces: text, the name of a list, text and so on."""
    whole, dot, component = name.partition(".")
    pieces = [dot + component]
    for listed, key, _ in reversed(members):
        apart = [found.start() for found in re.finditer(rf"(?<![^\W_]){re.escape(key)}(?![^\W_])", whole)]
        at = apart[-1] if apart else whole.rfind(key)
        if at < 0:
            return ()
        whole, pieces = whole[:at], [listed, whole[at + len(key) :] + pieces[0], *pieces[1:]]
        pieces.insert(0, "")
    return (whole, *pieces[1:])


def _of_lists(members: Mapping[str, Members]) -> Iterator[FamilyGrid]:
    """A family's longest list goes down. Narrow families of one list stand side by side."""
    families: dict[tuple[str, ...], dict[str, tuple[str, ...]]] = defaultdict(dict)
    for name, own in members.items():
        if own and (pieces := _template(name, own)):
            families[(*pieces[:-1], pieces[-1].partition(".")[0])][name] = pieces
    narrow: dict[str, FamilyGrid] = {}
    for family in families.values():
        lists = [listed for listed, _, _ in members[next(iter(family))]]
        down = max(range(len(lists)), key=lambda i: len({members[name][i] for name in family}))
        grid = FamilyGrid(lists[down])
        for name, pieces in family.items():
            words = list(pieces)
            words[1::2] = [f"<{each}>" if i == down else key for i, (each, key, _) in enumerate(members[name])]
            grid.cells[members[name][down][2], "".join(words)] = name
        if len(grid.headings(1)) >= _WIDE:
            yield grid
        else:
            narrow.setdefault(grid.corner, FamilyGrid(grid.corner)).cells.update(grid.cells)
    yield from narrow.values()


def _of_endings(names: Sequence[str]) -> Iterator[FamilyGrid]:
    """Names that are written out one by one, where several beginnings have the very same endings."""
    stems: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        if found := _ENDING.fullmatch(name):
            stem, ending = filter(None, found.groups())
            stems[stem][ending] = name
    grids: dict[frozenset[str], FamilyGrid] = defaultdict(lambda: FamilyGrid("name"))
    for stem, endings in stems.items():
        grids[frozenset(endings)].cells.update({(f"{stem}…", f"…{end}"): name for end, name in endings.items()})
    for grid in grids.values():
        rows, columns = (len(grid.headings(axis)) for axis in (0, 1))
        if min(rows, columns) > 1 and rows * columns > 4:
            yield grid if 2 * rows >= columns else FamilyGrid("name", {(b, a): n for (a, b), n in grid.cells.items()})


def lay_out_families(book: Book, members: Mapping[str, Members]) -> dict[str, CellBlock]:
    """Gives a blank input for each of those, by name, that has a place in a grid."""
    sheet, cells = book.sheet("Families", 1, "Families. Their labels are on Parameters"), {}
    sheet.frozen = (1, 1)
    for grid in (*_of_lists(members), *_of_endings([name for name, own in members.items() if not own])):
        if len(grid.cells) < 2:
            continue
        top, rows, columns = (
            sheet.height + 1,
            *({text: i for i, text in enumerate(grid.headings(a), 1)} for a in (0, 1)),
        )
        sheet.texts(top, 0, [grid.corner], "heading")
        sheet.texts(top, 1, columns, "number heading")
        sheet.texts(top + 1, 0, rows, down=True)
        for (row, column), name in grid.cells.items():
            cells[name] = sheet.blank(top + rows[row], columns[column], style="input")
    return cells
