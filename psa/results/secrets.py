"""What a run knows of its confidential inputs: which they are, and what they reach."""

from __future__ import annotations

from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict

from psa.study.schema.confidence import KINDS

PUBLIC = "public"  # The folder of the public copy, in a result folder.

# What a result may rest on, beside the study's own names.
ANYTHING = "<anything>"
COST = "<cost>"
EFFECT = "<effect>"
LIFE_YEARS = "<life-years>"
STATES = "<states>"  # Who is where and when, trackers included.
SETTINGS = "<settings>"  # Horizons, cycles and discount rates.
DIAGRAMS = "<diagrams>"
CURVES = "<curves>"  # All of them.


def analysis_key(key: str) -> str:
    """The formulas under one key of `analysis`."""
    return f"<analysis.{key}>"


def strongest(kinds: Iterable[str]) -> str:
    """What several secrets reach is marked for the one that is kept longest. With none, it is nothing."""
    found = set(kinds) - {""}
    return next((kind for kind in KINDS if kind in found), KINDS[0] if found else "")


class Secrets(BaseModel):
    """Each value is a kind of confidence, or nothing for what is public."""

    model_config = ConfigDict(frozen=True, extra="allow")

    marked: dict[str, str] = {}  # Parameters, attributes and tables, of the study or of any change to it.
    reached: dict[str, str] = {}  # Every name of the study, and the constants above.
    phrases: dict[str, str] = {}  # Labels, sources and names of scenarios that may quote a marked value.

    def of(self, *names: str) -> str:
        """The kind of what rests on all these. A name that is not known is taken to rest on everything.

        A name may also be a component's, or several with spaces between them.
        """
        everything = strongest(self.marked.values())
        parts = (part for name in names for part in ([name] if name in self.reached else name.split()))
        return strongest(self.reached.get(part, self.reached.get(part.partition(".")[0], everything)) for part in parts)
