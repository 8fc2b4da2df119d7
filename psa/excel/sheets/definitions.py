"""The sheets of defined names, of the numbers that the study writes straight into its model, and of their workings."""

from __future__ import annotations

import functools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

from psa.excel.case import scenario_of
from psa.excel.cells.formula_layout import Placer, filled
from psa.excel.cells.grid import TOP, Book, CellBlock, Worksheet, location, sources
from psa.excel.merging import SELECTED
from psa.excel.sheets.tables import TableSheets
from psa.formula.graph import Label, Node

_STRUCTURE = (
    "reference_case",
    "models",
    "states",
    "strategies",
    "outcomes",
    "curves",
    "events",
    "next",
    "choose",
    "rates",
    "set",
)
_SHOWN = 3  # Of the names that tell apart the values of one name.


def _name_for(label: Label) -> str:
    keys = label.place.keys[3 * bool(scenario_of(label.place)) :]
    words = [key for key in (keys[2:] if keys[:1] == ("models",) else keys) if key not in _STRUCTURE]
    words = [filled(word, label.place)[:30] for word in words[-4:]]
    return label.name or "_".join([*words, "live"] if label.text == SELECTED else words)


class Definitions(Placer):
    """It places what does not change with time, once for all strategies.

    `scenario_cell` gives a named cell for a number that a scenario has: from its name, and what the number is of.
    """

    def __init__(self, book: Book, tables: TableSheets, scenario_cell: Callable[[str, str], CellBlock]) -> None:
        super().__init__(book, tables, set())
        title = "Defined names, and numbers that are written into the model"
        self.sheet = book.sheet("Definitions", 1, title, ("Name", "#Value", "As written", "Where in the study"))
        self._scenario_cell = scenario_cell
        self._unnamed: list[tuple[CellBlock, CellBlock, str]] = []
        # The strategies, branches and states whose `set` it reads, and the members of lists whose inputs it does.
        self._setters: dict[CellBlock, dict[str, None]] = {}
        self._mentioned: set[Label] = set()

    @functools.cached_property
    def _workings(self) -> Worksheet:
        return self.book.sheet("Workings", 7, "Steps of formulas that do not change with time", ("Step", "#Value"))

    def traced(self, cells: CellBlock, placed: Node, own: Iterable[str] = ()) -> CellBlock:
        """Note whose values the formula of these cells reads."""
        read = (each.block for leaf in sources(placed) for each in leaf.references)
        self._setters[cells] = dict.fromkeys([*own, *(name for block in read for name in self._setters.get(block, ()))])
        return cells

    def home(self, placed: Node, label: Label) -> CellBlock:
        row, keys, scenario = self.sheet.height, label.place.keys, scenario_of(label.place)
        is_input = bool(label.text) and placed.value is not None
        if scenario and is_input:
            return self._scenario_cell(scenario, _name_for(label))
        title = self.sheet.texts(row, 0, [label.name])
        self.sheet.texts(row, 2, [label.text, " > ".join(keys)])
        cell = self.sheet.blank(row, 1, style="input" if is_input else "")
        if keys:
            self._unnamed.append((cell, title, f"{_name_for(label)}_{scenario[:30]}" if scenario else _name_for(label)))
        own = [key for _, key in label.place.members] + list(keys[-3:-2] if keys[-2:-1] == ("set",) else ())
        return self.traced(cell, placed, own)

    def aside(self, placed: Node, label: Label) -> CellBlock:
        return self.traced(self._workings.line([label.name]), placed)

    def mention(self, label: Label, block: CellBlock) -> None:
        """List a name that changes with time, and so has a column elsewhere."""
        if label.text and label not in self._mentioned:
            self._mentioned.add(label)
            where = f"{' > '.join(label.place.keys)}. First on {location(block)}".removeprefix(". ")
            self.sheet.texts(self.sheet.height, 0, [label.name, "changes with time", label.text, where])

    def _telling_apart(self, alike: list[CellBlock]) -> dict[CellBlock, list[str]]:
        counts = Counter(name for cell in alike for name in self._setters[cell])
        most = max(len(alike), 2)
        return {cell: [each[:30] for each in self._setters[cell] if counts[each] < most][:_SHOWN] for cell in alike}

    def name_cells(self, parameters: set[str]) -> None:
        """A name that has several values takes on the names of those who set each. So does the heading of a column."""
        alike: dict[object, list[CellBlock]] = defaultdict(list)
        for cell, _, name in self._unnamed:
            alike[name].append(cell)
        apart = {
            name: self._telling_apart(cells) for name, cells in alike.items() if len(cells) > 1 or name in parameters
        }
        for cell, title, name in sorted(self._unnamed, key=lambda each: each[1].values[0, 0] != each[2]):
            setters = apart[name][cell] if name in apart else []
            cell.name = title.values[0, 0] = self.book.names.for_cell("_".join([name, *setters]))
        columns = [cells for cells in self._setters if len(cells.values) > 1]
        sheets = dict.fromkeys(cells.sheet for cells in columns)
        headings = {(sheet, each.left): each for sheet in sheets for each in sheet.blocks if each.top == TOP - 1}
        alike.clear()
        for cells in columns:
            alike[cells.sheet, headings[cells.sheet, cells.left].values[0, 0]].append(cells)
        for group in (each for each in alike.values() if len(each) > 1):
            for cells, setters in self._telling_apart(group).items():
                headings[cells.sheet, cells.left].values[0, 0] += f" ({', '.join(setters)})" if setters else ""
