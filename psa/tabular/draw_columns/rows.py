"""Which rows of another program's table are draws, and which are summaries of them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from psa.arrays import Array
from psa.errors import Place, listed
from psa.tabular.draw_columns import slices
from psa.tabular.draw_columns.columns import is_draw_heading
from psa.tabular.draw_columns.draws import Foreign, Remarks, Rows, rounding
from psa.tabular.sheets import Sheet

SUMMARY = re.compile(
    r"\W*(?:(?:psa|probabilistic|grand|overall)\W+)?(?:means?|average|avg|expected(?: values?)?|median|s\.?[de]|sem"
    r"|st(?:d|andard)?\W*(?:dev(?:iation)?|err(?:or)?)|std|var(?:iance)?|min(?:imum)?|max(?:imum)?|sum|total|count"
    r"|deterministic|base[ _-]?case|point estimate|lower|upper|[lu]c[il]|percentile|quantile"
    r"|[\d.,]+ ?(?:%|(?:st|nd|rd|th) (?:percentile|centile|qu\w*)))"
    r"(?:\W+(?:values?|results?|ci|cri|limit|bound|[\d.]+))*\W*",
    re.IGNORECASE,
)
_EDGE = 12  # Summaries with no label are sought in so many rows at each end.
_QUANTILES = np.array([0, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 1])


def draw_label(text: str) -> str:
    """One spelling for each whole number, such as R's 1e+05."""
    if text.isdecimal():
        return text.lstrip("0") or "0"
    if re.fullmatch(r"[1-9]\d{0,2}(?:[,. ]\d{3})+", text):
        return re.sub(r"\D", "", text)
    return str(int(float(text))) if re.fullmatch(r"\d{1,15}\.0+|\d(?:\.\d+)?[eE]\+\d\d", text) else text


def labels_in(sheet: Sheet, column: str) -> list[str]:
    return [draw_label(each) for each in sheet.texts(column, Place(sheet.file))]


def counter_column(sheet: Sheet, used: Sequence[str]) -> str | None:
    """A column that numbers the draws under some other heading, or none."""
    for position, heading in enumerate(sheet.header):
        if heading not in used and sheet.header.count(heading) == 1 and (position == 0 or is_draw_heading(heading)):
            numbers = [int(each) for each in labels_in(sheet, heading) if each.isdecimal()]
            count = len(set(numbers))
            if 2 * len(numbers) > len(sheet.lines) and count > 2 and min(numbers) <= 1 and max(numbers) <= count * 1.1:
                repeats = set(Counter(numbers).values())
                if len(repeats) == 1 or count >= len(numbers) - 2:
                    return heading
    return None


def without_summaries(
    sheet: Sheet, draw: str | None, strategy: str | None, outcomes: Sequence[str], remarks: Remarks
) -> Sheet:
    """Without the rows whose labels show that they are not draws."""
    count, known, odd = len(sheet.lines), dict[int, str](), dict[int, str]()
    names = sheet.texts(strategy, Place(sheet.file)) if strategy is not None else [""] * count
    sizes = Counter(names)
    if (most := max(sizes.values())) == 1:
        return sheet
    known |= {row: name for row, name in enumerate(names) if 2 * sizes[name] <= most and SUMMARY.fullmatch(name)}
    # A label to the right of the outcomes may belong to a small table beside the draws.
    last = max(map(sheet.header.index, outcomes), default=0)
    for position, (heading, cells) in enumerate(zip(sheet.header, sheet.columns, strict=True)):
        if heading != strategy and not isinstance(cells, np.ndarray) and (position <= last or heading == draw):
            is_label = heading == draw or (position == 0 and heading not in outcomes and not sheet.header[0])
            found = {
                row: cell
                for row, cell in enumerate(cells)
                if isinstance(cell, str)
                and not cell[-1:].isdigit()
                and (is_label or cell[-1:] != "%")
                and SUMMARY.fullmatch(cell)
            }
            if found and max(Counter(found.values()).values()) <= len(sizes) and len(found) < count:
                known |= found
    if draw is not None:
        labels = labels_in(sheet, draw)
        shapes = {
            row: "#" if each.isdecimal() else re.sub(r"\d+", "#", each)
            for row, each in enumerate(labels)
            if row not in known
        }
        for usual, times in Counter(shapes.values()).most_common(1):
            if "#" in usual and times > 0.7 * len(shapes):
                odd = {row: labels[row] for row, shape in shapes.items() if shape != usual}
    if known:
        remarks.reading.append(f"These rows are not draws, and are left out: {listed(dict.fromkeys(known.values()))}.")
    if odd:
        shown = listed((f"{sheet.lines[row]}: {label or 'no label'}" for row, label in odd.items()), 6)
        remarks.warn(
            f"The rows {shown} are not labelled like the draws, and are left out.", "If they are draws, number them."
        )
    if not known and not odd:
        return sheet
    return sheet.with_rows([row for row in range(count) if row not in known and row not in odd])


