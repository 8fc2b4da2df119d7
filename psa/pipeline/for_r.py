"""The draws in the shapes that BCEA, dampack and voi read."""

from __future__ import annotations

import logging

import numpy as np
import pandas as pd

from psa.errors import Place, mistake
from psa.results import parquet
from psa.results.folder import Draft
from psa.results.stored_run import StoredRun

FILES = ("r/cost.csv", "r/effect.csv", "r/parameters.csv")


def write_for_r(draft: Draft, stored: StoredRun) -> None:
    """A row for each draw. R's packages take more effect to be better, so a harm is negated."""
    comparison, parts = stored.comparison, stored.parts("outcomes")
    if not parts:
        raise mistake(
            Place(keys=("options", "for_r")), "There are no draws to write for R.", "Run the stage 'simulate'."
        )
    if comparison.effect and comparison.effect.lower_is_better:
        logging.getLogger("psa").warning(
            "A lower '%s' is better, so r/effect.csv holds its negative.", comparison.effect.name
        )
    for part, parameters in zip(parts, stored.parts("parameters"), strict=True):
        draws = parquet.read_draws(comparison, part)
        tables = {
            name: pd.DataFrame(np.transpose(values), columns=list(comparison.strategies))
            for name, values, measure in (
                ("cost", draws.cost, comparison.cost),
                ("effect", comparison.gain(draws.effect), comparison.effect),
            )
            if measure
        }
        tables["parameters"] = parquet.read_parts([parameters]).drop(columns="draw")
        for name, table in tables.items():
            if len(table.columns):
                draft.extend(f"r/{name}.csv", parquet.encode_matrix(table, header=part == parts[0]))
