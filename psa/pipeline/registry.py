"""Every stage, in the order in which they run. Each module of `psa.stages` that has a `STAGE` is one."""

from __future__ import annotations

import functools
import graphlib
import importlib
import pkgutil
from collections.abc import Iterable

import psa.stages
from psa.errors import Place, mistake, suggestion
from psa.stages.base import Stage
from psa.study.schema import Analysis

ONLY = Place(keys=("options", "only"))


def in_order(stages: Iterable[Stage]) -> dict[str, Stage]:
    known: dict[str, Stage] = {}
    for stage in stages:
        if known.setdefault(stage.name, stage) is not stage:
            raise TypeError(f"Two stages are named '{stage.name}'.")
    sorter = graphlib.TopologicalSorter({name: stage.needs for name, stage in known.items()})
    sorter.prepare()
    ordered, ready = dict[str, Stage](), list[str]()
    while sorter.is_active():
        ready = sorted([*ready, *sorter.get_ready()], key=lambda name: (known[name].rank, name))
        first = ready.pop(0)
        ordered[first] = known[first]
        sorter.done(first)
    return ordered


@functools.cache
def registry() -> dict[str, Stage]:
    names = (f"psa.stages.{each.name}" for each in pkgutil.iter_modules(psa.stages.__path__))
    return in_order(module.STAGE for module in map(importlib.import_module, names) if hasattr(module, "STAGE"))


def with_needs(names: Iterable[str]) -> list[Stage]:
    wanted = set(names)
    for stage in reversed(registry().values()):
        if stage.name in wanted:
            wanted.update(stage.needs)
    return [stage for name, stage in registry().items() if name in wanted]


def named_stages(only: Iterable[str] | str | None) -> list[str] | None:
    """Those of the option `only`, which must exist."""
    if only is None:
        return None
    names = [name.strip() for name in (only.split(",") if isinstance(only, str) else only)]
    for name in names:
        if name not in registry():
            raise mistake(ONLY, f"There is no stage '{name}'.", suggestion(name, registry()))
    return names


def is_whole(named: list[str] | None) -> bool:
    return named is None or any(registry()[name].whole for name in named)


def chosen(settings: Analysis, named: list[str] | None) -> list[Stage]:
    """The stages that a study runs."""
    asked = [name for name, stage in registry().items() if stage.key is None or settings.asks_for(stage.key)]
    for name in named or ():
        if registry()[name].needs_key and name not in asked:
            raise mistake(ONLY, f"The study has no '{registry()[name].key}'.", "Add them to its 'analysis'.")
    return with_needs([*(named or ()), *(asked if is_whole(named) else ())])
