"""A run's manifest and tables without the folders of the machine that made them, which may name a person or a client.

A file under the study's folder is called by its path from there, and any other by its name alone.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from psa.results.manifest import Manifest

_SEPARATOR = r"[/\\]"
_ROOT = re.compile(r"(?<![^\s'\"(=“])(?:file:/+)?(?:[A-Za-z]:[/\\]|\\\\|(?:~|\.\.?)[/\\]|/)(?=\S)")
# A path that the study never opened, as in a source. Only these roots cannot be anything else, such as a formula.
_UNREAD = re.compile(
    r"(?<![^\s'\"(=“])(?:file:/+)?(?:[A-Za-z]:[/\\]|\\\\(?=\w)|~/|/(?:home|Users|Volumes|mnt|media|tmp|scratch)/)"
    r"(?:[^/\\\n;:]*[^/\\\s;:][/\\](?=\S))*"
)


def _name(path: str) -> str:
    return re.split(_SEPARATOR, path)[-1]


def _from_study(path: str) -> str:
    is_outside = _ROOT.match(path.removeprefix("./")) or ".." in re.split(_SEPARATOR, path)
    return _name(path) if is_outside else path


class _Paths:
    """Finds the run's `files` in any text, however their folders were written."""

    def __init__(self, files: Iterable[str]) -> None:
        self._known = sorted({_from_study(file) for file in files if file}, key=len, reverse=True)
        names = "|".join(re.escape(name) for name in sorted(set(map(_name, self._known)), key=len, reverse=True))
        self._ending = re.compile(rf"{_SEPARATOR}(?:{names or '(?!)'})(?![\w/\\])")

    def file(self, path: str) -> str:
        if (short := _from_study(path)) == path:
            return path
        return self._shortened(path) if self._ending.search(path) else short

    def _shortened(self, path: str) -> str:
        plain = "/" + path.replace("\\", "/")
        return next((known for known in self._known if plain.endswith(f"/{known}")), _name(path))

    def text(self, text: str, is_place: bool = False) -> str:
        """A place begins with its file, so that a relative path is known whole, spaces and all."""
        if "/" not in text and "\\" not in text:
            return text
        lines = (self._line(line, is_place and not number) for number, line in enumerate(text.split("\n")))
        return _UNREAD.sub("", "\n".join(lines))

    def _line(self, line: str, is_place: bool) -> str:
        done, at = "", 0
        for found in self._ending.finditer(line):
            before, is_quoted = line[at : found.start() + 1], line[found.end() :].startswith("'")
            start = 0 if is_place and not at and not line.endswith(".") else _start(before, is_quoted)
            path = line[at + start : found.end()]
            done += before[:start] + (path if re.match(r"(?!file)\w\w+://|www\.", path) else self._shortened(path))
            at = found.end()
        return done + line[at:]

    def study(self, value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {name: self.study(each, name) for name, each in value.items()}
        if isinstance(value, list):
            return [self.study(each, key) for each in value]
        if not isinstance(value, str):
            return value
        return self.file(value) if key in ("file", "extends") and "." in _name(value) else self.text(value)

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        for name in table.select_dtypes(exclude=["number", "bool"]):
            texts = (each for each in table[name].unique() if isinstance(each, str))
            if new := {each: short for each in texts if (short := self.text(each, name == "place")) != each}:
                table = table.assign(**{str(name): table[name].replace(new)})
        return table


def _start(before: str, is_quoted: bool) -> int:
    """Where the path begins that runs to the end of `before`."""
    if address := re.search(r"(?:\w\w+://|www\.)\S*$", before):
        return address.start()
    if root := _ROOT.search(before + "x"):
        return root.start()
    if opening := re.search(r"(?<!\S)'" if is_quoted else r"\bSee |\(|; (?!.*; )", before):
        return opening.end()
    return before.rfind(" ") + 1


def without_paths(manifest: Manifest, tables: Mapping[str, pd.DataFrame]) -> tuple[Manifest, dict[str, pd.DataFrame]]:
    paths = _Paths([manifest.study_file, *manifest.input_hashes])
    hashes: dict[str, str] = {}
    for file, digest in manifest.input_hashes.items():
        name = _from_study(file)
        taken = sum(each == name or each.startswith(f"{name} (") for each in hashes)
        hashes[f"{name} ({taken + 1})" if taken else name] = digest
    phrases = {paths.text(text): kind for text, kind in manifest.secrets.phrases.items()}
    clean = manifest.having(
        secrets=manifest.secrets.model_copy(update={"phrases": manifest.secrets.phrases | phrases}),
        study_file=_name(manifest.study_file),
        study=paths.study(manifest.study),
        input_hashes=hashes,
        cells_read=tuple(each.model_copy(update={"file": _from_study(each.file)}) for each in manifest.cells_read),
        options=paths.study(manifest.options),
        reading=tuple(map(paths.text, manifest.reading)),
        warnings=tuple(paths.text(each, is_place=True) for each in manifest.warnings),
    )
    return clean, {name: paths.table(table) for name, table in tables.items()}
