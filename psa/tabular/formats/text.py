"""Text with delimiters, or with columns lined up by spaces -> rows of cells."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from typing import Any

from psa.errors import Place, mistake
from psa.tabular import grids
from psa.tabular.files import tidy
from psa.tabular.grids import Grid, Page
from psa.tabular.numerals import NO_VALUE, is_numeral, readings

SPACES = " "
_WORD = re.compile(r'"((?:[^"\\]|\\.)*)"(?!\S)|(\S+)')
_PHRASE = re.compile(r'"((?:[^"\\]|\\.)*)"(?!\S)|(\S+(?: \S+)*)')
_ERROR_VALUE = re.compile(r"#(N/A|[A-Z/0]+[!?])")

_Rows = list[tuple[int, list[str]]]


def read_text(text: str, file: str, keyed: bool = False) -> Page:
    """Rows are numbered as a spreadsheet would show them. A table that is `keyed` has at least two columns."""
    if "\x00" in text:
        remedy = "Save it as CSV or xlsx. Also read are xls, xlsb, ods, Parquet, and R's rds and rda."
        raise mistake(Place(file), "This is neither text nor a kind of table that psa knows.", remedy)
    text, delimiter = tidy(text), None
    if stated := re.match(r'"?sep=(.)"?[,;]*\n', text):
        text, delimiter = text[stated.end() - 1 :], stated[1]
    sample = re.sub(r"(?m)^#.*", "", text[:400_000])[:200_000]
    if delimiter is None:
        # On a tie the comma loses: it may be a decimal mark.
        delimiter = max("\t;|,", key=lambda each: _longest_run(sample, each) or (each == ",") / 2)
        if _is_spaced(sample, delimiter, keyed):
            delimiter = SPACES
    if text.count("\n") + (0 if delimiter == SPACES else text.count(delimiter)) > grids.MAX_CELLS:
        raise mistake(Place(file), f"The table has over {grids.MAX_CELLS:,} cells.", "Save it as Parquet.")
    text, comments = _without_comments(text, delimiter)
    rows = _spaced(text, file) if delimiter == SPACES else _delimited(text, delimiter, file)
    if _has_row_names(rows, text, delimiter):
        rows[0][1].insert(0, "")
    elif delimiter == "," and _is_one_column(rows):
        rows, delimiter = [(number, [",".join(cells)]) for number, cells in rows], ""
    grid: Grid = [(number, list(cells)) for number, cells in rows]
    return Page(grid, delimiter=delimiter, comments=comments)


def _delimited(text: str, delimiter: str, file: str) -> _Rows:
    reader = _reader(text, delimiter)
    try:
        rows = [(number, [cell.strip() for cell in cells]) for number, cells in enumerate(reader, 1)]
    except (csv.Error, ValueError) as error:
        raise mistake(Place(file, reader.line_num), f"This is not a CSV file: {error}.", "Save it as CSV.") from None
    for number, cells in rows:
        if any(cell.count("\n") > 1 and all(delimiter in line for line in cell.split("\n")[1:]) for cell in cells):
            cause = "A quote that is not closed runs several rows together, from this one."
            raise mistake(Place(file, number), cause, "Close the quote, or remove it.")
    return [(number, cells) for number, cells in rows if any(cells)]


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter not in ' \t"')


def _longest_run(text: str, delimiter: str) -> int:
    """Of rows that the delimiter splits."""
    try:
        split = [len(cells) > 1 for cells in itertools.islice(_reader(text, delimiter), 200) if any(cells)]
    except csv.Error:
        return 0
    longest = max((len(list(run)) for is_split, run in itertools.groupby(split) if is_split), default=0)
    return longest if longest > 1 else 0


def _is_one_column(rows: _Rows) -> bool:
    """One heading, over numbers whose commas were taken for delimiters."""
    if len(rows) < 2 or len(rows[0][1]) > 1 or all(len(cells) == 1 for _, cells in rows):
        return False
    return all(readings(",".join(cells)) for _, cells in rows[1:])


def _split(line: str, pattern: re.Pattern[str] = _WORD) -> list[str]:
    return [quoted or bare for quoted, bare in pattern.findall(line)]


def _is_spaced(sample: str, delimiter: str, keyed: bool) -> bool:
    """Whether most lines are numbers with spaces between them, and not one number such as 1 200."""
    lines = [line.strip() for line in sample.split("\n") if line.strip()][:200]
    numeric = [line for line in lines if len(words := _split(line)) > 1 and any(map(readings, words))]
    if 2 * len(numeric) < len(lines) or not numeric or (not keyed and all(map(readings, numeric))):
        return False
    if delimiter != ",":
        return 2 * _longest_run(sample, delimiter) < len(numeric)
    # Commas inside numbers are no delimiters, if the heading has none either.
    plain = [all("," not in word or readings(word) for word in _split(line)) for line in numeric]
    headed = any("," not in line and len(_split(line)) > 1 for line in lines[:50])
    widths = Counter(len(cells) for cells in csv.reader(lines))
    width, count = widths.most_common(1)[0]
    commas_head = any(len(cells) == width and not any(map(is_numeral, cells)) for cells in csv.reader(lines[:50]))
    return 2 * sum(plain) > len(plain) and headed and not (width > 1 and count > 1 and commas_head)


def _spaced(text: str, file: str) -> _Rows:
    """A line of another length is a title or a note. If it is numbers, nothing says which cell it lacks."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    sample = [line for _, line in lines[:500] if any(map(readings, _split(line)))]
    if not sample:
        return [(number, _split(line)) for number, line in lines]
    counts = [Counter(len(_split(line, each)) for line in sample).most_common(1)[0] for each in (_WORD, _PHRASE)]
    # Two spaces or more set apart cells that have single spaces in them, such as '85 and over'.
    first = next((i for i, (_, line) in enumerate(lines) if line in sample and "  " in line), 0)
    headed = first > 0 and len(_split(lines[first - 1][1], _PHRASE)) == counts[1][0]
    by_phrase = counts[1][0] > 1 and (counts[1][1] > counts[0][1] or (counts[1][1] == counts[0][1] and headed))
    width = counts[1][0] if by_phrase else counts[0][0]
    rows: _Rows = []
    for number, line in lines:
        cells = _split(line, _PHRASE if by_phrase else _WORD)
        if len(cells) != width and len(other := _split(line, _WORD if by_phrase else _PHRASE)) == width:
            cells = other
        numerals = sum(is_numeral(cell) or bool(NO_VALUE.fullmatch(cell)) for cell in cells)
        if len(cells) != width and rows and 2 * numerals >= len(cells) and (numerals > 1 or is_numeral(cells[0])):
            cause = f"The columns are set apart by spaces, and this row has {len(cells)} where most have {width}."
            remedy = "Write a point for an empty cell, and put quotes round a cell that has a space."
            raise mistake(Place(file, number, column=""), cause, remedy)
        if not re.fullmatch(r"[-=_ ]{3,}", line):
            fits = len(cells) == width or (not rows and len(cells) == width - 1)
            rows.append((number, cells if fits else [line]))
    return rows


