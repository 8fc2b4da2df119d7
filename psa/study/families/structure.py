"""Families of curves, formulas, outcomes, strategies, states and branches, written out.

Each keeps the keys of its place as they are written, and the place gains its members. Formulas are not rewritten:
they are settled where they are read, since a strategy may choose a member for a model that all share.
"""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass

from psa.errors import Place, Problem, mistake
from psa.formula.parser import is_name
from psa.study.document import Items, Pattern, Scalar, Section, Value, items, scalar, section
from psa.study.families.entries import Families, Written
from psa.study.families.lists import Chosen, Lists, described, find, partly_filled
from psa.study.families.picking import picked
from psa.study.fields import Memo
from psa.tabular.files import Files

# The mappings whose keys are the user's: titles, which take a member's label; and names, which take its key.
_TITLED = ("strategies", "events", "models", "states", "next", "choose", "rates", "after", "start", "inflow", "alias")
_NAMED = (
    "tables", "curves", "define", "outcomes", "set", "toll", "end", "reward", "entry", "initial", "final", "track",
    "trackers", "shares", "time_to_death", "measures",
)  # fmt: skip
_WHOLE = ("tables", "curves", "define")  # A particular entry takes the place of the family's.
_TEXTS = (
    "label",
    "source",
    "unit",
    "to",
    "next",
    "start",
    "alias",
    "file",
    "sheet",
    "cells",
    "where",
    "index",
    "value",
    "column",
)
_SIGNATURE = re.compile(r"([^()]+?) *\(([^()]*)\)")
_LOOPED = re.compile(r"\bfor +(\w+)")


def with_families(document: Section, lists: Lists, files: Files, warnings: list[Problem], memo: Memo) -> Section:
    made = document.without(())
    if lists:
        writer = _Structure(Families(lists, list(files.contents), warnings))
        for key in (key for key in document if key in _TITLED + _NAMED):
            write = functools.partial(writer.under, key, document[key], {})
            made[key] = memo.of(document[key], (key, lists.signature), write)
    if isinstance(defined := made.get("define"), Section):
        made["define"] = _with_arguments(defined)
    return made


@dataclass(frozen=True)
class _Structure:
    families: Families

    def under(self, key: str, value: Value, chosen: Chosen) -> Value:
        """The value of one of the format's keys."""
        if isinstance(value, Section) and key in _TITLED + _NAMED:
            return self._mapping(key, value, chosen)
        if isinstance(value, Items) and key == "sum":
            return items((each for part in value for each in self._parts(part, chosen)), _at(value.place, chosen))
        return _plain(value, chosen, key in _TEXTS)

    def _parts(self, part: Value, chosen: Chosen) -> list[Value]:
        if not isinstance(part, Scalar):
            return [part]
        members = self.families.members(Written(part, None, part.place, chosen, ()), part)
        return [_plain(part, each.chosen, False) for each in members]

    def _left_out(self, given: Section, found: dict[str, list[Written]], chosen: Chosen) -> set[str]:
        """Entries for one member that go with it, where a scenario or a later file has taken it out of its family."""
        lists, gone = self.families.lists, set[str]()
        alone = {name: same[0].place for name, same in found.items() if not any(each.over for each in same)}
        for key, value in given.items() if alone else ():
            over = lists.open_in(key, chosen, given.places[key])
            changes = [lists.places[name] for name in over if name in lists.former]
            changes += [value.places["only"]] if isinstance(value, Section) and "only" in value else []
            for known in (lists, Lists({**lists.members, **lists.former})) if over else ():
                for each in known.choices(over, chosen):
                    label, name = (partly_filled(key, each, labels) for labels in (True, False))
                    if name in alone and name != label:
                        raise mistake(alone[name], f"In its family, '{name}' is '{label}'.", f"Write '{label}'.")
                    if label in alone and any(self.families.is_above(place, alone[label]) for place in changes):
                        gone.add(label)
                        _check_not_renamed(label, alone[label], name, key, found)
        return gone

    def _mapping(self, kind: str, given: Section, chosen: Chosen) -> Section:
        lists, made = self.families.lists, section(_at(given.place, chosen))

        def spelling(each: Written) -> str:
            key = each.key.partition("(")[0].strip() if kind == "define" else each.key
            return lists.filled(key, each.chosen, each.place, labels=kind in _TITLED)

        found = self.families.entries(given, chosen, spelling)
        left_out = self._left_out(given, found, chosen) if kind in _TITLED else ()
        for name, same in found.items():
            if name in left_out:
                continue
            entry = self.families.winner(same) if kind in _WHOLE else self.families.merged(same)
            if kind == "define":
                name += "".join(entry.key.partition("(")[1:])
            value = entry.value
            if value is None and len(same) > 1:
                continue
            if kind not in _TITLED or kind in ("start", "inflow"):
                value, _ = picked(value, entry.over, entry.chosen, self.families)
            if kind == "set" and name in lists and isinstance(value, Scalar) and not is_name(value):
                # A member's label, which may have spaces, is no formula.
                member = find(lists.members[name], value)
                value = scalar(f'"{member.key}"', value.place) if member and value == member.label else value
            if isinstance(value, Section):
                inner = section(_at(value.place, entry.chosen))
                for key, each in value.items():
                    inner.put(key, self.under(key, each, entry.chosen), _at(value.places[key], entry.chosen))
                made.put(name, inner, entry.place)
            else:
                made.put(name, _plain(value, entry.chosen, kind == "alias"), entry.place)
        return made


def _check_not_renamed(label: str, place: Place, name: str, key: str, found: dict[str, list[Written]]) -> None:
    for new, same in found.items():
        if any(each.key == key and partly_filled(key, each.chosen) == name for each in same):
            cause = f"This is for '{label}', which is now '{new}'."
            raise mistake(place, cause, f"Where its label is changed, write '{label}: null', and this under '{new}'.")


def _at(place: Place, chosen: Chosen) -> Place:
    return place.among(described(chosen)) if chosen else place


def _plain(value: Value, chosen: Chosen, labels: bool) -> Value:
    if isinstance(value, Scalar):
        looped = _LOOPED.findall(value)
        text = partly_filled(value, {name: each for name, each in chosen.items() if name not in looped}, labels)
        return Pattern.of(text, value, _at(value.place, chosen))
    if isinstance(value, Items):
        return items((_plain(each, chosen, labels) for each in value), _at(value.place, chosen))
    if isinstance(value, Section):
        made = section(_at(value.place, chosen))
        for key, each in value.items():
            made.put(partly_filled(key, chosen), _plain(each, chosen, labels), _at(value.places[key], chosen))
        return made
    return None


def _with_arguments(defined: Section) -> Section:
    """`vials(dose, size): ...` goes under its name alone, and its formula holds the arguments."""
    made = section(defined.place)
    for key, value in defined.items():
        name, place = key, defined.places[key]
        if (signature := _SIGNATURE.fullmatch(key.strip())) and isinstance(value, Scalar):
            name, arguments = signature[1], tuple(each.strip() for each in re.split("[,;]", signature[2]))
            if not all(map(is_name, arguments)) or len(set(arguments)) < len(arguments):
                raise mistake(place, f"Each argument of '{name}' needs a name of its own.", "Write name(a, b).")
            value = Pattern.of(value, value, value.place, arguments)
        if name in made:
            raise mistake(place, f"'{name}' is given twice; it is also {made.places[name]}.", "Remove one of them.")
        made.put(name, value, place)
    return made
