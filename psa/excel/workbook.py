"""A study's workbook, sheet by sheet, or the reason why it can have none."""

from __future__ import annotations

from psa.errors import Place, mistake
from psa.evaluators.choice import personal
from psa.excel.cells.grid import Book
from psa.excel.sheets.checks import Checks
from psa.excel.sheets.decision import lay_out_strategies
from psa.excel.sheets.definitions import Definitions
from psa.excel.sheets.inputs import Case, Settings, lay_out_draws, lay_out_parameters
from psa.excel.sheets.results import lay_out_results
from psa.excel.sheets.tables import TableSheets
from psa.excel.sheets.types import exporter_for
from psa.formula.graph import apply, parameter, total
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


def lay_out(case: Case, place: Place, progress: Progress) -> Book:
    book = Book(case.title, place)
    names = book.names.for_cells(list(case.inputs["name"]))
    settings = Settings(book, case)
    settings.add_choices()
    draws = lay_out_draws(book, case) if len(case.draws) else None
    parameters = lay_out_parameters(book, case, names, settings.selected, draws)
    shared, checks = Definitions(book, TableSheets(book, settings.infinity)), Checks(book)
    shared.known |= parameters
    settings.add_terms(shared)
    for shares in case.shares:
        off = apply("abs", total(parameters[parameter(name)] for name in shares) - 1)
        checks.add("Parameters", f"The shares of {shares[0].partition('.')[0]} sum to 1", off)
    totals = lay_out_strategies(case, shared, checks, progress)
    shared.name_cells(set(names))
    settings.add_notes()
    lay_out_results(book, case, totals, settings, draws, checks)
    return book
