"""The kinds of value that the schema is made of, and how each is read from a document."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetCoreSchemaHandler,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import CoreSchema, PydanticCustomError, core_schema

from psa.errors import InputError, Place, Problem, mistake, suggestion
from psa.formula.build import is_arithmetic, number
from psa.formula.parser import PLACEHOLDER, Formula, parse
from psa.study.document import Items, Pattern, Scalar, Section, is_blank, scalar, section
from psa.study.units import Duration
from psa.tabular.numerals import Band, band

T = TypeVar("T")

OF_MEAN = re.compile(r"(.+?)\s*\bof\s+(?:the\s+)?mean\s*", re.IGNORECASE)


class Memo:
    """What has been made of the parts of one document, which its scenarios share. No part may change meanwhile."""

    def __init__(self) -> None:
        self._made: dict[Hashable, tuple[object, Any]] = {}

    def of(self, part: object, purpose: Hashable, make: Callable[[], T]) -> T:
        if (key := (id(part), purpose)) not in self._made:
            self._made[key] = part, make()  # The part is kept, so that no other takes its id.
        made: T = self._made[key][1]
        return made


class Entry(BaseModel):
    """A mapping of the study file with fixed keys. It remembers where it and its keys stand."""

    model_config = ConfigDict(frozen=True)
    _source: Section = PrivateAttr()

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, data: Any, handler: Callable[[Any], Self], info: ValidationInfo) -> Self:
        if isinstance(info.context, Memo):
            return info.context.of(data, cls, lambda: cls._made(data, handler))
        return cls._made(data, handler)

    @classmethod
    def _made(cls, data: Any, handler: Callable[[Any], Self]) -> Self:
        if is_blank(data):
            data = section(getattr(data, "place", Place()))
        if not isinstance(data, Section):
            raise PydanticCustomError("entry", "", {"keys": cls.known_keys()})
        if unknown := [cls._unknown(key, data.places[key]) for key in data if key not in cls.known_keys()]:
            raise InputError(*unknown)
        entry = handler(data.without(key for key, value in data.items() if value is None))
        entry._source = data
        return entry

    @classmethod
    @functools.cache
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def _unknown(cls, key: str, place: Place) -> Problem:
        return Problem(place, f"'{key}' is not a known key here.", suggestion(key, cls.known_keys()))

    @property
    def given(self) -> list[str]:
        """The keys that the user wrote."""
        return [key for key, value in self._source.items() if value is not None]

    @property
    def as_written(self) -> Section:
        return self._source

    def written(self, key: str) -> str:
        """A single value, as the user wrote it."""
        return str(self._source.get(key) or "").strip()

    def at(self, *keys: str | int) -> Place:
        """The place of this entry, or of the nearest thing to `keys` inside it."""
        return locate(self._source, keys)


def locate(source: Section, keys: tuple[str | int, ...]) -> Place:
    place: Place = source.place
    inner: object = source
    for key in keys:
        if isinstance(inner, Section) and key in inner:
            place, inner = inner.places[str(key)], inner[str(key)]
        elif isinstance(inner, Items) and isinstance(key, int):
            inner = inner[key]
            place = getattr(inner, "place", place)
    return place


def _scalar(value: object, wanted: str) -> Scalar:
    if not isinstance(value, Scalar) or is_blank(value):
        raise PydanticCustomError("wanted", wanted)
    return value


def _text(value: object) -> str:
    return "" if is_blank(value) else str(_scalar(value, "text")).strip()


def _label(value: object) -> str:
    return str(_scalar(value, "a name"))


def _formula(value: object) -> Formula:
    text = _scalar(value, "a number or a formula")
    if not isinstance(text, Pattern):
        return parse(text.strip(), text.place)
    return replace(parse(text.written.strip(), text.place, True), text=text.strip(), arguments=text.arguments)


def _number(value: object) -> float:
    text = _scalar(value, "a number")
    return number(parse(text.strip(), text.place))


def _standard_error(value: object, info: ValidationInfo) -> float:
    text = _scalar(value, "a number")
    if not (share := OF_MEAN.fullmatch(text)):
        return _number(text)
    if not isinstance(mean := info.data.get("mean"), float):
        raise mistake(text.place, f"'{text}' needs a 'mean' beside it.", "Give the mean, or a number here.")
    return abs(mean) * _number(scalar(share[1], text.place))


def _whole(value: object) -> int:
    text = _scalar(value, "a whole number")
    if re.fullmatch("-?[0-9]{1,40}", text):  # A long seed would lose digits as a float.
        return int(text)
    if (found := _number(text)) != int(found):
        raise mistake(text.place, f"'{text}' is not a whole number.", "Round it.")
    return int(found)


def _bound(value: object, unbounded: float) -> float:
    if is_blank(value) or re.fullmatch(r"[-+]?\.?inf(inity)?", str(value), re.IGNORECASE):
        return unbounded if is_blank(value) else math.copysign(math.inf, -1 if str(value)[0] == "-" else 1)
    return _number(value)


def _pair(value: object, open_ended: bool = False) -> tuple[float, float]:
    if not isinstance(value, Items) or len(value) != 2:
        raise PydanticCustomError("wanted", "two numbers, as in [0.5, 2]")
    low, high = (_bound(value[0], -math.inf), _bound(value[1], math.inf)) if open_ended else map(_number, value)
    if low > high:
        raise mistake(value.place, f"{low:g} is above {high:g}.", "Give the lower number first.")
    return low, high


def _duration(value: object) -> Duration:
    text = _scalar(value, "a duration, such as '6 months'")
    patterned = isinstance(text, Pattern)
    found = re.fullmatch(r"(.*?(?:[0-9.)]|\w>?(?=\s)))\s*(year|month|week|day|cycle)s?", text.strip(), re.IGNORECASE)
    if found and not re.fullmatch(r"[^\W\d]\w*", text):
        return Duration(parse(found[1], text.place, patterned), found[2].lower(), str(text))
    try:
        return Duration(parse(text, text.place, patterned), None, str(text))
    except InputError:
        remedy = "Write a number and a unit (years, months, weeks or days), or a formula in the study's time unit."
        raise mistake(text.place, f"'{text}' is not a duration.", remedy) from None


def numbered(value: Section, read: Callable[[object], T]) -> tuple[tuple[float, T], ...]:
    """A mapping whose keys are numbers, by rising key."""
    rows = {number(parse(key, value.places[key])): read(inner) for key, inner in value.items()}
    if len(rows) < len(value) or not rows:
        raise mistake(value.place, "It needs at least one key, and no two may be the same number.", "Check the keys.")
    return tuple(sorted(rows.items()))


def _steps(value: object) -> tuple[tuple[float, Formula], ...]:
    if not isinstance(value, Section):
        return ((0.0, _formula(value)),)
    steps = numbered(value, _formula)
    if steps[0][0] != 0:
        raise mistake(value.place, f"The first step is at {steps[0][0]:g}.", "Start the steps at 0.")
    return steps


def _like(value: object, key: str, place: Place) -> Scalar:
    """A key may hold placeholders wherever its value may."""
    return Pattern.of(key, scalar(key, place), place) if isinstance(value, Pattern) else scalar(key, place)


def _timed_steps(value: object) -> tuple[tuple[Duration, Formula], ...]:
    if not isinstance(value, Section):
        formula = _formula(value)
        return ((_duration(scalar("0", formula.place)), formula),)
    if not value:
        raise mistake(value.place, "There are no steps.", "Write one number, or steps such as {0: 0.7, 2 years: 1}.")
    return tuple((_duration(_like(inner, key, value.places[key])), _formula(inner)) for key, inner in value.items())


def _number_or_formula(value: object) -> float | Formula:
    """A formula is left for the model to read if it has any name that may be the user's."""
    text = _scalar(value, "a number or a formula")
    if not PLACEHOLDER.search(text) and is_arithmetic(plain := parse(text.strip(), text.place)):
        return number(plain)
    return _formula(text)


