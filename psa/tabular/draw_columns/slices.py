"""Tables that hold several analyses: which columns tell them apart, and the `--where` that chooses one."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from psa.errors import listed
from psa.tabular.sheets import Sheet, as_text

_MOST_VALUES = 200
_PARTS = ("state_id", "patient_id")  # hesim's rows before they are summed and averaged.


def telling_apart(sheet: Sheet, keys: Sequence[object], used: Collection[str]) -> dict[str, list[str]]:
    """The fewest-valued columns that, with each row's key, make the rows differ; and their values."""
    candidates = {}
    for heading, cells in zip(sheet.header, sheet.columns, strict=True):
        if heading and heading not in used and 1 < len(set(cells)) <= min(_MOST_VALUES, len(cells) // 2):
            candidates[heading] = [as_text(cell) for cell in cells]
    found: dict[str, list[str]] = {}
    count = len(set(keys))
    for heading in sorted(candidates, key=lambda each: len(set(candidates[each]))):
        finer = list(zip(keys, candidates[heading], strict=True))
        # Such a column multiplies the rows. A parameter with few values would only tell some apart, by chance.
        if (more := len(set(finer))) >= 0.9 * count * len(set(candidates[heading])):
            found[heading], keys, count = list(dict.fromkeys(candidates[heading])), finer, more
    return found


def described(apart: dict[str, list[str]]) -> str:
    return " and ".join(f"'{heading}' ({listed(values, 6)})" for heading, values in apart.items())


def where_option(heading: str, value: str) -> str:
    pair = f"{heading}={value}"
    return f"--where {pair}" if re.fullmatch(r"[\w.:=-]+", pair) else f'--where "{pair}"'


def _likeliest(values: list[str]) -> str:
    """An example that is pasted should give a total, and a discounted one."""
    return min(values, key=lambda each: (each.casefold() != "total", not each.strip("0.")))


def choosing(apart: dict[str, list[str]], prefix: str = "") -> str:
    """What to add. `prefix` limits the choice to one of the files."""
    if parts := [each for each in _PARTS if each in apart]:
        return f"Rows by {listed(parts)} are parts of a total. In hesim, save the tables of $summarize() instead."
    options = [where_option(prefix + heading, _likeliest(values)) for heading, values in apart.items()]
    return f"Choose the rows of one analysis, as in {' '.join(options)}."
