"""The inner quantities of `matrix` and `rollback`: the fundamental matrix, state values, and their iterations."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from psa.arrays import Array
from psa.evaluators import rollback
from psa.evaluators.backward import state_values
from psa.evaluators.choice import objection
from psa.evaluators.reach import has_steady_edges, reached, trapped
from psa.evaluators.steady import by_outcome, delayed, forces, steady
from psa.explaining.account import EVERYONE, Row, scalar, wide
from psa.formula.values import Values
from psa.model.compiled import Amounts, Arrival, CycleModel, Fork
from psa.model.types.markov import MarkovModel
from psa.model.types.stochastic_tree import BACKGROUND, StochasticTree

Worth = dict[tuple[str, str, int], Array]  # By kind ('state', 'event' or 'start'), name and Erlang stage.

_SHOWN = frozenset([*range(1, 11), *(step * 10**power for power in range(1, 5) for step in (1, 2, 5))])


def fundamental(model: MarkovModel | StochasticTree, values: Values) -> Iterator[tuple[int, int, float]]:
    """From each state, the time to be spent in each over a lifetime; in a Markov model, counting at a cycle's start."""
    if not has_steady_edges(model) or trapped(model, values, EVERYONE):
        return
    if isinstance(model, CycleModel) and not model.timeline.is_even:
        return
    there = reached(model, values, {})
    transient = [i for i, state in enumerate(model.states) if there[i][0] and not state.absorbing]
    leaving = np.zeros((len(model.states), len(model.states)))  # For probabilities this is I - P, for rates -Q.
    for source in transient:
        for edge in (edge for edge in model.states[source].edges if edge.target != source):
            leaving[source, [source, edge.target]] += scalar(edge.weight, values) * np.array([1, -1])
    if isinstance(model, CycleModel):
        leaving /= scalar(model.cycle_length, values)
    for (i, j), time in np.ndenumerate(np.linalg.inv(leaving[np.ix_(transient, transient)])):
        yield transient[i], transient[j], float(time)


def rolled_back(model: MarkovModel | StochasticTree, values: Values, cycles: int) -> tuple[Worth, dict[int, Worth]]:
    """Values as of the model's start, and what they were after some numbers of iterations."""
    if objection(model, "rollback") is not None:
        return {}, {}
    there = reached(model, values, {}) if has_steady_edges(model) else [EVERYONE] * len(model.states)
    shown = [i for i, state in enumerate(model.states) if there[i][0] and not state.dead]

    def named(worth: Array) -> Worth:
        return {
            ("state", model.states[i].name, model.states[i].stage): worth[i, : len(model.discounts), 0] for i in shown
        }

    if isinstance(model, CycleModel) and (not model.is_lifetime or any(model.unsteady())):
        return named(state_values(model, values, np.array([cycles]))[0] / delayed(model, values, EVERYONE)), {}
    arrays = steady(model, values, EVERYONE)
    sweep, worth = rollback.sweeper(model, arrays, values, EVERYONE), rollback.first_guess(model, arrays)
    limit, unsettled = rollback.converge(sweep, worth)
    if unsettled.any():
        return {}, {}
    if not isinstance(model, CycleModel):
        final = _Tree(model, values).fold(limit[..., 0]) | named(limit)
        return final, _history(_Tree(model, values).fold, final, 1000)

    def iterate() -> Worth:
        nonlocal worth
        worth = sweep(worth)
        return named(worth)

    return named(limit), _history(iterate, named(limit), max(_SHOWN))


def _history(iterate: Callable[[], Worth], final: Worth, most: int) -> dict[int, Worth]:
    history = {}
    for iteration in range(1, most + 1):
        worth = iterate()
        if iteration in _SHOWN:
            history[iteration] = worth
            if all(np.allclose(worth[key], final[key], rtol=1e-9, atol=0) for key in worth):
                break
    return history


