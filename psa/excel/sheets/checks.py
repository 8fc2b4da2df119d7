"""The sheet of live checks, and the one that finds where a value was lost."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from psa.excel.cells.formats import ALARM, FAILED, PASSED
from psa.excel.cells.grid import TOP, Book, CellBlock, Worksheet, location
from psa.excel.cells.references import Reference, over, reference
from psa.formula.functions import FUNCTIONS
from psa.formula.graph import ZERO, Node, Varies, apply, constant, gate
from psa.model.checks import PROBABILITY, REST, TOLERANCE, TOTAL, Check

least = FUNCTIONS["min"].build

_BOUNDED = re.compile(r"(The [^{]*\{subject\}[^{]*) is \{value")
_NO_BOUND = 1e100
_ALL_PASS = "All checks pass."


def off_by(summed: Node, smallest: Node, whole: Node | float = 1) -> Node:
    """How far some shares are from adding up to `whole`, or one of them is below 0."""
    return apply("max", apply("abs", summed - whole), -smallest)


def largest(cells: Node) -> Node:
    """Of a column, or of one cell."""
    return over("MAX", reference(cells).down()) if cells.varies & Varies.CYCLE else cells


def in_bounds(check: Check) -> str | None:
    """What one of psa's checks wants, if that is a value within bounds, and no probability."""
    rule, found = check.rule, _BOUNDED.match(check.rule.cause)
    if rule.soft or found is None or rule in (PROBABILITY, REST, TOTAL) or rule.low < -_NO_BOUND:
        return None
    low = round(rule.low, 6) + 0.0
    bounds = f"above {low:g}" if rule.low > low else f"{low:g} or more"
    if rule.high < _NO_BOUND:
        bounds = f"from {low:g} to {round(rule.high, 6):,g}"
    return f"{found[1].format(subject=check.subject)} is {bounds}"


def beyond(check: Check) -> Node:
    """Above 0 where one of psa's checks fails."""
    rule, value = check.rule, check.value
    return gate(check.reach, (value < rule.low) + (value > rule.high if rule.high < _NO_BOUND else ZERO))


def _lacking(cells: CellBlock) -> Node:
    """How many of them hold no number."""
    return cells.values.size - over("COUNT", cells.whole)


@dataclass(frozen=True)
class _ListedCheck:
    where: str
    text: str
    amount: Node
    allowed: float
    detail: Reference | None = None


class Checks:
    """They are gathered with `add`, and listed by `lay_out`: first those whose failure makes others fail."""

    def __init__(self, book: Book) -> None:
        headings = ("Where", "Check", "#Off by", "#Allowed", "Result", "What is wrong")
        self.book, self.sheet = book, book.sheet("Checks", 4, "Checks, which follow every change of an input", headings)
        self._of_inputs: list[_ListedCheck] = []
        self._lines: list[_ListedCheck] = []
        self._listed: list[tuple[_ListedCheck, CellBlock]] = []

    def add(self, where: str, text: str, amount: Node, allowed: float = TOLERANCE, of_input: bool = False) -> None:
        if amount is not ZERO:
            (self._of_inputs if of_input else self._lines).append(_ListedCheck(where, text, amount, allowed))

    def _first_fault(self, sheet: Worksheet, heading: str, faults: dict[CellBlock, str]) -> tuple[Node, Reference]:
        """Gives how many cells of them have lost their numbers, and the words for the first that has.

        Some lack a value from the start, where no one meets it. They are suspected last.
        """
        sheet.texts(top := sheet.height, 0, [heading, "", "", ""], "section")
        found = sheet.texts(top + 1, 0, [""], "banner")
        texts = sheet.texts(top + 2, 0, faults.values(), down=True)
        now, then, suspect = (sheet.blank(top + 2, left, len(faults), style="plain") for left in (1, 2, 3))
        for row, cells in enumerate(faults):
            now.put(_lacking(cells), row)
        then.values[:] = now.values
        suspect.fill((now.here.node > then.here.node) + (now.here.node > 0))
        if suspect.values.any():
            found.values[0, 0] = texts.values[suspect.values.argmax(), 0]
        found.write('IF(MAX({1})=0,"",INDEX({0},MATCH(MAX({1}),{1},0)))', texts.whole, suspect.whole)
        return over("SUM", now.whole), found.here

    def lay_out(self, results: dict[str, CellBlock]) -> None:
        """`results` has the column of each outcome."""
        headings = ("If a cell there holds no number", "#Cells that hold none", "#At export", "#Suspect")
        sheet = self.book.sheet("Diagnosis", 7, "Where a value was lost, if a result has none", headings)
        inputs = {
            each: f"See {each.name or location(each)}, on the sheet '{page.name}'"
            if each.name
            else f"See {location(each)}"
            for page in self.book.sheets
            for each in page.blocks
            if each.is_input
        }
        lines, cause = [], None
        if inputs:
            lacking, first = self._first_fault(sheet, "Inputs", inputs)
            lines.append(_ListedCheck("Inputs", "Every yellow cell holds a number", lacking, 0, first))
        if self.book.watched:
            faults = {cells: f"{fault}. See {location(cells)}" for cells, fault in self.book.watched.items()}
            _, cause = self._first_fault(sheet, "Formulas, each after those that it reads", faults)
        missing, _ = self._first_fault(sheet, "Results", {cells: name for name, cells in results.items()})
        lost = _ListedCheck("Results", "Every result has a value", missing, 0, cause)
        distinct: dict[Node, _ListedCheck] = {}
        for line in (*lines, *self._of_inputs, lost, *self._lines):
            distinct.setdefault(line.amount, line)
        for line in distinct.values():
            found, row = self.sheet.line([line.where, line.text], style="small"), self.sheet.height - 1
            limit = self.sheet.blank(row, 3, style="small")
            found.fill(line.amount)
            limit.fill(constant(line.allowed))
            result = self.sheet.texts(row, 4, [PASSED], "verdict")  # A workbook that fails one is not written.
            result.write(f'IFERROR(IF({{0}}<={{1}},"{PASSED}","{FAILED}"),"{FAILED}")', found.here, limit.here)
            words = CellBlock(self.sheet, row, 0, np.zeros((1, 2)))
            told = f'IF({{0}}="{PASSED}","",{{2}}&" ("&{{1}}&"). "' + ("&{3})" if line.detail else ")")
            read = (result.here, words.cell(0, 0), words.cell(0, 1), *([line.detail] if line.detail else []))
            self.sheet.texts(row, 5, [""], "note").write(told, *read)
            self._listed.append((line, found))

    @property
    def failed(self) -> list[str]:
        return [f"{line.where}: {line.text}" for line, found in self._listed if not found.values[0, 0] <= line.allowed]

    def _column(self, left: int) -> Reference:
        return CellBlock(self.sheet, TOP, left, np.zeros((len(self._listed), 1))).whole

    def summarise(self, cell: CellBlock) -> None:
        cell.values[0, 0] = PASSED
        cell.write(f'IF(COUNTIF({{0}},"{PASSED}")=ROWS({{0}}),"{PASSED}","{FAILED}")', self._column(4))

    def banner(self, sheet: Worksheet, row: int, left: int = 0) -> None:
        """A line that says that all pass, or else turns red and names the first that fails."""
        failing = f'"{ALARM} the results. This check fails: "&INDEX({{1}},MATCH("{FAILED}",{{0}},0))'
        sheet.texts(row, left, [_ALL_PASS], "banner").write(
            f'IF(COUNTIF({{0}},"{PASSED}")=ROWS({{0}}),"{_ALL_PASS}",{failing})', self._column(4), self._column(5)
        )
