"""What a stage gives the documents: its sections of the report, and what its tables are."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from psa.reporting.blocks import ReportBlock
from psa.reporting.confidential.disclosure import Disclosure, RestsOn
from psa.reporting.record import Record
from psa.results.secrets import ANYTHING


@dataclass(frozen=True)
class ReportSection:
    """Sections go by rising `rank`. Neighbours share their `heading`, which is left out if they have no `blocks`.

    The ranks are: Conclusion 0, Settings 10, The model 20, Inputs 30, Results 40, Uncertainty 50, Sensitivity 60,
    Value of information 70 and Checks 90. Each has the nine after it too, and 80 to 89 are free.
    """

    heading: str
    rank: int
    blocks: Callable[[Record], Iterable[ReportBlock]]
    # With a weight for severity, whether its unweighted form follows the weighted one, or else stands in an appendix.
    beside: bool = False
    weighted: bool = False  # Whether it has both forms. That is filled in from its stage.
    # It is confidential if a marked input reaches any of these. The public copy then has only its headings and
    # captions, and the blocks that are `declared`.
    rests_on: RestsOn = (ANYTHING,)
    outline: bool = True  # False if results decide which tables and figures it has, or their captions.


@dataclass(frozen=True)
class ResultTable:
    """A file of `tables/`, and a sheet of results.xlsx. Sheets go by rising `rank`."""

    about: str
    columns: tuple[str, ...]  # That it has at least.
    rank: int = 100
    always: bool = False  # Whether its stage is sure to write it, so that a file in its way is found before the work.
    mixed: bool = False  # Whether its rows differ in unit or size, so that each is rounded on its own.
    disclosure: Disclosure = field(default_factory=Disclosure)  # What of it may stand in the public copy.
