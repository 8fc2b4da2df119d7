"""Draws that another program made: a long or a wide table -> each strategy's costs and effects."""

from __future__ import annotations

import contextlib

import numpy as np

from psa.arrays import Array
from psa.errors import InputError, Place, listed, mistake, nearest
from psa.tabular.draw_columns import columns as columns
from psa.tabular.draw_columns.draws import Foreign, Hints, Remarks, option
from psa.tabular.draw_columns.increments import keep_strategies
from psa.tabular.draw_columns.long_rows import long_rows
from psa.tabular.draw_columns.matching import distinctive
from psa.tabular.draw_columns.parameters import COHORT, aligned, read_parameters
from psa.tabular.draw_columns.rows import counter_column, keep_draws, labels_in, without_summaries
from psa.tabular.draw_columns.two_tables import join
from psa.tabular.sheets import Sheet

__all__ = ["Foreign", "Hints", "read_foreign"]


def read_foreign(sheet: Sheet, hints: Hints, more: Sheet | None, effects: Sheet | None = None) -> Foreign:
    """Parameters are among the columns of `sheet`, and of `more`. Beside `effects`, `sheet` has only costs."""
    if effects is not None:
        found, sheet, labelled = join(sheet, effects, hints)
        if _settle(found, sheet, hints, labelled):
            if more is None and hints.parameters:
                raise mistake(option("parameters"), "There is no file of parameters.", "Add --parameter-file.")
            if more is not None:
                more, rows, key = aligned(found, more, hints, labelled)
                read_parameters(found, more, rows, hints.parameters, [key], ())
            _tell_parameters(found)
        return found
    strategy, draw = _strategy_column(sheet, hints), columns.key_column(sheet, "draw", hints.draw)
    found, sheet, draw, used = _wide(sheet, hints, draw) if strategy is None else _long(sheet, hints, strategy, draw)
    # Columns that the user lists are numbered, but the strategies' other results still bear their names.
    results = () if strategy is not None else (*found.strategies, *_names_in(used, len(found.strategies)))
    if not _settle(found, sheet, hints, draw is not None):
        return found
    wanted = hints.parameters
    if more is not None:
        more, rows, key = aligned(found, more, hints, draw is not None)
        apart = None if wanted is None else [each for each in wanted if each in more.header or each not in sheet.header]
        read_parameters(found, more, rows, apart, [key], ())
        wanted = None if wanted is None else [each for each in wanted if each not in (apart or ())]
    read_parameters(found, sheet, found.rows, wanted, [*used, draw or ""], results)
    _tell_parameters(found)
    return found


def _settle(found: Foreign, sheet: Sheet, hints: Hints, labelled: bool) -> bool:
    """Keep the true draws and strategies, and say whether there is more than one draw."""
    keep_draws(found, sheet, labelled)
    if hints.strategies is None or len(hints.strategies) != len(found.strategies):
        keep_strategies(found)
    found.strategies = _renamed(found.strategies, hints)
    found.remarks.reading.append(f"The strategies are {listed(found.strategies)}.")
    if len(found.labels) > 1:
        found.remarks.reading.append(f"There are {len(found.labels):,} draws.")
    return len(found.labels) > 1