def _statistics(ordered: Array) -> Array:
    """The mean comes first."""
    count, spread = len(ordered), float(ordered.std(ddof=1))
    moments = [ordered.mean(), spread, ordered.std(), spread**2, ordered.var(), spread / count**0.5, ordered.sum()]
    at = np.concatenate([_QUANTILES * (count - 1), np.clip(_QUANTILES * (count + 1) - 1, 0, count - 1)])
    low, high = ordered[np.floor(at).astype(int)], ordered[np.ceil(at).astype(int)]
    return np.concatenate([moments, low + at % 1 * (high - low)])


def _independent(table: Array) -> Iterator[Array]:
    """Columns in which a match is fresh evidence: of many values, and unlike each other."""
    taken: list[Array] = []
    for column in table:
        middle = column[len(column) // 4 :][: min(max(len(column) // 2, 5), 500)]
        if 2 * len(set(middle)) > max(len(middle), 4) and all(
            abs(np.corrcoef(middle, each)[0, 1]) < 0.98 for each in taken
        ):
            taken.append(middle)
            yield column
            if len(taken) == 6:
                return


def _likely(columns: list[Array], orders: list[Rows], allowed: list[Array]) -> NDArray[np.bool_]:
    """The rows near the ends that are roughly one statistic in every column. A sum or an extreme is beyond the rest."""
    count = len(columns[0])
    edge = np.r_[0:_EDGE, count - _EDGE : count]
    near = np.ones((len(edge), 7 + 2 * len(_QUANTILES)), bool)
    for column, order, slack in zip(columns, orders, allowed, strict=True):
        body, values = column[order[(order >= _EDGE) & (order < count - _EDGE)]], column[edge, None]
        statistics = _statistics(body)
        margin = slack[edge, None] + 0.05 * body.std()
        close = np.abs(values - statistics) <= margin
        close[:, 3:7] |= np.abs(values - statistics[3:7]) <= 0.1 * np.abs(statistics[3:7])
        near &= close | (values < body[0]) | (values > body[-1])
    likely = np.zeros(count, bool)
    likely[edge] = near.any(axis=1)
    return likely


def _slack(column: Array) -> Array:
    """For the rows near the ends: a summary may be rounded more than the draws are."""
    count = len(column)
    grain = rounding(column[count // 3 :])
    slack = np.full(count, 2 * grain)
    for row in {*range(min(_EDGE, count)), *range(max(count - _EDGE, 0), count)}:
        if column[row]:
            slack[row] = grain + rounding(column[row : row + 1])
    return slack


def draws_among(table: Array) -> Rows:
    """The positions in (columns, rows) that are not, at either end, statistics of the rest beyond chance."""
    count, columns = table.shape[1], list(_independent(table))
    orders, allowed = [np.argsort(each) for each in columns], [_slack(each) for each in columns]
    # Each trial reads a whole column, so in a long table only likely rows are tried.
    likely = _likely(columns, orders, allowed) if count > 5_000 and columns else np.ones(count, bool)
    best, span = (0, 0), (0, count)
    for top in range(_EDGE + 1) if columns else ():
        for end in range(count, max(count - _EDGE - 1, top + 3), -1):
            edge = np.r_[0:top, end:count]
            if not likely[edge].any():
                continue
            matches, chance = np.ones((len(edge), 7 + 2 * len(_QUANTILES)), bool), np.ones(len(edge))
            for column, order, slacks in zip(columns, orders, allowed, strict=True):
                if not matches.any():
                    break
                body, values = column[order[(order >= top) & (order < end)]], column[edge]
                slack = slacks[edge]
                matches &= np.abs(values[:, None] - _statistics(body)) <= slack[:, None]
                outside = (values < body[0] - slack) | (values > body[-1] + slack)
                chance *= np.minimum(1, 2 * slack / max(body.std(), 1e-300)) * np.where(outside, 0.01, 1)
            found = matches.any(axis=1) & (chance < 1e-2)
            # Rows that match nothing, such as a base case, go only if a mean is plainly of the draws without them.
            exact = (matches[:, 0] & (chance < (0.01 / count) ** len(columns))).any()
            score = (int(found.sum()), -len(edge))
            if (found.all() or exact) and chance[found].prod() < 1e-6 and score > best:
                best, span = score, (top, end)
    return np.arange(*span)


def keep_draws(found: Foreign, sheet: Sheet, labelled: bool) -> None:
    """Leave out what the numbers show to be no draw, and warn of what they put in doubt."""

    def leave_out(kept: Rows) -> str:
        gone = np.setdiff1d(np.arange(len(found.labels)), kept)
        lines = [str(sheet.lines[row]) for row in np.sort(found.rows[:, gone], axis=None)]
        found.keep_draws(kept)
        return ", ".join(lines[:12]) + (f" and {len(lines) - 12:,} more" if len(lines) > 12 else "")

    def table() -> Array:
        return found.outcomes.reshape(-1, len(found.labels))

    remarks, filled = found.remarks, np.flatnonzero(table().any(axis=0))
    if 10 <= len(filled) == filled[-1] + 1 < len(found.labels):
        cause = f"Every cost and effect is 0 in the last rows, which are left out: {leave_out(filled)}."
        remarks.warn(cause, "If the simulation stopped early, run it again.")
    if len(kept := draws_among(table())) < len(found.labels):
        remarks.reading.append(f"These rows summarise the others, and are left out: {leave_out(kept)}.")
    if labelled and len(set(found.labels)) < len(found.labels):
        first: dict[tuple[str, bytes], int] = {}
        for row, (label, values) in enumerate(zip(found.labels, table().T, strict=True)):
            first.setdefault((label, values.tobytes()), row)
        if len(first) < len(found.labels):
            lines = leave_out(np.array(list(first.values())))
            remarks.warn(f"These rows repeat an earlier draw and its label, and are left out: {lines}.", "Delete them.")
        for label, times in Counter(found.labels).most_common(1):
            if times > 1:
                remedy = "If the rows are of several scenarios, analyse each alone. If not, number them through."
                if len(found.labels) == len(sheet.lines) and (apart := slices.telling_apart(sheet, found.labels, ())):
                    remedy = f"The rows differ in {slices.described(apart)}. {slices.choosing(apart)}"
                remarks.warn(f"Draw {label} is in {times} rows that differ. Each row is taken for a draw.", remedy)
    _doubts(table(), [sheet.lines[found.rows[0, end]] for end in (0, -1)], remarks)


def _doubts(table: Array, ends: list[int], remarks: Remarks) -> None:
    from scipy.special import chdtr

    varying = table[np.ptp(table, axis=1) > 0]
    if table.shape[1] < 20:
        return
    if not len(varying):
        remarks.warn("Every draw has the same costs and effects.", "Check that the model was recalculated for each.")
        return
    steps = np.diff(varying)
    if len(varying) > 1 and ((steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)).all():
        remedy = "If each was sorted alone, a row is no longer one draw: export them again."
        remarks.warn("Every column of costs and effects is sorted.", remedy)
        return
    body = varying[:, 1:-1][:, :50_000]
    if len(varying) < 2 or not np.ptp(body, axis=1).all():
        return
    sizes, axes = np.linalg.eigh(np.corrcoef(body))
    for line, row in zip(ends, (varying[:, 0], varying[:, -1]), strict=True):
        scores = (row - body.mean(axis=1)) / body.std(axis=1)
        distance = ((scores @ axes)[sizes > 0.05] ** 2 / sizes[sizes > 0.05]).sum()
        remedy = "It is taken for a draw. If it is a base case or a summary, delete it."
        if chdtr((sizes > 0.05).sum(), distance) < 3e-4 and np.abs(scores).max() < 0.3:
            remarks.warn(f"Row {line} is nearer to the mean, in every column, than a draw is likely to be.", remedy)
        elif (np.abs(scores) > 8).sum() > max(1, len(scores) / 2):
            remarks.warn(f"Row {line} is far from all the other draws.", remedy)
