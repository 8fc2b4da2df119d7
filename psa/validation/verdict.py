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
    more = [f"There are {len(found) - 3} more."] * (len(found) > 3)
    return Verdict(FAILED, " ".join(found[:3] + more)) if found else Verdict(PASSED, otherwise)
