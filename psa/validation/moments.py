"""Whether the draws have the means, medians and standard errors that the study states."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from psa.arrays import Array
from psa.engine.build import Engine
from psa.sampling.parameterise import INTERVAL_WIDTH
from psa.study.schema import Parameter
from psa.validation.verdict import NOT_APPLICABLE, Verdict, judged

DRAWS = 32_768
_ERRORS = 5  # Standard errors. Chance passes this once in two million times.


def moments(engine: Engine) -> Verdict:
    if not engine.inputs.sources:
        return Verdict(NOT_APPLICABLE, "No parameter has a distribution.")
    streams, faults = replace(engine.design, draws=DRAWS).streams(range(DRAWS)), list[str]()
    for source in engine.inputs.sources:
        for column, values in source.sample(streams).items():
            entry = engine.study.spec.parameters[column.partition(".")[0]]
            hint = "" if entry.bounds is None else " Its bounds move it."
            faults += [fault + hint for fault in _differences(column, values, entry, source.means[column])]
    count = len(engine.inputs.uncertain)
    return judged(faults, f"In {DRAWS:,} draws, each of {count} inputs is within {_ERRORS} standard errors.")


def _differences(name: str, values: Array, entry: Parameter, implied_mean: float) -> Iterator[str]:
    mean, sd = values.mean(), values.std()
    stated = entry.mean if isinstance(entry.mean, float) else implied_mean
    # A long tail makes a sample understate its own error, so the stated spread counts too.
    se = entry.se or entry.sd or (entry.ci and entry.median is None and (entry.ci[1] - entry.ci[0]) / INTERVAL_WIDTH)
    if entry.median is not None:
        if abs((values < entry.median).mean() - 0.5) > _ERRORS * 0.5 / DRAWS**0.5:
            yield f"The median of '{name}' is {np.median(values):.5g}, not {entry.median:.5g}."
    elif abs(mean - stated) > _ERRORS * max(sd, se or 0) / DRAWS**0.5 + 1e-9 * abs(stated):
        yield f"The mean of '{name}' is {mean:.5g}, not {stated:.5g}."
    if se and abs(sd**2 - se**2) > _ERRORS * ((values - mean) ** 2).std() / DRAWS**0.5 + 0.02 * se**2:
        yield f"The standard error of '{name}' is {sd:.4g}, not {se:.4g}."
