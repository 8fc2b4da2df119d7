"""Graph nodes as Excel's formulas, and the values that Excel will find for them."""

from __future__ import annotations

import string
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from psa.arrays import Array
from psa.excel.cells.references import CellSource
from psa.formula.graph import ZERO, Node, in_order
from psa.formula.operations import OPERATIONS

Parts = tuple[str | CellSource, ...]

# How tightly a formula binds. A test gives TRUE or FALSE, which Excel does not always count as 1 or 0.
_TEST, _SUM, _PRODUCT, _POWER, _ATOM = range(5)

# The text of each operation, how tightly that binds, and how tightly each argument must.
_FORMS: dict[str, tuple[str, int, tuple[int, ...]]] = {
    "add": ("{0}+{1}", _SUM, (_SUM, _PRODUCT)),
    "subtract": ("{0}-{1}", _SUM, (_SUM, _PRODUCT)),
    "multiply": ("{0}*{1}", _PRODUCT, (_PRODUCT, _POWER)),
    "divide": ("{0}/{1}", _PRODUCT, (_PRODUCT, _POWER)),
    "power": ("{0}^{1}", _POWER, (_ATOM, _ATOM)),
    "negative": ("-{0}", _SUM, (_ATOM,)),  # To Excel, -a^2 is the square of -a.
    "expm1": ("EXP({0})-1", _SUM, (_SUM,)),
    "log1p": ("LN(1+{0})", _ATOM, (_PRODUCT,)),
    "ceil": ("0-INT(0-{0})", _SUM, (_PRODUCT,)),  # Excel 2007's CEILING takes no negative number.
    "rest": ("1-{0}", _SUM, (_PRODUCT,)),
    "snap": ("IF(ABS({0}-ROUND({0},0))<1E-09,ROUND({0},0),{0})", _ATOM, (_SUM,)),
    "where": ("IF({0},{1},{2})", _ATOM, (_TEST, _SUM, _SUM)),
    "gate": ("IF({0}=0,0,{0}*{1})", _ATOM, (_PRODUCT, _POWER)),
    "require": ("IF({0},{1},NA())", _ATOM, (_TEST, _SUM)),
    "log_ndtr": ("LN(NORMSDIST({0}))", _ATOM, (_SUM,)),
    "betainc": ("BETADIST({2},{0},{1})", _ATOM, (_SUM, _SUM, _SUM)),
    "gammainc": ("GAMMADIST({1},{0},1,TRUE)", _ATOM, (_SUM, _SUM)),
    **{
        op: (f"{{0}}{sign}{{1}}", _TEST, (_SUM, _SUM))
        for op, sign in (("<", "<"), ("<=", "<="), ("==", "="), ("!=", "<>"))
    },
    **{op: (f"{op.upper()}({{0}},{{1}})", _ATOM, (_SUM, _SUM)) for op in ("mod", "min", "max")},
    **{op: (f"{op.upper()}({{0}})", _ATOM, (_SUM,)) for op in ("exp", "log10", "sqrt", "abs", "gammaln")},
    "log": ("LN({0})", _ATOM, (_SUM,)),
    "floor": ("INT({0})", _ATOM, (_SUM,)),
}
# Of an operation on another one, as people write it.
_PLAINER: dict[tuple[str, str], tuple[str, int, tuple[int, ...]]] = {
    ("negative", "expm1"): ("1-EXP({0})", _SUM, (_SUM,)),
    ("negative", "multiply"): ("-{0}*{1}", _SUM, (_ATOM, _POWER)),
    ("log1p", "negative"): ("LN(1-{0})", _ATOM, (_PRODUCT,)),
}


class _Written(NamedTuple):
    parts: Parts
    binding: int

    def within(self, needed: int) -> Parts:
        if self.binding >= needed:
            return self.parts
        return ("IF(", *self.parts, ",1,0)") if self.binding == _TEST else ("(", *self.parts, ")")


def filled_in(template: str, arguments: Sequence[Parts]) -> Parts:
    """`template` numbers its arguments as `str.format` does."""
    parts: list[str | CellSource] = []
    for text, field, _, _ in string.Formatter().parse(template):
        parts += [text, *(arguments[int(field)] if field else ())]
    return tuple(filter(None, parts))


def _number(value: float) -> _Written:
    text = repr(value).upper().removesuffix(".0")
    fraction = Fraction(value).limit_denominator(2000)
    if len(text) > 15 and float(fraction) == value:
        return _Written((str(fraction),), _SUM if value < 0 else _PRODUCT)
    return _Written((text,), _SUM if value < 0 else _ATOM)


def formula(root: Node) -> Parts:
    written: dict[Node, _Written] = {}
    for node in in_order([root]):
        if isinstance(node.detail, CellSource):
            written[node] = _Written((node.detail,), _ATOM)
        elif node.value is not None:
            written[node] = _number(node.value)
        elif node.op == "!=" and node.args[1] is ZERO and written[node.args[0]].binding == _TEST:
            written[node] = written[node.args[0]]
        elif node.op in ("min", "max") and node.args[0].op == node.op:
            written[node] = _Written(
                (*written[node.args[0]].parts[:-1], ",", *written[node.args[1]].within(_SUM), ")"), _ATOM
            )
        else:
            plainer = _PLAINER.get((node.op, node.args[0].op))
            template, binding, needs = plainer or _FORMS[node.op]
            arguments = zip(node.args[0].args if plainer else node.args, needs, strict=True)
            written[node] = _Written(filled_in(template, [written[arg].within(n) for arg, n in arguments]), binding)
    return written[root].within(_SUM)


def evaluate(order: Sequence[Node], rows: range, columns: range) -> Array:
    """Of the last of some nodes that are `in_order`. Excel has no infinity, so that is an error too: NaN."""
    known: dict[Node, Array] = {}
    with np.errstate(all="ignore"):
        for node in order:
            if isinstance(node.detail, CellSource):
                known[node] = node.detail.value(rows, columns)
            elif node.value is not None:
                known[node] = np.full((1, 1), node.value)
            else:
                found = OPERATIONS[node.op](*(known[arg] for arg in node.args))
                if node.op == "power":  # Nor has 0^0 a value.
                    found = np.where((known[node.args[0]] == 0) & (known[node.args[1]] == 0), np.nan, found)
                known[node] = found if node.op in ("add", "multiply") else np.where(np.isinf(found), np.nan, found)
    return known[order[-1]]
