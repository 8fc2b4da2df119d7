"""The sheet of live checks."""

from __future__ import annotations

import numpy as np

from psa.excel.cells.grid import TOP, Book, CellBlock
from psa.excel.cells.references import over, reference
from psa.formula.functions import FUNCTIONS
from psa.formula.graph import Node, Varies, apply, constant
from psa.model.checks import TOLERANCE

PASSED, FAILED = "OK", "FAILS"

least = FUNCTIONS["min"].build


def off_by(summed: Node, smallest: Node, whole: Node | float = 1) -> Node:
    """How far some shares are from adding up to `whole`, or one of them is below 0."""
    return apply("max", apply("abs", summed - whole), -smallest)


def largest(cells: Node) -> Node:
    """Of a column, or of one cell."""
    return over("MAX", reference(cells).down()) if cells.varies & Varies.CYCLE else cells


class Checks:
    def __init__(self, book: Book) -> None:
        headings = ("Where", "Check", "#Off by", "#Allowed", "#Result")
        self.sheet = book.sheet("Checks", 4, "Checks, which follow every change of an input", headings)
        self._results: list[CellBlock] = []

    def add(self, where: str, text: str, amount: Node, allowed: float = TOLERANCE) -> None:
        found, row = self.sheet.line([where, text], style="small"), self.sheet.height - 1
        limit = self.sheet.blank(row, 3, style="small")
        found.fill(amount)
        limit.fill(constant(allowed))
        result = self.sheet.texts(row, 4, [PASSED if found.values[0, 0] <= limit.values[0, 0] else FAILED], "verdict")
        result.write(f'IFERROR(IF({{0}}<={{1}},"{PASSED}","{FAILED}"),"{FAILED}")', found.here, limit.here)
        self._results.append(result)

    @property
    def failed(self) -> list[str]:
        rows = {result.top for result in self._results if result.values[0, 0] == FAILED}
        return [": ".join(each.values[0]) for each in self.sheet.blocks if each.top in rows and each.left == 0]

    def summarise(self, cell: CellBlock) -> None:
        results = CellBlock(self.sheet, TOP, 4, np.concatenate([each.values for each in self._results]))
        cell.values[0, 0] = FAILED if self.failed else PASSED
        cell.write(f'IF(COUNTIF({{0}},"{PASSED}")=ROWS({{0}}),"{PASSED}","{FAILED}")', results.whole)
