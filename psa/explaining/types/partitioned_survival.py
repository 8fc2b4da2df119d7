"""The account of a partitioned survival model."""

from __future__ import annotations

from collections.abc import Iterable

from psa.explaining import cycles
from psa.explaining.account import Account, Row
from psa.formula.values import Values
from psa.model.types.partitioned_survival import PartitionedSurvival


def account(model: PartitionedSurvival, values: Values, brief: bool) -> Account:
    return cycles.account(model, values, brief)


def workings(model: PartitionedSurvival, found: Account, values: Values) -> Iterable[tuple[str, Row]]:
    """With no transitions, it has no matrix and nothing to roll back."""
    return ()
