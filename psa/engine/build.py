"""A study, compiled and ready to evaluate. Every analysis is a matrix of parameter rows that goes through it."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from psa.analysis.comparison import Comparison, Measure, measure, threshold_grid
from psa.arrays import Array
from psa.engine import slips
from psa.engine.over_time.settings import checked_over_time, refuse_for_function
from psa.engine.python_model import Function
from psa.engine.reference_case import departures
from psa.engine.settings import Group, check_pairs, comparator_of, evppi_groups, population
from psa.engine.shortfall import GeneralPopulation, general_population
from psa.engine.sizing import sizes
from psa.errors import Problem, listed, mistake, suggestion
from psa.evaluators.choice import choose
from psa.formula.graph import ONE
from psa.formula.values import Values
from psa.model.compiled import Decision, Model
from psa.model.decision import compile_study
from psa.sampling.designs import MAX_SOBOL_NAMES, Design
from psa.sampling.inputs import Inputs, read_inputs
from psa.sampling.patients import Population, read_populations
from psa.study.load import Study
from psa.study.reference import compared_outcomes

_UNKNOWN_SECONDS = 10.0  # For a block of a model that is a Python function, so that each is a task by itself.


@dataclass(frozen=True, eq=False)
class Engine:
    """A task evaluates up to `block_size` rows, each for up to `part_size` of its `patients`."""

    study: Study
    inputs: Inputs
    populations: dict[str, Population]
    decision: Decision
    evaluators: dict[Model, str]
    comparison: Comparison
    warnings: tuple[Problem, ...]
    patients: int
    block_size: int
    part_size: int
    fast_from: float  # For a sweep of fewer rows, NumPy has finished before code is generated.
    block_seconds: float
    design: Design
    groups: list[Group]
    function: Function | None
    departures: tuple[Problem, ...]  # From the reference case. They are among the warnings too.
    general: GeneralPopulation | None  # For the QALY shortfall.

    @property
    def simulates(self) -> bool:
        return "microsim" in self.evaluators.values()

    def compared(self, outcomes: Array) -> tuple[Array, Array]:
        """The cost and the effect, from an array whose first axes are strategies and outcomes."""
        cost, effect = (
            outcomes[:, list(self.decision.outcomes).index(each.name)] if each else 0 * outcomes[:, 0]
            for each in (self.comparison.cost, self.comparison.effect)
        )
        return cost, self.comparison.weight * effect

    def compared_covariance(self, covariance: Array) -> Array:
        """(strategies, 2, strategies, 2), from the covariances of all quantities."""
        for _ in range(2):
            covariance = np.stack(self.compared(covariance), axis=1).transpose(2, 3, 0, 1)
        return covariance

    @functools.cached_property
    def undiscounted(self) -> Decision:
        return compiled(self.study, self.inputs, self.populations, discounted=False)


def compiled(
    study: Study, inputs: Inputs, populations: dict[str, Population], discounted: bool = True, labels: bool = False
) -> Decision:
    settled = {name: None if each.uncertain or each.range else each.base for name, each in inputs.columns.items()}
    return compile_study(study, settled, {name: each.places for name, each in populations.items()}, discounted, labels)


def build_engine(study: Study, function: Function | None = None) -> Engine:
    inputs, settings = read_inputs(study), study.spec.analysis
    warnings = [*study.warnings, *inputs.warnings]
    if function is not None:
        refuse_for_function(study)
    populations = read_populations(study, warnings)
    decision = compiled(study, inputs, populations)
    evaluators = {model: choose(model, settings.evaluator) for model in decision.models}
    warnings += decision.warnings
    for model, evaluator in evaluators.items():
        if model.trackers and evaluator != "microsim":
            cause = f"The evaluator '{evaluator}' does not report {listed(each.name for each in model.trackers)}."
            warnings.append(Problem(model.trackers[0].place, cause, "For the means of trackers, use 'microsim'."))
    comparison = _comparison(study, decision)
    attributes = {name: each.places for name, each in populations.items()}
    if general := general_population(study, inputs, decision, comparison, attributes):
        decision = replace(decision, names_read=decision.names_read | general.names_read)
        warnings += general.warnings
    warnings += [*slips.in_outcomes(study), *slips.in_overrides(study, decision)]
    warnings += slips.in_models(study, decision, inputs, populations)
    patients = settings.patients if "microsim" in evaluators.values() else 1
    base = Values(inputs.base_case(), 1)
    size = sizes(evaluators, base, patients, len(inputs.uncertain) + len(decision.strategies) * len(decision.outcomes))
    departed = tuple(departures(study, decision, comparison, base, function is None))
    warnings += [*departed, *checked_over_time(study, decision, base)]
    check_pairs(settings, inputs)
    names = (
        tuple(sorted(name for _, names in inputs.dependent for name in names)) if settings.sampler == "sobol" else ()
    )
    if len(names) > MAX_SOBOL_NAMES:
        raise mistake(
            settings.at("sampler"), f"Sobol points have {MAX_SOBOL_NAMES:,} dimensions at most.", "Use 'lhs'."
        )
    design = Design(settings.sampler, settings.seed, settings.draws, names)
    return Engine(
        study=study,
        inputs=inputs,
        populations=populations,
        decision=decision,
        evaluators=evaluators,
        comparison=comparison,
        warnings=tuple(dict.fromkeys(warnings)),
        patients=patients,
        block_size=size.rows,
        part_size=size.patients,
        fast_from=size.fast_from,
        block_seconds=size.seconds if function is None else _UNKNOWN_SECONDS,
        design=design,
        groups=evppi_groups(study, inputs),
        function=function,
        departures=departed,
        general=general,
    )


def _comparison(study: Study, decision: Decision) -> Comparison:
    settings, outcomes = study.spec.analysis, decision.outcomes
    names = tuple(strategy.name for strategy in decision.strategies)
    comparator = comparator_of(names, settings.comparator, settings.intervention, settings.at)
    cost, effect = compared_outcomes(study.spec)
    if settings.severity_weight is not None and not (cost and effect):
        raise mistake(settings.at("severity_weight"), "A severity weight needs a cost and an effect.", "Remove it.")

    if (life_years := settings.life_years or "life_years") not in outcomes and settings.life_years:
        raise mistake(
            settings.at("life_years"), f"There is no outcome '{life_years}'.", suggestion(life_years, outcomes)
        )

    def described(name: str | None) -> Measure | None:
        if name is None:
            return None
        return measure(name, outcomes[name].label, outcomes[name].unit, outcomes[name].lower_is_better)

    grid = threshold_grid(settings.threshold, settings.thresholds if cost and effect else ())
    for named in study.reference.thresholds if study.reference and cost and effect else ():
        grid = grid if math.isclose(named, settings.threshold) else threshold_grid(named, grid)
    crowds = any(model.size is not ONE or model.inflow for model in decision.models)
    return Comparison(
        strategies=names,
        cost=described(cost),
        effect=described(effect),
        comparator=comparator,
        threshold=settings.threshold,
        thresholds=grid,
        currency=study.spec.currency,
        per_person=not crowds,
        population=population(settings, not crowds),
        intervention=settings.intervention,
        life_years=described(life_years if life_years in outcomes and life_years not in (cost, effect) else None),
    )
