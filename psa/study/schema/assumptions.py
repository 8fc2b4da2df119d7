"""`assumptions`: texts for the report, each with its justification if it has one."""

from __future__ import annotations

from typing import Annotated

from pydantic import PlainValidator, WithJsonSchema

from psa.errors import mistake
from psa.study.document import Items, Scalar, Section, Value, is_blank
from psa.study.fields import WORD

_FORMS = "Write a list of texts, or a mapping from each assumption to its justification."
_JUSTIFIED = {"type": "object", "additionalProperties": {"type": ["string", "number", "boolean", "null"]}}


def _assumptions(value: Value) -> tuple[tuple[str, str], ...]:
    """YAML reads an item with a colon in it as a mapping, so a list may hold both forms."""
    found = []
    for item in value if isinstance(value, Items) else [value]:
        if isinstance(item, Items):
            raise mistake(item.place, "An assumption is a list.", _FORMS)
        if isinstance(item, Section):
            for key, why in item.items():
                if not isinstance(why, Scalar | None):
                    raise mistake(item.places[key], f"The justification of '{key}' is not text.", _FORMS)
                found.append((key, why or ""))
        elif not is_blank(item):
            found.append((str(item), ""))
    return tuple((" ".join(text.split()), " ".join(why.split())) for text, why in found)


Assumptions = Annotated[
    tuple[tuple[str, str], ...],
    PlainValidator(_assumptions),
    WithJsonSchema({"anyOf": [WORD, _JUSTIFIED, {"type": "array", "items": {"anyOf": [WORD, _JUSTIFIED]}}]}),
]
