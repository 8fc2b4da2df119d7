"""How much a task is given to do. That follows from the study alone, so that results depend on nothing else."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from psa.formula.graph import Node, Varies, in_order
from psa.formula.hazards import Hazard
from psa.formula.values import Values
from psa.model.compiled import CycleModel, Model
from psa.model.schedule import MAX_CYCLES
from psa.model.tunnels import readers_of, tunnel_lengths

# Work is counted in additions, each of about a nanosecond.
_COSTS = {
    **dict.fromkeys(("exp", "expm1", "log", "log1p", "log10", "lookup", "mod"), 8),
    **dict.fromkeys(("power", "log_ndtr"), 25),
    **dict.fromkeys(("gamma_hazard", "betainc"), 300),
    "curve": 25,
}
_CLOCKS = Varies.CYCLE | Varies.STATE_TIME
_LIFETIME, _PLACES = 500.0, 16  # Cycles, and places in a tunnel, at a guess.
_ADDITION, _COLUMN, _PATIENT_CYCLE = 1e-9, 50e-9, 5e-9  # Seconds.
_BRIEF = 0.03  # Seconds. With blocks shorter than this, the client that files them would hold up a large cluster.
_GENERATED = 16  # How many times as fast as NumPy generated code is, at least.
_MANY_STEPS = 200_000  # They take NumPy longer than generating code does.


@dataclass(frozen=True)
class Sizes:
    """A task evaluates up to `rows` rows, each for up to `patients` of its patients."""

    rows: int
    patients: int
    fast_from: float  # For a sweep of fewer rows, NumPy has finished before code is generated.
    seconds: float  # A guess at the time of a block. It decides how many a worker is given at once, and no result.


def _cycles(model: Model, base: Values) -> float:
    if not isinstance(model, CycleModel):
        return 1.0
    if model.cycles.varies & ~Varies.DRAW:
        return _LIFETIME
    return float(np.clip(np.nan_to_num(base.row(model.cycles)[0]), 1, MAX_CYCLES))


def _timed_nodes(model: Model) -> list[Node]:
    """Those that are worked out again for each cycle and draw."""
    roots = [edge.weight for state in model.states for edge in state.edges] + [each.value for each in model.checks]
    roots += [each.term.amount for each in model.payments] if isinstance(model, CycleModel) else []
    timed = in_order(roots, lambda node: bool(node.varies & _CLOCKS and node.varies & Varies.DRAW))
    formulas = (each for node in timed if isinstance(node.detail, Hazard) for each in node.detail.formulas)
    return timed + in_order(formulas, lambda node: bool(node.varies & Varies.STEP and node.varies & Varies.DRAW))


@dataclass(frozen=True)
class _Work:
    whole: float  # For one row.
    steps: float  # Those that Python takes for a block, however few its rows.


def _work(models: Iterable[Model], base: Values) -> _Work:
    """Models share their equal nodes."""
    moves, steps, nodes = 1.0, 0.0, dict[Node, float]()
    for model in models:
        cycles = _cycles(model, base)
        for state in model.states:
            readers = readers_of([edge.weight for edge in state.edges] + list(state.reward.values()))
            timed = any(edge.weight.varies & Varies.STATE_TIME for edge in state.edges)
            (tunnel,) = tunnel_lengths([readers], base, int(cycles)) if timed else [1]
            moves += len(state.edges) * cycles * min(tunnel, cycles / 2 + 1)
            steps += len(state.edges) * cycles
        for node in _timed_nodes(model):
            nodes[node] = _COSTS.get(node.op, 1) * cycles * (_PLACES if node.varies & _CLOCKS == _CLOCKS else 1)
    return _Work(moves + sum(nodes.values()), steps)


def seconds_to_follow(model: Model, evaluator: str, base: Values, patients: int) -> float:
    """A guess at what one row takes to be followed over time, for which no code is generated."""
    if evaluator == "microsim":
        return 4 * patients * max(_cycles(model, base), 100) * _PATIENT_CYCLE
    if not isinstance(model, CycleModel):
        return 40 * (len(model.states) + 5) ** 3 * _ADDITION
    return (3 if model.has_edges else 1) * _work([model], base).whole * _ADDITION


def _fitting(budget: float, work: float, least: int, most: int) -> int:
    return int(2 ** min(max(math.floor(math.log2(budget / work)), least), most))


def sizes(evaluators: Mapping[Model, str], base: Values, patients: int, columns: int) -> Sizes:
    """A block is up to about a second's work. `columns` are the numbers that are sampled or stored for each draw."""
    work = _work((model for model, name in evaluators.items() if name != "microsim"), base)
    by_patient = sum(max(_cycles(model, base), 100) for model, name in evaluators.items() if name == "microsim")
    gain = _GENERATED if set(evaluators.values()) == {"cohort"} else 1
    rows = _fitting(2e9 * gain, work.whole, 6, 14)
    row_seconds = work.whole * _ADDITION / gain + columns * _COLUMN + patients * by_patient * _PATIENT_CYCLE
    if gain > 1 and rows * row_seconds < _BRIEF:
        rows *= 2
    if not by_patient:
        fast_from = 1 if work.steps > _MANY_STEPS else _fitting(1e8, work.whole, 2, 14)
        return Sizes(rows, 1, fast_from, rows * row_seconds)
    part = _fitting(2e7, by_patient, 8, 15)
    together = max(min(rows, _fitting(1e8, by_patient, 8, 18) // patients), 1) if patients <= part else 1
    return Sizes(together, part, rows, together * row_seconds)
