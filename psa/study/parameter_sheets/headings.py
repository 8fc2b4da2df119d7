"""Which column of a parameter sheet gives what."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import get_args

from psa.errors import Place, Problem, listed, mistake, nearest, suggestion
from psa.formula.parser import is_name
from psa.study.schema import Parameter, ParameterFile
from psa.study.schema.inputs import Distribution
from psa.tabular.files import folded
from psa.tabular.sheets import Sheet

PAIRS = ("ci", "range", "bounds")
KEYS = [
    "name",
    *(key for key in Parameter.known_keys() if key not in (*PAIRS, "cov", "cholesky", "cells", "where")),
    *(f"{pair}_{end}" for pair in PAIRS for end in ("low", "high")),
]
# Sheets often have these for something else. They are read only where an unknown column would be a mistake.
_DOUBTFUL = ("p", "prior")
NAME_HEADINGS = ("name", "parameter", "parameter name", "variable", "variable name")

_ENDS = {"low": "(low(er)?|min(imum)?)", "high": "(high(er)?|upper|max(imum)?)"}
_LIMIT, _VALUE = "(bound|limit|value|estimate)?", "(value|estimate|input)?"
_CI, _ONE_WAY = "(95%?)?(ci|cri|cl|confidenceinterval|confidence)(95%?)?|95%?", "(dsa|owsa|oneway|range|dsarange)"
_PSA = "(psa|(distribution)?parameters?)?"
# Of a heading in lower case, with nothing but its letters, digits and percent signs.
_SPELLINGS = {
    "name": "(parameter|param|variable|var|input)(name)?s?|(excel|range)name|symbol",
    "label": "(parameter|variable)?(description|label|definition)",
    "dist": "(psa|probability|prior)?distribution(type|name)?",
    "value": f"(base(case|line)?|deterministic|det|default|point|central){_VALUE}|estimate|parametervalue",
    "mean": "mean(value|estimate)|average",
    "se": f"{_PSA}(se|sem|(standard|std|st)err(or)?)",
    "sd": "(standard|std|st)dev(iation)?",
    "alpha": f"{_PSA}(alpha|\u03b1|shape1)",
    "beta": f"{_PSA}(beta|\u03b2|shape2)",
    "meanlog": "(log|ln)mean|meanln",
    "sdlog": "(log|ln)(sd|se)|(sd|se)(log|ln)",
    "n": "samplesize",
    "counts": "count",
    "unit": "units",
    "confidential": "confidentiality|inconfidence",
    "source": "(data)?sources?|references?|citation",
    "low": f"{_ENDS['low']}{_LIMIT}|lb|ll",
    "high": f"{_ENDS['high']}{_LIMIT}|ub|ul",
    "ci_low": f"({_CI}){_ENDS['low']}{_LIMIT}|{_ENDS['low']}{_LIMIT}({_CI})|(95%?)?(lci|lcl)",
    "ci_high": f"({_CI}){_ENDS['high']}{_LIMIT}|{_ENDS['high']}{_LIMIT}({_CI})|(95%?)?(uci|ucl)",
    **{f"range_{end}": f"{_ONE_WAY}{word}{_LIMIT}|{word}{_LIMIT}{_ONE_WAY}" for end, word in _ENDS.items()},
    "live": (
        "(live|current|active|probabilistic|psa|stochastic|sampled|random|model|selected)(value|input|draw|sample)?"
        "|(value)?(used|inuse)(inmodel)?|valueinmodel|draw"
    ),
    "notes": "(notes?|comments?|remarks|category|section)?",
}
_OWN = {folded(key): key for key in KEYS} | {"2.5%": "ci_low", "97.5%": "ci_high"}
_CURRENCY = re.compile(r"[A-Z]{0,3}[$£€¥]|USD|EUR|GBP|CHF|CAD|AUD")


@dataclass(frozen=True)
class Headings:
    """`live` columns show whatever the workbook last used, which may be a random draw."""

    by_key: dict[str, str]
    live: list[str]


def _key_of(heading: str) -> str | None:
    if folded(heading) in _OWN:
        return _OWN[folded(heading)]
    letters = re.sub(r"[^\w%]|_", "", heading.casefold())
    if found := re.fullmatch(r"(.+?)\s*[(\[]([^()]+)[)\]]", heading):  # Mean (£), or Standard error (SE)
        key = _key_of(found[1])
        if key is not None and (_CURRENCY.fullmatch(found[2]) or _key_of(found[2]) == key):
            return key
    return next((key for key, spelling in _SPELLINGS.items() if re.fullmatch(spelling, letters)), None)


def _key_at(sheet: Sheet, index: int) -> str | None:
    """A heading over a group of columns may change what they are: 'Live' over 'Value', or 'Log scale' over 'Mean'."""
    whole = " ".join(sheet.parts[index]) if sheet.parts else sheet.header[index]
    if (key := _key_of(whole)) is not None or re.search(r"\b(ln|log|logit)\b", whole, re.IGNORECASE):
        return key
    key = _key_of(sheet.parts[index][-1]) if sheet.parts and sheet.parts[index] else None
    key = key or _key_of(sheet.header[index])
    if key == "value" and re.search(r"\b(live|probabilistic|psa|sampled|random)\b", whole, re.IGNORECASE):
        return "live"
    return key


def read_headings(sheet: Sheet, entry: ParameterFile, warnings: list[Problem]) -> Headings:
    stated, skipped = _stated(sheet, entry)
    guessed: dict[str, list[str]] = {}
    labels = [sheet.label(index) for index in range(len(sheet.header))]
    reads_all = stated.keys().isdisjoint(("value", "mean"))  # Whoever picks the values out has seen the other columns.
    for index, heading in enumerate(labels):
        if heading in skipped or heading in stated.values():
            continue
        key = _key_at(sheet, index)
        if key is not None and (key not in _DOUBTFUL or (reads_all and sheet.has_numbers(heading))):
            guessed.setdefault(key, []).append(heading)
        elif reads_all:
            warnings.append(_unknown(sheet, heading))
        elif any(folded(text) in get_args(Distribution) for text in sheet.texts(heading, Place(sheet.file))):
            remedy = f"Add 'dist: {heading}' to 'columns', or 'notes: [{heading}]' if the values are to be fixed."
            cause = f"The column '{heading}' names distributions, and is not read."
            warnings.append(Problem(Place(sheet.file, keys=(heading,)), cause, remedy))
    live = guessed.pop("live", [])
    guessed.pop("notes", None)
    if len(guessed.get("name", ())) > 1 and "name" not in stated:
        _tell_names_from_labels(sheet, guessed)
    for key, headings in guessed.items():
        if key in ("label", "source", "group"):  # No number rests on these.
            headings.sort(key=lambda heading: folded(heading) not in (key, "description"))
        elif len(headings) > 1 and key not in stated:
            remedy = f"Say which, beside 'file', as in 'columns: {{{key}: \"{headings[0]}\"}}'."
            place = Place(sheet.file, keys=(headings[1],))
            raise mistake(place, f"Both '{headings[0]}' and '{headings[1]}' give the '{key}'.", remedy)
    chosen = {headings[0]: key for key, headings in guessed.items() if key not in stated}
    by_key = {chosen[heading]: heading for heading in labels if heading in chosen} | stated
    if "name" not in by_key:
        remedy = "Head the parameters' names with it, or add 'columns: {name: ...}' beside 'file'."
        raise mistake(Place(sheet.file), "The sheet has no column 'name'.", remedy)
    return Headings(by_key, live)


def _stated(sheet: Sheet, entry: ParameterFile) -> tuple[dict[str, str], list[str]]:
    """The headings that `columns` gives for keys, and those that it calls notes."""
    stated, skipped = {}, []
    for key, names in entry.columns.items():
        place = entry.at("columns", key)
        if key not in (*KEYS, "notes"):
            remedy = suggestion(key, [*KEYS, "notes"])
            raise mistake(place, f"'{key}' is not a key of a parameter. The key comes first, then the heading.", remedy)
        headings = [sheet.heading(name, place) for name in names]
        if key == "notes":
            skipped = headings
        elif len(headings) == 1:
            stated[key] = headings[0]
        else:
            raise mistake(place, f"One column gives the '{key}'.", "Name one heading.")
    return stated, skipped + [sheet.heading(name, entry.at("where")) for name in entry.where or () if not _key_of(name)]


def _unknown(sheet: Sheet, heading: str) -> Problem:
    """A warning for a column of text. One that may hold numbers of the model is a mistake."""
    place, close = Place(sheet.file, keys=(heading,)), nearest(heading, [key for key in KEYS if key not in _DOUBTFUL])
    skip = f"To skip it, add 'columns: {{notes: [{heading}]}}' beside 'file'."
    remedy = f"{skip} To read it, write one of {listed(KEYS, 40)} for 'notes'."
    if close or sheet.has_numbers(heading):
        cause = f"'{heading}' is not a known column."
        raise mistake(place, cause, f"Did you mean '{close}'? {skip}" if close else remedy)
    return Problem(place, f"The column '{heading}' is not read.", remedy)


def _tell_names_from_labels(sheet: Sheet, guessed: dict[str, list[str]]) -> None:
    """Beside 'Name', a column 'Parameter' usually describes it in words."""

    def mostly_names(heading: str) -> bool:
        texts = [text for text in sheet.texts(heading, Place(sheet.file)) if text]
        return 2 * sum(is_name(text.replace(".", "_")) for text in texts) > len(texts)

    names = list(filter(mostly_names, guessed["name"]))
    if len(names) > 1:
        names = [heading for heading in names if folded(heading) in ("name", "parameter")]
    if len(names) == 1:
        guessed.setdefault("label", []).extend(heading for heading in guessed["name"] if heading not in names)
        guessed["name"] = names
