"""A stochastic tree over a lifetime: the discounted time in each state is a row of an inverse matrix."""

from __future__ import annotations

import functools

import numpy as np

from psa.excel.cells.grid import CellBlock, Worksheet, value_of
from psa.excel.cells.references import over
from psa.excel.sheets import sizes
from psa.excel.sheets.checks import least
from psa.excel.sheets.model import ModelSheets
from psa.excel.sheets.types.markov import starting, watch_absorbing
from psa.formula.graph import ZERO, Node, apply, constant, gate, total, unlabelled
from psa.formula.values import Values
from psa.model.compiled import Amounts, Edge, State
from psa.model.types.stochastic_tree import StochasticTree


def _title(state: State, staged: bool) -> str:
    return f"{state.name} (stage {state.stage + 1})" if staged else state.name


def _transient(model: StochasticTree, base: Values) -> list[int]:
    """Those with a way out. One that only a branch of 0 leads to is left out if it lacks a value."""

    def is_open(edge: Edge) -> bool:
        lacks = not all(np.isfinite(base.row(node)[0]) for node in sizes.read_in(model.states[edge.target]))
        return not lacks or unlabelled(edge.weight) is not ZERO

    reached, news = set[int](), list(model.start)
    while news:
        if (edge := news.pop()).target not in reached and is_open(edge):
            reached.add(edge.target)
            news += model.states[edge.target].edges
    return [i for i in sorted(reached) if not sizes.is_absorbing(i, model.states[i])]


def obstacle(model: StochasticTree) -> tuple[str, str] | None:
    remedy = "Excel has no matrix exponential. Write it as a Markov model with 'rates' and a short cycle."
    if model.horizon is not None:
        return "it is a stochastic tree with a horizon", remedy
    if any(len(discount.steps) > 1 for discount in model.discounts.values()):
        return "it is a stochastic tree, and a discount rate changes with time", remedy
    return None


def lay_out(model: StochasticTree, sheets: ModelSheets, time_unit: str, values: Values) -> Amounts:
    """Gives each outcome's total."""
    living, entries = _transient(model, values.only(slice(1))), list[Amounts]()
    titles = [_title(model.states[i], model.mortality is not None) for i in living]
    by_name: dict[str, Amounts] = {}
    for state in model.states:
        if state.entry and state.name not in by_name:
            sheets.section(f"On entering {state.name}")
            by_name[state.name] = sheets.amounts(state.entry, "on entry")
        entries.append(by_name.get(state.name, {}))
    start, opening = starting(sheets, entries)
    rates, earnings = [], []
    for i, title in zip(living, titles, strict=True):
        state = model.states[i]
        sheets.section(f"In {title}")
        rates.append([sheets.listed(edge.weight, f"rate: {sheets.route(edge)}") for edge in state.edges])
        rewards = sheets.amounts(state.reward, f"a {time_unit}")
        one_offs = sheets.one_offs(state.edges, rates[-1], entries, "")
        earnings.append(
            {outcome: rewards.get(outcome, ZERO) + one_offs.get(outcome, ZERO) for outcome in model.discounts}
        )
    sheets.section("Totals")
    tree = _MatrixSheet(model, sheets, living, titles, rates, start)
    totals = {}
    for outcome, discount in model.discounts.items():
        earned = opening.get(outcome, ZERO)
        if any(each[outcome] is not ZERO for each in earnings):
            times = tree.times(sheets.place(discount.steps[0][1]), outcome)
            worth = tree.row(f"{outcome} a {time_unit}, with tolls and entries", [each[outcome] for each in earnings])
            earned += over("SUMPRODUCT", times.whole, worth.whole)
        totals[outcome] = sheets.own(gate(earned, discount.factor(model.delay)), f"{outcome}, discounted, in all")
    tree.watch()
    watch_absorbing(sheets)
    return totals


