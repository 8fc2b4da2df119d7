"""A module for each type of model, named after it: how a cohort in such a model is explained."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol, cast

from psa.explaining.account import Account, Row
from psa.formula.values import Values
from psa.model.compiled import Model
from psa.model.types import module_for


class TypeExplainer(Protocol):
    """What each module has. It is given only models of its own type."""

    def account(self, model: Model, values: Values, brief: bool) -> Account:
        """A `brief` one need have no spreads."""

    def workings(self, model: Model, found: Account, values: Values) -> Iterable[tuple[str, Row]]:
        """Rows that only this type has, each with the name of its table in `tables.TABLES`."""


def explainer_for(model: Model) -> TypeExplainer:
    return cast(TypeExplainer, module_for(model, __name__, "explained"))
