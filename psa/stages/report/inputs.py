"""Tables that describe a study's inputs and models to a reader."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from psa.engine.build import Engine
from psa.explaining.account import scalar
from psa.figures import wording
from psa.formula.graph import Varies
from psa.formula.values import Values
from psa.model.compiled import LIFETIME, CycleModel, Model
from psa.sampling.inputs import Inputs
from psa.sampling.joint import MultiNormal
from psa.sampling.parameterise import COMMON_KEYS
from psa.study.schema import ModelSpec, Parameter
from psa.study.units import Duration
from psa.tabular import where

_COUNTING = {
    "half_cycle": "half-cycle correction",
    "start": "at the start of each cycle",
    "end": "at the end of each cycle",
    "simpson": "Simpson's rule",
    "custom": "the study's own weights",
}


def _written(value: object) -> str:
    if isinstance(value, tuple):
        return " to ".join(map(_written, value))
    return wording.significant(value, 6) or str(value) if isinstance(value, float) else str(value)


def distribution(entry: Parameter, component: str) -> str:
    """With its arguments as they were given."""
    if entry.dist is None:
        return f"from {Path(entry.file).name}" if entry.file else "fixed"
    prior = f"; prior {_written(entry.prior)}" if entry.prior else ""
    if entry.counts is not None:
        return f"dirichlet ({_written(entry.counts[component])} of {_written(sum(entry.counts.values()))}{prior})"
    if isinstance(entry.mean, dict) and entry.dist == "dirichlet":
        return f"dirichlet (mean {_written(entry.mean[component])}; n {_written(entry.n)}{prior})"
    if entry.n and entry.events is not None and entry.events in (0, entry.n) and not entry.prior:
        return f"{entry.events / entry.n:g} in every draw (events {_written(entry.events)}; n {_written(entry.n)})"
    if isinstance(entry.mean, dict):
        return f"multivariate normal (mean {_written(entry.mean[component])})"
    keys = [key for key in entry.given if (key not in COMMON_KEYS or key == "bounds") and key != "decimal"]
    given = {key: where.written(entry.where or {}) if key == "where" else _written(getattr(entry, key)) for key in keys}
    given |= {"file": Path(entry.file).name} if entry.file else {}
    return f"{entry.dist} ({'; '.join(f'{key} {value}' for key, value in given.items())})"


def _described(given: Inputs, entries: Mapping[str, Parameter], model: str) -> Iterator[dict[str, object]]:
    ends = {name: each.quantiles(name, np.array([0.025, 0.975])) for each in given.sources for name in each.means}
    for name, column in given.columns.items():
        whole, _, component = name.partition(".")
        entry, nothing = entries[whole], (math.nan, math.nan)
        yield {
            "name": name,
            "label": column.label,
            "unit": column.unit,
            "base": column.base,
            "distribution": distribution(entry, component),
            **dict(zip(("low", "high"), ends.get(name, nothing), strict=True)),
            **dict(zip(("range_low", "range_high"), nothing if model else column.range or nothing, strict=True)),
            "source": entry.source,
            "group": entry.group,
            "patients_of": model,
        }


def inputs(job: Engine) -> pd.DataFrame:
    spec = job.study.spec
    rows = list(_described(job.inputs, spec.parameters, ""))
    for model, population in job.populations.items():
        entries = spec.models[model].patients
        rows += _described(population.drawn, entries, model)
        for column, (name, _, _) in population.listed.items():
            texts = {"distribution": distribution(entries[name], ""), "source": entries[name].source}
            rows.append({"name": column, "label": column, "unit": "", "group": "", "patients_of": model, **texts})
    order = ["name", "label", "unit", "base", "distribution", "low", "high", "range_low", "range_high", "source"]
    return pd.DataFrame(rows, columns=[*order, "group", "patients_of"])


def covariances(job: Engine) -> pd.DataFrame:
    """Of each multivariate normal parameter, as it is drawn."""
    rows = []
    for source in (each for each in job.inputs.sources if isinstance(each, MultiNormal)):
        place, correlations = sorted(source.marginals).index, (source.root @ source.root.T).round(13)
        for (row, one), (column, other) in itertools.product(source.marginals.items(), repeat=2):
            name, value = row.partition(".")[0], one.sd * other.sd * correlations[place(row), place(column)]
            parts = (each.partition(".")[2] for each in (row, column))
            rows.append((name, job.study.spec.parameters[name].label, *parts, value))
    return pd.DataFrame(rows, columns=["name", "label", "row", "column", "covariance"])


def data_tables(job: Engine) -> pd.DataFrame:
    rows = []
    for name, table in job.study.tables.items():
        entry, keys = table.entry, table.keys.starts
        holds = f"{len(keys):,} rows, by {entry.index or 'key'} from {_written(keys.min())} to {_written(keys.max())}"
        holds = holds if len(keys) > 1 else "1 row"
        chosen = (entry.sheet, entry.cells, where.written(entry.where) if entry.where else None)
        origin = ", ".join(filter(None, (Path(entry.file).name, *chosen))) if entry.file else "the study"
        rows.append((name, entry.label, holds, origin, entry.source))
    return pd.DataFrame(rows, columns=["name", "label", "holds", "origin", "source"])


def _with_unit(time: Duration | None, unit: str) -> str | None:
    if time is None:
        return None
    return f"{time.text} ({unit}s)" if time.unit is None and time.text != "lifetime" else time.text


def _cycle(model: CycleModel, entry: ModelSpec, unit: str, base: Values) -> str:
    lengths = [_with_unit(length, unit) for _, length in entry.cycle or ()] or [f"1 {unit}"]
    counts = np.diff([scalar(first, base) for first in model.timeline.firsts])
    earlier = [f"{length} for {count:,.0f} cycles, then " for length, count in zip(lengths, counts, strict=False)]
    return f"{''.join(earlier)}{lengths[-1]}"


def _conventions(model: CycleModel, entry: ModelSpec) -> str:
    """How it counts, and all else in its arithmetic that is not the default."""
    others: dict[str, list[str]] = {}
    for outcome, counting in model.countings.items():
        if counting != model.counting:
            others.setdefault(_COUNTING[counting.rule], []).append(outcome)
    told = [_COUNTING[model.counting.rule], *(f"{', '.join(names)}: {rule}" for rule, names in others.items())]
    if entry.discount_at != "counted":
        told.append(f"rewards discounted at the {entry.discount_at} of each cycle")
    for name, state in entry.states.items():
        if state.entry_share is not None:
            told.append(f"the share of those who leave the earlier states who enter {name} is {state.entry_share.text}")
    if entry.time_to_death:
        told.append(f"{', '.join(entry.time_to_death)}: by time to death, from overall survival")
    if model.jumps_freely:
        told.append("several jumps in a cycle, by the matrix exponential of the rates")
    if entry.crossing == "allow":
        told.append("curves may cross, leaving a share below 0")
    return "; ".join(told)


def models(job: Engine, base: Values) -> pd.DataFrame:
    def horizon(model: Model, written: str) -> str:
        if not isinstance(model, CycleModel) or model.cycles is LIFETIME or model.cycles.varies & ~Varies.DRAW:
            return written
        return written if written.endswith("cycles") else f"{written} ({scalar(model.cycles, base):,.0f} cycles)"

    rows, unit = [], job.decision.time_unit
    for model, evaluator in job.evaluators.items():
        entry = job.study.spec.models[model.name]
        span, cycle, counting = _with_unit(entry.horizon, unit), "none", "in continuous time"
        if isinstance(model, CycleModel):
            cycle, counting = _cycle(model, entry, unit, base), _conventions(model, entry)
        rows.append((model.name, model.title, evaluator, horizon(model, span or "lifetime"), cycle, counting))
    columns = ["model", "type", "evaluator", "horizon", "cycle", "counting"]
    return pd.DataFrame(dict.fromkeys(rows).keys(), columns=columns)
