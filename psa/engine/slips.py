"""What a compiled study does that its author most likely did not mean. Every command warns of these."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from psa.engine.dose_rewards import dose_rewards
from psa.engine.first_draws import first_draws
from psa.errors import Kind, Place, Problem, listed, nearest, suggestion
from psa.formula.graph import Varies, in_order
from psa.formula.values import Values
from psa.model.compiled import CycleModel, Decision
from psa.model.missed_moments import missed_moments
from psa.model.one_offs import one_offs
from psa.sampling.designs import Design
from psa.sampling.inputs import Inputs
from psa.sampling.patients import Patients, Population
from psa.study.contents import contents
from psa.study.load import Study
from psa.study.reference import compared_outcomes, counts_qalys, parts_of
from psa.study.schema import BranchSpec, StateSpec
from psa.study.units import length

_DRAWS = 8
_AMOUNTS = ("toll", "end", "reward", "entry", "initial", "final")
_HARMS = re.compile(
    r"(^|[\W_])(daly|death|mortality|case|event|infection|admission|stroke|fracture|yll|yld|relapse|complication"
    r"|hospitali[sz]ation)s?$",
    re.IGNORECASE,
)
_MONEY = re.compile(r"cost|kosten|co[uû]ts?\b|spend|expen[ds]|^(price|money|gbp|usd|eur)s?$", re.IGNORECASE)


def in_models(
    study: Study, decision: Decision, inputs: Inputs, populations: Mapping[str, Population]
) -> Iterator[Problem]:
    base = Values(inputs.base_case(), 1)
    lengths = {name: float(length(each.per, decision.time_unit)) for name, each in decision.outcomes.items()}
    timed = [
        each
        for each in decision.models
        if any(test.op in ("==", "!=") and test.node.varies & ~Varies.DRAW for test in each.tests)
    ]
    with np.errstate(all="ignore"):
        qalys = [name for name in study.spec.outcomes if counts_qalys(study.spec, name)]
        for stepped in (each for each in decision.models if isinstance(each, CycleModel)):
            yield from one_offs(stepped, base, lengths)
            yield from dose_rewards(stepped, base, lengths, qalys)
        if not timed:
            return
        drawn = first_draws(study.spec, inputs, Design("random", 0, _DRAWS, ()), _DRAWS)
        rows = {name: np.append(base.inputs[name], np.broadcast_to(drawn[name], _DRAWS)) for name in drawn}
        patients = Patients(0, np.zeros(1, dtype=np.int64), range(1 + _DRAWS), populations)
        for model in timed:
            read = set(in_order(test.node for test in model.tests))
            traits = [each for each in model.attributes if each.variable in read]
            columns = patients.attributes(model.name, [each.name for each in traits]) if traits else []
            given = {each.variable: column[0] for each, column in zip(traits, columns, strict=True)}
            yield from missed_moments(model, Values(rows, 1 + _DRAWS).at(given))


def in_outcomes(study: Study) -> Iterator[Problem]:
    """Where the outcomes to compare are not named, and the choice is open to doubt."""
    spec, (cost, effect) = study.spec, compared_outcomes(study.spec)
    others = [name for name in spec.outcomes if name not in parts_of(spec, cost) | parts_of(spec, effect)]
    money = [name for name in spec.outcomes if _MONEY.search(name)]
    if cost is None and money:
        cause = f"No outcome is named 'cost', so strategies are ranked by '{effect}' alone."
        yield Problem(spec.at("outcomes", money[0]), cause, f"Add 'cost: {money[0]}' to 'analysis'.")
    elif effect in money and spec.analysis.effect is None:
        cause = f"'{effect}' is taken for the effect, of which more is better."
        yield Problem(spec.at("outcomes", effect), cause, "Make it a part of the sum 'cost', or name the 'effect'.")
    elif spec.analysis.effect is None and effect is not None and not counts_qalys(spec, effect):
        if rivals := [name for name in others if counts_qalys(spec, name) or "daly" in name.casefold()]:
            cause = f"The effect is taken to be '{effect}', the first outcome, and not {listed(rivals)}."
            yield Problem(
                spec.at("outcomes", rivals[0]),
                cause,
                f"Add 'effect: {rivals[0]}' to 'analysis', or 'effect: {effect}'.",
            )
        elif cost is not None and (rivals := [name for name in others if name not in money]):
            cause = f"The effect is taken to be '{effect}', the first outcome, and not {listed(rivals)}."
            yield Problem(spec.at("outcomes", effect), cause, f"To say so, add 'effect: {effect}' to 'analysis'.")
    for key, name in (("cost", cost), ("effect", effect)):
        sums = [each for each in others if name in parts_of(spec, each)]
        if sums and getattr(spec.analysis, key) is None:
            cause = f"Strategies are compared by '{name}', which is only a part of '{sums[0]}'."
            yield Problem(
                spec.at("outcomes", sums[0]), cause, f"Add '{key}: {sums[0]}' to 'analysis', or '{key}: {name}'."
            )
    if cost is not None and spec.analysis.cost is None:
        summed = {part for each in spec.outcomes.values() for part in each.sum or ()}
        aside = [name for name in money if name in others and name not in summed and not spec.outcomes[name].sum]
        if aside := [name for name in aside if "undiscounted" not in name.casefold()]:
            cause = f"The cost that is compared is '{cost}', which leaves out {listed(aside)}."
            remedy = f"Add it to the 'sum' of the cost. If it is to stay apart, add 'cost: {cost}' to 'analysis'."
            yield Problem(spec.at("outcomes", aside[0]), cause, remedy)
    if effect is not None and _HARMS.search(effect) and "better" not in spec.outcomes[effect].given:
        remedy = "Add 'better: lower'. If it counts harm averted, add 'better: higher'."
        yield Problem(spec.at("outcomes", effect), f"More of '{effect}' counts as better.", remedy)


def unread(study: Study, decision: Decision) -> Iterator[tuple[str, str]]:
    """The kinds and names of all inputs that nothing reads."""
    spec, read = study.spec, set(decision.names_read)
    read |= {str(each.table) for each in spec.curves.values()}
    read |= {str(each.mortality.fit) for each in spec.models.values() if each.mortality}
    for kind in ("parameters", "tables", "curves", "define"):
        places = {name: spec.at(kind, name) for name in getattr(spec, kind)}
        # A family may have members that nothing needs, such as the diagonal of a matrix beside 'rest'.
        families = {(at.file, at.line) for name, at in places.items() if at.members and name in read}
        for name, at in places.items():
            if name not in read and not (at.members and (at.file, at.line) in families):
                yield kind, name


def in_overrides(study: Study, decision: Decision) -> Iterator[Problem]:
    """A misspelt name that was to override one of a family, from a sheet, or from the file that the study extends."""
    spec, idle = study.spec, list(unread(study, decision))
    for kind, name in idle:
        place = spec.at(kind, name)
        if name in study.options.get("set", ()) and not study.scenarios and not study.subgroups:
            yield Problem(place, f"'{name}' is fixed, but nothing reads it, so that changes nothing.")
        elsewhere = [
            each for each in getattr(spec, kind) if spec.at(kind, each).file != place.file and (kind, each) not in idle
        ]
        elsewhere += [each for each in getattr(spec, kind) if spec.at(kind, each).members and (kind, each) not in idle]
        if place.file == study.file and place.keys[0] != "analysis" and (meant := nearest(name, elsewhere, 0.8)):
            cause = f"'{name}' is read by nothing, so it changes nothing."
            yield Problem(place, cause, f"Did you mean '{meant}'?", Kind.UNREAD)


def unreachable(study: Study, decision: Decision) -> Iterator[Problem]:
    """Under any strategy, whatever the parameters."""
    reached: dict[str, set[str]] = {}
    for model in decision.models:
        seen = set() if model.has_edges else set(range(len(model.states)))
        new = {edge.target for edge in model.start} | set(model.inflow)
        while new:
            seen |= new
            new = {edge.target for number in new for edge in model.states[number].edges} - seen
        reached.setdefault(model.name, set()).update(model.states[number].name for number in seen)
    for name, entry in study.spec.models.items():
        if name not in reached:
            yield Problem(entry.at(), f"No strategy leads to the model '{name}'.", "Name it in a 'to', or remove it.")
        for state in (state for state in entry.states if state not in reached.get(name, entry.states)):
            yield Problem(entry.at("states", state), f"'{state}' is unreachable.", "Add a branch to it, or remove it.")


def own_warnings(warnings: Iterable[Problem]) -> tuple[Problem, ...]:
    """Of a scenario or a subgroup. It has no further analyses, so it cannot tell what the study leaves unread."""
    return tuple(each for each in warnings if each.kind is not Kind.UNREAD)


def in_variant(study: Study, decision: Decision, main: Study, at: Place) -> Iterator[Problem]:
    """What the scenario or subgroup `at` that place writes, to no effect. `study` is `main`, as it changes that."""
    spec = study.spec

    def is_own(place: Place) -> bool:
        return place.keys[: len(at.keys)] == at.keys

    idle = list(unread(study, decision))
    entries = [each for each in contents(spec) if isinstance(each, BranchSpec | StateSpec)]
    earned = {name for each in entries for key in _AMOUNTS for name in getattr(each, key, None) or ()}
    idle += [
        ("outcomes", name)
        for name, each in spec.outcomes.items()
        if not each.sum and name not in {*earned, *main.spec.outcomes}
    ]
    led_to = {each.to or each.at().keys[-1] for each in entries if isinstance(each, BranchSpec)}
    idle += [("events", name) for name in spec.events if name not in led_to and name not in main.spec.events]
    for kind, name in idle:
        if is_own(place := spec.at(kind, name)):
            others = [each for each in getattr(main.spec, kind) if each != name]
            remedy = suggestion(name, others, "Read it in a formula, or remove it.")
            yield Problem(place, f"'{name}' is used by nothing, so it changes nothing.", remedy)
    yield from (each for each in unreachable(study, decision) if is_own(each.place) and _is_new(each.place, at, main))


def _is_new(place: Place, at: Place, main: Study) -> bool:
    return len(main.spec.at(*(keys := place.keys[len(at.keys) :])).keys) < len(keys)
