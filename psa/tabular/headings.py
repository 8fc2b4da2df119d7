"""Headings that take several rows, and the names that fit them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence

from psa.tabular.files import folded

NUMBERED = re.compile(r"#[1-9][0-9]{0,5}")
UNIT = re.compile(r"[(\[].*[)\]]|[-%£$€]")
_SCALE = re.compile(
    r"%|‰|\bper ?cent|(?<![1-9])000|1[ ,.]?00\b|1[ ,.]?000|thousand|million|\b(k|m|bn)\b", re.IGNORECASE
)

Parts = tuple[str, ...]


def without_unit(heading: str) -> str:
    """'Age' for 'Age (years)'. A unit that scales the numbers, as in 'Deaths (per 1,000)', must not be overlooked."""
    found = re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]", heading[:300])
    return found[1] if found and not _SCALE.search(found[2]) else heading


def joined(rows: list[list[str]], anchor: int) -> tuple[list[str], list[Parts]]:
    """Each column's shortest name that is its own, and all its parts. `anchor` is the row that was found first."""
    spread = list(rows)
    for level in reversed(range(len(rows) - 1)):
        spread[level] = _spread(rows[level], [tuple(each) for each in zip(*spread[level + 1 :], strict=True)])
    parts = [_parts(each) for each in zip(*spread, strict=True)]
    counts = Counter(part for each in parts for part in set(each))
    header = []
    for i, each in enumerate(parts):
        own = [part for part in (rows[anchor][i], *reversed(each)) if part in each and not UNIT.fullmatch(part)]
        header.append(own[0] if own and counts[own[0]] == 1 else _shortest(each, own, counts))
    return header, parts


def _shortest(parts: Parts, own: list[str], counts: Counter[str]) -> str:
    last = next((part for part in reversed(parts) if part in own), None)
    return last if last is not None and counts[last] == 1 else " ".join(parts)


def _parts(column: tuple[str, ...]) -> Parts:
    parts: list[str] = []
    for part in filter(None, column):
        if parts and _SCALE.search(part) and re.fullmatch(r"[(\[]?(%|‰|per .*|£? ?'?000s?)[)\]]?", part):
            parts[-1] += f" {part}"
        elif not parts or part != parts[-1]:
            parts.append(part)
    return tuple(parts)


def _spread(row: list[str], below: list[Parts]) -> list[str]:
    """A group's name covers the columns to its right, up to a blank one or one that begins another group.

    A name may also be centred over its group. A heading that has come before the name then shows that it is over.
    """
    made, name, inside, bare = [], "", set[Parts](), set[Parts]()
    for cell, under in zip(row, below, strict=True):
        if cell:
            name, inside = cell, set()
        elif not any(under) or under in inside or under in bare:
            name = ""
        made.append(name)
        (inside if name else bare).add(under)
        if not any(under):
            name = ""
    return made


def fitting(name: str, header: Sequence[str], parts: Sequence[Parts]) -> list[int]:
    """The columns that `name` fits best: exactly, or but for case and spaces, or but for a unit."""
    endings = [
        {heading, *(" ".join(each[i:]) for i in range(len(each)))} for heading, each in zip(header, parts, strict=True)
    ]
    beginnings = [{" ".join(each[:i]) for i in range(1, len(each))} | set(each) for each in parts]
    ways: list[Callable[[str], bool]] = [
        lambda each: each == name,
        lambda each: folded(each) == folded(name),
        lambda each: without_unit(each) == name,
        lambda each: folded(without_unit(each)) == folded(name.removeprefix("# ")),
    ]
    for spellings in (endings, beginnings):
        for fits in ways:
            if found := [i for i, each in enumerate(spellings) if any(map(fits, each))]:
                return found
    return []
