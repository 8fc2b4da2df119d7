"""The general population, against which the severity of a condition is measured."""

from __future__ import annotations

from psa.study.fields import Entry, Expression, Label


class ShortfallSpec(Entry):
    survival: Label
    utility: Expression
    outcome: Label | None = None
