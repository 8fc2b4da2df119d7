"""The sheets of one model under one strategy. A quantity goes where its shape fits."""

from __future__ import annotations

import functools
import math

import numpy as np

from psa.excel.cells import products
from psa.excel.cells.grid import TOP, CellBlock, Worksheet, extent, location, sources, value_of
from psa.excel.cells.references import ACROSS, DOWN, Reference, fixed
from psa.excel.sheets.by_cycle import ByCycle, Common
from psa.excel.sheets.checks import Checks, beyond, in_bounds
from psa.excel.sheets.definitions import Definitions
from psa.formula.graph import CYCLES_IN_STATE, ONE, ZERO, Label, Node, gate, total, where
from psa.model.checks import TOLERANCE
from psa.model.compiled import Amounts, Edge, Model

_LONG = 200  # Cycles. Beyond them, a multiple of a column gets no column of its own.
_TIMED = DOWN | ACROSS


class ModelSheets(ByCycle):
    """`entered` is the chance of entering the model. `stem` starts the name of each sheet, and `title` its first row.

    A model of cycles has some in `common` with those of other strategies. A tunnel has so many `places`, and what
    changes along it is shown for so many `times`.
    """

    def __init__(
        self,
        model: Model,
        entered: Node,
        stem: str,
        title: str,
        shared: Definitions,
        checks: Checks,
        common: Common | None,
    ) -> None:
        about = f"{stem} by cycle", f"{title}: what changes with the cycle"
        super().__init__(shared, *about, common.cycles if common else 0, common.curves if common else None)
        self.model, self.entered, self.stem, self.title = model, entered, stem, title
        self.checks, self.common = checks, common
        self.rows, self.places, self.times = common.size if common else (0, 0, 0)
        self.is_long = self.rows > _LONG
        self.list = self.sheet("transitions", "transitions and amounts", ("Quantity", "#Value", "Note"))

    def sheet(self, suffix: str, what: str, headings: tuple[str, ...] = ()) -> Worksheet:
        return self.book.sheet(f"{self.stem} {suffix}", 5, f"{self.title}: {what}", headings)

    @functools.cached_property
    def _times(self) -> CellBlock:
        sheet = self.sheet("tunnel", "what changes with the time in a state", ("Whole cycles in the state",))
        return sheet.block(TOP - 1, 1, np.arange(float(self.times)), "number heading")

    def elsewhere(self, node: Node) -> Node | None:
        if node is CYCLES_IN_STATE:
            return self._times.here.node
        if self.common and node.op == "labelled" and self.common.has(node):
            return self.common.place(node)
        return super().elsewhere(node)

    def home(self, placed: Node, label: Label) -> CellBlock:
        if placed.varies & DOWN and placed.varies & ACROSS:
            return self.grid(label.name, min(extent(placed)[0], self.cycles + 1))
        if placed.varies & ACROSS:
            sheet = self._times.sheet
            sheet.texts(row := sheet.height, 0, [label.name])
            return sheet.blank(row, 1, columns=extent(placed)[1])
        return super().home(placed, label) if placed.varies & DOWN else self.list.line([label.name])

    def grid(self, heading: str, rows: int) -> CellBlock:
        """By cycle and by place in a tunnel."""
        sheet = self._times.sheet
        sheet.texts(top := sheet.height + 1, 0, [f"{heading}, by cycle:"], "section")
        sheet.block(top + 1, 0, np.arange(float(rows))[:, None], "plain")
        return sheet.blank(top + 1, 1, rows, self.places)

    def section(self, heading: str) -> None:
        self.list.texts(self.list.height, 0, [heading, "", ""], "section")

    def timed(self, node: Node, heading: str) -> Node:
        """Cells for what changes with time. They are made once, for all strategies that have it."""
        placer = self.common if self.common and self.common.has(node) else self
        if not isinstance((placed := placer.place(node)).detail, Reference):
            placed = placer.known[node] = placer.known.get(placed) or placer.own(placed, heading)
        return placed

    def _factored(self, node: Node, heading: str, titled: str, is_chance: bool) -> Node | None:
        """As a sum of products of cells, if that saves a grid or a long column. A chance is one product.

        Each factor has a value throughout, since a product does not guard them. None of a chance is below 0.
        """
        if node.varies & _TIMED != _TIMED and not (self.is_long and node.varies & DOWN):
            return None
        terms = products.separated(node)
        if terms is None or (len(terms) > 1 and (is_chance or not node.varies & ACROSS)):
            return None
        found = []
        for steady, *timed in terms:
            cells = [self.timed(each, products.in_words(each) or titled) for each in timed if each is not ONE]
            scale = self.place(steady)
            if not all((value_of(each) >= (0 if is_chance else -math.inf)).all() for each in (scale, *cells)):
                return None
            if self.model.is_lifetime and self.risky.intersection(cells):
                return None
            found.append((scale, cells))
        return total(
            math.prod(cells, start=self.own(scale, f"{heading}: its constant factor") if scale.args else scale)
            for scale, cells in found
        )

    def listed(self, node: Node, heading: str, state: str = "", is_chance: bool = False) -> Node:
        """Cells that show `node`, or whose product does. It has a line in the list even if they are elsewhere."""
        if not node.varies & _TIMED:
            return self.own(node, heading)
        titled = f"{state}: {heading}" if state else heading
        return self.noted(self._factored(node, heading, titled, is_chance) or self.timed(node, titled), heading)

    def noted(self, cells: Node, heading: str) -> Node:
        """Give them a line in the list."""
        blocks = dict.fromkeys(each.references[0].block for each in sources(cells) if each.node.varies & _TIMED)
        note = f"Its first value. It changes with time: see {'; '.join(map(location, blocks))}."
        self.list.line([heading], [note] if blocks else []).fill(first(cells))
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

    def repeat_checks(self) -> None:
        """Those of psa's own that bind as the model begins, but for its probabilities."""
        for check in self.model.opening_checks:
            if (text := in_bounds(check)) is not None and not (check.value.varies | check.reach.varies) & _TIMED:
                self.check(text, beyond(check), 0)


def first(cells: Node) -> Node:
    """In cycle 0, and on entering the state."""
    return fixed(cells, 0, 0) if cells.varies & _TIMED else cells
