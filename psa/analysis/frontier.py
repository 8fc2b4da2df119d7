"""The fully incremental analysis: dominance, extended dominance and ICERs."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from psa.analysis.comparison import TIE, Comparison
from psa.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ["strategy", "cost", "effect", "incremental_cost", "incremental_effect", "icer", "status", "nmb", "versus"]


def _without_rounding(values: Array) -> Array:
    """`values`, with those that differ only by rounding made equal."""
    tidy, order = values.copy(), np.argsort(values)
    for lower, upper in pairwise(order):
        if values[upper] - tidy[lower] <= TIE * abs(values[upper]):
            tidy[upper] = tidy[lower]
    return tidy


def statuses(cost: Array, gain: Array) -> list[str]:
    """Strategies that tie share their status. One on the line between two others stays on the frontier."""
    points = list(zip(_without_rounding(cost), _without_rounding(gain), strict=True))
    undominated: list[tuple[float, float]] = []
    for point in sorted(set(points), key=lambda point: (point[0], -point[1])):
        if not undominated or point[1] > undominated[-1][1]:
            undominated.append(point)
    frontier: list[tuple[float, float]] = []
    for point in undominated:
        while len(frontier) > 1 and _icer(frontier[-2], frontier[-1]) > _icer(frontier[-1], point) * (1 + 1e3 * TIE):
            frontier.pop()
        frontier.append(point)
    return [
        "frontier" if point in frontier else "extendedly dominated" if point in undominated else "dominated"
        for point in points
    ]


def _icer(cheaper: tuple[float, float], dearer: tuple[float, float]) -> float:
    return (dearer[0] - cheaper[0]) / (dearer[1] - cheaper[1])


def incremental_table(comparison: Comparison, cost: Array, effect: Array) -> pd.DataFrame:
    """One row for each strategy, by rising cost. Increments are against the nearest frontier row above it."""
    import pandas as pd  # Slow to import, and `check` does without.

    gain = comparison.gain(effect)
    status = statuses(cost, gain)
    points = list(zip(_without_rounding(cost), -_without_rounding(gain), strict=True))
    benefit = comparison.net_benefit(cost, effect)
    rows, passed = [], list[int]()
    for i in sorted(range(len(cost)), key=points.__getitem__):
        against = next((j for j in reversed(passed) if points[j] != points[i]), None)
        extra_cost, extra_effect, icer = np.nan, np.nan, np.nan
        if against is not None:
            extra_cost, extra_effect = cost[i] - cost[against], effect[i] - effect[against]
        if status[i] == "frontier":
            icer = np.nan if against is None else extra_cost / (gain[i] - gain[against])
            passed.append(i)
        versus = "" if against is None else comparison.strategies[against]
        rows.append(
            (
                comparison.strategies[i],
                cost[i],
                effect[i],
                extra_cost,
                extra_effect,
                icer,
                status[i],
                benefit[i],
                versus,
            )
        )
    table = pd.DataFrame(rows, columns=COLUMNS)
    table["nhb"] = table["nmb"] / (comparison.threshold or np.nan) if comparison.trades_off else np.nan
    for name, present in (("cost", comparison.cost), ("effect", comparison.effect)):
        if present is None:
            table[[name, f"incremental_{name}"]] = np.nan
    return table
