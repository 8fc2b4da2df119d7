"""A job's `Secrets`. A mark holds wherever its name is, so the study and its changes are taken together."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from psa.engine.build import Engine, compiled
from psa.errors import InputError
from psa.pipeline.confidential import words
from psa.pipeline.confidential.graph import inputs_read
from psa.results.secrets import COST, CURVES, DIAGRAMS, EFFECT, LIFE_YEARS, SETTINGS, STATES, Secrets, strongest
from psa.sampling.inputs import read_inputs
from psa.sampling.patients import read_populations
from psa.study.document import Section, to_python
from psa.study.load import Study
from psa.study.reference import compared_outcomes
from psa.study.schema import Parameter, TableSpec


def find_secrets(job: Engine) -> Secrets | None:
    """None if nothing is marked."""
    study = job.study
    studies = [study, *(each for _, _, each in _variants(study))]
    marks = [(name, entry.confidential) for each in studies for name, entry in _entries(each) if entry.confidential]
    if not (marked := _strongest_by_name(marks)):
        return None
    reached = _strongest_by_name([pair for each in studies for pair in _reached(each, marked, job)])
    mentioned: dict[str, set[str]] = {}
    for each in studies:
        for name, found in words.meanings(each).items():
            mentioned.setdefault(name, set()).update(found)
    # Only a measure can read an outcome or a state, whose names others' texts may hold by chance.
    named = words.spread(marked, mentioned)
    with_results = words.spread(reached, mentioned)
    named |= {name: strongest([named[name], with_results[name], reached[STATES]]) for name in study.spec.measures}
    named[LIFE_YEARS] = reached[years.name] if (years := job.comparison.life_years) else ""
    named[CURVES] = strongest(named[name] for each in studies for name in each.spec.curves)
    return Secrets(
        marked=marked,
        reached=_strongest_by_name([*reached.items(), *named.items()]),
        phrases={text: kind for text, kind in _phrases(job, marked) if re.search(r"\d", text)},
    )


def _strongest_by_name(pairs: list[tuple[str, str]]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, kind in pairs:
        found[name] = strongest([found[name], kind]) if found.get(name) else kind
    return found


def _entries(study: Study) -> Iterator[tuple[str, Parameter | TableSpec]]:
    """All that can be marked. The columns of a file of patients that has no name are names themselves."""
    yield from study.spec.parameters.items()
    yield from study.spec.tables.items()
    for model in study.spec.models.values():
        for name, entry in model.patients.items():
            yield from ((each, entry) for each in ([name] if name else filter(None, study.samples[entry.at()].header)))


def _reached(study: Study, marked: Mapping[str, str], job: Engine) -> Iterator[tuple[str, str]]:
    """The kind of each input, outcome and state of one study."""
    spec, given = study.spec, {name for name, _ in words.rebindings(study.spec)}.intersection(marked)
    read = None if job.function else _inputs_read(study, job, labels=bool(given))
    if read is None:
        read = {name: set(marked) for name in (*spec.outcomes, STATES)} | {SETTINGS: set()}
    kinds = {name: words.kind_among(names, marked) for name, names in read.items()}
    # Background mortality is fitted as the model is compiled, so the graph has only numbers for it.
    fitted = ""
    if mortality := words.mentions([model.mortality for model in spec.models.values()]):
        fitted = words.kind_among(mortality, words.spread(marked, words.meanings(study)))
    kinds = {name: kind if name == SETTINGS else strongest([kind, fitted]) for name, kind in kinds.items()}
    yield from kinds.items()
    yield from ((name, marked.get(name, "")) for name, _ in _entries(study))
    yield from ((name, kinds[STATES]) for model in spec.models.values() for name in (*model.states, *model.trackers))
    yield "alive", kinds[STATES]
    yield from zip((COST, EFFECT), (kinds[name] if name else "" for name in compared_outcomes(spec)), strict=True)
    yield DIAGRAMS, strongest([fitted, *(marked[name] for name in given.difference(spec.define))])


def _inputs_read(study: Study, job: Engine, labels: bool) -> dict[str, set[str]] | None:
    """With `labels`, a marked name that is given a formula is found too. None for a scenario that does not compile."""
    if study is job.study and not labels:
        return inputs_read(job.decision)
    try:
        return inputs_read(compiled(study, read_inputs(study), read_populations(study, []), labels=labels))
    except InputError:  # Its own stage tells of that, if it is run.
        return None


def _phrases(job: Engine, marked: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """What users write about a marked input, or about a change to it."""

    def written(each: Study) -> dict[str, object]:
        return {name: to_python(entry.as_written) for name, entry in _entries(each) if name in marked}

    study = job.study
    for inputs in (job.inputs, *(each.drawn for each in job.populations.values())):
        for name, column in inputs.columns.items():  # A component's label is made of its parameter's.
            if (kind := marked.get(name.partition(".")[0], "")) and column.label != name:
                yield column.label, kind
    for each in (study, *(variant for _, _, variant in _variants(study))):
        for name, entry in _entries(each):
            yield from ((text, marked[name]) for text in (entry.label, entry.source) if name in marked)
    usual = written(study)
    for name, patch, variant in _variants(study):
        changed = {key for key, entry in written(variant).items() if entry != usual.get(key)}
        if kind := words.kind_among(changed.union(_keys(patch)), marked):
            about = variant.spec.description if "description" in patch else ""
            yield from ((text, kind) for text in (name, " ".join(about.split())))


def _variants(study: Study) -> Iterator[tuple[str, Section, Study]]:
    analysis = study.spec.analysis
    yield from ((name, analysis.scenarios[name], each) for name, each in study.scenarios.items())
    yield from ((name, analysis.subgroups[name], each) for name, (_, each) in study.subgroups.items())


def _keys(part: object) -> Iterator[str]:
    for key, inner in part.items() if isinstance(part, Section) else ():
        yield key.partition(".")[0]
        yield from _keys(inner)
