"""The table `disaggregated`: the base case's increments, by state and by category."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from psa.analysis.comparison import measure
from psa.execution.base_case import Job
from psa.explaining.account import scalar
from psa.figures import wording
from psa.formula.values import Values
from psa.stages.report.sections import DISAGGREGATED, REMAINDER, source_name

_ROUNDING = 1e-12  # Of the sum of the rows' sizes.

Amounts = dict[str, dict[str, float]]  # By item, then by strategy.


def _in_tree(job: Job, base: Values, parts: tuple[str, ...]) -> Iterator[tuple[str, str, float]]:
    """A path that ends in the tree has a row of its own. Those that lead to models share one."""
    for strategy in job.decision.strategies:
        for path in strategy.paths:
            if (chance := scalar(path.chance, base)) > 0:
                name = "One-off, before the model" if path.model else " > ".join(path.route[1:]) or "At the decision"
                worth = sum(scalar(path.worth[part], base) for part in parts if part in path.worth)
                yield name, strategy.name, chance * worth


def _by_state(job: Job, base: Values, outcome: str, breakdown: pd.DataFrame | None) -> Amounts:
    parts = job.decision.outcomes[outcome].parts or (outcome,)
    found = list(_in_tree(job, base, parts))
    if breakdown is not None:
        states = dict.fromkeys(state.name for model in job.decision.models for state in model.states)
        order = {name: number for number, name in enumerate(states)}
        own = breakdown[breakdown["outcome"].isin(parts) & (breakdown["kind"] != "tree")]
        named = [(source_name(row["kind"], row["source"], order), row) for row in own.to_dict("records")]
        found += [(name, row["strategy"], row["discounted"]) for (_, name), row in sorted(named, key=lambda x: x[0])]
    amounts: Amounts = defaultdict(lambda: defaultdict(float))
    for item, strategy, amount in found:
        amounts[item][strategy] += amount
    # Only so many patients are followed through their states, and evaluators end a lifetime at different cycles.
    for strategy, total in zip(job.comparison.strategies, job.by_strategy(job.base_case)[outcome], strict=True):
        own_amounts = [amount for _, name, amount in found if name == strategy]
        if abs(left := total - sum(own_amounts)) > _ROUNDING * sum(map(abs, own_amounts)):
            amounts[REMAINDER][strategy] = left
    return amounts


def _categories(job: Job, outcome: str) -> dict[str, str]:
    """The parts of a sum, by what a reader calls them."""
    outcomes = job.decision.outcomes
    labels = {part: wording.sentence(measure(part, outcomes[part].label).label) for part in outcomes[outcome].parts}
    return {
        label if list(labels.values()).count(label) == 1 else f"{label} ({part})": part
        for part, label in labels.items()
    }


def _by_category(job: Job, outcome: str) -> Amounts:
    totals = job.by_strategy(job.base_case)
    return {
        label: dict(zip(totals.index, totals[part], strict=True)) for label, part in _categories(job, outcome).items()
    }


def _pair(amounts: Amounts, one: str, other: str) -> pd.DataFrame:
    rows = [(item, each.get(one, 0.0), each.get(other, 0.0)) for item, each in amounts.items()]
    table = pd.DataFrame([row for row in rows if row[1] or row[2]], columns=["item", "amount", "versus_amount"])
    increment = table["amount"] - table["versus_amount"]
    size = increment.abs().sum()
    differ = size > _ROUNDING * table["amount"].abs().sum()
    table = table.assign(strategy=one, versus=other, increment=increment, absolute_increment=increment.abs())
    return table.assign(share=increment.abs() / size if differ else np.nan)


def disaggregated(job: Job, base: Values, breakdown: pd.DataFrame | None) -> pd.DataFrame:
    """`breakdown` is that of the explanation. A model that is a function has none, and so only categories."""
    comparison, decision, tables = job.comparison, job.decision, []
    effect, years, cost = (m.name if m else None for m in (comparison.effect, comparison.life_years, comparison.cost))
    is_traced = job.function is None and (breakdown is not None or not decision.models)
    for outcome in filter(None, dict.fromkeys([effect, years, cost])):
        ways = {"category": _by_category(job, outcome)}
        if is_traced:
            ways = {"state" if decision.models else "pathway": _by_state(job, base, outcome, breakdown), **ways}
        for by, amounts in ways.items():
            if amounts and list(amounts) != ["At the decision"]:
                tables += [_pair(amounts, *pair).assign(outcome=outcome, by=by) for pair in comparison.pairs]
    if not (tables := [each for each in tables if len(each)]):
        return pd.DataFrame()
    table = pd.concat(tables, ignore_index=True)[list(DISAGGREGATED)]
    parts = {outcome: _categories(job, outcome) for outcome in table["outcome"].unique()}
    rows = zip(table["outcome"], table["by"], table["item"], strict=True)
    table["part"] = [parts[outcome][item] if by == "category" else outcome for outcome, by, item in rows]
    if (weight := job.severity_weight) not in (None, 1):
        table["weighted_increment"] = weight * table["increment"].where(table["outcome"] == effect)
    return table
