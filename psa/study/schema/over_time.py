"""The keys of `analysis.over_time`."""

from __future__ import annotations

from psa.study.fields import Entry, Time, Whole


class OverTimeSpec(Entry):
    every: Time | None = None
    draws: Whole | None = None
