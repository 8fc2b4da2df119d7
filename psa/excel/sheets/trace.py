"""The trace of a model with cycles, and its outcomes, counted and discounted in the columns beside it."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from psa.excel.cells.grid import CellBlock, Chart, ChartSeries
from psa.excel.cells.references import DOWN, over, reference
from psa.excel.sheets.checks import largest
from psa.excel.sheets.curves import MAX_LINES
from psa.excel.sheets.model import ModelSheets
from psa.formula.graph import ZERO, Node, apply, constant, equal, gate, total, where
from psa.model.compiled import LIFETIME, Amounts, Counting, CycleModel


class Trace(ABC):
    """Row k holds who is where at the start of cycle k, and what that cycle earns. There are `rows` cycles.

    A subclass fills `states`, and the amounts that it has, in `follow`. Of those, `opening` is paid once, `joining`
    at the start of each cycle and `one_offs` during it.
    """

    def __init__(self, model: CycleModel, sheets: ModelSheets, time_unit: str) -> None:
        rows = sheets.rows
        self.model, self.sheets, self.rows, self.time_unit = model, sheets, rows, time_unit
        self.sheet = sheets.sheet("trace", "who is where at the start of each cycle, and what the cycle earns")
        self.sheet.frozen = (self.sheet.frozen[0], 2)
        self.numbers = self.sheet.column("cycle", np.arange(rows + 1.0), "plain")
        self.times = self.sheet.column(f"{time_unit}s", rows + 1)
        cycle = self.numbers.here.node
        self.length = sheets.place(model.timeline.length(cycle))
        if model.timeline.is_even:
            self.times.fill(cycle * self.length)
        else:
            self.times.fill(sheets.place(model.timeline.time(cycle)))
            self.length = self.sheet.column("Length of the cycle", rows + 1).fill(self.length).node
        self.states = [self.sheet.column(state.name, rows + 1) for state in model.states]
        self.rewards: list[Amounts] = []
        self.groups: list[tuple[CellBlock, Amounts]] = []  # People across the states, and their rewards.
        self.finals: list[Amounts] = []
        self.opening: Amounts = {}
        self.joining: Amounts = {}
        self.one_offs: Amounts = {}
        self.everyone = ZERO
        self._columns: dict[Node, Node] = {}

    @abstractmethod
    def follow(self) -> Node:
        """Gives how many people each row should hold."""

    def weighted(self, state: int, amount: Node, late: bool = False) -> Node:
        """`amount` for each person in the state, at the start of a cycle or at its end."""
        people = self.states[state].here
        return gate((people.below() if late else people).node, amount)

    def cycles(self) -> Node:
        """How many are counted."""
        cycles = self.sheets.own(self.model.cycles, "Cycles")
        self.sheets.check(
            f"The horizon fits in the trace's {self.rows:,} cycles", apply("max", cycles - self.rows, 0), 0
        )
        return cycles

    @abstractmethod
    def watch(self, counted: Node) -> None:
        """Add its own checks, which bind the cycles that are `counted`."""

    def column(self, heading: str, node: Node, rows: int | None = None, style: str = "") -> Node:
        """A column that shows `node` in each cycle, unless it is 0 or has one already."""
        if node is ZERO:
            return ZERO
        if node not in self._columns:
            placed = self.sheets.place(node)
            block = self.sheet.column(heading, rows or self.rows, style)
            self._columns[node] = block.fill(placed).node
        return self._columns[node]

    def check(self, text: str, heading: str, amount: Node) -> None:
        """`amount` must stay near 0 in every cycle."""
        self.sheets.check(text, largest(self.column(f"Check: {heading}", amount, style="small")))

    def lay_out(self) -> Amounts:
        """Gives each outcome's total."""
        sheets, model = self.sheets, self.model
        expected = self.follow()
        self.everyone = self.column("Sum of the states", total(each.here.node for each in self.states), self.rows + 1)
        sheets.section("Totals")
        cycles, cycle = self.cycles(), self.numbers.head(self.rows).node
        counted = self.column("Counted", cycle < cycles, style="plain")
        gap = apply("abs", reference(self.everyone).below().node - expected) / apply("max", expected, 1)
        self.check("The trace accounts for everyone", "people lost", where(counted, gap, 0))
        self.watch(counted)
        weights = {each: self._weights(each) for each in model.countings.values()}
        totals = {}
        for outcome in model.discounts:
            earned = self._earned(outcome, weights[model.countings[outcome]], equal(cycle + 1, cycles))
            by_cycle = self.column(f"{outcome}, discounted", ZERO if earned is ZERO else where(counted, earned, 0))
            at_start = gate(self.opening.get(outcome, ZERO), model.discounts[outcome].factor(model.delay))
            summed = over("SUM", reference(by_cycle).down()) if by_cycle is not ZERO else ZERO
            totals[outcome] = sheets.own(summed + at_start, f"{outcome}, discounted, in all")
        self._chart()
        return totals

    def _weights(self, counting: Counting) -> list[Node]:
        rule = "" if counting == self.model.counting else f" ({counting.rule})"
        return [
            self.column(f"Weight of the cycle's {end}{rule}", each) if each.varies & DOWN else each
            for end, each in zip(("start", "end"), counting.weights, strict=True)
        ]

    def _earned(self, outcome: str, weights: list[Node], last: Node) -> Node:
        model, discount = self.model, self.model.discounts[outcome]

        def summed(amounts: list[Amounts], late: bool) -> Node:
            return total(self.weighted(i, each[outcome], late) for i, each in enumerate(amounts) if outcome in each)

        def discounted(amount: Node, share: float | Node) -> Node:
            """It falls due `share` of the way through the cycle. That is a node where scenarios differ in it."""
            if amount is ZERO:
                return ZERO
            time = model.delay + self.times.here.node
            if share not in (0, 1):
                return amount * self.column(
                    f"{outcome}: discount within the cycle", discount.factor(time + constant(share) * self.length)
                )
            factors = reference(self.column(f"{outcome}: discount", discount.factor(time), self.rows + 1))
            return amount * (factors.below() if share else factors).node

        rewards = ZERO
        for late, (end, weight) in enumerate(zip(("start", "end"), weights, strict=True)):
            if weight is not ZERO:
                rate = summed(self.rewards, bool(late)) + total(
                    gate((people.here.below() if late else people.here).node, each.get(outcome, ZERO))
                    for people, each in self.groups
                )
                rate = self.column(f"{outcome} a {self.time_unit}, at the cycle's {end}", rate)
                rewards += discounted(gate(weight, rate), model.discount_at[late])
        one_offs = self.column(f"{outcome} from tolls and entries", self.one_offs.get(outcome, ZERO))
        joining = self.column(f"{outcome} from those who join", self.joining.get(outcome, ZERO))
        final = gate(last, self.column(f"{outcome} if the model ends here", summed(self.finals, True)))
        return (
            gate(self.length, rewards)
            + discounted(one_offs, model.tolls_at)
            + discounted(joining, 0)
            + discounted(final, 1)
        )

    def _chart(self) -> None:
        fullest = sorted(self.states, key=lambda each: -np.nansum(each.values))[:MAX_LINES]
        shown: list[CellBlock] = [each for each in self.states if each in fullest]
        rows = self.rows + 1
        if self.model.cycles is LIFETIME:  # Most of its rows hold next to no one.
            trace = np.hstack([each.values for each in self.states])
            rows = min(
                int(np.flatnonzero(np.abs(trace - trace[-1]).max(axis=1) > 1e-3 * trace.max()).max(initial=0)) + 2, rows
            )
        series = [
            ChartSeries(self.sheet.heading(each), self.times.here.down(rows), each.here.down(rows), i)
            for i, each in enumerate(shown)
        ]
        title = f"Trace: {self.sheets.title}"
        if len(shown) < len(self.states):
            title += f" (the {MAX_LINES} fullest states)"
        self.sheets.book.charts.append(Chart(title, f"{self.time_unit.capitalize()}s", "In the state", series))
