"""The report's files, from what is stored. Nothing here evaluates a model."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from psa.errors import listed, log
from psa.progress import Progress
from psa.reporting.record import Record
from psa.results.folder import Draft
from psa.results.secrets import PUBLIC
from psa.results.stored_run import StoredRun
from psa.stages.base import Stage, drawings

FILES = ("report.html", "report.docx", "results.xlsx")
PUBLIC_FILES = tuple(f"{PUBLIC}/{name}" for name in FILES)


def write_documents(
    stages: Sequence[Stage], stored: StoredRun, draft: Draft, progress: Progress, redact: bool = False
) -> None:
    """A figure that is not stored is drawn from the tables. A public copy that the folder has is kept in step."""
    redact = redact or any(name in stored.paths for name in PUBLIC_FILES)
    progress.begin("Writing the report", 1 + len(FILES) * (1 + redact))
    from psa.figures.style import render_all
    from psa.reporting.compose import files

    images: dict[str, dict[str, bytes]] = {}
    for name, path in stored.paths.items():
        if name.startswith("figures/"):
            images.setdefault(path.stem, {})[path.suffix[1:]] = path.read_bytes()
    lacking = {name: make for name, make in drawings(stages, stored).items() if len(images.get(name, ())) < 2}
    for name, data in render_all(lacking, log).items():
        draft.write(f"figures/{name}", data)
        images.setdefault(Path(name).stem, {})[Path(name).suffix[1:]] = data
    progress.advance(1)
    if stored.changed:
        logging.getLogger("psa").warning("Since the run, %s changed. The report says so.", listed(stored.changed))
    sections = [
        replace(section, weighted=any(name in stored.tables for name in stage.twins))
        for stage in stages
        if stage.is_in(stored.tables)
        for section in stage.sections
    ]
    tables = {name: table for stage in stages for name, table in {**stage.tables, **stage.twins}.items()}
    for name, data in files(Record(stored.manifest, stored.tables, images, stored.changed), sections, tables, redact):
        draft.write(name, data)
        progress.advance(1)
