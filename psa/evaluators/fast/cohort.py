"""A cohort's plan as a program."""

from __future__ import annotations

import functools
from collections import defaultdict

from psa.evaluators.fast.writer import CLOCKS, Program, Writer, instruction
from psa.formula.graph import CYCLE, ONE, ZERO, Node, Varies, apply, constant, equal, gate, total, where
from psa.kernels import lanes
from psa.model.compiled import LIFETIME
from psa.model.plan import STOP_BELOW, Plan, Sum
from psa.model.tunnels import readers_of


@functools.lru_cache(maxsize=256)
def program(plan: Plan, bound: int) -> Program:
    """Its results are the total of each term, and then each draw's cycles: over `bound` if its lifetime goes on."""
    return _Cohort(plan, bound).write()


class _Cohort(Writer):
    def __init__(self, plan: Plan, bound: int) -> None:
        super().__init__(bound)
        self.plan = plan
        self.followed: list[int] = []
        self.tunnels: dict[int, int] = {}
        self.probes: dict[tuple[int, Node, bool], int] = {}  # People, by state, weights, and whether late.

    def write(self) -> Program:
        plan, model = self.plan, self.plan.model
        sums = tuple(dict.fromkeys(part for _, part in plan.terms))
        cycles = self.registers[LIFETIME] = self.cell(
            constant(self.bound + 2) if model.cycles is LIFETIME else model.cycles
        )
        running = CYCLE < LIFETIME if model.cycles.varies & Varies.DRAW else ONE
        readers = self._dig_tunnels(sums)
        self.check([check for check in plan.checks if check.value.varies & CLOCKS != Varies.CYCLE], running)
        self.value(running)
        head = self.sections.pop(Varies.CYCLE, [])  # All that the loop over places needs to know of the cycle.

        self._move(sums)
        if model.cycles is LIFETIME:
            living = [number for number, state in enumerate(model.states) if not state.absorbing]
            alive = total(self.named(f"people in {state}", self._probe(state, ONE, True)) for state in living)
            over = apply("max", alive < (model.stop_below or STOP_BELOW) * model.size, equal(alive, 0))
            self.each_cycle(lanes.COPY, cycles, self.value(where(gate(running, over), CYCLE + 1, LIFETIME)))
        self.check([check for check in plan.checks if check.value.varies & CLOCKS == Varies.CYCLE], running)
        totals = [self.cell(ZERO) for _ in sums]
        for so_far, part in zip(totals, sums, strict=True):
            people = self.value(ONE) if part.state is None else self._probe(part.state, part.by_place, part.late)
            self.each_cycle(lanes.MULTIPLY_ADD, so_far, people, self.value(gate(running, part.by_cycle)), so_far)
        for state in self.followed:
            self.each_cycle(lanes.COPY, self.probes[state, ONE, False], self.probes[state, ONE, True])

        factors = [(self.value(steady), totals[sums.index(part)]) for steady, part in plan.terms]
        measures = [(state, self.table(node)) for state, nodes in readers.items() for node in nodes]
        code = self.sections[Varies.NOTHING]
        code += self._loop(self.sections[Varies.STATE_TIME], lanes.NEXT_PLACE, len(code))
        code += [instruction(lanes.MEASURE, *each) for each in measures]
        top = len(code)
        code += head
        code += self._loop(self.sections[CLOCKS], lanes.NEXT_FILLED, len(code))
        code += [*self.sections[Varies.CYCLE], instruction(lanes.NEXT_CYCLE, top, cycles)]
        terms = [self.allocate() for _ in factors]
        code += [instruction(lanes.MULTIPLY, term, *each) for term, each in zip(terms, factors, strict=True)]
        return self.finish(code, [*terms, cycles], len(model.states))

    def _loop(self, body: list[list[int]], op: int, top: int) -> list[list[int]]:
        return [*body, instruction(op, top)] if body else []

    def _dig_tunnels(self, sums: tuple[Sum, ...]) -> dict[int, tuple[Node, ...]]:
        """Returns, for each state, the nodes that decide how long its tunnel is."""
        plan, weights = self.plan, defaultdict[int, list[Node]](list)
        staying = [(state, by_place) for state, (_, by_place) in plan.stays.items()]
        for state, node in (
            *(probe for probe, _ in plan.moves),
            *staying,
            *((each.state, each.by_place) for each in sums),
        ):
            if state is not None:
                weights[state].append(node)
        living = [number for number, state in enumerate(plan.model.states) if not state.absorbing]
        self.followed = sorted({*weights, *(target for _, target in plan.moves), *living})
        for state, nodes in weights.items():
            if any(node is not ONE for node in nodes):
                self.tunnels[state] = self.allocate(self.bound + 2)
                for node in (*nodes, ONE):
                    self.table(node)
        for check in plan.checks:
            weights[check.state or 0].append(check.value)
        return {state: readers_of(nodes) for state, nodes in weights.items()}

    def _probe(self, state: int, weights: Node, late: bool) -> int:
        if (state, weights, late) not in self.probes:
            operands = (self.tunnels[state], self.table(weights), state, late)
            self.probes[state, weights, late] = self.each_cycle(lanes.PROBE, self.allocate(), *operands)
        return self.probes[state, weights, late]

    def _move(self, sums: tuple[Sum, ...]) -> None:
        plan, model = self.plan, self.plan.model
        for state in self.followed:
            people = self.probes[state, ONE, False] = self.cell(
                total(e.weight for e in model.start if e.target == state)
            )
            if state in self.tunnels:
                self.emit(Varies.NOTHING, lanes.COPY, self.tunnels[state], people)
            for address in (people, self.tunnels.get(state)) if state in model.inflow else ():
                if address is not None:
                    self.each_cycle(lanes.ADD, address, address, self.value(model.inflow[state]))
        for part in sums:
            if part.state is not None and not part.late:
                self._probe(part.state, part.by_place, False)
        arriving: dict[int, list[tuple[int, Node]]] = {state: [] for state in self.followed}
        for (probe, target), share in plan.moves.items():
            arriving[target].append((self._probe(*probe, False), share))
        for state, flows in arriving.items():
            share, by_place = plan.stays.get(state, (ZERO, ONE))
            if state not in self.tunnels:
                flows.append((self._probe(state, ONE, False), share))
            after, so_far = self.allocate(), self.value(ZERO)
            for people, chance in flows or [(so_far, ZERO)]:
                so_far = self.each_cycle(lanes.MULTIPLY_ADD, after, people, self.value(chance), so_far)
            if state in self.tunnels:
                self.each_cycle(
                    lanes.ADVANCE, after, self.tunnels[state], self.table(by_place), state, self.value(share)
                )
            self.probes[state, ONE, True] = after
