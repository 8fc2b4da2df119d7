"""The text of a formula -> its syntax tree. Nothing here reaches Python's own compiler."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from psa.errors import InputError, Place, Problem, mistake
from psa.formula.commas import Comma, doubtful_commas

MAX_LENGTH = 20_000
MAX_NESTING = 50
KEYWORDS = frozenset({"and", "or", "not", "if", "else"})
OVER_A_LIST = ("sum", "product", "min", "max")
PLACEHOLDER = re.compile(r"<([^\W\d]\w*)(?: ?([-+]) ?([0-9]{1,6}))?>")  # A list, perhaps moved along: <stage + 1>.


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Quoted:
    """Text in quotes: the name of a column."""

    text: str


@dataclass(frozen=True)
class Name:
    name: str
    component: str | None = None


@dataclass(frozen=True)
class Call:
    name: str
    arguments: tuple[Syntax, ...]
    keywords: tuple[tuple[str, Syntax], ...]


@dataclass(frozen=True)
class Unary:
    operator: str
    operand: Syntax


@dataclass(frozen=True)
class Series:
    """Operands joined by operators of one rank. It is flat, so a long sum needs no deep recursion."""

    first: Syntax
    rest: tuple[tuple[str, Syntax], ...]


@dataclass(frozen=True)
class Conditional:
    test: Syntax
    then: Syntax
    otherwise: Syntax


@dataclass(frozen=True)
class Loop:
    """`for name in source if test`. The source is a list, or the two ends of a range."""

    name: str
    source: str | tuple[Syntax, Syntax]
    test: Syntax | None


@dataclass(frozen=True)
class Over:
    """A function of `body`, for each turn of the loops."""

    function: str
    body: Syntax
    loops: tuple[Loop, ...]


@dataclass(frozen=True)
class Within:
    """One term of an `Over` that is written out: `body`, with these members of lists chosen."""

    members: tuple[tuple[str, str], ...]
    body: Syntax


Syntax = Number | Quoted | Name | Call | Unary | Series | Conditional | Over | Within


@dataclass(frozen=True)
class Formula:
    """A formula as the user wrote it, and where. `doubts` say where it may not be read as it was meant."""

    text: str
    syntax: Syntax = field(repr=False, hash=False)
    place: Place
    doubts: tuple[Problem, ...] = ()
    arguments: tuple[str, ...] = ()  # Of a definition.

    @functools.cached_property
    def has_loop(self) -> bool:
        return "for" in self.text and any(isinstance(part, Over) for part in parts(self.syntax))

    @property
    def bare_name(self) -> str | None:
        """The name, if the formula is nothing else."""
        return self.syntax.name if isinstance(self.syntax, Name) and self.syntax.component is None else None


COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class _Token(NamedTuple):
    kind: str  # number, name, quoted, symbol or end
    text: str
    start: int


_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?(?: ?%)?")
_QUOTED = re.compile(r"\"[^\"]*\"|'[^']*'")
_SYMBOL = re.compile(r"\*\*|<=|>=|==|!=|<>|[-+*/^<>(),.=;≤≥≠]")
_INDICES = re.compile(r"(?:\.\w+|\[[\w, ]+\])+")  # Of a component, as R, JAGS and Stan write them: d.1 and d[1].
_DOTTED = re.compile(r"(?i)(?:norm(?:\.s)?|lognorm)\.dist(?=\s*\()")  # Excel's functions. No component is called.
_LOOP = re.compile(r"\sfor\s+\w+\s+in\s")
_SAME = {"<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
# What Word and PDF files make of minus, times, divide and quotes.
_TYPESET = str.maketrans("\u2212\u2013\u2011\xd7\xf7\u201c\u201d\u201e\u2018\u2019", '---*/"""\'\'')
_TESTING = ("if", "ifelse", "and", "or", "not")


def _in_name(character: str) -> bool:
    # Marks count, because the vowels of many scripts are marks.
    return character == "_" or unicodedata.category(character)[0] in "LMN"


