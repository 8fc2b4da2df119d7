"""The QALY shortfall: the general population's discounted QALYs over a lifetime, less those with the condition."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from psa.analysis.comparison import Comparison
from psa.arrays import Array
from psa.errors import Place, Problem, mistake, suggestion
from psa.formula import diagnosis
from psa.formula.functions import exp
from psa.formula.graph import CYCLE, Node
from psa.formula.values import Values
from psa.model.compiled import Decision
from psa.model.names import user_names
from psa.model.outcomes import read_outcomes
from psa.model.scope import Context, Scope
from psa.sampling.inputs import Inputs
from psa.study.load import Study
from psa.study.reference import SeverityBand, counts_qalys, parts_of
from psa.study.schema.shortfall import ShortfallSpec

MAX_YEARS = 990  # The longest lifetime that is looked for. A floor has no more months than these.
NO_ONE, NEARLY_NO_ONE = 1e-6, 1e-3  # Shares that are alive.
_OLDEST, _FEW = 120, 0.05  # More than that share cannot be alive after so many years.
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)  # Two moments in each month integrate a cubic exactly.
_TOGETHER = 64  # Draws.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class GeneralPopulation:
    """The nodes read the time since the decision from `CYCLE`. It is in time units, as `year` is."""

    spec: ShortfallSpec
    outcome: str  # That holds the QALYs with the condition.
    cumulative_hazard: Node
    utility: Node
    discount: Node
    year: float
    names_read: frozenset[str]
    warnings: tuple[Problem, ...]

    @property
    def survival(self) -> Node:
        return exp(-self.cumulative_hazard)

    def over(self, node: Node, values: Values, years: Array) -> Array:
        """(years, draws)."""
        return np.broadcast_to(values.at({CYCLE: self.year * years[:, None]})[node], (len(years), values.width))

    def qalys(self, values: Values, lifetime: int) -> Array:
        """In each draw, over so many years."""
        years, rate = moments(lifetime), self.survival * self.utility * self.discount
        parts = (values.only(slice(first, first + _TOGETHER)) for first in range(0, values.width, _TOGETHER))
        return np.concatenate([self.over(rate, part, years).mean(axis=0) * lifetime for part in parts])


@dataclass(frozen=True)
class Shortfall:
    """`with_condition` is by strategy, or by draw. There are no `bands` unless the reference case gives weights."""

    expected: Array
    with_condition: Array
    bands: tuple[SeverityBand, ...]
    lifetime: int  # In years.

    @property
    def absolute(self) -> Array:
        return self.expected - self.with_condition

    @property
    def proportional(self) -> Array:
        return self.absolute / self.expected

    @property
    def weights(self) -> Array:
        """The highest that either shortfall reaches. One that is on a cut-off reaches it."""
        found = np.full(self.absolute.shape, 1.0 if self.bands else np.nan)
        for band in sorted(self.bands, key=lambda each: each.weight):
            beyond = np.maximum(self.absolute - band.absolute, self.proportional - band.proportional)
            found[beyond >= -_ROUNDING] = band.weight
        return found


def bands_of(study: Study) -> tuple[SeverityBand, ...]:
    return tuple(study.reference.severity_bands) if study.reference else ()


def at_shortfall_rate(study: Study) -> Study:
    """An agency that gives weights has its own discount rate apply to the shortfall, whatever the study's is."""
    if study.reference is None or not bands_of(study):
        return study
    rate = {"discount": ((0.0, study.reference.discount.effect),), "compounding": "yearly"}
    outcomes = {name: each.model_copy(update=rate) for name, each in study.spec.outcomes.items()}
    return replace(study, spec=study.spec.model_copy(update={"outcomes": outcomes}))


def general_population(
    study: Study,
    inputs: Inputs,
    decision: Decision,
    comparison: Comparison,
    attributes: Mapping[str, Mapping[str, Place]],
    labels: bool = False,
) -> GeneralPopulation | None:
    if (spec := study.spec.analysis.shortfall) is None:
        return None
    outcome = _qaly_outcome(study, spec, decision, comparison)
    outcomes = {outcome: replace(read_outcomes(at_shortfall_rate(study).spec, [])[outcome], parts=())}
    names = user_names(study.spec, study.lists, attributes)
    context = Context(study, dict.fromkeys(inputs.columns), outcomes, names, attributes, [], labels=labels)
    scope = Scope(context).inside("the shortfall, which is of the general population").given(time=CYCLE, mid_time=CYCLE)
    return GeneralPopulation(
        spec=spec,
        outcome=outcome,
        cumulative_hazard=scope.hazard(spec.survival, spec.at("survival"))(CYCLE),
        utility=scope.read(spec.utility),
        discount=scope.discounts([])[outcome].factor(CYCLE),
        year=scope.year,
        names_read=frozenset(context.read),
        warnings=tuple(context.warnings),
    )


