"""`where`: the rows of a long table that hold given values."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace

from psa.errors import Place, Problem, listed, mistake, suggestion
from psa.tabular.files import folded, tidy
from psa.tabular.grids import as_text
from psa.tabular.numerals import PLAIN, band, is_numeral, readings
from psa.tabular.sheets import Sheet


def kept(sheet: Sheet, where: Mapping[str, Sequence[str]], named_at: Place) -> Sheet:
    rows, warnings = list(range(len(sheet.lines))), list(sheet.warnings)
    for column, values in where.items():
        texts = ["" if each == "nan" else each for each in sheet.texts(column, named_at)]
        present, meant = list(dict.fromkeys(texts[row] for row in rows)), set[str]()
        for value in values:
            if not (found := _same(" ".join(tidy(value).split()), present)):
                others = " that the rest of 'where' keeps" if len(rows) < len(texts) else ""
                cause = f"No row of '{sheet.file}'{others} has '{value}' under '{column}'."
                remedy = f"There are {listed(filter(None, present), 30) or 'only empty cells'}."
                raise mistake(named_at, cause, remedy if is_numeral(value) else suggestion(value, present, remedy))
            meant.update(found)
        if near := [each for each in present if each not in meant and _spelling(each) in map(_spelling, meant)]:
            cause = f"The rows with {listed(near)} are left out, though 'where' keeps {listed(sorted(meant))}."
            warnings.append(Problem(sheet.place(texts.index(near[0]), column), cause, "If they are meant, list both."))
        among = set(rows)
        rows = [row for row in rows if texts[row] in meant]
        blank = [row + 1 for row in rows if row + 1 in among and not texts[row + 1] and "" not in meant]
        if blank := [row for row in blank if any(each[row] and is_numeral(each[row]) for each in sheet.columns)]:
            remedy = "If the label above it is meant, fill it down, or give the block's 'cells'."
            warnings.append(
                Problem(sheet.place(blank[0], column), "The cell is empty, so its row is left out.", remedy)
            )
    return replace(sheet.with_rows(rows), warnings=tuple(warnings))


def _same(value: str, present: list[str]) -> list[str]:
    """Numbers and bands compare by what they mean. Text compares as headings do, so an exact match wins."""
    if PLAIN.fullmatch(value):
        numbers = {each: readings(each) for each in present}
        return [each for each, n in numbers.items() if n.get("point", n.get("comma")) == float(value)]
    if meant := band(value):
        return [each for each in present if band(each) == meant]
    return [value] if value in present else [each for each in present if _spelling(each) == _spelling(value)]


def _spelling(text: str) -> str:
    """A minus at the end, as in ER-, is no hyphen."""
    if is_numeral(text):
        return text
    return f"{folded(text)}-" if text.endswith("-") else folded(text)


def telling_apart(sheet: Sheet, keys: Sequence[Hashable], others: Collection[int]) -> list[int]:
    """The columns of labels, such as sex and year, that leave one row for each of `keys`, if any but `others` do."""
    most = max(Counter(keys).values())
    texts = {i: [as_text(cell) for cell in column] for i, column in enumerate(sheet.columns) if i not in others}
    labels = {
        i: each
        for i, each in texts.items()
        if 1 < len(values := set(each)) <= most and not any(re.fullmatch(r"-?\d*[.,]\d{2,}", one) for one in values)
    }
    chosen: list[int] = []
    groups: Sequence[Hashable] = keys
    while (count := len(set(groups))) < len(keys):
        gains = {i: len(set(zip(groups, each, strict=True))) for i, each in labels.items()}
        if not gains or max(gains.values()) == count:
            return []
        chosen.append(best := max(gains, key=gains.__getitem__))
        groups = list(zip(groups, labels[best], strict=True))
    return sorted(chosen)


def quoted(text: str) -> str:
    """As YAML reads it back, inside braces too."""
    plain = re.fullmatch(r"[A-Za-z0-9][\w.+/()-]*( [\w.+/()-]+)*", text, re.ASCII)
    return text if plain and text.casefold() != "null" else json.dumps(text, ensure_ascii=False)


def written(where: Mapping[str, Sequence[str]]) -> str:
    values = {key: ", ".join(map(quoted, each)) for key, each in where.items()}
    pairs = (f"{quoted(key)}: {each if len(where[key]) == 1 else f'[{each}]'}" for key, each in values.items())
    return f"{{{', '.join(pairs)}}}"


def example(sheet: Sheet, columns: Sequence[int]) -> dict[str, tuple[str, ...]]:
    """The `where` that keeps the rows like the first."""
    return {sheet.label(i) or sheet.numbered(i): (as_text(sheet.columns[i][0]),) for i in columns}
