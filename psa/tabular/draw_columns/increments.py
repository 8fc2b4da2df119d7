"""Increments and summaries that another program's table shows as if they were strategies."""

from __future__ import annotations

import itertools

import numpy as np

from psa.arrays import Array
from psa.errors import Place, listed, mistake
from psa.tabular.draw_columns.columns import INCREMENT_WORDS, VERSUS, plain, words
from psa.tabular.draw_columns.draws import Foreign, rounding
from psa.tabular.draw_columns.rows import SUMMARY

_MOST_SEARCHED = 40  # Among more strategies, only those named like increments are tried.
_REMEDY = "If it is a strategy, list every strategy with --strategies."


def named_increment(name: str, strategies: tuple[str, ...]) -> bool:
    """By words that could mean nothing else."""
    parts, others = words(name), {plain(each) for each in strategies if each != name}
    rest = "".join(each for each in parts if each not in INCREMENT_WORDS and each not in ("total", "mean"))
    if INCREMENT_WORDS.intersection(parts) and (not rest or rest in others):
        return True
    return bool({"vs", "versus"}.intersection(parts[1:-1]) or (parts[:1] == ["vs"] and "".join(parts[1:]) in others))


def _suggests(name: str, strategies: tuple[str, ...]) -> bool:
    marks = [plain(each) for each in strategies if each != name]
    joins = any(plain(name).startswith(each) and plain(name)[len(each) :] in marks for each in marks) and "-" in name
    return joins or bool({*INCREMENT_WORDS, *VERSUS, "d", "gain", "gained", "net"}.intersection(words(name)))


def _difference(table: Array, slack: Array, own: int, others: list[int]) -> tuple[int, int] | None:
    """Two strategies whose difference this is. A saving, or a harm averted, has the other sign."""
    for pair in itertools.combinations(others, 2):
        for draws in (slice(3), slice(None)):
            gap, mine = table[:, pair[1], draws] - table[:, pair[0], draws], table[:, own, draws]
            if (np.minimum(np.abs(gap - mine).max(axis=1), np.abs(gap + mine).max(axis=1)) > slack).any():
                break
        else:
            return pair
    return None


def keep_strategies(found: Foreign) -> None:
    names, table, remarks = found.strategies, found.outcomes, found.remarks
    named = [i for i, name in enumerate(names) if named_increment(name, names)]
    if len(named) == len(names):
        return _from_increments(found)
    slack = np.array([3 * max(map(rounding, each)) + 2e-6 * np.abs(each).max() for each in table])
    kept, sizes = list(range(len(names))), np.abs(table[-1].mean(axis=1))
    hinted = [i for i, name in enumerate(names) if i in named or _suggests(name, names)]
    # Beside a strategy of nothing, one that is the sum of two others is ordinary.
    sought = len(names) <= _MOST_SEARCHED and table.any(axis=(0, 2)).all()
    varied = (np.ptp(table, axis=2) > 10 * slack[:, None]).any(axis=0)
    for own in dict.fromkeys([*named, *hinted[::-1], *(np.argsort(sizes).tolist() if sought else ())]):
        pair = _difference(table, slack, own, [i for i in kept if i != own and i not in named])
        if pair:
            told = f"'{names[own]}' is the difference between '{names[pair[1]]}' and '{names[pair[0]]}'"
            if own in hinted:
                remarks.reading.append(f"{told}, and is left out.")
                kept.remove(own)
            elif varied[own] and table.shape[2] > 2:
                remarks.warn(f"{told} in every draw, so it is left out.", _REMEDY)
                kept.remove(own)
            elif own == len(names) - 1 and sizes[own] < sizes[list(pair)].min():
                remarks.warn(f"{told}, but is taken for a strategy.", "If it is none, delete it.")
        elif own in named:
            if len(names) - len(named) < 2:
                cause = f"'{names[own]}' holds increments, and only one strategy has totals of its own."
                raise mistake(
                    Place(remarks.file), cause, "Give each strategy's cost and effect, or only the increments."
                )
            remarks.warn(f"'{names[own]}' is named like an increment, so it is left out.", _REMEDY)
            kept.remove(own)
    for own in [i for i in kept if len(kept) > 2 and SUMMARY.fullmatch(names[i])]:
        rest = table[:, [i for i in kept if i != own]]
        if any((np.abs(table[:, own] - each).max(axis=1) <= slack).all() for each in (rest.mean(1), rest.sum(1))):
            remarks.reading.append(f"'{names[own]}' summarises the strategies, and is left out.")
            kept.remove(own)
    if len(kept) > 2 and not (table[:, kept] == 0).all(axis=(0, 2)).any():
        least, *others = sorted(kept, key=lambda i: sizes[i])
        if 5 * sizes[least] < sizes[others[0]] and sizes[others[-1]] < 1.5 * sizes[others[0]] and varied[least]:
            cause = f"'{names[least]}' is taken for a strategy, but its effect is a small part of the others'."
            remarks.warn(cause, "If it is an increment or a parameter, rename its columns. " + _REMEDY)
    return found.keep_strategies(kept)


def _from_increments(found: Foreign) -> None:
    """Increments are the totals of strategies whose comparator has none."""
    told = f"{listed(found.strategies)} holds increments, so 'Comparator' is added, with a cost and an effect of 0."
    if len(found.strategies) > 1:
        found.remarks.warn(told, "If they are not all against one comparator, give each strategy's totals.")
    else:
        found.remarks.reading.append(told)
    nothing = np.zeros((1, len(found.labels)))
    found.strategies, found.effect = ("Comparator", *found.strategies), np.vstack([nothing, found.effect])
    found.cost = None if found.cost is None else np.vstack([nothing, found.cost])
