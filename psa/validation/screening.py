"""Whether rows can be seen to keep every rule, without following a cohort through them.

A row has a fault only where some value breaks a rule. Most values are cheap to work out for all rows and cycles, and a
scenario shares most of them with its study. Whatever cannot be cleared in this way is left to an evaluation.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable

import numpy as np

from psa.engine.block import ranges
from psa.engine.build import Engine
from psa.evaluators.cohort import dynamics
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, Node, Varies, in_order
from psa.formula.values import Values
from psa.model.checks import MODEST, Check, by_time
from psa.model.compiled import CycleModel
from psa.sampling.inputs import Rows

_MOST_WORK = 4e8  # Numbers to work out. More take longer than generating code does.
_DEAR = ("curve", "running_sum", "gamma_hazard", "gammainc", "betainc", "log_ndtr")
_DEAR_COST = 100  # In such numbers.
_AT_ONCE = 2**15  # Numbers of a node.
_CLOCKS = Varies.CYCLE | Varies.STATE_TIME

_Limits = tuple[Node, float, float]


class Screen:
    """It remembers what it has cleared, and for how many cycles."""

    def __init__(self) -> None:
        self._anywhere: dict[_Limits, list[tuple[Rows, int]]] = {}
        self._where_met: dict[Hashable, list[tuple[Rows, int]]] = {}

    def clears(self, engine: Engine, rows: Rows, count: int) -> bool:
        """True only if none of `count` rows has a fault."""
        values, models = Values(rows, count), _plain_cohorts(engine)
        if models is None:
            return False
        steady = [check for strategy in engine.decision.strategies for check in strategy.checks]
        steady += [check for model in models for check in model.opening_checks]
        parts = {model: [by_time(check) for check in model.checks if not check.rule.soft] for model in models}
        steady += [check for each in parts.values() for check, _ in each if check]
        limits = {_limits(check) for check in steady if not check.rule.soft}
        # A negative rate of discount can make a total overflow.
        limits |= {
            (rate, 0.0, MODEST) for each in engine.decision.rates.values() for steps in each for _, rate in steps
        }
        if not _within(limits, values.at({CYCLE: 0.0})):
            return False
        due: dict[int, set[_Limits]] = {}
        same = _Same(rows)
        for model, each in parts.items():
            cycles, moves = int(values.row(model.cycles).max()), _moves(model)
            for check in (check for _, check in each if check):
                if not (
                    same.among(self._anywhere.get(_limits(check), ()), cycles, (check.value,))
                    or same.among(self._where_met.get(_met(moves, check), ()), cycles, _read(model, check))
                ):
                    due.setdefault(cycles, set()).add(_limits(check))
        if sum(_work(each, rows, count, cycles) for cycles, each in due.items()) > _MOST_WORK:
            return False
        for cycles, some in due.items():
            if not _always_within(some, values, cycles):
                return False
            for one in some:
                self._anywhere.setdefault(one, []).append((rows, cycles))
        return True

    def passed(self, engine: Engine, rows: Rows, count: int) -> None:
        """Note that an evaluation of these rows found no fault."""
        values, entered = (
            Values(rows, count),
            [each for one in engine.decision.strategies for each in one.models.items()],
        )
        for model in _plain_cohorts(engine) or ():
            if any(each is model and (values[chance] > 0).all() for each, chance in entered):
                cycles, moves = int(values.row(model.cycles).min()), _moves(model)
                for steady, timed in map(by_time, model.checks):
                    # A factor of 0 may hide one that does not exist.
                    if timed and not timed.rule.soft and (steady is None or values[steady.value].all()):
                        self._where_met.setdefault(_met(moves, timed), []).append((rows, cycles))


class _Same:
    """Whether earlier rows agree with these in all that some nodes read."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._changed: dict[int, set[str]] = {}
        self._reached: dict[tuple[int, Node], bool] = {}

    def among(self, earlier: Iterable[tuple[Rows, int]], cycles: int, nodes: Iterable[Node]) -> bool:
        nodes = list(nodes) if earlier else []
        return any(most >= cycles and not any(self._differs(rows, node) for node in nodes) for rows, most in earlier)

    def _differs(self, rows: Rows, root: Node) -> bool:
        if (key := id(rows)) not in self._changed:
            self._changed[key] = {
                name for name, own in self._rows.items() if not np.array_equal(own, rows.get(name, ()))
            }
        for node in in_order([root], lambda each: (key, each) not in self._reached):
            is_changed = node.op == "parameter" and node.detail in self._changed[key]
            self._reached[key, node] = is_changed or any(self._reached[key, arg] for arg in node.args)
        return self._reached[key, root]


def _plain_cohorts(engine: Engine) -> list[CycleModel] | None:
    """None if a model can fail in ways that no rule on a value tells, as a lifetime does that never ends."""
    models = [each for each in engine.decision.models if isinstance(each, CycleModel) and not each.is_lifetime]
    is_plain = len(models) == len(engine.decision.models) and set(engine.evaluators.values()) <= {"cohort"}
    return models if is_plain and engine.function is None else None


def _limits(check: Check) -> _Limits:
    return check.value, max(check.rule.low, -MODEST), min(check.rule.high, MODEST)


def _moves(model: CycleModel) -> Hashable:
    return frozenset([dynamics(model)])  # Unlike a tuple, it keeps its hash.


def _met(moves: Hashable, check: Check) -> Hashable:
    return moves, _limits(check), check.reach, check.state, check.late


def _read(model: CycleModel, check: Check) -> Iterable[Node]:
    """All that decides whether anyone meets a fault."""
    yield from (check.value, check.reach, *model.inflow.values())
    yield from (edge.weight for ways in (model.start, *(state.edges for state in model.states)) for edge in ways)


def _within(limits: Iterable[_Limits], values: Values) -> bool:
    return all(values[node].min() >= low and values[node].max() <= high for node, low, high in limits)  # NaN is not.


def _work(limits: set[_Limits], rows: Rows, count: int, cycles: int) -> float:
    work, drawn = 0.0, set[Node]()
    for node in in_order(node for node, _, _ in limits):
        if not drawn.isdisjoint(node.args) or (node.op == "parameter" and rows[str(node.detail)].size > 1):
            drawn.add(node)
        sizes = [cycles for clock in (Varies.CYCLE, Varies.STATE_TIME) if node.varies & clock]
        work += math.prod(sizes) * (count if node in drawn else 1) * (_DEAR_COST if node.op in _DEAR else 1)
    return work


def _always_within(limits: set[_Limits], values: Values, cycles: int) -> bool:
    in_state = np.arange(cycles + 1.0)[:, None]
    has_tunnels = any(node.varies & _CLOCKS == _CLOCKS for node, _, _ in limits)
    for draws in ranges(values.width, max(8 * _AT_ONCE // (cycles + 1), 1)):
        some = values.only(slice(draws.start, draws.stop)).at({CYCLES_IN_STATE: in_state})
        for span in ranges(cycles, max(_AT_ONCE // len(draws) // (cycles + 1 if has_tunnels else 1), 1)):
            if not _within(limits, some.at({CYCLE: np.array(span, dtype=np.float64)[:, None, None]})):
                return False
    return True
