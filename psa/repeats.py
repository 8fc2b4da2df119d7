"""Warnings that differ only in whom they are about, said once. It works on their texts, which is all a folder keeps."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

_LIKEWISE = "Likewise: "
_MOST = 30  # That are named.
_NAME = r"(?<!\w)'.+?'(?!\w)"
_SLOT = re.compile(rf"{_NAME}|(?:[^\W\d]+ )?(?<![\w.])-?\d(?:[\d,.]*\d)?(?:e[-+]?\d+)?%?(?: of [\d,]*\d draws)?")
_LEAD = re.compile(rf"In (?:the \w+ {_NAME}|[\d,]+ of [\d,]+ draws): ")
_PLACE = re.compile(r"(?P<file>.*?)(?:, (?P<line>(?:line|row) \d+))(?:, (?P<keys>.*?))?(?: \(for (?P<members>.*)\))?")


@dataclass(frozen=True)
class _Parts:
    """Of a warning. `leads` say in which scenario or draws, and `rest` has any details and then the remedy."""

    place: str
    leads: tuple[str, ...]
    headline: str
    rest: tuple[str, ...]
    others: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> _Parts:
        lines = [line.strip() for line in text.split("\n")]
        others = [
            each for line in lines if line.startswith(_LIKEWISE) for each in line[len(_LIKEWISE) : -1].split("; ")
        ]
        lines = [line for line in lines if not line.startswith(_LIKEWISE)]
        place, headline, *rest = ["", *lines] if lines[0].endswith(".") or len(lines) == 1 else lines
        leads = []
        while lead := _LEAD.match(headline):
            leads.append("i" + lead[0][1:-2])
            headline = headline[lead.end() :]
        return cls(place, tuple(leads), headline, tuple(rest), tuple(others))

    @property
    def kind(self) -> Hashable:
        """Two are of a kind if only names and numbers differ. A remedy of its own sets one apart."""
        remedy = self.rest[-1] if self.rest else ""
        for name in re.findall(_NAME, self.headline):
            remedy = remedy.replace(name, "")
        return _SLOT.sub(lambda slot: re.match(r"[^\W\d]*", slot[0])[0], self.headline), remedy  # type: ignore[index]

    def beside(self, first: _Parts) -> str:
        """What tells it from `first`."""
        pairs = list(zip(_SLOT.findall(self.headline), _SLOT.findall(first.headline), strict=False))
        differing = [own for own, theirs in pairs if own != theirs]
        names = [each for each in differing if each.startswith("'")]
        own, theirs = _where(self.place), _where(first.place)
        keys = [key for key in own["keys"].split(" > ") if key not in theirs["keys"].split(" > ")]
        members = own["members"] if own["members"] != theirs["members"] else ""
        whom = [" with ".join(names)] if names else [" > ".join(keys), members]
        there = [own[part] for part in ("file", "line") if own[part] != theirs[part]]
        text = ", ".join(filter(None, [*whom, *self.leads]))
        aside = ", ".join(filter(None, [*(each for each in differing if each not in names), *there]))
        return f"{text} ({aside})" if text and aside else text or aside


def _where(place: str) -> dict[str, str]:
    if found := _PLACE.fullmatch(place):
        return found.groupdict("")
    keys, _, members = place.partition(" (for ")
    return {"file": "", "line": "", "keys": keys, "members": members.removesuffix(")")}


def kind_of(warning: object) -> Hashable:
    return _Parts.of(str(warning)).kind


def in_brief(warning: str) -> str:
    """Without the details and the remedy, for one of a kind that has been told already."""
    parts = _Parts.of(warning)
    lines = warning.split("\n")
    return "\n".join([*lines[: 1 + bool(parts.place)], *(line for line in lines if line.strip().startswith(_LIKEWISE))])


def said_once(warnings: Iterable[object]) -> list[str]:
    """The first of each kind in full, with a last line that names the others."""
    kinds: dict[Hashable, list[str]] = {}
    for text in dict.fromkeys(map(str, warnings)):
        kinds.setdefault(kind_of(text), []).append(text)
    return [texts[0] if len(texts) == 1 else _merged(texts) for texts in kinds.values()]


def _merged(texts: list[str]) -> str:
    every = list(map(_Parts.of, texts))
    others = list(dict.fromkeys(filter(None, (name for each in every for name in _names(each, every[0])))))
    if len(others) > _MOST:
        others[_MOST - 1 :] = [f"and {len(others) - _MOST + 1:,} more"]
    lines = [line for line in texts[0].split("\n") if not line.strip().startswith(_LIKEWISE)]
    return "\n".join([*lines, f"  {_LIKEWISE}{'; '.join(others)}."] if others else lines)


def _names(each: _Parts, first: _Parts) -> tuple[str, ...]:
    is_first = (each.place, each.leads, each.headline) == (first.place, first.leads, first.headline)
    return each.others if is_first else (each.beside(first) or "in the base case", *each.others)
