"""The row of each strategy and draw in a long table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from psa.errors import InputError, Place, listed, mistake
from psa.tabular.draw_columns import slices
from psa.tabular.draw_columns.draws import Remarks, Rows, option
from psa.tabular.draw_columns.increments import named_increment
from psa.tabular.draw_columns.rows import counter_column, labels_in, without_summaries
from psa.tabular.sheets import Sheet


@dataclass(frozen=True)
class LongRows:
    """`sheet` is without its summaries, `draw` is its column of labels, and `rows` is (strategies, draws)."""

    sheet: Sheet
    draw: str | None
    strategies: tuple[str, ...]
    labels: list[str]
    rows: Rows


def long_rows(
    sheet: Sheet, strategy: str, draw: str | None, outcomes: Sequence[str], remarks: Remarks, prefix: str = ""
) -> LongRows:
    """`prefix` is what limits a `--where` to this table."""
    if draw is None and (counter := counter_column(sheet, [strategy, *outcomes])) is not None:
        labels = labels_in(sheet, counter)
        if len(set(labels)) < len(labels):  # Otherwise it numbers the rows.
            draw = counter
    sheet = without_summaries(sheet, draw, strategy, outcomes, remarks)
    places: dict[str, dict[str, int]] = {}
    names, labels = sheet.texts(strategy, option("strategy")), labels_in(sheet, draw) if draw is not None else []
    for row, name in enumerate(names):
        own = places.setdefault(name, {})
        label = labels[row] if labels else str(len(own) + 1)
        if not name:
            raise mistake(sheet.place(row, strategy), "The row has no strategy.", "Name it, or delete the row.")
        if label in own:
            keys = list(zip(names, labels, strict=True))
            apart = slices.telling_apart(sheet, keys, [strategy, draw or "", *outcomes])
            raise _repeated(sheet.place(row, strategy), name, label, apart, prefix)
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
    return LongRows(sheet, draw, tuple(places), every, rows)


def _repeated(place: Place, name: str, label: str, apart: dict[str, list[str]], prefix: str) -> InputError:
    cause = f"'{name}' has two rows for draw {label}."
    if not apart:
        return mistake(place, cause, "Give one row for each strategy and draw, or correct --draw.")
    return mistake(place, f"{cause} The rows differ in {slices.described(apart)}.", slices.choosing(apart, prefix))
