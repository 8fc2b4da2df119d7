"""`type: markov` -> a `MarkovModel`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from psa.errors import Place, mistake
from psa.formula.exponential import MatrixExponential
from psa.formula.functions import exp, hazard_to_prob
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, ONE, ZERO, Node, Varies, gate, in_order, total, where
from psa.model import states as shared
from psa.model.branches import allow, edges, notes
from psa.model.checks import NOT_NEGATIVE, Check, within
from psa.model.compiled import LIFETIME, Arrival, Branch, Counting, CycleModel, Edge, Fork, Payment, Reason, State
from psa.model.outcomes import Discount
from psa.model.schedule import MAX_TUNNEL_CYCLES, Schedule, few_enough, read_counting, read_schedule
from psa.model.scope import Scope
from psa.model.types.jumps import embedded, staying
from psa.study import schema
from psa.study.schema.models import COUNTING_RULES

_CLOCKS = Varies.CYCLE | Varies.STATE_TIME
_MODEL_KEYS = (
    "type",
    "states",
    "start",
    "events",
    "cycle",
    "horizon",
    "stop_below",
    "evaluator",
    "patients",
    "trackers",
)
_TIMING_KEYS = ("counting", "tolls_at", "discount_at", "jumps")
_CROWD_KEYS = ("size", "inflow", "tree_amounts")
_STATE_KEYS = ("label", "set", "reward", "entry", "initial", "final", "next", "rates", "alias")
_ELSEWHERE = {
    "mortality": "It belongs to a stochastic_tree. Here, read a life table in a probability or a rate.",
    **dict.fromkeys(("after", "at_entry"), "It belongs to a stochastic_tree. Here, read state_time in a probability."),
    **dict.fromkeys(
        ("survival", "entry_share", "crossing", "time_to_death"), "It belongs to a partitioned_survival model."
    ),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class MarkovModel(CycleModel):
    kind = "markov"
    title = "Markov"

    def objection(self, evaluator: str) -> Reason | None:
        if evaluator == "microsim" and self.changing_exponentials():
            return self.place, "it has 'jumps: several', and a rate changes with time"
        return next(self.unsteady(), None) if evaluator == "matrix" else None

    def changing_exponentials(self) -> list[Node]:
        """Those that are worked out anew in each cycle, which only NumPy can do."""
        weights = [edge.weight for state in self.states for edge in state.edges] if self.jumps_freely else []
        timed = in_order(weights, lambda node: bool(node.varies & Varies.CYCLE))
        return [node for node in timed if isinstance(node.detail, MatrixExponential)]

    def unsteady(self) -> Iterator[Reason]:
        """Each reason why the model is not the same in every cycle, and where it lies."""
        if not self.timeline.is_even:
            yield self.place, "its cycles change in length"
        for state in self.states:
            amounts = [state.reward, state.entry, state.final, *(edge.toll for edge in state.edges)]
            nodes = [edge.weight for edge in state.edges] + [node for each in amounts for node in each.values()]
            nodes += [check.value for check in self.checks if check.state == self.states.index(state)]
            if any(node.varies & _CLOCKS for node in nodes):
                yield state.place, f"the state '{state.name}' changes with time"
        if any(people.varies & _CLOCKS for people in self.inflow.values()):
            yield self.place, "its inflow changes with time"
        if any(len(discount.steps) > 1 for discount in self.discounts.values()):
            yield self.place, "a discount rate changes with time"
        if self.counting.rule not in COUNTING_RULES:
            yield self.place, "its counting weights are formulas"
        if self.stop_below is not None:
            yield self.place, "it states 'stop_below', which cuts the cohort short"


@dataclass
class _Needs:
    """The checks of one state, by whom they bind."""

    reward: list[Check] = field(default_factory=list)
    leaving: list[Check] = field(default_factory=list)
    entry: list[Check] = field(default_factory=list)
    initial: list[Check] = field(default_factory=list)
    final: list[Check] = field(default_factory=list)


def compile_model(name: str, model: schema.ModelSpec, scope: Scope) -> MarkovModel:
    allow(model, (*_MODEL_KEYS, *_TIMING_KEYS, *_CROWD_KEYS), "in a Markov model", _ELSEWHERE)
    shared.check_names(model)
    scope = scope.inside("this part of a Markov model")
    opening: list[Check] = []
    checks: list[Check] = []
    attributes, trackers = shared.traits(name, model, scope)
    schedule = read_schedule(name, model, scope, opening, attributes)
    personal = scope.knowing(attributes + trackers)
    discounts = scope.discounts(opening, lifetime=schedule.cycles is LIFETIME)
    counting, countings = read_counting(model, schedule, scope, checks)

    needs = [_Needs() for _ in model.states]
    states = tuple(
        _state(state, model, personal, schedule, need) for state, need in zip(model.states, needs, strict=True)
    )

    if not schedule.timeline.is_even and (place := _reader_of_state_time(states, needs)):
        cause = "state_time counts whole cycles in a state, so it cannot be read where cycles change in length."
        raise mistake(place, cause, "Use one length of cycle.")
    if model.jumps == "several":
        if place := _reader_of_state_time(states, needs):
            cause = "With 'jumps: several', it is not known when a state was entered, so state_time cannot be read."
            raise mistake(place, cause, "Remove 'jumps', and shorten the cycle.")
        states = embedded(model, states, schedule.timeline)
        for number, need in enumerate(needs):  # Whoever meets an impossible rate on the way is there at the end.
            checks += within(need.leaving, ONE, number, late=True)

    read = [node for state in states for node in (*state.reward.values(), *(edge.weight for edge in state.edges))]
    if schedule.cycles is not LIFETIME and any(node.varies & Varies.STATE_TIME for node in read):
        opening.append(few_enough(schedule.cycles, MAX_TUNNEL_CYCLES, model, name, "a state that reads state_time"))

    at_start = scope.given(**schedule.clocks(ZERO, ZERO))
    size = ONE if model.size is None else at_start.read(model.size)
    opening.append(Check(NOT_NEGATIVE, size, model.at("size"), f"size of '{name}'"))
    start_tree, start = shared.start(model, at_start.knowing(attributes + trackers), size, opening)
    opening += shared.on_arrival(start, [need.entry + need.initial for need in needs])
    charges = shared.charges(start, "start", states)
    charges += [("initial", states[e.target].name, shared.weighted(e.weight, states[e.target].initial)) for e in start]

    inflow = _inflow(model, scope, schedule, checks)
    entrants = [Edge(state, people, {}, False, ()) for state, people in inflow.items()]
    checks += shared.on_arrival(entrants, [need.entry for need in needs])
    payments = shared.payments(
        shared.charges(entrants, "inflow", states), discounts, scope.delay + schedule.time(CYCLE)
    )
    for number in range(len(states)):
        payments += _payments(number, states, schedule, countings, discounts, scope.delay)
        checks += _checks(number, states[number], needs, schedule, countings)

    return MarkovModel(
        name=name,
        place=model.at(),
        evaluator=model.evaluator,
        states=states,
        start=start,
        start_tree=start_tree,
        delay=scope.delay,
        discounts=discounts,
        opening_checks=tuple(within(opening)),
        opening_payments=tuple(shared.payments(charges, discounts, scope.delay)),
        checks=tuple(check for check in checks if check.broken is not ZERO),
        timeline=schedule.timeline,
        cycles=schedule.cycles,
        counting=counting,
        countings=countings,
        discount_at=schedule.discount_at,
        tolls_at=schedule.tolls_at,
        payments=tuple(payments),
        stop_below=model.stop_below,
        jumps_freely=model.jumps == "several",
        size=size,
        tree_amounts=model.tree_amounts,
        inflow=inflow,
        attributes=attributes,
        trackers=trackers,
    )


def _state(name: str, model: schema.ModelSpec, scope: Scope, schedule: Schedule, needs: _Needs) -> State:
    entry, number = model.states[name], list(model.states).index(name)
    allow(entry, _STATE_KEYS, "in a Markov model", _ELSEWHERE)
    scope = scope.entering(entry)
    during = scope.given(**schedule.clocks(CYCLE, CYCLES_IN_STATE))
    arriving = scope.given(**schedule.clocks(CYCLE, ZERO))
    closing = scope.given(**schedule.clocks(CYCLE + 1, CYCLES_IN_STATE))
    tree = shared.ways_out(model, name, during)
    if tree is None:
        ways: tuple[Edge, ...] = (staying(number),)
    else:
        if tree.kind == "rates" and model.jumps == "one":
            tree = _per_cycle(tree, number, schedule.length)
        ways = edges(tree, needs.leaving)
    return State(
        name,
        entry.label or name,
        entry.at(),
        during.amounts(entry.reward, f"reward of '{name}'", needs.reward, per_time=True),
        arriving.amounts(entry.entry, f"entry of '{name}'", needs.entry),
        ways,
        tree,
        arriving.amounts(entry.initial, f"initial amount of '{name}'", needs.initial),
        closing.amounts(entry.final, f"final amount of '{name}'", needs.final),
        absorbing=all(edge.target == number for edge in ways),
        notes=notes(entry, "reward", "entry", "initial", "final", "set"),
    )


def _reader_of_state_time(states: tuple[State, ...], needs: list[_Needs]) -> Place | None:
    read = [(check.place, check.value) for need in needs for check in (*need.reward, *need.leaving, *need.final)]
    read += [(state.place, node) for state in states for edge in state.edges for node in edge.track.values()]
    return next((place for place, node in read if node.varies & Varies.STATE_TIME), None)


def _per_cycle(fork: Fork, state: int, length: Node) -> Fork:
    """Competing rates as the probabilities of one jump in a cycle."""
    rate = total(branch.weight for branch in fork.branches)
    per_rate = where(rate, hazard_to_prob(rate * length) / rate, length)
    branches = [replace(b, weight=gate(b.weight, per_rate), text=f"rate {b.text}") for b in fork.branches]
    stay = Branch("stay", "rest", exp(-(rate * length)), {}, Arrival(state, True))
    return Fork("chance", (*branches, stay), fork.checks)


def _inflow(model: schema.ModelSpec, scope: Scope, schedule: Schedule, checks: list[Check]) -> dict[int, Node]:
    if model.inflow and schedule.cycles is LIFETIME:
        raise mistake(model.at("inflow"), "A cohort that people keep joining never ends.", "Give the model a horizon.")
    if model.inflow and schedule.cycles.varies & Varies.PATIENT:
        raise mistake(model.at("horizon"), "An open cohort has one horizon for everyone.", "Read no attribute here.")
    inflow = {}
    for name, formula in model.inflow.items():
        rate = scope.given(**schedule.clocks(CYCLE, ZERO)).read(formula)
        checks.append(Check(NOT_NEGATIVE, rate, formula.place, f"inflow to '{name}'"))
        inflow[shared.state_number(model, name, "inflow", name)] = rate * schedule.length
    return inflow


def _payments(
    number: int,
    states: tuple[State, ...],
    schedule: Schedule,
    countings: dict[str, Counting],
    discounts: dict[str, Discount],
    delay: Node,
) -> list[Payment]:
    state, found = states[number], []
    for late, moment in zip((False, True), schedule.discount_at, strict=True):
        reward = [("reward", state.name, shared.counted(state.reward, countings, late, schedule.length))]
        found += shared.payments(reward, discounts, delay + schedule.time(CYCLE + moment), number, late)
    tolls = shared.charges(state.edges, state.name, states)
    found += shared.payments(tolls, discounts, delay + schedule.time(CYCLE + schedule.tolls_at), number)
    final = [("final", state.name, shared.weighted(schedule.last, state.final))]
    return found + shared.payments(final, discounts, delay + schedule.time(CYCLE + 1), number, late=True)


def _checks(
    number: int, state: State, needs: list[_Needs], schedule: Schedule, countings: dict[str, Counting]
) -> list[Check]:
    own = needs[number]
    checks = within(own.leaving, ONE, number) + shared.on_arrival(state.edges, [need.entry for need in needs], number)
    for late in (False, True):
        checks += within(shared.when_counted(state.reward, own.reward, countings, late), ONE, number, late)
    checks += within(own.final, schedule.last, number, late=True)
    if schedule.cycles is LIFETIME:
        checks += within(shared.earns_nothing(state), ONE, number, late=True)
    return checks
