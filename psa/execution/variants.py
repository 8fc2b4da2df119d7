"""A study's scenarios or subgroups, each with its base case evaluated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from psa.analysis.comparison import Comparison
from psa.engine import slips
from psa.errors import Place, Problem, listed, mistake, within
from psa.execution.base_case import Job, prepare
from psa.execution.own_streams import with_own_streams
from psa.execution.runner import Runner
from psa.study.load import Study

WHOLE = {"scenario": "Base case", "subgroup": "All, weighted"}  # Rows that the results have of their own.


def _mislabelled(own: Comparison, main: Comparison, place: Place) -> Iterator[Problem]:
    """All scenarios stand in one table, under the main study's headings."""
    if own.currency != main.currency:
        cause = f"Its currency is {own.currency or 'not stated'}, but it is shown, unconverted, as the study's."
        yield Problem(
            place, cause, "Give it the study's currency and a threshold in that, or run it as a study of its own."
        )
    if (own.cost, own.effect) != (main.cost, main.effect):
        yield Problem(place, "It compares other outcomes, which are shown under the study's headings.")


def _writes(study: Study, strategy: str) -> bool:
    """The name of a policy begins with that of its strategy."""
    return any(strategy.startswith(each) for each in study.spec.strategies)


def _check_kept(variant: Study, main: Study, place: Place) -> None:
    """A name that it inherits is no slip of the pen, so the remedy lies in the variant and not in the study."""
    for key in ("intervention", "comparator"):
        name = getattr(variant.spec.analysis, key)
        if name is not None and _writes(main, name) and not _writes(variant, name):
            remedy = f"Give it 'analysis: {{{key}: null}}', or name another strategy there."
            raise mistake(place, f"It drops '{name}', which is the {key}.", remedy)


def prepare_variants(job: Job, kind: str, runner: Runner) -> dict[str, Job]:
    """Each scenario, or each subgroup. A parameter that they share has the same uniform numbers in all of them."""
    study, jobs = job.study, {}
    for name, each in (
        study.scenarios if kind == "scenario" else {k: v[1] for k, v in study.subgroups.items()}
    ).items():
        place = study.spec.analysis.at(f"{kind}s", name)
        if name == WHOLE[kind]:
            raise mistake(place, f"The results have rows named '{name}' of their own.", f"Rename the {kind}.")
        with within(f"In the {kind} '{name}'"):
            _check_kept(each, study, place)
            made = prepare(each, runner, job.function)
        doubts = [*_mislabelled(made.comparison, job.comparison, place)]
        doubts += slips.in_variant(each, made.decision, study, place) if job.function is None else ()
        jobs[name] = replace(made, warnings=(*slips.own_warnings(made.warnings), *doubts))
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
