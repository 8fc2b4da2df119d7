"""A partitioned survival model: each state's share comes straight from the curves."""

from __future__ import annotations

from psa.excel.merging import is_repeated
from psa.excel.sheets.checks import beyond, least
from psa.excel.sheets.model import ModelSheets, first
from psa.excel.sheets.trace import Trace
from psa.formula.graph import ONE, ZERO, Node, gate, in_order, total, where
from psa.formula.values import Values
from psa.model.compiled import Amounts
from psa.model.types.partitioned_survival import PartitionedSurvival


def obstacle(model: PartitionedSurvival) -> tuple[str, str] | None:
    return None


def lay_out(model: PartitionedSurvival, sheets: ModelSheets, time_unit: str, values: Values) -> Amounts:
    return PartitionTrace(model, sheets, time_unit).lay_out()


class PartitionTrace(Trace):
    model: PartitionedSurvival

    def follow(self) -> Node:
        sheets = self.sheets
        self._entering: list[Node] = []
        for state, column, (share, _) in zip(self.model.states, self.states, self.model.shares, strict=True):
            sheets.section(state.name)
            sheets.noted(column.fill(sheets.place(share)).node, "share of the cohort")
            self.rewards.append(sheets.amounts(state.reward, f"a {self.time_unit}", state.name))
        for number, state in enumerate(self.model.states):
            if state.entry:
                sheets.section(f"On entering {state.name}")
                self._pay_entry(number, sheets.amounts(state.entry, "on entry", state.name))
        for band in self.model.bands:
            sheets.section(name := f"{band.name[0].upper()}{band.name[1:]}")
            people = self.sheet.column(name, self.rows + 1)
            sheets.noted(people.fill(sheets.place(band.shares[0])).node, "share of the cohort")
            self.groups.append((people, sheets.amounts(band.reward, f"a {self.time_unit}", name)))
        return ONE

    def _pay_entry(self, state: int, amounts: Amounts) -> None:
        entering = self._dying if state else ZERO
        if state in self.model.entry_shares:
            share = self.sheets.listed(self.model.entry_shares[state], "share of those who leave the earlier states")
            leaving = total(each.here.node - each.here.below().node for each in self.states[:state])
            entering = self.column(f"Enter {self.model.states[state].name}", share * leaving)
            self._entering.append(entering)
        for outcome, amount in amounts.items():
            at_start = gate(self.states[state].cell().node, first(amount))
            self.opening[outcome] = self.opening.get(outcome, ZERO) + at_start
            self.one_offs[outcome] = self.one_offs.get(outcome, ZERO) + gate(entering, amount)

    @property
    def _dying(self) -> Node:
        return self.states[-1].here.below().node - self.states[-1].here.node

    def watch(self, counted: Node) -> None:
        shares = [each.here.below().node for each in self.states] if self.model.is_capped else []
        text = "No share is below 0, and survival never rises" if shares else "Survival never rises"
        groups = [people.here.node for people, _ in self.groups]
        self.check(
            text, "shares below 0", where(counted, -least(ZERO, *shares, *groups, *self._entering, self._dying), 0)
        )
        shown = set(in_order(early for early, _ in self.model.shares))
        curves = [
            each for each in self.model.checks if is_repeated(each) and each.value in shown and each.rule.high < 2
        ]
        off = total(dict.fromkeys(map(beyond, curves)))
        self.check("Each state's 'survival' is from 0 to 1", "survival out of bounds", where(counted, off, 0))
