"""The names that parts of a study mention. It finds what no compiled graph holds, and errs towards finding more."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from psa.formula.parser import PLACEHOLDER, Formula
from psa.results.secrets import analysis_key, strongest
from psa.study.contents import contents
from psa.study.families.lists import could_spell
from psa.study.fields import Entry
from psa.study.load import Study
from psa.study.schema import Analysis, StudyFile
from psa.study.units import Duration

_WORD = re.compile(rf"(?:{PLACEHOLDER.pattern}|\w)+")
_PROSE = ("label", "source", "description", "scenarios", "subgroups")


def _texts(part: object) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, Formula | Duration):
        yield part.text
    elif isinstance(part, Entry):
        yield from _texts([getattr(part, key) for key in type(part).model_fields if key not in _PROSE])
    elif isinstance(part, dict | list | tuple):
        for each in part.items() if isinstance(part, dict) else part:
            yield from _texts(each)


def mentions(part: object) -> set[str]:
    """Each word of its formulas, and each of its texts whole, since an outcome's name may be several words."""
    texts = list(_texts(part))
    words = {found[0] for text in texts for found in _WORD.finditer(text)}
    return words.union(texts, *(re.findall("""["']([^"']+)["']""", text) for text in texts))


def rebindings(spec: StudyFile) -> Iterator[tuple[str, Formula]]:
    """Each definition, and all that any entry sets."""
    yield from spec.define.items()
    for entry in contents(spec):
        yield from getattr(entry, "set", {}).items()


def meanings(study: Study) -> dict[str, set[str]]:
    """What each definition, table, curve, measure and key of `analysis` mentions, under any of its bindings."""
    found: dict[str, set[str]] = defaultdict(set)
    spec = study.spec
    named = (spec.tables, spec.curves, spec.measures)
    for name, part in (*rebindings(spec), *(each for entries in named for each in entries.items())):
        found[name] |= mentions(part)
    for key, field in Analysis.model_fields.items():
        if key not in _PROSE:
            found[analysis_key(field.alias or key)] = mentions(getattr(spec.analysis, key))
    for words in found.values():  # A placeholder that stands alone would otherwise spell every name.
        for word in [each for each in words if PLACEHOLDER.fullmatch(each)]:
            words.update(spellings := study.lists.spellings(word))
            if spellings:
                words.remove(word)
    return found


def kind_among(words: set[str], kinds: Mapping[str, str]) -> str:
    """A word with a placeholder stands for every name that it could spell."""
    secret = {name: kind for name, kind in kinds.items() if kind}
    patterns = [word for word in words if "<" in word]
    return strongest(
        kind for name, kind in secret.items() if name in words or any(could_spell(each, name) for each in patterns)
    )


def spread(kinds: Mapping[str, str], mentioned: Mapping[str, set[str]]) -> dict[str, str]:
    """`kinds`, and each name of `mentioned` with the kind of all that it leads to."""
    found = dict.fromkeys(mentioned, "") | dict(kinds)
    while True:
        new = {name: strongest([found[name], kind_among(words, found)]) for name, words in mentioned.items()}
        if all(found[name] == kind for name, kind in new.items()):
            return found
        found |= new
