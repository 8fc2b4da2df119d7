"""Names that both Excel and XlsxWriter accept, for cells and for sheets."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from xlsxwriter.utility import xl_cell_to_rowcol

MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384
_MAX_NAME, _MAX_TITLE = 255, 31

_A1 = re.compile(r"[A-Z]{1,3}[0-9]+")
_LIKE_A1 = re.compile(r"[A-Za-z]{2}[A-Da-d][0-9]+")  # XlsxWriter takes these for cells, even beyond column XFD.
_RESERVED = re.compile(r"(R|C|RC|TRUE|FALSE|PRINT_AREA|PRINT_TITLES|DATABASE|CRITERIA|EXTRACT)$")
_BAD_START = re.compile(r"\d|(R|C|RC)\d|_XL|AUTO_|$")  # Excel reads R1 or C1 as a reference, whatever follows.


def excel_length(text: str) -> int:
    """Excel counts in UTF-16, where an emoji or a rare Chinese letter is two."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def cut_to(text: str, room: int) -> str:
    return text.encode("utf-16-le", "surrogatepass")[: 2 * room].decode("utf-16-le", "ignore")


def _is_cell(name: str) -> bool:
    return bool(_A1.fullmatch(name)) and xl_cell_to_rowcol(name)[1] < MAX_COLUMNS


def _allowed(wanted: str) -> str:
    name = re.sub(r"[^\w.]+", "_", wanted).strip(".")[:200]
    name = "".join(each if each.isalpha() or each.isascii() else "_" for each in name)
    head, dot, rest = name.partition(".")
    if _is_cell(head.upper()) or _RESERVED.match(head.upper()) or _LIKE_A1.fullmatch(name):
        head += "_"
    if _BAD_START.match(head.upper()):
        head = "_" + head
    return head + dot + rest


class ExcelNames:
    """Excel ignores case, so names that differ only by it get a number."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def _first_free(self, choices: Iterator[str]) -> str:
        name = next(each for each in choices if self._taken.isdisjoint((each.upper(), each.lower())))
        self._taken.update((name.upper(), name.lower()))  # Neither alone joins every pair, such as omega and ohm.
        return name

    def for_cell(self, wanted: str) -> str:
        name = _allowed(wanted)
        endings = (f"_{i}" if i > 1 else "" for i in itertools.count(1))
        return self._first_free(cut_to(name, _MAX_NAME - len(ending)) + ending for ending in endings)

    def for_cells(self, wanted: list[str]) -> dict[str, str]:
        """Those that Excel allows as they are have the first choice."""
        return {name: self.for_cell(name) for name in sorted(wanted, key=lambda name: _allowed(name) != name)}

    def for_sheets(self, wanted: str, length: int) -> str:
        """A title, or the start of several. A long one loses its middle: names tend to differ at their ends."""
        name = " ".join(re.sub(r"[^\w%&+.,-]|[^\x00-\uffff]", " ", wanted).split()) or "Sheet"

        def cut(room: int) -> str:
            return name if len(name) <= room else f"{name[: room - 7].rstrip()}-{name[-6:].lstrip()}"

        first = 2 if length == _MAX_TITLE and name.upper() == "HISTORY" else 1  # Excel keeps that title for itself.
        return self._first_free(
            cut(length - len(f" {i}")) + f" {i}" if i > 1 else cut(length) for i in itertools.count(first)
        )
