"""A file or a dict -> a `Study`."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from psa.errors import InputError, Place, Problem, listed, mistake, suggestion, within
from psa.formula.parser import Formula
from psa.study import variants
from psa.study.contents import contents, respelt
from psa.study.document import Scalar, Section, from_python, items, section, to_python
from psa.study.families.inputs import with_input_families
from psa.study.families.lists import Lists, Members, read_lists, written_lists
from psa.study.families.structure import with_families
from psa.study.fields import Memo
from psa.study.marks import Marks, marks_in, with_marks
from psa.study.matrices import with_matrices
from psa.study.merge import merge
from psa.study.parameter_sheets.entries import with_sheets
from psa.study.reader import read_document
from psa.study.reference import ReferenceCase, reference_case, with_defaults
from psa.study.schema import StudyFile
from psa.study.schema.confidence import KEY
from psa.study.tables import Table, read_file, read_table
from psa.study.validation import check_format, validate
from psa.tabular.files import MAX_STUDY_BYTES, Files, beside, decode
from psa.tabular.sheets import Sheet

MAX_EXTENDS = 50
_SEVERAL = ("dirichlet", "mvnormal", "empirical")


@dataclass(frozen=True, eq=False)
class Study:
    """A study, read and checked, with all the data that it names. Only its `title` and `file` are public.

    Attributes:
        title: The study's own, or else its file's name.
        file: Empty for a study that was given as a dict.

    Example:
        >>> psa.load("configs/measles.yaml").file
        'configs/measles.yaml'
    """

    title: str
    file: str
    spec: StudyFile = field(repr=False)
    """Its keys, validated."""
    written: Section = field(repr=False)
    """With `extends` followed."""
    document: Section = field(repr=False)
    """With each parameter of a family or a sheet, and the reference case's settings. Other families are as written."""
    lists: Lists = field(repr=False)
    """With their members."""
    tables: dict[str, Table] = field(repr=False)
    """By name, with their files read."""
    samples: dict[Place, Sheet] = field(repr=False)
    """The rows of each parameter or attribute that names a file."""
    files: Files = field(repr=False)
    """All that were read."""
    warnings: tuple[Problem, ...] = field(repr=False)
    """Of reading it."""
    scenarios: dict[str, Study] = field(repr=False)
    """Each as a study of its own."""
    subgroups: dict[str, tuple[float, Study]] = field(repr=False)
    """Likewise, with their weights."""
    reference: ReferenceCase | None = field(repr=False)
    """The agency's case that it names."""
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """What `revise` has changed."""

    def read_again(self) -> Reading:
        """For a change to it. No file is read from disk twice."""
        former, marks = dict(self.lists.former), marks_in(self.document)
        return Reading(self.file, self.files.again(), list(self.warnings), former=former, marks=marks)


Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass
class Reading:
    """A study on its way in. `mistakes` are those that reading has gone on past."""

    file: str = ""
    files: Files = field(default_factory=Files)
    warnings: list[Problem] = field(default_factory=list)
    mistakes: list[Problem] = field(default_factory=list)
    former: dict[str, Members] = field(default_factory=dict)  # The lists of what it extends or changes.
    marks: Marks = field(default_factory=dict)  # And what is confidential there.

    def written(self, source: Source) -> Section:
        if isinstance(source, Mapping):
            return self._extended(_section(source, Place()), ())
        self.file = os.fspath(source)
        return self._extended(self._document(self.file, Place()), (os.path.realpath(self.file),))

    def resolved(self, written: Section, memo: Memo | None = None) -> Section:
        memo = memo or Memo()
        document = with_input_families(written, self.former, self.files, self.warnings, memo)
        return with_marks(with_sheets(document, self.files, self.warnings, self.mistakes, memo), self.marks)

    def study(self, written: Section, memo: Memo | None = None) -> Study:
        """A scenario or a subgroup is given the `memo` of its study."""
        memo = memo or Memo()
        document = written if self.mistakes else self.resolved(written, memo)
        if self.mistakes:
            raise InputError(*self.mistakes)
        return _finish(self, written, document, memo)

    def _document(self, file: str, named_at: Place) -> Section:
        text = decode(self.files.read(file, named_at, MAX_STUDY_BYTES), file, self.warnings)
        return read_document(text, file, self.mistakes)

    def _extended(self, document: Section, chain: tuple[str, ...]) -> Section:
        check_format(document)
        parent = document.get("extends")
        if parent is None:
            return document
        place = document.places["extends"]
        if not isinstance(parent, Scalar) or not parent:
            raise mistake(place, "'extends' is not a path.", "Name one study file.")
        base = self._document(file := beside(place, parent), place)
        chain = (*chain, os.path.realpath(file))
        if chain[-1] in chain[:-1] or len(chain) > MAX_EXTENDS:
            names = " -> ".join(Path(link).name for link in chain)
            cause = f"The files extend each other in a loop, or over {MAX_EXTENDS} deep: {names}."
            raise mistake(place, cause, "Remove one 'extends'.")
        base = self._extended(base, chain)
        self.former = {**written_lists(base), **self.former}
        self._inherit_marks(base, document)
        return merge(base, document.without(["extends"]), self.warnings)

    def _inherit_marks(self, base: Section, over: Section) -> None:
        """They may stand in families or sheets, which `over` can replace whole."""
        if base.get("parameter_files") is not None or KEY in str(base):
            apart = replace(self, files=self.files.again(), warnings=[], mistakes=[])
            try:
                self.marks = marks_in(apart.resolved(base))
            except InputError:  # It need not be a whole study.
                self.marks = marks_in(with_marks(base, self.marks))
        formulas = over.get("define")
        for name in formulas if isinstance(formulas, Section) else ():
            if ("parameters", name) in self.marks and isinstance(formulas, Section):
                cause = f"'{name}' is confidential in the study that this one extends. A definition cannot be marked."
                remedy = "Keep it a parameter, or mark the parameters that its formula reads."
                self.warnings.append(Problem(formulas.places[name], cause, remedy))


