"""The sheet of parameters, and the draws that can stand in for their base values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from psa.excel.case import Case
from psa.excel.cells.grid import Book, CellBlock, address
from psa.excel.cells.references import Indexed
from psa.excel.merging import SCENARIO, switched
from psa.excel.sheets.definitions import Definitions
from psa.excel.sheets.inputs.families import lay_out_families
from psa.excel.sheets.inputs.settings import Settings
from psa.formula.graph import ZERO, Node, equal, parameter, where


@dataclass(frozen=True)
class DrawSheet:
    """The columns of the sheet of draws. `parameters` are by scenario and name, `outcomes` by strategy and outcome."""

    numbers: CellBlock
    parameters: dict[tuple[int, str], CellBlock]
    outcomes: dict[tuple[str, str], CellBlock]


def lay_out_draws(book: Book, case: Case) -> DrawSheet:
    base, parameters = case.base, {}
    sheet = book.sheet("Draws", 6, f"The first {len(base.draws):,} draws, and psa's results for them")
    numbers = sheet.column("selected_draw", np.arange(1.0, len(base.draws) + 1), "plain")
    sheet.column("draw, in a result folder", base.draws.index, "plain")
    marks = {entry["name"]: entry["mark"] for each in case.variants[::-1] for entry in each.inputs.to_dict("records")}
    for number, each in enumerate(case.variants):
        for name, column in each.draws.items():
            made = parameters[number, str(name)] = sheet.column(
                f"{name}, in scenario {number}" if number else str(name), column
            )
            made.mark = marks[name]
    outcomes = {
        (strategy, outcome): sheet.column(f"{outcome}: {strategy}", base.outcomes[s, o, 1:])
        for s, strategy in enumerate(case.comparison.strategies)
        for o, outcome in enumerate(case.decision.outcomes)
    }
    return DrawSheet(numbers, parameters, outcomes)


def selected_or(base: Node, selected: CellBlock | None, draws: CellBlock | None) -> Node:
    """The `base` case, or the selected row of `draws`."""
    if selected is None or draws is None:
        return base
    return where(equal(selected.here.node, 0), base, Indexed(selected.here, draws.whole).node)


def lay_out_parameters(
    case: Case, names: Mapping[str, str], settings: Settings, draws: DrawSheet | None, shared: Definitions
) -> None:
    """`shared` is told the cell that formulas read for each."""
    headings = ("Name", "#Base value", "#Live value", "Label", "Unit", "Distribution", "#2.5%", "#97.5%", "Source")
    book, columns = settings.book, draws.parameters if draws else {}
    sheet = book.sheet("Parameters", 1, "Parameters", headings)
    entries: dict[str, dict[int, Any]] = {name: {} for name in names}
    for number, each in enumerate(case.variants):
        for entry in each.inputs.to_dict("records"):
            entries[entry["name"]][number] = entry
    gridded = lay_out_families(book, {name: own[0]["members"] for name, own in entries.items() if 0 in own})
    for name, own in entries.items():
        cells, row = {}, sheet.height
        for number, entry in own.items():
            if number:
                about = (entry["label"], entry["distribution"], entry["source"])
                cells[number] = settings.scenarios.cell(case.variants[number].name, name, *about)
            else:
                cells[0] = gridded.get(name) or sheet.blank(row, 1, style="input")
                cells[0].name = names[name]
            cells[number].values[0, 0], cells[number].mark = entry["base"], entry["mark"]
        entry, usual = own[min(own)], cells[min(own)]
        sheet.texts(row, 0, [names[name]])
        if usual.sheet is not sheet:
            sheet.texts(row, 1, [f"{usual.sheet.name}, {address(usual)}"], "pointer")
        by_scenario = {
            number: selected_or(cells.get(number, usual).here.node, settings.selected, columns.get((number, name)))
            for number in range(len(case.variants))
            if number in own or (number, name) in columns
        }
        (_, first), *others = by_scenario.items()
        formula = switched(first, [((number,), each) for number, each in others], shared.known.get(SCENARIO, ZERO))
        live = usual
        if formula.args or usual.sheet is not sheet:
            shown = sheet.blank(row, 2)
            shown.fill(formula)
            shown.mark = next(filter(None, (each["mark"] for each in own.values())), "")
            if formula.args:
                live, shown.name = shown, book.names.for_cell(f"{names[name]}_live")
        sheet.texts(row, 3, [entry["label"] if entry["label"] != names[name] else "", entry["unit"]])
        sheet.texts(row, 5, [entry["distribution"]]).mark = entry["mark"]
        sheet.block(row, 6, [entry["low"], entry["high"]]).mark = entry["mark"]
        sheet.texts(row, 8, [entry["source"]])
        whose = [*(key for _, key, _ in entry["members"]), *name.split(".", 1)[1:]]
        shared.known[parameter(name)] = shared.traced(live, ZERO, whose).here.node
