"""Comparisons, `floor`, `ceil` and `mod` as exact arithmetic would have them.

Their results jump, so a rounding error in the sixteenth digit can decide them: 4/12 of a year is no multiple of 1/3 to
a computer. Each is therefore written in primitives with a little slack, which every evaluator and a workbook share.
"""

from __future__ import annotations

from psa.formula.graph import CYCLE, CYCLES_IN_STATE, Node, Varies, apply, constant, in_order, where
from psa.formula.lookup import KEY_TOLERANCE

COMPARISONS = ("<", "<=", "==", "!=")

_RELATIVE = 1e-12  # For what reads no clock, and so has no natural size.
_CHANGING = Varies.CYCLE | Varies.STATE_TIME | Varies.PATIENT
_KEEPS_WHOLE = ("add", "subtract", "multiply", "negative", "abs", "min", "max", "mod", "where", "labelled")
_GIVES_WHOLE = ("floor", "ceil", *COMPARISONS)


def _terms(node: Node) -> list[Node]:
    """What a number is reckoned from. That leaves out the tests of conditions, and what `floor` has made whole."""
    found, due = dict[Node, None](), [node]
    while due:
        if (each := due.pop()) not in found:
            found[each] = None
            due += () if each.op in _GIVES_WHOLE else each.args[each.op == "where" :]
    return list(found)


def _is_whole(node: Node) -> bool:
    """Then the computer's arithmetic is exact already. A number that has a cell in a workbook may be changed."""
    return all(
        each in (CYCLE, CYCLES_IN_STATE)
        or each.op in _GIVES_WHOLE
        or (each.op in _KEEPS_WHOLE and (each.op != "labelled" or each.varies))
        or (each.value is not None and each.value % 1 == 0)
        for each in _terms(node)
    )


def is_clock(node: Node) -> bool:
    """Whether it is plain arithmetic on a time, an age or a tracker. Unlike exp(-time), that is never tiny but true."""

    def is_plain(each: Node) -> bool:
        if each.op == "divide":
            return not each.args[1].varies & _CHANGING
        if each.op == "power":
            return each.args[1].value in (2, 3)
        return each.op in ("variable", "snap", "gate", "sqrt", *_KEEPS_WHOLE, *_GIVES_WHOLE)

    return bool(node.varies & _CHANGING) and all(is_plain(each) for each in _terms(node) if each.varies & _CHANGING)


def _needs_slack(*sides: Node) -> bool:
    changing = [side for side in sides if side.varies & _CHANGING]
    return bool(changing) and all(map(is_clock, changing)) and not all(map(_is_whole, sides))


def compare(op: str, a: Node, b: Node) -> Node:
    """`op` is one of `COMPARISONS`."""
    if not _needs_slack(a, b):
        return apply(op, a, b)
    slack = max(KEY_TOLERANCE, *(_RELATIVE * abs(side.value or 0) for side in (a, b)))
    if op in ("==", "!="):
        gap = apply("abs", a - b)
        return gap <= slack if op == "==" else gap > slack
    if op == "<=":
        slack = -slack
    return apply(op, a, b - slack) if a.varies & _CHANGING else apply(op, a + slack, b)


def truth(test: Node) -> Node:
    """`test`, for a condition, to which all but 0 is true."""
    is_exact = test.op in ("variable", "where")  # `mod` is a `where`.
    return compare("!=", test, constant(0)) if not is_exact and _needs_slack(test) else test


def _slack(x: Node) -> Node | float:
    if _is_whole(x) or all(each.op in ("parameter", "labelled") for each in in_order([x])):
        return 0.0
    return KEY_TOLERANCE if is_clock(x) else _RELATIVE * apply("abs", x)


def floor(x: Node) -> Node:
    return apply("floor", x + _slack(x))


def ceil(x: Node) -> Node:
    return apply("ceil", x - _slack(x))


def mod(x: Node, divisor: Node) -> Node:
    remainder = apply("mod", x, divisor)
    if _is_whole(x) and _is_whole(divisor):
        return remainder
    times = x / divisor
    slack = KEY_TOLERANCE if is_clock(times) else _RELATIVE * apply("abs", times)
    return where(apply("mod", times + slack, 1) <= 2 * slack, 0, remainder)