def _rows(value: object) -> tuple[tuple[Band | float, Place, float | Formula], ...]:
    if not isinstance(value, Section) or not value:
        raise PydanticCustomError("wanted", "a mapping from key to value, as in {0: 0.01, 50: 0.02}")
    places = value.places
    return tuple(
        (band(key) or number(parse(key, places[key])), places[key], _number_or_formula(value[key])) for key in value
    )


def _where(value: object) -> dict[str, tuple[str, ...]]:
    if not isinstance(value, Section) or not value:
        raise PydanticCustomError("wanted", "columns with the values to keep, as in {Year: 2019, Sex: Female}")
    lists = {key: each if isinstance(each, Items) and each else [each] for key, each in value.items()}
    return {key: tuple(str(_scalar(one, "a value, or a list of them")) for one in each) for key, each in lists.items()}


def _by_component(read: Callable[[object], T]) -> Callable[[object], T | dict[str, T]]:
    return lambda value: {k: read(v) for k, v in value.items()} if isinstance(value, Section) else read(value)


@dataclass(frozen=True)
class Shorthand:
    """A bare value stands for `{key: value}`. With no key, a bare name is a chance node with that one branch."""

    key: str | None

    def __call__(self, value: object) -> object:
        if not isinstance(value, Scalar) or is_blank(value):
            return value
        expanded = section(value.place)
        expanded.put(self.key or str(value), value if self.key else scalar("1", value.place), value.place)
        return expanded


