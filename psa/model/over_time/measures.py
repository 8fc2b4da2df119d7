"""`measures` -> nodes, which read the cohort at one moment through variables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from psa.errors import InputError, Place, Problem, mistake, suggestion
from psa.formula.graph import ZERO, Node, Varies, in_order, total, variable
from psa.formula.parser import Call, Name, Quoted
from psa.model.compiled import Strategy
from psa.model.names import in_measures
from psa.model.reader import Reader
from psa.model.scope import Scope

_MOMENT = Varies.CYCLE | Varies.DRAW

ALIVE_NAME = "alive"
ALIVE = variable("alive", _MOMENT)
NOW = variable("time since the decision", Varies.CYCLE)


def share_of(state: str) -> Node:
    return variable(f"share in {state}", _MOMENT)


def total_of(outcome: str) -> Node:
    """So far, of an outcome that is no sum."""
    return variable(f"total of {outcome}", _MOMENT)


def series(states: Iterable[str], strategy: Strategy) -> dict[str, Node]:
    """All that can be followed over time, by name. A state that is itself called 'alive' gives way."""
    shares = {f"{state} (state)" if state == ALIVE_NAME else state: share_of(state) for state in states}
    return shares | ({ALIVE_NAME: ALIVE} if shares else {}) | strategy.measures


def refuse_unset(node: Node, remedy: str) -> None:
    """A model meets a name with no value only where someone is. These formulas are read in any case."""
    for each in in_order([node]):
        if each.op == "require" and each.args[0] is ZERO and isinstance(each.detail, Problem):
            raise InputError(replace(each.detail, remedy=remedy))


def with_measures(strategies: tuple[Strategy, ...], scope: Scope) -> tuple[Strategy, ...]:
    """A measure sees what its strategy sets at the root of the tree."""
    context, spec = scope.context, scope.context.study.spec
    if not spec.measures:
        return strategies
    states = tuple(dict.fromkeys(state.name for each in strategies for model in each.models for state in model.states))
    for name in set(spec.measures) & {*states, ALIVE_NAME}:
        cause = f"'{name}' is followed over time already, so no measure can have that name."
        raise mistake(spec.at("measures", name), cause, "Rename the measure.")
    scope = Scope(replace(context, user_names=context.user_names | in_measures(spec))).inside("a measure")
    measured = []
    for strategy in strategies:
        own = scope.entering(spec.strategies[strategy.paths[0].route[0]]).given(time=NOW)
        measures: dict[str, Node] = {}
        reader = _MeasureReader(own, states=states, taken=frozenset(context.user_names), earlier=measures)
        for name, formula in spec.measures.items():
            measures[name] = reader.built(formula)
            refuse_unset(measures[name], "A measure reads parameters, time, and what each strategy itself sets.")
        measured.append(replace(strategy, measures=measures))
    return tuple(measured)


@dataclass(frozen=True)
class _MeasureReader(Reader):
    """`taken` are the names that the rest of the study gives a meaning."""

    states: tuple[str, ...] = ()
    taken: frozenset[str] = frozenset()
    earlier: Mapping[str, Node] = field(default_factory=dict)

    def value(self, name: Name, place: Place) -> Node:
        word, spec = name.name, self.scope.context.study.spec
        if word in self.taken and (word == ALIVE_NAME or word in self.earlier):
            cause = f"'{word}' is both {'a measure' if word in self.earlier else 'built in'} and a name of yours."
            raise mistake(place, cause, "Rename one of them.")
        if word in self.taken or word in ("time", "year") or word not in in_measures(spec):
            return super().value(name, place)
        if name.component is None and word in self.earlier:
            return self.earlier[word]
        if name.component is None and word == ALIVE_NAME:
            self._need_states(word, place)
            return ALIVE
        if word in spec.measures:
            raise mistake(place, f"A measure can read only those above it, and '{word}' is not.", "Reorder them.")
        meant = {"share": 'share("State")', "total": 'total("outcome")', ALIVE_NAME: ALIVE_NAME}
        way = meant.get(word) or (f'total("{word}")' if word in spec.outcomes else f'share("{word}")')
        raise mistake(place, f"'{word}' is no number as it stands.", f"Write {way}.")

    def call(self, call: Call, place: Place) -> Node | None:
        names = [each.text for each in call.arguments if isinstance(each, Quoted)]
        is_quoted = bool(names) and len(names) == len(call.arguments) and not call.keywords
        if call.name not in ("share", "total") or (call.name in self.taken and not is_quoted):
            if call.name not in self.taken and call.name in in_measures(self.scope.context.study.spec):
                self.value(Name(call.name), place)
                raise mistake(place, f"'{call.name}' takes no arguments.", f"Write {call.name} alone.")
            return super().call(call, place)
        if not is_quoted:
            what = "states" if call.name == "share" else "outcomes"
            example = (*self.states, "Sick")[0] if call.name == "share" else next(iter(self.scope.context.outcomes))
            raise mistake(place, f"{call.name}() takes {what}, in quotes.", f'Write {call.name}("{example}").')
        parts = self._states(names, place) if call.name == "share" else self._outcomes(names, place)
        if twice := next((each for each in parts if parts.count(each) > 1), None):
            raise mistake(place, f"{call.name}() would count '{twice}' twice.", "Name it once.")
        return total(map(share_of if call.name == "share" else total_of, parts))

    def _need_states(self, word: str, place: Place) -> None:
        if not self.states:
            cause = f"No strategy leads to a model, so there are no states for '{word}' to count."
            raise mistake(place, cause, 'In a decision tree, a measure can read total("outcome").')

    def _states(self, names: list[str], place: Place) -> list[str]:
        self._need_states("share", place)
        for name in names:
            if name not in self.states:
                raise mistake(place, f"There is no state '{name}'.", suggestion(name, self.states), names=(name,))
        return names

    def _outcomes(self, names: list[str], place: Place) -> list[str]:
        outcomes, parts = self.scope.context.outcomes, list[str]()
        for name in names:
            for member in self.scope.chosen.values():  # Text takes a member's label, but an outcome's name its key.
                name = name if name in outcomes else name.replace(member.label, member.key)
            if name not in outcomes:
                raise mistake(place, f"There is no outcome '{name}'.", suggestion(name, outcomes), names=(name,))
            parts += outcomes[name].parts or (name,)
        return parts
