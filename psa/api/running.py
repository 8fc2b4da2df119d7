"""The jobs that make a result folder."""

from __future__ import annotations

import logging
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from psa.api.base_case import Fixed, Source, study_of
from psa.api.results import Results
from psa.engine.python_model import Function, study_for
from psa.execution.clusters.schedulers import runner_for
from psa.execution.runner import Runner
from psa.pipeline.registry import named_stages
from psa.pipeline.runner import run_study
from psa.progress import Progress, Silence
from psa.study.load import revise


def run(
    study: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    sampler: str | None = None,
    evaluator: str | None = None,
    set: Fixed | None = None,
    patients: int | None = None,
    precision: float | None = None,
    model: Function | None = None,
    only: Iterable[str] | str | None = None,
    workers: int | None = None,
    scheduler: str = "threads",
    wait: float | None = None,
    for_r: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Run the study's analyses.

    Args:
        study: A study, its file, or a dict.
        out: The result folder. Without one, the files last only as long as the results do.
        draws: Overrides `analysis.draws`.
        seed: Overrides `analysis.seed`.
        sampler: Overrides `analysis.sampler`.
        evaluator: The method for every model, instead of each one's own.
        set: Parameters to fix, and their values.
        patients: Overrides `analysis.patients`.
        precision: The standard error of incremental net benefit to add draws until.
        model: In the place of the study's strategies and models: a function from a DataFrame of parameters to
            `{strategy: {outcome: array}}`.
        only: The stages to run, with those that they need.
        workers: How many tasks run at once. The default is one for each core.
        scheduler: 'threads', 'processes', 'cluster', or the address of a Dask scheduler.
        wait: Seconds to wait for workers.
        for_r: Also write the draws in the shapes that BCEA, dampack and voi read.
        progress: Is told how far the work has come.

    Raises:
        RunError: The folder is in use, or the workers failed.

    Example:
        >>> results = psa.run("configs/sick_sicker.yaml", draws=200, only="cea", out="outputs/mine")
        >>> sorted(results.tables)
        ['base_case', 'ceac', 'evpi', 'icer', 'increments', 'net_benefit', 'pairwise_icers']
    """
    stages = named_stages(only)
    settings = {"draws": draws, "seed": seed, "sampler": sampler, "evaluator": evaluator, "patients": patients}
    source = study_of(study) if model is None else study_for(study, model)
    revised = revise(source, settings | {"precision": precision}, set or {})

    def work(folder: Path) -> Results:
        with runner_for(scheduler, revised, workers, wait, progress or Silence()) as runner:
            manifest, job = run_study(revised, folder, stages, runner, model, for_r)
        return Results(folder, manifest.as_dict(), job)

    return _into(out, work)


def _into(out: str | os.PathLike[str] | None, work: Callable[[Path], Results]) -> Results:
    if out is not None:
        return work(Path(out))
    scratch = tempfile.mkdtemp(prefix="psa-")
    try:
        results = work(Path(scratch))
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    # Figures are drawn later, from what is stored, and may outlive the results.
    weakref.finalize(results._stored, shutil.rmtree, scratch, ignore_errors=True)
    return results


def analyse(
    draws: str | os.PathLike[str] | pd.DataFrame | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    threshold: float = 30_000,
    only: Iterable[str] | str | None = None,
    comparator: str | None = None,
    intervention: str | None = None,
    currency: str = "",
    better: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    strategy: str | None = None,
    draw: str | None = None,
    cost: str | None = None,
    effect: str | None = None,
    strategies: Sequence[str] | None = None,
    parameters: Sequence[str] | None = None,
    groups: Sequence[Sequence[str]] = (),
    parameter_file: str | os.PathLike[str] | None = None,
    cost_file: str | os.PathLike[str] | None = None,
    effect_file: str | os.PathLike[str] | None = None,
    cells: str | None = None,
    where: Mapping[str, str | float | Sequence[str | float]] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Analyse draws that another program made. `manifest["reading"]` says how the columns were read.

    Args:
        draws: A file, or a DataFrame. Leave it out beside `cost_file` and `effect_file`.
        out: The result folder. Without one, the files last only as long as the results do.
        threshold: Willingness to pay for a unit of effect.
        only: The stages to run, with those that they need.
        comparator: The strategy that increments are against. The default is the first.
        intervention: The strategy that is appraised. The results are then about it, against each of the others.
        currency: Such as 'GBP'.
        better: Whether a 'higher' or a 'lower' effect is.
        sheet: The workbook's sheet, or the R object.
        decimal: 'point' or 'comma', if the file leaves it in doubt.
        strategy: The column that names strategies, in a long table.
        draw: The column that numbers draws.
        cost: The column of costs, or 'none'. In a wide table: a list, or a pattern with a star for the strategy.
        effect: Likewise for the effect.
        strategies: New names for the strategies.
        parameters: The columns that are parameters.
        groups: Sets of parameters to value together.
        parameter_file: A file of parameters, with a row for each draw.
        cost_file: A file of costs alone: a column for each strategy, or a long table.
        effect_file: Likewise for the effects.
        cells: The block that holds the draws and their headings, such as 'B7:H1007'.
        where: Keeps the rows whose columns hold these values. A list means any of them.
        progress: Is told how far the work has come.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"strategy": ["Old", "New"], "cost": [100, 700], "qaly": [1.0, 1.5]})
        >>> psa.analyse(table, only="cea").tables["icer"]["icer"].dropna().tolist()
        [1200.0]
    """
    from psa.pipeline import outside_draws
    from psa.tabular.draw_columns.draws import Hints
    from psa.tabular.draw_columns.sources import DrawFiles

    table = draws if draws is None or isinstance(draws, pd.DataFrame) else os.fspath(draws)
    costs, effects, more = (os.fspath(each or "") for each in (cost_file, effect_file, parameter_file))
    conditions = {
        key: [str(each) for each in (values if isinstance(values, list | tuple | set) else [values])]
        for key, values in (where or {}).items()
    }
    hints = Hints(strategy, draw, cost, effect, strategies, parameters)
    source = outside_draws.read_source(DrawFiles(table, costs, effects, more, sheet, cells, conditions), hints, decimal)
    terms = outside_draws.Terms(float(threshold), comparator, currency, better, intervention)
    comparison = outside_draws.compare(source.foreign, terms)
    lead = f"This is how {source.file or 'the table'} was read. Options correct it: see psa analyse --help."
    logging.getLogger("psa").info("%s", "\n  ".join([lead, *outside_draws.reading(source.foreign, comparison)]))

    def work(folder: Path) -> Results:
        runner = Runner(progress=progress or Silence())
        manifest = outside_draws.analyse(source, comparison, groups, folder, named_stages(only), runner)
        return Results(folder, manifest.as_dict())

    return _into(out, work)
