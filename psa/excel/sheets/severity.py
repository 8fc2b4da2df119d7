"""A severity weight that comes from the QALY shortfall: the general population's QALYs, and the weight they give."""

from __future__ import annotations

import numpy as np

from psa.excel.case import Severity
from psa.excel.cells.formula_layout import Placer
from psa.excel.cells.grid import CellBlock, step_through
from psa.excel.cells.precedents import inputs_of
from psa.excel.cells.references import DOWN, over, reference
from psa.excel.sheets.definitions import Definitions
from psa.excel.sheets.inputs.settings import Settings, is_number
from psa.formula.functions import exp
from psa.formula.graph import CYCLE, ONE, ZERO, Label, Node, Varies, apply, equal, gate, total, where
from psa.model.compiled import Amounts

_ROUNDING = 1e-12
_REMEDY = "Export again, or type stated_severity_weight on Settings"


class _Lifetime(Placer):
    """The sheet that integrates the general population's QALYs. It places what changes with time."""

    def __init__(self, shared: Definitions, severity: Severity) -> None:
        super().__init__(shared.book, shared.tables, shared.risky)
        title = "The general population's QALYs, from two moments in each month. A whole year tests if anyone is left"
        self.shared, self.severity, self.sheet = shared, severity, self.book.sheet("General population", 4, title)
        self.years = self.sheet.column("Years since the decision", severity.years).here.node
        self.spans = self.sheet.column("Years that it stands for", severity.spans).here.node

    def home(self, placed: Node, label: Label) -> CellBlock:
        return self.shared.traced(self.sheet.column(label.name, len(self.severity.years)), placed)

    def aside(self, placed: Node, label: Label) -> CellBlock:
        return self.home(placed, label) if placed.varies & DOWN else self.shared.aside(placed, label)

    def mention(self, label: Label, block: CellBlock) -> None:
        self.shared.mention(label, block)

    def elsewhere(self, node: Node) -> Node | None:
        is_steady = node.op in ("parameter", "labelled", "require") and not node.varies & ~Varies.DRAW
        return self.shared.place(node) if is_steady else None

    def integrate(self, rate: Node) -> tuple[Node, dict[str, Node]]:
        """Gives the expected QALYs, and how far off each check of them is."""
        severity, rows = self.severity, len(self.severity.years)
        headings = ("Survival", "Utility", "Discount factor", "QALYs", "Check: utility above 1")
        alive, utility, discount, qalys, excess = (self.sheet.column(each, rows) for each in headings)
        counted = self.sheet.column("Counted", np.ones(rows), "plain")
        self.known[CYCLE] = self.own(self.years * severity.year, "time")
        alive.fill(self.place(exp(-severity.cumulative_hazard)))
        utility.fill(self.place(severity.utility))
        discount.fill((1 + rate) ** -self.years)
        goes_on = where(reference(self.spans).below().node, 1, alive.here.below().node >= severity.no_one)
        step_through([counted.plan(gate(counted.here.node, goes_on), range(1, rows), lag=(1, 0))])
        weight = counted.here.node * self.spans
        qalys.fill(where(weight, weight * alive.here.node * utility.here.node * discount.here.node, 0))
        excess.fill(where(weight, apply("max", utility.here.node - 1, 0), 0))
        left = gate(counted.cell(rows - 1).node, alive.cell(rows - 1).node) > severity.left_at_end
        faults = {
            "The general population's utility is at most 1": over("MAX", excess.whole) > 1e-9,
            f"The general population's lifetime ends within {severity.years[-1]:g} years": left,
        }
        return over("SUM", qalys.whole), faults


