"""Every name that a study's formulas use must exist, even in a part that no strategy reaches."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from psa.errors import InputError, Place, Problem, suggestion
from psa.formula.build import BUILT_IN, built_in_function, unknown_function
from psa.formula.parser import Call, Formula, Name, Over, is_name, parts
from psa.study import schema
from psa.study.contents import contents
from psa.study.families.lists import Lists
from psa.study.validation import not_a_name

MEASURE_WORDS = ("share", "total", "alive")
_ADVERBS = {"annual": "year", "yearly": "year", "monthly": "month", "weekly": "week", "daily": "day"}


def user_names(study: schema.StudyFile, lists: Lists, attributes: Mapping[str, Mapping[str, Place]]) -> set[str]:
    """The names that the study gives a meaning anywhere, once it is known to use no others."""
    known = {*study.parameters, *study.define, *study.tables, *study.curves}
    everything = list(contents(study))
    problems = [
        problem for name, model in study.models.items() for problem in _clashes(model, attributes.get(name, {}), known)
    ]
    for name, model in study.models.items():
        known.update(model.trackers, (column.partition(".")[0] for column in attributes.get(name, ())))
    for entry in everything:
        if isinstance(entry, schema.BranchSpec | schema.StateSpec):
            known.update(name for name in entry.set if name not in lists)
            problems += [not_a_name(name, entry.at("set", name)) for name in entry.set if not is_name(name)]
    measures = set(study.measures.values())
    for formula in everything:
        if isinstance(formula, Formula):
            problems += _taken(formula, known, lists)
            # With its members filled in, it is looked at again.
            later = {*lists.members, *lists.keys, *_looped(formula), "different"} if lists or formula.has_loop else ()
            later = {*later, *in_measures(study)} if formula in measures else later
            problems += unknown(formula, known.union(later) if later else known, study)
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return known


def in_measures(study: schema.StudyFile) -> set[str]:
    """The further names that a measure may hold. States and outcomes are among them, to be told to wear quotes."""
    states = (name for model in study.models.values() for name in model.states)
    return {*MEASURE_WORDS, *study.measures, *study.outcomes, *states}


def _clashes(model: schema.ModelSpec, attributes: Mapping[str, Place], inputs: set[str]) -> Iterator[Problem]:
    declared = {name: model.at(key, name) for key in ("patients", "trackers") for name in getattr(model, key) if name}
    yield from (not_a_name(name, place) for name, place in declared.items() if not is_name(name))
    for name, place in {**attributes, **declared}.items():
        if name in inputs or (name in model.trackers and name in attributes):
            cause = f"A patient's '{name}' has the name of another input, attribute or tracker."
            yield Problem(place, cause, "Rename one of them.")


def _looped(formula: Formula) -> list[str]:
    overs = [part for part in parts(formula.syntax) if isinstance(part, Over)] if formula.has_loop else []
    return [loop.name for each in overs for loop in each.loops]


def _taken(formula: Formula, known: set[str], lists: Lists) -> Iterator[Problem]:
    for name in _looped(formula):
        if name in known or name in BUILT_IN or name in formula.arguments:
            yield Problem(formula.place, f"After 'for', '{name}' has a meaning already.", "Name a list, or a new word.")
    for name in formula.arguments:
        if name in lists:
            remedy = f"The formula can read <{name}> without an argument."
            yield Problem(formula.place, f"The argument '{name}' has the name of a list.", remedy)


def unknown(formula: Formula, known: set[str], study: schema.StudyFile) -> Iterator[Problem]:
    for part in parts(formula.syntax):
        if isinstance(part, Call | Name) and ("<" in part.name or part.name in formula.arguments):
            continue
        if (
            isinstance(part, Call)
            and part.name not in known
            and not (built_in_function(part.name) or part.name == "cycle_prob")
        ):
            yield Problem(formula.place, *unknown_function(part.name, [*study.tables, *study.curves, "cycle_prob"]))
        elif isinstance(part, Name) and part.name not in known and part.name not in (*BUILT_IN, "rest", "lifetime"):
            choices = [*filter(is_name, sorted(known)), *BUILT_IN, "rest"]
            remedy = suggestion(part.name, choices, "Add it to 'parameters' or 'define'.")
            if unit := _ADVERBS.get(part.name.casefold()):
                remedy = f"For a duration, write '1 {unit}'."
            yield Problem(formula.place, f"'{part.name}' is not defined.", remedy)
