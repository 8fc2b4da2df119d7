"""Which columns of another program's table hold the strategy, the draw, the cost and the effect."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from psa.errors import Place, listed, mistake
from psa.tabular.draw_columns.draws import Hints, Remarks, option
from psa.tabular.sheets import Sheet

_KEYS = {
    "strategy": (
        "strategy",
        "strategies",
        "strategyname",
        "strategynames",
        "intervention",
        "treatment",
        "arm",
        "option",
        "strategyid",
    ),
    "draw": ("draw", "iteration", "iter", "simulation", "sim", "sample", "run", "replicate", "nsim", "trial", "index"),
}
# In order of preference, without case, separators or a plural.
_WORDS = {
    "cost": ("totalcost", "cost", "c"),
    "effect": ("totalqaly", "qaly", "effect", "effectiveness", "eff", "daly", "lifeyear", "ly", "e"),
}
_LIFE_YEARS = ("lifeyear", "ly")
_GAP = r"[\s_.:,()\[\]-]"
_TIMING = re.compile(r"(?<![a-z])(un|non|not)?[-_ .]?disc(?:ount(?:ed)?)?(?![a-z])", re.IGNORECASE)
_DISCOUNTED, _UNSTATED, _UNDISCOUNTED = range(3)
_BENEFITS = {"nmb", "nhb", "inmb", "inhb", "inb", "icer", "icur"}
_MEASURES = re.compile(
    r"(total)?(cost|qaly|daly|effect|effectiveness|eff|lifeyear|ly|nb|net(monetary|health)?benefit)s?"
)
INCREMENT_WORDS = {"inc", "incr", "increment", "increments", "incremental", "delta", "δ", "∆", "diff", "difference"}
VERSUS = {"vs", "versus", "minus"}


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def words(name: str) -> list[str]:
    return re.findall(r"[δ∆]|[^\W_δ]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _without_unit(heading: str) -> str:
    return plain(re.sub(r"\(.*\)", "", heading))


def _timed(heading: str) -> tuple[int, str]:
    """What the heading says of discounting, and the rest of it."""
    if not (found := _TIMING.search(heading)):
        return _UNSTATED, heading
    rest = re.sub(r"\(\s*\)|\[\s*\]", "", heading[: found.start()] + heading[found.end() :])
    return _UNDISCOUNTED if found[1] else _DISCOUNTED, rest.strip(" _.:,-")


def key_column(sheet: Sheet, role: str, given: str | None) -> str | None:
    """That of the strategy, or of the draw."""
    if given is not None:
        return sheet.heading(given, option(role))
    for word in _KEYS[role]:
        found = [heading for heading in sheet.header if _without_unit(heading) == word]
        if len(found) > 1:
            cause = f"Each of {listed(found)} could be the {role}."
            raise mistake(Place(sheet.file), cause, f"Say which, with --{role}.")
        if found and not _holds_fractions(sheet, found[0]):
            return found[0]
    return None


def _holds_fractions(sheet: Sheet, heading: str) -> bool:
    """Then it is a parameter, whatever its name."""
    cells = sheet.cells(heading, Place(sheet.file))[:200]
    fractions = [each for each in map(str, cells) if re.fullmatch(r"-?\d*[.,]\d{3,}[1-9]\d*|-?0[.,]\d*[1-9]\d*", each)]
    return 2 * len(fractions) > len(cells)


def is_draw_heading(heading: str) -> bool:
    return not {*_KEYS["draw"], "id", "rep", "psa"}.isdisjoint(words(heading))


@dataclass(frozen=True)
class Marked:
    """The columns that one word marks as costs or as effects, by strategy."""

    word: str
    timing: int
    headings: dict[str, str]


def single_columns(sheet: Sheet, role: str) -> list[Marked]:
    """The candidates in a long table, best first."""
    timed = [(*_timed(heading), heading) for heading in sheet.header]
    found = [
        Marked(word, timing, {"": heading})
        for word in _WORDS[role]
        for timing, rest, heading in timed
        if _without_unit(rest) in (word, f"{word}s" if len(word) > 1 else word)
    ]
    return _ranked(found)


def _ranked(found: list[Marked]) -> list[Marked]:
    return sorted(found, key=lambda each: (len(each.word) == 1, each.word in _LIFE_YEARS, each.timing))


def single_column(sheet: Sheet, role: str, given: str | None, remarks: Remarks) -> Marked:
    """That of a long table's cost, or of its effect."""
    if given is not None:
        return Marked(given, _UNSTATED, {"": sheet.heading(given, option(role))})
    if f".{role}" in sheet.header:  # What a heemod model declares, whatever its other totals are called.
        return Marked(role, _UNSTATED, {"": f".{role}"})
    if not (found := single_columns(sheet, role)):
        cause = f"No column of {listed(sheet.header)} is plainly the {role}."
        remedy = f"Name it with --{role}. If costs and effects are in two files, give --cost-file and --effect-file."
        raise mistake(Place(sheet.file), cause, remedy)
    best = found[0]
    if len(tied := [each.headings[""] for each in found if (each.word, each.timing) == (best.word, best.timing)]) > 1:
        raise mistake(Place(sheet.file), f"Each of {listed(tied)} could be the {role}.", f"Say which, with --{role}.")
    _weigh(role, best, found[1:], remarks)
    if INCREMENT_WORDS.intersection(words(best.headings[""])):
        cause = f"'{best.headings['']}' is named like an increment, and is read as each strategy's total."
        remarks.warn(cause, f"If all are against one comparator, confirm it with --{role}. If not, give totals.")
    return best


