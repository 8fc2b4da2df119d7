"""What a workbook is made from."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from psa.analysis.comparison import Comparison
from psa.arrays import Array
from psa.errors import Place
from psa.formula.graph import Node
from psa.formula.values import Values
from psa.model.compiled import Decision
from psa.study.reference import SeverityBand

BASE_CASE = "Base case"


def scenario_of(place: Place) -> str:
    """The name of the one that it lies in, if any."""
    return place.keys[2] if place.keys[:2] == ("analysis", "scenarios") and len(place.keys) > 2 else ""


@dataclass(frozen=True)
class Variant:
    """A study, or one of its scenarios. `decision` is compiled with labels.

    `inputs` has a row for each input, with its `mark` of confidence and the `members` of its family. `draws` has a
    column for each that is uncertain. Of a scenario, both hold only those that it changes. `outcomes` are psa's own
    results, for the base case and then for any draws: (strategies, outcomes, rows). `values` holds the same rows.
    """

    name: str
    decision: Decision
    comparison: Comparison
    inputs: pd.DataFrame
    draws: pd.DataFrame
    values: Values
    outcomes: Array
    shares: list[tuple[str, ...]]  # The components of each Dirichlet.


@dataclass(frozen=True)
class Listing:
    """A scenario, what it `changes`, and why it is not in the drop-down, if it is not."""

    name: str
    changes: str
    elsewhere: str = ""


@dataclass(frozen=True)
class Severity:
    """The shortfall. Its nodes have labels, and read the time from `CYCLE`, of which `year` make a year.

    The general population's QALYs are summed over moments, in `years`, that each stand for one of the `spans`. The sum
    stops at a whole year with under `no_one` alive, and at most `left_at_end` may outlive the last. The `outcome` has
    the patients' own QALYs, and `is_yearly` if it compounds as `rate` does. A workbook `of_scenario` has no base case.
    """

    cumulative_hazard: Node
    utility: Node
    year: float
    years: Array
    spans: Array
    no_one: float
    left_at_end: float
    outcome: str
    rate: float
    is_yearly: bool
    bands: tuple[SeverityBand, ...]
    of_scenario: bool


@dataclass(frozen=True)
class Case:
    """The first of the `variants` is the study, and `decision` has them all merged. `models` has a row for each.

    `marks` has the kind of confidence of each table that has one.
    """

    title: str
    origin: str
    decision: Decision
    variants: list[Variant]
    listings: list[Listing]
    models: pd.DataFrame
    marks: dict[str, str]
    severity_weight: float | None
    severity: Severity | None  # If the weight comes from the shortfall.

    @property
    def base(self) -> Variant:
        return self.variants[0]

    @property
    def comparison(self) -> Comparison:
        return self.base.comparison
