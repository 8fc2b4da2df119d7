"""What a block costs the client, which holds the scheduler too, beside what it costs a worker."""

import functools
import tempfile
import time
from pathlib import Path

from timing import REPEATS, timed

from psa.engine.block import Block, evaluate_block
from psa.engine.build import build_engine
from psa.execution.clusters.schedulers import runner_for
from psa.execution.graph import Silence
from psa.results.store import Store
from psa.stages.simulate import encode

BLOCKS = 100


def one_block(engine):
    return encode(engine, evaluate_block(engine, Block(range(engine.block_size)), range(engine.patients)))


_once = functools.cache(one_block)


def replay(engine, _):
    """A worker that takes no time, so that the client is kept as busy as it can be."""
    return _once(engine)


def costs(study):
    """The draws in a block, and the processor seconds that one takes on a worker and on the client."""
    engine = build_engine(study)
    worker = min(timed(lambda: one_block(engine)) for _ in range(1 + REPEATS))
    with runner_for("processes", study, 1, None, Silence()) as runner, tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder))
        for count in (3, BLOCKS):
            began = time.process_time()
            runner.remote.each(engine, replay, range(count), lambda i, block: store.put(str(i), *block[1:]), False)
        return engine.block_size, worker, (time.process_time() - began) / BLOCKS
