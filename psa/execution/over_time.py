"""Results over time as tasks. Each strategy's draws are followed in blocks, and only their summary comes back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from psa.arrays import Array
from psa.engine.block import ranges
from psa.engine.build import Engine
from psa.engine.over_time.following import Cases
from psa.execution.graph import Work
from psa.execution.runner import Runner

_WIDE = 512  # Rows of a cohort. NumPy gains little from more.


def _joined(summarise: Callable[[Array], Array], *blocks: Array) -> Array:
    return summarise(np.concatenate(blocks, axis=-1) if blocks[1:] else blocks[0])


def for_strategies(
    engine: Engine,
    runner: Runner,
    strategies: Sequence[str],
    cases: Cases,
    call: tuple[Callable[..., Array], *tuple[Any, ...]],
    summarise: Callable[[Array], Array] = np.asarray,
) -> Array:
    """`call` is a function of the engine, a strategy and some cases, and then its further arguments.

    Its last axis is the cases. The summaries of all of them are stacked by strategy. Progress counts cases.
    """
    function, *arguments = call
    size = min(engine.block_size, _WIDE) if engine.simulates else _WIDE
    blocks = [cases.only(each) for each in ranges(cases.width, size)]

    def work(strategy: str) -> Work[Array]:
        parts = (Work(function, (engine, strategy, each, *arguments), each.width / len(strategies)) for each in blocks)
        return Work(_joined, (summarise, *parts))

    return np.array(runner.results(map(work, strategies)))
