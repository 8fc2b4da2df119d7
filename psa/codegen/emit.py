"""Nodes -> LLVM functions. Each node is worked out in the outermost loop that it can be, or by NumPy.

A routine is a series of short functions, since LLVM's time grows faster than a function's length. A value that
another function needs goes through a slot in memory.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

from psa.codegen import fits, operations
from psa.codegen.curves import Curves
from psa.codegen.forms import CLOCKS, PEOPLE, Cell, Fitted, Pick, Read, Sharing, Times
from psa.codegen.ir import MASK, VECTOR, Body, Lanes
from psa.codegen.jumps import Jumps
from psa.codegen.operations import COMPARISONS, ON_LANES
from psa.codegen.program import Axis, Reference, Refers, is_steady
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, MAX_STEPS, Node, Varies, external, in_order
from psa.formula.hazards import increase
from psa.formula.lookup import Lookup

# `i` is the cycle, or the point of an axis. `old` and `new` hold what cycles carry, and change places after each.
ARGUMENTS = "ptr %refs, ptr %memory, ptr %old, ptr %new, i64 %draws, i64 %i"

_LONGEST = 500  # Lines in a function, roughly.
_LITERALS = (0.0, 1.0, math.inf)
_STEPWISE = (*COMPARISONS, "floor", "ceil", "mod", "lookup")
_CHEAP = ("add", "subtract", "multiply", "divide", "negative", "gate", "rest", "where", "min", "max", *COMPARISONS)


class Function(Body):
    def __init__(self) -> None:
        super().__init__()
        self.known: dict[Node, Lanes] = {}
        self.pointers: dict[Hashable, str] = {}


@dataclass
class _Made:
    """Where a node was worked out: before `line`, which is kept free for a store. An input has only its slot."""

    value: Lanes | None
    line: int = 0
    slot: int | None = None


class Routine:
    """Its code runs once for each point of `axis`, whose number is `index`. One that is `whole` is one function."""

    def __init__(self, axis: Axis | None = None, index: str = "%i", whole: bool = False) -> None:
        self.axis, self.index, self.whole = axis, index, whole
        self.functions = [Function()]
        self.made: dict[Node, _Made] = {}

    @property
    def code(self) -> Function:
        return self.functions[-1]

    @property
    def is_written(self) -> bool:
        return any(each.lines for each in self.functions)

    def make_room(self) -> None:
        if len(self.code.lines) > _LONGEST and not self.whole:
            self.functions.append(Function())

    def add(self, inner: Routine) -> None:
        self.functions += [*inner.functions, Function()]


class Emitter:
    """`roots` are all the formulas to come. Without `fitting`, every curve is worked out exactly."""

    def __init__(self, roots: Iterable[Node], fixed: frozenset[str], fitting: bool = True) -> None:
        self.shared = Sharing(fixed | frozenset(fits.SEGMENTS))
        self.curves = Curves(self.shared, fitting)
        self.references: dict[Reference, int] = {}
        self.slots, self.carried = 0, 0
        self.steady, self.cycle, self.places = Routine(), Routine(CYCLE), Routine(CYCLES_IN_STATE)
        self.axes: dict[Axis, Routine] = {CYCLES_IN_STATE: self.places}
        # Routines of the cycle that run only when one of these step functions has changed. Their slots keep the values.
        self.occasional: dict[frozenset[Node], Routine] = {}
        self.inputs: list[tuple[int, int]] = []  # The reference of each, and the slot that it is copied to.
        self._jumps = Jumps(self.shared)
        self.instead: dict[Node, Node | None] = {}
        self._kept: set[Hashable] = set()
        self._picks: dict[tuple[Node, ...], int] = {}
        # 10^2 must be 100 exactly where it is rounded or compared.
        stepwise = (arg for node in in_order(roots) if node.op in _STEPWISE for arg in node.args)
        self._exact = set(in_order(stepwise))
        self._axis_numbers: dict[Axis, int] = defaultdict(lambda: len(self._axis_numbers))

    # Places.

    def refer(self, kind: Refers, subject: Hashable = None) -> int:
        return self.references.setdefault((kind, subject), len(self.references))

    def pointer(self, code: Body, kind: Refers, subject: Hashable = None) -> str:
        return code.read("ptr", "%refs", self.refer(kind, subject))

    def integer(self, code: Body, kind: Refers, subject: Hashable) -> str:
        return code.read("i64", "%refs", self.refer(kind, subject))

    def set_counter(self, code: Body, name: Hashable, value: str | int) -> None:
        code.do(f"store i64 {value}, ptr {code.offset('i64', '%refs', self.refer(Refers.COUNTER, name))}")

    def allocate(self, count: int = 1) -> int:
        self.slots += count
        return self.slots - count

    def cell(self, start: Node | None = None, carried: bool = False) -> Node:
        if carried:
            self.carried += 1
        node = external(
            Cell(self.carried - 1 if carried else self.allocate(), carried), Varies.DRAW | Varies.CYCLE | PEOPLE
        )
        if start is not None:
            self.assign(node, start, self.steady)
        return node

    def assign(self, cell: Node, node: Node, routine: Routine) -> None:
        """A node that read the cell before keeps its value. A carried cell changes with the next cycle."""
        assert isinstance(cell.detail, Cell)
        value = self.value(node, routine)
        if cell.detail.carried:
            routine.code.store(value, "%old" if routine is self.steady else "%new", cell.detail.slot)
        else:
            routine.code.store(value, "%memory", cell.detail.slot)
            routine.code.known[cell] = value

    def copied(self, node: Node) -> Node:
        """Its value at this point of the cycle, for any routine to read."""
        self.assign(cell := self.cell(), node, self.cycle)
        return cell

    def local(self, value: Lanes, routine: Routine) -> Node:
        """A node for a value in the routine's current function, and only for there."""
        node = external(Cell(-1), Varies.DRAW | PEOPLE)
        routine.code.known[node] = value
        return node

    def filler(self, axis: Axis) -> str:
        """The function that works out the axis up to the point `i`."""
        return f"fill{self._axis_numbers[axis]}"

    def reach(self, code: Body, axis: Axis, index: str) -> None:
        label, filled = f"at{len(code.lines)}", self.integer(code, Refers.COUNTER, axis)
        code.do(f"br i1 {code.new(f'icmp slt i64 {index}, {filled}')}, label %{label}.ready, label %{label}.due")
        code.do(f"{label}.due:\ncall void @{self.filler(axis)}({ARGUMENTS.removesuffix('%i')}{index})")
        code.do(f"br label %{label}.ready\n{label}.ready:")

    # Values.

    def value(self, node: Node, routine: Routine) -> Lanes:
        """In the routine's current function."""
        self.prepare([node], routine)
        return self._use(node, routine)

    def values(self, nodes: Sequence[Node], routine: Routine) -> list[Lanes]:
        self.prepare(nodes, routine)
        return [self._use(node, routine) for node in nodes]

    def home(self, node: Node, routine: Routine) -> Routine:
        """Where it is worked out, if `routine` asks for it."""
        if node.varies & (Varies.STEP | PEOPLE) or node.varies & CLOCKS == CLOCKS:
            return routine
        if not node.varies & Varies.CYCLE:
            return self.places if node.varies & CLOCKS else self.steady
        if not (jumps := self._jumps(node)):
            return self.cycle
        if jumps not in self.occasional:
            self.occasional[jumps] = Routine(CYCLE)
        return self.occasional[jumps]

    def is_tabulated(self, node: Node) -> bool:
        return node.varies & CLOCKS != CLOCKS and self.shared(node)

    def _resolved(self, node: Node) -> Node:
        while True:
            if node not in self.instead:
                by_numpy = is_steady(node) or self.is_tabulated(node)
                self.instead[node] = None if by_numpy else self.curves.lowered(node) or _multiplied_out(node)
            if (other := self.instead[node]) is None:
                return node
            node = other

    def _operands(self, node: Node) -> Sequence[Node]:
        if isinstance(node.detail, Read):
            return () if self.is_tabulated(node.detail.at) else (node.detail.at,)
        if node.op == "outside" and (bound := _only_bound(node)) is not None:
            return node.args[0], bound
        if (pair := _increase(node)) is not None:
            return pair
        if node.op == "where" and node.args[0].op in COMPARISONS and not self.is_tabulated(node.args[0]):
            return *node.args[0].args, *node.args[1:]
        return node.args

    def prepare(self, roots: Sequence[Node], routine: Routine) -> None:
        """It does not recurse, since graphs run deep."""
        stack = [(root, False) for root in reversed(roots)]
        while stack:
            node, ready = stack.pop()
            node = self._resolved(node)
            home = self.home(node, routine)
            if node in home.made or isinstance(node.detail, Cell) or self.is_tabulated(node):
                continue
            if is_steady(node) and node.op not in _CHEAP:
                home.made[node] = _Made(None, slot=self.allocate())
                self.inputs.append((self.refer(Refers.INPUT, node), self.slots - 1))
                continue
            if not ready:
                stack += [(node, True), *((each, False) for each in reversed(self._operands(node)))]
                continue
            home.make_room()
            value = home.code.known[node] = self._work_out(node, home)
            home.made[node] = _Made(value, len(value.code.lines))
            value.code.do("")

    def _use(self, node: Node, routine: Routine) -> Lanes:
        node, code = self._resolved(node), routine.code
        if node not in code.known:
            code.known[node] = self._fetch(node, routine)
        return code.known[node]

    def _fetch(self, node: Node, routine: Routine) -> Lanes:
        code, home = routine.code, self.home(node, routine)
        if node.value in _LITERALS:
            return code.constant(node.value)
        if isinstance(node.detail, Cell):
            return code.load("%old" if node.detail.carried else "%memory", node.detail.slot)
        if self.is_tabulated(node):
            if home is self.steady:
                return code.spread(code.read("double", "%refs", self.refer(Refers.NUMBER, node)))
            table = self.pointer(code, Refers.TABLE, (home.axis, node))
            return code.spread(code.read("double", table, self._point(home, routine)))
        if home is self.places and routine is not home:
            return code.load(self.kept(code, CYCLES_IN_STATE, node), routine.index)
        return code.load("%memory", self._slot(home.made[node]))

    def slot(self, node: Node, routine: Routine) -> int:
        """Where `routine`, which is its home, leaves its value."""
        self.prepare([node], routine)
        if (made := routine.made.get(self._resolved(node))) is not None:
            return self._slot(made)
        routine.make_room()
        self._use(node, routine).code.store(self._use(node, routine), "%memory", slot := self.allocate())
        return slot

    def _slot(self, made: _Made) -> int:
        if made.slot is None:
            assert made.value is not None
            made.slot, own = self.allocate(), f"%s{made.line}"
            made.value.code.lines[made.line] = (
                f"{own} = getelementptr {VECTOR}, ptr %memory, i64 {made.slot}\nstore {VECTOR} {made.value}, ptr {own}"
            )
        return made.slot

    def _point(self, home: Routine, routine: Routine) -> str:
        return routine.index if home is self.places else home.index

    def _index(self, kind: Refers, node: Node, routine: Routine, *largest: int) -> str:
        """A whole number that all draws share."""
        code, home = routine.code, self.home(node, routine)
        axis, point = (CYCLE, "0") if home is self.steady else (home.axis, self._point(home, routine))
        if (key := (kind, (axis, node, *largest))) not in code.pointers:
            code.pointers[key] = code.read("i64", self.pointer(code, *key), point)
        return code.pointers[key]

    def kept(self, code: Body, axis: Axis, term: Node, summed: bool = False) -> str:
        """Points to the values of `term` along an axis, or to their running sum from 0."""
        subject, routine = (axis, term, summed), self.axes.setdefault(axis, Routine(axis))
        if subject not in self._kept:
            self._kept.add(subject)
            value = self.value(term, routine)
            there = routine.code
            space = self.pointer(there, Refers.SPACE, subject)
            if summed:
                self.steady.code.store(0.0, self.pointer(self.steady.code, Refers.SPACE, subject), 0)
                there.store(there.load(space, "%i") + value, space, there.new("add i64 %i, 1"))
            else:
                there.store(value, space, "%i")
        return self.pointer(code, Refers.SPACE, subject)

    def _work_out(self, node: Node, home: Routine) -> Lanes:
        code, form = home.code, node.detail
        if isinstance(form, Read):
            return self._read(form, home)
        if isinstance(form, Pick):
            first = code.offset(VECTOR, "%memory", self._in_a_row(form.options))
            return code.load(first, self._index(Refers.INDEX, form.index, home, len(form.options) - 1))
        if isinstance(form, Fitted):
            first = code.new(f"mul i64 %draws, {self.integer(code, Refers.GIVEN, 'segments')}")
            segment = code.new(f"add i64 {first}, {self._index(Refers.INDEX, form.segment, home, MAX_STEPS)}")
            row = code.offset(f"[{fits.TERMS} x {VECTOR}]", self.pointer(code, Refers.FIT, form.formula), segment)
            return code.polynomial(self._use(form.x, home), [code.load(row, k) for k in range(fits.TERMS)])
        given = [self._use(each, home) for each in self._operands(node)]
        if node.op == "outside" and len(given) == 2:
            return code.select(self.inside(node, home), 0.0, 1.0)
        if node.op == "where" and len(given) == 2:
            return code.select(given[0].equals(math.inf), math.inf, given[1] - given[0])
        if isinstance(form, Lookup):
            keys, values = (self.pointer(code, Refers.CONSTANTS, (form, name)) for name in ("keys", "values"))
            return operations.look_up(form, keys, values, given[0])
        if len(given) > len(node.args):
            return operations.choose(node.args[0].op, *given)
        if node.varies & PEOPLE and node.op in ("add", "multiply"):  # The study's own formulas round as NumPy's do.
            return code.binary("fadd contract" if node.op == "add" else "fmul contract", *given)
        return ON_LANES["exact_power" if node.op == "power" and node in self._exact else node.op](*given)

    def inside(self, node: Node, routine: Routine) -> str:
        """The mask of the draws in which a node of the operation `outside` is 0."""
        if (bound := _only_bound(node)) is not None:
            value, limit = self.values([node.args[0], bound], routine)
            return value <= limit if bound is node.args[2] else value >= limit
        value, low, high = self.values(node.args, routine)
        return value.code.new(f"and {MASK} {value >= low}, {value <= high}")

    def _in_a_row(self, options: tuple[Node, ...]) -> int:
        if options not in self._picks:
            first = self._picks[options] = self.allocate(len(options))
            for slot, option in enumerate(options, first):
                value = self.value(option, self.steady)
                value.code.store(value, "%memory", slot)
        return self._picks[options]

    def _read(self, form: Read, home: Routine) -> Lanes:
        code = home.code
        space = self.kept(code, form.axis, form.term, form.summed)
        if not self.is_tabulated(form.at):
            count = self._use(form.at, home)
            count = code.select(count >= 0.0, code.select(count <= float(MAX_STEPS), count, 0.0), 0.0)
            self.reach(code, form.axis, code.largest(count))
            return code.gather(space, count, own_lane=True)
        if isinstance(form.axis, Times):
            index = self._index(Refers.TIME_INDEX, form.at, home)
        else:
            index = self._index(Refers.INDEX, form.at, home, MAX_STEPS + 1)
        if (form.axis, index) not in code.pointers:
            code.pointers[form.axis, index] = index
            self.reach(code, form.axis, index)
        return code.load(space, index)


def _only_bound(node: Node) -> Node | None:
    """Of a node of the operation `outside`, if the other one cannot be passed."""
    value, low, high = node.args
    if low.value is not None and low.value <= (0 if value.op == "exp" else -math.inf):
        return high
    return low if high.value == math.inf else None


def _increase(node: Node) -> tuple[Node, Node] | None:
    """Its two hazards, if it is the `increase` from one to the other."""
    if node.op == "where" and node.args[1].op == "subtract":
        later, earlier = node.args[1].args
        if node is increase(earlier, later):
            return earlier, later
    return None


def _multiplied_out(node: Node) -> Node | None:
    if node.op != "power" or node.args[1].value not in (2, 3):
        return None
    base = node.args[0]
    return base * base if node.args[1].value == 2 else base * base * base
