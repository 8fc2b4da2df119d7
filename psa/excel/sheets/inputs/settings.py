"""The sheet of settings: what is selected, the threshold, discount rates and horizons."""

from __future__ import annotations

from collections.abc import Sequence

from psa.excel.case import BASE_CASE, Case, scenario_of
from psa.excel.cells.formula_layout import Placer
from psa.excel.cells.grid import Book, CellBlock
from psa.excel.cells.limits import INFINITY
from psa.excel.merging import switched
from psa.excel.sheets.checks import Checks
from psa.excel.sheets.inputs.scenarios import ScenarioSheets
from psa.figures import wording
from psa.formula.graph import Label, Node, apply, equal, in_order
from psa.model.compiled import CycleModel
from psa.reporting.marks import HIGHLIGHTS

_GUIDE = (
    "Cells in this colour are inputs. Every other number is a formula, or a stored result of psa.",
    "Results come from the Decision tree, which reads the total of each trace. Checks says whether the model is sound.",
    "Formulas read name_live where a value depends on the selected draw or scenario.",
    "A change of a base value does not change the stored draws. For new ones, run psa again.",
)


class Settings:
    """`scenario` is the number of the selected one, and `selected` that of the draw."""

    def __init__(self, book: Book, case: Case, checks: Checks) -> None:
        self.book, self.case, self.checks = book, case, checks
        self.sheet = book.sheet("Settings", 0, case.title, ("Setting", "#Value", "Name", "Note"))
        self.scenarios = ScenarioSheets(book, case)
        self._infinity: Node | None = None
        self.scenario_name: CellBlock | None = None
        self.scenario: CellBlock | None = None
        self.selected: CellBlock | None = None
        self.threshold: CellBlock | None = None
        self.severity_weight: CellBlock | None = None
        self.stated_weight: CellBlock | None = None

    def _line(self, label: str, name: str, note: str, style: str) -> CellBlock:
        name = name and self.book.names.for_cell(name)
        cell = self.sheet.line([label], [name, note], style)
        cell.name = name
        return cell

    def _input(self, label: str, name: str, note: str, value: float, style: str = "input") -> CellBlock:
        cell = self._line(label, name, note, style)
        cell.values[0, 0] = value
        return cell

    def _add_drop_down(self) -> None:
        names, numbers = self.scenarios.names.whole, self.scenarios.numbers.whole
        name = self.book.names.for_cell("scenario")
        self.sheet.texts(row := self.sheet.height, 0, ["Scenario"])
        self.sheet.texts(row, 2, [name, "Choose one from the drop-down. The sheet Scenarios says what each changes."])
        chosen = self.scenario_name = self.sheet.texts(row, 1, [BASE_CASE], "choice")
        chosen.name = name
        self.book.rules[chosen] = {"validate": "list", "source": names, "error_message": "Choose one from the list."}
        self.scenario = self._input("Its number", "scenario_number", "What formulas read.", 0, "plain")
        found = "SUMPRODUCT(EXACT({0},{1})*1)"
        self.scenario.write(f"IF({found}=1,SUMPRODUCT(EXACT({{0}},{{1}})*{{2}}),-1)", names, chosen.here, numbers)
        self.checks.add("Settings", "The scenario is one of the list", self.scenario.here.node < 0, 0, of_input=True)

    def _by_scenario(self, label: str, name: str, note: str, values: Sequence[float]) -> CellBlock:
        """An input, which some scenarios may have values of their own for. Gives the cell that formulas read."""
        cell, others = self._input(label, name, note, values[0]), []
        for number, value in enumerate(values):
            if value != values[0]:
                own = self.scenarios.cell(self.case.variants[number].name, name)
                own.values[0, 0] = value
                others.append(((number,), own.here.node))
        if not others or self.scenario is None:
            return cell
        live = self._line(f"{label}, in the selected scenario", f"{name}_live", "", "plain")
        live.fill(switched(cell.here.node, others, self.scenario.here.node))
        return live

    def add_choices(self) -> None:
        comparison, count, variants = self.case.comparison, len(self.case.base.draws), self.case.variants
        if len(variants) > 1:
            self._add_drop_down()
        if count:
            note = f"0 is the base case. 1 to {count:,} run the model on that row of the sheet Draws."
            self.selected = self._input("Selected draw", "selected_draw", note, 0)
            rule = {"validate": "integer", "criteria": "between", "minimum": 0, "maximum": count}
            message = f"Type 0 for the base case, or a draw from 1 to {count}."
            self.book.rules[self.selected] = rule | {"error_message": message}
            draw = self.selected.here.node
            fits = (draw >= 0) * (draw <= count) * equal(draw, apply("floor", draw))
            self.checks.add("Settings", f"The selected draw is a whole number from 0 to {count:,}", 1 - fits, 0, True)
        if comparison.trades_off:
            note = f"{comparison.currency} {wording.per_effect(comparison)}".strip()
            self.threshold = self._by_scenario(
                "Threshold", "threshold", note, [v.comparison.threshold for v in variants]
            )
            self.checks.add("Settings", "The threshold is 0 or more", self.threshold.here.node < 0, 0, True)
        if (weight := self.case.severity_weight) is not None:
            note = "It multiplies the effects in the columns of Results that say so, and nowhere else."
            if self.case.severity is None:
                self.severity_weight = self._input("Severity weight", "severity_weight", note, weight)
            else:
                note += " The sheet Severity works it out."
                self.severity_weight = self._line("Severity weight", "severity_weight", note, "plain")
                note = "0 leaves the weight to the shortfall. Any other number takes its place."
                self.stated_weight = self._input("Stated severity weight", "stated_severity_weight", note, 0)
            self.checks.add("Settings", "The severity weight is above 0", self.severity_weight.here.node <= 0, 0, True)

    def infinity(self) -> Node:
        if self._infinity is None:
            note = "Excel has no infinity. This stands for the hazard of a certain event."
            self._infinity = self._input("Infinity", "infinity", note, INFINITY, "plain").here.node
        return self._infinity

    def add_terms(self, placer: Placer) -> None:
        """Discount rates and horizons. One that the study gives as a number is changed here."""
        decision = self.case.decision

        def add(label: str, name: str, note: str, node: Node, style: str) -> None:
            if not is_number(node):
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
                if is_number(node):
                    note = f"Exported as {written[model.name]}. It can be shortened; a longer one needs a new export."
                    add(f"Horizon of {model.name}", f"horizon_{model.name}", note, node, "")

    def add_notes(self) -> None:
        comparison, sheet = self.case.comparison, self.sheet
        self.checks.banner(sheet, sheet.height + 1)
        if kinds := dict.fromkeys(block.mark for page in self.book.sheets for block in page.blocks if block.mark):
            self.book.header = "Confidential"
            told = "; ".join(f"{HIGHLIGHTS[kind].word} is {HIGHLIGHTS[kind].meaning}" for kind in kinds)
            note = (
                "This whole workbook is confidential: its formulas and results give away the inputs that are "
                f"underlined and highlighted ({told}). Those can be changed like yellow cells."
            )
            sheet.texts(sheet.height + 1, 0, ["Confidential", "", "", note]).mark = "confidential"
        sheet.texts(sheet.height, 0, [""])
        rows = [("Time unit", self.case.decision.time_unit), ("Comparator", comparison.comparator)]
        rows += [("Intervention", comparison.intervention)] if comparison.intervention else []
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


def is_number(node: Node) -> bool:
    """Whether the study itself writes it as one."""
    label = node.detail
    return (
        isinstance(label, Label) and not label.name and node.args[0].value is not None and not scenario_of(label.place)
    )
