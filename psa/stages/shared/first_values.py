"""The inputs of a run's first draws, for formulas that are no part of its outcomes."""

from __future__ import annotations

from collections.abc import Iterable

from psa.formula.graph import Node, in_order
from psa.formula.values import Values
from psa.results import parquet
from psa.stages.base import Run


def first_values(run: Run, nodes: Iterable[Node], most: int) -> Values:
    """All that `nodes` read. Dropped draws are not among them."""
    inputs, count = run.job.inputs, min(most, run.manifest.draws_kept)
    read = {node.detail for node in in_order(nodes) if node.op == "parameter"}
    names = [name for name in inputs.uncertain if name in read]
    drawn = parquet.read_columns(run.paths("parameters"), names, count) if names else ()
    return Values(inputs.base_case() | dict(zip(names, drawn, strict=True)), count)
