"""The stage `figures`: those of every stage that has run."""

from __future__ import annotations

from psa.results.stored_run import StoredRun
from psa.stages.base import Run, Stage, Tables, drawings


def _draw(run: Run) -> Tables:
    figures = drawings(run.stages, StoredRun(run.manifest, run.draft.files))
    run.runner.progress.begin("Drawing figures", len(figures))
    for name, make in figures.items():
        run.store_figures({name: make})
        run.runner.progress.advance(1)
    return {}


STAGE = Stage(
    "figures", _draw, needs=("simulate", "cea", "one_way"), rank=90, files=("figures/ce_plane.png", "figures/ceac.png")
)
