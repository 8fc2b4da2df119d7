"""The inputs that each result of a compiled study reads."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Iterable

from psa.formula.graph import Label, Node, in_order
from psa.formula.hazards import Hazard
from psa.formula.lookup import Lookup
from psa.model.compiled import CycleModel, Decision, Payment
from psa.results.secrets import CURVES, SETTINGS, STATES

# No outcome and no one's state depends on these fields. Any other, such as one that is added later, is taken to count.
_IDLE = frozenset(
    ("checks", "opening_checks", "tests", "warnings", "outcomes", "place", "measures", "budget", "attributes", "curves")
)


def inputs_read(decision: Decision) -> dict[str, set[str]]:
    """By outcome, `STATES`, `SETTINGS` and `CURVES`. An outcome has all that the states have."""
    nodes = _nodes(decision)
    nodes[SETTINGS] = [rate for each in decision.rates.values() for steps in each for _, rate in steps]
    nodes[CURVES] = list(decision.curves.by_node)
    for model in decision.models:
        if isinstance(model, CycleModel):
            nodes[SETTINGS] += [model.cycles, *model.timeline.firsts, *model.timeline.lengths]
    read = {name: _names(nodes[name]) for name in (*decision.outcomes, STATES, SETTINGS, CURVES)}
    for name, outcome in decision.outcomes.items():
        read[name] = read[name].union(read[STATES], *(read[part] for part in outcome.parts))
    return read


def _nodes(decision: Decision) -> dict[str, list[Node]]:
    """Whatever is kept by outcome belongs to that outcome, and everything else to `STATES`."""
    found: dict[str, list[Node]] = defaultdict(list)
    stack: list[tuple[object, str]] = [(decision, STATES)]
    seen: set[tuple[int, str]] = set()
    while stack:
        part, owner = stack.pop()
        if isinstance(part, Node):
            found[owner].append(part)
        elif isinstance(part, str | float | int) or (id(part), owner) in seen:
            continue
        elif isinstance(part, dict):
            is_by_outcome = all(key in decision.outcomes for key in part)
            stack += [(each, key if is_by_outcome else owner) for key, value in part.items() for each in (key, value)]
        elif isinstance(part, tuple | list):
            stack += [(each, owner) for each in part]
        elif dataclasses.is_dataclass(part):
            seen.add((id(part), owner))
            inner = part.outcome if isinstance(part, Payment) else owner
            stack += [(getattr(part, each.name), inner) for each in dataclasses.fields(part) if each.name not in _IDLE]
    return found


def _names(roots: Iterable[Node]) -> set[str]:
    """Of the parameters, attributes and tables under `roots`, and of any labels."""
    names: set[str] = set()
    seen: set[Node] = set()
    while nodes := in_order(roots, lambda node: node not in seen):
        seen.update(nodes)
        roots = [formula for node in nodes if isinstance(node.detail, Hazard) for formula in node.detail.formulas]
        for node in nodes:
            if isinstance(node.detail, Lookup | Label):
                names.add(node.detail.name)
            elif node.op in ("parameter", "variable"):
                names.add(str(node.detail).removeprefix("attribute ").partition(".")[0])
    return names
