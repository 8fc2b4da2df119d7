"""Numbers and bands as people write them in tables."""

from __future__ import annotations

import html
import math
import re
import unicodedata
from decimal import Decimal
from typing import Literal, NamedTuple

Mark = Literal["point", "comma"]

PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?")

NO_VALUE = re.compile(r"[-\u2013\u2014.?]+|n/?a|nan|null|none|#[\w/ ]+[!?]?", re.IGNORECASE)

_ALIKE = str.maketrans("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d\u2019\uff05\uff0e\u066b", "-------'%..")
_CURRENCY = (
    r"(?:[A-Z]{0,3}[$£€¥₹₩₺₽₪₫฿₱₦\uffe5]|USD|EUR|GBP|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|JPY|CNY|INR|BRL|ZAR"
    r"|[Kk]r\.?|Fr\.|zł|Kč|Ft|円|元)"
)
_DRESSED = re.compile(
    rf"([-+]?) ?(?:{_CURRENCY} ?)?([-+]?)([0-9.,·][0-9.,·' ]*?)([eE][-+]?[0-9]{{1,4}})? ?(?:(%)|{_CURRENCY})?"
)
_IN_BRACKETS = re.compile(rf"({_CURRENCY})? ?\( ?([^-+()]+?) ?\) ?(%|{_CURRENCY})?")
_NIL = re.compile(rf"-?{_CURRENCY} *-|- *{_CURRENCY}")


def _digits(group: str, decimal: str) -> re.Pattern[str]:
    """Thousands are in threes, or as in India."""
    grouped = rf"[1-9][0-9]{{0,2}}([{group}' ])[0-9]{{3}}(?:\2[0-9]{{3}})*|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
    return re.compile(rf"([0-9]*|{grouped})(?:[{decimal}]([0-9]*))?")


_DIGITS: dict[Mark, re.Pattern[str]] = {"point": _digits(",", ".·"), "comma": _digits(".", ",")}


def _alike(text: str) -> str:
    if text.isascii():
        return text
    return "".join(str(unicodedata.decimal(c)) if c.isdecimal() else c for c in text.translate(_ALIKE))


def readings(text: str) -> dict[Mark, float]:
    """The number, under each decimal mark that makes one of it."""
    if len(text) > 400:
        return {}
    text = re.sub(r"""^'|^="(.*)"$""", r"\1", _alike(text))
    if "  " in text:  # The accounting format pads an amount, puts a negative one in brackets, and has a dash for 0.
        text = re.sub(r"(?<![0-9 ]) +| +(?![0-9 ])", " ", text)
    if (negative := _IN_BRACKETS.fullmatch(text)) and re.search("[0-9]", text):
        text = "-" + "".join(negative.groups(""))
    if not (dressed := _DRESSED.fullmatch(text)):
        return {"point": 0.0, "comma": 0.0} if _NIL.fullmatch(text) else {}
    before, after, digits, exponent, percent = dressed.groups("")
    found: dict[Mark, float] = {}
    for mark, pattern in _DIGITS.items():
        if (parts := pattern.fullmatch(digits)) and (parts[1] or parts[3]) and not (before and after):
            plain = f"{before}{after}{re.sub('[^0-9]', '', parts[1])}.{parts[3] or ''}{exponent}"
            found[mark] = float(Decimal(plain).scaleb(-2)) if percent else float(plain)
    return found


class Band(NamedTuple):
    """From `low` to `high`, as written. A band that is `exclusive` leaves out the one number that it names."""

    low: float
    high: float
    exclusive: bool = False


_N, _YEARS = r"([0-9]+(?:\.[0-9]+)?)", r"(?: ?(?:years?|yrs?|y))?"
_BANDS = {
    "between": rf"{_N}{_YEARS} ?(?:-|to) ?(?:<|under)? ?{_N}{_YEARS}",
    "from": rf"{_N}{_YEARS} ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up)){_YEARS}|(?:>=|≥) ?{_N}{_YEARS}",
    "over": rf"(?:>|over) ?{_N}{_YEARS}",
    "under": rf"(?:<|under|less than|below) ?{_N}{_YEARS}",
    "at": rf"{_N} ?years?",
}


def band(text: str) -> Band | None:
    """Such as 45-54, 85+ or <1."""
    text = " ".join(_alike(html.unescape(text[:100])).casefold().split())
    text = re.sub(r"^(?:aged?|ages) ?| (?:old|of age)\b", "", text)
    for kind, pattern in _BANDS.items():
        if found := re.fullmatch(pattern, text):
            first, *others = (float(each) for each in found.groups() if each)
            if kind == "under":
                return Band(0, first, True)
            return Band(first, math.inf if kind in ("from", "over") else [first, *others][-1], kind == "over")
    return None


def is_numeral(cell: str | float) -> bool:
    return not isinstance(cell, str) or bool(cell and (PLAIN.fullmatch(cell) or readings(cell) or band(cell)))
