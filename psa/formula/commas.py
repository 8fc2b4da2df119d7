"""A comma among a function's arguments that may belong to a number, as in min(price, 10,000)."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from psa.errors import Place, Problem, mistake

# Functions whose number of arguments is open, with the least that each takes. To any other, one more is an error.
_LEAST = {"min": 2, "max": 2, "sum": 2, "and": 2, "or": 2, "rate_to_prob": 1, "prob_to_rate": 1, "rescale_prob": 2}
_LEAST |= {"normal_cdf": 1, "doses": 1, "vials": 4, "vials_normal": 4}
_REMEDY = "Write a number with a decimal point and no thousands separators. Between two, put a space after the comma."


class Comma(NamedTuple):
    """The numbers that touch it on each side, if any do."""

    before: str
    after: str
    spaced: bool


def doubtful_commas(function: str, commas: Sequence[Comma], place: Place) -> list[Problem]:
    """Raises an error where the comma can only be a part of a number."""
    found = []
    for before, after, _ in commas:
        if not (before.isdigit() and after[:1].isdigit()):
            continue
        if re.match("0[0-9]", after):
            raise mistake(
                place, f"In {function}(...), the comma in '{before},{after}' splits a number in two.", _REMEDY
            )
        is_thousands = re.fullmatch(r"[1-9]\d{0,2},\d{3}(\.\d*)?", f"{before},{after}")
        is_decimal = after.rstrip(" %").isdigit() and (before == "0" or any(each.spaced for each in commas))
        if len(commas) >= _LEAST.get(function.casefold(), len(commas) + 1) and (is_thousands or is_decimal):
            found.append(Problem(place, f"In {function}(...), '{before},{after}' is read as two numbers.", _REMEDY))
    return found