def long_columns(sheet: Sheet, hints: Hints, remarks: Remarks) -> tuple[str | None, str]:
    cost = None if hints.cost == "none" else single_column(sheet, "cost", hints.cost, remarks)
    effect = single_column(sheet, "effect", hints.effect, remarks)
    _check([each for each in (cost, effect) if each], hints, remarks)
    return cost.headings[""] if cost else None, effect.headings[""]


def _weigh(role: str, best: Marked, rivals: Iterable[Marked], remarks: Remarks) -> None:
    """Discounted QALYs are the usual choice, so to pass over life years or undiscounted totals is no guess."""
    for rival in (each for each in rivals if len(each.word) > 1):
        told = f"The {role} is read from {listed(best.headings.values(), 3)}, not {listed(rival.headings.values(), 3)}."
        if rival.timing == _UNDISCOUNTED != best.timing or (rival.word in _LIFE_YEARS and "qaly" in best.word):
            remarks.reading.append(told)
        else:
            remarks.warn(told, f"Say which is meant, with --{role}.")


def _check(chosen: list[Marked], hints: Hints, remarks: Remarks) -> None:
    headings = [heading for each in chosen for heading in each.headings.values()]
    if hints.cost is None and hints.effect is None and {_DISCOUNTED, _UNDISCOUNTED} <= {each.timing for each in chosen}:
        remarks.warn(
            f"Of {listed(headings, 4)}, only some are discounted.", "Name the columns with --cost and --effect."
        )
    check_units(headings, remarks)


def check_units(headings: Iterable[str], remarks: Remarks) -> None:
    if scaled := [each for each in headings if re.search(r"(?<![\d,.])000s?\b|thousands|millions|[£$€][km]\b", each)]:
        remarks.warn(
            f"The heading '{scaled[0]}' tells of thousands or millions, and its numbers are read as they stand.",
            "Give --threshold in the same unit, or multiply the column out.",
        )


