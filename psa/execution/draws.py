"""The draws of a study: sampled, evaluated and stored as Parquet, but for those that are stored already."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from psa.analysis.summary import Moments
from psa.engine import cache_key
from psa.engine.block import Block, BlockResult, noted, ranges
from psa.engine.build import Engine
from psa.execution.graph import Work
from psa.execution.runner import Runner
from psa.execution.shards import Notes, Orders, evaluate_blocks
from psa.results import parquet
from psa.results.manifest import DATA_SETS
from psa.results.store import Store


class StoredBlock(NamedTuple):
    """`paths` says where its part of each data set is. A block with no valid draw has none."""

    part: str
    notes: Notes
    paths: dict[str, Path]


def encode(engine: Engine, found: BlockResult) -> tuple[Notes, dict[str, bytes]]:
    """A block of draws, ready to store."""
    kept = np.flatnonzero(~np.isnan(found.outcomes[0, 0])) if found.faults else slice(None)
    numbers, outcomes = np.arange(found.numbers.start, found.numbers.stop)[kept], found.outcomes[..., kept]
    notes: Notes = {"kept": len(numbers), "faults": noted(found.faults), "notices": noted(found.notices)}
    if not len(numbers):
        return notes, {}
    if found.sample is not None:
        between = Moments.of(np.stack(engine.compared(outcomes), axis=1).reshape(1, -1, len(numbers)))
        within = engine.compared_covariance(found.sample.errors[kept].sum(axis=0))
        sums = (between.means, between.products, within, found.sample.trackers[..., kept].sum(axis=-1))
        notes["noise"] = [each.tolist() for each in sums]
    return notes, {
        "parameters": parquet.encode_parameters(
            numbers, {name: found.inputs[name][kept] for name in engine.inputs.uncertain}
        ),
        "outcomes": parquet.encode_outcomes(
            numbers, engine.comparison.strategies, list(engine.decision.outcomes), outcomes
        ),
    }


def _checked(runner: Runner, store: Store, wanted: dict[str, range], home: Path) -> dict[str, StoredBlock]:
    """The blocks that are stored, and sound. Those of finished runs have been moved to their `home`."""

    def check(label: str) -> StoredBlock | None:
        part = parquet.part_name(wanted[label].start)
        stored = store.get(label, {kind: home / f"{kind}.parquet" / part for kind in DATA_SETS})
        return None if stored is None else StoredBlock(part, *stored)

    if not (listed := sorted(store.labels().intersection(wanted))):
        return {}
    found = zip(listed, runner.local.quiet.results(Work(check, (label,)) for label in listed), strict=True)
    sound = {label: each for label, each in found if each is not None}
    count = sum(len(wanted[label]) for label in sound)
    message = f"{count:,} of {sum(map(len, wanted.values())):,} draws are stored already."
    if len(sound) < len(listed):
        message += f" Missing or damaged blocks, to be done again: {len(listed) - len(sound):,}."
    logging.getLogger("psa").info("%s", message)
    runner.progress.advance(count)
    return sound


def stored_draws(engine: Engine, runner: Runner, draws: int, folder: Path, under: str) -> Iterator[StoredBlock]:
    """In order, up to the first whose fault stops the run. Their place in `folder` is `under` a prefix."""
    assert runner.stores is not None
    store, used = runner.stores.open(under.replace("/", "_") + "draws", cache_key.key(engine))
    orders = Orders(encode, store, stop_at_fault=engine.study.spec.analysis.invalid_draws == "stop")
    wanted = {f"{each.start}-{each.stop}": each for each in ranges(draws, engine.block_size)}
    used.clear()  # Those of fewer draws, which did not reach the precision.
    used.update(wanted)
    known = _checked(runner, store, wanted, (folder / under).absolute())
    end = min((wanted[label].start for label, each in known.items() if orders.stops(each.notes)), default=draws)
    todo = {label: Block(each) for label, each in wanted.items() if label not in known and each.start < end}
    for label, done in evaluate_blocks(engine, runner, todo, orders).items():
        paths = {kind: store.path(label, kind) for kind in done.kinds}
        known[label] = StoredBlock(parquet.part_name(wanted[label].start), done.notes, paths)
    for label in wanted:
        yield known[label]
        if orders.stops(known[label].notes):
            return
