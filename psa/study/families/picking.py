"""One member's value, out of a list of values, a mapping by member or a grid."""

from __future__ import annotations

from collections.abc import Sequence

from psa.errors import Problem, listed, mistake, suggestion
from psa.study.document import Items, Section, Value
from psa.study.families.entries import Families
from psa.study.families.lists import Chosen, Lists, find


def _depth(value: Value) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, Items) else 0


def picked(
    value: Value, over: Sequence[str], chosen: Chosen, families: Families, depth: int = 0
) -> tuple[Value, list[str]]:
    """Also gives the lists that it has not gone by. One member's value is itself a list `depth` deep."""
    left = list(over)
    while left:
        if isinstance(value, Items) and _depth(value) > depth:
            name = _ordered_by(value, left if _depth(value) - depth < len(left) else left[:1], families)
            place, value = value.place, value[chosen[name].peers.index(chosen[name])]
            if value is None:
                raise mistake(place, f"'{chosen[name].key}' has no value.", "Give one for each member.")
        elif isinstance(value, Section) and (named := _named_by(value, left, families.lists)):
            value = _by_name(value, name := named, chosen, families.lists, families.warnings)
        else:
            break
        left.remove(name)
    return value, left


def _ordered_by(values: Items, names: list[str], families: Families) -> str:
    """The list that they go by. Its order must be the one that was in view when they were written."""
    lists, remedy = families.lists, "Name the members, as in {a: 1, b: 2}."
    fitting = [name for name in names if len(lists.members[name]) == len(values)]
    if len(fitting) > 1:
        raise mistake(values.place, f"It is not clear which of the lists {listed(fitting)} these go by.", remedy)
    for name in fitting or names:
        if lists.places[name].column or (name in lists.former and families.is_above(lists.places[name], values.place)):
            cause = f"These go by the order of '{name}', which is set elsewhere ({lists.places[name]})."
            raise mistake(values.place, cause, remedy)
    if not fitting:
        sizes = " and ".join(f"the list '{name}' has {len(lists.members[name])} members" for name in names)
        raise mistake(values.place, f"There are {len(values)} values, and {sizes}.", "Give one for each, in order.")
    return fitting[0]


def _named_by(value: Section, over: list[str], lists: Lists) -> str | None:
    """The list whose members most of the keys are. A mapping with a `dist`, say, is a parameter."""
    counts = {name: sum(find(lists.members[name], key) is not None for key in value) for name in over}
    name = max(counts, key=counts.__getitem__)
    if not counts[name] or (counts[name] < len(value) and {"grid", "dist", "value"}.intersection(value)):
        return None
    return name


def _by_name(value: Section, name: str, chosen: Chosen, lists: Lists, warnings: list[Problem]) -> Value:
    member, members = chosen[name], lists.members[name]
    keys = [key for key in value if find(members, key) == member]
    strangers = [key for key in value if not lists.has_member(key)]
    if len(keys) != 1:
        cause = f"'{member.key}' of the list '{name}' has {'two values' if keys else 'no value'}."
        if strangers and not keys:
            remedy = suggestion(strangers[0], [each.key for each in members])
            raise mistake(value.places[strangers[0]], f"{cause} '{strangers[0]}' is no member.", remedy)
        raise mistake(value.place, cause, "Give one for each member.")
    for key in () if lists.former else strangers:
        cause = f"'{key}' is no member of the list '{name}', so its value is not used."
        warnings.append(Problem(value.places[key], cause, "Add it to the list, or remove it."))
    return value[keys[0]]
