"""Every stored table on a sheet of its own, with the names and the digits of its CSV file."""

from __future__ import annotations

import functools
import io
import math
from collections.abc import Callable
from typing import Any

import pandas as pd
import xlsxwriter

from psa.analysis.spread import QUADRANTS
from psa.figures import wording
from psa.reporting import cells
from psa.reporting.record import Record

MAX_ROWS = 200_000

_SHEETS = {
    "base_case": "Deterministic incremental results",
    "icer": "Probabilistic incremental results",
    "severity": "Results with the severity weight",
    "outcomes": "Every outcome",
    "inputs": "Inputs",
    "models": "Models and their settings",
    "breakdown": "Where each outcome comes from, in the base case",
    "time_in_state": "Time in each state, in the base case",
    "trace": "Cohort trace, in the base case",
    "trackers": "Trackers at the end",
    "intervals": "Means and 95% intervals",
    "increments": "Increments against the comparator",
    "quadrants": "Share of the draws in each quadrant",
    "ceac": "Acceptability and expected loss, by threshold",
    "pairwise": "Chance that one strategy beats another",
    "evpi": "Value of perfect information",
    "evppi": "Value of learning some inputs",
    "tornado": "Each input at the ends of its range",
    "thresholds": "Values at which the best strategy changes",
    "one_way": "Each input over its range",
    "two_way": "Pairs of inputs over their ranges",
    "scenarios": "Scenarios",
    "subgroups": "Subgroups",
    "sobol": "Sobol indices",
    "morris": "Morris screening",
    "convergence": "Running means and their standard errors",
    "noise": "Noise between simulated patients",
    "dropped": "Dropped draws",
    "verification": "Checks of the model",
    "doubts": "What is allowed, but may not be meant",
}
_SHARES = ("probability", "probability_se", "noise_share", *QUADRANTS)
# Their rows differ in unit or size, so each is rounded on its own.
_MIXED = ("inputs", "outcomes", "breakdown", "trackers", "intervals", "thresholds")
_OF_INPUTS = ("value", "base", "low", "high", "x", "y", "base_x", "base_y")


def workbook(record: Record) -> bytes:
    names = [name for name in dict.fromkeys([*_SHEETS, *record.tables]) if name in record.tables]
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        style = functools.cache(lambda **options: book.add_format(options))
        contents = book.add_worksheet("Contents")
        contents.fit_to_pages(1, 0)
        contents.set_column(0, 0, 16)
        contents.set_column(1, 1, 80)
        cells.write_text(contents, 0, 0, record.manifest["title"], style(bold=True, font_size=14))
        benefit = wording.at_threshold(record.comparison) or " the one outcome, turned so that more is better"
        cells.write_text(
            contents, 1, 0, f"Amounts are {wording.basis(record.comparison)}. Net benefit (nmb) is{benefit}."
        )
        for row, name in enumerate(names, 3):
            table, about = record.tables[name], _SHEETS.get(name, "")
            if len(table) > MAX_ROWS:
                contents.write_row(row, 0, [name, f"{about}. It is too long for this file: see tables/{name}.csv."])
                continue
            contents.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            contents.write_string(row, 1, about)
            _sheet(book.add_worksheet(name), name, table, style)
    return buffer.getvalue()


def _sheet(sheet: Any, name: str, table: pd.DataFrame, style: Callable[..., Any]) -> None:
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    for position, (key, column) in enumerate(table.items()):
        heading, values = str(key), column.tolist()
        numeric = pd.api.types.is_numeric_dtype(column)
        side = {"align": "right"} if numeric else {"align": "left", "indent": 1}
        cells.write_text(sheet, 0, position, heading, style(**cells.HEADER, **side))
        if not numeric:
            widest = max(map(cells.width, set(values)), default=0)
            for row, text in enumerate(values, 1):
                cells.write_text(sheet, row, position, text, style(**side, text_wrap=widest > 60))
        elif pd.api.types.is_bool_dtype(column):
            sheet.write_column(1, position, values)
            widest = 6
        else:
            whole = pd.api.types.is_integer_dtype(column) or bool((column.dropna() % 1 == 0).all())
            places, widest = 0 if whole else wording.decimals(values, 5), 10
            for row, value in enumerate(values, 1):
                if name in _MIXED or heading in _OF_INPUTS:
                    places = 0 if value % 1 == 0 else wording.decimals([value], 5)
                if math.isfinite(value):
                    shown = "0.00%" if heading in _SHARES and name != "trace" else cells.number_format(places)
                    sheet.write_number(row, position, value, style(num_format=shown))
                    widest = max(widest, len(f"{value:,.{places}f}"))
        sheet.set_column(position, position, min(max(widest, cells.width(heading)), 60) + 3)
