"""Confidential spans of text. A span is a plain string between two noncharacters, so it can go wherever text goes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

MASK = "*****"  # The same for every span, so that it tells nothing of the length.


@dataclass(frozen=True)
class Highlight:
    """How a kind of confidential text is shown. `colour` is the name that Word has for the `fill`."""

    meaning: str
    word: str
    colour: str
    fill: str


REDACTED = "redacted"
HIGHLIGHTS = {
    "confidential": Highlight("confidential", "turquoise", "cyan", "#00FFFF"),
    "commercial": Highlight("commercial in confidence", "turquoise", "cyan", "#00FFFF"),
    "academic": Highlight("academic in confidence", "yellow", "yellow", "#FFFF00"),
    "depersonalised": Highlight("depersonalised data", "pink", "magenta", "#FF80FF"),
    REDACTED: Highlight("left out", "black", "black", "#000000"),
}
_OPENERS = {kind: chr(0xFDD0 + number) for number, kind in enumerate(HIGHLIGHTS)}
_KINDS = {opener: kind for kind, opener in _OPENERS.items()}
_CLOSER = "\ufddf"
_SPAN = re.compile(f"([{''.join(_KINDS)}])([^{_CLOSER}]*){_CLOSER}?")  # One that was cut short runs to the end.
_SIGNS = re.compile("[\ufdd0-\ufddf]")


def plain(text: str) -> str:
    """Without its marks."""
    return _SIGNS.sub("", text)


def marked(text: str, kind: str) -> str:
    """`text` as a span of that kind: highlighted in the report, and masked in its public copy. With no kind, as it is.

    Mark a cell even if it is empty, where its being empty would tell something.
    """
    return f"{_OPENERS[kind]}{plain(text)}{_CLOSER}" if kind else text


def spans(text: str) -> Iterator[tuple[str, str]]:
    """Its parts in order, each with its kind. What is not marked has none."""
    start = 0
    for found in _SPAN.finditer(text):
        if found.start() > start:
            yield plain(text[start : found.start()]), ""
        yield plain(found[2]), _KINDS[found[1]]
        start = found.end()
    if start < len(text) or not text:
        yield plain(text[start:]), ""


def is_marked(text: str) -> bool:
    return _SPAN.search(text) is not None


def masked(text: str) -> str:
    return _SPAN.sub(marked(MASK, REDACTED), text)
