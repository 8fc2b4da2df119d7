"""What to compute. A new analysis adds its key to `Analysis`."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, TypeAdapter, WithJsonSchema
from pydantic_core import PydanticCustomError

from psa.errors import mistake
from psa.study.document import Scalar, Section
from psa.study.fields import (
    CHOICE,
    Entry,
    Label,
    Real,
    Whole,
    shorthand,
)
from psa.study.schema.budget import BudgetSpec
from psa.study.schema.models import Evaluator
from psa.study.schema.over_time import OverTimeSpec
from psa.study.schema.shortfall import ShortfallSpec


class Grid(Entry):
    start: Real = Field(alias="from")
    to: Real
    step: Real


def _thresholds(value: Any) -> Any:
    if not isinstance(value, Section):
        return tuple(TypeAdapter(list[Real]).validate_python(value))
    grid = Grid.model_validate(value)
    if grid.step <= 0 or grid.to < grid.start or (grid.to - grid.start) / grid.step > 10_000:
        cause = "'step' must be above 0, 'to' no less than 'from', and the grid at most 10,000 steps long."
        raise mistake(grid.at(), cause, "Write, for example, {from: 0, to: 100000, step: 1000}.")
    return tuple(grid.start + grid.step * i for i in range(int((grid.to - grid.start) / grid.step + 1e-9) + 1))


def _shape(*types: str) -> WithJsonSchema:
    return WithJsonSchema({"type": list(types)})


def _partial(value: Any) -> Section:
    if not isinstance(value, Section):
        raise PydanticCustomError("wanted", "a part of a study, as in {parameters: {price: 900}}, or {} for no change")
    return value


Change = Annotated[Section, PlainValidator(_partial), _shape("object")]


def _names(value: Any) -> tuple[str, ...]:
    return tuple(TypeAdapter(list[Label]).validate_python(value if isinstance(value, list) else [value]))


def _evppi(value: Any) -> bool | tuple[tuple[str, ...], ...]:
    if isinstance(value, list):
        return tuple(map(_names, value))
    if not isinstance(value, Scalar) or value.lower() not in ("true", "false"):
        raise PydanticCustomError("wanted", "true, or a list of names and lists of names, as in [a, [b, c]]")
    return value.lower() == "true"


def _pair_of_names(value: Any) -> tuple[str, str]:
    if not isinstance(value, list) or len(value) != 2:
        raise PydanticCustomError("wanted", "a list of pairs of parameters, as in [[a, b]]")
    first, second = _names(value)
    return first, second


class Global(Entry):
    method: Annotated[Literal["sobol", "morris"], CHOICE] = "sobol"
    samples: Whole | None = None


class PopulationSpec(Entry):
    per_year: Real
    years: Real
    discount: Real = 0.0


class Precision(Entry):
    net_benefit: Real | None = None
    acceptability: Real | None = None
    evpi: Real | None = None
    max_draws: Whole = 1_000_000


class Further:
    """Marks a key that asks for a further analysis. It changes no draw, and no scenario can have one of its own."""


class Analysis(Entry):
    cost: Label | None = None
    effect: Label | None = None
    life_years: Label | None = None
    intervention: Label | None = None
    comparator: Label | None = None
    threshold: Real = 30_000.0
    thresholds: Annotated[tuple[float, ...], PlainValidator(_thresholds), _shape("array", "object")] | None = None
    severity_weight: Annotated[Real | None, Further] = None
    shortfall: Annotated[ShortfallSpec | None, Further] = None
    draws: Whole = 10_000
    seed: Whole = 1
    sampler: Annotated[Literal["random", "lhs", "sobol"], CHOICE] = "random"
    invalid_draws: Annotated[Literal["stop", "drop"], CHOICE] = "stop"
    patients: Whole = 10_000
    precision: Annotated[Annotated[Precision, shorthand("net_benefit")] | None, Further] = None
    two_way: Annotated[list[Annotated[tuple[str, str], PlainValidator(_pair_of_names), _shape("array")]], Further] = []
    scenarios: Annotated[dict[str, Change], Further] = {}
    subgroups: Annotated[dict[str, Change], Further] = {}
    global_: Annotated[Global | None, Further] = Field(None, alias="global")
    evppi: Annotated[
        bool | tuple[tuple[str, ...], ...], PlainValidator(_evppi), _shape("boolean", "array"), Further
    ] = False
    population: Annotated[PopulationSpec | None, Further] = None
    over_time: Annotated[OverTimeSpec | None, Further] = None
    budget: Annotated[BudgetSpec | None, Further] = None
    evaluator: Evaluator | None = None

    @classmethod
    def further_keys(cls) -> tuple[str, ...]:
        return tuple(field.alias or name for name, field in cls.model_fields.items() if Further in field.metadata)

    def asks_for(self, key: str) -> bool:
        (name,) = (name for name, field in type(self).model_fields.items() if key == (field.alias or name))
        value = getattr(self, name)
        return type(value) in (int, float) or bool(value)  # A setting of 0 is a setting.
