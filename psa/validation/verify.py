"""`verify`: the black-box checks of TECH-VER (Büyükkaramikli and others, PharmacoEconomics 2019;37:1391)."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from psa.analysis.comparison import measure
from psa.arrays import Array
from psa.engine.explained_patients import simulated
from psa.errors import InputError, listed
from psa.evaluators.choice import suitable
from psa.evaluators.strategies import solve_models
from psa.execution.base_case import Job, prepare
from psa.explaining.account import EVERYONE, Account, scalar
from psa.explaining.tables import account_of
from psa.formula.graph import CYCLE, ONE, total
from psa.formula.values import Values
from psa.model.compiled import CycleModel, Decision, Model
from psa.progress import Progress, Silence
from psa.sampling.patients import BASE_CASE, Patients
from psa.study.load import patched, revise
from psa.validation.cycle_length import halving
from psa.validation.moments import moments
from psa.validation.verdict import NOT_APPLICABLE, Verdict, judged

if TYPE_CHECKING:
    import pandas as pd

PATIENTS = 10_000
_ROUNDING = 1e-7  # Relative.
_RISE = 0.02
_LONG = 6  # Comparing the evaluators takes about as long as so many of the other checks.


class _Subject:
    """A base case, with the accounts that several checks read."""

    def __init__(self, job: Job, progress: Progress) -> None:
        self.progress = progress
        self.job, self.base = job, Values(job.inputs.base_case(), 1)
        self.plain = job.decision.plain_outcomes
        self.accounts = self._accounts(job.decision)
        self.compared = [model for model in self.accounts if len(suitable(model)) > 1]

    def _accounts(self, decision: Decision) -> dict[Model, Account]:
        patients = dict(zip(decision.models, map(simulated(self.job).get, self.job.decision.models), strict=True))
        chances = [each for strategy in decision.strategies for each in strategy.models.items()]
        entered = dict.fromkeys(model for model, chance in chances if scalar(chance, self.base) > 0)
        return {model: account_of(model, self.base, patients[model], brief=True) for model in entered}

    def _parts(self, decision: Decision, accounts: dict[Model, Account]) -> dict[tuple[str, str], list[float]]:
        """What makes up each strategy's outcomes."""
        parts: dict[tuple[str, str], list[float]] = defaultdict(list)
        for strategy in decision.strategies:
            for path in (path for path in strategy.paths if scalar(path.chance, self.base) > 0):
                amounts = [(outcome, scalar(worth, self.base)) for outcome, worth in path.worth.items()]
                amounts += [(key[0], paid) for key, paid in accounts[path.model].paid.items()] if path.model else ()
                for outcome, amount in amounts:
                    parts[strategy.name, outcome].append(scalar(path.chance, self.base) * amount)
        return parts

    @functools.cached_property
    def parts(self) -> dict[tuple[str, str], list[float]]:
        return self._parts(self.job.decision, self.accounts)

    @functools.cached_property
    def undiscounted_parts(self) -> dict[tuple[str, str], list[float]]:
        decision = self.job.undiscounted
        return self._parts(decision, self._accounts(decision))

    def totals(self, job: Job) -> dict[tuple[str, str], float]:
        table = job.by_strategy(job.base_case)
        return {(name, each): float(table[each][name]) for name in table.index for each in self.plain}

    def discounted_at(self, rate: Callable[[str], str]) -> dict[tuple[str, str], float]:
        """With each discount rate changed."""
        study, changes = self.job.study, {}
        for name, outcome in self.job.decision.outcomes.items():
            steps = {year: rate(formula.text.lstrip("=")) for year, formula in outcome.discount}
            changes[name] = {"discount": steps or rate("0")}
        return self.totals(prepare(patched(study, {"outcomes": changes})))


def _unequal(
    totals: dict[tuple[str, str], float], parts: dict[tuple[str, str], list[float]], how: str
) -> Iterator[str]:
    for (strategy, outcome), found in totals.items():
        each = parts[strategy, outcome]
        if not abs(found - sum(each)) <= _ROUNDING * sum(map(abs, each)):
            yield f"'{outcome}' of '{strategy}' is {found:.8g}, but {how} {sum(each):.8g}."


def _occupancy(subject: _Subject) -> Verdict:
    faults, base = [], subject.base
    for strategy in subject.job.decision.strategies:
        if abs((chance := scalar(total(path.chance for path in strategy.paths), base)) - 1) > _ROUNDING:
            faults.append(f"The paths of '{strategy.name}' have a probability of {chance:.8g} in all.")
    for model, account in subject.accounts.items():
        people = np.ones(len(account.times))
        if isinstance(model, CycleModel):
            cycles = base.at({CYCLE: np.arange(len(people) - 1.0)})
            joined = np.cumsum(np.broadcast_to(cycles[total(model.inflow.values())], len(people) - 1))
            people = scalar(model.size, base) + np.append(joined, joined[-1:])
        found = account.trace.sum(axis=1)
        wrong = ~(abs(found - people) <= 1e-6 * people) | (account.trace.min(axis=1) < -1e-8 * people)
        allowed = "" if model.is_capped else " The model says 'crossing: allow'."
        for i in np.flatnonzero(wrong)[:1]:
            faults.append(
                f"At time {account.times[i]:g}, '{model.name}' holds {found[i]:.8g} of {people[i]:.8g}, "
                f"and its emptiest state {account.trace[i].min():.3g}.{allowed}"
            )
    return judged(faults, "Every path and trace accounts for everyone, and no state holds fewer than none.")


