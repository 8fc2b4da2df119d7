"""The section in which each parameter stands. Many that have no `group` go by what they act on."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping

from psa.engine.build import Engine
from psa.formula.graph import Node, in_order
from psa.model.compiled import Amounts, CycleModel, Decision, Edge, Model

MAX_UNSORTED = 25  # Inputs with no group that are left in one table.
OTHERS = "Other inputs"
_COURSE = "Chances, rates and times"
_TOPICS = (_COURSE, "Costs", "Effects", "Costs and effects", OTHERS)


def _edges(model: Model) -> Iterator[Edge]:
    yield from model.start
    for state in model.states:
        yield from state.edges
        yield from (edge for way in state.exits for edge in way.edges)


def _course(decision: Decision) -> Iterator[Node]:
    """What decides who is where, and when."""
    yield from (path.chance for strategy in decision.strategies for path in strategy.paths)
    for model in decision.models:
        yield from (node for edge in _edges(model) for node in (edge.weight, *edge.track.values()))
        yield from (way.timer.measure for state in model.states for way in state.exits)
        yield from (*(share for ends in model.shares for share in ends), model.size, *model.inflow.values())


def _amounts(decision: Decision) -> Iterator[Amounts]:
    yield from (strategy.worth for strategy in decision.strategies)
    for model in decision.models:
        yield from (edge.toll for edge in _edges(model))
        yield from (each for state in model.states for each in (state.reward, state.entry, state.initial, state.final))
        if isinstance(model, CycleModel):
            yield from ({payment.outcome: payment.term.amount} for payment in model.payments)


def _read(roots: Iterable[Node]) -> set[str]:
    return {str(node.detail).partition(".")[0] for node in in_order(roots) if node.op == "parameter"}


def sections(job: Engine, families: Mapping[str, str]) -> dict[str, str]:
    """By parameter, in the order of the sections. The members of one of the `families` stay together."""
    entries = job.study.spec.parameters
    grouped = {name: entry.group for name, entry in entries.items() if entry.group}
    loose = [name for name in entries if name not in grouped]
    if sum(column.partition(".")[0] not in grouped for column in job.inputs.columns) <= MAX_UNSORTED:
        return grouped | dict.fromkeys(loose, OTHERS if grouped else "")

    def read_by(outcome: str) -> set[str]:
        parts = job.decision.outcomes[outcome].parts or (outcome,)
        return _read(each[part] for each in _amounts(job.decision) for part in parts if part in each)

    def whole(names: Collection[str]) -> set[str]:
        return {families.get(name, name) for name in names}

    course = whole(_read(_course(job.decision)))
    costs, effects = (whole(read_by(m.name)) if m else set() for m in (job.comparison.cost, job.comparison.effect))
    holding = dict(zip(_TOPICS, (course, costs - effects, effects - costs, costs & effects, whole(loose)), strict=True))
    topics = {name: next(t for t, held in holding.items() if families.get(name, name) in held) for name in loose}
    if not grouped and len(set(topics.values())) == 1:
        return dict.fromkeys(loose, "")
    return grouped | dict(sorted(topics.items(), key=lambda each: _TOPICS.index(each[1])))