class _Tree:
    """Rollback on the tree as drawn, as Hazen does it. A node that is met again inside its own subtree has the value
    of the iteration before, which starts at 0.
    """

    def __init__(self, model: StochasticTree, values: Values) -> None:
        self.model, self.values = model, values
        self.numbers = {(state.name, state.stage): number for number, state in enumerate(model.states)}
        self.force = forces(model, values, EVERYONE)[:, 0]
        self.reached = {
            state.name for state, there in zip(model.states, reached(model, values, {}), strict=True) if there[0]
        }
        self.names: dict[Hashable, str] = {}
        self.now: Worth = {}

    def fold(self, known: Array | None = None) -> Worth:
        """One more iteration; or, from the `known` values of all states, those of the events and the start."""
        self.before, self.now, self.open = self.now, {}, set[tuple[str, str, int]]()
        self.known = known
        assert self.model.start_tree is not None
        for stage in range(self.model.mortality.stages if self.model.mortality else 1):
            self.now["start", "start", stage] = self._branches(self.model.start_tree, stage)
        for state in self.model.states if known is not None else ():
            if state.tree is not None and state.name in self.reached:
                self._branches(state.tree, state.stage)
        return self.now

    def _amounts(self, amounts: Amounts) -> Array:
        return by_outcome(self.model, amounts, self.values, EVERYONE)[:, 0]

    def _node(self, key: tuple[str, str, int], compute: Callable[[], Array]) -> Array:
        if key in self.open:
            return self.before.get(key, 0 * self.force)
        if key not in self.now:
            self.open.add(key)
            self.now[key] = compute()
            self.open.remove(key)
        return self.now[key]

    def _branches(self, fork: Fork, stage: int) -> Array:
        total = 0 * self.force
        for branch in fork.branches:
            if weight := scalar(branch.weight, self.values):
                assert isinstance(branch.then, Fork | Arrival)
                total = total + weight * (self._amounts(branch.toll) + self._then(branch.then, stage))
        return total

    def _then(self, then: Fork | Arrival, stage: int) -> Array:
        if isinstance(then, Arrival):
            state = self.model.states[then.state]
            return self._amounts({} if then.stays else state.entry) + self._state(
                self.numbers.get((state.name, stage), then.state)
            )
        if not then.event:
            return self._branches(then, stage)
        # An event that leads elsewhere from another state, by an alias or a `set`, is a node of its own.
        earlier = sum(name == then.event or name.startswith(f"{then.event} (") for name in self.names.values())
        name = self.names.setdefault(self._shape(then), f"{then.event} ({earlier + 1})" if earlier else then.event)
        return self._node(("event", name, stage), lambda: self._branches(then, stage))

    def _shape(self, then: object) -> Hashable:
        if isinstance(then, Arrival):
            return then.state, then.stays and bool(self.model.states[then.state].entry)
        assert isinstance(then, Fork)
        return then.event, tuple((each.weight, *each.toll.items(), self._shape(each.then)) for each in then.branches)

    def _state(self, number: int) -> Array:
        state = self.model.states[number]
        if state.absorbing:
            return 0 * self.force
        if self.known is not None:
            return np.asarray(self.known[number])

        def compute() -> Array:
            earned, leaving = self._amounts(state.reward), self.force
            if state.tree is not None:
                earned = earned + self._branches(state.tree, state.stage)
                leaving = leaving + sum(scalar(branch.weight, self.values) for branch in state.tree.branches)
            for edge in (edge for edge in state.edges if edge.route == (BACKGROUND,)):
                entry = self._amounts({} if edge.stays else self.model.states[edge.target].entry)
                earned = earned + scalar(edge.weight, self.values) * (entry + self._state(edge.target))
                leaving = leaving + scalar(edge.weight, self.values)
            return earned / leaving

        return self._node(("state", state.name, state.stage), compute)


def tables(model: MarkovModel | StochasticTree, cycles: int, values: Values) -> Iterator[tuple[str, Row]]:
    """Rows, each with the name of its table."""
    for i, j, time in fundamental(model, values):
        source, target = model.states[i], model.states[j]
        row = {"from": source.name, "from_stage": source.stage + 1, "to": target.name, "to_stage": target.stage + 1}
        yield "fundamental_matrix", row | {"time": time}
    final: Worth = {}
    history: dict[int, Worth] = {}
    with contextlib.suppress(RecursionError):  # A chain of hundreds of states is too deep to follow as a tree.
        final, history = rolled_back(model, values, cycles)

    def rows(worth: Worth, lead: Row) -> Iterator[Row]:
        order = [state.name for state in model.states]
        for kind, name, stage in sorted(worth, key=lambda k: (order.index(k[1]) if k[0] == "state" else len(order), k)):
            row = {**lead, "kind": kind, "name": name, "stage": stage + 1}
            yield wide(row, dict(zip(model.discounts, worth[kind, name, stage], strict=True)))

    yield from (("rollback_values", row) for row in rows(final, {}))
    for iteration, worth in history.items():
        yield from (("iterations", row) for row in rows(worth, {"iteration": iteration}))
