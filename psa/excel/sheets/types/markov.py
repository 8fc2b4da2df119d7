"""A Markov model: its transitions, and a trace in which each row follows from the one above."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from psa.excel.cells.grid import TOP, CellBlock, Piece, step_through
from psa.excel.cells.products import addends
from psa.excel.cells.references import ACROSS, DOWN, Reduction, Reference, Span, fixed, over, reference
from psa.excel.sheets import sizes
from psa.excel.sheets.checks import least, off_by
from psa.excel.sheets.model import ModelSheets, first
from psa.excel.sheets.trace import Trace
from psa.formula.graph import ONE, ZERO, Node, apply, equal, gate, in_order, split, total, where
from psa.formula.values import Values
from psa.model.compiled import LIFETIME, Amounts, CycleModel, Edge
from psa.model.plan import STOP_BELOW

_TERMS = 30  # Of one formula for who enters a state.
_NARROW = 60  # A tunnel of so many places stands beside the trace.


def obstacle(model: CycleModel) -> tuple[str, str] | None:
    if model.jumps_freely:
        return "it has 'jumps: several', and Excel has no matrix exponential", "Remove 'jumps', and shorten the cycle."
    return None


def lay_out(model: CycleModel, sheets: ModelSheets, time_unit: str, values: Values) -> Amounts:
    return MarkovTrace(model, sheets, time_unit).lay_out()


def misfit(sheets: ModelSheets, chances: Sequence[Node], state: str = "") -> Node:
    """List the sum of some probabilities, and give how far that is from 1, or any of them below 0."""
    summed = sheets.listed(total(chances), "sum of the probabilities", state)
    return sheets.listed(off_by(summed, least(*chances)), "check: off 1, or below 0, by", state)


def shortfall(sheets: ModelSheets, chances: Sequence[Node], state: str) -> Node:
    """How far any factor of some probabilities is below 0. That they sum to 1 shows in the trace's own total."""
    cells = [node for node in in_order(chances) if not node.args]
    steady, by_cycle, by_place = (
        [each for each in cells if each.varies & (DOWN | ACROSS) == clock] for clock in (0, DOWN, ACROSS)
    )
    lowest = sheets.own(least(ZERO, *steady), "check: the lowest constant factor, if it is below 0")
    found = -least(lowest, *by_cycle)
    return found + sheets.own(-least(ZERO, *by_place), f"{state}: check: below 0 by") if by_place else found


def starting(sheets: ModelSheets, entries: list[Amounts]) -> tuple[dict[int, Node], Amounts]:
    """List the start. Gives how many begin in each state, and what their tolls and `entries` bring."""
    edges, people = sheets.model.start, dict[int, Node]()
    sheets.section("At the start")
    weights = [sheets.listed(edge.weight, sheets.route(edge)) for edge in edges]
    for edge, weight in zip(edges, weights, strict=True):
        people[edge.target] = people.get(edge.target, ZERO) + weight
    size = getattr(sheets.model, "size", ONE)
    sheets.check("Everyone starts somewhere", off_by(total(weights), least(*weights), size) / apply("max", size, 1))
    return people, sheets.one_offs(edges, weights, entries, "")


def watch_absorbing(sheets: ModelSheets) -> None:
    """A lifetime ends in states with no way out. Some have none only because an input is 0."""
    for number, state in enumerate(sheets.model.states):
        ways = [edge.weight for edge in state.edges if edge.target != number]
        if ways and sizes.is_absorbing(number, state):
            leaving = first(sheets.own(total(ways), f"Leaving {state.name}"))
            sheets.check(f"{state.name} still has no way out", apply("abs", leaving), 0)


