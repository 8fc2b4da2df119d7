"""Why a node has no finite value."""

from __future__ import annotations

import math

import numpy as np

from psa.errors import Problem
from psa.formula.graph import MAX_STEPS, STEP, Node
from psa.formula.hazards import expand
from psa.formula.lookup import Lookup
from psa.formula.values import Values

_VERBS = {
    "log": "takes the logarithm of {0:.6g}",
    "log10": "takes the logarithm of {0:.6g}",
    "log1p": "converts a probability that is not below 1",
    "sqrt": "takes the square root of {0:.6g}",
    "divide": "divides {0:.6g} by {1:.6g}",
    "mod": "takes the remainder of {0:.6g} after dividing by {1:.6g}",
    "power": "raises {0:.6g} to the power {1:.6g}",
    "exp": "takes exp({0:.6g}), which is too large",
    "expm1": "takes exp({0:.6g}), which is too large",
}


def origin(node: Node, values: Values) -> tuple[Node, Values]:
    """The first node on the way to `node` that has no finite value. `values` holds one draw, at one time."""
    while True:
        suspects = node.args
        if node.op == "where" and math.isfinite(test := values[node.args[0]].item()):
            suspects = (node.args[1] if test else node.args[2],)
        elif node.op == "require" and values[node.args[0]].item() == 0:
            suspects = ()
        elif node.op == "curve":
            suspects = (expand(node),)
        elif node.op == "running_sum":
            suspects = node.args[1:]
            if 0 <= (count := values[node.args[1]].item()) <= MAX_STEPS:
                terms = values.at({STEP: np.arange(count)[:, None]})[node.args[0]]
                suspects, values = node.args[:1], values.at({STEP: float(np.argmin(np.isfinite(terms)))})
        culprit = next((arg for arg in suspects if not math.isfinite(values[arg].item())), None)
        if culprit is None:
            return node, values
        node = culprit


def describe(node: Node, values: Values) -> Problem | str:
    """What goes wrong at a node that `origin` found: a problem with a place of its own, or a sentence."""
    if isinstance(node.detail, Problem):
        return node.detail
    if isinstance(table := node.detail, Lookup):
        key = values[node.args[0]].item()
        end = f"just below {table.end:g}" if table.end > table.keys[-1] else f"{table.end:g}"
        cause = f"The table '{table.name}' is read at {key:.7g}, but it covers {table.keys[0]:g} to {end}."
        return Problem(table.place, cause, "Add rows, or add 'outside: hold' to the table to keep its end values.")
    if node.op not in _VERBS:
        return "A formula gives a number that is too large."
    return f"A formula {_VERBS[node.op].format(*(values[arg].item() for arg in node.args))}."
