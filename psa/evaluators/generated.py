"""`cohort` and `rollback` in generated code. A draw that has a fault goes to NumPy, which alone words one."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping

import numpy as np

from psa.arrays import Array, Counts, Mask
from psa.codegen import cohort as generator
from psa.codegen.cohort import MOST_PLACES, NEVER, Manner, Trace
from psa.codegen.forms import Sharing
from psa.codegen.link import Writer
from psa.codegen.program import Program
from psa.evaluators import cohort, rollback
from psa.evaluators.solution import HELD, Breaches, Solution
from psa.formula.graph import ZERO, Node, gate, in_order, total
from psa.formula.values import Values
from psa.model.checks import POSITIVE, Check
from psa.model.compiled import LIFETIME, CycleModel, Model
from psa.model.schedule import MAX_TUNNEL_CYCLES, most_cycles
from psa.model.states import charges
from psa.model.tunnels import tunnel_lengths
from psa.model.types.markov import MarkovModel

_LIFETIMES = (256, 1024, 4096, 16_384)  # Bounds to try in turn.
_FEW = 8  # So many draws take NumPy less time than another program takes to compile.


def _handed_back(
    found: dict[Model, Solution],
    solve: Callable[[Mapping[Model, Mask], Values], dict[Model, Solution]],
    values: Values,
    draws: Counts,
) -> dict[Model, Solution]:
    if len(draws):
        again = solve(dict.fromkeys(found, np.ones(len(draws), dtype=bool)), values.only(draws))
        for model, solution in found.items():
            solution.totals[:, draws] = again[model].totals
            for check, at in again[model].breaches.items():
                solution.breaches.setdefault(check, np.full(values.width, HELD))[draws] = at
    return found


def solve_cohorts(wanted: Mapping[Model, Mask], values: Values, fixed: frozenset[str]) -> dict[Model, Solution]:
    """The parameters in `fixed` have one value for all draws."""
    groups: dict[Hashable, list[Trace]] = defaultdict(list)
    plain = {model: draws for model, draws in wanted.items() if _needs_numpy(model, fixed)}
    for trace in cohort.traces({model: draws for model, draws in wanted.items() if model not in plain}):
        together = trace[0].cycles if _shares_curves(trace, fixed) else trace
        groups[together, wanted[trace[0]].tobytes()].append(trace)
    solutions = cohort.solve(plain, values) if plain else {}
    for traces in groups.values():
        solutions |= _together(tuple(traces), values, wanted[traces[0][0]], fixed)
    return solutions


@functools.lru_cache(maxsize=256)
def _needs_numpy(model: Model, fixed: frozenset[str]) -> bool:
    """Generated code can be given a matrix exponential for each draw, or for each cycle, but not for both."""
    return isinstance(model, MarkovModel) and not all(map(Sharing(fixed), model.changing_exponentials()))


@functools.lru_cache(maxsize=256)
def _shares_curves(trace: Trace, fixed: frozenset[str]) -> bool:
    """Others are kept apart, so that strategies of one structure share their code."""
    shared, nodes = Sharing(fixed), in_order(node for each in generator.formulas(trace).values() for node in each)
    has_curves = any(node.op == "curve" and not shared(node) for node in nodes)
    return trace[0].cycles is not LIFETIME and (has_curves or not trace[0].has_edges)


def _together(traces: tuple[Trace, ...], values: Values, wanted: Mask, fixed: frozenset[str]) -> dict[Model, Solution]:
    models, warnings = [model for trace in traces for model in trace], generator.warnings_of(traces)
    ends = np.cumsum([len(model.discounts) for model in models])
    found = np.zeros((ends[-1] + len(warnings), values.width))
    found[ends[-1] :] = NEVER
    done = ~wanted

    def attempt(manner: Manner, due: Mask) -> tuple[Mask, Mask]:
        """Keeps the results that are sure. Returns the draws that are too rough, and those in doubt."""
        rough, doubtful = np.zeros_like(due), np.zeros_like(due)
        for bound in _bounds(traces[0][0], values, wanted):
            if not due.any():
                break
            draws = slice(None) if due.all() else np.flatnonzero(due)
            results, rough[draws] = _run(traces, values if due.all() else values.only(draws), bound, fixed, manner)
            cycles, faulty, doubt = results[-3:]
            # Where no value breaks a rule, NumPy takes nothing for 0, so a careful program must not.
            doubtful[draws] = (faulty != 0) | (doubt == 0) if manner.careful else doubt != 0
            going = ~(doubtful | rough)[draws]
            sure = going & (cycles <= bound) & np.isfinite(results[:-3]).all(axis=0)
            found[:, draws], done[draws] = np.where(sure, results[:-3], found[:, draws]), sure
            due = np.zeros_like(due)
            due[draws] = going & (cycles > bound)
        return rough, doubtful & ~rough

    rough, doubtful = attempt(Manner(), wanted)
    if rough.sum() > _FEW:
        doubtful |= attempt(Manner(fitting=False), rough)[1]
    if doubtful.sum() > _FEW:
        attempt(Manner(careful=True, fitting=False), doubtful)

    breaches: dict[Model, Breaches] = {model: {} for model in models}
    for (trace, check), first in zip(warnings, found[ends[-1] :], strict=True):
        for model in trace if (first < NEVER).any() else ():
            if check in model.checks:
                breaches[model][check] = np.where(first < NEVER, first.astype(np.int64), HELD)
    solutions: dict[Model, Solution] = {
        model: Solution(totals, breaches[model]) for model, totals in zip(models, np.split(found, ends), strict=False)
    }
    return _handed_back(solutions, cohort.solve, values, np.flatnonzero(~done))


def _bounds(model: CycleModel, values: Values, wanted: Mask) -> list[int]:
    if model.cycles is LIFETIME:
        return [each for each in _LIFETIMES if each <= min(most_cycles(len(model.states)), MAX_TUNNEL_CYCLES)]
    return [int(values.row(model.cycles)[wanted].max(initial=1))]


def _run(
    traces: tuple[Trace, ...], values: Values, bound: int, fixed: frozenset[str], manner: Manner
) -> tuple[Array, Mask]:
    longest: dict[Hashable, int] = {}
    places = []
    for number, trace in enumerate(traces):
        leaves = generator.tunnel_bounds(trace, fixed)
        lengths = tunnel_lengths(leaves.values(), values, bound)
        longest |= {(number, state): length for state, length in zip(leaves, lengths, strict=True)}
        places.append(tuple(length if length <= MOST_PLACES else 0 for length in lengths))
    return generator.program(traces, tuple(places), fixed, manner).run(values, bound, longest)


@functools.lru_cache(maxsize=256)
def _sweep(model: Model, fixed: frozenset[str]) -> Program | None:
    """For a stochastic tree with no cycle through several states, where one sweep is exact."""
    if isinstance(model, CycleModel):
        return None
    worth: dict[int, dict[str, Node]] = {i: {} for i, state in enumerate(model.states) if state.absorbing}
    checks = list(model.checks)
    for number in rollback.last_first(model):
        state = model.states[number]
        onward = [edge for edge in state.edges if edge.target != number]
        if any(edge.target not in worth for edge in onward):
            return None
        leaving, paid = total(edge.weight for edge in onward), charges(state.edges, state.name, model.states)
        checks.append(Check(POSITIVE, leaving, state.place, "rate of leaving"))
        worth[number] = {}
        for outcome, discount in model.discounts.items():
            earned = total(amounts.get(outcome, ZERO) for amounts in (state.reward, *(each for _, _, each in paid)))
            later = total(gate(edge.weight, worth[edge.target].get(outcome, ZERO)) for edge in onward)
            worth[number][outcome] = (earned + later) / (discount.steps[0][1] + leaving)
    out = Writer((), fixed)
    for check in checks:
        out.test(check.value, check.rule.low, check.rule.high, out.steady)
    return out.program(
        [
            discount.factor(model.delay)
            * total(gate(edge.weight, worth[edge.target].get(outcome, ZERO)) for edge in model.start)
            for outcome, discount in model.discounts.items()
        ]
    )


def roll_back(wanted: Mapping[Model, Mask], values: Values, fixed: frozenset[str]) -> dict[Model, Solution]:
    solutions: dict[Model, Solution] = {}
    for model, draws in wanted.items():
        if (program := _sweep(model, fixed)) is None:
            solutions |= rollback.solve({model: draws}, values)
            continue
        results, _ = program.run(values)
        doubtful = (results[-1] != 0) | ~np.isfinite(results).all(axis=0)
        found = {model: Solution(np.where(draws, results[:-1], 0), {})}
        solutions |= _handed_back(found, rollback.solve, values, np.flatnonzero(doubtful & draws))
    return solutions
