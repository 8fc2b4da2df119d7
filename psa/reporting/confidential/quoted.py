"""A marked value that the user has also typed where it is public, as in a title or a formula."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from psa.errors import Place, Problem
from psa.reporting.confidential.written import kind_of_key
from psa.results.manifest import Manifest
from psa.results.secrets import Secrets

_CENTRES = ("value", "mean", "median", "mode")
_REMEDY = "If it is that value, take it out of the text, run the study again, and write a new public copy."


def _spellings(entry: Any) -> Iterator[str]:
    """Of a parameter's central value. One of a single digit, such as 0.5, is too common to mean anything."""
    for value in [entry.get(key) for key in _CENTRES] if isinstance(entry, dict) else [entry]:
        text = str(value).replace(" ", "")
        if re.fullmatch(r"[\d.]*\d%?", text) and text.count(".") < 2 and len(re.sub(r"\D", "", text).strip("0")) > 1:
            number = float(text.rstrip("%")) / (100 if text.endswith("%") else 1)
            yield from (f"{number:.10g}", f"{number:,.10g}", f"{100 * number:.10g}%")


def _texts(part: Any, secrets: Secrets, keys: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], str]]:
    """Those that have words in them, and are not left out."""
    if isinstance(part, str) and re.search(r"[^\W\d]", part):
        yield keys, part
    for key, inner in part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ():
        if not (keys and kind_of_key(keys[-1], str(key), secrets)):
            yield from _texts(inner, secrets, (*keys, str(key)))


def quoted_secrets(manifest: Manifest) -> Iterator[Problem]:
    study, secrets = manifest.study or {}, manifest.secrets
    texts = list(_texts(study, secrets))
    for name, entry in (study.get("parameters") or {}).items():
        if name in secrets.marked and (ways := "|".join(map(re.escape, _spellings(entry)))):
            for keys, text in texts:
                if re.search(rf"(?<![\w.,])({ways})(?![.,]?\d)", text):
                    cause = f"This is public, and holds a number that is the value of the confidential '{name}'."
                    yield Problem(Place(manifest.study_file, keys=keys), cause, _REMEDY)
