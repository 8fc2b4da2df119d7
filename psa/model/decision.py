"""A study -> its compiled decision: the tree, one strategy for each policy, and the models at its ends."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Mapping
from dataclasses import replace

from psa.errors import InputError, Kind, Place, Problem, mistake, suggestion
from psa.formula.build import BUILT_IN
from psa.formula.graph import ONE, ZERO, Node
from psa.model.branches import Forks, add, notes, walks
from psa.model.checks import NOT_NEGATIVE, Check
from psa.model.compiled import Amounts, Branch, CycleModel, Decision, Ending, Fork, Model, Path, Strategy
from psa.model.curves.life_tables import unconverted_bands
from psa.model.footing import on_one_footing
from psa.model.names import user_names
from psa.model.outcomes import read_outcomes
from psa.model.over_time.budget import read_budget
from psa.model.over_time.measures import with_measures
from psa.model.scope import Context, Scope
from psa.model.states import weighted
from psa.model.types import compiler_for
from psa.study import schema
from psa.study.families.lists import described
from psa.study.load import Study

MAX_POLICIES = 1_000


def compile_study(
    study: Study,
    columns: Mapping[str, float | None],
    attributes: Mapping[str, Mapping[str, Place]],
    discounted: bool = True,
    labels: bool = False,
) -> Decision:
    """`columns` names the inputs, each with its value if no analysis varies it. `attributes` are by model."""
    spec = study.spec
    warnings: list[Problem] = []
    for name in set(spec.events) & set(spec.models):
        raise mistake(spec.at("events", name), f"'{name}' is both an event and a model.", "Rename one of them.")
    try:
        context = Context(
            study,
            columns,
            read_outcomes(spec, warnings),
            user_names(spec, study.lists, attributes),
            attributes,
            warnings,
            discounted,
            labels,
        )
        tree = _TreeForks(spec).fork("decision", spec.strategies, Scope(context), spec.at("strategies"))
        strategies = _strategies(on_one_footing(tree, warnings), spec.at("strategies"))
        strategies = with_measures(strategies, Scope(context))
        budget = read_budget(strategies, Scope(context))
    except RecursionError:
        cause = "Definitions or events are nested too deeply."
        raise mistake(Place(study.file), cause, "Shorten the longest chain of them, or use a table.") from None
    _check_read(context)
    if not any(isinstance(model, CycleModel) for each in strategies for model in each.models):
        cause = "No model has cycles, so 'counting' has no effect."
        warnings += [
            Problem(each.at("counting"), cause, "Remove it.") for each in spec.outcomes.values() if each.counting
        ]
    warnings += unconverted_bands(context.tables_called, study)
    told, rates = tuple(dict.fromkeys(warnings)), {name: list(each) for name, each in context.rates.items()}
    return Decision(
        tree, strategies, context.outcomes, spec.time_unit, told, frozenset(context.read), rates, context.curves, budget
    )


def _check_read(context: Context) -> None:
    known = [*context.study.spec.parameters, *context.study.spec.define, *sorted(context.read)]
    unread = [
        Problem(
            place,
            f"'{name}' is set, but nothing reads it.",
            suggestion(name, known, "Use it, or remove it."),
            Kind.UNREAD,
        )
        for name, place in context.brought_in.items()
        if name not in context.read
    ]
    if unread:
        raise InputError(*unread)
    for name, place in context.rebound.items():
        if name not in context.read:
            cause = f"'{name}' is set, but no formula reads it, so this has no effect."
            context.warnings.append(Problem(place, cause, "Use it, or remove it.", names=(name,)))
    spec = context.study.spec
    for name in sorted(context.user_names.intersection(BUILT_IN)):
        places = [spec.at(kind, name) for kind in ("parameters", "define") if name in getattr(spec, kind)]
        cause = f"Your '{name}' hides the built-in one, in every formula that reads it."
        context.warn(
            next(iter(places), context.brought_in.get(name, spec.at())), cause, "Rename it, unless that is meant."
        )


class _TreeForks(Forks):
    keys = ("end", "choose", "delay")

    def __init__(self, study: schema.StudyFile) -> None:
        super().__init__(study.events, "")
        self.models = study.models
        self.compiled: dict[Hashable, Model] = {}

    def branch(self, name: str, entry: schema.BranchSpec, scope: Scope) -> Branch:
        checks: list[Check] = []
        toll = scope.amounts(entry.toll, f"toll of '{name}'", checks)
        worth, time = _discounted(toll, scope, checks), scope.delay
        if entry.delay is not None:
            delay = scope.duration(entry.delay)
            checks.append(Check(NOT_NEGATIVE, delay, entry.at("delay"), f"delay of '{name}'"))
            scope = scope.given(delayed=scope.delay + delay)
        then: Fork | Ending | Model
        if entry.next is not None:
            then = self.fork("chance", entry.next, scope, entry.at("next"))
        elif entry.choose is not None:
            then = self.fork("decision", entry.choose, scope, entry.at("choose"))
        elif entry.end is not None:
            amounts = scope.amounts(entry.end, f"at the end of '{name}'", checks)
            then = Ending(amounts, _discounted(amounts, scope, checks), notes(entry, "end"), scope.delay)
        else:
            then = self._destination(name if entry.to is None else entry.to, scope, entry.at("to"))
        return Branch(name, "", ONE, toll, then, tuple(checks), worth, place=entry.at(), time=time)

    def _destination(self, name: str, scope: Scope, place: Place) -> Fork | Model:
        if name in self.events:
            return self.event(name, scope, place)
        if name not in self.models:
            remedy = "Give the branch 'end' with its amounts, 'next' with more branches, or 'to' with a model."
            cause = f"The branch leads to '{name}', which is no model or event."
            raise mistake(place, cause, suggestion(name, [*self.models, *self.events], remedy))
        key = (name, scope.delay, tuple(scope.bindings.values()), described(scope.chosen))
        if key not in self.compiled:
            scope.context.tests.clear()
            model = compiler_for(self.models[name].type).compile_model(name, self.models[name], scope)
            self.compiled[key] = replace(model, tests=tuple(dict.fromkeys(scope.context.tests)))
        return self.compiled[key]


def _discounted(amounts: Amounts, scope: Scope, checks: list[Check]) -> Amounts:
    discounts = scope.discounts(checks)
    return {outcome: discounts[outcome].factor(scope.delay) * amount for outcome, amount in amounts.items()}


def _strategies(tree: Fork, place: Place) -> tuple[Strategy, ...]:
    strategies: dict[str, Strategy] = {}
    for choices, fork in _policies(tree, place):
        name = " / ".join(choices)
        if name in strategies:
            raise mistake(place, f"Two strategies would be named '{name}'.", "Rename one of the choices.")
        strategies[name] = _strategy(name, fork)
    return tuple(strategies.values())


def _policies(fork: Fork, place: Place) -> list[tuple[tuple[str, ...], Fork]]:
    """Each way of making all the decisions under `fork`: the choices, and the tree that is left."""
    options = [
        [(choices, replace(branch, then=inner)) for choices, inner in _policies(branch.then, place)]
        if isinstance(branch.then, Fork)
        else [((), branch)]
        for branch in fork.branches
    ]
    if (sum if fork.kind == "decision" else math.prod)(map(len, options)) > MAX_POLICIES:
        raise mistake(
            place, f"The decisions make over {MAX_POLICIES:,} strategies.", "Write out those that make sense."
        )
    if fork.kind == "decision":
        return [((b.name, *choices), replace(fork, branches=(b,))) for option in options for choices, b in option]
    return [
        (tuple(name for choices, _ in picked for name in choices), replace(fork, branches=tuple(b for _, b in picked)))
        for picked in itertools.product(*options)
    ]


def _strategy(name: str, fork: Fork) -> Strategy:
    checks: list[Check] = []
    paths = []
    expected: Amounts = {}
    models: dict[Model, Node] = {}
    for walk in walks(fork, checks):
        worth = walk.end.worth if isinstance(walk.end, Ending) else {}
        for branch in walk.branches:
            worth = add(worth, branch.worth)
        model = walk.end if isinstance(walk.end, Model) else None
        paying: list[Branch | Ending] = [*walk.branches, *([walk.end] if isinstance(walk.end, Ending) else [])]
        paths.append(Path(walk.route, walk.weight, worth, model, tuple((each.time, each.worth) for each in paying)))
        expected = add(expected, weighted(walk.weight, worth))
        if model is not None:
            models[model] = models.get(model, ZERO) + walk.weight
    return Strategy(name, tuple(paths), tuple(dict.fromkeys(checks)), expected, models)
