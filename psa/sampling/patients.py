"""The patients of a simulation: their keys, and their attributes from distributions or files."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from psa.arrays import Array
from psa.errors import Place, Problem, mistake
from psa.sampling import streams
from psa.sampling.inputs import Inputs, read_entries
from psa.study import schema
from psa.study.load import Study
from psa.study.schema.inputs import FILE_KEYS
from psa.tabular.sheets import Sheet

BASE_CASE = -1  # The draw whose luck the base case has, and every analysis that is to be compared with it.


@dataclass(frozen=True, eq=False)
class Population:
    """One model's attributes. `listed` gives those of a file their entry's name, sheet and heading."""

    places: dict[str, Place]
    drawn: Inputs
    listed: dict[str, tuple[str, Sheet, str]]
    _read: dict[str, Array] = field(default_factory=dict)

    def column(self, name: str) -> Array:
        """Converted when it is first read, since a file may have other columns that hold text."""
        if name not in self._read:
            _, sheet, heading = self.listed[name]
            self._read[name] = sheet.numbers(heading, self.places[name])
        return self._read[name]


def read_populations(study: Study, warnings: list[Problem]) -> dict[str, Population]:
    populations = {name: _population(study, model) for name, model in study.spec.models.items()}
    warnings += [warning for each in populations.values() for warning in each.drawn.warnings]
    return populations


def _population(study: Study, model: schema.ModelSpec) -> Population:
    files = {name: entry for name, entry in model.patients.items() if entry.file and entry.dist is None}
    drawn = read_entries(study, {name: each for name, each in model.patients.items() if name not in files}, ())
    places = {column: model.at("patients", column.partition(".")[0]) for column in drawn.columns}
    listed = {}
    for name, entry in files.items():
        if stray := [key for key in entry.given if key not in (*FILE_KEYS, "label", "source", "confidential")]:
            raise mistake(entry.at(stray[0]), f"A file of patients has no '{stray[0]}'.", "Remove it.")
        sheet = study.samples[entry.at()]
        for heading in filter(None, sheet.header):
            column = f"{name}.{heading}" if name else heading
            if column in places:
                raise mistake(places[column], f"'{column}' is also a column of '{sheet.file}'.", "Keep one of them.")
            listed[column] = (name, sheet, heading)
        places |= {column: entry.at("file") for column in listed if column not in places}
    return Population(places, drawn, listed)


@dataclass(frozen=True, eq=False)
class Patients:
    """The patients `numbers`, in each of a block's rows. `draws` says whose luck each row has."""

    seed: int
    draws: NDArray[np.int64]
    numbers: range
    populations: Mapping[str, Population]

    @functools.cached_property
    def keys(self) -> streams.Keys:
        return streams.patient_keys(self.seed, self.draws, self.numbers)

    def uniforms(self, name: str) -> Array:
        """(rows, patients)"""
        return streams.patient_uniforms(self.keys, name)

    def attributes(self, model: str, columns: Iterable[str]) -> list[Array]:
        """Each is (rows, patients)."""
        population, shape = self.populations[model], self.keys.shape
        drawn = population.drawn.sample(lambda name: self.uniforms(f"attribute {name}").ravel())
        return [
            np.broadcast_to(drawn[column], self.keys.size).reshape(shape)
            if column in drawn
            else population.column(column)[self._rows(*population.listed[column][:2])]
            for column in columns
        ]

    def _rows(self, name: str, sheet: Sheet) -> NDArray[np.int64]:
        """Round and round the shuffled file, from a random row: none is used twice before all are used once."""
        count = len(sheet.lines)
        order = np.argsort(streams.uniforms(self.seed, f"rows of {name}", range(count)))
        first = streams.patient_uniforms(streams.patient_keys(self.seed, self.draws, range(1)), f"rows of {name}")
        return np.asarray(order[((first * count).astype(np.int64) + np.array(self.numbers)) % count], dtype=np.int64)
