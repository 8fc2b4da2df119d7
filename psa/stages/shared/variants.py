"""The stages `scenarios` and `subgroups`: changed studies, on the same draws."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from psa.analysis import spread, summary
from psa.analysis.comparison import Comparison, Draws
from psa.analysis.frontier import incremental_table
from psa.arrays import Array
from psa.engine import slips
from psa.engine.own_streams import with_own_streams
from psa.errors import Place, Problem, listed, mistake, within
from psa.execution.base_case import Job, prepare
from psa.execution.graph import Runner, Silence
from psa.results.store import Stores
from psa.stages import simulate
from psa.stages.base import Part, Run, add_up, readers

_WHOLE = {"scenario": "Base case", "subgroup": "All, weighted"}


def _mislabelled(own: Comparison, main: Comparison, place: Place) -> Iterator[Problem]:
    """All scenarios stand in one table, under the main study's headings."""
    if own.currency != main.currency:
        cause = f"Its currency is {own.currency or 'not stated'}, but it is shown, unconverted, as the study's."
        yield Problem(
            place, cause, "Give it the study's currency and a threshold in that, or run it as a study of its own."
        )
    if (own.cost, own.effect) != (main.cost, main.effect):
        yield Problem(place, "It compares other outcomes, which are shown under the study's headings.")


def prepare_variants(job: Job, kind: str, runner: Runner, stores: Stores | None = None) -> dict[str, Job]:
    """Each scenario, or each subgroup. A parameter that they share has the same uniform numbers in all of them."""
    study, jobs = job.study, {}
    for name, each in (
        study.scenarios if kind == "scenario" else {k: v[1] for k, v in study.subgroups.items()}
    ).items():
        place = study.spec.analysis.at(f"{kind}s", name)
        if name == _WHOLE[kind]:
            raise mistake(place, f"The results have rows named '{name}' of their own.", f"Rename the {kind}.")
        with within(f"In the {kind} '{name}'"):
            made = prepare(each, runner, job.function, stores)
        doubts = [*_mislabelled(made.comparison, job.comparison, place)]
        doubts += slips.in_variant(each, made.decision, study, place) if job.function is None else ()
        jobs[name] = replace(made, warnings=(*made.warnings, *doubts))
        if kind == "subgroup" and made.comparison != replace(job.comparison, population=None):
            cause = f"The subgroup '{name}' has other strategies or settings, so it cannot be weighted."
            raise mistake(
                place,
                cause,
                f"Keep {listed(job.comparison.strategies)} and 'analysis' as they are, or make it a scenario.",
            )
    if kind == "subgroup":
        jobs = with_own_streams(job, jobs)
    # The same streams for all, and blocks of the same draws, so that they can be weighted together.
    names = (
        *job.design.names,
        *sorted({name for each in jobs.values() for name in each.design.names} - set(job.design.names)),
    )
    size = min((each.block_size for each in jobs.values()), default=1)
    return {
        name: replace(
            each, design=replace(each.design, names=names), block_size=size if kind == "subgroup" else each.block_size
        )
        for name, each in jobs.items()
    }


def _simulated(run: Run, main: Job, kind: str, jobs: Mapping[str, Job]) -> dict[str, dict[str, Part]]:
    """Each one's stored draws, by the part's name."""
    found, draws = dict[str, dict[str, Part]](), run.manifest["draws"]
    run.manifest[f"{kind}s"] = {name: f"{kind}s/{number}" for number, name in enumerate(jobs, 1)}
    told = {(each.place, each.remedy) for each in run.problems}
    for name, job in jobs.items():
        lead, under = f"In the {kind} '{name}'", run.manifest[f"{kind}s"][name] + "/"
        run.runner.progress.begin(f"Simulating {kind} {len(found) + 1} of {len(jobs)}", draws)
        with within(lead):
            done = simulate.simulate(run, job, draws, under)
        # To depart from the reference case is what a scenario is for.
        warnings = [each for each in job.warnings if kind == "subgroup" or each not in job.departures]
        warnings += simulate.warnings(job, done)
        simulate.tables(job, done, warnings)
        # What the study itself was warned of is not told again for each change to it. Dropped draws always are.
        new = [each for each in warnings if (each.place, each.remedy) not in told or done.dropped]
        told.update((each.place, each.remedy) for each in new)
        run.warn(replace(each, cause=f"{lead}: {each.cause}") for each in new if each not in run.problems)
        paths = [run.draft.files[f"{under}outcomes.parquet/{part}"] for part in done.parts]
        found[name] = dict(zip(done.parts, readers(job.comparison, paths), strict=True))
    return found


