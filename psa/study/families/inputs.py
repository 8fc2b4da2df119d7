"""Lists from files, and families of parameters, written out. Afterwards each member is a parameter like any other."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from psa.errors import InputError, Place, Problem, mistake, suggestion
from psa.formula.build import number
from psa.formula.parser import PLACEHOLDER, parse
from psa.study.document import Items, Scalar, Section, Value, is_blank, items, scalar, section, to_python
from psa.study.families.entries import Families, Written
from psa.study.families.grids import Grids, list_from
from psa.study.families.lists import Chosen, Members, described, find, partly_filled, read_lists
from psa.study.families.picking import picked
from psa.study.fields import OF_MEAN, Memo
from psa.study.marks import mark_of, with_mark
from psa.study.schema.confidence import KEY, kind_of
from psa.study.schema.inputs import FILE_KEYS
from psa.tabular.files import Files

_DEPTHS = {"ci": 1, "range": 1, "bounds": 1, "cov": 2, "cholesky": 2}  # Of lists, in one parameter's own value.
_WORDS = ("label", "source", "group", "unit", KEY, *FILE_KEYS)
_BY_COMPONENT = ("counts", "mean", "value", "range")


def with_input_families(
    document: Section, former: Mapping[str, Members], files: Files, warnings: list[Problem], memo: Memo
) -> Section:
    document = document.without(())
    if isinstance(given := document.get("lists"), Section):
        document["lists"] = lists = given.without(())
        for name, value in given.items():
            if isinstance(value, Section) and "file" in value:
                lists[name] = list_from(value, files, warnings)
    if isinstance(parameters := document.get("parameters"), Section):
        families = Families(read_lists(document, former), list(files.contents), warnings)
        if not families.lists and not any(isinstance(each, Section) and "grid" in each for each in parameters.values()):
            return document
        writer = _Parameters(families, Grids(families.lists, files, warnings))
        document["parameters"] = writer.all(parameters, memo)
        warnings += writer.grids.unread()
    return document


@dataclass(frozen=True)
class _Parameters:
    families: Families
    grids: Grids

    def all(self, given: Section, memo: Memo) -> Section:
        heads, made = section(given.place), section(given.place)
        components: dict[str, str] = {}
        for key, value in given.items():
            head, dot, component = key.partition(".") if PLACEHOLDER.search(key) else (key, "", "")
            if head in heads:
                raise mistake(given.places[key], f"'{head}' is given twice.", "Remove one of them, or rename it.")
            heads.put(head, value, given.places[key])
            if dot:
                components[head] = component
        lists = self.families.lists
        found = self.families.entries(heads, {}, lambda each: lists.filled(each.key, each.chosen, each.place))
        for name, same in found.items():
            entry = self.families.winner(same)
            value, place = entry.value, entry.place
            if entry.over or entry.key in components or (isinstance(value, Section) and "grid" in value):
                place = replace(place, keys=(*place.keys[:-1], name))
                write = functools.partial(self._parameter, replace(entry, place=place), components.get(entry.key))
                value = memo.of(value, (place, lists.signature), write)
            for other in same:
                if other is not entry and KEY in str(other.value):
                    value = with_mark(value, mark_of(self._parameter(other, components.get(other.key))))
            made.put(name, value, place)
        return made

    def _parameter(self, entry: Written, component: str | None) -> Value:
        value, over = picked(entry.value, entry.over, entry.chosen, self.families)
        if not isinstance(value, Section):
            return _filled(value, entry.place.keys, entry.chosen)
        entry, made = (
            replace(entry, value=value, over=over),
            section(_moved(value.place, entry.place.keys, entry.chosen)),
        )
        cells = 0
        for key in (key for key in value if key != "grid"):
            place = _moved(value.places[key], (*entry.place.keys, key), entry.chosen)
            if component is not None and key in _BY_COMPONENT:
                made.put(key, parts := section(place), place)
                for part in self.families.members(entry, component):
                    name = self.families.lists.filled(component, part.chosen, part.place)
                    inner = _moved(place, (*place.keys, name), part.chosen)
                    parts.put(name, self._argument(key, value, part, inner.keys), inner)
            else:
                made.put(key, self._argument(key, value, entry, place.keys), place)
            cells += key not in (*_WORDS, "dist") and bool(_headings(value[key]))
        if "grid" in value and not cells:
            cause = "Nothing is read from the grid."
            raise mistake(value.places["grid"], cause, "Write a column's heading for a number, as in mean: Unit cost.")
        return made

    def _argument(self, key: str, given: Section, entry: Written, keys: tuple[str, ...]) -> Value:
        value = given[key]
        if key == KEY:
            return self._mark(given, entry, keys)
        if key != "where":
            own, _ = picked(value, entry.over, entry.chosen, self.families, _DEPTHS.get(key, 0))
            # A Dirichlet's components may be named as the members of its family are.
            if key != "counts" or keys[-1] != key or isinstance(own, Section):
                value = own
        if "grid" not in given or key in _WORDS:
            return _filled(value, keys, entry.chosen, labels=key in _WORDS)
        return self._from_grid(key, value, given, entry, keys)

    def _mark(self, given: Section, entry: Written, keys: tuple[str, ...]) -> Value:
        """It may name some members only, or a column of the grid."""
        value, members = given[KEY], [entry.chosen[name] for name in entry.over]
        while isinstance(value, Section):
            for key in value:
                if not any(find(each.peers, key) for each in members):
                    remedy = suggestion(key, [peer.key for each in members for peer in each.peers])
                    raise mistake(value.places[key], f"'{key}' is no member of this family's lists.", remedy)
            own = [value[key] for key in value if any(find(each.peers, key) == each for each in members)]
            value = next((each for each in own if not isinstance(each, Scalar) or kind_of(each) != ""), None)
        value, _ = picked(value, entry.over, entry.chosen, self.families)
        if "grid" in given and isinstance(value, Scalar) and kind_of(value) is None:
            return self._from_grid(KEY, value, given, entry, keys)
        return _filled(value, keys, entry.chosen)

    def _from_grid(self, key: str, value: Value, given: Section, entry: Written, keys: tuple[str, ...]) -> Value:
        """The rows go by the first list that neither the heading nor the grid's own keys name."""
        chosen = entry.chosen
        if isinstance(value, Items):
            inner = (self._from_grid(key, each, given, entry, keys) for each in value)
            return items(inner, _moved(value.place, keys, chosen))
        if isinstance(value, Section):
            made = section(_moved(value.place, keys, chosen))
            for name, each in value.items():
                made.put(name, self._from_grid(key, each, given, entry, (*keys, name)), made.place)
            return made
        if not isinstance(value, Scalar):
            return value
        headings = [each for name in given if name not in (*_WORDS, "grid", "dist") for each in _headings(given[name])]
        wanted = [partly_filled(each, chosen, labels=True) for each in headings]
        grid = self.grids.of(_filled(given["grid"], (*keys, "grid"), chosen, labels=True), wanted)
        place, spellings = _moved(value.place, keys, chosen), [partly_filled(value, chosen, labels=True)]
        if PLACEHOLDER.search(value):
            spellings.append(self.families.lists.filled(value, chosen, place))
        elif not _headings(value) or key == "dist":
            if value not in grid.sheet.header:
                return _filled(value, keys, chosen)
            if key != "dist":
                remedy = f'For the column, write "{grid.sheet.numbered(grid.sheet.header.index(value))}".'
                raise mistake(
                    place, f"'{value}' is a number, and a heading too.", f"{remedy} For the number, 1 * {value}."
                )
        named = {found[1] for found in PLACEHOLDER.finditer(f"{value} {to_python(given['grid'])}")}
        down = next((chosen[name] for name in entry.over if name not in named), None)
        if str(given.get("dist")).casefold() == "dirichlet" and keys[-1] != key:
            grid.shares.add("down" if entry.over[-1] not in named else "across")
        return grid.cell(grid.row(down), spellings, key, place)


