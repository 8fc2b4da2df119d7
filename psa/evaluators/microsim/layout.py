"""Courses -> the programs and tables that a kernel reads."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from psa.evaluators.microsim.assembler import Assembler
from psa.evaluators.microsim.patient_path import BEGIN, UNTIL, Choice, Column, Course, Site
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, ZERO, Node, Varies, constant
from psa.kernels import events, interpreter
from psa.kernels.patient_steps import PatientTables
from psa.model.checks import Check, Rule, failure
from psa.model.compiled import CURVE_TIME, LIFETIME, TIME, TIME_IN_STATE, CycleModel, State
from psa.model.schedule import MAX_CYCLES
from psa.sampling.streams import tag

_CLOCKS = {
    CYCLE: interpreter.CYCLE,
    CYCLES_IN_STATE: interpreter.CYCLES_IN_STATE,
    TIME: interpreter.TIME,
    TIME_IN_STATE: interpreter.TIME_IN_STATE,
    CURVE_TIME: interpreter.CURVE_TIME,
    BEGIN: interpreter.BEGIN,
    UNTIL: interpreter.UNTIL,
}
_KEPT_CELLS = 2**20  # For all the rows of a model.
_HAS_VALUE = Rule(-1, math.inf, "The cumulative hazard of {subject} is {value:.6g}.", "Check the curve's arguments.")
_MORTAL = "Check that everyone can die, or give the model a horizon."


@dataclass(frozen=True, eq=False)
class Layout:
    """`inputs` are computed for each draw. `checks` are by number, `variables` have addresses, and some are `read`."""

    tables: PatientTables
    size: int
    inputs: tuple[Node, ...]
    checks: tuple[Check, ...]
    variables: dict[Node, int]
    read: frozenset[Node]


@functools.lru_cache(maxsize=64)
def layout(courses: tuple[Course, ...], columns: tuple[Column, ...]) -> Layout:
    """The courses have the same dynamics, and differ in their checks. A patient gets a total for each column."""
    return _Builder(courses, columns).build()


class _Builder:
    def __init__(self, courses: tuple[Course, ...], columns: tuple[Column, ...]) -> None:
        self.course, self.model, self.width = courses[0], courses[0].model, len(columns)
        self.checks: dict[Site, list[Check]] = defaultdict(list)
        for site, check in (pair for each in courses for pair in each.checks):
            if not check.rule.soft:
                self.checks[site].append(check)
        self.amounts: dict[Site, dict[int, Node]] = defaultdict(lambda: defaultdict(lambda: ZERO))
        for number, column in enumerate(columns):
            for site, amount in column:
                self.amounts[site][number] += amount
        traits = [trait.variable for trait in (*self.model.attributes, *self.model.trackers)]
        self.totals = interpreter.FIRST_FREE + len(traits)
        scratch = self.width + max(len(choice.edges) for choice in self.course.choices)
        variables = _CLOCKS | {trait: interpreter.FIRST_FREE + i for i, trait in enumerate(traits)}
        self.out = Assembler(variables, self.totals + self.width + scratch)

    def build(self) -> Layout:
        out, choices = self.out, self.course.choices
        firsts = [0, *itertools.accumulate(len(choice.edges) for choice in choices)]
        exits: list[list[int]] = []
        if isinstance(self.model, CycleModel):
            states = [self._in_cycles(number, state) for number, state in enumerate(self.model.states)]
        else:
            streams: dict[str, int] = defaultdict(lambda: out.allocate(2))
            exits = [self._exit(choice, streams) for choice in choices if choice.exit]
            states = [self._in_time(number, state, exits) for number, state in enumerate(self.model.states)]
        chosen = [[self._choice(i, each), firsts[i], len(each.edges)] for i, each in enumerate(choices)]
        edges = [
            [edge.target, edge.stays, self._edge(i), bool(edge.toll or edge.track or not edge.stays)]
            for i, (_, edge) in enumerate(self.course.edges)
        ]
        code, lookups = out.finish()
        tables = PatientTables(
            code,
            lookups,
            np.array(states, dtype=np.int64),
            np.array(chosen, dtype=np.int64),
            np.array(edges, dtype=np.int64),
            np.array(exits, dtype=np.int64).reshape(-1, events.FALLS + 1),
            np.array(list(out.inputs.values()), dtype=np.int64),
            len(self.model.attributes),
            len(self.model.trackers),
            self.width,
        )
        return Layout(tables, out.size, tuple(out.inputs), tuple(out.checks), dict(out.variables), frozenset(out.read))

    def _chances(self, choice: Choice) -> list[Node]:
        """Cumulative, and ending at exactly 1, so that rounding sends no one down a branch that has no chance."""
        sums = list(itertools.accumulate(edge.weight for edge in choice.edges))
        return [each / sums[-1] for each in sums[:-1]]

    def _store(self, row: list[Node]) -> None:
        for offset, node in enumerate(row):
            self.out.emit(interpreter.STORE, offset, self.out.value(node))

    def _pay(self, site: Site) -> None:
        for column, amount in self.amounts[site].items():
            self.out.emit(interpreter.ADD, self.totals + column, self.totals + column, self.out.value(amount))

    def _choice(self, number: int, choice: Choice) -> int:
        out, program = self.out, self.out.begin()
        if choice.state is None:
            starts = {out.variables[tracker.variable]: tracker.start or ZERO for tracker in self.model.trackers}
            out.assign({interpreter.HORIZON: self.course.horizon or constant(math.inf), **starts})
            out.forget()
        if choice.state is None or choice.exit:  # In a Markov model, a state's own rows hold its chances.
            out.check(self.checks["choice", number])
            self._store(self._chances(choice))
        return program

    def _edge(self, number: int) -> int:
        site, track = ("edge", number), self.course.edges[number][1].track
        if not track and not self.amounts[site]:
            return -1
        program = self.out.begin()
        self.out.check(self.checks[site])
        self._pay(site)
        self.out.assign({self.out.variables[old]: new for old, new in track.items()})
        return program

    def _fails(self, number: int, cause: str, remedy: str) -> int:
        return self.out.number(replace(failure(self.model.states[number].place, cause, remedy), state=number))

    def _in_cycles(self, number: int, state: State) -> list[int]:
        early, late = (
            [self.amounts[kind, number].get(i, ZERO) for i in range(self.width)] for kind in ("state", "late")
        )
        own = [("edge", i) for i, (choice, _) in enumerate(self.course.edges) if choice.state == number]
        sites = [("state", number), ("late", number), *own]
        idle = not any(self.amounts[site] or (self.checks[site] and site[0] == "edge") for site in sites)
        cause = f"After {MAX_CYCLES:,} cycles of '{self.model.name}', a patient has still not been absorbed."
        return [
            *self._row(early + self._chances(self.course.choices[number]), self.checks["state", number]),
            *self._row(late, self.checks["late", number]),
            state.absorbing and (idle or self.course.horizon is LIFETIME),
            self._fails(number, cause, _MORTAL),
        ]

    def _row(self, row: list[Node], checks: list[Check]) -> list[int]:
        program, varies = self.out.begin(), Varies.NOTHING
        self.out.check(checks)
        self._store(row)
        for node in (*row, *(check.broken for check in checks)):
            varies |= node.varies
        if varies & Varies.PATIENT:
            return [program, 0, 0, 0, 0, 0]
        clocks = [bool(varies & clock) for clock in (Varies.CYCLE, Varies.STATE_TIME)]
        room = max(_KEPT_CELLS // (2 * len(self.model.states) * len(row)), 1)
        most = int(min((self.course.horizon or ZERO).value or 1024, interpreter.REMEMBERED)) + 1
        cycles = min(most, room) if clocks[0] else 1
        places = min(most, room // cycles) if clocks[1] else 1
        strides = [places * len(row) * clocks[0], len(row) * clocks[1]]
        kept = [count if clock else MAX_CYCLES + 1 for count, clock in zip((cycles, places), clocks, strict=True)]
        return [program, self.out.allocate(cycles * places * len(row)), *strides, *kept]

    def _exit(self, choice: Choice, streams: dict[str, int]) -> list[int]:
        assert choice.exit is not None
        out, timer, name = self.out, choice.exit.timer, choice.exit.name
        kind = {"rate": events.RATE, "wait": events.WAIT, "curve": events.STATE_CURVE + timer.model_clock}[timer.kind]
        measure, program = out.allocate(), out.begin()
        if timer.kind == "curve":
            out.emit(interpreter.COPY, measure, out.value(timer.measure))
        falls = failure(timer.place, f"The survival curve of '{name}' rises.", "Check the curve's arguments.")
        checks = [Check(_HAS_VALUE, timer.measure, timer.place, f"'{name}'"), falls]
        numbers = [out.number(replace(check, state=choice.state)) for check in checks]
        return [
            kind,
            measure,
            program,
            out.allocate(),
            streams[timer.stream],
            tag(timer.stream),
            timer.stages,
            *numbers,
        ]

    def _in_time(self, number: int, state: State, exits: list[list[int]]) -> list[int]:
        out, own = self.out, {i: each.exit for i, each in enumerate(self.course.choices) if each.state == number}
        enter = out.begin()
        out.check(self.checks["state", number])
        for i, way in own.items():
            if way and way.timer.kind != "curve":
                out.emit(interpreter.COPY, exits[i][events.MEASURE], out.value(way.timer.measure))
        accrue = out.begin()
        self._pay(("state", number))
        ends = state.absorbing and not own and self.course.horizon is None
        loop = "Give a wait in the loop some length, or end the loop with a tracker."
        return [
            enter,
            accrue,
            min(own, default=0),
            len(own),
            ends,
            self._fails(number, f"A patient never leaves '{state.name}', so a lifetime never ends.", _MORTAL),
            self._fails(number, f"After {events.MAX_EVENTS:,} events, a patient's life has still not ended.", _MORTAL),
            self._fails(number, f"{events.MAX_AT_ONCE:,} events in a row fire with no time passing.", loop),
        ]
