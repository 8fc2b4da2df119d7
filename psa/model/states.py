"""What Markov models and stochastic trees have in common: ways out of a state, and the start."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from psa.errors import Place, mistake, suggestion
from psa.formula.graph import Node, Varies, apply, gate, substitute, variable
from psa.model.branches import StateForks, edges
from psa.model.checks import EARNS_FOR_EVER, Check, rewritten, within
from psa.model.compiled import Amounts, Counting, Edge, Fork, Payment, State, Term, Trait
from psa.model.outcomes import Discount
from psa.model.scope import Scope
from psa.study import schema

MAX_STATES = 2_000


def check_size(count: int, place: Place) -> None:
    if count > MAX_STATES:
        remedy = "Use state_time for tunnels, and trackers for histories."
        raise mistake(place, f"The model has {count:,} states, and the limit is {MAX_STATES:,}.", remedy)


def check_names(model: schema.ModelSpec) -> None:
    check_size(len(model.states), model.at("states"))
    if not model.states:
        raise mistake(model.at("states"), "The model has no states.", "Add them.")
    for name in model.events:
        if name in model.states:
            raise mistake(model.at("events", name), f"'{name}' is both an event and a state.", "Rename one of them.")
    choices = [*model.states, *model.events, "stay"]
    for state in model.states.values():
        for name, target in state.alias.items():
            if target not in choices:
                raise mistake(state.at("alias", name), f"'{target}' is no state or event.", suggestion(target, choices))


def traits(name: str, model: schema.ModelSpec, scope: Scope) -> tuple[tuple[Trait, ...], tuple[Trait, ...]]:
    """The attributes of a model's patients, and their trackers."""
    attributes = tuple(
        Trait(column, variable(f"attribute {column}", Varies.PATIENT), place)
        for column, place in scope.context.attributes.get(name, {}).items()
    )
    scope = scope.knowing(attributes).inside("a tracker's starting value")
    return attributes, tuple(
        Trait(tracker, variable(f"tracker {tracker}", Varies.PATIENT), formula.place, scope.read(formula))
        for tracker, formula in model.trackers.items()
    )


def state_number(model: schema.ModelSpec, name: str, *keys: str) -> int:
    if name not in model.states:
        raise mistake(model.at(*keys), f"The model has no state '{name}'.", suggestion(name, model.states))
    return list(model.states).index(name)


def ways_out(model: schema.ModelSpec, name: str, scope: Scope) -> Fork | None:
    """`scope` has the state's own `set`."""
    entry, forks = model.states[name], StateForks(model, name)
    if entry.next is not None and entry.rates is not None:
        raise mistake(entry.at("rates"), f"'{name}' has both 'next' and 'rates'.", "Keep one of them.")
    fork = None
    if entry.next is not None:
        fork = forks.fork("chance", entry.next, scope, entry.at("next"))
    elif entry.rates is not None:
        fork = forks.fork("rates", entry.rates, scope, entry.at("rates"))
    if entry.after is not None:
        parts = [*filter(None, [fork]), forks.fork("after", entry.after, scope, entry.at("after"))]
        fork = Fork("rates", sum((each.branches for each in parts), ()), sum((each.checks for each in parts), ()))
    for alias in entry.alias:
        if alias not in forks.aliases_used:
            scope.context.warn(
                entry.at("alias", alias), f"No branch from '{name}' leads to '{alias}'.", "Check its spelling."
            )
    return fork


def start(model: schema.ModelSpec, scope: Scope, size: Node, checks: list[Check]) -> tuple[Fork, tuple[Edge, ...]]:
    if model.start is None:
        raise mistake(model.at(), "The model has no 'start'.", "Name the state in which everyone begins.")
    fork = StateForks(model, None).fork("chance", model.start, scope, model.at("start"))
    return fork, tuple(replace(edge, weight=size * edge.weight) for edge in edges(fork, checks))


def on_arrival(ways: Sequence[Edge], needed: Sequence[Sequence[Check]], state: int | None = None) -> list[Check]:
    """The checks that each state `needed` of those who arrive, bound to the edges that bring them."""
    return [
        check
        for edge in ways
        if not edge.stays
        for check in within((rewritten(each, edge.track) for each in needed[edge.target]), edge.weight, state)
    ]


def arriving(edge: Edge, amounts: Amounts) -> Amounts:
    """Amounts as read at the end of `edge`, where its trackers have their new values."""
    return {outcome: substitute(amount, edge.track) for outcome, amount in amounts.items()}


def charges(ways: Sequence[Edge], origin: str, states: Sequence[State]) -> list[tuple[str, str, Amounts]]:
    """Kind, source and expected amounts of the tolls and entries along `ways`."""
    found = []
    for edge in ways:
        found.append(("toll", " > ".join((origin, *edge.route)), weighted(edge.weight, edge.toll)))
        if not edge.stays:
            found.append(("entry", states[edge.target].name, weighted(edge.weight, states[edge.target].entry)))
    return found


def weighted(weight: Node, amounts: Amounts) -> Amounts:
    return {outcome: gate(weight, amount) for outcome, amount in amounts.items()}


def counted(rewards: Amounts, countings: dict[str, Counting], late: bool, time: Node) -> Amounts:
    """What `time` in a state earns, by each outcome's weight of the cycle's start, or of its end if `late`."""
    return {outcome: gate(gate(countings[outcome].weights[late], time), each) for outcome, each in rewards.items()}


def when_counted(rewards: Amounts, checks: Sequence[Check], countings: dict[str, Counting], late: bool) -> list[Check]:
    """The check of each of the `rewards`, which binds only where its outcome is counted."""
    weights = (apply("abs", countings[outcome].weights[late]) for outcome in rewards)
    return [bound for weight, check in zip(weights, checks, strict=True) for bound in within([check], weight)]


def payments(
    found: Sequence[tuple[str, str, Amounts]],
    discounts: dict[str, Discount],
    time: Node,
    state: int | None = None,
    late: bool = False,
) -> list[Payment]:
    """Amounts by kind and source, discounted from `time` after the decision."""
    return [
        Payment(outcome, kind, source, Term(state, discounts[outcome].factor(time) * amount, late))
        for kind, source, amounts in found
        for outcome, amount in amounts.items()
        if amount.value != 0
    ]


def earns_nothing(state: State) -> list[Check]:
    """Under a lifetime horizon, an absorbing state may hold no one if it earns anything."""
    loops = [weighted(edge.weight, edge.toll) for edge in state.edges]
    loops += [weighted(edge.weight, state.entry) for edge in state.edges if not edge.stays]
    amounts = [amount for each in (state.reward, state.final, *loops) for amount in each.values()]
    return [Check(EARNS_FOR_EVER, amount, state.place, f"'{state.name}'") for amount in amounts if state.absorbing]
