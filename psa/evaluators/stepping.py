"""The inner loop of the cohort evaluator: occupancy, stepped forward through tabulated probabilities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from psa.arrays import Array

# A table is (cycles, cycles in state, draws), and any axis that it does not vary along has length 1.
Table = Array


@dataclass(frozen=True)
class StepTables:
    """A probe is a state's occupancy, weighted by a table or by nothing, and summed over its tunnel."""

    inflow: list[tuple[int, Table]]  # State, and people who join it.
    early: list[tuple[int, Table | None]]  # Probes at the start of a cycle.
    moves: list[tuple[int, int, Table]]  # An early probe, the state that a share of it enters, and that share.
    stays: list[tuple[int, Table, Table | None]]  # A state, and two factors of the share that goes on in its tunnel.
    late: list[tuple[int, Table | None]]  # Probes at the end of a cycle.


def step(people: list[Array], tables: StepTables, cycles: range) -> tuple[Array, Array]:
    """Advance `people`, each (tunnel, draws), in place. Returns early and late probes, (probes, cycles, draws)."""
    width = people[0].shape[1] if people else 1
    early, late = (np.empty((len(probes), len(cycles), width)) for probes in (tables.early, tables.late))
    for k, cycle in enumerate(cycles):
        for state, joining in tables.inflow:
            people[state][0] += _at(joining, k)[0]
        _probe(people, tables.early, k, cycle + 1, early)
        for state, by_cycle, by_place in tables.stays:
            tunnel = people[state]
            staying = tunnel[: cycle + 1] * _at(by_cycle, k)
            if by_place is not None:
                staying *= _at(by_place, k)[: len(staying)]
            onward = min(len(staying), len(tunnel) - 1)
            tunnel[1 : onward + 1] = staying[:onward]
            if onward < len(staying):
                tunnel[-1] += staying[-1]
        for tunnel in people:
            tunnel[0] = 0
        for probe, target, share in tables.moves:
            people[target][0] += early[probe, k] * _at(share, k)[0]
        _probe(people, tables.late, k, cycle + 2, late)
    return early, late


def _at(table: Table, k: int) -> Array:
    found: Array = table[k if len(table) > 1 else 0]
    return found


def _probe(people: list[Array], probes: list[tuple[int, Table | None]], k: int, filled: int, out: Array) -> None:
    for i, (state, weights) in enumerate(probes):
        tunnel = people[state][:filled]
        if weights is not None:
            tunnel = tunnel * _at(weights, k)[: len(tunnel)]
        out[i, k] = tunnel[0] if len(tunnel) == 1 else tunnel.sum(axis=0)
