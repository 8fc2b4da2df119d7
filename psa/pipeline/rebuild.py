"""`report`: a result folder's documents, written again from what it stores."""

from __future__ import annotations

from pathlib import Path

import pyarrow as pa

from psa.errors import Place, listed, mistake
from psa.pipeline.for_r import write_for_r
from psa.pipeline.registry import registry
from psa.progress import Progress
from psa.results.folder import Draft, existing_manifest
from psa.results.manifest import Manifest
from psa.results.stored_run import StoredRun
from psa.stages.report.documents import FILES, write_documents

# The figures of the model itself cannot be drawn from tables.
_NEEDED = ("tables/", "figures/diagram_", "figures/trace.", "figures/breakdown.", "outcomes.", "parameters.")


def rebuild(folder: Path, for_r: bool, progress: Progress) -> Manifest:
    place = Place(str(folder))
    existing_manifest(folder)
    with Draft(folder, FILES) as draft:
        manifest = draft.old
        if manifest.status != "complete":
            raise mistake(place, "The run has not finished.", "Run it again: it carries on where it stopped.")
        if "icer" not in manifest.text_columns:
            raise mistake(place, "The run has no results to report.", "Run it again without --only.")
        stored = StoredRun(manifest, {name: folder / name for name in manifest.files if (folder / name).is_file()})
        if missing := [name for name in manifest.files if name.startswith(_NEEDED) and name not in stored.paths]:
            raise mistake(place, f"The folder has lost {listed(missing, 3)}.", "Run the study again.")
        try:
            write_documents(list(registry().values()), stored, draft, progress)
        except (pa.ArrowException, LookupError, TypeError, ValueError, AttributeError):
            if not stored.changed:
                raise
            cause = f"Since the run, {listed(stored.changed, 3)} changed, and can no longer be read."
            raise mistake(place, cause, "Run the study again. Save a copy of a table before you edit it.") from None
        if for_r:
            write_for_r(draft, stored)
        return draft.publish(manifest, stored.paths)
