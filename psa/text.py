"""Users' text, made safe to show."""

import re

_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Without the characters that a terminal would act on, or an XML file cannot hold."""
    return _UNPRINTABLE.sub(" ", text)
