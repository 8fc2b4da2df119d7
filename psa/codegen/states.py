"""A state's people in generated code: one cell for each place of a short tunnel, or an array for a long one."""

from __future__ import annotations

from collections.abc import Callable

from psa.codegen.emit import Routine
from psa.codegen.forms import CLOCKS
from psa.codegen.ir import VECTOR, Lanes, literal
from psa.codegen.link import Writer, counting
from psa.codegen.program import Refers
from psa.formula.graph import (
    CYCLES_IN_STATE,
    ONE,
    ZERO,
    Node,
    Varies,
    constant,
    split,
    substitute,
    total,
)
from psa.model.checks import Check

Clean = Callable[[Node], Node]
Test = Callable[[Check, Node, Routine], None]


def weighted(people: Node, weight: Node, clean: Clean) -> Node:
    """What varies comes first, since edges from one state share more of that."""
    steady, varying = split(weight, CLOCKS)
    return ZERO if ZERO in (steady, varying) else people * clean(varying) * clean(steady)


class Places:
    """The last place holds all who have been there that long or longer. `joining` come at the start of each cycle."""

    def __init__(self, out: Writer, length: int, start: Node, joining: Node, clean: Clean) -> None:
        self.out, self.clean = out, clean
        self.cells = [out.cell(start if place == 0 else ZERO, carried=True) for place in range(length)]
        self.early = [self.cells[0] + joining, *self.cells[1:]]
        self.late = [ZERO] * length
        self.is_closed = joining is ZERO
        self._probes: dict[tuple[Node, bool], Node] = {}

    def _at(self, node: Node, place: int) -> Node:
        return substitute(node, {CYCLES_IN_STATE: constant(place)}) if node.varies & Varies.STATE_TIME else node

    def probe(self, weights: Node, late: bool) -> Node:
        """The sum of people times `weights`. A late one is known once they have moved."""
        if (weights, late) not in self._probes:
            people = enumerate(self.late if late else self.early)
            self._probes[weights, late] = total(weighted(each, self._at(weights, i), self.clean) for i, each in people)
        return self._probes[weights, late]

    def move(self, staying: Node, arriving: Node) -> None:
        self.late[0] = arriving
        for place, people in enumerate(self.early):
            onward = min(place + 1, len(self.cells) - 1)
            self.late[onward] += weighted(people, self._at(staying, place), self.clean)

    def write_early(self, checks: list[Check], test: Test) -> None:
        for check in checks:
            for place in range(len(self.cells) if check.value.varies & Varies.STATE_TIME else 1):
                test(check, self._at(check.value, place), self.out.cycle)

    def write_late(self) -> None:
        for cell, people in zip(self.cells, self.late, strict=True):
            self.out.assign(cell, people, self.out.cycle)


class Tunnel:
    """It has at most as many places as the caller gives under `name`, and no more than its `readers` tell apart."""

    def __init__(
        self, out: Writer, name: object, readers: tuple[Node, ...], start: Node, joining: Node, clean: Clean
    ) -> None:
        self.out, self.name, self.joining, self.clean = out, name, joining, clean
        self.probes: dict[bool, dict[Node, Node]] = {False: {}, True: {}}
        self.staying, self.arriving, self.kept = ZERO, ZERO, out.cell()
        self.start, self.readers, self.late_checks = start, readers, list[Check]()

    def probe(self, weights: Node, late: bool) -> Node:
        if late and weights is ONE:
            return self.kept + self.arriving
        if weights not in self.probes[late]:
            self.probes[late][weights] = self.out.cell()
        return self.probes[late][weights]

    def move(self, staying: Node, arriving: Node) -> None:
        self.staying, self.arriving = staying, arriving

    def _people(self, routine: Routine) -> str:
        return self.out.pointer(routine.code, Refers.SPACE, (CYCLES_IN_STATE, self.name))

    def _write_opening(self) -> None:
        out, loop = self.out, Routine(CYCLES_IN_STATE, "%place", whole=True)
        code, most = loop.code, out.integer(loop.code, Refers.GIVEN, self.name)
        last, people = code.new(f"sub i64 {most}, 1"), self._people(loop)
        out.reach(code, CYCLES_IN_STATE, last)
        tables = [out.kept(code, CYCLES_IN_STATE, each) for each in self.readers]
        with counting(code, "place", 0, most, [(VECTOR, literal(1))]) as following:
            code.store(0.0, people, "%place")
            length, longer = Lanes(code, "%place.0"), code.spread(code.new("sitofp i64 %place to double")) + 2.0
            for table in tables:
                here, there = code.load(table, "%place"), code.load(table, last)
                differs = code.select(here.is_nan(), code.select(there.is_nan(), length, longer), longer)
                length = code.select(here.equals(there), length, differs)
            following.append(length.name)
        out.set_counter(code, self.name, code.largest(length))
        code.store(out.value(self.start, loop), people, 0)
        out.opening.append(loop)

    def write_early(self, checks: list[Check], test: Test) -> None:
        """Counts people, and moves those who stay on by one place."""
        self._write_opening()
        out, loop = self.out, Routine(CYCLES_IN_STATE, "%place", whole=True)
        code, people = loop.code, self._people(loop)
        if self.joining is not ZERO:
            code.store(code.load(people, 0) + out.value(self.joining, loop), people, 0)
        sums = {cell: each for each, cell in self.probes[False].items()} | {self.kept: self.staying}
        length = out.integer(code, Refers.COUNTER, self.name)
        filled = code.smaller(code.new("add i64 %i, 1"), length)
        self.late_checks, self.test = [each for each in checks if each.late], test
        carry = self._sum(loop, filled, sums, [each for each in checks if not each.late], test, moving=True)
        last = code.smaller(filled, code.new(f"sub i64 {length}, 1"))
        code.store(code.load(people, last) + carry, people, last)
        out.cycle.add(loop)

    def write_late(self) -> None:
        out = self.out
        arriving = out.value(self.arriving, out.cycle)
        code, people = arriving.code, self._people(out.cycle)
        code.store(code.load(people, 0) + arriving, people, 0)
        if self.probes[True] or self.late_checks:
            loop = Routine(CYCLES_IN_STATE, "%place", whole=True)
            filled = loop.code.smaller(
                loop.code.new("add i64 %i, 2"), out.integer(loop.code, Refers.COUNTER, self.name)
            )
            sums = {cell: weights for weights, cell in self.probes[True].items()}
            self._sum(loop, filled, sums, self.late_checks, self.test, moving=False)
            out.cycle.add(loop)

    def _sum(
        self, loop: Routine, filled: str, sums: dict[Node, Node], checks: list[Check], test: Test, moving: bool
    ) -> Lanes:
        """Each cell of `sums` is given the people times its weights. If `moving`, the last of those go one place on."""
        out, code, people = self.out, loop.code, self._people(loop)
        with counting(code, "place", 0, filled, [(VECTOR, literal(0))] * (len(sums) + 1)) as following:
            here = out.local(code.load(people, "%place"), loop)
            for check in checks:
                test(check, check.value, loop)
            products = out.values([weighted(here, each, self.clean) for each in sums.values()], loop)
            totals = [code.binary("fadd contract", Lanes(code, f"%place.{i}"), each) for i, each in enumerate(products)]
            carry = products[-1] if moving else code.constant(0)
            if moving:
                code.store(Lanes(code, f"%place.{len(sums)}"), people, "%place")
            following += [each.name for each in (*totals, carry)]
        for cell, found in zip(sums, totals, strict=True):
            out.assign(cell, out.local(found, loop), loop)
        return carry
