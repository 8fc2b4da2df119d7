"""An endpoint's curves, hazards, hazard ratios and summaries, in the base case and over draws. Times are in years."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from psa.analysis import survival
from psa.arrays import Array
from psa.explaining.survival.courses import CurveCourse, cycle_starts, horizon_of
from psa.explaining.survival.endpoints import Arm, Endpoint
from psa.formula.values import Values

_POINTS, _TAIL, _CLOSER = 160, 40, 256  # Times that are plotted, that follow those, and that place a median.
_FEW = 0.005  # A plot ends when no arm has a larger share left.
_NO_ONE = 1e-4
_TOGETHER = 256  # Draws.


@dataclass
class Following:
    """`values` holds the base case, and then the draws. `year` is in time units."""

    endpoint: Endpoint
    values: Values
    year: float

    def __post_init__(self) -> None:
        self.base = self.values.only(slice(0, 1))
        self.horizon, self.end = self._ends()
        self.marks = np.array(survival.landmarks(self.end))
        plotted = self.end * np.linspace(0, 1, _POINTS + 1) ** 2  # Hazards change fastest at first.
        apart = np.abs(plotted[:, None] - self.marks).min(axis=1) > 1e-9 * self.end
        tail = np.geomspace(self.end, self.horizon, _TAIL)[1:] if self.horizon > self.end else np.empty(0)
        self.years = np.sort(np.concatenate([plotted[apart], self.marks, tail]))
        self.plotted = self.years <= self.end * (1 + 1e-9)

    def _at_base(self, course: CurveCourse, years: Array) -> Array:
        return course.cumulative(self.base, years * self.year)[:, 0]

    def _ends(self) -> tuple[float, float]:
        """The horizon, or the end of a table if that is sooner; and the end of the plots."""
        years = self.endpoint.horizon / self.year * np.linspace(0, 1, 401) ** 2
        lowest = np.min([self._at_base(arm.course, years) for arm in self.endpoint.arms], axis=0)
        horizon = years[max(int(np.argmax(np.isnan(lowest))) - 1, 1)] if np.isnan(lowest).any() else years[-1]
        gone = years[1:][lowest[1:] > -np.log(_FEW)]
        return horizon, min(horizon, survival.rounded_up(gone[0])) if len(gone) else horizon

    def _over_draws(self, course: CurveCourse) -> Array:
        parts = (self.values.only(slice(first, first + _TOGETHER)) for first in range(0, self.values.width, _TOGETHER))
        return np.hstack([course.cumulative(part, self.years * self.year) for part in parts])

    def tables(self, pairs: Sequence[tuple[str, str]]) -> Iterator[tuple[str, pd.DataFrame]]:
        """Parts of each table, by its name."""
        endpoint, rates = self.endpoint, []
        lines: list[tuple[str, str, CurveCourse, Arm | None]] = [(a.label, "arm", a.course, a) for a in endpoint.arms]
        if (yardstick := endpoint.yardstick) is not None:
            lines.append((yardstick.label, yardstick.kind, yardstick.course, None))
        for label, kind, course, arm in lines:
            cumulative, whose = self._over_draws(course), {"endpoint": endpoint.title, "arm": label, "kind": kind}
            rates.append(survival.hazards(self.years, cumulative))
            columns = dict(zip(("survival", "low", "high"), survival.with_interval(np.exp(-cumulative)), strict=True))
            columns |= zip(("hazard", "hazard_low", "hazard_high"), survival.with_interval(rates[-1]), strict=True)
            applied = arm and arm.use.applied
            columns["in_model"] = np.exp(-self._at_base(applied, self.years)) if applied else np.nan * self.years
            yield "survival", pd.DataFrame({**whose, "years": self.years, **columns})[self.plotted]
            yield "survival_summary", pd.DataFrame({**whose, **self._summary(course, cumulative)})
        for first, second in self._contrasts(pairs):
            with np.errstate(invalid="ignore", divide="ignore"):
                ratios = survival.with_interval(rates[first] / rates[second])
            names = {"endpoint": endpoint.title, "arm": lines[first][0], "against": lines[second][0]}
            columns = dict(zip(("hazard_ratio", "low", "high"), ratios, strict=True))
            yield "hazard_ratios", pd.DataFrame({**names, "years": self.years, **columns})[self.plotted]

    def _contrasts(self, pairs: Sequence[tuple[str, str]]) -> list[tuple[int, int]]:
        """The numbers of two arms, for each pair of strategies that have one each. It must be what the model uses."""
        arms, found = self.endpoint.arms, []
        for pair in pairs:
            first, second = ([i for i, arm in enumerate(arms) if name in arm.strategies] for name in pair)
            if len(first) == len(second) == 1 and arms[first[0]].course != arms[second[0]].course:
                found.append((first[0], second[0]))
        return [] if any(arm.shown == "curve alone" for arm in arms) else list(dict.fromkeys(found))

    def _summary(self, course: CurveCourse, cumulative: Array) -> dict[str, object]:
        medians = survival.medians(self.years, cumulative)
        if 0 < medians[0] < np.inf:  # A step of a table may lie anywhere between two times.
            after = np.searchsorted(self.years, medians[0])
            closer = np.union1d(0.0, np.linspace(self.years[after - 1], self.years[after], _CLOSER))
            shift = survival.medians(closer, self._at_base(course, closer)[:, None])[0] - medians[0]
            beside = np.searchsorted(self.years, medians) == after
            medians[beside] = np.clip(medians[beside] + shift, self.years[after - 1], self.years[after])
        marked = np.exp(-cumulative[np.searchsorted(self.years, self.marks)])
        found = survival.with_interval(np.vstack([medians, survival.restricted_means(self.years, cumulative), marked]))
        return {
            "statistic": ["median", "restricted mean", *["survival"] * len(self.marks)],
            "years": [self.horizon, self.horizon, *self.marks],
            **dict(zip(("base_case", "low", "high"), found, strict=True)),
        }

    def departures(self, arm: Arm) -> dict[str, float]:
        """Where a partitioned survival model stops or caps the arm's curve, in the base case."""
        use, found = arm.use, {}
        if use.applied is None or use.stated is None or use.stated.timeline is None:
            return {}
        years = cycle_starts(use.stated.timeline, self.base, horizon_of(use.model, self.base)) / self.year
        own, stated, applied = (np.exp(-self._at_base(each, years)) for each in (arm.course, use.stated, use.applied))
        if (stopped := (stated == 0) & (own > 1e-9)).any():
            found["stopped_from"] = years[stopped][0]
        if (capped := stated - applied > 1e-9).any():
            found |= {"capped_from": years[capped][0], "capped_by": (stated - applied).max()}
        return found

    def against_yardstick(self, arm: Arm) -> dict[str, float]:
        """By month, in the base case: from when the hazard stays at the yardstick's, and when it is first below."""
        if self.endpoint.yardstick is None or self.horizon < 1:
            return {}
        years, found = np.arange(np.floor(12 * self.horizon + 1e-9) + 1) / 12, dict[str, float]()
        own, usual = (self._at_base(each, years) for each in (arm.course, self.endpoint.yardstick.course))
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = (np.diff(own) / np.diff(usual))[own[:-1] < -np.log(_NO_ONE)]
        below, same = ratio < 1 - 1e-6, np.abs(ratio - 1) < 1e-6
        if not below[:12].all():  # Many families start from a hazard of 0.
            below[: np.argmin(below)] = False
        if below.any():
            found |= {"below_from": years[np.argmax(below)], "left_then": np.exp(-own[np.argmax(below)])}
        if len(same) and same[-1]:
            found["equal_from"] = 0.0 if same.all() else years[len(same) - np.argmin(same[::-1])]
        return found
