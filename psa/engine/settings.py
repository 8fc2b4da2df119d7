"""What a study asks about its parameters, checked against them before anything is simulated."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from psa.errors import Place, mistake, suggestion
from psa.sampling.inputs import Inputs
from psa.study.load import Study
from psa.study.schema import Analysis


@dataclass(frozen=True)
class Group:
    """Parameters that could be learnt together."""

    name: str
    label: str
    columns: tuple[str, ...]


def comparator_of(
    strategies: Sequence[str], comparator: str | None, intervention: str | None, at: Callable[[str], Place]
) -> str:
    """By default, the first strategy that is not the intervention. `at` gives the place of either key."""
    for key, name in (("intervention", intervention), ("comparator", comparator)):
        if name is not None and name not in strategies:
            raise mistake(at(key), f"There is no strategy '{name}'.", suggestion(name, strategies))
    others = [name for name in strategies if name != intervention]
    if not others:
        raise mistake(at("intervention"), "There is no other strategy to compare it with.", "Add one.")
    if comparator is not None and comparator not in others:
        cause = f"'{comparator}' is both the intervention and the comparator."
        raise mistake(at("intervention"), cause, "Name two strategies.")
    return comparator or others[0]


def check_pairs(settings: Analysis, inputs: Inputs) -> None:
    for position, pair in enumerate(settings.two_way):
        place = settings.at("two_way", position)
        for name in pair:
            if name not in inputs.columns:
                raise mistake(place, f"'{name}' is not one parameter.", suggestion(name, inputs.columns))
            if (limits := inputs.columns[name].range) is None or limits[0] == limits[1]:
                raise mistake(place, f"'{name}' has no range to vary over.", "Give it a 'range'.")
        if pair[0] == pair[1]:
            raise mistake(place, f"'{pair[0]}' is paired with itself.", "Name two parameters.")


def evppi_groups(study: Study, inputs: Inputs) -> list[Group]:
    """Those that the study lists, or else each parameter and each `group`."""
    entries, settings = study.spec.parameters, study.spec.analysis
    columns: dict[str, list[str]] = {}
    for column in inputs.uncertain:
        columns.setdefault(column.partition(".")[0], []).append(column)
    named: dict[str, list[str]] = {}
    for name in (name for name in columns if entries[name].group):
        named.setdefault(entries[name].group, []).append(name)

    def label(name: str) -> str:
        return inputs.columns[name].label if name in inputs.columns else entries[name].label or name

    def group(names: tuple[str, ...], place: Place) -> Group:
        known = columns | {column: [column] for column in inputs.uncertain}
        members = list(
            dict.fromkeys(each for name in names for each in ([name] if name in known else named.get(name, [name])))
        )
        for name in members:
            if name not in known:
                remedy = (
                    "A fixed value holds nothing to learn." if name in entries else suggestion(name, [*known, *named])
                )
                raise mistake(place, f"'{name}' is no uncertain parameter, and no group of them.", remedy)
        if not members:
            raise mistake(place, "The list is empty.", "Name the parameters that could be learnt together.")
        title = next(
            (title for title, each in named.items() if len(each) > 1 and set(each) == set(members)),
            ", ".join(map(label, members)),
        )
        return Group(
            ", ".join(members), title, tuple(dict.fromkeys(column for name in members for column in known[name]))
        )

    asked = (
        settings.evppi
        if isinstance(settings.evppi, tuple)
        else (*((name,) for name in columns), *map(tuple, named.values()))
    )
    listed = isinstance(settings.evppi, tuple)
    return list(
        dict.fromkeys(group(names, settings.at("evppi", i) if listed else Place()) for i, names in enumerate(asked))
    )


def population(settings: Analysis, per_person: bool) -> float | None:
    """Each year's people are discounted from its start, so the first year's are not."""
    if (people := settings.population) is None:
        return None
    if not per_person:
        raise mistake(people.at(), "The totals of an open cohort are for a population already.", "Remove 'population'.")
    whole, factor = math.floor(people.years), 1 / (1 + people.discount)
    try:
        years = whole if factor == 1 else (1 - factor**whole) / (1 - factor)
        return people.per_year * (years + (people.years - whole) * factor**whole)
    except OverflowError:
        raise mistake(people.at(), "The population is too large to compute.", "Check 'years' and 'discount'.") from None
