"""The account of a model from its simulated patients."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from psa.arrays import Array
from psa.evaluators.microsim.patient_path import BEGIN, UNTIL, Course, Site, course
from psa.evaluators.microsim.simulation import Lives, live
from psa.explaining.account import EVERYONE, SURVIVAL, Account, Spread, cycle_times, scalar
from psa.formula.graph import ONE, Node, Varies
from psa.formula.values import Values
from psa.model.compiled import CycleModel
from psa.model.types.markov import MarkovModel
from psa.model.types.stochastic_tree import StochasticTree
from psa.sampling.patients import Patients

HISTORIES = 5
_AT_ONCE = 2048


def _columns(way: Course) -> dict[Hashable, list[tuple[Site, Node]]]:
    """Each amount by its outcome, kind and source; the time in each state; and how often each edge is taken."""
    columns: dict[Hashable, list[tuple[Site, Node]]] = defaultdict(list)
    for each in way.amounts:
        columns[each.outcome, each.kind, each.source].append((each.site, each.worth))
    model = way.model
    for number in (number for number, state in enumerate(model.states) if not _is_dead(way, number)):
        columns["time", number] = [(("state", number), UNTIL - BEGIN)]
        if isinstance(model, CycleModel):
            weights = zip(("state", "late"), model.counting.weights, strict=True)
            columns["time", number] = [((kind, number), weight * model.cycle_length) for kind, weight in weights]
    for number, (choice, _) in enumerate(way.edges):
        if choice.state is not None and not _is_dead(way, choice.state):
            columns["edge", number] = [(("edge", number), ONE)]
    return columns


def _is_dead(way: Course, state: int) -> bool:
    mortal = any(each.state == state and edge.target != state for each, edge in way.edges)
    return way.model.states[state].dead and not mortal


def account(staged: MarkovModel | StochasticTree, values: Values, patients: Patients) -> Account:
    way = course(staged)
    model, columns, count = way.model, _columns(way), len(patients.numbers)
    keys = list(columns)
    picks = {
        name: [isinstance(key, tuple) and len(key) == 3 and key[0] == name for key in keys] for name in model.discounts
    }
    lived = [isinstance(key, tuple) and key[0] == "time" and len(key) == 2 for key in keys]
    sums, quantities, ends, trace = np.zeros(len(keys)), [], [], _Trace(way, values)
    for first in range(0, count, _AT_ONCE):
        some = replace(patients, numbers=patients.numbers[first : first + _AT_ONCE])
        found = live((way,), tuple(map(tuple, columns.values())), values, EVERYONE, some, 16 * _AT_ONCE)
        totals, people = found.totals[:, 0], float(found.people[0]) / count
        sums += people * totals.sum(axis=1)
        quantities.append(
            np.vstack([*(totals[pick].sum(axis=0) for pick in (lived, *picks.values())), found.trackers[:, 0]])
        )
        ends.append(trace.add(found.log, people))
        if not first:
            histories = list(_histories(way, found, values))
    by_key, end = dict(zip(keys, sums.tolist(), strict=True)), np.concatenate(ends)
    names = [SURVIVAL, *model.discounts, *(f"{tracker.name} (tracker)" for tracker in model.trackers)]
    by_patient = dict(zip(names, np.hstack(quantities), strict=True))
    spreads = {
        name: Spread(*(np.bincount(end, by_patient[name] ** power, len(model.states)) / count for power in range(3)))
        for name in names[: 1 + len(model.discounts)]
    }
    flows = [
        (model.states[choice.state], edge, by_key.get(("edge", number), 0.0))
        for number, (choice, edge) in enumerate(way.edges)
        if choice.state is not None
    ]
    spent = np.array([by_key.get(("time", number), 0.0) for number in range(len(model.states))])
    paid = {
        (each.outcome, each.kind, each.source): by_key[each.outcome, each.kind, each.source] for each in way.amounts
    }
    times, shares = trace.result()
    # The stages of background mortality are not followed, so all count as being in the first.
    padded = len(staged.states) - len(model.states)
    spreads = {name: Spread(*(np.pad(each, (0, padded)) for each in vars(s).values())) for name, s in spreads.items()}
    return Account(
        times,
        np.pad(shares, ((0, 0), (0, padded))),
        np.pad(spent, (0, padded)),
        flows,
        paid,
        spreads,
        by_patient,
        histories,
    )


class _Trace:
    """The change in each state's share at each time: at every cycle, or on a grid that the first patients set."""

    def __init__(self, way: Course, values: Values) -> None:
        model, horizon = way.model, way.horizon
        self.in_cycles = isinstance(model, CycleModel)
        self.model, self.values = model, values
        self.end = scalar(horizon, values) if horizon and not horizon.varies & ~Varies.DRAW else 0.0
        self.sources = np.array([-1 if choice.state is None else choice.state for choice, _ in way.edges])
        self.targets = np.array([edge.target for _, edge in way.edges])
        self.changes = np.zeros((int(self.end) + 1 if self.in_cycles else 202, len(model.states) + 1))

    def add(self, log: Array, people: float) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
        """Returns the state in which each patient ends."""
        edges, rows = log[:, 1].astype(np.intp), log[:, 2].astype(np.intp)
        if self.in_cycles:
            self.changes = np.pad(self.changes, ((0, max(rows.max() + 1 - len(self.changes), 0)), (0, 0)))
        else:
            self.end = self.end or float(log[:, 2].max()) or 1.0
            rows = np.searchsorted(np.linspace(0, self.end, 201), log[:, 2])
        np.add.at(self.changes, (rows, self.targets[edges]), people)
        np.add.at(self.changes, (rows, self.sources[edges]), -people)
        return self.targets[edges[np.diff(log[:, 0], append=np.inf) > 0]]

    def result(self) -> tuple[Array, Array]:
        shares = self.changes[:, :-1].cumsum(axis=0)
        shares[np.abs(shares) < 1e-12 * shares.max()] = 0  # What rounding leaves of those who came and went.
        if isinstance(self.model, CycleModel):
            return cycle_times(self.model, np.arange(len(shares), dtype=np.float64), self.values), shares
        return np.linspace(0, self.end, 201), shares[:-1]


def _histories(way: Course, found: Lives, values: Values) -> Iterator[tuple[dict[str, object], dict[str, float]]]:
    states, edges = way.model.states, way.edges
    log = found.log[found.log[:, 0] < HISTORIES]
    if isinstance(way.model, CycleModel):
        log[:, 2] = cycle_times(way.model, log[:, 2], values)
    for patient, number, time, *trackers in log.tolist():
        choice, edge = edges[int(number)]
        origin = "" if choice.state is None else states[choice.state].name
        row = {"patient": int(patient), "time": time, "from": origin, "to": states[edge.target].name}
        traits = {name: float(column[0, int(patient)]) for name, column in found.attributes.items()}
        traits |= {tracker.name: value for tracker, value in zip(way.model.trackers, trackers, strict=True)}
        yield row | {"route": " > ".join(edge.route)}, traits
