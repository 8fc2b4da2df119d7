"""The account of a Markov model."""

from __future__ import annotations

from collections.abc import Iterator

from psa.explaining import cycles, methods
from psa.explaining.account import Account, Row
from psa.formula.values import Values
from psa.model.types.markov import MarkovModel


def account(model: MarkovModel, values: Values, brief: bool) -> Account:
    return cycles.account(model, values, brief)


def workings(model: MarkovModel, found: Account, values: Values) -> Iterator[tuple[str, Row]]:
    if not found.by_patient:
        yield from methods.tables(model, len(found.times) - 1, values)
