"""Probabilistic sensitivity analysis of health-economic decision models.

The names in `__all__` are the public interface. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING

from psa.errors import InputError, RunError
from psa.progress import Progress

if TYPE_CHECKING:
    from psa.api.base_case import Evaluation, evaluate, export, load
    from psa.api.explaining import Diagrams, Explanation, diagram, explain
    from psa.api.folders import report, status
    from psa.api.peeking import Preview, peek
    from psa.api.results import Results
    from psa.api.reviewing import Findings, check, verify
    from psa.api.running import analyse, run
    from psa.api.starting import init, schema
    from psa.study.load import Study

__version__ = "0.1.0"
__all__ = [
    "Diagrams",
    "Evaluation",
    "Explanation",
    "Findings",
    "InputError",
    "Preview",
    "Progress",
    "Results",
    "RunError",
    "Study",
    "analyse",
    "check",
    "diagram",
    "evaluate",
    "explain",
    "export",
    "init",
    "load",
    "peek",
    "report",
    "run",
    "schema",
    "status",
    "verify",
]

_HOMES = {
    "api.base_case": ("Evaluation", "evaluate", "export", "load"),
    "api.explaining": ("Diagrams", "Explanation", "diagram", "explain"),
    "api.folders": ("report", "status"),
    "api.peeking": ("Preview", "peek"),
    "api.results": ("Results",),
    "api.reviewing": ("Findings", "check", "verify"),
    "api.running": ("analyse", "run"),
    "api.starting": ("init", "schema"),
    "study.load": ("Study",),
}


def __getattr__(name: str) -> object:
    # Numerical libraries take a second to import, which `psa --help` must not wait for.
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"psa.{home}"), name)
    raise AttributeError(f"module 'psa' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
