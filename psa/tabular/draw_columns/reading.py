"""Draws that another program made: a long or a wide table -> each strategy's costs and effects."""

from __future__ import annotations

import contextlib
from collections import Counter

import numpy as np

from psa.arrays import Array
from psa.errors import InputError, Place, listed, mistake, nearest
from psa.tabular.draw_columns import columns as columns
from psa.tabular.draw_columns.draws import Foreign, Hints, Remarks, option
from psa.tabular.draw_columns.increments import keep_strategies, named_increment
from psa.tabular.draw_columns.parameters import aligned, read_parameters
from psa.tabular.draw_columns.rows import counter_column, keep_draws, labels_in, without_summaries
from psa.tabular.sheets import Sheet

__all__ = ["Foreign", "Hints", "read_foreign"]


def read_foreign(sheet: Sheet, hints: Hints, more: Sheet | None) -> Foreign:
    """Parameters are among the columns of `sheet`, and of `more` if there is one."""
    strategy, draw = _strategy_column(sheet, hints), columns.key_column(sheet, "draw", hints.draw)
    found, sheet, draw, used = _wide(sheet, hints, draw) if strategy is None else _long(sheet, hints, strategy, draw)
    reading, written = found.remarks.reading, found.strategies
    keep_draws(found, sheet, draw is not None)
    if hints.strategies is None or len(hints.strategies) != len(found.strategies):
        keep_strategies(found)
    shown = _renamed(found.strategies, hints)
    reading.append(f"The strategies are {listed(shown)}.")
    found.strategies = shown
    if len(found.labels) == 1:
        return found
    reading.append(f"There are {len(found.labels):,} draws.")
    wanted, results = hints.parameters, written if strategy is None else ()
    if more is not None:
        more, rows, key = aligned(found, more, hints, draw is not None)
        apart = None if wanted is None else [each for each in wanted if each in more.header or each not in sheet.header]
        read_parameters(found, more, rows, apart, [key], ())
        wanted = None if wanted is None else [each for each in wanted if each not in (apart or ())]
    read_parameters(found, sheet, found.rows, wanted, [*used, draw or ""], results)
    reading.append(
        f"The parameters are {listed(found.parameters, 40)}." if found.parameters else "There are no parameters."
    )
    return found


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
    if draw is None and (counter := counter_column(sheet, [strategy, *outcomes])) is not None:
        labels = labels_in(sheet, counter)
        if len(set(labels)) < len(labels):  # Otherwise it numbers the rows.
            draw = counter
    sheet = without_summaries(sheet, draw, strategy, outcomes, remarks)
    places: dict[str, dict[str, int]] = {}
    labels = labels_in(sheet, draw) if draw is not None else []
    for row, name in enumerate(sheet.texts(strategy, option("strategy"))):
        own = places.setdefault(name, {})
        label = labels[row] if labels else str(len(own) + 1)
        if not name or label in own:
            cause = f"'{name}' has two rows for draw {label}." if name else "The row has no strategy."
            raise mistake(
                sheet.place(row, strategy), cause, "Give one row for each strategy and draw, or correct --draw."
            )
        own[label] = row
    most = max(map(len, places.values()))
    for name in [each for each in places if len(places[each]) < most and named_increment(each, tuple(places))]:
        remarks.reading.append(f"'{name}' holds increments, and is left out.")
        del places[name]
    every = list(dict.fromkeys(label for own in places.values() for label in own))
    for name, own in places.items():
        if len(own) < len(every):
            missing = next(label for label in every if label not in own)
            raise mistake(
                Place(sheet.file), f"'{name}' has no row for draw {missing}.", "Give every strategy the same draws."
            )
    for spelling, times in Counter(name.casefold() for name in places).most_common(1):
        if times > 1:
            alike = listed(name for name in places if name.casefold() == spelling)
            remarks.warn(f"{alike} are taken for different strategies.", "If they are one, spell them alike.")
    rows = np.array([[own[label] for label in every] for own in places.values()])
    remarks.reading += [
        f"Strategies are in '{strategy}'.",
        f"Costs are in '{cost}', and effects in '{effect}'." if cost else f"Effects are in '{effect}'.",
    ]
    if len(every) > 1:
        remarks.reading.append(f"Draws are matched by {'their order' if draw is None else f'the column {draw!r}'}.")
    costs = None if cost is None else sheet.numbers(cost, option("cost"))[rows]
    effects = sheet.numbers(effect, option("effect"))[rows]
    return Foreign(tuple(places), costs, effects, effect, every, rows, remarks), sheet, draw, [strategy, *outcomes]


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
