"""A module for each type of model, named after it: its sheets."""

from __future__ import annotations

from typing import Protocol, cast

from psa.excel.sheets.model import ModelSheets
from psa.formula.values import Values
from psa.model.compiled import Amounts, Model
from psa.model.types import module_for


class TypeExporter(Protocol):
    """What each module has. It is given only models of its own type."""

    def obstacle(self, model: Model) -> tuple[str, str] | None:
        """Why a workbook cannot hold this model, and the remedy."""

    def lay_out(self, model: Model, sheets: ModelSheets, time_unit: str, values: Values) -> Amounts:
        """Gives the cells of its discounted totals. `values` holds the base case, then any draws."""


def exporter_for(model: Model) -> TypeExporter:
    return cast(TypeExporter, module_for(model, __name__, "exported"))
