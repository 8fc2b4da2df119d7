"""The formulas of a study, and the names in them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from psa.formula.build import BUILT_IN
from psa.formula.parser import Formula, Name, parts
from psa.study import schema
from psa.study.fields import Entry
from psa.study.units import Duration
from psa.tabular.files import folded
from psa.tabular.sheets import Sheet


def contents(value: object) -> Iterator[Entry | Formula]:
    """Every entry and formula inside `value`."""
    if isinstance(value, Formula):
        yield value
    elif isinstance(value, Duration):
        yield value.amount
    elif isinstance(value, Entry):
        yield value
        worded = isinstance(value, schema.Curve) and value.dist == "spline"  # Its 'scale' is a word.
        for key, inner in value:
            if not (worded and key == "scale"):
                yield from contents(inner)
    elif isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from contents(inner)


def respelt(sheet: Sheet, owner: str, study: schema.StudyFile) -> Sheet:
    """With its headings as formulas spell them. Those are components of `owner`, or names of their own if it is ''."""
    everything = list(contents(study))
    names = [
        part
        for each in everything
        if isinstance(each, Formula)
        for part in parts(each.syntax)
        if isinstance(part, Name)
    ]
    if owner:
        used = {each.component for each in names if each.component}
    else:
        taken = {*BUILT_IN, "rest", "lifetime", *study.parameters, *study.define, *study.tables, *study.curves}
        for each in everything:
            taken.update(*(getattr(each, key) for key in ("set", "trackers") if hasattr(each, key)))
            taken.update(each.patients if isinstance(each, schema.ModelSpec) else ())
        used = {each.name for each in names} - taken
    spelling = {folded(name): name for name in sorted(used - set(sheet.header))}
    return replace(
        sheet, header=tuple(each if each in used else spelling.get(folded(each), each) for each in sheet.header)
    )
