"""Patients through continuous time, an event at a time.

Each timer has a stream, which holds a random amount of hazard. The timer fires once it has used that up, and what is
left carries over to the next state (Anderson, J Chem Phys 2007;127:214107). So a patient whom one strategy spares
an event keeps the same luck for all the others.
"""

from __future__ import annotations

import math

import numpy as np

from psa.arrays import Array
from psa.kernels import patient_steps, random_numbers
from psa.kernels.compiling import helper, kernel
from psa.kernels.interpreter import BEGIN, CURVE_TIME, HELD, HORIZON, TIME, TIME_IN_STATE, UNTIL, execute
from psa.kernels.patient_steps import STAYS, TARGET, Batch, Ledger, PatientTables

MAX_EVENTS, MAX_AT_ONCE = 1_000_000, 10_000
_SOON = 1e-9  # Twelve waits of a month fall a rounding error short of a year, or beyond it.
_NEVER = 1e12

# Columns of `states`. The last three are the checks that fail if a life cannot end.
ENTER, ACCRUE, FIRST_EXIT, EXIT_COUNT, ENDS, STUCK, ENDLESS, TIMELESS = range(8)
# Columns of `exits`, whose rows match those of `choices`. MEASURE, ORIGIN and STREAM are addresses.
KIND, MEASURE, HAZARD, ORIGIN, STREAM, TAG, STAGES, NO_VALUE, FALLS = range(9)
RATE, WAIT, STATE_CURVE, MODEL_CURVE = range(4)
LEFT, FIRED = range(2)  # A stream's cells.


@kernel
def simulate(model: PatientTables, batch: Batch, m: Array) -> int:
    """Returns the number of moves."""
    logged = 0
    for draw in batch.wanted:
        patient_steps.begin_draw(model, batch, m, draw)
        for patient in range(batch.keys.shape[1]):
            patient_steps.begin_life(model, batch, m, draw, patient)
            for way in range(len(model.exits)):
                m[model.exits[way, STREAM] + LEFT], m[model.exits[way, STREAM] + FIRED] = 0.0, 0.0
            key = batch.keys[draw, patient]
            failed, edge = patient_steps.choose(model, m, batch.openings[draw, patient, 0], key, 0)
            if failed == HELD:
                logged = patient_steps.note(model, batch.log, logged, m, patient, edge, 0.0)
                state = model.edges[edge, TARGET]
                if batch.ledger.slots.shape[1]:
                    _book_event(model, batch.ledger, draw, m, 0.0, -1, state)
                failed, logged = _live(model, batch.log, logged, batch.ledger, draw, m, patient, key, state)
            patient_steps.end_life(model, batch, m, draw, patient, failed)
            if failed != HELD:
                break
    return logged


@helper
def _live(
    model: PatientTables,
    log: Array,
    logged: int,
    ledger: Ledger,
    draw: int,
    m: Array,
    patient: int,
    key: np.uint64,
    state: int,
) -> tuple[int, int]:
    """Returns the check that failed, or HELD, and the number of moves so far."""
    states, exits = model.states, model.exits
    now, entered, horizon, at_once = 0.0, 0.0, m[HORIZON], 0
    arrived, fired, is_booked = True, -1, ledger.slots.shape[1] > 0
    for _ in range(MAX_EVENTS):
        m[TIME] = entered
        failed = execute(model.code, states[state, ENTER], m, model.lookups)
        if failed != HELD or states[state, ENDS]:
            return failed, logged
        ways = range(states[state, FIRST_EXIT], states[state, FIRST_EXIT] + states[state, EXIT_COUNT])
        soonest, winner, doubt = horizon + _SOON, -1, HELD
        for way in ways:
            if arrived or way == fired:
                wait = m[exits[way, MEASURE]] if exits[way, KIND] == WAIT else 0.0
                m[exits[way, ORIGIN]] = 0.0 if exits[way, KIND] == MODEL_CURVE else now + wait
            time, trouble = _due(model, m, way, key, now, soonest)
            if time < soonest:
                soonest, winner, doubt = time, way, trouble
        if doubt != HELD:
            m[CURVE_TIME] = soonest - m[exits[winner, ORIGIN]] + _SOON
            return doubt, logged
        if soonest == math.inf:
            return states[state, STUCK], logged

        m[BEGIN], m[UNTIL] = now, min(soonest, horizon)
        if is_booked:
            _book_stay(model, ledger, draw, m, state)
        else:
            execute(model.code, states[state, ACCRUE], m, model.lookups)
        if winner < 0 or (is_booked and soonest > ledger.ends[draw, -1] + ledger.slack):
            return HELD, logged
        for way in ways:
            if way != winner and exits[way, KIND] != WAIT:
                m[exits[way, STREAM] + LEFT] -= _used(model, m, way, now, soonest)
        at_once = at_once + 1 if soonest == now else 0
        now, stream, fired = soonest, exits[winner, STREAM], winner
        m[TIME], m[TIME_IN_STATE] = now, _snapped(now - entered)
        if at_once > MAX_AT_ONCE:
            return states[state, TIMELESS], logged
        m[stream + LEFT], m[stream + FIRED] = 0.0, m[stream + FIRED] + 1
        failed, edge = patient_steps.choose(
            model, m, winner, random_numbers.stream(key, ~exits[winner, TAG]), int(m[stream + FIRED])
        )
        if failed != HELD:
            return failed, logged
        logged = patient_steps.note(model, log, logged, m, patient, edge, now)
        arrived = not model.edges[edge, STAYS]
        if is_booked:
            _book_event(model, ledger, draw, m, now, state, model.edges[edge, TARGET] if arrived else state)
        if arrived:
            state, entered = model.edges[edge, TARGET], now
            _restart_stages(model, m, state, ways)
    return states[state, ENDLESS], logged