def read_study(source: Source, over: Mapping[str, object] | None = None) -> Study:
    """The top-level keys of `over` take the place of the study's own."""
    reading = Reading()
    return reading.study(_overlaid(reading.written(source), over or {}))


def replaced(study: Study, over: Mapping[str, object]) -> Study:
    """`study`, with the top-level keys of `over` in the place of its own."""
    return study.read_again().study(_overlaid(study.written, over))


def patched(study: Study, patch: Mapping[str, object]) -> Study:
    """`study`, changed as a scenario would change it."""
    return study.read_again().study(merge(variants.base(study.written), _section(patch, Place()), []))


def _overlaid(document: Section, over: Mapping[str, object]) -> Section:
    made = document.without(over)
    for key, value in _section(over, Place()).items():
        made.put(key, value, Place(keys=(key,)))
    return made


def revise(study: Study, analysis: Mapping[str, object], fixed: Mapping[str, object]) -> Study:
    """`study` with the `analysis` settings that are not None, and with some parameters fixed."""
    settings = {key: value for key, value in analysis.items() if value is not None}
    if not settings and not fixed:
        return study
    reading = study.read_again()
    patch = section(study.document.place)
    if fixed:
        patch.put("parameters", _fixed(study, fixed), study.spec.at("parameters"))
    if changes := _no_longer_varied(study.spec, fixed, reading.warnings) | settings:
        patch.put("analysis", _section(changes, Place(keys=("options",))), study.spec.at("analysis"))
    revised = reading.study(_changed(study.spec, study.written, patch, reading.warnings))
    options = {key: to_python(value) for key, value in _section(settings, Place()).items()}
    values = {name: revised.spec.parameters[name].value for name in fixed}
    return replace(revised, options={**study.options, **options, "set": study.options.get("set", {}) | values})


def _no_longer_varied(spec: StudyFile, fixed: Mapping[str, object], warnings: list[Problem]) -> dict[str, object]:
    """The lists of `analysis`, without their entries that name a fixed parameter."""
    changes: dict[str, object] = {}
    for key in ("two_way", "evppi"):
        asked = getattr(spec.analysis, key)
        if not isinstance(asked, bool) and (named := [name for each in asked for name in each if name in fixed]):
            kept = [list(each) for each in asked if not set(each).intersection(named)]
            changes[key] = kept if kept or key == "two_way" else False
            warnings.append(
                Problem(spec.analysis.at(key), f"What names the fixed {listed(dict.fromkeys(named))} is left out.")
            )
    return changes


