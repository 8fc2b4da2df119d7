"""Evaluating any matrix of parameter rows, in blocks that are stored if there is somewhere to."""

from __future__ import annotations

import hashlib
import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from psa.arrays import Array
from psa.engine.block import Block, BlockResult, FaultCount, evaluate_blocks, noted, recalled, without_inputs
from psa.engine.build import Engine
from psa.evaluators.sample import Sample
from psa.execution.graph import Runner, blocks
from psa.results.store import Store
from psa.sampling.inputs import Rows


def stacked(engine: Engine, changes: Sequence[Rows]) -> Rows:
    """Sets of rows one after another, with the base case wherever a set has no column."""
    sizes = [len(next(iter(change.values()))) for change in changes]
    starts = np.cumsum([0, *sizes])
    names = dict.fromkeys(name for change in changes for name in change)
    rows = {name: np.full(starts[-1], engine.inputs.columns[name].base) for name in names}
    for change, start, size in zip(changes, starts, sizes, strict=False):
        for name, values in change.items():
            rows[name][start : start + size] = values
    return rows


def _label(block: Block) -> str:
    columns = (name.encode() + values.tobytes() for name, values in (block.rows or {}).items())
    return hashlib.sha256(b"".join([str(block.numbers).encode(), *columns])).hexdigest()[:32]


def evaluate_stored(
    engine: Engine, runner: Runner, todo: Sequence[Block], store: Store | None, take: Callable[[BlockResult], None]
) -> None:
    """`take` gets each block, from the store if it is there."""
    due = {}
    for block in todo:
        if store is None or (stored := store.get(_label(block))) is None:
            due[block.numbers] = block
            continue
        with np.load(stored[1]["npz"]) as arrays:
            sample = Sample(engine.patients, arrays["trackers"], arrays["products"]) if engine.simulates else None
            faults, notices = (recalled(each, engine.study) for each in stored[0])
            take(BlockResult(block.numbers, {}, arrays["outcomes"], faults, notices, sample))
        runner.progress.advance(len(block.numbers))

    def keep(found: BlockResult) -> None:
        if store is not None:
            more: dict[str, Any] = (
                {} if found.sample is None else {"trackers": found.sample.trackers, "products": found.sample.products}
            )
            np.savez(data := io.BytesIO(), outcomes=found.outcomes, **more)
            store.put(_label(due[found.numbers]), [noted(found.faults), noted(found.notices)], {"npz": data.getvalue()})
        take(found)

    if due:
        evaluate_blocks(engine, runner, due.values(), without_inputs, keep)


def evaluate_rows(
    engine: Engine, runner: Runner, rows: Rows, occasion: str, store: Store | None
) -> tuple[Array, list[FaultCount]]:
    """Outcomes as (strategies, outcomes, rows), NaN where a row breaks the model. Other columns are the base case."""
    count = len(next(iter(rows.values())))
    outcomes = np.empty((len(engine.decision.strategies), len(engine.decision.outcomes), count))
    broken: list[FaultCount] = []

    def take(found: BlockResult) -> None:
        outcomes[..., found.numbers.start : found.numbers.stop] = found.outcomes
        broken.extend(found.faults.values())

    todo = [
        Block(each, {name: rows[name][each.start : each.stop] for name in rows}, occasion)
        for each in blocks(count, engine.block_size)
    ]
    evaluate_stored(engine, runner, todo, store, take)
    return outcomes, sorted(broken, key=lambda each: each.first)
