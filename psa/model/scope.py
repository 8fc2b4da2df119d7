"""What names mean at one point of the tree. A name is resolved where it is used, by the nearest `set`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from psa.errors import Place, Problem, listed, mistake, suggestion
from psa.formula.build import CONSTANTS, Test, build
from psa.formula.functions import hazard_to_prob
from psa.formula.graph import ZERO, Label, Node, Varies, apply, constant, labelled, look_up, parameter, require
from psa.formula.hazards import Hazard, increase
from psa.formula.lookup import Lookup
from psa.formula.parser import Call, Formula, Name, Number, Quoted, written
from psa.model import curves
from psa.model.checks import AMOUNT, Check, Rule
from psa.model.compiled import Amounts, Trait
from psa.model.outcomes import Discount, Outcome
from psa.study.load import Study
from psa.study.units import Duration, length

_DISCOUNT = Rule(-1 + 1e-9, 1e300, "The discount rate of '{subject}' is {value:.6g}.", "Give a rate such as 3.5%.")
_LIFETIME_DISCOUNT = Rule(0, 1e300, _DISCOUNT.cause, "Give a rate such as 3.5%. A negative one needs a horizon.")
_LIKELY_DISCOUNT = Rule(
    -1, 0.25, "The discount rate of '{subject}' is {value:.0%} a year.", "For 3.5%, write 3.5% or 0.035.", soft=True
)


@dataclass(eq=False)
class Context:
    """What all scopes of one study share. `columns` holds each input's value if nothing varies it, else None.

    With `labels`, every name and every number that stands alone keeps a node of its own, for an export.
    """

    study: Study
    columns: Mapping[str, float | None]
    outcomes: dict[str, Outcome]
    user_names: set[str]
    attributes: Mapping[str, Mapping[str, Place]]  # By model.
    warnings: list[Problem]
    discounted: bool = True
    labels: bool = False
    brought_in: dict[str, Place] = field(default_factory=dict)
    rebound: dict[str, Place] = field(default_factory=dict)
    read: set[str] = field(default_factory=set)
    rates: dict[str, dict[tuple[tuple[float, Node], ...], None]] = field(default_factory=dict)
    tests: list[Test] = field(default_factory=list)  # Since the model in hand was begun.
    tables_called: dict[Lookup, Place] = field(default_factory=dict)
    branches: int = 0

    def warn(self, place: Place, cause: str, remedy: str = "") -> None:
        self.warnings.append(Problem(place, cause, remedy))


@dataclass(frozen=True, eq=False)
class Binding:
    formula: Formula
    outer: Binding | None


@dataclass(frozen=True, eq=False)
class Scope:
    context: Context
    bindings: Mapping[str, Binding] = field(default_factory=dict)
    variables: Mapping[str, Node] = field(default_factory=dict)
    part: str = "the decision tree"
    traits: Mapping[str, Trait] = field(default_factory=dict)
    _resolved: dict[Formula, Node] = field(default_factory=dict, init=False)
    _open: list[tuple[str, Formula]] = field(default_factory=list, init=False)

    def bind(self, formulas: Mapping[str, Formula]) -> Scope:
        if not formulas:
            return self
        spec = self.context.study.spec
        for name, formula in formulas.items():
            known = any(name in names for names in (spec.parameters, spec.define, spec.tables, spec.curves))
            (self.context.rebound if known else self.context.brought_in).setdefault(name, formula.place)
        new = {name: Binding(formula, self.bindings.get(name)) for name, formula in formulas.items()}
        return replace(self, bindings={**self.bindings, **new})

    def given(self, **variables: Node) -> Scope:
        """With these built-in variables."""
        return replace(self, variables={**self.variables, **variables})

    def knowing(self, traits: Iterable[Trait]) -> Scope:
        """With these attributes or trackers of a patient."""
        return replace(self, traits={**self.traits, **{trait.name: trait for trait in traits}})

    def inside(self, part: str) -> Scope:
        return replace(self, part=part)

    @property
    def year(self) -> float:
        return float(length("year", self.context.study.spec.time_unit))

    @property
    def delay(self) -> Node:
        return self.variables.get("delayed", ZERO)

    def is_word(self, formula: Formula, word: str) -> bool:
        """Whether `formula` is a word of the format, such as 'rest', and no name of the user's hides it."""
        return formula.bare_name == word and word not in self.context.user_names

    def kept(self, node: Node, label: Label) -> Node:
        return labelled(node, label) if self.context.labels else node

    def read(self, formula: Formula, structural: bool = False) -> Node:
        """A `structural` number shapes the model, and so stays a constant."""
        node = build(formula.syntax, _Reader(self), formula.place)
        return node if node.value is None or structural else self.kept(node, Label("", formula.place, formula.text))

    def hazard(self, curve: str, place: Place) -> Hazard:
        reader = _Reader(self)
        return reader._hazard(reader._target(curve, place), place)

    def duration(self, duration: Duration, structural: bool = False) -> Node:
        if duration.unit == "cycle":
            raise mistake(
                duration.amount.place, "Only a horizon can be given in cycles.", "Use years, months, weeks or days."
            )
        unit = self.context.study.spec.time_unit
        ratio = length(duration.unit or unit, unit)
        return self.read(replace(duration.amount, text=duration.text), structural) * ratio.numerator / ratio.denominator

    def amounts(
        self, formulas: Mapping[str, Formula], what: str, checks: list[Check], per_time: bool = False
    ) -> Amounts:
        """Amounts by outcome; `checks` gains those that they need. Rewards become amounts per time unit."""
        outcomes, amounts = self.context.outcomes, {}
        for name, formula in formulas.items():
            if name not in outcomes:
                raise mistake(formula.place, f"There is no outcome '{name}'.", suggestion(name, outcomes))
            if outcomes[name].parts:
                raise mistake(
                    formula.place, f"'{name}' is a sum.", f"Give the amount to {listed(outcomes[name].parts)}."
                )
            amounts[name] = self.read(formula)
            checks.append(Check(AMOUNT, amounts[name], formula.place, f"'{name}' {what}"))
            if per_time:
                amounts[name] *= float(length(self.context.study.spec.time_unit, outcomes[name].per))
        return amounts

    def discounts(self, checks: list[Check], lifetime: bool = False) -> dict[str, Discount]:
        discounts, rules = {}, (_LIFETIME_DISCOUNT if lifetime else _DISCOUNT, _LIKELY_DISCOUNT)
        for name, outcome in self.context.outcomes.items():
            given, steps = outcome.discount, []
            if not given and not outcome.parts and self.context.labels:
                given = ((0.0, Formula("0", Number(0.0), Place(keys=("outcomes", name, "discount")))),)
            rates = tuple((year, self.read(formula)) for year, formula in given)
            self.context.rates.setdefault(name, {})[rates] = None
            for (year, rate), (_, formula) in zip(rates, given, strict=True):
                checks += [Check(rule, rate, formula.place, name) for rule in rules]
                steps.append((year * self.year, apply("log1p", rate) / self.year))
            if not outcome.parts:
                discounts[name] = Discount(tuple(steps) if steps and self.context.discounted else ((0.0, ZERO),))
        return discounts


