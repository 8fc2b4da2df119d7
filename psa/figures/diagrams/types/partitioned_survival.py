"""The diagrams of a partitioned survival model."""

from __future__ import annotations

from psa.figures.diagrams.sketches import (
    Bubbles,
    Tree,
    bubbles,
)
from psa.model.compiled import Model
from psa.model.types.partitioned_survival import PartitionedSurvival


def trees(model: PartitionedSurvival) -> dict[str, Tree]:
    """It has no branches to draw."""
    return {}


def states(versions: list[Model]) -> Bubbles:
    """Each state leads to itself and to every later one."""
    count = len(versions[0].states)
    return bubbles(versions[:1], [(source, target) for source in range(count) for target in range(source, count)])