def _rows(run: Run, comparison: Comparison, base: Sequence[Array], parts: list[Part]) -> pd.DataFrame:
    """The deterministic and the probabilistic incremental tables, with increments against the comparator."""
    comparison, quiet = replace(comparison, thresholds=(comparison.threshold,)), replace(run.runner, progress=Silence())
    found = summary.tables(comparison, add_up(quiet, parts, functools.partial(summary.summarise, comparison)))
    draws = Draws.first(spread.interval_draws(comparison), parts)
    ends = np.quantile(comparison.increments(comparison.net_benefit(draws.cost, draws.effect)), [0.025, 0.975], axis=1)
    tables = {"deterministic": incremental_table(comparison, *base), "probabilistic": found["icer"]}
    for table in tables.values():
        order = [comparison.strategies.index(name) for name in table["strategy"]]
        benefit = table.set_index("strategy")["nmb"][list(comparison.strategies)].to_numpy()
        table["inmb"] = comparison.increments(benefit)[order]
    table[["inmb_low", "inmb_high"]] = ends.T[order]
    table["probability"], table["evpi"] = found["ceac"]["probability"].to_numpy()[order], found["evpi"]["evpi"][0]
    both = pd.concat(tables, names=["analysis", None]).reset_index(level=0)
    return both.assign(comparator=comparison.comparator, threshold=comparison.threshold)


def _table(kind: str, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=[kind, None]).reset_index(level=0).reset_index(drop=True)


def scenarios(run: Run, main: Job, jobs: Mapping[str, Job]) -> None:
    tables = {_WHOLE["scenario"]: _rows(run, main.comparison, main.compared(main.base_case), run.draws)}
    for name, parts in _simulated(run, main, "scenario", jobs).items():
        tables[name] = _rows(
            run, jobs[name].comparison, jobs[name].compared(jobs[name].base_case), list(parts.values())
        )
    run.store({"scenarios": _table("scenario", tables)})


def _weighted(weights: Sequence[float], parts: Sequence[Part]) -> Draws:
    """The draws that every subgroup kept."""
    each = [part() for part in parts]
    numbers = functools.reduce(np.intersect1d, (draws.numbers for draws in each))
    both = np.tensordot(weights, [np.array([d.cost, d.effect])[..., np.isin(d.numbers, numbers)] for d in each], 1)
    return Draws(numbers, both[0], both[1])


def subgroups(run: Run, main: Job, jobs: Mapping[str, Job]) -> None:
    weights, stored = [weight for weight, _ in main.study.subgroups.values()], _simulated(run, main, "subgroup", jobs)
    bases = {name: job.compared(job.base_case) for name, job in jobs.items()}
    tables = {name: _rows(run, main.comparison, bases[name], list(parts.values())) for name, parts in stored.items()}
    shared = sorted(set.intersection(*(set(parts) for parts in stored.values())))
    together: list[Part] = [
        functools.partial(_weighted, weights, [parts[name] for parts in stored.values()]) for name in shared
    ]
    if not (together := [part for part in together if len(part().numbers)]):
        raise mistake(
            main.study.spec.analysis.at("subgroups"), "No draw is valid in every subgroup.", "Check their inputs."
        )
    tables[_WHOLE["subgroup"]] = _rows(
        run, main.comparison, list(np.tensordot(weights, list(bases.values()), 1)), together
    )
    table = _table("subgroup", tables)
    table.insert(1, "weight", table["subgroup"].map(dict(zip(tables, [*weights, 1.0], strict=True))))
    run.store({"subgroups": table})