def shorthand(key: str | None) -> BeforeValidator:
    return BeforeValidator(Shorthand(key))


def _plain(value: object) -> object:
    return str(value) if isinstance(value, Scalar) else value


def one_of(choices: tuple[str, ...], value: object) -> str:
    if value not in choices:
        raise PydanticCustomError("choice", "", {"choices": choices})
    return str(value)


class _OneOfLiteral:
    """Marks a `Literal`, so that the finding for a wrong value holds the choices."""

    def __get_pydantic_core_schema__(self, literal: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        choices = get_args(literal)
        return core_schema.no_info_before_validator_function(lambda value: one_of(choices, value), handler(literal))


# What each kind of value looks like, for editors.
WORD = {"type": ["string", "number", "boolean"]}
_PAIR = {"type": "array", "minItems": 2, "maxItems": 2}
_BY_KEY = {"type": "object", "additionalProperties": WORD}
_ONE, _ONE_OR_SEVERAL = WithJsonSchema(WORD), WithJsonSchema({"anyOf": [WORD, _BY_KEY]})

Text = Annotated[str, PlainValidator(_text), _ONE]
Label = Annotated[str, PlainValidator(_label), _ONE]
Expression = Annotated[Formula, PlainValidator(_formula), _ONE]
Real = Annotated[float, PlainValidator(_number), _ONE]
StandardError = Annotated[float, PlainValidator(_standard_error), _ONE]
Whole = Annotated[int, PlainValidator(_whole), _ONE]
Flag = Annotated[bool, BeforeValidator(_plain)]
Pair = Annotated[tuple[float, float], PlainValidator(_pair), WithJsonSchema(_PAIR)]
Bounds = Annotated[
    tuple[float, float], PlainValidator(lambda value: _pair(value, open_ended=True)), WithJsonSchema(_PAIR)
]
Time = Annotated[Duration, PlainValidator(_duration), _ONE]
Steps = Annotated[tuple[tuple[float, Formula], ...], PlainValidator(_steps), _ONE_OR_SEVERAL]
TimedSteps = Annotated[tuple[tuple[Duration, Formula], ...], PlainValidator(_timed_steps), _ONE_OR_SEVERAL]
Rows = Annotated[
    tuple[tuple[Band | float, Place, float | Formula], ...], PlainValidator(_rows), WithJsonSchema(_BY_KEY)
]
Reals = Annotated[float | dict[str, float], PlainValidator(_by_component(_number)), _ONE_OR_SEVERAL]
Pairs = Annotated[
    tuple[float, float] | dict[str, tuple[float, float]],
    PlainValidator(_by_component(_pair)),
    WithJsonSchema({"anyOf": [_PAIR, {"type": "object", "additionalProperties": _PAIR}]}),
]
Where = Annotated[
    dict[str, tuple[str, ...]],
    PlainValidator(_where),
    WithJsonSchema({"type": "object", "additionalProperties": {"anyOf": [WORD, {"type": "array", "items": WORD}]}}),
]
Formulas = Annotated[dict[str, Expression], BeforeValidator(lambda value: {} if is_blank(value) else value)]
CHOICE = _OneOfLiteral()
