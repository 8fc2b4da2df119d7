"""What a scenario or a subgroup may change."""

from __future__ import annotations

from psa.errors import mistake
from psa.formula.build import number
from psa.formula.parser import parse
from psa.study.document import Scalar, Section
from psa.study.schema import Analysis

_FURTHER = Analysis.further_keys()
_SHARED = ("draws", "seed", "sampler")


def base(document: Section) -> Section:
    """The study that they change, which has no further analyses."""
    made = document.without(())
    if isinstance(analysis := document.get("analysis"), Section):
        made["analysis"] = analysis.without(_FURTHER)
    return made


def checked(patch: Section) -> Section:
    analysis = patch.get("analysis")
    for inner, keys in ((patch, ("extends", "format")), (analysis, _FURTHER + _SHARED)):
        for key in keys:
            if isinstance(inner, Section) and key in inner:
                raise mistake(inner.places[key], f"'{key}' is the same for the whole study.", "Remove it here.")
    return patch


def weights(analysis: Analysis) -> dict[str, float]:
    found = {}
    for name, patch in analysis.subgroups.items():
        if not isinstance(weight := patch.get("weight"), Scalar) or not weight:
            raise mistake(
                analysis.at("subgroups", name),
                f"The subgroup '{name}' has no 'weight'.",
                "Give its share of all patients.",
            )
        found[name] = number(parse(weight, weight.place))
    if found and (abs(sum(found.values()) - 1) > 1e-9 or min(found.values()) < 0):
        cause = f"The weights are {', '.join(f'{each:g}' for each in found.values())}."
        raise mistake(analysis.at("subgroups"), cause, "They must sum to 1, and none may be negative.")
    return found
