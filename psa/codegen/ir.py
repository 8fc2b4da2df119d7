"""Writing the text of LLVM functions, whose values are vectors of draws."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass

LANES = 8
VECTOR, MASK, BITS = (f"<{LANES} x {kind}>" for kind in ("double", "i1", "i64"))


def literal(number: float) -> str:
    return f"splat (double 0x{struct.pack('>d', number).hex().upper()})"


@dataclass(frozen=True, eq=False)
class Lanes:
    """A vector in the function `code`. A comparison of two gives the name of a mask, which NaN does not pass."""

    code: Body
    name: str

    def __str__(self) -> str:
        return self.name

    def __add__(self, other: Value) -> Lanes:
        return self.code.binary("fadd", self, other)

    def __radd__(self, other: float) -> Lanes:
        return self.code.binary("fadd", other, self)

    def __sub__(self, other: Value) -> Lanes:
        return self.code.binary("fsub", self, other)

    def __rsub__(self, other: float) -> Lanes:
        return self.code.binary("fsub", other, self)

    def __mul__(self, other: Value) -> Lanes:
        return self.code.binary("fmul", self, other)

    def __rmul__(self, other: float) -> Lanes:
        return self.code.binary("fmul", other, self)

    def __truediv__(self, other: Value) -> Lanes:
        return self.code.binary("fdiv", self, other)

    def __rtruediv__(self, other: float) -> Lanes:
        return self.code.binary("fdiv", other, self)

    def __neg__(self) -> Lanes:
        return self.code.vector(f"fneg {VECTOR} {self}")

    def __abs__(self) -> Lanes:
        return self.code.intrinsic("fabs", self)

    def __lt__(self, other: Value) -> str:
        return self.code.compare("olt", self, other)

    def __le__(self, other: Value) -> str:
        return self.code.compare("ole", self, other)

    def __gt__(self, other: Value) -> str:
        return self.code.compare("ogt", self, other)

    def __ge__(self, other: Value) -> str:
        return self.code.compare("oge", self, other)

    def equals(self, other: Value) -> str:
        return self.code.compare("oeq", self, other)

    def is_nan(self) -> str:
        return self.code.compare("uno", self, self)


Value = Lanes | float


def _text(value: Value) -> str:
    return value.name if isinstance(value, Lanes) else literal(value)


class Body:
    """The body of one function. `needs` holds the declarations of what it calls, by name."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.needs: dict[str, str] = {}

    def do(self, instruction: str) -> None:
        self.lines.append(instruction)

    def new(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def vector(self, instruction: str) -> Lanes:
        return Lanes(self, self.new(instruction))

    def constant(self, number: float) -> Lanes:
        return Lanes(self, literal(number))

    def binary(self, op: str, a: Value, b: Value) -> Lanes:
        return self.vector(f"{op} {VECTOR} {_text(a)}, {_text(b)}")

    def compare(self, test: str, a: Value, b: Value) -> str:
        return self.new(f"fcmp {test} {VECTOR} {_text(a)}, {_text(b)}")

    def select(self, mask: str, then: Value, otherwise: Value) -> Lanes:
        return self.vector(f"select {MASK} {mask}, {VECTOR} {_text(then)}, {VECTOR} {_text(otherwise)}")

    def call(self, name: str, *arguments: Value, convention: str = "fastcc") -> Lanes:
        self.needs[name] = f"declare {convention} {VECTOR} @{name}({', '.join([VECTOR] * len(arguments))}) memory(none)"
        given = ", ".join(f"{VECTOR} {_text(each)}" for each in arguments)
        return self.vector(f"call {convention} {VECTOR} @{name}({given})")

    def intrinsic(self, name: str, *arguments: Value) -> Lanes:
        return self.call(f"llvm.{name}.v{LANES}f64", *arguments, convention="")

    def multiply_add(self, a: Value, b: Value, c: Value) -> Lanes:
        return self.intrinsic("fmuladd", a, b, c)

    def polynomial(self, x: Lanes, coefficients: Sequence[Value]) -> Lanes:
        """From the constant term up; at least four. Its odd and even halves can be worked out at the same time."""
        square, halves = x * x, list[Value]()
        for half in (coefficients[0::2], coefficients[1::2]):
            so_far: Value = half[-1]
            for each in reversed(half[:-1]):
                so_far = self.multiply_add(so_far, square, each)
            halves.append(so_far)
        return self.multiply_add(halves[1], x, halves[0])

    def bits(self, value: Lanes) -> str:
        return self.new(f"bitcast {VECTOR} {value} to {BITS}")

    def on_bits(self, op: str, a: str, b: str | int) -> str:
        return self.new(f"{op} {BITS} {a}, {b if isinstance(b, str) else f'splat (i64 {b})'}")

    def from_bits(self, bits: str) -> Lanes:
        return self.vector(f"bitcast {BITS} {bits} to {VECTOR}")

    def offset(self, kind: str, base: str, index: str | int) -> str:
        return self.new(f"getelementptr {kind}, ptr {base}, i64 {index}")

    def read(self, kind: str, base: str, index: str | int) -> str:
        return self.new(f"load {kind}, ptr {self.offset(kind, base, index)}, align 8")

    def load(self, base: str, index: str | int) -> Lanes:
        return Lanes(self, self.read(VECTOR, base, index))

    def store(self, value: Value, base: str, index: str | int) -> None:
        self.do(f"store {VECTOR} {_text(value)}, ptr {self.offset(VECTOR, base, index)}, align 8")

    def spread(self, number: str) -> Lanes:
        first = self.new(f"insertelement {VECTOR} poison, double {number}, i32 0")
        return self.vector(f"shufflevector {VECTOR} {first}, {VECTOR} poison, <{LANES} x i32> zeroinitializer")

    def each_lane(self, value: Lanes) -> list[str]:
        return [self.new(f"extractelement {VECTOR} {value}, i32 {lane}") for lane in range(LANES)]

    def joined(self, numbers: list[str]) -> Lanes:
        name = "poison"
        for lane, number in enumerate(numbers):
            name = self.new(f"insertelement {VECTOR} {name}, double {number}, i32 {lane}")
        return Lanes(self, name)

    def gather(self, base: str, index: Lanes, own_lane: bool = False) -> Lanes:
        """From an array of numbers; or with `own_lane`, of vectors. `index` must be whole, and inside it."""
        numbers = []
        for lane, number in enumerate(self.each_lane(index)):
            row = self.new(f"fptosi double {number} to i64")
            if own_lane:
                numbers.append(self.read("double", self.offset(VECTOR, base, row), lane))
            else:
                numbers.append(self.read("double", base, row))
        return self.joined(numbers)

    def largest(self, value: Lanes) -> str:
        """As an integer. No lane may be NaN."""
        name = f"llvm.vector.reduce.fmax.v{LANES}f64"
        self.needs[name] = f"declare double @{name}({VECTOR})"
        return self.new(f"fptosi double {self.new(f'call nnan double @{name}({VECTOR} {value})')} to i64")

    def smaller(self, a: str, b: str) -> str:
        """Of two integers."""
        return self.new(f"select i1 {self.new(f'icmp slt i64 {a}, {b}')}, i64 {a}, i64 {b}")

    def function(self, head: str, plain: bool = False) -> str:
        """A `plain` one is not optimised, and so compiles in under half the time."""
        attributes = "noinline nounwind optnone" if plain else "noinline nounwind"
        return f"define {head} {attributes} {{\nentry:\n" + "\n".join(self.lines) + "\n}"