def _headings(value: Value) -> list[str]:
    """All in it that is no number."""
    if isinstance(value, Items | Section):
        return [
            each for inner in (value.values() if isinstance(value, Section) else value) for each in _headings(inner)
        ]
    return [] if is_blank(value) or _is_number(str(value)) else [str(value)]


@functools.lru_cache(maxsize=1024)
def _is_number(text: str) -> bool:
    if OF_MEAN.fullmatch(text) or re.fullmatch(r"[-+]?\.?inf(inity)?", text, re.I):
        return True
    try:
        number(parse(text, Place()))
    except InputError:
        return False
    return True


def _moved(place: Place, keys: tuple[str, ...], chosen: Chosen) -> Place:
    return Place(place.file, place.line, keys, place.column, described(chosen))


def _filled(value: Value, keys: tuple[str, ...], chosen: Chosen, labels: bool = False) -> Value:
    if isinstance(value, Scalar):
        return scalar(partly_filled(value, chosen, labels), _moved(value.place, keys, chosen), value.quoted)
    if isinstance(value, Items):
        return items((_filled(each, keys, chosen, labels) for each in value), _moved(value.place, keys, chosen))
    if isinstance(value, Section):
        made = section(_moved(value.place, keys, chosen))
        for key, each in value.items():
            made.put(key, _filled(each, (*keys, key), chosen, labels), _moved(value.places[key], (*keys, key), chosen))
        return made
    return None
