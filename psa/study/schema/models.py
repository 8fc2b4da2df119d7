"""Outcomes, branches and models."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainValidator, TypeAdapter, WithJsonSchema

from psa.errors import mistake, suggestion
from psa.study.document import Scalar, Section, scalar
from psa.study.fields import (
    CHOICE,
    WORD,
    Entry,
    Expression,
    Flag,
    Formulas,
    Label,
    Real,
    Steps,
    Text,
    Time,
    TimedSteps,
    Whole,
    shorthand,
)
from psa.study.schema.inputs import Parameter
from psa.study.units import Duration, Unit

COUNTING_RULES = ("half_cycle", "start", "end", "simpson")

Evaluator = Annotated[Literal["cohort", "matrix", "rollback", "microsim"], CHOICE]


class OutcomeSpec(Entry):
    discount: Steps | None = None
    compounding: Annotated[Literal["yearly", "continuous"], CHOICE] = "yearly"
    counting: Annotated[Literal["half_cycle", "start", "end", "simpson"], CHOICE] | None = None
    per: Annotated[Unit, CHOICE] | None = None
    sum: list[Label] | None = None
    label: Text = ""
    unit: Text = ""
    better: Annotated[Literal["higher", "lower"], CHOICE] = "higher"


class BranchSpec(Entry):
    p: Expression | None = None
    rate: Expression | None = None
    toll: Formulas = {}
    set: Formulas = {}
    to: Label | None = None
    next: ChanceNode | None = None
    end: Formulas | None = None
    choose: dict[str, BranchSpec] | None = None
    delay: Time | None = None
    reset: Flag = False
    track: Formulas = {}
    curve: Label | None = None
    clock: Annotated[Literal["state", "model"], CHOICE] = "state"
    wait: Time | None = None


ChanceNode = Annotated[dict[str, Annotated[BranchSpec, shorthand("p")]], shorthand(None)]
BranchSpec.model_rebuild()


class Event(Entry):
    next: ChanceNode


class StateSpec(Entry):
    label: Text = ""
    set: Formulas = {}
    reward: Formulas = {}
    entry: Formulas = {}
    initial: Formulas = {}
    final: Formulas = {}
    next: ChanceNode | None = None
    rates: dict[str, Annotated[BranchSpec, shorthand("rate")]] | None = None
    after: dict[str, BranchSpec] | None = None
    at_entry: Flag = False
    alias: dict[str, Label] = {}
    survival: Expression | None = None
    entry_share: Expression | None = None


class Weights(Entry):
    start: Expression
    end: Expression


_COUNTING = {"anyOf": [{"enum": list(COUNTING_RULES)}, {"type": "object", "properties": {"start": WORD, "end": WORD}}]}


def _counting(value: Any) -> str | Weights:
    if isinstance(value, Section):
        return Weights.model_validate(value)
    if isinstance(value, Scalar) and value not in COUNTING_RULES:
        raise mistake(value.place, f"'{value}' is not a counting rule.", suggestion(value, COUNTING_RULES))
    return TypeAdapter(Label).validate_python(value)


CycleLengths = tuple[tuple[Duration, Duration], ...]  # From each time on, a length.
_CYCLE = {"anyOf": [WORD, {"type": "object", "additionalProperties": WORD}]}
_TIME: TypeAdapter[Duration] = TypeAdapter(Time)


def _cycle(value: Any) -> CycleLengths:
    read = _TIME.validate_python
    if not isinstance(value, Section):
        length = read(value)
        return ((read(scalar("0", length.amount.place)), length),)
    if not value:
        raise mistake(value.place, "There are no steps.", "Write a length, or such as {0: 1 week, 1 year: 1 month}.")
    return tuple((read(scalar(key, value.places[key])), read(length)) for key, length in value.items())


class Mortality(Entry):
    to: Label
    stages: Whole | None = None
    rate: Expression | None = None
    fit: Label | None = None
    column: Label | None = None
    group: Label | None = None
    age: Expression | None = None


def _attributes(value: Any) -> Any:
    """A `file` among the attributes stands under the empty name: its columns are attributes themselves."""
    if not isinstance(value, Section) or not isinstance(value.get("file"), Scalar):
        return value
    keys = ["file", "sheet", "decimal"]
    # Either of these may also be the name of an attribute, which is a number or a distribution.
    if isinstance(cells := value.get("cells"), Scalar) and re.fullmatch(r".*:.*|[^\W\d][\w.]*", cells):
        keys.append("cells")
    if isinstance(where := value.get("where"), Section) and not {"dist", "value"}.intersection(where):
        keys.append("where")
    others = value.without(keys)
    others.put("", value.without(others), value.places["file"])
    return others


class ModelSpec(Entry):
    type: Annotated[Literal["markov", "stochastic_tree", "partitioned_survival"], CHOICE]
    states: dict[str, StateSpec]
    start: ChanceNode | None = None
    events: dict[str, Event] = {}
    cycle: Annotated[CycleLengths, PlainValidator(_cycle), WithJsonSchema(_CYCLE)] | None = None
    horizon: Time | None = None
    stop_below: Real | None = None
    counting: Annotated[str | Weights, PlainValidator(_counting), WithJsonSchema(_COUNTING)] = "half_cycle"
    tolls_at: Annotated[Literal["start", "middle", "end"], CHOICE] | None = None
    discount_at: Annotated[Literal["counted", "start", "middle", "end"], CHOICE] = "counted"
    crossing: Annotated[Literal["cap", "allow"], CHOICE] = "cap"
    time_to_death: dict[str, TimedSteps] = {}
    jumps: Annotated[Literal["one", "several"], CHOICE] = "one"
    evaluator: Evaluator | None = None
    size: Expression | None = None
    inflow: Formulas = {}
    tree_amounts: Annotated[Literal["person", "population"], CHOICE] | None = None
    mortality: Mortality | None = None
    patients: Annotated[dict[str, Annotated[Parameter, shorthand("value")]], BeforeValidator(_attributes)] = {}
    trackers: Formulas = {}
