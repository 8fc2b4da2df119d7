"""`jumps: several`: a Markov model's rates as the chances of where people are a cycle later, by any number of jumps."""

from __future__ import annotations

import functools
from collections import defaultdict
from dataclasses import replace

from psa.errors import mistake
from psa.formula.exponential import Jump, exponential
from psa.formula.graph import ONE, ZERO, Node, Varies
from psa.model.compiled import Edge, State
from psa.model.timeline import Timeline
from psa.study import schema

MAX_STATES = 100  # Each may get an edge to every other.
_SEVERAL = "With 'jumps: several'"


def embedded(model: schema.ModelSpec, states: tuple[State, ...], timeline: Timeline) -> tuple[State, ...]:
    """The edges of `states` hold rates. Those of the result hold the entries of the matrix exponential."""
    _refuse_what_needs_the_path(model, states)
    rates: dict[Jump, Node] = defaultdict(lambda: ZERO)
    for source, state in enumerate(states):
        for edge in (edge for edge in state.edges if edge.target != source):
            rates[source, edge.target] += edge.weight
    reached = {source: _reached(source, states) for source, state in enumerate(states) if not state.absorbing}
    wanted = [(source, target) for source, targets in reached.items() for target in targets]

    @functools.cache
    def chances(length: Node) -> dict[Jump, Node]:
        return exponential(len(states), {jump: rate * length for jump, rate in rates.items()}, wanted)

    def chance(jump: Jump) -> Node:
        if any(rate.varies & Varies.CYCLE for rate in rates.values()):
            return chances(timeline.length())[jump]
        return timeline.by_length(lambda length: chances(length)[jump])

    def edge_to(source: int, target: int) -> Edge:
        route = "stay" if source == target else states[target].name
        return Edge(target, chance((source, target)), {}, source == target, (route,))

    return tuple(
        replace(state, edges=tuple(edge_to(i, j) for j in reached[i]) if i in reached else (staying(i),))
        for i, state in enumerate(states)
    )


def staying(state: int) -> Edge:
    """The only edge of a state that has no way out."""
    return Edge(state, ONE, {}, True, ("stay",))


def _reached(source: int, states: tuple[State, ...]) -> list[int]:
    seen, new = set[int](), {source}
    while new:
        seen |= new
        new = {edge.target for number in new for edge in states[number].edges} - seen
    return sorted(seen)


def _refuse_what_needs_the_path(model: schema.ModelSpec, states: tuple[State, ...]) -> None:
    if len(states) > MAX_STATES:
        cause = f"{_SEVERAL}, a model may have {MAX_STATES} states, and this has {len(states):,}."
        raise mistake(model.at("jumps"), cause, "Remove 'jumps', and shorten the cycle.")
    remedy = "Use type: stochastic_tree, or remove 'jumps' and shorten the cycle."
    for key in ("patients", "trackers"):
        if getattr(model, key):
            raise mistake(model.at(key), f"{_SEVERAL}, all share one matrix, so there can be no '{key}'.", remedy)
    entered = {edge.target for state in states for edge in state.edges if not edge.stays}
    for number, (state, entry) in enumerate(zip(states, model.states.values(), strict=True)):
        if entry.next is not None:
            cause = f"{_SEVERAL}, every way out of a state is a rate, and '{state.name}' has probabilities."
            raise mistake(entry.at("next"), cause, "Write 'rates'. prob_to_rate(p, time) converts a probability.")
        if any(edge.toll for edge in state.edges):
            cause = (
                f"{_SEVERAL}, it is not known which branches were taken, so those of '{state.name}' can have no toll."
            )
            raise mistake(entry.at("rates"), cause, f"Add rate * toll to the reward of '{state.name}'.")
        if state.entry and number in entered and not (state.absorbing and all(edge.stays for edge in state.edges)):
            cause = f"{_SEVERAL}, some pass through '{state.name}' within a cycle, and would miss its 'entry'."
            raise mistake(entry.at("entry"), cause, "Add rate * amount to the reward of each state that leads to it.")
