"""A machine that steps the cohorts of 32 draws at once. One program holds the formulas, the moves and the sums.

Addresses count doubles. A table, or a tunnel, is a run of registers with one for each place.
"""

from __future__ import annotations

import math

from psa.arrays import Array
from psa.kernels.compiling import kernel
from psa.kernels.elementary import exponential, logarithm
from psa.kernels.interpreter import Integers
from psa.kernels.simd import (
    WIDTH,
    absolute,
    anywhere,
    ceil,
    floor,
    load,
    multiply_add,
    nearest,
    select,
    spread,
    square_root,
    store,
)

PRIMITIVES = (
    "add", "subtract", "multiply", "divide", "negative", "exp", "expm1", "log", "sqrt", "abs", "floor", "ceil",
    "min", "max", "<", "<=", "==", "!=", "where", "gate", "rest", "snap", "require",
)  # fmt: skip
(
    ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATIVE, EXP, EXPM1, LOG, SQRT, ABS, FLOOR, CEIL,
    MIN, MAX, LESS, AT_MOST, EQUAL, UNEQUAL, WHERE, GATE, REST, SNAP, REQUIRE,
    MULTIPLY_ADD, COPY, LOAD, FETCH, PUT, OUT, CHECK, MEASURE, PROBE, ADVANCE,
    NEXT_PLACE, NEXT_FILLED, NEXT_CYCLE, STOP,
) = range(len(PRIMITIVES) + 14)  # fmt: skip

# Columns of `sources`, which say where in `data` a value that NumPy has tabulated lies.
OFFSET, BY_CYCLE, BY_PLACE, BY_DRAW = range(4)


@kernel
def run(
    code: Integers, sources: Integers, data: Array, m: Array, lengths: Integers, bound: int, out: Array, draws: int
) -> None:
    """`out` is (results, `draws`), flat. `lengths` is scratch for the tunnels' lengths; the last is the longest."""
    for first in range(0, draws, WIDTH):
        for i in range(len(lengths)):
            lengths[i] = 1
        at, cycle, place = 0, 0, 0
        while True:
            op, to, a, b, c, d = code[at, 0], code[at, 1], code[at, 2], code[at, 3], code[at, 4], code[at, 5]
            at += 1
            if op == MULTIPLY_ADD:
                store(m, to, multiply_add(load(m, a), load(m, b), load(m, c)))
            elif op == ADD:
                store(m, to, load(m, a) + load(m, b))
            elif op == SUBTRACT:
                store(m, to, load(m, a) - load(m, b))
            elif op == MULTIPLY:
                store(m, to, load(m, a) * load(m, b))
            elif op == DIVIDE:
                store(m, to, load(m, a) / load(m, b))
            elif op == NEGATIVE:
                store(m, to, load(m, a) * -1.0)
            elif op in (EXP, EXPM1):
                store(m, to, exponential(load(m, a), 1.0 if op == EXPM1 else 0.0))
            elif op == LOG:
                store(m, to, logarithm(load(m, a)))
            elif op == SQRT:
                store(m, to, square_root(load(m, a)))
            elif op == ABS:
                store(m, to, absolute(load(m, a)))
            elif op == FLOOR:
                store(m, to, floor(load(m, a)))
            elif op == CEIL:
                store(m, to, ceil(load(m, a)))
            elif MIN <= op <= UNEQUAL:
                x, y = load(m, a), load(m, b)
                if op == MIN:
                    store(m, to, select(x < y, x, select(y <= x, y, math.nan)))
                elif op == MAX:
                    store(m, to, select(x < y, y, select(y <= x, x, math.nan)))
                else:
                    below, same, above = op != EQUAL, op in (AT_MOST, EQUAL), op == UNEQUAL
                    store(m, to, select(x < y, below, select(x == y, same, select(y < x, above, math.nan))))
            elif op == WHERE:
                x = load(m, a)
                store(m, to, select(x == x, select(x, load(m, b), load(m, c)), math.nan))
            elif op == GATE:
                store(m, to, select(load(m, a), load(m, a) * load(m, b), 0.0))
            elif op == REST:
                x = 1.0 - load(m, a)
                store(m, to, select(absolute(x) < 1e-15, 0.0, x))
            elif op == SNAP:
                x = load(m, a)
                store(m, to, select(absolute(x - nearest(x)) < 1e-9, nearest(x), x))
            elif op == REQUIRE:
                store(m, to, select(load(m, a) > 0.0, load(m, b), math.nan))
            elif op == COPY:
                store(m, to, load(m, a))
            elif op == LOAD:
                source = sources[a, OFFSET] + cycle * sources[a, BY_CYCLE] + place * sources[a, BY_PLACE]
                store(m, to, load(data, source + first) if sources[a, BY_DRAW] else spread(data[source]))
            elif op == FETCH:
                store(m, to, load(m, a + place * WIDTH))
            elif op == PUT:
                store(m, to + place * WIDTH, load(m, a))
            elif op == OUT:
                store(out, to * draws + first, load(m, a))
            elif op == CHECK:  # Unless m[a] lies from data[b] to data[b + 1], m[c] is added to m[to].
                x = load(m, a)
                outside = select(data[b] <= x, data[b + 1] < x, 1.0)
                store(m, to, multiply_add(outside, load(m, c), load(m, to)))
            elif op == MEASURE:  # Tunnel `to` must be long enough for the table at a.
                last, x = bound, load(m, a + bound * WIDTH)
                while last >= lengths[to] and not anywhere(1.0 - (load(m, a + (last - 1) * WIDTH) == x)):
                    last -= 1
                lengths[to] = max(lengths[to], last + 1)
                lengths[-1] = max(lengths[-1], lengths[to])
            elif op == PROBE:  # The people at a, in tunnel c, weighted by the table at b. d is 1 at a cycle's end.
                x = spread(0.0)
                for i in range(min(cycle + 1 + d, lengths[c])):
                    x = multiply_add(load(m, a + i * WIDTH), load(m, b + i * WIDTH), x)
                store(m, to, x)
            elif op == ADVANCE:  # Tunnel c, at a, by the table at b times m[d]. m[to] enter; it then holds the total.
                filled, end = min(cycle + 1, lengths[c]), (lengths[c] - 1) * WIDTH
                total = spread(0.0)
                for i in range((filled - 1) * WIDTH, -1, -WIDTH):
                    x = load(m, a + i) * load(m, b + i) * load(m, d)
                    store(m, a + i + WIDTH, x)
                    total = total + x
                store(m, a, load(m, to))
                store(m, to, load(m, to) + total)
                if filled == lengths[c]:  # The last place keeps its own.
                    store(m, a + end, load(m, a + end) + load(m, a + end + WIDTH))
            elif op in (NEXT_PLACE, NEXT_FILLED):
                more = place < (bound if op == NEXT_PLACE else min(cycle + 1, lengths[-1] - 1))
                place, at = (place + 1, to) if more else (0, at)
            elif op == NEXT_CYCLE:
                if cycle + 1 < bound and anywhere(cycle + 1 < load(m, a)):
                    cycle, at = cycle + 1, to
            else:
                break
