"""Routines -> a program: the loops over draws, over cycles and along axes, and the tests that raise doubt."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence

from psa.codegen import jit
from psa.codegen.emit import ARGUMENTS, Emitter, Routine
from psa.codegen.forms import Cell
from psa.codegen.ir import VECTOR, Body, Lanes
from psa.codegen.operations import outside
from psa.codegen.program import Axis, Program, Refers
from psa.formula.graph import CYCLE, ONE, ZERO, Node, apply, constant, where
from psa.model.checks import AMOUNT

_AHEAD = 16  # Points of an axis that are worked out together.
_WORTH_OPTIMISING = 6000  # Lines. A longer routine runs only as fast as the processor can fetch it.


@contextlib.contextmanager
def counting(
    code: Body, name: str, first: str | int, end: str, carried: Sequence[tuple[str, str]] = ()
) -> Iterator[list[str]]:
    """A loop of at least one turn, which counts in %`name`.

    Each of `carried` is a type and a first value, and is %`name`.0, and so on. Append their next values to the list.
    """
    code.do(f"br label %{name}.start\n{name}.start:\nbr label %{name}.top\n{name}.top:")
    line, following = len(code.lines), list[str]()
    code.do("")
    yield following
    code.do(f"br label %{name}.foot\n{name}.foot:\n%{name}.next = add i64 %{name}, 1")
    code.do(f"br i1 {code.new(f'icmp slt i64 %{name}.next, {end}')}, label %{name}.top, label %{name}.end\n{name}.end:")
    phis = [(f"%{name}", "i64", first, f"%{name}.next")]
    phis += [(f"%{name}.{i}", *each, later) for i, (each, later) in enumerate(zip(carried, following, strict=True))]
    code.lines[line] = "\n".join(
        f"{own} = phi {kind} [{start}, %{name}.start], [{later}, %{name}.foot]" for own, kind, start, later in phis
    )


class Writer(Emitter):
    """`doubt` is a cell that is not 0 once a value has broken a rule."""

    def __init__(self, roots: Sequence[Node], fixed: frozenset[str], fitting: bool = True) -> None:
        super().__init__(roots, fixed, fitting)
        self.end, self.doubt = Routine(), self.cell(ZERO)
        self.opening: list[Routine] = []  # They run once all that is steady is known.
        self._tested: set[tuple[Routine, Node, float, float]] = set()
        self._listed: dict[Routine, list[tuple[int, float, float]]] = defaultdict(list)  # A slot, and its bounds.
        self._texts: dict[str, str] = {}
        self._needs: dict[str, str] = {}

    def test(self, node: Node, low: float, high: float, routine: Routine, when: Node = ONE) -> None:
        """Raises doubt if it is outside these bounds, `when` that is not 0."""
        if node.value is not None and low <= node.value <= high:
            return
        if when is not ONE and node.varies & CYCLE.varies:
            node = where(when, node, low if low > AMOUNT.low else high)
        home = self.home(node, routine)
        if (home, node, low, high) in self._tested:
            return
        self._tested.add((home, node, low, high))
        if home is self.steady or home in self.occasional.values():
            self._listed[home].append((self.slot(node, home), low, high))
            return
        if (low, high) == (AMOUNT.low, AMOUNT.high):
            value, so_far = self.values([node, self.doubt], home)
            found = home.code.multiply_add(value, 0.0, so_far)
        else:
            inside = self.inside(apply("outside", node, low, high), home)
            found = home.code.select(inside, self.value(self.doubt, home), 1.0)
        self.assign(self.doubt, self.local(found, home), home)

    def first_cycle(self, node: Node, never: float) -> Node:
        """A cell for the first cycle in which `node` is above 0."""
        cell, routine = self.cell(constant(never)), self.cycle
        if node.op == "outside":
            inside = self.inside(node, routine)
            now = routine.code.select(inside, never, self.value(CYCLE, routine))
        else:
            broken = self.value(node, routine) > 0.0
            now = routine.code.select(broken, self.value(CYCLE, routine), never)
        first = self.value(cell, routine)
        self.assign(cell, self.local(routine.code.select(now < first, now, first), routine), routine)
        return cell

    def _test_listed(self, tests: list[tuple[int, float, float]]) -> Routine:
        """A loop, since a model has hundreds of such tests and LLVM is slow to compile each."""
        loop = Routine(whole=True)
        code, (slots, *bounds) = loop.code, zip(*tests, strict=True)
        slots_at = self.pointer(code, Refers.LISTED, ("int64", slots))
        bounds_at = [self.pointer(code, Refers.LISTED, ("float64", each)) for each in bounds]
        with counting(code, "test", 0, str(len(tests)), [(VECTOR, self.value(self.doubt, loop).name)]) as following:
            low, high = (code.spread(code.read("double", each, "%test")) for each in bounds_at)
            value = code.load("%memory", code.read("i64", slots_at, "%test"))
            following.append((found := outside(value, low, high, Lanes(code, "%test.0"))).name)
        self.assign(self.doubt, self.local(found, loop), loop)
        return loop

    def _copy_inputs(self) -> Routine:
        loop = Routine(whole=True)
        if self.inputs:
            code = loop.code
            columns = zip(*self.inputs, strict=True)
            references, slots = (self.pointer(code, Refers.LISTED, ("int64", each)) for each in columns)
            with counting(code, "input", 0, str(len(self.inputs))):
                column = code.read("ptr", "%refs", code.read("i64", references, "%input"))
                code.store(code.load(column, "%draws"), "%memory", code.read("i64", slots, "%input"))
        return loop

    def program(self, results: Sequence[Node], limit: Node | None = None) -> Program:
        """Its last result is the doubt. With cycles, they stop once every draw has run the cell `limit` of them."""
        for row, node in enumerate([*results, self.doubt]):
            value = self.value(node, self.end)
            value.code.store(value, self.pointer(value.code, Refers.RESULT, row), "%draws")
        for routine, tests in self._listed.items():
            routine.add(self._test_listed(tests))
        carried = [self.allocate(self.carried) for _ in ("old", "new")]
        main = Body()
        memory = self.pointer(main, Refers.MEMORY)
        old, new = (main.offset(VECTOR, memory, each) for each in carried)
        with counting(main, "draws", 0, self.integer(main, Refers.GIVEN, "vectors")):
            for axis in self.axes:
                self.set_counter(main, axis, 0)
            for routine in (self._copy_inputs(), self.steady, *self.opening):
                self._call(main, routine, memory, old, new, "0")
            if self.cycle.is_written:
                old, new = self._cycles(main, memory, old, new, limit)
            self._call(main, self.end, memory, old, new, "0")
        main.do("ret void")
        heads = [self._text(main, "void @main(ptr %refs)"), *map(self._filler, self.axes)]
        text = "\n".join([*self._needs.values(), *self._texts, *heads])
        machine = jit.compiled(text, self._needs)
        return Program(machine, list(self.references), self.slots, len(results) + 1, self.curves.early)

    def _cycles(self, main: Body, memory: str, old: str, new: str, limit: Node | None) -> tuple[str, str]:
        most = self.integer(main, Refers.POINTS, CYCLE)
        with counting(main, "i", 0, "%last", [("ptr", old), ("ptr", new)]) as following:
            for number, jumps in enumerate(sorted(self.occasional, key=len)):  # Each after those that it reads.
                if self.occasional[jumps].is_written:
                    changed = main.read("i64", self.pointer(main, Refers.CHANGES, jumps), "%i")
                    label = f"jump{number}"
                    main.do(f"br i1 {main.new(f'icmp ne i64 {changed}, 0')}, label %{label}, label %{label}.end")
                    main.do(f"{label}:")
                    self._call(main, self.occasional[jumps], memory, "%i.0", "%i.1", "%i")
                    main.do(f"br label %{label}.end\n{label}.end:")
            self._call(main, self.cycle, memory, "%i.0", "%i.1", "%i")
            following += ["%i.1", "%i.0"]
            if limit is not None:
                assert isinstance(limit.detail, Cell)
                cycles = main.load(memory, limit.detail.slot)
                cycles = main.select(cycles >= 0.0, main.select(cycles < 2.0**40, cycles, 2.0**40), 0.0)
                most = main.smaller(most, main.largest(cycles))
            main.do(f"%last = add i64 {most}, 0")
        return "%i.1", "%i.0"

    def _filler(self, axis: Axis) -> str:
        code = Body()
        end = code.smaller(code.new(f"add i64 %i, {_AHEAD}"), self.integer(code, Refers.POINTS, axis))
        with counting(code, "point", self.integer(code, Refers.COUNTER, axis), end):
            self._call(code, self.axes[axis], "%memory", "%old", "%new", "%point")
        self.set_counter(code, axis, end)
        code.do("ret void")
        return self._text(code, f"internal void @{self.filler(axis)}({ARGUMENTS})")

    def _call(self, code: Body, routine: Routine, memory: str, old: str, new: str, index: str) -> None:
        is_long = sum(len(each.lines) for each in routine.functions) > _WORTH_OPTIMISING
        plain = is_long or (self.cycle.is_written and routine in (self.steady, self.end))
        for function in routine.functions:
            if function.lines:
                function.do("ret void")
                name = f"part{len(self._texts)}"
                self._texts[self._text(function, f"internal fastcc void @{name}({ARGUMENTS})", plain)] = name
                code.do(
                    f"call fastcc void @{name}(ptr %refs, ptr {memory}, ptr {old}, ptr {new}, i64 %draws, i64 {index})"
                )

    def _text(self, code: Body, head: str, plain: bool = False) -> str:
        self._needs |= code.needs
        return code.function(head, plain)
