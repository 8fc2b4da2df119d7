"""Outcomes: which are sums of which, the time that their rewards are quoted in, their counting and discounting."""

from __future__ import annotations

import math
from dataclasses import dataclass

from psa.errors import Problem, listed, mistake, suggestion
from psa.formula.functions import clip, exp, hazard_to_prob
from psa.formula.graph import Node, gate, total, where
from psa.formula.parser import Formula
from psa.study import schema

_IN_YEARS = ("qaly", "daly", "life_years")


@dataclass(frozen=True)
class Outcome:
    """A sum's `parts` are outcomes that are no sums. Any other outcome has none.

    With no `counting`, each model's own rule holds.
    """

    name: str
    label: str
    unit: str
    lower_is_better: bool
    discount: tuple[tuple[float, Formula], ...]
    per: str
    parts: tuple[str, ...]
    compounding: str
    counting: str | None


@dataclass(frozen=True)
class Discount:
    """From each time on, a continuous rate. Both are in time units, and time counts from the decision."""

    steps: tuple[tuple[float, Node], ...]

    @property
    def spans(self) -> list[tuple[float, float, Node]]:
        ends = [start for start, _ in self.steps[1:]] + [math.inf]
        return [(start, end, force) for (start, force), end in zip(self.steps, ends, strict=True)]

    def factor(self, time: Node) -> Node:
        if len(self.steps) == 1:
            return exp(-gate(self.steps[0][1], time))
        return exp(-total(gate(force, clip(time - start, 0, end - start)) for start, end, force in self.spans))

    def integral(self, begin: Node, until: Node) -> Node:
        """Of the factor, between two times."""
        parts = []
        for start, end, force in self.spans:
            low, high = (time if len(self.steps) == 1 else clip(time, start, end) for time in (begin, until))
            parts.append(self.factor(low) * where(force, hazard_to_prob(force * (high - low)) / force, high - low))
        return total(parts)


def read_outcomes(study: schema.StudyFile, warnings: list[Problem]) -> dict[str, Outcome]:
    entries = study.outcomes
    below = {name: _below(name, entries, ()) for name in entries}
    outcomes = {}
    for name, entry in entries.items():
        tops = [top for top in entries if name in below[top] and not any(top in inner for inner in below.values())]
        ruler = entries[tops[0]] if tops else entry
        for other in (name, *tops[1:]):
            _check_same(name, entries[other], ruler, study.time_unit, stated_only=other == name)
        if ruler.per is None and entry.per is None and study.time_unit != "year":
            _ask_for_per(name, entry, study.time_unit, warnings)
        parts = tuple(part for part in below[name] if entries[part].sum is None)
        if len(set(parts)) < len(parts):
            raise mistake(entry.at("sum"), f"'{name}' counts an outcome twice.", "List each part once.")
        outcomes[name] = Outcome(
            name,
            entry.label,
            entry.unit,
            entry.better == "lower",
            ruler.discount or (),
            ruler.per or study.time_unit,
            parts,
            ruler.compounding,
            _counting(name, entries, below),
        )
    return outcomes


def _counting(name: str, entries: dict[str, schema.OutcomeSpec], below: dict[str, list[str]]) -> str | None:
    """Its own rule, or else that of the nearest sum that has one."""
    if entries[name].counting is not None:
        return entries[name].counting
    sums = [top for top in entries if name in below[top] and entries[top].counting is not None]
    nearest = [top for top in sums if not any(other in below[top] for other in sums)]
    if len({entries[top].counting for top in nearest}) > 1 and entries[name].sum is None:
        cause = f"'{name}' is a part of {listed(nearest)}, which differ in their 'counting'."
        raise mistake(entries[name].at(), cause, f"Give '{name}' a 'counting' of its own.")
    return entries[nearest[0]].counting if nearest else None


def _below(name: str, entries: dict[str, schema.OutcomeSpec], above: tuple[str, ...]) -> list[str]:
    entry, found = entries[name], []
    if entry.sum is not None and not entry.sum:
        raise mistake(entry.at("sum"), "The sum is empty.", "List the outcomes that it totals.")
    for part in entry.sum or ():
        if part not in entries:
            raise mistake(entry.at("sum"), f"There is no outcome '{part}'.", suggestion(part, entries))
        if part in (*above, name):
            raise mistake(entry.at("sum"), f"'{part}' would be a part of itself.", "Remove it from the sum.")
        found += [part, *_below(part, entries, (*above, name))]
        if len(found) > len(entries):
            raise mistake(entry.at("sum"), f"'{name}' counts an outcome twice.", "List each part once.")
    return found


def _check_same(
    name: str, entry: schema.OutcomeSpec, ruler: schema.OutcomeSpec, time_unit: str, stated_only: bool
) -> None:
    def settings(outcome: schema.OutcomeSpec) -> dict[str, object]:
        return {
            "discount": [(at, rate.syntax) for at, rate in outcome.discount or ()],
            "compounding": outcome.compounding,
            "per": outcome.per or time_unit,
        }

    for key, setting in settings(entry).items():
        if setting != settings(ruler)[key] and (key in entry.given or not stated_only):
            cause = f"'{name}' takes its '{key}' from the sum '{ruler.at().keys[-1]}', which differs."
            raise mistake(entry.at(key), cause, f"State '{key}' on the sum, and the same on any other sum of '{name}'.")


def _ask_for_per(name: str, entry: schema.OutcomeSpec, time_unit: str, warnings: list[Problem]) -> None:
    cause = f"The time unit is the {time_unit}, so a reward of 1 would give one '{name}' every {time_unit}."
    remedy = f"Add 'per: year' if its rewards are utilities or yearly amounts, or 'per: {time_unit}' if they are not."
    if name in _IN_YEARS:
        raise mistake(entry.at(), cause, remedy)
    if name.casefold().replace(" ", "_").rstrip("s") in ("qaly", "daly", "life_year", "ly"):
        warnings.append(Problem(entry.at(), cause, remedy))
