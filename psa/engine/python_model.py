"""A vectorised Python function in the place of a study's models."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from psa.errors import Place, mistake
from psa.evaluators.faults import Fault
from psa.evaluators.strategies import Evaluated
from psa.formula.graph import parameter, total
from psa.formula.values import Values
from psa.model.checks import Check, Rule
from psa.model.compiled import Decision
from psa.sampling.inputs import read_inputs
from psa.study.load import Study, read_study, replaced

if TYPE_CHECKING:
    import pandas as pd

# From a column for each parameter, to a number or an array by strategy and outcome.
Function: TypeAlias = Callable[["pd.DataFrame"], Mapping[str, Mapping[str, Any]]]

_PLACE = Place(keys=("model",))
_SHAPE = 'Return {"strategy": {"outcome": array}}, with the same names every time and one number for each row.'
_FINITE = Rule(0, 0, "The function gave {subject} no finite value.", "Check it for these parameter values.")


def _call(function: Function, values: Values) -> Mapping[str, Mapping[str, Any]]:
    import pandas as pd  # Slow to import, and `check` does without.

    found = function(
        pd.DataFrame({name: values.row(parameter(name)) for name in values.inputs}, range(values.width), copy=True)
    )
    if not (
        isinstance(found, Mapping)
        and found
        and all(isinstance(each, Mapping | pd.DataFrame) for each in found.values())
    ):
        raise mistake(_PLACE, "The function did not return outcomes by strategy.", _SHAPE)
    return found


def study_for(source: Study | str | os.PathLike[str] | Mapping[str, Any], function: Function) -> Study:
    """The study, with the function's strategies. Its outcomes keep their labels; discounting is the function's job."""
    unset: dict[str, object] = {"strategies": {"?": {"end": {}}}, "events": {}, "models": {}}
    document = (
        source if isinstance(source, Study) else read_study(source, {**unset, "outcomes": {"?": {}}, "analysis": {}})
    )
    found = _call(function, Values(read_inputs(document).base_case(), 1))
    over: dict[str, object] = unset | {"strategies": {str(name): {"end": {}} for name in found}}
    if isinstance(source, Study):
        return replaced(source, over)
    if isinstance(source, Mapping) and not {"outcomes", "extends"} & set(source):
        over["outcomes"] = {str(name): {} for name in next(iter(found.values()))}
    return read_study(source, over)


def evaluate(function: Function, decision: Decision, values: Values) -> Evaluated:
    found = {str(name): outcomes for name, outcomes in _call(function, values).items()}
    outcomes = np.empty((len(decision.strategies), len(decision.outcomes), values.width))
    faults, broken = [], np.zeros(values.width, dtype=bool)
    for strategy, rows in zip(decision.strategies, outcomes, strict=True):
        for row, (name, outcome) in zip(rows, decision.outcomes.items(), strict=True):
            try:
                parts = [np.asarray(found[strategy.name][part], dtype=np.float64) for part in outcome.parts or (name,)]
                if any(part.shape not in ((), (values.width,)) for part in parts):
                    raise ValueError
                row[:] = sum(parts)
            except (KeyError, TypeError, ValueError):
                cause = f"For '{strategy.name}', the function did not give {values.width:,} numbers as '{name}'."
                raise mistake(_PLACE, cause, _SHAPE) from None
            if len(draws := np.flatnonzero(~np.isfinite(row) & ~broken)):
                check = Check(
                    _FINITE, total(map(parameter, values.inputs)), _PLACE, f"'{name}'"
                )  # So that all are shown.
                faults.append(Fault(check, strategy.name, None, draws, 0))
                broken[draws] = True
    outcomes[..., broken] = np.nan
    return Evaluated(outcomes, sorted(faults, key=lambda fault: fault.draws[0]), [], None)
