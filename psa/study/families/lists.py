"""`lists`, their members, and filling a member in where a name or a text has `<list>`."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from psa.errors import InputError, Place, listed, mistake, suggestion
from psa.formula.build import BUILT_IN
from psa.formula.parser import PLACEHOLDER, is_name
from psa.study.document import Items, Scalar, Section, Value, is_blank

MAX_MEMBERS = 2_000
_RANGE = re.compile(r"([0-9]{1,9}) +to +([0-9]{1,9})")
_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]+)?")
_SIGNS = {"+": "plus", "-": "minus", "<": "under", ">": "over", "<=": "to", ">=": "from", "≤": "to", "≥": "from"}
_SIGN = re.compile(r"[<>]=?|[+≤≥]|^-|(?<=\w)-(?!\w)")
_FORMS = "Write [a, b, c], {a: Its label, b: Another}, 0 to 9, or the name of a list above."


@dataclass(frozen=True)
class Member:
    """`key` stands in names, and `label` in texts. A member of a list of words has no `number`."""

    key: str
    label: str
    number: float | None
    peers: list[Member] = field(compare=False, repr=False)


Members = list[Member]
Chosen = Mapping[str, Member]  # By the name of the list.


@functools.lru_cache(maxsize=2**14)
def as_key(text: str) -> str:
    """Signs are spelt out, so that HER2+ and HER2- stay apart. A hyphen inside a word is no sign."""
    if is_name(f"_{text}"):
        return text
    text = _SIGN.sub(lambda found: f" {_SIGNS[found[0]]} ", text)
    return "_".join("".join(each if is_name(f"_{each}") else " " for each in text).split())


def members_of(written: Iterable[tuple[str, str]], place: Place) -> Members:
    """From the name and the label of each."""
    pairs, made = list(itertools.islice(written, MAX_MEMBERS + 1)), Members()
    if len(pairs) > MAX_MEMBERS:
        raise mistake(place, f"The list has over {MAX_MEMBERS:,} members.", "For values by age or time, use a table.")
    numeric, seen = all(_NUMBER.fullmatch(name) for name, _ in pairs), dict[str, str]()
    for name, label in pairs:
        if not (key := as_key(name)):
            raise mistake(place, f"'{name}' has no letter or digit, so no name can hold it.", "Write {name: label}.")
        for spelling in {key, label}:
            if spelling in seen:
                cause = f"The members '{seen[spelling]}' and '{name}' are both written '{spelling}'."
                raise mistake(place, cause, "Remove one of them, or rename it.")
            seen[spelling] = name
        made.append(Member(key, label, float(name) if numeric else None, made))
    return made


def counted(first: int, last: int, place: Place) -> Members:
    return members_of(((str(each), str(each)) for each in range(first, last + 1)), place)


def find(members: Members, text: str) -> Member | None:
    for each in members:
        if text in (each.key, each.label):
            return each
    key = as_key(text)
    return next((each for each in members if key == each.key == as_key(each.label)), None)


@dataclass(frozen=True)
class Lists:
    """`places` say where each got its order. `former` has their members before a scenario or a file changed them."""

    members: Mapping[str, Members] = field(default_factory=dict)
    places: Mapping[str, Place] = field(default_factory=dict)
    former: Mapping[str, Members] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.members)

    def __contains__(self, name: str) -> bool:
        return name in self.members

    @functools.cached_property
    def signature(self) -> str:
        """Equal for equal lists."""
        return repr([(name, [(each.key, each.label) for each in members]) for name, members in self.members.items()])

    @functools.cached_property
    def keys(self) -> set[str]:
        """Of all members."""
        return {each.key for members in self.members.values() for each in members}

    def has_member(self, text: str) -> bool:
        return any(find(members, text) for members in self.members.values())

    def of(self, name: str, place: Place) -> Members:
        if name not in self.members:
            raise mistake(place, f"There is no list '{name}'.", suggestion(name, self.members, "Add it to 'lists'."))
        return self.members[name]

    def member(self, name: str, text: str, place: Place) -> Member:
        if (found := find(self.members[name], text)) is None:
            keys = [each.key for each in self.members[name]]
            raise mistake(place, f"'{text}' is no member of the list '{name}'.", suggestion(text, keys))
        return found

    def at(self, place: Place) -> dict[str, Member]:
        """The members of the families that `place` lies in."""
        return {name: self.member(name, key, place) for name, key in place.members}

    def open_in(self, text: str, chosen: Chosen, place: Place) -> list[str]:
        """The lists that `text` names, and that have no member yet."""
        names = [name for name in dict.fromkeys(found[1] for found in PLACEHOLDER.finditer(text)) if name not in chosen]
        return [name for name in names if self.of(name, place)]

    def choices(self, names: list[str], chosen: Chosen) -> Iterator[dict[str, Member]]:
        """`chosen`, with each combination of members. The last list changes fastest."""
        for members in itertools.product(*(self.members[name] for name in names)):
            yield {**chosen, **dict(zip(names, members, strict=True))}

    def chosen(self, name: str, chosen: Chosen, place: Place) -> Member:
        if name not in chosen:
            example = self.of(name, place)[0].key
            remedy = f"Choose one with set: {{{name}: {example}}}, or go over them all with sum(... for {name})."
            raise mistake(place, f"No member of the list '{name}' is chosen here.", remedy)
        return chosen[name]

    def filled(self, text: str, chosen: Chosen, place: Place, labels: bool = False) -> str:
        def fill(found: re.Match[str]) -> str:
            own = self.chosen(found[1], chosen, place)
            if (member := _shifted(own, found)) is None:
                remedy = f"Leave it out with 'only', or with a condition such as: a if {found[1]} != {own.key} else b."
                raise mistake(place, f"{found[0]} is past the end of the list, where {found[1]} is {own.key}.", remedy)
            return member.label if labels else member.key

        return PLACEHOLDER.sub(fill, text) if "<" in text else text

    def spellings(self, text: str) -> set[str]:
        """All that a name can come to."""
        names = [found[1] for found in PLACEHOLDER.finditer(text)]
        if not all(name in self for name in names):
            return set()
        every = self.choices(list(dict.fromkeys(names)), {})
        return {partly_filled(text, each) for each in itertools.islice(every, 10 * MAX_MEMBERS)}


def _shifted(member: Member, placeholder: re.Match[str]) -> Member | None:
    if not placeholder[2]:
        return member
    position = member.peers.index(member) + int(placeholder[2] + placeholder[3])
    return member.peers[position] if 0 <= position < len(member.peers) else None


def partly_filled(text: str, chosen: Chosen, labels: bool = False) -> str:
    """With those placeholders left that have no member."""

    def fill(found: re.Match[str]) -> str:
        member = _shifted(chosen[found[1]], found) if found[1] in chosen else None
        return found[0] if member is None else member.label if labels else member.key

    return PLACEHOLDER.sub(fill, text) if "<" in text else text


def could_spell(pattern: str, name: str) -> bool:
    """Whether some members in the place of its placeholders would make it `name`."""
    fixed = PLACEHOLDER.split(pattern)[:: PLACEHOLDER.groups + 1]
    return re.fullmatch(".+".join(map(re.escape, fixed)), name) is not None


def described(chosen: Chosen) -> tuple[tuple[str, str], ...]:
    """As a `Place` holds them."""
    return tuple((name, member.key) for name, member in chosen.items())


def read_lists(document: Section, former: Mapping[str, Members] | None = None) -> Lists:
    """Those from files must have been written out."""
    if is_blank(given := document.get("lists")):
        return Lists()
    if not isinstance(given, Section):
        raise mistake(
            document.places["lists"], "'lists' needs a name for each list.", "Write lists: {arm: [old, new]}."
        )
    found: dict[str, Members] = {}
    places: dict[str, Place] = {}
    for name, value in given.items():
        place = given.places[name]
        if not is_name(name) or name in (*BUILT_IN, "rest", "lifetime", "for", "in"):
            raise mistake(place, f"A list cannot be named '{name}'.", "Use a word that formulas do not have already.")
        found[name] = _members(value, found, place)
        from_sheet = [each.place for each in value if each and each.place.column] if isinstance(value, Items) else []
        places[name] = places.get(value, place) if isinstance(value, Scalar) else next(iter(from_sheet), place)
        if not found[name]:
            raise mistake(place, f"The list '{name}' is empty.", _FORMS)
    return Lists(found, places, {name: each for name, each in (former or {}).items() if each != found.get(name, each)})


def written_lists(document: Section) -> Mapping[str, Members]:
    """Those of a file that another extends, as far as they can be told from it alone."""
    try:
        return {name: each for name, each in read_lists(document).members.items() if not find(each, "file")}
    except InputError:
        return {}


def _members(value: Value, above: Mapping[str, Members], place: Place) -> Members:
    if isinstance(value, Scalar):
        if ends := _RANGE.fullmatch(value.strip()):
            return counted(int(ends[1]), int(ends[2]), place)
        if value in above:
            return above[value]
        remedy = suggestion(value, above, _FORMS + (f" Those are {listed(above)}." if above else ""))
        raise mistake(place, f"'{value}' is not a list.", remedy)
    pairs = list(value.items()) if isinstance(value, Section) else [(each, each) for each in value or Items()]
    if not all(isinstance(label, Scalar) and label.strip() for _, label in pairs):
        raise mistake(place, "A member is empty, or is more than a name.", _FORMS)
    return members_of(((str(name).strip(), str(label).strip()) for name, label in pairs), place)
