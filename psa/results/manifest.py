"""What a result folder records about the run that made it.

The JSON holds the fields that were given, and keeps any that a later version adds. So a new field needs a default.
"""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict

from psa.analysis.comparison import Comparison
from psa.results.secrets import Secrets

FOLDER_FORMAT = 1
DATA_SETS = ("parameters", "outcomes")

_OWN_RUN = {"folder_format", "status", "files", "earlier"}  # These say nothing of the results.


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")


class PythonModel(_Frozen):
    name: str = ""
    run: str = ""  # What a function does cannot be known, so no two runs count as the same.


class AgencyRates(_Frozen):
    cost: str
    effect: str


class AgencyCase(_Frozen):
    """A reference case, and the study's `departures` from it."""

    name: str
    agency: str
    guideline: str
    edition: str
    thresholds: tuple[float, ...]
    note: str
    discount: AgencyRates
    departures: tuple[str, ...]


class CellsRead(_Frozen):
    """A block of a data file, heading rows included, and how many `rows` of data `where` kept."""

    file: str
    sheet: str = ""
    cells: str = ""  # A CODA chain has none.
    where: dict[str, tuple[str, ...]] = {}
    rows: int = 0


class Manifest(_Frozen):
    """Before a folder's first results, it has only a format, a status and files."""

    folder_format: int = FOLDER_FORMAT
    status: Literal["complete", "incomplete"] = "incomplete"
    title: str = ""
    study_file: str = ""  # Its name alone.
    created: str = ""
    fingerprint: str = ""  # Of all that decides the results.
    study: dict[str, Any] | None = None  # Resolved. Draws from another program have none.
    input_hashes: dict[str, str] = {}
    cells_read: tuple[CellsRead, ...] = ()
    versions: dict[str, str] = {}
    function: PythonModel | None = None
    sheet: str | None = None  # Of another program's workbook.
    comparison: Comparison | None = None
    weight: float = 1.0  # For severity, of the tables and figures whose names end in `_weighted`.
    seed: int | None = None
    sampler: str = "random"
    draws: int = 0
    patients: int | None = None
    evaluators: dict[str, str] = {}
    uncertain: int | None = None  # How many inputs have a distribution.
    options: dict[str, Any] = {}  # That overrode the study.
    reference_case: AgencyCase | None = None
    secrets: Secrets = Secrets()
    reading: tuple[str, ...] = ()  # How another program's columns were read.
    stages: tuple[str, ...] = ()
    key: str = ""  # Of all that decides the draws.
    origin: str | None = None  # Tells study files of one name apart.
    draws_kept: int = 0
    draws_dropped: int = 0
    warnings: tuple[str, ...] = ()
    text_columns: dict[str, tuple[str, ...]] = {}  # By table.
    checksums: dict[str, str] = {}  # By file of a table.
    scenarios: dict[str, str] = {}  # The folder of each one's draws.
    subgroups: dict[str, str] = {}
    diagrams: dict[str, tuple[str, str]] = {}  # By figure: its caption, and what it shows.
    differences: dict[str, dict[str, str]] = {}  # Between strategies: by setting, what each gives it.
    stores: tuple[str, ...] = ()
    earlier: str | None = None  # Where the results that these replaced are kept.
    files: tuple[str, ...] = ()

    @property
    def fixed(self) -> dict[str, Any]:
        """The values of `--set`."""
        return dict(self.options.get("set", {}))

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_unset=True)

    def having(self, **fields: object) -> Self:
        return self.model_copy(update=fields)

    def merged(self, old: Manifest) -> tuple[Manifest, tuple[str, ...]]:
        """With what still holds of an earlier run in the same folder, and the files of that.

        All of it holds if it was of the very same study. Otherwise its draws may, if this run has made none.
        """
        counts = {
            "draws": max(old.draws, self.draws),
            "draws_kept": max(old.draws_kept, self.draws_kept),
            "draws_dropped": max(old.draws_dropped, self.draws_dropped),
        }
        if old.status != "complete" or old.key != self.key:
            return self, ()
        if old.fingerprint != self.fingerprint:
            if self.draws_kept or old.draws != self.draws or old.draws_dropped or not old.key:
                return self, ()
            data_sets = tuple(f"{name}.parquet/" for name in DATA_SETS)
            return self.having(**counts), tuple(name for name in old.files if name.startswith(data_sets))
        theirs = {name: getattr(old, name) for name in old.model_fields_set - self.model_fields_set - _OWN_RUN}
        both = self.having(
            **theirs | counts,
            stages=tuple(dict.fromkeys(old.stages + self.stages)),
            warnings=tuple(dict.fromkeys(old.warnings + self.warnings)),
            stores=tuple(dict.fromkeys(old.stores + self.stores)),
            text_columns=old.text_columns | self.text_columns,
            checksums=old.checksums | self.checksums,
        )
        return both, old.files
