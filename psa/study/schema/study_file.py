"""The top level."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, WithJsonSchema

from psa.study.fields import (
    CHOICE,
    Formulas,
    Label,
    Real,
    Text,
    Whole,
    shorthand,
)
from psa.study.schema.analysis import Analysis
from psa.study.schema.assumptions import Assumptions
from psa.study.schema.cluster import Cluster
from psa.study.schema.curves import Curve
from psa.study.schema.inputs import Parameter, ParameterFiles, TableSpec
from psa.study.schema.models import BranchSpec, Event, ModelSpec, OutcomeSpec
from psa.study.units import Unit

FORMAT = 1
_LISTS = {"type": "object", "additionalProperties": {"type": ["array", "object", "string", "null"]}}


class StudyFile(ParameterFiles):
    format: Whole = FORMAT
    extends: Label | None = None
    title: Text = ""
    description: Text = ""
    currency: Text = ""
    perspective: Text = ""
    price_year: Text = ""  # It may be a financial year, such as 2024/25.
    assumptions: Assumptions = ()
    reference_case: Label | None = None
    time_unit: Annotated[Unit, CHOICE] = "year"
    lists: Annotated[Any, WithJsonSchema(_LISTS)] = None  # They are read before the rest, which they multiply.
    parameters: dict[str, Annotated[Parameter, shorthand("value")]] = {}
    correlations: list[tuple[Label, Label, Real]] = []
    tables: dict[str, TableSpec] = {}
    curves: dict[str, Curve] = {}
    define: Formulas = {}
    outcomes: dict[str, OutcomeSpec]
    strategies: dict[str, BranchSpec]
    events: dict[str, Event] = {}
    models: dict[str, ModelSpec] = {}
    measures: Formulas = {}
    analysis: Analysis = Field(default_factory=lambda: Analysis.model_validate(None))
    cluster: Cluster | None = None
