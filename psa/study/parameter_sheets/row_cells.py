"""A row's cells, while they are sorted into the keys of a parameter."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from psa.errors import InputError, Problem, mistake
from psa.study.parameter_sheets.agreement import Moment, agrees, outcome
from psa.study.parameter_sheets.rows import Given, SheetRow
from psa.study.schema import ParameterFile
from psa.tabular.files import folded

LIMITS, CI, RANGE = ("low", "high"), ("ci_low", "ci_high"), ("range_low", "range_high")


@dataclass
class RowCells:
    """`cells` is what is left of the row, under the keys of a parameter."""

    written: SheetRow
    file: ParameterFile
    warnings: list[Problem]
    cells: dict[str, Given] = field(init=False)
    unread: dict[str, list[Problem]] = field(init=False)

    def __post_init__(self) -> None:
        self.cells, self.unread = dict(self.written.given), dict(self.written.unread)

    @property
    def name(self) -> str:
        return self.written.name

    @property
    def dist(self) -> str:
        return re.sub("distribution$", "", folded(self.cells["dist"].text)) if "dist" in self.cells else ""

    @property
    def centre(self) -> Given | None:
        return next((self.cells[key] for key in ("mean", "median", "value") if key in self.cells), None)

    @property
    def spread(self) -> Given | None:
        cell, centre = self.cells.get("se") or self.cells.get("sd"), self.centre
        if cell is not None and cell.reads and centre is not None:  # A share of the mean.
            number = cell.number * abs(centre.number)
            return replace(cell, number=number, slack=cell.number * centre.slack)
        return cell

    def has(self, *keys: str) -> bool:
        return all(key in self.cells for key in keys)

    def move(self, old: tuple[str, ...], new: tuple[str, ...]) -> None:
        for before, after in zip(old, new, strict=True):
            if before in self.cells:
                self.cells[after] = self.cells.pop(before)

    def drop(self, *keys: str) -> None:
        for key in keys:
            self.cells.pop(key, None)
            self.unread.pop(key, None)

    def need(self, cell: Given, functions: Sequence[Moment], arguments: list[Given], within: float = 1e-3) -> None:
        if not agrees(cell, functions, arguments, within):
            raise self.disagreement(cell, arguments, outcome(functions[0], [each.number for each in arguments]))

    def disagreement(self, cell: Given, arguments: list[Given], expected: float) -> InputError:
        cause = f"'{self.name}' has {shown([cell])}, but {expected:.6g} follows from {shown(arguments)}."
        return mistake(cell.place, cause, "Rounding does not explain that. Correct one of these cells, or empty it.")

    def limits_as_range(self) -> None:
        """With the distribution settled, a lower and an upper value are for one-way analysis."""
        if any(key in self.cells for key in RANGE):
            self.drop(*LIMITS)
        self.move(LIMITS, RANGE)

    def centre_as(self, key: str) -> None:
        if not self.has("mean") and not self.has("median"):
            self.move(("value",), (key,))


def shown(cells: list[Given]) -> str:
    return " and ".join(f"'{each.place.column}' {each.number:.6g}" for each in cells)
