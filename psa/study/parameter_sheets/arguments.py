"""A row of a sheet -> the one set of arguments that a study file would give."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from psa.errors import InputError, Problem, mistake
from psa.study.parameter_sheets.agreement import MOMENTS, Moment, agrees
from psa.study.parameter_sheets.row_cells import CI, LIMITS, RANGE, RowCells, shown
from psa.study.parameter_sheets.spreads import settle_spread
from psa.tabular.files import folded

_FIXED = ("fixed", "constant", "deterministic", "notvaried", "notsampled")
_SPREAD = ("se", "sd", "alpha", "beta", "shape", "scale", "rate", "meanlog", "sdlog", "n", "p", "prior")
# The arguments that a mean follows from, that mean, and the standard deviation.
_IMPLIED: dict[str, tuple[tuple[str, ...], Moment, Moment]] = {
    "exponential": (("rate",), lambda rate: 1 / rate, lambda rate: 1 / rate),
    "poisson": (("mean",), float, math.sqrt),
    "binomial": (("n", "p"), lambda n, p: n * p, lambda n, p: math.sqrt(n * p * (1 - p))),
}


def settle(row: RowCells) -> None:
    """Whatever this cannot place stays in `cells`, for the study's own checks to name."""
    _not_a_draw(row)
    if _is_fixed(row):
        _fixed(row)
    if row.unread:
        raise InputError(*(problem for problems in row.unread.values() for problem in problems))
    if row.dist and (centre := row.cells.get("mean") or row.cells.get("value")) and centre.reads:
        remedy = "Give it a number. Or leave its distribution empty: it then varies with the parameters it reads."
        raise mistake(centre.place, f"'{row.name}' has a distribution, and a formula of other names.", remedy)
    if row.dist:
        row.cells["dist"] = replace(row.cells["dist"], text=_without_suffix(row.cells["dist"].text))
    if row.dist in ("uniform", "triangular", "pert"):
        _bounded(row)
    elif row.dist in ("beta", "gamma", "lognormal", "normal", "logitnormal"):
        settle_spread(row)
    elif row.dist in _IMPLIED:
        _implied(row)
    elif row.dist in ("dirichlet", "bernoulli"):
        row.limits_as_range()


def _not_a_draw(row: RowCells) -> None:
    live, value, mean = row.written.live, row.cells.get("value"), row.cells.get("mean")
    if live and row.centre is None and not row.unread and not _stands_alone(row):
        heading = live[0].place.column
        cause = f"'{row.name}' has no base case. '{heading}' is not read, since it may hold a random draw."
        remedy = f"Fill in the base case. If the column holds that, add 'columns: {{value: {heading}}}'."
        raise mistake(live[0].place, cause, remedy)
    if value and mean and "value" not in row.file.columns and abs(value.number - mean.number) > mean.slack:
        for cell in (each for each in live if each.text == f"{value.number:.15g}"):
            cause = f"This is not the mean, and is the same as '{cell.place.column}'. It may be a random draw."
            remedy = f"Say which is the base case, as in 'columns: {{value: {mean.place.column}}}'."
            if folded(str(value.place.column)) == "value":
                raise mistake(value.place, cause, remedy)


def _stands_alone(row: RowCells) -> bool:
    """Whether the distribution has a mean of its own to serve as the base case."""
    ways = [*MOMENTS.get(row.dist, ()), ("counts",), ("file",), ("mode",)]
    ways += [LIMITS] if row.dist == "uniform" else []
    ways += [_IMPLIED[row.dist][0]] if row.dist in _IMPLIED else []
    return row.dist not in ("", *_FIXED) and any(row.has(*way) for way in [*ways, ("alpha",)])


def _is_fixed(row: RowCells) -> bool:
    if row.dist in _FIXED:
        return True
    if row.centre is None or row.dist == "dirichlet":
        return not row.dist
    if spread := row.cells.get("se") or row.cells.get("sd") or row.cells.get("sdlog"):
        return spread.number == 0 and not _has_arguments(row)
    ends = next((pair for pair in (CI, LIMITS) if row.has(*pair)), None)
    if ends and all(row.cells[end].number == row.centre.number for end in ends):
        return not _has_arguments(row)
    return not row.dist


def _has_arguments(row: RowCells) -> bool:
    """Excel leaves errors or zeros where it works them out from an se of 0."""
    if row.dist == "beta" and row.has("events", "n") and row.cells["n"].number > 0:
        return True
    ways = [*MOMENTS.get(row.dist, ()), ("alpha", "beta")]
    return any(row.has(*way) and all(row.cells[key].number > 0 for key in way) for way in ways)


def _fixed(row: RowCells) -> None:
    spread = row.spread or row.cells.get("sdlog")
    if row.dist in _FIXED and spread is not None and spread.number > 0:
        cause = f"'{row.name}' is fixed, so its standard error is not used."
        row.warnings.append(Problem(spread.place, cause, "Give it a distribution, or empty the cell."))
    if row.dist or (spread is not None and spread.number == 0):  # Otherwise its distribution may be forgotten.
        if not row.has(*LIMITS) and not row.has(*RANGE):
            row.move(CI, LIMITS)
        row.drop("dist", *_SPREAD, *CI)
    row.limits_as_range()
    unvaried = row.has(*RANGE) and row.cells["range_low"].number == row.cells["range_high"].number
    if unvaried and "range_low" not in row.written.given:
        row.drop(*RANGE)
    if row.has("value", "mean") and not agrees(row.cells["mean"], [float], [row.cells["value"]]):
        raise row.disagreement(row.cells["mean"], [row.cells["value"]], row.cells["value"].number)
    if row.has("value"):
        row.drop("mean")
    row.move(("mean",), ("value",))
    if not row.has("value"):
        row.move(("median",), ("value",))


def _implied(row: RowCells) -> None:
    """These distributions' spreads follow from their arguments, so one that is given can only be checked."""
    way, mean, sd = _IMPLIED[row.dist]
    if row.dist != "binomial" and not row.has(*way):
        row.centre_as("mean")
    if row.dist == "exponential" and not row.has("rate"):
        way, mean, sd = ("mean",), float, float
    if row.has(*way):
        arguments = [row.cells[key] for key in way]
        if row.spread is not None:
            row.need(row.spread, (sd,), arguments, within=0.01)
            row.drop("se", "sd")
        if row.has("mean") and way != ("mean",):
            row.need(row.cells["mean"], (mean,), arguments)
            row.drop("mean")
    row.limits_as_range()


def _bounded(row: RowCells) -> None:
    if not any(key in row.cells for key in LIMITS) and row.dist == "uniform" and row.has("alpha", "beta"):
        row.move(("alpha", "beta"), LIMITS)
        _check_between(row)
    if row.dist != "uniform" and not row.has("mode") and row.has("value"):
        row.cells["mode"] = row.cells["value"]
    if row.has("mean") and row.has(*LIMITS) and (row.dist == "uniform" or row.has("mode")):
        if row.has("value"):
            row.drop("mean")
        row.move(("mean",), ("value",))
        _check_between(row)


def _check_between(row: RowCells) -> None:
    low, high, centre = row.cells["low"], row.cells["high"], row.centre
    if centre is not None and not low.number <= centre.number <= high.number:
        cause = f"{centre.number:g} is not between {shown([low, high])}."
        raise mistake(centre.place, cause, "Check all three cells.")


def _without_suffix(dist: str) -> str:
    return re.sub(r"(?i)\s*distribution$", "", dist)
