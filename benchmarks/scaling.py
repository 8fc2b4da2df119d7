"""What a block costs the client, which holds the scheduler too, beside what it costs a worker."""

import tempfile
import time

from distributed import Client, LocalCluster
from timing import REPEATS, timed

import psa
from psa.engine import block
from psa.engine.build import build_engine
from psa.execution.draws import encode
from psa.results import parquet

SECONDS = 200  # Of a real worker's time, in the larger run.


def one_block(engine):
    return encode(engine, block.evaluate_block(engine, block.Block(range(engine.block_size)), range(engine.patients)))


def take_no_time():
    """Makes a worker repeat its first block, in empty files, so that the client is kept as busy as it can be."""
    evaluate, first = block.evaluate_block, {}

    def repeated(engine, rows, patients):
        if (size := len(rows.numbers)) not in first:
            first[size] = evaluate(engine, rows, patients)
        return first[size]

    block.evaluate_block = repeated
    parquet.encode_parameters = parquet.encode_outcomes = lambda *_: b""


def costs(study):
    """The draws in a block, and the processor seconds that one takes on a worker and on the client."""
    engine = build_engine(study)
    worker = min(timed(lambda: one_block(engine)) for _ in range(1 + REPEATS))
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        with Client(cluster) as client:
            client.run(take_no_time)

        def client_seconds(blocks):
            with tempfile.TemporaryDirectory() as out:
                began = time.process_time()
                draws = blocks * engine.block_size
                psa.run(study, out=out, draws=draws, only="simulate", scheduler=cluster.scheduler_address)
                return time.process_time() - began

        many = int(SECONDS / worker)
        few, more = (min(client_seconds(blocks) for _ in range(REPEATS)) for blocks in (many // 4, many))
    return engine.block_size, worker, (more - few) / (many - many // 4)
