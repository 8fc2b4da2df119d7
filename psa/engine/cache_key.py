"""All that decides what an evaluation gives. Stored work is used again only if none of it has changed."""

from __future__ import annotations

import functools
import hashlib
import json
import uuid
import weakref
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psa
from psa.engine.build import Engine
from psa.model.compiled import Decision
from psa.study.document import to_python
from psa.study.schema import Analysis
from psa.tabular.sheets import digest

# These are known to change no outcome. Any other key, such as one that is added later, is taken to.
_IDLE = {
    "study": ("title", "description", "currency", "cluster", "perspective", "price_year", "assumptions", "measures"),
    "analysis": (
        "comparator", "threshold", "thresholds", "draws", "seed", "sampler", "patients", "invalid_draws", "cost",
        "effect", "evaluator", "intervention", "life_years", *Analysis.further_keys(),
    ),
    "entry": ("label", "source", "group", "unit", "range", "better", "confidential"),
}  # fmt: skip


@functools.cache
def _installed() -> dict[str, str]:
    sources = sorted(Path(psa.__file__).parent.rglob("*.py"), key=Path.as_posix)
    code = hashlib.sha256(b"".join(source.read_bytes().replace(b"\r\n", b"\n") for source in sources))
    return {"code": code.hexdigest()[:12], **{name: version(name) for name in ("numpy", "scipy", "numba", "llvmlite")}}


def edition() -> dict[str, str]:
    """psa's code counts as well as its version, which need not change with it."""
    return {"psa": psa.__version__, **_installed()}


_keys: weakref.WeakKeyDictionary[Engine, str] = weakref.WeakKeyDictionary()
# What a function does cannot be known, so each compiling of its study has a key of its own.
_unknowable: weakref.WeakKeyDictionary[Decision, str] = weakref.WeakKeyDictionary()


def key(engine: Engine) -> str:
    if engine not in _keys:
        _keys[engine] = _key(engine)
    return _keys[engine]


def _deciding(entries: dict[str, Any] | None) -> dict[str, Any]:
    """A bare value is the same as one that is written out so as to be given an idle key."""
    whole = {name: each if isinstance(each, dict) else {"value": each} for name, each in (entries or {}).items()}
    return {name: {k: v for k, v in entry.items() if k not in _IDLE["entry"]} for name, entry in whole.items()}


def _key(engine: Engine) -> str:
    study, design = engine.study, engine.design
    document = {name: each for name, each in to_python(study.document).items() if name not in _IDLE["study"]}
    document["analysis"] = {k: v for k, v in (document.get("analysis") or {}).items() if k not in _IDLE["analysis"]}
    for kind in ("parameters", "outcomes", "tables"):
        document[kind] = _deciding(document.get(kind))
    for model in (document.get("models") or {}).values():
        if isinstance(model, dict) and "patients" in model:
            model["patients"] = _deciding(model["patients"])
    sheets = [*(table.sheet for table in study.tables.values() if table.sheet), *study.samples.values()]
    compared = [each and each.name for each in (engine.comparison.cost, engine.comparison.effect)]
    parts = [
        edition(),
        sorted(document.items()),
        list(map(digest, sheets)),
        [design.sampler, design.seed, design.names, design.renamed, design.sampler == "lhs" and design.draws],
        [list(engine.evaluators.values()), engine.patients, engine.block_size, engine.simulates and compared],
        engine.function and _unknowable.setdefault(engine.decision, uuid.uuid4().hex),
    ]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]
