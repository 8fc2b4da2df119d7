"""A study as written: mappings, lists and text, each knowing its place.

Every scalar stays text until the schema says what it is. So `No`, `1.10` and `1e-3` mean what the user meant.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, TypeAlias

from psa.errors import Kind, Place, mistake

MAX_DEPTH = 200


class Scalar(str):
    __slots__ = ("place", "quoted")
    place: Place
    quoted: bool


class Pattern(Scalar):
    """Text that may hold placeholders. As text, it has those filled whose members are known; as `written`, none.

    Under `define`, it may have `arguments`.
    """

    __slots__ = ("arguments", "written")
    written: str
    arguments: tuple[str, ...]

    @classmethod
    def of(cls, text: str, given: Scalar, place: Place, arguments: tuple[str, ...] = ()) -> Pattern:
        made = cls(text)
        made.place, made.quoted, made.arguments = place, given.quoted, arguments
        made.written = given.written if isinstance(given, Pattern) else str(given)
        return made


class Items(list["Value"]):
    place: Place


class Section(dict[str, "Value"]):
    place: Place
    places: dict[str, Place]

    def put(self, key: str, value: Value, place: Place) -> None:
        self[key], self.places[key] = value, place

    def without(self, keys: Iterable[str]) -> Section:
        kept, dropped = section(self.place), set(keys)
        for key, value in self.items():
            if key not in dropped:
                kept.put(key, value, self.places[key])
        return kept


Value: TypeAlias = Scalar | Items | Section | None


def scalar(text: str, place: Place, quoted: bool = False) -> Scalar:
    made = Scalar(text)
    made.place, made.quoted = place, quoted
    return made


def items(values: Iterable[Value], place: Place) -> Items:
    made = Items(values)
    made.place = place
    return made


def section(place: Place) -> Section:
    made = Section()
    made.place, made.places = place, {}
    return made


def is_blank(value: object) -> bool:
    """Whether a key is given nothing, or `null`."""
    return value is None or (isinstance(value, Scalar) and not value and not value.quoted)


def from_python(data: object, place: Place) -> Value:
    """The document for dicts, lists, text and numbers, NumPy's included."""
    if len(place.keys) > MAX_DEPTH:
        raise mistake(replace(place, keys=place.keys[:5]), "The study contains itself.", "Give it no loops.")
    if isinstance(data, Mapping):
        made = section(place)
        for key, value in data.items():
            inner = replace(place, keys=(*place.keys, str(key)))
            if str(key) in made:
                raise mistake(
                    inner, f"'{key}' is given twice.", "Remove one of them.", kind=Kind.REPEATED_KEY, names=(str(key),)
                )
            made.put(str(key), from_python(value, inner), inner)
        return made
    if data is None:
        return None
    if isinstance(data, str | os.PathLike):
        return scalar(str(data), place, quoted=True)
    if isinstance(data, bool):
        return scalar(str(data).lower(), place)
    if isinstance(data, Real):
        return scalar(str(int(data)) if isinstance(data, Integral) else repr(float(data)), place)
    if hasattr(data, "tolist"):
        return from_python(data.tolist(), place)
    if isinstance(data, list | tuple | range):
        return items((from_python(value, place) for value in data), place)
    remedy = "Use dicts, lists, text and numbers. Write a formula as text."
    raise mistake(place, f"A study cannot hold a value of type {type(data).__name__}.", remedy)


_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def to_python(value: Value) -> Any:
    """Plain data that JSON can hold, and that reads back as the same study."""
    if isinstance(value, Section):
        return {key: to_python(inner) for key, inner in value.items()}
    if isinstance(value, Items):
        return [to_python(inner) for inner in value]
    if value is None or is_blank(value):
        return value if value is None else {}
    if not value.quoted and _NUMBER.fullmatch(value):
        number = int(value) if value.lstrip("-").isdigit() else float(value)
        if math.isfinite(number) and repr(number) == value:  # Otherwise a name such as 1.10 would change.
            return number
    return {"true": True, "false": False}.get(value, str(value)) if not value.quoted else str(value)
