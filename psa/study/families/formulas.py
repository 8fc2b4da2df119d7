"""A formula with its members filled in: its names completed, its sums written out, and its tests of members decided."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass, field, replace
from itertools import pairwise

from psa.errors import Place, mistake, suggestion
from psa.formula.build import is_arithmetic, number
from psa.formula.parser import (
    PLACEHOLDER,
    Call,
    Conditional,
    Formula,
    Loop,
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
from psa.study.families.lists import Chosen, Lists, Member, Members, counted, described, find

MAX_TERMS = 10_000
_COMPARE: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
}  # fmt: skip
_JOINED = {"sum": ("+", 0.0), "product": ("*", 1.0)}
_OF_MEMBERS = "It is settled before the model runs, so it may read only lists and numbers."


def settled(formula: Formula, place: Place, lists: Lists, chosen: Chosen) -> tuple[Syntax, Set[str]]:
    """Also gives the lists whose chosen members it has read."""
    if not formula.has_loop and not (lists and _has_members(formula.syntax, lists)):
        return formula.syntax, set()
    filler = _Filler(lists, chosen, place)
    return filler.settle(formula.syntax), filler.read


def _has_members(syntax: Syntax, lists: Lists) -> bool:
    for part in parts(syntax):
        match part:
            case Name(name, component) if name in lists or name in lists.keys or "<" in name + (component or ""):
                return True
            case Call(text) | Quoted(text) if "<" in text or text == "different":
                return True
    return False


def holds(formula: Formula, lists: Lists, chosen: Chosen) -> bool:
    """Whether the condition of an `only` does."""
    return bool(_Filler(lists, chosen, formula.place).known(formula.syntax, "'only'"))


def member_given(formula: Formula, name: str, lists: Lists, chosen: Chosen) -> Member:
    """The member of the list `name` that a `set` chooses."""
    filler = _Filler(lists, chosen, formula.place)
    syntax = filler.taken(formula.syntax)
    if (text := filler.spelt(syntax)) is not None:
        return lists.member(name, text, formula.place)
    value = filler.known(syntax, f"The member of '{name}'")
    same = (each for each in lists.members[name] if each.number == value)
    return next(same, None) or lists.member(name, f"{value:g}", formula.place)


def _is_constant(syntax: Syntax) -> bool:
    return is_arithmetic(Formula("", syntax, Place()))


@dataclass(frozen=True)
class _Filler:
    lists: Lists
    chosen: Chosen
    place: Place
    looped: frozenset[str] = frozenset()  # The names that loops around this part have given members.
    read: set[str] = field(default_factory=set)  # The other lists that the formula has read.
    terms: list[int] = field(default_factory=lambda: [0])  # How many have been written out for it.

    def _filled(self, text: str, labels: bool = False) -> str:
        if "<" in text:
            self.read.update({found[1] for found in PLACEHOLDER.finditer(text)} - self.looped)
        return self.lists.filled(text, self.chosen, self.place, labels)

    def settle(self, syntax: Syntax) -> Syntax:
        match syntax := self.taken(syntax):
            case Name():
                return self._name(syntax)
            case Quoted():
                return Quoted(self._filled(syntax.text, labels=True))
            case Unary():
                return Unary(syntax.operator, self.settle(syntax.operand))
            case Series():
                return self._series(syntax)
            case Conditional():
                return Conditional(*map(self.settle, (syntax.test, syntax.then, syntax.otherwise)))
            case Call(name="different") if len(syntax.arguments) > 1 and not syntax.keywords:
                keys: list[object] = [each.key for each in self._words(syntax.arguments)]
                keys = keys or [self.known(each, "different()") for each in syntax.arguments]
                return Number(float(len(set(keys)) == len(keys)))
            case Call():
                keywords = tuple((key, self.settle(value)) for key, value in syntax.keywords)
                return Call(self._filled(syntax.name), tuple(map(self.settle, syntax.arguments)), keywords)
            case Over():
                return self._written_out(syntax)
        return syntax

    def taken(self, syntax: Syntax) -> Syntax:
        """The side of a condition that the members take. The other side may name what does not exist."""
        while True:
            match syntax:
                case Conditional(test, then, otherwise):
                    pass
                case Call(name, (test, then, otherwise), ()) if name.casefold() in ("if", "ifelse"):
                    pass
                case _:
                    return syntax
            if (decided := self.settle(test)) == test or not _is_constant(decided):
                return syntax
            syntax = then if number(Formula("", decided, self.place)) else otherwise

    def known(self, syntax: Syntax, what: str) -> float:
        found = self.settle(syntax)
        if not _is_constant(found):
            name = next(part.name for part in parts(found) if isinstance(part, Name | Call))
            remedy = suggestion(name, self.lists.members, _OF_MEMBERS)
            raise mistake(self.place, f"{what} cannot depend on '{name}'.", remedy)
        return number(Formula(what, found, self.place))

    def _member(self, syntax: Syntax) -> Member | None:
        """If it is the name of a list, or a placeholder alone; or the first or last of some words."""
        match syntax := self.taken(syntax):
            case Name(written, None):
                name = self._filled(written)
                if written.startswith("<") and written.index(">") == len(written) - 1:
                    return find(self.chosen[written[1:-1].replace("+", "-").partition("-")[0].strip()].peers, name)
                if self._is_list(name):
                    self.read.update({name} - self.looped)
                    return self.lists.chosen(name, self.chosen, self.place)
            case Over("min" | "max" as function, body, loops):
                found = [each._member(body) for each in self._turns(loops)]
                if words := [each for each in found if each is not None and each.number is None]:
                    return (min if function == "min" else max)(words, key=lambda each: each.peers.index(each))
        return None

    def _is_list(self, name: str) -> bool:
        return name in self.chosen or name in self.lists

    def spelt(self, syntax: Syntax) -> str | None:
        """The member that it gives or names."""
        if (member := self._member(syntax)) is not None:
            return member.key
        match syntax:
            case Name(name, None):
                return self._filled(name)
            case Quoted(text):
                return self._filled(text, labels=True)
        return None

    def _name(self, name: Name) -> Syntax:
        if (member := self._member(name)) is None:
            return Name(self._filled(name.name), name.component and self._filled(name.component))
        if member.number is None:
            remedy = f'Put it in a name, as in cost_<{name.name.strip("<>")}>, or compare it: == "{member.key}".'
            raise mistake(self.place, f"'{name.name}' stands for the word '{member.key}', which is no number.", remedy)
        return Number(member.number)

    def _words(self, operands: tuple[Syntax, ...]) -> list[Member]:
        """If any is a word of a list, then all must be."""
        words = [each for each in map(self._member, operands) if each is not None and each.number is None]
        found: list[Member] = []
        for operand in map(self.taken, operands) if words else ():
            name = operand.name if isinstance(operand, Name) else ""
            if name in self.chosen and any(find(w.peers, name) for w in words if w is not self.chosen[name]):
                remedy = f'For the member, write "{name}". For the list, write <{name}>.'
                raise mistake(self.place, f"'{name}' is both a list and a member.", remedy)
            text = self.spelt(operand) or (f"{operand.value:g}" if isinstance(operand, Number) else "A formula")
            member = self._member(operand) or find(words[0].peers, text)
            if member is None or member.number is not None:
                remedy = suggestion(text, [each.key for each in words[0].peers])
                raise mistake(
                    self.place, f"'{text}' is compared with '{words[0].key}', but is not in its list.", remedy
                )
            found.append(member)
        return found

    def _compared(self, op: str, a: Member, b: Member) -> bool:
        """Words are in the order of their own list."""
        if op in ("==", "!=") or a.key == b.key:
            return _COMPARE[op](0, a.key != b.key)
        orders = [[each.key for each in member.peers] for member in (a, b)]
        found = {_COMPARE[op](keys.index(a.key), keys.index(b.key)) for keys in orders if {a.key, b.key} <= set(keys)}
        if len(found) != 1:
            cause = f"Their lists do not settle which of '{a.key}' and '{b.key}' comes first."
            raise mistake(self.place, cause, "Compare members of one list, or use == and !=.")
        return found.pop()

    def _series(self, series: Series) -> Syntax:
        operators, operands = zip(*series.rest, strict=True)
        if operators[0] in _COMPARE and (words := self._words((series.first, *operands))):
            return Number(
                float(all(self._compared(op, *two) for op, two in zip(operators, pairwise(words), strict=True)))
            )
        return Series(self.settle(series.first), tuple((op, self.settle(each)) for op, each in series.rest))

    def _over(self, loop: Loop) -> Members:
        if isinstance(loop.source, str):
            return self.lists.of(loop.source, self.place)
        first, last = (self.known(each, "The end of a range") for each in loop.source)
        if first != int(first) or last != int(last) or first < 0:
            raise mistake(self.place, f"The range is {first:g} to {last:g}.", "Give whole numbers, from 0 up.")
        return counted(int(first), int(last), self.place)

    def _turns(self, loops: tuple[Loop, ...]) -> Iterator[_Filler]:
        if not loops:
            yield self
            return
        loop = loops[0]
        if loop.name in self.lists and loop.source != loop.name:
            members = [self.lists.member(loop.name, each.key, self.place) for each in self._over(loop)]
        else:
            members = self._over(loop)
        for member in members:
            self.terms[0] += 1
            if self.terms[0] > MAX_TERMS:
                raise mistake(self.place, f"The formula has over {MAX_TERMS:,} terms.", "Shorten its lists or ranges.")
            inner = replace(self, chosen={**self.chosen, loop.name: member}, looped=self.looped | {loop.name})
            if loop.test is None or inner.known(loop.test, "The 'if' after a 'for'"):
                yield from inner._turns(loops[1:])

    def _written_out(self, over: Over) -> Syntax:
        terms: list[Syntax] = []
        for turn in self._turns(over.loops):
            members = described({each.name: turn.chosen[each.name] for each in over.loops if each.name in self.lists})
            term = turn.settle(over.body)
            terms.append(Within(members, term) if members else term)
        if len(terms) == 1:
            return terms[0]
        if over.function not in _JOINED:
            if not terms:
                raise mistake(self.place, f"{over.function}() is of no values.", "Check its range, and its 'if'.")
            return Call(over.function, tuple(terms), ())
        joint, nothing = _JOINED[over.function]
        return Series(terms[0], tuple((joint, each) for each in terms[1:])) if terms else Number(nothing)
