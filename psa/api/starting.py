"""Help with a first study."""

from __future__ import annotations

import os
from importlib import resources
from pathlib import Path
from typing import Any

from psa.errors import Place, mistake, suggestion

STARTERS = (
    "decision_tree",
    "markov",
    "stochastic_tree",
    "partitioned_survival",
    "microsim",
    "discrete_events",
    "families",
)


def init(path: str | os.PathLike[str] = ".", *, type: str | None = None) -> list[Path]:
    """Write commented starter studies, which run as they are. No file is overwritten.

    Args:
        path: A folder, for one of each type; or a study file.
        type: 'decision_tree', 'markov', 'stochastic_tree', 'partitioned_survival', 'microsim',
            'discrete_events' or 'families'.

    Example:
        >>> [file.name for file in psa.init("mine.yaml", type="decision_tree")]
        ['mine.yaml']
    """
    path = Path(path)
    if type is not None and type not in STARTERS:
        raise mistake(Place(keys=("--type",)), f"There is no starter '{type}'.", suggestion(type, STARTERS))
    files = {path / f"{each}.yaml": each for each in ([type] if type else STARTERS)}
    if path.suffix.lower() in (".yaml", ".yml"):
        files = {path: type or "markov"}
    for file in (file for file in files if file.exists()):
        raise mistake(Place(str(file)), "This file exists already.", "Name another file or folder.")
    for file, each in files.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("xb") as target:
            target.write((resources.files("psa.study") / "starters" / f"{each}.yaml").read_bytes())
    return list(files)


def schema() -> dict[str, Any]:
    """A JSON Schema of the study file, for editors.

    Example:
        >>> "strategies" in psa.schema()["properties"]
        True
    """
    from psa.study.json_schema import json_schema

    return json_schema()
