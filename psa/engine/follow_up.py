"""Whether results rest on a Kaplan-Meier table that is carried flat past its last row."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from psa.arrays import Array
from psa.engine.build import Engine
from psa.errors import Problem
from psa.formula.graph import in_order
from psa.formula.lookup import Lookup
from psa.study.load import Study

_JUST_AFTER = 1e-6


def _survival_tables(engine: Engine) -> list[Lookup]:
    """Those that curves read, and those that stand in the place of a curve."""
    study = engine.study
    found = [
        study.tables[str(each.table)].column(each.column, each.at())
        for name, each in study.spec.curves.items()
        if each.holds == "survival"
        and each.age is None
        and name in engine.decision.names_read
        and each.table in study.tables
    ]
    for model in engine.decision.models:
        shares = [share for share, _ in model.shares]
        tables = (node.detail for node in in_order(shares) if isinstance(node.detail, Lookup))
        found += [each for each in tables if each.values[0] == 1 and (np.diff(each.values) <= 0).all()]
    return [
        table
        for table in dict.fromkeys(found)
        if table.source is None and table.stop is None and (table.hold or not table.closed)
        and table.values[-1] > 0 and len(table.keys) > 1
    ]  # fmt: skip


def _with_a_drop(study: Study, table: Lookup) -> Study:
    keys, values = np.append(table.keys, table.keys[-1] + _JUST_AFTER), np.append(table.values, table.values[-1] / 2)
    changed = replace(table, keys=keys, values=values, stop=max(table.end, keys[-1]), _derived={})
    return replace(study, tables=study.tables | {table.name: study.tables[table.name].with_column(table, changed)})


def carried_flat(engine: Engine, outcomes: Callable[[Study], Array]) -> Iterator[Problem]:
    """Survival is made to drop just after the last row. If no outcome moves, nothing reads that far."""
    tables = _survival_tables(engine)
    usual = outcomes(engine.study) if tables else np.zeros(0)
    for table in tables:
        if not np.allclose(outcomes(_with_a_drop(engine.study, table)), usual, rtol=1e-6, atol=0, equal_nan=True):
            cause = (
                f"The table '{table.name}' ends at {table.keys[-1]:g}, and is read later than that. Its survival then "
                f"stays at {table.values[-1]:.4g}, as if no one had the event after follow-up."
            )
            remedy = (
                "Extrapolate with a fitted curve, or shorten the horizon. If it is meant, add a row for the horizon."
            )
            yield Problem(table.place, cause, remedy)