def _qaly_outcome(study: Study, spec: ShortfallSpec, decision: Decision, comparison: Comparison) -> str:
    if not comparison.per_person:
        cause = "A shortfall is for one person, and this study's totals are for a population."
        raise mistake(spec.at(), cause, "Work it out without 'size' and 'inflow', and give 'severity_weight' here.")
    if (effect := comparison.effect) is None:
        raise mistake(spec.at(), "A shortfall needs QALYs, and the study has no effect.", "Add the outcome 'qaly'.")
    name, place = spec.outcome or effect.name, spec.at("outcome")
    if name not in decision.outcomes:
        raise mistake(place, f"There is no outcome '{name}'.", suggestion(name, decision.outcomes))
    if effect.lower_is_better:
        cause = f"A shortfall is in QALYs, but less of the effect '{effect.name}' is better."
        raise mistake(spec.at(), cause, "Name an outcome of QALYs as the 'effect', or remove 'shortfall'.")
    for each in (effect.name, *(() if name in parts_of(study.spec, effect.name) else (name,))):
        if not counts_qalys(study.spec, each):
            remedy = "Name an outcome of QALYs. If this is one, give it 'unit: QALY'."
            raise mistake(place, f"A shortfall is in QALYs, and nothing says that '{each}' is.", remedy)
    return name


def moments(lifetime: int) -> Array:
    """In years."""
    return np.ravel((np.arange(12.0 * lifetime)[:, None] + _GAUSS) / 12)


def lifetime_of(general: GeneralPopulation, base: Values) -> int:
    """The whole years by which no one is left. Until then, the curve and the utility must make sense."""
    spec, years = general.spec, np.arange(1.0, MAX_YEARS + 1)
    alive = general.over(general.survival, base, years)[:, 0]
    ended = ~(alive >= NO_ONE)
    if not ended.any() and alive[-1] > NEARLY_NO_ONE:
        cause = f"'{spec.survival}' never reaches 0: {alive[-1]:.1%} are alive after {MAX_YEARS} years."
        raise mistake(spec.at("survival"), cause, "Name the general population's curve, such as that of a life table.")
    lifetime = int(years[np.argmax(ended)]) if ended.any() else MAX_YEARS
    years = moments(lifetime)
    for key, node in (("survival", general.survival), ("utility", general.utility), ("outcome", general.discount)):
        if (missing := ~np.isfinite(general.over(node, base, years)[:, 0])).any():
            when = years[np.argmax(missing)]
            reason = diagnosis.describe(*diagnosis.origin(node, base.at({CYCLE: general.year * when})))
            reason = reason if isinstance(reason, Problem) else Problem(spec.at(key), reason, "Check the formula.")
            cause = f"The shortfall covers a whole lifetime, but has no value in year {int(when) + 1}. {reason.cause}"
            raise mistake(spec.at(key), cause, reason.remedy)
    if (highest := general.over(general.utility, base, years).max()) > 1 + 1e-9:
        cause = f"The general population's utility reaches {highest:.4g}."
        raise mistake(spec.at("utility"), cause, "A utility is at most 1. For 85%, write 85% or 0.85.")
    return lifetime


def shortfall_doubts(
    general: GeneralPopulation, inputs: Inputs, found: Shortfall, comparison: Comparison
) -> list[Problem]:
    spec, problems, own = general.spec, [], found.with_condition[comparison.origin]
    base = Values(inputs.base_case(), 1)
    if (old := general.over(general.survival, base, np.array([float(_OLDEST)])).item()) > _FEW:
        cause = f"By '{spec.survival}', {old:.0%} of the general population are alive after {_OLDEST} years."
        problems.append(Problem(spec.at("survival"), cause, "The shortfall is then too large. Use a life table."))
    if own > found.expected.item():
        cause = (
            f"'{comparison.comparator}' gives {own:.4g} QALYs, and the general population has only "
            f"{found.expected.item():.4g}."
        )
        problems.append(Problem(spec.at(), cause, "Check the curve's age, and that its times are in time units."))
    return problems
