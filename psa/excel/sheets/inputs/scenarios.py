"""The list of scenarios, which the drop-down reads, and the values that they give to inputs."""

from __future__ import annotations

import numpy as np

from psa.excel.case import BASE_CASE, Case
from psa.excel.cells.grid import TOP, Book, CellBlock


class ScenarioSheets:
    """`names` and `numbers` are the columns of those that can be selected."""

    def __init__(self, book: Book, case: Case) -> None:
        self.book, self._numbers = book, {each.name: number for number, each in enumerate(case.variants)}
        title = "Scenarios. The drop-down on the sheet Settings selects one"
        sheet = book.sheet("Scenarios", 1, title, ("Scenario", "#Number", "What it changes", "Where it is"))
        headings = ("Name", "#Value", "Scenario", "Label", "Distribution", "Source")
        self.values = book.sheet(
            "Scenario values", 1, "Values that hold only while their scenario is selected", headings
        )
        if not case.listings:
            return
        changes = {BASE_CASE: "Nothing"} | {each.name: each.changes for each in case.listings}
        self.names = sheet.texts(TOP, 0, self._numbers, down=True)
        self.numbers = sheet.block(TOP, 1, np.arange(float(len(self._numbers)))[:, None], "plain")
        for row, name in enumerate(self._numbers, TOP):
            sheet.texts(row, 2, [changes[name], "In the drop-down"])
        for each in (each for each in case.listings if each.elsewhere):
            sheet.texts(sheet.height, 0, [each.name, "", each.changes, each.elsewhere])

    def cell(self, scenario: str, name: str, *about: str, mark: str = "") -> CellBlock:
        """A blank input. `about` are its label, distribution and source."""
        name = self.book.names.for_cell(f"{name}_scenario_{self._numbers.get(scenario, 0)}")
        cell = self.values.line([name], [scenario], "input")
        cell.name, cell.mark = name, mark
        for left, text in enumerate(about, 3):
            self.values.texts(cell.top, left, [text]).mark = mark if left == 4 else ""
        return cell
