"""`report`: a result folder's documents, written again from what it stores."""

from __future__ import annotations

from pathlib import Path

import pyarrow as pa

from psa.errors import Place, listed, log, mistake
from psa.pipeline.for_r import write_for_r
from psa.pipeline.registry import registry
from psa.progress import Progress
from psa.reporting.confidential.quoted import quoted_secrets
from psa.results.folder import Draft, existing_manifest
from psa.results.manifest import Manifest
from psa.results.stored_run import StoredRun
from psa.stages.report.documents import FILES, PUBLIC_FILES, write_documents

# The figures of the model itself cannot be drawn from tables.
_NEEDED = ("tables/", "figures/diagram_", "figures/trace.", "figures/breakdown.", "outcomes.", "parameters.")


def _check_redaction(manifest: Manifest, place: Place) -> None:
    if manifest.study is None:
        cause = "These draws came from another program, so it is not known which results a confidential input reaches."
        raise mistake(place, cause, "Only the run of a study has a public copy.")
    if not manifest.secrets.marked:
        cause = "No input of this run is marked as confidential, so a public copy would leave nothing out."
        raise mistake(place, cause, "Add 'confidential: true' to a parameter or a table, and run the study again.")
    for problem in quoted_secrets(manifest):
        log(problem)


def rebuild(folder: Path, for_r: bool, progress: Progress, redact: bool = False) -> Manifest:
    place = Place(str(folder))
    existing_manifest(folder)
    with Draft(folder, (*FILES, *(PUBLIC_FILES if redact else ()))) as draft:
        manifest = draft.old
        if manifest.status != "complete":
            raise mistake(place, "The run has not finished.", "Run it again: it carries on where it stopped.")
        if "icer" not in manifest.text_columns:
            raise mistake(place, "The run has no results to report.", "Run it again without --only.")
        if redact:
            _check_redaction(manifest, place)
        stored = StoredRun(manifest, {name: folder / name for name in manifest.files if (folder / name).is_file()})
        if missing := [name for name in manifest.files if name.startswith(_NEEDED) and name not in stored.paths]:
            raise mistake(place, f"The folder has lost {listed(missing, 3)}.", "Run the study again.")
        try:
            write_documents(list(registry().values()), stored, draft, progress, redact)
        except (pa.ArrowException, LookupError, TypeError, ValueError, AttributeError):
            if not stored.changed:
                raise
            cause = f"Since the run, {listed(stored.changed, 3)} changed, and can no longer be read."
            raise mistake(place, cause, "Run the study again. Save a copy of a table before you edit it.") from None
        if for_r:
            write_for_r(draft, stored)
        return draft.publish(manifest, stored.paths)
