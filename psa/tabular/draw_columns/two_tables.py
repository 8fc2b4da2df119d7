"""Costs in one table and effects in another, as SAVI, BCEA, dampack and hesim keep them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from psa.arrays import Array
from psa.errors import Place, listed, mistake
from psa.tabular.draw_columns import columns
from psa.tabular.draw_columns.draws import Foreign, Hints, Remarks, Rows, option
from psa.tabular.draw_columns.long_rows import long_rows
from psa.tabular.draw_columns.matching import distinctive, draw_order, paired_strategies
from psa.tabular.draw_columns.parameters import is_numeric
from psa.tabular.draw_columns.rows import counter_column, labels_in, without_summaries
from psa.tabular.sheets import Sheet, as_text

_OTHER = {"cost": "effect", "effect": "cost"}


@dataclass(frozen=True)
class _Half:
    """One outcome. `values` is (strategies, draws). `spellings` of the strategies go from the fullest to the barest."""

    sheet: Sheet
    name: str
    spellings: list[list[str]]
    values: Array
    labels: list[str] | None
    rows: Rows
    headings: list[str] | None  # Of each strategy, unless the table is long.


def join(costs: Sheet, effects: Sheet, hints: Hints) -> tuple[Foreign, Sheet, bool]:
    """Also the costs without their summaries, and whether the draws have labels."""
    remarks = Remarks(costs.file)
    if hints.cost == "none":
        raise mistake(option("cost"), "There is a table of costs.", "Leave out --cost none.")
    cost = _half(costs, "cost", hints.cost, hints, remarks)
    effect = _half(effects, "effect", hints.effect, hints, Remarks(effects.file, remarks.reading, remarks.warnings))
    count = cost.values.shape[1]
    if effect.values.shape[1] != count:
        cause = f"It has {effect.values.shape[1]:,} draws, and '{costs.file}' has {count:,}."
        raise mistake(Place(effects.file), cause, "Give both files one row for each draw.")
    order = draw_order(costs.file, cost.labels, effect.labels, count, effects.file)
    is_listed = all(each is not None and "," in each for each in (hints.cost, hints.effect))
    if is_listed and len(cost.values) == len(effect.values):
        names, positions = tuple(cost.spellings[0]), list(range(len(cost.values)))
    else:
        by_position = cost.headings is not None and effect.headings is not None
        names, positions = paired_strategies(cost.spellings, effect.spellings, by_position, remarks)
    values = effect.values[positions][:, order]
    if cost.values.any() and np.array_equal(cost.values, values):
        remedy = "Name one file of each. If one table holds both, give it as FILE."
        raise mistake(Place(effects.file), "The effects are the same numbers as the costs.", remedy)
    if cost.headings and effect.headings:
        remarks.reading += [
            f"'{name}' has its costs in '{heading}', and its effects in '{effect.headings[position]}'."
            for name, heading, position in zip(names, cost.headings, positions, strict=True)
        ]
    if count > 1:
        how = "labels" if cost.labels and effect.labels else "order"
        remarks.reading.append(f"Costs and effects are matched to each other by the draws' {how}.")
    _compare_settings(cost.sheet, effect.sheet, remarks)
    labels = cost.labels or ([effect.labels[i] for i in order] if effect.labels else None)
    shown = labels or [str(row) for row in range(count)]
    return Foreign(names, cost.values, values, effect.name, shown, cost.rows, remarks), cost.sheet, labels is not None


def _half(sheet: Sheet, role: str, given: str | None, hints: Hints, remarks: Remarks) -> _Half:
    strategy, draw = (
        columns.key_column(sheet, "strategy", hints.strategy),
        columns.key_column(sheet, "draw", hints.draw),
    )
    if strategy is None:
        return _wide_half(sheet, role, given, draw, remarks)
    marked = columns.single_column(sheet, role, given, remarks)
    heading = marked.headings[""]
    columns.check_units([heading], remarks)
    found = long_rows(sheet, strategy, draw, [heading], remarks, f"{role}:")
    remarks.reading.append(f"The {role}s are in '{heading}', and their strategies in '{strategy}'.")
    values = found.sheet.numbers(heading, option(role))[found.rows]
    labels = None if found.draw is None else found.labels
    return _Half(found.sheet, heading, [list(found.strategies)], values, labels, found.rows, None)


def _wide_half(sheet: Sheet, role: str, given: str | None, draw: str | None, remarks: Remarks) -> _Half:
    if all(re.fullmatch(r"#\d+", each) for each in sheet.header):
        sheet = _headed(sheet, role, remarks)
    if draw is None:
        draw = counter_column(sheet, [])
    if draw is None and sheet.header[0] == "":
        draw = ""  # R's row names.
    headings = _strategy_columns(sheet, role, given, draw, remarks)
    if given is None and (other := columns.marking(sheet, _OTHER[role], headings)) and len(other.word) > 1:
        cause = f"The {role} file has the columns {listed(headings, 4)}, which are named like {_OTHER[role]}s."
        remedy = f"Swap --cost-file and --effect-file, or list the columns with --{role}."
        if columns.marking(sheet, role, headings) is None:
            raise mistake(Place(sheet.file), cause, remedy)
    columns.check_units(headings, remarks)
    sheet = without_summaries(sheet, draw, None, headings, remarks)
    marked = columns.marking(sheet, role, headings, given if given and "*" in given else None)
    names = {heading: name for name, heading in marked.headings.items()} if marked else {}
    spellings = [*([[names[each] for each in headings]] if names else []), headings, distinctive(headings)]
    values = np.array([sheet.numbers(each, option(role)) for each in headings])
    labels = None if draw is None else labels_in(sheet, draw)
    name = marked.word if marked and len(marked.word) > 1 else _effect_name(sheet.file, headings)
    return _Half(sheet, name, spellings, values, labels, np.arange(len(sheet.lines))[None], headings)


def _headed(sheet: Sheet, role: str, remarks: Remarks) -> Sheet:
    """A table of numbers alone. Its first row may number the strategies, from 1 or as pandas does from 0."""
    first, width = [as_text(each[0]) for each in sheet.columns], len(sheet.columns)
    numbered = [[str(start + i) for i in range(width)] for start in (0, 1)]
    if first in numbered or (first[0] == "" and first[1:] in [each[:-1] for each in numbered]):
        remarks.reading.append(f"The first row of the {role}s numbers the strategies, and is no draw.")
        return replace(sheet.with_rows(range(1, len(sheet.lines))), header=tuple(first), parts=())
    rest = [as_text(cell) for each in sheet.columns for cell in each[1:20]]
    if all(map(str.isdecimal, first)) and 2 * sum(map(str.isdecimal, rest)) < len(rest):
        cause = f"The first row, {listed(first, 6)}, may be a draw or the strategies' names."
        raise mistake(Place(sheet.file, sheet.lines[0]), cause, "Head each column with a name that has a letter in it.")
    remarks.reading.append(f"The {role}s have no headings, so their columns are numbered.")
    return replace(sheet, header=tuple(numbered[1]), parts=())


def _effect_name(file: str, headings: list[str]) -> str:
    """What every heading calls it, or else the file's name: `dalys.csv` must not be taken for a benefit."""
    for texts in (headings, [re.split(r"[\\/]", file)[-1].rsplit(".", 1)[0]]):
        if all(re.search("[qd]aly|death|cases|lost", each, re.IGNORECASE) for each in texts):
            return texts[0]
    return "effect"


