"""A study's parameters -> its input columns, their base case, and their draws."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from psa.arrays import Array
from psa.errors import Problem, mistake, suggestion
from psa.sampling import joint
from psa.sampling.contradictions import contradictions
from psa.sampling.distributions import Bernoulli, Distribution, WholeNumbers
from psa.sampling.parameterise import COMMON_KEYS, fit
from psa.sampling.together import Correlated, correlated
from psa.study.load import Study
from psa.study.schema import Parameter

T = TypeVar("T")
Rows = dict[str, Array]  # By column: a value for each row, or one for all of them.


@dataclass(frozen=True)
class Column:
    """A parameter, or one component of one. `shares` names all the components that sum to 1 with it."""

    name: str
    label: str
    unit: str
    base: float
    range: tuple[float, float] | None
    uncertain: bool
    shares: tuple[str, ...] = ()


@dataclass(frozen=True)
class Inputs:
    columns: dict[str, Column]
    sources: tuple[joint.Joint, ...]
    warnings: tuple[Problem, ...]

    @property
    def uncertain(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.uncertain]

    def base_case(self) -> Rows:
        return {name: np.array([column.base]) for name, column in self.columns.items()}

    def sample(self, streams: joint.Streams) -> Rows:
        rows = self.base_case()
        for source in self.sources:
            rows.update(source.sample(streams))
        return rows

    @property
    def dependent(self) -> list[tuple[list[str], list[str]]]:
        """The columns that are drawn together, each set with the names of the streams that it reads."""
        found = []
        for source in self.sources:
            names: dict[str, Array] = {}
            source.sample(functools.partial(_noted, names))
            found.append((list(source.means), list(names)))
        return sorted(found, key=lambda each: list(self.columns).index(each[0][0]))

    @functools.cached_property
    def _correlated(self) -> list[Correlated]:
        return [each for each in map(correlated, self.sources) if each is not None]

    def moved(self, values: Rows) -> Rows:
        """The columns that change when some take `values`: those, their correlates, and the shares that make room."""
        rows, bases = dict(values), {name: column.base for name, column in self.columns.items()}
        for group in self._correlated:
            rows |= group.followers(values, bases)
        for shares in {self.columns[name].shares for name in values}:
            others = [self.columns[share] for share in shares if share not in values]
            room, rest = (
                1 - sum(values[share] for share in shares if share in values),
                sum(each.base for each in others),
            )
            # Where the others cannot make room, the row has no value.
            scale = np.where(room >= -1e-12, np.maximum(room, 0) / (rest or np.nan), np.nan)
            rows |= {other.name: other.base * scale for other in others}
        return rows


def _noted(names: dict[str, Array], name: str) -> Array:
    return names.setdefault(name, np.array([0.5]))


def read_inputs(study: Study) -> Inputs:
    for name, entry in study.spec.parameters.items():
        if entry.dist == "bernoulli" and entry.value is None:
            raise mistake(entry.at(), f"'{name}' is 0 or 1, so its mean is no base case.", "Give it a 'value'.")
    return read_entries(study, study.spec.parameters, study.spec.correlations)


def read_entries(study: Study, entries: Mapping[str, Parameter], pairs: Sequence[tuple[str, str, float]]) -> Inputs:
    columns: dict[str, Column] = {}
    singles: dict[str, Distribution] = {}
    sources: list[joint.Joint] = []
    warnings: list[Problem] = []
    for name, entry in entries.items():
        if entry.dist is None:
            columns[name] = _fixed(name, entry)
        elif entry.dist in ("dirichlet", "mvnormal", "empirical"):
            sources.append(_several(name, entry, study))
            columns.update(_components(name, entry, sources[-1]))
        else:
            singles[name] = fit(entry, warnings)
            columns[name] = _single(name, entry, singles[name])
    sources += _correlated(singles, pairs, study)
    drawn = {column: source for source in sources for column in source.means}
    for name, column in columns.items():
        warnings += contradictions(name, entries[name.partition(".")[0]], column.base, drawn.get(name))
    return Inputs(columns, tuple(sources), tuple(dict.fromkeys(warnings)))


def _alone(given: T | dict[str, T] | None, entry: Parameter, key: str) -> T | None:
    if isinstance(given, dict):
        raise mistake(entry.at(key), "This parameter has no components.", f"Give '{key}' without names.")
    return given


def _fixed(name: str, entry: Parameter) -> Column:
    if stray := [key for key in entry.given if key not in COMMON_KEYS or key == "bounds"]:
        raise mistake(entry.at(stray[0]), f"'{stray[0]}' belongs to a distribution, and there is none.", "Add 'dist'.")
    if (value := _alone(entry.value, entry, "value")) is None:
        raise mistake(entry.at("value"), f"'{name}' has no value.", "Give a number, or a 'dist' with its arguments.")
    return Column(name, entry.label or name, entry.unit, value, _alone(entry.range, entry, "range"), False)


def _single(name: str, entry: Parameter, distribution: Distribution) -> Column:
    stated = (_alone(entry.value, entry, "value"), _alone(entry.mean, entry, "mean"), entry.median)
    base = next((value for value in stated if value is not None), None)
    if base is None:
        base = distribution.mean
    if entry.bounds is not None and not entry.bounds[0] <= base <= entry.bounds[1]:
        raise mistake(entry.at("bounds"), f"The base case, {base:g}, is outside the bounds.", "Give a 'value' inside.")
    limits = _alone(entry.range, entry, "range") or _usual_range(entry, distribution)
    return Column(name, entry.label or name, entry.unit, base, limits, True)


def _usual_range(entry: Parameter, distribution: Distribution) -> tuple[float, float] | None:
    if entry.dist == "bernoulli":
        return 0.0, 1.0
    low, high = map(float, distribution.quantile(np.array([0.025, 0.975])))
    if isinstance(distribution, WholeNumbers):  # A rare event's count is 0 at both quantiles, and its mean is not.
        low, high = min(low, math.floor(distribution.mean)), max(high, math.ceil(distribution.mean))
    has_one_value = low == high and isinstance(distribution, WholeNumbers | Bernoulli)
    return None if has_one_value else (float(low), float(high))


def _several(name: str, entry: Parameter, study: Study) -> joint.Joint:
    if entry.bounds is not None:
        raise mistake(entry.at("bounds"), f"A {entry.dist} distribution cannot be truncated.", "Remove 'bounds'.")
    if entry.dist == "empirical":
        return joint.empirical(name, entry, study.samples.get(entry.at()))
    return joint.dirichlet(name, entry) if entry.dist == "dirichlet" else joint.mvnormal(name, entry)


def _by_column(name: str, given: T | dict[str, T] | None, known: list[str], entry: Parameter, key: str) -> dict[str, T]:
    if given is None:
        return {}
    if not isinstance(given, dict):
        raise mistake(entry.at(key), f"'{name}' has components.", f"Give '{key}' for each, as in {{{known[0]}: ...}}.")
    for component in given:
        if component not in known:
            raise mistake(entry.at(key, component), f"'{name}' has no '{component}'.", suggestion(component, known))
    return {f"{name}.{component}": value for component, value in given.items()}


def _components(name: str, entry: Parameter, source: joint.Joint) -> dict[str, Column]:
    known = [column.removeprefix(f"{name}.") for column in source.means]
    bases = source.means | _by_column(name, entry.value, known, entry, "value")
    ranges = _by_column(name, entry.range, known, entry, "range")
    shares = tuple(bases) if entry.dist == "dirichlet" else ()
    if shares and (abs(sum(bases.values()) - 1) > 1e-9 or min(bases.values()) < 0):
        raise mistake(entry.at("value"), "The base-case shares do not sum to 1.", "Give a share for each component.")
    columns = {}
    for component, (column, base) in zip(known, bases.items(), strict=True):
        low, high = map(float, ranges.get(column) or source.quantiles(column, np.array([0.025, 0.975])))
        if shares and not 0 <= low <= high <= 1:
            raise mistake(entry.at("range", component), "A share lies between 0 and 1.", "Narrow the range.")
        movable = low < high and not (shares and base == 1)  # With all others at 0, none can make room.
        label = f"{entry.label}: {component}" if entry.label else column
        columns[column] = Column(column, label, entry.unit, base, (low, high) if movable else None, True, shares)
    return columns


def _correlated(
    singles: dict[str, Distribution], pairs: Sequence[tuple[str, str, float]], study: Study
) -> list[joint.Joint]:
    groups = {name: frozenset([name]) for name in singles}
    ranks: dict[tuple[str, str], float] = {}
    for position, (a, b, rank) in enumerate(pairs):
        place = study.spec.at("correlations", position)
        for name in (a, b):
            if name not in singles:
                known = name.partition(".")[0] in study.spec.parameters
                remedy = "Name two parameters that each have a distribution of one number."
                cause = f"'{name}' cannot be correlated."
                raise mistake(place, cause, remedy if known else suggestion(name, singles), names=(name,))
        if a == b or (a, b) in ranks or (b, a) in ranks:
            raise mistake(place, f"The correlation of '{a}' with '{b}' is already settled.", "Remove this one.")
        if not -1 <= rank <= 1:
            raise mistake(place, f"A correlation cannot be {rank:g}.", "Give a number from -1 to 1.")
        ranks[a, b] = rank
        if rank:
            joined = groups[a] | groups[b]
            groups.update(dict.fromkeys(joined, joined))
    sources: list[joint.Joint] = []
    for group in dict.fromkeys(groups.values()):
        marginals = {name: singles[name] for name in sorted(group)}
        inside = {pair: rank for pair, rank in ranks.items() if set(pair) <= group}
        sources.append(
            joint.copula(marginals, inside, study.spec.at("correlations")) if inside else joint.Copula(marginals)
        )
    return sources
