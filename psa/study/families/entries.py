"""Which entries the keys of a mapping stand for, and which wins where several give one name."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from psa.errors import Kind, Place, Problem, mistake
from psa.formula.parser import PLACEHOLDER, parse
from psa.study.document import Scalar, Section, Value, is_blank, section
from psa.study.families.formulas import holds
from psa.study.families.lists import Chosen, Lists, described

MAX_ENTRIES = 200_000


@dataclass(frozen=True)
class Written:
    """An entry as it is written for one choice of members. It is one of a family `over` some lists, or of none."""

    key: str
    value: Value
    place: Place
    chosen: Chosen
    over: Sequence[str]

    @property
    def generality(self) -> tuple[int, int]:
        return len(self.over), len(PLACEHOLDER.findall(self.key))


@dataclass
class Families:
    """`sources` are the study's files, each before the one that it extends."""

    lists: Lists
    sources: Sequence[str]
    warnings: list[Problem]
    count: int = field(default=0, init=False)

    def entries(self, given: Section, chosen: Chosen, spelling: Callable[[Written], str]) -> dict[str, list[Written]]:
        """By name, in order. The keys that give one name come from the most general to the most particular."""
        found: dict[str, list[Written]] = {}
        for key, value in given.items():
            for each in self.members(Written(key, value, given.places[key], chosen, ()), key):
                found.setdefault(spelling(each), []).append(each)
        for name, same in found.items():
            same.sort(key=lambda each: each.generality, reverse=True)
            for first, second in pairwise(same):
                if first.generality == second.generality and self.layer(first.place) == self.layer(second.place):
                    cause = f"'{name}' is given twice; it is also {first.place}."
                    remedy = "Put _ between two placeholders, or leave one out with 'only'."
                    raise mistake(second.place, cause, remedy, kind=Kind.REPEATED_KEY, names=(name,))
        return found

    def members(self, entry: Written, pattern: str) -> list[Written]:
        """`entry` for each member of the lists that `pattern` leaves open, less those that its `only` rules out."""
        over, value, test = self.lists.open_in(pattern, entry.chosen, entry.place), entry.value, None
        self.count += math.prod(len(self.lists.members[name]) for name in over)
        if self.count > MAX_ENTRIES:
            cause = f"With its families written out, the study has over {MAX_ENTRIES:,} entries."
            raise mistake(entry.place, cause, "Shorten the lists, or use trackers for histories.")
        if isinstance(value, Section) and "only" in value:
            if not isinstance(only := value["only"], Scalar) or is_blank(only):
                raise mistake(value.places["only"], "'only' needs a condition.", "Write, for example, stage < 4.")
            value, test = value.without(["only"]), parse(only.strip(), only.place, placeholders=True)
        found = []
        for chosen in self.lists.choices(over, entry.chosen):
            members = described(chosen)
            if test is None or holds(replace(test, place=test.place.among(members)), self.lists, chosen):
                place = entry.place.among(members) if members else entry.place
                found.append(Written(entry.key, value, place, chosen, (*entry.over, *over)))
        if over and not found and not entry.chosen:
            raise mistake(entry.place, "'only' holds for no member.", "Correct it, or remove the entry.")
        return found

    def layer(self, place: Place) -> tuple[bool, int]:
        """What a scenario writes is above the study, and a file is above the one that it extends."""
        depth = self.sources.index(place.file) if place.file in self.sources else -1
        return (True, 0) if place.keys[:1] in (("analysis",), ("set",)) else (False, -depth)

    def is_above(self, one: Place, other: Place) -> bool:
        return self.layer(one) > self.layer(other)

    def winner(self, same: list[Written]) -> Written:
        return max(reversed(same), key=lambda each: self.layer(each.place))

    def merged(self, same: list[Written]) -> Written:
        """The particular is laid over the general, key by key."""
        made = same[0]
        for each in same[1:]:
            if each.value == {}:
                cause = f"This is laid over its family's entry ({made.place}), so it changes nothing."
                raise mistake(each.place, cause, "To take the place of that entry, write {replace: true}.")
            value, _ = self._overlaid(made.value, made.place, each.value, each.place)
            made = replace(made, value=value)
        return made

    def _overlaid(self, general: Value, at: Place, own: Value, own_at: Place) -> tuple[Value, Place]:
        whole = isinstance(own, Section) and str(own.get("replace")).lower() == "true"
        if whole or not isinstance(general, Section) or not isinstance(own, Section):
            own = own.without(["replace"]) if whole and isinstance(own, Section) else own
            return (general, at) if self.is_above(at, own_at) else (own, own_at)
        made = section(general.place)
        for key in {**general, **own}:
            if key in general and key in own:
                made.put(key, *self._overlaid(general[key], general.places[key], own[key], own.places[key]))
            else:
                source = own if key in own else general
                made.put(key, source[key], source.places[key])
        return made.without(key for key in own if key in general and made[key] is None), at