class MarkovTrace(Trace):
    """A state that reads state_time has a tunnel: a grid by cycle and by whole cycles in the state."""

    def __init__(self, model: CycleModel, sheets: ModelSheets, time_unit: str) -> None:
        super().__init__(model, sheets, time_unit)
        self.readers = {i: found for i, state in enumerate(model.states) if (found := sizes.tunnel_readers(state))}
        self.size = sheets.place(model.size)
        self.late: list[CellBlock] = []  # Who is in each state as a cycle ends,
        self.early: list[CellBlock] = []  # and as the next begins, with those who join.
        self.misfits: dict[int, Node] = {}

    def weighted(self, state: int, amount: Node, late: bool = False) -> Node:
        """`amount` is cells, or a sum of products of cells."""
        block = self.late[state] if late else self.early[state]
        people = block.here.below(late)
        if state not in self.readers:
            return self._times(people.node, amount)
        places, found = people.across(0, self.sheets.places), ZERO
        everyone = self.states[state].here.below(late).node if block is self.late[state] else over("SUM", places)
        for term in addends(amount):
            steady, by_place = split(term, ACROSS)
            if by_place is ONE:
                found += self._times(everyone, term)
                continue
            along = reference(by_place).across(0, self.sheets.places)
            found += self._times(Reduction("SUMPRODUCT", (places, along), self.sheets.may_fail(by_place)).node, steady)
        return found

    def _times(self, people: Node, amount: Node) -> Node:
        return gate(people, amount) if self.sheets.may_fail(amount) else people * amount

    def follow(self) -> Node:
        sheets, model = self.sheets, self.model
        entries = []
        for state in model.states:
            if state.entry:
                sheets.section(f"On entering {state.name}")
            entries.append(sheets.amounts(state.entry, "on entry", state.name))
        start, self.opening = starting(sheets, [{key: first(cells) for key, cells in each.items()} for each in entries])
        for target, people in start.items():
            state = model.states[target]
            for outcome, amount in sheets.amounts(state.initial, f"on starting in {state.name}").items():
                self.opening[outcome] = self.opening.get(outcome, ZERO) + gate(people, first(amount))
        inflow = {
            i: sheets.listed(people, f"join {model.states[i].name} in a cycle") for i, people in model.inflow.items()
        }
        chances, one_offs = zip(*(self._list_state(i, entries) for i in range(len(model.states))), strict=True)
        self._step(start, inflow, chances)
        for outcome in model.discounts:
            self.one_offs[outcome] = total(
                self.weighted(i, each[outcome]) for i, each in enumerate(one_offs) if outcome in each
            )
            self.joining[outcome] = total(gate(people, entries[i].get(outcome, ZERO)) for i, people in inflow.items())
        if not inflow:
            return self.size
        expected = self.sheet.column("All who have joined", self.rows + 1)
        expected.put(self.size, 0)
        expected.accumulate(total(inflow.values()))
        return expected.here.below().node

    def _list_state(self, number: int, entries: list[Amounts]) -> tuple[list[Node], Amounts]:
        """Gives the probability of each edge, and what they are expected to bring."""
        sheets, state = self.sheets, self.model.states[number]
        sheets.section(f"In {state.name}")
        chances: dict[Edge, Node] = {}
        lent = []  # While this state is listed, 'rest' reads the cells of the other branches.
        for edge in sorted(state.edges, key=lambda edge: edge.stays):
            chances[edge] = sheets.listed(edge.weight, f"probability: {sheets.route(edge)}", state.name, True)
            if edge.weight.args and edge.weight not in sheets.known and not chances[edge].args:
                sheets.known[edge.weight] = chances[edge]
                lent.append(edge.weight)
        for weight in lent:
            del sheets.known[weight]
        weights = [chances[edge] for edge in state.edges]
        timed, both = [each for each in weights if each.varies & (DOWN | ACROSS)], DOWN | ACROSS
        has_grid = any(not each.args and each.varies & both == both for each in timed)
        if timed and not has_grid and (sheets.is_long or any(each.args for each in timed)):
            self.misfits[number] = shortfall(sheets, weights, state.name)
        elif [edge.weight for edge in state.edges] != [ONE]:
            self.misfits[number] = misfit(sheets, weights, state.name)
        self.rewards.append(sheets.amounts(state.reward, f"a {self.time_unit}", state.name))
        self.finals.append(sheets.amounts(state.final, "at the end", state.name))
        return weights, sheets.one_offs(state.edges, weights, entries, state.name)

    def _step(self, start: dict[int, Node], inflow: dict[int, Node], chances: Sequence[list[Node]]) -> None:
        sheets, states, later = self.sheets, self.model.states, range(1, self.rows + 1)
        joined: list[Piece] = []
        for i, state in enumerate(states):
            self.late.append(self._tunnel(state.name) if i in self.readers else self.states[i])
            self.early.append(self._with_inflow(i, inflow[i], joined) if i in inflow else self.late[i])
            self.late[i].values[:], self.late[i].triangular = 0, i in self.readers
            self.late[i].put(sheets.place(start.get(i, ZERO)), 0)
        arrivals: dict[int, list[Node]] = defaultdict(list)
        moved: list[Piece] = []
        for i, state in enumerate(states):
            ways: dict[int | None, Node] = defaultdict(lambda: ZERO)
            for edge, chance in zip(state.edges, chances[i], strict=True):
                ways[None if edge.stays and i in self.readers else edge.target] += chance
            for target, chance in ways.items():
                to = "stays" if target is None else f"to {states[target].name}"
                is_spread = chance.varies & DOWN and (sheets.is_long or chance.varies & ACROSS)
                if chance.args and not is_spread:
                    chance = sheets.own(chance, f"{state.name}: probability: {to}, in all")
                if target is None:
                    moved += self._staying(i, chance)
                else:
                    arrivals[target] += [self.weighted(i, each) for each in addends(chance)]
        for i, terms in arrivals.items():
            while len(terms) > _TERMS:
                part = self.sheet.column(f"Some of those who enter {states[i].name}", self.rows)
                joined.append(part.plan(total(terms[:_TERMS])))
                terms = [*terms[_TERMS:], part.here.node]
            moved.append(self.late[i].plan(total(terms), later, range(1), lag=(1, 0)))
        moved += [self.states[i].plan(over("SUM", self.late[i].here.across(0, sheets.places))) for i in self.readers]
        step_through(moved + joined)

    def _tunnel(self, state: str) -> CellBlock:
        places, left = self.sheets.places, self.sheet.width
        if places > _NARROW:
            return self.sheets.grid(f"People in {state}", self.rows + 1)
        spent = ["just entered", "for 1 cycle", *(f"for {i} cycles" for i in range(2, places))]
        spent[-1] += " or more"
        self.sheet.texts(TOP - 1, left, [f"{state}: {each}" for each in spent], "number heading")
        return self.sheet.blank(TOP, left, self.rows + 1, places)

    def _with_inflow(self, state: int, people: Node, pieces: list[Piece]) -> CellBlock:
        heading, before = f"{self.model.states[state].name}, with those who join", self.late[state].here.node
        block = self.sheets.grid(heading, self.rows) if state in self.readers else self.sheet.column(heading, self.rows)
        pieces.append(block.plan(before + people, columns=range(1)))
        if state in self.readers:
            pieces.append(block.plan(before, columns=range(1, self.sheets.places)))
        return block

    def _staying(self, state: int, chance: Node) -> list[Piece]:
        """Each moves on a place, but for those in the last."""
        people, last, later = self.early[state].here, self.sheets.places - 1, range(1, self.rows + 1)
        staying = self._times(people.node, chance)
        ending = total(fixed(staying, column=j) for j in (last - 1, last))
        return [
            self.late[state].plan(staying, later, range(1, last), lag=(1, 1)),
            self.late[state].plan(ending, later, range(last, last + 1), lag=(1, 0)),
        ]

    def cycles(self) -> Node:
        sheets, model = self.sheets, self.model
        if LIFETIME not in in_order([model.cycles]):  # A scenario may have a lifetime or a horizon of its own.
            return super().cycles()
        watch_absorbing(sheets)
        living = [self.states[i].here.node for i, state in enumerate(model.states) if not sizes.is_absorbing(i, state)]
        left = (
            reference(self.column("Share left", total(living) / apply("max", self.size, 1e-300), self.rows + 1))
            if living
            else None
        )
        stop = sheets.list.line(["The lifetime ends once the share left is below"], style="input")
        stop.values[0, 0] = model.stop_below or STOP_BELOW
        sheets.check(
            "The share at which a lifetime ends is between 0 and 1", 1 - (stop.here.node > 0) * (stop.here.node < 1), 0
        )
        followed = self.sheet.column("Still followed", self.rows + 1, "plain")
        followed.values[0] = 1
        goes_on = gate(followed.here.node, stop.here.node <= left.below().node) if left else ZERO
        step_through([followed.plan(goes_on, range(1, self.rows + 1), lag=(1, 0))])
        lifetime = sheets.known[LIFETIME] = sheets.own(
            over("SUM", followed.here.down(self.rows)), "Cycles in a lifetime"
        )
        cycles = lifetime if model.cycles is LIFETIME else super().cycles()
        if left:
            share = where(followed.cell(self.rows).node, left.at(self.rows).node, 0)
            share = share if cycles is lifetime else where(equal(cycles, lifetime), share, 0)
            sheets.check(f"The share left, if the lifetime outlasts the trace's {self.rows:,} cycles", share)
        return cycles

    def watch(self, counted: Node) -> None:
        sheets = self.sheets
        if self.misfits:
            faults = total(self.weighted(i, each) for i, each in self.misfits.items())
            people = apply("max", self.everyone, 1)
            faults = self.column("Check: people times how far their probabilities are off", faults, style="small")
            text = "Probabilities sum to 1 and none is below 0, wherever someone is"
            self.check(text, "probabilities off", where(counted, apply("abs", faults) / people, 0))
        for state, readers in self.readers.items() if sheets.places <= self.rows else ():
            cells = [sheets.reference(sheets.place(node)).across(sheets.places - 1, sheets.times) for node in readers]
            change = total(over("MAX", each) - over("MIN", each) for each in cells)
            last = Reference(self.late[state], Span(1, self.rows), Span(sheets.places - 1))
            reached = Reduction("SUMPRODUCT", (reference(counted).down(), last), guarded=True).node
            text = f"Nothing changes beyond the last place of the tunnel of {self.model.states[state].name}"
            sheets.check(text, where(reached, change, 0), 0)
