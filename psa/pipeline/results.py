"""A result folder, read back. Figures are drawn from what is stored, and evaluate nothing."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from psa.analysis.comparison import Comparison, Draws
from psa.results import parquet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


class OnDemand(Mapping[str, T]):
    """Makes each value when it is first asked for."""

    def __init__(self, makers: Mapping[str, Callable[[], T]]) -> None:
        self._makers = {name: functools.cache(make) for name, make in makers.items()}

    def __getitem__(self, name: str) -> T:
        if name not in self._makers:
            raise KeyError(f"There is no '{name}' here. There are: {', '.join(self)}.")
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __repr__(self) -> str:
        return f"<{', '.join(self)}>"


def makers(figures: Mapping[str, T]) -> dict[str, Callable[[], T]]:
    """For each name, a call that gets it."""
    return {name: functools.partial(figures.__getitem__, name) for name in figures}


class Results:
    """What `psa.run` found.

    Attributes:
        folder: Where the files are.
        manifest: The resolved study, the seed, versions and input hashes.
        tables: DataFrames by name, such as 'icer'.
        warnings: What the run warned of.
    """

    def __init__(self, folder: Path, manifest: dict[str, Any], _paths: Mapping[str, Path] | None = None) -> None:
        self.folder, self.manifest = folder, manifest
        self._paths = _paths or {name: folder / name for name in manifest["files"]}  # A run's are not yet in place.
        self.warnings: list[str] = list(manifest["warnings"])
        self._comparison = Comparison.from_json(manifest["comparison"])
        self.tables: Mapping[str, pd.DataFrame] = {
            name: parquet.decode_table(self._paths[f"tables/{name}.csv"].read_bytes(), texts)
            for name, texts in manifest["text_columns"].items()
        }

    def __repr__(self) -> str:
        return f"<Results of {self.manifest['title']!r} in {self.folder}>"

    @functools.cached_property
    def figures(self) -> Mapping[str, Figure]:
        """Matplotlib figures by name, such as 'ce_plane'."""
        from psa.stages.shared.gallery import gallery

        return OnDemand(gallery(self._comparison, self.manifest, self.tables, self._first_draws))

    @functools.cached_property
    def parameters(self) -> pd.DataFrame:
        """A row for each draw, and a column for each uncertain parameter."""
        return parquet.read_parts(self._parts("parameters"))

    @functools.cached_property
    def outcomes(self) -> pd.DataFrame:
        """A row for each draw and strategy, and a column for each outcome."""
        return parquet.read_parts(self._parts("outcomes"))

    def _parts(self, name: str) -> list[Path]:
        parts = [path for file, path in sorted(self._paths.items()) if file.startswith(f"{name}.parquet/")]
        if not parts:
            raise LookupError("These results have no draws, because the stage 'simulate' was not run.")
        return parts

    def _first_draws(self, count: int) -> Draws:
        return Draws.first(
            count, (functools.partial(parquet.read_draws, self._comparison, part) for part in self._parts("outcomes"))
        )
