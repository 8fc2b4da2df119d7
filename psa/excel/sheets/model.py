"""The sheets of one model under one strategy. A quantity goes where its shape fits."""

from __future__ import annotations

import functools

import numpy as np

from psa.excel.cells.formula_layout import Placer
from psa.excel.cells.grid import TOP, CellBlock, Worksheet, extent, value_of
from psa.excel.cells.references import ACROSS, DOWN, reference
from psa.excel.sheets.checks import Checks
from psa.excel.sheets.definitions import Definitions, location
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, ZERO, Label, Node, Varies, gate, total, where
from psa.model.checks import TOLERANCE
from psa.model.compiled import Amounts, Edge, Model


class ModelSheets(Placer):
    """`entered` is the chance of entering the model. `stem` starts the name of each sheet, and `title` its first row.

    Before anything that changes with time is placed, set how many `cycles` and `times` in a state there are, and
    how many `places` a tunnel has.
    """

    def __init__(self, model: Model, entered: Node, stem: str, title: str, shared: Definitions, checks: Checks) -> None:
        super().__init__(shared.book, shared.tables, shared.risky)
        self.model, self.entered, self.stem, self.title, self.shared, self.checks = (
            model,
            entered,
            stem,
            title,
            shared,
            checks,
        )
        self.cycles = self.times = self.places = 0
        self.list = self.sheet("transitions", "transitions and amounts", ("Quantity", "#Value", "Note"))

    def sheet(self, suffix: str, what: str, headings: tuple[str, ...] = ()) -> Worksheet:
        return self.book.sheet(f"{self.stem} {suffix}", 5, f"{self.title}: {what}", headings)

    @functools.cached_property
    def _cycle_numbers(self) -> CellBlock:
        return self.sheet("by cycle", "what changes with the cycle").column(
            "cycle", np.arange(self.cycles + 1.0), "plain"
        )

    @functools.cached_property
    def _times(self) -> CellBlock:
        sheet = self.sheet("tunnel", "what changes with the time in a state", ("Whole cycles in the state",))
        return sheet.block(TOP - 1, 1, np.arange(float(self.times)), "number heading")

    def elsewhere(self, node: Node) -> Node | None:
        if node is CYCLE:
            return self._cycle_numbers.head(self.cycles).node
        if node is CYCLES_IN_STATE:
            return self._times.here.node
        is_shared = node.op in ("parameter", "labelled") and not node.varies & ~Varies.DRAW
        return self.shared.place(node) if is_shared else None

    def home(self, placed: Node, label: Label) -> CellBlock:
        rows, columns = extent(placed)
        if placed.varies & DOWN and placed.varies & ACROSS:
            block = self.grid(label.name, rows)
        elif placed.varies & ACROSS:
            sheet = self._times.sheet
            sheet.texts(row := sheet.height, 0, [label.name])
            block = sheet.blank(row, 1, columns=columns)
        elif placed.varies & DOWN:
            block = self._cycle_numbers.sheet.column(label.name, rows)
        else:
            return self.list.line([label.name])
        self.shared.mention(label, block)
        return block

    def grid(self, heading: str, rows: int) -> CellBlock:
        """By cycle and by place in a tunnel."""
        sheet = self._times.sheet
        sheet.texts(top := sheet.height + 1, 0, [f"{heading}, by cycle:"], "section")
        sheet.block(top + 1, 0, np.arange(float(rows))[:, None], "plain")
        return sheet.blank(top + 1, 1, rows, self.places)

    def section(self, heading: str) -> None:
        self.list.texts(self.list.height, 0, [heading, "", ""], "section")

    def listed(self, node: Node, heading: str, state: str = "") -> Node:
        """Cells that show `node`, with a line in the list even if they are elsewhere."""
        placed = self.place(node)
        if not placed.varies & (DOWN | ACROSS):
            return self.own(placed, heading)
        cells = self.own(placed, f"{state}: {heading}" if state else heading)
        note = f"Its first value. It changes with time: see {location(reference(cells).block)}."
        self.list.line([heading], [note]).fill(first(cells))
        return cells

    def amounts(self, amounts: Amounts, what: str, state: str = "") -> Amounts:
        return {outcome: self.listed(amount, f"{outcome}, {what}", state) for outcome, amount in amounts.items()}

    def route(self, edge: Edge) -> str:
        target = self.model.states[edge.target]
        name = f"{target.name} (stage {target.stage + 1})" if target.stage else target.name
        steps = [step for step in edge.route if step not in (target.name, "stay")]
        move = "stays" if edge.stays and not target.stage else f"to {name}"
        return f"{move}, by {' > '.join(steps)}" if steps else move

    def one_offs(self, edges: tuple[Edge, ...], weights: list[Node], entries: list[Amounts], state: str) -> Amounts:
        """What tolls and entries along `edges` are expected to bring, by outcome."""
        tolls = [self.amounts(edge.toll, f"toll: {self.route(edge)}", state) for edge in edges]
        expected = {}
        for outcome in self.model.discounts:
            due = (
                toll.get(outcome, ZERO) + (ZERO if edge.stays else entries[edge.target].get(outcome, ZERO))
                for edge, toll in zip(edges, tolls, strict=True)
            )
            if (amount := total(map(gate, weights, due))) is not ZERO:
                expected[outcome] = self.listed(amount, f"{outcome}, expected from tolls and entries", state)
        return expected

    def check(self, text: str, amount: Node, allowed: float = TOLERANCE) -> None:
        """It binds only while someone enters the model."""
        entered, amount = self.shared.place(self.entered), self.place(amount)
        self.checks.add(self.title, text, amount if value_of(entered)[0, 0] else where(entered, amount, 0), allowed)


def first(cells: Node) -> Node:
    """In cycle 0, and on entering the state."""
    return reference(cells).at(0, 0).node if cells.varies & (DOWN | ACROSS) else cells
