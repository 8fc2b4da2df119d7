"""The sheet of results, how they agree with psa's own, and the cost-effectiveness plane."""

from __future__ import annotations

import numpy as np

from psa.errors import listed
from psa.excel.cells.grid import Book, CellBlock, Chart, ChartSeries, Worksheet
from psa.excel.cells.references import over
from psa.excel.sheets.checks import Checks
from psa.excel.sheets.incremental import Ranking
from psa.excel.sheets.inputs import Case, DrawSheet, Settings, selected_or
from psa.figures import wording
from psa.formula.graph import Node, apply, total
from psa.model.compiled import Amounts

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


def _agreement(
    book: Book, case: Case, live: dict[str, CellBlock], selected: CellBlock | None, draws: DrawSheet | None
) -> CellBlock:
    """Gives the relative differences."""
    sheet = book.sheet("Agreement", 4, "This workbook against psa's own results. They agree until an input is changed")
    pairs = [(s, o, name) for s in range(len(case.comparison.strategies)) for o, name in enumerate(live)]
    sheet.column("Strategy", [case.comparison.strategies[s] for s, _, _ in pairs], "text")
    sheet.column("Outcome", [name for _, _, name in pairs], "text")
    for heading in ("psa: base case", "psa: what is selected", "This workbook", "Relative difference"):
        sheet.texts(1, sheet.width, [heading], "number heading")
    gaps = sheet.blank(2, 5, len(pairs), style="small")
    for row, (s, o, name) in enumerate(pairs):
        base, stored, own = (
            sheet.block(2 + row, 2, [case.outcomes[s, o, 0]]),
            sheet.blank(2 + row, 3),
            sheet.blank(2 + row, 4),
        )
        if selected and draws:
            selected_or(stored, base, selected, draws.outcomes[case.comparison.strategies[s], name])
        else:
            stored.fill(base.here.node)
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
            clouds.append(draws.numbers.sheet.column(heading, len(case.draws)))
            clouds[-1].fill(extra(own, others))
        series.append(ChartSeries(ranking.names.cell(s), clouds[-2].whole, clouds[-1].whole, s, "cloud"))
    marks = [ChartSeries(ranking.names.cell(s), points[0].cell(s), points[1].cell(s), s, "point") for s in shown]
    series = [*marks, *series, *marks] if series else marks  # Excel draws the last on top, and LibreOffice the first.
    title = "Cost-effectiveness plane" if comparison.trades_off else "Results"
    if several:
        title += f", against {comparison.comparator}"
    if draws:
        title += ". Labelled points are the live model"
    titles = ["Draw", *(wording.axis_title(comparison, each) for each in measures)]
    book.charts.insert(0, Chart(title, titles[-2], titles[-1], series))


def lay_out_results(
    book: Book, case: Case, totals: list[Amounts], settings: Settings, draws: DrawSheet | None, checks: Checks
) -> None:
    """A workbook that misses psa's own results is refused."""
    sheet, comparison = book.sheet("Results", 0), case.comparison
    sheet.frozen = (1, 1)
    live = _outcomes(sheet, case, totals)
    gaps = _agreement(book, case, live, settings.selected, draws)
    if not gaps.values.max() <= AGREEMENT or checks.failed:
        found = f"fail {listed(checks.failed, 2)}" if checks.failed else "not give psa's results to nine digits"
        remedy = "Excel has no infinity: look for a division by 0 or an overflow that psa carries through to a result."
        raise book.refusal(f"In Excel's arithmetic, its formulas would {found}.", remedy)
    workings = book.sheet("Ranking", 7, "Workings for the incremental table and the plane")
    cost, effect = (live[each.name] if each else None for each in (comparison.cost, comparison.effect))
    ranking = Ranking(workings, comparison, cost, effect)
    sheet.texts(top := sheet.height + 1, 0, [f"Fully incremental analysis, {wording.basis(comparison)}"], "title")
    ranking.show(sheet, top + 1, settings.threshold, settings.severity_weight)

    sheet.texts(top := sheet.height + 1, 0, ["Showing", "Checks", "Same as psa's results"], down=True)
    showing, sound, same = (
        sheet.texts(top + i, 1, [text], "verdict") for i, text in enumerate(("base case", "", "yes"))
    )
    if settings.selected:
        showing.write('IF({0}=0,"base case","draw "&{0})', settings.selected.here)
    checks.summarise(sound)
    same.write(f'IFERROR(IF(MAX({{0}})<={AGREEMENT:.0E},"yes","no: changed"),"no: changed")', gaps.whole)
    _plane(book, case, live, draws, ranking)
