"""Posterior draws as Stan, JAGS and BUGS write them."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from psa.errors import Place, listed, mistake
from psa.tabular.files import Files, decode
from psa.tabular.grids import Page
from psa.tabular.sheets import Marks, Sheet

_PAIR = re.compile(r"\s*[0-9]+[ \t]+[-+.0-9eE]+\s*")
_INDEX_LINE = re.compile(r"\s*(\S.*?)[ \t]+([0-9]{1,12})[ \t]+([0-9]{1,12})\s*")


def is_stan(text: str) -> bool:
    return bool(re.search(r"(?m)^#.*stan_version_major", text[:5000]))


def stan_draws(page: Page, text: str, file: str) -> Page:
    """Without the warm-up, and the mean that a variational fit begins with. Chains may follow each other."""
    settings = dict(re.findall(r"(?m)^#\s*(\w+) ?= ?([\w.]+)", text[:20_000]))
    if settings.get("method") == "optimize" and len(page.grid) > 2:
        raise mistake(
            Place(file), "These are the steps of Stan's optimiser, and not draws.", "Name a sampler's output."
        )
    skipped = int(settings.get("method") == "variational")
    if settings.get("save_warmup") in ("1", "true") and "fixed_param" not in settings.values():
        warmup, thin = settings.get("num_warmup", settings.get("warmup", "")), settings.get("thin", "1")
        if warmup.isdecimal() and thin.isdecimal():
            skipped = math.ceil(int(warmup[:12]) / max(int(thin[:12]), 1))
    rows, count = page.grid[:1], 0
    for number, cells in page.grid[1:]:
        count = 0 if cells == rows[0][1] else count + 1
        if count > skipped:
            rows.append((number, cells))
    if len(rows) == 1 < len(page.grid):
        raise mistake(Place(file), "Stan stopped before its first draw after the warm-up.", "Run it to its end.")
    left_out = {number for number, _ in page.grid} - {number for number, _ in rows}
    return replace(page, grid=rows, comments=page.comments | left_out)


def _lines(text: str) -> list[tuple[int, str]]:
    return [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def _is_like(text: str, pattern: re.Pattern[str]) -> bool:
    lines = [line for line in text[:4000].split("\n")[:20] if line.strip()]
    return bool(lines) and all(pattern.fullmatch(line[:200]) for line in lines)


def _siblings(files: Files, file: str) -> list[str]:
    return files.matching(str(Path(file).parent), "*")


def index_of(files: Files, file: str, text: str) -> str | None:
    """CODAindex.txt for CODAchain1.txt, codaIndex.txt for coda1.txt, and fit.ind for fit.out."""
    if not _is_like(text, _PAIR):
        return None
    name = Path(file).name.casefold()
    names = {re.sub(r"(chain)?[0-9]*(\.\w+)$", r"index\2", name), re.sub(r"[0-9]*\.out$", ".ind", name)} - {name}
    found = next((each for each in _siblings(files, file) if Path(each).name.casefold() in names), None)
    if found is None and "coda" in name:
        remedy = "Put its index beside it, named as CODAindex.txt is for CODAchain1.txt."
        raise mistake(Place(file), "This is a CODA chain, and its index is missing.", remedy)
    return found


def chains_of(files: Files, file: str, text: str) -> list[str]:
    """If `file` is a CODA index, all the chains beside it."""
    found = re.fullmatch(r"(.*)(?:index(\.\w+)|\.ind)", Path(file).name.casefold())
    if not found or not _is_like(text, _INDEX_LINE):
        return []
    pattern = rf"{re.escape(found[1])}(chain)?[0-9]*{re.escape(found[2] or '.out')}"
    return [each for each in _siblings(files, file) if re.fullmatch(pattern, Path(each).name.casefold())]


def coda(files: Files, file: str, text: str, index: str, named_at: Place, marks: Marks) -> Sheet:
    """A row for each iteration. The chain has one variable after another, and the index says where each is."""
    lines = _lines(text)
    iterations, values = np.empty((2, len(lines)))
    for i, (number, line) in enumerate(lines):
        try:
            iterations[i], values[i] = map(float, line.split())
        except ValueError:
            cause = f"'{line.strip()[:60]}' is not an iteration and a value."
            raise mistake(Place(file, number), cause, "Write the chain again from JAGS or BUGS.") from None
    spans: dict[str, slice] = {}
    for number, line in _lines(decode(files.read(index, named_at), index, [])):
        found = _INDEX_LINE.fullmatch(line[:400])
        if not found or not 1 <= int(found[2]) <= int(found[3]) <= len(lines):
            cause = f"This is not a name with its first and last line among the {len(lines):,} of '{file}'."
            raise mistake(Place(index, number), cause, "Use the index that was written with the chain.")
        spans[found[1].strip('"')] = slice(int(found[2]) - 1, int(found[3]))
    if sum(each.stop - each.start for each in spans.values()) != len(lines):
        cause = f"The index does not account for the {len(lines):,} lines of '{file}'."
        raise mistake(Place(index), cause, "Use the index that was written with the chain.")
    first = next(iter(spans.values()))
    if odd := [name for name, each in spans.items() if not np.array_equal(iterations[each], iterations[first])]:
        cause = f"The iterations of {listed(odd)} are not those of '{next(iter(spans))}', so they make no joint draws."
        raise mistake(Place(file), cause, "Monitor every variable over the same iterations.")
    columns = tuple(values[each] for each in spans.values())
    return Sheet(file, tuple(spans), [number for number, _ in lines[first]], columns, marks)
