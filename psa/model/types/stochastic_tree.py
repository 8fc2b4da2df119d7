"""`type: stochastic_tree` -> a `StochasticTree`."""

from __future__ import annotations

from dataclasses import dataclass, replace

from psa.errors import Place, mistake
from psa.formula.graph import ONE, ZERO, Node, Varies, in_order
from psa.model import states as shared
from psa.model.branches import allow, edges, notes
from psa.model.checks import AMOUNT, POSITIVE, Check, within
from psa.model.compiled import (
    TIME,
    TIME_IN_STATE,
    Amounts,
    Branch,
    Edge,
    Exit,
    Fork,
    Model,
    Reason,
    State,
    Timer,
)
from psa.model.schedule import is_lifetime
from psa.model.scope import Scope
from psa.model.types.erlang import Erlang, read_mortality
from psa.study import schema

BACKGROUND = "background mortality"

_WHERE = "in a stochastic tree"
_ELSEWHERE = {
    "next": "A state is left by 'rates' or 'after'. A chance node takes no time, and belongs under 'events'.",
    "initial": "Put a toll on a branch of 'start'.",
    "stop_below": "A lifetime in continuous time is solved to the end. Remove it.",
    **dict.fromkeys(
        ("cycle", "counting", "tolls_at", "discount_at"), "Time is continuous here. Remove it, or use type: markov."
    ),
    **dict.fromkeys(("final", "size", "inflow", "tree_amounts"), "Only a Markov model has it."),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class StochasticTree(Model):
    """`states` has a copy of each living state for each Erlang stage; `plain` is the tree without that mortality."""

    kind = "stochastic_tree"
    title = "stochastic tree"

    horizon: Node | None
    mortality: Erlang | None = None
    plain: StochasticTree | None = None

    @property
    def is_lifetime(self) -> bool:
        return self.horizon is None

    @property
    def duration(self) -> Node | None:
        return None if self.horizon is None or self.horizon.varies & Varies.PATIENT else self.horizon

    def objection(self, evaluator: str) -> Reason | None:
        if evaluator == "cohort":
            return self.place, "a stochastic tree has no cycles to step through"
        if evaluator == "rollback" and self.horizon is not None:
            return self.place, "rollback values a whole lifetime, and the model has a horizon"
        if evaluator == "rollback" and any(len(discount.steps) > 1 for discount in self.discounts.values()):
            return self.place, "a discount rate changes with time"
        return None


def compile_model(name: str, model: schema.ModelSpec, scope: Scope) -> StochasticTree:
    allow(
        model,
        ("type", "states", "start", "events", "horizon", "evaluator", "mortality", "patients", "trackers"),
        _WHERE,
        _ELSEWHERE,
    )
    shared.check_names(model)
    scope = scope.inside("this part of a stochastic tree")
    opening: list[Check] = []
    discounts = scope.discounts(opening, lifetime=is_lifetime(model, scope))
    attributes, trackers = shared.traits(name, model, scope)
    horizon = None
    if model.horizon is not None and not is_lifetime(model, scope):
        horizon = scope.knowing(attributes).duration(model.horizon)
        opening.append(Check(POSITIVE, horizon, model.at("horizon"), f"horizon of '{name}'"))

    scope = scope.knowing(attributes + trackers)
    own: list[list[Check]] = [[] for _ in model.states]
    entering: list[list[Check]] = [[] for _ in model.states]
    states = tuple(_state(state, model, scope, own[i], entering[i]) for i, state in enumerate(model.states))
    states = tuple(replace(state, exits=_exits(state, entering)) for state in states)
    start_tree, start = shared.start(model, scope.given(time=ZERO, state_time=ZERO), ONE, opening)
    opening += shared.on_arrival(start, entering)
    mortality = None if model.mortality is None else read_mortality(model, model.mortality, states, scope, opening)

    def checks(copies: tuple[State, ...]) -> tuple[Check, ...]:
        original = [list(model.states).index(state.name) for state in copies]
        found = []
        for number, state in enumerate(copies):
            found += within(
                own[original[number]] + (shared.earns_nothing(state) if horizon is None else []), ONE, number
            )
            found += shared.on_arrival(state.edges, [entering[each] for each in original], number)
        return tuple(found)

    plain = StochasticTree(
        name=name,
        place=model.at(),
        evaluator=model.evaluator,
        states=states,
        start=start,
        start_tree=start_tree,
        delay=scope.delay,
        discounts=discounts,
        opening_checks=tuple(within(opening)),
        opening_payments=tuple(shared.payments(shared.charges(start, "start", states), discounts, scope.delay)),
        checks=checks(states),
        horizon=horizon,
        attributes=attributes,
        trackers=trackers,
    )
    if mortality is None:
        return plain
    timer = Timer("rate", mortality.rate, BACKGROUND, model.at("mortality"), stages=mortality.stages)
    death = (Edge(mortality.to, ONE, {}, False, (BACKGROUND,)),)
    mortality = replace(mortality, exit=Exit(BACKGROUND, timer, death, tuple(shared.on_arrival(death, entering))))
    shared.check_size(len(states) * mortality.stages, model.at("mortality"))
    staged = _in_stages(states, mortality)
    return replace(plain, states=staged, checks=checks(staged), mortality=mortality, plain=plain)


def _state(name: str, model: schema.ModelSpec, scope: Scope, checks: list[Check], entry_checks: list[Check]) -> State:
    entry, number = model.states[name], list(model.states).index(name)
    allow(entry, ("label", "set", "reward", "entry", "rates", "after", "at_entry", "alias"), _WHERE, _ELSEWHERE)
    scope = scope.entering(entry).given(time=TIME, state_time=TIME_IN_STATE)
    tree = shared.ways_out(model, name, scope)
    ways = () if tree is None else edges(tree, checks)
    on_entering = list(tree.checks if tree else ())
    reward = scope.amounts(entry.reward, f"reward of '{name}'", on_entering, per_time=True)
    checks += [check for check in on_entering if check.rule is AMOUNT]
    _refuse_frozen(entry, tree, reward)
    return State(
        name,
        entry.label or name,
        entry.at(),
        reward,
        scope.given(state_time=ZERO).amounts(entry.entry, f"entry of '{name}'", entry_checks),
        ways,
        tree,
        absorbing=all(edge.target == number for edge in ways),
        notes=notes(entry, "reward", "entry", "set"),
        checks=tuple(within(on_entering, ONE, number)),
    )


def _refuse_frozen(entry: schema.StateSpec, tree: Fork | None, reward: Amounts) -> None:
    """What is read on entering a state does not go on changing with time, as its author may expect."""
    read = [(f"reward '{outcome}'", entry.at("reward", outcome), amount, False) for outcome, amount in reward.items()]
    for branch in tree.branches if tree else ():
        timer = _timer(branch, entry.at("rates", branch.name))
        read.append((f"{timer.kind} of '{branch.name}'", timer.place, timer.measure, timer.kind == "wait"))
    for what, place, node, meant in read:
        frozen = {TIME_IN_STATE} if meant or entry.at_entry else {TIME_IN_STATE, TIME}
        for clock in set(in_order([node])) & frozen:
            cause = f"The {what} reads '{clock.detail}', but it is evaluated only on entering the state."
            remedy = "Use 'after': with a curve for a hazard that changes, or with a wait for a change of state."
            if clock is TIME:
                remedy += " To keep its value at entry, add 'at_entry: true' to the state."
            raise mistake(place, cause, remedy)


def _timer(branch: Branch, place: Place) -> Timer:
    return branch.timer or Timer("rate", branch.weight, f"rate {branch.name}", place)


def _exits(state: State, entering: list[list[Check]]) -> tuple[Exit, ...]:
    found = []
    for branch in state.tree.branches if state.tree else ():
        checks: list[Check] = []
        ways = edges(Fork("chance", (replace(branch, weight=ONE),)), checks)
        checks += shared.on_arrival(ways, entering)
        if branch.weight is not ZERO:
            found.append(Exit(branch.name, _timer(branch, state.place), ways, tuple(checks)))
    return tuple(found)


def is_mortal(number: int, state: State, mortality: Erlang) -> bool:
    """Background mortality takes from every state that has a reward or a way out, but the one that it leads to."""
    return number != mortality.to and (bool(state.reward) or state.tree is not None)


def _in_stages(states: tuple[State, ...], mortality: Erlang) -> tuple[State, ...]:
    """The states keep their numbers in the first stage. Moving on a stage is no arrival."""
    mortal = [number for number, state in enumerate(states) if is_mortal(number, state, mortality)]
    numbers = {(number, 0): number for number in range(len(states))}
    for stage in range(1, mortality.stages):
        numbers |= {(number, stage): len(numbers) + i for i, number in enumerate(mortal)}
    staged = []
    for number, stage in numbers:
        state = states[number]
        if number in mortal:
            ways = [replace(edge, target=numbers.get((edge.target, stage), edge.target)) for edge in state.edges]
            onward = numbers.get((number, stage + 1))
            ways.append(
                Edge(mortality.to if onward is None else onward, mortality.rate, {}, onward is not None, (BACKGROUND,))
            )
            state = replace(state, edges=tuple(ways), absorbing=False, stage=stage)
        staged.append(state)
    return tuple(staged)