@dataclass(frozen=True)
class _Reader:
    """Reads a formula in `scope`. Inside the binding of `own`, that name means the binding outside it."""

    scope: Scope
    own: str = ""
    outer: Binding | None = None

    def _meaning(self, name: str) -> tuple[Formula, _Reader] | None:
        """The formula that `name` stands for, with its reader."""
        if name != self.own:
            self.scope.context.read.add(name)
        binding = self.outer if name == self.own else self.scope.bindings.get(name)
        if binding is not None:
            return binding.formula, _Reader(self.scope, name, binding.outer)
        defined = self.scope.context.study.spec.define.get(name)
        return None if defined is None else (defined, _Reader(self.scope))

    def value(self, name: Name, place: Place) -> Node:
        meaning = self._meaning(name.name)
        if meaning is None:
            return self._input(name, place)
        formula, reader = meaning
        if name.component is not None:
            return self._input(Name(self._target(name.name, place), name.component), place)
        if formula not in self.scope._resolved:
            self._enter(name.name, formula)
            node = build(formula.syntax, reader, formula.place)
            self.scope._resolved[formula] = self.scope.kept(node, Label(name.name, formula.place, formula.text))
            self.scope._open.pop()
        return self.scope._resolved[formula]

    def compared(self, test: Test) -> None:
        self.scope.context.tests.append(test)

    def _enter(self, name: str, formula: Formula) -> None:
        opened = [earlier for _, earlier in self.scope._open]
        if formula in opened:
            loop = " -> ".join(earlier for earlier, _ in self.scope._open[opened.index(formula) :])
            remedy = "Give one of them a new name. Only a 'set' may read the very name that it rebinds."
            raise mistake(formula.place, f"These names depend on each other in a loop: {loop} -> {name}.", remedy)
        self.scope._open.append((name, formula))

    def _target(self, name: str, place: Place) -> str:
        """The table, curve or parameter that `name` is bound to."""
        meaning = self._meaning(name)
        if meaning is None:
            return name
        formula, reader = meaning
        if formula.bare_name is None:
            cause = f"'{name}' is one number here ({formula.place}), with no arguments or components."
            raise mistake(place, cause, f"Write {name} alone, or put * before the bracket.")
        self._enter(name, formula)
        target = reader._target(formula.bare_name, formula.place)
        self.scope._open.pop()
        return target

    def _input(self, name: Name, place: Place) -> Node:
        context, spec = self.scope.context, self.scope.context.study.spec
        column = name.name if name.component is None else f"{name.name}.{name.component}"
        if column in context.columns:
            return parameter(column)
        if column in self.scope.traits:
            return self.scope.traits[column].variable
        if choices := [other for other in self.scope.traits if other.partition(".")[0] == name.name]:
            raise mistake(
                place, f"'{column}' is not one number of a patient.", suggestion(column, map(written, choices))
            )
        if name.name in spec.parameters:
            choices = [other for other in context.columns if other.partition(".")[0] == name.name]
            raise mistake(
                place, f"'{column}' is not one number of the study.", suggestion(column, map(written, choices))
            )
        if name.name in spec.tables or name.name in spec.curves:
            raise mistake(place, f"'{name.name}' is a table or a curve.", f"Say where to read it: {name.name}(...).")
        if name.component is None and name.name not in context.user_names:
            return self.built_in(name.name, place)
        if name.component is None and name.name in (*self.scope.variables, "year"):
            return self.built_in(name.name, place)
        return self._unset(column, place)

    def _unset(self, name: str, place: Place) -> Node:
        context = self.scope.context
        for model, entry in context.study.spec.models.items():
            if name in entry.trackers or name in context.attributes.get(model, ()):
                cause = f"'{name}' belongs to the patients of '{model}', and has no value in {self.scope.part}."
                return require(ZERO, 0, Problem(place, cause, "Read it in that model's states and branches."))
        remedy = "Set it for every strategy and state that reads it, or give it a default under 'define'."
        return require(ZERO, 0, Problem(place, f"'{name}' is read where no 'set' has given it a value.", remedy))

    def built_in(self, name: str, place: Place) -> Node:
        known = {"year": constant(self.scope.year), "delayed": ZERO, **CONSTANTS, **self.scope.variables}
        if name in known:
            is_clock = known[name].varies & (Varies.CYCLE | Varies.STATE_TIME) and known[name].args
            return self.scope.kept(known[name], Label(name, Place())) if is_clock else known[name]
        if name in ("rest", "lifetime"):
            raise mistake(place, f"'{name}' cannot be used in this formula.", f"Write {name} alone, where it applies.")
        remedy = "It exists in the rewards and branches of a Markov model."
        if name == "cycle_length":
            remedy = "Give the length of time yourself, as in rate_to_prob(rate, 1)."
        return require(ZERO, 0, Problem(place, f"'{name}' has no value in {self.scope.part}.", remedy))

    def call(self, call: Call, place: Place) -> Node | None:
        context = self.scope.context
        if call.name == "cycle_prob" and call.name not in context.user_names:
            return self._cycle_prob(call, place)
        if call.name not in context.user_names:
            return None
        name, given = self._target(call.name, place), call.arguments
        if name in context.study.tables:
            column = given[-1].text if len(given) == 2 and isinstance(given[-1], Quoted) else None
            if call.keywords or len(given) != (1 if column is None else 2):
                raise mistake(place, f"'{name}' is a table.", f'Write {name}(key) or {name}(key, "column").')
            table = context.study.tables[name].column(column, place)
            context.tables_called.setdefault(table, place)
            return self.scope.kept(look_up(table, build(given[0], self, place)), Label(name, table.place))
        if name in context.study.spec.curves:
            if call.keywords or len(given) != 1:
                raise mistake(place, f"'{name}' is a curve.", f"Write {name}(t) for survival to time t.")
            survival = apply("exp", -self._hazard(name, place)(build(given[0], self, place), context.labels))
            return self.scope.kept(survival, Label(name, context.study.spec.at("curves", name)))
        if name in context.study.spec.parameters:
            remedy = "To multiply, put * before the bracket."
            raise mistake(place, f"'{name}' is a parameter, not a function.", remedy, names=(name,))
        return self._unset(name, place)

    def _cycle_prob(self, call: Call, place: Place) -> Node:
        if call.keywords or len(call.arguments) != 2 or not isinstance(call.arguments[0], Name):
            raise mistake(place, "cycle_prob() takes a curve's name and a time.", "Write cycle_prob(curve, time).")
        name = self._target(call.arguments[0].name, place)
        if name not in self.scope.context.study.spec.curves and name in self.scope.context.brought_in:
            return self._unset(name, place)
        hazard, time = self._hazard(name, place), build(call.arguments[1], self, place)
        at, times = (
            self.scope.context.study.spec.at("curves", name),
            (time, time + self.built_in("cycle_length", place)),
        )
        early, late = (
            self.scope.kept(
                hazard(t, self.scope.context.labels), Label(f"{name}, cumulative hazard at the {moment}", at)
            )
            for t, moment in zip(times, ("start", "end"), strict=True)
        )
        return hazard_to_prob(increase(early, late))

    def _hazard(self, name: str, place: Place) -> Hazard:
        study = self.scope.context.study
        entry = study.spec.curves.get(name)
        if entry is None:
            raise mistake(place, f"There is no curve '{name}'.", suggestion(name, study.spec.curves))
        self._enter(name, Formula(name, Name(name), entry.at()))
        hazard = curves.cumulative_hazard(
            entry,
            study,
            self.scope.year,
            self.scope.read,
            lambda duration: self.scope.duration(duration, structural=True),
            lambda other, at: self._hazard(self._target(other, at), at),
            self.scope.context.warnings.append,
        )
        self.scope._open.pop()
        return hazard
