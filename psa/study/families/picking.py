"""One member's value, out of a list of values, a mapping by member or a grid."""

from __future__ import annotations

from collections.abc import Sequence

from psa.errors import Problem, listed, mistake, suggestion
from psa.study.document import Items, Section, Value
from psa.study.families.lists import Chosen, Lists, find


def _depth(value: Value) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, Items) else 0


def picked(
    value: Value, over: Sequence[str], chosen: Chosen, lists: Lists, warnings: list[Problem], depth: int = 0
) -> tuple[Value, list[str]]:
    """Also gives the lists that it has not gone by. One member's value is itself a list `depth` deep."""
    left = list(over)
    while left:
        if isinstance(value, Items) and _depth(value) > depth:
            member = chosen[name := left[0]]
            if _depth(value) - depth < len(left):
                cause = f"It is not clear which of the lists {listed(left)} these values go by."
                raise mistake(value.place, cause, f"Name the members, as in {{{member.key}: 1, ...}}.")
            if len(value) != len(member.peers):
                cause = f"There are {len(value)} values, and the list '{name}' has {len(member.peers)} members."
                raise mistake(value.place, cause, "Give one for each, in order; or name them, as in {a: 1, b: 2}.")
            value = value[member.peers.index(member)]
        elif isinstance(value, Section) and (named := _named_by(value, left, lists)):
            value = _by_name(value, name := named, chosen, lists, warnings)
        else:
            break
        left.remove(name)
    return value, left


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
    for key in () if lists.by_variant else strangers:
        cause = f"'{key}' is no member of the list '{name}', so its value is not used."
        warnings.append(Problem(value.places[key], cause, "Add it to the list, or remove it."))
    return value[keys[0]]
