"""The sheets that a reviewer changes: settings and parameters. And the draws that can stand in for the base case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from psa.analysis.comparison import Comparison
from psa.arrays import Array
from psa.excel.cells.formula_layout import Placer
from psa.excel.cells.grid import TOP, Book, CellBlock
from psa.excel.cells.limits import INFINITY
from psa.figures import wording
from psa.formula.graph import Label, Node, in_order, parameter
from psa.formula.values import Values
from psa.model.compiled import CycleModel, Decision

_GUIDE = (
    "Cells in this colour are inputs. Every other number is a formula, or a stored result of psa.",
    "Results come from the Decision tree, which reads the total of each trace. Checks says whether the model is sound.",
    "Formulas read an uncertain parameter as name_live: its base value, or its value in the selected draw.",
    "A change of a base value does not change the stored draws. For new ones, run psa again.",
)


@dataclass(frozen=True)
class Case:
    """A study to export. `decision` is compiled with labels. `inputs` and `models` describe those, a row for each.

    `draws` has the number and the uncertain parameters of each draw. `outcomes` are psa's own results for the base
    case and then for those: (strategies, outcomes, 1 + draws). `values` holds the same rows.
    """

    title: str
    origin: str
    decision: Decision
    comparison: Comparison
    inputs: pd.DataFrame
    models: pd.DataFrame
    draws: pd.DataFrame
    values: Values
    outcomes: Array
    shares: list[tuple[str, ...]]  # The components of each Dirichlet.
    severity_weight: float | None = None


class Settings:
    def __init__(self, book: Book, case: Case) -> None:
        self.book, self.case = book, case
        self.sheet = book.sheet("Settings", 0, case.title, ("Setting", "#Value", "Name", "Note"))
        self._infinity: Node | None = None
        self.selected: CellBlock | None = None
        self.threshold: CellBlock | None = None
        self.severity_weight: CellBlock | None = None

    def _line(self, label: str, name: str, note: str, style: str) -> CellBlock:
        name = name and self.book.names.for_cell(name)
        cell = self.sheet.line([label], [name, note], style)
        cell.name = name
        return cell

    def _input(self, label: str, name: str, note: str, value: float, style: str = "input") -> CellBlock:
        cell = self._line(label, name, note, style)
        cell.values[0, 0] = value
        return cell

    def add_choices(self) -> None:
        comparison, count = self.case.comparison, len(self.case.draws)
        if count:
            note = f"0 is the base case. 1 to {count:,} run the model on that row of the sheet Draws."
            self.selected = self._input("Selected draw", "selected_draw", note, 0)
            self.book.selector = self.selected, count
        if comparison.trades_off:
            note = f"{comparison.currency} {wording.per_effect(comparison)}".strip()
            self.threshold = self._input("Threshold", "threshold", note, comparison.threshold)
        if (weight := self.case.severity_weight) is not None:
            note = "It multiplies the effects in the last two columns of the incremental table, and nowhere else."
            self.severity_weight = self._input("Severity weight", "severity_weight", note, weight)

    def infinity(self) -> Node:
        if self._infinity is None:
            note = "Excel has no infinity. This stands for the hazard of a certain event."
            self._infinity = self._input("Infinity", "infinity", note, INFINITY, "plain").here.node
        return self._infinity

    def add_terms(self, placer: Placer) -> None:
        """Discount rates and horizons. One that the study gives as a number is changed here."""
        decision = self.case.decision

        def add(label: str, name: str, note: str, node: Node, style: str) -> None:
            if not _is_number(node):
                self._line(label, "", f"{note} It follows from other inputs.", style).fill(placer.place(node))
            elif node not in placer.known:
                placer.known[node] = self._input(
                    label, name, note, node.args[0].value or 0, f"input {style}".strip()
                ).here.node

        for name, schedules in sorted(decision.rates.items(), key=lambda each: not decision.outcomes[each[0]].parts):
            for year, rate in dict.fromkeys(step for steps in schedules for step in steps):
                since = f" from year {year:g}" if year else ""
                add(f"Discount rate of {name}{since}", f"discount_{name}{since}", "A year.", rate, "share")
        written = dict(zip(self.case.models["model"], self.case.models["horizon"], strict=True))
        for model in decision.models:
            ends = [model.cycles] if isinstance(model, CycleModel) else []
            for node in in_order(ends):
                if _is_number(node):
                    note = f"Exported as {written[model.name]}. It can be shortened; a longer one needs a new export."
                    add(f"Horizon of {model.name}", f"horizon_{model.name}", note, node, "")

    def add_notes(self) -> None:
        comparison, sheet = self.case.comparison, self.sheet
        rows = [("Time unit", self.case.decision.time_unit), ("Comparator", comparison.comparator)]
        for model in self.case.models.to_dict("records"):
            told = (
                f"{model['type']}; horizon: {model['horizon']}; cycle: {model['cycle']}; counted: {model['counting']}"
            )
            rows.append((f"Model {model['model']}", told))
        for label, text in (*rows, ("Made from", self.case.origin)):
            sheet.texts(sheet.height, 0, [label, "", "", text])
        opening, *rest = _GUIDE
        sheet.texts(row := sheet.height + 1, 0, ["How to read it"])
        sheet.texts(row, 3, [opening], "input text")
        for text in rest:
            sheet.texts(row := sheet.height, 0, [""])
            sheet.texts(row, 3, [text], "text")


def _is_number(node: Node) -> bool:
    return isinstance(node.detail, Label) and not node.detail.name


@dataclass(frozen=True)
class DrawSheet:
    """The columns of the sheet of draws. `outcomes` are by strategy and outcome."""

    numbers: CellBlock
    parameters: dict[str, CellBlock]
    outcomes: dict[tuple[str, str], CellBlock]


def lay_out_draws(book: Book, case: Case) -> DrawSheet:
    sheet = book.sheet("Draws", 6, f"The first {len(case.draws):,} draws, and psa's results for them")
    numbers = sheet.column("selected_draw", np.arange(1.0, len(case.draws) + 1), "plain")
    sheet.column("draw, in a result folder", case.draws.index, "plain")
    parameters = {str(name): sheet.column(str(name), column) for name, column in case.draws.items()}
    outcomes = {
        (strategy, outcome): sheet.column(f"{outcome}: {strategy}", case.outcomes[s, o, 1:])
        for s, strategy in enumerate(case.comparison.strategies)
        for o, outcome in enumerate(case.decision.outcomes)
    }
    return DrawSheet(numbers, parameters, outcomes)


def selected_or(cell: CellBlock, base: CellBlock, selected: CellBlock, draws: CellBlock) -> None:
    """Fill `cell` with the `base` case, or with the selected row of `draws`."""
    cell.values[:] = base.values
    cell.write("IF({0}=0,{1},INDEX({2},{0}))", selected.here, base.here, draws.whole)


def lay_out_parameters(
    book: Book, case: Case, names: Mapping[str, str], selected: CellBlock | None, draws: DrawSheet | None
) -> dict[Node, Node]:
    """Gives the cell that formulas read for each."""
    headings = ("Name", "#Base value", "#Live value", "Label", "Unit", "Distribution", "#2.5%", "#97.5%", "Source")
    sheet, cells = book.sheet("Parameters", 1, "Parameters", headings), {}
    for row, entry in enumerate(case.inputs.to_dict("records"), TOP):
        name = entry["name"]
        sheet.texts(row, 0, [names[name]])
        base = live = sheet.block(row, 1, [entry["base"]], "input")
        base.name = names[name]
        if selected and draws and name in draws.parameters:
            live = sheet.blank(row, 2)
            live.name = book.names.for_cell(f"{base.name}_live")
            selected_or(live, base, selected, draws.parameters[name])
        label = entry["label"] if entry["label"] != names[name] else ""
        sheet.texts(row, 3, [label, entry["unit"], entry["distribution"]])
        sheet.block(row, 6, [entry["low"], entry["high"]])
        sheet.texts(row, 8, [entry["source"]])
        cells[parameter(name)] = live.here.node
    return cells
