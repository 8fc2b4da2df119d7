"""Follow a cohort through a model with NumPy, and total any terms over its cycles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from psa.arrays import Array, Counts, Mask
from psa.evaluators.reach import has_steady_edges, trapped
from psa.evaluators.solution import HELD, Breaches, joined, slices, sound, suspect
from psa.evaluators.stepping import StepTables, Table, step
from psa.formula.graph import CYCLE, CYCLES_IN_STATE, ONE, ZERO, Node
from psa.formula.values import Values
from psa.model.checks import Check, failure
from psa.model.compiled import LIFETIME, CycleModel, Term
from psa.model.plan import STOP_BELOW, Plan, Sum, factored, plan_for
from psa.model.schedule import MAX_TUNNEL_CYCLES, most_cycles

_AT_ONCE = 32  # Cycles that are tabulated together, at least.
_NARROW = 32_768  # With few draws, as many cycles as make so many numbers of a node.
_MOST_CELLS = 8_000_000


@dataclass(frozen=True)
class Tally:
    """`totals` is (terms, draws), or (terms, cycles, draws) by cycle. `cycles` says how many each draw ran."""

    totals: Array
    cycles: Counts
    breaches: Breaches


def tally(
    model: CycleModel,
    terms: tuple[Term, ...],
    checks: tuple[Check, ...],
    values: Values,
    wanted: Mask,
    by_cycle: bool = False,
    needed: int | None = None,
) -> Tally:
    """Draws that are not `wanted` run no cycles. With `needed`, only so many of the first are sure to be right."""
    plan = plan_for(model, terms, checks)
    most = HELD if needed is None else needed + 1  # The last of a lifetime that is cut short is counted as its last.
    if model.cycles is not LIFETIME:
        limits = np.minimum(np.where(wanted, values.row(model.cycles), 0).astype(np.int64), most)
        return _in_parts(plan, values, limits, int(limits.max()), by_cycle)
    stuck = trapped(model, values, wanted) if model.stop_below is None and has_steady_edges(model) else {}
    # A trapped draw still runs a little, since a fault that it meets there may be the true cause.
    limits = np.where(sound(stuck, wanted), most, np.where(wanted, len(model.states), 0))
    found = _in_parts(
        plan, values, limits, 256 if any(plan.tunnels.readers) else most_cycles(len(model.states)), by_cycle
    )
    return Tally(found.totals, found.cycles, found.breaches | stuck)


def _cells(plan: Plan, tunnel: int, at_once: int) -> int:
    """About how many numbers one draw needs."""
    probes = 2 * len(plan.model.states) + len({part for _, part in plan.terms})
    return plan.tunnels.cells(tunnel, at_once) + probes * at_once + len(plan.terms)


def _in_parts(plan: Plan, values: Values, limits: Counts, bound: int, by_cycle: bool) -> Tally:
    where = slices(values.width, _cells(plan, bound, _AT_ONCE))
    parts, most = [], most_cycles(len(plan.model.states))
    for draws in where:
        some = values if len(where) == 1 else values.only(draws)
        run = _Run(plan, some, limits[draws].copy(), bound, by_cycle)
        if run.finish() or bound >= min(most, MAX_TUNNEL_CYCLES if max(run.lengths) > 1024 else most):
            parts.append(run.result())
        else:  # Tunnels were sized for `bound` cycles, and the lifetime is longer.
            parts.append(_in_parts(plan, some, limits[draws], min(4 * bound, most), by_cycle))
    each = [part.totals for part in parts]
    if by_cycle and len(parts) > 1:
        longest = max(part.shape[1] for part in each)
        each = [np.pad(part, ((0, 0), (0, longest - part.shape[1]), (0, 0))) for part in each]
    totals = np.concatenate(each, axis=-1) if len(parts) > 1 else each[0]
    return Tally(totals, np.concatenate([part.cycles for part in parts]), joined([p.breaches for p in parts], where))


class _Run:
    """One pass over at most `bound` cycles. `limits` holds each draw's cycles, or HELD until its lifetime ends."""

    def __init__(self, plan: Plan, values: Values, limits: Counts, bound: int, by_cycle: bool) -> None:
        self.plan, self.limits, self.bound, self.by_cycle = plan, limits, bound, by_cycle
        self.lengths = plan.tunnels.lengths(values, bound)
        self.values = values.at({CYCLES_IN_STATE: np.arange(float(max(self.lengths)))[:, None]})
        self.people = [np.zeros((length, values.width)) for length in self.lengths]
        for edge in plan.model.start:
            self.people[edge.target][0] += values[edge.weight]
        self.sums = {part: np.zeros(values.width) for _, part in plan.terms}
        self.stretches = {part: [np.zeros((0, values.width))] for part in self.sums if by_cycle}
        self.breaches: Breaches = {}
        # Once a value breaks a rule, those that do not exist count as 0: either no one meets them, or that is a breach.
        self.irregular = False

    def finish(self) -> bool:
        """Whether every draw ended within the bound."""
        first, most, width = 0, _AT_ONCE, self.values.width
        while most * width * max(self.lengths) < _NARROW and self._cells(2 * most) * width < _MOST_CELLS:
            most *= 2
        while first < (end := min(self.bound, int(self.limits.max()))):
            # A lifetime may end at any cycle, so its stretches grow from small ones.
            count = min(most, max(first, _AT_ONCE)) if self.plan.model.cycles is LIFETIME else most
            self._advance(range(first, min(first + count, end)))
            first += count
        return bool(self.limits.max() <= self.bound)

    def _cells(self, at_once: int) -> int:
        return _cells(self.plan, max(self.lengths), at_once)

    def result(self) -> Tally:
        model, endless = self.plan.model, self.limits == HELD
        if endless.any():
            cause = f"After {self.bound:,} cycles of '{model.name}', the cohort has still not been absorbed."
            remedy = (
                "Check that everyone can die. Or give the model a horizon, a longer cycle or a higher 'stop_below'."
            )
            self.breaches[failure(model.place, cause, remedy)] = np.where(endless, HELD - 1, HELD)
        sums = {part: np.vstack(each) for part, each in self.stretches.items()} if self.by_cycle else self.sums
        totals = [self._table(steady, self.values)[0, 0] * sums[part] for steady, part in self.plan.terms]
        shape = (0, 0, self.values.width) if self.by_cycle else (0, self.values.width)
        return Tally(np.array(totals) if totals else np.zeros(shape), np.where(endless, 0, self.limits), self.breaches)

    def _table(self, node: Node, values: Values) -> Table:
        table = values[node]
        if self.irregular:
            table = np.where(np.isfinite(table), table, 0.0)
        return table.reshape((1,) * (3 - table.ndim) + table.shape)

    def _advance(self, cycles: range) -> None:
        model, numbers = self.plan.model, np.array(cycles)[:, None]
        now = self.values.at({CYCLE: numbers[:, :, None].astype(np.float64)})
        doubts = {
            check: factored(Term(check.state, check.broken, check.late)) for check in suspect(self.plan.checks, now)
        }
        self.irregular |= any(not check.rule.soft for check in doubts)
        living = [n for n, state in enumerate(model.states) if not state.absorbing and model.cycles is LIFETIME]
        wanted = [*self.sums, *(part for _, part in doubts.values()), *(Sum(n, True, ONE, ONE) for n in living)]
        probes = self._probes(wanted, now, cycles)

        if model.cycles is LIFETIME:
            alive = sum((probes[True, n, ONE] for n in living), np.zeros((len(cycles), now.width)))
            over = (alive < (model.stop_below or STOP_BELOW) * now[model.size]) | (alive == 0)
            np.minimum(self.limits, np.where(over, numbers + 1, HELD).min(axis=0), out=self.limits)
            now.supply(LIFETIME, self.limits.astype(np.float64))
        running = numbers < self.limits

        def counted(part: Sum) -> Array:
            weights = self._table(part.by_cycle, now)[:, 0]
            found = weights if part.state is None else probes[part.late, part.state, part.by_place] * weights
            return np.broadcast_to(found, running.shape) if everyone else np.where(running, found, 0.0)

        everyone = running.all()
        for part, so_far in self.sums.items():
            if self.by_cycle:
                self.stretches[part].append(counted(part))
            else:  # Added one by one, so that the stretches' length plays no part.
                self.sums[part] = np.vstack([so_far, counted(part)]).sum(axis=0)
        for check, (steady, part) in doubts.items():
            failed = np.where(counted(part) * self._table(steady, now)[0] > 0, numbers, HELD).min(axis=0)
            if (failed != HELD).any():
                self.breaches[check] = np.minimum(self.breaches.get(check, failed), failed)
        np.minimum(self.limits, cycles.stop, out=self.limits, where=~sound(self.breaches, np.ones(1, dtype=bool)))

    def _probes(self, wanted: list[Sum], now: Values, cycles: range) -> dict[tuple[bool, int, Node], Array]:
        """Step through `cycles`. Gives each probe, (cycles, draws), by whether it is late, its state and weights."""
        moves = dict(self.plan.moves)
        stays = []
        for state, (share, by_place) in self.plan.stays.items():
            if self.lengths[state] > 1:
                stays.append((state, self._table(share, now), None if by_place is ONE else self._table(by_place, now)))
            else:
                moves[(state, by_place), state] = moves.get(((state, by_place), state), ZERO) + share
        early, late = (
            dict.fromkeys((p.state, p.by_place) for p in wanted if p.state is not None and p.late == is_late)
            for is_late in (False, True)
        )
        early |= dict.fromkeys(probe for probe, _ in moves)
        number = {probe: i for i, probe in enumerate(early)}
        tables = StepTables(
            [(state, self._table(people, now)) for state, people in self.plan.model.inflow.items()],
            [(state, None if weights is ONE else self._table(weights, now)) for state, weights in early],
            [(number[probe], target, self._table(share, now)) for (probe, target), share in moves.items()],
            stays,
            [(state, None if weights is ONE else self._table(weights, now)) for state, weights in late],
        )
        found = step(self.people, tables, cycles)
        return {
            (is_late, *probe): found[is_late][i]
            for is_late, probes in ((False, early), (True, late))
            for i, probe in enumerate(probes)
        }
