"""A syntax tree -> graph nodes, with names resolved by whoever asks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

from psa.errors import Place, Problem, listed, mistake, suggestion
from psa.formula import exact
from psa.formula.functions import DOSES, FUNCTIONS, SPREADSHEET, BuiltIn
from psa.formula.graph import Node, apply, constant, require
from psa.formula.parser import (
    COMPARISONS,
    Call,
    Conditional,
    Formula,
    Name,
    Number,
    Over,
    Quoted,
    Series,
    Syntax,
    Unary,
    Within,
    parts,
)

CONSTANTS = {
    spelling: constant(value)
    for word, value in (("true", 1), ("false", 0))
    for spelling in (word, word.title(), word.upper())
}
BUILT_IN = ("cycle", "cycle_length", "time", "mid_time", "state_time", "year", "delayed", *CONSTANTS)
_ARITHMETIC = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "**": "power"}


@dataclass(frozen=True)
class Test:
    """A comparison in a formula: `node` is `left` `op` `right`, where `op` is one of <, <=, == and !=.

    Or `op` is "doses", which tests the clock too: `node` counts those that are `left` apart, from the time `right` on.
    """

    op: str
    left: Node
    right: Node
    node: Node
    place: Place


class Names(Protocol):
    """What a formula's names mean where it is read."""

    def value(self, name: Name, place: Place) -> Node: ...

    def built_in(self, name: str, place: Place) -> Node:
        """A built-in variable, even if a user's name hides it."""

    def call(self, call: Call, place: Place) -> Node | None:
        """A call that involves a table or a curve; None for any other."""

    def compared(self, test: Test) -> None:
        """Is told of each comparison."""

    def within(self, members: tuple[tuple[str, str], ...], place: Place) -> Names:
        """With these members of lists chosen."""


def build(syntax: Syntax, names: Names, place: Place) -> Node:
    match syntax:
        case Number():
            return constant(syntax.value)
        case Name():
            return names.value(syntax, place)
        case Quoted():
            cause = f"The text '{syntax.text}' stands where a number is needed."
            raise mistake(place, cause, "Remove the quotes. Only a table's column is named in quotes.")
        case Unary():
            operand = build(syntax.operand, names, place)
            return -operand if syntax.operator == "-" else SPREADSHEET["not"].build(operand)
        case Conditional():
            parts = (syntax.test, syntax.then, syntax.otherwise)
            return FUNCTIONS["ifelse"].build(*(build(part, names, place) for part in parts))
        case Series():
            operands = [build(syntax.first, names, place)]
            operands += [build(operand, names, place) for _, operand in syntax.rest]
            return _series([operator for operator, _ in syntax.rest], operands, names, place)
        case Call():
            return names.call(syntax, place) or _function(syntax, names, place)
        case Within():
            return build(syntax.body, names.within(syntax.members, place), place)
        case Over():  # Where a formula may read names, it has been written out.
            raise mistake(place, "A number is needed here, with no 'for'.", "Put the formula under 'define'.")


def _series(operators: list[str], operands: list[Node], names: Names, place: Place) -> Node:
    if operators[0] in COMPARISONS:  # a < b < c is a < b and b < c
        tests = [_compare(*each, names, place) for each in zip(operators, operands, operands[1:], strict=False)]
        return tests[0] if len(tests) == 1 else SPREADSHEET["and"].build(*tests)
    if operators[0] in ("and", "or"):
        return SPREADSHEET[operators[0]].build(*operands)
    result = operands[0]
    for operator, operand in zip(operators, operands[1:], strict=True):
        result = apply(_ARITHMETIC[operator], result, operand)
    return result


def _compare(operator: str, a: Node, b: Node, names: Names, place: Place) -> Node:
    if ">" in operator:
        operator, a, b = operator.replace(">", "<"), b, a
    node = exact.compare(operator, a, b)
    names.compared(Test(operator, a, b, node, place))
    return node


def built_in_function(name: str) -> BuiltIn | None:
    """Those that Excel has may be in any case."""
    return FUNCTIONS.get(name) or SPREADSHEET.get(name.casefold())


def unknown_function(name: str, others: list[str]) -> tuple[str, str]:
    """The cause and the remedy when `name` is called and is no function."""
    if name.casefold() == "log":
        return f"'{name}' is base 10 in Excel and natural elsewhere.", "Write log for the natural one, or log10."
    return f"There is no function, table or curve named '{name}'.", suggestion(name, [*others, *FUNCTIONS])


def _function(call: Call, names: Names, place: Place) -> Node:
    function = built_in_function(call.name)
    if function is None:
        raise mistake(place, *unknown_function(call.name, []))
    given = [build(argument, names, place) for argument in call.arguments]
    if not function.arguments:
        if len(given) < 2 or call.keywords:
            raise mistake(place, f"{call.name}() takes two or more values.", f"Write {call.name}(a, b).")
        return function.build(*given)
    usage = f"Write {call.name}({', '.join(function.arguments)})."
    if len(given) > len(function.arguments):
        raise mistake(place, f"{call.name}() is given {len(given)} values, which is too many.", usage)
    bound = dict(zip(function.arguments, given, strict=False))
    for keyword, argument in call.keywords:
        if keyword not in function.arguments or keyword in bound:
            raise mistake(place, f"{call.name}() cannot take '{keyword}' here.", usage)
        bound[keyword] = build(argument, names, place)
    if missing := [name for name in function.arguments if name not in bound and name not in function.defaults]:
        raise mistake(place, f"{call.name}() is not given {listed(missing)}.", usage)
    for name, default in function.defaults.items():
        if name not in bound and default is not None:
            bound[name] = names.built_in(default, place) if isinstance(default, str) else constant(default)
    for name, domain in function.domains.items():
        if name in bound:
            problem = Problem(place, f"In {call.name}(), '{name}' must be {domain.words}.", usage)
            bound[name] = require(domain.test(bound[name]), bound[name], problem)
    node = function.build(
        *map(bound.get, function.arguments), *(names.built_in(each, place) for each in function.reads)
    )
    if function is DOSES:
        names.compared(Test("doses", bound["every"], bound["first"], node, place))
    return node


class _NoNames:
    def value(self, name: Name, place: Place) -> Node:
        return CONSTANTS.get(name.name) or self.built_in(name.name, place)

    def built_in(self, name: str, place: Place) -> Node:
        remedy = "Write a number. A value that is computed from other names belongs under 'define'."
        raise mistake(place, f"A number is needed here, and '{name}' is not one.", remedy, names=(name,))

    def call(self, call: Call, place: Place) -> Node | None:
        return None

    def compared(self, test: Test) -> None:
        pass

    def within(self, members: tuple[tuple[str, str], ...], place: Place) -> Names:
        return self


def is_arithmetic(formula: Formula) -> bool:
    """Whether it reads no name. A function with domains may be hidden by the user's own, as `doses` often is."""

    def is_plain(part: Syntax) -> bool:
        if isinstance(part, Call):
            return (function := built_in_function(part.name)) is not None and not function.domains
        return part.name in CONSTANTS if isinstance(part, Name) else not isinstance(part, Over)

    return all(map(is_plain, parts(formula.syntax)))


def number(formula: Formula) -> float:
    """The value of a formula that may read no name, such as 3.5% or log(2) / 5."""
    value = build(formula.syntax, _NoNames(), formula.place).value
    if value is None or not math.isfinite(value):
        raise mistake(formula.place, f"'{formula.text}' is not a finite number.", "Check the arithmetic.")
    return value
