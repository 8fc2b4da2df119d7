"""Erlang background mortality: stated, fitted to a life table, or from Hazen's table.

Hazen, Med Decis Making 1992;12:163, "The Erlang mortality model".
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from psa.arrays import Array
from psa.errors import listed, mistake, suggestion
from psa.formula.graph import Label, Node, constant, in_order
from psa.formula.lookup import Lookup
from psa.formula.values import Values
from psa.model.checks import RATE, Check
from psa.model.compiled import Exit, State
from psa.model.scope import Scope
from psa.model.states import state_number
from psa.study import schema

MAX_STAGES = 100
_STEPS_A_YEAR = 48


@dataclass(frozen=True, eq=False)
class Erlang:
    """Background mortality. A fitted one says where it is from, and by how much its survival differs at most."""

    stages: int
    rate: Node
    to: int
    source: str = ""
    difference: float | None = None
    exit: Exit | None = None
    age: Node | None = None  # That it was fitted for.


# Table 4: stages, yearly rate, and greatest difference in survival, for each of these ages.
_AGES = tuple(range(20, 80, 5))
_TABLE_4 = {
    "white male": (
        (11, 10, 8, 7, 6, 4, 3, 3, 2, 2, 2, 1),
        (0.1979, 0.1976, 0.1733, 0.1698, 0.1656, 0.1228, 0.1055, 0.1300, 0.09771, 0.1274, 0.1710, 0.07685),
        (0.03839, 0.03782, 0.03573, 0.03563, 0.03833, 0.03698, 0.03845, 0.03695, 0.02773, 0.02824, 0.03766, 0.01650),
    ),
    "white female": (
        (11, 10, 8, 7, 5, 4, 3, 3, 2, 2, 2, 1),
        (0.1688, 0.1672, 0.1440, 0.1395, 0.1068, 0.09430, 0.07748, 0.09434, 0.06607, 0.08544, 0.1146, 0.04390),
        (0.02320, 0.02356, 0.02237, 0.02503, 0.02512, 0.02502, 0.02728, 0.02492, 0.02138, 0.01898, 0.02446, 0.01126),
    ),
    "black male": (
        (6, 5, 5, 4, 3, 3, 2, 2, 2, 2, 1, 1),
        (0.1220, 0.1118, 0.1257, 0.1112, 0.09357, 0.1084, 0.08123, 0.09614, 0.1203, 0.1499, 0.07134, 0.08790),
        (0.05118, 0.05223, 0.05041, 0.04374, 0.04879, 0.03979, 0.04725, 0.03109, 0.03715, 0.04034, 0.03506, 0.01525),
    ),
    "black female": (
        (8, 7, 6, 5, 4, 3, 3, 2, 2, 2, 1, 1),
        (0.1358, 0.1297, 0.1221, 0.1121, 0.09900, 0.08177, 0.09701, 0.06924, 0.08537, 0.1064, 0.04479, 0.05575),
        (0.03014, 0.03016, 0.03082, 0.03039, 0.02876, 0.03108, 0.03084, 0.02803, 0.02628, 0.02801, 0.02940, 0.01380),
    ),
}


def read_mortality(
    model: schema.ModelSpec, entry: schema.Mortality, states: tuple[State, ...], scope: Scope, checks: list[Check]
) -> Erlang:
    to = state_number(model, entry.to, "mortality", "to")
    if not states[to].absorbing:
        raise mistake(entry.at("to"), f"Mortality leads to '{entry.to}', which has a way out.", "Name the dead state.")
    keys = set(entry.given) - {"to"}
    if entry.stages is not None and entry.rate is not None and len(keys) == 2:
        if not 1 <= entry.stages <= MAX_STAGES:
            raise mistake(entry.at("stages"), f"There are {entry.stages} stages.", f"Give 1 to {MAX_STAGES}.")
        checks.append(Check(RATE, scope.read(entry.rate), entry.rate.place, "background mortality"))
        return Erlang(entry.stages, scope.read(entry.rate), to)
    if keys == {"group", "age"}:
        stages, rate, difference, source = _published(entry, scope)
    elif keys - {"column"} == {"fit", "age"}:
        stages, rate, difference, source = _fitted(entry, scope)
    else:
        remedy = "Beside 'to', give stages and rate; or fit and age; or group and age."
        raise mistake(entry.at(), f"Mortality cannot be given by {listed(sorted(keys)) or 'nothing'}.", remedy)
    cause = f"Background mortality has {stages} Erlang stages at {rate:.4g} a year: {source}."
    scope.context.warn(entry.at(), cause, f"Its survival differs from the life table's by {difference:.4f} at most.")
    assert entry.age is not None
    fitted = scope.kept(
        constant(rate / scope.year), Label("", entry.at(), f"The rate of each of {stages} stages: {source}")
    )
    return Erlang(stages, fitted, to, source, difference, age=scope.read(entry.age, structural=True))


def _age(entry: schema.Mortality, scope: Scope) -> float:
    assert entry.age is not None
    node, columns = scope.read(entry.age), scope.context.columns
    fixed = {name: np.array([value]) for name, value in columns.items() if value is not None}
    inputs = [str(part.detail) for part in in_order([node]) if part.op in ("parameter", "variable")]
    if varying := [name for name in inputs if name not in fixed]:
        cause = f"The age decides how many stages there are, so it cannot vary. It depends on {listed(varying)}."
        remedy = "Let it read only numbers with no distribution and no range, or give 'stages' and 'rate'."
        raise mistake(entry.age.place, cause, remedy)
    return float(Values(fixed, 1).row(node)[0])


def _published(entry: schema.Mortality, scope: Scope) -> tuple[int, float, float, str]:
    group, age = str(entry.group).casefold(), _age(entry, scope)
    if group not in _TABLE_4:
        raise mistake(entry.at("group"), f"Hazen's table has no group '{entry.group}'.", suggestion(group, _TABLE_4))
    if age not in _AGES:
        remedy = "It has every fifth age from 20 to 75. For any other, 'fit' a life table."
        raise mistake(entry.at("age"), f"Hazen's table has no age {age:g}.", remedy)
    stages, rate, difference = (column[_AGES.index(int(age))] for column in _TABLE_4[group])
    return int(stages), rate, difference, f"Hazen's table 4 for a {group} of {age:g}, from US vital statistics of 1986"


def _fitted(entry: schema.Mortality, scope: Scope) -> tuple[int, float, float, str]:
    tables, age = scope.context.study.tables, _age(entry, scope)
    if entry.fit not in tables:
        raise mistake(entry.at("fit"), f"There is no table '{entry.fit}'.", suggestion(str(entry.fit), tables))
    table = tables[entry.fit].column(entry.column, entry.at("column"))
    if not table.keys[0] <= age < table.end + table.hold * 50 or table.values.min() < 0:
        remedy = f"It needs yearly mortality rates by age; it covers ages {table.keys[0]:g} to {table.end:g}."
        raise mistake(entry.at("age"), f"The table '{table.name}' gives no survival from age {age:g}.", remedy)
    times, survival = _survival(table, age)
    if survival[-1] > 0.01:
        cause = f"{survival[-1]:.0%} are still alive at age {age + times[-1]:.0f}, so the fit says nothing of the rest."
        raise mistake(entry.at("fit"), cause, "Extend the table to older ages, or give it 'outside: hold'.")
    return *_fit_table(table, age), f"fitted to '{table.name}' from age {age:g}"


def _survival(table: Lookup, age: float) -> tuple[Array, Array]:
    years = max(table.end - age, 0) + (200 if table.hold else 0)
    times = np.arange(max(int(min(years, 400) * _STEPS_A_YEAR), 1) + 1) / _STEPS_A_YEAR
    rates = table(age + (times[:-1] + times[1:]) / 2)
    return times, np.exp(-np.concatenate([[0], np.nancumsum(rates)]) / _STEPS_A_YEAR)


@functools.lru_cache(maxsize=64)
def _fit_table(table: Lookup, age: float) -> tuple[int, float, float]:
    return fit_erlang(*_survival(table, age))


def fit_erlang(times: Array, survival: Array) -> tuple[int, float, float]:
    """The stages and the rate whose survival differs least from `survival` at its worst, and that difference."""
    from scipy.optimize import brentq
    from scipy.special import gammaincc

    def gaps(rate: float, stages: int) -> Array:
        return gammaincc(stages, rate * times) - survival

    def lopsided(rate: float, stages: int) -> float:
        # A higher rate lowers the whole curve, so the best one leaves the worst gaps above and below equal.
        gap = gaps(rate, stages)
        return float(gap.max() + gap.min())

    best = (0, 0.0, np.inf)
    for stages in range(1, MAX_STAGES + 1):
        rate = float(brentq(lopsided, 1e-9, 1e9, args=(stages,), xtol=1e-14, maxiter=500))
        difference = float(np.abs(gaps(rate, stages)).max())
        if difference < best[2]:
            best = (stages, rate, difference)
        elif stages > best[0] + 3:
            break
    return best
