"""The sheets of survival curves. Each curve is worked out once, a column for each step, and traces refer to it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable

import numpy as np

from psa.excel.cells.formula_layout import Placer
from psa.excel.cells.grid import CellBlock, Chart, ChartSeries, Worksheet, value_of
from psa.excel.cells.references import DOWN, Indexed, Row, reference
from psa.excel.merging import SCENARIO, ByScenario, switched
from psa.excel.sheets.definitions import Definitions
from psa.formula.functions import exp
from psa.formula.graph import CYCLE, MAX_STEPS, ZERO, Label, Node, Varies, apply, in_order, rebuilt
from psa.formula.hazards import Added, Combined, Floored, Hazard, NamedHazard, Scaled, Waned
from psa.formula.values import Values
from psa.model.timeline import Timeline

MAX_LINES = 14  # Of a chart.

_SAME_TIME = 1e-14


def is_by_cycle(node: Node) -> bool:
    """Whether it is a curve's cumulative hazard at a time that changes with the cycle only."""
    return node.op == "curve" and not node.varies & Varies.STATE_TIME


def _bare(time: Node) -> Node:
    """Without the labels of built-in clocks."""
    made: dict[Node, Node] = {}
    for node in in_order([time], lambda each: bool(each.args and each.varies & DOWN)):
        args = tuple(made.get(arg, arg) for arg in node.args)
        is_clock = isinstance(node.detail, Label) and not node.detail.place.keys and not node.detail.text
        made[node] = args[0] if is_clock else rebuilt(node, args)
    return made.get(time, time)


class CurveSheets:
    """The curves of the models that share a `timeline`. They are `read` in each of so many `rows`."""

    def __init__(self, shared: Definitions, timeline: Timeline, rows: int, read: Iterable[Node], unit: str) -> None:
        self.shared, self.timeline, self.rows, self.unit = shared, timeline, rows, unit
        self._ahead = {time: self._cycles_ahead(time) for time in dict.fromkeys(node.args[0] for node in read)}
        self._others: dict[Node, _Clock] = {}
        self._spans: dict[Node, _Clock] = {}
        self._steps: dict[Scaled, list[CellBlock]] = {}
        self._shown: dict[CellBlock, str] = {}

    def _cycles_ahead(self, time: Node) -> int | None:
        """How many cycles later the clock shows this time, if it does so whatever the inputs are."""
        time, now = _bare(time), self.timeline.time(CYCLE)
        usual = {now: 0, self.timeline.time(CYCLE + 1): 1, now + self.timeline.length(): 1}
        for each, ahead in usual.items():
            if time is apply("max", each, 0):
                return ahead
        if any(node.op in ("parameter", "labelled") for node in in_order([time, now])):
            return None
        values = Values({}, 1).at({CYCLE: np.arange(2.0 * self.rows)[:, None]})
        wanted, times = values[time][: self.rows, 0], values[now][:, 0]
        ahead = int(np.abs(times[: self.rows] - wanted[0]).argmin())
        return ahead if np.allclose(wanted, times[ahead : ahead + self.rows], _SAME_TIME, 0) else None

    @functools.cached_property
    def _cycles(self) -> _Clock:
        rows = self.rows + max(each or 0 for each in self._ahead.values())
        title = "Survival curves at the start of each cycle. Survival is EXP(-cumulative hazard)"
        span = self.timeline.length() if self.timeline.is_even else None
        return _Clock(self, "Curves", title, "cycle", rows, self.timeline.time, span)

    def cells(self, node: Node, placer: Placer, survival: bool = False) -> Node:
        """Of a curve `is_by_cycle`: its cumulative hazard, or its survival. `placer` places any time of its own."""
        time, hazard = node.args[0], node.detail
        assert isinstance(hazard, Hazard)
        if (ahead := self._ahead.get(time)) is not None:
            clock = self._cycles
        elif (clock := self._others.get(time)) is None:  # type: ignore[assignment]
            title = "Survival curves, at another time than the start of each cycle"
            clock = self._others[time] = _Clock(self, "Curves", title, "cycle", self.rows, lambda _: placer.place(time))
        found = clock.cumulative(hazard, "")
        if survival:
            found = clock.survival(found, getattr(hazard, "name", ""))
        if ahead is not None and isinstance(hazard, NamedHazard):
            self._shown.setdefault(reference(clock.survival(clock.cumulative(hazard, ""), "")).block, hazard.name)
        moved = reference(found).below(ahead or 0).node
        if found in self.shared.risky:
            self.shared.risky.add(moved)
        return moved

    def spans(self, span: Node, rows: int) -> _Clock:
        if span not in self._spans or self._spans[span].rows < rows:
            title = "Curves with a floor: in each span of time, the larger of the two hazards holds"
            self._spans[span] = _Clock(self, "Curve floors", title, "span", rows, lambda number: number * span, span)
        return self._spans[span]

    @functools.cached_property
    def _step_sheet(self) -> Worksheet:
        headings = ("Curve", f"#From, in {self.unit}s", "#Hazard ratio", "#Cumulative hazard then, with no ratio")
        title = "Hazard ratios that change with time"
        return self.shared.book.sheet("Curve steps", 2, title, (*headings, "#Cumulative hazard then, with the ratios"))

    def steps(self, hazard: Scaled, name: str) -> list[CellBlock]:
        """Columns of each step's start and ratio, and of the cumulative hazard there: before the ratios and after."""
        if hazard not in self._steps:
            sheet, count, place = self._step_sheet, len(hazard.starts), self.shared.place
            sheet.texts(top := sheet.height, 0, [name, "", "", "", ""], "section")
            starts, ratios, inner, own = self._steps[hazard] = [sheet.blank(top + 1, i, count) for i in range(1, 5)]
            for row, (start, ratio) in enumerate(zip(hazard.starts, hazard.ratios, strict=True)):
                starts.put(place(start), row)
                ratios.put(place(ratio), row)
                inner.put(place(hazard.inner.at(start), timed=True) if row else ZERO, row)
            own.values[0] = 0
            own.accumulate(ratios.here.node * (inner.here.below().node - inner.here.node))
        return self._steps[hazard]

    def add_chart(self) -> None:
        if not self._shown:
            return
        clock = self._cycles
        names = clock.work.texts(0, 8, list(self._shown.values())[:MAX_LINES], "note")
        series = [
            ChartSeries(names.cell(0, i), reference(clock.time).down(self.rows), block.here.down(self.rows), i)
            for i, block in enumerate(list(self._shown)[:MAX_LINES])
        ]
        self.shared.book.charts.insert(0, Chart("Survival curves", f"{self.unit.capitalize()}s", "Survival", series))


