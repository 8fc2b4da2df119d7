"""The sheet of results, how they agree with psa's own, and the cost-effectiveness plane."""

from __future__ import annotations

import numpy as np

from psa.errors import listed
from psa.excel.case import Case
from psa.excel.cells.grid import Book, CellBlock, Chart, ChartSeries, Worksheet
from psa.excel.cells.references import Indexed, over
from psa.excel.sheets.checks import Checks
from psa.excel.sheets.incremental import Ranking
from psa.excel.sheets.inputs.parameters import DrawSheet, selected_or
from psa.excel.sheets.inputs.settings import Settings
from psa.excel.sheets.pairwise import show_pairs
from psa.figures import wording
from psa.formula.graph import Node, apply, total
from psa.model.compiled import Amounts
from psa.progress import Progress

AGREEMENT = 1e-9  # Relative to the largest of the strategies' results.
MAX_CLOUDS = 80  # A chart has 255 series at most.


def _outcomes(sheet: Worksheet, case: Case, totals: list[Amounts]) -> dict[str, CellBlock]:
    outcomes = case.decision.outcomes
    sheet.texts(0, 0, ["strategy"], "heading")
    sheet.texts(0, 1, outcomes, "number heading")
    sheet.texts(1, 0, case.comparison.strategies, down=True)
    columns = {name: sheet.blank(1, left, len(totals)) for left, name in enumerate(outcomes, 1)}
    for row, amounts in enumerate(totals):
        for name, amount in amounts.items():
            columns[name].put(amount, row)
    for name, outcome in outcomes.items():
        if outcome.parts:
            columns[name].fill(total(columns[part].here.node for part in outcome.parts))
    return columns


def _agreement(case: Case, live: dict[str, CellBlock], settings: Settings, draws: DrawSheet | None) -> CellBlock:
    """Gives the relative differences."""
    sheet = settings.book.sheet(
        "Agreement", 4, "This workbook against psa's own results. They agree until an input is changed"
    )
    pairs = [(s, o, name) for s in range(len(case.comparison.strategies)) for o, name in enumerate(live)]
    sheet.column("Strategy", [case.comparison.strategies[s] for s, _, _ in pairs], "text")
    sheet.column("Outcome", [name for _, _, name in pairs], "text")
    sheet.texts(1, 2, ["This workbook", "psa: what is selected", "Relative difference"], "number heading")
    sheet.texts(1, 5, [f"psa: {each.name}" for each in case.variants], "number heading")
    gaps, column = sheet.blank(2, 4, len(pairs), style="small"), None
    if settings.scenario is not None:
        column = sheet.blank(len(pairs) + 3, 2, style="plain")
        sheet.texts(column.top, 0, ["Which of psa's columns is selected"])
        column.fill(settings.scenario.here.node + 1)
    for row, (s, o, name) in enumerate(pairs):
        own, stored = sheet.blank(2 + row, 2), sheet.blank(2 + row, 3)
        ours = sheet.block(2 + row, 5, [each.outcomes[s, o, 0] for each in case.variants])
        base = Indexed(column.here, ours.whole).node if column else ours.here.node
        drawn = draws.outcomes[case.comparison.strategies[s], name] if draws else None
        stored.fill(selected_or(base, settings.selected, drawn))
        own.fill(live[name].cell(s).node)
        size = apply("max", apply("max", over("MAX", live[name].whole), -over("MIN", live[name].whole)), 1e-300)
        gaps.put(apply("abs", own.here.node - stored.here.node) / size, row)
    return gaps


def _plane(book: Book, case: Case, live: dict[str, CellBlock], draws: DrawSheet | None, ranking: Ranking) -> None:
    """With only a cost or only an effect, it is drawn against the number of the draw."""
    comparison, series = case.comparison, []
    measures = [each for each in (comparison.effect, comparison.cost) if each]
    several = len(comparison.strategies) > 1

    def extra(own: Node, others: Node) -> Node:
        return own - others if several else own

    points = []
    for each in measures:
        column = live[each.name]
        points.append(ranking.sheet.column(wording.axis_title(comparison, each), len(column.values)))
        points[-1].fill(extra(column.here.node, column.cell(comparison.origin).node))
    if len(points) == 1:
        points.insert(0, ranking.sheet.column("Where the chart shows it", np.zeros(len(points[0].values)), "plain"))
    shown = comparison.contenders[:MAX_CLOUDS]
    for s in shown if draws else ():
        assert draws is not None
        name, clouds = comparison.strategies[s], [draws.numbers]
        for each in measures:
            own, others = (draws.outcomes[who, each.name].here.node for who in (name, comparison.comparator))
            heading = f"extra {each.name}: {name}" if several else f"{each.name}: {name}"
            clouds.append(draws.numbers.sheet.column(heading, len(case.base.draws)))
            clouds[-1].fill(extra(own, others))
        series.append(ChartSeries(ranking.names.cell(s), clouds[-2].whole, clouds[-1].whole, s, "cloud"))
    marks = [ChartSeries(ranking.names.cell(s), points[0].cell(s), points[1].cell(s), s, "point") for s in shown]
    series = [*marks, *series, *marks] if series else marks  # Excel draws the last on top, and LibreOffice the first.
    title = "Cost-effectiveness plane" if comparison.trades_off else "Results"
    if several:
        title += f", against {comparison.comparator}"
    if draws:
        title += ". Labelled points are the live model"
        title += "; draws are of the base case" if len(case.variants) > 1 else ""
    titles = ["Draw", *(wording.axis_title(comparison, each) for each in measures)]
    book.charts.insert(0, Chart(title, titles[-2], titles[-1], series))


