"""The result of one check of `verify`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

PASSED, FAILED, NOT_APPLICABLE = "passed", "failed", "not applicable"


class Verdict(NamedTuple):
    status: str
    detail: str


def judged(faults: Iterable[str], otherwise: str) -> Verdict:
    """Failed if there are any `faults`, of which the first few are told."""
    found = list(dict.fromkeys(faults))
    told = found[:3]
    if len(found) > 3:
        told.append(f"There are {len(found) - 3} more.")
    return Verdict(FAILED, " ".join(told)) if found else Verdict(PASSED, otherwise)