def _strategy_columns(sheet: Sheet, role: str, given: str | None, draw: str | None, remarks: Remarks) -> list[str]:
    if given is not None and "*" not in given:
        names = [given] if given in sheet.header else given.split(",")
        return [sheet.heading(each.strip(), option(role)) for each in names]
    if given is not None:
        if not (headings := columns.fitting(sheet, given)):
            cause = f"No column of {listed(sheet.header)} fits '{given}'."
            raise mistake(Place(sheet.file), cause, f"Correct --{role}.")
        return headings
    rows = np.arange(len(sheet.lines))
    others = {each: i for i, each in enumerate(sheet.header) if each != draw}
    results = [each for each in others if columns.is_benefit(each)]
    headings = [each for each, i in others.items() if each not in results and is_numeric(sheet, i, rows)]
    remedy = f"Give a column of numbers for each strategy, or list those that are with --{role}."
    if not headings:
        raise mistake(Place(sheet.file), f"No column of {listed(sheet.header)} holds a strategy's {role}s.", remedy)
    if "" in headings:
        raise mistake(Place(sheet.file), "A column of numbers has no heading.", remedy)
    if rest := [each for each in others if each and each not in headings]:
        remarks.reading.append(f"Left out of the {role}s, as text or results: {listed(rest)}.")
    return headings


def _compare_settings(costs: Sheet, effects: Sheet, remarks: Remarks) -> None:
    """Costs and effects may well have different discount rates, but hardly different subgroups."""
    for heading in ("dr", "grp_id"):
        if heading in costs.header and heading in effects.header:
            one, other = ({as_text(cell) for cell in each.cells(heading, option("cost"))} for each in (costs, effects))
            told = f"'{heading}' is {listed(sorted(one))} for the costs, and {listed(sorted(other))} for the effects."
            if heading == "dr":
                remarks.reading.append(told)
            elif one != other:
                raise mistake(Place(effects.file), told, f"Choose one group for both, with --where {heading}=VALUE.")
