"""What each scenario or subgroup changes, in words that come from comparing it with the study."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import pandas as pd

from psa.analysis.comparison import measure
from psa.engine.build import Engine
from psa.figures import wording
from psa.stages.report.inputs import distribution
from psa.stages.report.sections import CHANGES, NO_CHANGE
from psa.study.document import to_python
from psa.study.schema import Analysis, Parameter

_LONGEST = 70  # Characters, of a value that is quoted.
_PROSE = ("label", "source", "group", "unit", "confidential")
# What is told in another way, or changes no result.
_APART = (
    "parameters", "parameter_files", "lists", "title", "description", "assumptions", "cluster", "format", "extends"
)  # fmt: skip
_SETTINGS_APART = ("cost", "effect", "comparator", "intervention", "threshold", "thresholds", *Analysis.further_keys())
_OWNERS = {
    "models": "Model", "states": "State", "strategies": "Strategy", "events": "Event", "outcomes": "Outcome",
    "curves": "Curve", "tables": "Table", "patients": "Attribute",
}  # fmt: skip
_KEYS = {
    "discount": "Discount rate", "cycle": "Cycle length", "hr": "Hazard ratio", "wanes": "Waning", "next": "Branch",
    "dist": "Distribution", "af": "Acceleration factor", "set": "Value of", "rates": "Rate to", "toll": "Toll of",
    "reward": "Reward of", "entry": "Entry amount of", "end": "Amount of", "to": "Destination", "p": "Chance",
}  # fmt: skip

Keys = tuple[str, ...]


class _Change(NamedTuple):
    """`before` and `after` are empty where what can be quoted of them is the same. `words` may name parameters."""

    subject: str
    before: str
    after: str
    words: str = ""


def _text(value: Any, key: str = "") -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_text(inner, name)}".strip() for name, inner in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if key == "file" and value:
        return PureWindowsPath(str(value)).name  # It splits at either slash.
    return "" if value is None else str(value).lower() if isinstance(value, bool) else " ".join(str(value).split())


def _change(subject: str, before: str, after: str, words: str = "") -> _Change:
    old, new = (
        text if len(text) <= _LONGEST else f"{text[: _LONGEST // 2].rpartition(' ')[0]} …" for text in (before, after)
    )
    if old == new:
        old = new = ""
    return _Change(subject, old, new, f"{words} {before} {after}")


def _owner(keys: Keys) -> int:
    """How many of the `keys` lead to the model, state, curve or the like that the rest are about."""
    if len(keys) > 3 and keys[0] == "models" and keys[2] in _OWNERS:
        return 4
    return 2 if len(keys) > 1 and keys[0] in _OWNERS else 0


def _subject(keys: Keys, job: Engine) -> str:
    if keys[0] == "define" and len(keys) > 1:
        return keys[1].partition("(")[0]
    depth = _owner(keys)
    rest = keys[depth + (keys[0] == "analysis") :]
    if depth and not rest:
        return f"{_OWNERS[keys[depth - 2]]} {keys[-1]}"
    key, *inner = rest or keys
    named = " > ".join(each for each in inner if each not in ("next", "p"))
    what = f"{_KEYS.get(key) or wording.sentence(key.replace('_', ' '))} {named}".strip()
    if not depth:
        return what
    name = keys[depth - 1]
    if keys[0] == "outcomes" and name in job.decision.outcomes:
        name = wording.inline(measure(name, job.decision.outcomes[name].label).label)
    return f"{what} {'for' if named else 'of'} {name}"


def _differences(old: Any, new: Any, keys: Keys, job: Engine) -> Iterator[_Change]:
    depth = _owner(keys)
    if old == new or (depth and len(keys) == depth + 1 and keys[-1] in _PROSE):
        return
    subject, words = _subject(keys, job), " ".join(keys)
    if depth == len(keys):
        if old is None or new is None:
            if keys[0] != "strategies":  # Those that result are told of, since one entry may give several.
                yield _Change(subject, "", "added" if old is None else "removed", words)
            return
        if isinstance(old, dict) and isinstance(new, dict) and old.get("dist") != new.get("dist"):
            before, after = (each.get("dist") or f"from {each.get('from') or each.get('value')}" for each in (old, new))
            yield _change(subject, before, after, words)
            return
    is_mapping = len(keys) == 1 or keys[-1] in ("set", "toll", "reward", "entry", *_OWNERS)
    if all(isinstance(each, dict) or (each is None and is_mapping) for each in (old, new)):
        old, new = old or {}, new or {}
        for key in old | new:
            yield from _differences(old.get(key), new.get(key), (*keys, key), job)
    else:
        yield _change(subject, _text(old, keys[-1]) or "not set", _text(new, keys[-1]) or "none", words)


def _value(job: Engine, name: str) -> str:
    """Of a parameter, or of the formula that has its name."""
    if name not in job.study.spec.parameters:
        return formula.text if (formula := job.study.spec.define.get(name)) else ""
    own = {key.partition(".")[2]: each for key, each in job.inputs.columns.items() if key.partition(".")[0] == name}
    return ", ".join(f"{part} {wording.significant(each.base)}".strip() for part, each in own.items())


def _numbers(entry: Parameter | None) -> dict[str, object] | None:
    return {key: value for key, value in vars(entry).items() if key not in (*_PROSE, "range")} if entry else None


def _parameters(main: Engine, job: Engine) -> Iterator[_Change]:
    olds, news = main.study.spec.parameters, job.study.spec.parameters
    for name in olds | news:
        if _numbers(old := olds.get(name)) == _numbers(new := news.get(name)):
            continue
        before, after = _value(main, name), _value(job, name)
        if old and new and old.dist != new.dist:
            after += f" ({new.dist or 'fixed'})"
        elif old and new and before == after and name in main.inputs.columns:
            before, after = distribution(old, ""), distribution(new, "")
        label = next((entry.label for entry in (old, new) if entry and entry.label), name)
        yield _change(label, before or "not set", after or "none", name)


def _members(subject: str, old: list[str], new: list[str]) -> Iterator[_Change]:
    for how, these, those in (("added", new, old), ("dropped", old, new)):
        if names := [name for name in these if name not in those]:
            yield _Change(f"{subject} {how}", "", ", ".join(names))


def _compared(main: Engine, job: Engine) -> Iterator[_Change]:
    old, new = main.comparison, job.comparison
    yield from _members("Strategies", list(old.strategies), list(new.strategies))
    for key in ("intervention", "comparator"):
        if getattr(old, key) != getattr(new, key):
            yield _Change(key.capitalize(), getattr(old, key) or "not set", getattr(new, key) or "none")
    for subject, one, other in (("Cost compared", old.cost, new.cost), ("Effect compared", old.effect, new.effect)):
        if (one and one.name) != (other and other.name):
            yield _Change(subject, one.label if one else "none", other.label if other else "none")
    if old.threshold != new.threshold:
        yield _Change("Threshold", wording.money(old, old.threshold), wording.money(new, new.threshold))
    for name in {**main.study.lists.members, **job.study.lists.members}:
        before, after = ([each.label for each in one.study.lists.members.get(name, ())] for one in (main, job))
        yield from _members(f"Members of {name}", before, after)


def _document(job: Engine, parameters: set[str]) -> dict[str, Any]:
    """With its families written out."""
    document = to_python(job.study.spec.as_written.without(_APART))
    for key, apart in (("analysis", _SETTINGS_APART), ("define", parameters)):
        document[key] = {name: each for name, each in (document.get(key) or {}).items() if name not in apart}
    return dict(document)


def changes(kind: str, main: Engine, jobs: Mapping[str, Engine]) -> pd.DataFrame:
    """A row for each change. `parameters` has the parameters, attributes and tables that it sets or reads."""
    rows = []
    for name, job in jobs.items():
        specs = (main.study.spec, job.study.spec)
        parameters = {each for spec in specs for each in spec.parameters}
        old, new = _document(main, parameters), _document(job, parameters)
        found = [*_compared(main, job), *_parameters(main, job)]
        found += [each for key in old | new for each in _differences(old.get(key), new.get(key), (key,), job)]
        known = parameters.union(*(spec.tables for spec in specs))
        known.update(*(model.patients for spec in specs for model in spec.models.values()))
        is_described = "description" in getattr(main.study.spec.analysis, f"{kind}s")[name]
        description = " ".join(job.study.spec.description.split()) if is_described else ""
        for change in found or [_Change(NO_CHANGE, "", "")]:
            named = " ".join(word for word in dict.fromkeys(re.findall(r"\w+", change.words)) if word in known)
            rows.append((name, description, *change[:3], named))
    return pd.DataFrame(rows, columns=[kind, *CHANGES])
