"""Running patients through models, for a block of draws."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from psa.arrays import Array, Counts, Mask
from psa.evaluators.cohort_totals import tally
from psa.evaluators.microsim.layout import Layout, layout
from psa.evaluators.microsim.patient_path import Column, Course, course
from psa.evaluators.solution import HELD, Breaches, Solution, sound, suspect
from psa.formula.graph import CYCLE, ONE, constant, in_order
from psa.formula.values import Values
from psa.kernels import cycles, events, interpreter
from psa.kernels.patient_steps import Batch, Ledger
from psa.model.checks import Check, is_personal, rewritten
from psa.model.compiled import LIFETIME, TIME, CycleModel, Model
from psa.model.types.markov import MarkovModel
from psa.model.types.stochastic_tree import StochasticTree
from psa.sampling.patients import Patients


@dataclass(frozen=True)
class Lives:
    """`totals` and `trackers` are (columns or trackers, draws, patients). A patient stands for so many `people`.

    `failed` holds the checks that failed, each as it was met, with its breach. `log` is as in `Batch`.
    """

    totals: Array
    trackers: Array
    people: Array
    failed: list[tuple[Check, Breaches]]
    log: Array
    attributes: dict[str, Array]


def solve(wanted: Mapping[Model, Mask], values: Values, patients: Patients) -> dict[Model, Solution]:
    """Models that differ only in what they earn share their patients' lives."""
    groups: dict[Hashable, dict[Model, Course]] = defaultdict(dict)
    for model, draws in wanted.items():
        assert isinstance(model, MarkovModel | StochasticTree)
        groups[course(model).dynamics, draws.tobytes()][model] = course(model)
    solutions = {}
    for group in groups.values():
        columns = {model: [each.column(outcome) for outcome in model.discounts] for model, each in group.items()}
        distinct = tuple(dict.fromkeys(column for each in columns.values() for column in each))
        found = live(tuple(group.values()), distinct, values, wanted[next(iter(group))], patients)
        for model, each in group.items():
            totals = found.totals[[distinct.index(column) for column in columns[model]]] * found.people[:, None]
            # A check that is no model's own, such as that of an endless life, is everyone's.
            others = {check for other in group.values() for _, check in other.checks} - {c for _, c in each.checks}
            breaches: Breaches = {}
            for met, at in (pair for check, one in found.failed if check not in others for pair in one.items()):
                breaches[met] = np.minimum(breaches.get(met, at), at)
            solutions[model] = Solution(totals.mean(axis=-1), breaches, totals, found.trackers)
    return solutions


def live(
    courses: tuple[Course, ...],
    columns: tuple[Column, ...],
    values: Values,
    wanted: Mask,
    patients: Patients,
    log_room: int = 0,
    ledger: Ledger | None = None,
) -> Lives:
    """With `log_room`, all moves are logged, if need be in a second run with more room. A `ledger` is filled in."""
    plan, model, shape = layout(courses, columns), courses[0].model, patients.keys.shape
    openings = np.zeros((*shape, 2), dtype=np.int64)
    openings[..., 0] = courses[0].first_opening
    people, lifetime, breaches = values.row(ONE), np.full(1, np.inf), Breaches()
    if isinstance(model, CycleModel):
        people = _admit(model, values, wanted, patients, openings, breaches) if model.inflow else values.row(model.size)
        if model.stop_below is not None:  # Only the cohort's trace can tell where that stops.
            cohort = tally(model, (), model.checks, values, wanted)
            lifetime, breaches = cohort.cycles.astype(np.float64), cohort.breaches
    known, attributes = values.at({LIFETIME: lifetime}), np.zeros((*shape, len(model.attributes)))
    read = {i: trait.name for i, trait in enumerate(model.attributes) if trait.variable in plan.read}
    for i, column in zip(read, patients.attributes(model.name, read.values()), strict=True):
        attributes[..., i] = column
    batch = Batch(
        np.ascontiguousarray(np.array([known.row(node) for node in plan.inputs]).T),
        np.flatnonzero(sound(breaches, wanted) & (people > 0)),
        patients.keys,
        attributes,
        openings,
        np.zeros((shape[0], len(model.trackers) + len(columns), shape[1])),
        np.full((shape[0], 2 + interpreter.FIRST_FREE + len(model.attributes) + len(model.trackers)), np.nan),
        np.empty((log_room, 3 + len(model.trackers))),
        ledger or Ledger(np.empty((shape[0], 0, 0)), np.empty((shape[0], 0)), 0.0, 0),
    )
    moves = (cycles if isinstance(model, CycleModel) else events).simulate(plan.tables, batch, np.empty(plan.size))
    if 0 < log_room < moves:
        return live(courses, columns, values, wanted, patients, moves)
    failed = [(check, {check: at}) for check, at in breaches.items()]
    failed += [_as_met(plan, model, batch, draw, patients) for draw in np.flatnonzero(~np.isnan(batch.faults[:, 0]))]
    results = batch.results.transpose(1, 0, 2)
    return Lives(
        results[len(model.trackers) :],
        results[: len(model.trackers)],
        people,
        failed,
        batch.log[:moves],
        {name: attributes[..., i] for i, name in read.items()},
    )


def _admit(
    model: MarkovModel, values: Values, wanted: Mask, patients: Patients, openings: Counts, breaches: Breaches
) -> Array:
    """Draw when and where each patient joins an open cohort, into `openings`. Returns the number of people in all."""
    limits = np.where(wanted, values.row(model.cycles), 0)
    numbers = np.arange(max(limits.max(), 1.0))[:, None]
    now, running = values.at({CYCLE: numbers}), numbers < limits
    for check in suspect([each for each in model.checks if each.state is None and not is_personal(each)], now):
        breaches[check] = np.where((now[check.broken] > 0) & running, numbers.astype(np.int64), HELD).min(axis=0)
    joining = np.stack([np.where(running, now[node], 0.0) for node in model.inflow.values()], axis=1)
    so_far = np.vstack([values.row(model.size), joining.reshape(-1, values.width)]).cumsum(axis=0)
    for draw, u in enumerate(patients.uniforms("joining")):
        turn = np.searchsorted(so_far[:-1, draw], u * so_far[-1, draw], side="right")
        cycle, way = np.divmod(turn - 1, len(model.inflow))
        openings[draw] += np.where(turn > 0, [way + 1, cycle], 0).T
    people: Array = so_far[-1]
    return people


def _as_met(plan: Layout, model: Model, batch: Batch, draw: np.intp, patients: Patients) -> tuple[Check, Breaches]:
    """The check that failed in a draw, with the patient's own numbers in the place of its variables."""
    number, patient, *memory = batch.faults[draw].tolist()
    check, theirs = plan.checks[int(number)], {node: memory[address] for node, address in plan.variables.items()}
    read = set(in_order([check.value]))
    traits = [each for each in (*model.attributes, *model.trackers) if each.variable in read]
    whom = f"patient {patients.numbers[int(patient)]}"
    if not isinstance(model, CycleModel):
        whom += f", at time {theirs[TIME]:.6g}"
    if traits:
        whom += f", with {' and '.join(f'{each.name} = {theirs[each.variable]:.8g}' for each in traits)}"
    met = rewritten(check, {node: constant(value) for node, value in theirs.items() if node is not CYCLE})
    at = np.full(len(batch.faults), HELD)
    at[draw] = HELD - 1 if check.rule.a_failure else int(theirs[CYCLE])
    return check, {replace(met, whom=whom): at}
