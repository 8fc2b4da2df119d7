"""The tables of `psa explain`. But for `paths` and `breakdown`, each is for those who enter the model that it names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from psa.evaluators.choice import personal
from psa.explaining import distribution
from psa.explaining.account import SURVIVAL, Account, Row, by_name, scalar, wide
from psa.explaining.types import explainer_for
from psa.formula.values import Values
from psa.model.compiled import CycleModel, Decision, Model, Strategy
from psa.model.types.markov import MarkovModel
from psa.model.types.stochastic_tree import StochasticTree
from psa.sampling.patients import Patients

if TYPE_CHECKING:
    import pandas as pd

TABLES = (
    "paths", "breakdown", "time_in_state", "transitions", "endings", "variance", "distribution", "histogram",
    "histories", "trace",
    "fundamental_matrix", "rollback_values", "iterations", "mortality",
)  # fmt: skip


@dataclass(frozen=True)
class _Both:
    """A model's accounts, with and without discounting."""

    model: Model
    discounted: Account
    undiscounted: Account
    brief: bool


def account_of(model: Model, values: Values, patients: Patients | None, brief: bool = False) -> Account:
    """A `brief` one may have no spreads, which are slow to find."""
    if patients is not None:
        from psa.explaining.patients import account  # Numba is slow to import.

        assert isinstance(model, MarkovModel | StochasticTree)  # Those that `microsim` suits.
        return account(model, values, patients)
    return explainer_for(model).account(model, values, brief)


def explain(
    decision: Decision, undiscounted: Decision, values: Values, patients: Mapping[Model, Patients], brief: bool = False
) -> dict[str, pd.DataFrame]:
    """`undiscounted` is the same study, compiled with no discounting. Only simulated models have `patients`.

    Tables with no rows are left out. A `brief` explanation is sure to have only the breakdown, times and the trace.
    """
    import pandas as pd  # Slow to import, and `check` does without.

    rows: dict[str, list[Row]] = {name: [] for name in TABLES}
    accounts: dict[Model, _Both] = {}
    with np.errstate(all="ignore"):
        for strategy, plain in zip(decision.strategies, undiscounted.strategies, strict=True):
            for (model, chance), twin in zip(strategy.models.items(), plain.models, strict=True):
                if scalar(chance, values) > 0 and model not in accounts:
                    own, twins = (account_of(each, values, patients.get(model), brief) for each in (model, twin))
                    accounts[model] = _Both(model, own, twins, brief)
        spread = distribution.rows(decision, {model: both.discounted for model, both in accounts.items()})
        for strategy, plain in zip(decision.strategies, undiscounted.strategies, strict=True):
            entered = {
                model: accounts[model] for model, chance in strategy.models.items() if scalar(chance, values) > 0
            }
            for table, row in _strategy(decision, strategy, plain, entered, spread, values):
                rows[table].append({"strategy": strategy.name, **row})
    return {name: pd.DataFrame(found) for name, found in rows.items() if found}


def _with_sums(decision: Decision, amounts: Mapping[str, float]) -> dict[str, float]:
    return {
        name: sum(amounts.get(part, 0.0) for part in each.parts or [name]) for name, each in decision.outcomes.items()
    }


def _strategy(
    decision: Decision,
    strategy: Strategy,
    plain: Strategy,
    accounts: Mapping[Model, _Both],
    spread: Mapping[Model, list[tuple[str, Row]]],
    values: Values,
) -> Iterator[tuple[str, Row]]:
    labels = {}
    for model in accounts:
        route = next(path.route for path in strategy.paths if path.model is model)
        repeated = sum(other.name == model.name for other in strategy.models) > 1
        labels[model] = f"{model.name}, after {' > '.join(route[1:])}" if repeated else model.name

    for path in strategy.paths:
        if (probability := scalar(path.chance, values)) > 0:
            amounts = defaultdict(float, {outcome: scalar(worth, values) for outcome, worth in path.worth.items()})
            for (outcome, _, _), amount in accounts[path.model].discounted.paid.items() if path.model else ():
                amounts[outcome] += amount
            row = {
                "path": " > ".join(path.route),
                "probability": probability,
                "model": labels[path.model] if path.model else "",
            }
            yield "paths", wide(row, _with_sums(decision, amounts))
    for outcome, worth in strategy.worth.items():
        row = {"model": "", "outcome": outcome, "kind": "tree", "source": "decision tree"}
        yield (
            "breakdown",
            row | {"discounted": scalar(worth, values), "undiscounted": scalar(plain.worth[outcome], values)},
        )
    for model, both in accounts.items():
        share = scalar(strategy.models[model], values)
        for table, row in (*_model(both, share, values), *spread[model]):
            yield table, {"model": labels[model], **row}


def _model(both: _Both, share: float, values: Values) -> Iterator[tuple[str, Row]]:
    model, found = both.model, both.discounted
    for key in sorted(found.paid, key=lambda key: list(model.discounts).index(key[0])):
        amounts = {"discounted": share * found.paid[key], "undiscounted": share * both.undiscounted.paid[key]}
        yield "breakdown", dict(zip(("outcome", "kind", "source"), key, strict=True)) | amounts
    for name, time in by_name(model, found.time_in_states).items():
        if not any(state.name == name and state.dead for state in model.states):
            yield "time_in_state", {"state": name, "time": float(time)}
    yield from _transitions(model, found)
    yield from _spreads(both)
    alive, shares = found.trace[:, [not state.dead for state in model.states]].sum(axis=1), by_name(model, found.trace)
    for i, time in enumerate(found.times):
        row = {"cycle": i if isinstance(model, CycleModel) else np.nan, "time": time, "survival": alive[i]}
        yield "trace", wide(row, {name: share[i] for name, share in shares.items()})
    yield from (("histories", wide(row, traits)) for row, traits in found.histories)
    if not both.brief and not personal(model):
        yield from explainer_for(model).workings(model, found, values)


def _transitions(model: Model, found: Account) -> Iterator[tuple[str, Row]]:
    counts: dict[tuple[str, str, str], float] = defaultdict(float)
    for state, edge, people in found.flows:
        target = model.states[edge.target]
        if (
            people and target.stage <= state.stage and not (state.dead and target is state)
        ):  # Moving on a stage is no transition.
            counts[state.name, target.name, " > ".join(edge.route)] += people
    for key, count in counts.items():
        yield "transitions", dict(zip(("from", "to", "route"), key, strict=True)) | {"count": count}


def _spreads(both: _Both) -> Iterator[tuple[str, Row]]:
    model, spreads = both.model, both.discounted.spreads
    if not spreads:
        return
    absorbing = {state.name for state in model.states if state.absorbing}
    shares, lived = by_name(model, spreads[SURVIVAL].share), by_name(model, spreads[SURVIVAL].first)
    for name, share in shares.items():
        if share > (1e-11 if model.is_lifetime and name not in absorbing else 0):
            row = {"state": name, "absorbing": name in absorbing, "probability": float(share)}
            yield "endings", row | {"life_expectancy": float(lived[name] / share)}
    for quantity, spread in spreads.items():
        plain = both.undiscounted.spreads[quantity]
        row = {"quantity": "survival" if quantity is SURVIVAL else quantity, "mean": spread.mean}
        row |= {"variance": spread.variance, "sd": spread.variance**0.5}
        yield "variance", row | {"undiscounted_mean": plain.mean, "undiscounted_variance": plain.variance}
