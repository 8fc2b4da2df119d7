"""Tables and pictures of the model itself."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from psa.api import terminal
from psa.api.base_case import Fixed, Source, job_of, study_of
from psa.api.on_demand import OnDemand
from psa.engine.build import build_engine
from psa.execution.runner import Runner
from psa.pipeline.explain import explanation, store
from psa.progress import Progress, Silence
from psa.results.parquet import encode_table
from psa.stages.report.model_diagrams import sketched
from psa.stages.report.model_figures import drawings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Written = tuple[Path, Sequence[str]]  # A folder, and its files.


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why the base case gives its answer.

    Attributes:
        tables: DataFrames by name, such as 'trace'.
        figures: Matplotlib figures by name.

    Example:
        >>> psa.explain("configs/valve_chain.yaml").figures["trace"].savefig("trace.png")
    """

    tables: Mapping[str, pd.DataFrame]
    figures: Mapping[str, Figure]
    _time_unit: str = field(default="year", repr=False)
    _written: Written | None = field(default=None, repr=False)

    def show(self) -> None:
        """Print what `psa explain` does: the first rows of each table, and where any files are."""
        terminal.show_explanation(self._time_unit, self.tables)
        if self._written:
            terminal.show_files(*self._written)


@dataclass(frozen=True, eq=False)
class Diagrams:
    """Pictures of the study.

    Attributes:
        figures: Matplotlib figures by name, such as 'decision_tree'.
        dot: The same diagrams as Graphviz text.

    Example:
        >>> psa.diagram("configs/measles.yaml").dot["decision_tree"].split()[0]
        'digraph'
    """

    figures: Mapping[str, Figure]
    dot: Mapping[str, str]
    _written: Written | None = field(default=None, repr=False)

    def show(self) -> None:
        """Print what `psa diagram` does: where any files are."""
        if self._written:
            terminal.show_files(*self._written)


def explain(
    study: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    evaluator: str | None = None,
    set: Fixed | None = None,
    patients: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Explanation:
    """Show why the base case gives its answer.

    Args:
        study: A study, its file, or a dict.
        out: A folder to write the tables and figures to.
        evaluator: The method for every model, instead of each one's own.
        set: Parameters to fix, and their values.
        patients: Overrides `analysis.patients`.
        seed: Overrides `analysis.seed`.
        progress: Is told how far the work has come.

    Example:
        >>> "time_in_state" in psa.explain("configs/valve_chain.yaml").tables
        True
    """
    job = job_of(study, set, Runner(progress=progress or Silence()), evaluator=evaluator, patients=patients, seed=seed)
    tables, written = explanation(job), None
    figures = drawings(job, tables)
    if out is not None:
        files = {f"{name}.csv": encode_table(table) for name, table in tables.items()}
        written = Path(out), store(job, Path(out), "explain.json", files, figures)
    return Explanation(tables, OnDemand(figures), job.decision.time_unit, written)


def diagram(study: Source, *, out: str | os.PathLike[str] | None = None) -> Diagrams:
    """Draw the decision tree and each model.

    Args:
        study: A study, its file, or a dict.
        out: A folder to write them to, as SVG, PNG and DOT.

    Example:
        >>> list(psa.diagram("configs/measles.yaml").figures)
        ['decision_tree']
    """
    job, written = build_engine(study_of(study)), None
    sketches = sketched(job)
    figures, dot = {each.name: each.draw for each in sketches}, {each.name: each.dot for each in sketches}
    if out is not None:
        files = {f"{name}.dot": text.encode() for name, text in dot.items()}
        written = Path(out), store(job, Path(out), "diagrams.json", files, figures)
    return Diagrams(OnDemand(figures), dot, written)
