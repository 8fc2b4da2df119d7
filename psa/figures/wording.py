"""Numbers and axis titles as readers expect them."""

from __future__ import annotations

import math
from collections.abc import Iterable

from psa.analysis.comparison import TIE, Comparison, Measure

_SYMBOLS = {"GBP": "£", "EUR": "€", "USD": "$", "£": "£", "€": "€", "$": "$"}


def decimals(values: Iterable[float], digits: int = 4) -> int:
    """The decimal places that give the largest of `values` so many significant digits."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    return min(max(digits - 1 - math.floor(math.log10(largest)), 0), 12) if largest else 0


def increment_decimals(increments: Iterable[float], totals: Iterable[float], usual: int) -> int:
    """The `usual` decimal places, or as many more as show two digits of each increment that is more than rounding."""
    noise = 1e3 * TIE * max((abs(each) for each in totals if math.isfinite(each)), default=0.0)
    real = [abs(each) for each in increments if abs(each) > noise]
    return max(usual, decimals([min(real)], 2)) if real else usual


def number(value: float, places: int | None = None) -> str:
    """With thousands separated. Without `places`, to three significant digits."""
    if not math.isfinite(value):
        return ""
    if places is None and value and not 1e-5 <= abs(value) < 1e15:
        return f"{value:.3g}"
    text = f"{value:z,.{decimals([value], 3) if places is None else places}f}"
    return text.rstrip("0").rstrip(".") if places is None and "." in text else text


def significant(value: float, digits: int = 4) -> str:
    """To so many significant digits, with no zeros at the end of a fraction."""
    if math.isfinite(value) and value and not 1e-7 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    text = number(value, decimals([value], digits))
    return text.rstrip("0").rstrip(".") if "." in text else text


def symbol(currency: str) -> str:
    return _SYMBOLS.get(currency, currency)


def money(comparison: Comparison, value: float) -> str:
    size, currency = abs(value), comparison.currency
    amount = number(size, 0 if size >= 100 else 2 if size >= 0.1 and size != round(size) else None)
    written = f"{symbol(currency)}{amount}" if currency in _SYMBOLS else f"{amount} {currency}".strip()
    return f"-{written}" if value < 0 else written


def percent(share: float) -> str:
    """Only a certainty is shown as 0% or 100%."""
    if math.isnan(share):
        return ""
    return "<0.1%" if 0 < share < 0.0005 else ">99.9%" if 0.9995 <= share < 1 - 1e-12 else f"{share:.1%}"


def inline(label: str) -> str:
    """A label in the middle of a sentence. 'QALYs' keeps its capitals."""
    if label.startswith("Weighted ") or (label[1:2].islower() and label[1:] == label[1:].lower()):
        return label[:1].lower() + label[1:]
    return label


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def per_effect(comparison: Comparison) -> str:
    effect = comparison.effect
    assert effect is not None
    unit = effect.unit or f"unit of {inline(effect.label)}"
    return f"per {unit} averted" if effect.lower_is_better else f"per {unit}"


def health(comparison: Comparison) -> str:
    """What net health benefit is counted in. More of it is always better."""
    effect = comparison.effect
    assert effect is not None
    return f"{inline(effect.label)} averted" if effect.lower_is_better else inline(effect.label)


def threshold(comparison: Comparison) -> str:
    return f"{money(comparison, comparison.threshold)} {per_effect(comparison)}"


def basis(comparison: Comparison) -> str:
    return "per person" if comparison.per_person else "for the population"


def unit_of(comparison: Comparison, measure: Measure) -> str:
    """The unit in brackets, unless the label says it already."""
    unit = (comparison.currency or measure.unit) if measure == comparison.cost else measure.unit
    return f" ({unit})" if unit and unit.casefold() not in measure.label.casefold() else ""


def axis_title(comparison: Comparison, measure: Measure) -> str:
    name = f"Incremental {inline(measure.label)}" if len(comparison.strategies) > 1 else sentence(measure.label)
    return f"{name} {basis(comparison)}{unit_of(comparison, measure)}"


def benefit_title(comparison: Comparison) -> str:
    """What an increment of net benefit is."""
    incremental = len(comparison.strategies) > 1
    if comparison.trades_off:
        currency = f" ({comparison.currency})" if comparison.currency else ""
        name = "Incremental net monetary benefit" if incremental else "Net monetary benefit"
        return f"{name} {basis(comparison)}{currency} at {threshold(comparison)}"
    alone = comparison.effect or comparison.cost
    assert alone is not None
    if alone == comparison.effect and not alone.lower_is_better:
        return axis_title(comparison, alone)
    name = f"{sentence(alone.label)} averted" if incremental else f"Minus {inline(alone.label)}"
    return f"{name} {basis(comparison)}{unit_of(comparison, alone)}"


def value_unit(comparison: Comparison) -> str:
    """Of an amount of net benefit, which is money unless there is no cost."""
    measure = comparison.cost or comparison.effect
    assert measure is not None
    return unit_of(comparison, measure) if comparison.cost else f" ({inline(measure.label)})"


def value_title(comparison: Comparison, what: str) -> str:
    return f"{what} {basis(comparison)}{value_unit(comparison)}"


def at_threshold(comparison: Comparison) -> str:
    return f" at {threshold(comparison)}" if comparison.trades_off else ""


def versus(comparison: Comparison, strategy: str) -> str:
    return f"{strategy} against {comparison.comparator}" if len(comparison.strategies) > 1 else strategy


def pair(comparison: Comparison, contrasted: str) -> str:
    """The pair that one strategy tells from the others."""
    return " against ".join(filter(None, comparison.pair_of(comparison.strategies.index(contrasted))))


def against(comparison: Comparison, contrasted: str) -> str:
    """Likewise, where what the pairs have in common is said elsewhere."""
    return contrasted if comparison.intervention is None else f"Against {contrasted}"


def pairs(comparison: Comparison) -> str:
    """What they have in common, to follow what is said of them."""
    if comparison.intervention is not None:
        return f" of {comparison.intervention}"
    return f" against {comparison.comparator}" if comparison.pairs else ""