def _changed(spec: StudyFile, document: Section, patch: Section, warnings: list[Problem]) -> Section:
    """A parameter of `patch` takes the place of a formula. One that it fixes is correlated with nothing any more."""
    entries = patch.get("parameters")
    if isinstance(formulas := document.get("define"), Section) and isinstance(entries, Section):
        document = document.without(())
        document["define"] = formulas.without(name for name, entry in entries.items() if entry)
    merged = merge(document, patch, warnings)
    if (
        isinstance(pairs := merged.get("correlations"), list)
        and isinstance(entries, Section)
        and "correlations" not in patch
    ):
        fixed = {name for name, entry in entries.items() if not (isinstance(entry, Section) and "dist" in entry)}
        kept = [pair for pair, names in zip(pairs, spec.correlations, strict=True) if not fixed.intersection(names)]
        merged["correlations"] = items(kept, spec.at("correlations"))
    return merged


def _fixed(study: Study, fixed: Mapping[str, object]) -> Section:
    if not isinstance(fixed, Mapping):
        raise mistake(Place(keys=("set",)), "'set' is not a mapping.", 'Write set={"name": value}.')
    entries: dict[str, object] = {}
    for name, value in fixed.items():
        place = Place(keys=("set", name))
        whole = name.partition(".")[0]
        entry = study.spec.parameters.get(whole)
        if entry is None or (whole != name and entry.dist not in _SEVERAL):
            remedy = suggestion(name, study.spec.parameters)
            if "<" in name:
                remedy = "Name one member at a time. A scenario can change a whole family."
            if name in study.spec.define:
                remedy = "Move it from 'define' to 'parameters'."
            raise mistake(place, f"'{name}' is not a parameter.", remedy)
        if entry.dist in _SEVERAL:
            raise mistake(
                place,
                f"'{whole}' has several components, which cannot be fixed from here.",
                "Change it in a study that extends this one.",
            )
        described: dict[str, object] = {
            key: getattr(entry, key) for key in ("label", "unit", "group") if key in entry.given
        }
        entries[name] = {"value": value, **described}
    return _section(entries, Place(keys=("set",)))


def _section(data: Mapping[str, object], place: Place) -> Section:
    made = from_python(data, place)
    assert isinstance(made, Section)
    return made


def _finish(reading: Reading, written: Section, document: Section, memo: Memo) -> Study:
    document = with_matrices(document, reading.files, reading.warnings)
    files, lists = reading.files, read_lists(document, reading.former)
    spec = validate(with_families(document, lists, files, reading.warnings, memo), memo)
    if case := reference_case(spec):
        document = with_defaults(document, spec, case)
        spec = validate(with_families(document, lists, files, [], memo), memo)
    survival = {curve.table for curve in spec.curves.values() if curve.holds == "survival"}
    tables = {
        name: memo.of(
            entry, (name, name in survival), functools.partial(read_table, name, entry, files, name in survival)
        )
        for name, entry in spec.tables.items()
    }
    drawn = [*spec.parameters.items(), *(each for model in spec.models.values() for each in model.patients.items())]
    read = [
        (name, each, memo.of(each, Sheet, functools.partial(read_file, files, each)))
        for name, each in drawn
        if each.file
    ]
    samples = {each.at(): respelt(sheet, name, spec, lists, each.at("file")) for name, each, sheet in read}
    sheets = [*(table.sheet for table in tables.values() if table.sheet), *samples.values()]
    warnings = [*reading.warnings, *(warning for sheet in sheets for warning in sheet.warnings)]
    for formula in (each for each in contents(spec) if isinstance(each, Formula)):
        warnings += formula.doubts

    def variant(kind: str, name: str, patch: Section) -> Study:
        with within(f"In the {kind} '{name}'"):
            own = Reading(reading.file, files, former={**lists.members, **lists.former}, marks=marks_in(document))
            return own.study(_changed(spec, variants.base(written), variants.checked(patch), own.warnings), memo)

    scenarios = {name: variant("scenario", name, patch) for name, patch in spec.analysis.scenarios.items()}
    subgroups = {
        name: (weight, variant("subgroup", name, spec.analysis.subgroups[name].without(["weight"])))
        for name, weight in variants.weights(spec.analysis).items()
    }
    title, told = spec.title or Path(reading.file).stem or "Study", tuple(dict.fromkeys(warnings))
    return Study(
        title, reading.file, spec, written, document, lists, tables, samples, files, told, scenarios, subgroups, case
    )
