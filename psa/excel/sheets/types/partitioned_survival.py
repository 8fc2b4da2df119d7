"""A partitioned survival model: each state's share comes straight from the curves."""

from __future__ import annotations

from psa.excel.sheets import sizes
from psa.excel.sheets.checks import least
from psa.excel.sheets.model import ModelSheets, first
from psa.excel.sheets.trace import Trace
from psa.formula.graph import ONE, ZERO, Node, gate, where
from psa.formula.values import Values
from psa.model.compiled import Amounts
from psa.model.types.partitioned_survival import PartitionedSurvival


def obstacle(model: PartitionedSurvival) -> tuple[str, str] | None:
    return None


def lay_out(model: PartitionedSurvival, sheets: ModelSheets, time_unit: str, values: Values) -> Amounts:
    rows = sizes.cycles_needed(model, sheets.entered, values)
    return PartitionTrace(model, sheets, rows, time_unit).lay_out()


class PartitionTrace(Trace):
    model: PartitionedSurvival

    def follow(self) -> Node:
        sheets = self.sheets
        sheets.cycles = self.rows + 1  # The curves are read at the end of the last cycle too.
        for state, column, (share, _) in zip(self.model.states, self.states, self.model.shares, strict=True):
            sheets.section(state.name)
            column.fill(sheets.listed(share, "share of the cohort", state.name))
            self.rewards.append(sheets.amounts(state.reward, f"a {self.time_unit}", state.name))
        last = self.model.states[-1]
        for outcome, amount in sheets.amounts(last.entry, "on entry", last.name).items():
            self.opening[outcome] = gate(self.states[-1].cell().node, first(amount))
            self.one_offs[outcome] = gate(self._dying, amount)
        return ONE

    @property
    def _dying(self) -> Node:
        return self.states[-1].here.below().node - self.states[-1].here.node

    def watch(self, counted: Node) -> None:
        shares = [each.here.below().node for each in self.states] if self.model.is_capped else []
        text = "No share is below 0, and survival never rises" if shares else "Survival never rises"
        self.check(text, "shares below 0", where(counted, -least(ZERO, *shares, self._dying), 0))