class _MatrixSheet:
    """The sheet of matrices. All lists are by `living` state."""

    def __init__(
        self,
        model: StochasticTree,
        sheets: ModelSheets,
        living: list[int],
        titles: list[str],
        rates: list[list[Node]],
        start: dict[int, Node],
    ) -> None:
        self.model, self.sheets, self.living, self.titles, self.rates, self.start = (
            model,
            sheets,
            living,
            titles,
            rates,
            start,
        )
        self._times: dict[Node, CellBlock] = {}

    @functools.cached_property
    def sheet(self) -> Worksheet:
        return self.sheets.sheet(
            "matrix", "the time spent in each state", ("State", *(f"#{each}" for each in self.titles))
        )

    @functools.cached_property
    def opening(self) -> CellBlock:
        return self.row("At the start", [self.start.get(i, ZERO) for i in self.living])

    def row(self, heading: str, nodes: list[Node]) -> CellBlock:
        self.sheet.texts(top := self.sheet.height, 0, [heading])
        block = self.sheet.blank(top, 1, columns=len(nodes))
        for j, node in enumerate(nodes):
            block.put(self.sheets.place(node), 0, j)
        return block

    def _square(self, heading: str) -> CellBlock:
        self.sheet.texts(top := self.sheet.height + 1, 0, [heading], "section")
        self.sheet.texts(top + 1, 0, self.titles, down=True)
        return self.sheet.blank(top + 1, 1, len(self.living), len(self.living))

    def _ways(self, row: int) -> list[tuple[int, Node]]:
        """To other states."""
        edges = self.model.states[self.living[row]].edges
        return [
            (edge.target, rate)
            for edge, rate in zip(edges, self.rates[row], strict=True)
            if edge.target != self.living[row]
        ]

    def times(self, force: Node, outcome: str) -> CellBlock:
        """Discounted at the continuous rate `force`."""
        if force in self._times:
            return self._times[force]
        opening, rate = self.opening, self.sheets.own(force, f"Continuous discount rate of {outcome}")
        leaving = self._square(f"For {outcome}: the discount rate and the rate of leaving, less the rate to each state")
        leaving.values[:] = 0
        for row in range(len(self.living)):
            ways = self._ways(row)
            leaving.put(self.sheets.place(rate + total(each for _, each in ways)), row, row)
            for target in {target for target, _ in ways}.intersection(self.living):
                leaving.put(
                    self.sheets.place(-total(each for to, each in ways if to == target)), row, self.living.index(target)
                )
        inverse = self._square("Its inverse: the discounted time in each state, from a start in each")
        inverse.write("MINVERSE({0})", leaving.whole, matrix=True)
        self.sheet.texts(top := self.sheet.height + 1, 0, ["Discounted time in the state"])
        times = self._times[force] = self.sheet.blank(top, 1, columns=len(self.living))

        def compute() -> None:
            try:
                inverse.values[:] = np.linalg.inv(leaving.values)
            except np.linalg.LinAlgError:
                inverse.values[:] = np.nan  # As in Excel.
            times.values[:] = opening.values @ inverse.values

        self.sheet.book.run(compute)
        times.write("MMULT({0},{1})", opening.whole, inverse.whole, matrix=True)
        return times

    def watch(self) -> None:
        sheets, states = self.sheets, self.model.states
        if every := [rate for each in self.rates for rate in each]:
            sheets.check("No rate is below 0", -least(ZERO, *every))
        ways = [self._ways(row) for row in range(len(self.living))]
        for force, times in list(self._times.items())[:1]:
            ends = [total(rate for to, rate in each if to not in self.living) + force for each in ways]
            ended = over("SUMPRODUCT", times.whole, self.row("Rate of being absorbed or discounted away", ends).whole)
            sheets.check(
                "The time in the states accounts for everyone", apply("abs", ended - over("SUM", self.opening.whole))
            )
        into = [*self.start.items(), *(way for each in ways for way in each)]
        if lost := [rate for to, rate in into if to not in self.living and not sizes.is_absorbing(to, states[to])]:
            sheets.check("No one enters a state that has no values under this strategy", total(lost), 0)
        if (mortality := self.model.mortality) and mortality.age and mortality.age.value is None:
            age = sheets.place(mortality.age)
            fitted = constant(float(value_of(age)[0, 0]))
            sheets.check(
                f"The age is still {fitted.value:g}, for which mortality was fitted", apply("abs", age - fitted), 0
            )
