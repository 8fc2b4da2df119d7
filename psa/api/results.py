"""A result folder, as users read it."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from psa.api.on_demand import OnDemand
from psa.execution.base_case import Job
from psa.pipeline.registry import registry
from psa.results import parquet
from psa.results.manifest import Manifest
from psa.results.stored_run import StoredRun
from psa.stages.base import drawings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results:
    """What `run`, `analyse` or `report` found.

    Attributes:
        folder: Where the files are.
        manifest: The resolved study, the seed, versions and input hashes.
        tables: DataFrames by name, such as 'icer'.
        warnings: What the run warned of.

    Example:
        >>> results = psa.run("configs/linear_voi.yaml", draws=100, only="cea")
        >>> results.tables["icer"]["strategy"].tolist(), results.outcomes.shape
        (['Old', 'New'], (200, 4))
        >>> results.figures["ceac"].savefig("ceac.pdf")
    """

    def __init__(self, folder: Path, manifest: dict[str, Any], _job: Job | None = None) -> None:
        self.folder, self.manifest = folder.absolute(), manifest
        self._named, self._job = folder, _job
        self._stored = StoredRun.at(self.folder, Manifest.model_validate(manifest))
        self.warnings: list[str] = list(self._stored.manifest.warnings)
        self.tables: Mapping[str, pd.DataFrame] = self._stored.tables

    def __repr__(self) -> str:
        return f"<Results of {self._stored.manifest.title!r} in {self.folder}>"

    @functools.cached_property
    def figures(self) -> Mapping[str, Figure]:
        """Matplotlib figures by name, such as 'ce_plane'."""
        return OnDemand(drawings(registry().values(), self._stored))

    @functools.cached_property
    def parameters(self) -> pd.DataFrame:
        """A row for each draw, and a column for each uncertain parameter."""
        return self._read("parameters")

    @functools.cached_property
    def outcomes(self) -> pd.DataFrame:
        """A row for each draw and strategy, and a column for each outcome."""
        return self._read("outcomes")

    def show(self) -> None:
        """Print what `psa run` does: the main table, and where the files are."""
        from psa.api import terminal

        terminal.show_results(self._stored, self._job)
        names = [*self._stored.manifest.files, "manifest.json"]
        terminal.show_files(self._named, sorted({name.partition("/")[0] for name in names}))

    def _read(self, data_set: str) -> pd.DataFrame:
        if not (parts := self._stored.parts(data_set)):
            raise LookupError("These results have no draws, because the stage 'simulate' was not run.")
        return parquet.read_parts(parts)
