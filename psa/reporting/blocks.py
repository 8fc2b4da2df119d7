"""A document in no format. Every number is already written out, and all text is plain but for `marks.marked` spans."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from psa.figures import wording
from psa.reporting.marks import MASK, REDACTED, marked

ACROSS = 5  # Columns of numbers that fit beside a column of names, when their headings are names too.


@dataclass(frozen=True, kw_only=True)
class _Block:
    secret: str | None = None  # Its kind of confidence. One that is not `declared` has its section's.
    telling: bool = False  # Whether it is confidential even that it is there.

    def declared(self, kind: str = "") -> Self:
        """As public, but for its marked spans; or as confidential whole."""
        return replace(self, secret=kind)


@dataclass(frozen=True)
class Heading(_Block):
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph(_Block):
    text: str
    lead: bool = False


@dataclass(frozen=True)
class Bullets(_Block):
    items: Sequence[str]


@dataclass(frozen=True)
class Code(_Block):
    text: str


@dataclass(frozen=True)
class ReportColumn:
    heading: str
    cells: Sequence[str]
    numeric: bool = False

    def marked(self, kinds: str | Iterable[str]) -> ReportColumn:
        """With one kind of confidence for all its cells, or one for each."""
        each = [kinds] * len(self.cells) if isinstance(kinds, str) else kinds
        return replace(self, cells=[marked(cell, kind) for cell, kind in zip(self.cells, each, strict=True)])


@dataclass(frozen=True)
class ReportTable(_Block):
    """`strong` numbers the rows that stand out. In one that is `ranked`, that and their order are results too."""

    caption: str
    columns: Sequence[ReportColumn]
    note: str = ""
    strong: Collection[int] = ()
    ranked: bool = False

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


@dataclass(frozen=True)
class Picture(_Block):
    caption: str
    alternative: str
    png: bytes
    svg: bytes


@dataclass(frozen=True)
class Stop:
    """What the slider shows at one threshold."""

    threshold: float
    label: str
    best: str
    evpi: str
    table: ReportTable


@dataclass(frozen=True)
class Slider(_Block):
    """Only a page has one."""

    stops: Sequence[Stop]
    start: int


@dataclass(frozen=True)
class Withheld(_Block):
    """In the public copy, the place of a 'Table' or a 'Figure'."""

    what: str
    caption: str

    @property
    def text(self) -> str:
        return f"{marked(MASK, REDACTED)} This {self.what.lower()} is confidential."


ReportBlock: TypeAlias = Heading | Paragraph | Bullets | Code | ReportTable | Picture | Slider | Withheld


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: Sequence[ReportBlock]


def words(heading: str, cells: Iterable[object], once: bool = False) -> ReportColumn:
    """With `once`, a cell that repeats the one above it is left empty."""
    texts = list(map(str, cells))
    return ReportColumn(heading, ["" if once and i and text == texts[i - 1] else text for i, text in enumerate(texts)])


def numbers(heading: str, values: Iterable[float], places: int | None = None) -> ReportColumn:
    return ReportColumn(heading, [wording.number(value, places) for value in values], True)


def shares(heading: str, values: Iterable[float]) -> ReportColumn:
    return ReportColumn(heading, list(map(wording.percent, values)), True)


def filled(*columns: ReportColumn | None) -> list[ReportColumn]:
    """Those that have something to show."""
    return [column for column in columns if column is not None and any(column.cells)]


def in_parts(table: ReportTable) -> Iterator[ReportTable]:
    """A table with a column for each strategy, cut to fit a page. The first column is repeated."""
    lead, *rest = table.columns
    count = -(-len(rest) // ACROSS)
    size = -(-len(rest) // count)
    for part in range(count):
        caption = f"{table.caption} ({part + 1} of {count})" if count > 1 else table.caption
        yield replace(table, caption=caption, columns=[lead, *rest[part * size : (part + 1) * size]])
