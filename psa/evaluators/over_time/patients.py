"""Following single patients, whose amounts and moves are booked by when they happen."""

from __future__ import annotations

import numpy as np

from psa.arrays import Mask
from psa.evaluators.microsim.patient_path import course
from psa.evaluators.microsim.simulation import live
from psa.evaluators.over_time.occasions import Followed, Occasions, after, cycles_passed
from psa.formula.values import Values
from psa.kernels.patient_steps import Ledger
from psa.model.compiled import CycleModel
from psa.model.schedule import MAX_CYCLES
from psa.model.types.markov import MarkovModel
from psa.model.types.stochastic_tree import StochasticTree
from psa.sampling.patients import Patients


def follow(
    model: MarkovModel | StochasticTree, asked: Occasions, values: Values, wanted: Mask, patients: Patients
) -> Followed:
    """The stages of background mortality are not followed, so all count as being in the first."""
    way = course(model)
    columns = tuple(map(way.column, asked.outcomes)) or ((),)  # A kernel's rows cannot be empty.
    count = len(columns)
    ends = np.broadcast_to(asked.in_model(model, values), (len(asked.times), values.width)).T.copy()
    cycles = cycles_passed(model, asked, values) if isinstance(model, CycleModel) else None
    slots = len(asked.times) if cycles is None else 1 + int(min(np.ceil(cycles.max()), MAX_CYCLES))
    ledger = Ledger(
        np.zeros((values.width, slots + 1, count + len(model.states))), ends, asked.slack, way.first_opening
    )
    found = live((way,), columns, values, wanted, patients, ledger=ledger)
    sums = ledger.slots[:, :-1].cumsum(axis=1).T * (found.people / len(patients.numbers))
    if cycles is not None:
        sums = after(sums, cycles)
    breaches = {check: at for _, each in found.failed for check, at in each.items()}
    return Followed(sums[count:] if asked.states else sums[:0], sums[: len(asked.outcomes)], breaches)
