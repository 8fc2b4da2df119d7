"""Curves and running sums as reads of axes, so that a family is worked out once for each time."""

from __future__ import annotations

import math

from psa.codegen import fits
from psa.codegen.forms import CLOCKS, Pick, Read, Sharing, Steps, Times, drawn
from psa.formula.functions import exp, log
from psa.formula.graph import MAX_STEPS, STEP, ZERO, Node, Varies, apply, constant, in_order, rebuilt, total, where
from psa.formula.hazards import AT, Added, Combined, Family, Floored, Hazard, Scaled, Waned, expand, increase

_LASTING = ("variable", "multiply", "divide", "subtract", "negative", "power", "log", "log1p", "log_ndtr")
_NO_VALUE = constant(math.nan)  # One node: NaN equals nothing, so each constant of it is another.


def _within_steps(read: Node, count: Node) -> Node:
    return read + where(apply("outside", count, 0, MAX_STEPS), _NO_VALUE, 0)


def _nameless(formula: Node) -> Node:
    """Without the wording of its faults, which is all that tells apart the curves of one fit."""
    made: dict[Node, Node] = {}
    for node in in_order([formula], lambda each: bool(each.args)):
        args = tuple(made.get(arg, arg) for arg in node.args)
        made[node] = apply("require", *args) if node.op == "require" else rebuilt(node, args)
    return made.get(formula, formula)


def _depth(hazard: Hazard) -> int:
    """How deeply axes of floors and of waning are nested in it. An axis may read only those that are less deep."""
    match hazard:
        case Scaled():
            return _depth(hazard.inner)
        case Combined():
            return max(map(_depth, hazard.parts))
        case Added():
            return max(_depth(hazard.own), _depth(hazard.background))
        case Waned():
            return 1 + max(_depth(hazard.own), _depth(hazard.target))
        case Floored():
            return 1 + max(_depth(hazard.own), _depth(hazard.floor))
    return 0


def _curve_of(survival: Node) -> Node | None:
    if survival.op == "exp" and survival.args[0].op == "negative" and survival.args[0].args[0].op == "curve":
        return survival.args[0].args[0]
    return None


def _survival(hazard: Node) -> Node:
    if hazard.op == "log1p":
        return 1 / (1 + hazard.args[0])
    if hazard.op == "where" and hazard.args[2] is ZERO:
        return where(hazard.args[0], _survival(hazard.args[1]), 1)
    return exp(-hazard)


def _is_lasting(hazard: Hazard) -> bool:
    """Whether it has a value at every time if it has one at time 0. Only then can a product with 0 do without it."""
    if not isinstance(hazard, Family):
        return False
    timed = in_order([hazard.formula], lambda node: bool(node.varies & Varies.STEP))
    return all(node.op in _LASTING for node in timed)