def _no_discounting(subject: _Subject) -> Verdict:
    faults = _unequal(subject.discounted_at(lambda _: "0"), subject.undiscounted_parts, "undiscounted it is")
    return judged(faults, "With every rate at 0, each outcome equals its undiscounted total.")


def _more_discounting(subject: _Subject) -> Verdict:
    before, after = subject.totals(subject.job), subject.discounted_at(lambda rate: f"({rate}) + {_RISE}")
    faults, lowered, mixed = [], set(), set()
    labels = {name: measure(name, each.label, each.unit).label for name, each in subject.job.decision.outcomes.items()}
    for key, was in before.items():
        parts, plain = subject.parts[key], subject.undiscounted_parts[key]
        if abs(after[key] - was) <= 1e-12 * sum(map(abs, parts)):
            continue
        if min([0, *parts, *plain]) < 0 < max([0, *parts, *plain]):
            mixed.add(labels[key[1]])
        elif abs(after[key]) < abs(was):
            lowered.add(labels[key[1]])
        else:
            faults.append(f"'{key[1]}' of '{key[0]}' goes from {was:.8g} to {after[key]:.8g}.")
    aside = f" Gains and losses offset each other in {listed(sorted(mixed))}, which may go either way." if mixed else ""
    if not faults and not lowered:
        return Verdict(NOT_APPLICABLE, aside.strip() or "Every amount falls at time 0.")
    return judged(faults, f"Rates higher by {100 * _RISE:g} points lower {listed(sorted(lowered))}.{aside}")


def _breakdowns(subject: _Subject) -> Verdict:
    faults = _unequal(subject.totals(subject.job), subject.parts, "its parts add up to")
    return judged(faults, "Each outcome is the sum of its rewards and tolls, by path and state.")


def _exact_spread(subject: _Subject, model: Model) -> Array:
    """A rare event can be missing from a sample of patients, but not from this. It is slow to find."""
    spreads, size = account_of(model, subject.base, None).spreads, scalar(getattr(model, "size", ONE), subject.base)
    return np.array([size * spreads[name].variance ** 0.5 if name in spreads else 0 for name in subject.plain])


def _evaluators(subject: _Subject) -> Verdict:
    job, faults, used = subject.job, list[str](), set()
    patients = Patients(job.study.spec.analysis.seed, np.array([BASE_CASE]), range(PATIENTS), job.populations)

    def solved(model: Model, evaluator: str) -> tuple[Array, Array]:
        """The totals, and how far off they may be."""
        found = solve_models({model: EVERYONE}, {model: evaluator}, subject.base, patients, None)[model]
        faults.extend(
            f"'{evaluator}' cannot evaluate '{model.name}': see {each.place}."
            for each in found.breaches
            if not each.rule.soft
        )
        paid = subject.accounts[model].paid
        slack = _ROUNDING * np.array([sum(abs(paid[key]) for key in paid if key[0] == name) for name in subject.plain])
        if found.by_patient is not None:
            slack = slack + 5 * found.by_patient[:, 0].std(axis=1) / PATIENTS**0.5
        return found.totals[:, 0], slack

    for model in subject.compared:
        first, *others = suitable(model)
        used |= {first, *others}
        expected, _ = solved(model, first)
        for other in others:
            found, slack = solved(model, other)
            if other == "microsim" and (abs(found - expected) > slack).any():
                slack = np.maximum(slack, 5 * _exact_spread(subject, model) / PATIENTS**0.5)
            faults += [
                f"In '{model.name}', '{subject.plain[i]}' is {expected[i]:.8g} by '{first}' "
                f"and {found[i]:.8g} by '{other}'."
                for i in np.flatnonzero(~(abs(found - expected) <= slack))
            ]
        subject.progress.advance(_LONG / len(subject.compared))
    if not used:
        subject.progress.advance(_LONG)
        return Verdict(NOT_APPLICABLE, "No model suits more than one evaluator.")
    noise = f", or within 5 standard errors of {PATIENTS:,} patients" if "microsim" in used else ""
    return judged(faults, f"{listed(sorted(used))} agree to 7 digits{noise}.")


CHECKS: dict[str, Callable[[_Subject], Verdict]] = {
    "Occupancy sums to one": _occupancy,
    "Zero discounting equals undiscounted": _no_discounting,
    "Higher discounting lowers totals": _more_discounting,
    "Breakdowns add up": _breakdowns,
    "Sampled moments match those stated": lambda subject: moments(subject.job),
    "Evaluators agree": _evaluators,
    "Halving the cycle keeps the best strategy": lambda subject: halving(subject.job),
}


def verify(job: Job, progress: Progress | None = None) -> pd.DataFrame:
    """A row for each check, with its `status` and `detail`."""
    import pandas as pd  # Slow to import, and `check` does without.

    if job.patients > PATIENTS:
        job = prepare(revise(job.study, {"patients": PATIENTS}, {}))
    rows, progress = [], progress or Silence()
    progress.begin("Verifying the model", len(CHECKS) + _LONG)
    with np.errstate(all="ignore"):
        subject = _Subject(job, progress)
        for name, check in CHECKS.items():
            try:
                rows.append((name, *check(subject)))
            except InputError as error:
                reason = error.problems[0].headline
                rows.append((name, NOT_APPLICABLE, f"The changed model cannot be evaluated. {reason}"))
            progress.advance(1)
    return pd.DataFrame(rows, columns=["check", "status", "detail"])
