"""Laying one document over another, as `extends` does."""

from __future__ import annotations

from psa.errors import Problem, suggestion
from psa.study.document import Scalar, Section, Value, is_blank

_REPLACED_BY_ENTRY = (("parameters",), ("tables",), ("curves",))
_REPLACED_BY_KEY = (("outcomes", "discount"), ("models", "start"), ("models", "cycle"))


def merge(base: Section, over: Section, warnings: list[Problem], path: tuple[str, ...] = ()) -> Section:
    merged = base.without(_redefined(base, over) if path[-1:] == ("define",) else ())
    for key, value in over.items():
        old, inner = base.get(key), (*path, key)
        if is_blank(value) and _in_variant(path) and not (key in base and len(path) == 3):
            merged.put(key, value, over.places[key])  # It is to delete something from the study.
        elif is_blank(value) and key in base:
            merged = merged.without([key])
        elif is_blank(value):
            remedy = suggestion(key, base, "Remove it, or write {} for an entry that is empty.")
            warnings.append(Problem(over.places[key], f"There is no '{key}' to delete.", remedy))
        elif isinstance(old, Section) and isinstance(value, Section) and not _is_whole(inner, value):
            merged.put(key, merge(old, _unmarked(value), warnings, inner), over.places[key])
        else:
            merged.put(key, _taken(value, inner), over.places[key])
    return merged


def _redefined(base: Section, over: Section) -> list[str]:
    """Definitions that come again with other names for their arguments."""
    names = {key.partition("(")[0].strip() for key in over if key not in base}
    return [key for key in base if key not in over and key.partition("(")[0].strip() in names]


def _in_variant(path: tuple[str, ...]) -> bool:
    """A scenario or a subgroup is itself merged later, so its marks and its nulls must last until then."""
    return len(path) >= 3 and path[:2] in (("analysis", "scenarios"), ("analysis", "subgroups"))


def _is_whole(path: tuple[str, ...], value: Section) -> bool:
    path = path[3:] if _in_variant(path) else path
    # By position, so that a state or a parameter that happens to be called 'start' merges like any other.
    named = len(path) == 3 and (path[0], path[2]) in _REPLACED_BY_KEY
    named = named or (len(path) == 4 and (path[0], path[2]) == ("models", "time_to_death"))
    return named or path[:-1] in _REPLACED_BY_ENTRY or _mark(value) == "true"


def _mark(value: Section) -> str | None:
    mark = value.get("replace")
    return mark.lower() if isinstance(mark, Scalar) and mark.lower() in ("true", "false") else None


def _unmarked(value: Section) -> Section:
    return value.without(["replace"] if _mark(value) else [])


def _taken(value: Value, path: tuple[str, ...]) -> Value:
    if not isinstance(value, Section) or (_in_variant(path) and len(path) > 3):
        return value
    taken = _unmarked(value)
    for key, inner in taken.items():
        taken[key] = _taken(inner, (*path, key))
    return taken