class ResultSheets:
    """The outcomes and the checks come first, so that they can be tried. `complete` adds all that only shows them."""

    def __init__(
        self, case: Case, totals: list[Amounts], settings: Settings, draws: DrawSheet | None, checks: Checks
    ) -> None:
        self.book, self.case, self.settings, self.draws, self.checks = settings.book, case, settings, draws, checks
        self.sheet = self.book.sheet("Results", 0)
        self.sheet.frozen = (1, 1)
        self.live = _outcomes(self.sheet, case, totals)
        self.gaps = _agreement(case, self.live, settings, draws)
        checks.lay_out(self.live)

    def _miss(self) -> str:
        if not np.isfinite(self.gaps.values).all() or (self.gaps.values.max() > AGREEMENT and not self.checks.failed):
            return "not give psa's results to nine digits"
        return f"fail {listed(self.checks.failed, 2)}" if self.checks.failed else ""

    def misses(self, progress: Progress) -> dict[int, str]:
        """What the formulas would do amiss, under each scenario for which they would."""
        found, selected, count = {0: self._miss()}, self.settings.scenario, len(self.case.variants)
        if selected is not None and not found[0]:
            progress.begin("Trying each scenario", count)
            for number in reversed(range(count)):  # The base case comes last, and its values are stored.
                selected.values[0, 0] = number
                self.book.recalculate()
                found[number] = self._miss()
                progress.advance(1)
        return {number: miss for number, miss in found.items() if miss}

    def _showing(self, cell: CellBlock) -> None:
        name, number, draw = self.settings.scenario_name, self.settings.scenario, self.settings.selected
        if name and number and draw:
            base = 'IF({2}=0,"base case","draw "&{2})'
            cell.write(f'IF({{1}}=0,{base},{{0}}&IF({{2}}=0,"",", draw "&{{2}}))', name.here, number.here, draw.here)
        elif name and number:
            cell.write('IF({1}=0,"base case",{0})', name.here, number.here)
        elif draw:
            cell.write('IF({0}=0,"base case","draw "&{0})', draw.here)

    def complete(self) -> None:
        sheet, comparison, settings = self.sheet, self.case.comparison, self.settings
        self.checks.banner(sheet, sheet.height + 1)
        if self.book.header:
            sheet.texts(sheet.height, 0, ["Confidential"]).mark = "confidential"
        workings = self.book.sheet("Ranking", 7, "Workings for the incremental table and the plane")
        cost, effect = (self.live[each.name] if each else None for each in (comparison.cost, comparison.effect))
        ranking = Ranking(workings, comparison, cost, effect)
        if comparison.intervention is not None and comparison.pairs:
            title = f"{comparison.intervention} against each comparator, {wording.basis(comparison)}"
            sheet.texts(sheet.height + 1, 0, [title], "title")
            show_pairs(sheet, ranking, settings.threshold, settings.severity_weight)
        sheet.texts(top := sheet.height + 1, 0, [f"Fully incremental analysis, {wording.basis(comparison)}"], "title")
        ranking.show(sheet, top + 1, settings.threshold, settings.severity_weight)
        if settings.severity_weight is not None:
            sheet.texts(row := sheet.height + 1, 0, ["Severity weight"])
            sheet.blank(row, 1, style="plain").fill(settings.severity_weight.here.node)

        sheet.texts(top := sheet.height + 1, 0, ["Showing", "Checks", "Same as psa's results"], down=True)
        showing = sheet.texts(top, 1, ["base case"], "state")
        sound, same = (sheet.texts(top + i, 1, [text], "verdict") for i, text in enumerate(("", "yes"), 1))
        self._showing(showing)
        self.checks.summarise(sound)
        agrees = f'IFERROR(IF(MAX({{0}})<={AGREEMENT:.0E},"yes","no: changed"),"no: changed")'
        if settings.scenario and settings.selected:
            both = settings.scenario.here, settings.selected.here
            same.write(f'IF(AND({{1}}<>0,{{2}}<>0),"not stored",{agrees})', self.gaps.whole, *both)
        else:
            same.write(agrees, self.gaps.whole)
        _plane(self.book, self.case, self.live, self.draws, ranking)