def is_name(text: str) -> bool:
    """Whether a formula can refer to `text`."""
    return bool(text) and not text[0].isdigit() and all(map(_in_name, text)) and text not in KEYWORDS


def written(column: str) -> str:
    """How a formula reads an input, or one component of one."""
    name, _, component = column.partition(".")
    if not component or re.fullmatch(rf"\w+(?:{_INDICES.pattern})?", component):
        return column
    return f'{name}."{component}"' if "'" in component else f"{name}.'{component}'"


def parse(text: str, place: Place, placeholders: bool = False) -> Formula:
    """Parse `text`, or say what is wrong with it. Without `placeholders` or a loop, a<b>c is two comparisons."""
    if len(text) > MAX_LENGTH:
        raise mistake(place, f"The formula is longer than {MAX_LENGTH:,} characters.", "Name its parts under 'define'.")
    placeholders = placeholders or bool(_LOOP.search(text))
    if (syntax := _plain_syntax(text, placeholders)) is not None:
        return Formula(text, syntax, place)
    parser = _Parser(text, place, placeholders)
    return Formula(text, parser.whole(), place, tuple(parser.doubts))


@functools.lru_cache(maxsize=2**14)
def _plain_syntax(text: str, placeholders: bool) -> Syntax | None:
    """None if there is something to say of it, which needs its place."""
    try:
        parser = _Parser(text, Place(), placeholders)
        syntax = parser.whole()
    except InputError:
        return None
    return None if parser.doubts else syntax


def parts(syntax: Syntax) -> Iterator[Syntax]:
    """`syntax` and everything inside it."""
    yield syntax
    inner: list[Syntax] = []
    match syntax:
        case Call():
            inner = [*syntax.arguments, *(value for _, value in syntax.keywords)]
        case Unary():
            inner = [syntax.operand]
        case Series():
            inner = [syntax.first, *(operand for _, operand in syntax.rest)]
        case Conditional():
            inner = [syntax.test, syntax.then, syntax.otherwise]
        case Over() | Within():
            inner = [syntax.body]
    for part in inner:
        yield from parts(part)


