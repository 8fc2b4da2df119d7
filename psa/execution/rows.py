"""Evaluating any matrix of parameter rows, in blocks that are stored if there is somewhere to."""

from __future__ import annotations

import hashlib
import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from psa.arrays import Array
from psa.engine import cache_key
from psa.engine.block import Block, BlockResult, FaultCount, noted, ranges, recalled
from psa.engine.build import Engine
from psa.evaluators.sample import Sample
from psa.execution.runner import Runner
from psa.execution.shards import Notes, Orders, evaluate_blocks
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


def _encode(_: Engine, found: BlockResult) -> tuple[Notes, dict[str, bytes]]:
    more: dict[str, Any] = {}
    if found.sample is not None:
        more = {"trackers": found.sample.trackers, "products": found.sample.products}
    np.savez(data := io.BytesIO(), outcomes=found.outcomes, **more)
    return {"faults": noted(found.faults), "notices": noted(found.notices)}, {"npz": data.getvalue()}


def _decode(engine: Engine, numbers: range, notes: Notes, data: bytes) -> BlockResult:
    with np.load(io.BytesIO(data)) as arrays:
        sample = Sample(engine.patients, arrays["trackers"], arrays["products"]) if engine.simulates else None
        faults, notices = (recalled(notes[kind], engine.study) for kind in ("faults", "notices"))
        return BlockResult(numbers, {}, arrays["outcomes"], faults, notices, sample)


def evaluate_stored(engine: Engine, runner: Runner, todo: Sequence[Block], what: str | None) -> list[BlockResult]:
    """Each block, with no inputs. If the runner has stores, the one named `what` keeps them."""
    blocks, store = {_label(each): each for each in todo}, None
    found: dict[str, tuple[Notes, bytes]] = {}
    if runner.stores is not None and what is not None:
        store, used = runner.stores.open(what, cache_key.key(engine))
        used.update(blocks)
        for label, block in blocks.items():
            if (stored := store.get(label)) is not None:
                found[label] = stored[0], stored[1]["npz"].read_bytes()
                runner.progress.advance(len(block.numbers))
    due = {label: block for label, block in blocks.items() if label not in found}
    for label, done in evaluate_blocks(engine, runner, due, Orders(_encode, store, returning=True)).items():
        found[label] = done.notes, done.files["npz"]
    return [_decode(engine, block.numbers, *found[label]) for label, block in blocks.items()]


def evaluate_rows(
    engine: Engine, runner: Runner, rows: Rows, occasion: str, what: str | None, among: int = 0
) -> tuple[Array, list[FaultCount]]:
    """Outcomes as (strategies, outcomes, rows), NaN where a row breaks the model. Other columns are the base case.

    `occasion` names the rows in a message, and `what` their store. They follow `among` other rows of the same analysis.
    """
    todo = [
        Block(each, {name: rows[name][each.start : each.stop] for name in rows}, occasion, among)
        for each in ranges(len(next(iter(rows.values()))), engine.block_size)
    ]
    done = evaluate_stored(engine, runner, todo, what)
    broken = [fault for each in done for fault in each.faults.values()]
    return np.concatenate([each.outcomes for each in done], axis=-1), sorted(broken, key=lambda each: each.first)
