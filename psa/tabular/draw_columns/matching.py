"""Which draws and strategies of one file are those of another."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from psa.errors import Place, listed, mistake
from psa.tabular.draw_columns.columns import plain
from psa.tabular.draw_columns.draws import Remarks, Rows

_GAPS = " _.:,-"


def draw_order(first: str, wanted: list[str] | None, labels: list[str] | None, count: int, file: str) -> Rows:
    """For each of the `count` draws of the file `first`, its position in `file`. Either may have no labels."""
    if labels and wanted:
        if labels == wanted:
            return np.arange(count)
        order = {label: position for position, label in enumerate(labels)}
        if len(order) < count or set(order) != set(wanted):
            cause = f"Its rows are not the {count:,} draws of '{first}'. Their labels differ, or repeat."
            raise mistake(Place(file), cause, "Give each draw one label, in both files.")
        return np.array([order[label] for label in wanted])
    known = labels or wanted or []
    if all(map(str.isdecimal, known)) and (np.diff([int(each) for each in known]) < 0).any():
        cause = f"Of this file and '{first}', only one numbers its draws, and those are out of order."
        remedy = "Add a column 'draw' to the other, or sort both files alike and renumber them."
        raise mistake(Place(file), cause, remedy)
    return np.arange(count)


def _in_common(lists: list[list[str]]) -> int:
    """How many items begin them all."""
    alike = [len(set(items)) == 1 for items in zip(*lists, strict=False)]
    return [*alike, False].index(False)


def distinctive(headings: Sequence[str]) -> list[str]:
    """Each heading without the words that begin or end them all: `cost_Old` and `cost_New` -> `Old` and `New`."""
    pieces = [re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+|.", each, re.DOTALL) for each in headings]
    start = _in_common(pieces)
    end = _in_common([each[start:][::-1] for each in pieces])
    names = ["".join(each[start : len(each) - end]).strip(_GAPS) for each in pieces]
    return names if all(names) and len(set(names)) == len(names) else list(headings)


def paired_strategies(
    costs: Sequence[Sequence[str]], effects: Sequence[Sequence[str]], by_position: bool, remarks: Remarks
) -> tuple[tuple[str, ...], list[int]]:
    """The strategies' names, and each one's position among the effects.

    Each file offers several spellings of its names, from the fullest to the barest.
    """
    for fold in (str, str.casefold, plain):
        for names in costs:
            for others in effects:
                keys, theirs = [fold(each) for each in names], [fold(each) for each in others]
                if len(set(keys)) == len(keys) and sorted(keys) == sorted(theirs):
                    return tuple(names), [theirs.index(each) for each in keys]
    cause = f"The costs are of {listed(costs[0])}, and the effects of {listed(effects[0])}."
    crossed = any(
        i != j and plain(name) == plain(other)
        for names in costs
        for others in effects
        for i, name in enumerate(names)
        for j, other in enumerate(others)
    )
    if not by_position:
        raise mistake(Place(remarks.file), cause, "Give both files the same strategies, under the same names.")
    remedy = "List each file's columns in the order of the strategies, as in --cost a,b --effect x,y."
    if crossed or len(costs[0]) != len(effects[0]):
        raise mistake(Place(remarks.file), cause, remedy)
    remarks.warn(f"{cause} They are paired in that order, as SAVI pairs them.", remedy)
    return tuple(costs[0]), list(range(len(costs[0])))