@helper
def _slot(ends: Array, time: float) -> int:
    """The first that ends at `time` or later."""
    low, high = 0, len(ends)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ends[middle] < time else (low, middle)
    return low


@helper
def _book_event(
    model: PatientTables, ledger: Ledger, draw: int, m: Array, time: float, left: int, entered: int
) -> None:
    patient_steps.book(model, ledger.slots[draw], _slot(ledger.ends[draw], time - ledger.slack), m, left, entered)


@helper
def _book_stay(model: PatientTables, ledger: Ledger, draw: int, m: Array, state: int) -> None:
    """The rewards from BEGIN to UNTIL, a slot at a time."""
    ends, until = ledger.ends[draw], m[UNTIL]
    for slot in range(_slot(ends, m[BEGIN]), len(ends)):
        m[UNTIL] = min(ends[slot], until)
        execute(model.code, model.states[state, ACCRUE], m, model.lookups)
        patient_steps.book(model, ledger.slots[draw], slot, m, state, state)
        if ends[slot] >= until:
            break
        m[BEGIN] = ends[slot]


@helper
def _restart_stages(model: PatientTables, m: Array, state: int, ways: range) -> None:
    """Erlang stages count from the first again after a state that has no background mortality."""
    first, staged = model.states[state, FIRST_EXIT], False
    for way in range(first, first + model.states[state, EXIT_COUNT]):
        staged |= model.exits[way, STAGES] > 1
    for way in ways:
        if model.exits[way, STAGES] > 1 and not staged:
            stream = model.exits[way, STREAM]
            m[stream + LEFT], m[stream + FIRED] = 0.0, m[stream + FIRED] + 1


@helper
def _snapped(time: float) -> float:
    return float(np.rint(time)) if abs(time - np.rint(time)) < 1e-12 * time else time


@helper
def _due(model: PatientTables, m: Array, way: int, key: np.uint64, now: float, soonest: float) -> tuple[float, int]:
    """When a timer fires, if that is before `soonest`; and the check that then fails, or HELD."""
    exits = model.exits
    kind, origin, stream = exits[way, KIND], m[exits[way, ORIGIN]], exits[way, STREAM]
    if kind == WAIT:
        return max(_snapped(origin), now), HELD
    if m[stream + LEFT] <= 0:
        m[stream + LEFT], own = 0.0, random_numbers.stream(key, exits[way, TAG])
        for stage in range(exits[way, STAGES]):
            m[stream + LEFT] -= math.log(
                random_numbers.uniform(own, int(m[stream + FIRED]) * exits[way, STAGES] + stage)
            )
    if kind == RATE:
        return now + m[stream + LEFT] / abs(m[exits[way, MEASURE]]), HELD
    age, trouble = _solve(model, m, way, now - origin, soonest - origin)
    return max(origin + age, now), trouble


@helper
def _hazard(model: PatientTables, m: Array, way: int, age: float) -> float:
    m[CURVE_TIME] = age
    execute(model.code, model.exits[way, HAZARD], m, model.lookups)
    return float(m[model.exits[way, MEASURE]])


@helper
def _used(model: PatientTables, m: Array, way: int, now: float, until: float) -> float:
    """The hazard of a timer between two times. Any step of a curve at 0 counts."""
    if model.exits[way, KIND] == RATE:
        return float(m[model.exits[way, MEASURE]] * (until - now))
    origin = m[model.exits[way, ORIGIN]]
    before = _hazard(model, m, way, now - origin) if now > origin else 0.0
    return _hazard(model, m, way, until - origin) - before if until > now else 0.0


@helper
def _solve(model: PatientTables, m: Array, way: int, low: float, high: float) -> tuple[float, int]:
    """The first time on a curve, from `low` to `high`, at which its stream is used up or the curve has no value."""
    left, first = m[model.exits[way, STREAM] + LEFT], _hazard(model, m, way, low)
    target = left + (first if low > 0 else 0.0)
    if not first < target:
        return low, model.exits[way, NO_VALUE] if math.isnan(first) else HELD
    below, limit = first - target, min(high, _NEVER)
    high = limit if limit < _NEVER else 2 * low + 1
    above = _hazard(model, m, way, high) - target
    while above < 0:
        if above < below - 1e-9:
            return low, model.exits[way, FALLS]
        if high >= limit:
            return math.inf, HELD
        low, below, high = high, above, min(4 * high, limit)
        above = _hazard(model, m, way, high) - target
    side = 0
    for step in range(300):  # The Illinois method, with enough halving for curves that jump or end.
        if high - low <= 1e-13 * high:
            break
        halve = not above < math.inf or step % 4 == 3 or step > 24
        age = (low + high) / 2 if halve else low + (high - low) * below / (below - above)
        gap = _hazard(model, m, way, age) - target
        if abs(gap) <= 1e-12 * target:
            return age, HELD
        if gap < 0:
            low, below, above, side = age, gap, above / 2 if side < 0 else above, -1
        else:
            high, above, below, side = age, gap, below / 2 if side > 0 else below, 1
    return high, model.exits[way, NO_VALUE] if math.isnan(above) else HELD