def _names_in(used: list[str], count: int) -> list[str]:
    """`used` holds each strategy's columns in turn."""
    return distinctive(used[:: len(used) // count]) if count > 1 else []


def _tell_parameters(found: Foreign) -> None:
    told = f"The parameters are {listed(found.parameters, 40)}." if found.parameters else "There are no parameters."
    found.remarks.reading.append(told)


def _strategy_column(sheet: Sheet, hints: Hints) -> str | None:
    if (found := columns.key_column(sheet, "strategy", hints.strategy)) is not None:
        if hints.strategy is None and hints.effect is None and not columns.single_columns(sheet, "effect"):
            with contextlib.suppress(InputError):  # In a wide table, it may name the best strategy of each draw.
                if len(columns.wide_columns(sheet, hints, Remarks(sheet.file))[1]) > 1:
                    return None
        return found
    if "" in sheet.header and not sheet.has_numbers("") and columns.single_columns(sheet, "cost"):
        return ""  # R's row names.
    return None


def _long(sheet: Sheet, hints: Hints, strategy: str, draw: str | None) -> tuple[Foreign, Sheet, str | None, list[str]]:
    """Also the sheet without its summaries, its column of draws, and the other columns used."""
    remarks = Remarks(sheet.file)
    cost, effect = columns.long_columns(sheet, hints, remarks)
    outcomes = [each for each in (cost, effect) if each]
    table = long_rows(sheet, strategy, draw, outcomes, remarks)
    sheet, draw, every, rows = table.sheet, table.draw, table.labels, table.rows
    remarks.reading += [
        f"Strategies are in '{strategy}'.",
        f"Costs are in '{cost}', and effects in '{effect}'." if cost else f"Effects are in '{effect}'.",
    ]
    if len(every) > 1:
        remarks.reading.append(f"Draws are matched by {'their order' if draw is None else f'the column {draw!r}'}.")
    costs = None if cost is None else sheet.numbers(cost, option("cost"))[rows]
    effects = sheet.numbers(effect, option("effect"))[rows]
    found = Foreign(table.strategies, costs, effects, effect, every, rows, remarks)
    if COHORT in sheet.header:
        _per_person(found, sheet)
    return found, sheet, draw, [strategy, *outcomes]


def _per_person(found: Foreign, sheet: Sheet) -> None:
    """heemod's totals are those of its cohort, and it divides them likewise for its own increments and EVPI."""
    people = sheet.numbers(COHORT, Place(sheet.file))[found.rows]
    if (people <= 0).any():
        place = sheet.place(int(found.rows[people <= 0][0]), COHORT)
        raise mistake(place, "The cohort has no people.", "Give its size, or delete the column.")
    found.effect = found.effect / people
    found.cost = None if found.cost is None else found.cost / people
    found.remarks.reading.append(f"Costs and effects are of a cohort, so they are divided by its size, '{COHORT}'.")


def _wide(sheet: Sheet, hints: Hints, draw: str | None) -> tuple[Foreign, Sheet, str | None, list[str]]:
    remarks = Remarks(sheet.file)
    word, pairs, lone = columns.wide_columns(sheet, hints, remarks)
    used = [heading for each in pairs.values() for heading in each]
    draw = counter_column(sheet, used) if draw is None else draw
    sheet = without_summaries(sheet, draw, None, used, remarks)
    remarks.reading += [f"'{name}' is in {listed(each)}." for name, each in pairs.items()]
    table = np.array([[sheet.numbers(heading, option("cost")) for heading in each] for each in pairs.values()])
    # A column with no partner is usually a parameter, such as a price; unless it is misspelt, or as large as a total.
    misspelt = len(lone) > 1 and any(nearest(name, lone[1]) for name in lone[0])
    if misspelt or any(
        _like(sheet, heading, table[:, i].mean(axis=1)) for i, each in enumerate(lone) for heading in each.values()
    ):
        unpaired = [heading for each in lone for heading in each.values()]
        cause = f"{listed(unpaired)} cannot be paired as a strategy's cost and effect."
        remarks.warn(cause, "If a strategy is missing, give its cost and its effect the same name.")
    count = len(sheet.lines)
    labels = labels_in(sheet, draw) if draw is not None else [str(row) for row in range(count)]
    cost = None if hints.cost == "none" else table[:, 0]
    return Foreign(tuple(pairs), cost, table[:, -1], word, labels, np.arange(count)[None], remarks), sheet, draw, used


def _like(sheet: Sheet, heading: str, means: Array) -> bool:
    """Whether the column is of the size of the strategies' totals."""
    try:
        return bool(0 < 0.8 * means.min() <= sheet.numbers(heading, option("cost")).mean() <= 3 * means.max())
    except InputError:
        return False


def _renamed(names: tuple[str, ...], hints: Hints) -> tuple[str, ...]:
    if hints.strategies is None:
        return names
    if len(set(hints.strategies)) != len(hints.strategies) or len(hints.strategies) != len(names):
        cause = f"The file has {len(names)} strategies: {listed(names)}."
        raise mistake(option("strategies"), cause, "Give as many different names, in that order.")
    for old, new in zip(names, hints.strategies, strict=True):
        if new != old and new in names and not new.isdecimal():
            cause = f"The file's order is {listed(names)}, so '{new}' would name another strategy's numbers."
            raise mistake(option("strategies"), cause, "Keep that order. To choose the comparator, use --comparator.")
    return tuple(hints.strategies)
