"""What the figures over time and their sections of the report both say. It needs no Matplotlib."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from psa.analysis.survival import unit_for


@dataclass(frozen=True)
class FigurePage:
    """The rows of over_time.csv for one figure, which has a panel for each measure. They are `among` so many."""

    caption: str
    rows: pd.DataFrame
    among: int

    @property
    def names(self) -> list[str]:
        return list(self.rows["measure"].unique())


def readable_unit(years: float) -> tuple[str, float]:
    """For a span of so many years, and how many of it make a year."""
    return unit_for(years, long=3)


def has_spread(rows: pd.DataFrame) -> bool:
    return bool((rows["high"] > rows["low"]).any())


def over_draws(rows: pd.DataFrame, kept: int) -> str:
    """Which of a run's draws the intervals in `rows` are over."""
    used = int(rows["draws"].max())
    return f"all {kept:,} draws" if used == kept else f"{used:,} of the {kept:,} draws"


def about_years(over_time: pd.DataFrame, study: Mapping[str, Any] | None, has_weight: bool) -> str:
    """To end a note on amounts by year. `study` is as the manifest has it."""
    text = " There is no weight for severity." if has_weight else ""
    kinds = {model.get("type") for model in ((study or {}).get("models") or {}).values() if model}
    if kinds - {"stochastic_tree"} and not (over_time["years"].round(9) == 1).any():
        text += " A cycle belongs to the year in which it starts, so one year can have more cycles than the next."
    return text


def title_of(measure: str) -> str:
    return "Alive" if measure == "alive" else measure
