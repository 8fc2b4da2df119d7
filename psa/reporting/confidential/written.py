"""The study as it was written, with its confidential values marked."""

from __future__ import annotations

import io
import re
from typing import Any

from ruamel.yaml import YAML

from psa.reporting.marks import marked
from psa.results.secrets import Secrets, strongest
from psa.study.families.lists import could_spell

_BY_NAME = ("parameters", "tables", "curves", "define", "set", "patients")  # Their keys are names that formulas read.
_HOLDER = re.compile("\ufde0([0-9]{5})")


def kind_of_key(under: str, key: str, secrets: Secrets) -> str:
    """Of the value at a `key` of the mapping `under`. The key may be a name, a component's, or a family's."""
    if under not in _BY_NAME:
        return ""
    head = key.partition(".")[0]
    if not head:  # A file of patients.
        return strongest(secrets.marked.values())
    return strongest(kind for name, kind in secrets.marked.items() if could_spell(head, name))


class _Lines(dict[str, Any]):
    """A mapping that is written with a line for each key, as a part of a study is, however plain its values."""


def _in_lines(representer: Any, lines: _Lines) -> Any:
    return representer.represent_mapping("tag:yaml.org,2002:map", lines, flow_style=False)


def _dumped(data: Any, flow: bool | None, width: int) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width, yaml.allow_unicode = flow, width, True
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.add_representer(_Lines, _in_lines)
    yaml.dump(data, text)
    return text.getvalue().rstrip()


def as_yaml(parts: dict[str, Any], secrets: Secrets) -> str:
    """A confidential value is laid out as a word of one length, so that no line breaks by how long it is."""
    spans: list[str] = []

    def held(value: Any, kind: str) -> str:
        spans.append(marked(_dumped([value], True, 10**6)[1:-1], kind))
        return f"\ufde0{len(spans) - 1:05}"

    def hidden(value: Any, under: str) -> Any:
        if under == "correlations" and isinstance(value, list):
            kinds = (strongest(kind_of_key("parameters", str(name), secrets) for name in each[:2]) for each in value)
            return [[*each[:2], held(each[2], kind)] if kind else each for each, kind in zip(value, kinds, strict=True)]
        if not isinstance(value, dict):
            kind = secrets.phrases.get(" ".join(value.split()), "") if isinstance(value, str) else ""
            return held(value, kind) if kind else value
        made = {}
        for key, inner in value.items():
            kind = kind_of_key(under, key, secrets)
            name = held(key, secrets.phrases[key]) if key in secrets.phrases else key
            made[name] = held(inner, kind) if kind else hidden(inner, key)
        return made

    shown = hidden(parts, "") if secrets.marked else parts
    text = _dumped({key: _Lines(part) if isinstance(part, dict) else part for key, part in shown.items()}, None, 96)
    return _HOLDER.sub(lambda found: spans[int(found[1])], text) if spans else text
