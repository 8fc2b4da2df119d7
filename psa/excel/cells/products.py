"""Formulas as sums of products, so that what changes with one clock needs no cells for another."""

from __future__ import annotations

from psa.excel.cells.references import ACROSS, DOWN
from psa.formula.graph import ZERO, Label, Node, split

Product = tuple[Node, Node, Node]  # Factors that change with no clock, with the cycle, and with the time in a state.

_SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "gate": "*", "divide": "/"}
_MOST_TERMS = 8


def addends(node: Node) -> list[Node]:
    found, due = [], [node]
    while due:
        if (each := due.pop()).op == "add":
            due += reversed(each.args)
        else:
            found.append(each)
    return found


def separated(node: Node) -> list[Product] | None:
    """None if a factor changes with both clocks. Only a sum whose terms change with the cycle is taken apart."""
    steady: dict[tuple[Node, Node], Node] = {}
    while node.op == "labelled" and node.varies & DOWN and node.varies & ACROSS:
        node = node.args[0]
    for term in addends(node):
        rest, by_place = split(term, ACROSS)
        if by_place.varies & DOWN:
            return None
        factor, by_cycle = split(rest, DOWN)
        steady[by_cycle, by_place] = steady.get((by_cycle, by_place), ZERO) + factor
    return [(factor, *timed) for timed, factor in steady.items()] if len(steady) <= _MOST_TERMS else None


def in_words(node: Node, depth: int = 3) -> str | None:
    """In the study's own names, if it is a little arithmetic."""
    if isinstance(node.detail, Label):
        return node.detail.name or node.detail.text
    if node.value is not None or node.op == "parameter":
        return str(node.detail) if node.value is None else f"{node.value:g}"
    if not depth or node.op not in (*_SIGNS, "rest"):
        return None
    words = [in_words(arg, depth - 1) for arg in node.args]
    if None in words:
        return None
    words = [f"({text})" if arg.op in (*_SIGNS, "rest") else text for arg, text in zip(node.args, words, strict=True)]
    return f"1 - {words[0]}" if node.op == "rest" else f"{words[0]} {_SIGNS[node.op]} {words[1]}"
