"""The report's files and the draws for R, from what is stored. Nothing here evaluates a model."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from psa.analysis.comparison import Comparison
from psa.errors import Place, listed, log, mistake
from psa.execution.graph import Progress
from psa.pipeline.results import Results, makers
from psa.results import parquet
from psa.results.folder import MANIFEST, Draft, read_manifest

FILES = ("report.html", "report.docx", "results.xlsx")
FOR_R = ("r/cost.csv", "r/effect.csv", "r/parameters.csv")


def write_report(draft: Draft, manifest: dict[str, Any], paths: Mapping[str, Path], progress: Progress) -> None:
    """`paths` says where each stored file is. A figure that is not among them is drawn from the tables."""
    from psa.figures.style import render_all
    from psa.reporting.compose import files
    from psa.reporting.record import Record

    progress.begin("Writing the report", 1)
    results = Results(draft.folder, manifest, paths)
    images: dict[str, dict[str, bytes]] = {}
    for name, path in paths.items():
        if name.startswith("figures/"):
            images.setdefault(path.stem, {})[path.suffix[1:]] = path.read_bytes()
    lacking = {name: make for name, make in makers(results.figures).items() if len(images.get(name, ())) < 2}
    for name, data in render_all(lacking, log).items():
        draft.write(f"figures/{name}", data)
        images.setdefault(Path(name).stem, {})[Path(name).suffix[1:]] = data
    if changed := _changed(manifest, paths):
        logging.getLogger("psa").warning("Since the run, %s changed. The report says so.", listed(changed))
    for name, data in files(Record(manifest, results.tables, images, changed)).items():
        draft.write(name, data)
    progress.advance(1)


def write_for_r(draft: Draft, manifest: dict[str, Any], paths: Mapping[str, Path]) -> None:
    """A row for each draw. R's packages take more effect to be better, so a harm is negated."""
    comparison = Comparison.from_json(manifest["comparison"])
    parts = sorted(name.partition("/")[2] for name in paths if name.startswith("outcomes.parquet/"))
    if not parts:
        raise mistake(
            Place(keys=("options", "for_r")), "There are no draws to write for R.", "Run the stage 'simulate'."
        )
    if comparison.effect and comparison.effect.lower_is_better:
        logging.getLogger("psa").warning(
            "A lower '%s' is better, so r/effect.csv holds its negative.", comparison.effect.name
        )
    for part in parts:
        draws = parquet.read_draws(comparison, paths[f"outcomes.parquet/{part}"])
        tables = {
            name: pd.DataFrame(np.transpose(values), columns=list(comparison.strategies))
            for name, values, measure in (
                ("cost", draws.cost, comparison.cost),
                ("effect", comparison.gain(draws.effect), comparison.effect),
            )
            if measure
        }
        tables["parameters"] = parquet.read_parts([paths[f"parameters.parquet/{part}"]]).drop(columns="draw")
        for name, table in tables.items():
            if len(table.columns):
                draft.extend(f"r/{name}.csv", parquet.encode_matrix(table, header=part == parts[0]))


def rebuild(folder: Path, for_r: bool, progress: Progress) -> list[str]:
    """Write the report of a result folder again, and name the files that were written."""
    place = Place(str(folder))
    if not folder.is_dir() or read_manifest(folder) is None:
        raise mistake(place, f"This is no result folder: it has no {MANIFEST}.", "Name the folder of a run.")
    with Draft(folder, FILES) as draft:
        manifest = {key: value for key, value in draft.old.items() if key not in ("folder_format", "status", "files")}
        if draft.old["status"] != "complete":
            raise mistake(place, "The run has not finished.", "Run it again: it carries on where it stopped.")
        if "icer" not in manifest.get("text_columns", ()):
            raise mistake(place, "The run has no results to report.", "Run it again without --only.")
        paths = {name: folder / name for name in draft.old["files"] if (folder / name).is_file()}
        # The figures of the model itself cannot be drawn from tables.
        needed = ("tables/", "figures/diagram_", "figures/trace.", "figures/breakdown.", "outcomes.", "parameters.")
        if missing := [name for name in draft.old["files"] if name.startswith(needed) and name not in paths]:
            raise mistake(place, f"The folder has lost {listed(missing, 3)}.", "Run the study again.")
        try:
            write_report(draft, manifest, paths, progress)
        except (pa.ArrowException, LookupError, TypeError, ValueError, AttributeError):
            if not (changed := _changed(manifest, paths)):
                raise
            cause = f"Since the run, {listed(changed, 3)} changed, and can no longer be read."
            raise mistake(place, cause, "Run the study again. Save a copy of a table before you edit it.") from None
        if for_r:
            write_for_r(draft, manifest, paths)
        draft.publish(manifest, paths)
        return sorted(draft.files)


def _changed(manifest: Mapping[str, Any], paths: Mapping[str, Path]) -> list[str]:
    digests = manifest.get("checksums", {}).items()
    return [name for name, digest in digests if hashlib.sha256(paths[name].read_bytes()).hexdigest() != digest]
