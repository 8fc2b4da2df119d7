"""Keeping the mark `confidential` when an entry takes the place of another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from psa.study.document import Scalar, Section, Value, is_blank, section
from psa.study.schema.confidence import KEY, kind_of

Marks = Mapping[tuple[str, ...], Scalar]  # By the keys of the entry.


def mark_of(entry: Value) -> Scalar | None:
    mark = entry.get(KEY) if isinstance(entry, Section) else None
    return mark if isinstance(mark, Scalar) and kind_of(mark) != "" else None


def with_mark(entry: Value, mark: Scalar | None) -> Value:
    """Unless it says itself whether it is confidential."""
    if mark is None or is_blank(entry):
        return entry
    if isinstance(entry, Scalar):
        made = section(entry.place)
        made.put("value", entry, entry.place)
    elif isinstance(entry, Section) and is_blank(entry.get(KEY)):
        made = entry.without(())
    else:
        return entry
    made.put(KEY, mark, mark.place)
    return made


def _inside(part: Value, key: str) -> Section | dict[str, Value]:
    inner = part.get(key) if isinstance(part, Section) else None
    return inner if isinstance(inner, Section) else {}


def _entries(document: Section) -> Iterator[tuple[tuple[str, ...], Value]]:
    for kind in ("parameters", "tables"):
        yield from (((kind, name), entry) for name, entry in _inside(document, kind).items())
    for model, spec in _inside(document, "models").items():
        yield from ((("models", model, "patients", name), each) for name, each in _inside(spec, "patients").items())


def marks_in(document: Section) -> Marks:
    return {keys: mark for keys, entry in _entries(document) if (mark := mark_of(entry)) is not None}


def with_marks(document: Section, marks: Marks) -> Section:
    """On those of their entries that it has."""
    for keys, mark in marks.items():
        document = _marked(document, keys, mark)
    return document


def _marked(part: Section, keys: tuple[str, ...], mark: Scalar) -> Section:
    inner = part.get(keys[0])
    if len(keys) == 1:
        changed = with_mark(inner, mark)
    else:
        changed = _marked(inner, keys[1:], mark) if isinstance(inner, Section) else inner
    if changed is inner:
        return part
    made = part.without(())
    made[keys[0]] = changed
    return made
