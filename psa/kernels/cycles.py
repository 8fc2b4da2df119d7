"""Patients through a Markov model, a cycle at a time."""

from __future__ import annotations

import math

import numpy as np

from psa.arrays import Array
from psa.kernels import patient_steps, random_numbers
from psa.kernels.compiling import helper, kernel
from psa.kernels.interpreter import CYCLE, CYCLES_IN_STATE, HELD, HORIZON, ROW, Integers, execute
from psa.kernels.patient_steps import (
    EDGE_COUNT,
    EDGE_PROGRAM,
    EVENTFUL,
    FIRST_EDGE,
    STAYS,
    TARGET,
    Batch,
    PatientTables,
    unsigned,
)
from psa.model.schedule import MAX_CYCLES

# Columns of `states`. A state has a row of numbers for the start of a cycle, its amounts and then its chances, and a
# row of amounts for the end. A row that is the same for all patients is kept, by cycle and by cycles in the state.
PROGRAM, BASE, CYCLE_STRIDE, PLACE_STRIDE, CYCLES_KEPT, PLACES_KEPT = range(6)
EARLY, LATE = 0, 6
ENDS, ENDLESS = 12, 13  # Whether nothing more can happen here; the check that fails if a life never ends.


@kernel
def simulate(model: PatientTables, batch: Batch, m: Array) -> int:
    """Returns the number of moves."""
    logged = 0
    for draw in batch.wanted:
        patient_steps.begin_draw(model, batch, m, draw)
        slots = batch.ledger.slots[draw]
        for patient in range(batch.keys.shape[1]):
            patient_steps.begin_life(model, batch, m, draw, patient)
            opening, cycle = batch.openings[draw, patient, 0], batch.openings[draw, patient, 1]
            m[CYCLE], key = cycle, batch.keys[draw, patient]
            failed, edge = patient_steps.choose(model, m, opening, key, 0)
            if failed == HELD:
                logged = patient_steps.note(model, batch.log, logged, m, patient, edge, cycle)
                state = model.edges[edge, TARGET]
                if len(slots):
                    patient_steps.book(model, slots, 0 if opening == batch.ledger.start else cycle + 1, m, -1, state)
                failed, logged = _live(model, batch.log, logged, slots, m, patient, key, state, cycle)
            patient_steps.end_life(model, batch, m, draw, patient, failed)
            if failed != HELD:
                break
    return logged


@helper
def _kept(states: Integers, state: int, part: int, cycle: int, place: int) -> int:
    """Where a row is kept, or else -1."""
    own = states[unsigned(state)]
    if cycle < own[part + CYCLES_KEPT] and place < own[part + PLACES_KEPT]:
        return int(own[part + BASE] + cycle * own[part + CYCLE_STRIDE] + place * own[part + PLACE_STRIDE])
    return -1


@helper
def _computed(model: PatientTables, m: Array, state: int, part: int, cycle: int, place: int, row: int) -> int:
    """The address of a row; or, if a check fails while it is computed, -1 less that check's number."""
    row = patient_steps.scratch(model) if row < 0 else row
    m[CYCLE], m[CYCLES_IN_STATE], m[ROW] = cycle, place, row
    failed = execute(model.code, model.states[state, part + PROGRAM], m, model.lookups)
    return row if failed == HELD else -1 - failed


@helper
def _live(
    model: PatientTables,
    log: Array,
    logged: int,
    slots: Array,
    m: Array,
    patient: int,
    key: np.uint64,
    state: int,
    first: int,
) -> tuple[int, int]:
    """Returns the check that failed, or HELD, and the number of moves so far."""
    totals, place, horizon = patient_steps.scratch(model) - model.totals, 0, m[HORIZON]
    for cycle in range(first, int(min(horizon, MAX_CYCLES))):
        row = _kept(model.states, state, EARLY, cycle, place)
        if row < 0 or math.isnan(m[unsigned(row)]):
            row = _computed(model, m, state, EARLY, cycle, place, row)
            if row < 0:
                return -1 - row, logged
        for i in range(model.totals):
            m[unsigned(totals + i)] += m[unsigned(row + i)]
        u = random_numbers.uniform(key, cycle + 1)
        choice = model.choices[unsigned(state)]
        edge = choice[FIRST_EDGE] + patient_steps.pick(m, row + model.totals, choice[EDGE_COUNT], u)
        way = model.edges[unsigned(edge)]
        stays, program = way[STAYS], way[EDGE_PROGRAM]
        if program >= 0:
            m[CYCLE], m[CYCLES_IN_STATE] = cycle, place
            failed = execute(model.code, program, m, model.lookups)
            if failed != HELD:
                return failed, logged
        if way[EVENTFUL]:
            logged = patient_steps.note(model, log, logged, m, patient, edge, cycle + 1)
        left = state
        if stays:
            place += 1
        else:
            state, place = way[TARGET], 0
        row = _kept(model.states, state, LATE, cycle, place)
        if row < 0 or math.isnan(m[unsigned(row)]):
            row = _computed(model, m, state, LATE, cycle, place, row)
            if row < 0:
                return -1 - row, logged
        for i in range(model.totals):
            m[unsigned(totals + i)] += m[unsigned(row + i)]
        if len(slots):
            if cycle + 2 >= len(slots):  # No one reads the last slot.
                return HELD, logged
            patient_steps.book(model, slots, cycle + 1, m, left, state)
        if model.states[unsigned(state), ENDS]:
            return HELD, logged
    return HELD if horizon <= MAX_CYCLES else model.states[state, ENDLESS], logged
