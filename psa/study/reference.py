"""Agencies' reference cases. Each is a file in `reference_cases`, whose settings never change once released."""

from __future__ import annotations

import functools
import re
from importlib import resources

from psa.errors import mistake, suggestion
from psa.study.document import Section, from_python
from psa.study.fields import Entry, Expression, Real, Text
from psa.study.merge import merge
from psa.study.reader import read_document
from psa.study.schema import StudyFile
from psa.study.validation import read_entry
from psa.tabular.files import folded

_FOLDER = resources.files("psa.study") / "reference_cases"


class Rates(Entry):
    cost: Expression
    effect: Expression


class SeverityBand(Entry):
    """The `weight` holds from either shortfall on."""

    weight: Real
    absolute: Real
    proportional: Real


class ReferenceCase(Entry):
    """`thresholds` are those that the agency names. A study's own is in keeping if it is within their span."""

    agency: Text
    guideline: Text
    edition: Text
    currency: Text
    discount: Rates
    threshold: Real
    thresholds: list[Real]
    severity_weights: list[Real]
    severity_bands: list[SeverityBand] = []
    note: Text


@functools.cache
def shipped() -> dict[str, ReferenceCase]:
    files = sorted((each for each in _FOLDER.iterdir() if each.name.endswith(".yaml")), key=lambda each: each.name)
    return {
        file.name.removesuffix(".yaml"): read_entry(
            ReferenceCase, read_document(file.read_text(encoding="utf-8"), file.name, [])
        )
        for file in files
    }


def reference_case(spec: StudyFile) -> ReferenceCase | None:
    if (given := spec.reference_case) is None:
        return None
    for name, case in shipped().items():
        if folded(name) == folded(given):
            return case
    editions = [name for name in shipped() if folded(name).startswith(folded(given))]
    remedy = suggestion(given, shipped())
    if editions:
        remedy = f"Name its edition, so that a later one cannot change your results: '{editions[-1]}'."
    raise mistake(spec.at("reference_case"), f"There is no reference case '{given}'.", remedy)


def parts_of(spec: StudyFile, name: str | None) -> set[str]:
    """An outcome, and all that it sums."""
    found, new = set[str](), {name} if name else set()
    while new:
        found |= new
        new = {part for each in new if each in spec.outcomes for part in spec.outcomes[each].sum or ()} - found
    return found


def counts_qalys(spec: StudyFile, name: str) -> bool:
    entry = spec.outcomes[name]
    return bool(re.search("qaly|qale|quality.?adjusted.?life.?y", f"{name} {entry.label} {entry.unit}", re.IGNORECASE))


def compared_outcomes(spec: StudyFile) -> tuple[str | None, str | None]:
    """The cost and the effect."""
    cost = spec.analysis.cost or ("cost" if "cost" in spec.outcomes else None)
    others = [name for name in spec.outcomes if not parts_of(spec, name) & parts_of(spec, cost)]
    # An agency counts QALYs, however they are spelt.
    preferred = [name for name in others if spec.reference_case and counts_qalys(spec, name)]
    return cost, spec.analysis.effect or ("qaly" if "qaly" in others else next(iter(preferred + others), None))


def _rulers(spec: StudyFile, name: str | None) -> list[str]:
    """The outcomes whose discount rate decides that of `name`: the topmost sums that share a part with it."""
    tops = [top for top in spec.outcomes if not any(top in (each.sum or ()) for each in spec.outcomes.values())]
    shared = parts_of(spec, name)
    for _ in tops:
        shared = shared.union(*(parts_of(spec, top) for top in tops if parts_of(spec, top) & shared))
    return [top for top in tops if top in shared]


def with_defaults(document: Section, spec: StudyFile, case: ReferenceCase) -> Section:
    """`document`, with the case's settings wherever it has none of its own."""
    outcomes: dict[str, object] = {}
    for name, rate in zip(compared_outcomes(spec), (case.discount.cost, case.discount.effect), strict=True):
        if not any("discount" in spec.outcomes[ruler].given for ruler in _rulers(spec, name)):
            outcomes |= {ruler: {"discount": rate.text} for ruler in _rulers(spec, name)}
    defaults: dict[str, object] = {"outcomes": outcomes}
    if not spec.currency:
        defaults["currency"] = case.currency
    if "threshold" not in spec.analysis.given:
        defaults["analysis"] = {"threshold": case.threshold}
    patch = from_python(defaults, spec.at("reference_case"))
    assert isinstance(patch, Section)
    return merge(document, patch, [])
