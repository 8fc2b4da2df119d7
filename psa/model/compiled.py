"""The compiled form. Every number in it is a node of the formula graph, and no name is left to look up."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from psa.errors import Place, Problem
from psa.formula.build import Test
from psa.formula.graph import ONE, ZERO, Node, Varies, gate, variable
from psa.model.checks import Check
from psa.model.curves.reads import CurvesRead
from psa.model.outcomes import Discount, Outcome
from psa.model.timeline import Timeline

Amounts = dict[str, Node]  # By outcome.
Updates = dict[Node, Node]  # The new values of trackers, by their variables.
Reason = tuple[Place, str]  # Where it lies, and what it is.

# How many cycles a `lifetime` model runs. The evaluator finds that out, for each draw, as it goes.
LIFETIME = variable("cycles in a lifetime", Varies.CYCLE | Varies.DRAW)

# The clocks of a patient in continuous time.
TIME = variable("time", Varies.PATIENT)
TIME_IN_STATE = variable("state_time", Varies.PATIENT)
CURVE_TIME = variable("time on a curve", Varies.PATIENT)


# Trees, as the analyst drew them.


@dataclass(frozen=True, eq=False)
class Arrival:
    """The end of a path in a model. Whoever `stays` pays no entry, and keeps their time in the state."""

    state: int
    stays: bool


@dataclass(frozen=True, eq=False)
class Ending:
    """The end of a path in the decision tree, a `time` after the decision. `worth` is `amounts`, discounted."""

    amounts: Amounts
    worth: Amounts
    notes: tuple[str, ...]
    time: Node = ZERO


@dataclass(frozen=True)
class Timer:
    """When a branch fires. `measure` is a 'rate', a 'wait', or the cumulative hazard of a 'curve' by `CURVE_TIME`.

    Timers of one `stream` share a patient's luck. A rate with several `stages` gives an Erlang time.
    """

    kind: str
    measure: Node
    stream: str
    place: Place
    model_clock: bool = False
    stages: int = 1


@dataclass(frozen=True, eq=False)
class Branch:
    """`weight` is a probability or a rate, and `text` is how it was written. `checks` bind those who take it.

    In the decision tree, `worth` is the toll discounted from its `time`. `notes` quote its other keys, for diagrams.
    A branch of `after` has a `timer`, and a weight of 1.
    """

    name: str
    text: str
    weight: Node
    toll: Amounts
    then: Fork | Arrival | Ending | Model
    checks: tuple[Check, ...] = ()
    worth: Amounts = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    track: Updates = field(default_factory=dict)
    timer: Timer | None = None
    place: Place = field(default_factory=Place)
    time: Node = ZERO


@dataclass(frozen=True, eq=False)
class Fork:
    """`kind` is 'chance', 'rates' or 'decision'. `event` names a shared one."""

    kind: str
    branches: tuple[Branch, ...]
    checks: tuple[Check, ...] = ()
    event: str = ""


# Models, as evaluators read them.


@dataclass(frozen=True, eq=False)
class Edge:
    """One path from a state to the next. `weight` is a probability per cycle, or a rate in continuous time."""

    target: int
    weight: Node
    toll: Amounts
    stays: bool
    route: tuple[str, ...]
    track: Updates = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Exit:
    """A way out of a state in continuous time. Its `edges` hold chances, which are read when it fires."""

    name: str
    timer: Timer
    edges: tuple[Edge, ...]
    checks: tuple[Check, ...]


@dataclass(frozen=True, eq=False)
class State:
    """`reward` is per time unit. `stage` counts Erlang stages from 0.

    In continuous time, a patient sees `exits` in place of `edges`, and meets `checks` on entering.
    """

    name: str
    label: str
    place: Place
    reward: Amounts
    entry: Amounts
    edges: tuple[Edge, ...] = ()
    tree: Fork | None = None
    initial: Amounts = field(default_factory=dict)
    final: Amounts = field(default_factory=dict)
    absorbing: bool = False
    stage: int = 0
    notes: tuple[str, ...] = ()
    exits: tuple[Exit, ...] = ()
    checks: tuple[Check, ...] = ()

    @property
    def dead(self) -> bool:
        return self.absorbing and all(amount.value == 0 for amount in self.reward.values())


@dataclass(frozen=True)
class Term:
    """`amount` for each person in `state`, summed over cycles: at the start of each, or at its end if `late`.

    With no state, it is counted once a cycle.
    """

    state: int | None
    amount: Node
    late: bool = False


@dataclass(frozen=True)
class Payment:
    """A discounted term of an outcome. `kind` and `source` say what it is, for breakdowns."""

    outcome: str
    kind: str
    source: str
    term: Term


@dataclass(frozen=True)
class Counting:
    """A `rule` by its name, or 'custom', with its `weights` of the occupancy at the start and at the end of a cycle."""

    rule: str
    weights: tuple[Node, Node]


@dataclass(frozen=True)
class Trait:
    """An attribute of a patient, or a tracker, which has a value to `start` from."""

    name: str
    variable: Node
    place: Place
    start: Node | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ABC):
    """A model under one set of bindings, begun `delay` after the decision.

    `opening_checks` and `opening_payments` apply once, in cycle 0. `start` holds numbers of people. `tests` are the
    comparisons in its formulas. Where no one moves along edges, `shares` has a formula for the share in each state,
    at the start and at the end of a cycle.

    Each type of model is a subclass, in `psa.model.types`. Other code asks a model what it has, not which it is.
    """

    kind: ClassVar[str]  # Its `type` in a study, and the name of its module in each package `types`.
    title: ClassVar[str]  # The same, for a reader.
    has_edges: ClassVar[bool] = True  # Whether people go from `start` along the edges of the states.

    name: str
    place: Place
    evaluator: str | None
    states: tuple[State, ...]
    start: tuple[Edge, ...] = ()
    start_tree: Fork | None = None
    delay: Node
    discounts: dict[str, Discount]
    opening_checks: tuple[Check, ...]
    opening_payments: tuple[Payment, ...]
    checks: tuple[Check, ...]
    attributes: tuple[Trait, ...] = ()
    trackers: tuple[Trait, ...] = ()
    tests: tuple[Test, ...] = ()
    size: Node = ONE
    tree_amounts: str | None = None  # Whom the amounts of the decision tree are for, beside a `size`.
    inflow: dict[int, Node] = field(default_factory=dict)  # People per cycle, by state.
    shares: tuple[tuple[Node, Node], ...] = ()
    is_capped: bool = True  # Otherwise one of the `shares` is below 0 where curves cross.

    @property
    @abstractmethod
    def is_lifetime(self) -> bool:
        """Whether it has no horizon."""

    @property
    @abstractmethod
    def duration(self) -> Node | None:
        """The time from its start to its horizon, if that is the same for everyone."""

    @abstractmethod
    def objection(self, evaluator: str) -> Reason | None:
        """Why `evaluator` does not suit it. What only single patients can follow is found apart from this."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CycleModel(Model):
    """`payments` hold all of the arithmetic: the counting rule, discounting, tolls and final amounts.

    `cycles` is a number of cycles, or `LIFETIME`. `counting` is for time in the states, and `countings` for each
    outcome's rewards. `tolls_at` is a share of the cycle. So is each of `discount_at`, which is for the rewards of
    those counted at the start and at the end.
    """

    timeline: Timeline
    cycles: Node
    counting: Counting
    countings: dict[str, Counting]
    discount_at: tuple[float, float]
    tolls_at: float
    payments: tuple[Payment, ...]
    stop_below: float | None = None
    jumps_freely: bool = False  # Whether its edges sum up any number of jumps in a cycle.

    @property
    def is_lifetime(self) -> bool:
        return self.cycles is LIFETIME

    @property
    def duration(self) -> Node | None:
        return None if self.cycles.varies & ~Varies.DRAW else self.timeline.time(self.cycles)

    @property
    def cycle_length(self) -> Node:
        """It varies with the cycle, unless the timeline is even."""
        return self.timeline.length()

    def occupancy(self, state: int, late: bool, amount: Node = ONE) -> Term:
        """`amount` for each person in `state`, at the start of each cycle or at its end."""
        if self.has_edges:
            return Term(state, amount, late)
        return Term(None, gate(self.shares[state][late], amount))


