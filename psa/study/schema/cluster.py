"""What to ask of a queue system."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import PlainValidator
from pydantic_core import PydanticCustomError

from psa.study.document import Scalar
from psa.study.fields import (
    CHOICE,
    Entry,
    Whole,
)


def _form(pattern: str, wanted: str) -> PlainValidator:
    """These go into job scripts, so nothing passes that a shell could read as more than a word."""

    def check(value: Any) -> str:
        if not isinstance(value, Scalar) or not re.fullmatch(pattern, value, re.ASCII | re.IGNORECASE):
            raise PydanticCustomError("wanted", wanted)
        return str(value)

    return PlainValidator(check, json_schema_input_type=str | int)


Word = Annotated[str, _form(r"\w[\w.,@:+-]{0,99}", "one word of letters, digits and . , @ : + - _")]
Size = Annotated[str, _form(r"(?=[0-9.]*[1-9])\d{1,9}(\.\d{1,9})? ?[MGT]i?B", "an amount such as 8GB")]


class Cluster(Entry):
    kind: Annotated[Literal["slurm", "pbs", "sge", "lsf", "htcondor", "moab", "oar"], CHOICE]
    jobs: Whole = 1
    cores: Whole = 1
    memory: Size | None = None
    walltime: (
        Annotated[str, _form(r"(\d{1,3}-)?\d{1,4}:[0-5]\d:[0-5]\d", "hours, minutes and seconds, as in 01:30:00")]
        | None
    ) = None
    queue: Word | None = None
    account: Word | None = None
    interface: Word | None = None
    parallel_environment: Word | None = None