def _without_comments(text: str, delimiter: str) -> tuple[str, frozenset[int]]:
    """With blank lines for them. NumPy and others write the header as the last of the opening comments."""
    if not re.search(r"(?m)^#", text):
        return text, frozenset()

    def cells(line: str) -> list[str]:
        return _split(line) if delimiter == SPACES else re.sub('"[^"]*"', "x", line).split(delimiter)

    lines, comments, row, quoted = text.split("\n"), set[int](), 0, False
    plain = [i for i, line in enumerate(lines) if line.strip() and not line.startswith("#")]
    first = plain[0] if plain else 0
    width = Counter(len(cells(lines[i])) for i in plain[:200]).most_common(1)[0][0] if plain else 0
    unheaded = bool(plain) and len(cells(lines[first])) == width and any(map(is_numeral, cells(lines[first])))
    for i, line in enumerate(lines):
        row += not quoted
        if not quoted and line.startswith("#") and not _ERROR_VALUE.match(line):
            bare = line if line[1:2] == delimiter != SPACES else line.lstrip("# ")
            fits = len(cells(bare)) == width
            if fits and unheaded and i == first - 1 and not any(map(is_numeral, cells(bare))):
                lines[i] = bare
            elif not (fits and width > 1 and re.match(r"#[0-9]|#[,;|\t]", line)):  # '#1' labels a row.
                lines[i] = ""
                comments.add(row)
        quoted ^= lines[i].count('"') % 2 == 1 and (quoted or bool(re.search(r'(^|[,;|\t])"', line)))
    return "\n".join(lines), frozenset(comments)


def _has_row_names(rows: _Rows, text: str, delimiter: str) -> bool:
    """R gives them no heading, so its header is one cell short. Numbers with commas can look the same."""
    if len(rows) < 2 or any(len(cells) != len(rows[0][1]) + 1 or not cells[-1] for _, cells in rows[1:]):
        return False
    if rows[1][0] > rows[0][0] + 1:  # It is a title.
        return False
    names = [cells[0] for _, cells in rows[1:]]
    if len(set(names)) < len(names) or not any(map(is_numeral, rows[1][1][1:])):
        return False
    if all(line.startswith('"') for line in text.split("\n") if line.strip()):
        return True
    numbered = names == [str(i + 1) for i in range(len(names))]
    return delimiter != "," and (numbered or (len(rows[0][1]) > 1 and not any(map(is_numeral, names))))
