"""Reading on past a mistake, so as to find the next. A mended study is searched for mistakes, and never evaluated."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from psa.errors import Correction, Kind, Place, Problem
from psa.study.document import Items, Scalar, Section, Value, scalar, section, to_python
from psa.study.schema import StudyFile

UNKNOWN = "_unknown"  # A parameter that stands in for each formula that has a mistake.
_STAND_IN = Place(keys=("parameters", UNKNOWN))
_NAMING = (
    "parameters",
    "tables",
    "curves",
    "define",
    "outcomes",
    "strategies",
    "events",
    "models",
    "states",
    "set",
    "trackers",
    "patients",
    "measures",
)

Keys = tuple[str, ...]


@dataclass
class Mending:
    """`damaged` holds the keys of what was changed, `names` what lost its meaning, and `words` what was cut out."""

    document: Section
    damaged: set[Keys] = field(default_factory=set)
    bereft: set[Keys] = field(default_factory=set)  # Mappings that lost a key.
    names: set[str] = field(default_factory=lambda: {UNKNOWN})
    words: set[str] = field(default_factory=set)
    _tried: set[tuple[str, Keys]] = field(default_factory=set)

    def follows(self, problem: Problem) -> bool:
        """Whether an earlier mistake, or its mending, may be the cause."""
        keys, names = problem.place.keys, problem.names or self._named_at(problem)
        return (
            keys in self.bereft
            or any(keys[:length] in self.damaged for length in range(1, len(keys) + 1))
            or any(name in self.names or name.partition(".")[0] in self.names for name in names)
            or (problem.kind is Kind.UNREAD and not self.words.isdisjoint(names))
        )

    def _named_at(self, problem: Problem) -> list[str]:
        """For a problem that gives no names, those at its place: in a formula, in a list, or being defined."""
        place = problem.place
        value: Value = self.document
        for key in place.keys:
            value = value.get(key) if isinstance(value, Section) else None
        match place.keys:
            case _ if problem.kind is Kind.UNSET:
                return re.findall(r"\w+", str(value))
            case ("analysis", "two_way" | "evppi") if isinstance(value, Items):
                here = [each for each in value if each and each.place == place]
                return [str(name) for each in here for name in (each if isinstance(each, Items) else [each])]
            case ("parameters" | "tables" | "curves", name):
                return [name]
        return []

    def mend(self, problem: Problem) -> bool:
        """Correct a spelling, or else stand something in, or else cut the part out. False if nothing can be done."""
        keys, parent = problem.place.keys, self.document
        for depth, key in enumerate(keys[:-1]):
            if not isinstance(inner := parent.get(key), Section):
                keys = keys[: depth + 1]
                break
            if keys[depth + 1] not in inner:
                return False  # Its part has gone already.
            parent = inner
        if not keys or keys[-1] not in parent:
            return False
        if isinstance(problem.remedy, Correction) and self._first("spelling", keys):
            return self._respell(parent, keys, problem.remedy) or self.mend(replace(problem, remedy=""))
        if len(keys) == 1 and keys[0] in StudyFile.known_keys() and keys[0] in _NAMING:
            return False
        if keys[0] in ("parameters", "tables", "curves") and len(keys) > 1:
            parent, keys = self._section(keys[0]), keys[:2]
            self.names.add(keys[1])
        self.damaged.add(keys)
        self.words.update(re.findall(r"\w+", str(to_python(parent[keys[-1]]))))
        if (keys[0] == "parameters" or isinstance(parent[keys[-1]], Scalar)) and self._first("stand-in", keys):
            self._section("parameters").put(UNKNOWN, scalar("0.5", _STAND_IN), _STAND_IN)
            parent[keys[-1]] = scalar("0.5" if keys[0] == "parameters" else UNKNOWN, parent.places[keys[-1]])
        else:
            del parent[keys[-1]]
            self.bereft.add(keys[:-1])
            self.names.update(keys[-1:] if len(keys) > 1 and keys[-2] in _NAMING else ())
        return True

    def _first(self, way: str, keys: Keys) -> bool:
        new = (way, keys) not in self._tried
        self._tried.add((way, keys))
        return new

    def _section(self, key: str) -> Section:
        if not isinstance(found := self.document.get(key), Section):
            self.document.put(key, found := section(Place(keys=(key,))), found.place)
        return found

    def _respell(self, parent: Section, keys: Keys, words: Correction) -> bool:
        value = parent[keys[-1]]
        if keys[-1] == words.wrong and words.right not in parent:
            entries = [(words.right if key == words.wrong else key, each) for key, each in parent.items()]
            parent.places[words.right] = parent.places[words.wrong]
            parent.clear()
            parent.update(entries)
            _moved(parent, words.right, (*keys[:-1], words.right))
            return True
        if isinstance(value, Scalar) and value == words.wrong:
            parent[keys[-1]] = scalar(words.right, value.place)
            return True
        self.words.add(words.right)
        return False


def _moved(parent: Section, key: str, keys: Keys) -> None:
    """Gives what lies under a renamed key its new keys."""

    def move(value: Value, inner: Keys) -> None:
        if value is not None:
            value.place = Place(value.place.file, value.place.line, inner, value.place.column)
        if isinstance(value, Section):
            for each in value:
                _moved(value, each, (*inner, each))
        for item in value if isinstance(value, Items) else ():
            move(item, inner)

    old = parent.places[key]
    parent.places[key] = Place(old.file, old.line, keys, old.column)
    move(parent[key], keys)
