"""What the two patient-level kernels share: their arguments, and the beginning, steps and end of a life."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from psa.arrays import Array
from psa.kernels import random_numbers
from psa.kernels.compiling import helper
from psa.kernels.interpreter import FIRST_FREE, HELD, ROW, Integers, execute
from psa.sampling.streams import Keys

# Columns of `edges`. An edge with nothing to pay or to track has no program, which is -1.
TARGET, STAYS, EDGE_PROGRAM, EVENTFUL = range(4)
# Columns of `choices`. The program stores the cumulative chances of the edges.
CHOICE_PROGRAM, FIRST_EDGE, EDGE_COUNT = range(3)

unsigned = np.uint64  # Numba tests any other index for being negative, which slows a tight loop.


class PatientTables(NamedTuple):
    """A model. In memory, the attributes come first, then the trackers, the totals, and a row for scratch."""

    code: Integers
    lookups: Array
    states: Integers
    choices: Integers
    edges: Integers
    exits: Integers
    input_addresses: Integers
    attributes: int
    trackers: int
    totals: int


class Ledger(NamedTuple):
    """Sums over patients by when things happen, in place of each patient's totals. It is kept if it has any slots.

    `slots` is (draws, slots, columns): the totals, and then each state's gain in patients. A life is cut short at the
    last slot. In cycles, slot 0 is the start, which is the choice `start`, and each later slot is a cycle. In
    continuous time, a draw's slots end at its `ends`, and hold the events up to `slack` after that.
    """

    slots: Array
    ends: Array
    slack: float
    start: int


class Batch(NamedTuple):
    """Some patients in some draws. Arrays are by draw, and then by patient.

    A patient's `openings` are the choice by which they start, and the cycle. `results` get their trackers and totals.
    A draw's `faults` get the check that failed, the patient, and their variables. `log` gets each move: the patient,
    the edge, the time and the trackers.
    """

    inputs: Array
    wanted: Integers
    keys: Keys
    attributes: Array
    openings: Integers
    results: Array
    faults: Array
    log: Array
    ledger: Ledger


@helper
def scratch(model: PatientTables) -> int:
    return FIRST_FREE + model.attributes + model.trackers + model.totals


@helper
def begin_draw(model: PatientTables, batch: Batch, m: Array, draw: int) -> None:
    for i in range(len(m)):
        m[i] = math.nan
    for i in range(len(model.input_addresses)):
        m[model.input_addresses[i]] = batch.inputs[draw, i]


@helper
def begin_life(model: PatientTables, batch: Batch, m: Array, draw: int, patient: int) -> None:
    for i in range(scratch(model)):
        m[i] = 0.0
    for i in range(model.attributes):
        m[FIRST_FREE + i] = batch.attributes[draw, patient, i]


@helper
def end_life(model: PatientTables, batch: Batch, m: Array, draw: int, patient: int, failed: int) -> None:
    for i in range(model.trackers + model.totals):
        batch.results[draw, i, patient] = m[FIRST_FREE + model.attributes + i]
    if failed != HELD:
        batch.faults[draw, 0], batch.faults[draw, 1] = failed, patient
        for i in range(FIRST_FREE + model.attributes + model.trackers):
            batch.faults[draw, 2 + i] = m[i]


@helper
def pick(m: Array, chances: int, count: int, u: float) -> int:
    """Which of `count` edges is taken. The search begins at the last, which is to stay, if one can."""
    edge = count - 1
    while edge > 0 and u < m[unsigned(chances + edge - 1)]:
        edge -= 1
    return edge


@helper
def choose(model: PatientTables, m: Array, choice: int, key: np.uint64, count: int) -> tuple[int, int]:
    """Take one of a choice's edges. Returns the check that failed, or HELD, and the edge."""
    m[ROW] = scratch(model)
    failed = execute(model.code, model.choices[choice, CHOICE_PROGRAM], m, model.lookups)
    u = random_numbers.uniform(key, count)
    edge = model.choices[choice, FIRST_EDGE] + pick(m, scratch(model), model.choices[choice, EDGE_COUNT], u)
    if failed == HELD and model.edges[edge, EDGE_PROGRAM] >= 0:
        failed = execute(model.code, model.edges[edge, EDGE_PROGRAM], m, model.lookups)
    return failed, edge


@helper
def book(model: PatientTables, slots: Array, slot: int, m: Array, left: int, entered: int) -> None:
    """Move the totals so far into one of a draw's `slots`, with a change of state. A state of -1 is none."""
    row, totals = slots[min(slot, len(slots) - 1)], scratch(model) - model.totals
    for i in range(model.totals):
        row[i] += m[totals + i]
        m[totals + i] = 0.0
    if left != entered:
        row[model.totals + entered] += 1
        if left >= 0:
            row[model.totals + left] -= 1


@helper
def note(model: PatientTables, log: Array, logged: int, m: Array, patient: int, edge: int, time: float) -> int:
    """Log a move if there is room, and count it in any case."""
    if logged < len(log):
        log[logged, 0], log[logged, 1], log[logged, 2] = patient, edge, time
        for i in range(model.trackers):
            log[logged, 3 + i] = m[FIRST_FREE + model.attributes + i]
    return logged + 1
