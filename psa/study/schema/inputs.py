"""Parameters and tables."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from psa.study.distribution_names import distribution_name
from psa.study.fields import (
    CHOICE,
    Bounds,
    Entry,
    Label,
    Pair,
    Pairs,
    Real,
    Reals,
    Rows,
    StandardError,
    Text,
    Where,
    shorthand,
)
from psa.study.schema.confidence import Confidence
from psa.tabular.numerals import Mark

Distribution = Literal[
    "beta", "gamma", "lognormal", "normal", "logitnormal", "uniform", "triangular", "pert", "bernoulli",
    "exponential", "poisson", "binomial", "dirichlet", "mvnormal", "empirical",
]  # fmt: skip


FILE_KEYS = ("file", "sheet", "cells", "where", "decimal")


class FileKeys(Entry):
    """An entry that may name a file, with the keys that say what to read of it."""

    file: Label | None = None
    sheet: Label | None = None
    cells: Label | None = None
    where: Where | None = None
    decimal: Annotated[Mark, CHOICE] | None = None


class DataFile(FileKeys):
    """An entry that must name one."""

    file: Label


class ListFile(DataFile):
    """The members of a list, down one column."""

    column: Label | None = None


class GridFile(DataFile):
    """A sheet with a row for each member of a list. The column `index` names them, each as `row` does."""

    index: Label | None = None
    row: Label | None = None
    empty: Real | None = None


class MatrixFile(DataFile):
    triangle: Annotated[Literal["lower", "upper"], CHOICE] | None = None


def _written_out(value: Any) -> Any:
    """A file's matrix is put in its place before the study is validated."""
    return value


Matrix = Annotated[
    list[list[Real]], BeforeValidator(_written_out, json_schema_input_type=list[list[Real]] | MatrixFile)
]


class Parameter(FileKeys):
    dist: Annotated[Distribution, distribution_name(Distribution)] | None = None
    value: Reals | None = None
    range: Pairs | None = None
    bounds: Bounds | None = None
    label: Text = ""
    source: Text = ""
    group: Text = ""
    unit: Text = ""
    confidential: Confidence = ""  # Its kind, if it is.
    mean: Reals | None = None
    median: Real | None = None
    se: StandardError | None = None
    sd: StandardError | None = None
    ci: Pair | None = None
    alpha: Real | None = None
    beta: Real | None = None
    events: Real | None = None
    n: Real | None = None
    p: Real | None = None
    prior: Real | None = None
    shape: Real | None = None
    scale: Real | None = None
    rate: Real | None = None
    meanlog: Real | None = None
    sdlog: Real | None = None
    low: Real | None = None
    mode: Real | None = None
    high: Real | None = None
    counts: dict[str, Real] | None = None
    cov: Matrix | None = None
    cholesky: Matrix | None = None


def _one_or_more(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class ParameterFile(DataFile):
    """A sheet with a row for each parameter."""

    columns: dict[str, Annotated[list[Label], BeforeValidator(_one_or_more)]] = {}
    gamma_beta: Annotated[Literal["scale", "rate"], CHOICE] | None = None


class ParameterFiles(Entry):
    """These are read before the rest, since their rows join `parameters`."""

    parameter_files: Annotated[list[Annotated[ParameterFile, shorthand("file")]], BeforeValidator(_one_or_more)] = []


class TableSpec(FileKeys):
    index: Label | None = None
    value: Label | None = None
    rows: Rows | None = None
    lookup: Annotated[Literal["step", "linear"], CHOICE] = "step"
    outside: Annotated[Literal["error", "hold"], CHOICE] = "error"
    label: Text = ""
    source: Text = ""
    confidential: Confidence = ""
