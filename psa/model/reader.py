"""A formula's names and calls, resolved in a scope: definitions, inputs, tables and curves."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from psa.errors import InputError, Place, Problem, mistake, suggestion
from psa.formula.build import CONSTANTS, Test, build
from psa.formula.functions import hazard_to_prob
from psa.formula.graph import ZERO, Label, Node, Varies, apply, constant, look_up, parameter, require
from psa.formula.hazards import Hazard, NamedHazard, increase
from psa.formula.parser import PLACEHOLDER, Call, Formula, Name, Quoted, Syntax, written
from psa.model.curves.building import CurveSetting, cumulative_hazard
from psa.model.names import unknown
from psa.study.families.formulas import settled
from psa.study.families.lists import described, partly_filled

if TYPE_CHECKING:
    from psa.model.scope import Binding, Scope


def _usage(name: str, formula: Formula) -> str:
    return f"Write {name}({', '.join(formula.arguments)})."


@dataclass
class SettledDefinitions:
    """Those that have been read in scopes that differ only in their members of lists.

    Each of the `values` holds wherever the members that it needed are chosen. `consulted` logs each list that is read,
    with the act that chose its member. `open` are those that are being read.
    """

    values: dict[Formula, list[tuple[list[tuple[str, str]], Node]]] = field(default_factory=dict)
    consulted: list[tuple[str, object]] = field(default_factory=list)
    open: list[tuple[str, Formula]] = field(default_factory=list)


@dataclass(frozen=True)
class Reader:
    """Reads a formula in `scope`. Inside the binding of `own`, that name means the binding outside it."""

    scope: Scope
    own: str = ""
    outer: Binding | None = None
    arguments: Mapping[str, Node | str] = field(default_factory=dict)  # Values, or names of tables and curves.

    def within(self, members: tuple[tuple[str, str], ...], place: Place) -> Reader:
        return replace(self, scope=self.scope.choosing(members)) if members else self

    def built(self, formula: Formula) -> Node:
        reader, context = self.within(formula.place.members, formula.place), self.scope.context
        place, chosen = formula.place, reader.scope.chosen
        if chosen:
            place = place.among(described(chosen))
        syntax, read = settled(formula, place, context.study.lists, chosen)
        reader._consult(read)
        if syntax is not formula.syntax:
            filled = replace(formula, syntax=syntax, place=place)
            if problems := list(unknown(filled, context.user_names, context.study.spec)):
                raise InputError(problems[0])
        return build(syntax, reader, formula.place)

    def _meaning(self, name: str) -> tuple[Formula, Reader] | None:
        """The formula that `name` stands for, with its reader."""
        if name != self.own:
            self.scope.context.read.add(name)
        binding = self.outer if name == self.own else self.scope.bindings.get(name)
        if binding is not None:
            return binding.formula, Reader(self.scope, name, binding.outer)
        defined = self.scope.context.study.spec.define.get(name)
        return None if defined is None else (defined, Reader(self.scope))

    def value(self, name: Name, place: Place) -> Node:
        if (given := self.arguments.get(name.name)) is not None:
            if isinstance(given, Node) and name.component is None:
                return given
            return self._input(Name(self.target(name.name, place), name.component), place)
        meaning = self._meaning(name.name)
        if meaning is None:
            return self._input(name, place)
        formula, reader = meaning
        if formula.arguments:
            raise mistake(place, f"'{name.name}' needs its arguments.", _usage(name.name, formula))
        if name.component is not None:
            return self._input(Name(self.target(name.name, place), name.component), place)
        known = self.scope.definitions
        for members, node in known.values.setdefault(formula, []):
            if all(each in self.scope.chosen and self.scope.chosen[each].key == key for each, key in members):
                self._consult(each for each, _ in members)
                return node
        self._enter(name.name, formula)
        before = len(known.consulted)
        node = self.scope.kept(reader.built(formula), Label(name.name, formula.place, formula.text))
        known.open.pop()
        needed = {each for each, chooser in known.consulted[before:] if self.scope.choosers.get(each) is chooser}
        known.values[formula].append(([(each, self.scope.chosen[each].key) for each in needed], node))
        return node

    def _consult(self, lists: Iterable[str]) -> None:
        self.scope.definitions.consulted += [(each, self.scope.choosers.get(each)) for each in lists]

    def compared(self, test: Test) -> None:
        self.scope.context.tests.append(test)

    def _enter(self, name: str, formula: Formula) -> None:
        opened = [earlier for _, earlier in self.scope.definitions.open]
        if formula in opened:
            loop = " -> ".join(earlier for earlier, _ in self.scope.definitions.open[opened.index(formula) :])
            remedy = "Give one of them a new name. Only a 'set' may read the very name that it rebinds."
            raise mistake(formula.place, f"These names depend on each other in a loop: {loop} -> {name}.", remedy)
        self.scope.definitions.open.append((name, formula))

    def target(self, name: str, place: Place) -> str:
        """The table, curve or parameter that `name` is bound to."""
        if isinstance(given := self.arguments.get(name), Node):
            raise mistake(place, f"The argument '{name}' is given one number.", "Give it a table's or a curve's name.")
        if given is not None:
            return given
        if "<" in name and self.scope.context.study.lists:
            self._consult(found[1] for found in PLACEHOLDER.finditer(name))
            name = self.scope.context.study.lists.filled(name, self.scope.chosen, place)
        meaning = self._meaning(name)
        if meaning is None or meaning[0].arguments:
            return name
        formula, reader = meaning[0], meaning[1].within(meaning[0].place.members, place)
        if formula.bare_name is None:
            cause = f"'{name}' is one number here ({formula.place}), with no arguments or components."
            raise mistake(place, cause, f"Write {name} alone, or put * before the bracket.")
        self._enter(name, formula)
        target = reader.target(formula.bare_name, formula.place)
        self.scope.definitions.open.pop()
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
        if call.name not in context.user_names and call.name not in self.arguments:
            return None
        name, given = self.target(call.name, place), call.arguments
        if (defined := context.study.spec.define.get(name)) is not None and defined.arguments:
            return self._defined(name, defined, call, place)
        if name in context.study.tables:
            column = given[-1].text if len(given) == 2 and isinstance(given[-1], Quoted) else None
            if call.keywords or len(given) != (1 if column is None else 2):
                raise mistake(place, f"'{name}' is a table.", f'Write {name}(key) or {name}(key, "column").')
            if column is None and context.study.tables[name].formulas:
                found = context.study.tables[name].computed(build(given[0], self, place), self._row)
                return self.scope.kept(found, Label(name, context.study.spec.at("tables", name)))
            table = context.study.tables[name].column(column, place)
            context.tables_called.setdefault(table, place)
            return self.scope.kept(look_up(table, build(given[0], self, place)), Label(name, table.place))
        if name in context.study.spec.curves:
            if call.keywords or len(given) != 1:
                raise mistake(place, f"'{name}' is a curve.", f"Write {name}(t) for survival to time t.")
            survival = apply("exp", -context.curves.read(self.hazard(name, place), build(given[0], self, place)))
            return self.scope.kept(survival, Label(name, context.study.spec.at("curves", name)))
        if name in context.study.spec.parameters:
            remedy = "To multiply, put * before the bracket."
            raise mistake(place, f"'{name}' is a parameter, not a function.", remedy, names=(name,))
        return self._unset(name, place)

    def _row(self, name: str, formula: Formula) -> Node:
        """Of a table. Like a definition, it is read where the table is."""
        self._enter(name, formula)
        node = Reader(self.scope).built(formula)
        self.scope.definitions.open.pop()
        return self.scope.kept(node, Label(name, formula.place, formula.text))

    def _defined(self, name: str, formula: Formula, call: Call, place: Place) -> Node:
        """Its arguments are seen by its own formula only. All other names mean what they do where it is called."""
        given = dict(zip(formula.arguments, call.arguments, strict=False)) | dict(call.keywords)
        if len(call.arguments) + len(call.keywords) != len(given) or set(given) != set(formula.arguments):
            raise mistake(place, f"'{name}' is not given each of its arguments once.", _usage(name, formula))
        arguments = {key: self._argument(each, place) for key, each in given.items()}
        self._enter(name, formula)
        node = Reader(self.scope, arguments=arguments).built(formula)
        self.scope.definitions.open.pop()
        return self.scope.kept(node, Label(name, formula.place, formula.text))

    def _argument(self, syntax: Syntax, place: Place) -> Node | str:
        if isinstance(syntax, Name) and syntax.component is None and self._is_callable(syntax.name, set()):
            return self.target(syntax.name, place)
        return build(syntax, self, place)

    def _is_callable(self, name: str, seen: set[Formula]) -> bool:
        """Whether it stands for a table, a curve or a parameter with components."""
        context, spec = self.scope.context, self.scope.context.study.spec
        if name in self.arguments:
            return isinstance(self.arguments[name], str)
        self._consult(found[1] for found in PLACEHOLDER.finditer(name))
        name = partly_filled(name, self.scope.chosen)
        if (meaning := self._meaning(name)) is None:
            return (
                name in spec.tables or name in spec.curves or (name in spec.parameters and name not in context.columns)
            )
        formula, reader = meaning[0], meaning[1].within(meaning[0].place.members, Place())
        if formula.bare_name is None or formula in seen:
            return False
        return reader._is_callable(formula.bare_name, seen | {formula})

    def _cycle_prob(self, call: Call, place: Place) -> Node:
        if call.keywords or len(call.arguments) != 2 or not isinstance(call.arguments[0], Name):
            raise mistake(place, "cycle_prob() takes a curve's name and a time.", "Write cycle_prob(curve, time).")
        name = self.target(call.arguments[0].name, place)
        if name not in self.scope.context.study.spec.curves and name in self.scope.context.brought_in:
            return self._unset(name, place)
        hazard, time = self.hazard(name, place), build(call.arguments[1], self, place)
        at, times = (
            self.scope.context.study.spec.at("curves", name),
            (time, time + self.built_in("cycle_length", place)),
        )
        early, late = (
            self.scope.kept(
                self.scope.context.curves.read(hazard, t), Label(f"{name}, cumulative hazard at the {moment}", at)
            )
            for t, moment in zip(times, ("start", "end"), strict=True)
        )
        return hazard_to_prob(increase(early, late))

    def hazard(self, name: str, place: Place) -> Hazard:
        study = self.scope.context.study
        entry = study.spec.curves.get(name)
        if entry is None:
            raise mistake(place, f"There is no curve '{name}'.", suggestion(name, study.spec.curves))
        self._enter(name, Formula(name, Name(name), entry.at()))
        reader = Reader(self.scope.choosing(entry.at().members))
        setting = CurveSetting(
            study,
            self.scope.year,
            self.scope.variables.get("cycle_length"),
            reader.scope.read,
            lambda duration: reader.scope.duration(duration, structural=True),
            lambda other, at: reader.hazard(reader.target(other, at), at),
            self.scope.context.warnings.append,
        )
        hazard = cumulative_hazard(entry, setting)
        self.scope.definitions.open.pop()
        return self.scope.context.curves.named(NamedHazard(name, hazard) if self.scope.context.labels else hazard, name)
