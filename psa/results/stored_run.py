"""A run's results, read back. Figures and documents are made from this, and evaluate nothing."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import pandas as pd

from psa.analysis.comparison import Comparison, Draws
from psa.results import parquet
from psa.results.manifest import Manifest

WEIGHTED = "_weighted"  # Ends the name of a table or a figure that has the weight for severity.

T = TypeVar("T")


def weighted_first(by_name: Mapping[str, T]) -> dict[str, T]:
    """With each weighted table or figure in the place of the plain one."""
    return {
        **by_name,
        **{name.removesuffix(WEIGHTED): each for name, each in by_name.items() if name.endswith(WEIGHTED)},
    }


@dataclass(frozen=True, eq=False)
class StoredRun:
    """`paths` says where each file is, since those of a run in progress are not yet in their places."""

    manifest: Manifest
    paths: Mapping[str, Path]

    @classmethod
    def at(cls, folder: Path, manifest: Manifest) -> StoredRun:
        return cls(manifest, _Under(folder, manifest.files))

    @property
    def comparison(self) -> Comparison:
        assert self.manifest.comparison is not None
        return self.manifest.comparison

    @property
    def about(self) -> tuple[Comparison, str]:
        """What every figure is given first."""
        return self.comparison, self.manifest.title

    @functools.cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            name: parquet.decode_table(self.paths[f"tables/{name}.csv"].read_bytes(), texts)
            for name, texts in self.manifest.text_columns.items()
        }

    @functools.cached_property
    def weighted(self) -> StoredRun:
        """The same run, with the weight for severity on every effect."""
        view = StoredRun(self.manifest.having(comparison=self.comparison.weighted(self.manifest.weight)), self.paths)
        vars(view)["tables"] = weighted_first(self.tables)
        return view

    @functools.cached_property
    def changed(self) -> list[str]:
        """The tables that are no longer as the run wrote them."""
        digests = self.manifest.checksums.items()
        return [name for name, digest in digests if hashlib.sha256(self.paths[name].read_bytes()).hexdigest() != digest]

    def parts(self, data_set: str) -> list[Path]:
        return [self.paths[name] for name in sorted(self.paths) if name.startswith(f"{data_set}.parquet/")]

    def first_draws(self, count: int) -> Draws:
        return Draws.first(count, parquet.readers(self.comparison, self.parts("outcomes")))


class _Under(Mapping[str, Path]):
    """Files in their places. A run may have very many, so a path is made only when it is asked for."""

    def __init__(self, folder: Path, names: tuple[str, ...]) -> None:
        self._folder, self._names = folder, dict.fromkeys(names)

    def __getitem__(self, name: str) -> Path:
        if name not in self._names:
            raise KeyError(name)
        return self._folder / name

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
