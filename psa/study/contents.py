"""The formulas of a study, and the names in them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from psa.errors import Place, mistake
from psa.formula.build import BUILT_IN
from psa.formula.parser import Formula, Name, parts
from psa.study import schema
from psa.study.families.lists import Lists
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
        for key, inner in vars(value).items():
            if not (inner is None or isinstance(inner, str | float) or (worded and key == "scale")):
                yield from contents(inner)
    elif isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from contents(inner)


def respelt(sheet: Sheet, owner: str, study: schema.StudyFile, lists: Lists, named_at: Place) -> Sheet:
    """With its headings as formulas spell them. Those are components of `owner`, or names of their own if it is ''."""
    everything = list(contents(study))
    names = [
        part
        for each in everything
        if isinstance(each, Formula)
        for part in parts(each.syntax)
        if isinstance(part, Name)
    ]
    names += [
        Name(each.name, spelling) if each.component else Name(spelling)
        for each in names
        if "<" in (each.component or each.name)
        for spelling in lists.spellings(each.component or each.name)
    ]
    if owner:
        used = {each.component for each in names if each.component}
        own = {each.component for each in names if each.component and each.name == owner}
    else:
        taken = {*BUILT_IN, "rest", "lifetime", *study.parameters, *study.define, *study.tables, *study.curves}
        for each in everything:
            taken.update(*(getattr(each, key) for key in ("set", "trackers") if hasattr(each, key)))
            taken.update(each.patients if isinstance(each, schema.ModelSpec) else ())
        used = {each.name for each in names} - taken
        own = set()
    header = list(sheet.header)
    for name in sorted(used - set(header)):
        # Stan writes d[1,2] as d.1.2, and JAGS the other way round.
        found = sheet.fitting(name) or [i for i, each in enumerate(sheet.header) if _dotted(each) == _dotted(name)]
        if len(found) > 1 and name in own:
            sheet.index(name, named_at)
        for i in found if len(found) == 1 else (i for i in found if folded(header[i]) == folded(name)):
            if sheet.header[i] not in used:
                header[i] = name
    # A sampler's own columns, such as Stan's lp__, are no parameters unless a formula reads them.
    is_stan = {"lp__", "accept_stat__"} <= set(sheet.header) or {"lp__", "log_g__"} <= set(sheet.header)
    kept = [i for i, each in enumerate(header) if each in used or not (is_stan and each.endswith("__"))]
    return replace(sheet, header=tuple(header)).with_columns(kept)


def _dotted(name: str) -> str:
    return re.sub(r" *[\[,] *", ".", name).removesuffix("]")


def drawn_columns(sheet: Sheet) -> list[str]:
    """Those of an `empirical` file: not the row numbers that R and pandas write without a name, nor labels."""
    found = [each for i, each in enumerate(sheet.header) if each and not sheet.is_labels(i)]
    if not found:
        raise mistake(Place(sheet.file), "The table has no column of numbers.", "Give the 'cells' that hold the draws.")
    return found