class _Parser:
    """Recursive descent, one method for each rank of operator, loosest first."""

    def __init__(self, text: str, place: Place, placeholders: bool) -> None:
        self.text, self.place, self.placeholders = text, place, placeholders
        self.tokens = list(self._scan())
        self.position = 0
        self.depth = 0
        self.testing = False  # Inside IF(...), where = compares.
        self.doubts: list[Problem] = []

    def _unlike_excel(self, cause: str) -> None:
        if self.text.startswith("="):
            self.doubts.append(Problem(self.place, cause, "If that is meant, remove the leading =."))

    def _scan(self) -> Iterator[_Token]:
        text, at, after_dot = self.text.translate(_TYPESET), int(self.text.startswith("=")), False
        # To the scanner, a placeholder is letters.
        letters = PLACEHOLDER.sub(lambda found: "_" * len(found[0]), text) if self.placeholders else text
        separators = set(re.findall("[,;]", _QUOTED.sub("", text)))
        if len(separators) > 1:  # One of them may be a decimal mark.
            raise self._error(_Token("symbol", ",", text.index(",")))
        while at < len(text):
            if text[at].isspace():
                at += 1
                continue
            follows_name = at > 0 and _in_name(letters[at - 1])
            if not (after_dot or follows_name) and (found := _NUMBER.match(text, at)):
                token = _Token("number", found.group(), at)
            elif not after_dot and (found := _DOTTED.match(text, at)):
                token = _Token("name", found.group(), at)
            elif _in_name(letters[at]):
                end = next((i for i in range(at, len(text)) if not _in_name(letters[i])), len(text))
                if after_dot and (found := _INDICES.match(letters, end)):
                    end = found.end()
                token = _Token("symbol" if text[at:end] in KEYWORDS and not after_dot else "name", text[at:end], at)
            elif found := _QUOTED.match(text, at):
                token = _Token("quoted", found.group(), at)
            elif found := _SYMBOL.match(text, at):
                token = _Token("symbol", found.group(), at)
            else:
                raise self._error(_Token("symbol", text[at], at))
            yield token._replace(text=_SAME.get(token.text, token.text))
            at, after_dot = at + len(token.text), token.text == "."
        yield _Token("end", "", len(text))

    def _error(self, token: _Token, wanted: str = "") -> InputError:
        found = "it ends too soon" if token.kind == "end" else f"'{token.text}' is out of place"
        remedy = _REMEDIES.get(token.text, "Check the operators and brackets.")
        if token.text[:1] and unicodedata.category(token.text[0]) == "Sc":
            remedy = "Leave out currency signs. A formula reads names, and no cells such as $B$2."
        elif wanted and token.kind == "end":
            remedy = f"Add the missing '{wanted}'."
        elif token.kind in ("name", "number"):
            remedy = "Put an operator, such as *, between two values. Names and numbers have no spaces."
        shown = (
            self.text if len(self.text) <= 120 else f"...{self.text[max(token.start - 40, 0) : token.start + 40]}..."
        )
        return mistake(self.place, f"The formula '{shown}' cannot be read: {found}.", remedy)

    def _take(self, *symbols: str) -> str | None:
        token = self.tokens[self.position]
        if token.kind != "symbol" or token.text not in symbols:
            return None
        self.position += 1
        return token.text

    def _expect(self, symbol: str) -> None:
        if not self._take(symbol):
            raise self._error(self.tokens[self.position], symbol)

    def _nested(self, rule: Callable[[], Syntax]) -> Syntax:
        self.depth += 1
        if self.depth > MAX_NESTING:
            cause = f"The formula is nested more than {MAX_NESTING} deep."
            raise mistake(self.place, cause, "Name its parts under 'define', or use a table.")
        syntax = rule()
        self.depth -= 1
        return syntax

    def whole(self) -> Syntax:
        syntax = self._conditional()
        if self.tokens[self.position].kind != "end":
            raise self._error(self.tokens[self.position])
        return syntax

    def _conditional(self) -> Syntax:
        then = self._series(0)
        if not self._take("if"):
            return then
        test = self._series(0)
        self._expect("else")
        return Conditional(test, then, self._nested(self._conditional))

    def _series(self, rank: int) -> Syntax:
        if rank == len(_RANKS):
            return self._signed()
        if _RANKS[rank] is COMPARISONS and self._take("not"):
            return Unary("not", self._nested(lambda: self._series(rank)))
        first, rest = self._series(rank + 1), []
        while operator := self._take(*_RANKS[rank], *["="] * (self.testing and _RANKS[rank] is COMPARISONS)):
            rest.append(("==" if operator == "=" else operator, self._series(rank + 1)))
        if len(rest) > 1 and _RANKS[rank] is COMPARISONS:
            self._unlike_excel("a < b < c means a < b and b < c here, which it does not in Excel.")
        return Series(first, tuple(rest)) if rest else first

    def _signed(self, after: str = "") -> Syntax:
        if sign := self._take("-", "+"):
            operand = self._nested(lambda: self._signed(sign))
            return Unary("-", operand) if sign == "-" else operand
        base = self._atom()
        if not self._take("**", "^"):
            return base
        if after in _POWERS:
            self._unlike_excel(_POWERS[after])
        return Series(base, (("**", self._nested(lambda: self._signed("^"))),))

    def _atom(self) -> Syntax:
        if self._take("("):
            inner = self._nested(self._conditional)
            self._expect(")")
            return inner
        token = self.tokens[self.position]
        if token.kind == "end" or (
            token.kind == "symbol" and not (token.text in _TESTING and self.tokens[self.position + 1].text == "(")
        ):
            raise self._error(token)
        self.position += 1
        if token.kind == "number":
            # Decimal, so that 3.5% is the very same number as 0.035.
            return Number(float(Decimal(token.text.rstrip(" %")).scaleb(-2 if "%" in token.text else 0)))
        if token.kind == "quoted":
            return Quoted(token.text[1:-1])
        if self._take("("):
            return self._call(token.text)
        if not self._take("."):
            return Name(token.text)
        component = self.tokens[self.position]
        if component.kind not in ("name", "quoted"):
            raise self._error(component)
        self.position += 1
        return Name(token.text, component.text[1:-1] if component.kind == "quoted" else component.text)

    def _call(self, name: str) -> Call | Over:
        arguments: list[Syntax] = []
        keywords: list[tuple[str, Syntax]] = []
        commas: list[Comma] = []
        outside, self.testing = self.testing, name.casefold() in _TESTING
        if name == "log":
            self._unlike_excel("log is the natural logarithm here, and to base 10 in Excel.")
        while not self._take(")"):
            if arguments or keywords:
                if not self._take(",", ";"):
                    raise self._error(self.tokens[self.position], ")")
                commas += self._comma()
            token = self.tokens[self.position]
            named = not self.testing or (name == "ifelse" and (token.text == "test" or bool(arguments or keywords)))
            if named and token.kind == "name" and self.tokens[self.position + 1].text == "=":
                self.position += 2
                keywords.append((token.text, self._nested(self._conditional)))
            elif keywords:
                raise mistake(
                    self.place, f"In {name}(...), an argument without a name follows a named one.", "Name it."
                )
            else:
                arguments.append(self._nested(self._conditional))
                if self._take_word("for"):
                    self.testing = outside
                    return self._over(name, arguments)
        self.testing = outside
        self.doubts += doubtful_commas(name, commas, self.place)
        return Call(name, tuple(arguments), tuple(keywords))

    def _take_word(self, word: str) -> bool:
        """One that is a name anywhere else."""
        found = self.tokens[self.position][:2] == ("name", word)
        self.position += found
        return found

    def _over(self, function: str, arguments: list[Syntax]) -> Over:
        if function.casefold() not in OVER_A_LIST or len(arguments) > 1:
            cause = "'for' belongs in sum, product, min or max, after their one argument."
            raise mistake(self.place, cause, "Write, for example, sum(cost_<event> for event).")
        loops = [self._loop()]
        while self._take_word("for"):
            loops.append(self._loop())
        self._expect(")")
        return Over(function.casefold(), arguments[0], tuple(loops))

    def _loop(self) -> Loop:
        if (token := self.tokens[self.position]).kind != "name" or not is_name(token.text):
            raise mistake(self.place, "'for' needs a name after it.", _LOOPS)
        self.position += 1
        source: str | tuple[Syntax, Syntax] = token.text
        if self._take_word("in"):
            first = self._series(_SUMS)
            if self._take_word("to"):
                source = first, self._series(_SUMS)
            elif isinstance(first, Name) and first.component is None:
                source = first.name
            else:
                raise mistake(self.place, f"'for {token.text} in' needs a list or a range.", _LOOPS)
        return Loop(token.text, source, self._series(0) if self._take("if") else None)

    def _comma(self) -> list[Comma]:
        """The separator that has just been taken, if it is one."""
        before, comma, after = self.tokens[self.position - 2 : self.position + 1]
        spaced = after.start > comma.start + 1
        touches = not spaced and before.start + len(before.text) == comma.start
        left, right = (each.text if touches and each.kind == "number" else "" for each in (before, after))
        return [Comma(left, right, spaced)] if comma.text == "," else []


_RANKS = (("or",), ("and",), COMPARISONS, ("+", "-"), ("*", "/"))
_SUMS = _RANKS.index(("+", "-"))
_LOOPS = "Write 'for event', 'for other in event' or 'for k in 1 to 9'."
_REMEDIES = {
    ",": "Write numbers with a decimal point and no thousands separators: 1234.5.",
    "=": "Write == to compare two values.",
    "%": "A % sign may only follow a number. For a remainder, write mod(a, b).",
}
_POWERS = {"-": "-a^b means -(a^b) here, and (-a)^b in Excel.", "^": "a^b^c means a^(b^c) here, and (a^b)^c in Excel."}
