"""What psa says when the input is at fault: a place, a cause and a remedy."""

from __future__ import annotations

import contextlib
import difflib
import enum
import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Place:
    """Where something stands in the user's input. Any part may be unknown. Only a table's cell has a `column`.

    Inside a family, `members` has each list with the member that is meant.
    """

    file: str = ""
    line: int = 0
    keys: tuple[str, ...] = ()
    column: str | None = None
    members: tuple[tuple[str, str], ...] = ()

    def among(self, members: tuple[tuple[str, str], ...]) -> Place:
        return Place(self.file, self.line, self.keys, self.column, members)

    def __str__(self) -> str:
        if self.column:
            return f"{self.file}, row {self.line}, column '{self.column}'"
        if self.column is not None:
            return f"{self.file}, row {self.line}"
        parts = (self.file, f"line {self.line}" if self.line else "", " > ".join(self.keys))
        return ", ".join(part for part in parts if part) + for_members(self.members)


def for_members(members: Iterable[tuple[str, str]]) -> str:
    said = ", ".join(f"{name} = {member}" for name, member in members)
    return f" (for {said})" if said else ""


class Kind(enum.StrEnum):
    """The sorts of problem that code must tell apart."""

    OTHER = enum.auto()
    REPEATED_KEY = enum.auto()  # A key or a parameter is given twice.
    UNREAD = enum.auto()  # A name is set, and nothing reads it.
    UNSET = enum.auto()  # A formula reads what has no value there.
    DECIMAL_MARK = enum.auto()  # A cell is one number with a decimal point, and another with a decimal comma.


@dataclass(frozen=True)
class Problem:
    """One mistake, or one warning. `cause` and `remedy` are for people; code reads the other fields.

    `names` are those in the study that it is about. If none is given and the remedy is a `Suggestion`, they are its
    word. Problems that read the same are equal.
    """

    place: Place
    cause: str
    remedy: str = ""
    kind: Kind = field(default=Kind.OTHER, compare=False, repr=False)
    names: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if not self.names and isinstance(self.remedy, Suggestion):
            object.__setattr__(self, "names", (self.remedy.wrong,))

    @property
    def headline(self) -> str:
        """The first line of the cause."""
        return self.cause.partition("\n")[0]

    def __str__(self) -> str:
        lines = (str(self.place), self.cause, self.remedy)
        return "\n".join(line for line in lines if line).replace("\n", "\n  ")


def distinct(problems: Iterable[Problem]) -> tuple[Problem, ...]:
    """What is said of several members of a family is said of the first."""
    first: dict[Problem, Problem] = {}
    for each in problems:
        first.setdefault(replace(each, place=each.place.among(())), each)
    return tuple(first.values())


class InputError(ValueError):
    """The study, a file that it names, or an option is at fault. The message says where, why and what to do.

    Args:
        problems: One for each mistake, with its `place`, `cause` and `remedy`. They stay in `problems`.

    Example:
        >>> try:
        ...     psa.run("configs/linear_voi.yaml", draws=0)
        ... except psa.InputError as error:
        ...     print(error.problems[0].place.keys[-1])
        draws
    """

    def __init__(self, *problems: Problem) -> None:
        self.problems = distinct(problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n\n".join(str(problem) for problem in self.problems)


class RunError(RuntimeError):
    """The input is sound, but the run cannot go on: its folder is in use, or its workers have failed.

    Finished blocks are kept, so the same call carries on from them.

    Example:
        >>> try:
        ...     results = psa.run("configs/linear_voi.yaml", draws=100, only="cea", out="outputs/mine")
        ... except psa.RunError as error:
        ...     print(f"Try again later: {error}")
    """


def mistake(
    place: Place, cause: str, remedy: str = "", *, kind: Kind = Kind.OTHER, names: tuple[str, ...] = ()
) -> InputError:
    """The error for a single problem."""
    return InputError(Problem(place, cause, remedy, kind, names))


def log(problem: Problem | str) -> None:
    """Tell the user of a warning."""
    logging.getLogger("psa").warning("%s", problem)


@contextlib.contextmanager
def within(context: str) -> Iterator[None]:
    """Puts `context` before the cause of any mistake."""
    try:
        yield
    except InputError as error:
        raise InputError(*(replace(each, cause=f"{context}: {each.cause}") for each in error.problems)) from None


def listed(names: Iterable[str], most: int = 15) -> str:
    """Names in quotes, for a message."""
    quoted = [f"'{name}'" for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


_SCALES = "log|ln|logit|exp|inv|inverse|sqrt|sq|squared|half|neg|cum|cumulative|pct|percent|80|90|99"
_SAME_LETTERS = ({"cv", "cov"}, {"corr", "cov"}, {"cor", "cov"}, {"median", "mean"}, {"min", "mean"}, {"rate", "range"})


def _on_another_scale(word: str, name: str) -> bool:
    short, long = sorted((re.sub(r"[\W_]", "", each.casefold()) for each in (word, name)), key=len)
    marked = re.fullmatch(f"(?:{_SCALES}){short}|{short}(?:{_SCALES})", long)
    return bool(marked) or {short, long} in _SAME_LETTERS


def nearest(word: str, known: Iterable[str], likeness: float = 0.65) -> str | None:
    """The known name that `word` is probably a misspelling of. `log_scale` is none of `scale`: it is another number."""
    folded = {name.casefold(): name for name in known if not _on_another_scale(word, name)}
    close = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=likeness)
    return folded[close[0]] if close else None


class Suggestion(str):
    """A remedy for the unknown word `wrong`."""

    wrong: str


class Correction(Suggestion):
    """A remedy that names the word which was probably meant."""

    right: str

    @classmethod
    def of(cls, wrong: str, right: str) -> Correction:
        made = cls(f"Did you mean '{right}'?")
        made.wrong, made.right = wrong, right
        return made


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy for an unknown name: the nearest known one, else `otherwise`, else the whole choice."""
    names = list(known)
    if close := nearest(word, names):
        return Correction.of(word, close)
    made = Suggestion(otherwise or (f"Use one of {listed(names, 25)}." if names else "Remove it."))
    made.wrong = word
    return made
