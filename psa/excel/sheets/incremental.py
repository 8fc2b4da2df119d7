"""The fully incremental analysis in formulas: dominance, extended dominance and ICERs follow every change."""

from __future__ import annotations

from typing import Any

import numpy as np

from psa.analysis.comparison import TIE, Comparison
from psa.analysis.frontier import incremental_table
from psa.excel.cells.grid import CellBlock, Worksheet
from psa.excel.cells.references import Reference
from psa.figures import wording
from psa.formula.graph import ZERO

_NONE = 1e300  # In the place of an ICER, where there is no better strategy.


class Ranking:
    """Workings, with a row for each strategy in the study's order."""

    def __init__(
        self, sheet: Worksheet, comparison: Comparison, cost: CellBlock | None, effect: CellBlock | None
    ) -> None:
        self.sheet, self.comparison, count = sheet, comparison, len(comparison.strategies)
        self.names = sheet.column("Strategy", comparison.strategies, "text")
        self.numbers = sheet.column("Number", np.arange(1.0, count + 1), "plain")
        self.cost, self.effect = sheet.column("Cost", count), sheet.column("Effect", count)
        self.cost.fill(cost.here.node if cost else ZERO)
        self.effect.fill(effect.here.node if effect else ZERO)
        self.gain = sheet.column("Gain", count)
        harm = comparison.effect is not None and comparison.effect.lower_is_better
        self.gain.fill(-self.effect.here.node if harm else self.effect.here.node)
        self.table = incremental_table(comparison, self.cost.values[:, 0], self.effect.values[:, 0])
        self._by_strategy = (
            self.table.assign(rank=range(1, count + 1)).set_index("strategy").loc[list(comparison.strategies)]
        )
        self.points = [self._tied("Cost", self.cost), self._tied("Gain", self.gain)]
        self.status = self._status()
        self.rank, self.versus = self._ranks()

    def _tied(self, heading: str, column: CellBlock) -> CellBlock:
        values = column.values[:, 0]
        tied = self.sheet.column(
            f"{heading}, with ties made equal", [values[abs(values - v) <= TIE * abs(v)].min() for v in values]
        )
        tied.write(f"MIN(IF(ABS({{0}}-{{1}})<={TIE:.0E}*ABS({{1}}),{{0}}))", column.whole, column.here, array=True)
        return tied

    @property
    def _points(self) -> tuple[Reference, ...]:
        """0 and 1 are all costs and its own; 2 and 3 all gains and its own."""
        return tuple(each for block in self.points for each in (block.whole, block.here))

    def _status(self) -> CellBlock:
        cost, gain = (block.values[:, 0] for block in self.points)
        limits = []
        for heading, function, sign, otherwise in (
            ("Highest ICER against a worse strategy", "MAX", "<", 0.0),
            ("Lowest ICER of a better one", "MIN", ">", _NONE),
        ):
            values = []
            for own_cost, own_gain in zip(cost, gain, strict=True):
                others = gain < own_gain if sign == "<" else gain > own_gain
                ratios = (cost[others] - own_cost) / (gain[others] - own_gain)
                values.append(ratios.max(initial=otherwise) if sign == "<" else ratios.min(initial=otherwise))
            limits.append(self.sheet.column(heading, values, "plain"))
            limits[-1].write(
                f"{function}(IF({{2}}{sign}{{3}},({{0}}-{{1}})/({{2}}-{{3}}),{otherwise:G}))", *self._points, array=True
            )
        status = self.sheet.column("Status", self._by_strategy["status"], "text")
        beaten = "SUMPRODUCT(({0}<={1})*({2}>={3})*(({0}<{1})+({2}>{3})))>0"
        mixed = f"{{4}}>{{5}}*(1+{1e3 * TIE:.0E})"
        status.write(
            f'IF({beaten},"dominated",IF({mixed},"extendedly dominated","frontier"))',
            *self._points,
            *(each.here for each in limits),
        )
        return status

    def _ranks(self) -> tuple[CellBlock, CellBlock]:
        ranks = self._by_strategy["rank"]
        rank = self.sheet.column("Row in Results", ranks, "plain")
        template = "SUMPRODUCT(({0}<{1})+({0}={1})*(({2}>{3})+({2}={3})*({4}<={5})))"
        rank.write(template, *self._points, self.numbers.whole, self.numbers.here)
        versus = self.sheet.column(
            "Row that it is set against", [ranks.get(name, 0) for name in self._by_strategy["versus"]], "plain"
        )
        template = 'MAX(({4}="frontier")*({5}<{6})*((({0}<>{1})+({2}<>{3}))>0)*{5})'
        versus.write(template, *self._points, self.status.whole, rank.whole, rank.here, array=True)
        return rank, versus

    def show(self, sheet: Worksheet, top: int, threshold: CellBlock | None, weight: CellBlock | None) -> None:
        """The incremental table, by rising cost."""
        comparison, table, count = self.comparison, self.table, len(self.table)
        order = [comparison.strategies.index(name) for name in table["strategy"]]
        shown = self.sheet.column("Strategy in that row of Results", np.add(order, 1), "plain")
        shown.write("MATCH({0},{1},0)", self.numbers.here, self.rank.whole)
        against = self.sheet.column("Row that this is set against", self.versus.values[order, 0], "plain")
        against.write("INDEX({0},{1})", self.versus.whole, shown.here)
        left = iter(range(20))

        def column(heading: str, values: Any, style: str = "") -> CellBlock:
            sheet.texts(top, at := next(left), [heading], "heading" if style == "text" else "number heading")
            cells = np.array(["" if each != each else each for each in np.ravel(values).tolist()], dtype=object)
            return sheet.block(top + 1, at, cells[:, None], style)

        def sorted_(heading: str, source: CellBlock, style: str = "") -> CellBlock:
            made = column(heading, source.values[order], style)
            made.write("INDEX({0},{1})", source.whole, shown.here)
            return made

        names = sorted_("Strategy", self.names, "text")
        measures = {key: each for key, each in (("cost", comparison.cost), ("effect", comparison.effect)) if each}
        amounts = {key: sorted_(wording.sentence(each.label), getattr(self, key)) for key, each in measures.items()}
        extras = {
            key: column(f"Extra {wording.inline(each.label)}", table[f"incremental_{key}"])
            for key, each in measures.items()
        }
        for key, extra in extras.items():
            extra.write('IF({0}=0,"",{1}-INDEX({2},{0}))', against.here, amounts[key].here, amounts[key].whole)
        column("Against", table["versus"], "text").write('IF({0}=0,"",INDEX({1},{0}))', against.here, names.whole)
        status = sorted_("Status", self.status, "text")
        if threshold is not None and comparison.effect is not None:
            sign = "-" if comparison.effect.lower_is_better else ""
            template = f'IF(AND({{0}}>0,{{1}}="frontier"),{sign}{{2}}/{{3}},"")'
            icer = column("ICER", table["icer"])
            icer.write(template, against.here, status.here, extras["cost"].here, extras["effect"].here)
            benefit = self.sheet.column("Net monetary benefit", count)
            benefit.fill(threshold.here.node * self.gain.here.node - self.cost.here.node)
            sorted_("Net monetary benefit", benefit)
            if weight is not None:
                weighted = column("ICER, weighted for severity", table["icer"] / weight.values[0, 0])
                weighted.write('IF({0}="","",{0}/{1})', icer.here, weight.here)
                benefit = self.sheet.column("Net monetary benefit, weighted", count)
                benefit.fill(threshold.here.node * weight.here.node * self.gain.here.node - self.cost.here.node)
                sorted_("Net monetary benefit, weighted", benefit)