class Curves:
    """`early` holds the first times above 0 at which floors and waning read their curves."""

    def __init__(self, shared: Sharing, fitting: bool) -> None:
        self.shared, self.fitting, self.early = shared, fitting, set[Node]()

    def lowered(self, node: Node) -> Node | None:
        """What is to be worked out in its place, if anything."""
        if node.op == "running_sum":
            term, count = node.args
            return _within_steps(drawn(Read(Steps(term), term, count, summed=True), count), count)
        if node.op in ("multiply", "where"):
            return self._stopped(node)
        # Survival is kept in place of the hazard, since it is often read for two cycles.
        curve = _curve_of(node) or node
        if not isinstance(curve.detail, Hazard):
            return None
        t = curve.args[0]
        if t.varies & CLOCKS == CLOCKS or not t.varies:
            return expand(node) if curve is node else None
        term = self._at(curve.detail, STEP)
        return drawn(Read(Times(t.varies), term if curve is node else _survival(term), t), t)

    def _stopped(self, node: Node) -> Node | None:
        """Survival that a stopping rule makes 0 is read at time 0 from then on, so its axis goes no further."""
        for own, other in ((0, 1), (1, 0)):
            rule, curve = node.args[other], _curve_of(node.args[own])
            if curve is None or rule.op not in ("<", "<=") or not self.shared(rule) or not rule.varies:
                continue
            hazard, t = curve.detail, curve.args[0]
            if not isinstance(hazard, Hazard) or not t.varies == rule.varies & ~Varies.DRAW == Varies.CYCLE:
                continue
            if own == 1 if node.op == "where" else _is_lasting(hazard):
                at = where(rule, t, 0)
                if not at.varies & Varies.DRAW:
                    read = drawn(Read(Times(t.varies, rule), _survival(self._at(hazard, STEP)), at), at)
                    return apply(node.op, *(read if each is node.args[own] else each for each in node.args))
        return None

    def _at(self, hazard: Hazard, t: Node) -> Node:
        if all(map(self.shared, hazard.formulas)):
            return hazard.at(t)
        match hazard:
            case Family(dear=True) if self.fitting:
                return fits.fitted(_nameless(hazard.formula), t)
            case Family():
                return self._family(hazard.formula, t)
            case Combined():
                return hazard.of_parts(t, [self._at(each, t) for each in hazard.parts])
            case Waned():
                return self._waned(hazard, t)
            case Scaled():
                return self._scaled(hazard, t)
            case Added():
                return self._at(hazard.own, t) + self._at(hazard.background, t)
            case Floored() if self.shared(hazard.span):
                return self._floored(hazard, t)
        return hazard.at(t)

    def _family(self, formula: Node, t: Node) -> Node:
        made, formula = {AT: t}, _nameless(formula)
        for node in in_order([formula], lambda each: bool(each.args and each.varies & Varies.STEP)):
            first = node.args[0]
            if node.op == "gamma_hazard" and self.fitting and not self.shared(node):
                made[node] = fits.fitted(node, t)
            elif node.op == "power" and first is AT:
                made[node] = exp(node.args[1] * log(t))  # A shape is above 0, and all draws share the logarithm.
            elif node.op == "power" and first.op == "divide" and first.args[0] is AT:
                made[node] = exp(node.args[1] * (log(t) - log(first.args[1])))
            else:
                made[node] = rebuilt(node, tuple(made.get(arg, arg) for arg in node.args))
        return made.get(formula, formula)

    def _scaled(self, hazard: Scaled, t: Node) -> Node:
        now, (starts, *columns) = self._at(hazard.inner, t), zip(*hazard.steps, strict=True)
        if len(starts) > 1 and all(map(self.shared, starts)):
            index = total(t > start for start in starts[1:])
            ratio, inner, own = (drawn(Pick(index, tuple(map(_nameless, options))), index) for options in columns)
            return own + ratio * increase(inner, now)
        return hazard.of_inner(t, now)

    def _waned(self, hazard: Waned, t: Node) -> Node:
        own, target = self._at(hazard.own, t), self._at(hazard.target, t)
        if not self.shared(hazard.rise):
            return hazard.of_parts(t, own, target)
        self.early |= {hazard.first, hazard.first + hazard.gap}
        axis, passed = Steps(("rises", hazard.rise, _depth(hazard))), hazard.passed(t)
        difference = hazard.difference(self._at(hazard.own, hazard.rise), self._at(hazard.target, hazard.rise))
        differences = drawn(Read(axis, difference, passed, summed=True), passed)
        return hazard.of_parts(t, own, target, differences)

    def _floored(self, hazard: Floored, t: Node) -> Node:
        self.early.add(span := _nameless(hazard.span))
        both, spans, depth = (hazard.own, hazard.floor), apply("floor", t / span), _depth(hazard)

        def at_start(each: Hazard, number: Node) -> Node:
            return drawn(Read(Steps(("spans", span, depth)), self._at(each, STEP * span), number), number)

        gained = apply("max", *(increase(at_start(each, STEP), at_start(each, STEP + 1)) for each in both))
        whole = drawn(Read(Steps(("whole spans", span, depth)), gained, spans, summed=True), spans)
        part = apply("max", *(increase(at_start(each, spans), self._at(each, t)) for each in both))
        return _within_steps(whole + part, spans)
