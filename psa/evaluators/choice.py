"""Which evaluators suit a model, and why the others do not."""

from __future__ import annotations

from psa.errors import mistake
from psa.formula.graph import Varies, in_order
from psa.model.compiled import CycleModel, Model, Reason

EVALUATORS = ("cohort", "rollback", "matrix", "microsim")  # In order of preference.


def personal(model: Model) -> Reason | None:
    """What it is in a model that only single patients can follow, and where that lies."""
    for state in model.states:
        for way in state.exits:
            if way.timer.kind != "rate":
                return (
                    way.timer.place,
                    f"the branch '{way.name}' from '{state.name}' happens 'after' a {way.timer.kind}",
                )
    read = [
        (check.place, node) for check in (*model.opening_checks, *model.checks) for node in (check.value, check.reach)
    ]
    read += [(state.place, node) for state in model.states for node in (*state.entry.values(), *state.initial.values())]
    read = [(place, node) for place, node in read if node.varies & Varies.PATIENT]
    variables = set(in_order(node for _, node in read))
    for kind, traits in (("tracker", model.trackers), ("attribute", model.attributes)):
        for trait in traits:
            if trait.variable in variables:
                return trait.place, f"it reads the {kind} '{trait.name}'"
    return next(((place, "this formula reads the time of an event") for place, _ in read), None)


def objection(model: Model, evaluator: str) -> Reason | None:
    """Why `evaluator` does not suit `model`, and where the reason lies."""
    if evaluator != "microsim" and (reason := personal(model)):
        return reason
    return model.objection(evaluator)


def suitable(model: Model) -> list[str]:
    """The first is the model's default."""
    return [evaluator for evaluator in EVALUATORS if objection(model, evaluator) is None]


def choose(model: Model, override: str | None) -> str:
    if isinstance(model, CycleModel) and model.stop_below is not None and (reason := personal(model)):
        cause = f"'stop_below' needs the trace of a cohort, and '{model.name}' has none: {reason[1]}."
        raise mistake(model.place, cause, "Remove it, and each patient is followed to the end. Or give a horizon.")
    evaluator = override or model.evaluator or suitable(model)[0]
    if (found := objection(model, evaluator)) is not None:
        remedy = f"Use the evaluator {' or '.join(repr(other) for other in suitable(model))}."
        raise mistake(
            found[0], f"The evaluator '{evaluator}' does not suit the model '{model.name}': {found[1]}.", remedy
        )
    return evaluator