class SeveritySheets:
    """The weight follows the inputs while the cells hold the base case at the shortfall's discount rate.

    Otherwise it is as exported, which is psa's weight until an input that the shortfall reads is changed.
    """

    def __init__(self, severity: Severity, settings: Settings, shared: Definitions, totals: list[Amounts]) -> None:
        self.settings, self.shared, case = settings, shared, settings.case
        title = "The QALY shortfall, and the severity weight that it gives"
        self.sheet = settings.book.sheet("Severity", 4, title, ("Step", "#Value", "Note"))
        parts = case.decision.outcomes[severity.outcome].parts or (severity.outcome,)
        self.rates = [rate for part in parts for steps in case.decision.rates[part] for _, rate in steps]

        rate = self._line("Discount rate of the shortfall", severity.rate, "That of the reference case.", "share")
        expected, faults = _Lifetime(shared, severity).integrate(rate)
        expected = self._line("QALYs of the general population", expected, "From the sheet General population.")
        own = total(totals[case.comparison.origin][part] for part in parts)
        own = self._line(f"QALYs with {case.comparison.comparator}", own, "As on Results.")
        self.absolute = self._line("Absolute shortfall", expected - own)
        proportional = self._line("Proportional shortfall", self.absolute / expected)
        found = ONE
        for band in sorted(severity.bands, key=lambda each: each.weight):
            years = self._line(f"Absolute shortfall for a weight of {band.weight:g}", band.absolute, style="plain")
            share = self._line(
                f"Proportional shortfall for a weight of {band.weight:g}", band.proportional, style="plain"
            )
            found = where(apply("max", self.absolute - years, proportional - share) >= -_ROUNDING, band.weight, found)
        found = self._line("Weight that these give", found, "The highest that either shortfall reaches.", "plain")

        selected = total(apply("!=", each.here.node, 0) for each in (settings.scenario, settings.selected) if each)
        note = "If 1, the weight is as exported: scenarios and draws keep that of the study's base case."
        selected = self._line(
            "A scenario or a draw is shown", ONE if severity.of_scenario else selected > 0, note, "plain"
        )
        other = total(self._differs(each, rate) for each in self.rates) > 0 if severity.is_yearly else ONE
        note = "If 1, the weight is as exported: the shortfall needs them at its own rate."
        other = self._line("The QALYs have another discount rate", other, note, "plain")
        exported = self._line("Weight as exported", case.severity_weight or 1, "psa's own, for the study.", "plain")

        assert settings.severity_weight is not None
        assert settings.stated_weight is not None
        stated = settings.stated_weight.here.node
        settings.severity_weight.fill(where(stated, stated, where(selected + other, exported, found)))
        self.held = {
            "a scenario or a draw is shown": where(stated, 0, selected),
            "the QALYs' discount rate is not the shortfall's": where(stated, 0, other),
        }
        for text, fault in (faults | {"The general population has more than 0 QALYs": expected <= 0}).items():
            settings.checks.add("Severity", text, where(stated + selected, 0, fault), 0)

    def _line(self, label: str, value: Node | float, note: str = "", style: str = "") -> Node:
        return self.sheet.line([label], [note], style).fill(ZERO + value).node

    def _differs(self, rate: Node, wanted: Node) -> Node:
        return ONE if rate.varies & ~Varies.DRAW else apply("abs", self.shared.place(rate) - wanted) > _ROUNDING

    def watch_inputs(self) -> None:
        """Once the inputs have their names. The study's discount rates and scenarios cannot move the shortfall."""
        settings, book = self.settings, self.settings.book
        idle = {
            settings.selected,
            *(reference(self.shared.place(each)).block for each in self.rates if is_number(each)),
        }
        headings = ("Input", "#Now", "#At export", "#Changed")
        sheet = book.sheet("Severity inputs", 7, "The inputs that the shortfall reads", headings)
        changes = []
        for cells in inputs_of(book, self.absolute):
            if cells not in idle and cells.sheet is not settings.scenarios.values:
                top, rows = sheet.height, len(cells.values)
                sheet.texts(top, 0, [cells.name] * rows, down=True)
                now, then = sheet.blank(top, 1, rows, style="plain"), sheet.block(top, 2, cells.values, "plain")
                now.mark = then.mark = cells.mark
                changes.append(sheet.blank(top, 3, rows, style="plain"))
                changes[-1].fill(1 - equal(now.fill(cells.here.node).node, then.here.node))
        if not changes:
            return
        column = CellBlock(sheet, changes[0].top, 3, np.zeros((sheet.height - changes[0].top, 1)))
        changed = self._line(
            "Inputs changed since the export", over("SUM", column.whole), "See Severity inputs.", "plain"
        )
        for why, held in self.held.items():
            text = f"While {why}, the severity weight cannot follow the inputs that the shortfall reads"
            settings.checks.add("Severity", f"{text}, so they are as exported. {_REMEDY}", gate(held, changed), 0)
