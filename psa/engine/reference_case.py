"""Where a study departs from the reference case that it names."""

from __future__ import annotations

import math
from collections.abc import Iterator

from psa.analysis.comparison import Comparison
from psa.errors import Problem
from psa.figures import wording
from psa.formula.build import number
from psa.formula.graph import Varies
from psa.formula.values import Values
from psa.model.compiled import Decision
from psa.study.load import Study

Steps = tuple[tuple[float, float], ...]  # From each year on, a rate.


def discount_rates(decision: Decision, outcome: str, base: Values) -> list[Steps]:
    """In the base case. There are several if a `set` changes them."""
    found = (
        tuple((year, math.nan if rate.varies & ~Varies.DRAW else float(base.row(rate)[0])) for year, rate in steps)
        for steps in decision.rates[outcome]
    )
    return [steps or ((0.0, 0.0),) for steps in dict.fromkeys(found) if not any(math.isnan(r) for _, r in steps)]


def described(rates: list[Steps]) -> str:
    def step(year: float, rate: float) -> str:
        return f"{100 * rate:.6g}% from year {year:g}" if year else f"{100 * rate:.6g}%"

    return " or ".join(", then ".join(step(year, rate) for year, rate in steps) for steps in rates)


def departures(
    study: Study, decision: Decision, comparison: Comparison, base: Values, discounted: bool
) -> Iterator[Problem]:
    spec, settings = study.spec, study.spec.analysis
    if (case := study.reference) is None:
        return
    if not discounted:
        yield Problem(
            spec.at("reference_case"), "The model is a function, so the discount rates are not applied to it."
        )
    for measure, formula in ((comparison.cost, case.discount.cost), (comparison.effect, case.discount.effect)):
        rates = discount_rates(decision, measure.name, base) if measure else []
        if measure and any(abs(rate - number(formula)) > 1e-12 for steps in rates for _, rate in steps):
            cause = f"The study discounts '{measure.name}' at {described(rates)}; the reference case at {formula.text}."
            yield Problem(spec.at("outcomes", measure.name, "discount"), cause)
        if measure and spec.outcomes[measure.name].compounding == "continuous":
            cause = f"The study compounds the discount of '{measure.name}' continuously; the reference case yearly."
            yield Problem(spec.at("outcomes", measure.name, "compounding"), cause)
    if comparison.cost is None:
        yield Problem(spec.at("outcomes"), "The study has no cost; the reference case compares costs and QALYs.")
    effect = comparison.effect
    if effect is None or "qaly" not in f"{effect.name} {effect.unit} {effect.label}".casefold():
        cause = f"The study's effect is '{effect.name}'" if effect else "The study has no effect"
        yield Problem(spec.at("outcomes"), f"{cause}; the reference case counts QALYs.")
    if wording.symbol(spec.currency.upper()) != wording.symbol(case.currency):
        cause = f"The study's currency is {spec.currency}; the reference case's is {case.currency}."
        yield Problem(spec.at("currency"), f"{cause} No amount or threshold is converted.")
    if case.thresholds and not min(case.thresholds) <= settings.threshold <= max(case.thresholds):
        span = f"{min(case.thresholds):,.0f} to {max(case.thresholds):,.0f}"
        cause = f"The study's threshold is {settings.threshold:,.10g}; the reference case's are {span}."
        yield Problem(settings.at("threshold"), cause)
    if settings.severity_weight not in (None, *case.severity_weights):
        allowed = ", ".join(f"{each:g}" for each in case.severity_weights)
        cause = f"The study's severity weight is {settings.severity_weight:g}; the reference case allows {allowed}."
        yield Problem(settings.at("severity_weight"), cause)
