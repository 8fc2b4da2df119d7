"""A document -> a `StudyFile`, with pydantic's findings put in the user's terms."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from psa.errors import InputError, Place, Problem, mistake, suggestion
from psa.formula.parser import is_name
from psa.study.document import Items, Scalar, Section, is_blank
from psa.study.fields import Entry, Memo, locate
from psa.study.schema import FORMAT, Analysis, StudyFile

AnyEntry = TypeVar("AnyEntry", bound=Entry)

MOST = {
    "draws": 10**10,
    "patients": 10**9,
    "thresholds": 10_001,
    "scenarios": 1_000,
    "subgroups": 1_000,
    "samples": 2**20,
}

_WANTED = {
    "dict_type": "a mapping of names to values",
    "list_type": "a list, as in [a, b]",
    "tuple_type": "a list, as in [a, b, 0.5]",
    "too_long": "a list of three, as in [a, b, 0.5]",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}


def check_format(document: Section) -> None:
    """Comes before all else, since a later format may have keys that would only confuse."""
    given = document.get("format")
    if given is None or given in (str(FORMAT), f"{FORMAT}.0"):
        return
    if isinstance(given, Scalar) and re.fullmatch("[0-9]{1,9}", given) and int(given) > FORMAT:
        cause = f"The study is in format {given}, and this version of psa reads format {FORMAT}."
        raise mistake(given.place, cause, "Upgrade psa.")
    raise mistake(document.places["format"], "This is not a format number.", f"Write 'format: {FORMAT}'.")


def read_entry(kind: type[AnyEntry], document: Section, memo: Memo | None = None) -> AnyEntry:
    try:
        return kind.model_validate(document, context=memo)
    except ValidationError as error:
        raise InputError(*(problem for found in error.errors() for problem in _translate(found, document))) from None


def validate(document: Section, memo: Memo) -> StudyFile:
    study = read_entry(StudyFile, document, memo)
    if problems := [*_names(study), *_settings(study)]:
        raise InputError(*problems)
    return study


def _translate(found: ErrorDetails, document: Section) -> tuple[Problem, ...]:
    context, given, keys = found.get("ctx", {}), found["input"], found["loc"]
    if isinstance(context.get("error"), InputError):
        problems: tuple[Problem, ...] = context["error"].problems
        return problems
    if found["type"] == "missing":
        place = locate(document, keys[:-1])
        if isinstance(keys[-1], int):
            return (Problem(place, "The list is too short.", "Write three items, as in [a, b, 0.5]."),)
        return (Problem(place, f"'{keys[-1]}' is missing.", "Add it."),)
    place = locate(document, keys)
    if found["type"] == "choice":
        remedy = suggestion(str(given)[:50], context["choices"])
        return (Problem(place, f"{_shown(given)} is not one of the choices.", remedy),)
    wanted = _WANTED.get(found["type"], found["msg"])
    if found["type"] == "entry":
        wanted = f"a mapping with keys such as {', '.join(context['keys'][:6])}"
    if found["type"] == "recursion_loop":
        return (Problem(replace(place, keys=place.keys[:5]), "It is nested too deeply.", "Move subtrees to 'events'."),)
    return (Problem(place, f"{_shown(given)} cannot stand here.", f"Write {wanted}."),)


def _shown(value: object) -> str:
    if is_blank(value):
        return "An empty value"
    if isinstance(value, Items | list):
        return f"A list of {len(value)}"
    return "A mapping" if isinstance(value, dict) else f"'{value}'"


def not_a_name(name: str, place: Place) -> Problem:
    remedy = "Use letters, digits and _, start with a letter, and avoid and, or, not, if and else."
    return Problem(place, f"A formula could not refer to '{name}'.", remedy)


def _names(study: StudyFile) -> Iterator[Problem]:
    seen: dict[str, str] = dict.fromkeys(study.lists or (), "lists")
    for kind in ("parameters", "tables", "curves", "define"):
        for name in getattr(study, kind):
            if not is_name(name):
                yield not_a_name(name, study.at(kind, name))
            elif name in seen:
                cause = f"'{name}' is also under '{seen[name]}' ({study.at(seen[name], name)})."
                yield Problem(study.at(kind, name), cause, "Rename or remove one of them.")
            seen[name] = kind
    for kind in ("outcomes", "strategies"):
        if not getattr(study, kind):
            yield Problem(study.at(kind), f"'{kind}' is empty.", "Name at least one.")
    for name in {"draw", "strategy"} & set(study.outcomes):
        yield Problem(study.at("outcomes", name), f"The results have a column '{name}' of their own.", "Rename it.")
    if "draw" in study.parameters and study.parameters["draw"].dist:
        yield Problem(study.at("parameters", "draw"), "The results have a column 'draw' of their own.", "Rename it.")


def _settings(study: StudyFile) -> Iterator[Problem]:
    analysis = study.analysis
    for key in ("cost", "effect"):
        if (name := getattr(analysis, key)) is not None and name not in study.outcomes:
            yield Problem(analysis.at(key), f"There is no outcome '{name}'.", suggestion(name, study.outcomes))
    if analysis.effect is not None and analysis.effect == (analysis.cost or "cost"):
        yield Problem(analysis.at("effect"), "The cost and the effect are the same outcome.", "Name two outcomes.")
    for key, least in (("draws", 1), ("seed", 0), ("threshold", 0), ("patients", 2)):
        if getattr(analysis, key) < least:
            yield Problem(analysis.at(key), f"'{key}' is {getattr(analysis, key)}.", f"Give {least} or more.")
    if min(analysis.thresholds or (0,)) < 0:
        yield Problem(analysis.at("thresholds"), "A threshold is negative.", "Give 0 or more.")
    for entry in filter(None, (analysis, analysis.global_)):
        for key in (key for key in entry.given if key in MOST):
            given = getattr(entry, key)
            if (given if isinstance(given, int) else len(given)) > MOST[key]:
                yield Problem(entry.at(key), f"There are too many {key}.", f"Give {MOST[key]:,} at most.")
    yield from _further(analysis)
    if (cluster := study.cluster) is not None:
        for key in (key for key in ("jobs", "cores") if not 1 <= getattr(cluster, key) <= 10_000):
            yield Problem(cluster.at(key), f"'{key}' is {getattr(cluster, key)}.", "Give 1 to 10,000.")
        for key in {"walltime", "queue", "account"} & set(cluster.given) if cluster.kind == "htcondor" else ():
            yield Problem(cluster.at(key), f"HTCondor has no '{key}'.", "Put its like in your Dask configuration.")
        if cluster.parallel_environment and cluster.kind != "sge":
            yield Problem(cluster.at("parallel_environment"), "Only 'sge' has parallel environments.", "Remove it.")


def _further(analysis: Analysis) -> Iterator[Problem]:
    limits: list[tuple[Entry | None, tuple[str, ...], float]] = [
        (analysis.precision, ("net_benefit", "acceptability", "evpi", "max_draws"), 0),
        (analysis.population, ("per_year", "years"), 0),
        (analysis.population, ("discount",), -1),
        (analysis.global_, ("samples",), 3),
        (analysis, ("severity_weight",), 0),
    ]
    for entry, keys, floor in limits:
        for key in keys:
            if entry is not None and (given := getattr(entry, key)) is not None and given <= floor:
                yield Problem(entry.at(key), f"'{key}' is {given:g}.", f"Give more than {floor}.")
    if (population := analysis.population) and population.discount > 0.5:
        yield Problem(
            population.at("discount"), f"The rate is {population.discount:.0%}.", "For 3.5%, write 3.5% or 0.035."
        )
    if precision := analysis.precision:
        if not (precision.net_benefit or precision.acceptability or precision.evpi):
            yield Problem(precision.at(), "No precision is stated.", "Give 'net_benefit', 'acceptability' or 'evpi'.")
        if analysis.sampler == "lhs":
            yield Problem(
                precision.at(), "A Latin hypercube cannot be given more draws.", "Use the sampler 'sobol' or 'random'."
            )
