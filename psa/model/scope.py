"""What names mean at one point of the tree. A name is resolved where it is used, by the nearest `set`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from psa.errors import Place, Problem, listed, mistake, suggestion
from psa.formula.build import Test
from psa.formula.graph import ZERO, Label, Node, apply, labelled
from psa.formula.hazards import Hazard
from psa.formula.lookup import Lookup
from psa.formula.parser import Formula, Number
from psa.model.checks import AMOUNT, Check, Rule
from psa.model.compiled import Amounts, Trait
from psa.model.curves.reads import CurvesRead
from psa.model.outcomes import Discount, Outcome
from psa.model.reader import Reader, SettledDefinitions
from psa.study import schema
from psa.study.families.formulas import member_given
from psa.study.families.lists import Chosen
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
    curves: CurvesRead = field(default_factory=CurvesRead)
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
    chosen: Chosen = field(default_factory=dict)
    choosers: Mapping[str, object] = field(default_factory=dict)  # For each list, a token of the act that chose.
    _choices: dict[tuple[tuple[str, str], ...], Scope] = field(default_factory=dict, init=False)
    definitions: SettledDefinitions = field(default_factory=SettledDefinitions, init=False)

    def entering(self, entry: schema.BranchSpec | schema.StateSpec) -> Scope:
        """With the members of the entry's family, and all that it sets."""
        lists, scope = self.context.study.lists, self.choosing(entry.at().members)
        for name, formula in entry.set.items():
            if name in dict(formula.place.members):
                cause = f"This entry is written for each '{name}', so it cannot choose another."
                raise mistake(formula.place, cause, f"Give the list a second name, as in lists: {{other: {name}}}.")
            if name in lists:
                scope = scope.choosing(((name, member_given(formula, name, lists, scope.chosen).key),))
        return scope.bind({name: formula for name, formula in entry.set.items() if name not in lists})

    def choosing(self, members: tuple[tuple[str, str], ...]) -> Scope:
        """With these members of lists."""
        new = tuple((name, key) for name, key in members if name not in self.chosen or self.chosen[name].key != key)
        if new and new not in self._choices:
            chosen = {**self.chosen, **self.context.study.lists.at(Place(members=new))}
            choosers = {**self.choosers, **{name: object() for name, _ in new}}
            self._choices[new] = made = replace(self, chosen=chosen, choosers=choosers)
            object.__setattr__(made, "definitions", self.definitions)
        return self._choices[new] if new else self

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
        node = Reader(self).built(formula)
        return node if node.value is None or structural else self.kept(node, Label("", formula.place, formula.text))

    def hazard(self, curve: str, place: Place) -> Hazard:
        reader = Reader(self.choosing(place.members))
        return reader.hazard(reader.target(curve, place), place)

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
                force = rate if outcome.compounding == "continuous" else apply("log1p", rate)
                steps.append((year * self.year, force / self.year))
            if not outcome.parts:
                discounts[name] = Discount(tuple(steps) if steps and self.context.discounted else ((0.0, ZERO),))
        return discounts
