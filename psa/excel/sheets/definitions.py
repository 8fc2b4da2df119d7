"""The sheet of defined names, and of the numbers that the study writes straight into its model."""

from __future__ import annotations

from collections import Counter

from psa.excel.cells.formula_layout import Placer
from psa.excel.cells.grid import Book, CellBlock, sources
from psa.excel.sheets.tables import TableSheets
from psa.formula.graph import Label, Node

_STRUCTURE = ("models", "states", "strategies", "outcomes", "curves", "events", "next", "choose", "rates", "set")


def location(block: CellBlock) -> str:
    """Where its first cell is, in words."""
    return f"sheet '{block.sheet.name}', from {block.cell().text(block.sheet, 0, 0).replace('$', '')}"


def _name_for(label: Label) -> str:
    keys = label.place.keys
    words = [key for key in (keys[2:] if keys[:1] == ("models",) else keys) if key not in _STRUCTURE]
    return label.name or "_".join(word[:30] for word in words[-4:])


class Definitions(Placer):
    """It places what does not change with time, once for all strategies."""

    def __init__(self, book: Book, tables: TableSheets) -> None:
        super().__init__(book, tables, set())
        title = "Defined names, and numbers that are written into the model"
        self.sheet = book.sheet("Definitions", 1, title, ("Name", "#Value", "As written", "Where in the study"))
        self._unnamed: list[tuple[CellBlock, CellBlock, str]] = []
        self._setters: dict[
            CellBlock, dict[str, None]
        ] = {}  # The strategies, branches and states whose `set` it reads.
        self._mentioned: set[Label] = set()

    def home(self, placed: Node, label: Label) -> CellBlock:
        row, keys = self.sheet.height, label.place.keys
        title = self.sheet.texts(row, 0, [label.name])
        self.sheet.texts(row, 2, [label.text, " > ".join(keys)])
        cell = self.sheet.blank(row, 1, style="input" if label.text and placed.value is not None else "")
        read = (each.block for leaf in sources(placed) for each in leaf.references)
        own = keys[-3:-2] if keys[-2:-1] == ("set",) else ()
        self._setters[cell] = dict.fromkeys([*own, *(name for block in read for name in self._setters.get(block, ()))])
        if keys:
            self._unnamed.append((cell, title, _name_for(label)))
        return cell

    def mention(self, label: Label, block: CellBlock) -> None:
        """List a name that changes with time, and so has a column elsewhere."""
        if label.text and label not in self._mentioned:
            self._mentioned.add(label)
            where = f"{' > '.join(label.place.keys)}. First on {location(block)}"
            self.sheet.texts(self.sheet.height, 0, [label.name, "changes with time", label.text, where])

    def name_cells(self, parameters: set[str]) -> None:
        """A name that has several values takes on the names of those who set each."""
        counts = Counter([*parameters, *(name for _, _, name in self._unnamed)])
        for cell, title, name in sorted(self._unnamed, key=lambda each: each[1].values[0, 0] != each[2]):
            setters = [each[:30] for each in self._setters[cell]][:3] if counts[name] > 1 else []
            cell.name = title.values[0, 0] = self.book.names.for_cell("_".join([name, *setters]))