@dataclass(frozen=True, eq=False)
class Path:
    """A way through the decision tree. `worth` holds its tolls and its ending, discounted, and `dated` each of them."""

    route: tuple[str, ...]
    chance: Node
    worth: Amounts
    model: Model | None
    dated: tuple[tuple[Node, Amounts], ...] = ()  # With the time since the decision.


@dataclass(frozen=True, eq=False)
class Strategy:
    """A strategy with every later decision made. `worth` and `models` total its `paths`, weighted by chance."""

    name: str
    paths: tuple[Path, ...]
    checks: tuple[Check, ...]
    worth: Amounts
    models: dict[Model, Node]
    measures: dict[str, Node] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Budget:
    """Each tuple has a value for each year. `shares` are by 'without' or 'with', and then by strategy."""

    cost: str
    new_patients: tuple[Node, ...]
    shares: dict[str, dict[str, tuple[Node, ...]]]
    checks: tuple[Check, ...]


@dataclass(frozen=True, eq=False)
class Decision:
    """A whole study, compiled. `rates` has each outcome's steps of yearly discount rates, as any scope reads them."""

    tree: Fork
    strategies: tuple[Strategy, ...]
    outcomes: dict[str, Outcome]
    time_unit: str
    warnings: tuple[Problem, ...]
    names_read: frozenset[str]
    rates: dict[str, list[tuple[tuple[float, Node], ...]]]
    curves: CurvesRead
    budget: Budget | None = None

    @property
    def models(self) -> list[Model]:
        return list(dict.fromkeys(model for strategy in self.strategies for model in strategy.models))

    @property
    def states(self) -> list[str]:
        """The names of all models' states."""
        return list(dict.fromkeys(state.name for model in self.models for state in model.states))

    @property
    def nodes(self) -> list[Node]:
        """All that its formulas come to. Each amount and each chance has a check."""
        checks = [check for each in self.strategies for check in each.checks]
        checks += [check for model in self.models for check in (*model.opening_checks, *model.checks)]
        return [check.value for check in checks] + [test.node for model in self.models for test in model.tests]

    @property
    def plain_outcomes(self) -> list[str]:
        """Those that are no sums."""
        return [name for name, outcome in self.outcomes.items() if not outcome.parts]

    @property
    def trackers(self) -> list[str]:
        return list(dict.fromkeys(tracker.name for model in self.models for tracker in model.trackers))