def _matching(sheet: Sheet, pattern: str, headings: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Headings by the strategy that the pattern finds in the text that stands for each."""
    found: dict[str, str] = {}
    for text, heading in headings:
        if match := re.fullmatch(pattern, text, re.IGNORECASE):
            if (name := next(filter(None, match.groups()))) in found:
                cause = f"Both '{found[name]}' and '{heading}' could be for '{name}'."
                raise mistake(Place(sheet.file), cause, "Rename one, or say which with --cost and --effect.")
            found[name] = heading
    return found


def _candidates(sheet: Sheet, role: str, given: str | None) -> list[Marked]:
    as_written = [(heading, heading) for heading in sheet.header]
    if given is not None and "*" in given:
        pattern = "(.+)".join(map(re.escape, given.split("*", 1)))
        return [Marked(given.replace("*", ""), _UNSTATED, _matching(sheet, pattern, as_written))]
    if given is not None and all(name.strip() in sheet.header for name in given.split(",")):
        return [Marked(given, _UNSTATED, {str(i): name.strip() for i, name in enumerate(given.split(","), 1)})]
    found, timed = list[Marked](), [(*_timed(heading), heading) for heading in sheet.header]
    for word in [given] if given else _WORDS[role]:
        each = f"{_GAP}?".join(map(re.escape, word)) + ("s?" if len(word) > 1 else "")
        pattern = rf"{each}{_GAP}+(.+?)[)\]]?|(.+?){_GAP}+{each}[)\]]?|{each}(\d+)"
        apart = [
            _matching(sheet, pattern, [(rest, heading) for timing, rest, heading in timed if timing == wanted])
            for wanted in range(3)
        ]
        stated = {*apart[_DISCOUNTED], *apart[_UNDISCOUNTED]}
        if len(stated) > 1 and len(stated) >= len(apart[_UNSTATED]):
            found += [Marked(word, timing, headings) for timing, headings in enumerate(apart) if headings]
        elif headings := _matching(sheet, pattern, as_written):  # A discount may be part of a strategy's name.
            found.append(Marked(word, _UNSTATED, headings))
    return _ranked(found)


def fitting(sheet: Sheet, pattern: str) -> list[str]:
    """The headings that fit a pattern with a star."""
    return list(_candidates(sheet, "cost", pattern)[0].headings.values())


def marking(sheet: Sheet, role: str, headings: Iterable[str], given: str | None = None) -> Marked | None:
    """The word that marks every one of the headings as a cost, or as an effect."""
    wanted = set(headings)
    return next((each for each in _candidates(sheet, role, given) if wanted <= set(each.headings.values())), None)


def _paired(costs: Marked | None, effects: Marked) -> dict[str, list[str]]:
    """Each strategy's columns. Its name may differ between them in case and spaces."""
    if costs is None:
        return {name: [heading] for name, heading in effects.headings.items()}
    spare = {
        name.casefold().replace(" ", "_"): each for name, each in costs.headings.items() if name not in effects.headings
    }
    return {
        name: [cost, heading]
        for name, heading in effects.headings.items()
        if (cost := costs.headings.get(name) or spare.get(name.casefold().replace(" ", "_")))
    }


def wide_columns(
    sheet: Sheet, hints: Hints, remarks: Remarks
) -> tuple[str, dict[str, list[str]], list[dict[str, str]]]:
    """The effect's name; each strategy's cost and effect; and the costs and the effects that have no partner."""
    every_cost: Sequence[Marked | None] = [None] if hints.cost == "none" else _candidates(sheet, "cost", hints.cost)
    every_effect = _candidates(sheet, "effect", hints.effect)
    pairs = [
        (costs, effects, found)
        for effects in every_effect
        for costs in every_cost
        if (found := _paired(costs, effects))
    ]
    if not pairs:
        cause = f"Among {listed(sheet.header)} there is no column of strategies, and no cost and effect for each."
        remedy = (
            'Name the first with --strategy; or the others, as in --cost "cost_*" --effect "qaly_*". '
            "If costs and effects are in two files, give --cost-file and --effect-file."
        )
        if {"U1", "OL", "VI"} <= set(sheet.header):
            cause = "This is BCEA's table of net benefits at one threshold, which has no costs and no effects."
            remedy = "Save the bcea object with saveRDS(); or its c and e, for --cost-file and --effect-file."
        raise mistake(Place(sheet.file), cause, remedy)
    costs, effects, found = max(pairs, key=lambda pair: min(len(pair[2]), 2))
    used = {heading for each in found.values() for heading in each}
    for role, best, every in (("cost", costs, every_cost), ("effect", effects, every_effect)):
        if best is not None:
            rivals = [
                each
                for each in every
                if each and each is not best and set(best.headings) & set(found) <= set(each.headings)
            ]
            _weigh(role, best, rivals, remarks)
    others = {
        name: each
        for _, marked, pair in pairs
        for name, each in pair.items()
        if len(marked.word) > 1 and name not in found and used.isdisjoint(each) and not is_result(each[-1], found)
    }
    if others:
        cause = (
            f"{listed(each for pair in others.values() for each in pair)} are not read as a strategy's cost and effect."
        )
        remarks.warn(cause, "If they are, name them like those of the other strategies.")
    chosen = [each for each in (costs, effects) if each]
    _check(chosen, hints, remarks)
    lone = [
        {name: each for name, each in marked.headings.items() if each not in used and not is_result(each, found)}
        for marked in chosen
    ]
    return effects.word, found, lone


def is_benefit(heading: str) -> bool:
    """Whether it names a net benefit or a ratio."""
    named = _BENEFITS.intersection(words(_timed(heading)[1]))
    return bool(named or re.fullmatch(r"(nb|netbenefit)\d*", plain(heading)))


def is_result(heading: str, strategies: Iterable[str]) -> bool:
    """Whether it names a net benefit, an increment, or a strategy's total. `cChemo` and `cost_drug` do not."""
    parts = words(_timed(heading)[1])
    if is_benefit(heading):
        return True
    rest = whole = "".join(each for each in parts if each not in INCREMENT_WORDS and each not in VERSUS)
    if whole != "".join(parts) and (_MEASURES.fullmatch(whole) or whole in ("c", "e", "q")):
        return True
    marks = "|".join(filter(None, map(plain, strategies)))
    return bool(
        marks
        and not _MEASURES.fullmatch(rest)
        and re.fullmatch(rf"({marks}){{0,2}}{_MEASURES.pattern}({marks}){{0,2}}", rest)
    )