class _Clock(Placer):
    """A sheet of curves, with a row for each of some times. They are one `span` apart, if they have one."""

    def __init__(
        self,
        curves: CurveSheets,
        name: str,
        title: str,
        each: str,
        rows: int,
        time: Callable[[Node], Node],
        span: Node | None = None,
    ) -> None:
        super().__init__(curves.shared.book, curves.shared.tables, curves.shared.risky)
        self.curves, self.shared, self.rows, self.span, self.each = curves, curves.shared, rows, span, each
        self._sums = self.shared._sums
        self.sheet = self.book.sheet(name, 2, title)
        self.sheet.frozen = (self.sheet.frozen[0], 2)
        self.numbers = self.sheet.column(each, np.arange(float(rows)), "plain")
        self.time = self.own(time(self.numbers.here.node), f"{curves.unit}s")
        self._columns: dict[Hazard, Node] = {}
        self._survival: dict[Node, Node] = {}
        self._curve = ""  # The name of the one in hand.

    @functools.cached_property
    def work(self) -> Worksheet:
        title = f"Steps of the formulas on the sheet '{self.sheet.name}'"
        sheet = self.book.sheet(f"{self.sheet.name} workings", 7, title)
        sheet.column(self.each, np.arange(float(self.rows)), "plain")
        return sheet

    def home(self, placed: Node, label: Label) -> CellBlock:
        return self.sheet.column(label.name, self.rows)

    def aside(self, placed: Node, label: Label) -> CellBlock:
        if not placed.varies & DOWN:
            return self.shared.aside(placed, label)
        return self.work.column(f"{self._curve}: {label.name}", self.rows)

    def elsewhere(self, node: Node) -> Node | None:
        return None if node.varies & DOWN else self.shared.place(node, timed=True)

    def survival(self, cumulative: Node, name: str) -> Node:
        if cumulative not in self._survival:
            self._survival[cumulative] = self.own(exp(-cumulative), f"{name}: survival")
        return self._survival[cumulative]

    def cumulative(self, hazard: Hazard, name: str, shown: bool = True) -> Node:
        """`name` is of the curve that it is a step of. Those that are `shown` get their survival too."""
        if isinstance(hazard, NamedHazard):
            found = self.cumulative(hazard.inner, hazard.name, shown)
            if shown and self.each == "cycle":
                self.survival(found, hazard.name)
            return found
        if hazard not in self._columns:
            formula, step = self._formula(hazard, name, shown)
            self._curve = name
            cells = self._columns[hazard] = self.own(formula, f"{name}: cumulative hazard{step}")
            self.book.watched[reference(cells).block] = f"The curve '{name}' has no value"
        return self._columns[hazard]

    def _formula(self, hazard: Hazard, name: str, shown: bool) -> tuple[Node, str]:
        """With words for what it adds."""

        def of(inner: Hazard) -> Node:
            return self.cumulative(inner, name, shown)

        if isinstance(hazard, ByScenario):
            usual, others = of(hazard.usual), []
            for numbers, other in hazard.others:
                called = f"{name}, in scenario {', '.join(map(str, numbers))}"
                others.append((numbers, self.cumulative(other, called, shown=False)))
            return switched(usual, others, self.place(SCENARIO)), ", in the selected scenario"
        if isinstance(hazard, Scaled):
            return self._scaled(hazard, of(hazard.inner), name), ", with the hazard ratio"
        if isinstance(hazard, Waned):
            own, target, passed = of(hazard.own), of(hazard.target), hazard.passed(self.time)
            self.known[passed] = self.own(passed, f"{name}: changes so far, of the {hazard.rises} by which it wanes")
            return hazard.of_parts(self.time, own, target), ", with waning"
        if isinstance(hazard, Added):
            return of(hazard.own) + of(hazard.background), ", with the background"
        if isinstance(hazard, Combined):
            return hazard.of_parts(self.time, [of(each) for each in hazard.parts]), ", combined"
        if isinstance(hazard, Floored):
            return self._floored(hazard, name, of(hazard.own), of(hazard.floor)), ", with the floor"
        return hazard.at(self.time), ""

    def _scaled(self, hazard: Scaled, inner: Node, name: str) -> Node:
        if len(hazard.ratios) == 1:
            return hazard.ratios[0] * inner
        starts, *others = self.curves.steps(hazard, name)
        ratio, before, own = (Row(reference(self.time), starts.whole, each.whole).node for each in others)
        return own + self.own(ratio, f"{name}: hazard ratio") * (inner - before)

    def _floored(self, hazard: Floored, name: str, own: Node, floor: Node) -> Node:
        if hazard.span is self.span:
            larger = self.sheet.column(
                f"{name}: the larger hazard in the {self.each}, its own or the floor's", self.rows
            )
            rises = (reference(each).below().node - each for each in (own, floor))
            larger.fill(apply("max", *rises), range(self.rows - 1))
            summed = self.work.column(f"{name}: sum of the larger hazards", np.zeros(self.rows))
            summed.accumulate(larger.here.node)
            if self.risky.intersection((own, floor)):
                self.risky.add(summed.here.node)
            return summed.here.node
        number = apply("floor", self.time / hazard.span) + 1
        if number not in self.known:
            self.known[number] = self.own(number, "Which span of 'Curve floors' holds this time, from 1")
        at = reference(self.known[number])
        self.book.watched[at.block] = "A span of 'floor_by' has no value"
        is_free = any(node.op in ("parameter", "labelled") for node in in_order([hazard.span])) or self.span is None
        rows = int(min(np.nanmax(value_of(at.node), initial=1) * (1 + is_free), MAX_STEPS + 1)) + 1
        spans = self.curves.spans(hazard.span, rows)
        so_far, *then = (
            Indexed(at, reference(spans.cumulative(each, name)).down()).node
            for each in (hazard, hazard.own, hazard.floor)
        )
        return so_far + apply("max", own - then[0], floor - then[1])
