"""The keys of the study file, format 1. docs/study-file.md says what they mean."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, WithJsonSchema
from pydantic_core import PydanticCustomError

from psa.errors import mistake, suggestion
from psa.study.distribution_names import distribution_name
from psa.study.document import Scalar, Section
from psa.study.fields import (
    CHOICE,
    WORD,
    Bounds,
    Entry,
    Expression,
    Flag,
    Formulas,
    Label,
    Pair,
    Pairs,
    Real,
    Reals,
    Rows,
    StandardError,
    Steps,
    Text,
    Time,
    TimedSteps,
    Whole,
    shorthand,
)
from psa.study.numerals import Mark
from psa.study.units import Unit

FORMAT = 1
COUNTING_RULES = ("half_cycle", "start", "end", "simpson")

Evaluator = Annotated[Literal["cohort", "matrix", "rollback", "microsim"], CHOICE]
Distribution = Literal[
    "beta", "gamma", "lognormal", "normal", "logitnormal", "uniform", "triangular", "pert", "bernoulli",
    "dirichlet", "mvnormal", "empirical",
]  # fmt: skip
Family = Literal[
    "exponential", "weibull", "weibull_ph", "gompertz", "lognormal", "loglogistic", "gamma", "gengamma", "spline",
    "table",
]  # fmt: skip


class Parameter(Entry):
    dist: Annotated[Distribution, distribution_name(Distribution)] | None = None
    value: Reals | None = None
    range: Pairs | None = None
    bounds: Bounds | None = None
    label: Text = ""
    source: Text = ""
    group: Text = ""
    unit: Text = ""
    mean: Reals | None = None
    median: Real | None = None
    se: StandardError | None = None
    sd: StandardError | None = None
    ci: Pair | None = None
    alpha: Real | None = None
    beta: Real | None = None
    events: Real | None = None
    n: Real | None = None
    shape: Real | None = None
    scale: Real | None = None
    rate: Real | None = None
    meanlog: Real | None = None
    sdlog: Real | None = None
    low: Real | None = None
    mode: Real | None = None
    high: Real | None = None
    counts: dict[str, Real] | None = None
    cov: list[list[Real]] | None = None
    cholesky: list[list[Real]] | None = None
    file: Label | None = None
    sheet: Label | None = None
    decimal: Annotated[Mark, CHOICE] | None = None


class ParameterFile(Entry):
    file: Label
    sheet: Label | None = None
    decimal: Annotated[Mark, CHOICE] | None = None


def _one_or_more(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class ParameterFiles(Entry):
    """These are read before the rest, since their rows join `parameters`."""

    parameter_files: Annotated[list[Annotated[ParameterFile, shorthand("file")]], BeforeValidator(_one_or_more)] = []


class Table(Entry):
    file: Label | None = None
    sheet: Label | None = None
    decimal: Annotated[Mark, CHOICE] | None = None
    index: Label | None = None
    value: Label | None = None
    rows: Rows | None = None
    lookup: Annotated[Literal["step", "linear"], CHOICE] = "step"
    outside: Annotated[Literal["error", "hold"], CHOICE] = "error"


class Curve(Entry):
    dist: Annotated[Family, distribution_name(Family)]
    rate: Expression | None = None
    shape: Expression | None = None
    scale: Expression | None = None
    meanlog: Expression | None = None
    sdlog: Expression | None = None
    mu: Expression | None = None
    sigma: Expression | None = None
    q: Expression | None = None
    gamma: list[Expression] | None = None
    knots: list[Expression] | None = None
    table: Label | None = None
    column: Label | None = None
    holds: Annotated[Literal["survival", "rate", "probability"], CHOICE] | None = None
    over: Annotated[Literal["year", "band"], CHOICE] | None = None
    age: Expression | None = None
    cure: Expression | None = None
    hr: TimedSteps | None = None
    background: Label | None = None
    floor: Label | None = None


class Outcome(Entry):
    discount: Steps | None = None
    per: Annotated[Unit, CHOICE] | None = None
    sum: list[Label] | None = None
    label: Text = ""
    unit: Text = ""
    better: Annotated[Literal["higher", "lower"], CHOICE] = "higher"


class Branch(Entry):
    p: Expression | None = None
    rate: Expression | None = None
    toll: Formulas = {}
    set: Formulas = {}
    to: Label | None = None
    next: ChanceNode | None = None
    end: Formulas | None = None
    choose: dict[str, Branch] | None = None
    delay: Time | None = None
    reset: Flag = False
    track: Formulas = {}
    curve: Label | None = None
    clock: Annotated[Literal["state", "model"], CHOICE] = "state"
    wait: Time | None = None


ChanceNode = Annotated[dict[str, Annotated[Branch, shorthand("p")]], shorthand(None)]
Branch.model_rebuild()


class Event(Entry):
    next: ChanceNode


class State(Entry):
    label: Text = ""
    set: Formulas = {}
    reward: Formulas = {}
    entry: Formulas = {}
    initial: Formulas = {}
    final: Formulas = {}
    next: ChanceNode | None = None
    rates: dict[str, Annotated[Branch, shorthand("rate")]] | None = None
    after: dict[str, Branch] | None = None
    at_entry: Flag = False
    alias: dict[str, Label] = {}
    survival: Expression | None = None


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
    others = value.without(["file", "sheet", "decimal"])
    others.put("", value.without(others), value.places["file"])
    return others


class Model(Entry):
    type: Annotated[Literal["markov", "stochastic_tree", "partitioned_survival"], CHOICE]
    states: dict[str, State]
    start: ChanceNode | None = None
    events: dict[str, Event] = {}
    cycle: Time | None = None
    horizon: Time | None = None
    stop_below: Real | None = None
    counting: Annotated[str | Weights, PlainValidator(_counting), WithJsonSchema(_COUNTING)] = "half_cycle"
    tolls_at: Annotated[Literal["start", "middle", "end"], CHOICE] | None = None
    evaluator: Evaluator | None = None
    size: Expression | None = None
    inflow: Formulas = {}
    tree_amounts: Annotated[Literal["person", "population"], CHOICE] | None = None
    mortality: Mortality | None = None
    patients: Annotated[dict[str, Annotated[Parameter, shorthand("value")]], BeforeValidator(_attributes)] = {}
    trackers: Formulas = {}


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


class Population(Entry):
    per_year: Real
    years: Real
    discount: Real = 0.0


class Precision(Entry):
    net_benefit: Real | None = None
    acceptability: Real | None = None
    evpi: Real | None = None
    max_draws: Whole = 1_000_000


class Analysis(Entry):
    cost: Label | None = None
    effect: Label | None = None
    comparator: Label | None = None
    threshold: Real = 30_000.0
    thresholds: Annotated[tuple[float, ...], PlainValidator(_thresholds), _shape("array", "object")] | None = None
    severity_weight: Real | None = None
    draws: Whole = 10_000
    seed: Whole = 1
    sampler: Annotated[Literal["random", "lhs", "sobol"], CHOICE] = "random"
    invalid_draws: Annotated[Literal["stop", "drop"], CHOICE] = "stop"
    patients: Whole = 10_000
    precision: Annotated[Precision, shorthand("net_benefit")] | None = None
    two_way: list[Annotated[tuple[str, str], PlainValidator(_pair_of_names), _shape("array")]] = []
    scenarios: dict[str, Annotated[Section, PlainValidator(_partial), _shape("object")]] = {}
    subgroups: dict[str, Annotated[Section, PlainValidator(_partial), _shape("object")]] = {}
    global_: Global | None = Field(None, alias="global")
    evppi: Annotated[bool | tuple[tuple[str, ...], ...], PlainValidator(_evppi), _shape("boolean", "array")] = False
    population: Population | None = None
    evaluator: Evaluator | None = None


def _form(pattern: str, wanted: str) -> PlainValidator:
    """These go into job scripts, so nothing passes that a shell could read as more than a word."""

    def check(value: Any) -> str:
        if not isinstance(value, Scalar) or not re.fullmatch(pattern, value, re.ASCII | re.IGNORECASE):
            raise PydanticCustomError("wanted", wanted)
        return str(value)

    return PlainValidator(check, json_schema_input_type=str | int)


Word = Annotated[str, _form(r"\w[\w.,@:+-]{0,99}", "one word of letters, digits and . , @ : + - _")]
Size = Annotated[str, _form(r"(?=[0-9.]*[1-9])\d{1,9}(\.\d{1,9})? ?[MGT]i?B", "an amount such as 8GB")]


class Cluster(Entry):
    kind: Annotated[Literal["slurm", "pbs", "sge", "lsf", "htcondor", "moab", "oar"], CHOICE]
    jobs: Whole = 1
    cores: Whole = 1
    memory: Size | None = None
    walltime: (
        Annotated[str, _form(r"(\d{1,3}-)?\d{1,4}:[0-5]\d:[0-5]\d", "hours, minutes and seconds, as in 01:30:00")]
        | None
    ) = None
    queue: Word | None = None
    account: Word | None = None
    interface: Word | None = None
    parallel_environment: Word | None = None


class StudyFile(ParameterFiles):
    format: Whole = FORMAT
    extends: Label | None = None
    title: Text = ""
    description: Text = ""
    currency: Text = ""
    reference_case: Label | None = None
    time_unit: Annotated[Unit, CHOICE] = "year"
    parameters: dict[str, Annotated[Parameter, shorthand("value")]] = {}
    correlations: list[tuple[Label, Label, Real]] = []
    tables: dict[str, Table] = {}
    curves: dict[str, Curve] = {}
    define: Formulas = {}
    outcomes: dict[str, Outcome]
    strategies: dict[str, Branch]
    events: dict[str, Event] = {}
    models: dict[str, Model] = {}
    analysis: Analysis = Field(default_factory=lambda: Analysis.model_validate(None))
    cluster: Cluster | None = None
