"""Evaluating one block of parameter rows."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from psa.arrays import Array
from psa.engine import python_model
from psa.engine.build import Engine
from psa.errors import Place, Problem
from psa.evaluators.faults import Fault, describe
from psa.evaluators.sample import Sample
from psa.evaluators.strategies import evaluate
from psa.evaluators.sweeping import Departure
from psa.formula.values import Values
from psa.sampling.inputs import Rows
from psa.sampling.patients import BASE_CASE, Patients
from psa.study.fields import locate
from psa.study.load import Study


@dataclass(frozen=True)
class Block:
    """The draws `numbers`; or, for some other `occasion`, `rows` that change the base case and share its luck."""

    numbers: range
    rows: Rows | None = None
    occasion: str = ""
    among: int = 0  # Rows of an earlier part of the analysis. They count towards making code worth generating.
    drawn: Rows | None = None  # The inputs of the draws, if they have been sampled already.


@dataclass(frozen=True)
class FaultCount:
    """How many rows broke one check, and what went wrong in the first of them."""

    problem: Problem
    first: int
    count: int


FaultCounts = dict[str, FaultCount]  # By the check's keys and rule.


def noted(troubles: FaultCounts) -> list[Any]:
    """As plain data."""
    return [
        [key, (astuple(each.problem.place), each.problem.cause, each.problem.remedy), each.first, each.count]
        for key, each in troubles.items()
    ]


def recalled(notes: list[Any], study: Study) -> FaultCounts:
    """Lines may have moved since the notes were made, so each place is found again by its keys."""
    found = {}
    for key, ((file, line, keys, column, members), cause, remedy), first, count in notes:
        place = locate(study.document, keys)
        if place.keys != tuple(keys):
            place = Place(file, line, tuple(keys), column)
        found[key] = FaultCount(
            Problem(replace(place, members=tuple(map(tuple, members))), cause, remedy), first, count
        )
    return found


@dataclass(frozen=True)
class BlockResult:
    """`outcomes` is (strategies, outcomes, rows), and NaN for a row that is in `faults`."""

    numbers: range
    inputs: Rows
    outcomes: Array
    faults: FaultCounts
    notices: FaultCounts
    sample: Sample | None


@functools.cache
def _keep_freed_memory() -> None:
    """glibc hands freed memory back, and faults it in again for each block, until it has seen a large piece freed."""
    np.empty(31 * 2**20, dtype=np.uint8)


def _fixed(engine: Engine, block: Block) -> frozenset[str] | None:
    """The parameters that generated code may take for constants, or None if it is not worth generating.

    There are only two answers for a study, so that its sweeps compile no more than two programs.
    """
    if (
        engine.simulates
        or block.rows == {}
        or (block.rows is not None and block.among + block.numbers.stop < engine.fast_from)
    ):
        return None
    fixed = frozenset(engine.inputs.columns).difference(engine.inputs.uncertain)
    return fixed if fixed.isdisjoint(block.rows or ()) else frozenset()


def evaluate_block(engine: Engine, block: Block, patients: range) -> BlockResult:
    _keep_freed_memory()
    seed, numbers = engine.study.spec.analysis.seed, block.numbers
    if block.rows is None:
        inputs, luck = (
            block.drawn or engine.inputs.sample(engine.design.streams(numbers)),
            np.arange(numbers.start, numbers.stop),
        )
    else:
        inputs, luck = engine.inputs.base_case() | block.rows, np.full(len(numbers), BASE_CASE)
    values = Values(inputs, len(numbers))
    if engine.function is None:
        people = Patients(seed, luck, patients, engine.populations)
        sweep = None
        if block.rows:
            certain = frozenset(engine.inputs.columns).difference(engine.inputs.uncertain)
            sweep = Departure(engine.inputs.base_case(), certain, engine.fast_from)
        found = evaluate(engine.decision, engine.evaluators, values, people, _fixed(engine, block), sweep)
    else:
        found = python_model.evaluate(engine.function, engine.decision, values)

    def troubles(faults: list[Fault]) -> FaultCounts:
        alike: dict[str, list[Fault]] = {}
        for fault in faults:
            alike.setdefault(f"{fault.check.place.keys} {fault.check.rule.cause}", []).append(fault)
        made = {}
        for key, same in alike.items():
            first, rows = numbers[same[0].draws[0]], np.unique(np.concatenate([each.draws for each in same]))
            made[key] = FaultCount(describe(same[0], values, block.occasion or f"draw {first}"), first, len(rows))
        return made

    return BlockResult(numbers, inputs, found.outcomes, troubles(found.faults), troubles(found.notices), found.sample)


def pooled(first: BlockResult, second: BlockResult) -> BlockResult:
    """One row, from two sets of its patients."""
    a, b = first.sample, second.sample
    assert a is not None
    assert b is not None
    means = [np.concatenate(each, axis=1) for each in ((first.outcomes, a.trackers), (second.outcomes, b.trackers))]
    patients, gap, outcomes = a.patients + b.patients, means[1] - means[0], first.outcomes.shape[1]
    mean = means[0] + gap * (b.patients / patients)
    products = a.products + b.products + np.einsum("sqd,trd->dsqtr", gap, gap) * (a.patients * b.patients / patients)
    sample = Sample(patients, mean[:, outcomes:], products)
    return replace(first, outcomes=mean[:, :outcomes], faults=first.faults or second.faults, sample=sample)


def ranges(count: int, size: int) -> Iterator[range]:
    return (range(first, min(first + size, count)) for first in range(0, count, size))
