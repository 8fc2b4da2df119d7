"""The keys of `analysis.budget`."""

from __future__ import annotations

from typing import Annotated, Any, TypeAlias

from pydantic import Field, PlainValidator, TypeAdapter, WithJsonSchema

from psa.formula.parser import Formula
from psa.study.fields import WORD, Entry, Expression, Label, Whole

Yearly: TypeAlias = Formula | tuple[Formula, ...]  # For all years, or for each.

_FORMULA: TypeAdapter[Formula] = TypeAdapter(Expression)


def _yearly(value: Any) -> Yearly:
    return tuple(map(_FORMULA.validate_python, value)) if isinstance(value, list) else _FORMULA.validate_python(value)


_Yearly = Annotated[
    Yearly, PlainValidator(_yearly), WithJsonSchema({"anyOf": [WORD, {"type": "array", "items": WORD}]})
]


class BudgetSpec(Entry):
    years: Whole
    new_patients: _Yearly
    without: dict[str, _Yearly]
    with_: dict[str, _Yearly] = Field(alias="with")
    cost: Label | None = None
    draws: Whole | None = None
