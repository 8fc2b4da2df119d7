"""Blocks of rows as tasks. A shard is a run of blocks, which a worker evaluates and writes to the store one by one.

Only notes come back, unless the worker cannot write there. A row with many patients is spread over several tasks.
"""

from __future__ import annotations

import contextlib
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from psa.engine import block
from psa.engine.block import Block, BlockResult, pooled
from psa.engine.build import Engine
from psa.execution.graph import FAN_IN, Work, tree
from psa.execution.runner import Runner
from psa.results.store import Store

Notes = dict[str, Any]  # What a block has found, as plain data. It has `faults`.

_SECONDS_HERE, _SECONDS_THERE = 0.25, 10.0  # In a shard. One on a cluster costs the client some milliseconds.
_SHARDS_A_THREAD = 4  # At least, so that all threads end at about the same time.


class Finished(NamedTuple):
    """`files` are those that come back with it. If it is not `written`, the client must store them."""

    label: str
    notes: Notes
    kinds: tuple[str, ...]
    files: Mapping[str, bytes]
    written: bool


@dataclass(frozen=True)
class Orders:
    """What is to be done with each block."""

    encode: Callable[[Engine, BlockResult], tuple[Notes, dict[str, bytes]]]
    store: Store | None
    returning: bool = False  # Whether the client wants the files in any case.
    stop_at_fault: bool = False

    def finish(self, engine: Engine, label: str, found: BlockResult, may_write: bool) -> Finished:
        (notes, files), written = self.encode(engine, found), False
        if self.store is not None and may_write:
            with contextlib.suppress(OSError):  # Then the client tries, and says what is wrong if it fails too.
                self.store.put(label, notes, files)
                written = True
        return Finished(label, notes, tuple(files), {} if written and not self.returning else files, written)

    @property
    def may_write(self) -> bool:
        return self.store is not None and self.store.token.is_in_reach()

    def stops(self, notes: Notes) -> bool:
        return self.stop_at_fault and bool(notes["faults"])


def run_shard(engine: Engine, orders: Orders, blocks: Sequence[tuple[str, Block]]) -> list[Finished]:
    """A worker that has died may have stored some of the blocks already."""
    done, may_write = list[Finished](), orders.may_write
    for label, each in blocks:
        stored = orders.store.get(label) if orders.store and may_write and not orders.returning else None
        if stored is not None:
            done.append(Finished(label, stored[0], tuple(stored[1]), {}, True))
        else:
            found = block.evaluate_block(engine, each, range(engine.patients))
            done.append(orders.finish(engine, label, found, may_write))
        if orders.stops(done[-1].notes):
            break
    return done


def _some_patients(engine: Engine, row: Block, patients: range) -> BlockResult:
    return block.evaluate_block(engine, row, patients)


def _finish_row(engine: Engine, orders: Orders, label: str, found: BlockResult) -> list[Finished]:
    return [orders.finish(engine, label, found, orders.may_write)]


def _by_patients(engine: Engine, orders: Orders, todo: Mapping[str, Block]) -> Iterator[Work[list[Finished]]]:
    for label, row in todo.items():
        parts = [
            Work(_some_patients, (engine, row, patients), len(patients) / engine.patients)
            for patients in block.ranges(engine.patients, engine.part_size)
        ]
        yield Work(_finish_row, (engine, orders, label, tree(parts, pooled)))


def _by_shards(
    engine: Engine, orders: Orders, todo: Mapping[str, Block], runner: Runner
) -> Iterator[Work[list[Finished]]]:
    """Blocks' notes are only strung together, so how they are grouped changes nothing, and can suit the workers."""
    blocks, first, executor = list(todo.items()), 0, runner.executor
    while first < len(blocks):
        size, shards = 1, 1
        # What is not written where it is made comes back block by block, so that a kill loses no more.
        if len(blocks) > 1 and (orders.store is None or executor.reaches(orders.store.token)):
            seconds = _SECONDS_THERE if runner.cluster else _SECONDS_HERE
            size = min(int(seconds / engine.block_seconds), len(blocks) // (_SHARDS_A_THREAD * executor.threads))
            size, shards = max(size, 1), FAN_IN if runner.cluster else 1
        some = [blocks[start : start + size] for start in range(first, min(first + size * shards, len(blocks)), size)]
        first += size * shards
        yield tree(
            [Work(run_shard, (engine, orders, each), sum(len(rows.numbers) for _, rows in each)) for each in some],
            operator.add,
        )


def evaluate_blocks(engine: Engine, runner: Runner, todo: Mapping[str, Block], orders: Orders) -> dict[str, Finished]:
    """By label. If a fault stops them, all before it are there. Progress counts rows."""
    done: dict[str, Finished] = {}

    def take(_: int, finished: list[Finished]) -> bool:
        for each in finished:
            if orders.store is not None and not each.written:
                runner.executor.note_out_of_reach()
                orders.store.put(each.label, each.notes, each.files)
            done[each.label] = each if orders.returning or not each.files else each._replace(files={})
        return not any(orders.stops(each.notes) for each in finished)

    if engine.patients > engine.part_size:
        runner.run(_by_patients(engine, orders, todo), take)
    else:
        runner.run(_by_shards(engine, orders, todo, runner), take)
    return done
