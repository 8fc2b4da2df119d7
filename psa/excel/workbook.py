"""A study's workbook, sheet by sheet, or the reason why it can have none."""

from __future__ import annotations

from psa.errors import Place, mistake
from psa.evaluators.choice import personal
from psa.excel.case import Case
from psa.excel.cells.grid import Book
from psa.excel.cells.references import over
from psa.excel.merging import SCENARIO, switched
from psa.excel.sheets.checks import Checks
from psa.excel.sheets.decision import lay_out_strategies
from psa.excel.sheets.definitions import Definitions
from psa.excel.sheets.inputs.parameters import lay_out_draws, lay_out_parameters
from psa.excel.sheets.inputs.settings import Settings
from psa.excel.sheets.results import ResultSheets
from psa.excel.sheets.severity import SeveritySheets
from psa.excel.sheets.tables import TableSheets
from psa.excel.sheets.types import exporter_for
from psa.formula.graph import ZERO, apply, parameter, total
from psa.model.compiled import Decision
from psa.progress import Progress


def check_expressible(decision: Decision) -> None:
    for model in decision.models:
        lead = f"The model '{model.name}' cannot be exported:"
        if (reason := personal(model)) is not None:
            cause = f"{lead} {reason[1]}, so only simulated patients can follow it."
            raise mistake(reason[0], cause, "A workbook follows a cohort. Export a cohort version of the model.")
        if (obstacle := exporter_for(model).obstacle(model)) is not None:
            cause, remedy = obstacle
            raise mistake(model.place, f"{lead} {cause}.", remedy)


def _check_shares(case: Case, shared: Definitions, checks: Checks) -> None:
    for shares in dict.fromkeys(each for variant in case.variants for each in variant.shares):
        off = apply("abs", total(map(parameter, shares)) - 1)
        without = [number for number, each in enumerate(case.variants) if shares not in each.shares]
        off = shared.place(switched(off, [(without, ZERO)] if without else []))
        checks.add("Parameters", f"The shares of {shares[0].partition('.')[0]} sum to 1", off, of_input=True)


def lay_out(case: Case, place: Place, progress: Progress) -> tuple[Book, dict[int, str]]:
    """With how its formulas miss psa's own results, by the number of the scenario. It is whole only if none do."""
    book = Book(case.title, place)
    names = book.names.for_cells(list(dict.fromkeys(name for each in case.variants for name in each.inputs["name"])))
    names = {name: names[name] for each in case.variants for name in each.inputs["name"]}
    checks = Checks(book)
    settings = Settings(book, case, checks)
    settings.add_choices()
    draws = lay_out_draws(book, case) if len(case.base.draws) else None
    shared = Definitions(book, TableSheets(book, settings.infinity, case.marks), settings.scenarios.cell)
    if settings.scenario is not None:
        shared.known[SCENARIO] = settings.scenario.here.node
    lay_out_parameters(case, names, settings, draws, shared)
    settings.add_terms(shared)
    _check_shares(case, shared, checks)
    totals = lay_out_strategies(case, shared, checks, progress)
    severity = SeveritySheets(case.severity, settings, shared, totals) if case.severity else None
    for column, table in shared.tables.hazards.items():
        checks.add(f"Table {table}", "No value that a curve reads is below 0", -over("MIN", column.whole), 0, True)
    shared.name_cells(set(names))
    if severity is not None:
        severity.watch_inputs()
    results = ResultSheets(case, totals, settings, draws, checks)
    if not (misses := results.misses(progress)):
        settings.add_notes()
        results.complete()
    return book, misses
