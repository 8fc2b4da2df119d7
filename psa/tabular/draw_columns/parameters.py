"""The parameters of another program's draws: beside the outcomes, or in a file of their own."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from psa.arrays import Array
from psa.errors import InputError, Place, listed, mistake
from psa.tabular.draw_columns import slices
from psa.tabular.draw_columns.columns import is_result, key_column
from psa.tabular.draw_columns.draws import Foreign, Hints, Remarks, Rows, option
from psa.tabular.draw_columns.matching import draw_order
from psa.tabular.draw_columns.rows import counter_column, draws_among, labels_in, without_summaries
from psa.tabular.layout import NO_VALUE
from psa.tabular.numerals import readings
from psa.tabular.sheets import Sheet

COHORT = ".n_indiv"  # heemod's column for the number of people that its totals are of.


def is_numeric(sheet: Sheet, position: int, rows: Rows) -> bool:
    """Mostly, so that a stray word in a column of numbers is a mistake, and a small table at the side is not."""
    cells = sheet.columns[position]
    sample = [cells[row] for row in rows.ravel()[:: max(1, rows.size // 499) | 1]]
    numbers = [
        bool(readings(each)) or each.casefold() in ("true", "false")
        if isinstance(each, str)
        else bool(np.isfinite(each))
        for each in sample
    ]
    errors = any(isinstance(each, str) and NO_VALUE.fullmatch(each) for each in sample)
    return 2 * sum(numbers) >= len(sample) or (any(numbers) and errors)


def aligned(found: Foreign, more: Sheet, hints: Hints, labelled: bool) -> tuple[Sheet, Rows, str]:
    """A file of parameters without its summaries; its row for each draw; and its column of labels."""
    remarks, count = Remarks(more.file, found.remarks.reading, found.remarks.warnings), len(found.labels)
    key = key_column(more, "draw", hints.draw if hints.draw in more.header else None)
    key = counter_column(more, []) if key is None else key
    more = without_summaries(more, key, None, [], remarks)
    rows = np.arange(len(more.lines))
    if len(rows) > count:
        numeric = [name for i, name in enumerate(more.header) if name != key and is_numeric(more, i, rows)]
        if numeric:
            rows = draws_among(np.array([more.numbers(name, option("parameter_file")) for name in numeric[:20]]))
    every = labels_in(more, key) if key is not None else None
    labels = [every[row] for row in rows] if every else None
    unlike = f"Its rows are not the {count:,} draws of '{found.remarks.file}'."
    if len(rows) != count:
        raise mistake(Place(more.file), f"{unlike} It has {len(rows):,}.", "Give one row for each draw.")
    order = draw_order(found.remarks.file, found.labels if labelled else None, labels, count, more.file)
    how = "labels" if labels and labelled else "order"
    remarks.reading.append(f"The parameter file's rows are matched to the draws by their {how}.")
    return more, rows[order][None], key or ""


def _reported(sheet: Sheet) -> set[str]:
    """The columns that the program's own layout shows to be results.

    TreeAge reports each payoff and tracker as it does the effect, with the strategy in brackets.
    heemod puts a model's totals before `.n_indiv`, and its parameters after.
    """
    ends = tuple(found[1] for each in sheet.header if (found := re.fullmatch(r"Eff(?:ectiveness)?( \(.+\))", each)))
    totals = sheet.header[: sheet.header.index(COHORT) + 1] if COHORT in sheet.header else ()
    declared = [each for each in (".cost", ".effect") if each in sheet.header]
    return {*totals, *declared, *(each for each in sheet.header if each.endswith(ends))}


def read_parameters(
    found: Foreign,
    sheet: Sheet,
    rows: Rows,
    wanted: Collection[str] | None,
    used: Collection[str],
    strategies: Collection[str],
) -> None:
    """Those `wanted`; or else every column of numbers that is not `used`, and is no result of the `strategies`."""
    remarks, left_out, reported = found.remarks, dict[str, list[str]](), _reported(sheet)
    named = None if wanted is None else [sheet.heading(each, option("parameters")) for each in wanted]
    for name in (
        [each for each in sheet.header if each not in used and each not in found.parameters] if named is None else named
    ):
        why = ""
        if named is None and (is_result(name, strategies) or name in reported):
            why = "results"
        elif named is None and not is_numeric(sheet, sheet.header.index(name), rows):
            why = "text, or mostly empty"
            _warn_of_text(sheet, name, rows, remarks)
        elif not name or name == "draw":
            why = "having no name that a parameter can take"
        else:
            values = _numbers(sheet, name, rows)
            if not np.allclose(values, values[0], rtol=1e-12, atol=0):
                why = "not the same for all strategies"
            elif np.ptp(values[0]) == 0:
                why = "constant"
            elif named is None and len(values[0]) > 9 and (np.diff(values[0]) == 1).all():
                why = "row numbers"
            else:
                found.parameters[name] = values[0]
        if why and named is not None:
            raise mistake(option("parameters"), f"'{name}' is no parameter: it is {why}.", "Leave it out.")
        if why and name:
            left_out.setdefault(why, []).append(name)
    remarks.reading += [f"Left out, as {why}: {listed(names)}." for why, names in left_out.items()]


def _numbers(sheet: Sheet, name: str, rows: Rows) -> Array:
    """Only the rows of draws need be numbers. In a long table, a parameter may be given for one strategy alone."""
    cells = sheet.cells(name, option("parameters"))
    try:
        return sheet.numbers(name, option("parameters"))[rows]
    except InputError:
        given = [each for each in rows if not all(str(cells[row]).casefold() in ("", "na", "nan") for row in each)]
    try:
        return np.array([[sheet.number(cells[row], row, name) for row in each] for each in given or rows])
    except InputError as error:
        first = error.problems[0]
        remedy = f"{first.remedy} If the column is no parameter, list those that are with --parameters."
        raise InputError(replace(first, remedy=remedy)) from None


def _warn_of_text(sheet: Sheet, name: str, rows: Rows, remarks: Remarks) -> None:
    """It may be a parameter in part. Or it may name scenarios, which are no sample from one distribution."""
    cells = sheet.columns[sheet.header.index(name)]
    texts = np.array([str(cells[row]) for row in rows[0]])
    if name and sum(bool(readings(each)) for each in texts[:: 1 + len(texts) // 500]) > max(
        10, min(len(texts), 500) / 10
    ):
        cause = f"'{name}' has many numbers but more gaps or words, so it is not taken for a parameter."
        remarks.warn(cause, "If it is one, give it a number in every draw.")
    kinds, sizes = np.unique(texts, return_counts=True)
    in_blocks = (texts[1:] != texts[:-1]).sum() == len(kinds) - 1
    if len(kinds) > 1 and in_blocks and sizes.min() == sizes.max() >= 10 and "" not in kinds:
        cause = (
            f"The column '{name}' splits the rows into {listed(kinds, 4)}, and all are taken for draws of one analysis."
        )
        remarks.warn(
            cause, f"If they are scenarios or subgroups, analyse each alone: {slices.where_option(name, texts[0])}."
        )
