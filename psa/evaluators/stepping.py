"""The inner loop of the cohort evaluator: occupancy, stepped forward through tabulated probabilities."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from psa.arrays import Array, Counts

# A table is (cycles, cycles in state, draws), and any axis that it does not vary along has length 1.
Table = Array


_NARROW = 400  # With fewer numbers to each call of NumPy than this, it is the calls that take the time.
_HELD_AT_ONCE = 2**18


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
    if people and sum(each.size for each in people) < _NARROW * len(people) and _is_finite(tables):
        return _all_at_once(people, tables, cycles)
    return _state_by_state(people, tables, cycles, width)


def _is_finite(tables: StepTables) -> bool:
    """Then it does no harm to weigh the places of a tunnel that no one has come to yet."""
    weights = [each for _, each in (*tables.early, *tables.late)] + [each for _, *pair in tables.stays for each in pair]
    return all(each is None or np.isfinite(each).all() for each in weights)


def _all_at_once(people: list[Array], tables: StepTables, cycles: range) -> tuple[Array, Array]:
    """All places of all states are one vector, and a cycle is one sum over all the flows between them."""
    width, ends = people[0].shape[1], np.cumsum([len(each) for each in people])
    places = [np.arange(end - len(each), end) for each, end in zip(people, ends, strict=True)]
    flows: list[tuple[Counts, Counts, Table, Table | None]] = []  # From, to, and two factors of the share.
    for state, by_cycle, by_place in tables.stays:
        flows.append((places[state], np.minimum(places[state] + 1, places[state][-1]), by_cycle, by_place))
    for probe, target, share in tables.moves:
        state, by_place = tables.early[probe]
        flows.append((places[state], np.full(len(places[state]), places[target][0]), share, by_place))
    source, target_of = (
        (
            np.concatenate([np.zeros(0, dtype=np.int64), *(each[side] for each in flows)])[:, None] * width
            + np.arange(width)
        ).ravel()
        for side in (0, 1)
    )
    now = np.concatenate(people).ravel()
    early, late = (np.empty((len(probes), len(cycles), width)) for probes in (tables.early, tables.late))
    at_once = max(_HELD_AT_ONCE // max(len(source), len(now)), 1)
    for first in range(0, len(cycles), at_once):
        some = slice(first, first + at_once)
        count = len(cycles[some])
        shares, column = np.empty((count, len(source) // width, width)), 0
        for origin, _, share, by_place in flows:
            share = _during(share, some)
            if by_place is not None:
                share = share * _during(by_place, some)[:, : len(origin)]
            shares[:, column : column + len(origin)] = share
            column += len(origin)
        trace = np.empty((count + 1, len(now)))
        trace[0] = now
        joining = np.zeros((count, ends[-1], width)) if tables.inflow else None
        for state, arriving in tables.inflow:
            assert joining is not None
            joining[:, places[state][0]] += _during(arriving, some)[:, 0]
        for k, row in enumerate(shares.reshape(count, len(source))):
            if joining is not None:
                now = now + joining[k].ravel()
            trace[k + 1] = np.bincount(target_of, now[source] * row, len(now))
            now = trace[k + 1]
        found = trace.reshape(count + 1, -1, width)
        before = found[:-1] if joining is None else found[:-1] + joining
        for out, probes, held in ((early, tables.early, before), (late, tables.late, found[1:])):
            for i, (state, weights) in enumerate(probes):
                tunnel = held[:, places[state][0] : ends[state]]
                if weights is not None:
                    tunnel = tunnel * _during(weights, some)[:, : tunnel.shape[1]]
                out[i, some] = tunnel.sum(axis=1)
    for tunnel, rows in zip(people, places, strict=True):
        tunnel[:] = now.reshape(-1, width)[rows]
    return early, late


def _during(table: Table, cycles: slice) -> Table:
    return table[cycles] if len(table) > 1 else table


def _state_by_state(people: list[Array], tables: StepTables, cycles: range, width: int) -> tuple[Array, Array]:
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
