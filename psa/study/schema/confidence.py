"""The mark `confidential`, which a parameter or a table may bear."""

from __future__ import annotations

import re
from typing import Annotated

from pydantic import PlainValidator, WithJsonSchema

from psa.errors import mistake, suggestion
from psa.study.document import Scalar, Value
from psa.study.fields import WORD

KEY = "confidential"
KINDS = ("confidential", "commercial", "academic", "depersonalised")
_SPELLINGS = {
    "": "|false|no|n|0|0.0|public",
    "confidential": "true|yes|y|x|1|1.0|con|confidential",
    "commercial": "cic|commercial([ -]in[ -]confidence)?",
    "academic": "aic|academic([ -]in[ -]confidence)?",
    "depersonalised": "dpd|depersonali[sz]ed( data)?",
}


def kind_of(text: str) -> str | None:
    """One of `KINDS`, or nothing for a word such as 'false'. None for any other text."""
    return next((kind for kind, ways in _SPELLINGS.items() if re.fullmatch(ways, text.strip(), re.IGNORECASE)), None)


def _kind(value: Value) -> str:
    if isinstance(value, Scalar) and (kind := kind_of(value)) is not None:
        return kind
    assert value is not None
    remedy = "Write true, false, commercial, academic or depersonalised. It holds for the whole entry."
    if isinstance(value, Scalar):
        remedy = suggestion(value, ("true", "false", *KINDS[1:]), remedy)
    raise mistake(value.place, f"This is no value for '{KEY}'.", remedy)


Confidence = Annotated[str, PlainValidator(_kind), WithJsonSchema(WORD)]
