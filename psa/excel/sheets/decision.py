"""The decision tree: every path with its probability and its worth, and the sheets of the models at its ends."""

from __future__ import annotations

from collections import defaultdict

from psa.excel.case import Case
from psa.excel.cells.names import ExcelNames
from psa.excel.cells.references import over
from psa.excel.sheets.by_cycle import Common
from psa.excel.sheets.checks import Checks, off_by
from psa.excel.sheets.definitions import Definitions
from psa.excel.sheets.model import ModelSheets
from psa.excel.sheets.sizes import size_of
from psa.excel.sheets.types import exporter_for
from psa.formula.graph import ZERO, apply, gate, total
from psa.model.checks import NOT_NEGATIVE
from psa.model.compiled import Amounts, CycleModel, Model, Strategy
from psa.progress import Progress

_STEM = 19  # Excel gives a sheet's name 31 letters.


def _title(strategy: Strategy, model: Model) -> str:
    """With the path to it, if the strategy has other models."""
    route = next(path.route for path in strategy.paths if path.model is model)
    return strategy.name if len(strategy.models) == 1 else " > ".join(route)


def _in_common(case: Case, shared: Definitions) -> dict[Model, Common]:
    alike: dict[object, list[CycleModel]] = defaultdict(list)
    for model in case.decision.models:
        if isinstance(model, CycleModel):
            alike[model.name, model.timeline].append(model)
    found: dict[Model, Common] = {}
    for models in alike.values():
        size = size_of(models[0].name, case.variants)
        found |= dict.fromkeys(models, Common(shared, models, size, case.decision.time_unit))
    return found


def lay_out_strategies(case: Case, shared: Definitions, checks: Checks, progress: Progress) -> list[Amounts]:
    """Gives each strategy's outcomes, but for those that are sums."""
    decision, stems, totals, found = case.decision, ExcelNames(), dict[Model, Amounts](), []
    plain, common = decision.plain_outcomes, _in_common(case, shared)
    headings = (
        "Path",
        "#Probability",
        *(f"#{name}, discounted" for name in plain),
        *(f"#{name}, weighted" for name in plain),
    )
    sheet = shared.book.sheet(
        "Decision tree", 4, "Each strategy's paths. Their weighted amounts add up to its results", headings
    )
    progress.begin("Laying out the strategies", len(decision.strategies))
    for strategy in decision.strategies:
        for model in (model for model in strategy.models if model not in totals):
            entered, title = (
                total(each.models.get(model, ZERO) for each in decision.strategies),
                _title(strategy, model),
            )
            sheets = ModelSheets(
                model, entered, stems.for_sheets(title, _STEM), title, shared, checks, common.get(model)
            )
            totals[model] = exporter_for(model).lay_out(model, sheets, decision.time_unit, case.base.values)
            sheets.repeat_checks()
        top, count = sheet.height, len(strategy.paths)
        sheet.texts(top, 0, [" > ".join(path.route) for path in strategy.paths], down=True)
        chances, *columns = (sheet.blank(top, left, count) for left in range(1, len(headings)))
        for row, path in enumerate(strategy.paths):
            chance = chances.put(shared.place(path.chance), row)
            for o, outcome in enumerate(plain):
                worth = shared.place(
                    path.worth.get(outcome, ZERO) + (totals[path.model][outcome] if path.model else ZERO)
                )
                amount = columns[o].put(worth, row)
                columns[len(plain) + o].put(
                    gate(chance, amount) if shared.may_fail(worth) or path.model else chance * amount, row
                )
        sheet.texts(top + count, 0, [f"{strategy.name}, in all"], "section")
        summed, *sums = (
            sheet.blank(top + count, each.left, style="total").put(over("SUM", each.whole), 0)
            for each in (chances, *columns[len(plain) :])
        )
        found.append(dict(zip(plain, sums, strict=True)))
        off = off_by(summed, over("MIN", chances.whole))
        checks.add(strategy.name, "The probabilities of its paths sum to 1, and none is below 0", off)
        for check in (each for each in strategy.checks if each.rule is NOT_NEGATIVE):
            short = shared.place(gate(check.reach, apply("max", -check.value, 0)))
            checks.add(strategy.name, f"The {check.subject} is not below 0", short, 0)
        progress.advance(1)
    for each in dict.fromkeys(common.values()):
        assert each.curves is not None
        each.curves.add_chart()
    return found
