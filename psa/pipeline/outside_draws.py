"""`analyse`: the tables and figures of draws that another program made."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from psa.analysis.comparison import Comparison, measure, threshold_grid
from psa.analysis.frontier import incremental_table
from psa.engine.block import ranges
from psa.engine.settings import Group, comparator_of
from psa.errors import Place, Problem, listed, mistake, suggestion
from psa.execution.runner import Runner
from psa.pipeline.provenance import cells_read, stamped, versions
from psa.pipeline.registry import ONLY, is_whole, registry, with_needs
from psa.pipeline.runner import complete, opened
from psa.results import parquet
from psa.results.manifest import Manifest
from psa.stages.base import Run, Stage
from psa.tabular.draw_columns.reading import Foreign, Hints, read_foreign
from psa.tabular.draw_columns.sources import DrawFiles, read_tables
from psa.tabular.files import Files
from psa.tabular.numerals import Mark
from psa.tabular.sheets import Marks, Sheet


@dataclass(frozen=True)
class Terms:
    """What a study's `analysis` would say. `better` is 'higher', 'lower', or None to go by the effect's name."""

    threshold: float = 30_000.0
    comparator: str | None = None
    currency: str = ""
    better: str | None = None
    intervention: str | None = None


@dataclass(frozen=True)
class DrawSource:
    foreign: Foreign
    file: str
    origins: dict[str, object]
    files: Files


def read_source(given: DrawFiles, hints: Hints, decimal: str | None) -> DrawSource:
    if decimal not in (None, "point", "comma"):
        raise mistake(_option("decimal"), f"'{decimal}' is not a choice.", "Write point or comma.")
    files, marks = Files(), Marks(cast("Mark | None", decimal), key="add --decimal {}")
    hashes = {}
    if isinstance(given.table, pd.DataFrame):
        rows, table = pd.util.hash_pandas_object(given.table).to_numpy().tobytes(), _with_index(given.table)
        hashes["table"] = hashlib.sha256(rows + str(tuple(map(str, table.columns))).encode()).hexdigest()
        given = replace(given, table=table)
    sheets, file = read_tables(given, files, marks), given.first
    origins: dict[str, object] = {
        "input_hashes": hashes | files.hashes(str(Path(file).parent)),
        "columns": asdict(hints),
        "sheet": given.sheet,
        "decimal": decimal,
    }
    if given.cells or given.where or given.costs:
        origins["chosen"] = files.extracted(str(Path(file).parent)) or dict(given.where)
    main = sheets["cost"] if "cost" in sheets else sheets["draws"]
    found = read_foreign(main, hints, sheets.get("parameter"), sheets.get("effect"))
    found.remarks.reading[:0] = _sources(given, sheets)
    found.remarks.warnings = [  # They go into the report, where a path on this machine has no place.
        replace(each, place=replace(each.place, file=Path(each.place.file).name))
        for each in (*found.remarks.warnings, *(each for sheet in sheets.values() for each in sheet.warnings))
    ]
    return DrawSource(found, file, origins, files)


def _sources(given: DrawFiles, sheets: dict[str, Sheet]) -> list[str]:
    told = []
    if "cost" in sheets:
        cost, effect = (
            f"'{each.name}' of '{Path(each.file).name}'" if each.name else f"'{Path(each.file).name}'"
            for each in (sheets["cost"], sheets["effect"])
        )
        told.append(f"Costs are from {cost}, and effects from {effect}.")
    if given.cells:
        told.append(f"Only the cells {given.cells} are read.")
    return told + [f"Only rows whose '{key}' is {listed(each)} are read." for key, each in given.where.items()]


def _with_index(table: pd.DataFrame) -> pd.DataFrame:
    """An index of names may hold the strategies, the draws, or labels such as 'mean'."""
    index = table.index
    if index.names == [None]:
        if index.dtype.kind in "iuf" or "" in table.columns:
            return table
        return table.rename_axis("").reset_index()
    return table if any(name in table.columns for name in index.names) else table.reset_index()


def _option(name: str) -> Place:
    return Place(keys=("options", name))


def compare(found: Foreign, terms: Terms) -> Comparison:
    comparator = comparator_of(found.strategies, terms.comparator, terms.intervention, _option)
    if not 0 <= terms.threshold < math.inf:
        raise mistake(_option("threshold"), f"The threshold is {terms.threshold:g}.", "Give 0 or more.")
    if terms.better not in (None, "higher", "lower"):
        raise mistake(_option("better"), f"'{terms.better}' is not a choice.", "Write higher or lower.")
    word = found.effect_name.casefold()
    name = next((each for each in ("qaly", "daly") if each in word), "effect")
    lower = terms.better == "lower" or (terms.better is None and name == "daly" and "avert" not in word)
    harm = re.search(r"lost|loss|death|mortality|cases|infection|events|\byl[ld]", word)
    if terms.better is None and not lower and harm and not re.search("avert|avoid|prevent|saved|free", word):
        cause = f"A higher '{found.effect_name}' is taken to be better, but its name suggests a harm."
        found.remarks.warnings.append(Problem(_option("better"), cause, "Give --better lower or higher."))
    cost = None if found.cost is None else measure("cost")
    grid = threshold_grid(terms.threshold, None if cost else ())
    effect = measure(name, "", "", lower)
    return Comparison(
        found.strategies,
        cost,
        effect,
        comparator,
        terms.threshold,
        grid,
        terms.currency,
        intervention=terms.intervention,
    )


def reading(found: Foreign, comparison: Comparison) -> list[str]:
    lower = comparison.effect is not None and comparison.effect.lower_is_better
    return [
        *found.remarks.reading,
        f"A {'lower' if lower else 'higher'} effect is better, and the comparator is '{comparison.comparator}'.",
    ]


def _stages(named: list[str] | None, has_parameters: bool) -> list[Stage]:
    """Of those that are asked for, all that can do without a model."""
    for stage in (registry()[name] for name in named or ()):
        is_needed = any(stage.name in registry()[other].needs for other in named or ())
        if stage.needs_model and not is_needed and stage.files != parquet.FIRST_PARTS:
            raise mistake(ONLY, f"The stage '{stage.name}' needs a model.", "Leave it out.")
    # Such draws have no study to ask for a further analysis, so they get those of their parameters.
    usual = [
        name for name, stage in registry().items() if stage.key is None or (has_parameters and not stage.needs_key)
    ]
    return [each for each in with_needs([*(named or ()), *(usual if is_whole(named) else ())]) if not each.needs_model]


def analyse(
    source: DrawSource,
    comparison: Comparison,
    groups: Sequence[Sequence[str]],
    folder: Path,
    named: list[str] | None,
    runner: Runner,
) -> Manifest:
    """`groups` are the sets of parameters to value together, beside each one alone."""
    found, count = source.foreign, len(source.foreign.labels)
    stages = _stages(named, bool(found.parameters))
    for name in (name for group in groups for name in group if name not in found.parameters):
        raise mistake(_option("group"), f"'{name}' is not a parameter.", suggestion(name, found.parameters))
    sets = dict.fromkeys([*((name,) for name in found.parameters), *filter(None, map(tuple, groups))])
    origins = source.origins | {"terms": asdict(comparison), "groups": list(sets), "versions": versions()}
    manifest = stamped(Path(source.file).stem or "Draws", source.file, origins, comparison).having(
        cells_read=cells_read(source.files, source.file),
        draws=count,
        reading=tuple(reading(found, comparison)),
        stages=tuple(stage.name for stage in stages),
    )
    expected = [*parquet.FIRST_PARTS, *(name for stage in stages for name in stage.expected)] if count > 1 else []
    with opened(folder, expected, manifest.title, runner, source.files) as (draft, runner):
        run = Run(
            stages=list(registry().values()),
            runner=runner,
            draft=draft,
            manifest=draft.claim(manifest, source.file),
            comparison=comparison,
            groups=[Group(", ".join(each), ", ".join(each), each) for each in sets],
        )
        run.warn(found.remarks.warnings)
        if count > 1:
            _store(run, found, count)
            return complete(run, stages)
        # With no draws there is only the frontier, and the stages that show it.
        cost = np.zeros_like(found.effect) if found.cost is None else found.cost
        table = incremental_table(comparison, cost[:, 0], found.effect[:, 0])
        run.store({"base_case": table, "icer": table})
        return complete(run, [stage for stage in stages if stage.files])


def _store(run: Run, found: Foreign, count: int) -> None:
    pairs = zip((run.comparison.cost, run.comparison.effect), (found.cost, found.effect), strict=True)
    outcomes = {each.name: values for each, values in pairs if each and values is not None}
    for block in ranges(count, 16_384):
        numbers, part = np.array(block), parquet.part_name(block.start)
        table = np.stack([each[:, numbers] for each in outcomes.values()], axis=1)
        run.draft.write(
            f"outcomes.parquet/{part}", parquet.encode_outcomes(numbers, found.strategies, list(outcomes), table)
        )
        run.draft.write(
            f"parameters.parquet/{part}",
            parquet.encode_parameters(numbers, {name: each[numbers] for name, each in found.parameters.items()}),
        )
        run.parts.append(part)
    run.note(draws_kept=count)
